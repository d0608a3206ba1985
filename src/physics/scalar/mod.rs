//! The transport of a scalar, `∂T/∂t + u·∇T - ∇·(κ∇T) = s`.
//!
//! Its levels hold `T - T₀`, where the origin `T₀` is the middle of the data's range. So neither its energy
//! `½ γ ‖T - T₀‖²` nor the accuracy of its solves depends on the zero of its scale.

mod boundary_flux;
mod budget;
mod coupled_flux;
mod inflow;
mod natural_conditions;
mod operator;

pub(super) use budget::{range_numbers, stored_range};

use super::Scales;
use super::field::{
    Definition, Diffusion, Extent, Field, Given, Others, Property, Record, Records, RightSide, Unknown,
};
use crate::Result;
use crate::formula::Component;
use crate::kernel::{dot, total};
use crate::operator::{Geometry, Viscous};
use crate::problem::{
    Condition, EMPTY, Input, InputKind, Problem, Range, ScalarBoundary, Settings, hull, range_of,
};
use crate::scheme::Quadratic;
use crate::space::Constraints;
use crate::time::Attempt;
use boundary_flux::{BoundaryFluxes, surface_integrals};
use budget::Budget;
use inflow::Inflows;
use natural_conditions::{NaturalConditions, NaturalNode};
use std::sync::Arc;

pub(crate) struct ScalarField {
    unknown: Unknown,
    /// The scalar's place among those that formulas read.
    place: usize,
    /// The diffusivity, if it is a field.
    diffusivity: Option<Property>,
    operator: Viscous,
    diffusion: Diffusion,
    natural: NaturalConditions,
    inflows: Option<Inflows>,
    boundary_fluxes: BoundaryFluxes,
    /// Whether neither the boundary data nor the source can change.
    is_steady: bool,
    /// The range of the Dirichlet and ambient values.
    given: Range,
    /// The spread that the source and the Neumann fluxes are expected to give the scalar.
    fed_spread: f64,
    /// Half the range of the Dirichlet and ambient values and of the initial state.
    half_range: f64,
    /// `γ` is this speed over the spread, squared.
    speed: f64,
    /// The accounts of the newest level, and of the level that is being made.
    now: Account,
    next: Account,
    /// This rank's shares in the step that is being taken.
    integrals: BudgetIntegrals,
}

/// What is known of one time level beside its values.
#[derive(Clone, Default)]
struct Account {
    /// The width of the range that the scalar is taken to fill.
    spread: f64,
    /// The diffusive flux through each boundary, in the step that led to the level. It is empty if that level was given.
    fluxes: Vec<f64>,
    budget: Budget,
}

/// The integrals of a step that enter the scalar's budget.
#[derive(Clone, Copy, Default)]
struct BudgetIntegrals {
    /// `∫ h/τ + s`
    load: f64,
    /// `∮ (T* - T₀) w̃·n`
    carried: f64,
    /// `∮ |w̃·n|`
    throughput: f64,
}

