//! Whether volume and each scalar are conserved, and the scalars and the phase field stay within their data.

use super::View;
use super::flow_rates::inner_flow_rate;
use crate::physics::{Field, ScalarField};
use crate::problem::{Range, range_of};
use crate::text;

/// The largest imbalance of a budget, relative to the throughput or to the content.
const MAX_DEFECT: f64 = 1e-3;

/// The share of the range of its data by which a field may pass that range.
const MAX_OVERSHOOT: f64 = 0.1;

/// What a warning is about. A scalar is known by its place in the list.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    Volume,
    Total(usize),
    Range(usize),
    Phase,
}

/// The warning on a field that has gone far past the range of its data, whose width is taken to be at least `least`.
fn overshoot(what: &str, values: Range, data: Range, least: f64) -> Option<String> {
    let excess = (data[0] - values[0]).max(values[1] - data[1]);
    (excess > MAX_OVERSHOOT * (data[1] - data[0]).max(least)).then(|| {
        let ([low, high], [from, to]) = (values.map(text::number), data.map(text::number));
        format!("{what} spans {low} to {high}, although its data lie between {from} and {to}")
    })
}

/// Every subject that this flow can be warned about.
pub fn subjects(view: View) -> impl Iterator<Item = Subject> + use<> {
    let of_scalars = (0..view.fields.scalars().count()).flat_map(|k| [Subject::Total(k), Subject::Range(k)]);
    [Subject::Volume].into_iter().chain(of_scalars).chain([Subject::Phase])
}

/// The warning on one subject, if the newest level misses its budget.
pub fn warning(view: View, subject: Subject) -> Option<String> {
    let warning = match subject {
        Subject::Volume => lost_volume(view),
        Subject::Total(place) => lost_scalar(view, view.fields.scalars().nth(place)?),
        Subject::Range(place) => scalar_overshoot(view.fields.scalars().nth(place)?),
        Subject::Phase => phase_overshoot(view),
    };
    Some(format!("at t = {}, {}", text::number(view.time()), warning?))
}

fn lost_volume(view: View) -> Option<String> {
    let (space, operators) = (view.space(), view.operators());
    // A level that was given need not be free of divergence.
    if !view.timeline().has_stepped() || !operators.transport_boundary.has_openings {
        return None;
    }
    // What enters each region, and what leaves it.
    let mut sums = vec![[0.0; 2]; space.regions.count()];
    operators.transport_boundary.measure(view.velocity().values(), [&[]; 2], |place, passage| {
        sums[place.region][usize::from(passage.volume > 0.0)] += passage.volume.abs()
    });
    space.sum_all(sums.as_flattened_mut());
    // A faceted moving wall leaks a little, which is negligible beside the flow within the region.
    let is_off = |&(region, [inflow, outflow]): &(usize, [f64; 2])| {
        let stirred = 0.1 * inner_flow_rate(view, space.volumes[region]);
        (inflow - outflow).abs() > MAX_DEFECT * inflow.max(outflow).max(stirred)
    };
    let (region, [inflow, outflow]) = sums.into_iter().enumerate().find(is_off)?;
    let place = match space.regions.count() {
        1 => "the domain".to_owned(),
        _ => format!("the region at {}", space.regions.place(&space.mesh, region)),
    };
    let remedy = match operators.closed[region] {
        true => "make the boundary velocity vanish at walls, or refine the mesh",
        false => "try a smaller solver.tolerance",
    };
    Some(format!("a flow rate of {inflow:.4e} enters {place}, but one of {outflow:.4e} leaves it; {remedy}"))
}

fn lost_scalar(view: View, scalar: &ScalarField) -> Option<String> {
    let (budget, volume) = (scalar.budget(), view.space().volume);
    (budget.defect.abs() > MAX_DEFECT * (scalar.spread() * volume + budget.turnover)).then(|| {
        format!(
            "the mean of the scalar `{}` has moved by {:.1e}, which its fluxes and its source do not account for; try a \
             smaller solver.tolerance, and see that the flow rates balance",
            scalar.name(),
            budget.defect / volume
        )
    })
}

fn phase_overshoot(view: View) -> Option<String> {
    let phase = view.fields.phase().filter(|phase| phase.is_bounded())?;
    let values = range_of(view.space(), phase.unknown().values().iter().copied());
    overshoot("the phase field `phase`", values, phase.data_range(), 0.0)
        .map(|fault| format!("{fault}; try a finer mesh, a larger phase.mobility or a larger phase.width"))
}

fn scalar_overshoot(scalar: &ScalarField) -> Option<String> {
    let (field, data) = (scalar.unknown(), scalar.is_bounded().then(|| scalar.budget().data)?);
    // Round-off in a uniform scalar is no overshoot.
    let least = 1e-9 * field.origin().abs();
    overshoot(&format!("the scalar `{}`", field.name()), scalar.range(), data, least).map(|fault| {
        format!(
            "{fault}; the mesh or the step does not resolve it, so try a finer mesh, a higher mesh.degree, a smaller step \
             or a larger diffusivity"
        )
    })
}
