//! Errors against exact solutions, on steps of unequal length and on automatic ones.

use crate::common::{Output, write_csv};
use pdrlm::plot::{Chart, Curve};
use pdrlm::{Case, Order, Result, SCHEMES, Schedule, Scheme, Simulation};
use std::f64::consts::TAU;

fn example(flow: &str, scheme: &dyn Scheme, more: &[String]) -> Result<Case> {
    let own = ["mesh.degree=12".to_owned(), format!("time.scheme={}", scheme.name())];
    Case::example(flow, &[&own, more].concat())
}

fn velocity_error(case: &Case, simulation: &Simulation) -> f64 {
    case.exact().map_or(f64::NAN, |exact| simulation.velocity_error(exact))
}

/// The steps vary smoothly by a factor of 3, and each is 30% above or below that in turn.
pub fn unequal(out: &Output) -> Result<()> {
    let (mut rows, mut panels) = (Vec::new(), Vec::new());
    for flow in ["lattice", "forced", "through", "beltrami"] {
        let mut curves = Vec::new();
        for &scheme in SCHEMES {
            let (case, mut points) = (example(flow, scheme, &[])?, Vec::new());
            for count in [128, 256, 512] {
                let shape = |k: u32| {
                    (2.0 + (TAU * f64::from(k) / f64::from(count)).sin()) * [0.7, 1.3][k as usize % 2]
                };
                let (unit, mut simulation) =
                    (case.end() / (0..count).map(shape).sum::<f64>(), case.simulation()?);
                (0..count).try_for_each(|k| simulation.step_by(unit * shape(k)))?;
                let error = velocity_error(&case, &simulation);
                let rate = points.last().map_or(String::new(), |(_, coarser): &(f64, f64)| {
                    format!("{:.3}", (coarser / error).log2())
                });
                println!(
                    "{flow:<9} {:<9} {count:>4} steps: velocity error {error:.3e} {rate}",
                    scheme.name()
                );
                rows.push(format!("{flow},{},{count},{error:.4e},{rate}", scheme.name()));
                points.push((case.end() / f64::from(count), error));
            }
            curves.push(Curve::marked(scheme.name(), points));
        }
        panels.push(Chart::new(flow, "mean step", "velocity error").log_x().log_y().with(curves));
    }
    write_csv(&out.join("unequal.csv"), "flow,scheme,steps,velocity_l2,rate", rows)?;
    out.plot("unequal", 2, &panels)
}

pub fn tolerance(out: &Output) -> Result<()> {
    let (mut rows, mut panels) = (Vec::new(), Vec::new());
    for flow in ["lattice", "forced", "through", "beltrami"] {
        let mut curves = Vec::new();
        for &scheme in SCHEMES {
            let (mut points, loosest) = (Vec::new(), if scheme.order() == Order::First { 1 } else { 3 });
            for tolerance in (loosest..=loosest + 3).map(|power| 10f64.powi(-power)) {
                let degree = format!("mesh.degree={}", if flow == "beltrami" { 9 } else { 10 });
                let case = example(
                    flow,
                    scheme,
                    &[degree, "time.step=auto".into(), format!("time.tolerance={tolerance}")],
                )?;
                let mut simulation = case.simulation()?;
                let mut largest = simulation.kinetic_energy();
                let mut watch = Schedule::EveryStep.call(|moment| {
                    largest = largest.max(moment.simulation().kinetic_energy());
                    Ok(())
                });
                simulation.run(case.end(), &mut [&mut watch])?;
                drop(watch);
                let [error, of_last] = [largest, simulation.kinetic_energy()]
                    .map(|energy| velocity_error(&case, &simulation) / (2.0 * energy).sqrt());
                let (name, steps, rejected) =
                    (scheme.name(), simulation.steps(), simulation.rejected_steps());
                println!(
                    "{flow:<9} {name:<9} {tolerance:.0e}: {:.3} times that, in {steps} + {rejected} steps",
                    error / tolerance
                );
                rows.push(format!(
                    "{flow},{name},{tolerance:.0e},{steps},{rejected},{error:.3e},{of_last:.3e}"
                ));
                points.push((tolerance, error));
            }
            curves.push(Curve::marked(scheme.name(), points));
        }
        curves.push(Curve::line("the tolerance", [(1e-6, 1e-6), (0.1, 0.1)]).dashed().style(7));
        panels.push(
            Chart::new(flow, "tolerance", "final error over the largest ‖u‖").log_x().log_y().with(curves),
        );
    }
    let header = "flow,scheme,tolerance,steps,rejected_steps,error_over_largest_norm,error_over_final_norm";
    write_csv(&out.join("tolerance.csv"), header, rows)?;
    out.plot("tolerance", 2, &panels)
}
