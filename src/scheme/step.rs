//! The time step, in the four stages of `docs/method.md`.

use super::boundary::net_fluxes;
use super::{Bdf, LastStep, Order, Phase, Simulation, Split, Step};
use crate::kernel::{axpy, process, square_and_distance};
use crate::space::Space;
use crate::{Error, Result};
use std::mem::swap;

impl Simulation {
    /// Takes one step. If it fails, the simulation stays at the last good state.
    pub fn step(&mut self) -> Result<()> {
        process::note_stepping();
        let step = self.steps() + 1;
        let result = match self.operators.space().velocity.threads {
            1 => self.advance(),
            // Entering the pool once saves a hand-over for each parallel pass.
            _ => rayon::scope(|_| self.advance()),
        };
        result.map_err(|error| {
            self.restore(Vec::new(), Vec::new());
            match error {
                Error::NotConverged { residual, .. } if !residual.is_finite() => Error::Diverged { step },
                error => error,
            }
        })
    }

    fn advance(&mut self) -> Result<()> {
        let clock = self.state.clock;
        let starting = self.scheme.order() != Order::First && clock.steps == clock.start_step;
        let order = if starting { Order::First } else { self.scheme.order() };
        let bdf = order.bdf();
        self.statistics.start_step();
        self.data.update(&self.operators, clock.time(self.settings.step, 1))?;
        self.statistics.lap(Phase::Data);

        let flux = self.predict(bdf)?;
        let root = self.choose_multiplier(bdf, flux, starting)?;
        let squares = self.correct(bdf, root)?;

        let state = &mut self.state;
        state.velocity.swap(0, 1);
        swap(&mut state.velocity[0].0, &mut self.next);
        self.projection.advance_pressure(&self.operators, bdf, self.viscosity * self.settings.step, state);
        state.last = LastStep { length: self.settings.step, order };
        state.multiplier = [if starting { 1.0 } else { root }, state.multiplier[0]];
        state.clock.steps += 1;
        (self.squares, self.energies) = (squares, [None, self.energies[0]]);
        self.statistics.steps += 1;
        self.statistics.lap(Phase::Correction);
        Ok(())
    }

    /// Solves for `û₁` and `û₂`. Returns this rank's share of `F(w)`.
    fn predict(&mut self, bdf: Bdf) -> Result<f64> {
        let Self { operators, state, next, convection, work, predicted, data, statistics, .. } = self;
        let (space, layout, tau) = (operators.space(), operators.space().velocity, self.settings.step);
        let [now, before] = state.velocity.each_ref().map(|u| &u.0[..]);
        let w = if bdf.extrapolation[1] == 0.0 {
            now
        } else {
            layout.update(next, |block, w| combine(bdf.extrapolation, block.of(now), block.of(before), w));
            &next[..]
        };
        let flux = operators.apply_convection(w, convection);
        statistics.lap(Phase::Convection);

        let (first, second) = work.split_at_mut(layout.len());
        layout.sweep([first, second], |block, [first, second]| {
            combine(bdf.history.map(|weight| weight / tau), block.of(now), block.of(before), first);
            if !data.force.is_empty() {
                axpy(1.0, block.of(&data.force), first);
            }
            first.iter_mut().zip(block.of_nodes(&space.mass)).for_each(|(y, m)| *y *= m);
            second.iter_mut().zip(block.of(convection)).for_each(|(y, c)| *y = -c);
            []
        });
        operators.geometry.add_divergence_transpose(&state.pressure[0].0, first);
        if self.velocity_solver.iterates(bdf.a / tau) {
            // The last û₂ is the guess for the new one, and û is close to w.
            let (first, second) = predicted.split_at_mut(layout.len());
            layout.update(first, |block, guess| {
                combine([1.0, -state.multiplier[0]], block.of(w), block.of(second), guess)
            });
        }
        statistics.lap(Phase::RightSide);

        let iterations = self.velocity_solver.solve(bdf.a / tau, &data.boundary, work, predicted)?;
        statistics.solved(Phase::VelocitySolve, iterations);
        Ok(flux)
    }