impl ScalarField {
    pub(super) fn new(
        geometry: &Arc<Geometry>,
        problem: &Problem,
        place: usize,
        settings: &Settings,
        depth: usize,
    ) -> Result<Self> {
        let (scalar, conditions) = (&problem.flow.scalars[place], &problem.scalar_conditions[place]);
        let (space, name) = (&geometry.space, &scalar.name);
        let condition = |given: &ScalarBoundary| {
            Condition::of_kind(
                given.kind(),
                if let ScalarBoundary::Dirichlet(value) = given { Some(value.clone()) } else { None },
            )
        };
        let definition = Definition {
            name: name.clone(),
            noun: format!("value of {name}"),
            symbols: vec![name.clone()],
            solve: "scalar",
            diffusivity: scalar.diffusivity,
            diffusivity_name: format!("the diffusivity of {name}"),
            given: Given {
                conditions: conditions.iter().map(condition).collect(),
                source: scalar.source.clone(),
                source_name: format!("source of {name}"),
                initial: scalar.initial.clone().or(scalar.exact.clone()),
                exact: scalar.exact.clone(),
            },
        };
        let constraints =
            Arc::new(Constraints::new(space, 1, conditions.iter().map(ScalarBoundary::kind).collect()));
        let natural = NaturalConditions::new(space, name, conditions, settings.first_time())?;
        let robin = natural.stiffness(space, &constraints.kinds, scalar.diffusivity);
        let diffusivity = scalar.diffusivity_function.as_ref().map(|function| {
            let (name, own) = (definition.diffusivity_name.clone(), Component::Scalar(place as u32));
            Property::new(function, name, own, space.dim, problem.flow.scalar_count())
        });
        let variation = Property::variation(diffusivity.as_ref());
        let operator = Viscous::of_scalar(geometry, scalar.diffusivity, variation).with_boundary_term(robin);
        let unknown = Unknown::new(geometry, constraints, definition, settings, depth)?;
        let mut this = Self {
            boundary_fluxes: BoundaryFluxes::new(&operator, &unknown.constraints().kinds, &natural.nodes),
            inflows: Inflows::new(space, unknown.constraints()),
            diffusion: Diffusion::new(&unknown, &operator, settings)?,
            unknown,
            place,
            diffusivity,
            operator,
            natural,
            is_steady: false,
            given: EMPTY,
            fed_spread: 0.0,
            half_range: 0.0,
            speed: 0.0,
            now: Account::default(),
            next: Account::default(),
            integrals: BudgetIntegrals::default(),
        };
        let inputs = this.inputs(&vec![0.0; problem.flow.scalar_count()]);
        this.is_steady = !this.unknown.is_coupled()
            && this.natural.coupled.is_empty()
            && inputs.iter().all(|input| input.data.steady);
        let values = inputs.iter().filter(|input| input.kind == InputKind::Value);
        this.given = values.map(|input| input.range(space)).fold(EMPTY, hull);
        let initial = Record::new(this.unknown.label().clone(), [this.unknown.values().to_vec()]);
        this.restore(&mut Records(vec![initial]));
        Ok(this)
    }

    pub fn name(&self) -> &str {
        self.unknown.name()
    }

    /// The width of the range that the scalar is taken to fill.
    pub fn spread(&self) -> f64 {
        self.now.spread
    }

    pub fn budget(&self) -> Budget {
        self.now.budget
    }

    /// Whether the maximum principle keeps the scalar within the range of its data.
    pub fn is_bounded(&self) -> bool {
        self.unknown.source().is_none()
            && self.natural.coupled.is_empty()
            && self.natural.inputs().all(|input| input.kind != InputKind::Flux)
    }

    /// The range of the newest level at the nodes.
    pub fn range(&self) -> Range {
        range_of(self.unknown.space(), self.unknown.values().iter().copied())
            .map(|end| end + self.unknown.origin())
    }

    /// The latest boundary and ambient values on this rank, less the origin.
    fn given_values(&self) -> impl Iterator<Item = f64> {
        let robin = self
            .natural
            .nodes
            .iter()
            .filter(|natural_node| natural_node.transfer > 0.0 && !natural_node.is_linearised);
        robin
            .map(|natural_node| natural_node.ambient - self.unknown.origin())
            .chain(self.unknown.boundary_values())
    }

    /// Sets the speed that weighs the scalar's energy.
    pub(super) fn set_speed(&mut self, speed: f64) {
        self.speed = speed;
    }

    /// Before any step, sets the spread that the source and the fluxes are expected to give the scalar.
    pub(super) fn set_fed_spread(&mut self, spread: f64) {
        self.fed_spread = spread;
        self.now.spread = self.spread_of(self.half_range);
        self.next.spread = self.now.spread;
    }

    /// The distance from the origin to the further end of a range.
    fn radius(&self, [low, high]: Range) -> f64 {
        (high - self.unknown.origin()).max(self.unknown.origin() - low)
    }

    /// The spread of values within this distance of the origin. Round-off in a uniform scalar must not pass for one.
    fn spread_of(&self, radius: f64) -> f64 {
        (2.0 * radius).max(self.fed_spread).max(1e-9 * self.unknown.origin().abs())
    }

    /// The spread for a step of length τ. It grows only with the data. If the scalar grows for another reason, as in an
    /// instability, its work moves Q.
    fn widened(&self, tau: f64) -> f64 {
        let (space, source, spread) = (self.unknown.space(), self.unknown.source_values(), self.now.spread);
        let reached = 2.0 * self.unknown.rms();
        if self.is_steady && reached <= spread {
            return spread;
        }
        let given = 2.0 * space.largest(self.given_values());
        let of_source = space.mass_product(source, source);
        let owned = self.natural.nodes.iter().filter(|natural_node| natural_node.node < space.velocity.owned);
        let of_fluxes = owned
            .map(|&NaturalNode { node, area, flux, transfer, .. }| {
                // A linearised flux falls as the scalar answers it.
                (area * flux / (1.0 + tau * transfer * area / space.mass[node])).powi(2) / space.mass[node]
            })
            .sum();
        let rates = space.sum([of_source, of_fluxes]).map(|square| (square / space.volume).sqrt());
        let fed = 2.0 * tau * (rates[0] + rates[1]);
        spread.max(given).max(fed).max(reached.min(spread + fed))
    }

