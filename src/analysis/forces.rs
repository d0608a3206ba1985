//! The force of the fluid on a boundary, from the residual of the momentum equation at its nodes.
//!
//! `docs/method.md` has the formula. A derivative of `uⁿ` across the wall would not do: the projection leaves
//! a layer of slip there, whose slope grows as the cells get thinner.

use super::reaction::Reaction;
use crate::kernel::{axpy, dot};
use crate::mesh::{Jacobian, Sampler};
use crate::operator::blend;
use crate::scheme::field::PhaseField;
use crate::space::{BoundaryKind, Face, Space};
use crate::{Point, Result, Simulation};

/// A named boundary of a simulation's mesh, prepared for measuring the force on it.
pub struct Surface {
    reaction: Reaction,
    /// For each face of an element, from the velocity's and the pressure's nodes to the same rules on the face.
    samplers: Vec<[Sampler; 2]>,
    patches: Vec<Patch>,
}

/// A face of the surface, or one that shares nodes with it.
struct Patch {
    face: Face,
    jacobians: Vec<Jacobian>,
    is_own: bool,
    /// For each node and component, how much of this face's traction the reaction lacks.
    /// It is negative where the reaction holds some of a face that is not the surface's.
    lacking: Vec<Point>,
    /// The weighted normals of the pressure's rule, and what the reaction lacks of each.
    pressure_normals: Vec<[Point; 2]>,
}

/// For each entry of a velocity vector, the chosen boundaries' share of the area that fixes it.
fn shares(space: &Space, kinds: &[BoundaryKind], chosen: &[usize]) -> Vec<f64> {
    let len = space.velocity.len();
    let mut areas = vec![0.0; 2 * len];
    for face in space.face_rules(&space.lobatto, |_| true) {
        for (&node, (_, normal)) in face.nodes.iter().zip(&face.points) {
            for c in (0..space.dim).filter(|&c| kinds[face.boundary].fixes(c, normal)) {
                let (entry, area) = (c * space.nodes() + node, dot(normal, normal).sqrt());
                areas[entry] += f64::from(chosen.contains(&face.boundary)) * area;
                areas[len + entry] += area;
            }
        }
    }
    space.join(&mut areas);
    (0..len).map(|entry| if areas[entry] > 0.0 { areas[entry] / areas[len + entry] } else { 0.0 }).collect()
}

impl Surface {
    /// Finds the boundary with this name.
    pub fn new(simulation: &Simulation, name: &str) -> Result<Self> {
        Ok(Self::of_boundaries(simulation, &simulation.space().mesh.find_boundaries(name)?))
    }

    pub(crate) fn of_boundaries(simulation: &Simulation, chosen: &[usize]) -> Self {
        let (operators, space) = (simulation.operators(), simulation.space());
        let shares = shares(space, &operators.constraints.kinds, chosen);
        let onto = |face| {
            [&space.lobatto, &space.gauss]
                .map(|rule| Sampler::on_face(space.dim, &rule.nodes, &rule.nodes, face))
        };
        let samplers: Vec<_> = (0..2 * space.dim).map(onto).collect();
        let to_gauss = Sampler::new(space.dim - 1, &space.lobatto.nodes, &space.gauss.nodes);
        let patch = |(face, by_gauss): (Face, Face)| {
            let (is_own, kind) =
                (chosen.contains(&face.boundary), operators.constraints.kinds[face.boundary]);
            let at_node = |&node: &usize| {
                let share = space.vector_at(&shares, node);
                [0, 1, 2].map(|c| if c < space.dim { f64::from(is_own) - share[c] } else { 0.0 })
            };
            let lacking: Vec<Point> = face.nodes.iter().map(at_node).collect();
            (is_own || lacking.iter().any(|&part| part != [0.0; 3])).then(|| {
                let jacobians = samplers[face.face][0].jacobians(&space.element_points(face.element));
                let normals = |((_, normal), lacking): ((Point, Point), Point)| {
                    [normal, [0, 1, 2].map(|c| f64::from(kind.fixes(c, &normal)) * lacking[c] * normal[c])]
                };
                let pressure_normals =
                    by_gauss.points.into_iter().zip(to_gauss.points(&lacking)).map(normals).collect();
                Patch { face, jacobians, is_own, lacking, pressure_normals }
            })
        };
        let faces = space.face_rules(&space.lobatto, |_| true).zip(space.face_rules(&space.gauss, |_| true));
        let patches = faces.filter_map(patch).collect();
        Self { reaction: Reaction::new(operators, &shares), samplers, patches }
    }

