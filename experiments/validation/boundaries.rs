//! Exact solutions with slip walls, given pressures, a bulk velocity and a torque.

use crate::common::{Output, write_csv};
use crate::coupled::energy_of;
use crate::exact_flows::*;
use pdrlm::plot::{Chart, Curve};
use pdrlm::{BoxMesh, Condition, Flow, PDrlm3g, Result, SCHEMES};

const DEGREES: [usize; 4] = [4, 6, 8, 10];
const STEPS: [f64; 3] = [0.01, 0.005, 0.0025];

pub fn run(out: &Output) -> Result<()> {
    let pulsing = |degree| womersley(PDrlm3g, degree, 2e-4);
    let names = [
        "tilted slip channel",
        "slip circle",
        "slip sphere",
        "pressure drop",
        "Womersley",
        "driving force",
        "Couette torque",
    ];
    let flows =
        [tilted_channel, slip_circle, slip_sphere, pressure_drop, pulsing, driving_force, couette_torque];
    let (mut rows, mut by_degree, mut by_step) = (Vec::new(), Vec::new(), Vec::new());
    let mut note = |name: &str, over: &str, points: Vec<(f64, f64)>| {
        println!(
            "{name:<22}{}",
            points.iter().map(|(_, error)| format!("{error:>10.1e}")).collect::<String>()
        );
        rows.extend(points.iter().map(|(value, error)| format!("{name},{over},{value},{error:.3e}")));
        Curve::marked(name, points)
    };
    for (name, error) in names.into_iter().zip(flows) {
        let points = DEGREES.iter().map(|&degree| Ok((degree as f64, error(degree)?)));
        by_degree.push(note(name, "degree", points.collect::<Result<_>>()?));
    }
    for &scheme in SCHEMES {
        let points = STEPS.iter().map(|&step| Ok((step, womersley(scheme, 12, step)?)));
        by_step.push(note(&format!("Womersley {}", scheme.name()), "step", points.collect::<Result<_>>()?));
    }
    write_csv(&out.join("boundaries.csv"), "flow,varied,value,relative_error", rows)?;
    let (driven, chart) =
        (by_degree.split_off(3), |title, over| Chart::new(title, over, "relative error").log_y());
    let charts = [
        chart("slip walls", "degree N").with(by_degree),
        chart("driven flows", "degree N").y_range(1e-20, 0.1).with(driven),
        chart("a pressure that changes", "τ").log_x().y_range(1e-8, 0.1).with(by_step),
    ];
    out.plot("boundaries", 3, &charts)?;

    let swirls = |x| {
        let [x, y, _] = turn(-0.5, x).map(|x| std::f64::consts::PI * x);
        turn(
            0.5,
            [
                x.sin() * y.cos() + (3.0 * x).sin() * (2.0 * y).cos(),
                -x.cos() * y.sin() - 1.5 * (3.0 * x).cos() * (2.0 * y).sin(),
                0.0,
            ],
        )
    };
    let flow = Flow::new(0.001).initial_velocity(swirls).default_boundary(Condition::slip());
    energy_of(&BoxMesh::unit(2, 4).build()?.mapped(|x| turn(0.5, x)), &flow, out, "slip_energy")
}
