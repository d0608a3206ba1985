//! The keys of `[output]` for walls, integrals, lines and further fields.

use super::physics::Support;
use crate::case::document::{Formulas, Node, Origin, Reads, Scope, Value};
use crate::diagnostics::functions::Output;
use crate::{Mesh, Point, Result, text};

/// The points of a line, unless it gives their number, and the most that it may have.
const POINTS: [usize; 2] = [201, 100_000];

/// The names that field files and lines have for other things. The scalars and the magnetic field have theirs too.
const TAKEN: &str = "velocity pressure vorticity current phase underresolution distance x y z u v w p";

#[derive(Clone, Default)]
pub(crate) struct FormulaOutputs {
    pub walls: Vec<Wall>,
    pub integrals: Vec<Integral>,
    pub lines: Vec<Line>,
    pub fields: Vec<(String, Output)>,
    /// The formulas of the integrals and the fields, with where each is evaluated.
    pub sources: Vec<(Formulas, Support)>,
}

#[derive(Clone)]
pub(crate) struct Wall {
    pub name: String,
    /// The name of its files, without an extension.
    pub stem: String,
    pub boundaries: Vec<usize>,
}

#[derive(Clone)]
pub(crate) struct Integral {
    pub name: String,
    pub integrand: Output,
    /// The boundaries that it is taken over, unless it is over the domain.
    pub over: Option<Vec<usize>>,
    /// The integrand as it was written, with a checksum of the faces.
    pub meaning: String,
}

#[derive(Clone)]
pub(crate) struct Line {
    pub name: String,
    pub stem: String,
    pub origin: Origin,
    pub ends: [Point; 2],
    pub points: usize,
}

impl Line {
    pub fn points(&self) -> Vec<Point> {
        let [from, to] = self.ends;
        let at = |share: f64| {
            [0, 1, 2].map(|c| if share == 1.0 { to[c] } else { from[c] + share * (to[c] - from[c]) })
        };
        (0..self.points).map(|k| at(k as f64 / (self.points - 1) as f64)).collect()
    }
}

/// A name as a part of a file's. It refuses one that gives the same file as an earlier one, in any letter case.
fn stem<'a>(
    prefix: &str,
    name: &str,
    origin: &Origin,
    mut earlier: impl Iterator<Item = &'a String>,
) -> Result<String> {
    let plain = name.trim().chars().take(50).map(|c| if c.is_alphanumeric() || c == '-' { c } else { '_' });
    let stem = format!("{prefix}_{}", String::from_iter(plain));
    match earlier.any(|other| text::same_name(other, &stem)) {
        true => Err(origin.error(format!("`{name}` would be written as {stem}, and so is an earlier entry"))),
        false => Ok(stem),
    }
}

fn entries<'a>(table: Option<&'a Node>, example: &str) -> Result<&'a [(String, Node)]> {
    let entries = table.map_or(Ok(&[][..]), |table| {
        table.entries().map_err(|_| table.expected(&format!("named entries, such as {example}")))
    })?;
    match entries.iter().find(|(name, _)| name.trim().is_empty() || name.contains(char::is_control)) {
        Some((_, node)) => Err(node.origin.error("each entry needs a printable name")),
        None => Ok(entries),
    }
}

impl FormulaOutputs {
    pub fn read(
        [walls, integrals, lines, fields]: [Option<&Node>; 4],
        scope: &Scope,
        mesh: &Mesh,
    ) -> Result<Self> {
        let boundaries =
            |node: &Node| mesh.find_boundaries(&node.name()?).map_err(|error| node.origin.blame(error));
        let mut sources = Vec::new();
        let mut output = |node: &Node, over: Option<&Vec<usize>>| {
            let field =
                scope.field(node, None, if over.is_some() { Reads::Normal } else { Reads::Outputs })?;
            let support = over.cloned().map_or(Support::VelocityNodes, Support::WholeBoundaries);
            sources.push((field.clone(), support));
            Result::<_>::Ok(Output::new(field.function(), mesh.dim(), scope.scalar_count()))
        };
        let mut this = Self::default();
        for node in walls.map_or(Ok(&[][..]), Node::list)? {
            let name = node.name()?;
            let stem = stem("wall", &name, &node.origin, this.walls.iter().map(|own| &own.stem))?;
            this.walls.push(Wall { name, stem, boundaries: boundaries(node)? });
        }
        for (name, node) in entries(integrals, "{ heat = \"T\" }")? {
            let [of, over] = if let Value::Table(_) = node.value {
                node.keys(["of", "over"])?
            } else {
                [Some(node), None]
            };
            let (of, over) = (node.require("of", of)?, over.map(boundaries).transpose()?);
            let integrand = output(of, over.as_ref())?;
            let faces = over.as_ref().map(|own| mesh.faces_checksum(own));
            let meaning = format!("{} over {faces:?}", String::from_iter(of.name()?.split_whitespace()));
            this.integrals.push(Integral { name: name.clone(), integrand, over, meaning });
        }
        for (name, node) in entries(lines, "{ centre = { from = [0, 0], to = [0, 1] } }")? {
            let [from, to, points] = node.keys(["from", "to", "points"])?;
            let ends = [
                scope.point(node.require("from", from)?, mesh.dim())?,
                scope.point(node.require("to", to)?, mesh.dim())?,
            ];
            if ends[0] == ends[1] {
                return Err(node.origin.error("the line has no length; output.probes samples single points"));
            }
            let points = points.map_or(Ok(POINTS[0]), |node| scope.integer(node, 2, POINTS[1]))?;
            let stem = stem("line", name, &node.origin, this.lines.iter().map(|own| &own.stem))?;
            this.lines.push(Line { name: name.clone(), stem, origin: node.origin.clone(), ends, points });
        }
        for (name, node) in entries(fields, "{ swirl = \"ddx(v) - ddy(u)\" }")? {
            let is_magnetic = ["magnetic", "magnetic_x", "magnetic_y", "magnetic_z"].contains(&&name[..]);
            if TAKEN.split(' ').any(|taken| taken == name) || is_magnetic || scope.has_scalar(name) {
                return Err(node
                    .origin
                    .error(format!("the output has the name `{name}` for something else; choose another")));
            }
            this.fields.push((name.clone(), output(node, None)?));
        }
        Ok(Self { sources, ..this })
    }
}
