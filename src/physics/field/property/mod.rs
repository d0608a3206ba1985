//! A viscosity or a diffusivity that is a function of the position, the time and the fields.
//!
//! A step takes its value at the extrapolated fields. `stability.rs` has what that asks of the implicit operator.

mod stability;

use super::describe_values;
use crate::formula::{Component, Needs, PointValues, Quantity};
use crate::kernel::{LANES, Lanes};
use crate::mesh::format_point;
use crate::operator::{NodalFields, PropertyModel, Variation, Viscous};
use crate::problem::Coupled;
use crate::space::Space;
use crate::time::Attempt;
use crate::{Error, Result, text};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

pub(crate) struct Property {
    pub function: Arc<dyn Coupled>,
    /// What messages call it.
    pub name: String,
    /// The first component of the field that diffuses.
    field: Component,
    needs: Needs,
    /// The needs of the tangent, if the function reads the field's own gradient.
    with_tangent: Option<Needs>,
}

impl Property {
    pub(in crate::physics) fn new(
        function: &Arc<dyn Coupled>,
        name: String,
        field: Component,
        dim: usize,
        scalars: usize,
    ) -> Self {
        let needs = function.needs(dim, scalars);
        let mut this = Self { function: function.clone(), name, field, needs, with_tangent: None };
        if this.needs.quantities.iter().any(|&own| this.is_own_gradient(own)) {
            let gradient = match field {
                Component::Velocity(_) => Vec::from_iter(Quantity::velocity_gradient(dim)),
                _ => (0..dim).map(|axis| field.derivative(axis)).collect(),
            };
            let spacings = (0..dim as u8).map(Quantity::InverseSpacing);
            this.with_tangent = Some(this.needs.clone().and(dim, gradient.into_iter().chain(spacings)));
        }
        this
    }

    fn is_own_gradient(&self, quantity: Quantity) -> bool {
        match self.field {
            Component::Velocity(_) => quantity.is_of_velocity_gradient(),
            own => quantity.order() > 0 && quantity.component() == Some(own),
        }
    }

    pub(in crate::physics) fn variation(this: Option<&Self>) -> Variation {
        this.map_or(Variation::None, |own| Variation::Function { has_tangent: own.with_tangent.is_some() })
    }

    /// The values in a state, over a unit. They have no tangent.
    pub(in crate::physics) fn model<'a>(&'a self, fields: NodalFields<'a>, unit: f64) -> Model<'a> {
        Model { property: self, fields, unit, step: None, faulty: usize::MAX.into() }
    }

    /// Gives an operator the values in a state, with the tangent that a step needs. It refuses a value that is negative
    /// or not finite. `names` are the scalars'.
    pub(in crate::physics) fn update(
        &self,
        operator: &mut Viscous,
        fields: NodalFields,
        attempt: Option<&Attempt>,
        names: &[&str],
    ) -> Result<()> {
        let step = attempt.map(|attempt| (attempt.bdf.order(), attempt.rate()));
        let model = Model { step, ..self.model(fields, operator.diffusivity()) };
        operator.set_properties(&model);
        let fault = Some(model.faulty.into_inner()).filter(|&batch| batch < usize::MAX);
        fields
            .geometry
            .space
            .agree(fault.and_then(|batch| self.fault_in(fields, batch, names)).map_or(Ok(()), Err))
    }

    /// The error on the first value of a batch that is negative or not finite.
    fn fault_in(&self, fields: NodalFields, batch: usize, names: &[&str]) -> Option<Error> {
        let (space, mut work) = (&fields.geometry.space, vec![[0.0; LANES]; fields.work_size(&self.needs)]);
        let (sample, mut values) =
            (fields.on_batch(&self.needs, batch, &mut work), vec![0.0; LANES * space.element_nodes()]);
        self.fill(&sample, &mut values);
        let k = (0..values.len())
            .find(|&k| batch * LANES + k % LANES < space.elements.len() && !is_valid(values[k]))?;
        let point = space.element_points(batch * LANES + k % LANES)[k / LANES];
        let fault = if values[k].is_finite() {
            format!("negative, {},", text::number(values[k]))
        } else {
            "not finite".into()
        };
        let state = describe_values(&self.needs.quantities, names, |quantity| sample.column(quantity)[k]);
        let hint = match sample.column(Quantity::ShearRate).get(k) {
            Some(0.0) if !values[k].is_finite() => {
                "; a negative power needs a floor, as in max(shear_rate, 1e-6)"
            }
            _ if (0..names.len()).any(|k| self.function.reads(k)) => {
                "; a scalar can overshoot its range, which max() or min() guards against"
            }
            _ => "",
        };
        let (place, time) = (format_point(&point[..space.dim]), text::number(fields.time));
        Some(Error::Input(
            self.function
                .describe(format!("{} is {fault} at {place}, t = {time}{state}{hint}", self.name), values[k]),
        ))
    }

    fn fill(&self, sample: &PointValues, output: &mut [f64]) {
        sample.with_context(|context| self.function.fill(context, &mut [output]));
    }
}

fn is_valid(value: f64) -> bool {
    (0.0..f64::INFINITY).contains(&value)
}

pub(in crate::physics) struct Model<'a> {
    property: &'a Property,
    fields: NodalFields<'a>,
    unit: f64,
    /// The order and the `a/τ` of the step whose tangent is wanted.
    step: Option<(usize, f64)>,
    /// The first batch with a value that is negative or not finite.
    faulty: AtomicUsize,
}

impl Model<'_> {
    fn needs(&self) -> &Needs {
        self.property.with_tangent.as_ref().filter(|_| self.step.is_some()).unwrap_or(&self.property.needs)
    }
}

impl PropertyModel for Model<'_> {
    fn work_size(&self) -> usize {
        self.fields.work_size(self.needs())
    }

    fn viscosity(&self, space: &Space, batch: usize, output: &mut [Lanes], work: &mut [Lanes]) {
        let (values, tangent) = output.split_at_mut(space.element_nodes());
        let (sample, used) =
            (self.fields.on_batch(self.needs(), batch, work), space.elements.len() - batch * LANES);
        self.property.fill(&sample, values.as_flattened_mut());
        // An unused lane has no gradient, which the function need not allow.
        if used < LANES {
            values.iter_mut().for_each(|lanes| lanes[used..].fill(0.0));
        }
        let values = values.as_flattened_mut();
        if !values.iter().fold(true, |all, &value| all & is_valid(value)) {
            self.faulty.fetch_min(batch, Ordering::Relaxed);
        }
        match self.step.filter(|_| !tangent.is_empty()) {
            Some(step) => self.property.write_tangent(
                step,
                (space.dim, self.unit),
                sample,
                values,
                tangent.as_flattened_mut(),
            ),
            None => tangent.fill([0.0; LANES]),
        }
        values.iter_mut().for_each(|value| *value *= self.unit.recip());
    }
}
