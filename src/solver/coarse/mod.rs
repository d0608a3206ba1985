//! The coarse problem of the Schwarz preconditioners: multilinear elements on the mesh's vertices, and modes along its
//! long edges.
//!
//! No other matrix is assembled.

mod cells;
mod cholesky;
mod direct;
mod element;
#[cfg(feature = "hypre")]
mod multigrid;
mod transfer;

use super::fdm::{Line, eigenpairs, submatrix};
use crate::kernel::{Aligned, LANES, Lanes, cleared, multiply};
use crate::operator::{Geometry, Operators};
use crate::space::{Nodes, Space};
use crate::{Error, Result};
use cells::Cells;
use direct::Direct;
use ndarray::{Array2, aview1, s};
use transfer::Transfer;

/// How the coarse problem of [`Preconditioner::Schwarz`](crate::Preconditioner::Schwarz) is solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CoarseSolver {
    /// The faster one that applies.
    #[default]
    Auto,
    /// By a Cholesky factor, of which every rank holds all.
    Direct,
    /// By hypre's BoomerAMG, with the rows spread over the ranks. It needs the `hypre` feature, and `mpirun`.
    Amg,
}

impl CoarseSolver {
    pub(crate) const ALL: [Self; 3] = [Self::Auto, Self::Direct, Self::Amg];

    /// The name in case files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Direct => "direct",
            Self::Amg => "amg",
        }
    }

    /// Replaces `Auto` by its choice, and refuses a choice that does not apply.
    pub(crate) fn resolve(self, space: &Space) -> Result<Self> {
        let lack = match space.ranks.is_mpi() {
            _ if !cfg!(feature = "hypre") => Some("a build with `--features hypre`"),
            false => Some("MPI; start the run with mpirun, even on one rank"),
            true => None,
        };
        match (self, lack) {
            (Self::Auto, None) if super::choice::multigrid_pays(space) => Ok(Self::Amg),
            (Self::Auto, _) => Ok(Self::Direct),
            (Self::Amg, Some(lack)) => Err(Error::Input(format!("the coarse solver amg needs {lack}"))),
            (chosen, _) => Ok(chosen),
        }
    }
}

/// The unknowns and the null space of a coarse problem.
#[derive(Clone, Copy)]
struct Problem<'a> {
    cells: &'a Cells,
    /// The eigenvalues of the modes on the reference interval.
    eigenvalues: &'a [f64],
    /// Whether each region has only Neumann conditions, so that the constant is in the null space.
    closed: &'a [bool],
    /// Whether the coefficients can change.
    varies: bool,
}

/// A solver of the coarse problem.
trait Method: Send + Sync {
    /// The index of the unknown at each corner of this rank's cells, if it has one. Shape: `[cell][corner]`.
    fn unknowns(&self) -> &[Option<u32>];

    /// The number of unknowns that this rank stores.
    fn stored_unknowns(&self) -> usize;

    /// The number of matrix rows that this rank holds.
    fn owned_rows(&self) -> usize;

    /// Assembles and factorises `K + shift · M`, with any `weights` on the stiffness of this rank's elements.
    fn factorize(&mut self, space: &Space, weights: Option<&[f64]>, shift: f64) -> Result<()>;

    /// Replaces this rank's share of the right-hand side by the solution.
    fn solve(&mut self, space: &Space, values: &mut [f64]);
}

pub(super) struct Coarse {
    transfer: Transfer,
    /// The coefficients of this rank's elements. Shape: `[batch][coefficient][lane]`.
    coefficients: Vec<f64>,
    /// Each coefficient that has an unknown: its place, that unknown, and the sign between the two.
    links: Vec<(u32, u32, f32)>,
    values: Vec<f64>,
    /// For a continuous field, one over the number of elements that share a node. Shape: `[batch][point]`.
    shares: Aligned,
    solver: CoarseSolver,
    method: Box<dyn Method>,
}

impl Coarse {
    /// The pressure's coarse problem, ready to solve. With unequal densities it can be [factorised](Self::factorize) again.
    pub fn of_pressure(operators: &Operators, solver: CoarseSolver) -> Result<Self> {
        let (geometry, space) = (&operators.geometry, operators.space());
        let is_open =
            |element: usize, face: usize| operators.constraints.is_open(space.mesh.links(element)[face]);
        let varies = operators.density().is_some();
        let mut coarse = Self::new(geometry, Nodes::Pressure, &is_open, &operators.closed, varies, solver)?;
        coarse.factorize(space, None, 0.0).map(|()| coarse)
    }

    /// The coarse problem of one component of a continuous field. It must be [factorised](Self::factorize) with a positive
    /// shift. `is_dirichlet` takes an element and a face.
    pub fn of_field(
        geometry: &Geometry,
        is_dirichlet: &dyn Fn(usize, usize) -> bool,
        solver: CoarseSolver,
    ) -> Result<Self> {
        let (space, points) = (&geometry.space, geometry.space.element_nodes());
        let mut multiplicity = vec![0.0; space.nodes()];
        let nodes = |element: usize| space.restriction.element(element);
        (0..space.elements.len()).flat_map(nodes).for_each(|node| multiplicity[node] += 1.0);
        space.sum_shared(&mut multiplicity);
        let mut shares = Aligned::zeros(space.forms.len() * points);
        for element in 0..space.elements.len() {
            let own = shares[element / LANES * points..].iter_mut().zip(nodes(element));
            own.for_each(|(lanes, node)| lanes[element % LANES] = f64::recip(multiplicity[node]));
        }
        let closed = vec![false; space.regions.count()];
        Ok(Self { shares, ..Self::new(geometry, Nodes::Velocity, is_dirichlet, &closed, true, solver)? })
    }

