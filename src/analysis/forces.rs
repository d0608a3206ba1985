//! The force of the fluid on a boundary.

use crate::mesh::{Jacobian, Sampler};
use crate::space::Face;
use crate::{Point, Result, Simulation};

/// A named boundary of a simulation's mesh, prepared for measuring the force on it.
pub struct Surface {
    /// For each face of an element, from the velocity's and the pressure's nodes to the face's nodes.
    samplers: Vec<[Sampler; 2]>,
    /// Each face, with the Jacobians at its nodes.
    faces: Vec<(Face, Vec<Jacobian>)>,
}

impl Surface {
    /// Finds the boundary with this name.
    pub fn new(simulation: &Simulation, name: &str) -> Result<Self> {
        let space = &simulation.operators.space;
        let boundaries = space.mesh.find_boundaries(name)?;
        let onto = |face| {
            [&space.lobatto, &space.gauss]
                .map(|from| Sampler::on_face(space.dim, &from.nodes, &space.lobatto.nodes, face))
        };
        let samplers: Vec<_> = (0..2 * space.dim).map(onto).collect();
        let faces = space.face_rules(&space.lobatto, |boundary| boundaries.contains(&boundary)).map(|face| {
            let jacobians = samplers[face.face][0].jacobians(&space.element_points(face.element));
            (face, jacobians)
        });
        Ok(Self { faces: faces.collect(), samplers })
    }

    /// The force that the fluid exerts, `∮ p n - ν (∇u + ∇uᵀ) n`, where `n` points out of the fluid.
    ///
    /// The simulation must be the one that the surface was made from.
    pub fn force(&self, simulation: &Simulation) -> Point {
        let space = &simulation.operators.space;
        let mut force = [0.0; 3];
        for (Face { element, face, points, .. }, jacobians) in &self.faces {
            let [nodes, pressures] = &self.samplers[*face];
            let pressure = pressures.values(&space.element_pressure(&simulation.pressure().0, *element));
            let of_component = |c| {
                nodes.gradients(&space.element_velocity(&simulation.velocity().0, *element, c), jacobians)
            };
            let gradients: Vec<Vec<Point>> = (0..space.dim).map(of_component).collect();
            for (q, (_, normal)) in points.iter().enumerate() {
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
