//! The diagonal of the stiffness.

use super::stiffness::{PAIRS, Stiffness, pair};
use super::{Geometry, twins};
use crate::kernel::plain::split_index;
use crate::kernel::{Contraction, LANES, axpy};
use crate::space::Metric;

impl Stiffness {
    /// The entry between two nodes of the element in one lane.
    fn entry(&self, dim: usize, metric: Metric, lane: usize, nodes: [usize; 2]) -> f64 {
        let side = self.matrix.nrows();
        let ([row, column], mut sum) = (nodes.map(|node| split_index(node, side)), 0.0);
        // A basis function has a nonzero derivative along an axis only on the line through its node.
        for (a, b) in (0..dim).flat_map(|a| (0..dim).map(move |b| (a, b))) {
            for k in if a == b { 0..side } else { column[a]..column[a] + 1 } {
                let mut at = row;
                at[a] = k;
                if (0..dim).all(|c| c == b || at[c] == column[c]) {
                    let q = at[0] + side * (at[1] + side * at[2]);
                    let derivatives = self.matrix[[k, row[a]]] * self.matrix[[at[b], column[b]]];
                    sum += derivatives * self.weights[q] * metric.from(q).at(0)[pair(a, b)][lane];
                }
            }
        }
        sum
    }
}

impl Geometry {
    /// The exact diagonal of `K`, for each node.
    pub(crate) fn stiffness_diagonal(&self) -> Vec<f64> {
        let (space, this) = (&self.space, &self.stiffness);
        let (dim, side, squares) =
            (space.dim, space.degree + 1, Contraction::new((&this.matrix * &this.matrix).t()));
        let mut diagonal = vec![0.0; space.nodes()];
        space.assemble(&mut diagonal, [space.element_nodes(); 2], |batch, [terms, sums], scatter| {
            let metric = this.metric.batch(batch);
            // A basis function's derivatives along two different axes are both nonzero only at its own node.
            for (q, sum) in sums.iter_mut().enumerate() {
                let own = split_index(q, side).map(|i| this.matrix[[i, i]]);
                *sum = [0.0; LANES];
                for (entry, &(a, b)) in
                    metric.from(q).at(0).iter().zip(&PAIRS).filter(|(_, (a, b))| a < b && *b < dim)
                {
                    axpy(2.0 * this.weights[q] * own[a] * own[b], entry, sum);
                }
            }
            for a in 0..dim {
                for (q, term) in terms.iter_mut().enumerate() {
                    *term = metric.from(q).at(0)[pair(a, a)].map(|entry| this.weights[q] * entry);
                }
                squares.add(this.strides()[a], terms, sums);
            }
            for element in batch * LANES..space.elements.len().min((batch + 1) * LANES) {
                for (i, j) in twins(space, element) {
                    sums[i][element % LANES] += 2.0 * this.entry(dim, metric, element % LANES, [i, j]);
                }
            }
            scatter.add(0, sums);
            []
        });
        diagonal
    }
}
