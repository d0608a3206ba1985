//! The orders, the energy law and the cost of the fields beside the velocity.

use crate::common::{Output, write_csv};
use crate::example;
use crate::timing::{quartiles, time_in_turns};
use pdrlm::plot::{Chart, Curve};
use pdrlm::{BoxMesh, Condition, Flow, Magnetic, MagneticCondition, PDrlm1, Point, Result, SCHEMES, Scalar};
use pdrlm::{Case, Mesh, Scheme, Settings, Simulation};
use std::f64::consts::PI;

pub fn orders(out: &Output) -> Result<()> {
    orders_of(&example("coupled", "")?, SCHEMES, [128.0, 256.0, 512.0, 1024.0], out, "coupled_orders")
}

/// The errors of these schemes at these numbers of steps, as a table and a plot with this stem.
pub fn orders_of(
    case: &Case,
    schemes: &[&'static dyn Scheme],
    counts: [f64; 4],
    out: &Output,
    stem: &str,
) -> Result<()> {
    let (driver, steps) = (case.convergence()?, counts.map(f64::recip));
    let (mut rows, mut charts) = (Vec::new(), Vec::new());
    for &scheme in schemes {
        let table = driver.in_time(scheme, &steps)?;
        println!("{}\n{table}", scheme.name());
        let of_flow = [("velocity", 0), ("pressure", 2), ("multiplier", 1)].map(|(name, k)| {
            (name.to_owned(), Vec::from_iter(table.runs.iter().filter_map(|(_, errors)| errors.values()[k])))
        });
        let mut curves = Vec::new();
        for (name, errors) in of_flow.iter().chain(&table.fields) {
            for (run, (step, error)) in steps.iter().zip(errors).enumerate() {
                let rate = errors[..run]
                    .last()
                    .map_or(String::new(), |last| format!("{:.3}", (last / error).log2()));
                rows.push(format!("{},{name},{step},{error:.4e},{rate}", scheme.name()));
            }
            curves.push(Curve::marked(name, steps.into_iter().zip(errors.iter().copied())));
        }
        charts.push(
            Chart::new(scheme.name(), "step τ", "error").log_x().log_y().y_range(1e-12, 10.0).with(curves),
        );
    }
    write_csv(&out.join(format!("{stem}.csv")), "scheme,field,step,error,rate", rows)?;
    out.plot(stem, 2, &charts)
}

/// A vortex that stirs a scalar and a magnetic field, between insulated and conducting walls.
fn closed_flow() -> Flow {
    let bump = |x: f64| (PI * x).sin().powi(2);
    let vortex =
        move |[x, y, _]: Point| [bump(x) * (2.0 * PI * y).sin(), -bump(y) * (2.0 * PI * x).sin(), 0.0];
    let cells = |[x, y, _]: Point| {
        [0.25 * (2.0 * PI * x).sin() * (PI * y).cos(), -0.5 * (2.0 * PI * x).cos() * (PI * y).sin(), 0.0]
    };
    Flow::new(1e-3)
        .initial_velocity(vortex)
        .default_boundary(Condition::wall())
        .scalar(Scalar::new("T", 1e-3).initial(|[x, ..]| 300.0 + (PI * x).cos()))
        .magnetic(Magnetic::new(1e-3).initial(cells).default_boundary(MagneticCondition::conducting()))
}

pub fn energy(out: &Output) -> Result<()> {
    energy_of(&BoxMesh::unit(2, 6).build()?, &closed_flow(), out, "coupled_energy")
}

/// How the total energy of p-drlm1 falls at many steps and θ, as a table and a plot with this stem.
pub fn energy_of(mesh: &Mesh, flow: &Flow, out: &Output, stem: &str) -> Result<()> {
    let (mut rows, mut charts, mut worst) = (Vec::new(), Vec::new(), f64::MIN);
    for theta in [0.01, 1.0, 100.0] {
        let mut curves = Vec::new();
        for tau in [1e-3, 1e-2, 0.1, 1.0, 10.0] {
            let mut simulation = Simulation::new(mesh, flow, PDrlm1, Settings::new(8, tau, theta))?;
            let mut energies = vec![simulation.modified_energy()];
            for _ in 0..200 {
                simulation.step()?;
                energies.push(simulation.modified_energy());
            }
            let rise = energies.windows(2).map(|pair| pair[1] / pair[0] - 1.0).fold(f64::MIN, f64::max);
            rows.push(format!("{theta},{tau},{:.6e},{:.6e},{rise:.3e}", energies[0], energies[200]));
            worst = worst.max(rise);
            let falls = energies.windows(2).zip(1..).map(|(pair, step)| (f64::from(step), pair[0] - pair[1]));
            curves.push(Curve::line(&format!("τ = {tau}"), falls));
        }
        charts.push(
            Chart::new(&format!("θ = {theta}"), "step", "fall of the total energy").log_y().with(curves),
        );
    }
    println!("the largest relative change of the total energy in a step is {worst:.2e}");
    write_csv(
        &out.join(format!("{stem}.csv")),
        "theta,step,first_energy,last_energy,largest_relative_change",
        rows,
    )?;
    out.plot(stem, 3, &charts)
}

pub fn cost(out: &Output) -> Result<()> {
    const ADDED: [&str; 3] = ["a scalar", "a buoyant scalar", "a magnetic field"];
    let scalar = "scalar.T.diffusivity=nu scalar.T.initial=cos(x)*sin(y)*cos(z)";
    let in_box = "magnetic.diffusivity=nu magnetic.initial=[0.3*sin(y)*sin(z),0.3*sin(x)*sin(z),0]";
    let in_pipe = "magnetic.diffusivity=nu magnetic.initial=[1,0,0] magnetic.boundary.default={type='field',value=[1,0,0]}";
    let flows = [
        ("periodic, tensor", "taylor-green", "time.step=0.005", "", in_box),
        ("periodic, schwarz", "taylor-green", "time.step=0.005 solver.preconditioner=schwarz", "", in_box),
        (
            "walls, tensor",
            "taylor-green",
            "time.step=0.005 mesh.periodic=[] boundary.default.type=symmetry",
            "scalar.T.boundary.default.value=cos(x)*sin(y)*cos(z)",
            &format!("{in_box} magnetic.boundary.default.type=normal"),
        ),
        ("pipe, schwarz", "pipe", "time.step=0.002 mesh.degree=8", "scalar.T.boundary.wall.value=0", in_pipe),
    ];
    let (mut rows, mut points) = (Vec::new(), [const { Vec::new() }; 3]);
    for (k, (title, name, flow, walls, magnetic)) in (1..).zip(flows) {
        let variants = [
            "",
            &format!("{scalar} {walls}"),
            &format!("{scalar} {walls} fluid.force=[0,0,0.1*T]"),
            magnetic,
        ];
        let set_up = |added: &&str| example(name, &format!("{flow} {added}"))?.simulation();
        let times = time_in_turns(&mut variants.iter().map(set_up).collect::<Result<Vec<_>>>()?, 61, 2)?;
        for ((added, own), points) in ADDED.iter().zip(&times[1..]).zip(&mut points) {
            let [low, median, high] =
                quartiles(own.iter().zip(&times[0]).map(|(a, b)| 100.0 * (a / b - 1.0)).collect());
            println!("{title}: {added} adds {median:.0}% (quartiles {low:.0}% and {high:.0}%)");
            rows.push(format!(
                "\"{title}\",{added},{:.3e},{median:.1},{low:.1},{high:.1}",
                quartiles(times[0].clone())[1]
            ));
            points.push((f64::from(k), median));
        }
    }
    write_csv(
        &out.join("coupled_cost.csv"),
        "flow,added,plain_seconds,percent,lower_quartile,upper_quartile",
        rows,
    )?;
    let curves = ADDED.iter().zip(points).map(|(added, points)| Curve::points(added, points));
    let axis = "1 periodic, 2 with schwarz, 3 walls, 4 pipe";
    let chart =
        Chart::new("what a field adds to a step in 3D", axis, "percent").y_range(0.0, 160.0).with(curves);
    out.plot("coupled_cost", 1, &[chart])
}
