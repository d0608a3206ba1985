//! A vector field that a pressure keeps free of divergence.

use super::forcing::Forcing;
use super::projection::Projection;
use super::{Definition, Diffusion, Drive, Field, Label, Named, Record, Records, Transported, net_fluxes};
use crate::kernel::{combine, weighted_dot};
use crate::operator::{BoundaryStiffness, Operators, Pressure, Velocity};
use crate::problem::Data;
use crate::scheme::{Attempt, Levels, Quadratic, Timeline};
use crate::solver::PressureSolver;
use crate::space::Nodes;
use crate::{CoarseSolver, Error, Preconditioner, Result, Settings};

/// What makes one pressure differ from another.
pub(crate) struct PressureDefinition {
    /// One with a `/` in it is kept in checkpoints, but not shown.
    pub name: &'static str,
    /// What errors and statistics call its solves.
    pub solve: &'static str,
    pub initial: Option<Data<f64>>,
}

/// `‖u‖²` and `‖∇p‖²` of one level. They are kept apart, because `𝒦` weighs them by the current τ.
#[derive(Clone, Copy)]
pub(super) struct Energy {
    pub velocity_squared: f64,
    pub gradient_squared: f64,
}

pub(crate) struct Solenoidal {
    pub operators: Operators,
    pub field: Transported,
    diffusion: Diffusion,
    pub pressure: Levels<Pressure>,
    /// Where the line through `pⁿ` and `pⁿ⁻¹` meets the new time. It is empty below third order.
    pub(super) pressure_line: Vec<f64>,
    /// `x*` without its divergence, in the first steps of a field that is a transport velocity. Otherwise it is empty.
    pub(super) projected: Vec<f64>,
    /// The last step's `φ`.
    pub increment: Pressure,
    /// With a medium, its density in that step.
    last_density: Vec<f64>,
    pressure_label: Label,
    pressure_symbol: [String; 1],
    pub(super) initial_pressure: Option<Data<f64>>,
    pub(super) projection: Projection,
    pub forcing: Forcing,
    /// The Q that the new level was made with.
    multiplier: f64,
    /// That of each level, once a scheme has asked for it.
    pub(super) energies: Levels<Option<Energy>>,
    /// For each region, the size of the boundary data. A net flux far below it needs no closer look.
    flux_scales: Vec<f64>,
}

/// `p*`, the pressure in the predictor.
pub(super) fn lagged<'a>(attempt: &Attempt, current: &'a Pressure, line: &'a [f64]) -> &'a [f64] {
    if attempt.bdf.order() < 3 { &current.0 } else { line }
}

impl Solenoidal {
    pub fn new(
        operators: Operators,
        definition: Definition,
        boundary: BoundaryStiffness,
        pressure: PressureDefinition,
        settings: &Settings,
        depth: usize,
    ) -> Result<Self> {
        let constraints = operators.constraints.clone();
        let field = Transported::new(&operators.geometry, constraints, definition, settings, depth)?;
        net_fluxes(operators.space(), &field.definition.given.conditions, settings.first_time())?;
        let (space, name) = (operators.space(), pressure.name);
        let mut solver = PressureSolver::new(
            pressure.solve,
            &operators,
            (settings.preconditioner, settings.coarse),
            settings.limits(),
            settings.projection,
        )?;
        solver.follow_medium(&operators)?;
        // Fast diagonalisation knows of no medium.
        let preconditioner =
            operators.medium.as_ref().map_or(settings.preconditioner, |_| Preconditioner::Jacobi);
        let zero = || Pressure(vec![0.0; space.pressure.len()]);
        let mut this = Self {
            diffusion: Diffusion::new(
                &field,
                boundary,
                operators.penalty.is_some(),
                &Settings { preconditioner, ..*settings },
            )?,
            field,
            pressure: Levels::new(depth, zero),
            pressure_line: Vec::new(),
            projected: Vec::new(),
            increment: zero(),
            last_density: operators.medium.as_ref().map_or(Vec::new(), |medium| medium.density.clone()),
            pressure_label: Label { name: name.into(), nodes: Nodes::Pressure, components: 1 },
            pressure_symbol: ["p".into()],
            initial_pressure: pressure.initial,
            projection: Projection::new(space, solver),
            forcing: Forcing::default(),
            multiplier: 1.0,
            energies: Levels::new(depth, || None),
            flux_scales: vec![0.0; space.regions.count()],
            operators,
        };
        this.rewind_pressure()?;
        Ok(this)
    }

