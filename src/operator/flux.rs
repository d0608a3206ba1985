//! The boundary terms of the convection: the energy flux `F(w)`, and the guard against backflow.

use super::Operators;
use crate::Point;
use crate::basis::{Rule, interpolation};
use crate::kernel::{Aligned, Contraction, LANES, Lanes, Restriction, vectorized};
use crate::space::{BoundaryKind, Space, interleave};

pub(super) struct Flux {
    /// The faces that fluid can cross, in batches like elements.
    faces: Restriction,
    up: Contraction,
    /// The weighted outward normals on the over-integration grid. Shape: [batch][coordinate][point].
    normals: Aligned,
    /// The nodes of the outflows that guard against backflow, with their weighted normals.
    guarded: Vec<(usize, Point)>,
}

impl Operators {
    /// `output = c(w)`, on fixed entries too. Returns this rank's share of `F(w)`.
    pub(crate) fn apply_convection(&self, w: &[f64], output: &mut [f64]) -> f64 {
        self.space().velocity.clear(output);
        self.geometry.add_convection(w, output, |_| true);
        self.flux.apply(self.space(), w, output)
    }
}

impl Flux {
    pub fn new(space: &Space, kinds: &[BoundaryKind]) -> Self {
        let (dim, rule) = (space.dim, Rule::dealiasing(space.degree));
        let faces: Vec<_> = space.face_rules(&rule, |boundary| kinds[boundary].is_permeable()).collect();
        let (coarse, fine) = (space.lobatto.len().pow(dim as u32 - 1), rule.len().pow(dim as u32 - 1));
        let mut normals = Aligned::zeros(faces.len().div_ceil(LANES) * dim * fine);
        for (k, face) in faces.iter().enumerate() {
            for (q, (_, normal)) in face.points.iter().enumerate() {
                (0..dim).for_each(|c| normals[(k / LANES * dim + c) * fine + q][k % LANES] = normal[c]);
            }
        }
        let index: Vec<u32> = faces.iter().flat_map(|face| &face.nodes).map(|&node| node as u32).collect();
        Self {
            faces: Restriction::new(space.nodes(), coarse, interleave(&index, coarse), 1),
            up: Contraction::new(interpolation(&space.lobatto.nodes, &rule.nodes).view()),
            normals,
            guarded: space.boundary_normals(|boundary| kinds[boundary].guards_backflow),
        }
    }

    /// Adds the guard to `c(w)`, and returns this rank's share of `F(w)`.
    ///
    /// The guard takes out the kinetic energy that enters through an outflow, so `F` does not count that.
    fn apply(&self, space: &Space, w: &[f64], convection: &mut [f64]) -> f64 {
        let (dim, n, m) = (space.dim, self.up.columns(), self.up.rows());
        let (coarse, fine) = (n.pow(dim as u32 - 1), m.pow(dim as u32 - 1));
        let [mut flux] = self.faces.for_batches(
            &mut [],
            [dim * coarse, dim * n * m, dim * fine],
            |batch, [nodal, half, values], _| {
                nodal
                    .chunks_mut(coarse)
                    .enumerate()
                    .for_each(|(c, nodal)| self.faces.gather(batch, w, c, nodal));
                if dim == 2 {
                    self.up.apply(1, nodal, values);
                } else {
                    self.up.apply(1, nodal, half);
                    self.up.apply(m, half, values);
                }
                [energy_flux(dim, values, &self.normals[batch * dim * fine..])]
            },
        );
        for &(node, normal) in &self.guarded {
            let entries = (0..dim).map(|c| c * space.nodes() + node);
            let inward = -entries.clone().zip(normal).map(|(k, n)| w[k] * n).sum::<f64>().min(0.0);
            for k in entries {
                convection[k] += 0.5 * inward * w[k];
                flux += if node < space.velocity.owned { 0.5 * inward * w[k] * w[k] } else { 0.0 };
            }
        }
        flux
    }
}

vectorized! {
    /// `Σ ½ |w|² w·n` over a batch of faces.
    fn energy_flux(dim: usize, values: &[Lanes], normals: &[Lanes]) -> f64 {
        let (points, zero) = (values.len() / dim, V::splat(0.0));
        let mut sum = zero;
        for q in 0..points {
            let (mut square, mut outward) = (zero, zero);
            for k in (0..dim).map(|c| c * points + q) {
                let w = V::load(values[k]);
                (square, outward) = (w.mul_add(w, square), w.mul_add(V::load(normals[k]), outward));
            }
            sum = square.mul_add(outward, sum);
        }
        0.5 * sum.store().iter().sum::<f64>()
    }
}
