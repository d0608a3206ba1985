//! What relaxation does to Q, and what control does to the root of p-drlm2.

use crate::common::{Output, write_csv};
use crate::{automatic, cavity, vortex};
use pdrlm::plot::{Chart, Curve};
use pdrlm::{
    MultiplierLimit, Order, PDrlm1, PDrlm2, PDrlm2g, Quadratic, Result, Schedule, Scheme, Settings,
    Simulation, Step,
};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub fn drift(out: &Output) -> Result<()> {
    let (mesh, flow) = cavity(400.0)?;
    let (mut rows, mut curves) = (Vec::new(), [const { Vec::new() }; 2]);
    for (style, scheme) in [&PDrlm1 as &dyn Scheme, &PDrlm2g].into_iter().enumerate() {
        for relax in [false, true] {
            let mut settings = Settings::new(7, 0.01, 50.0);
            settings.relax = Some(relax);
            let (mut simulation, mut history) =
                (Simulation::new(&mesh, &flow, scheme, settings)?, Vec::new());
            let mut note = Schedule::Interval(2.0).call(|moment| {
                let state = moment.simulation();
                history.push((
                    state.time(),
                    [state.multiplier() - 1.0, state.rate_of_change(), state.kinetic_energy()],
                ));
                Ok(())
            });
            simulation.run(400.0, &mut [&mut note])?;
            drop(note);
            let label = format!("{}{}", scheme.name(), if relax { ", relaxed" } else { "" });
            println!(
                "{label:<18} Q - 1 = {:.2e}, |du/dt| = {:.1e}, kinetic energy {:.7}",
                simulation.multiplier() - 1.0,
                simulation.rate_of_change(),
                simulation.kinetic_energy()
            );
            rows.extend(history.iter().map(|(time, [drift, rate, energy])| {
                format!("{},{relax},{time:.0},{drift:.4e},{rate:.3e},{energy:.9}", scheme.name())
            }));
            for (k, curves) in curves.iter_mut().enumerate() {
                let points = history.iter().map(|(time, values)| (*time, values[k]));
                let curve = Curve::line(&label, points).style(style);
                curves.push(if relax { curve.dashed() } else { curve });
            }
        }
    }
    write_csv(
        &out.join("drift.csv"),
        "scheme,relaxed,time,multiplier_less_1,rate_of_change,kinetic_energy",
        rows,
    )?;
    let ([drift, rate], chart) = (curves, |label: &str| Chart::new("cavity at Re = 400", "t", label));
    out.plot("drift", 2, &[chart("Q − 1").with(drift), chart("‖∂u/∂t‖").log_y().with(rate)])
}

/// `p-drlm2`, which counts its equations that have no positive root.
struct Counting(Arc<AtomicUsize>);

impl Scheme for Counting {
    fn name(&self) -> &str {
        PDrlm2.name()
    }

    fn order(&self) -> Order {
        PDrlm2.order()
    }

    fn equation(&self, step: &mut Step) -> Result<Quadratic> {
        let equation @ Quadratic { a, b, c } = PDrlm2.equation(step)?;
        self.0.fetch_add(usize::from(b * b < 4.0 * a * c || (a * b >= 0.0 && a * c >= 0.0)), Relaxed);
        Ok(equation)
    }

    fn takes_variable_steps(&self) -> bool {
        true
    }
}

const OUTCOMES: [(&str, usize); 3] = [("keeps its root", 2), ("loses it, and goes on", 4), ("Q leaves 1", 1)];

/// The flow is that of the solvability study, where a fixed step of 1/64 or more loses the root.
pub fn root(out: &Output) -> Result<()> {
    let (mesh, flow) = vortex(4, 1e-3)?;
    let (mut rows, mut panels) = (Vec::new(), Vec::new());
    for relax in [true, false] {
        let mut found = [const { Vec::new() }; OUTCOMES.len()];
        for (tolerance, theta) in
            (1..=6).flat_map(|k| (-6..=4).map(move |power| (10f64.powi(-k), 10f64.powi(power))))
        {
            let (mut settings, lost) = (automatic(8, tolerance, theta), Arc::new(AtomicUsize::new(0)));
            settings.relax = Some(relax);
            let mut simulation = Simulation::new(&mesh, &flow, Counting(lost.clone()), settings)?;
            let ending = simulation.run(4.0, &mut [&mut MultiplierLimit(0.5)]);
            let (lost, steps, time) = (lost.load(Relaxed), simulation.steps(), simulation.time());
            let outcome = match ending {
                Err(error) if simulation.check_multiplier(0.5).is_ok() => return Err(error),
                Err(_) => 2,
                Ok(_) => usize::from(lost > 0),
            };
            rows.push(format!(
                "{relax},{tolerance:.0e},{theta:.0e},\"{}\",{lost},{steps},{time:.4}",
                OUTCOMES[outcome].0
            ));
            found[outcome].push((tolerance, theta));
        }
        let title = if relax { "p-drlm2, automatic and relaxed" } else { "p-drlm2, automatic, not relaxed" };
        println!(
            "{title}: {:?}",
            Vec::from_iter(OUTCOMES.iter().zip(&found).map(|((name, _), runs)| (name, runs.len())))
        );
        let curves = OUTCOMES
            .iter()
            .zip(found)
            .map(|(&(name, style), points)| Curve::points(name, points).style(style));
        panels.push(Chart::new(title, "tolerance", "θ").log_x().log_y().y_range(3e-7, 1e8).with(curves));
    }
    write_csv(&out.join("root.csv"), "relaxed,tolerance,theta,outcome,lost_roots,steps,time", rows)?;
    out.plot("root", 2, &panels)
}