    /// Gives its medium, if it has one, the density and the viscosity of this phase field.
    pub(super) fn follow(&mut self, phase: &[f64]) -> Result<()> {
        if let Operators { geometry, medium: Some(medium), .. } = &mut self.operators {
            medium.set(&geometry.space, phase);
        }
        self.projection.solver.follow_medium(&self.operators)
    }

    /// Solves for `û₁`, whose right-hand side has `Dᵀp*`, and for `û₂`, as [`Diffusion::predict`] does.
    ///
    /// From this rank's share of the energy flux `F`, it returns the work `τ Q (N·û - F)`.
    pub fn predict(&mut self, attempt: &Attempt, explicit: &[f64], flux: f64) -> Result<Quadratic> {
        let Self { operators, field, diffusion, pressure, pressure_line, projection, forcing, .. } = self;
        let lagged = lagged(attempt, &pressure[0], pressure_line);
        operators.follow_velocity(field.extrapolated(attempt));
        forcing.update((operators, projection, &mut field.scratch), attempt)?;
        let speed = field.rms();
        projection.begin(forcing.bulk.as_ref().map_or(speed, |bulk| bulk.speed().max(speed)));
        diffusion.predict(field, operators.couplings(), attempt, (explicit, Some(lagged)), |load| {
            forcing.add_load(operators, load)
        })?;
        forcing.bulk.as_mut().map_or(Ok(()), |bulk| bulk.hold(operators, field, diffusion, attempt))?;
        Ok(field.work(attempt, explicit, flux))
    }

    /// The solver of any coarse problem of its pressure, and the rows of that which this rank holds.
    pub fn coarse(&self) -> Option<(CoarseSolver, usize)> {
        self.projection.solver.coarse()
    }

    /// That of the latest Helmholtz solve.
    pub fn preconditioner(&self) -> Preconditioner {
        self.diffusion.solver.preconditioner()
    }

    /// Refuses boundary data that have come to carry fluid into a closed region.
    fn check_net_fluxes(&mut self, time: f64) -> Result<()> {
        let given = &self.field.definition.given;
        let mut fluxes = self.projection.net_fluxes.iter().zip(&self.flux_scales);
        if !given.boundary_is_steady() && fluxes.any(|(net, scale)| net.abs() > 1e-4 * scale) {
            self.flux_scales = net_fluxes(self.operators.space(), &given.conditions, time)?;
        }
        Ok(())
    }

    /// The last step's `û`, which is zero before the first.
    pub fn last_predicted(&self, timeline: &Timeline) -> Velocity {
        let mut correction = self.operators.gradient(&self.increment).times(timeline.lag());
        correction.0.iter_mut().zip(self.last_density.iter().cycle()).for_each(|(y, density)| *y /= density);
        correction.plus(f64::from(timeline.last_order > 0), &self.field.levels[0])
    }

    /// The net flux of the interpolated boundary data into each region. It is zero for an open one.
    pub fn interpolated_net_fluxes(&self) -> Vec<f64> {
        let space = self.operators.space();
        let data = self.field.with_boundary_data(vec![0.0; space.velocity.len()]);
        let mut divergence = vec![0.0; space.pressure.len()];
        self.operators.geometry.apply_divergence(-1.0, &data, &mut divergence);
        self.operators.remove_uniform_divergence(&mut divergence)
    }