    /// What diffuses into the fluid through each boundary.
    pub fn fluxes(&self) -> Vec<f64> {
        match self.now.fluxes.len() == self.unknown.space().mesh.boundaries().len() {
            true => self.now.fluxes.clone(),
            false => surface_integrals(&self.operator, self.unknown.values()),
        }
    }

    /// The names that a checkpoint has the fluxes under.
    fn flux_keys(&self) -> impl Iterator<Item = String> {
        self.unknown.space().mesh.boundaries().iter().map(|name| format!("flux/{name}"))
    }

    /// Takes the origin and the spread from a record of plain values, and counts those from that origin.
    fn centre(&mut self, record: &mut Record) {
        let values = record.vectors.iter().take(1).flat_map(|level| level.iter().copied());
        let [low, high] = hull(self.given, range_of(self.unknown.space(), values));
        let origin = 0.5 * low + 0.5 * high;
        record.vectors.iter_mut().flat_map(|level| level.to_mut()).for_each(|value| *value -= origin);
        self.unknown.set_origin(origin);
        self.half_range = self.radius([low, high]);
        self.now.spread = self.spread_of(self.half_range);
    }
}

impl Field for ScalarField {
    fn unknown(&self) -> &Unknown {
        &self.unknown
    }

    fn unknown_mut(&mut self) -> &mut Unknown {
        &mut self.unknown
    }

    /// `γ`, or 0 while the scalar is uniform.
    fn weight(&self) -> f64 {
        Some((self.speed / self.next.spread).powi(2)).filter(|weight| weight.is_finite()).unwrap_or(0.0)
    }

    fn property(&self) -> Option<&Property> {
        self.diffusivity.as_ref()
    }

    fn adapt(&mut self, reference: Option<f64>, scales: &Scales, settings: &Settings) -> Result<()> {
        self.adapt_operator(reference, scales, settings)
    }

    fn update_operator(&mut self, time: f64, attempt: Option<&Attempt>, others: Others) -> Result<()> {
        self.evaluate_operator(time, attempt, others)
    }

    fn least_diffusivity(&self) -> f64 {
        self.operator.least_diffusivity()
    }

    fn extrapolate(&mut self, attempt: &Attempt) -> Result<()> {
        self.natural.update(self.unknown.space(), attempt.data_time)?;
        self.unknown.extrapolate(attempt)
    }

    fn prepare(&mut self, attempt: &Attempt, others: Others) -> Result<()> {
        self.inflows
            .iter_mut()
            .for_each(|inflows| inflows.set_coefficients(others.flow(attempt), &mut self.natural.nodes));
        Ok(())
    }

    /// Solves for `T₁` and `T₂`, and returns `γ τ Q (c(w̃; T*)·(T - T₀) - ∮ ½ (T* - T₀)² w̃·n)`.
    fn predict(&mut self, attempt: &Attempt, convection: &mut [f64], others: Others) -> Result<Quadratic> {
        self.next.spread = self.widened(attempt.tau);
        self.next.budget = self.now.budget;
        if !self.is_steady {
            let given = range_of(self.unknown.space(), self.given_values());
            self.next.budget.admit(given.map(|end| end + self.unknown.origin()));
        }
        let (Self { unknown, operator, diffusion, natural, boundary_fluxes, integrals, .. }, flow) =
            (&mut *self, others.flow(attempt));
        let (star, origin, owned) = (unknown.extrapolated(attempt), unknown.origin(), unknown.layout().owned);
        let mut flux = 0.0;
        *integrals = BudgetIntegrals::default();
        flow.operators.transport_boundary.measure(flow.solenoidal, [star; 2], |_, passage| {
            flux += 0.5 * passage.product;
            integrals.carried += passage.amount;
            integrals.throughput += passage.volume.abs();
        });
        let add_load = &mut |load: &mut [f64]| {
            integrals.load = total(&load[..owned]) + attempt.multiplier[0] * total(&convection[..owned]);
            boundary_fluxes.take_loads(load, convection, attempt.multiplier[0]);
            natural
                .nodes
                .iter()
                .for_each(|natural_node| load[natural_node.node] += natural_node.inflow(origin, 0.0));
        };
        diffusion.predict(
            unknown,
            operator,
            attempt,
            RightSide { source: &[], pressure: None, explicit: convection, add_load },
        )?;
        Ok(self.weight() * self.unknown.work(attempt, convection, flux))
    }

