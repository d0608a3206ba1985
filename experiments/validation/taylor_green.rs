//! The transition of the Taylor-Green vortex at Re = 1600.

use crate::common::write_csv;
use crate::{advance, compare, reference};
use pdrlm::plot::{self, Chart, Curve};
use pdrlm::{Case, Result};
use std::f64::consts::TAU;
use std::path::Path;

/// The published peak of the dissipation, and its time.
const PEAK: [f64; 2] = [0.012_857_5, 8.97];

pub fn run(out: &Path) -> Result<()> {
    let mut simulation =
        Case::example("taylor-green", &["mesh.elements=[16,16,16]", "time.end=10"])?.simulation()?;
    let (volume, step) = (TAU.powi(3), simulation.settings().step);
    let (mut energies, mut spectrum) = (vec![simulation.kinetic_energy() / volume], None);
    let published: Vec<(f64, [f64; 2])> = reference::rows(include_str!("../reference/taylor_green.csv"))
        .into_iter()
        .map(|(time, row)| (time.parse().unwrap_or(f64::NAN), row))
        .collect();
    let (stride, mut viscous) =
        ((0.1 / step).round() as usize, vec![simulation.diagnostics().dissipation / volume]);
    advance(&mut simulation, |simulation| {
        energies.push(simulation.kinetic_energy() / volume);
        if simulation.steps() % stride == 0 {
            viscous.push(simulation.diagnostics().dissipation / volume);
        }
        if simulation.time() > 9.0 - 1e-9 {
            spectrum.get_or_insert_with(|| simulation.energy_spectrum());
        }
        simulation.time() > 10.0 - 1e-9
    })?;
    // The published dissipation is -dE/dt.
    let loss = |k: usize| {
        let (before, after) = (k.saturating_sub(1), (k + 1).min(energies.len() - 1));
        (energies[before] - energies[after]) / ((after - before) as f64 * step)
    };
    let peak = (0..energies.len()).max_by(|&a, &b| loss(a).total_cmp(&loss(b))).unwrap_or(0);
    let miss = |k: usize| (energies[k * stride] / published[k].1[0] - 1.0).abs();
    let worst = (0..published.len()).max_by(|&a, &b| miss(a).total_cmp(&miss(b))).unwrap_or(0);
    println!(
        "Taylor-Green: the energy is furthest off at t = {}, and Q - 1 = {:.1e} at the end",
        published[worst].0,
        simulation.multiplier() - 1.0
    );
    let rows = [
        ("worst_energy", energies[worst * stride], published[worst].1[0]),
        ("peak_dissipation", loss(peak), PEAK[0]),
        ("peak_time", peak as f64 * step, PEAK[1]),
    ];
    compare(&out.join("taylor_green.csv"), &rows)?;
    let line = |(k, (time, [energy, dissipation])): (usize, &(f64, [f64; 2]))| {
        format!(
            "{time},{:.7},{:.5e},{:.5e},{energy:.7},{dissipation:.5e}",
            energies[k * stride],
            loss(k * stride),
            viscous[k]
        )
    };
    let header = "t,energy,dissipation,viscous_dissipation,published_energy,published_dissipation";
    write_csv(&out.join("taylor_green_history.csv"), header, published.iter().enumerate().map(line))?;
    let spectrum = spectrum.transpose()?.unwrap_or_default();
    write_csv(
        &out.join("taylor_green_spectrum.csv"),
        "wave_number,energy",
        spectrum.iter().map(|(k, energy)| format!("{k:.0},{energy:.4e}")),
    )?;

    let chart = |label: &str, column: usize, ours: &dyn Fn(usize) -> f64| {
        let theirs = Curve::points(
            "spectral, 512³",
            published.iter().step_by(4).map(|(time, row)| (*time, row[column])),
        )
        .style(7);
        Chart::new("Taylor-Green vortex, Re = 1600", "t", label).with([
            Curve::line("16³ elements, degree 7", (0..energies.len()).map(|k| (k as f64 * step, ours(k)))),
            theirs,
        ])
    };
    // The grid resolves wave numbers up to 56.
    let resolved = Curve::line("", spectrum.iter().copied().filter(|&(k, _)| (1.5..56.5).contains(&k)));
    let slope =
        Curve::line("slope −5/3", [3.0, 30.0].map(|k: f64| (k, 0.2 * k.powf(-5.0 / 3.0)))).dashed().style(6);
    let shells = Chart::new("spectrum at t = 9", "wave number", "energy in the shell")
        .log_x()
        .log_y()
        .with([resolved, slope]);
    plot::save(
        out.join("taylor_green.png"),
        3,
        &[chart("mean kinetic energy", 0, &|k| energies[k]), chart("dissipation −dE/dt", 1, &loss), shells],
    )
}