    fn rewind_pressure(&mut self) -> Result<()> {
        let mut fault = Ok(());
        match &self.initial_pressure {
            None => self.pressure[0].0.fill(0.0),
            Some(data) => {
                self.pressure[0] = self.operators.pressure(|point| {
                    let value = data.at(point, 0.0);
                    if fault.is_ok() && !value.is_finite() {
                        let what = format!("initial {}", self.pressure_label.name);
                        fault = Err(Error::NonFiniteData { what, point, time: 0.0 });
                    }
                    value
                });
                self.operators.space().agree(fault)?;
                self.operators.remove_mean(&mut self.pressure[0].0);
            }
        }
        self.restore_pressure(&mut Records::default());
        Ok(())
    }

    fn density_label(&self) -> Label {
        Label { components: 1, ..self.field.label.aside("density") }
    }

    fn earlier_label(&self, sequence: usize) -> Label {
        self.pressure_label.aside(&format!("solutions/{sequence}"))
    }

    fn restore_pressure(&mut self, stored: &mut Records) {
        // A pressure from other nodes or constraints may have another mean, and its solver another operator.
        let conditions = Some(self.operators.constraints.checksum());
        let is_foreign =
            stored.find(&self.pressure_label).is_some_and(|record| record.conditions != conditions);
        self.pressure.restore(stored.take(&self.pressure_label).into_iter().map(Pressure));
        if is_foreign {
            self.pressure.iter_mut().for_each(|level| self.operators.remove_mean(&mut level.0));
        }
        for sequence in 0..self.projection.solver.earlier.len() {
            let solutions = stored.take(&self.earlier_label(sequence));
            self.projection.solver.earlier[sequence].restore(if is_foreign { Vec::new() } else { solutions });
        }
        match stored.take(&self.pressure_label.aside("increment")).pop() {
            Some(increment) => self.increment.0 = increment,
            None => self.increment.0.fill(0.0),
        }
        self.energies.fill(None);
    }
}

impl Field for Solenoidal {
    fn transported(&self) -> &Transported {
        &self.field
    }

    fn transported_mut(&mut self) -> &mut Transported {
        &mut self.field
    }

    fn extrapolate(&mut self, attempt: &Attempt) -> Result<()> {
        if attempt.bdf.order() == 3 {
            let (layout, ratio) = (self.operators.space().pressure, attempt.tau / attempt.step_sizes[1]);
            let [now, before] = [0, 1].map(|age| &self.pressure[age].0);
            self.pressure_line.resize(layout.len(), 0.0);
            layout.update(&mut self.pressure_line, |block, line| {
                combine([1.0 + ratio, -ratio], block.of(now), block.of(before), line)
            });
        }
        self.field.extrapolate(attempt)
    }

    /// Solves `Eφ = -(a/τ) Dû`, and makes `uⁿ⁺¹ = û - (τ/a) Gφ`.
    fn correct(&mut self, attempt: &Attempt, multiplier: f64) -> Result<()> {
        let len = self.operators.space().velocity.len();
        self.field.choose(multiplier);
        self.multiplier = multiplier;
        let Transported { predicted, new_level, .. } = &mut self.field;
        self.projection.finish(&self.operators, attempt, multiplier, &predicted[..len], &mut new_level.0)?;
        self.check_net_fluxes(attempt.data_time)?;

        let Operators { geometry, constraints, medium, .. } = &self.operators;
        let weak_gradient = &mut self.field.new_level.0;
        geometry.apply_divergence_transpose(self.projection.increment(), weak_gradient);
        constraints.clear(weak_gradient);
        let (lag, inverse_inertia) = (attempt.tau / attempt.bdf.a, self.operators.inverse_inertia());
        self.field.complete(
            attempt,
            #[inline(always)]
            |block, chosen, y| {
                let inverse = block.of_nodes(inverse_inertia);
                let square = match (&attempt.higher, medium) {
                    (None, _) => 0.0,
                    (_, None) => weighted_dot(y, y, inverse),
                    (_, Some(medium)) => {
                        let terms = y.iter().zip(inverse).zip(block.of_nodes(&medium.density));
                        terms.map(|((y, inverse), density)| y * y * inverse / density).sum()
                    }
                };
                y.iter_mut()
                    .zip(chosen.iter().zip(inverse))
                    .for_each(|(y, (u, inverse))| *y = u + lag * *y * inverse);
                lag * lag * square
            },
        )
    }

