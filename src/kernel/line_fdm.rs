//! The fast diagonalisation method on long boxes: the local solves of the Schwarz preconditioners on stacks of thin
//! elements.
//!
//! It runs in double precision. Across thin cells, round-off has the energy of a true error that is larger by their aspect
//! ratio.

use super::sweep::Shared;
use super::{LANES, LocalModes, fork, vectorized, with_scratch};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

/// Eight neighbouring points along the long axis.
type Piece = [f64; 8];

/// The place of a point that has no node. It reads zero, and is not written.
pub(crate) const NO_NODE: u32 = u32::MAX;

/// The eigenvalues and eigenvectors along one axis of a box, with the rows padded to whole pieces.
pub(crate) struct AxisModes {
    side: usize,
    eigenvalues: Vec<f64>,
    vectors: Vec<f64>,
    transposed: Vec<f64>,
}

impl AxisModes {
    pub fn new((mut eigenvalues, matrix): LocalModes) -> Self {
        let (side, width) = (matrix.nrows(), matrix.nrows().next_multiple_of(8));
        eigenvalues.resize(width, 1.0);
        let [vectors, transposed] = [matrix.view(), matrix.t()].map(|matrix| {
            (0..side * width).map(|k| matrix.get([k / width, k % width]).copied().unwrap_or(0.0)).collect()
        });
        Self { side, eigenvalues, vectors, transposed }
    }

    pub fn side(&self) -> usize {
        self.side
    }

    /// The points along the axis, with the padding.
    pub fn width(&self) -> usize {
        self.eigenvalues.len()
    }
}

/// One box. Its inverse is `V (Λ + shift)⁻¹ Vᵀ`, where `V` and `Λ` come from 1D factors.
pub(crate) struct LinePatch {
    /// The modes of each axis at unit length, and its length. The long axis comes first.
    pub axes: Vec<(Arc<AxisModes>, f64)>,
    /// The place of each point in a vector. The long axis is the fastest, and is padded to its `width`.
    pub nodes: Vec<u32>,
}

/// Line patches, and a schedule for adding their results from several threads.
///
/// A node belongs to the first thread that touches it. The others set their values aside, to be added in a fixed order.
pub(crate) struct LineInverses {
    patches: Vec<LinePatch>,
    /// For each patch, its points whose nodes another thread owns, ascending.
    foreign: Vec<Vec<u32>>,
    /// Each thread's patches, and what it has set aside.
    shares: Vec<(Range<usize>, Mutex<Spill>)>,
}

/// Nodes of other threads, and the values to add there.
type Spill = Vec<(u32, f64)>;

impl LineInverses {
    /// Neighbouring patches should be near each other in the list. The vectors have `len` entries.
    pub fn new(patches: Vec<LinePatch>, len: usize, threads: usize) -> Self {
        let cost = |patch: &LinePatch| patch.nodes.len() * (patch.axes[0].0.width() + 40);
        let (total, mut done) = (patches.iter().map(cost).sum::<usize>(), 0);
        let thread_of = Vec::from_iter(patches.iter().map(|patch| {
            done += cost(patch);
            ((done - cost(patch) / 2) * threads / total).min(threads - 1) as u16
        }));
        let mut owners = vec![u16::MAX; if patches.is_empty() { 0 } else { len }];
        let foreign = patches.iter().zip(&thread_of).map(|(patch, &thread)| {
            let points = patch.nodes.iter().zip(0..).filter(|&(&node, _)| {
                node != NO_NODE && {
                    let owner = &mut owners[node as usize];
                    *owner = thread.min(*owner);
                    *owner != thread
                }
            });
            points.map(|(_, point)| point).collect()
        });
        let start = |thread: usize| thread_of.partition_point(|&own| usize::from(own) < thread);
        let shares =
            (0..threads).map(|thread| (start(thread)..start(thread + 1), Mutex::default())).collect();
        Self { foreign: foreign.collect(), patches, shares }
    }

