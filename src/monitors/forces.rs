//! The force and the torque of the fluid on a boundary, from the residual of the momentum equation at its nodes.
//!
//! `docs/method.md` has the formula. A derivative of `uⁿ` across the wall would not do: the projection leaves
//! a layer of slip there, whose slope grows as the cells get thinner.

use super::rigid_motions::{Motions, Shares, fixed_part, motions, shares};
use crate::diagnostics::functions::{Elements, State};
use crate::diagnostics::walls::{needs_of_properties, viscosities};
use crate::kernel::plain::tensor;
use crate::kernel::{axpy, dot};
use crate::mesh::{Jacobian, Sampler, cross, distance};
use crate::physics::{Field, PhaseField, Reaction};
use crate::space::Face;
use crate::{Condition, Point, Result, Simulation};
use std::collections::{BTreeSet, HashMap};

/// A named boundary of a simulation's mesh, prepared for measuring the force and the torque on it.
///
/// ```
/// use pdrlm::{BoxMesh, Exact, Flow, PDrlm2g, Settings, Simulation, Surface};
///
/// let couette = Exact::new(|[_, y, _], _| [y, 0.0, 0.0], |_, _| 0.0);
/// let mesh = BoxMesh::unit(2, 2).periodic(&[true, false]).build()?;
/// let flow = Flow::from_exact(0.1, &couette);
/// let mut simulation = Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(3, 0.01, 50.0))?;
/// simulation.step()?;
///
/// // Couette flow drags the wall at rest along with the stress ν du/dy.
/// let [drag, lift, _] = Surface::new(&simulation, "ymin")?.force(&simulation);
/// assert!((drag - 0.1).abs() < 1e-8 && lift.abs() < 1e-8);
/// # Ok::<(), pdrlm::Error>(())
/// ```
#[doc(alias("drag", "lift", "traction", "wall shear stress"))]
pub struct Surface(Surfaces);

/// Any number of surfaces, which share the work that does not depend on each.
pub(crate) struct Surfaces {
    /// The residual of the momentum equation on the surfaces. A two-phase flow has none, and integrates its stress directly.
    reaction: Option<Reaction>,
    /// For each face of an element, from the velocity's and the pressure's nodes to the same rules on the face.
    samplers: Vec<[Sampler; 2]>,
    /// The test functions of each surface's reaction, and its patches.
    parts: Vec<(Shares, Vec<Patch>)>,
    /// The point that the rotations are about.
    centre: Point,
}

/// A face of the surface, or one that shares nodes with it.
struct Patch {
    face: Face,
    jacobians: Vec<Jacobian>,
    /// At each node, the rigid motions if the face belongs to the surface, and else zeros.
    surface_motions: Vec<Motions>,
    /// The rigid motions less the reaction's test functions. On a neighbouring face that is minus the test functions, and
    /// takes that face's part out of the reaction.
    remainder: Vec<Motions>,
    /// At each point of the pressure's rule, the work of a unit pressure on `surface_motions` and on `remainder`.
    pressure_weights: Vec<[Loads; 2]>,
}

impl Patch {
    fn is_on_surface(&self) -> bool {
        self.surface_motions[0] != NO_MOTION
    }
}

/// The force, and then the torque about the centre.
type Loads = [f64; 6];

const NO_MOTION: Motions = [[0.0; 3]; 6];

/// Adds the work of a force on each motion.
fn add_work(force: Point, motions: &Motions, loads: &mut Loads) {
    loads.iter_mut().zip(motions).for_each(|(load, motion)| *load += dot(&force, motion));
}

/// Whether the condition of an opening says what its pressure is.
fn has_given_pressure(condition: &Condition) -> bool {
    condition.kind.is_open() && !condition.is_hydrostatic
}

impl Surface {
    /// Finds the boundary with this name.
    pub fn new(simulation: &Simulation, name: &str) -> Result<Self> {
        Ok(Self(Surfaces::new(simulation, &[&simulation.space().mesh.find_boundaries(name)?])))
    }

    /// The force that the fluid exerts, `∮ p n - ν (∇u + ∇uᵀ) n`, where `n` points out of the fluid.
    ///
    /// The viscosity is the local one. With a phase field, each interface that meets the surface pulls on it too. The
    /// simulation must be the one that the surface was made from.
    pub fn force(&self, simulation: &Simulation) -> Point {
        self.0.measure(simulation, [None])[0]
    }

