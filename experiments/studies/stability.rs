//! What the schemes do at steps that are too large.

use crate::common::{Output, write_csv};
use crate::vortex;
use pdrlm::plot::{Chart, Curve};
use pdrlm::{
    Classical, Error, GStableEnergy, Order, PDrlm1, PDrlm2, PDrlm2g, Result, SCHEMES, Scheme, Settings,
    Simulation,
};

const COLLAPSE: &str = "Q collapses";

fn simulation(scheme: &'static dyn Scheme, step: f64, theta: f64) -> Result<Simulation> {
    let (mesh, flow) = vortex(4, 1e-3)?;
    Simulation::new(&mesh, &flow, scheme, Settings::new(8, step, theta))
}

/// Takes a step. Returns the name of a failure that is a finding, and fails on any other.
fn step(simulation: &mut Simulation) -> Result<Option<&'static str>> {
    match simulation.step() {
        Err(Error::NoRoot { .. }) => Ok(Some("no root")),
        Err(Error::Collapsed { .. }) => Ok(Some(COLLAPSE)),
        Err(Error::Diverged { .. }) => Ok(Some("blown up")),
        other => other.map(|()| None),
    }
}

/// Gives a scheme's energy after each step, from the step where its energy law starts.
type Energy = Box<dyn FnMut(&Simulation) -> Option<f64>>;

fn energy_of(scheme: &dyn Scheme) -> (&'static str, Energy) {
    let (mut g_stable, mut before) = (GStableEnergy::default(), None);
    match scheme.name() {
        "p-drlm1" => ("X", Box::new(|simulation| Some(simulation.modified_energy()))),
        "p-drlm2" => (
            "(3Xⁿ − Xⁿ⁻¹)/2",
            Box::new(move |simulation| {
                let now = simulation.modified_energy();
                before.replace(now).map(|before| 1.5 * now - 0.5 * before)
            }),
        ),
        "p-drlm2g" => (
            "G-stable energy",
            Box::new(move |simulation| (simulation.steps() > 0).then(|| g_stable.after_step(simulation))),
        ),
        _ => ("½‖u‖²", Box::new(|simulation| Some(simulation.kinetic_energy()))),
    }
}

pub fn energy(out: &Output) -> Result<()> {
    const STEPS: usize = 2000;
    let (mut rows, mut panels) = (Vec::new(), Vec::new());
    for scheme in [&PDrlm1 as &dyn Scheme, &PDrlm2, &PDrlm2g, &Classical(Order::First)] {
        let mut curves = Vec::new();
        for (style, tau) in [1e-3, 1e-2, 0.1, 1.0, 10.0].into_iter().enumerate() {
            let (mut simulation, mut measure) = (simulation(scheme, tau, 1.0)?, energy_of(scheme).1);
            let (mut points, mut failure) =
                (Vec::from_iter(measure(&simulation).map(|energy| (0.0, energy))), None);
            while simulation.steps() < STEPS && failure.is_none() {
                failure = step(&mut simulation)?;
                if let Some(energy) = failure.is_none().then(|| measure(&simulation)).flatten() {
                    points.push((simulation.time(), energy));
                    if simulation.steps() <= 16
                        || simulation.steps() % (1 << (simulation.steps().ilog2() - 2)) == 0
                    {
                        rows.push(format!(
                            "{},{tau},{},{energy:.8e},{:.6e}",
                            scheme.name(),
                            simulation.steps(),
                            simulation.multiplier()
                        ));
                    }
                }
            }
            let rise = points
                .windows(2)
                .map(|pair| (pair[1].1 - pair[0].1) / pair[0].1.abs())
                .fold(f64::MIN, f64::max);
            let ending = failure
                .map_or(String::new(), |failure| format!(", {failure} at step {}", simulation.steps() + 1));
            println!(
                "{:<10} tau = {tau:<5}: largest relative change in a step {rise:>9.1e}, Q = {:.3e}{ending}",
                scheme.name(),
                simulation.multiplier()
            );
            curves.extend(failure.map(|_| Curve::points("", points.last().copied()).style(style)));
            curves.push(
                Curve::line(
                    &format!("τ = {tau}{}", failure.map_or(String::new(), |failure| format!(": {failure}"))),
                    points,
                )
                .style(style),
            );
        }
        let chart = Chart::new(scheme.name(), "t", energy_of(scheme).0).log_x().log_y().with(curves);
        panels.push(if panels.len() == 3 { chart.y_range(1e-3, 1e6) } else { chart.y_range(2e-3, 3.0) });
    }
    write_csv(&out.join("energy.csv"), "scheme,step_size,step,energy,multiplier", rows)?;
    out.plot("energy", 2, &panels)
}

const OUTCOMES: [(&str, usize); 4] = [("accurate", 2), ("inaccurate", 4), (COLLAPSE, 1), ("no root", 3)];

pub fn solvability(out: &Output) -> Result<()> {
    const END: f64 = 4.0;
    // The failure if there is one, the largest |Q - 1|, and the simulation.
    let run = |scheme, tau: f64, theta| -> Result<_> {
        let (mut simulation, mut failure, mut drift) = (simulation(scheme, tau, theta)?, None, 0.0);
        while simulation.time() < END && failure.is_none() {
            failure = step(&mut simulation)?;
            drift = (simulation.multiplier() - 1.0).abs().max(drift);
        }
        Ok((failure, drift, simulation))
    };
    let (.., finest) = run(&Classical(Order::Second), 0.5f64.powi(13), 1.0)?;
    let (mut rows, mut panels) = (Vec::new(), Vec::new());
    for &scheme in SCHEMES {
        let mut found = [const { Vec::new() }; OUTCOMES.len()];
        for (tau, theta) in
            (0..=10).flat_map(|k| (-2..=4).map(move |power| (0.5f64.powi(k), 10f64.powi(power))))
        {
            let (failure, drift, simulation) = run(scheme, tau, theta)?;
            let difference = simulation.velocity().clone().plus(-1.0, finest.velocity());
            let error =
                (finest.operators().inner(&difference, &difference) / (2.0 * finest.kinetic_energy())).sqrt();
            let outcome = [true, error > 0.01, drift > 0.5, failure.is_some_and(|name| name != COLLAPSE)]
                .iter()
                .rposition(|&holds| holds)
                .unwrap_or(0);
            let error = if failure.is_some() { String::new() } else { format!("{error:.2e}") };
            rows.push(format!(
                "{},{tau},{theta},{},{error},{drift:.2e}",
                scheme.name(),
                failure.unwrap_or(OUTCOMES[outcome].0)
            ));
            found[outcome].push((tau, theta));
        }
        let curves = OUTCOMES
            .iter()
            .zip(found)
            .map(|(&(name, style), points)| Curve::points(name, points).style(style));
        panels.push(Chart::new(scheme.name(), "step τ", "θ").log_x().log_y().y_range(3e-3, 1e7).with(curves));
    }
    write_csv(
        &out.join("solvability.csv"),
        "scheme,step,theta,outcome,relative_error,largest_multiplier_error",
        rows,
    )?;
    out.plot("solvability", 2, &panels)
}
