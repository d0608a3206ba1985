//! The transport of a scalar, `∂T/∂t + u·∇T - κΔT = s`.
//!
//! Its levels hold `T - T₀`, where the origin `T₀` is the middle of the data's range. So neither its energy
//! `½ γ ‖T - T₀‖²` nor the accuracy of its solves depends on the zero of its scale.

use super::drives::{EMPTY, hull, range_of};
use super::exchange::Exchange;
use super::wall_flux::{FluxMeter, surface_integrals};
use super::{Budget, Definition, Diffusion, Drive, Effect, Field, Given, Record, Records, Transported};
use crate::kernel::{dot, total};
use crate::operator::{Carrier, Geometry};
use crate::problem::{Range, Scalar, ScalarBoundary};
use crate::scheme::{Attempt, Quadratic};
use crate::space::Constraints;
use crate::{Condition, Result, Settings};
use std::sync::Arc;

pub(crate) struct ScalarField {
    pub field: Transported,
    diffusion: Diffusion,
    exchange: Exchange,
    meter: FluxMeter,
    /// Whether neither its data nor its source can change.
    is_steady: bool,
    /// The range of its boundary and ambient values, and the spread that its source and fluxes promise.
    given: Range,
    promised: f64,
    /// Half the range of those values and of the state that it started from.
    pub(super) half_range: f64,
    /// `γ` is this speed over the spread, squared.
    pub(super) speed: f64,
    /// What goes with the newest level, and with the one that is being made.
    now: Account,
    next: Account,
    /// This rank's shares in the step that is being taken.
    sums: Sums,
}

#[derive(Clone, Default)]
struct Account {
    /// The width of the range that the scalar is taken to fill.
    spread: f64,
    /// Through each boundary, in the step that led to the level. It is empty if that level was given.
    fluxes: Vec<f64>,
    budget: Budget,
}

#[derive(Clone, Copy, Default)]
struct Sums {
    /// `∫ h/τ + s`
    load: f64,
    /// `∮ (T* - T₀) w̃·n` and `∮ |w̃·n|`
    carried: f64,
    traffic: f64,
}

impl ScalarField {
    pub fn new(
        geometry: &Arc<Geometry>,
        scalar: &Scalar,
        walls: &[ScalarBoundary],
        settings: &Settings,
        depth: usize,
    ) -> Result<Self> {
        let (space, name) = (&geometry.space, &scalar.name);
        let condition = |wall: &ScalarBoundary| {
            Condition::of_kind(
                wall.kind(),
                if let ScalarBoundary::Dirichlet(value) = wall { Some(value.clone()) } else { None },
            )
        };
        let definition = Definition {
            name: name.clone(),
            noun: format!("value of {name}"),
            symbols: vec![name.clone()],
            solve: "scalar",
            diffusivity: (format!("the diffusivity of {name}"), scalar.diffusivity),
            given: Given {
                conditions: walls.iter().map(condition).collect(),
                source: scalar.source.clone().map(|source| (format!("source of {name}"), source)),
                initial: scalar.initial.clone().or(scalar.exact.clone()),
                exact: scalar.exact.clone(),
            },
        };
        let constraints =
            Arc::new(Constraints::new(space, 1, walls.iter().map(ScalarBoundary::kind).collect()));
        let exchange = Exchange::new(space, name, walls, settings.first_time())?;
        let transfer = exchange.stiffness(space, walls, scalar.diffusivity);
        let field = Transported::new(geometry, constraints, definition, settings, depth)?;
        let mut this = Self {
            meter: FluxMeter::new(geometry, &field.constraints.kinds, &exchange.contacts),
            diffusion: Diffusion::new(&field, transfer, false, settings)?,
            field,
            exchange,
            is_steady: false,
            given: EMPTY,
            promised: 0.0,
            half_range: 0.0,
            speed: 0.0,
            now: Account::default(),
            next: Account::default(),
            sums: Sums::default(),
        };
        let drives = this.drives(&[]);
        this.is_steady = !this.field.is_coupled() && drives.iter().all(|own| own.data.steady);
        let values = drives.iter().filter(|drive| drive.effect == Effect::Value);
        this.given = values.map(|drive| drive.range(space, settings.control.is_some())).fold(EMPTY, hull);
        let initial = Record::new(this.field.label.clone(), [this.field.levels[0].0.clone()]);
        this.restore(&mut Records(vec![initial]));
        Ok(this)
    }

    pub fn spread(&self) -> f64 {
        self.now.spread
    }

    pub fn budget(&self) -> Budget {
        self.now.budget
    }

    /// Whether the maximum principle keeps it within the range of its data.
    pub fn is_bounded(&self) -> bool {
        self.field.data.source.is_empty() && self.exchange.drives().all(|drive| drive.effect != Effect::Flux)
    }

