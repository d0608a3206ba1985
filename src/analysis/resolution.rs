//! Whether the nodes and the steps are fine enough for the flow, and for an interface.

use crate::kernel::plain::split_index;
use crate::mesh::format_point;
use crate::operator::Penalty;
use crate::scheme::field::range_of;
use crate::{Error, Moment, Observer, Result, Simulation, text};

/// The mean spacing of the nodes across an interface, in widths, past which Laplace's pressure is wrong by 5% or more.
const WIDEST_SPACING: f64 = 1.01;

/// An interface takes many steps to cross an element, so one step of this many is looked at.
const STRIDE: usize = 20;

impl Simulation {
    /// What to say once the flow has been found unresolved.
    pub(super) fn coarse_flow(&self) -> Option<String> {
        let since = text::number(self.timeline.unresolved_since?);
        let has_grad_div = self.operators().penalty.as_ref().is_some_and(Penalty::has_grad_div);
        Some(format!(
            "from t = {since}, the mesh does not resolve the flow, and the field `underresolution` shows where; try a finer \
             mesh or a higher mesh.degree{}",
            if has_grad_div { "" } else { ", or fluid.grad_div = \"auto\"" }
        ))
    }

    /// What to say if an element is too long for the phase field's width, in a direction in which that field varies.
    pub(crate) fn coarse_interface(&self) -> Option<String> {
        let (space, phase) = (self.space(), self.fields.phase.as_ref()?);
        let (level, side, width) = (phase.level(), space.degree + 1, phase.material.width);
        let [low, high] = range_of(space, level.iter().copied());
        let varies = |element: usize, axis: usize| {
            let (values, stride) = (space.element_velocity(level, element, 0), side.pow(axis as u32));
            let mut firsts = (0..values.len()).filter(|&k| split_index(k, side)[axis] == 0);
            firsts.any(|first| {
                (1..side)
                    .any(|k| (values[first + k * stride] - values[first]).abs() > 0.25 * (high - low) + 1e-6)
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

    /// What to say if a fixed step moves the interface so far that the stabiliser `S(φ - φ*)` holds it back.
    ///
    /// The multiplier does not show that. The stabiliser is of the scheme's order in the change of φ, and it is set
    /// against the `μ` of an interface that is curved like the domain.
    fn hurried_interface(&self) -> Option<String> {
        let (space, phase) = (self.space(), self.fields.phase.as_ref().filter(|_| self.control.is_none())?);
        let change = space
            .largest(phase.level().iter().zip(&phase.field.levels[1].0).map(|(now, before)| now - before));
        let most =
            (0.25 * phase.material.width / space.width()).powf(1.0 / self.scheme.order().number() as f64);
        (change > most).then(|| {
            format!(
                "the phase field changes by {change:.1e} in a step, and above about {most:.1e} the scheme slows its \
                 interfaces down; take a smaller time.step, or \"auto\""
            )
        })
    }
}

/// Warns once each if the elements are too coarse for the flow, or for an interface, and if that moves too far in a step.
pub(crate) struct ResolutionWatch {
    has_warned: [bool; 2],
}

impl ResolutionWatch {
    /// The set-up may have found the elements too coarse for an interface already.
    pub fn new(is_coarse: bool) -> Self {
        Self { has_warned: [is_coarse, false] }
    }
}

impl Observer for ResolutionWatch {
    fn observe(&mut self, moment: &mut Moment) -> Result<()> {
        let simulation = moment.simulation();
        simulation.coarse_flow().into_iter().for_each(|warning| moment.warn(warning));
        if !simulation.steps().is_multiple_of(STRIDE) {
            return Ok(());
        }
        for (has_warned, check) in
            self.has_warned.iter_mut().zip([Simulation::coarse_interface, Simulation::hurried_interface])
        {
            if !*has_warned && let Some(warning) = check(simulation) {
                *has_warned = true;
                moment.warn(format!("at t = {}, {warning}", text::number(simulation.time())));
            }
        }
        Ok(())
    }
}
