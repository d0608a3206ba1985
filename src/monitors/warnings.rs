//! Observers that warn, once each, of a budget that is missed, of a mesh or a step that is too coarse, and of a boundary
//! condition that is unlikely to be meant.

use super::LimitWatch;
use crate::diagnostics::advice::feeding_outflow;
use crate::diagnostics::budgets::{self, Subject};
use crate::diagnostics::magnetic_walls::{cancelled_share, field_wall_advice};
use crate::diagnostics::openings::{self, Openings};
use crate::diagnostics::resolution::{coarse_flow, coarse_interface, fast_interface};
use crate::{Moment, Observer, Result, Simulation, text};
use std::collections::BTreeSet;

/// An interface takes many steps to cross an element, and a flow as many to turn at an opening, so both are checked at one step out of this many.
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
    /// The last warning on the flow.
    on_flow: String,
}

impl ResolutionWatch {
    /// `is_coarse` says that the set-up has already found the elements too coarse for an interface.
    pub fn new(is_coarse: bool) -> Self {
        Self { has_warned: [is_coarse, false], on_flow: String::new() }
    }
}

impl Observer for ResolutionWatch {
    fn observe(&mut self, moment: &mut Moment) -> Result<()> {
        let simulation = moment.simulation();
        // A flow that an outflow feeds outgrows any mesh, and has its own warning.
        if let Some(warning) = coarse_flow(simulation.view()).filter(|warning| *warning != self.on_flow)
            && feeding_outflow(simulation.view()).is_none()
        {
            self.on_flow.clone_from(&warning);
            moment.warn(warning);
        }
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

/// Warns once on each boundary condition that is unlikely to be the one that was meant, and on each limit that is passed.
pub(crate) struct ConditionWatch {
    openings: Openings,
    pub limits: LimitWatch,
    warned: BTreeSet<openings::Subject>,
    /// Whether the flow has an exact solution, whose force and pressure are as they are meant to be.
    is_exact: bool,
    /// The advice on walls that give the whole magnetic field, until it has been given.
    field_walls: Option<String>,
    /// The checks in a row at which those walls have cancelled the induction. The first steps do so anywhere, while they
    /// take the divergence out of the initial field.
    cancelling: usize,
}

impl ConditionWatch {
    pub fn new(simulation: &Simulation, is_exact: bool) -> Result<Self> {
        let field_walls = simulation
            .fields()
            .magnetic()
            .and_then(|field| field_wall_advice(simulation.space(), field.unknown()));
        Ok(Self {
            openings: Openings::new(simulation.view())?,
            limits: LimitWatch::default(),
            warned: BTreeSet::new(),
            is_exact,
            field_walls,
            cancelling: 0,
        })
    }

    /// The advice on walls that give the whole magnetic field, which is then not given again.
    pub fn take_field_wall_advice(&mut self) -> Option<String> {
        self.field_walls.take()
    }

    /// The warnings on the openings and the limits that have not been given before. At the start, they include what the data foretell.
    pub fn new_warnings(&mut self, simulation: &Simulation, at_start: bool) -> Vec<String> {
        let findings =
            self.openings.findings(simulation.view(), simulation.data_time(), at_start).into_iter();
        let findings = findings
            .filter(|(subject, _)| !self.is_exact || matches!(subject, openings::Subject::Scalar(..)));
        let new = findings.filter_map(|(subject, warning)| self.warned.insert(subject).then_some(warning));
        new.chain(self.limits.new_warnings(simulation)).collect()
    }
}

impl Observer for ConditionWatch {
    fn observe(&mut self, moment: &mut Moment) -> Result<()> {
        let simulation = moment.simulation();
        if !simulation.steps().is_multiple_of(STRIDE) {
            return Ok(());
        }
        let mut warnings = self.new_warnings(simulation, false);
        let share = self.field_walls.as_ref().and_then(|_| cancelled_share(simulation.view()));
        self.cancelling = share.map_or(0, |_| self.cancelling + 1);
        if let Some((share, advice)) = share.zip(self.field_walls.take_if(|_| self.cancelling > 2)) {
            warnings.push(format!(
                "the walls take away about {:.0}% of the magnetic induction: {advice}",
                100.0 * share
            ));
        }
        warnings.into_iter().for_each(|warning| {
            moment.warn(format!("at t = {}, {warning}", text::number(simulation.time())))
        });
        Ok(())
    }
}
