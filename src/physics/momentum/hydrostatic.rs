//! The hydrostatic pressure on openings: that of a reservoir at rest, in which they all lie.
//!
//! Along the openings, its gradient is the nearest to the weight `ρf` of the fluid that is there, and the magnetic
//! pressure `½|b|²` is added. `reservoir.rs` finds the differences between openings that do not touch. Like a given
//! pressure, it is lifted into the domain, so that its changes add no splitting error.

use super::reservoir::Reservoir;
use crate::formula::{Context, NodalScalar};
use crate::kernel::{dot, zeros};
use crate::operator::Operators;
use crate::physics::field::Projector;
use crate::problem::{FlowState, Fluids, Problem, Source, VectorData};
use crate::solver::SurfacePoisson;
use crate::space::Space;
use crate::{Point, Result};

/// The force on the fluid, per volume and over the mean density.
#[derive(Clone)]
pub(crate) struct Weight {
    force: Option<Source>,
    fluids: Fluids,
}

impl Weight {
    pub(super) fn new(problem: &Problem) -> Self {
        Self { force: problem.flow.force.clone(), fluids: problem.flow.fluids() }
    }

    /// Whether it changes with time while the scalars stay as they are.
    pub(super) fn depends_on_time(&self, scalars: usize) -> bool {
        self.force.as_ref().is_some_and(|force| !force.frozen(&vec![1.0; scalars]).steady)
    }

    fn depends_on_fields(&self) -> bool {
        self.force
            .as_ref()
            .is_some_and(|force| matches!(force, Source::Coupled(_)) || self.fluids.density_contrast() != 0.0)
    }

    /// The weight at each node in a state. All ranks must ask for it.
    pub(super) fn in_state<'a>(&'a self, state: &'a FlowState) -> impl Fn(usize) -> Point + 'a {
        self.of_force(state.velocity.operators.space(), &state.scalars, state.at_nodes(self.force.as_ref()))
    }

    /// The weight at each node of a fluid at rest, with these scalars.
    pub(super) fn at_rest<'a>(
        &'a self,
        space: &'a Space,
        time: f64,
        scalars: &'a [NodalScalar],
    ) -> impl Fn(usize) -> Point + 'a {
        let context = Context::new(&space.points, time).with_scalars(scalars).at_rest();
        self.of_force(space, scalars, move |node| {
            self.force.as_ref().map_or([0.0; 3], |force| force.at(&context, node))
        })
    }

    /// `ρ` times a force, for these scalars, of which any phase field is the last. A value that is not finite counts
    /// as zero, since the evaluation of the force itself reports it.
    fn of_force<'a>(
        &'a self,
        space: &'a Space,
        scalars: &'a [NodalScalar],
        force: impl Fn(usize) -> Point + 'a,
    ) -> impl Fn(usize) -> Point + 'a {
        let context = Context::new(&space.points, 0.0).with_scalars(scalars);
        move |node| {
            let force = force(node);
            let density = match self.fluids.density_contrast() {
                0.0 => 1.0,
                _ => self.fluids.relative_density(context.scalar_at(scalars.len() - 1, node)),
            };
            [0, 1, 2].map(|c| if c < space.dim && force[c].is_finite() { density * force[c] } else { 0.0 })
        }
    }
}

/// The Poisson problem on all open boundaries of a velocity.
pub(crate) fn open_surface(operators: &Operators) -> Result<SurfacePoisson> {
    SurfacePoisson::new(
        operators.space(),
        &operators.space().mesh.boundaries_where(|boundary| operators.constraints.kinds[boundary].is_open()),
        &|_| false,
    )
}

/// `output = -∮ p ṽ·n` over the chosen boundaries.
pub(super) fn set_traction(
    operators: &Operators,
    pressure: &[f64],
    chosen: &(dyn Fn(usize) -> bool + Sync),
    output: &mut [f64],
) {
    operators.space().velocity.clear(output);
    let add = |output: &mut [f64]| operators.transport_boundary.add_pressure(pressure, chosen, output);
    operators.space().add_contributions(output, add);
}

pub(super) struct Hydrostatic {
    weight: Weight,
    is_hydrostatic: Vec<bool>,
    surface: SurfacePoisson,
    /// The region of each part of the surface.
    regions: Vec<usize>,
    /// The nodes of this rank over which each region's pressure has a mean of zero, with their shares of the area.
    reference: Vec<(usize, f64)>,
    reservoir: Option<Reservoir>,
    /// The magnetic pressure that the step leaves out.
    of_applied_field: Option<VectorData>,
    /// Whether `values` can change once they are found, whether they have been found, and whether `load` is theirs.
    varies: bool,
    is_weighed: bool,
    is_lifted: bool,
    /// The pressure at the velocity's nodes on the openings, over the mean density.
    values: Vec<f64>,
    /// Its harmonic extension `P`, and the weak form of the force `-∇P`.
    pressure: Vec<f64>,
    load: Vec<f64>,
}