    /// Takes the larger root of the scheme's equation.
    fn choose_multiplier(&mut self, bdf: Bdf, flux: f64, starting: bool) -> Result<f64> {
        self.projection.begin(bdf.a / self.settings.step, self.speed());
        let mut step = Step {
            operators: &self.operators,
            settings: &self.settings,
            viscosity: self.viscosity,
            bdf,
            state: &self.state,
            predicted: &self.predicted,
            convection: &self.convection,
            flux,
            energies: &mut self.energies,
            projection: &mut self.projection,
            statistics: &mut self.statistics,
            work: &mut self.work,
            next_terms: None,
        };
        let equation = if starting {
            self.scheme.starting_equation(&mut step)
        } else {
            self.scheme.equation(&mut step)
        }?;
        self.statistics.lap(Phase::Multiplier);
        let step = self.steps() + 1;
        if !equation.is_finite() {
            return Err(Error::Diverged { step });
        }
        let super::Quadratic { a, b, c } = equation;
        equation.positive_root().ok_or_else(|| match self.multiplier() {
            // The constant term, -θ(Qⁿ)², has been rounded to zero.
            ..1e-100 => Error::Collapsed { step },
            _ => Error::NoRoot { scheme: self.scheme.name().to_owned(), step, a, b, c },
        })
    }

    /// Projects `û` into `self.next`. Returns `‖uⁿ⁺¹‖²` and `‖uⁿ⁺¹ - uⁿ‖²`.
    fn correct(&mut self, bdf: Bdf, root: f64) -> Result<[f64; 2]> {
        let Self { operators, state, next, work, projection, statistics, .. } = self;
        let (space, layout, tau) = (operators.space(), operators.space().velocity, self.settings.step);
        let work = &mut work[..layout.len()];
        Split::pair(&self.predicted).evaluate(layout, root, next);
        projection.finish(operators, root, next, work, statistics)?;
        let mut fluxes = projection.net_fluxes.iter().zip(&self.flux_scales);
        if !self.data.boundary_is_steady() && fluxes.any(|(net, scale)| net.abs() > 1e-4 * scale) {
            self.flux_scales = net_fluxes(operators, &self.data.conditions, state.clock.time(tau, 1))?;
        }
        operators.geometry.apply_divergence_transpose(projection.increment(), work);
        operators.constraints.clear(work);
        let (scale, now) = (tau / bdf.a, &state.velocity[0].0);
        let squares = space.sum(layout.sweep([next], |block, [u]| {
            let correction = block.of(work).iter().zip(block.of_nodes(&operators.geometry.inverse_mass));
            u.iter_mut().zip(correction).for_each(|(u, (y, inverse))| *u += scale * y * inverse);
            square_and_distance(u, block.of(now), block.of_nodes(&space.mass))
        }));
        if squares[0].is_finite() {
            Ok(squares)
        } else {
            Err(Error::Diverged { step: state.clock.steps + 1 })
        }
    }

    /// The root mean square of the velocity.
    fn speed(&self) -> f64 {
        (self.squares[0] / self.operators.space().volume).sqrt()
    }
}

/// `‖u‖²` and `‖u - before‖²`.
pub(super) fn squares(space: &Space, u: &[f64], before: &[f64]) -> [f64; 2] {
    space.sum(space.velocity.sweep([], |block, []| {
        square_and_distance(block.of(u), block.of(before), block.of_nodes(&space.mass))
    }))
}

/// `output = weights[0] a + weights[1] b`
#[inline(always)]
pub(super) fn combine(weights: [f64; 2], a: &[f64], b: &[f64], output: &mut [f64]) {
    output.iter_mut().zip(a).zip(b).for_each(|((y, a), b)| *y = weights[0] * a + weights[1] * b);
}