    fn correct(&mut self, attempt: &Attempt, multiplier: f64) -> Result<()> {
        let Self {
            unknown,
            operator,
            natural,
            boundary_fluxes,
            next: Account { fluxes, budget, spread },
            integrals,
            ..
        } = self;
        // Without `T₂`, the level obeys the equation with `Qⁿ`.
        let used = if unknown.has_second_part() { multiplier } else { attempt.multiplier[0] };
        unknown.accept(attempt, multiplier)?;
        let (space, level) = (unknown.space(), unknown.combined());
        fluxes.resize(space.mesh.boundaries().len(), 0.0);
        boundary_fluxes.measure((unknown, operator), attempt.rate(), used, &natural.nodes, fluxes);
        let owned = space.velocity.owned;
        let stored = attempt.rate() * dot(&level[..owned], &space.mass[..owned]);
        // One reduction completes the fluxes and the budget.
        fluxes.extend([stored - integrals.load + used * integrals.carried, integrals.throughput]);
        space.sum_all(fluxes);
        let [throughput, gain] = [(); 2].map(|()| fluxes.pop().expect("they were added"));
        budget.defect += attempt.tau * (gain - total(fluxes));
        budget.turnover +=
            attempt.tau * (*spread * throughput + fluxes.iter().map(|flux| flux.abs()).sum::<f64>());
        Ok(())
    }

    fn dissipation(&self, stride: usize) -> f64 {
        self.weight() * self.operator.dissipation(self.unknown.combined(), stride)
    }

    fn commit(&mut self, _: &Attempt) {
        self.unknown.commit();
        self.now.clone_from(&self.next);
    }

    fn abandon(&mut self) {
        self.diffusion.abandon();
        self.next.spread = self.now.spread;
    }

    fn extent(&self) -> Option<Extent> {
        Some(Extent { half_range: self.half_range, spread: self.spread() })
    }

    fn reference_size(&self, _: &Scales) -> f64 {
        self.spread()
    }

    fn inputs(&self, scalars: &[f64]) -> Vec<Input> {
        let coupled = self.natural.coupled.iter().map(|flux| flux.input(scalars, &self.natural.nodes));
        self.unknown
            .inputs(scalars)
            .into_iter()
            .chain(self.natural.inputs().cloned())
            .chain(coupled)
            .collect()
    }

    fn records(&self) -> Vec<Record<'_>> {
        let scale = [("origin".into(), self.unknown.origin()), ("spread".into(), self.now.spread)];
        let numbers = self
            .flux_keys()
            .zip(self.now.fluxes.iter().copied())
            .chain(scale)
            .chain(self.now.budget.numbers(self.is_bounded()))
            .collect();
        [Record { numbers, ..self.unknown.record() }]
            .into_iter()
            .chain(self.diffusion.records(&self.unknown))
            .collect()
    }

    fn restore(&mut self, stored: &mut Records) {
        if let Some(record) = stored.0.iter_mut().find(|record| record.label == *self.unknown.label()) {
            match ["origin", "spread"].map(|key| record.numbers.get(key).copied()) {
                [Some(origin), Some(spread)] => {
                    self.unknown.set_origin(origin);
                    self.now.spread = self.spread_of(self.radius(self.given)).max(spread);
                }
                _ => self.centre(record),
            }
            let fluxes: Option<_> = self.flux_keys().map(|key| record.numbers.get(&key).copied()).collect();
            self.now.fluxes = fluxes.unwrap_or_default();
            self.now.budget = Budget::of_numbers(&record.numbers);
        }
        self.next.spread = self.now.spread;
        self.diffusion.restore(&mut self.unknown, stored);
        let start = if self.now.budget.data == EMPTY { self.range() } else { EMPTY };
        self.now.budget.admit(hull(start, self.given));
    }

    fn rewind(&mut self) -> Result<()> {
        self.unknown.initial(0.0).map(|initial| self.restore(&mut Records(vec![initial])))
    }
}
