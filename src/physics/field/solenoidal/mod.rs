//! A vector field that a pressure keeps free of divergence, by the pressure-correction method.

mod leray;
mod net_flux;
mod pressure_terms;
mod projection;
mod stored;

pub(in crate::physics) use leray::Projector;
pub(crate) use net_flux::net_fluxes;

use super::{Definition, Diffusion, Label, Named, RightSide, Unknown};
use crate::Result;
use crate::kernel::{axpy, combine, weighted_dot};
use crate::operator::{AdvectingField, Operators, Pressure, PropertyModel, Velocity, Viscous};
use crate::problem::{Data, Settings};
use crate::solver::{Accuracy, CoarseSolver, Preconditioner, PressureSolver};
use crate::space::Nodes;
use crate::time::{Attempt, Levels, Timeline};
use pressure_terms::SquaredNorms;
use projection::Projection;

/// What makes one pressure differ from another.
pub(in crate::physics) struct PressureDefinition {
    /// A name with a `/` in it is kept in checkpoints, but not shown.
    pub name: &'static str,
    /// What errors and statistics call its solves.
    pub solve: &'static str,
    pub initial: Option<Data<f64>>,
}

pub(crate) struct Solenoidal {
    operators: Operators,
    unknown: Unknown,
    diffusion: Diffusion,
    projection: Projection,
    pressure: Levels<Pressure>,
    pressure_label: Label,
    pressure_symbol: [String; 1],
    initial_pressure: Option<Data<f64>>,
    /// The linear extrapolation of `pⁿ` and `pⁿ⁻¹` to the new time. It is empty below third order.
    extrapolated_pressure: Vec<f64>,
    /// `x*` without its divergence, in the first steps of a field that is a transport velocity. Otherwise it is empty.
    projected: Vec<f64>,
    /// The last step's pressure increment `φ`.
    increment: Pressure,
    /// `σ = ν Σ Mp⁻¹ Dû` over the steps with a rotational term, if the scheme's energy needs it.
    rotational_sum: Option<Pressure>,
    /// The density in the last step, if the properties vary.
    last_density: Vec<f64>,
    /// The norms of each level, once a scheme has asked for its energy.
    norms: Levels<Option<SquaredNorms>>,
    /// For each region, the size of the boundary data. A net flux far below it needs no closer look.
    flux_scales: Vec<f64>,
}

/// `p*`, the pressure in the predictor.
fn lagged<'a>(attempt: &Attempt, current: &'a Pressure, extrapolated: &'a [f64]) -> &'a [f64] {
    if attempt.bdf.order() < 3 { &current.0 } else { extrapolated }
}

/// What everyone may read.
impl Solenoidal {
    pub fn operators(&self) -> &Operators {
        &self.operators
    }

    pub fn unknown(&self) -> &Unknown {
        &self.unknown
    }

    /// The step's own pressure at the level that is this many steps old.
    pub fn pressure(&self, age: usize) -> &Pressure {
        &self.pressure[age]
    }

    pub fn rotational_sum(&self) -> Option<&Pressure> {
        self.rotational_sum.as_ref()
    }

    /// The solver of any coarse problem of its pressure, and the rows of that problem which this rank holds.
    pub fn coarse(&self) -> Option<(CoarseSolver, usize)> {
        self.projection.solver.coarse()
    }

    /// The preconditioner of the latest Helmholtz solve.
    pub fn preconditioner(&self) -> Preconditioner {
        self.diffusion.solver.preconditioner()
    }

    /// The last step's `û = uⁿ + (τ/a) Gφ / ρ`, which is zero before the first step.
    pub fn last_predicted(&self, timeline: &Timeline) -> Velocity {
        let mut correction = self.operators.gradient(&self.increment).times(timeline.projection_factor());
        correction.0.iter_mut().zip(self.last_density.iter().cycle()).for_each(|(y, density)| *y /= density);
        correction.plus(f64::from(timeline.has_stepped()), self.unknown.level(0))
    }

