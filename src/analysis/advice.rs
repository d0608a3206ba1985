//! What to change when a run goes wrong, by what its state shows.

use crate::error::Cause;
use crate::kernel::dot;
use crate::scheme::field::ScalarField;
use crate::{Error, Order, Preconditioner, Simulation, text};

impl Simulation {
    /// What to change, if the multiplier has left 1 or the solution has stopped being finite.
    ///
    /// It names only what fits the current state, and nothing that is in use already. If a scalar is the likely
    /// cause, it says so.
    pub fn advice(&self) -> String {
        let culprit = self.fields.failed_scalar().or_else(|| self.fields.hardest_working_scalar());
        blaming(culprit, self.remedies())
    }

    fn remedies(&self) -> String {
        if let Some(advice) = self.advice_on_cause() {
            return advice;
        }
        // A drift moves Q by about as much in every step. An instability lowers it ever faster.
        let (now, clock) = (self.timeline.watched_multiplier(), self.timeline.clock);
        let steps = (clock.steps - clock.start_step) as f64;
        let is_even = steps >= 10.0 && self.timeline.multiplier_change().abs() * steps < 3.0 * (1.0 - now);
        let drifts = now > 1.0 || (is_even && now > 0.4);
        let speed = self.velocity_field().field.boundary_size().max(self.fields.estimates.speed);
        let is_automatic = self.control.is_some();
        let theta_is_small =
            self.settings.theta < 10.0 * self.fields.density() * speed * speed * self.space().volume;
        let guard = self.backflow_remedy().map(|(_, remedy)| remedy);
        try_those_that_fit(&[
            (!is_automatic, "a smaller time.step"),
            (is_automatic, "a finer mesh, or a smaller time.tolerance"),
            (
                self.fields.estimates.capillary_step.is_some_and(|step| self.step_size() > step),
                "a larger phase.mobility",
            ),
            (drifts || theta_is_small, "a larger time.theta"),
            (self.scheme.order() == Order::First, "a second-order scheme (p-drlm2g)"),
            (guard.is_some(), &guard.unwrap_or_default()),
        ])
    }

    /// The advice for a cause that no step cures, if the state shows one.
    fn advice_on_cause(&self) -> Option<String> {
        self.singularity_advice().or_else(|| self.backflow_advice()).or_else(|| self.coarse_flow())
    }

    /// Where outflows are given a pressure, fluid is meant to enter through them, so that names no cause.
    fn backflow_advice(&self) -> Option<String> {
        let (name, remedy) = self.backflow_remedy()?;
        let conditions = &self.velocity_field().field.definition.given.conditions;
        conditions.iter().all(|condition| condition.pressure.is_none()).then(|| {
            format!(
                "fluid enters through the outflow `{name}` and feeds energy into the flow, so set {remedy}, or move that \
                 boundary further downstream"
            )
        })
    }

    /// The name of an outflow that feeds the flow, and what would guard it.
    fn backflow_remedy(&self) -> Option<(&str, String)> {
        let boundary = self.feeding_outflow()?;
        let table = self.velocity_field().field.definition.given.conditions[boundary].table.as_deref();
        let key = |table| format!("boundary.{}.backflow = true", text::key(table));
        Some((
            &self.space().mesh.boundaries()[boundary],
            table.map_or("Condition::stabilized_outflow".into(), key),
        ))
    }

    /// The unguarded outflow, if there is one, through which kinetic energy enters faster than it is dissipated.
    fn feeding_outflow(&self) -> Option<usize> {
        let (space, kinds) = (self.space(), &self.operators().constraints.kinds);
        let unguarded = |boundary: usize| kinds[boundary].is_open() && !kinds[boundary].guards_backflow;
        let mut powers = vec![0.0; kinds.len()];
        for face in space.face_rules(&space.lobatto, unguarded) {
            for (&node, (_, normal)) in face.nodes.iter().zip(&face.points) {
                let u = space.vector_at(&self.velocity().0, node);
                powers[face.boundary] -= 0.5 * dot(&u, &u) * dot(&u, normal).min(0.0);
            }
        }
        space.sum_all(&mut powers);
        let (boundary, &power) = powers.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1))?;
        (self.fields.density() * power > self.diagnostics().dissipation).then_some(boundary)
    }

    /// Turns an error that arose once stepping had begun into a failed computation that says what to change.
    pub(crate) fn explain(&self, mut error: Error) -> Error {
        if let Error::Stalled { cause, .. } = &mut error {
            let advice = self.advice_on_cause().unwrap_or_else(|| std::mem::take(cause));
            *cause = blaming(self.fields.failed_scalar().or_else(|| self.fields.fastest_scalar()), advice);
        }
        let advice = match &error {
            Error::NoRoot { .. } | Error::Collapsed { .. } | Error::Diverged { .. } => self.advice(),
            Error::NotConverged { iterations, .. } => {
                blaming(self.fields.failed_scalar(), self.solver_advice(*iterations))
            }
            _ if error.cause() == Cause::Input => return Error::Failed(error.to_string()),
            _ => return error,
        };
        Error::Advised { error: Box::new(error), advice }
    }

    fn solver_advice(&self, iterations: usize) -> String {
        let settings = &self.settings;
        try_those_that_fit(&[
            (settings.preconditioner == Preconditioner::Jacobi, "solver.preconditioner = \"auto\""),
            (iterations == settings.max_iterations, "a larger solver.max_iterations"),
            (settings.tolerance < 1e-6, "a larger solver.tolerance"),
            (
                iterations > 1000 || iterations < settings.max_iterations,
                "elements that are less thin or skewed",
            ),
        ])
    }
}

/// Puts the name of a scalar, with its range, before some advice.
fn blaming(scalar: Option<&ScalarField>, advice: String) -> String {
    let Some(scalar) = scalar else { return advice };
    let (name, [low, high]) = (&scalar.field.label.name, scalar.range().map(text::number));
    format!("the likely cause is the scalar `{name}`, which spans {low} to {high}; {advice}")
}

fn try_those_that_fit(remedies: &[(bool, &str)]) -> String {
    let fitting: Vec<&str> = remedies.iter().filter_map(|&(fits, remedy)| fits.then_some(remedy)).collect();
    format!("try {}", fitting.join(", or "))
}
