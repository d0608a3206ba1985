//! The energies of the newest level, and how fast the fields change.

use super::View;
use crate::operator::Pressure;
use crate::physics::{Field, Solenoidal};

/// `½ ∫ρ|uⁿ|²`
pub fn kinetic_energy(view: View) -> f64 {
    let (velocity, space) = (view.velocity(), view.space());
    let weighted = view.fields.phase().filter(|phase| !phase.fluids().are_equal()).map(|phase| {
        let (fluids, phase) = (phase.fluids(), phase.unknown().values());
        space.sum(space.velocity.sweep([], |block, []| {
            let terms = block.of(velocity.values()).iter().zip(block.of_nodes(phase));
            let squares = terms.map(|(u, &phase)| fluids.relative_density(phase) * u * u);
            [squares.zip(block.of_nodes(&space.mass)).map(|(square, mass)| square * mass).sum()]
        }))[0]
    });
    0.5 * view.scales().density * weighted.unwrap_or(velocity.norm_squared())
}

/// `½‖u‖²`, plus `½ γ ‖T - T₀‖²` of each scalar, the magnetic energy, and the free energy over the mean density.
pub fn total_energy(view: View) -> f64 {
    let energy = |field: &dyn Field| {
        0.5 * field.weight() * field.unknown().norm_squared() + field.free_energy() / view.scales().density
    };
    view.fields.iter().map(energy).sum()
}

/// `‖Gp‖²`, with the gradient of this field's constraints.
pub fn gradient_squared(field: &Solenoidal, pressure: &Pressure) -> f64 {
    let gradient = field.operators().gradient(pressure);
    field.operators().inner(&gradient, &gradient)
}

/// The total energy with `½τ²‖∇p‖²` of each pressure, times the mean density, plus `θQ²`.
pub fn modified_energy(view: View) -> f64 {
    let of_pressure = |field: &Solenoidal| {
        0.5 * view.integrator.step_size().powi(2) * gradient_squared(field, field.pressure(0))
    };
    view.scales().density * (total_energy(view) + view.fields.solenoidals().map(of_pressure).sum::<f64>())
        + view.settings().theta * view.timeline().multiplier().powi(2)
}

/// The field with the largest `‖xⁿ - xⁿ⁻¹‖/τ`, and that rate.
///
/// The rate of a field whose reference size is below the reference speed is scaled up by their ratio, so that its units
/// cannot make it pass for steady.
pub fn fastest_change(view: View<'_>) -> (&str, f64) {
    let rates = view.fields.iter().map(|field| {
        let (size, unknown) = (field.reference_size(view.scales()), field.unknown());
        let factor = if size > 0.0 { (view.scales().speed / size).max(1.0) } else { 1.0 };
        (unknown.name(), factor * unknown.change_squared().sqrt() / view.timeline().step_sizes()[0])
    });
    rates.reduce(|fastest, next| if next.1 > fastest.1 { next } else { fastest }).unwrap_or_default()
}
