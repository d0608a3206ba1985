//! What an error costs in run time, and what the multiplier and control add to a step.

use crate::common::{Output, write_csv};
use crate::timing::{quartiles, time_in_turns};
use crate::{automatic, cavity, vortex};
use pdrlm::plot::{Chart, Curve};
use pdrlm::{
    Case, Classical, Condition, Flow, Mesh, Moment, Order, PDrlm2g, PDrlm3g, Result, SCHEMES, Schedule,
    Scheme, Settings, Simulation, Velocity,
};

/// Automatic settings that come to take this step and no other.
fn held_at(step: f64, mut settings: Settings) -> Settings {
    settings.control = automatic(settings.degree, 0.1, settings.theta).control;
    settings.control.iter_mut().for_each(|control| control.max_step = step);
    settings
}

/// A cavity whose lid moves once, for a short time.
fn kicked_cavity() -> Result<(Mesh, Flow)> {
    let (mesh, flow) = cavity(100.0)?;
    let lid = |[x, ..]: [f64; 3], t: f64| {
        [16.0 * (x * (1.0 - x)).powi(2) * (-((t - 0.125) / 0.02).powi(2)).exp(), 0.0, 0.0]
    };
    Ok((mesh, flow.boundary("ymax", Condition::velocity(lid))))
}

/// Runs to the end, and keeps the velocity at 32 evenly spaced times.
fn record(mut simulation: Simulation, end: f64) -> Result<(Simulation, Vec<Velocity>)> {
    let mut velocities = Vec::new();
    let keep = |moment: &mut Moment| {
        velocities.push(moment.simulation().velocity().clone());
        Ok(())
    };
    simulation.run(end, &mut [&mut Schedule::Interval(end / 32.0).call(keep)])?;
    Ok((simulation, velocities))
}

pub fn cost(out: &Output) -> Result<()> {
    let (mut rows, mut panels) = (Vec::new(), Vec::new());
    for (title, (mesh, flow), end) in
        [("decaying vortex", vortex(8, 0.01)?, 1.0), ("kicked cavity", kicked_cavity()?, 4.0)]
    {
        let set_up = |scheme: &'static dyn Scheme, settings| Simulation::new(&mesh, &flow, scheme, settings);
        let run = |scheme: &'static dyn Scheme, settings| record(set_up(scheme, settings)?, end);
        let (fixed, (_, reference)) =
            (Settings::new(8, 1e-3, 10.0), run(&PDrlm3g, automatic(8, 1e-10, 10.0))?);
        let kinds = SCHEMES
            .iter()
            .flat_map(|&scheme| [fixed, held_at(1e-3, fixed)].map(|settings| set_up(scheme, settings)));
        let times = time_in_turns(&mut kinds.collect::<Result<Vec<_>>>()?, 101, 20)?;
        let medians: Vec<f64> = times.into_iter().map(|times| quartiles(times)[1]).collect();

        let mut curves = Vec::new();
        for (k, &seconds) in medians.iter().enumerate() {
            let (scheme, is_automatic, mut points) = (SCHEMES[k / 2], k % 2 == 1, Vec::new());
            let kind = if is_automatic { "automatic" } else { "fixed" };
            println!(
                "{title}, {}, {kind}: {:.1} us a step, {:.2} times the first",
                scheme.name(),
                1e6 * seconds,
                seconds / medians[0]
            );
            for level in 0..5 {
                let tolerance = match scheme.order() {
                    Order::First => 0.03 * 0.3f64.powi(level),
                    _ => 10f64.powi(-3 - level),
                };
                let step = 0.5f64.powi(7 + level);
                let settings =
                    if is_automatic { automatic(8, tolerance, 10.0) } else { Settings::new(8, step, 10.0) };
                let (simulation, velocities) = run(scheme, settings)?;
                // The first fixed step of third order has thirty parts.
                let parts = if scheme.order() == Order::Third && !is_automatic { 29 } else { 0 };
                let tries = simulation.steps() + simulation.rejected_steps() + parts;
                let norm = |u: &Velocity| simulation.operators().inner(u, u).sqrt();
                let errors =
                    velocities.into_iter().zip(&reference).map(|(u, exact)| norm(&u.plus(-1.0, exact)));
                let error = errors.fold(0.0, f64::max) / reference.iter().map(norm).fold(0.0, f64::max);
                let setting = if is_automatic { tolerance } else { step };
                let time = tries as f64 * seconds;
                rows.push(format!(
                    "{title},{},{kind},{setting:.3e},{tries},{seconds:.3e},{time:.3e},{error:.3e}",
                    scheme.name()
                ));
                points.push((time, error));
            }
            let curve = Curve::marked(if is_automatic { "" } else { scheme.name() }, points).style(k / 2);
            curves.push(if is_automatic { curve.dashed() } else { curve });
        }
        panels.push(
            Chart::new(
                &format!("{title}; automatic is dashed"),
                "run time in seconds",
                "largest relative error",
            )
            .log_x()
            .log_y()
            .with(curves),
        );
    }
    let header = "flow,scheme,kind,step_or_tolerance,tries,seconds_per_step,seconds,relative_error";
    write_csv(&out.join("cost.csv"), header, rows)?;
    out.plot("cost", 2, &panels)
}

