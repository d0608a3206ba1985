//! The coarse problem by a cycle of algebraic multigrid. A rank holds only the rows of its own vertices.

use super::element::{Element, elements, pairs};
use super::{Method, Problem};
use crate::space::{Space, Vertices};
use crate::sys::hypre::{Amg, rows_before};
use crate::{Error, Result};

pub(super) struct Multigrid {
    vertices: Vertices,
    /// The row of each vertex in the global matrix.
    rows: Vec<i32>,
    first_row: i32,
    /// Dropped after the first set-up, unless the coefficients can change.
    elements: Vec<Element>,
    varies: bool,
    /// `None` before the set-up, and for a problem without unknowns.
    amg: Option<Amg>,
}

impl Multigrid {
    pub fn new(space: &Space, Problem { is_open, closed, varies }: Problem) -> Result<Self> {
        let vertices = Vertices::new(space, is_open);
        if space.sum([vertices.owned as f64])[0] > f64::from(i32::MAX) {
            return Err(Error::Mesh(
                "the mesh has more vertices than hypre's indices of 32 bits can count".into(),
            ));
        }
        let first_row = rows_before(vertices.owned as i32);
        let mut rows = Vec::from_iter((first_row..).take(vertices.count).map(f64::from));
        vertices.share(&mut rows);
        let (rows, elements) =
            (rows.into_iter().map(|row| row as i32).collect(), elements(space, closed, &space.elements));
        Ok(Self { vertices, rows, first_row, elements, varies, amg: None })
    }
}

impl Method for Multigrid {
    fn unknowns(&self) -> &[Option<u32>] {
        &self.vertices.of_corner
    }

    fn stored_unknowns(&self) -> usize {
        self.vertices.count
    }

    fn owned_rows(&self) -> usize {
        self.vertices.owned
    }

    fn factorize(&mut self, space: &Space, weights: Option<&[f64]>, shift: f64) -> Result<()> {
        let mut entries = Vec::new();
        for (k, (element, unknowns)) in
            self.elements.iter().zip(self.unknowns().chunks(1 << space.dim)).enumerate()
        {
            let weight = weights.map_or(1.0, |weights| weights[k]);
            entries.extend(pairs(unknowns).map(|(corners, entry)| {
                (entry.map(|unknown| self.rows[unknown as usize]), element.entry(corners, weight, shift))
            }));
        }
        if !self.varies {
            self.elements = Vec::new();
        }
        self.amg = None;
        if space.ranks.any(!entries.is_empty()) {
            let rows = self.first_row..self.first_row + self.vertices.owned as i32;
            self.amg = Some(space.agree(Amg::new(rows, entries))?);
        }
        Ok(())
    }

    fn solve(&mut self, _: &Space, values: &mut [f64]) {
        self.vertices.join(values);
        if let Some(amg) = &mut self.amg {
            amg.cycle(&mut values[..self.vertices.owned]);
        }
        self.vertices.share(values);
    }
}