    /// The range of the newest level at the nodes.
    pub fn range(&self) -> Range {
        range_of(self.field.space(), self.field.levels[0].0.iter().copied())
            .map(|end| end + self.field.data.origin)
    }

    /// The latest boundary and ambient values on this rank, less the origin.
    fn given_values(&self) -> impl Iterator<Item = f64> {
        let (contacts, data) = (self.exchange.contacts.iter(), &self.field.data);
        let ambients = contacts.filter(|own| own.transfer > 0.0).map(|own| own.ambient - data.origin);
        ambients.chain(data.boundary.iter().map(|&(_, value)| value))
    }

    /// Before any step, sets the spread that its source and fluxes will give it.
    pub(super) fn promise(&mut self, spread: f64) {
        self.promised = spread;
        self.now.spread = self.spread_of(self.half_range);
        self.next.spread = self.now.spread;
    }

    /// How far a range reaches from the origin.
    fn reach(&self, [low, high]: Range) -> f64 {
        (high - self.field.data.origin).max(self.field.data.origin - low)
    }

    /// The spread of values that reach this far. Round-off in a uniform scalar must not pass for one.
    fn spread_of(&self, reach: f64) -> f64 {
        (2.0 * reach).max(self.promised).max(1e-9 * self.field.data.origin.abs())
    }

    /// The spread for a step of length τ. It grows only as far as the data can explain, so an instability still moves Q.
    fn widened(&self, tau: f64) -> f64 {
        let (space, data, spread) = (self.field.space(), &self.field.data, self.now.spread);
        let reached = 2.0 * self.field.rms();
        if self.is_steady && reached <= spread {
            return spread;
        }
        let given = 2.0 * space.largest(self.given_values());
        let of_source = space.mass_product(&data.source, &data.source);
        let owned = self.exchange.contacts.iter().filter(|own| own.node < space.velocity.owned);
        let of_fluxes = owned.map(|own| (own.area * own.flux).powi(2) / space.mass[own.node]).sum();
        let rates = space.sum([of_source, of_fluxes]).map(|square| (square / space.volume).sqrt());
        let fed = 2.0 * tau * (rates[0] + rates[1]);
        spread.max(given).max(fed).max(reached.min(spread + fed))
    }

    /// Solves for `T₁` and `T₂`, and returns `γ τ Q (c(w̃; T*)·(T - T₀) - ∮ ½ (T* - T₀)² w̃·n)`.
    pub fn predict(&mut self, attempt: &Attempt, convection: &[f64], flow: Carrier) -> Result<Quadratic> {
        self.next.spread = self.widened(attempt.tau);
        self.next.budget = self.now.budget;
        if !self.is_steady {
            let given = range_of(self.field.space(), self.given_values());
            self.next.budget.admit(given.map(|end| end + self.field.data.origin));
        }
        let Self { field, diffusion, exchange, meter, sums, .. } = self;
        let (star, origin, owned) = (field.extrapolated(attempt), field.data.origin, field.layout().owned);
        let mut flux = 0.0;
        *sums = Sums::default();
        flow.operators.crossings.measure(flow.solenoidal, [star; 2], |_, passage| {
            flux += 0.5 * passage.product;
            sums.carried += passage.amount;
            sums.traffic += passage.volume.abs();
        });
        diffusion.predict(field, Default::default(), attempt, (convection, None), |load| {
            sums.load = total(&load[..owned]) + attempt.multiplier[0] * total(&convection[..owned]);
            meter.note(load, convection, attempt.multiplier[0]);
            exchange.contacts.iter().for_each(|contact| load[contact.node] += contact.inflow(origin, 0.0));
        })?;
        Ok(self.weight() * self.field.work(attempt, convection, flux))
    }

    /// What diffuses into the fluid through each boundary.
    pub fn fluxes(&self) -> Vec<f64> {
        let (space, diffusivity) = (self.field.space(), self.field.definition.diffusivity.1);
        if self.now.fluxes.len() == space.mesh.boundaries().len() {
            return self.now.fluxes.clone();
        }
        surface_integrals(space, &self.field.levels[0].0).iter().map(|slope| diffusivity * slope).collect()
    }

    /// The names that a checkpoint has the fluxes under.
    fn flux_keys(&self) -> impl Iterator<Item = String> {
        self.field.space().mesh.boundaries().iter().map(|name| format!("flux/{name}"))
    }

