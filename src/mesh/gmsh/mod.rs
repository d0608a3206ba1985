//! Meshes from Gmsh files.

mod cursor;
mod faces;
mod kinds;
mod periodic;
mod sections;

use super::{Mesh, Sampler, Shape, bounds};
use crate::basis::equispaced;
use crate::kernel::plain::split_index;
use crate::{Error, Point, Result, text};
use faces::Faces;
use sections::Contents;
use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

impl Mesh {
    /// Reads a Gmsh file of version 2.2 or 4.1, in ASCII or binary. `docs/meshes.md` has the details.
    ///
    /// It joins the sides that the file's `$Periodic` section lists, and each pair of names in `periodic`.
    pub fn read_gmsh(path: impl AsRef<Path>, periodic: &[[&str; 2]]) -> Result<Self> {
        let path = path.as_ref();
        let bytes = std::fs::read(path)
            .map_err(|error| Error::Mesh(format!("cannot read the mesh {}: {error}", path.display())))?;
        Self::parse_gmsh(&bytes, periodic)
            .map_err(|error| Error::Mesh(format!("{}: {error}", path.display())))
    }

    /// As [`Self::read_gmsh`], from the bytes of a file.
    pub fn parse_gmsh(bytes: &[u8], periodic: &[[&str; 2]]) -> Result<Self> {
        let is_binary = bytes[..bytes.len().min(64)].windows(3).any(|window| window == b"\0\0\0");
        let contents = match !is_binary && (text::wide_encoding(bytes).is_some() || !bytes.contains(&b'\n')) {
            true => sections::parse(text::decode(bytes).as_bytes()),
            false => sections::parse(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes)),
        }?;
        let cells = Cells::new(&contents)?;
        let mut faces = Faces::new(&contents, &cells)?;
        faces.join_listed(&contents)?;
        for &pair in periodic {
            faces.join_named(pair)?;
        }
        let (links, names) = faces.finish();
        let Cells { dim, order, points, .. } = cells;
        let mesh = Self {
            dim,
            shape: Arc::new(Shape::Cells { order, points }),
            map: None,
            links: links.into(),
            names,
        };
        mesh.validate(order)?;
        Ok(mesh)
    }
}

/// The file's surface or volume cells, all at one order and with a positive orientation.
struct Cells {
    dim: usize,
    order: usize,
    /// Shape: [cell][(order + 1)^dim].
    points: Vec<Point>,
    /// The node tag of each corner. Shape: [cell][2^dim].
    corners: Vec<u64>,
}

impl Cells {
    fn new(contents: &Contents) -> Result<Self> {
        let dim = contents.elements.iter().map(|element| element.kind.dim).max().unwrap_or(0);
        if dim < 2 {
            return Err(Error::Mesh(
                "the file has no surface or volume cells. Mesh with `gmsh -2` or `gmsh -3`, and if there are physical \
                 groups, add a Physical Surface or Physical Volume for the fluid, since Gmsh saves only what is in a group"
                    .into(),
            ));
        }
        // Version 2.2 repeats a cell for each of its physical groups.
        let mut seen = HashSet::new();
        let cells: Vec<_> = contents
            .elements
            .iter()
            .filter(|cell| cell.kind.dim == dim && seen.insert(&cell.nodes))
            .collect();
        let order = cells.iter().map(|cell| cell.kind.order).max().unwrap_or(1);
        let mut this = Self { dim, order, points: Vec::new(), corners: Vec::new() };
        for cells in cells.chunk_by(|a, b| a.kind == b.kind) {
            let kind = cells[0].kind;
            let (places, side) = (kind.places(), kind.order + 1);
            let raise = Sampler::new(dim, &equispaced(side), &equispaced(order + 1));
            for cell in cells {
                let (mut points, mut tags) =
                    (vec![[0.0; 3]; side.pow(dim as u32)], vec![0; side.pow(dim as u32)]);
                for (&place, &tag) in places.iter().zip(&cell.nodes) {
                    let missing = || {
                        Error::Mesh(format!(
                            "element {} uses node {tag}, which $Nodes does not list",
                            cell.tag
                        ))
                    };
                    (points[place], tags[place]) = (*contents.nodes.get(&tag).ok_or_else(missing)?, tag);
                }
                kind.fill(&mut points);
                this.points.extend(if kind.order == order { points } else { raise.points(&points) });
                this.corners.extend((0..1 << dim).map(|corner| tags[corner_node(corner, kind.order)]));
            }
        }
        this.flatten()?;
        this.orient();
        Ok(this)
    }

    /// Moves a 2D mesh to the plane z = 0.
    fn flatten(&mut self) -> Result<()> {
        let [low, high] = bounds(&self.points);
        if self.dim == 2 && high[2] - low[2] > 1e-9 * (high[0] - low[0]).max(high[1] - low[1]) {
            return Err(Error::Mesh(
                "the file has no volume cells, and its surface cells do not lie in a plane of constant z. For 2D, mesh \
                 in the x-y plane; for 3D, mesh with `gmsh -3` and add a Physical Volume"
                    .into(),
            ));
        }
        self.points.iter_mut().for_each(|point| point[self.dim..].fill(0.0));
        Ok(())
    }

    /// Mirrors the first axis of clockwise or left-handed cells.
    fn orient(&mut self) {
        let side = self.order + 1;
        let sampler = Sampler::new(self.dim, &equispaced(side), &[-0.5, 0.5]);
        for (points, corners) in
            self.points.chunks_mut(side.pow(self.dim as u32)).zip(self.corners.chunks_mut(1 << self.dim))
        {
            if sampler.jacobians(points).iter().map(|jacobian| jacobian.determinant).sum::<f64>() < 0.0 {
                points.chunks_mut(side).for_each(<[_]>::reverse);
                corners.chunks_mut(2).for_each(<[_]>::reverse);
            }
        }
    }

    fn corner_point(&self, cell: usize, corner: usize) -> Point {
        self.points[cell * (self.order + 1).pow(self.dim as u32) + corner_node(corner, self.order)]
    }
}

/// The index of a corner among the nodes of an element of this order.
fn corner_node(corner: usize, order: usize) -> usize {
    split_index(corner, 2).iter().rev().fold(0, |node, bit| node * (order + 1) + bit * order)
}
