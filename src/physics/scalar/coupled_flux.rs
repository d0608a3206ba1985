//! A flux `q` that reads the scalars, such as radiation.
//!
//! It is linearised about the extrapolation, as `q(T*) + h (T* - T)` with `h = max(-∂q/∂T, 0)`. That is a Robin condition,
//! so it is implicit wherever it damps.

use super::natural_conditions::NaturalNode;
use crate::Point;
use crate::formula::{Context, NodalScalar, UniformFlow};
use crate::problem::{Coupled, Input, InputKind};
use std::ops::Range;
use std::sync::Arc;

/// The share of the scalar's spread over which `q` is differenced.
const PERTURBATION: f64 = 1e-4;

pub(super) struct CoupledFlux {
    pub function: Arc<dyn Coupled>,
    pub name: String,
    /// Its nodes among the [`NaturalNode`]s, and their positions.
    pub nodes: Range<usize>,
    pub points: Vec<Point>,
    /// `1/(1 + Bi)`: the share of the flux that is left once the scalar has answered it.
    pub share: f64,
}

impl CoupledFlux {
    /// Linearises the flux of the scalar at the place `own`, which has this spread, about `value(scalar, node)`. Returns the
    /// first of its nodes at which the flux is not finite.
    pub fn linearise(
        &self,
        (own, count): (usize, usize),
        spread: f64,
        time: f64,
        value: impl Fn(usize, usize) -> f64,
        nodes: &mut [NaturalNode],
    ) -> Option<NaturalNode> {
        let nodes = &mut nodes[self.nodes.clone()];
        let values =
            Vec::from_iter((0..count).map(|k| Vec::from_iter(nodes.iter().map(|at| value(k, at.node)))));
        let change = PERTURBATION * if spread > 0.0 { spread } else { 1.0 };
        let [fluxes, raised] = [0.0, change].map(|change| {
            let scalar = |k: usize| NodalScalar {
                deviations: &values[k],
                origin: if k == own { change } else { 0.0 },
            };
            let (scalars, mut fluxes) = (Vec::from_iter((0..count).map(scalar)), vec![0.0; nodes.len()]);
            self.function.fill(&Context::new(&self.points, time).with_scalars(&scalars), &mut [&mut fluxes]);
            fluxes
        });
        for (k, node) in nodes.iter_mut().enumerate() {
            let slope = (fluxes[k] - raised[k]) / change;
            (node.flux, node.ambient) = (fluxes[k], values[own][k]);
            node.transfer = if slope.is_finite() { slope.max(0.0) } else { 0.0 };
        }
        nodes.iter().find(|node| !node.flux.is_finite()).copied()
    }

    /// The flux with the scalars held at these values.
    pub fn input(&self, scalars: &[f64], nodes: &[NaturalNode]) -> Input {
        Input {
            name: self.name.clone(),
            data: self.function.clone().frozen(scalars, UniformFlow::default()).times(self.share),
            kind: InputKind::Flux,
            nodes: nodes[self.nodes.clone()].iter().map(|own| own.node).collect(),
        }
    }
}
