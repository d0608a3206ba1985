//! The surface or volume cells of a file, in the regions that were asked for.

use super::sections::{Contents, Element};
use crate::basis::equispaced;
use crate::kernel::plain::split_index;
use crate::mesh::{Members, Sampler, bounds};
use crate::{Error, Point, Result, suggest};
use std::collections::{BTreeMap, HashMap};

/// Cells that are all at one order and have a positive orientation.
pub(super) struct Cells {
    pub dim: usize,
    pub order: usize,
    /// Shape: [cell][(order + 1)^dim].
    pub points: Vec<Point>,
    /// The node tag of each corner. Shape: `[cell][2^dim]`.
    pub corners: Vec<u64>,
    /// The diagonal of the cells' bounding box.
    pub extent: f64,
}

/// Each cell of a file once, with its physical groups.
pub(super) struct Selection<'a> {
    contents: &'a Contents,
    dim: usize,
    cells: Vec<(&'a Element, Members)>,
    /// Whether some of the file's cells have been left out.
    pub is_partial: bool,
}

impl<'a> Selection<'a> {
    pub fn all(contents: &'a Contents) -> Result<Self> {
        let dim = contents.elements.iter().map(|element| element.kind.dim).max().unwrap_or(0);
        if dim < 2 {
            return Err(Error::Mesh(
                "the file has no surface or volume cells. Mesh with `gmsh -2` or `gmsh -3`, and if there are physical \
                 groups, add a Physical Surface or Physical Volume for the fluid, since Gmsh saves only what is in a group"
                    .into(),
            ));
        }
        // Version 2.2 repeats a cell for each of its physical groups.
        let (mut places, mut cells) = (HashMap::new(), Vec::new());
        for cell in contents.elements.iter().filter(|cell| cell.kind.dim == dim) {
            let place = *places.entry(&cell.nodes).or_insert_with(|| {
                cells.push((cell, Members::new()));
                cells.len() - 1
            });
            cells[place].1.extend(&cell.groups);
        }
        Ok(Self { contents, dim, cells, is_partial: false })
    }

    /// Keeps the cells in any of these regions, or all of them if none is named.
    pub fn keep(&mut self, regions: &[String]) -> Result<()> {
        let (groups, mut chosen) = (self.contents.groups(self.dim, self.members()), Members::new());
        for name in regions {
            let found = groups.find(name).map_err(Error::Mesh)?;
            if found.is_empty() {
                let advice = suggest::suggest(name, &groups.labels());
                return Err(Error::Mesh(format!("unknown region `{name}`; {advice}")));
            }
            chosen.extend(found);
        }
        let before = self.cells.len();
        self.cells.retain(|(_, members)| regions.is_empty() || !members.is_disjoint(&chosen));
        self.is_partial = self.cells.len() < before;
        Ok(())
    }

    fn members(&self) -> impl Iterator<Item = &Members> {
        self.cells.iter().map(|(_, members)| members)
    }

    /// The name of each distinct set of regions, with its number of cells.
    pub fn regions(&self) -> Vec<(String, usize)> {
        let (groups, mut counts) = (self.contents.groups(self.dim, self.members()), BTreeMap::new());
        self.members().for_each(|members| *counts.entry(members).or_insert(0) += 1);
        counts.into_iter().map(|(members, count)| (groups.joint_label(members), count)).collect()
    }
}

impl Cells {
    pub fn new(selection: &Selection) -> Result<Self> {
        let (contents, dim) = (selection.contents, selection.dim);
        let cells: Vec<&Element> = selection.cells.iter().map(|&(cell, _)| cell).collect();
        let order = cells.iter().map(|cell| cell.kind.order).max().unwrap_or(1);
        let mut this = Self { dim, order, points: Vec::new(), corners: Vec::new(), extent: 0.0 };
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
        let [low, high] = bounds(&this.points);
        this.extent = crate::mesh::distance(low, high);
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

    /// The nodes of one cell.
    pub fn shape(&self, cell: usize) -> &[Point] {
        let count = (self.order + 1).pow(self.dim as u32);
        &self.points[cell * count..][..count]
    }

    pub fn corner_point(&self, cell: usize, corner: usize) -> Point {
        self.shape(cell)[corner_node(corner, self.order)]
    }
}

/// The index of a corner among the nodes of an element of this order.
fn corner_node(corner: usize, order: usize) -> usize {
    split_index(corner, 2).iter().rev().fold(0, |node, bit| node * (order + 1) + bit * order)
}
