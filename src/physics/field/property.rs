//! A viscosity or a diffusivity that is a function of the position, the time and the fields.
//!
//! A step takes its value at the extrapolated fields. If it depends on the field's own gradient, the flux responds to a
//! change of that with `η(1 + r)`, where `r = d ln η / d ln |E|`, and the part `rη` is explicit. Where viscosity is stiff,
//! that is stable only for `r < 1/(2ᵏ - 1)` at order k, and for `r > -1/2` at order 3. So the excess over these bounds joins
//! the implicit operator, as a tangent along the extrapolated strain `E*`. The whole tangent would be Newton's method,
//! which diverges for a shear-thinning fluid wherever the shear rate is small.

use super::describe_values;
use crate::formula::{Component, Needs, PointValues, Quantity};
use crate::kernel::{LANES, Lanes};
use crate::mesh::format_point;
use crate::operator::{NodalFields, PAIRS, PropertyModel, Variation, Viscous};
use crate::problem::Coupled;
use crate::space::Space;
use crate::time::Attempt;
use crate::{Error, Result, text};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The share of each bound on r that stays explicit.
const MARGIN: f64 = 0.75;

/// The relative change of the strain by which r is differenced.
const STRETCH: f64 = 1e-4;

/// The largest eigenvalue of the stress at unit viscosity is at most about this times `Σ 1/Δx²`.
const EIGENVALUE: f64 = 20.0;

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

    /// Writes the tangent's coefficient and the entries of `E*`, from the values η that the function has on the sample.
    fn write_tangent(
        &self,
        (order, rate): (usize, f64),
        mut sample: PointValues,
        values: &[f64],
        output: &mut [f64],
    ) {
        let (property, dim, len) = (self.property, self.fields.geometry.space.dim, values.len());
        let (coefficients, strain) = output.split_at_mut(len);
        for (k, entry) in strain.chunks_mut(len).enumerate() {
            match property.field {
                Component::Velocity(_) => {
                    let (c, d) = PAIRS[k];
                    let [a, b] = [(c, d), (d, c)]
                        .map(|(c, d)| sample.column(Component::Velocity(c as u8).derivative(d)));
                    entry.iter_mut().zip(a.iter().zip(b)).for_each(|(y, (a, b))| *y = a + b);
                }
                field => entry.copy_from_slice(sample.column(field.derivative(k))),
            }
        }
        for (quantity, column) in sample.columns_mut().filter(|&(own, _)| property.is_own_gradient(own)) {
            let factor = (1.0 + STRETCH).powi(1 + i32::from(quantity == Quantity::QCriterion));
            column.iter_mut().for_each(|value| *value *= factor);
        }
        property.fill(&sample, coefficients);

        let spacings = [0, 1, 2].map(|axis| sample.column(Quantity::InverseSpacing(axis)));
        let (above, below) = (MARGIN / f64::from((1 << order) - 1), 0.5 * MARGIN);
        let is_vector = matches!(property.field, Component::Velocity(_));
        for (k, (coefficient, &value)) in coefficients.iter_mut().zip(values).enumerate() {
            // The mass damps the shortest wave as much as a viscosity of `a/(τλ)` would.
            let eigenvalue = EIGENVALUE * spacings[..dim].iter().map(|own| own[k] * own[k]).sum::<f64>();
            let (explicit, damping) = ((*coefficient - value) / STRETCH, value + rate / eigenvalue);
            let implicit = if explicit > above * damping {
                (explicit - above * damping) / (1.0 + above)
            } else if order == 3 && explicit < -below * damping {
                ((explicit + below * damping) / (1.0 - below)).max(-0.999 * value)
            } else {
                *coefficient = 0.0;
                continue;
            };
            let count = |entry: usize| if is_vector && PAIRS[entry].0 != PAIRS[entry].1 { 2.0 } else { 1.0 };
            let square: f64 =
                strain.chunks(len).enumerate().map(|(entry, own)| count(entry) * own[k] * own[k]).sum();
            *coefficient = Some(implicit / (square * self.unit)).filter(|own| own.is_finite()).unwrap_or(0.0);
        }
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
            Some(step) => self.write_tangent(step, sample, values, tangent.as_flattened_mut()),
            None => tangent.fill([0.0; LANES]),
        }
        values.iter_mut().for_each(|value| *value *= self.unit.recip());
    }
}
