//! Whether volume and each scalar are conserved, and the scalars and the phase field stay within their data.

use crate::problem::Range;
use crate::scheme::field::{ScalarField, range_of};
use crate::{Moment, Observer, Result, Simulation, text};
use std::collections::BTreeSet;

/// The share of what passes, or of what there is, that a budget may miss.
const MOST_DEFECT: f64 = 1e-3;

/// The share of the range of its data by which a field may pass that range.
const MOST_OVERSHOOT: f64 = 0.1;

/// What a warning is about. A scalar is known by its place in the list.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Subject {
    Volume,
    Total(usize),
    Range(usize),
    Phase,
}

/// What to say of a field that has gone far past the range of its data, whose width is taken to be at least `least`.
fn overshoot(what: &str, values: Range, data: Range, least: f64) -> Option<String> {
    let excess = (data[0] - values[0]).max(values[1] - data[1]);
    (excess > MOST_OVERSHOOT * (data[1] - data[0]).max(least)).then(|| {
        let ([low, high], [from, to]) = (values.map(text::number), data.map(text::number));
        format!("{what} spans {low} to {high}, although its data lie between {from} and {to}")
    })
}

impl Simulation {
    /// A warning on each budget that the newest level misses, as `pdrlm run` gives it.
    ///
    /// The flow rates of each separate region must add up to zero, and a scalar's total must follow its fluxes and its
    /// source. A scalar without a source or a given flux, and a phase field, must stay near the range of their data.
    pub fn budget_warnings(&self) -> Vec<String> {
        self.subjects().filter_map(|subject| self.fault(subject)).collect()
    }

    fn subjects(&self) -> impl Iterator<Item = Subject> {
        let of_scalars = (0..self.fields.scalars.len()).flat_map(|k| [Subject::Total(k), Subject::Range(k)]);
        [Subject::Volume].into_iter().chain(of_scalars).chain([Subject::Phase])
    }

    fn fault(&self, subject: Subject) -> Option<String> {
        let warning = match subject {
            Subject::Volume => self.lost_volume(),
            Subject::Total(place) => self.lost_scalar(&self.fields.scalars[place]),
            Subject::Range(place) => scalar_overshoot(&self.fields.scalars[place]),
            Subject::Phase => self.phase_overshoot(),
        };
        Some(format!("at t = {}, {}", text::number(self.time()), warning?))
    }

    fn lost_volume(&self) -> Option<String> {
        let (space, operators) = (self.space(), self.operators());
        // A level that was given need not be free of divergence.
        if self.timeline.last_order == 0 || !operators.crossings.has_openings {
            return None;
        }
        // What enters each region, and what leaves it.
        let mut sums = vec![[0.0; 2]; space.regions.count()];
        operators.crossings.measure(&self.velocity().0, [&[]; 2], |place, passage| {
            sums[place.region][usize::from(passage.volume > 0.0)] += passage.volume.abs()
        });
        space.sum_all(sums.as_flattened_mut());
        // Beside the flow within a region, what a moving wall lets through by its facets is nothing.
        let is_off = |&(region, [inflow, outflow]): &(usize, [f64; 2])| {
            let stirred = 0.1 * self.inner_flow_rate(space.volumes[region]);
            (inflow - outflow).abs() > MOST_DEFECT * inflow.max(outflow).max(stirred)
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
        Some(format!(
            "a flow rate of {inflow:.4e} enters {place}, but one of {outflow:.4e} leaves it; {remedy}"
        ))
    }

    fn lost_scalar(&self, scalar: &ScalarField) -> Option<String> {
        let (budget, volume) = (scalar.budget(), self.space().volume);
        (budget.defect.abs() > MOST_DEFECT * (scalar.spread() * volume + budget.turnover)).then(|| {
            format!(
                "the mean of the scalar `{}` has moved by {:.1e}, which its fluxes and its source do not account for; try a \
                 smaller solver.tolerance, and see that the flow rates balance",
                scalar.field.label.name,
                budget.defect / volume
            )
        })
    }

    fn phase_overshoot(&self) -> Option<String> {
        let phase = self.fields.phase.as_ref().filter(|phase| phase.is_bounded())?;
        let values = range_of(self.space(), phase.level().iter().copied());
        overshoot("the phase field `phase`", values, phase.data_range, 0.0).map(|fault| {
            format!("{fault}; try a finer mesh, a larger phase.mobility or a larger phase.width")
        })
    }
}

fn scalar_overshoot(scalar: &ScalarField) -> Option<String> {
    let (field, data) = (&scalar.field, scalar.is_bounded().then(|| scalar.budget().data)?);
    // Round-off in a uniform scalar is no overshoot.
    let least = 1e-9 * field.data.origin.abs();
    overshoot(&format!("the scalar `{}`", field.label.name), scalar.range(), data, least).map(|fault| {
        format!(
            "{fault}; the mesh or the step does not resolve it, so try a finer mesh, a higher mesh.degree, a smaller step \
             or a larger diffusivity"
        )
    })
}

/// Gives each of those warnings once.
pub(crate) struct BudgetWatch {
    warned: BTreeSet<Subject>,
}

impl BudgetWatch {
    /// The set-up may have found already that the boundary data leak.
    pub fn new(leaks: bool) -> Self {
        Self { warned: leaks.then_some(Subject::Volume).into_iter().collect() }
    }

    /// Those on the newest level that it has not given before.
    pub fn new_warnings(&mut self, simulation: &Simulation) -> Vec<String> {
        let mut warnings = Vec::new();
        for subject in simulation.subjects() {
            if !self.warned.contains(&subject)
                && let Some(warning) = simulation.fault(subject)
            {
                self.warned.insert(subject);
                warnings.push(warning);
            }
        }
        warnings
    }
}

impl Observer for BudgetWatch {
    fn observe(&mut self, moment: &mut Moment) -> Result<()> {
        self.new_warnings(moment.simulation()).into_iter().for_each(|warning| moment.warn(warning));
        Ok(())
    }
}
