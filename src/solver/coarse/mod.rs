//! The coarse problem of the Schwarz preconditioners: multilinear elements on the mesh's vertices.
//!
//! No other matrix is assembled.

mod cholesky;
mod direct;
mod element;
#[cfg(feature = "hypre")]
mod multigrid;

use crate::basis::{derivative, interpolation};
use crate::kernel::{LANES, Lanes, TensorMap};
use crate::mesh::Link;
use crate::operator::Operators;
use crate::space::Space;
use crate::{Error, Result};
use direct::Direct;
use element::ENDS;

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

/// The boundary conditions and the null space of a coarse problem.
#[derive(Clone, Copy)]
struct Problem<'a> {
    /// Whether a face has a homogeneous Dirichlet condition, as the pressure has on an outflow.
    is_open: &'a dyn Fn(Link) -> bool,
    /// Whether each region has only Neumann conditions, so that the constant is in the null space.
    closed: &'a [bool],
    /// Whether the coefficients can change.
    varies: bool,
}

/// A solver of the coarse problem.
trait Method: Send + Sync {
    /// The index of the unknown at each corner of this rank's elements, if it has one. Shape: `[element][corner]`.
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
    /// The prolongation from an element's corners to its nodes, and its transpose, the restriction.
    pub up: TensorMap,
    pub down: TensorMap,
    /// The unknown at each corner of this rank's elements. Shape: `[batch][corner][lane]`.
    /// Vertices on an outflow, and unused lanes, point past the last unknown.
    vertices: Vec<u32>,
    vertex_values: Vec<f64>,
    solver: CoarseSolver,
    method: Box<dyn Method>,
}

impl Coarse {
    /// The pressure's coarse problem, ready to solve. With unequal densities it can be [factorised](Self::factorize) again.
    pub fn of_pressure(operators: &Operators, solver: CoarseSolver) -> Result<Self> {
        let (space, is_open) = (operators.space(), &|link| operators.constraints.is_open(link));
        let problem = Problem { is_open, closed: &operators.closed, varies: operators.density().is_some() };
        let mut coarse = Self::new(space, &space.gauss.nodes, problem, solver)?;
        coarse.factorize(space, None, 0.0).map(|()| coarse)
    }

    /// The coarse problem of a scalar with Neumann conditions. It must be [factorised](Self::factorize) with a positive shift.
    pub fn of_scalar(space: &Space, solver: CoarseSolver) -> Result<Self> {
        let problem =
            Problem { is_open: &|_| false, closed: &vec![false; space.regions.count()], varies: true };
        Self::new(space, &space.lobatto.nodes, problem, solver)
    }

    /// The coarse problem of a field with these 1D nodes in each element.
    fn new(space: &Space, nodes: &[f64], problem: Problem, solver: CoarseSolver) -> Result<Self> {
        let solver = solver.resolve(space)?;
        let method: Box<dyn Method> = match solver {
            #[cfg(feature = "hypre")]
            CoarseSolver::Amg => Box::new(multigrid::Multigrid::new(space, problem)?),
            _ => Box::new(Direct::new(space, problem)?),
        };
        let (corners, count) = (1 << space.dim, method.stored_unknowns());
        let mut vertices = vec![count as u32; space.restriction.batches() * corners * LANES];
        for (k, unknown) in method.unknowns().iter().enumerate() {
            let (element, corner) = (k / corners, k % corners);
            vertices[(element / LANES * corners + corner) * LANES + element % LANES] =
                unknown.unwrap_or(count as u32);
        }
        let (up, down) =
            TensorMap::with_transpose(space.dim, &interpolation(&ENDS, nodes), &derivative(&ENDS, nodes));
        Ok(Self { up, down, vertices, vertex_values: vec![0.0; count + 1], solver, method })
    }

    /// The solver in use, and the number of matrix rows that this rank holds.
    pub fn share(&self) -> (CoarseSolver, usize) {
        (self.solver, self.method.owned_rows())
    }

    /// Assembles and factorises `K + shift · M`, with any `weights` on the stiffness of this rank's elements.
    pub fn factorize(&mut self, space: &Space, weights: Option<&[f64]>, shift: f64) -> Result<()> {
        self.method.factorize(space, weights, shift)
    }

    /// A vector of the shape `[batch][corner][lane]`.
    pub fn corner_vector(&self) -> Vec<f64> {
        vec![0.0; self.vertices.len()]
    }

    /// Replaces the right-hand side at the corners of this rank's elements by the solution there.
    pub fn solve(&mut self, space: &Space, corners: &mut [f64]) {
        let Self { vertices, vertex_values, method, .. } = self;
        vertex_values.fill(0.0);
        vertices.iter().zip(&*corners).for_each(|(&vertex, value)| vertex_values[vertex as usize] += value);
        let count = vertex_values.len() - 1;
        vertex_values[count] = 0.0;
        method.solve(space, &mut vertex_values[..count]);
        corners
            .iter_mut()
            .zip(&*vertices)
            .for_each(|(value, &vertex)| *value = vertex_values[vertex as usize]);
    }

    /// Restricts a pressure's `residual` to the vertices, solves there, and interpolates into `output`.
    pub fn apply(&mut self, space: &Space, residual: &[f64], corners: &mut [f64], output: &mut [f64]) {
        space.restriction.for_batches(corners, [self.down.work_size()], |batch, [work], corners| {
            self.down.apply(None, space.pressure_batch(residual, batch), corners, work);
            []
        });
        self.solve(space, corners);
        space.restriction.for_batches(output, [self.up.work_size()], |batch, [work], output| {
            self.up.apply(None, corners_of(space, corners, batch), output, work);
            []
        });
    }
}

/// One batch of a [corner vector](Coarse::corner_vector).
pub(super) fn corners_of<'a>(space: &Space, corners: &'a [f64], batch: usize) -> &'a [Lanes] {
    &corners.as_chunks().0[batch << space.dim..][..1 << space.dim]
}
