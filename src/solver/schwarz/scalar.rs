//! Two-level Schwarz for a continuous scalar with Neumann boundaries: an approximate inverse of `K + σM`.
//!
//! A subdomain is an element with the nodes on its faces. Its local problem has a zero Dirichlet condition at the next
//! nodes of the neighbours.

use super::{neighbour_ratios, relative_lengths};
use crate::Result;
use crate::kernel::{Aligned, LANES, LocalInverses, LocalModes, axpy, cleared, multiply};
use crate::operator::Geometry;
use crate::solver::coarse::{Coarse, CoarseSolver, corners_of};
use crate::solver::fdm::{Line, eigenpairs, submatrix};
use crate::space::Space;
use std::collections::HashMap;
use std::collections::hash_map::Entry;

pub(crate) struct ScalarSchwarz {
    /// The local solves, weighted by `1/√m`, where the multiplicity `m` is the number of elements that share a node.
    inverses: LocalInverses,
    /// `1/m`. Shape: `[batch][point]`.
    inverse_multiplicity: Aligned,
    /// The last two shifts σ with their coarse problems, the most recent first.
    coarse: [(f64, Coarse); 2],
    corners: Vec<f64>,
    /// A floor on σ, below which the coarse problem would be nearly singular.
    least_shift: f64,
}

impl ScalarSchwarz {
    pub fn new(geometry: &Geometry, solver: CoarseSolver) -> Result<Self> {
        let space = &geometry.space;
        let (dim, side, points) = (space.dim, space.degree + 1, space.element_nodes());
        let mut multiplicity = vec![0.0; space.nodes()];
        (0..space.elements.len())
            .flat_map(|e| space.restriction.element(e))
            .for_each(|node| multiplicity[node] += 1.0);
        space.sum_shared(&mut multiplicity);
        let mut inverses = LocalInverses::new(dim, side, space.forms.len());
        let mut inverse_multiplicity = Aligned::zeros(space.forms.len() * points);
        let mut cache = HashMap::new();
        let fill = |(local, &element): (usize, &usize)| {
            let axes =
                (0..dim).map(|a| axis_modes(geometry, element, a, &mut cache)).collect::<Result<Vec<_>>>()?;
            let own = space.restriction.element(local).map(|node| f64::recip(multiplicity[node]));
            inverses.set(local, &axes, own.clone().map(f64::sqrt));
            inverse_multiplicity[local / LANES * points..]
                .iter_mut()
                .zip(own)
                .for_each(|(lanes, weight)| lanes[local % LANES] = weight);
            Ok(())
        };
        space.agree(space.elements.iter().enumerate().try_for_each(fill))?;
        let coarse =
            [(f64::NAN, Coarse::of_scalar(space, solver)?), (f64::NAN, Coarse::of_scalar(space, solver)?)];
        let [low, high] = space.bounds();
        let least_shift = 0.1 / crate::mesh::distance(low, high).powi(2);
        Ok(Self { inverses, inverse_multiplicity, corners: coarse[0].1.corner_vector(), coarse, least_shift })
    }

    /// Factorises the coarse problem for a shift σ, rounded to a power of two so that the factor can usually be
    /// reused.
    pub fn prepare(&mut self, space: &Space, shift: f64) -> Result<()> {
        let rounded = shift.max(self.least_shift).log2().round().exp2();
        if self.coarse[0].0 != rounded {
            self.coarse.swap(0, 1);
        }
        let (prepared, coarse) = &mut self.coarse[0];
        if *prepared != rounded {
            *prepared = f64::NAN;
            coarse.factorize(space, None, rounded)?;
            *prepared = rounded;
        }
        Ok(())
    }

    /// Applies the preconditioner to one scalar. [`Self::prepare`] must have been called with this shift.
    pub fn apply(&mut self, space: &Space, shift: f64, residual: &[f64], output: &mut [f64]) {
        let Self { inverses, inverse_multiplicity, coarse: [(_, coarse), _], corners, least_shift } = self;
        let (points, work) = (space.element_nodes(), coarse.up.work_size());
        let inverse_multiplicity = |batch: usize| &inverse_multiplicity[batch * points..][..points];
        space.restriction.for_batches(corners, [points, work], |batch, [values, work], corners| {
            space.restriction.gather_scaled(batch, residual, 0, inverse_multiplicity(batch), values);
            coarse.down.apply(None, values, corners, work);
            []
        });
        coarse.solve(space, corners);
        space.assemble_onto(
            output,
            cleared,
            [points, points, work],
            |batch, [values, local_work, work], scatter| {
                space.restriction.gather(batch, residual, 0, values);
                inverses.apply(batch, shift.max(*least_shift), values, local_work);
                let prolonged = &mut local_work[..points];
                coarse.up.apply(None, corners_of(space, corners, batch), prolonged, work);
                multiply(inverse_multiplicity(batch), prolonged);
                axpy(1.0, prolonged.as_flattened(), values.as_flattened_mut());
                scatter.add(0, values);
                []
            },
        );
    }
}

/// The eigenvalues and eigenvectors of a subdomain along one axis.
fn axis_modes(
    geometry: &Geometry,
    element: usize,
    axis: usize,
    cache: &mut HashMap<[Option<i32>; 2], LocalModes>,
) -> Result<LocalModes> {
    let (mesh, degree) = (&geometry.space.mesh, geometry.space.degree);
    let (own, ratios) = (mesh.length(element, axis), neighbour_ratios(mesh, element, axis));
    let (values, vectors) = match cache.entry(ratios) {
        Entry::Occupied(entry) => entry.into_mut(),
        Entry::Vacant(entry) => {
            let (line, first) =
                (Line::new(geometry, relative_lengths(ratios), false), ratios[0].map_or(0, |_| degree));
            let window = first..first + degree + 1;
            let mass = ndarray::Array2::from_diag(&ndarray::aview1(&line.mass[window.clone()]));
            entry
                .insert(eigenpairs(submatrix(line.stiffness(), line.mass.len(), window).view(), mass.view())?)
        }
    };
    Ok((values.iter().map(|value| value.max(0.0) / (own * own)).collect(), &*vectors / own.sqrt()))
}