    fn new(
        geometry: &Geometry,
        nodes: Nodes,
        is_dirichlet: &dyn Fn(usize, usize) -> bool,
        closed: &[bool],
        varies: bool,
        solver: CoarseSolver,
    ) -> Result<Self> {
        let (space, (eigenvalues, modes)) = (&geometry.space, edge_modes(geometry, nodes)?);
        let (solver, cells) = (solver.resolve(space)?, &Cells::new(space, is_dirichlet, &eigenvalues));
        let problem = Problem { cells, eigenvalues: &eigenvalues, closed, varies };
        let method: Box<dyn Method> = match solver {
            #[cfg(feature = "hypre")]
            CoarseSolver::Amg => Box::new(multigrid::Multigrid::new(space, problem)?),
            _ => Box::new(Direct::new(space, problem)?),
        };
        let own = || cells.own(space).map(|(local, place)| (local, cells.list[place]));
        let transfer = Transfer::new(space, &nodes.rule(space.degree).nodes, modes, own());
        let mut links = Vec::new();
        for ((local, cell), unknowns) in own().zip(method.unknowns().chunks(1 << space.dim)) {
            links.extend(
                unknowns
                    .iter()
                    .enumerate()
                    .filter_map(|(corner, &unknown)| {
                        unknown.map(|unknown| (transfer.place(local, cell, corner), unknown))
                    })
                    .map(|((place, sign), unknown)| (place as u32, unknown, sign as f32)),
            );
        }
        links.sort_unstable_by_key(|link| link.0);
        let (coefficients, values) =
            (vec![0.0; space.forms.len() * transfer.width * LANES], vec![0.0; method.stored_unknowns()]);
        Ok(Self { transfer, coefficients, links, values, shares: Aligned::default(), solver, method })
    }

    /// The solver in use, and the number of matrix rows that this rank holds.
    pub fn share(&self) -> (CoarseSolver, usize) {
        (self.solver, self.method.owned_rows())
    }

    /// Assembles and factorises `K + shift · M`, with any `weights` on the stiffness of this rank's elements.
    pub fn factorize(&mut self, space: &Space, weights: Option<&[f64]>, shift: f64) -> Result<()> {
        self.method.factorize(space, weights, shift)
    }

    /// Replaces the right-hand side in the coefficients by the solution.
    fn solve(&mut self, space: &Space) {
        let Self { coefficients, links, values, method, .. } = self;
        values.fill(0.0);
        for &(place, unknown, sign) in &*links {
            values[unknown as usize] += f64::from(sign) * coefficients[place as usize];
        }
        method.solve(space, values);
        coefficients.fill(0.0);
        for &(place, unknown, sign) in &*links {
            coefficients[place as usize] = f64::from(sign) * values[unknown as usize];
        }
    }

    fn of_batch(&self, batch: usize) -> &[Lanes] {
        &self.coefficients.as_chunks().0[batch * self.transfer.width..][..self.transfer.width]
    }

    /// Restricts a pressure's `residual`, solves the coarse problem, and interpolates into `output`.
    pub fn solve_for_pressure(&mut self, space: &Space, residual: &[f64], output: &mut [f64]) {
        let sizes = [self.transfer.work_size()];
        space.restriction.for_batches(&mut self.coefficients, sizes, |batch, [work], coefficients| {
            self.transfer.restrict(batch, space.pressure_batch(residual, batch), coefficients, work);
            []
        });
        self.solve(space);
        space.restriction.for_batches(output, sizes, |batch, [work], output| {
            self.transfer.prolong(batch, self.of_batch(batch), output, work);
            []
        });
    }

    /// The same for one component of a continuous field.
    pub fn solve_for_field(&mut self, space: &Space, residual: &[f64], output: &mut [f64]) {
        let points = space.element_nodes();
        let (sizes, shares) =
            ([points, self.transfer.work_size()], |batch: usize| batch * points..(batch + 1) * points);
        space.restriction.for_batches(
            &mut self.coefficients,
            sizes,
            |batch, [values, work], coefficients| {
                space.restriction.gather_scaled(batch, residual, 0, &self.shares[shares(batch)], values);
                self.transfer.restrict(batch, values, coefficients, work);
                []
            },
        );
        self.solve(space);
        space.assemble_onto(output, cleared, sizes, |batch, [values, work], scatter| {
            self.transfer.prolong(batch, self.of_batch(batch), values, work);
            multiply(&self.shares[shares(batch)], values);
            scatter.add(0, values);
            []
        });
    }
}

/// The eigenvalues and the modes along an edge, with a row for each mode: those of the reference interval between two of
/// its like, among the functions that are zero outside it. Each has the norm 1.
fn edge_modes(geometry: &Geometry, nodes: Nodes) -> Result<(Vec<f64>, Array2<f64>)> {
    let (line, degree) = (Line::new(geometry, [2.0; 3].into_iter(), false), geometry.space.degree);
    let count = degree - 1;
    let [stiffness, mass] = match nodes {
        Nodes::Pressure => [true, false]
            .map(|along| submatrix(line.pressure_factor(along, [true; 2]), 3 * count, count..2 * count)),
        Nodes::Velocity => [
            submatrix(line.stiffness(), line.mass.len(), degree + 1..2 * degree),
            Array2::from_diag(&aview1(&line.mass[degree + 1..2 * degree])),
        ],
    };
    let ((eigenvalues, vectors), side) = (eigenpairs(stiffness.view(), mass.view())?, nodes.side(degree));
    let mut modes = Array2::zeros([count, side]);
    modes.slice_mut(s![.., (side - count) / 2..(side + count) / 2]).assign(&vectors.t());
    Ok((eigenvalues, modes))
}
