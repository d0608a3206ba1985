//! The uniform force that holds the mean velocity.
//!
//! A unit force along an axis comes with the pressure `q` that takes out its divergence. Their weak form `ℓ` is blind to
//! the projection, so `ℓ·û` is the integral of `uⁿ⁺¹` along that axis. The force is linear in Q, and joins `û₁` and `û₂`.

use super::forcing::Means;
use super::{Diffusion, Transported};
use crate::kernel::{axpy, dot, total, zeros};
use crate::mesh::Jacobian;
use crate::operator::Operators;
use crate::scheme::Attempt;
use crate::statistics::Stage;
use crate::{Error, Point, Result};

/// One axis along which the mean is held.
struct Held {
    axis: usize,
    mean: f64,
    /// `q` and `ℓ`
    pressure: Vec<f64>,
    load: Vec<f64>,
    /// What `ℓ` adds to `û`, and the residual of that solve.
    response: Vec<f64>,
    residual: Vec<f64>,
}

pub(super) struct Bulk {
    held: Vec<Held>,
    /// That of the last step, over the mean density.
    pub force: Point,
    /// What the step that is being taken adds to it: a constant part, and one that Q multiplies.
    change: [Point; 2],
    /// By the velocity's rule.
    volume: f64,
    /// The `a/τ` for which the responses are exact.
    exact_at: f64,
}

impl Bulk {
    /// It refuses axes along which no fluid can pass.
    pub fn new((operators, projection, scratch): Means, means: &[(usize, f64)]) -> Result<Self> {
        let space = operators.space();
        let held = means.iter().map(|&(axis, mean)| {
            let [load, response, residual] = [(); 3].map(|()| zeros(space.velocity.len()));
            Held { axis, mean, pressure: vec![0.0; space.pressure.len()], load, response, residual }
        });
        let [volume] = space.sum([total(&space.mass[..space.velocity.owned])]);
        let mut this =
            Self { held: held.collect(), volume, force: [0.0; 3], change: [[0.0; 3]; 2], exact_at: f64::NAN };
        this.follow((operators, projection, scratch))?;
        // Without viscosity, a force would move this share of the fluid.
        for Held { load, response, .. } in &mut this.held {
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
    pub fn follow(&mut self, (operators, projection, scratch): Means) -> Result<()> {
        let space = operators.space();
        for Held { axis, pressure, load, .. } in &mut self.held {
            space.velocity.clear(load);
            load[*axis * space.nodes()..][..space.nodes()].copy_from_slice(&space.mass);
            projection.balance_load(operators, load, pressure, scratch)?;
            operators.geometry.add_divergence_transpose(pressure, load);
        }
        Ok(())
    }

    /// The length of the mean velocity.
    pub fn speed(&self) -> f64 {
        self.held.iter().map(|held| held.mean * held.mean).sum::<f64>().sqrt()
    }

    /// Adds the last step's force.
    pub fn add_load(&self, operators: &Operators, output: &mut [f64]) {
        for Held { axis, load, .. } in &self.held {
            operators.space().velocity.update(output, |block, y| axpy(self.force[*axis], block.of(load), y));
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
    pub fn hold(
        &mut self,
        operators: &Operators,
        field: &mut Transported,
        diffusion: &mut Diffusion,
        attempt: &Attempt,
    ) -> Result<()> {
        let (space, layout, rate) = (operators.space(), field.layout(), attempt.rate());
        let mut defects = [[0.0; 3]; 2];
        for Held { axis, mean, load, .. } in &self.held {
            let [constant, slope] = space.sum(field.split().against(layout, load));
            [defects[0][*axis], defects[1][*axis]] =
                [mean - constant / self.volume, -slope / self.volume].map(|part| rate * part);
        }
        let find_change = |this: &mut Self| {
            let Jacobian { determinant, cofactors } = this.mobility(operators, rate);
            this.change = defects.map(|defect| cofactors.map(|row| dot(&row, &defect) / determinant));
        };
        let iterates = diffusion.solver.iterates();
        let mut improve = |held: &mut Held, demands| {
            diffusion.solver.improve(operators.couplings(), demands, &mut held.residual, &mut held.response)
        };
        if self.exact_at != rate {
            for held in &mut self.held {
                layout.clear(&mut held.response);
                layout.copy(&held.load, &mut held.residual);
                improve(held, [0.0, 0.3])?;
            }
        }
        find_change(self);
        // A rough response overstates the change, and so asks for enough.
        if iterates {
            let axes = self.held.len() as f64;
            for held in &mut self.held {
                let [constant, slope] = self.change.map(|part| part[held.axis]);
                let weight = (constant + attempt.multiplier[0] * slope).abs() + attempt.reach * slope.abs();
                improve(held, [axes * weight, 1.0])?;
            }
            find_change(self);
            field.reach = field.reach.min(if field.has_slope { attempt.reach } else { f64::INFINITY });
        }
        self.exact_at = if iterates { f64::NAN } else { rate };
        let parts = field.predicted.chunks_mut(layout.len()).take(1 + usize::from(field.has_slope));
        for (part, change) in parts.zip(self.change) {
            for Held { axis, response, .. } in &self.held {
                layout.update(part, |block, y| axpy(change[*axis], block.of(response), y));
            }
        }
        attempt.statistics.lap(Stage::HelmholtzSolve);
        Ok(())
    }

    /// Takes in the force of a step that used this multiplier.
    pub fn commit(&mut self, multiplier: f64) {
        let [constant, slope] = self.change;
        self.force = [0, 1, 2].map(|c| self.force[c] + (constant[c] + multiplier * slope[c]));
    }

    /// Adds the pressure that comes with the force.
    pub fn add_pressure(&self, output: &mut [f64]) {
        self.held.iter().for_each(|held| axpy(self.force[held.axis], &held.pressure, output));
    }

    /// Takes the force along its own axes.
    pub fn set_force(&mut self, along: impl Fn(usize) -> f64) {
        self.held.iter().for_each(|held| self.force[held.axis] = along(held.axis));
    }
}
