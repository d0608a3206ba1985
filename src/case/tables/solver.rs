//! The `[solver]` table.

use crate::case::document::{Node, Scope};
use crate::{CoarseSolver, Error, Preconditioner, Result, Settings};

pub(crate) fn read(table: &Node, scope: &Scope, settings: &mut Settings) -> Result<()> {
    let [preconditioner, tolerance, iterations, projection, coarse] =
        table.keys(["preconditioner", "tolerance", "max_iterations", "projection", "coarse"])?;
    if let Some(node) = coarse {
        let all = CoarseSolver::ALL;
        settings.coarse = all[node.choice("coarse solver", &all.map(CoarseSolver::name))?];
    }
    if let Some(node) = preconditioner {
        let all = Preconditioner::ALL;
        settings.preconditioner = all[node.choice("preconditioner", &all.map(Preconditioner::name))?];
    }
    if let Some(node) = tolerance {
        let ((range, words), is_auto) = (Settings::TOLERANCES, scope.is_auto(node));
        settings.auto_tolerance = Some(is_auto);
        if !is_auto {
            settings.tolerance = scope
                .within(node, words, |tolerance| range.contains(&tolerance))
                .map_err(|error| Error::Input(format!("{error}; it may also be \"auto\"")))?;
        }
    }
    settings.max_iterations =
        iterations.map_or(Ok(settings.max_iterations), |node| scope.integer(node, 1, 1_000_000_000))?;
    settings.projection = projection.map_or(Ok(settings.projection), Node::flag)?;
    Ok(())
}
