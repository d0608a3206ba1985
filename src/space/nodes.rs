//! The two sets of nodes that a field can live on.

use super::Space;
use crate::basis::Rule;
use crate::kernel::Layout;

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Nodes {
    /// The GLL nodes of a continuous field of degree N.
    Velocity,
    /// The Gauss nodes of a discontinuous field of degree N - 2.
    Pressure,
}

impl Nodes {
    /// The number of nodes along each axis of an element.
    pub fn side(self, degree: usize) -> usize {
        match self {
            Self::Velocity => degree + 1,
            Self::Pressure => degree - 1,
        }
    }

    pub fn rule(self, degree: usize) -> Rule {
        match self {
            Self::Velocity => Rule::lobatto(self.side(degree)),
            Self::Pressure => Rule::gauss(self.side(degree)),
        }
    }
}

impl Space {
    /// The reference coordinates of the nodes along an axis.
    pub fn reference(&self, nodes: Nodes) -> &[f64] {
        match nodes {
            Nodes::Velocity => &self.lobatto.nodes,
            Nodes::Pressure => &self.gauss.nodes,
        }
    }

    pub fn layout(&self, nodes: Nodes, components: usize) -> Layout {
        match nodes {
            Nodes::Velocity => self.velocity.with_components(components),
            Nodes::Pressure => self.pressure.with_components(components),
        }
    }

    /// The indices of an element's values in one component of a vector.
    pub fn slots(&self, nodes: Nodes, element: usize) -> Vec<usize> {
        match nodes {
            Nodes::Velocity => self.restriction.element(element).collect(),
            Nodes::Pressure => self.pressure_slots(element).collect(),
        }
    }

    /// One component of a vector on one element.
    pub fn element_values(&self, nodes: Nodes, vector: &[f64], element: usize, component: usize) -> Vec<f64> {
        match nodes {
            Nodes::Velocity => self.element_velocity(vector, element, component),
            Nodes::Pressure => self.element_pressure(&vector[self.layout(nodes, component).len()..], element),
        }
    }
}