    /// The dissipation `û·Pû` of the divergence term, from the correction until the next prediction.
    pub fn divergence_dissipation(&self) -> f64 {
        self.operators.viscous.divergence_dissipation(self.unknown.combined(), 1)
    }

    /// The net flux of the interpolated boundary data into each region. It is zero for an open one.
    pub fn interpolated_net_fluxes(&self) -> Vec<f64> {
        let space = self.operators.space();
        let data = self.unknown.with_boundary_data(vec![0.0; space.velocity.len()]);
        let mut divergence = vec![0.0; space.pressure.len()];
        self.operators.geometry.apply_divergence(-1.0, &data, &mut divergence);
        self.operators.remove_uniform_divergence(&mut divergence)
    }
}

/// The set-up and the stages of a step, for the equations.
impl Solenoidal {
    pub(in crate::physics) fn new(
        operators: Operators,
        definition: Definition,
        pressure: PressureDefinition,
        settings: &Settings,
        depth: usize,
    ) -> Result<Self> {
        let (space, constraints) = (operators.space(), operators.constraints.clone());
        let unknown = Unknown::new(&operators.geometry, constraints, definition, settings, depth)?;
        net_fluxes(space, unknown.conditions(), settings.first_time())?;
        let mut solver = PressureSolver::new(
            pressure.solve,
            &operators,
            (settings.preconditioner, settings.coarse),
            settings.limits(),
            settings.projection,
        )?;
        solver.update_density(&operators)?;
        let zero = || Pressure(vec![0.0; space.pressure.len()]);
        let mut this = Self {
            diffusion: Diffusion::new(&unknown, &operators.viscous, settings)?,
            unknown,
            projection: Projection::new(space, solver),
            pressure: Levels::new(depth, zero),
            pressure_label: Label { name: pressure.name.into(), nodes: Nodes::Pressure, components: 1 },
            pressure_symbol: ["p".into()],
            initial_pressure: pressure.initial,
            extrapolated_pressure: Vec::new(),
            projected: Vec::new(),
            increment: zero(),
            rotational_sum: None,
            last_density: operators.viscous.nodal_density().unwrap_or_default().to_vec(),
            norms: Levels::new(depth, || None),
            flux_scales: vec![0.0; space.regions.count()],
            operators,
        };
        this.rewind_pressure()?;
        Ok(this)
    }

    pub(in crate::physics) fn keep_rotational_sum(&mut self) {
        self.rotational_sum = Some(Pressure(vec![0.0; self.increment.0.len()]));
    }

    pub(in crate::physics) fn unknown_mut(&mut self) -> &mut Unknown {
        &mut self.unknown
    }

    /// The operators, the source at the nodes, and a workspace of two vectors that is free until the prediction.
    pub(in crate::physics) fn with_workspace(&mut self) -> (&Operators, &[f64], &mut [f64]) {
        (&self.operators, &self.unknown.data.source, &mut self.unknown.workspace)
    }

    /// `∫|∇·(uⁿ - uⁿ⁻¹)|`
    pub(in crate::physics) fn divergence_of_change(&mut self) -> f64 {
        let Unknown { levels, workspace, .. } = &mut self.unknown;
        let change = &mut workspace[..levels[0].0.len()];
        combine([1.0, -1.0], &levels[0].0, &levels[1].0, change);
        self.operators.geometry.gradient_norms(change).divergence
    }

    pub(in crate::physics) fn increment(&self) -> &[f64] {
        &self.increment.0
    }

    /// These values under the pressure's name.
    pub(in crate::physics) fn pressure_output<'a>(&'a self, values: &'a Pressure) -> Named<'a> {
        Named { label: &self.pressure_label, symbols: &self.pressure_symbol, values: &values.0, origin: 0.0 }
    }

