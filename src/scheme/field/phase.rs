//! The Cahn-Hilliard equation, `∂φ/∂t + ∇·(φu) = mΔμ + s` with `μ = λ(-Δφ + f(φ))`.
//!
//! Its levels hold φ. Its energy and its work are divided by the mean density, as the momentum equation is.

use super::budget::{range_numbers, stored_range};
use super::drives::{hull, range_of};
use super::openings::Openings;
use super::totals::{Kind, Totals};
use super::transported::extrapolated;
use super::{Definition, Drive, Field, Given, Record, Records, Transported};
use crate::kernel::{axpy, zeros};
use crate::operator::{Carrier, Geometry, Operators, Shifted};
use crate::problem::{Fluids, Material, Phase, Range};
use crate::scheme::{Attempt, Quadratic, Split};
use crate::solver::FourthOrderSolver;
use crate::space::{BoundaryKind, Constraints};
use crate::statistics::Stage;
use crate::{Condition, Result, Settings};
use std::sync::Arc;

/// The values of the two fluids.
const PURE: Range = [-1.0, 1.0];

pub(crate) struct PhaseField {
    pub field: Transported,
    pub material: Material,
    pub fluids: Fluids,
    /// `μⁿ`
    pub potential: Vec<f64>,
    /// The range of -1 and 1, of the state that it started from, and of what has flowed in.
    pub data_range: Range,
    /// `μ₁` and then `μ₂`.
    potentials: Vec<f64>,
    /// `μ̃` until the correction, and then `μⁿ⁺¹`.
    new_potential: Vec<f64>,
    solver: FourthOrderSolver,
    openings: Openings,
    totals: Totals,
}

impl PhaseField {
    /// The operators are the velocity's.
    pub fn new(
        flow: &Operators,
        phase: &Phase,
        fluids: Fluids,
        settings: &Settings,
        depth: usize,
    ) -> Result<Self> {
        let (geometry, space) = (&flow.geometry, flow.space());
        let kinds = vec![BoundaryKind::INSULATED; space.mesh.boundaries().len()];
        let definition = Definition {
            name: "phase".into(),
            noun: "phase field".into(),
            symbols: vec!["phase".into()],
            solve: "phase",
            diffusivity: ("the diffusivity of the phase field".into(), phase.material.diffusivity()),
            given: Given {
                conditions: kinds.iter().map(|&kind| Condition::of_kind(kind, None)).collect(),
                source: phase.source.clone().map(|source| ("source of the phase field".into(), source)),
                initial: phase.initial.clone().or(phase.exact.clone()),
                exact: phase.exact.clone(),
            },
        };
        let constraints = Arc::new(Constraints::new(space, 1, kinds));
        let mut this = Self {
            solver: FourthOrderSolver::new(
                "phase",
                geometry,
                &constraints,
                (settings.preconditioner, settings.coarse),
                settings.limits(),
            )?,
            field: Transported::new(geometry, constraints, definition, settings, depth)?,
            material: phase.material,
            fluids,
            potential: zeros(space.nodes()),
            data_range: PURE,
            potentials: zeros(2 * space.nodes()),
            new_potential: zeros(space.nodes()),
            openings: Openings::new(flow, phase.inflow.clone().or(phase.exact.clone())),
            totals: Totals::new(space),
        };
        this.rewind()?;
        Ok(this)
    }

    /// Whether it should keep near the range of its data, which a source would not let it.
    pub fn is_bounded(&self) -> bool {
        self.field.data.source.is_empty()
    }

    /// `φⁿ`
    pub fn level(&self) -> &[f64] {
        &self.field.levels[0].0
    }