    /// The force that the fluid exerts, `∮ p n - ν (∇u + ∇uᵀ) n`, where `n` points out of the fluid.
    ///
    /// With a phase field it has the local viscosity, and the pull of each interface that meets the surface. The
    /// simulation must be the one that the surface was made from.
    pub fn force(&self, simulation: &Simulation) -> Point {
        // The initial data obey no equation, so their force is the integral as it stands.
        let has_stepped = simulation.timeline.last_order > 0;
        if let Some(phase) = &simulation.fields.phase {
            let u = if has_stepped { simulation.predicted_velocity() } else { simulation.velocity().clone() };
            return self.force_of_two_fluids(simulation, phase, &u.0);
        }
        let mut force = if has_stepped { self.reaction.force(simulation) } else { [0.0; 3] };
        for patch in &self.patches {
            self.add_patch(simulation, patch, has_stepped, &mut force);
        }
        simulation.space().sum(force)
    }

    /// `∮ (p - λ(½|∇φ|² + F)) n - η (∇u + ∇uᵀ) n` as it stands, for a velocity that has no slip.
    fn force_of_two_fluids(&self, simulation: &Simulation, phase: &PhaseField, u: &[f64]) -> Point {
        let (space, material, mut force) = (simulation.space(), phase.material, [0.0; 3]);
        let viscosity = simulation.fields.density() * simulation.viscosity();
        for Patch { face, jacobians, pressure_normals, .. } in
            self.patches.iter().filter(|patch| patch.is_own)
        {
            let [nodes, pressures] = &self.samplers[face.face];
            let pressure = pressures.values(&space.element_pressure(&simulation.pressure().0, face.element));
            for (p, [normal, _]) in pressure.into_iter().zip(pressure_normals) {
                axpy(p, normal, &mut force);
            }
            let gradient =
                |field, c| nodes.gradients(&space.element_velocity(field, face.element, c), jacobians);
            let (slopes, gradients) =
                (gradient(phase.level(), 0), Vec::from_iter((0..space.dim).map(|c| gradient(u, c))));
            for (q, (&node, (_, normal))) in face.nodes.iter().zip(&face.points).enumerate() {
                let value = phase.level()[node];
                let energy =
                    material.mixing_energy() * (0.5 * dot(&slopes[q], &slopes[q]) + material.well(value));
                axpy(-energy, normal, &mut force);
                let eta = viscosity * blend(phase.fluids.contrasts()[1], value);
                for (c, gradient) in gradients.iter().enumerate() {
                    force[c] -= eta * dot(&gradient[q], normal);
                    axpy(-eta * normal[c], &gradient[q], &mut force);
                }
            }
        }
        space.sum(force)
    }

    /// Adds what the reaction leaves out on one face.
    fn add_patch(&self, simulation: &Simulation, patch: &Patch, has_reaction: bool, force: &mut Point) {
        let (space, nu, face) = (simulation.space(), simulation.viscosity(), &patch.face);
        let (dim, kind) = (space.dim, simulation.operators().constraints.kinds[face.boundary]);
        if has_reaction
            && kind.fixes_all()
            && !kind.takes_data
            && patch.lacking.iter().all(|&part| part == [0.0; 3])
        {
            return;
        }
        let ([nodes, pressures], u) = (&self.samplers[face.face], &simulation.velocity().0);
        let own = f64::from(patch.is_own);
        let pressure = pressures.values(&space.element_pressure(&simulation.pressure().0, face.element));
        for (p, [whole, lacking]) in pressure.into_iter().zip(&patch.pressure_normals) {
            (0..dim).for_each(|c| force[c] += p * if has_reaction { lacking[c] } else { own * whole[c] });
        }
        let of_component = |c| nodes.gradients(&space.element_velocity(u, face.element, c), &patch.jacobians);
        let gradients: Vec<Vec<Point>> = (0..dim).map(of_component).collect();
        for (q, (&node, (_, normal))) in face.nodes.iter().zip(&face.points).enumerate() {
            let velocity = space.vector_at(u, node);
            let inward = dot(&velocity, normal).min(0.0);
            for c in 0..dim {
                let traction = match kind.fixes(c, normal) || !has_reaction {
                    true => -nu * dot(&gradients[c][q], normal),
                    false if kind.guards_backflow => -0.5 * inward * velocity[c],
                    false => 0.0,
                };
                // `∇uᵀn - (∇·u)n` holds only derivatives along the face, and so no slope of the slip.
                let transposed: f64 =
                    (0..dim).map(|d| gradients[d][q][c] * normal[d] - gradients[d][q][d] * normal[c]).sum();
                force[c] +=
                    if has_reaction { patch.lacking[q][c] } else { own } * traction - own * nu * transposed;
            }
        }
    }
}
