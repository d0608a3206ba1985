//! The stability of a step that takes a viscosity or a diffusivity η from the extrapolated fields.
//!
//! If η depends on the field's own gradient, the flux responds to a change of that with `η(1 + r)`, where
//! `r = d ln η / d ln |E|`, and the part `rη` is explicit. Where diffusion is stiff, that is stable only for `r < 1/(2ᵏ - 1)`
//! at order k. So the excess over this bound joins the implicit operator, as a tangent along the extrapolated strain `E*`.
//!
//! Third order also needs `r > -1/2`. A negative tangent does not mend that: as in Newton's method, it diverges wherever the
//! shear rate is small.

use super::Property;
use crate::formula::{Component, PointValues, Quantity};
use crate::kernel::LANES;
use crate::operator::{NodalFields, PAIRS};

/// The share of the bound on r that stays explicit.
const MARGIN: f64 = 0.75;

/// The relative change of the strain by which r is differenced.
const STRETCH: f64 = 1e-4;

/// The largest eigenvalue of the stress at unit viscosity is at most about this times `Σ 1/Δx²`.
const EIGENVALUE: f64 = 20.0;

/// The rotational term takes an element's least viscosity. Up to this contrast in an element, that damps the extrapolated
/// pressure of third order.
const CONTRAST: f64 = 30.0;

/// The diffusivity that damps the shortest wave at a point as much as the mass does, in a step with this `a/τ`.
fn of_mass<'a>(sample: &'a PointValues, dim: usize, rate: f64) -> impl Fn(usize) -> f64 + 'a {
    let inverse = [0, 1, 2].map(|axis| sample.column(Quantity::InverseSpacing(axis)));
    move |k| rate / (EIGENVALUE * inverse[..dim].iter().map(|own| own[k] * own[k]).sum::<f64>())
}

impl Property {
    /// Writes `rη`, from the values η on a sample, whose gradients it changes.
    fn write_response(&self, sample: &mut PointValues, values: &[f64], output: &mut [f64]) {
        for (quantity, column) in sample.columns_mut().filter(|&(own, _)| self.is_own_gradient(own)) {
            let factor = (1.0 + STRETCH).powi(1 + i32::from(quantity == Quantity::QCriterion));
            column.iter_mut().for_each(|value| *value *= factor);
        }
        self.fill(sample, output);
        output.iter_mut().zip(values).for_each(|(y, value)| *y = (*y - value) * STRETCH.recip());
    }

    /// Writes the tangent's coefficient over a unit, and the entries of `E*`, for a step of this order and `a/τ`.
    pub(super) fn write_tangent(
        &self,
        (order, rate): (usize, f64),
        (dim, unit): (usize, f64),
        mut sample: PointValues,
        values: &[f64],
        output: &mut [f64],
    ) {
        let (len, is_vector) = (values.len(), matches!(self.field, Component::Velocity(_)));
        let (coefficients, strain) = output.split_at_mut(len);
        for (k, entry) in strain.chunks_mut(len).enumerate() {
            if is_vector {
                let (c, d) = PAIRS[k];
                let [a, b] =
                    [(c, d), (d, c)].map(|(c, d)| sample.column(Component::Velocity(c as u8).derivative(d)));
                entry.iter_mut().zip(a.iter().zip(b)).for_each(|(y, (a, b))| *y = a + b);
            } else {
                entry.copy_from_slice(sample.column(self.field.derivative(k)));
            }
        }
        self.write_response(&mut sample, values, coefficients);

        let (bound, of_mass) = (MARGIN / f64::from((1 << order) - 1), of_mass(&sample, dim, rate));
        let count = |entry: usize| if is_vector && PAIRS[entry].0 != PAIRS[entry].1 { 2.0 } else { 1.0 };
        for (k, (coefficient, &value)) in coefficients.iter_mut().zip(values).enumerate() {
            let excess = std::mem::take(coefficient) - bound * (value + of_mass(k));
            if excess > 0.0 {
                let square: f64 =
                    strain.chunks(len).enumerate().map(|(entry, own)| count(entry) * own[k] * own[k]).sum();
                *coefficient = Some(excess / ((1.0 + bound) * square * unit))
                    .filter(|own| own.is_finite())
                    .unwrap_or(0.0);
            }
        }
    }

    /// Why a step of third order with this `a/τ` can be unstable in a state, if it can.
    pub(crate) fn third_order_limit(&self, fields: NodalFields, rate: f64) -> Option<String> {
        let (space, dim) = (&fields.geometry.space, fields.geometry.space.dim);
        let needs = self.needs.clone().and(dim, (0..dim as u8).map(Quantity::InverseSpacing));
        let sizes = [fields.work_size(&needs), space.element_nodes(), space.element_nodes()];
        let [thinning, uneven] =
            space.sum(space.restriction.for_batches(&mut [], sizes, |batch, [work, values, response], _| {
                let (values, response) = (values.as_flattened_mut(), response.as_flattened_mut());
                let mut sample = fields.on_batch(&needs, batch, work);
                self.fill(&sample, values);
                self.write_response(&mut sample, values, response);
                let (of_mass, mut counts) = (of_mass(&sample, dim, rate), [0.0; 2]);
                for lane in 0..LANES.min(space.elements.len() - batch * LANES) {
                    let points = || (lane..values.len()).step_by(LANES);
                    let least = points().map(|k| values[k]).fold(f64::INFINITY, f64::min);
                    counts[0] += f64::from(points().any(|k| response[k] < -0.5 * (values[k] + of_mass(k))));
                    counts[1] += f64::from(points().any(|k| values[k] > CONTRAST * least.max(of_mass(k))));
                }
                counts
            }));
        if thinning > 0.0 {
            return Some(format!("{} falls faster than the inverse square root of the gradient", self.name));
        }
        (uneven > 0.0 && matches!(self.field, Component::Velocity(_)))
            .then(|| format!("{} varies by a factor of over {CONTRAST} within an element", self.name))
    }
}
