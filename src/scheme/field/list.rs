//! The list of a simulation's fields, and each stage of a step on all of them.

use super::{Estimates, Field, Fluid, Induction, Named, ScalarField, Solenoidal};
use crate::kernel::zeros;
use crate::operator::{Convected, GradientNorms, Operators};
use crate::scheme::{Attempt, Problem, Quadratic, Stage};
use crate::space::Space;
use crate::{Result, Settings};

pub(crate) struct Fields {
    pub fluid: Fluid,
    pub scalars: Vec<ScalarField>,
    pub magnetic: Option<Induction>,
    /// All zero if the velocity is alone.
    pub estimates: Estimates,
    /// The weak form of every field's explicit terms, in the order of [`Convected`].
    explicit: Vec<f64>,
}

impl Fields {
    /// With `depth` levels of the initial data. The operators are the velocity's.
    pub fn new(operators: Operators, problem: &Problem, settings: &Settings, depth: usize) -> Result<Self> {
        let geometry = operators.geometry.clone();
        let scalar =
            |(scalar, walls): (_, &Vec<_>)| ScalarField::new(&geometry, scalar, walls, settings, depth);
        let induction = |magnetic| Induction::new(&geometry, magnetic, problem, settings, depth);
        let mut fields = Self {
            fluid: Fluid::new(operators, problem, settings, depth)?,
            scalars: problem.flow.scalars.iter().zip(&problem.walls).map(scalar).collect::<Result<_>>()?,
            magnetic: problem.flow.magnetic.as_ref().map(induction).transpose()?,
            estimates: Estimates::default(),
            explicit: Vec::new(),
        };
        fields.explicit = zeros(fields.iter().map(|field| field.transported().levels[0].0.len()).sum());
        if fields.others().next().is_some() {
            fields.estimate(settings)?;
        }
        fields.balance_pressure(settings.first_time())?;
        Ok(fields)
    }

    pub fn space(&self) -> &Space {
        self.fluid.velocity.operators.space()
    }

    /// The velocity, and then [the others](Self::others).
    pub fn iter(&self) -> impl Iterator<Item = &dyn Field> {
        [&self.fluid.velocity as &dyn Field].into_iter().chain(self.others())
    }

    /// The scalars, and then the magnetic field.
    pub fn others(&self) -> impl Iterator<Item = &dyn Field> {
        others(&self.scalars, &self.magnetic)
    }

    /// The velocity to change, and [the others](Self::others) to look at.
    pub fn split(&mut self) -> (&mut Solenoidal, impl Iterator<Item = &dyn Field>) {
        (&mut self.fluid.velocity, others(&self.scalars, &self.magnetic))
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut dyn Field> {
        let scalars = self.scalars.iter_mut().map(|scalar| scalar as &mut dyn Field);
        let magnetic = self.magnetic.iter_mut().map(|induction| &mut induction.magnetic as &mut dyn Field);
        [&mut self.fluid.velocity as &mut dyn Field].into_iter().chain(scalars).chain(magnetic)
    }

    /// The fields that have a pressure.
    pub fn solenoidals(&self) -> impl Iterator<Item = &Solenoidal> {
        [&self.fluid.velocity].into_iter().chain(self.magnetic())
    }

    pub fn magnetic(&self) -> Option<&Solenoidal> {
        self.magnetic.as_ref().map(|induction| &induction.magnetic)
    }

    /// `bⁿ`
    pub fn magnetic_field(&self) -> Option<&[f64]> {
        self.magnetic().map(|own| &own.field.levels[0].0[..])
    }

    /// The velocity and the pressure, and then the other fields.
    pub fn outputs(&self) -> Vec<Named<'_>> {
        self.iter().flat_map(Field::outputs).collect()
    }

    /// Those of `uⁿ`, with Alfvén waves in the CFL number.
    pub fn gradient_norms(&self) -> GradientNorms {
        let Solenoidal { operators, field, .. } = &self.fluid.velocity;
        operators.geometry.gradient_norms(&field.levels[0].0, self.magnetic_field())
    }

    /// The CFL number of a step of length 1 once the boundary data are in place, which a flow at rest does not show by
    /// itself.
    pub fn starting_cfl_rate(&self) -> f64 {
        let with_data = |own: &Solenoidal| own.field.with_boundary_data(own.field.levels[0].0.clone());
        let vectors = Vec::from_iter(self.solenoidals().map(with_data));
        let geometry = &self.fluid.velocity.operators.geometry;
        geometry.gradient_norms(&vectors[0], vectors.get(1).map(Vec::as_slice)).cfl_rate
    }

    pub fn extrapolate(&mut self, attempt: &Attempt) -> Result<()> {
        self.iter_mut().try_for_each(|field| field.extrapolate(attempt))?;
        self.couple(attempt)
    }

    /// Solves for `x₁` and `x₂` of every field, and returns `W`.
    pub fn predict(&mut self, attempt: &Attempt) -> Result<Quadratic> {
        self.convect(attempt);
        let Self { fluid, scalars, magnetic, explicit, .. } = self;
        let (flow, w) = (&fluid.velocity.operators, fluid.velocity.field.extrapolated(attempt));
        let (momentum, rest) = explicit.split_at_mut(w.len());
        let (induction, transports) = rest.split_at(magnetic.as_ref().map_or(0, |_| w.len()));
        let mut work = Quadratic::default();
        for (scalar, transport) in scalars.iter_mut().zip(transports.chunks(flow.space().nodes())) {
            work = work + scalar.predict(attempt, transport, flow, w)?;
        }
        if let Some(magnetic) = magnetic {
            work = work + magnetic.predict(attempt, induction, w)?;
        }
        Ok(work + fluid.predict(attempt, momentum)?)
    }

    fn convect(&mut self, attempt: &Attempt) {
        let Self { fluid, scalars, magnetic, explicit, .. } = self;
        let fields = Convected {
            velocity: fluid.velocity.field.extrapolated(attempt),
            magnetic: magnetic.as_ref().map(|induction| induction.magnetic.field.extrapolated(attempt)),
            scalars: &Vec::from_iter(scalars.iter().map(|scalar| scalar.field.extrapolated(attempt))),
        };
        let geometry = &fluid.velocity.operators.geometry;
        geometry.space.velocity.with_components(explicit.len() / geometry.space.nodes()).clear(explicit);
        geometry.add_convection(fields, explicit, |_| true);
        attempt.statistics.lap(Stage::Convection);
    }

    pub fn correct(&mut self, attempt: &Attempt, multiplier: f64) -> Result<()> {
        self.iter_mut().try_for_each(|field| field.correct(attempt, multiplier))
    }

    /// The rate at which diffusion takes the total energy, or with a `stride` above 1 a lower bound on that.
    pub fn dissipation(&self, multiplier: f64, stride: usize) -> f64 {
        self.iter().map(|field| field.dissipation(multiplier, stride)).sum()
    }

    pub fn commit(&mut self, attempt: &Attempt) {
        self.iter_mut().for_each(|field| field.commit(attempt));
    }
}

fn others<'a>(
    scalars: &'a [ScalarField],
    magnetic: &'a Option<Induction>,
) -> impl Iterator<Item = &'a dyn Field> {
    let magnetic = magnetic.iter().map(|induction| &induction.magnetic as &dyn Field);
    scalars.iter().map(|scalar| scalar as &dyn Field).chain(magnetic)
}
