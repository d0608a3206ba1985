//! The set-up of a simulation from a case, and from a checkpoint if there is one.

use super::Case;
use super::checks::has_applied_field_on_walls;
use crate::diagnostics::resolution::coarse_interface;
use crate::monitors::ConditionWatch;
use crate::operator::Geometry;
use crate::output::checkpoint::Checkpoint;
use crate::physics::diffusive_limit;
use crate::simulation::Discretization;
use crate::{Probes, Result, Settings, Simulation, text};
use ndarray::ArrayView2;
use std::sync::Arc;

/// A simulation that is ready for its first step, with its probes and the findings of the set-up.
pub(crate) struct Prepared {
    pub simulation: Simulation,
    pub probes: Probes,
    pub warnings: Vec<String>,
    /// The warnings about the magnetic field or the interface. They are in `warnings` too, and hold for any time step.
    pub field_warnings: Vec<String>,
    /// Whether the mesh under-resolves the phase field's interface.
    pub is_interface_coarse: bool,
    /// Whether the phase field, if there is one, starts from initial data and not from a checkpoint.
    pub is_phase_new: bool,
    /// Whether the interpolated boundary data have a net flux that was warned of.
    pub has_net_flux: bool,
    /// The watch on the boundary conditions, which knows what has been warned of.
    pub conditions: ConditionWatch,
}

/// Whether diffusion makes the explicit convection stable at any CFL number.
fn is_stabilised_by_diffusion(simulation: &Simulation, speed: f64) -> bool {
    let (fields, settings, scheme) =
        (simulation.fields(), simulation.settings(), simulation.view().integrator.scheme());
    let least = fields.iter().map(|field| field.least_diffusivity()).fold(f64::MAX, f64::min);
    fields.phase().is_none() && settings.step < diffusive_limit(scheme.order().number(), speed, least)
}

