//! Spinodal decomposition, with automatic and with fixed steps.

use crate::common::{Output, write_csv};
use crate::phase::report;
use crate::{advance, example, interpolate};
use pdrlm::plot::{Chart, Curve, Picture, Quantity};
use pdrlm::{Ending, Result, Simulation};

/// A run of the example `spinodal`.
struct Coarsening {
    simulation: Simulation,
    /// The free energy and the step, in time.
    energies: Vec<(f64, f64)>,
    steps: Vec<(f64, f64)>,
    /// The relative difference from a reference, from the time in which the noise has been smoothed.
    errors: Vec<(f64, f64)>,
}

impl Coarsening {
    const FROM: f64 = 2e-3;
    const ALLOWED: f64 = 0.01;

    /// One with fixed steps stops once it is too far from the reference.
    fn run(overrides: &str, reference: &[(f64, f64)]) -> Result<(Self, Ending)> {
        let case = example("spinodal", overrides)?;
        let (mut simulation, [mut energies, mut steps, mut errors]) =
            (case.simulation()?, [const { Vec::new() }; 3]);
        let is_fixed = simulation.settings().control.is_none();
        let ending = advance(&mut simulation, case.end(), |moment| {
            let (simulation, time) = (moment.simulation(), moment.simulation().time());
            if time < Self::FROM || (is_fixed && simulation.steps() % 20 > 0) {
                return;
            }
            let energy = report(simulation).free_energy;
            energies.push((time, energy));
            steps.push((time, simulation.step_size()));
            errors.extend(
                (!reference.is_empty()).then(|| (time, (energy / interpolate(reference, time) - 1.0).abs())),
            );
            if is_fixed && errors.last().is_some_and(|error| error.1 > Self::ALLOWED) {
                moment.stop();
            }
        })?;
        Ok((Self { simulation, energies, steps, errors }, ending))
    }
}

pub fn run(out: &Output) -> Result<()> {
    let (reference, _) = Coarsening::run("time.scheme=p-drlm3g time.tolerance=1e-6", &[])?;
    let (end, mut rows, mut errors, mut steps) =
        (reference.simulation.time(), Vec::new(), Vec::new(), Vec::new());
    let mut energies = vec![Curve::line("reference", reference.energies.clone()).style(4)];
    for (k, step) in ["auto", "1e-4", "5e-5", "2.5e-5"].into_iter().enumerate() {
        let (run, ending) = Coarsening::run(&format!("time.step={step}"), &reference.energies)?;
        let (simulation, worst) =
            (&run.simulation, run.errors.iter().fold(0.0, |worst, error| error.1.max(worst)));
        let count = step.parse().map_or(simulation.steps() + simulation.rejected_steps(), |tau: f64| {
            (end / tau).round() as usize
        });
        let verdict =
            if ending == Ending::Finished { "keeps within" } else { "is stopped at a difference of" };
        println!(
            "step {step}, {count} steps: {verdict} {:.2}%, at t = {:.2}",
            100.0 * worst,
            simulation.time()
        );
        rows.push(format!("{step},{count},{:.4},{worst:.2e}", simulation.time()));
        let label = format!("τ = {step}");
        errors.push(Curve::line(&label, run.errors).style(k));
        steps.push(Curve::line(&label, run.steps).style(k));
        energies.extend((k == 0).then(|| Curve::line(&label, run.energies).style(k).dashed()));
    }
    write_csv(
        &out.join("spinodal.csv"),
        "step,steps_to_the_end,time_reached,largest_relative_difference",
        rows,
    )?;
    let charts = [
        Chart::new("the free energy", "t", "free energy").log_x().with(energies),
        Chart::new("its difference from the reference", "t", "relative")
            .log_x()
            .log_y()
            .y_range(1e-7, 0.1)
            .with(errors),
        Chart::new("the step", "t", "τ").log_x().log_y().with(steps),
    ];
    out.plot("spinodal", 3, &charts)?;

    let (mut simulation, mut pictures) = (example("spinodal", "")?.simulation()?, Vec::new());
    for time in [0.03, 0.3, 3.0] {
        advance(&mut simulation, time, |_| {})?;
        pictures.push(Chart::of_picture(&format!("t = {time}"), Picture::new(&simulation, Quantity::Phase)));
    }
    out.plot("spinodal_domains", 3, &pictures)
}
