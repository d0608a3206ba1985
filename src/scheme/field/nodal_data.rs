//! A field's boundary data and its source, at the nodes.

use crate::scheme::VectorData;
use crate::space::{Constraints, Space};
use crate::{Condition, Result};

/// What a field is given, as functions of position and time.
pub(crate) struct Given {
    /// The condition on each boundary.
    pub conditions: Vec<Condition>,
    /// The source, with what messages call it.
    pub source: Option<(String, VectorData)>,
    pub initial: Option<VectorData>,
}

impl Given {
    pub fn boundary_is_steady(&self) -> bool {
        self.conditions.iter().all(Condition::is_steady)
    }
}

/// The data of a field at the nodes, for one time.
pub(crate) struct NodalData {
    /// Each prescribed entry of the field's vector, with its value.
    pub boundary: Vec<(usize, f64)>,
    /// Empty if there is no source.
    pub source: Vec<f64>,
    is_evaluated: bool,
}

impl NodalData {
    pub fn new(constraints: &Constraints, given: &Given) -> Self {
        let entries = constraints.prescribed.iter().flat_map(|&(node, _)| constraints.entries(node));
        let source = vec![0.0; if given.source.is_some() { constraints.layout.len() } else { 0 }];
        Self { boundary: entries.map(|entry| (entry, 0.0)).collect(), source, is_evaluated: false }
    }

    /// Moves to `time`. Data that do not depend on time are evaluated by the first call only.
    pub fn update(
        &mut self,
        name: &str,
        space: &Space,
        constraints: &Constraints,
        given: &Given,
        time: f64,
    ) -> Result<()> {
        let (components, first) =
            (constraints.layout.components, !std::mem::replace(&mut self.is_evaluated, true));
        if first || !given.boundary_is_steady() {
            let mut nodes = constraints.prescribed.iter().zip(self.boundary.chunks_mut(components));
            space.agree(nodes.try_for_each(|(&(node, boundary), entries)| {
                let Some(data) =
                    given.conditions[boundary].value.as_ref().filter(|data| first || !data.steady)
                else {
                    return Ok(());
                };
                let what = || format!("{name} on `{}`", space.mesh.boundaries()[boundary]);
                let value = data.finite_at(components, space.points[node], time, what)?;
                entries.iter_mut().zip(value).for_each(|(entry, value)| entry.1 = value);
                Ok(())
            }))?;
        }
        match &given.source {
            Some((what, data)) if first || !data.steady => {
                interpolate(space, data, time, what, &mut self.source)
            }
            _ => Ok(()),
        }
    }
}

/// Interpolates data of one to three components in parallel, and refuses values that are not finite.
pub(super) fn interpolate(
    space: &Space,
    data: &VectorData,
    time: f64,
    what: &str,
    output: &mut [f64],
) -> Result<()> {
    fn fill<const D: usize>(space: &Space, data: &VectorData, time: f64, output: &mut [f64]) -> f64 {
        let mut components = output.chunks_mut(space.nodes());
        let outputs: [_; D] =
            std::array::from_fn(|_| components.next().expect("the output has D components"));
        space.velocity.with_components(1).sweep(outputs, |block, mut pieces| {
            let mut faults = 0.0;
            for (k, &point) in block.of_nodes(&space.points).iter().enumerate() {
                for (piece, value) in pieces.iter_mut().zip(data.at(point, time)) {
                    piece[k] = value;
                    faults += f64::from(!value.is_finite());
                }
            }
            [faults]
        })[0]
    }
    let components = output.len() / space.nodes();
    let faults = [fill::<1>, fill::<2>, fill::<3>][components - 1](space, data, time, output);
    let suspects = if faults > 0.0 { &space.points[..] } else { &[] };
    space.agree(
        suspects
            .iter()
            .try_for_each(|&point| data.finite_at(components, point, time, || what.to_owned()).map(drop)),
    )
}
