//! The files of `output.walls` and `output.lines`.

use super::files::{ResultsFolder, is_wall_or_line};
use crate::case::tables::formula_outputs::{FormulaOutputs, Line};
use crate::diagnostics::walls::Wall;
use crate::mesh::{distance, format_point};
use crate::output::{vtk, write_csv};
use crate::{Case, Error, Probes, Result, Simulation};
use ndarray::{Array2, Axis, concatenate};
use std::path::Path;

/// Writes columns of numbers. NaN is an empty cell.
fn write_table(path: &Path, names: &[String], rows: &Array2<f64>) -> Result<()> {
    let cell = |value: &f64| if value.is_finite() { format!("{:?}", value + 0.0) } else { String::new() };
    write_csv(
        path,
        [names.to_vec()].into_iter().chain(rows.rows().into_iter().map(|row| row.iter().map(cell).collect())),
    )
}

/// The distance along a line, the position, every field and each of `output.fields`, with the names of those columns.
fn line_table(simulation: &Simulation, outputs: &FormulaOutputs, line: &Line) -> (Vec<String>, Array2<f64>) {
    let (space, fields, points) = (simulation.space(), simulation.fields().outputs(), line.points());
    let probes = Probes::masked(simulation, &points);
    let mut names =
        Vec::from_iter(["distance", "x", "y", "z"][..=space.dim].iter().map(|&name| name.to_owned()));
    names.extend(
        fields
            .iter()
            .flat_map(|field| field.symbols)
            .chain(outputs.fields.iter().map(|(name, _)| name))
            .cloned(),
    );
    let place =
        |(k, c): (usize, usize)| if c == 0 { distance(points[k], points[0]) } else { points[k][c - 1] };
    let mut parts =
        vec![Array2::from_shape_fn((points.len(), 1 + space.dim), place), probes.table(space, &fields)];
    parts.extend(
        outputs.fields.iter().map(|(_, output)| probes.evaluate(simulation, output).insert_axis(Axis(1))),
    );
    (
        names,
        concatenate(Axis(1), &Vec::from_iter(parts.iter().map(|part| part.view())))
            .expect("each has a row for each point"),
    )
}

impl Case {
    /// Refuses a line that has no point in the domain.
    pub(in crate::case) fn check_lines(&self, simulation: &Simulation) -> Result<()> {
        self.output.formulas.lines.iter().try_for_each(|line| {
            let samples = Probes::masked(simulation, &line.points()).sample(simulation);
            let [from, to] = line.ends.map(|end| format_point(&end[..self.mesh().dim()]));
            match samples.iter().all(|sample| sample.pressure.is_nan()) {
                true => {
                    Err(line.origin.error(format!("the line from {from} to {to} lies outside the domain")))
                }
                false => Ok(()),
            }
        })
    }
}

/// A warning on each of `output.fields` that is not finite at a node.
pub(super) fn field_warnings(case: &Case, simulation: &Simulation) -> Vec<String> {
    let (space, outputs) = (simulation.space(), case.formula_outputs(simulation));
    let faults = outputs.fields.iter().filter_map(|(_, output)| {
        let node = output.at_nodes(simulation.view()).iter().position(|value| !value.is_finite());
        let fault = node.map(|node| {
            format!("the field is not finite at {}", format_point(&space.points[node][..space.dim]))
        });
        space
            .agree(fault.map_or(Ok(()), |fault| Err(Error::Input(output.function.describe(fault, 0.0)))))
            .err()
    });
    faults.map(|fault| fault.to_string()).collect()
}

/// Writes the files of the last state, in place of those of a run that this one continues. One that cannot be written does
/// not stop the others.
pub(super) fn write(case: &Case, simulation: &Simulation, results: &ResultsFolder) -> Result<()> {
    let (outputs, space, time) = (case.formula_outputs(simulation), simulation.space(), simulation.time());
    let mut attempts = vec![case.ranks.on_leader(|| results.clear(is_wall_or_line))];
    for own in &outputs.walls {
        let (wall, path) = (Wall::new(simulation.view(), &own.boundaries), results.path(&own.stem));
        attempts.push(case.ranks.on_leader(|| {
            if space.dim == 3 {
                return vtk::write_wall(space, time, &wall, &path.with_extension("vtu"));
            }
            let (names, rows) = wall.table();
            write_table(&path.with_extension("csv"), &names, &rows)?;
            #[cfg(feature = "plots")]
            super::plots::plot_wall(&path.with_extension("png"), &own.name, &names, &rows)?;
            Ok(())
        }));
    }
    for line in &outputs.lines {
        let ((names, rows), path) = (line_table(simulation, &outputs, line), results.path(&line.stem));
        attempts.push(case.ranks.on_leader(|| {
            write_table(&path.with_extension("csv"), &names, &rows)?;
            #[cfg(feature = "plots")]
            super::plots::plot_line(&path.with_extension("png"), line, space.dim, &names, &rows)?;
            Ok(())
        }));
    }
    attempts.into_iter().collect()
}
