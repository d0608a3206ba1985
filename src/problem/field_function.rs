//! Closures that read the flow at a point, as the formulas of a case do.

use super::{Coupled, Data, VectorData};
use crate::Point;
use crate::formula::{Columns, Component, Context, Needs, NodalScalar, Quantity, UniformFlow};
use std::sync::Arc;

/// A function of the [`FieldValues`] at a point: a force, a source, a viscosity, a diffusivity or an output.
///
/// Gradients and the time have a cost, so a function must ask for them. Without that they read as NaN.
///
/// ```
/// use pdrlm::{BoxMesh, Condition, FieldFunction, Flow, PDrlm2g, Settings, Simulation};
///
/// // A uniform force drives a shear-thickening fluid with ν = |∂u/∂y| to u = (2/3)(½^(3/2) - |y - ½|^(3/2)).
/// let viscosity = FieldFunction::new(|at| at.shear_rate()).with_gradients();
/// let flow = Flow::new(1.0).variable_viscosity(viscosity).steady_force(|_| [1.0, 0.0, 0.0]);
/// let mesh = BoxMesh::unit(2, 2).periodic(&[true, false]).build()?;
/// let flow = flow.default_boundary(Condition::wall());
/// let mut simulation = Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(8, 0.02, 10.0))?;
/// simulation.run(3.0, &mut [])?;
/// let flow_rate = simulation.integral_of(&FieldFunction::new(|at| at.velocity()[0]), None)?;
/// assert!((flow_rate - 0.8 * 0.5f64.powf(2.5)).abs() < 1e-4);
/// # Ok::<(), pdrlm::Error>(())
/// ```
#[doc(alias("userf", "userq", "uservp", "user-defined function"))]
#[derive(Clone)]
pub struct FieldFunction<T> {
    function: Arc<dyn Fn(&FieldValues) -> T + Send + Sync>,
    has_gradients: bool,
    has_time: bool,
}

/// The fields at one point. In 2D, the third entry of each vector is zero.
pub struct FieldValues<'a> {
    context: &'a Context<'a>,
    node: usize,
    has_time: bool,
}

impl<T> FieldFunction<T> {
    /// A function of the position and of the fields' values.
    pub fn new(function: impl Fn(&FieldValues) -> T + Send + Sync + 'static) -> Self {
        Self { function: Arc::new(function), has_gradients: false, has_time: false }
    }

    /// Lets it read the gradients and the shear rate too.
    pub fn with_gradients(self) -> Self {
        Self { has_gradients: true, ..self }
    }

    /// Lets it read the time too.
    pub fn with_time(self) -> Self {
        Self { has_time: true, ..self }
    }
}

/// A value of one to three components.
pub(crate) trait Components: 'static {
    fn components(self) -> Point;
}

impl Components for f64 {
    fn components(self) -> Point {
        [self, 0.0, 0.0]
    }
}

impl Components for Point {
    fn components(self) -> Point {
        self
    }
}

impl<T> FieldFunction<T> {
    pub(crate) fn coupled(self) -> Arc<dyn Coupled>
    where
        T: Components,
    {
        Arc::new(self)
    }

    /// What it may read, if the fields have these components.
    fn quantities(&self, dim: usize, components: impl Iterator<Item = Component>) -> Vec<Quantity> {
        let axes = if self.has_gradients { 0..dim } else { 0..0 };
        let of_component =
            |own: Component| axes.clone().map(move |axis| own.derivative(axis)).chain([own.value()]);
        let shear_rate = self.has_gradients.then_some(Quantity::ShearRate);
        components.flat_map(of_component).chain(shear_rate).chain([Quantity::Spacing]).collect()
    }
}

impl<T: Components> Coupled for FieldFunction<T> {
    fn at(&self, context: &Context, node: usize) -> Point {
        (self.function)(&FieldValues { context, node, has_time: self.has_time }).components()
    }

    fn reads_flow(&self) -> bool {
        true
    }

