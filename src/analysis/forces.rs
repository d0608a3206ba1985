//! The force of the fluid on a boundary.

use crate::mesh::{Jacobian, Sampler};
use crate::space::Face;
use crate::{Point, Result, Simulation};

/// A named boundary of a simulation's mesh, prepared for measuring the force on it.
pub struct Surface {
    nodes: Sampler,
    pressures: Sampler,
    /// Each face, with the Jacobians of its element.
    faces: Vec<(Face, Vec<Jacobian>)>,
}

impl Surface {
    /// Finds the boundary with this name.
    pub fn new(simulation: &Simulation, name: &str) -> Result<Self> {
        let space = &simulation.operators.space;
        let boundaries = space.mesh.find_boundaries(name)?;
        let nodes = space.sampler(&space.lobatto.nodes);
        let faces = space.face_rules(&space.lobatto, |boundary| boundaries.contains(&boundary)).map(|face| {
            let jacobians = nodes.jacobians(&space.element_points(face.element));
            (face, jacobians)
        });
        let faces = faces.collect();
        Ok(Self {
            nodes,
            pressures: Sampler::new(space.dim, &space.gauss.nodes, &space.lobatto.nodes),
            faces,
        })
    }

    /// The force that the fluid exerts, `∮ p n - ν (∇u + ∇uᵀ) n`, where `n` points out of the fluid.
    ///
    /// The simulation must be the one that the surface was made from.
    pub fn force(&self, simulation: &Simulation) -> Point {
        let space = &simulation.operators.space;
        let mut force = [0.0; 3];
        for (Face { element, locals, points, .. }, jacobians) in &self.faces {
            let pressure = self.pressures.values(&space.element_pressure(&simulation.pressure().0, *element));
            let of_component = |c| {
                self.nodes
                    .gradients(&space.element_velocity(&simulation.velocity().0, *element, c), jacobians)
            };
            let gradients: Vec<Vec<Point>> = (0..space.dim).map(of_component).collect();
            for (&q, (_, normal)) in locals.iter().zip(points) {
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
