//! The values of a formula, at one node or at all nodes of a context.

use super::functions::{Binary, Unary};
use super::{Context, DataTable, Formula, NodalScalar};
use crate::Point;

/// The number of nodes for which [`Formula::fill`] walks the tree once. Their operands are held on the stack.
pub(super) const CHUNK: usize = 64;

impl Formula {
    /// The value at a point and a time, for a formula that reads no field.
    #[inline]
    pub fn at(&self, point: Point, time: f64) -> f64 {
        self.value(&Context::new(&[point], time), 0)
    }

    /// The value at one node of a context.
    #[inline(always)]
    pub fn value(&self, context: &Context, node: usize) -> f64 {
        // Most operands are leaves, which inlining evaluates without a recursive call.
        match self {
            Self::Number(value) => *value,
            Self::Coordinate(axis) => context.points()[node][*axis],
            Self::Time => context.time(),
            Self::Scalar(index) => context.scalar_at(*index, node),
            Self::Flow(quantity) => context.quantity_at(*quantity, node),
            Self::Lookup(table, operand) => table_value(table, operand, context, node),
            Self::Random(seed) => random(*seed, &context.points()[node]),
            Self::Parameter(parameter) => parameter.at(context.time()),
            Self::Shared(program) => program.value(context, node),
            Self::Unary(function, operand) => unary_value(*function, operand, context, node),
            Self::Chain(first, rest) => chain_value(first, rest, context, node),
        }
    }

    /// Writes the values at all nodes of a context. They equal those of [`Self::value`], but take less time, since
    /// the tree is walked once for many nodes.
    pub fn fill(&self, context: &Context, output: &mut [f64]) {
        for (k, chunk) in output.chunks_mut(CHUNK).enumerate() {
            self.fill_chunk(context, k * CHUNK, chunk);
        }
    }

    /// Writes the values at up to [`CHUNK`] nodes, from the node `start` on.
    pub(super) fn fill_chunk(&self, context: &Context, start: usize, output: &mut [f64]) {
        let points = &context.points()[start..];
        match self {
            Self::Number(value) => output.fill(*value),
            Self::Coordinate(axis) => output.iter_mut().zip(points).for_each(|(y, x)| *y = x[*axis]),
            Self::Time => output.fill(context.time()),
            Self::Scalar(index) => match context.scalar(*index) {
                Some(NodalScalar { deviations, origin }) => output
                    .iter_mut()
                    .zip(&deviations[start..])
                    .for_each(|(y, deviation)| *y = deviation + origin),
                None => output.fill(f64::NAN),
            },
            Self::Flow(quantity) => match context.column(*quantity) {
                Ok(values) => output.copy_from_slice(&values[start..][..output.len()]),
                Err(absent) => output.fill(absent),
            },
            Self::Lookup(table, operand) => {
                operand.fill_chunk(context, start, output);
                output.iter_mut().for_each(|x| *x = table.at(*x));
            }
            Self::Random(seed) => output.iter_mut().zip(points).for_each(|(y, x)| *y = random(*seed, x)),
            Self::Parameter(parameter) => output.fill(parameter.at(context.time())),
            Self::Shared(program) => program.fill_from(context, start, &mut [output]),
            Self::Unary(function, operand) => {
                operand.fill_chunk(context, start, output);
                function.apply(output);
            }
            Self::Chain(first, rest) => {
                first.fill_chunk(context, start, output);
                let right = &mut [0.0; CHUNK][..output.len()];
                for (function, operand) in rest {
                    operand.fill_chunk(context, start, right);
                    function.apply(output, right);
                }
            }
        }
    }
}

#[inline(never)]
fn unary_value(function: Unary, operand: &Formula, context: &Context, node: usize) -> f64 {
    function.value(operand.value(context, node))
}

#[inline(never)]
fn table_value(table: &DataTable, operand: &Formula, context: &Context, node: usize) -> f64 {
    table.at(operand.value(context, node))
}

#[inline(never)]
fn chain_value(first: &Formula, rest: &[(Binary, Formula)], context: &Context, node: usize) -> f64 {
    let mut value = first.value(context, node);
    for (function, operand) in rest {
        value = function.value(value, operand.value(context, node));
    }
    value
}

/// A number in `[0, 1)`, hashed from a seed and a point by the mixing step of SplitMix64.
///
/// The last 12 bits of each coordinate are rounded away, since round-off sets them.
fn random(seed: u64, point: &Point) -> f64 {
    let mix = |state: u64| {
        let state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let state = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let state = (state ^ state >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        state ^ state >> 31
    };
    let bits = point.iter().map(|x| (x + 0.0).to_bits().wrapping_add(1 << 11) >> 12);
    (bits.fold(mix(seed), |state, bits| mix(state ^ bits)) >> 11) as f64 / (1u64 << 53) as f64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formula::samples::{parse, random_formula};
    use crate::kernel::Layout;

    #[test]
    fn a_scalar_gives_the_same_at_one_node_at_many_and_in_its_formulas_place() {
        let mut rng = fastrand::Rng::with_seed(6);
        let points: Vec<Point> = (0..150).map(|_| [rng.f64(), rng.f64(), 0.0]).collect();
        let (deviations, mut values) = (Vec::from_iter(points.iter().map(|x| x[1])), vec![0.0; points.len()]);
        let layout = Layout { components: 1, nodes: 150, owned: 100, threads: 1 };
        let scalars = [NodalScalar { deviations: &deviations, origin: 0.5 }];
        let context = Context::new(&points, 0.7).with_scalars(&scalars);
        for _ in 0..500 {
            let source = random_formula(&mut rng, 3).replace("0.3", "T");
            let formula = parse(&source);
            layout.update(&mut values, |block, values| formula.fill(&context.on_block(block), values));
            let plain = formula.substituted(&[parse("y + 0.5")]);
            for (node, value) in values.iter().enumerate() {
                let others = [formula.value(&context, node), plain.at(points[node], 0.7)];
                assert!(
                    others.iter().all(|other| other == value || other.is_nan() && value.is_nan()),
                    "{source}"
                );
            }
        }
    }

    #[test]
    fn a_scalar_that_the_context_lacks_is_nan() {
        let (formula, mut values) = (parse("1 + T"), [0.0]);
        formula.fill(&Context::new(&[[0.0; 3]], 0.0), &mut values);
        assert!(values[0].is_nan() && formula.at([0.0; 3], 0.0).is_nan());
    }

    #[test]
    fn random_is_uniform_and_follows_from_the_seed_and_the_position() {
        let points = Vec::from_iter((0..4000).map(|k| [f64::from(k) / 4000.0, 0.25, 0.0]));
        let mut values = vec![0.0; points.len()];
        parse("random(1)").fill(&Context::new(&points, 0.0), &mut values);
        assert!(values.iter().all(|value| (0.0..1.0).contains(value)));
        assert!((values.iter().sum::<f64>() / 4000.0 - 0.5).abs() < 0.02);
        assert_eq!(parse("random(1)").at([0.5f64.next_up(), 0.25, -0.0], 9.0), values[2000]);
        assert_ne!(parse("random(2)").at(points[2000], 0.0), values[2000]);
    }
}