impl Case {
    /// Checks the data on the nodes, builds the simulation, chooses any default θ, and loads the checkpoint.
    pub(crate) fn prepare(&self, checkpoint: Option<&Checkpoint>) -> Result<Prepared> {
        let (mut settings, mut warnings) = (self.settings, self.physics.warnings.clone());
        self.fit_step(&mut settings, checkpoint, &mut warnings)?;
        let problem = &self.physics.problem;
        let geometry = Geometry::new(self.mesh(), settings.degree, self.ranks.clone())
            .map_err(|error| self.origin(&["mesh"]).blame(error))?;
        let operators =
            problem.operators(&geometry).map_err(|error| self.origin(&["boundary"]).blame(error))?;
        settings
            .preconditioner
            .resolve(operators.space())
            .map_err(|error| self.origin(&["solver", "preconditioner"]).blame(error))?;
        let preconditioner = settings
            .preconditioner_for_coarse(operators.space())
            .map_err(|error| self.origin(&["solver", "coarse"]).blame(error))?;

        warnings.extend(self.check_formulas(&operators, &settings)?);
        warnings.extend(self.check_exact_solution(operators.space(), &settings)?);
        warnings.extend(self.faceted_slip_warning(&operators));
        let (of_tables, calls) = self.check_tables(&operators);
        warnings.extend(of_tables);
        let flux_scales = self.check_net_fluxes(operators.space(), &settings)?;

        let discretization =
            Discretization::new(operators, problem, Box::new(self.scheme.clone()), settings)?;
        let mut simulation = discretization.into_simulation(self.theta);
        let used = Settings { preconditioner, step: simulation.settings().step, ..settings };
        simulation.state_by(Arc::new(self.clone()), used, self.exact().cloned());
        let is_stored = |name: &str| checkpoint.is_some_and(|checkpoint| checkpoint.header.holds(name));
        let flux_warnings = self.interpolated_flux_warnings(&simulation, flux_scales);
        let has_net_flux = !flux_warnings.is_empty();
        warnings.extend(flux_warnings);
        warnings.extend(self.lost_flow_warnings(&simulation));
        warnings.extend(self.idle_inflow_warnings());
        let mut conditions = ConditionWatch::new(&simulation, self.exact().is_some())?;
        let induction = simulation.fields().induction();
        let mut field_warnings = induction
            .map_or(Vec::new(), |induction| self.magnetic_warnings(induction, !is_stored("magnetic")));
        if induction.is_some_and(|induction| has_applied_field_on_walls(induction, simulation.viscosity())) {
            let advice = conditions.take_field_wall_advice();
            warnings.extend(advice.map(|advice| self.origin(&["magnetic", "boundary"]).describe(advice)));
        }
        if let Some(checkpoint) = checkpoint {
            warnings.extend(simulation.load(checkpoint)?);
        }
        simulation.check_functions()?;
        self.check_lines(&simulation)?;
        conditions.limits.calls = calls;
        warnings.extend(conditions.new_warnings(&simulation, true));
        let coarse = coarse_interface(simulation.view())
            .map(|warning| self.origin(&["phase", "width"]).describe(warning));
        let is_interface_coarse = coarse.is_some();
        field_warnings.extend(coarse);
        warnings.extend_from_slice(&field_warnings);
        let probes = Probes::new(&simulation, &self.output.probes)
            .map_err(|error| self.origin(&["output", "probes"]).blame(error))?;
        let speeds = simulation.fields().starting_speeds();
        let cfl = settings.step * speeds.cfl_rate;
        if settings.control.is_none() && cfl > 2.0 && !is_stabilised_by_diffusion(&simulation, speeds.speed) {
            warnings.push(format!("the CFL number is {cfl:.1}; unless viscosity dominates, explicit convection needs a smaller time.step"));
        }
        let rate = simulation.fields().scales().coupling_rate;
        if settings.control.is_none() && settings.step * rate > 1.0 {
            warnings.push(format!(
                "the forces and sources that read the scalars act within a time of about {:.1e}; they are explicit, so they \
                 need a time.step below that",
                rate.recip()
            ));
        }
        // The capillary step limit is conservative: at second order, steps of up to eight times it have been stable.
        let capillary = simulation.fields().scales().capillary_step;
        if let Some(step) = capillary.filter(|step| settings.control.is_none() && settings.step > 8.0 * step)
        {
            warnings.push(format!(
                "surface tension is explicit, and needs a time.step of about {step:.1e}; a larger phase.mobility allows a \
                 longer one"
            ));
        }
        Ok(Prepared {
            simulation,
            probes,
            warnings,
            field_warnings,
            is_interface_coarse,
            is_phase_new: !is_stored("phase"),
            has_net_flux,
            conditions,
        })
    }

    /// [`Simulation::set_field`], for a simulation of this case. Without `time.theta`, the default of θ then follows
    /// the new state. After the first step it only rises.
    pub fn set_field(&self, simulation: &mut Simulation, name: &str, values: ArrayView2<f64>) -> Result<()> {
        simulation.set_field(name, values)?;
        if self.theta.is_none() {
            simulation.follow_state_with_theta();
        }
        Ok(())
    }

    /// Shortens a fixed step until it divides the time from the start, or from the checkpoint, to the end.
    fn fit_step(
        &self,
        settings: &mut Settings,
        checkpoint: Option<&Checkpoint>,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let start = checkpoint.map_or(0.0, Checkpoint::time);
        let (span, slack) = (self.end - start, 1e-12 * start);
        if span < -slack {
            return Err(self.origin(&["time", "end"]).error(format!(
                "the checkpoint is at t = {}, past the end time; raise it",
                text::number(start)
            )));
        }
        if settings.control.is_some() {
            return Ok(());
        }
        let has_steps = span > slack;
        if has_steps {
            settings.fit(span)?;
        }
        let is_same = |stored: &f64| (stored / settings.step - 1.0).abs() < 1e-9 || !has_steps;
        settings.step = checkpoint
            .and_then(|checkpoint| checkpoint.header.fixed_step())
            .filter(is_same)
            .unwrap_or(settings.step);
        if has_steps && settings.step != self.settings.step {
            let [end, asked, used] = [self.end, self.settings.step, settings.step].map(text::number);
            warnings.push(format!("the end time {end} is not reached by a whole number of steps of {asked}; the step is shortened to {used}"));
        }
        Ok(())
    }
}
