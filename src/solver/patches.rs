//! Two-level Schwarz for a continuous scalar without boundary data: an approximate inverse of `K + σM`.
//!
//! A patch is an element with the nodes on its faces, and vanishes at the next nodes of its neighbours. It is solved by
//! fast diagonalisation, as if it were a box with the same mean lengths.

use super::coarse::{Coarse, CoarseSolver, corners_of};
use super::line::{Line, eigenpairs, submatrix};
use super::schwarz::{neighbour_ratios, row_of};
use crate::Result;
use crate::kernel::{Aligned, LANES, LocalInverses, LocalModes, axpy, cleared, multiply};
use crate::operator::Geometry;
use crate::space::Space;
use std::collections::HashMap;
use std::collections::hash_map::Entry;

pub(super) struct Patches {
    /// Their weights are one over the root of the number of elements that share each node.
    inverses: LocalInverses,
    /// The squares of those. Shape: [batch][point].
    shares: Aligned,
    /// The coarse problems of the last two shifts, the later first.
    coarse: [(f64, Coarse); 2],
    corners: Vec<f64>,
    /// A smaller shift would make the coarse problem all but singular.
    least_shift: f64,
}

impl Patches {
    pub fn new(geometry: &Geometry, solver: CoarseSolver) -> Result<Self> {
        let space = &geometry.space;
        let (dim, side, points) = (space.dim, space.degree + 1, space.element_nodes());
        let mut cover = vec![0.0; space.nodes()];
        (0..space.elements.len())
            .flat_map(|e| space.restriction.element(e))
            .for_each(|node| cover[node] += 1.0);
        space.join(&mut cover);
        let mut inverses = LocalInverses::new(dim, side, space.forms.len());
        let mut shares = Aligned::zeros(space.forms.len() * points);
        let mut known = HashMap::new();
        let fill = |(local, &element): (usize, &usize)| {
            let axes =
                (0..dim).map(|a| axis_modes(geometry, element, a, &mut known)).collect::<Result<Vec<_>>>()?;
            let own = space.restriction.element(local).map(|node| f64::recip(cover[node]));
            inverses.set(local, &axes, own.clone().map(f64::sqrt));
            shares[local / LANES * points..]
                .iter_mut()
                .zip(own)
                .for_each(|(lanes, share)| lanes[local % LANES] = share);
            Ok(())
        };
        space.agree(space.elements.iter().enumerate().try_for_each(fill))?;
        let coarse =
            [(f64::NAN, Coarse::of_scalar(space, solver)?), (f64::NAN, Coarse::of_scalar(space, solver)?)];
        let [low, high] = space.bounds();
        let least_shift = 0.1 / crate::mesh::distance(low, high).powi(2);
        Ok(Self { inverses, shares, corners: coarse[0].1.corner_vector(), coarse, least_shift })
    }

    /// Readies it for a shift. The coarse problem takes the nearest power of two, so that it seldom changes.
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

    /// For one scalar, at the shift that it is ready for.
    pub fn apply(&mut self, space: &Space, shift: f64, residual: &[f64], output: &mut [f64]) {
        let Self { inverses, shares, coarse: [(_, coarse), _], corners, least_shift } = self;
        let (points, work) = (space.element_nodes(), coarse.up.work_size());
        let shares = |batch: usize| &shares[batch * points..][..points];
        space.restriction.for_batches(corners, [points, work], |batch, [values, work], corners| {
            space.restriction.gather_scaled(batch, residual, 0, shares(batch), values);
            coarse.down.apply(None, values, corners, work);
            []
        });
        coarse.solve(space, corners);
        space.assemble_onto(
            output,
            cleared,
            [points, points, work],
            |batch, [values, room, work], scatter| {
                space.restriction.gather(batch, residual, 0, values);
                inverses.apply(batch, shift.max(*least_shift), values, room);
                let smooth = &mut room[..points];
                coarse.up.apply(None, corners_of(space, corners, batch), smooth, work);
                multiply(shares(batch), smooth);
                axpy(1.0, smooth.as_flattened(), values.as_flattened_mut());
                scatter.add(0, values);
                []
            },
        );
    }
}

/// The eigenvalues and eigenvectors of a patch along one axis.
fn axis_modes(
    geometry: &Geometry,
    element: usize,
    axis: usize,
    known: &mut HashMap<[Option<i32>; 2], LocalModes>,
) -> Result<LocalModes> {
    let (mesh, degree) = (&geometry.space.mesh, geometry.space.degree);
    let (own, ratios) = (mesh.length(element, axis), neighbour_ratios(mesh, element, axis));
    let (values, vectors) = match known.entry(ratios) {
        Entry::Occupied(entry) => entry.into_mut(),
        Entry::Vacant(entry) => {
            let (line, first) = (Line::new(geometry, row_of(ratios), false), ratios[0].map_or(0, |_| degree));
            let window = first..first + degree + 1;
            let mass = ndarray::Array2::from_diag(&ndarray::aview1(&line.mass[window.clone()]));
            entry
                .insert(eigenpairs(submatrix(line.stiffness(), line.mass.len(), window).view(), mass.view())?)
        }
    };
    Ok((values.iter().map(|value| value.max(0.0) / (own * own)).collect(), &*vectors / own.sqrt()))
}
