//! The stiffness of the forces and sources, once any of them reads the flow.
//!
//! `Jᵢₖ` is the largest row sum at any node of the Jacobian of source `i` by field `k`, from finite differences. A derivative
//! of a field counts with the highest wave number at the node. Only a loop can be unstable, so the rate is the largest `√(Jᵢₖ Jₖᵢ)`.

use super::Scales;
use super::field::{Field, readable};
use super::sources::each;
use crate::formula::{Component, Context, Needs, PointValues, Quantity};
use crate::kernel::{LANES, largest, with_scratch};
use crate::operator::{NodalFields, NodalQuantities};
use crate::problem::{Coupled, Source};
use crate::space::Space;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// The share of its scale by which a field is perturbed. A smaller one would find the infinite slope of `√|u|` at a wall.
const PERTURBATION: f64 = 1e-3;

/// The highest wave number is at most this over the spacing of the nodes.
const WAVE_NUMBER: f64 = 1.5;

/// The dependence of one field's source on one field.
struct Block {
    function: Arc<dyn Coupled>,
    components: usize,
    needs: Needs,
    /// The places in the list of the source's field, and of the field that it reads.
    places: [usize; 2],
    /// What it reads of that field.
    read: Vec<Quantity>,
}

pub(super) struct SourceRate {
    /// The blocks that lie in a loop of one or two fields.
    blocks: Vec<Block>,
    inverse_spacings: NodalQuantities,
}

impl SourceRate {
    /// There is none unless a source reads the flow.
    pub fn new(list: &[Box<dyn Field>]) -> Option<Self> {
        each(list).find_map(|field| field.unknown().source()?.of_flow())?;
        let (velocity, dim) = (list[0].unknown(), list[0].unknown().space().dim);
        let scalars = Vec::from_iter((0..list.len()).filter(|&place| list[place].extent().is_some()));
        let place_of = |quantity: Quantity| match quantity.component().filter(|_| !quantity.is_invariant()) {
            Some(Component::Scalar(k)) => Some(scalars[k as usize]),
            other => other.map(|_| 0),
        };
        let mut blocks = Vec::new();
        for (row, field) in list.iter().enumerate() {
            let Some(Source::Coupled(function)) = field.unknown().source() else { continue };
            let (needs, components) =
                (function.needs(dim, scalars.len()), field.unknown().label().components);
            for column in 0..list.len() {
                let read = Vec::from_iter(
                    needs.quantities.iter().copied().filter(|&own| place_of(own) == Some(column)),
                );
                let (function, needs) = (function.clone(), needs.clone());
                blocks.extend((!read.is_empty()).then_some(Block {
                    function,
                    components,
                    needs,
                    places: [row, column],
                    read,
                }));
            }
        }
        let all = Vec::from_iter(blocks.iter().map(|block| block.places));
        blocks.retain(|block| all.contains(&[block.places[1], block.places[0]]));
        let has_gradients = blocks.iter().flat_map(|block| &block.read).any(|own| own.order() > 0);
        let spacings = (0..dim as u8).map(Quantity::InverseSpacing).filter(|_| has_gradients);
        let fields = NodalFields::new(velocity.geometry(), 0.0, &[], &[]);
        Some(Self {
            blocks,
            inverse_spacings: NodalQuantities::of(&fields, &Needs::default().and(dim, spacings)),
        })
    }

    /// Whether the rate is the same in every state and at every time.
    pub fn is_constant(&self) -> bool {
        self.blocks.iter().all(|block| block.function.is_linear())
    }

    /// The rate in the state of a context of all nodes.
    pub fn measure(&self, list: &[Box<dyn Field>], scales: &Scales, context: Context) -> f64 {
        let (velocity, scalars) = (list[0].unknown(), readable(each(list)).count());
        let speed = velocity.rms().max(scales.typical_flow.speed);
        let size = |field: &dyn Field| {
            let sizes = match field.extent() {
                Some(extent) => [extent.spread, field.unknown().origin().abs()],
                None => [speed, scales.viscosity / scales.length],
            };
            sizes.into_iter().find(|&size| size > 0.0).unwrap_or(1.0)
        };
        let norm = |block: &Block| {
            let change = PERTURBATION * size(&*list[block.places[1]]);
            (
                block.places,
                self.norm(velocity.space(), block, context, scalars, [change, change / scales.length]),
            )
        };
        let norms = std::collections::BTreeMap::from_iter(self.blocks.iter().map(norm));
        largest(norms.iter().map(|(&[i, k], norm)| (norm * norms[&[k, i]]).sqrt()))
    }

    /// `Jᵢₖ`, with these perturbations of a value and of a derivative.
    fn norm(&self, space: &Space, block: &Block, context: Context, scalars: usize, changes: [f64; 2]) -> f64 {
        let (Block { function, components, needs, read, .. }, most) = (block, AtomicU64::new(0));
        space.scalar().sweep([], |nodes, []| {
            let (context, len) = (context.on_block(nodes), nodes.entries().len());
            let sizes =
                [needs.quantities.len(), 3 * components, 1].map(|count| (count * len).div_ceil(LANES));
            with_scratch(sizes, |[values, outputs, kept]| {
                let values = &mut values.as_flattened_mut()[..needs.quantities.len() * len];
                let (points, time) = (context.points(), context.time());
                let mut sample = PointValues { quantities: &needs.quantities, values, points, time, scalars };
                sample.columns_mut().for_each(|(quantity, column)| quantity.formula().fill(&context, column));
                let (base, rest) =
                    outputs.as_flattened_mut()[..3 * components * len].split_at_mut(components * len);
                let ((moved, sums), kept) =
                    (rest.split_at_mut(components * len), &mut kept.as_flattened_mut()[..len]);
                let fill = |sample: &PointValues, output: &mut [f64]| {
                    sample.with_context(|context| {
                        function.fill(context, &mut Vec::from_iter(output.chunks_mut(len)))
                    })
                };
                fill(&sample, base);
                sums.fill(0.0);
                for &quantity in read {
                    let change = changes[quantity.order()];
                    kept.copy_from_slice(sample.column(quantity));
                    let set = |sample: &mut PointValues, offset: f64| {
                        for (_, column) in sample.columns_mut().filter(|(own, _)| *own == quantity) {
                            column.iter_mut().zip(&*kept).for_each(|(y, x)| *y = x + offset);
                        }
                    };
                    set(&mut sample, change);
                    sample.update_invariants(space.dim);
                    fill(&sample, moved);
                    set(&mut sample, 0.0);
                    moved.iter_mut().zip(&*base).for_each(|(y, base)| *y = (*y - base).abs() / change);
                    if let Quantity::Field(_, orders) = quantity
                        && let Some(axis) = orders.iter().position(|&order| order > 0)
                    {
                        let inverse =
                            self.inverse_spacings.columns().get(Quantity::InverseSpacing(axis as u8));
                        let inverse = nodes.of_nodes(inverse.expect("it is made for gradients"));
                        moved.iter_mut().zip(inverse.iter().cycle()).for_each(|(y, x)| *y *= WAVE_NUMBER * x);
                    }
                    sums.iter_mut().zip(&*moved).for_each(|(sum, &slope)| *sum += slope.max(0.0));
                }
                // The bits of numbers that are not negative have their order.
                most.fetch_max(largest(sums.iter().copied()).to_bits(), Ordering::Relaxed);
            });
            []
        });
        space.max(f64::from_bits(most.into_inner()))
    }
}