    /// Adds `S Σ A⁻¹ S input` to `output`, where `A` is a patch's operator plus `shift` times its mass. `scales` is the
    /// diagonal of `S`, or empty for the identity.
    pub fn add(&self, shift: f64, scales: &[f64], input: &[f64], output: &mut [f64]) {
        let Some(points) = self.patches.iter().map(|patch| patch.nodes.len()).max() else { return };
        let (len, shared) = (output.len(), Shared::new(output));
        fork(self.shares.len(), |thread| {
            let (own, spill) = &self.shares[thread];
            let spill = &mut *spill.lock().unwrap_or_else(PoisonError::into_inner);
            spill.clear();
            with_scratch([points / LANES; 3], |[first, second, own_scales]| {
                for (patch, foreign) in self.patches[own.clone()].iter().zip(&self.foreign[own.clone()]) {
                    let [values, work] = [&mut *first, &mut *second]
                        .map(|array| &mut array.as_flattened_mut()[..patch.nodes.len()]);
                    let nodes = &patch.nodes[..];
                    let read = |vector: &[f64], node: u32| vector.get(node as usize).copied().unwrap_or(0.0);
                    let points = values.iter_mut().zip(nodes);
                    if scales.is_empty() {
                        points.for_each(|(value, &node)| *value = read(input, node));
                        patch.invert(shift, values, work);
                    } else {
                        let own = &mut own_scales.as_flattened_mut()[..nodes.len()];
                        for ((value, &node), scale) in points.zip(&mut *own) {
                            *scale = read(scales, node);
                            *value = *scale * read(input, node);
                        }
                        patch.invert(shift, values, work);
                        values.iter_mut().zip(own).for_each(|(value, scale)| *value *= *scale);
                    }
                    let (start, mut first) = (shared.start(0..len), 0);
                    for end in foreign.iter().map(|&point| point as usize).chain([nodes.len()]) {
                        for (&node, value) in nodes[first..end].iter().zip(&values[first..end]) {
                            if (node as usize) < len {
                                // SAFETY: the node is in bounds, and this thread owns it, as it is not among the foreign.
                                unsafe { *start.add(node as usize) += value };
                            }
                        }
                        spill.extend(nodes.get(end).map(|&node| (node, values[end])));
                        first = end + 1;
                    }
                }
            });
            []
        });
        for (_, spill) in &self.shares {
            let spill = spill.lock().unwrap_or_else(PoisonError::into_inner);
            spill.iter().for_each(|&(node, value)| output[node as usize] += value);
        }
    }
}

impl LinePatch {
    /// Applies the inverse in place. Each transform goes from one of the two arrays to the other.
    fn invert(&self, shift: f64, values: &mut [f64], work: &mut [f64]) {
        let (mut from, mut to) = (values, work);
        for transposed in [true, false] {
            let mut stride = 1;
            for (axis, (modes, _)) in self.axes.iter().enumerate() {
                let (side, width) = (modes.side, modes.width());
                if axis == 0 {
                    let matrix = if transposed { &modes.vectors } else { &modes.transposed };
                    multiply(from, width, side, matrix, to);
                } else {
                    let matrix = if transposed { &modes.transposed } else { &modes.vectors };
                    for (from, to) in from.chunks(side * stride).zip(to.chunks_mut(side * stride)) {
                        multiply(matrix, width, side, from, to);
                    }
                }
                stride *= if axis == 0 { width } else { side };
                std::mem::swap(&mut from, &mut to);
            }
            if transposed {
                divide(&self.axes, shift, from.as_chunks_mut().0);
            }
        }
    }
}

vectorized! {
    /// Divides each mode by its eigenvalue plus `shift`, and by the box's volume. The null space is left out.
    fn divide(axes: &[(Arc<AxisModes>, f64)], shift: f64, values: &mut [Piece]) {
        let (volume, (along, length)) = (axes.iter().map(|axis| axis.1).product::<f64>(), &axes[0]);
        let (eigenvalues, factor) = (along.eigenvalues.as_chunks::<8>().0, volume / (length * length));
        for (line, values) in values.chunks_exact_mut(eigenvalues.len()).enumerate() {
            let (mut across, mut rest) = (shift, line);
            for (modes, length) in &axes[1..] {
                across += modes.eigenvalues[rest % modes.side] / (length * length);
                rest /= modes.side;
            }
            for (value, &own) in values.iter_mut().zip(eigenvalues) {
                let sum = Eight::load(own).mul_add(Eight::splat(factor), Eight::splat(volume * across));
                *value = (Eight::load(*value) / sum).store();
            }
            if across == 0.0 && eigenvalues[0][0] == 0.0 {
                values[0][0] = 0.0;
            }
        }
    }
}

