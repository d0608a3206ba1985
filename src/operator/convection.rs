//! The weak convection `c(w) = ((w·∇)w, v)`, over-integrated.

use super::Operators;
use super::flux::Flux;
use crate::basis::{Rule, derivative, interpolation};
use crate::kernel::{Lanes, TensorMap, vectorized};
use crate::space::{BatchShape, Constraints, Metric, Space};

pub(super) struct Convection {
    up: TensorMap,
    down: TensorMap,
    weights: Vec<f64>,
    flux: Flux,
}

impl Convection {
    pub fn new(space: &Space, constraints: &Constraints) -> Self {
        let (from, rule) = (&space.lobatto.nodes, Rule::dealiasing(space.degree));
        let (up, down) = TensorMap::with_transpose(
            space.dim,
            &interpolation(from, &rule.nodes),
            &derivative(from, &rule.nodes),
        );
        Self { up, down, weights: rule.tensor_weights(space.dim), flux: Flux::new(space, constraints) }
    }
}

impl Operators {
    /// `output = c(w)`, on fixed entries too. Returns this rank's share of `F(w)`.
    pub(crate) fn apply_convection(&self, w: &[f64], output: &mut [f64]) -> f64 {
        self.space.velocity.clear(output);
        self.add_convection(w, output, |_| true);
        self.convection.flux.apply(&self.space, w, output)
    }

    /// Adds what the chosen batches give to `c(w)`, without its boundary terms.
    ///
    /// In 3D the fine grid is made one plane at a time, so that it stays in the cache.
    pub(crate) fn add_convection(
        &self,
        w: &[f64],
        output: &mut [f64],
        chosen: impl Fn(usize) -> bool + Sync,
    ) {
        let (space, this) = (&self.space, &self.convection);
        let (value, slope, back) = (&this.up.value, &this.up.slope, &this.down.value);
        let (dim, n, m) = (space.dim, value.columns(), value.rows());
        let (coarse, half, fine) = (n * n, n * m, m * m);
        let planes = if dim == 3 { m } else { 1 };
        let stack = planes * coarse;
        // Takes an element's values to the fine planes, with their slopes across the planes.
        let lift = |nodal: &[Lanes], c: usize, stacks: &mut [Lanes], rises: &mut [Lanes]| {
            if dim == 3 {
                value.apply(coarse, nodal, &mut stacks[c * stack..]);
                slope.apply(coarse, nodal, &mut rises[c * stack..]);
            } else {
                stacks[c * stack..][..stack].copy_from_slice(nodal);
            }
        };
        // The reference slopes on one fine plane. `halfway` is `plane`, made fine along its first axis.
        let differentiate =
            |[plane, halfway, rise]: [&[Lanes]; 3], spare: &mut [Lanes], slopes: &mut [Lanes]| {
                slope.apply(1, plane, spare);
                value.apply(m, spare, slopes);
                slope.apply(m, halfway, &mut slopes[fine..]);
                if dim == 3 {
                    value.apply(1, rise, spare);
                    value.apply(m, spare, &mut slopes[2 * fine..]);
                }
            };
        // The velocity's components come first in the stacks, and then a curved batch's coordinates.
        let sizes = [
            space.element_nodes(),
            2 * dim * stack,
            2 * dim * stack,
            dim * half,
            half,
            dim * fine,
            dim * dim * fine,
            self.shapes.width() * fine,
        ];
        space.assemble(
            output,
            sizes,
            |batch, [nodal, stacks, rises, halves, spare, carriers, slopes, room], scatter| {
                if !chosen(batch) {
                    return [];
                }
                let shape = self.shapes.batch(batch);
                for c in 0..dim {
                    space.restriction.gather(batch, w, c, nodal);
                    lift(nodal, c, stacks, rises);
                    if let BatchShape::Curved(offsets) = shape {
                        lift(&offsets[c * nodal.len()..][..nodal.len()], dim + c, stacks, rises);
                    }
                }
                for (plane, weights) in this.weights.chunks(fine).enumerate() {
                    let at = |c: usize| c * stack + plane * coarse..c * stack + (plane + 1) * coarse;
                    let metric = match shape {
                        BatchShape::Constant(metric) => metric,
                        BatchShape::Curved(_) => {
                            for (c, slopes) in (dim..).zip(slopes.chunks_mut(dim * fine)) {
                                value.apply(1, &stacks[at(c)], halves);
                                differentiate(
                                    [&stacks[at(c)], &halves[..half], &rises[at(c)]],
                                    spare,
                                    slopes,
                                );
                            }
                            self.shapes.metric(slopes, room)
                        }
                    };
                    for c in 0..dim {
                        value.apply(1, &stacks[at(c)], &mut halves[c * half..]);
                    }
                    value.apply(m, halves, carriers);
                    (if dim == 2 { contravariant::<2> } else { contravariant::<3> })(
                        weights, metric, carriers,
                    );
                    for (c, halfway) in halves.chunks(half).enumerate() {
                        differentiate([&stacks[at(c)], halfway, &rises[at(c)]], spare, slopes);
                        (if dim == 2 { transport::<2> } else { transport::<3> })(carriers, slopes);
                        back.apply(m, &slopes[..fine], spare);
                        back.apply(1, spare, &mut stacks[at(c)]);
                    }
                }
                for (c, result) in stacks.chunks(stack).take(dim).enumerate() {
                    if dim == 3 {
                        back.apply(coarse, result, nodal);
                    }
                    scatter.add(c, if dim == 3 { nodal } else { result });
                }
                []
            },
        );
    }
}

vectorized! {
    /// Turns a velocity into its weighted components along the reference axes.
    fn contravariant<const D: usize>(weights: &[f64], cofactors: Metric, velocity: &mut [Lanes]) {
        let points = weights.len();
        let velocity = &mut velocity[..D * points];
        for q in 0..points {
            let matrix = &cofactors.at(q)[..D * D];
            let mut weighted = [V::splat(weights[q]); D];
            for c in 0..D {
                weighted[c] = weighted[c] * V::load(velocity[c * points + q]);
            }
            for a in 0..D {
                let mut sum = V::load(matrix[a * D]) * weighted[0];
                for c in 1..D {
                    sum = V::load(matrix[a * D + c]).mul_add(weighted[c], sum);
                }
                velocity[a * points + q] = sum.store();
            }
        }
    }
}

vectorized! {
    /// Replaces the first reference slope by the derivative along the carrying velocity.
    fn transport<const D: usize>(carriers: &[Lanes], slopes: &mut [Lanes]) {
        let points = carriers.len() / D;
        let (first, others) = slopes.split_at_mut(points);
        let (second, third) = (&others[..points], &others[(D - 2) * points..][..points]);
        let (along_x, along_y, along_z) = (&carriers[..points], &carriers[points..][..points], &carriers[(D - 1) * points..][..points]);
        for q in 0..points {
            let mut sum = V::load(along_y[q]).mul_add(V::load(second[q]), V::load(along_x[q]) * V::load(first[q]));
            if D == 3 {
                sum = V::load(along_z[q]).mul_add(V::load(third[q]), sum);
            }
            first[q] = sum.store();
        }
    }
}
