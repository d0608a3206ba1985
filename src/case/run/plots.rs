//! The plots of a run's history, its last state, its profiles, walls and lines, and its spectrum.

use super::files::{HISTORY_PLOT, PICTURE, SPECTRUM};
use super::history::{History, flux_columns};
use crate::case::tables::formula_outputs::Line;
use crate::monitors::{Profiles, Span};
use crate::plot::{self, Chart, Curve, Picture, Quantity};
use crate::{Case, Result, Simulation, text};
use ndarray::Array2;
use std::path::Path;

/// The largest number of scalars that are plotted.
const MAX_SCALARS: usize = 12;

/// Draws the history, the last state and any spectrum. A plot that cannot be written does not stop the others.
pub(super) fn draw(
    case: &Case,
    simulation: &Simulation,
    history: &History,
    spectrum: Option<&[(f64, f64)]>,
    folder: &Path,
) -> Result<()> {
    let mut pictures = vec![Picture::new(simulation, Quantity::Speed)];
    if simulation.fields().magnetic().is_some() {
        pictures
            .extend([Quantity::FieldStrength, Quantity::Current].map(|own| Picture::new(simulation, own)));
    }
    if simulation.fields().phase().is_some() {
        pictures.extend([Quantity::Phase, Quantity::Pressure].map(|own| Picture::new(simulation, own)));
    }
    for scalar in simulation.fields().scalars().take(MAX_SCALARS) {
        pictures.push(Picture::of_scalar(simulation, scalar.name())?);
    }
    case.ranks.on_leader(|| {
        let title = format!("t = {}", text::number(simulation.time()));
        let charts = Vec::from_iter(pictures.into_iter().map(|picture| Chart::of_picture(&title, picture)));
        let attempts = [
            plot_history(case, simulation, history, folder),
            plot::save(folder.join(PICTURE), if charts.len() == 4 { 2 } else { 3 }, &charts),
            spectrum.map_or(Ok(()), |spectrum| plot_spectrum(folder, spectrum)),
        ];
        attempts.into_iter().collect()
    })
}

fn plot_history(case: &Case, simulation: &Simulation, history: &History, folder: &Path) -> Result<()> {
    let (table, monitors) = (&history.file.table, &history.monitors);
    let points = |name: &str, offset: f64| {
        let column = table.column(name);
        table.rows.iter().filter_map(move |row| Some((row[1], row[column?] - offset)))
    };
    let single = |title: &str, label: &str, name: &str, offset: f64| {
        Chart::new(title, "t", label).with([Curve::line("", points(name, offset))])
    };
    let [kinetic, dissipation] =
        match (simulation.fields().phase(), simulation.operators().viscous.has_variable_properties()) {
            (None, false) => ["½∫|u|²", "ν∫|∇u|²"],
            (None, true) => ["½∫|u|²", "∫ν(∇u + ∇uᵀ):∇u"],
            (_, false) => ["½∫ρ|u|²", "η∫|∇u|²"],
            _ => ["½∫ρ|u|²", "∫η(∇u + ∇uᵀ):∇u"],
        };
    let mut charts = vec![
        single("multiplier", "Q − 1", "multiplier", 1.0),
        single("kinetic energy", kinetic, "kinetic_energy", 0.0),
        single("dissipation", dissipation, "dissipation", 0.0),
        single("CFL number", "CFL", "cfl", 0.0),
        Chart::new("step", "t", "τ")
            .with([Curve::line("", points("step_size", 0.0).filter(|&(_, tau)| tau > 0.0))]),
        single("underresolution", "∫|∇·u| / ∫|∇u|", "underresolution", 0.0),
    ];
    if simulation.fields().magnetic().is_some() {
        charts.push(single("magnetic energy", "½∫|b|²", "magnetic_energy", 0.0));
        charts.push(single("magnetic dissipation", "η∫|curl b|²", "magnetic_dissipation", 0.0));
    }
    if simulation.fields().phase().is_some() {
        charts.push(single("free energy", "λ∫½|∇φ|² + F", "phase_free_energy", 0.0));
        charts.push(single("the region φ < 0", "volume", "phase_volume", 0.0));
        for what in ["centroid", "velocity"] {
            let axes = ["x", "y", "z"][..case.mesh().dim()].iter();
            let curves = axes.map(|axis| Curve::line(axis, points(&format!("phase_{what}_{axis}"), 0.0)));
            charts.push(Chart::new("the region φ < 0", "t", what).with(curves));
        }
    }
    // Fluxes and forces skip the first 5% of the rows, where an impulsive start would dwarf the rest.
    let after_start_up =
        |label: &str, column: &str| Curve::line(label, points(column, 0.0).skip(table.rows.len() / 20));
    for scalar in simulation.fields().scalars().take(MAX_SCALARS) {
        let name = scalar.name();
        let curves =
            ["max", "mean", "min"].map(|what| Curve::line(what, points(&format!("{name}_{what}"), 0.0)));
        charts.push(Chart::new(name, "t", name).with(curves));
        let fluxes = Vec::from_iter(
            flux_columns(scalar).take(8).map(|(column, boundary)| after_start_up(boundary, &column)),
        );
        charts.extend(
            (!fluxes.is_empty())
                .then(|| Chart::new(&format!("fluxes of {name}"), "t", "into the fluid").with(fluxes)),
        );
    }
    for (load, columns) in case.output.loads.iter().zip(&monitors.loads).take(6) {
        let axes = &["x", "y", "z"][load.axes(case.mesh().dim())];
        let curves = columns.iter().zip(axes).map(|(column, axis)| after_start_up(axis, column));
        charts.push(Chart::new(&format!("{} on {}", load.noun(), load.name), "t", load.noun()).with(curves));
    }
    if !case.flow().bulk_velocity.is_empty() {
        let axes = case.flow().bulk_velocity.iter().map(|&(axis, _)| ["x", "y", "z"][axis]);
        let curves = axes.map(|axis| after_start_up(axis, &format!("driving_force_{axis}")));
        charts.push(Chart::new("driving force", "t", "force per volume").with(curves));
    }
    for (integral, column) in case.output.formulas.integrals.iter().zip(&history.integrals.columns).take(6) {
        charts.push(single(&format!("integral {}", integral.name), &integral.name, column, 0.0));
    }
    if let Some(label) = monitors.probes.first() {
        let columns = monitors.probe_columns(label).zip(["u", "v", "w"]).take(case.mesh().dim());
        let curves = columns.map(|(column, name)| Curve::line(name, points(&column, 0.0)));
        charts.push(Chart::new("probe 1", "t", "velocity").with(curves));
    }
    plot::save(folder.join(HISTORY_PLOT), 3, &charts)
}

