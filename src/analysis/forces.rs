//! The force of the fluid on a boundary.

use crate::mesh::{Jacobian, Sampler};
use crate::space::Space;
use crate::{Point, Result, Simulation};

/// A named boundary of a simulation's mesh, prepared for measuring the force on it.
pub struct Surface {
    nodes: Sampler,
    pressures: Sampler,
    elements: Vec<Patch>,
}

/// The part of the surface that lies on one element.
struct Patch {
    element: usize,
    jacobians: Vec<Jacobian>,
    /// The element's nodes on the surface, with their weighted normals.
    normals: Vec<(usize, Point)>,
}

impl Surface {
    /// Finds the boundary with this name.
    pub fn new(simulation: &Simulation, name: &str) -> Result<Self> {
        let space: &Space = &simulation.operators.space;
        let boundaries = space.mesh.find_boundaries(name)?;
        let nodes = space.sampler(&space.lobatto.nodes);
        let points: Vec<_> =
            space.surface.iter().filter(|point| boundaries.contains(&point.boundary)).collect();
        let patches = points.chunk_by(|a, b| a.element == b.element).map(|points| Patch {
            element: points[0].element,
            jacobians: nodes.jacobians(&space.element_points(points[0].element)),
            normals: points.iter().map(|point| (point.point, point.normal)).collect(),
        });
        let elements = patches.collect();
        Ok(Self {
            nodes,
            pressures: Sampler::new(space.dim, &space.gauss.nodes, &space.lobatto.nodes),
            elements,
        })
    }

    /// The force that the fluid exerts, `∮ p n - ν (∇u + ∇uᵀ) n`, where `n` points out of the fluid.
    ///
    /// The simulation must be the one that the surface was made from.
    pub fn force(&self, simulation: &Simulation) -> Point {
        let space = &simulation.operators.space;
        let mut force = [0.0; 3];
        for Patch { element, jacobians, normals } in &self.elements {
            let pressure = self.pressures.values(&space.element_pressure(&simulation.pressure().0, *element));
            let of_component = |c| {
                self.nodes
                    .gradients(&space.element_velocity(&simulation.velocity().0, *element, c), jacobians)
            };
            let gradients: Vec<Vec<Point>> = (0..space.dim).map(of_component).collect();
            for &(q, normal) in normals {
                for c in 0..space.dim {
                    let strain: f64 =
                        (0..space.dim).map(|d| (gradients[c][q][d] + gradients[d][q][c]) * normal[d]).sum();
                    force[c] += pressure[q] * normal[c] - simulation.viscosity * strain;
                }
            }
        }
        space.sum(force)
    }
}