    /// The torque of that force about a point. In 2D, only its third component is not zero.
    pub fn torque(&self, simulation: &Simulation, about: Point) -> Point {
        self.0.measure(simulation, [Some(about)])[0]
    }
}

impl Surfaces {
    /// Each surface is a list of boundaries, ascending.
    pub fn new(simulation: &Simulation, surfaces: &[&[usize]]) -> Self {
        let (operators, space, [low, high]) =
            (simulation.operators(), simulation.space(), simulation.space().bounds());
        let (dim, centre) = (space.dim, [0, 1, 2].map(|c| 0.5 * (low[c] + high[c])));
        if surfaces.is_empty() {
            return Self { reaction: None, samplers: Vec::new(), parts: Vec::new(), centre };
        }
        let onto = |face| {
            [&space.lobatto, &space.gauss].map(|rule| Sampler::on_face(dim, &rule.nodes, &rule.nodes, face))
        };
        let samplers: Vec<_> = (0..2 * dim).map(onto).collect();
        // The pressure acts on a face as it does in `Dᵀp`.
        let moments = operators.geometry.flux_moments();
        let patch = |(face, of_flux): &(Face, Face), chosen: &[usize], shares: &Shares| {
            let is_on_surface = chosen.binary_search(&face.boundary).is_ok();
            let is_given =
                has_given_pressure(&simulation.fields().velocity().unknown().conditions()[face.boundary]);
            let surface_motions = Vec::from_iter(
                face.points
                    .iter()
                    .map(|&(x, _)| if is_on_surface { motions(dim, centre, x) } else { NO_MOTION }),
            );
            let remainder_at = |(&node, whole): (&usize, &Motions)| {
                std::array::from_fn(|k| {
                    let mut rest = whole[k];
                    axpy(-1.0, &shares.get(&node).unwrap_or(&NO_MOTION)[k], &mut rest);
                    if dot(&rest, &rest) > 1e-28 * dot(&whole[k], &whole[k]) { rest } else { [0.0; 3] }
                })
            };
            let remainder: Vec<Motions> = face.nodes.iter().zip(&surface_motions).map(remainder_at).collect();
            (is_on_surface || remainder.iter().any(|part| *part != NO_MOTION)).then(|| {
                let mut pressure_weights = vec![[[0.0; 6]; 2]; space.gauss.len().pow(dim as u32 - 1)];
                // An opening has the pressure of its condition, and not that of the fluid.
                for (part, k) in
                    (0..2 - usize::from(is_given)).flat_map(|part| (0..6).map(move |k| (part, k)))
                {
                    let terms = [&surface_motions, &remainder][part].iter().zip(&of_flux.points);
                    let fluxes = Vec::from_iter(terms.map(|(motions, (_, normal))| dot(normal, &motions[k])));
                    for (weights, moment) in
                        pressure_weights.iter_mut().zip(tensor(&vec![&moments; dim - 1], &fluxes))
                    {
                        weights[part][k] = moment;
                    }
                }
                let jacobians = samplers[face.face][0].jacobians(&space.element_points(face.element));
                Patch { face: face.clone(), jacobians, surface_motions, remainder, pressure_weights }
            })
        };
        let faces =
            Vec::from_iter(space.face_rules(&space.lobatto, |_| true).zip(space.flux_faces(|_| true)));
        let mut faces_at = HashMap::<usize, Vec<usize>>::new();
        for (k, (face, _)) in faces.iter().enumerate() {
            face.nodes.iter().for_each(|&node| faces_at.entry(node).or_default().push(k));
        }
        let part = |(shares, chosen): (Shares, &&[usize])| {
            let nodes = chosen.iter().flat_map(|&boundary| space.boundary_nodes(boundary));
            let near = BTreeSet::from_iter(nodes.filter_map(|own| faces_at.get(&own.node)).flatten());
            let patches = near.into_iter().filter_map(|&k| patch(&faces[k], chosen, &shares)).collect();
            (shares, patches)
        };
        let parts: Vec<_> = shares(operators, surfaces, centre).into_iter().zip(surfaces).map(part).collect();
        let nodes = parts.iter().flat_map(|(shares, _)| shares.keys().copied());
        let reaction = simulation.fields().phase().is_none().then(|| Reaction::new(operators, nodes));
        Self { reaction, samplers, parts, centre }
    }

