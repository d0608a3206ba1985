//! The fast diagonalisation method (FDM) in single precision: the local solves of the Schwarz preconditioners, with one
//! small box for each element.
//!
//! Each box and each input is scaled to a magnitude of 1, so that no choice of units overflows single precision.

use super::prefetch::Prefetcher;
use super::{LANES, Lanes, queue_prefetch, vectorized};
use ndarray::Array2;

type Singles = [f32; LANES];

/// `std::array::from_fn` without a closure, which only the release profile is sure to inline.
macro_rules! by_lane {
    ($lane:ident => $value:expr) => {{
        let mut lanes = [0.0; LANES];
        for $lane in 0..LANES {
            lanes[$lane] = $value;
        }
        lanes
    }};
}

/// Modes whose eigenvalue is below this fraction of the largest are treated as the null space, and left out.
const NULL_EIGENVALUE: f32 = 1e-11;

/// The eigenvalues and the eigenvectors of one box along one axis.
pub(crate) type LocalModes = (Vec<f64>, Array2<f64>);

/// `W V (Λ + shift)⁻¹ Vᵀ W` for each element, where `W` is diagonal, and `V` and `Λ` come from 1D factors.
pub(crate) struct LocalInverses {
    dim: usize,
    side: usize,
    /// For each batch: the eigenvectors of each axis, the eigenvalues of each axis, and the weights.
    factors: Vec<Singles>,
    /// For each batch: the inverse of the largest eigenvalue, and the factor that undoes the scaling of the result.
    scales: Vec<[Lanes; 2]>,
}

impl LocalInverses {
    /// Zero inverses, for boxes with `side` points along each axis, from 4 to 17.
    pub fn new(dim: usize, side: usize, batches: usize) -> Self {
        let mut this = Self { dim, side, factors: Vec::new(), scales: vec![[[0.0; LANES]; 2]; batches] };
        this.factors = vec![[0.0; LANES]; batches * this.width()];
        this
    }

    pub fn points(&self) -> usize {
        self.side.pow(self.dim as u32)
    }

    fn width(&self) -> usize {
        self.dim * self.side * (self.side + 1) + self.points()
    }

    /// Sets one element's inverse from the eigenpairs along each axis and the diagonal of `W`.
    pub fn set(&mut self, element: usize, axes: &[LocalModes], weights: impl Iterator<Item = f64>) {
        let (batch, lane, width) = (element / LANES, element % LANES, self.width());
        let most: f64 = axes.iter().map(|(values, _)| super::largest(values.iter().copied())).sum();
        let sizes = Vec::from_iter(axes.iter().map(|(_, vectors)| super::largest(vectors.iter().copied())));
        let vectors = axes.iter().zip(&sizes).flat_map(|((_, own), size)| own.iter().map(move |x| x / size));
        let values = axes.iter().flat_map(|(values, _)| values.iter().map(|value| value / most));
        for (slot, entry) in
            self.factors[batch * width..][..width].iter_mut().zip(vectors.chain(values).chain(weights))
        {
            // Products of tinier entries would be subnormal, and slow.
            slot[lane] = if entry.abs() < 1e-15 { 0.0 } else { entry as f32 };
        }
        self.scales[batch][0][lane] = most.recip();
        self.scales[batch][1][lane] = sizes.iter().product::<f64>().powi(2) / most;
    }

    /// Applies the inverses of one batch in place. `workspace` is at least half as long as `values`.
    pub fn apply(&self, batch: usize, shift: f64, values: &mut [Lanes], workspace: &mut [Lanes]) {
        let (dim, side, points) = (self.dim, self.side, self.points());
        let (own, later) = self.factors[batch * self.width()..].split_at(self.width());
        queue_prefetch(&later[..later.len().min(own.len())]);
        let (vectors, rest) = own.split_at(dim * side * side);
        let ((eigenvalues, weights), [inverse, scale]) = (rest.split_at(dim * side), self.scales[batch]);
        let singles = &mut bytemuck::cast_slice_mut::<_, Singles>(workspace)[..points];
        let sizes = to_single(values, weights, singles);
        let shifts = inverse.map(|inverse| 1.0 + shift * inverse);
        for transposed in [true, false] {
            for (matrix, stride) in vectors.chunks(side * side).zip([1, side, side * side]) {
                contract(side, matrix, transposed, stride, singles);
            }
            if transposed {
                let [fraction, shift] = [
                    shifts.map(|sum| (1.0 / sum) as f32),
                    std::array::from_fn(|l| (shift * inverse[l] / shifts[l]) as f32),
                ];
                divide(side, eigenvalues, [fraction, shift], singles);
            }
        }
        to_double(singles, weights, std::array::from_fn(|l| sizes[l] * scale[l] / shifts[l]), values);
    }
}

vectorized! {
    /// Divides each lane by its largest magnitude, rounds to single precision, and applies `W`. Returns the magnitudes.
    fn to_single(values: &[Lanes], weights: &[Singles], output: &mut [Singles]) -> Lanes {
        let (zero, mut sizes) = (V::splat(0.0), [V::splat(1e-300); 2]);
        for pair in values.chunks(2) {
            for (size, value) in sizes.iter_mut().zip([pair[0], pair[pair.len() - 1]]) {
                *size = size.max(V::load(value).max(zero - V::load(value)));
            }
        }
        let size = sizes[0].max(sizes[1]);
        let inverse = V::splat(1.0) / size;
        for ((single, value), weight) in output.iter_mut().zip(values).zip(weights) {
            let scaled = (V::load(*value) * inverse).store();
            *single = by_lane!(l => scaled[l] as f32 * weight[l]);
        }
        size.store()
    }
}