    fn dissipation(&self, stride: usize) -> f64 {
        self.diffusion.dissipation(&self.field, self.operators.couplings(), stride)
    }

    /// Also makes `pⁿ⁺¹ = p* + φ - ν R Dû`.
    fn commit(&mut self, attempt: &Attempt) {
        self.field.commit();
        self.diffusion.commit(attempt);
        self.forcing.commit(&self.operators, self.multiplier);
        let diffusivity = self.field.definition.diffusivity.1;
        self.pressure.rotate_right(1);
        let (new, old) = self.pressure.split_at_mut(1);
        self.projection.pressure_part(
            &self.operators,
            attempt,
            diffusivity,
            0,
            Some(lagged(attempt, &old[0], &self.pressure_line)),
            &mut new[0].0,
        );
        self.projection.hand_over_increment(&mut self.increment.0);
        self.operators.medium.as_ref().inspect(|medium| self.last_density.copy_from_slice(&medium.density));
        self.energies.push(None);
    }

    fn abandon(&mut self) {
        self.diffusion.abandon();
        self.projection.solver.earlier.iter_mut().for_each(|earlier| earlier.restore(Vec::new()));
    }

    fn outputs(&self) -> Vec<Named<'_>> {
        let pressure = Named {
            label: &self.pressure_label,
            symbols: &self.pressure_symbol,
            values: &self.pressure[0].0,
            origin: 0.0,
        };
        [self.field.output(), pressure].into_iter().filter(|field| !field.label.is_aside()).collect()
    }

    fn drives(&self, scalars: &[f64]) -> Vec<Drive> {
        let of_outlets =
            self.forcing.outlets.iter().flat_map(|outlets| outlets.drives(self.operators.space()));
        of_outlets.chain(self.field.drives(scalars)).collect()
    }

    fn records(&self) -> Vec<Record<'_>> {
        let mut records = self.diffusion.records(&self.field);
        let levels = Record::new(self.pressure_label.clone(), self.pressure.iter().map(|level| &level.0));
        records.push(Record { conditions: Some(self.operators.constraints.checksum()), ..levels });
        records.push(Record::new(self.pressure_label.aside("increment"), [&self.increment.0]));
        records.extend(
            self.operators.medium.as_ref().map(|_| Record::new(self.density_label(), [&self.last_density])),
        );
        records.extend(self.forcing.record(self.pressure_label.aside("driving")));
        let earlier = self.projection.solver.earlier.iter().enumerate();
        records.extend(
            earlier.map(|(sequence, earlier)| Record::new(self.earlier_label(sequence), earlier.vectors())),
        );
        records
    }

    fn restore(&mut self, stored: &mut Records) {
        self.diffusion.restore(&mut self.field, stored);
        self.restore_pressure(stored);
        self.forcing.restore(&self.pressure_label.aside("driving"), stored);
        if let Some((medium, density)) =
            self.operators.medium.as_ref().zip(stored.take(&self.density_label()).pop())
        {
            // Interpolation to another degree may overshoot.
            let reach = medium.contrasts[0].abs();
            self.last_density =
                density.into_iter().map(|value| value.clamp(1.0 - reach, 1.0 + reach)).collect();
        }
    }

    fn rewind(&mut self) -> Result<()> {
        self.field.rewind()?;
        self.diffusion.abandon();
        self.rewind_pressure()
    }
}
