//! The coarse problem of the Schwarz preconditioner: multilinear elements on the mesh's vertices.
//!
//! This is the only matrix that is assembled. Every rank holds and solves all of it.

use crate::basis::{Rule, derivative, interpolation};
use crate::kernel::plain::split_index;
use crate::kernel::{LANES, TensorMap};
use crate::mesh::{Sampler, Topology, face_nodes};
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
    up: TensorMap,
    down: TensorMap,
    /// The vertex at each corner of this rank's elements. Shape: [batch][corner][lane].
    /// Vertices on an outflow, and unused lanes, point past the last unknown.
    vertices: Vec<u32>,
    corner_values: Vec<f64>,
    vertex_values: Vec<f64>,
    symbolic: SymbolicCholesky<u32>,
    factor: Vec<f64>,
    memory: MemBuffer,
}

impl Coarse {
    pub fn new(operators: &Operators) -> Result<Self> {
        let space = operators.space();
        let corners = 1 << space.dim;
        let (unknowns, count) = number_vertices(operators);
        let mut vertices = vec![count as u32; space.restriction.batches() * corners * LANES];
        for (local, &element) in space.elements.iter().enumerate() {
            for (corner, unknown) in unknowns[element * corners..][..corners].iter().enumerate() {
                vertices[(local / LANES * corners + corner) * LANES + local % LANES] =
                    unknown.unwrap_or(count as u32);
            }
        }
        let failed =
            || Error::Mesh("the coarse problem of the Schwarz preconditioner is singular: use jacobi".into());
        let matrix = SparseColMat::try_new_from_triplets(count, count, &stiffness(operators, &unknowns))
            .map_err(|_| failed())?;
        let symbolic = factorize_symbolic_cholesky(
            matrix.symbolic(),
            Side::Lower,
            SymmetricOrdering::Amd,
            Default::default(),
        )
        .map_err(|_| failed())?;
        let mut factor = vec![0.0; symbolic.len_val()];
        let mut memory =
            MemBuffer::new(symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()));
        let stack = MemStack::new(&mut memory);
        symbolic
            .factorize_numeric_llt(
                &mut factor,
                matrix.as_ref(),
                Side::Lower,
                Default::default(),
                Par::Seq,
                stack,
                Default::default(),
            )
            .map_err(|_| failed())?;
        let nodes = &space.gauss.nodes;
        let (up, down) =
            TensorMap::with_transpose(space.dim, &interpolation(&ENDS, nodes), &derivative(&ENDS, nodes));
        Ok(Self {
            up,
            down,
            corner_values: vec![0.0; vertices.len()],
            vertices,
            vertex_values: vec![0.0; count + 1],
            memory: MemBuffer::new(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)),
            symbolic,
            factor,
        })
    }

    /// Restricts `residual` to the vertices, solves there, and interpolates into `output`.
    pub fn apply(&mut self, space: &Space, residual: &[f64], output: &mut [f64]) {
        let Self { up, down, vertices, corner_values, vertex_values, symbolic, factor, memory } = self;
        space.restriction.for_batches(corner_values, [down.work_size()], |batch, [work], corners| {
            down.apply(None, space.pressure_batch(residual, batch), corners, work);
            []
        });
        vertex_values.fill(0.0);
        vertices
            .iter()
            .zip(&*corner_values)
            .for_each(|(&vertex, value)| vertex_values[vertex as usize] += value);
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
        let corners = 1 << space.dim;
        space.restriction.for_batches(output, [corners, up.work_size()], |batch, [values, work], output| {
            let vertices = &vertices[batch * corners * LANES..];
            values
                .as_flattened_mut()
                .iter_mut()
                .zip(vertices)
                .for_each(|(value, &vertex)| *value = vertex_values[vertex as usize]);
            up.apply(None, values, output, work);
            []
        });
    }
}

/// The unknown at each corner of each element of the mesh, and their number. An outflow has none.
fn number_vertices(operators: &Operators) -> (Vec<Option<u32>>, usize) {
    let mesh = &operators.space().mesh;
    let (dim, topology) = (mesh.dim(), Topology::new(mesh));
    let mut numbers: HashMap<u32, Option<u32>> = HashMap::new();
    for element in 0..mesh.element_count() {
        for (face, link) in mesh.links(element).iter().enumerate() {
            if operators.constraints.is_open(*link) {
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

/// The lower triangle of the multilinear stiffness matrix, on the curved elements.
fn stiffness(operators: &Operators, unknowns: &[Option<u32>]) -> Vec<Triplet<u32, u32, f64>> {
    let mesh = &operators.space().mesh;
    let (dim, corners) = (mesh.dim(), 1 << mesh.dim());
    let (shape, rule) = ([-1.0, 0.0, 1.0], Rule::gauss(2));
    let sampler = Sampler::new(dim, &shape, &rule.nodes);
    let (hat, hat_slope) = (interpolation(&ENDS, &rule.nodes), derivative(&ENDS, &rule.nodes));
    let mut entries = Vec::new();
    for (element, unknowns) in unknowns.chunks(corners).enumerate() {
        let mut local = [[0.0; 8]; 8];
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
            let gradients: Vec<_> = (0..corners).map(gradient).collect();
            for (row, a) in local.iter_mut().zip(&gradients) {
                row.iter_mut()
                    .zip(&gradients)
                    .for_each(|(entry, b)| *entry += crate::kernel::dot(a, b) / jacobian.determinant.abs());
            }
        }
        let (regions, closed) = (&operators.space().regions, &operators.closed);
        let region = regions.of_element[element] as usize;
        if closed[region] && regions.firsts[region] == element {
            // Tying one vertex down picks one of the solutions, which differ by constants.
            local[0][0] *= 2.0;
        }
        for (i, j) in (0..corners).flat_map(|i| (0..corners).map(move |j| (i, j))) {
            if let Some((row, column)) = unknowns[i].zip(unknowns[j]).filter(|(row, column)| row >= column) {
                entries.push(Triplet::new(row, column, local[i][j]));
            }
        }
    }
    entries
}