vectorized! {
    /// Applies `W`, converts to double precision, and multiplies each lane by its scale.
    fn to_double(singles: &[Singles], weights: &[Singles], scales: Lanes, output: &mut [Lanes]) {
        for ((value, single), weight) in output.iter_mut().zip(singles).zip(weights) {
            *value = (V::load(by_lane!(l => f64::from(single[l] * weight[l]))) * V::load(scales)).store();
        }
    }
}

vectorized! {
    /// Divides each mode by `fraction` times the sum of its eigenvalues, plus `shift`.
    fn divide(side: usize, eigenvalues: &[Singles], factors: [Singles; 2], values: &mut [Singles]) {
        let ([fraction, shift], (along, across)) = (factors, eigenvalues.split_at(side));
        for (line, values) in values.chunks_exact_mut(side).enumerate() {
            let (second, third) = (across[line % side], across.get(side + line / side).copied().unwrap_or_default());
            for (value, first) in values.iter_mut().zip(along) {
                *value = by_lane!(l => {
                    let (own, scale) = (first[l] + (second[l] + third[l]), fraction[l]);
                    let sum = if FUSES { own.mul_add(scale, shift[l]) } else { own * scale + shift[l] };
                    let quotient = value[l] / sum;
                    if sum > NULL_EIGENVALUE { quotient } else { 0.0 }
                });
            }
        }
    }
}

/// Applies in place a square matrix that differs from lane to lane, or its transpose. `matrix` is row-major.
fn contract(side: usize, matrix: &[Singles], transposed: bool, stride: usize, values: &mut [Singles]) {
    macro_rules! by_side {
        ($($n:literal)*) => {
            match side {
                $($n => per_lane::<$n>(matrix, if transposed { [1, $n] } else { [$n, 1] }, stride, values),)*
                _ => unreachable!("no kernel for boxes of {side} points"),
            }
        };
    }
    by_side!(4 5 6 7 8 9 10 11 12 13 14 15 16 17)
}

vectorized! {
    /// The kernel of [`contract`]. `steps` holds the matrix's row stride and its column stride.
    fn per_lane<const N: usize>(matrix: &[Singles], steps: [usize; 2], stride: usize, values: &mut [Singles]) {
        assert!(values.len().is_multiple_of(N.strict_mul(stride)));
        let mut weights = [[[0.0; LANES]; N]; N];
        for k in 0..N * N {
            weights[k / N][k % N] = matrix[k % N * steps[0] + k / N * steps[1]];
        }
        let mut prefetcher = Prefetcher::take(values.len() / N);
        for values in values.chunks_exact_mut(N * stride) {
            for line in 0..stride {
                prefetcher.fetch();
                let mut sums = [Single::load([0.0; LANES]); N];
                for j in 0..N {
                    // SAFETY: each chunk has `N * stride` entries.
                    let value = Single::load(unsafe { *values.get_unchecked(line + j * stride) });
                    for i in 0..N {
                        sums[i] = Single::load(weights[j][i]).mul_add(value, sums[i]);
                    }
                }
                for i in 0..N {
                    // SAFETY: as above.
                    unsafe { *values.get_unchecked_mut(line + i * stride) = sums[i].store() };
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::plain::{split_index, tensor};

    #[test]
    fn local_inverses_match_double_precision_at_every_size_and_in_any_units() {
        let mut rng = fastrand::Rng::with_seed(2);
        for (dim, side) in (4..=17).flat_map(|side| [(2, side), (3, side)]) {
            let (mut inverses, unit) = (LocalInverses::new(dim, side, 1), 10f64.powi(rng.i32(-30..30)));
            let modes = |_| {
                let values = (0..side).map(|_| (0.1 + rng.f64()) / (unit * unit)).collect();
                (values, Array2::from_shape_simple_fn((side, side), || (rng.f64() - 0.5) / unit.sqrt()))
            };
            let axes: Vec<LocalModes> = (0..dim).map(modes).collect();
            let (shift, lane, points) = (rng.f64() / (unit * unit), side % LANES, inverses.points());
            let [weights, input] =
                [1.0, 1e-100].map(|size| Vec::from_iter((0..points).map(|_| size * rng.f64())));
            inverses.set(lane, &axes, weights.iter().copied());
            let mut values = Vec::from_iter(input.iter().map(|&x| [x; LANES]));
            inverses.apply(0, shift, &mut values, &mut vec![[0.0; LANES]; points.div_ceil(2)]);

            let weighed = |values: &[f64]| Vec::from_iter(values.iter().zip(&weights).map(|(x, w)| x * w));
            let transposes = Vec::from_iter(axes.iter().map(|(_, vectors)| vectors.t().to_owned()));
            let mut modes = tensor(&Vec::from_iter(&transposes), &weighed(&input));
            for (k, mode) in modes.iter_mut().enumerate() {
                *mode /=
                    shift + axes.iter().zip(split_index(k, side)).map(|((own, _), i)| own[i]).sum::<f64>();
            }
            let expected = weighed(&tensor(&Vec::from_iter(axes.iter().map(|(_, vectors)| vectors)), &modes));
            let slack = 1e-5 * crate::kernel::largest(expected.iter().copied());
            assert!(values.iter().zip(expected).all(|(y, e)| (y[lane] - e).abs() < slack), "{dim}D, {side}");
            assert!(values.iter().all(|y| y[(lane + 1) % LANES] == 0.0));
        }
    }
}
