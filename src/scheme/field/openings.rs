//! What a phase field does where fluid crosses the boundary.

use super::{Drive, Effect};
use crate::kernel::dot;
use crate::operator::{Operators, Shifted};
use crate::scheme::VectorData;
use crate::space::Space;
use crate::{Point, Result};

pub(super) struct Openings {
    /// The nodes that fluid can cross, and those of the outflows alone, with their weighted normals.
    permeable: Vec<(usize, Point)>,
    open: Vec<(usize, Point)>,
    inflow: Option<VectorData>,
    /// Without an inflow, the field as it was last given. It is empty if no rank has an opening.
    pub held: Vec<f64>,
    /// In the step that is being taken, the `φ w·n` of each permeable node.
    fluxes: Vec<f64>,
}

impl Openings {
    pub fn new(flow: &Operators, inflow: Option<VectorData>) -> Self {
        let (space, kinds) = (flow.space(), &flow.constraints.kinds);
        let permeable = space.boundary_normals(|boundary| kinds[boundary].is_permeable());
        let holds = inflow.is_none() && space.ranks.any(!permeable.is_empty());
        Self {
            open: space.boundary_normals(|boundary| kinds[boundary].is_open()),
            held: vec![0.0; if holds { space.nodes() } else { 0 }],
            fluxes: vec![0.0; permeable.len()],
            permeable,
            inflow,
        }
    }

    pub fn drive(&self) -> Option<Drive> {
        let nodes = self.permeable.iter().map(|&(node, _)| node).collect();
        Some(Drive {
            name: "the inflow of the phase field".into(),
            data: self.inflow.clone()?,
            effect: Effect::Value,
            nodes,
        })
    }

    /// `output += ∮ φ w·n ψ`, with the value of the fluid that enters wherever `w·n < 0`.
    pub fn add_transport(
        &mut self,
        space: &Space,
        time: f64,
        phase: Shifted,
        w: &[f64],
        output: &mut [f64],
    ) -> Result<()> {
        let outcome = self.permeable.iter().zip(&mut self.fluxes).try_for_each(|(&(node, normal), flux)| {
            let outward = dot(&space.vector_at(w, node), &normal);
            let value = match &self.inflow {
                _ if outward >= 0.0 => phase.values[node],
                Some(data) => {
                    data.finite_at(1, space.points[node], time, || "inflow of the phase field".into())?[0]
                }
                None => self.held[node],
            };
            *flux = (value - phase.origin) * outward;
            output[node] += *flux;
            Ok(())
        });
        if self.inflow.is_some() { space.agree(outcome) } else { outcome }
    }

    /// This rank's share of what the boundary terms of the transport and of the capillary force do with `μ` and `w`.
    pub fn energy_flux(&self, space: &Space, phase: Shifted, potential: &[f64], w: &[f64]) -> f64 {
        let carried = self.permeable.iter().zip(&self.fluxes).map(|(&(node, _), &flux)| (node, flux));
        let pushed = self.open.iter().map(|&(node, normal)| {
            (node, (phase.origin - phase.values[node]) * dot(&space.vector_at(w, node), &normal))
        });
        let owned = carried.chain(pushed).filter(|&(node, _)| node < space.velocity.owned);
        owned.map(|(node, flux)| flux * potential[node]).sum()
    }

    /// `output -= scale ∮ φ μ v·n` over the outflows, whose condition then holds the physical pressure.
    pub fn add_capillary(
        &self,
        space: &Space,
        scale: f64,
        phase: Shifted,
        potential: &[f64],
        output: &mut [f64],
    ) {
        for &(node, normal) in &self.open {
            let pressure = scale * (phase.values[node] - phase.origin) * potential[node];
            (0..space.dim).for_each(|c| output[c * space.nodes() + node] -= pressure * normal[c]);
        }
    }
}