    fn needs(&self, dim: usize, scalars: usize) -> Needs {
        let components =
            (0..dim as u8).map(Component::Velocity).chain((0..scalars as u32).map(Component::Scalar));
        Needs { position: true, may_jump: true, ..Needs::default() }
            .and(dim, self.quantities(dim, components))
    }

    fn describe(&self, message: String, value: f64) -> String {
        let lacks = [(self.has_gradients, "`with_gradients`"), (self.has_time, "`with_time`")];
        match Vec::from_iter(
            lacks.into_iter().filter_map(|(has, name)| (!has && value.is_nan()).then_some(name)),
        )[..]
        {
            [] => message,
            ref names => format!(
                "{message}; what the function has not asked for by {} reads as NaN",
                names.join(" or ")
            ),
        }
    }

    fn frozen(self: Arc<Self>, scalars: &[f64], flow: UniformFlow) -> VectorData {
        let (quantities, scalars) = (self.needs(3, scalars.len()).quantities, scalars.to_vec());
        let values = Vec::from_iter(quantities.iter().map(|&own| flow.value(own)));
        Data::new(!self.has_time, move |x, t| {
            let scalars =
                Vec::from_iter(scalars.iter().map(|&origin| NodalScalar { deviations: &[0.0], origin }));
            let columns = [Columns { quantities: &quantities, values: &values }];
            self.at(&Context::new(&[x], t).with_scalars(&scalars).with_columns(&columns), 0)
        })
    }
}

impl FieldValues<'_> {
    /// A vector, whose entries past the first are zero if the flow lacks them.
    fn vector(&self, entry: impl Fn(usize) -> Quantity) -> Point {
        match self.context.column(entry(0)) {
            Ok(_) => [0, 1, 2].map(|c| self.context.column(entry(c)).map_or(0.0, |values| values[self.node])),
            Err(absent) => [absent; 3],
        }
    }

    /// Where the point lies.
    pub fn position(&self) -> Point {
        self.context.points()[self.node]
    }

    /// The time. It needs [`FieldFunction::with_time`].
    pub fn time(&self) -> f64 {
        if self.has_time { self.context.time() } else { f64::NAN }
    }

    /// The velocity.
    pub fn velocity(&self) -> Point {
        self.vector(|c| Quantity::VELOCITY[c])
    }

    /// The scalar at this place in the flow's order, with any phase field last. It is NaN if there is none.
    pub fn scalar(&self, index: usize) -> f64 {
        self.context.scalar_at(index, self.node)
    }

    /// The gradient of each component of the velocity. It needs [`FieldFunction::with_gradients`], as the next two do.
    pub fn velocity_gradient(&self) -> [Point; 3] {
        let row = |c: u8| self.vector(|axis| Component::Velocity(c).derivative(axis));
        let has_third = self.context.column(Quantity::VELOCITY[2]).is_ok();
        [row(0), row(1), if has_third { row(2) } else { [0.0; 3] }]
    }

    /// `√(2 S:S)`, with the rate of strain S.
    pub fn shear_rate(&self) -> f64 {
        self.context.quantity_at(Quantity::ShearRate, self.node)
    }

    /// The gradient of a [`scalar`](Self::scalar).
    pub fn scalar_gradient(&self, index: usize) -> Point {
        self.vector(|axis| Component::Scalar(index as u32).derivative(axis))
    }

    /// The element's mean node spacing: the side of a square or a cube of its volume, over the degree.
    pub fn spacing(&self) -> f64 {
        self.context.quantity_at(Quantity::Spacing, self.node)
    }

    /// The pressure. Only an output may read it.
    pub fn pressure(&self) -> f64 {
        self.context.quantity_at(Component::Pressure.value(), self.node)
    }

    /// The magnetic field. Only an output may read it.
    pub fn magnetic(&self) -> Point {
        self.vector(|c| Quantity::MAGNETIC[c])
    }

    /// The unit normal out of the fluid. Only an integral over a boundary may read it.
    pub fn normal(&self) -> Point {
        self.vector(|c| Quantity::Normal(c as u8))
    }
}