    /// Takes the density and the viscosity from a model, if they vary.
    pub(in crate::physics) fn set_properties(&mut self, model: &dyn PropertyModel) -> Result<()> {
        self.operators.viscous.set_properties(model);
        self.projection.solver.update_density(&self.operators)
    }

    pub(in crate::physics) fn set_reference_viscosity(&mut self, viscosity: f64) {
        self.unknown.set_diffusivity(viscosity);
        self.operators.viscous.set_diffusivity(viscosity);
    }

    /// The viscous operator, to give it new values, with the unknown that they may depend on.
    pub(in crate::physics) fn viscous_mut(&mut self) -> (&mut Viscous, &Unknown) {
        (&mut self.operators.viscous, &self.unknown)
    }

    /// Gives grad-div the coefficients of `x*`, or else of the newest level.
    pub(in crate::physics) fn set_grad_div(&mut self, attempt: Option<&Attempt>) {
        self.operators.viscous.set_grad_div(self.unknown.values_in(attempt));
    }

    /// `x*` or else the newest level, as it carries other fields.
    pub(in crate::physics) fn advecting(&self, attempt: Option<&Attempt>) -> AdvectingField<'_> {
        let values = self.unknown.values_in(attempt);
        let solenoidal =
            if attempt.is_none() || self.projected.is_empty() { values } else { &self.projected };
        AdvectingField { operators: &self.operators, values, solenoidal }
    }

    pub(in crate::physics) fn extrapolate(&mut self, attempt: &Attempt) -> Result<()> {
        if attempt.bdf.order() == 3 {
            let (layout, ratio) = (self.operators.space().pressure, attempt.tau / attempt.step_sizes[1]);
            let [now, before] = [0, 1].map(|age| &self.pressure[age].0);
            self.extrapolated_pressure.resize(layout.len(), 0.0);
            layout.update(
                &mut self.extrapolated_pressure,
                #[inline(always)]
                |block, line| combine([1.0 + ratio, -ratio], block.of(now), block.of(before), line),
            );
        }
        self.unknown.extrapolate(attempt)
    }

    /// Solves for `û₁`, whose right-hand side also has `Dᵀp*`, and for `û₂`, as [`Diffusion::predict`] does.
    ///
    /// The round-off in the divergence of `û` is judged by the field's rms, or by `least_size` if that is more.
    pub(in crate::physics) fn predict(
        &mut self,
        attempt: &Attempt,
        right: RightSide,
        least_size: f64,
    ) -> Result<()> {
        self.projection.begin(least_size.max(self.unknown.rms()), self.unknown.solver_error(attempt));
        let pressure = Some(lagged(attempt, &self.pressure[0], &self.extrapolated_pressure));
        let right = RightSide { pressure, add_load: &mut |load| (right.add_load)(load), ..right };
        self.diffusion.predict(&mut self.unknown, &self.operators.viscous, attempt, right)
    }

    /// Whether the Helmholtz solves of this step iterate.
    pub(in crate::physics) fn iterates(&self) -> bool {
        self.diffusion.solver.iterates()
    }

    /// After the prediction, improves the response to a further load, as `HelmholtzSolver::improve` does.
    pub(in crate::physics) fn improve(
        &mut self,
        accuracy: Accuracy,
        residual: &mut [f64],
        response: &mut [f64],
    ) -> Result<()> {
        self.diffusion.solver.improve(&self.operators.viscous, accuracy, residual, response).map(drop)
    }

    /// `û += (constant + Q slope) response`. A prediction without `û₂` takes only the constant part.
    pub(in crate::physics) fn add_to_prediction(
        &mut self,
        attempt: &Attempt,
        [constant, slope]: [f64; 2],
        response: &[f64],
    ) {
        let (layout, has_second_part) = (self.unknown.layout(), self.unknown.has_second_part);
        let parts = self.unknown.predicted.chunks_mut(layout.len()).take(1 + usize::from(has_second_part));
        for (part, factor) in parts.zip([constant, slope]) {
            layout.update(part, |block, y| axpy(factor, block.of(response), y));
        }
        // An iterated response is only as accurate as the expected change of Q needs.
        if has_second_part && self.iterates() {
            self.unknown.valid_radius = self.unknown.valid_radius.min(attempt.multiplier_radius);
        }
    }

    /// Solves `Eφ = -(a/τ) Dû`, and makes `uⁿ⁺¹ = û - (τ/a) Gφ`.
    pub(in crate::physics) fn correct(&mut self, attempt: &Attempt, multiplier: f64) -> Result<()> {
        let len = self.operators.space().velocity.len();
        self.unknown.combine_parts(multiplier);
        let Unknown { predicted, new_level, .. } = &mut self.unknown;
        self.projection.finish(&self.operators, attempt, multiplier, &predicted[..len], &mut new_level.0)?;
        self.check_net_fluxes(attempt.data_time)?;

        let Operators { geometry, constraints, viscous, .. } = &self.operators;
        let weak_gradient = &mut self.unknown.new_level.0;
        geometry.apply_divergence_transpose(self.projection.increment(), weak_gradient);
        constraints.clear(weak_gradient);
        let (factor, inverse_inertia, density) =
            (attempt.tau / attempt.bdf.a, viscous.inverse_inertia(), viscous.nodal_density());
        self.unknown.make_new_level(
            attempt,
            #[inline(always)]
            |block, predicted, y| {
                let inverse = block.of_nodes(inverse_inertia);
                let square = match (&attempt.higher, density) {
                    (None, _) => 0.0,
                    (_, None) => weighted_dot(y, y, inverse),
                    (_, Some(density)) => {
                        let terms = y.iter().zip(inverse).zip(block.of_nodes(density));
                        terms.map(|((y, inverse), density)| y * y * inverse / density).sum()
                    }
                };
                y.iter_mut()
                    .zip(predicted.iter().zip(inverse))
                    .for_each(|(y, (u, inverse))| *y = u + factor * *y * inverse);
                factor * factor * square
            },
        )
    }

    /// Refuses boundary data that have come to carry fluid into a closed region.
    fn check_net_fluxes(&mut self, time: f64) -> Result<()> {
        let mut fluxes = self.projection.net_fluxes.iter().zip(&self.flux_scales);
        if !self.unknown.boundary_is_steady() && fluxes.any(|(net, scale)| net.abs() > 1e-4 * scale) {
            self.flux_scales = net_fluxes(self.operators.space(), self.unknown.conditions(), time)?;
        }
        Ok(())
    }

    pub(in crate::physics) fn dissipation(&self, stride: usize) -> f64 {
        self.operators.viscous.dissipation(self.unknown.combined(), stride)
    }

    /// Takes the new level in, and makes `pⁿ⁺¹ = p* + φ - ν R Dû`.
    pub(in crate::physics) fn commit(&mut self, attempt: &Attempt) {
        self.unknown.commit();
        self.unknown.keep_truncation(attempt);
        self.diffusion.commit(&self.unknown, attempt);
        self.pressure.rotate_right(1);
        let (new, old) = self.pressure.split_at_mut(1);
        let lagged = lagged(attempt, &old[0], &self.extrapolated_pressure);
        self.projection.pressure_part(&self.operators, attempt, 0, Some(lagged), &mut new[0].0);
        if let Some(sum) = &mut self.rotational_sum {
            self.projection.add_to_rotational_sum(&self.operators, attempt, &mut sum.0);
        }
        self.projection.hand_over_increment(&mut self.increment.0);
        self.last_density.copy_from_slice(self.operators.viscous.nodal_density().unwrap_or_default());
        self.norms.push(None);
    }

    pub(in crate::physics) fn abandon(&mut self) {
        self.diffusion.abandon();
        self.projection.solver.guesses.iter_mut().for_each(|guess| guess.restore(Vec::new()));
    }
}