impl Hydrostatic {
    pub fn new(
        projector: &mut Projector,
        problem: &Problem,
        of_applied_field: Option<VectorData>,
    ) -> Result<Self> {
        let (operators, space, weight) =
            (projector.operators, projector.operators.space(), Weight::new(problem));
        let (surface, is_hydrostatic) = (
            open_surface(operators)?,
            Vec::from_iter(problem.conditions.iter().map(|own| own.is_hydrostatic)),
        );
        let faces =
            Vec::from_iter(space.face_rules(&space.lobatto, |b| problem.conditions[b].kind.is_open()));
        let mut regions = vec![0.0; surface.is_floating.len()];
        for face in &faces {
            regions[surface.parts[surface.rows[&face.nodes[0]]]] = space.region(face.element) as f64;
        }
        let regions = Vec::from_iter(regions.into_iter().map(|region| space.max(region) as usize));

        // The level is that of a region's other openings, if it has any.
        let with_others = space.regions.beside(
            &space.mesh,
            &space.mesh.boundaries_where(|b| problem.conditions[b].kind.is_open() && !is_hydrostatic[b]),
        );
        let (mut reference, mut areas) = (Vec::new(), vec![0.0; space.regions.count()]);
        for face in faces
            .iter()
            .filter(|face| is_hydrostatic[face.boundary] != with_others.contains(&space.region(face.element)))
        {
            for (&node, (_, normal)) in face.nodes.iter().zip(&face.points) {
                reference.push((node, dot(normal, normal).sqrt()));
                areas[space.region(face.element)] += dot(normal, normal).sqrt();
            }
        }
        space.sum_all(&mut areas);
        reference
            .iter_mut()
            .for_each(|(node, area)| *area /= areas[regions[surface.parts[surface.rows[node]]]]);

        let reservoir = Reservoir::new(projector, problem, &surface, &regions)?;
        let scalars = problem.flow.scalar_count();
        Ok(Self {
            varies: weight.depends_on_fields()
                || weight.depends_on_time(scalars)
                || problem.flow.magnetic.is_some(),
            weight,
            is_hydrostatic,
            surface,
            regions,
            reference,
            reservoir,
            of_applied_field,
            is_weighed: false,
            is_lifted: false,
            values: vec![0.0; space.nodes()],
            pressure: vec![0.0; space.pressure.len()],
            load: zeros(space.velocity.len()),
        })
    }

    pub fn pressure(&self) -> &[f64] {
        &self.pressure
    }

    pub fn load(&self) -> &[f64] {
        &self.load
    }

    /// Finds the pressure on the openings for this state.
    pub fn weigh(&mut self, state: &FlowState) {
        if std::mem::replace(&mut self.is_weighed, true) && !self.varies {
            return;
        }
        let (operators, space) = (state.velocity.operators, state.velocity.operators.space());
        let Self { weight, surface, regions, values, load, .. } = self;
        let levels = self
            .reservoir
            .as_mut()
            .map(|reservoir| reservoir.levels(operators, weight, surface, state.time, values, load));
        let profile = surface.potential(space, weight.in_state(state));
        for (&node, &row) in &surface.rows {
            values[node] = profile[row]
                + levels.map_or(0.0, |levels| levels[surface.parts[row]])
                + state.magnetic_pressure(node);
        }
        let (region, mut means) =
            (|node: &usize| regions[surface.parts[surface.rows[node]]], vec![0.0; space.regions.count()]);
        self.reference.iter().for_each(|(node, share)| means[region(node)] += share * values[*node]);
        space.sum_all(&mut means);
        for node in surface.rows.keys() {
            let left_out =
                self.of_applied_field.as_ref().map_or(0.0, |data| data.at(space.points[*node], 0.0)[0]);
            values[*node] -= means[region(node)] + left_out;
        }
        self.is_lifted = false;
    }

    /// Extends the pressure that was last found into the domain.
    pub fn lift(&mut self, projector: &mut Projector) -> Result<()> {
        if !self.is_lifted {
            set_traction(
                projector.operators,
                &self.values,
                &|boundary| self.is_hydrostatic[boundary],
                &mut self.load,
            );
            projector.balance_load(&self.load, &mut self.pressure)?;
            projector.operators.geometry.add_divergence_transpose(&self.pressure, &mut self.load);
            self.is_lifted = true;
        }
        Ok(())
    }
}