/// Plots the mean velocity, its covariances and each other column of the profiles. Each axis that was not averaged over
/// gets its own plots, taken through the middle of any other such axis.
pub(super) fn plot_profiles(path: &Path, profiles: &Profiles, span: &Span, dim: usize) -> Result<()> {
    let (Profiles { counts, names, rows }, mut charts) = (profiles, Vec::new());
    let [from, to] = [span.from, span.from + span.duration].map(text::number);
    let (fields, stresses) = (counts.len() + dim, names.len() - 3 * (dim - 1));
    for (axis, &count) in counts.iter().enumerate() {
        let row = |k: usize| {
            counts
                .iter()
                .enumerate()
                .rfold(0, |row, (a, own)| row * own + if a == axis { k } else { own / 2 })
        };
        let chart = |label: &str, columns: std::ops::Range<usize>| {
            let points =
                |column: usize| (0..count).map(move |k| (rows[[row(k), axis]], rows[[row(k), column]]));
            let curves = columns.map(|column| Curve::line(&names[column], points(column)));
            Chart::new(&format!("t = {from} to {to}"), &names[axis], label).with(curves)
        };
        charts.extend([
            chart("mean velocity", counts.len()..fields),
            chart("covariance", stresses..names.len()),
        ]);
        charts.extend((fields..stresses).take(MAX_SCALARS).map(|column| chart("mean", column..column + 1)));
    }
    if charts.is_empty() { Ok(()) } else { plot::save(path, 3, &charts) }
}

/// The curves of some columns against another. Each ends where a cell is empty, or where that other column starts anew.
fn curves(names: &[String], rows: &Array2<f64>, along: usize, columns: &[usize]) -> Vec<Curve> {
    let of_column = |(style, &column): (usize, &usize)| {
        let points = Vec::from_iter(rows.rows().into_iter().map(|row| (row[along], row[column])));
        let pieces = points.chunk_by(|a, b| b.0 >= a.0 && a.1.is_finite() && b.1.is_finite());
        let label = |piece: usize| if piece == 0 && columns.len() > 1 { &names[column][..] } else { "" };
        let pieces = pieces.filter(|piece| piece[0].1.is_finite()).enumerate();
        Vec::from_iter(pieces.map(|(k, piece)| Curve::line(label(k), piece.to_vec()).style(style)))
    };
    columns.iter().enumerate().flat_map(of_column).collect()
}

/// Plots the pressure, the shear stress along the wall, and each scalar with its flux, against the arc length.
pub(super) fn plot_wall(path: &Path, name: &str, names: &[String], rows: &Array2<f64>) -> Result<()> {
    let mut rows = rows.clone();
    // The tangent is `(-ny, nx)`.
    rows.rows_mut().into_iter().for_each(|mut row| row[6] = row[3] * row[7] - row[4] * row[6]);
    let chart = |column: usize| {
        let label = if column == 6 { "shear stress along the arc" } else { &names[column] };
        Chart::new(name, "arc length", label).with(curves(names, &rows, 2, &[column]))
    };
    let charts = Vec::from_iter([5, 6].into_iter().chain(8..names.len()).take(MAX_SCALARS).map(chart));
    plot::save(path, 2, &charts)
}

/// Plots the velocity and each other column against the distance, or against the coordinate of a line along an axis.
pub(super) fn plot_line(
    path: &Path,
    line: &Line,
    dim: usize,
    names: &[String],
    rows: &Array2<f64>,
) -> Result<()> {
    let [from, to] = line.ends;
    let along = match Vec::from_iter((0..dim).filter(|&c| from[c] != to[c]))[..] {
        [axis] if from[axis] < to[axis] => 1 + axis,
        _ => 0,
    };
    let chart = |label: &str, columns: &[usize]| {
        Chart::new(&line.name, &names[along], label).with(curves(names, rows, along, columns))
    };
    let mut charts = vec![chart("velocity", &Vec::from_iter(1 + dim..=2 * dim))];
    charts
        .extend((1 + 2 * dim..names.len()).take(MAX_SCALARS).map(|column| chart(&names[column], &[column])));
    plot::save(path, if charts.len() == 4 { 2 } else { 3 }, &charts)
}

fn plot_spectrum(out: &Path, spectrum: &[(f64, f64)]) -> Result<()> {
    let chart = Chart::new("energy spectrum", "wave number", "energy in the shell").log_x().log_y();
    plot::save(out.join(SPECTRUM[1]), 1, &[chart.with([Curve::line("", spectrum.iter().copied())])])
}
