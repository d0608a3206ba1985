//! What a field file shows, element by element. VTK places a cell's nodes evenly, so the fields are evaluated there.

use crate::basis::equispaced;
use crate::diagnostics::functions::{Elements, Output, State};
use crate::diagnostics::{View, curl};
use crate::kernel::dot;
use crate::mesh::Sampler;
use crate::physics::Named;
use crate::space::Space;
use std::cell::RefCell;

/// From an element to each component at its points. A component that is empty or missing is zero.
type Components<'a> = Box<dyn Fn(usize) -> Vec<Vec<f64>> + 'a>;

pub(crate) struct PointArray<'a> {
    pub name: String,
    pub width: usize,
    pub components: Components<'a>,
}

impl<'a> PointArray<'a> {
    /// VTK's vectors have three components, in 2D too.
    pub fn of_field(space: &'a Space, field: Named<'a>) -> Self {
        let (label, even) = (field.label, equispaced(space.degree + 1));
        let sampler = Sampler::new(space.dim, space.reference(label.nodes), &even);
        let components =
            move |e| (0..label.components).map(|c| sampler.values(&field.on_element(space, e, c))).collect();
        Self {
            name: label.name.clone(),
            width: if label.components == space.dim { 3 } else { label.components },
            components: Box::new(components),
        }
    }

    pub fn of_curl(space: &'a Space, name: &str, vector: &'a [f64]) -> Self {
        let sampler = space.sampler(&equispaced(space.degree + 1));
        let components = move |e| {
            let curl = curl::on_element(space, &sampler, vector, e);
            (0..3).map(|c| curl.iter().map(|(vector, _)| vector[c]).collect()).collect()
        };
        Self { name: name.into(), width: 3, components: Box::new(components) }
    }

    /// A function of the fields, which is evaluated at the points themselves.
    pub fn of_output(space: &Space, state: &'a State, name: &str, output: &'a Output) -> Self {
        let sampler = space.sampler(&equispaced(space.degree + 1));
        let elements = RefCell::new(Elements::new(state, &output.needs));
        let components = move |e| vec![elements.borrow_mut().sample(e, &sampler).evaluate(&*output.function)];
        Self { name: name.into(), width: 1, components: Box::new(components) }
    }

    /// A symmetric tensor, from one entry on one element's nodes. VTK lists xx, yy, zz, xy, yz and xz.
    pub fn of_tensor(
        space: &'a Space,
        name: &str,
        entry: impl Fn(usize, [usize; 2]) -> Vec<f64> + 'a,
    ) -> Self {
        let sampler = space.sampler(&equispaced(space.degree + 1));
        let components = move |e| {
            let of_pair = |pair: [usize; 2]| {
                if pair[1] < space.dim { sampler.values(&entry(e, pair)) } else { Vec::new() }
            };
            [[0, 0], [1, 1], [2, 2], [0, 1], [1, 2], [0, 2]].map(of_pair).into()
        };
        Self { name: name.into(), width: 6, components: Box::new(components) }
    }

    /// Each element's mean of `|∇·u|`, over the domain's mean of `|∇u|`.
    pub fn of_underresolution(view: View<'a>) -> Self {
        let (space, rule) = (view.space(), &view.space().lobatto);
        let (sampler, weights) = (space.sampler(&rule.nodes), rule.tensor_weights(space.dim));
        let scale = space.volume / view.fields.gradient_norms().gradient.max(1e-150);
        let components = move |e| {
            let (gradients, jacobians) = curl::gradients(space, &sampler, view.velocity().values(), e);
            let volumes = Vec::from_iter(
                weights.iter().zip(jacobians).map(|(weight, jacobian)| weight * jacobian.determinant),
            );
            let divergence = |q: usize| (0..space.dim).map(|c| gradients[c][q][c]).sum::<f64>().abs();
            let mean = dot(&volumes, &Vec::from_iter((0..volumes.len()).map(divergence)))
                / volumes.iter().sum::<f64>();
            vec![vec![scale * mean; volumes.len()]]
        };
        Self { name: "underresolution".into(), width: 1, components: Box::new(components) }
    }
}
