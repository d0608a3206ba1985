//! The coarse problem by a cycle of algebraic multigrid. A rank holds only the rows of its own unknowns.

use super::cells::EdgeMode;
use super::element::{Element, elements, pairs};
use super::{Method, Problem};
use crate::space::{Space, Subset};
use crate::sys::hypre::{Amg, rows_before};
use crate::{Error, Result};

pub(super) struct Multigrid {
    /// Each unknown has a velocity node to stand for it: its vertex, or for mode k the k-th node within its edge.
    nodes: Subset,
    /// The row of each unknown in the global matrix.
    rows: Vec<i32>,
    first_row: i32,
    /// Each cell's element on this rank, and its matrices. Dropped after the first set-up, unless the coefficients can change.
    elements: Vec<(usize, Element)>,
    varies: bool,
    /// `None` before the set-up, and for a problem without unknowns.
    amg: Option<Amg>,
}

impl Multigrid {
    pub fn new(space: &Space, problem @ Problem { cells, varies, .. }: Problem) -> Result<Self> {
        let (corners, degree) = (1 << space.dim, space.degree);
        let (locals, own): (Vec<usize>, Vec<usize>) = cells.own(space).unzip();
        let node = |k: usize| {
            let (cell, mut index) = (own[k / corners], [0, 1, 2].map(|a| ((k % corners) >> a & 1) * degree));
            if let Some(EdgeMode { axis, number, is_reversed }) = cells.list[cell].mode {
                index[axis] = if is_reversed { degree - 1 - number } else { 1 + number };
            }
            let point = index[0] + (degree + 1) * (index[1] + (degree + 1) * index[2]);
            cells.unknowns[cell * corners + k % corners]
                .map(|_| space.restriction.node(locals[k / corners], point))
        };
        let nodes = Subset::new(space, &Vec::from_iter((0..own.len() * corners).map(node)));
        if space.sum([nodes.owned as f64])[0] > f64::from(i32::MAX) {
            return Err(Error::Mesh(
                "the mesh has more vertices than hypre's indices of 32 bits can count".into(),
            ));
        }
        let first_row = rows_before(nodes.owned as i32);
        let mut rows = Vec::from_iter((first_row..).take(nodes.count).map(f64::from));
        nodes.share(&mut rows);
        let rows = rows.into_iter().map(|row| row as i32).collect();
        let elements = locals.into_iter().zip(elements(space, problem, &own)).collect();
        Ok(Self { nodes, rows, first_row, elements, varies, amg: None })
    }
}

impl Method for Multigrid {
    fn unknowns(&self) -> &[Option<u32>] {
        &self.nodes.places
    }

    fn stored_unknowns(&self) -> usize {
        self.nodes.count
    }

    fn owned_rows(&self) -> usize {
        self.nodes.owned
    }

    fn factorize(&mut self, space: &Space, weights: Option<&[f64]>, shift: f64) -> Result<()> {
        let mut entries = Vec::new();
        for ((local, element), unknowns) in self.elements.iter().zip(self.unknowns().chunks(1 << space.dim)) {
            let weight = weights.map_or(1.0, |weights| weights[*local]);
            entries.extend(pairs(unknowns).map(|(corners, entry)| {
                (entry.map(|unknown| self.rows[unknown as usize]), element.entry(corners, weight, shift))
            }));
        }
        if !self.varies {
            self.elements = Vec::new();
        }
        self.amg = None;
        if space.ranks.any(!entries.is_empty()) {
            let rows = self.first_row..self.first_row + self.nodes.owned as i32;
            self.amg = Some(space.agree(Amg::new(rows, entries))?);
        }
        Ok(())
    }

    fn solve(&mut self, _: &Space, values: &mut [f64]) {
        self.nodes.join(values);
        if let Some(amg) = &mut self.amg {
            amg.cycle(&mut values[..self.nodes.owned]);
        }
        self.nodes.share(values);
    }
}