    /// Solves for the two parts of φ and of μ, and returns `τ Q (c_φ·μ - F) / ρ̄`. `transport` comes as
    /// `c(w̃; φ*)`, and is made `c_φ`.
    ///
    /// The unknown is `φ - φ*`, which keeps the round-off of a fourth-order operator out of φ.
    pub fn predict(&mut self, attempt: &Attempt, transport: &mut [f64], flow: Carrier) -> Result<Quadratic> {
        let (lambda, Material { width, mobility, .. }) = (self.material.mixing_energy(), self.material);
        let stabilizer = if attempt.bdf.order() == 1 { 1.0 } else { 2.0 } / width.powi(2);
        let gains = self.form_right_sides(attempt, transport, flow)?;

        let Self { field, potentials, solver, totals, .. } = self;
        field.has_slope = true;
        let Transported { geometry, predicted, levels, new_level, scratch, .. } = field;
        let (space, rate, star) =
            (&geometry.space, attempt.rate(), extrapolated(&attempt.bdf, levels, new_level));
        let iterations = solver.solve([rate, mobility * lambda, stabilizer], star, predicted, scratch)?;
        for (change, gains) in predicted.chunks_mut(space.nodes()).zip(gains) {
            totals.set(space, Kind::Values, |region| gains[region] / rate, change);
        }
        attempt.statistics.solved(Stage::HelmholtzSolve, "phase", iterations);

        // μ = μ* + λ(M⁻¹K + S)(φ - φ*)
        space.velocity.with_components(2).update(potentials, |block, potential| {
            axpy(lambda, block.of(scratch), potential);
            axpy(lambda * stabilizer, block.of(predicted), potential);
        });
        space.scalar().update(predicted, |block, first| axpy(1.0, block.of(star), first));

        let (space, parts) = (self.field.space(), Split::pair(&self.potentials));
        parts.evaluate(space.scalar(), attempt.multiplier[0], &mut self.new_potential);
        let flux = self.openings.energy_flux(space, &self.new_potential);
        Ok(self.fluids.mean_density().recip() * parts.work(attempt, space, transport, flux))
    }

    /// Puts `M(h/τ + s - a φ*/τ) - mKμ*` and `-c_φ` in the two predicted parts, and `μ*` and 0 in those of μ.
    ///
    /// It takes from each what adds to the mass of each region, and returns that. So no solve can change the mass.
    fn form_right_sides(
        &mut self,
        attempt: &Attempt,
        transport: &mut [f64],
        flow: Carrier,
    ) -> Result<[Vec<f64>; 2]> {
        let mut sides = std::mem::take(&mut self.field.predicted);
        let Self { field, material, potentials, openings, totals, .. } = self;
        let (geometry, space, star) = (&field.geometry, field.space(), field.extrapolated(attempt));
        let outcome = openings.add_inflow(attempt.data_time, star, flow, transport);
        let carried_in = openings.gains(star, flow, totals);
        attempt.statistics.lap(Stage::Convection);

        let ((first, second), (known, unknown)) =
            (sides.split_at_mut(space.nodes()), potentials.split_at_mut(space.nodes()));
        chemical_potential(geometry, *material, star, known);
        space.scalar().sweep([first, second, unknown], |block, [first, second, unknown]| {
            field.history_and_source(attempt, block, first);
            axpy(-attempt.rate(), block.of(star), first);
            first.iter_mut().zip(block.of(&space.mass)).for_each(|(y, m)| *y *= m);
            second.iter_mut().zip(block.of(transport)).for_each(|(y, n)| *y = -n);
            unknown.fill(0.0);
            []
        });
        let gains = [totals.of(space, Kind::Weak, first), carried_in];
        geometry.add_stiffness(-material.mobility, known, first);
        [first, second].into_iter().for_each(|side| totals.set(space, Kind::Weak, |_| 0.0, side));
        attempt.statistics.lap(Stage::RightSide);
        self.field.predicted = sides;
        outcome.map(|()| gains)
    }

    /// Adds the capillary force `φ* ∇μ̃ / ρ̄` to the momentum's explicit terms, once it has predicted.
    pub fn add_capillary(&self, attempt: &Attempt, flow: &Operators, momentum: &mut [f64]) {
        let phase = Shifted { values: self.field.extrapolated(attempt), origin: self.fluids.neutral_phase() };
        flow.add_capillary(self.fluids.mean_density().recip(), phase, &self.new_potential, momentum);
    }

    /// `μ̃ = μ₁ + Qⁿ μ₂`, once it has predicted.
    pub fn expected_potential(&self) -> &[f64] {
        &self.new_potential
    }

