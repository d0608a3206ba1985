//! Whether the nodes and the steps are fine enough for the flow, and for an interface.

use super::{FlowHistory, View};
use crate::kernel::plain::split_index;
use crate::mesh::format_point;
use crate::physics::{Field, Fields, data_speed};
use crate::problem::range_of;
use crate::time::Integrator;
use crate::{Error, text};

/// The mean spacing of the nodes across an interface, in widths, past which Laplace's pressure is wrong by 5% or more.
const WIDEST_SPACING: f64 = 1.01;

/// The resolution of the flow is checked at one step out of this many.
const STRIDE: usize = 10;

/// Past this underresolution, the energy of the Taylor-Green vortex goes wrong.
const MAX_DIVERGENCE: f64 = 0.1;

/// Grad-div hides the divergence. Its own dissipation shows the same once it passes this share of the viscous one.
const MAX_GRAD_DIV: f64 = 0.2;

/// Divergence that changes by more than this share in a step is the noise of too long a step.
const MAX_CHANGE: f64 = 0.25;

/// A flow whose speed differs across the domain by less than this share of a typical one is all but at rest, or uniform.
const STILL: f64 = 1e-3;

/// Records the step that has just been made in the flow's history. It changes only a workspace of the fields.
pub fn record_step(history: &mut FlowHistory, fields: &mut Fields, integrator: &Integrator) {
    let timeline = integrator.timeline();
    history.peak_speed = history.peak_speed.max(fields.velocity().unknown().rms());
    if history.unresolved_since.is_none()
        && timeline.steps().is_multiple_of(STRIDE)
        && is_unresolved(fields, integrator, history.peak_speed)
    {
        history.unresolved_since = Some(timeline.time());
    }
}

/// Whether the mesh is too coarse for the flow as a whole.
fn is_unresolved(fields: &mut Fields, integrator: &Integrator, peak_speed: f64) -> bool {
    let (velocity, space, viscosity) = (fields.velocity(), fields.space(), fields.scales().viscosity);
    let norms = velocity.operators().geometry.gradient_norms(velocity.unknown().values());
    let of_grad_div = velocity.divergence_dissipation();
    let of_stress = || match velocity.operators().viscous.is_function() {
        true => fields.stress_product(integrator.timeline().time()).unwrap_or(0.0),
        false => norms.gradient_squared,
    };
    if norms.underresolution() <= MAX_DIVERGENCE
        && (of_grad_div == 0.0 || of_grad_div <= MAX_GRAD_DIV * viscosity * of_stress())
    {
        return false;
    }
    // The layers of an impulsive start are too thin for any mesh. They are gone once the flow has turned over, or
    // viscosity has spread them from one node to the next.
    let (time, shear) = (integrator.timeline().time(), (norms.gradient_squared / space.volume).sqrt());
    let spacing_squared = (space.volume / space.total_nodes() as f64).powf(2.0 / space.dim as f64);
    if time * shear < 1.0 && viscosity * time < spacing_squared {
        return false;
    }
    fields.divergence_of_change() < MAX_CHANGE * norms.divergence && !is_still(fields, peak_speed, shear)
}

/// Whether a flow with this rms gradient is only what the errors leave of rest, or of a uniform flow.
///
/// The typical speed is the highest so far, or the reference speed. Where only a force could move the fluid, it is also
/// the speed which that would drive if no pressure balanced it.
fn is_still(fields: &Fields, peak_speed: f64, shear: f64) -> bool {
    let (velocity, scales) = (fields.velocity().unknown(), fields.scales());
    let is_pushed = velocity.initial_data().is_none() && velocity.boundary_size() == 0.0;
    let driven = if is_pushed { data_speed(fields) } else { 0.0 };
    shear * scales.length < STILL * peak_speed.max(scales.speed).max(driven)
}

/// The warning once the flow has been found unresolved.
pub fn coarse_flow(view: View) -> Option<String> {
    let since = text::number(view.history.unresolved_since?);
    let has_grad_div = view.operators().viscous.has_grad_div();
    Some(format!(
        "from t = {since}, the mesh does not resolve the flow, and the field `underresolution` shows where; try a finer \
         mesh or a higher mesh.degree{}",
        if has_grad_div { "" } else { ", or fluid.grad_div = \"auto\"" }
    ))
}

/// The warning if an element is too long for the phase field's width, in a direction in which that field varies.
pub fn coarse_interface(view: View) -> Option<String> {
    let (space, phase) = (view.space(), view.fields.phase()?);
    let (level, side, width) = (phase.unknown().values(), space.degree + 1, phase.material().width);
    let [low, high] = range_of(space, level.iter().copied());
    let varies = |element: usize, axis: usize| {
        let (values, stride) = (space.element_velocity(level, element, 0), side.pow(axis as u32));
        let mut firsts = (0..values.len()).filter(|&k| split_index(k, side)[axis] == 0);
        firsts.any(|first| {
            (1..side).any(|k| (values[first + k * stride] - values[first]).abs() > 0.25 * (high - low) + 1e-6)
        })
    };
    let mut worst = (WIDEST_SPACING * width, None);
    for (element, axis) in (0..space.elements.len()).flat_map(|e| (0..space.dim).map(move |a| (e, a))) {
        let spacing = space.mesh.length(space.elements[element], axis) / space.degree as f64;
        if spacing > worst.0 && varies(element, axis) {
            worst = (spacing, Some(element));
        }
    }
    let widest = space.max(worst.0);
    let fault = worst.1.filter(|_| worst.0 == widest).map(|element| {
        let centre = space.mesh.element_points(space.elements[element], &[0.0])[0];
        Error::Other(format!(
            "the mesh does not resolve the interface around {}: its nodes are {widest:.2e} apart on average, and \
             phase.width is {}; make them no further apart than the width, by a finer mesh, a higher degree or a \
             larger width",
            format_point(&centre[..space.dim]),
            text::number(width)
        ))
    });
    space.agree(fault.map_or(Ok(()), Err)).err().map(|error| error.to_string())
}

/// The warning if a fixed step moves the interface so far that the stabiliser `S(φ - φ*)` holds it back.
///
/// The multiplier does not show that. The stabiliser is of the scheme's order in the change of φ, and it is set
/// against the `μ` of an interface that is curved like the domain.
pub fn fast_interface(view: View) -> Option<String> {
    let (space, phase) = (view.space(), view.fields.phase().filter(|_| !view.integrator.is_adaptive())?);
    let change = space.largest(
        phase.unknown().values().iter().zip(&phase.unknown().level(1).0).map(|(now, before)| now - before),
    );
    let most = (0.25 * phase.material().width / space.width())
        .powf(1.0 / view.integrator.scheme().order().number() as f64);
    (change > most).then(|| {
        format!(
            "the phase field changes by {change:.1e} in a step, and above about {most:.1e} the scheme slows its \
             interfaces down; take a smaller time.step, or \"auto\""
        )
    })
}