/// Each example takes the same steps with p-drlm2g, fixed and then automatic with relaxation, and with the classical scheme.
pub fn overhead(out: &Output) -> Result<()> {
    let examples = [
        ("channel", 0.002, 20),
        ("forced", 0.001, 4),
        ("cavity", 0.001, 10),
        ("cylinder", 1.0 / 3000.0, 4),
        ("taylor-green", 0.002, 1),
    ];
    let (mut rows, mut curves) = (Vec::new(), [Vec::new(), Vec::new()]);
    for (name, step, steps) in examples {
        let case = Case::example(name, &[format!("time.step={step}")])?;
        let fixed = *case.simulation()?.settings();
        let mut ratios = [Vec::new(), Vec::new()];
        // Each set has memory of its own, whose place can be worth some percent.
        for _ in 0..5 {
            let mut set = Vec::new();
            let kinds: [(&'static dyn Scheme, _); 3] =
                [(&Classical(Order::Second), fixed), (&PDrlm2g, fixed), (&PDrlm2g, held_at(step, fixed))];
            for (scheme, settings) in kinds {
                let mut simulation = Simulation::new(case.mesh(), case.flow(), scheme, settings)?;
                simulation.run(if name == "taylor-green" { 10.0 } else { 300.0 } * step, &mut [])?;
                set.push(simulation);
            }
            let times = time_in_turns(&mut set, 60, steps)?;
            for (ratios, pair) in ratios.iter_mut().zip(times.windows(2)) {
                ratios.extend(pair[1].iter().zip(&pair[0]).map(|(with, without)| with / without));
            }
        }
        let (ratios, nodes) = (ratios.map(quartiles), case.simulation()?.nodes("velocity")?.nrows());
        let [of_multiplier, of_control] =
            ratios.map(|[low, median, high]| format!("{median:.3},{low:.3},{high:.3}"));
        println!(
            "{name:<13} {nodes:>7} nodes: median and quartiles {of_multiplier} for the multiplier, {of_control} for control"
        );
        rows.push(format!("{name},{nodes},{of_control},{of_multiplier}"));
        let (style, at) = (rows.len() - 1, |ratio: f64| (nodes as f64, ratio));
        for (curves, [low, median, high]) in curves.iter_mut().zip(ratios) {
            curves.extend([
                Curve::line("", [at(low), at(high)]).style(style),
                Curve::points(name, [at(median)]).style(style),
            ]);
        }
    }
    let header = "example,nodes,median_ratio,lower_quartile,upper_quartile,over_classical,its_lower_quartile,its_upper_quartile";
    write_csv(&out.join("overhead.csv"), header, rows)?;
    let chart = |(title, curves)| {
        Chart::new(title, "velocity nodes", "ratio of times, with quartiles")
            .log_x()
            .y_range(0.8, 1.6)
            .with(curves)
    };
    let titles = ["p-drlm2g against the classical scheme", "an automatic step against a fixed one"];
    out.plot("overhead", 2, &Vec::from_iter(titles.into_iter().zip(curves).map(chart)))
}