    /// `λ ∫ ½|∇φ|² + F(φ)` of the newest level.
    pub fn free_energy(&self) -> f64 {
        let (geometry, space, phase) = (&self.field.geometry, self.field.space(), self.level());
        let [of_wells] = space.scalar().sweep([], |block, []| {
            [block.of(phase).iter().zip(block.of(&space.mass)).map(|(&x, m)| m * self.material.well(x)).sum()]
        });
        let [sum] =
            space.sum([of_wells + 0.5 * geometry.add_stiffness(1.0, phase, &mut zeros(space.nodes()))]);
        self.material.mixing_energy() * sum
    }
}

/// `output = λ(M⁻¹Kφ + f(φ))`
fn chemical_potential(geometry: &Geometry, material: Material, phase: &[f64], output: &mut [f64]) {
    let (layout, lambda) = (geometry.space.scalar(), material.mixing_energy());
    layout.clear(output);
    geometry.add_stiffness(1.0, phase, output);
    layout.update(output, |block, output| {
        let terms = block.of(phase).iter().zip(block.of(&geometry.inverse_mass));
        for (mu, (&phase, inverse)) in output.iter_mut().zip(terms) {
            *mu = lambda * (*mu * inverse + material.slope_of_well(phase));
        }
    });
}

impl Field for PhaseField {
    fn transported(&self) -> &Transported {
        &self.field
    }

    fn transported_mut(&mut self) -> &mut Transported {
        &mut self.field
    }

    fn weight(&self) -> f64 {
        0.0
    }

    fn energy(&self) -> f64 {
        self.free_energy() / self.fluids.mean_density()
    }

    fn extrapolate(&mut self, attempt: &Attempt) -> Result<()> {
        self.field.extrapolate(attempt)
    }

    fn correct(&mut self, attempt: &Attempt, multiplier: f64) -> Result<()> {
        Split::pair(&self.potentials).evaluate(self.field.layout(), multiplier, &mut self.new_potential);
        self.field.accept(attempt, multiplier)
    }

    fn dissipation(&self, stride: usize) -> f64 {
        let product = self.field.geometry.stiffness_product(&self.new_potential, stride);
        self.material.mobility * product / self.fluids.mean_density()
    }

    fn commit(&mut self, _: &Attempt) {
        self.field.commit();
        self.data_range = hull(self.data_range, self.openings.entered);
        std::mem::swap(&mut self.potential, &mut self.new_potential);
    }

    fn abandon(&mut self) {}

    fn drives(&self, scalars: &[f64]) -> Vec<Drive> {
        self.field.drives(scalars).into_iter().chain(self.openings.drive()).collect()
    }

    fn parameters(&self) -> Vec<(String, f64)> {
        let (Material { tension, width, mobility }, Fluids { density, viscosity }) =
            (self.material, self.fluids);
        let names = [
            "tension",
            "width",
            "mobility",
            "density at +1",
            "density at -1",
            "viscosity at +1",
            "viscosity at -1",
        ];
        let values = [tension, width, mobility].into_iter().chain(density).chain(viscosity);
        names.map(|name| format!("the phase field's {name}")).into_iter().zip(values).collect()
    }

    fn records(&self) -> Vec<Record<'_>> {
        let (label, held) = (&self.field.label, Some(&self.openings.held).filter(|held| !held.is_empty()));
        vec![
            Record {
                numbers: range_numbers(self.data_range, self.is_bounded()).collect(),
                ..self.field.record()
            },
            Record::new(label.aside("potential"), [&self.potential]),
            Record::new(label.aside("inflow"), held),
        ]
    }

    fn restore(&mut self, stored: &mut Records) {
        let Self { field, material, potential, openings, data_range, .. } = self;
        let range = stored.find(&field.label).map(|record| stored_range(&record.numbers));
        field.restore(stored);
        let [stored_potential, held] =
            ["potential", "inflow"].map(|what| stored.take(&field.label.aside(what)).pop());
        if let Some(range) = range {
            *data_range = range
                .unwrap_or_else(|| hull(PURE, range_of(field.space(), field.levels[0].0.iter().copied())));
            match stored_potential {
                Some(stored) => *potential = stored,
                None => chemical_potential(&field.geometry, *material, &field.levels[0].0, potential),
            }
            if !openings.held.is_empty() {
                openings.held = held.unwrap_or_else(|| field.levels[0].0.clone());
            }
        }
    }

    fn rewind(&mut self) -> Result<()> {
        self.field.initial(0.0).map(|initial| self.restore(&mut Records(vec![initial])))
    }
}
