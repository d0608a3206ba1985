//! The data of a simulation at any time, and the errors of any fields, for a scheme that a program steps by itself.

use super::Simulation;
use crate::diagnostics::errors::{ErrorNorms, FieldErrors};
use crate::formula::Context;
use crate::kernel::zeros;
use crate::operator::{NodalQuantities, Pressure, Velocity};
use crate::physics::{fill_finite, interpolate};
use crate::problem::{Exact, InputKind, Source};
use crate::{Error, Result};

impl Simulation {
    /// The force per mass at the nodes, at this time. One that reads the fields takes their newest levels.
    pub fn force_at(&self, time: f64) -> Result<Velocity> {
        let (space, problem) = (self.space(), self.latest_data().problem);
        let mut force = zeros(space.velocity.len());
        match problem.as_ref().map_or(self.view().velocity().source(), |own| own.flow.force.as_ref()) {
            Some(Source::Plain(data)) => interpolate(space, data, time, "force", &mut force)?,
            Some(Source::Coupled(function)) => {
                let state = self.fields.state(time);
                let derived =
                    NodalQuantities::of(&state.fields(), &function.needs(space.dim, state.scalars.len()));
                let columns = [state.fields().velocity_columns(), derived.columns()];
                let context =
                    Context::new(&space.points, time).with_scalars(&state.scalars).with_columns(&columns);
                fill_finite(space, time, "force", &mut force, |block, pieces| {
                    function.fill(&context.on_block(block), pieces)
                })?;
            }
            None => {}
        }
        Ok(Velocity(force))
    }

    /// The field whose product with the mass matrix is the step's weak form of [the force](Self::force_at).
    ///
    /// It differs from the force on a mesh that is not affine, and for a force that reads a scalar. There the step tests it
    /// against the transport velocity, so that a pressure balances a weight exactly.
    pub fn weak_force_at(&self, time: f64) -> Result<Velocity> {
        Ok(Velocity(self.fields.acting_force(self.force_at(time)?.0)))
    }

    /// What else drives or damps the flow, and is neither in [the force](Self::force_at) nor in the public solves.
    pub fn terms_beside_the_force(&self) -> Vec<&'static str> {
        let inputs = self.fields.iter().next().map_or(Vec::new(), |velocity| velocity.inputs(&[]));
        let has = |kind: InputKind| inputs.iter().any(|input| input.kind == kind);
        let is_hydrostatic = self.view().velocity().conditions().iter().any(|own| own.is_hydrostatic);
        let terms = [
            (has(InputKind::Pressure) || is_hydrostatic, "the pressure of an opening"),
            (has(InputKind::Mean), "the force that holds the bulk velocity"),
            (self.operators().viscous.has_grad_div(), "grad-div"),
            (self.operators().viscous.is_function(), "the variation of the viscosity"),
            (self.fields.has_filter(), "the filter"),
        ];
        terms.into_iter().filter_map(|(applies, name)| applies.then_some(name)).collect()
    }

    /// The velocity's boundary data at this time, at the nodes that take them. It is zero at all other nodes.
    pub fn boundary_at(&self, time: f64) -> Result<Velocity> {
        let (space, problem, constraints) =
            (self.space(), self.latest_data().problem, &self.operators().constraints);
        let conditions = problem.as_ref().map_or(self.view().velocity().conditions(), |own| &own.conditions);
        let mut values = zeros(space.velocity.len());
        space.agree(constraints.prescribed.iter().try_for_each(|&(node, boundary)| {
            let Some(data) = &conditions[boundary].value else { return Ok(()) };
            let what = || format!("velocity on `{}`", space.mesh.boundaries()[boundary]);
            let value = data.finite_at(space.dim, space.points[node], time, what)?;
            constraints.entries(node).zip(value).for_each(|(entry, part)| values[entry] = part);
            Ok(())
        }))?;
        Ok(Velocity(values))
    }

    /// The exact solution of the simulation's [`Case`](crate::Case), with the constants as they have been set.
    pub fn exact(&self) -> Option<Exact> {
        self.latest_data().exact
    }

    /// An exact solution at the nodes, at this time. A case need not give the pressure.
    pub fn exact_at(&self, exact: &Exact, time: f64) -> Result<(Velocity, Option<Pressure>)> {
        let (space, mut fault) = (self.space(), Ok(()));
        let mut velocity = zeros(space.velocity.len());
        interpolate(space, &exact.velocity, time, "exact velocity", &mut velocity)?;
        let pressure = exact.pressure.as_ref().map(|data| {
            self.operators().pressure(|point| {
                let value = data.finite_at(1, point, time, || "exact pressure".into());
                value.map_err(|error| fault = Err(error)).map_or(0.0, |[p, ..]| p)
            })
        });
        space.agree(fault).map(|()| (Velocity(velocity), pressure))
    }

    /// The errors of any velocity and pressure against an exact solution at this time, as the summary takes them.
    pub fn errors_of(
        &self,
        exact: &Exact,
        u: &Velocity,
        p: Option<&Pressure>,
        time: f64,
    ) -> Result<FieldErrors> {
        let (u, p) = (self.operators().velocity_values(u), p.map(|p| self.operators().pressure_values(p)));
        let errors = self.error_norms().of(self.space(), exact, time, u, p);
        let FieldErrors { velocity_l2, velocity_h1, velocity_max, pressure_l2 } = errors;
        match (velocity_l2 + velocity_h1 + velocity_max + pressure_l2.unwrap_or(0.0)).is_finite() {
            true => Ok(errors),
            false => Err(Error::Input(format!(
                "the error at t = {time} is not finite: the exact solution is not, or the fields overflow"
            ))),
        }
    }

    pub(crate) fn error_norms(&self) -> &ErrorNorms {
        // Another thread of the pool could wait for this one, so the rules are made outside the cell.
        self.error_norms.get().unwrap_or_else(|| {
            let norms = ErrorNorms::new(self.space());
            self.error_norms.get_or_init(|| norms)
        })
    }
}
