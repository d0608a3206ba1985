//! Typical values of what depends on the flow: the reference value of a viscosity or a diffusivity that is a field, and the
//! data of a source that vanishes at rest.

use super::estimate::{driving_sizes, typical_scalars};
use super::field::{Field, Property};
use super::{Fields, Scales};
use crate::Result;
use crate::formula::UniformFlow;
use crate::problem::{Input, InputKind, NodeSet, Settings};
use crate::space::Space;

/// The iterations in which a viscosity and the speed that a force drives against it are found from each other.
const ITERATIONS: usize = 12;

/// The Reynolds number that stands in for a viscosity or a diffusivity which has no positive value at the start.
const REYNOLDS: f64 = 1e3;

/// A flow with the shear of this speed across the domain, at a speed off any round share of it.
pub(super) fn typical_flow(space: &Space, scales: &Scales, speed: f64) -> UniformFlow {
    let side = (scales.volume / space.mesh.element_count() as f64).powf(1.0 / space.dim as f64);
    UniformFlow {
        speed: 0.618 * speed,
        shear_rate: speed / scales.length,
        spacing: side / space.degree as f64,
    }
}

/// The inputs of a field in a uniform flow. A viscosity or a diffusivity that is a field is among them.
pub(super) fn inputs_in(field: &dyn Field, scalars: &[f64], flow: UniformFlow) -> Vec<Input> {
    let (unknown, mut inputs) = (field.unknown(), field.inputs(scalars));
    if let Some(function) = unknown.source().and_then(|source| source.of_flow()) {
        let sources = inputs.iter_mut().filter(|input| input.kind == InputKind::Source);
        sources.for_each(|input| input.data = function.clone().frozen(scalars, flow));
    }
    inputs.extend(field.property().map(|Property { function, name, .. }| Input {
        name: name.clone(),
        data: function.clone().frozen(scalars, flow),
        kind: InputKind::Coefficient,
        nodes: NodeSet::All(unknown.space().nodes()),
    }));
    inputs
}

/// The geometric mean over the domain of a property's positive values, in a flow of this speed.
fn mean_value(fields: &Fields, property: &Property, time: f64, speed: f64) -> Option<f64> {
    let (space, scales) = (fields.space(), &fields.scales);
    let data = property.function.clone().frozen(&typical_scalars(fields), typical_flow(space, scales, speed));
    let [sum, volume] = space.sum(space.scalar().sweep([], |block, []| {
        let mut values = vec![0.0; block.entries().len()];
        data.fill(block.of_nodes(&space.points), time, &mut [&mut values]);
        let positive =
            values.iter().zip(block.of(&space.mass)).filter(|(value, _)| value.is_normal() && **value > 0.0);
        positive.fold([0.0; 2], |[sum, volume], (value, mass)| [sum + mass * value.ln(), volume + mass])
    }));
    let fallback = speed * scales.length / REYNOLDS;
    // Rounding makes it the same on any ranks.
    let mean = format!("{:.6e}", if volume > 0.0 { (sum / volume).exp() } else { fallback }).parse::<f64>();
    mean.ok().filter(|mean| mean.is_normal())
}

/// Gives each viscosity or diffusivity that is a field its reference value, and adapts the solvers to the typical scalars.
pub(super) fn adapt_to_typical_values(fields: &mut Fields, settings: &Settings) -> Result<()> {
    let (time, mut speed) = (settings.first_time(), 0.0);
    if fields.iter().any(|field| field.property().is_some()) {
        let [given, force] = driving_sizes(fields);
        speed = given.max(10.0 * (force * fields.scales.length).sqrt());
        for _ in 0..ITERATIONS {
            let viscosity = fields.momentum().property().and_then(|own| mean_value(fields, own, time, speed));
            fields.scales.viscosity = viscosity.unwrap_or(fields.scales.viscosity);
            let driven = given.max(fields.scales.driven_speed(force));
            if driven == speed {
                break;
            }
            speed = (speed * driven).sqrt();
        }
    }
    for place in 0..fields.list.len() {
        let reference = match fields.list[place].property() {
            Some(_) if place == 0 => Some(fields.scales.viscosity),
            other => other.and_then(|own| mean_value(fields, own, time, speed)),
        };
        let scales = Scales { typical_scalars: typical_scalars(fields), ..fields.scales.clone() };
        fields.list[place].adapt(reference, &scales, settings)?;
    }
    Ok(())
}
