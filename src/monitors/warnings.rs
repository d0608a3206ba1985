//! Observers that warn, once each, of a budget that is missed and of a mesh or a step that is too coarse.

use crate::diagnostics::budgets::{self, Subject};
use crate::diagnostics::resolution::{coarse_flow, coarse_interface, fast_interface};
use crate::{Moment, Observer, Result, Simulation, text};
use std::collections::BTreeSet;

/// An interface takes many steps to cross an element, so it is checked at one step out of this many.
const STRIDE: usize = 20;

/// Warns once on each budget that is missed.
pub(crate) struct BudgetWatch {
    warned: BTreeSet<Subject>,
}

impl BudgetWatch {
    /// `leaks` says that the set-up has already warned of a net flux in the boundary data.
    pub fn new(leaks: bool) -> Self {
        Self { warned: leaks.then_some(Subject::Volume).into_iter().collect() }
    }

    /// The warnings on the newest level that have not been given before.
    pub fn new_warnings(&mut self, simulation: &Simulation) -> Vec<String> {
        let mut warnings = Vec::new();
        for subject in budgets::subjects(simulation.view()) {
            if !self.warned.contains(&subject)
                && let Some(warning) = budgets::warning(simulation.view(), subject)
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

/// Warns once each if the elements are too coarse for the flow, or for an interface, and if the interface moves too far
/// in a step.
pub(crate) struct ResolutionWatch {
    /// Whether it has warned of a coarse interface, and of a fast one.
    has_warned: [bool; 2],
}

impl ResolutionWatch {
    /// `is_coarse` says that the set-up has already found the elements too coarse for an interface.
    pub fn new(is_coarse: bool) -> Self {
        Self { has_warned: [is_coarse, false] }
    }
}

impl Observer for ResolutionWatch {
    fn observe(&mut self, moment: &mut Moment) -> Result<()> {
        let simulation = moment.simulation();
        coarse_flow(simulation.view()).into_iter().for_each(|warning| moment.warn(warning));
        if !simulation.steps().is_multiple_of(STRIDE) {
            return Ok(());
        }
        for (has_warned, check) in self.has_warned.iter_mut().zip([coarse_interface, fast_interface]) {
            if !*has_warned && let Some(warning) = check(simulation.view()) {
                *has_warned = true;
                moment.warn(format!("at t = {}, {warning}", text::number(simulation.time())));
            }
        }
        Ok(())
    }
}