/// The matrix product `output = left · right`, all by rows. `right` has `inner` rows of whole pieces, and the rows of
/// `left` are `stride` apart.
fn multiply(left: &[f64], stride: usize, inner: usize, right: &[f64], output: &mut [f64]) {
    let (right, mut output) = (right.as_chunks().0, output.as_chunks_mut().0);
    let pieces = right.len() / inner;
    let (mut first, rows) = (0, output.len() / pieces);
    // AVX2 has registers for six rows. Strips of nearly equal height keep its multipliers busy.
    for strips in (1..=rows.div_ceil(6)).rev() {
        let height = (rows - first).div_ceil(strips);
        let kernel = [strip::<1>, strip::<2>, strip::<3>, strip::<4>, strip::<5>, strip::<6>][height - 1];
        let own = output.split_off_mut(..height * pieces).expect("the strips cover the rows");
        kernel(&left[first * stride..], stride, inner, right, own);
        first += height;
    }
}

vectorized! {
    /// [`multiply`] for `R` rows.
    fn strip<const R: usize>(left: &[f64], stride: usize, inner: usize, right: &[Piece], output: &mut [Piece]) {
        let pieces = output.len() / R;
        assert!(left.len() >= (R - 1).strict_mul(stride).strict_add(inner) && right.len() >= inner.strict_mul(pieces));
        for piece in 0..pieces {
            let mut sums = [Eight::splat(0.0); R];
            for k in 0..inner {
                // SAFETY: the assertion covers both indices.
                let column = Eight::load(unsafe { *right.get_unchecked(k * pieces + piece) });
                for i in 0..R {
                    sums[i] = Eight::splat(unsafe { *left.get_unchecked(i * stride + k) }).mul_add(column, sums[i]);
                }
            }
            for i in 0..R {
                output[i * pieces + piece] = sums[i].store();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::plain::tensor;
    use ndarray::Array2;

    #[test]
    fn overlapping_patches_match_plain_contractions_on_any_threads() {
        let (mut rng, len, shift) = (fastrand::Rng::with_seed(32), 300, 0.3);
        let [input, scales] = [(); 2].map(|()| Vec::from_iter((0..len).map(|_| rng.f64())));
        for threads in 1..=4 {
            let (mut patches, mut expected) = (Vec::new(), vec![0.0; len]);
            for dim in [2, 3, 2, 3, 3] {
                let sides = [rng.usize(2..40), rng.usize(4..=17), rng.usize(4..9)];
                let axes = Vec::from_iter(sides[..dim].iter().map(|&side| {
                    let values = Vec::from_iter((0..side).map(|_| rng.f64()));
                    (
                        (values, Array2::from_shape_simple_fn((side, side), || rng.f64() - 0.5)),
                        0.5 + rng.f64(),
                    )
                }));
                let points = sides[..dim].iter().product();
                let nodes = Vec::from_iter((0..points).map(|_| rng.usize(..len + 20)));
                let values =
                    Vec::from_iter(nodes.iter().map(|&k| if k < len { scales[k] * input[k] } else { 0.0 }));
                let vectors =
                    Vec::from_iter(axes.iter().map(|((_, vectors), length)| vectors / length.sqrt()));
                let transposes = Vec::from_iter(vectors.iter().map(|matrix| matrix.t().to_owned()));
                let mut modes = tensor(&Vec::from_iter(&transposes), &values);
                for (k, mode) in modes.iter_mut().enumerate() {
                    let index = [k % sides[0], k / sides[0] % sides[1], k / sides[0] / sides[1]];
                    let parts = axes
                        .iter()
                        .zip(index)
                        .map(|(((values, _), length), i)| values[i] / (length * length));
                    *mode /= shift + parts.sum::<f64>();
                }
                let results = nodes.iter().zip(tensor(&Vec::from_iter(&vectors), &modes));
                results.filter(|&(&k, _)| k < len).for_each(|(&k, value)| expected[k] += scales[k] * value);

                let padded = |line: &[usize]| {
                    let node = |i| line.get(i).filter(|&&k| k < len).map_or(NO_NODE, |&k: &usize| k as u32);
                    Vec::from_iter((0..sides[0].next_multiple_of(8)).map(node))
                };
                let axes = axes.into_iter().map(|(modes, length)| (Arc::new(AxisModes::new(modes)), length));
                patches.push(LinePatch {
                    axes: axes.collect(),
                    nodes: nodes.chunks(sides[0]).flat_map(padded).collect(),
                });
            }
            let mut output = vec![0.0; len];
            LineInverses::new(patches, len, threads).add(shift, &scales, &input, &mut output);
            assert!(output.iter().zip(expected).all(|(y, e)| (y - e).abs() < 1e-11), "{threads} threads");
        }
    }
}
