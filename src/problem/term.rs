//! The interface of an explicit term of the momentum equation, which the built-in terms and a user's share.

use super::Source;
use crate::formula::{Context, NodalScalar};
use crate::operator::{AdvectingField, Convected, NodalFields, NodalQuantities, Operators, Velocity};
use crate::{Error, Point, Result};
use std::sync::atomic::{AtomicUsize, Ordering};

/// An explicit term of the momentum equation, such as a Coriolis force or a drag.
///
/// A step evaluates it with the fields extrapolated to the new time, so it keeps the scheme's order, and multiplies it
/// by Q as it does the convection. The forces on walls take it in too. `docs/extending.md` walks through one.
///
/// ```
/// use pdrlm::{BoxMesh, Flow, PDrlm2g, Result, Settings, Simulation, Term, TermSum};
///
/// /// The linear drag `-αu`.
/// struct Drag(f64);
///
/// impl Term for Drag {
///     fn name(&self) -> &str {
///         "drag"
///     }
///
///     fn add_to(&self, sum: &mut TermSum) -> Result<()> {
///         sum.add_force(|node| node.velocity().map(|u| -self.0 * u));
///         Ok(())
///     }
/// }
///
/// let mesh = BoxMesh::unit(2, 2).periodic(&[true, true]).build()?;
/// let flow = Flow::new(0.1).initial_velocity(|_| [1.0, 0.0, 0.0]).term(Drag(0.5));
/// let mut simulation = Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(3, 0.01, 50.0))?;
/// simulation.run(1.0, &mut [])?;
/// assert!((simulation.kinetic_energy() - 0.5 * (-1f64).exp()).abs() < 1e-4);
/// # Ok::<(), pdrlm::Error>(())
/// ```
#[doc(alias("source term", "body force", "forcing"))]
pub trait Term: Send + Sync {
    /// What messages call the term.
    fn name(&self) -> &str;

    /// Adds the term. It is called in each try of a step, and may be for a force on a wall, so it must depend on nothing
    /// but what `sum` shows.
    ///
    /// All ranks call it together, and an error on one ends the step on all. The operators communicate, so every rank
    /// must make the same calls to them.
    fn add_to(&self, sum: &mut TermSum) -> Result<()>;

    /// The largest rate at which the term changes the velocity, such as the Coriolis parameter. The default is 0.
    ///
    /// An automatic step takes this into its stability limit, and into its first steps, which have no error estimate.
    fn rate(&self) -> f64 {
        0.0
    }
}

/// The fields that explicit terms read: the extrapolations of a step, or else the newest levels.
pub(crate) struct FlowState<'a> {
    pub time: f64,
    pub velocity: AdvectingField<'a>,
    /// The whole magnetic field, with any applied part `b₀`.
    pub magnetic: Option<AdvectingField<'a>>,
    /// The weak form of `(b₀·∇)b₀`. It is empty if that is zero.
    pub applied_tension: &'a [f64],
    /// The scalars in the flow's order, and any phase field after them.
    pub scalars: Vec<NodalScalar<'a>>,
    pub phase: Option<PhaseState<'a>>,
}

/// A phase field φ with its chemical potential μ.
#[derive(Clone, Copy)]
pub(crate) struct PhaseState<'a> {
    pub values: &'a [f64],
    pub potential: &'a [f64],
}

impl FlowState<'_> {
    /// The fields that formulas and closures read.
    pub fn fields(&self) -> NodalFields<'_> {
        NodalFields::new(&self.velocity.operators.geometry, self.time, self.velocity.values, &self.scalars)
    }

    /// A force or a source at each node. All ranks must ask for it.
    pub fn at_nodes<'b>(&'b self, source: Option<&'b Source>) -> impl Fn(usize) -> Point + 'b {
        let (fields, space) = (self.fields(), self.velocity.operators.space());
        let needs = source.and_then(Source::of_flow).map(|own| own.needs(space.dim, self.scalars.len()));
        let derived = needs.map(|needs| NodalQuantities::of(&fields, &needs)).unwrap_or_default();
        move |node| {
            let columns = [fields.velocity_columns(), derived.columns()];
            let context =
                Context::new(&space.points, self.time).with_scalars(&self.scalars).with_columns(&columns);
            source.map_or([0.0; 3], |source| source.at(&context, node))
        }
    }

    /// `½|b|²` at a node.
    pub fn magnetic_pressure(&self, node: usize) -> f64 {
        0.5 * NodeState { state: self, node }.magnetic().iter().map(|b| b * b).sum::<f64>()
    }

    /// Writes the convection of the vectors and of these scalars over the chosen batches, in one fused pass.
    pub fn convect(&self, scalars: &[&[f64]], output: &mut [f64], chosen: &(dyn Fn(usize) -> bool + Sync)) {
        Convected { flow: self.velocity, magnetic: self.magnetic, scalars }.apply(output, chosen);
    }
}

