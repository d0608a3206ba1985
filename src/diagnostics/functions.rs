//! Functions of the newest level: their values at the nodes and in single elements, and their integrals.

use super::View;
use crate::Point;
use crate::formula::{Context, Needs, NodalScalar, PointValues, Quantity};
use crate::kernel::{LANES, Lanes, dot};
use crate::mesh::{Sampler, distance, face_nodes, unit};
use crate::operator::{NodalFields, NodalQuantities, Velocity, inwards};
use crate::problem::Coupled;
use crate::space::Face;
use std::sync::Arc;

/// A function of one component that is evaluated for output, with what it reads.
#[derive(Clone)]
pub(crate) struct Output {
    pub function: Arc<dyn Coupled>,
    pub needs: Needs,
}

/// The newest level, as functions read it.
pub(crate) struct State<'a> {
    view: View<'a>,
    scalars: Vec<NodalScalar<'a>>,
    /// The velocity whose derivatives are taken, if that is not `uⁿ`.
    predicted: Option<Velocity>,
}

impl<'a> State<'a> {
    pub fn new(view: View<'a>) -> Self {
        Self { view, scalars: view.fields.state(0.0).scalars, predicted: None }
    }

    /// The state for functions with these needs on a boundary. The projection leaves a thin layer of slip there, so the
    /// velocity's derivatives are those of the prediction `û`.
    pub fn on_boundary(view: View<'a>, needs: &Needs) -> Self {
        let is_needed =
            view.timeline().has_stepped() && needs.quantities.iter().any(|own| own.is_of_velocity_gradient());
        Self {
            predicted: is_needed.then(|| view.fields.velocity().last_predicted(view.timeline())),
            ..Self::new(view)
        }
    }

    fn fields(&self) -> NodalFields<'_> {
        let (view, velocity) = (self.view, self.view.velocity().values());
        NodalFields {
            differentiated: self.predicted.as_ref().map_or(velocity, |own| &own.0),
            magnetic: view.fields.induction().map_or(&[], |own| own.whole()),
            pressure: &view.fields.pressure().0,
            ..NodalFields::new(&view.operators().geometry, view.time(), velocity, &self.scalars)
        }
    }
}

impl Output {
    pub fn new(function: Arc<dyn Coupled>, dim: usize, scalars: usize) -> Self {
        Self { needs: function.needs(dim, scalars), function }
    }

    /// The values at the nodes. What jumps between elements is averaged by mass before the function reads it.
    pub fn at_nodes(&self, view: View) -> Vec<f64> {
        let (state, space) = (State::new(view), view.space());
        let derived = NodalQuantities::of(&state.fields(), &self.needs);
        let columns = [state.fields().velocity_columns(), derived.columns()];
        let context =
            Context::new(&space.points, view.time()).with_scalars(&state.scalars).with_columns(&columns);
        let mut values = vec![0.0; space.nodes()];
        space
            .scalar()
            .update(&mut values, |block, piece| self.function.fill(&context.on_block(block), &mut [piece]));
        values
    }

    /// The integral over the domain, by the GLL rule.
    pub fn integral(&self, view: View) -> f64 {
        let (state, space) = (State::new(view), view.space());
        let (fields, needs) = (state.fields(), self.needs.clone().and(space.dim, [Quantity::Weight]));
        let sizes = [fields.work_size(&needs), space.element_nodes()];
        space.sum(space.restriction.for_batches(&mut [], sizes, |batch, [work, values], _| {
            let sample = fields.on_batch(&needs, batch, work);
            sample.with_context(|context| self.function.fill(context, &mut [values.as_flattened_mut()]));
            let used = (space.elements.len() - batch * LANES).min(LANES);
            values.iter_mut().for_each(|lanes| lanes[used..].fill(0.0));
            [dot(values.as_flattened(), sample.column(Quantity::Weight))]
        }))[0]
    }

