//! What the flow carries through each boundary, by the same face fluxes as the divergence has.

use super::View;
use crate::physics::Unknown;
use std::collections::BTreeMap;

/// `∮ uⁿ·n` on each of the mesh's boundaries.
pub fn flow_rates(view: View) -> Vec<f64> {
    let (mut rates, u) = (vec![0.0; view.space().mesh.boundaries().len()], view.velocity().values());
    view.operators()
        .transport_boundary
        .measure(u, [&[]; 2], |place, passage| rates[place.boundary] += passage.volume);
    view.space().sum_all(&mut rates);
    rates
}

/// A scale for flow rates: the rms speed times the cross-section of a square or a cube of this volume. A flow that has
/// died away counts with the round-off of its highest speed.
pub fn inner_flow_rate(view: View, volume: f64) -> f64 {
    let speed = view.velocity().rms().max(f64::EPSILON * view.history.peak_speed);
    speed * volume.powf(1.0 - 1.0 / view.space().dim as f64)
}

/// What the flow carries of a scalar into the domain through each boundary, `-∮ Tⁿ ũⁿ·n`.
pub(super) fn convected(view: View, scalar: &Unknown) -> Vec<f64> {
    let mut amounts = vec![0.0; view.space().mesh.boundaries().len()];
    view.operators().transport_boundary.measure(
        view.velocity().values(),
        [scalar.values(); 2],
        |place, passage| amounts[place.boundary] -= passage.amount + scalar.origin() * passage.volume,
    );
    view.space().sum_all(&mut amounts);
    amounts
}

/// One value for each boundary, by the boundary's name.
pub fn by_boundary(view: View, values: Vec<f64>) -> BTreeMap<String, f64> {
    view.space().mesh.boundaries().iter().cloned().zip(values).collect()
}
