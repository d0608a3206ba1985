//! The coarse problem of the Schwarz preconditioners: multilinear elements on the mesh's vertices.
//!
//! No other matrix is assembled. Every rank holds and solves all of it.

use crate::basis::{Rule, derivative, interpolation};
use crate::kernel::plain::split_index;
use crate::kernel::{LANES, Lanes, TensorMap};
use crate::mesh::{Link, Mesh, Sampler, Topology, face_nodes};
use crate::operator::Operators;
use crate::space::Space;
use crate::{Error, Result};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{
    LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Conj, MatMut, Par, Side};
use std::collections::HashMap;

const ENDS: [f64; 2] = [-1.0, 1.0];

pub(super) struct Coarse {
    /// From an element's corners to its nodes, and back.
    pub up: TensorMap,
    pub down: TensorMap,
    /// The vertex at each corner of this rank's elements. Shape: [batch][corner][lane].
    /// Vertices on an outflow, and unused lanes, point past the last unknown.
    vertices: Vec<u32>,
    vertex_values: Vec<f64>,
    symbolic: SymbolicCholesky<u32>,
    factor: Vec<f64>,
    memory: MemBuffer,
    /// Only one whose coefficients change keeps it.
    assembly: Option<Assembly>,
}

/// The lower triangle of the matrix, with what each element adds to it.
struct Assembly {
    matrix: SparseColMat<u32, f64>,
    /// Each with the place of its entry among the matrix's values.
    terms: Vec<(usize, Term)>,
    memory: MemBuffer,
}

/// What one element adds to one entry of the multilinear stiffness and of its lumped mass.
struct Term {
    element: u32,
    entry: [u32; 2],
    stiffness: f64,
    mass: f64,
    /// The square of the element's mean length.
    size: f64,
}

fn singular() -> Error {
    Error::Mesh("the coarse problem of the Schwarz preconditioner is singular: use jacobi".into())
}

impl Coarse {
    /// That of the pressure. It is ready to solve, and with unequal densities it can be [factorised](Self::factorize) again.
    pub fn of_pressure(operators: &Operators) -> Result<Self> {
        let (space, is_open) = (operators.space(), |link| operators.constraints.is_open(link));
        let varies = operators.density().is_some();
        let mut coarse = Self::new(space, &space.gauss.nodes, is_open, &operators.closed, varies)?;
        coarse.decompose()?;
        coarse.assembly.take_if(|_| !varies);
        Ok(coarse)
    }

    /// That of a scalar without boundary data. It must be [factorised](Self::factorize) with a positive shift.
    pub fn of_scalar(space: &Space) -> Result<Self> {
        Self::new(space, &space.lobatto.nodes, |_| false, &vec![false; space.regions.count()], true)
    }

