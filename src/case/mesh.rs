//! The `[mesh]` table.

use super::document::{Node, Value};
use super::scope::Scope;
use super::{examples, memory};
use crate::{BoxMesh, DEGREES, Mesh, Result};
use std::path::{Path, PathBuf};

/// The mesh, its degree, and the full path of its file if it has one. Paths are relative to `folder`.
pub(super) fn read(table: &Node, scope: &Scope, folder: &Path) -> Result<(Mesh, usize, Option<PathBuf>)> {
    let [degree, file, periodic, min, max, elements, stretch] =
        table.keys(["degree", "file", "periodic", "min", "max", "elements", "stretch"])?;
    let degree = scope.whole(table.require("degree", degree)?, *DEGREES.start(), *DEGREES.end())?;
    let periodic = periodic.map_or(Ok(&[][..]), Node::list)?;
    if let Some(file) = file {
        if let Some(extra) = [min, max, elements, stretch].into_iter().flatten().next() {
            return Err(extra.origin.error("this key describes a box, and does not go with mesh.file"));
        }
        let (mesh, path) = read_file(file, periodic, folder)?;
        memory::require(memory::estimate(mesh.dim(), mesh.element_count() as f64, degree, false))
            .map_err(|error| file.origin.blame(error))?;
        return Ok((mesh, degree, path));
    }
    let (min, max, elements) =
        (table.require("min", min)?, table.require("max", max)?, table.require("elements", elements)?);
    let dim = min.list()?.len();
    if !(2..=3).contains(&dim) {
        return Err(min.origin.error(format!("expected 2 components (2D) or 3 (3D), but found {dim}")));
    }
    let counts = elements
        .components(dim)?
        .iter()
        .map(|count| scope.whole(count, 1, u32::MAX as usize))
        .collect::<Result<Vec<_>>>()?;
    let need = memory::estimate(dim, counts.iter().map(|&count| count as f64).product(), degree, true);
    memory::require(need).map_err(|error| elements.origin.blame(error))?;
    let share = |node: &Node| scope.within(node, "from 0 to 1", |s| (0.0..=1.0).contains(&s));
    let stretch = match stretch {
        Some(node @ Node { value: Value::List(_), .. }) => {
            node.components(dim)?.iter().map(share).collect::<Result<_>>()?
        }
        other => vec![other.map_or(Ok(0.0), share)?; dim],
    };
    let mut joined = vec![false; dim];
    for axis in periodic {
        joined[axis.choice("axis", &["x", "y", "z"][..dim])?] = true;
    }
    let mesh = BoxMesh::new(&scope.numbers(min, dim)?, &scope.numbers(max, dim)?, &counts)
        .stretch(&stretch)
        .periodic(&joined)
        .build();
    Ok((mesh.map_err(|error| max.origin.blame(error))?, degree, None))
}

fn read_file(file: &Node, periodic: &[Node], folder: &Path) -> Result<(Mesh, Option<PathBuf>)> {
    let pair = |node: &Node| match node.list() {
        Ok([first, second]) => Ok([first.name()?, second.name()?]),
        _ => Err(node.expected("a pair of boundary names, as in periodic = [[\"left\", \"right\"]]")),
    };
    let pairs = periodic.iter().map(pair).collect::<Result<Vec<_>>>()?;
    let pairs: Vec<[&str; 2]> = pairs.iter().map(|pair| pair.each_ref().map(String::as_str)).collect();
    let name = file.name()?;
    let loaded = match examples::mesh(&name) {
        Some(bytes) => bytes.and_then(|bytes| Mesh::parse_gmsh(bytes, &pairs)).map(|mesh| (mesh, None)),
        None => Mesh::read_gmsh(folder.join(&name), &pairs)
            .map(|mesh| (mesh, std::path::absolute(folder.join(&name)).ok())),
    };
    loaded.map_err(|error| {
        periodic
            .first()
            .filter(|_| error.to_string().contains("periodic side"))
            .unwrap_or(file)
            .origin
            .blame(error)
    })
}
