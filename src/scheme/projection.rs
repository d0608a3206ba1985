//! The pressure solves of a step: one once `Q` is known, or two if the scheme needs them to find `Q`.

use super::step::combine;
use super::{Bdf, Phase, Split, State, Statistics};
use crate::Result;
use crate::kernel::axpy;
use crate::operator::Operators;
use crate::solver::PressureSolver;
use crate::space::Space;

pub(super) struct Projection {
    pub solver: PressureSolver,
    /// `-(a/τ) Dû`, and then `φ`. Each is a constant part and a part that `Q` multiplies.
    loads: [Vec<f64>; 2],
    increments: [Vec<f64>; 2],
    /// Room for a pressure vector.
    pub spare: Vec<f64>,
    /// `a/τ`
    rate: f64,
    /// The size of the velocity, which sets the round-off in its divergence.
    speed: f64,
    /// The net flux of `û` into each closed region.
    pub net_fluxes: Vec<f64>,
    is_split: bool,
}

impl Projection {
    pub fn new(space: &Space, solver: PressureSolver) -> Self {
        let pair = || [(); 2].map(|()| vec![0.0; space.pressure.len()]);
        let spare = vec![0.0; space.pressure.len()];
        Self {
            solver,
            spare,
            loads: pair(),
            increments: pair(),
            rate: 0.0,
            speed: 0.0,
            net_fluxes: Vec::new(),
            is_split: false,
        }
    }

    pub fn begin(&mut self, rate: f64, speed: f64) {
        (self.rate, self.speed, self.is_split) = (rate, speed, false);
    }

    /// Solves `E φ = -(a/τ) D velocity` into one of the two parts.
    fn solve(
        &mut self,
        operators: &Operators,
        part: usize,
        velocity: &[f64],
        work: &mut [f64],
        statistics: &mut Statistics,
    ) -> Result<()> {
        let load = &mut self.loads[part];
        operators.geometry.apply_divergence(-self.rate, velocity, load);
        let nets = operators.remove_uniform_divergence(load);
        if part == 0 {
            self.net_fluxes = nets.into_iter().map(|net| net / self.rate).collect();
        }
        let iterations = self.solver.solve(
            operators,
            part,
            (load, self.rate * self.speed),
            &mut self.increments[part],
            work,
        )?;
        statistics.solved(Phase::PressureSolve, iterations);
        Ok(())
    }

    /// Finds `φ = φ₁ + Q φ₂`. `work` holds two velocity vectors.
    ///
    /// `φ₁` and `φ₂` are large and nearly cancel. So the first solve is for `û` at the multiplier `near`,
    /// and the error of the second is then damped by `Q - near`.
    pub fn split(
        &mut self,
        operators: &Operators,
        predicted: &[f64],
        near: f64,
        work: &mut [f64],
        statistics: &mut Statistics,
    ) -> Result<()> {
        let (space, len) = (operators.space(), operators.space().velocity.len());
        let (velocity, work) = work.split_at_mut(len);
        Split::pair(predicted).evaluate(space.velocity, near, velocity);
        statistics.lap(Phase::Multiplier);
        self.solve(operators, 0, velocity, work, statistics)?;
        self.solve(operators, 1, &predicted[len..], work, statistics)?;
        self.shift(space, -near);
        self.is_split = true;
        Ok(())
    }

    /// Adds `weight` times the second parts to the first.
    fn shift(&mut self, space: &Space, weight: f64) {
        for [constant, slope] in [&mut self.loads, &mut self.increments] {
            space.pressure.update(constant, |block, y| axpy(weight, block.of(slope), y));
        }
    }

    /// Finds `φ` for `velocity`, which is `û` at the multiplier `root`.
    pub fn finish(
        &mut self,
        operators: &Operators,
        root: f64,
        velocity: &[f64],
        work: &mut [f64],
        statistics: &mut Statistics,
    ) -> Result<()> {
        if self.is_split {
            self.shift(operators.space(), root);
        } else {
            self.solve(operators, 0, velocity, work, statistics)?;
        }
        Ok(())
    }

    /// `φ`, after [`Self::finish`].
    pub fn increment(&self) -> &[f64] {
        &self.increments[0]
    }

    /// `φ₁` and `φ₂`, after [`Self::split`].
    pub fn increments(&self) -> &[Vec<f64>; 2] {
        &self.increments
    }

    /// One part of the new pressure: `base + φ`, less `ν R Dû` in the rotational form.
    pub fn pressure_part(
        &self,
        operators: &Operators,
        bdf: Bdf,
        nu_tau: f64,
        part: usize,
        base: Option<&[f64]>,
        output: &mut [f64],
    ) {
        operators.space().pressure.update(output, |block, p| {
            let increment = block.of(&self.increments[part]);
            combine(
                [f64::from(base.is_some()), 1.0],
                base.map_or(increment, |base| block.of(base)),
                increment,
                p,
            );
        });
        if bdf.rotational {
            operators.add_rotational(nu_tau / bdf.a, &self.loads[part], output);
        }
    }

    /// Gives the state its new pressure, and `φ`.
    pub fn advance_pressure(&mut self, operators: &Operators, bdf: Bdf, nu_tau: f64, state: &mut State) {
        state.pressure.swap(0, 1);
        let [new, old] = &mut state.pressure;
        self.pressure_part(operators, bdf, nu_tau, 0, Some(&old.0), &mut new.0);
        std::mem::swap(&mut state.increment.0, &mut self.increments[0]);
    }
}
