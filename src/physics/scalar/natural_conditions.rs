//! A scalar's Neumann, Robin and inflow conditions, at their nodes.

use super::coupled_flux::CoupledFlux;
use crate::mesh::format_point;
use crate::operator::BoundaryStiffness;
use crate::problem::{Input, InputKind, ScalarBoundary, VectorData};
use crate::space::{BoundaryKind, BoundaryNode, Space};
use crate::{Error, Result, text};

/// A node of one boundary, through which `flux + transfer (ambient - T)` diffuses in, per area.
#[derive(Clone, Copy, Default)]
pub(super) struct NaturalNode {
    pub node: usize,
    pub boundary: usize,
    /// The area that the node stands for, summed over all ranks.
    pub area: f64,
    pub flux: f64,
    /// Whether the condition has a term in the implicit operator.
    pub is_implicit: bool,
    /// Whether it is a linearised flux, whose `ambient` is no given value.
    pub is_linearised: bool,
    pub transfer: f64,
    pub ambient: f64,
}

impl NaturalNode {
    /// What diffuses in through its area where the scalar is `origin + deviation`.
    pub fn inflow(&self, origin: f64, deviation: f64) -> f64 {
        self.area * (self.flux + self.transfer * ((self.ambient - origin) - deviation))
    }
}

pub(super) struct NaturalConditions {
    /// The nodes of these conditions, sorted by their boundaries.
    pub nodes: Vec<NaturalNode>,
    /// Each function, with the index of its first node in `nodes`.
    inputs: Vec<(usize, Input)>,
    pub coupled: Vec<CoupledFlux>,
}

impl NaturalConditions {
    /// The conditions of the scalar with this name, with the data of this time.
    pub fn new(space: &Space, name: &str, conditions: &[ScalarBoundary], time: f64) -> Result<Self> {
        let mut this = Self { nodes: Vec::new(), inputs: Vec::new(), coupled: Vec::new() };
        for (boundary, condition) in conditions.iter().enumerate() {
            let functions: &[(&str, &VectorData, InputKind)] = match condition {
                ScalarBoundary::Insulated | ScalarBoundary::Dirichlet(_) => continue,
                ScalarBoundary::CoupledFlux(_) => &[],
                ScalarBoundary::Inflow(value) => &[("inflow", value, InputKind::Value)],
                ScalarBoundary::Neumann(flux) => &[("flux", flux, InputKind::Flux)],
                ScalarBoundary::Robin { coefficient, ambient } => &[
                    ("transfer coefficient", coefficient, InputKind::Coefficient),
                    ("ambient value", ambient, InputKind::Value),
                ],
            };
            let areas = space.boundary_nodes(boundary);
            for &(what, data, kind) in functions {
                let name = format!("the {what} of {name} on `{}`", space.mesh.boundaries()[boundary]);
                let nodes = areas.iter().map(|own| own.node).collect();
                this.inputs.push((this.nodes.len(), Input { name, data: data.clone(), kind, nodes }));
            }
            if let ScalarBoundary::CoupledFlux(function) = condition {
                this.coupled.push(CoupledFlux {
                    function: function.clone(),
                    name: format!("the flux of {name} on `{}`", space.mesh.boundaries()[boundary]),
                    nodes: this.nodes.len()..this.nodes.len() + areas.len(),
                    points: areas.iter().map(|own| space.points[own.node]).collect(),
                    share: 1.0,
                });
            }
            let is_implicit = !matches!(condition, ScalarBoundary::Neumann(_));
            let natural = |&BoundaryNode { node, area, .. }| NaturalNode {
                node,
                boundary,
                area,
                is_implicit,
                is_linearised: matches!(condition, ScalarBoundary::CoupledFlux(_)),
                ..NaturalNode::default()
            };
            this.nodes.extend(areas.iter().map(natural));
        }
        this.evaluate(space, time, |_| true)?;
        Ok(this)
    }

    pub fn inputs(&self) -> impl Iterator<Item = &Input> {
        self.inputs.iter().map(|(_, input)| input)
    }

    /// Evaluates the data that depend on time at `time`.
    pub fn update(&mut self, space: &Space, time: f64) -> Result<()> {
        self.evaluate(space, time, |input| !input.data.steady)
    }

    fn evaluate(&mut self, space: &Space, time: f64, chosen: impl Fn(&Input) -> bool) -> Result<()> {
        for (first, Input { name, data, kind, nodes }) in
            self.inputs.iter().filter(|(_, input)| chosen(input))
        {
            space.agree(self.nodes[*first..][..nodes.len()].iter_mut().try_for_each(|natural| {
                let point = space.points[natural.node];
                let [value, ..] =
                    data.finite_at(1, point, time, || name.trim_start_matches("the ").to_owned())?;
                match kind {
                    InputKind::Value => natural.ambient = value,
                    InputKind::Coefficient if value < 0.0 => {
                        let (place, time) = (format_point(&point[..space.dim]), text::number(time));
                        return Err(Error::Input(format!("{name} is negative at {place}, t = {time}")));
                    }
                    InputKind::Coefficient => natural.transfer = value,
                    _ => natural.flux = value,
                }
                Ok(())
            }))?;
        }
        Ok(())
    }

    /// The Robin and inflow conditions' part `B` of the implicit operator, for this diffusivity.
    pub fn stiffness(&self, space: &Space, kinds: &[BoundaryKind], diffusivity: f64) -> BoundaryStiffness {
        let (mut sums, mut entries) = (vec![[0.0; 2]; kinds.len()], Vec::new());
        for natural in self.nodes.iter().filter(|node| node.is_implicit) {
            entries.push((natural.node, [[0.0; 3]; 3]));
            if natural.node < space.velocity.owned {
                let [area, total] = sums[natural.boundary];
                sums[natural.boundary] = [area + natural.area, total + natural.area * natural.transfer];
            }
        }
        space.sum_all(sums.as_flattened_mut());
        let mean = |&[area, total]: &[f64; 2]| if area > 0.0 { total / area / diffusivity } else { 0.0 };
        let is_penalty = kinds.contains(&BoundaryKind::INFLOW);
        let varies = is_penalty
            || !self.coupled.is_empty()
            || self.inputs().any(|input| input.kind == InputKind::Coefficient && !input.data.steady);
        let mut stiffness =
            BoundaryStiffness { entries, means: sums.iter().map(mean).collect(), varies, is_penalty };
        self.refresh(&mut stiffness, diffusivity);
        stiffness
    }

    /// Puts the latest coefficients into what [`Self::stiffness`] has made.
    pub fn refresh(&self, stiffness: &mut BoundaryStiffness, diffusivity: f64) {
        let nodes = self.nodes.iter().filter(|node| node.is_implicit);
        for ((_, matrix), natural) in stiffness.entries.iter_mut().zip(nodes) {
            matrix[0][0] = natural.area * natural.transfer / diffusivity;
        }
    }
}