    /// For a field at these nodes that vanishes on open faces, and whose level is free in the `closed` regions.
    /// Only one that `varies` finds the places of its terms.
    fn new(
        space: &Space,
        nodes: &[f64],
        is_open: impl Fn(Link) -> bool,
        closed: &[bool],
        varies: bool,
    ) -> Result<Self> {
        let corners = 1 << space.dim;
        let (unknowns, count) = number_vertices(&space.mesh, is_open);
        let mut vertices = vec![count as u32; space.restriction.batches() * corners * LANES];
        for (local, &element) in space.elements.iter().enumerate() {
            for (corner, unknown) in unknowns[element * corners..][..corners].iter().enumerate() {
                vertices[(local / LANES * corners + corner) * LANES + local % LANES] =
                    unknown.unwrap_or(count as u32);
            }
        }
        let terms = terms(space, closed, &unknowns);
        let entries = Vec::from_iter(
            terms.iter().map(|term| Triplet::new(term.entry[0], term.entry[1], term.stiffness)),
        );
        let matrix = SparseColMat::try_new_from_triplets(count, count, &entries).map_err(|_| singular())?;
        drop(entries);
        let place = |Term { entry: [row, column], .. }: &Term| {
            let own = matrix.symbolic().col_range(*column as usize);
            own.start + matrix.symbolic().row_idx()[own].partition_point(|other| other < row)
        };
        let terms = terms.into_iter().filter(|_| varies).map(|term| (place(&term), term)).collect();
        let symbolic = factorize_symbolic_cholesky(
            matrix.symbolic(),
            Side::Lower,
            SymmetricOrdering::Amd,
            Default::default(),
        )
        .map_err(|_| singular())?;
        let memory =
            MemBuffer::new(symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()));
        let (up, down) =
            TensorMap::with_transpose(space.dim, &interpolation(&ENDS, nodes), &derivative(&ENDS, nodes));
        Ok(Self {
            up,
            down,
            vertices,
            vertex_values: vec![0.0; count + 1],
            memory: MemBuffer::new(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)),
            factor: vec![0.0; symbolic.len_val()],
            symbolic,
            assembly: Some(Assembly { matrix, terms, memory }),
        })
    }

    /// Makes it the stiffness with a weight for each element of the mesh, plus `shift` times the mass.
    ///
    /// Where the mass dominates, the patches need no help. So the shift counts for more there, which saves iterations.
    pub fn factorize(&mut self, weight: impl Fn(usize) -> f64, shift: f64) -> Result<()> {
        let Assembly { matrix, terms, .. } = self.assembly.as_mut().expect("its coefficients may change");
        let values = matrix.val_mut();
        values.fill(0.0);
        for (place, term) in terms {
            let raised = shift * (1.0 + 0.1 * shift * term.size).min(1e6);
            values[*place] += weight(term.element as usize) * term.stiffness + raised * term.mass;
        }
        self.decompose()
    }

    fn decompose(&mut self) -> Result<()> {
        let Assembly { matrix, memory, .. } = self.assembly.as_mut().expect("it has its matrix");
        let (factor, stack) = (&mut self.factor, MemStack::new(memory));
        self.symbolic
            .factorize_numeric_llt(
                factor,
                matrix.as_ref(),
                Side::Lower,
                Default::default(),
                Par::Seq,
                stack,
                Default::default(),
            )
            .map_or(Err(singular()), |_| Ok(()))
    }

    /// A vector of the shape [batch][corner][lane].
    pub fn corner_vector(&self) -> Vec<f64> {
        vec![0.0; self.vertices.len()]
    }

    /// Replaces the loads at the corners of this rank's elements by the solution there.
    pub fn solve(&mut self, space: &Space, corners: &mut [f64]) {
        let Self { vertices, vertex_values, symbolic, factor, memory, .. } = self;
        vertex_values.fill(0.0);
        vertices.iter().zip(&*corners).for_each(|(&vertex, value)| vertex_values[vertex as usize] += value);
        let count = vertex_values.len() - 1;
        vertex_values[count] = 0.0;
        space.sum_all(vertex_values);
        let column = MatMut::from_column_major_slice_mut(&mut vertex_values[..count], count, 1);
        LltRef::new(symbolic, factor).solve_in_place_with_conj(
            Conj::No,
            column,
            Par::Seq,
            MemStack::new(memory),
        );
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

/// The unknown at each corner of each element of the mesh, and their number. An outflow has none.
fn number_vertices(mesh: &Mesh, is_open: impl Fn(Link) -> bool) -> (Vec<Option<u32>>, usize) {
    let (dim, topology) = (mesh.dim(), Topology::new(mesh));
    let mut numbers: HashMap<u32, Option<u32>> = HashMap::new();
    for element in 0..mesh.element_count() {
        for (face, link) in mesh.links(element).iter().enumerate() {
            if is_open(*link) {
                numbers
                    .extend(face_nodes(dim, 2, face).map(|corner| (topology.vertex(element, corner), None)));
            }
        }
    }
    let mut count = 0;
    let number = |k: usize| {
        *numbers.entry(topology.vertex(k >> dim, k % (1 << dim))).or_insert_with(|| {
            count += 1;
            Some(count - 1)
        })
    };
    ((0..mesh.element_count() << dim).map(number).collect(), count as usize)
}

/// Those of the lower triangle, on the curved elements.
fn terms(space: &Space, closed: &[bool], unknowns: &[Option<u32>]) -> Vec<Term> {
    let (mesh, regions) = (&space.mesh, &space.regions);
    let (dim, corners) = (mesh.dim(), 1 << mesh.dim());
    let (shape, rule) = ([-1.0, 0.0, 1.0], Rule::gauss(2));
    let sampler = Sampler::new(dim, &shape, &rule.nodes);
    let (hat, hat_slope) = (interpolation(&ENDS, &rule.nodes), derivative(&ENDS, &rule.nodes));
    let mut entries = Vec::new();
    for (element, unknowns) in unknowns.chunks(corners).enumerate() {
        let (mut local, mut masses) = ([[0.0; 8]; 8], [0.0; 8]);
        for (q, jacobian) in sampler.jacobians(&mesh.element_points(element, &shape)).iter().enumerate() {
            let gradient = |corner: usize| {
                let (at, of) = (split_index(q, 2), split_index(corner, 2));
                let along = |a: usize| {
                    (0..dim)
                        .map(|b| (if a == b { &hat_slope } else { &hat })[[at[b], of[b]]])
                        .product::<f64>()
                };
                [0, 1, 2].map(|c| (0..dim).map(|a| along(a) * jacobian.cofactors[a][c]).sum::<f64>())
            };
            masses[q] = jacobian.determinant.abs();
            let gradients: Vec<_> = (0..corners).map(gradient).collect();
            for (row, a) in local.iter_mut().zip(&gradients) {
                row.iter_mut()
                    .zip(&gradients)
                    .for_each(|(entry, b)| *entry += crate::kernel::dot(a, b) / jacobian.determinant.abs());
            }
        }
        let size = masses.iter().sum::<f64>().powf(2.0 / dim as f64);
        let region = regions.of_element[element] as usize;
        if closed[region] && regions.firsts[region] == element {
            // Tying one vertex down picks one of the solutions, which differ by constants.
            local[0][0] *= 2.0;
        }
        for (i, j) in (0..corners).flat_map(|i| (0..corners).map(move |j| (i, j))) {
            if let Some((row, column)) = unknowns[i].zip(unknowns[j]).filter(|(row, column)| row >= column) {
                let (stiffness, mass) = (local[i][j], if i == j { masses[i] } else { 0.0 });
                entries.push(Term { element: element as u32, entry: [row, column], stiffness, mass, size });
            }
        }
    }
    entries
}