/// The sum of the explicit terms of the momentum equation, while each [`Term`] adds to it.
pub struct TermSum<'a> {
    pub(crate) state: &'a FlowState<'a>,
    /// The name of the term whose turn it is.
    pub(crate) name: &'a str,
    /// The weak form `N`, which stands on the left of the equation.
    pub(crate) form: &'a mut [f64],
    /// This rank's share of the energy flux `F`, the part of `N·w` that truly changes the energy. The rest is error,
    /// and moves Q.
    pub(crate) energy_flux: f64,
    /// Whether integrals over the boundary are wanted. A force on a wall has its own.
    pub(crate) with_boundary: bool,
    /// Whether the user has bounded the step, so that it cannot pass over a pulse.
    pub(crate) is_step_bounded: bool,
    /// The first thing that the term has done wrong on this rank.
    pub(crate) fault: Option<Error>,
}

/// The fields at one node, as a [`Term`] sees them.
#[derive(Clone, Copy)]
pub struct NodeState<'a> {
    state: &'a FlowState<'a>,
    node: usize,
}

impl<'a> TermSum<'a> {
    /// The time that the fields are at.
    ///
    /// An automatic step does not search a term for pulses, and could pass over one. So with a term that asks for the
    /// time, it fails unless [`StepControl::max_step`](crate::StepControl::max_step) is set.
    pub fn time(&mut self) -> f64 {
        if !self.is_step_bounded {
            self.fault.get_or_insert(Error::Input(format!(
                "the term `{}` depends on time, and an automatic step could pass over a pulse in it; set a longest step \
                 (time.max_step) that is shorter than any pulse, or take a fixed step",
                self.name
            )));
        }
        self.state.time
    }

    /// The operators, for a term that needs derivatives.
    pub fn operators(&self) -> &'a Operators {
        self.state.velocity.operators
    }

    /// A copy of the velocity, for use with the [`operators`](Self::operators).
    pub fn velocity(&self) -> Velocity {
        Velocity(self.state.velocity.values.to_vec())
    }

    /// Adds a force per mass to the right-hand side, as a function of the fields at each node.
    ///
    /// A value that is not finite fails the step, with an error that names the term and the place.
    pub fn add_force(&mut self, force: impl Fn(NodeState) -> Point + Sync) {
        self.add_nodal(&force);
    }

    /// [`add_force`](Self::add_force) for a whole field, such as one that the [`operators`](Self::operators) made.
    pub fn add_field(&mut self, force: &Velocity) {
        let (space, values) = (self.operators().space(), self.operators().velocity_values(force));
        self.add_nodal(&|at| space.vector_at(values, at.node));
    }

    /// `N -= ρM f`. All the work of `f` on the extrapolated velocity is true work, so it joins `F`.
    fn add_nodal(&mut self, force: &(dyn Fn(NodeState) -> Point + Sync)) {
        let (space, faulty) = (self.operators().space(), AtomicUsize::new(usize::MAX));
        let subtract = if space.dim == 2 { Self::subtract::<2> } else { Self::subtract::<3> };
        self.energy_flux += subtract(self, force, &faulty);
        if let Some(&point) = space.points.get(faulty.into_inner()) {
            self.fault.get_or_insert(Error::NonFiniteData {
                what: self.name.to_owned(),
                point,
                time: self.state.time,
            });
        }
    }

    /// Subtracts `ρM f` from the weak form, and returns this rank's share of `-w·ρM f`. It lowers `faulty` to the
    /// first node at which `f` is not finite.
    fn subtract<const D: usize>(
        &mut self,
        force: &(dyn Fn(NodeState) -> Point + Sync),
        faulty: &AtomicUsize,
    ) -> f64 {
        let (state, space, inertia) =
            (self.state, self.operators().space(), self.operators().viscous.inertia());
        let mut components = self.form.chunks_mut(space.nodes());
        let outputs: [_; D] = std::array::from_fn(|_| components.next().expect("the form has D components"));
        space.scalar().sweep(outputs, |block, mut pieces| {
            let mut work = 0.0;
            for (k, node) in block.entries().enumerate() {
                let at = NodeState { state, node };
                for ((piece, force), w) in pieces.iter_mut().zip(force(at)).zip(at.velocity()) {
                    piece[k] -= inertia[node] * force;
                    work -= inertia[node] * force * w;
                    if !force.is_finite() {
                        faulty.fetch_min(node, Ordering::Relaxed);
                    }
                }
            }
            [work]
        })[0]
    }
}

impl NodeState<'_> {
    /// Where the node lies.
    pub fn position(self) -> Point {
        self.state.velocity.operators.space().points[self.node]
    }

    /// The velocity. In 2D its third component is zero.
    pub fn velocity(self) -> Point {
        self.state.velocity.operators.space().vector_at(self.state.velocity.values, self.node)
    }

    /// The scalar at this place in the flow's order, with any phase field last. It is NaN if there is none.
    pub fn scalar(self, index: usize) -> f64 {
        self.state.scalars.get(index).map_or(f64::NAN, |scalar| scalar.deviations[self.node] + scalar.origin)
    }

    /// The magnetic field, which is zero if the flow has none.
    pub fn magnetic(self) -> Point {
        self.state
            .magnetic
            .map_or([0.0; 3], |field| field.operators.space().vector_at(field.values, self.node))
    }
}
