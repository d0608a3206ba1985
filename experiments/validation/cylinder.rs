//! The cylinder in a channel of Schaefer and Turek (1996).

use crate::common::Output;
use crate::{advance, compare, reference, settle};
use pdrlm::plot::{Chart, Curve, Picture, Quantity};
use pdrlm::{Case, Error, Probes, Result, Simulation, Surface, dominant_frequency};

const DIAMETER: f64 = 0.1;

/// Our values, each with the published one of the same name.
fn beside_published<const N: usize>(ours: [(&str, f64); N]) -> [(&str, f64, f64); N] {
    let published = reference::rows::<1>(include_str!("../reference/cylinder.csv"));
    ours.map(|(name, value)| {
        (
            name,
            value,
            published.iter().find(|(known, _)| *known == name).map_or(f64::NAN, |(_, [value])| *value),
        )
    })
}

/// The drag and lift coefficients, at this mean inflow speed.
fn coefficients(surface: &Surface, simulation: &Simulation, speed: f64) -> [f64; 2] {
    let [drag, lift, _] = surface.force(simulation);
    [drag, lift].map(|force| 2.0 * force / (speed * speed * DIAMETER))
}

/// The neighbours on each side that an interpolation takes.
const REACH: usize = 3;

/// The value at a time of the polynomial through the nearest samples, but for the one that is left out.
fn interpolate(times: &[f64], values: &[f64], time: f64, left_out: Option<usize>) -> f64 {
    let next = times.partition_point(|&sample| sample < time);
    let near =
        (next.saturating_sub(REACH)..times.len().min(next + REACH + 1)).filter(|&k| Some(k) != left_out);
    let weight = |k: usize| {
        near.clone().filter(|&j| j != k).map(|j| (time - times[j]) / (times[k] - times[j])).product::<f64>()
    };
    near.clone().map(|k| weight(k) * values[k]).sum()
}

pub fn steady(out: &Output) -> Result<()> {
    let mut simulation = Case::example(
        "cylinder",
        &["constants.peak=0.3", "mesh.degree=8", "time.scheme=p-drlm2g", "time.step=0.002"],
    )?
    .simulation()?;
    settle(&mut simulation, 1e-7, 60.0)?;
    let [drag, lift] = coefficients(&Surface::new(&simulation, "cylinder")?, &simulation, 0.2);
    let samples = Probes::new(&simulation, &[[0.15, 0.2, 0.0], [0.25, 0.2, 0.0]])?.sample(&simulation);
    compare(
        &out.join("cylinder_steady.csv"),
        &beside_published([("cd", drag), ("cl", lift), ("dp", samples[0].pressure - samples[1].pressure)]),
    )?;
    out.plot(
        "cylinder_steady",
        1,
        &[Chart::of_picture("case 2D-1, Re = 20", Picture::new(&simulation, Quantity::Speed))],
    )
}

pub fn shedding(out: &Output) -> Result<()> {
    const SETTLED: f64 = 8.0;
    const END: f64 = 10.0;
    let mut simulation = Case::example("cylinder", &[format!("time.end={END}")])?.simulation()?;
    let (surface, mut history) = (Surface::new(&simulation, "cylinder")?, Vec::new());
    advance(&mut simulation, END, |moment| {
        let simulation = moment.simulation();
        if simulation.time() >= SETTLED {
            history.push((simulation.time(), coefficients(&surface, simulation, 1.0)));
        }
    })?;
    let [drag, lift] = [0, 1].map(|k| history.iter().map(|(_, values)| values[k]).collect::<Vec<_>>());
    let [[least_drag, most_drag], [least_lift, most_lift]] = [&drag, &lift]
        .map(|values| [f64::min, f64::max].map(|pick| values.iter().copied().fold(f64::NAN, pick)));
    let times: Vec<f64> = history.iter().map(|(time, _)| *time).collect();
    let interval = (END - times[0]) / times.len() as f64;
    let even = (0..times.len()).map(|k| interpolate(&times, &lift, times[0] + k as f64 * interval, None));
    let frequency = dominant_frequency(&Vec::from_iter(even), interval)
        .ok_or_else(|| Error::Failed("the lift does not oscillate".into()))?;
    let rows = beside_published([
        ("cd_max", most_drag),
        ("cl_max", most_lift),
        ("strouhal", frequency * DIAMETER),
        ("cd_min", least_drag),
        ("cl_peak_to_peak", most_lift - least_lift),
    ]);
    // A smooth history passes through what its neighbours on both sides foretell.
    let noise = |values: &[f64]| {
        let miss = |k: usize| (interpolate(&times, values, times[k], Some(k)) - values[k]).abs();
        (REACH..times.len() - REACH).map(miss).fold(0.0, f64::max)
    };
    println!(
        "{} steps and {} rejected; from t = {SETTLED} to {END}, the noise is {:.1e} in the drag and {:.1e} in the lift",
        simulation.steps(),
        simulation.rejected_steps(),
        noise(&drag),
        noise(&lift)
    );
    compare(&out.join("cylinder_shedding.csv"), &rows)?;
    let chart = |k: usize, label: &str| {
        let peak =
            Curve::line("published maximum", [(SETTLED, rows[k].2), (END, rows[k].2)]).dashed().style(7);
        let low = [least_drag, least_lift][k];
        let chart = Chart::new("case 2D-2, Re = 100", "t", label)
            .y_range(low - 0.05 * (rows[k].1 - low), rows[k].1 + 0.25 * (rows[k].1 - low));
        chart.with([Curve::line("p-drlm3g", history.iter().map(|(time, values)| (*time, values[k]))), peak])
    };
    out.plot("cylinder_shedding", 2, &[chart(0, "drag coefficient"), chart(1, "lift coefficient")])?;
    out.plot(
        "cylinder_wake",
        1,
        &[Chart::of_picture("cylinder at Re = 100", Picture::new(&simulation, Quantity::Vorticity))],
    )
}
