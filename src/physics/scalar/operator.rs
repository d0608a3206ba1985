//! The parts of a scalar's implicit operator that read the fields: its diffusivity, and its linearised fluxes.

use super::ScalarField;
use super::natural_conditions::{NaturalConditions, NaturalNode};
use crate::formula::{Component, Quantity};
use crate::mesh::format_point;
use crate::operator::NodalFields;
use crate::physics::Scales;
use crate::physics::field::{Diffusion, Others, describe_values};
use crate::problem::Settings;
use crate::time::Attempt;
use crate::{Error, Result, text};

impl ScalarField {
    /// Fast diagonalisation takes the mean of each Robin coefficient over κ, so the solver is made anew.
    pub(super) fn adapt_operator(
        &mut self,
        reference: Option<f64>,
        scales: &Scales,
        settings: &Settings,
    ) -> Result<()> {
        if reference.is_none() && self.natural.coupled.is_empty() {
            return Ok(());
        }
        let (diffusivity, typical) =
            (reference.unwrap_or(self.unknown.diffusivity()), &scales.typical_scalars);
        self.unknown.set_diffusivity(diffusivity);
        self.operator.set_diffusivity(diffusivity);
        let (space, NaturalConditions { nodes, coupled, .. }) = (self.unknown.space(), &mut self.natural);
        for flux in coupled {
            flux.linearise(
                (self.place, typical.len()),
                self.now.spread,
                settings.first_time(),
                |k, _| typical[k],
                nodes,
            );
            let transfer = space.largest(nodes[flux.nodes.clone()].iter().map(|own| own.transfer));
            flux.share = (1.0 + transfer * scales.length / diffusivity).recip();
        }
        *self.operator.boundary_term_mut() =
            self.natural.stiffness(space, &self.unknown.constraints().kinds, diffusivity);
        self.diffusion = Diffusion::new(&self.unknown, &self.operator, settings)?;
        Ok(())
    }

    /// Gives the operator the diffusivity and the linearised fluxes of the extrapolated fields, or else of the newest ones.
    pub(super) fn evaluate_operator(
        &mut self,
        time: f64,
        attempt: Option<&Attempt>,
        others: Others,
    ) -> Result<()> {
        if self.diffusivity.is_some() || !self.natural.coupled.is_empty() {
            let (space, all) = (self.unknown.space(), others.scalars_with(&self.unknown));
            let (scalars, names): (Vec<_>, Vec<_>) =
                all.iter().map(|own| (own.as_scalar(attempt), own.name())).unzip();
            let fields = NodalFields::new(
                self.unknown.geometry(),
                time,
                others.velocity().values_in(attempt),
                &scalars,
            );
            self.diffusivity
                .iter()
                .try_for_each(|own| own.update(&mut self.operator, fields, attempt, &names))?;
            let value = |k: usize, node: usize| scalars[k].deviations[node] + scalars[k].origin;
            for flux in &self.natural.coupled {
                let fault = flux.linearise(
                    (self.place, all.len()),
                    self.now.spread,
                    time,
                    value,
                    &mut self.natural.nodes,
                );
                space.agree(fault.map_or(Ok(()), |NaturalNode { node, flux: found, .. }| {
                    let state = describe_values(
                        &flux.function.needs(space.dim, all.len()).quantities,
                        &names,
                        |own| match own {
                            Quantity::Field(Component::Scalar(k), _) => value(k as usize, node),
                            _ => f64::NAN,
                        },
                    );
                    let (place, time) = (format_point(&space.points[node][..space.dim]), text::number(time));
                    let message = format!("{} is not finite at {place}, t = {time}{state}", flux.name);
                    Err(Error::Input(flux.function.describe(message, found)))
                }))?;
            }
        }
        if self.operator.boundary_term().varies {
            self.natural.refresh(self.operator.boundary_term_mut(), self.unknown.diffusivity());
        }
        Ok(())
    }
}
