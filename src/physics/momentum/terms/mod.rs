//! The explicit terms `N` of the momentum equation, as a list. Each is a [`Term`] in a file of its own.

mod capillary;
mod filter;
mod open_boundaries;
mod variable_density;

use crate::Result;
use crate::operator::{HighPass, Operators};
use crate::problem::{Flow, FlowState, Settings, Term, TermSum};
use capillary::Capillary;
use filter::Filter;
use open_boundaries::OpenBoundaries;
use std::sync::Arc;
use variable_density::VariableDensity;

pub(super) struct Terms {
    list: Vec<Arc<dyn Term>>,
    /// The terms at the start of the list, which cannot fail.
    known: usize,
    /// Whether the step is fixed, or has a longest length.
    is_step_bounded: bool,
    pub filter_rate: f64,
}

impl Terms {
    /// `N` starts as `(w·∇)w - (b·∇)b`, which one fused pass makes together with the convection of all other fields.
    /// These terms then act on it in their order.
    pub fn of(flow: &Flow, operators: &Operators, settings: &Settings) -> Self {
        let (fluids, mut list) = (flow.fluids(), Vec::<Arc<dyn Term>>::new());
        // -½ min(w·n, 0) w on stabilised outflows, and the energy flux through all boundaries.
        list.push(Arc::new(OpenBoundaries));
        if let Some(phase) = &flow.phase {
            if fluids.density_contrast() != 0.0 {
                // ρ times all of the above, plus (J·∇)w.
                list.push(Arc::new(VariableDensity::new(fluids, phase.material)));
            }
            // φ∇μ
            list.push(Arc::new(Capillary::new(fluids)));
        }
        if flow.filter > 0.0 {
            // χ HᵀH w
            list.push(Arc::new(Filter { rate: flow.filter, high_pass: HighPass::new(operators) }));
        }
        let known = list.len();
        // A new term gets its line here.
        list.extend(flow.terms.iter().cloned());
        Self {
            list,
            known,
            filter_rate: flow.filter,
            is_step_bounded: settings.control.is_none_or(|control| control.max_step.is_finite()),
        }
    }

    /// Turns the convection into `N`, and returns this rank's share of the energy flux `F`.
    pub fn add(&self, state: &FlowState, form: &mut [f64]) -> Result<f64> {
        self.sum(state, form, true)
    }

    /// Turns the convection into `N` without the tractions on the boundary.
    pub fn add_interior(&self, state: &FlowState, form: &mut [f64]) -> Result<()> {
        self.sum(state, form, false).map(drop)
    }

    fn sum(&self, state: &FlowState, form: &mut [f64], with_boundary: bool) -> Result<f64> {
        let is_step_bounded = self.is_step_bounded;
        let mut sum =
            TermSum { state, name: "", form, energy_flux: 0.0, with_boundary, is_step_bounded, fault: None };
        for (place, term) in self.list.iter().enumerate() {
            sum.name = term.name();
            let outcome = term.add_to(&mut sum).and(sum.fault.take().map_or(Ok(()), Err));
            // An added term may fail on one rank alone.
            if place < self.known { outcome } else { state.velocity.operators.space().agree(outcome) }?;
        }
        Ok(sum.energy_flux)
    }

    pub fn rate(&self) -> f64 {
        self.list.iter().map(|term| term.rate().abs()).fold(0.0, f64::max)
    }
}
