//! What a formula is evaluated at: points, a time, and the fields that may be read there.

use super::{Columns, Quantity};
use crate::Point;
use crate::kernel::Block;

/// A scalar field, whose value at node `i` is `deviations[i] + origin`.
#[derive(Clone, Copy)]
pub(crate) struct NodalScalar<'a> {
    pub deviations: &'a [f64],
    pub origin: f64,
}

/// The arguments of a formula or a closure at a set of nodes.
///
/// Each kind of field has a `with_` method, so a caller provides only the fields that it has. A field that was not
/// provided reads as NaN.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    points: &'a [Point],
    time: f64,
    /// The scalars at all nodes, even if the context is restricted to a block.
    scalars: &'a [NodalScalar<'a>],
    /// The other quantities of the flow, at all nodes too.
    columns: &'a [Columns<'a>],
    /// The value of a quantity that has no column.
    absent: f64,
    block: Option<Block>,
}

impl<'a> Context<'a> {
    /// The context of these points at this time, with no fields.
    pub fn new(points: &'a [Point], time: f64) -> Self {
        Self { points, time, scalars: &[], columns: &[], absent: f64::NAN, block: None }
    }

    /// Adds the scalars, in the flow's order. Each has a value at every point that [`Self::new`] was given.
    pub fn with_scalars(self, scalars: &'a [NodalScalar<'a>]) -> Self {
        Self { scalars, ..self }
    }

    /// Adds quantities of the flow, each with a value at every point.
    pub fn with_columns(self, columns: &'a [Columns<'a>]) -> Self {
        Self { columns, ..self }
    }

    /// Lets the quantities that have no column read as zero, as in a fluid at rest.
    pub fn at_rest(self) -> Self {
        Self { absent: 0.0, ..self }
    }

    /// A quantity at the context's points, or else the one value that stands for it.
    pub fn column(&self, quantity: Quantity) -> Result<&'a [f64], f64> {
        let values = self.columns.iter().find_map(|columns| columns.get(quantity)).ok_or(self.absent)?;
        Ok(self.block.map_or(values, |block| block.of_nodes(values)))
    }

    pub fn quantity_at(&self, quantity: Quantity, node: usize) -> f64 {
        self.column(quantity).map_or_else(|absent| absent, |values| values[node])
    }

    /// Restricts a context of all nodes to one block of them, whose nodes are then counted from 0.
    pub fn on_block(self, block: Block) -> Self {
        assert!(self.block.is_none(), "the context is restricted to a block already");
        Self { points: block.of_nodes(self.points), block: Some(block), ..self }
    }

    pub fn points(&self) -> &'a [Point] {
        self.points
    }

    pub fn time(&self) -> f64 {
        self.time
    }

    pub fn scalar_count(&self) -> usize {
        self.scalars.len()
    }

    /// The scalar with this index, at the context's points.
    pub fn scalar(&self, index: usize) -> Option<NodalScalar<'a>> {
        let NodalScalar { deviations, origin } = *self.scalars.get(index)?;
        let deviations = self.block.map_or(deviations, |block| block.of_nodes(deviations));
        Some(NodalScalar { deviations, origin })
    }

    /// The value of the scalar with this index at one node.
    pub fn scalar_at(&self, index: usize, node: usize) -> f64 {
        self.scalar(index).map_or(f64::NAN, |scalar| scalar.deviations[node] + scalar.origin)
    }
}
