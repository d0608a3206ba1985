//! The uniform force that holds the mean velocity.
//!
//! A unit force along an axis comes with the pressure `q` that takes out its divergence. The projection does no work
//! against their weak form `ℓ`, so `ℓ·û` is the integral of `uⁿ⁺¹` along that axis. The force is linear in Q, and joins `û₁` and `û₂`.

use crate::kernel::{Layout, axpy, dot, total, zeros};
use crate::mesh::Jacobian;
use crate::operator::Operators;
use crate::physics::field::{Projector, Solenoidal};
use crate::solver::Accuracy;
use crate::statistics::Stage;
use crate::time::Attempt;
use crate::{Error, Point, Result};

/// One axis along which the mean is held.
struct HeldAxis {
    axis: usize,
    mean: f64,
    /// `q`, the pressure that comes with a unit force.
    pressure: Vec<f64>,
    /// `ℓ`, the weak form of the unit force with its pressure.
    load: Vec<f64>,
    /// What `ℓ` adds to `û`, and the residual of that solve.
    response: Vec<f64>,
    residual: Vec<f64>,
}

pub(super) struct BulkVelocity {
    held: Vec<HeldAxis>,
    /// The force of the last step, over the mean density.
    force: Point,
    /// What the step that is being taken adds to the force: a constant part, and one that Q multiplies.
    change: [Point; 2],
    /// The domain's volume, by the velocity's quadrature.
    volume: f64,
    /// The `a/τ` for which the responses are exact.
    exact_at: f64,
}

impl BulkVelocity {
    /// Holds each of these axes at its mean. It refuses axes along which no fluid can pass.
    pub fn new(projector: &mut Projector, means: &[(usize, f64)]) -> Result<Self> {
        let (operators, space) = (projector.operators, projector.operators.space());
        let held = means.iter().map(|&(axis, mean)| {
            let [load, response, residual] = [(); 3].map(|()| zeros(space.velocity.len()));
            HeldAxis { axis, mean, pressure: vec![0.0; space.pressure.len()], load, response, residual }
        });
        let [volume] = space.sum([total(&space.mass[..space.velocity.owned])]);
        let mut this =
            Self { held: held.collect(), volume, force: [0.0; 3], change: [[0.0; 3]; 2], exact_at: f64::NAN };
        this.update_density(projector)?;
        // Without viscosity the response is `M⁻¹ℓ`, and the mobility is the share of the fluid that a force can move.
        for HeldAxis { load, response, .. } in &mut this.held {
            let inverse = operators.geometry.inverse_mass.iter().cycle();
            response
                .iter_mut()
                .zip(load.iter().zip(inverse))
                .for_each(|(y, (load, inverse))| *y = load * inverse);
            operators.constraints.clear(response);
        }
        if this.mobility(operators, 1.0).determinant < 1e-10 {
            return Err(Error::Input(
                "no fluid can pass along the axes of the bulk velocity, or not along each by itself".into(),
            ));
        }
        Ok(this)
    }

    /// Finds `q` and `ℓ`, which change with the density.
    pub fn update_density(&mut self, projector: &mut Projector) -> Result<()> {
        let (operators, space) = (projector.operators, projector.operators.space());
        for HeldAxis { axis, pressure, load, .. } in &mut self.held {
            space.velocity.clear(load);
            load[*axis * space.nodes()..][..space.nodes()].copy_from_slice(&space.mass);
            projector.balance_load(load, pressure)?;
            operators.geometry.add_divergence_transpose(pressure, load);
        }
        Ok(())
    }

    /// The force of the last step, over the mean density.
    pub fn force(&self) -> Point {
        self.force
    }

    /// The length of the mean velocity.
    pub fn speed(&self) -> f64 {
        self.held.iter().map(|held| held.mean * held.mean).sum::<f64>().sqrt()
    }

    /// Adds the last step's force.
    pub fn add_load(&self, layout: Layout, output: &mut [f64]) {
        for HeldAxis { axis, load, .. } in &self.held {
            layout.update(output, |block, y| axpy(self.force[*axis], block.of(load), y));
        }
    }

    /// The mean that each response gives along each axis, times `scale`. The axes that are free have the identity.
    fn mobility(&self, operators: &Operators, scale: f64) -> Jacobian {
        let (space, mut columns) =
            (operators.space(), [0, 1, 2].map(|a| [0, 1, 2].map(|b| f64::from(a == b))));
        for (pushed, seen) in self.held.iter().flat_map(|a| self.held.iter().map(move |b| (a, b))) {
            columns[pushed.axis][seen.axis] =
                scale * space.dot(space.velocity, &seen.load, &pushed.response) / self.volume;
        }
        Jacobian::new(columns)
    }

    /// Finds the change of the force that gives `û` the means for every Q, and adds what it does to both parts.
    pub fn hold(&mut self, velocity: &mut Solenoidal, attempt: &Attempt) -> Result<()> {
        let (unknown, rate) = (velocity.unknown(), attempt.rate());
        let (layout, mut defects) = (unknown.layout(), [[0.0; 3]; 2]);
        for HeldAxis { axis, mean, load, .. } in &self.held {
            let [constant, slope] = unknown.space().sum(unknown.split().against(layout, load));
            [defects[0][*axis], defects[1][*axis]] =
                [mean - constant / self.volume, -slope / self.volume].map(|part| rate * part);
        }
        let find_change = |this: &mut Self, operators: &Operators| {
            let Jacobian { determinant, cofactors } = this.mobility(operators, rate);
            this.change = defects.map(|defect| cofactors.map(|row| dot(&row, &defect) / determinant));
        };
        if self.exact_at != rate {
            for HeldAxis { load, residual, response, .. } in &mut self.held {
                layout.clear(response);
                layout.copy(load, residual);
                velocity.improve(Accuracy { weight: 0.0, reduction: 0.3 }, residual, response)?;
            }
        }
        find_change(self, velocity.operators());
        // A rough response overstates the change of the force, and so asks for enough accuracy.
        if velocity.iterates() {
            let axes = self.held.len() as f64;
            for HeldAxis { axis, residual, response, .. } in &mut self.held {
                let [constant, slope] = self.change.map(|part| part[*axis]);
                let largest = (constant + attempt.multiplier[0] * slope).abs()
                    + attempt.multiplier_radius * slope.abs();
                velocity.improve(Accuracy { weight: axes * largest, reduction: 1.0 }, residual, response)?;
            }
            find_change(self, velocity.operators());
        }
        self.exact_at = if velocity.iterates() { f64::NAN } else { rate };
        for HeldAxis { axis, response, .. } in &self.held {
            velocity.add_to_prediction(attempt, self.change.map(|part| part[*axis]), response);
        }
        attempt.statistics.lap(Stage::HelmholtzSolve);
        Ok(())
    }

    /// Keeps the force of a step that used this multiplier.
    pub fn commit(&mut self, multiplier: f64) {
        let [constant, slope] = self.change;
        self.force = [0, 1, 2].map(|c| self.force[c] + (constant[c] + multiplier * slope[c]));
    }

    /// Adds the pressure that comes with the force.
    pub fn add_pressure(&self, output: &mut [f64]) {
        self.held.iter().for_each(|held| axpy(self.force[held.axis], &held.pressure, output));
    }

    /// Sets the force along each axis that is held.
    pub fn set_force(&mut self, along: impl Fn(usize) -> f64) {
        self.held.iter().for_each(|held| self.force[held.axis] = along(held.axis));
    }
}