    /// The area of each surface.
    pub fn areas(&self, simulation: &Simulation) -> Vec<f64> {
        let area = |(_, patches): &(Shares, Vec<Patch>)| {
            let points =
                patches.iter().filter(|patch| patch.is_on_surface()).flat_map(|patch| &patch.face.points);
            points.map(|&(_, normal)| distance(normal, [0.0; 3])).sum::<f64>()
        };
        let mut areas = Vec::from_iter(self.parts.iter().map(area));
        simulation.space().sum_all(&mut areas);
        areas
    }

    /// For each surface, the torque about its point, or the force if it has none.
    pub fn measure(
        &self,
        simulation: &Simulation,
        points: impl IntoIterator<Item = Option<Point>>,
    ) -> Vec<Point> {
        if self.parts.is_empty() {
            return Vec::new();
        }
        let (space, mut loads) = (simulation.space(), self.local_loads(simulation));
        space.sum_all(loads.as_flattened_mut());
        let load = |([x, y, z, torque @ ..], about): (Loads, Option<Point>)| {
            let Some(about) = about else { return [x, y, z] };
            let arm = [0, 1, 2].map(|c| if c < space.dim { self.centre[c] - about[c] } else { 0.0 });
            let shift = cross(arm, [x, y, z]);
            [0, 1, 2].map(|c| torque[c] + shift[c])
        };
        loads.into_iter().zip(points).map(load).collect()
    }

    /// This rank's share of the loads on each surface.
    fn local_loads(&self, simulation: &Simulation) -> Vec<Loads> {
        // The initial data obey no equation, so their stress is integrated directly.
        let (space, has_stepped) = (simulation.space(), simulation.timeline().has_stepped());
        let two_fluids = simulation.fields().phase().map(|phase| {
            (phase, if has_stepped { simulation.predicted_velocity() } else { simulation.velocity().clone() })
        });
        let reaction = self.reaction.as_ref().filter(|_| has_stepped);
        let residual = reaction.map(|own| simulation.fields().momentum_residual(own, simulation.timeline()));
        let needs = needs_of_properties(simulation.fields());
        let state = (two_fluids.is_some() || simulation.operators().viscous.is_function())
            .then(|| State::on_boundary(simulation.view(), &needs));
        let mut elements = state.as_ref().map(|state| Elements::new(state, &needs));
        let of_surface = |(shares, patches): &(Shares, Vec<Patch>)| {
            let mut loads = [0.0; 6];
            match &residual {
                Some(Ok(residual)) => shares.range(..space.velocity.owned).for_each(|(&node, motions)| {
                    add_work(space.vector_at(residual, node).map(|part| -part), motions, &mut loads)
                }),
                // Only a user's term can fail, and the next step then says how.
                Some(Err(_)) => return [f64::NAN; 6],
                None => {}
            }
            for patch in patches {
                let varying = elements
                    .as_mut()
                    .map(|own| viscosities(simulation.fields(), &mut own.on_face(&patch.face)));
                let viscosity =
                    |q: usize| varying.as_ref().map_or(simulation.viscosity(), |values| values[q]);
                match &two_fluids {
                    Some((phase, u)) if patch.is_on_surface() => {
                        self.add_two_fluids(simulation, patch, (phase, &u.0), viscosity, &mut loads)
                    }
                    Some(_) => {}
                    None => self.add_patch(simulation, patch, has_stepped, viscosity, &mut loads),
                }
            }
            loads
        };
        self.parts.iter().map(of_surface).collect()
    }

    /// Adds the work of the pressure on the rigid motions, or with a reaction on their remainder.
    fn add_pressure(&self, simulation: &Simulation, patch: &Patch, has_reaction: bool, loads: &mut Loads) {
        let nodal = simulation.space().element_pressure(&simulation.pressure().0, patch.face.element);
        for (p, weights) in
            self.samplers[patch.face.face][1].values(&nodal).into_iter().zip(&patch.pressure_weights)
        {
            axpy(p, &weights[usize::from(has_reaction)], loads);
        }
    }

