//! The boundary terms of the convection: the energy that it carries out, and the guard against backflow.

use super::{Convected, Operators};
use crate::basis::{Rule, interpolation};
use crate::kernel::{Aligned, Contraction, LANES, Lanes, Restriction, vectorized};
use crate::space::{Space, interleave};

/// Some faces of the boundary, on the over-integration grid.
pub(crate) struct Flux {
    /// They come in batches like elements.
    faces: Restriction,
    up: Contraction,
    /// The weighted outward normals. Shape: [batch][coordinate][point].
    normals: Aligned,
}

impl Operators {
    /// `output = c(w)`, on fixed entries too. Returns this rank's share of `F(w)`.
    pub(crate) fn apply_convection(&self, w: &[f64], output: &mut [f64]) -> f64 {
        self.geometry.apply_convection(Convected::velocity(w), output, |_| true);
        self.complete_convection(w, output)
    }

    /// Adds the guard to `c(w)`, and returns this rank's share of `F(w)`.
    ///
    /// The guard takes out the kinetic energy that enters through an outflow, so `F` does not count that.
    pub(crate) fn complete_convection(&self, w: &[f64], convection: &mut [f64]) -> f64 {
        let space = self.space();
        let mut flux = self.flux.kinetic(space, w);
        for &(node, normal) in &self.guarded {
            let entries = (0..space.dim).map(|c| c * space.nodes() + node);
            let inward = -entries.clone().zip(normal).map(|(k, n)| w[k] * n).sum::<f64>().min(0.0);
            for k in entries {
                convection[k] += 0.5 * inward * w[k];
                flux += if node < space.velocity.owned { 0.5 * inward * w[k] * w[k] } else { 0.0 };
            }
        }
        flux
    }
}

impl Flux {
    pub fn new(space: &Space, chosen: impl Fn(usize) -> bool) -> Self {
        let (dim, rule) = (space.dim, Rule::dealiasing(space.degree));
        let faces: Vec<_> = space.face_rules(&rule, chosen).collect();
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
        }
    }

    /// This rank's share of `∮ ½ |w|² w·n`.
    fn kinetic(&self, space: &Space, w: &[f64]) -> f64 {
        self.integrate(space, w, &[], |w, _, normals| energy_flux(space.dim, w, w, normals))
    }

    /// This rank's share of `∮ ½ T² w·n`.
    pub fn of_scalar(&self, space: &Space, w: &[f64], scalar: &[f64]) -> f64 {
        self.integrate(space, w, scalar, |w, scalar, normals| energy_flux(space.dim, w, scalar, normals))
    }

    /// This rank's share of `∮ ½ |b|² w·n - (w·b)(b·n)`.
    pub fn magnetic(&self, space: &Space, w: &[f64], b: &[f64]) -> f64 {
        self.integrate(space, w, b, |w, b, normals| {
            energy_flux(space.dim, w, b, normals) - tension_work(space.dim, w, b, normals)
        })
    }

    /// Sums `integrand(w, other, normals)` over the batches. The other field has any number of components.
    fn integrate(
        &self,
        space: &Space,
        w: &[f64],
        other: &[f64],
        integrand: impl Fn(&[Lanes], &[Lanes], &[Lanes]) -> f64 + Sync,
    ) -> f64 {
        let (dim, n, m) = (space.dim, self.up.columns(), self.up.rows());
        let (coarse, fine) = (n.pow(dim as u32 - 1), m.pow(dim as u32 - 1));
        let components = dim + other.len() / space.nodes();
        let sizes = [coarse, n * m, fine].map(|points| components * points);
        self.faces.for_batches(&mut [], sizes, |batch, [nodal, half, values], _| {
            for (c, nodal) in nodal.chunks_mut(coarse).enumerate() {
                let (field, c) = if c < dim { (w, c) } else { (other, c - dim) };
                self.faces.gather(batch, field, c, nodal);
            }
            if dim == 2 {
                self.up.apply(1, nodal, values);
            } else {
                self.up.apply(1, nodal, half);
                self.up.apply(m, half, values);
            }
            let (w, other) = values.split_at(dim * fine);
            [integrand(w, other, &self.normals[batch * dim * fine..])]
        })[0]
    }
}

vectorized! {
    /// `Σ ½ |x|² w·n` over a batch of faces.
    fn energy_flux(dim: usize, w: &[Lanes], x: &[Lanes], normals: &[Lanes]) -> f64 {
        let (points, zero) = (w.len() / dim, V::splat(0.0));
        let (components, mut sum) = (x.len() / points, zero);
        for q in 0..points {
            let (mut square, mut outward) = (zero, zero);
            for k in (0..components).map(|c| c * points + q) {
                square = V::load(x[k]).mul_add(V::load(x[k]), square);
            }
            for k in (0..dim).map(|c| c * points + q) {
                outward = V::load(w[k]).mul_add(V::load(normals[k]), outward);
            }
            sum = square.mul_add(outward, sum);
        }
        0.5 * sum.store().iter().sum::<f64>()
    }
}

vectorized! {
    /// `Σ (w·b)(b·n)` over a batch of faces.
    fn tension_work(dim: usize, w: &[Lanes], b: &[Lanes], normals: &[Lanes]) -> f64 {
        let (points, zero) = (w.len() / dim, V::splat(0.0));
        let mut sum = zero;
        for q in 0..points {
            let (mut along, mut outward) = (zero, zero);
            for k in (0..dim).map(|c| c * points + q) {
                along = V::load(b[k]).mul_add(V::load(w[k]), along);
                outward = V::load(b[k]).mul_add(V::load(normals[k]), outward);
            }
            sum = along.mul_add(outward, sum);
        }
        sum.store().iter().sum()
    }
}