    /// Takes the origin and the spread from a record of plain values, and counts those from that origin.
    fn centre(&mut self, record: &mut Record) {
        let values = record.vectors.iter().take(1).flat_map(|level| level.iter().copied());
        let [low, high] = hull(self.given, range_of(self.field.space(), values));
        let origin = 0.5 * low + 0.5 * high;
        record.vectors.iter_mut().flat_map(|level| level.to_mut()).for_each(|value| *value -= origin);
        self.field.data.set_origin(origin);
        self.half_range = self.reach([low, high]);
        self.now.spread = self.spread_of(self.half_range);
    }
}

impl Field for ScalarField {
    fn transported(&self) -> &Transported {
        &self.field
    }

    fn transported_mut(&mut self) -> &mut Transported {
        &mut self.field
    }

    /// `γ`, or 0 while the scalar is uniform.
    fn weight(&self) -> f64 {
        Some((self.speed / self.next.spread).powi(2)).filter(|weight| weight.is_finite()).unwrap_or(0.0)
    }

    fn extrapolate(&mut self, attempt: &Attempt) -> Result<()> {
        self.exchange.update(self.field.space(), attempt.data_time)?;
        let diffusivity = self.field.definition.diffusivity.1;
        if self.diffusion.boundary_stiffness().varies {
            self.exchange.refresh(self.diffusion.boundary_stiffness(), diffusivity);
        }
        self.field.extrapolate(attempt)
    }

    fn correct(&mut self, attempt: &Attempt, multiplier: f64) -> Result<()> {
        let Self { field, exchange, meter, next: Account { fluxes, budget, spread }, sums, .. } = self;
        let has_slope = field.has_slope;
        field.accept(attempt, multiplier)?;
        let (space, level) = (field.space(), (&field.new_level.0[..], field.data.origin));
        fluxes.resize(space.mesh.boundaries().len(), 0.0);
        // Without `T₂`, the level obeys the equation with `Qⁿ`.
        let factors = [
            attempt.rate(),
            if has_slope { multiplier } else { attempt.multiplier[0] },
            field.definition.diffusivity.1,
        ];
        meter.measure(space, factors, level, &exchange.contacts, fluxes);
        let owned = space.velocity.owned;
        let stored = attempt.rate() * dot(&level.0[..owned], &space.mass[..owned]);
        // One reduction completes the fluxes and the budget.
        fluxes.extend([stored - sums.load + factors[1] * sums.carried, sums.traffic]);
        space.sum_all(fluxes);
        let [traffic, gain] = [(); 2].map(|()| fluxes.pop().expect("they were added"));
        budget.defect += attempt.tau * (gain - total(fluxes));
        budget.turnover +=
            attempt.tau * (*spread * traffic + fluxes.iter().map(|flux| flux.abs()).sum::<f64>());
        Ok(())
    }

    fn dissipation(&self, stride: usize) -> f64 {
        self.weight() * self.diffusion.dissipation(&self.field, Default::default(), stride)
    }

    fn commit(&mut self, _: &Attempt) {
        self.field.commit();
        self.now.clone_from(&self.next);
    }

    fn abandon(&mut self) {
        self.diffusion.abandon();
        self.next.spread = self.now.spread;
    }

    fn drives(&self, scalars: &[f64]) -> Vec<Drive> {
        self.field.drives(scalars).into_iter().chain(self.exchange.drives().cloned()).collect()
    }

    fn records(&self) -> Vec<Record<'_>> {
        let mut records = self.diffusion.records(&self.field);
        let scale = [("origin".into(), self.field.data.origin), ("spread".into(), self.now.spread)];
        records[0].numbers = self
            .flux_keys()
            .zip(self.now.fluxes.iter().copied())
            .chain(scale)
            .chain(self.now.budget.numbers(self.is_bounded()))
            .collect();
        records
    }

    fn restore(&mut self, stored: &mut Records) {
        if let Some(record) = stored.0.iter_mut().find(|record| record.label == self.field.label) {
            match ["origin", "spread"].map(|key| record.numbers.get(key).copied()) {
                [Some(origin), Some(spread)] => {
                    self.field.data.set_origin(origin);
                    self.now.spread = self.spread_of(self.reach(self.given)).max(spread);
                }
                _ => self.centre(record),
            }
            let fluxes: Option<_> = self.flux_keys().map(|key| record.numbers.get(&key).copied()).collect();
            self.now.fluxes = fluxes.unwrap_or_default();
            self.now.budget = Budget::of_numbers(&record.numbers);
        }
        self.next.spread = self.now.spread;
        self.diffusion.restore(&mut self.field, stored);
        let start = if self.now.budget.data == EMPTY { self.range() } else { EMPTY };
        self.now.budget.admit(hull(start, self.given));
    }

    fn rewind(&mut self) -> Result<()> {
        self.field.initial(0.0).map(|initial| self.restore(&mut Records(vec![initial])))
    }
}
