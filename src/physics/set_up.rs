//! From a problem to the list of its equations. A new kind of field gets its line here.

use super::estimate::{data_speed, estimate_scales};
use super::field::{Field, Solenoidal};
use super::momentum::Momentum;
use super::typical::{adapt_to_typical_values, typical_flow};
use super::{Fields, Induction, PhaseField, ScalarField, Scales};
use crate::Result;
use crate::operator::Operators;
use crate::problem::{Problem, Settings};
use crate::scheme::{EnergyLaw, Scheme};

/// The equations with their initial data on the levels of a scheme, and their reference scales. The operators are the velocity's.
///
/// Nothing here depends on θ, so the scales can give its default. [`Fields::weigh_scalars`] must follow.
pub(crate) fn set_up(
    operators: Operators,
    problem: &Problem,
    settings: &Settings,
    scheme: &dyn Scheme,
) -> Result<Fields> {
    let depth = settings.depth(scheme.order());
    operators.offer_solves(
        (settings.preconditioner, settings.coarse),
        settings.limits(),
        settings.projection,
    );
    let held = problem.with_flow_rates_held(&operators)?;
    let problem = held.as_ref().unwrap_or(problem);
    let (geometry, flow) = (operators.geometry.clone(), &problem.flow);
    let momentum = Momentum::new(operators, problem, settings, depth)?;
    let mut others: Vec<Box<dyn Field>> = Vec::new();
    for place in 0..flow.scalars.len() {
        others.push(Box::new(ScalarField::new(&geometry, problem, place, settings, depth)?));
    }
    if let Some(magnetic) = &flow.magnetic {
        others.push(Box::new(Induction::new(&geometry, magnetic, problem, settings, depth)?));
    }
    if let Some(phase) = &flow.phase {
        others.push(Box::new(PhaseField::new(
            momentum.velocity().operators(),
            phase,
            flow.fluids(),
            settings,
            depth,
        )?));
    }

    let (length, volume, density) =
        (geometry.space.width(), geometry.space.volume, flow.fluids().mean_density());
    let scales = Scales { length, volume, density, viscosity: flow.viscosity, ..Scales::default() };
    let mut fields = Fields::new(momentum, others, scales);
    if scheme.energy_law() == Some(EnergyLaw::GStable)
        && flow.phase.is_none()
        && flow.viscosity_function.is_none()
    {
        fields.solenoidals_mut().for_each(Solenoidal::keep_rotational_sum);
    }
    adapt_to_typical_values(&mut fields, settings)?;
    if fields.others().next().is_some() {
        estimate_scales(&mut fields)?;
    }
    if fields.source_rate.is_some() || fields.iter().any(|field| field.property().is_some()) {
        fields.scales.typical_flow = typical_flow(fields.space(), &fields.scales, data_speed(&fields));
        fields.fix_constant_rate(settings.first_time());
    }
    fields.start_pressure(settings.first_time())?;
    Ok(fields)
}