    /// The gradient of each component of a field, at each node of a face.
    fn gradients(&self, simulation: &Simulation, patch: &Patch, field: &[f64]) -> Vec<[Point; 3]> {
        let (space, Patch { face, jacobians, .. }) = (simulation.space(), patch);
        let mut gradients = vec![[[0.0; 3]; 3]; face.nodes.len()];
        for c in 0..field.len() / space.nodes() {
            let of_component = self.samplers[face.face][0]
                .gradients(&space.element_velocity(field, face.element, c), jacobians);
            gradients.iter_mut().zip(of_component).for_each(|(rows, row)| rows[c] = row);
        }
        gradients
    }

    /// Adds `(p - λ(½|∇φ|² + F)) n - η (∇u + ∇uᵀ) n` by direct integration, for a velocity that has no slip.
    fn add_two_fluids(
        &self,
        simulation: &Simulation,
        patch: &Patch,
        (phase, u): (&PhaseField, &[f64]),
        viscosity: impl Fn(usize) -> f64,
        loads: &mut Loads,
    ) {
        let material = phase.material();
        self.add_pressure(simulation, patch, false, loads);
        let [phase_gradients, gradients] =
            [phase.unknown().values(), u].map(|field| self.gradients(simulation, patch, field));
        for (q, (&node, &(_, normal))) in patch.face.nodes.iter().zip(&patch.face.points).enumerate() {
            let (value, slope, gradient) =
                (phase.unknown().values()[node], phase_gradients[q][0], gradients[q]);
            let energy = material.mixing_energy() * (0.5 * dot(&slope, &slope) + material.well(value));
            let eta = viscosity(q);
            let strain =
                |c: usize| (0..3).map(|d| (gradient[c][d] + gradient[d][c]) * normal[d]).sum::<f64>();
            add_work(
                [0, 1, 2].map(|c| -energy * normal[c] - eta * strain(c)),
                &patch.surface_motions[q],
                loads,
            );
        }
    }

    /// Adds what the reaction leaves out on one face.
    fn add_patch(
        &self,
        simulation: &Simulation,
        patch: &Patch,
        has_reaction: bool,
        viscosity: impl Fn(usize) -> f64,
        loads: &mut Loads,
    ) {
        let (space, face) = (simulation.space(), &patch.face);
        let condition = &simulation.fields().velocity().unknown().conditions()[face.boundary];
        let (kind, u) = (condition.kind, &simulation.velocity().0);
        if has_reaction
            && kind.fixes_all()
            && !kind.takes_data
            && patch.remainder.iter().all(|part| *part == NO_MOTION)
        {
            return;
        }
        self.add_pressure(simulation, patch, has_reaction, loads);
        for (q, gradient) in self.gradients(simulation, patch, u).into_iter().enumerate() {
            let (node, normal, nu) = (face.nodes[q], face.points[q].1, viscosity(q));
            let mut traction = gradient.map(|row| -nu * dot(&row, &normal));
            // `∇uᵀn - (∇·u)n` holds only derivatives along the face, and so no slope of the slip.
            let term = |c: usize, d: usize| gradient[d][c] * normal[d] - gradient[d][d] * normal[c];
            let mut transposed = [0, 1, 2].map(|c| -nu * (0..3).map(|d| term(c, d)).sum::<f64>());
            // With a viscosity that is a field, the reaction and the natural conditions have the whole stress.
            if simulation.operators().viscous.is_function() {
                axpy(1.0, &std::mem::take(&mut transposed), &mut traction);
            }
            if has_reaction && has_given_pressure(condition) {
                let velocity = space.vector_at(u, node);
                let inward = f64::from(kind.guards_backflow) * dot(&velocity, &normal).min(0.0);
                let given = condition
                    .pressure
                    .as_ref()
                    .map_or(0.0, |data| data.at(space.points[node], simulation.time())[0]);
                // A static pressure leaves out the viscous stress, which an outflow's includes.
                let viscous = f64::from(kind.fixes_tangents);
                traction =
                    [0, 1, 2].map(|c| given * normal[c] - 0.5 * inward * velocity[c] + viscous * traction[c]);
            } else if has_reaction && kind.is_partial() && !kind.is_open() {
                // Along the wall, the two parts of the stress cancel.
                axpy(1.0, &transposed, &mut traction);
                traction = fixed_part(kind, normal, traction);
                axpy(-1.0, &transposed, &mut traction);
            }
            add_work(
                traction,
                if has_reaction { &patch.remainder[q] } else { &patch.surface_motions[q] },
                loads,
            );
            add_work(transposed, &patch.surface_motions[q], loads);
        }
    }
}