    /// The integral over these faces of each rank, which have the GLL rule.
    pub fn surface_integral(&self, view: View, faces: &[Face]) -> f64 {
        let state = State::on_boundary(view, &self.needs);
        let mut elements = Elements::new(&state, &self.needs);
        let of_face = |face: &Face| {
            let values = elements.on_face(face).evaluate(&*self.function);
            values
                .iter()
                .zip(&face.points)
                .map(|(value, &(_, normal))| value * distance(normal, [0.0; 3]))
                .sum::<f64>()
        };
        view.space().sum([faces.iter().map(of_face).sum()])[0]
    }
}

/// Samples a state element by element. It keeps the last batch, so it is fastest on elements in their order.
pub(crate) struct Elements<'a> {
    fields: NodalFields<'a>,
    needs: &'a Needs,
    work: Vec<Lanes>,
    batch: Option<usize>,
    values: Vec<f64>,
}

/// The quantities at some points of one element.
pub(crate) struct Sampled<'a> {
    fields: NodalFields<'a>,
    quantities: &'a [Quantity],
    values: Vec<f64>,
    points: Vec<Point>,
}

impl<'a> Elements<'a> {
    pub fn new(state: &'a State, needs: &'a Needs) -> Self {
        let fields = state.fields();
        Self {
            work: vec![[0.0; LANES]; fields.work_size(needs)],
            fields,
            needs,
            batch: None,
            values: Vec::new(),
        }
    }

    /// The quantities at a sampler's points.
    pub fn sample(&mut self, element: usize, sampler: &Sampler) -> Sampled<'a> {
        let points = sampler.points(&self.fields.geometry.space.element_points(element));
        self.take(element, points, |_, nodal| sampler.values(nodal))
    }

    /// The quantities at the nodes of a face, with its normal.
    pub fn on_face(&mut self, face: &Face) -> Sampled<'a> {
        let space = &self.fields.geometry.space;
        self.take(face.element, face.points.iter().map(|&(point, _)| point).collect(), |quantity, nodal| {
            match quantity {
                Quantity::Normal(c) => {
                    face.points.iter().map(|&(_, normal)| unit(normal)[usize::from(c)]).collect()
                }
                _ => face_nodes(space.dim, space.degree + 1, face.face).map(|local| nodal[local]).collect(),
            }
        })
    }

    fn take(
        &mut self,
        element: usize,
        mut points: Vec<Point>,
        map: impl Fn(Quantity, &[f64]) -> Vec<f64>,
    ) -> Sampled<'a> {
        let (space, quantities) = (&self.fields.geometry.space, &self.needs.quantities);
        if self.batch.replace(element / LANES) != Some(element / LANES) {
            self.values = self.fields.on_batch(self.needs, element / LANES, &mut self.work).values.to_vec();
        }
        if self.needs.may_jump && self.needs.position {
            let centre = space.mesh.element_points(space.elements[element], &[0.0])[0];
            points.iter_mut().for_each(|x| *x = [0, 1, 2].map(|c| inwards(x[c], centre[c])));
        }
        let columns = quantities.iter().zip(self.values.chunks(LANES * space.element_nodes()));
        let of_lane =
            |column: &[f64]| Vec::from_iter(column[element % LANES..].iter().step_by(LANES).copied());
        let values = columns.flat_map(|(&quantity, column)| map(quantity, &of_lane(column))).collect();
        let mut sampled = Sampled { fields: self.fields, quantities, values, points };
        sampled.values().update_invariants(space.dim);
        sampled
    }
}

impl Sampled<'_> {
    pub fn values(&mut self) -> PointValues<'_> {
        let Self { fields, quantities, values, points } = self;
        PointValues { quantities, values, points, time: fields.time, scalars: fields.scalars.len() }
    }

    pub fn evaluate(&mut self, function: &dyn Coupled) -> Vec<f64> {
        let mut output = vec![0.0; self.points.len()];
        self.values().with_context(|context| function.fill(context, &mut [&mut output]));
        output
    }
}
