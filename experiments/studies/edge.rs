//! The largest step at which a steady cavity stays steady.

use crate::common::{Output, write_csv};
use crate::{automatic, cavity};
use pdrlm::plot::{Chart, Curve};
use pdrlm::{PDrlm2g, Result, SCHEMES, Scheme, Settings, Simulation};

const DEGREE: usize = 7;
const THETA: f64 = 50.0;
const STEPS: usize = 3000;

/// A simulation that starts from a steady flow, disturbed in every mode by about 1e-8.
fn disturbed(
    steady: &Simulation,
    reynolds: f64,
    scheme: &'static dyn Scheme,
    mut settings: Settings,
) -> Result<Simulation> {
    let (mesh, flow) = cavity(reynolds)?;
    settings.relax = Some(true);
    let mut simulation = Simulation::new(&mesh, &flow, scheme, settings)?;
    let mut velocity = steady.field("velocity")?;
    velocity.iter_mut().zip(0..).for_each(|(u, k)| *u += 1e-8 * f64::from(k).powi(2).sin());
    simulation.set_field("velocity", velocity.view())?;
    simulation.set_field("pressure", steady.field("pressure")?.view())?;
    Ok(simulation)
}

/// Whether the change in a step stays small, and does not grow over the second half of the steps.
fn is_stable(mut simulation: Simulation) -> bool {
    let mut largest = [0.0; 4];
    for k in 0..STEPS {
        let change = simulation
            .step()
            .map_or(f64::INFINITY, |()| simulation.rate_of_change() * simulation.step_size());
        if change > 1e-4 {
            return false;
        }
        largest[4 * k / STEPS] = change.max(largest[4 * k / STEPS]);
    }
    largest[3] < largest[2].max(1e-13)
}

pub fn stable_step(out: &Output) -> Result<()> {
    let (mut rows, mut points) = (Vec::new(), vec![Vec::new(); SCHEMES.len()]);
    for reynolds in [125.0, 250.0, 500.0, 1000.0, 2000.0] {
        let (mesh, flow) = cavity(reynolds)?;
        let mut steady = Simulation::new(&mesh, &flow, PDrlm2g, automatic(DEGREE, 1e-4, THETA))?;
        steady.run(0.3 * reynolds, &mut [])?;
        let cfl_rate = steady.diagnostics().cfl / steady.step_size();
        for (&scheme, points) in SCHEMES.iter().zip(&mut points) {
            let mut bracket = [1e-3, 1.0f64];
            while bracket[1] > 1.005 * bracket[0] {
                let step = (bracket[0] * bracket[1]).sqrt();
                let stable =
                    is_stable(disturbed(&steady, reynolds, scheme, Settings::new(DEGREE, step, THETA))?);
                bracket[usize::from(!stable)] = step;
            }
            let mut controlled = disturbed(&steady, reynolds, scheme, automatic(DEGREE, 1e-4, THETA))?;
            // While the disturbance lasts, its rate of decay may ask for a shorter step.
            controlled.run(STEPS as f64 * bracket[0], &mut [])?;
            let mut go_on =
                |steps: usize| (0..steps).try_for_each(|_| controlled.step()).map(|()| controlled.time());
            let (start, end) = (go_on(STEPS)?, go_on(STEPS)?);
            let (edge, chosen) = (bracket[0], (end - start) / STEPS as f64);
            let [cfl, chosen_cfl] = [edge, chosen].map(|step| step * cfl_rate);
            println!(
                "Re = {reynolds:<5} {:<9} stable up to {edge:.4}, CFL {cfl:.2}; automatic {:.2} times that",
                scheme.name(),
                chosen / edge
            );
            rows.push(format!(
                "{reynolds},{},{edge:.4e},{cfl:.3},{chosen:.4e},{chosen_cfl:.3}",
                scheme.name()
            ));
            points.push((reynolds, [cfl, chosen / edge]));
        }
    }
    write_csv(
        &out.join("stable_step.csv"),
        "reynolds,scheme,largest_stable_step,cfl,automatic_step,automatic_cfl",
        rows,
    )?;
    let chart = |k: usize, title: &str, label: &str| {
        let curve = |(scheme, points): (&&dyn Scheme, &Vec<(f64, [f64; 2])>)| {
            Curve::marked(scheme.name(), points.iter().map(|(reynolds, values)| (*reynolds, values[k])))
        };
        Chart::new(title, "Re", label).log_x().with(SCHEMES.iter().zip(&points).map(curve))
    };
    let charts = [
        chart(0, "the largest stable step on a steady cavity", "CFL number").log_y(),
        chart(1, "the mean automatic step", "share of the largest stable step").y_range(0.0, 1.6),
    ];
    out.plot("stable_step", 2, &charts)
}
