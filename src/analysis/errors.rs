//! Over-integrated L² errors, against a known solution or against a finer simulation.

use crate::basis::Rule;
use crate::mesh::Sampler;
use crate::problem::VectorData;
use crate::scheme::field::{Field, Transported};
use crate::space::Space;
use crate::{Error, Exact, Memo, Moment, Observer, Point, Result, Simulation};
use rayon::prelude::*;

/// The errors of a run. The mean of each pressure error is removed, in each separate region.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Errors {
    /// `‖u - uⁿ‖` at the end.
    pub velocity_l2: f64,
    /// `|1 - Qⁿ|` at the end.
    pub multiplier: f64,
    /// `‖p - pⁿ‖` at the end.
    pub pressure_l2: f64,
    /// `sqrt(τ Σₙ ‖p(tⁿ) - pⁿ‖²)` over all steps. Without a known solution it is `None`.
    pub pressure_l2_time: Option<f64>,
}

/// A Gauss rule on each element of one space, which every method must be given.
struct Quadrature {
    rule: Rule,
    shapes: Sampler,
    weights: Vec<f64>,
    /// Each element's points with their weights, if they are kept for repeated use.
    kept: Vec<Vec<(Point, f64)>>,
}

impl Quadrature {
    fn new(space: &Space, points: usize) -> Self {
        let rule = Rule::gauss(points);
        Self {
            shapes: space.sampler(&rule.nodes),
            weights: rule.tensor_weights(space.dim),
            rule,
            kept: Vec::new(),
        }
    }

    /// Applies `work` to each element and its points, in an order that does not depend on the threads.
    fn map<T: Send>(&self, space: &Space, work: impl Fn(usize, &[(Point, f64)]) -> T + Sync) -> Vec<T> {
        let work = |element: usize| {
            if let Some(points) = self.kept.get(element) {
                return work(element, points);
            }
            let shape = space.element_points(element);
            let weights = self
                .shapes
                .jacobians(&shape)
                .into_iter()
                .zip(&self.weights)
                .map(|(j, weight)| j.determinant * weight);
            work(element, &self.shapes.points(&shape).into_iter().zip(weights).collect::<Vec<_>>())
        };
        match space.velocity.threads {
            1 => (0..space.elements.len()).map(work).collect(),
            _ => (0..space.elements.len()).into_par_iter().map(work).collect(),
        }
    }

    /// The L² norm of a scalar less its mean in each region, from its values at each element's points.
    fn deviation(&self, space: &Space, values: impl Fn(usize, &[(Point, f64)]) -> Vec<f64> + Sync) -> f64 {
        // Moments about each element's own mean keep their digits under a large constant.
        let moments = self.map(space, |element, points| {
            let values = values(element, points);
            let integral =
                |f: &dyn Fn(f64) -> f64| values.iter().zip(points).map(|(&v, (_, w))| w * f(v)).sum::<f64>();
            let volume = integral(&|_| 1.0);
            let mean = integral(&|v| v) / volume;
            [volume, mean, integral(&|v| (v - mean).powi(2))]
        });
        let mut totals = vec![[0.0; 2]; space.regions.count()];
        for (element, [size, mean, _]) in moments.iter().enumerate() {
            let [volume, integral] = &mut totals[space.region(element)];
            (*volume, *integral) = (*volume + size, *integral + size * mean);
        }
        space.sum_all(totals.as_flattened_mut());
        let square = |(element, [size, mean, spread]): (usize, &[f64; 3])| {
            let [volume, integral] = totals[space.region(element)];
            spread + size * (mean - integral / volume).powi(2)
        };
        space.sum([moments.iter().enumerate().map(square).sum()])[0].sqrt()
    }

    /// The newest level of a field at one element's points.
    fn values<'a>(&self, field: &'a Transported) -> impl Fn(usize) -> Vec<Point> + Sync + 'a {
        let (space, output) = (field.space(), field.output());
        let sampler = space.sampler(&self.rule.nodes);
        move |element| {
            let mut nodal = vec![[0.0; 3]; space.element_nodes()];
            for c in 0..output.label.components {
                nodal
                    .iter_mut()
                    .zip(output.on_element(space, element, c))
                    .for_each(|(x, value)| x[c] = value);
            }
            sampler.points(&nodal)
        }
    }

    /// A simulation's pressure at one element's points.
    fn pressures<'a>(&self, simulation: &'a Simulation) -> impl Fn(usize) -> Vec<f64> + Sync + 'a {
        let space = simulation.space();
        let sampler = Sampler::new(space.dim, &space.gauss.nodes, &self.rule.nodes);
        move |element| sampler.values(&space.element_pressure(&simulation.pressure().0, element))
    }

    /// The L² distance of a field from `reference`.
    fn distance(
        &self,
        space: &Space,
        field: &Transported,
        reference: impl Fn(usize, &[(Point, f64)]) -> Vec<Point> + Sync,
    ) -> f64 {
        let (values, components) = (self.values(field), field.label.components);
        let integrals = self.map(space, |element, points| {
            let pairs = values(element).into_iter().zip(reference(element, points));
            pairs
                .zip(points)
                .map(|((u, v), (_, w))| w * (0..components).map(|c| (u[c] - v[c]).powi(2)).sum::<f64>())
                .sum::<f64>()
        });
        space.sum([integrals.iter().sum()])[0].sqrt()
    }
}

impl Transported {
    fn error(&self, exact: &VectorData, time: f64) -> f64 {
        let space = self.space();
        let reference = |_, points: &[(Point, f64)]| points.iter().map(|&(x, _)| exact.at(x, time)).collect();
        Quadrature::new(space, space.degree + 3).distance(space, self, reference)
    }

    /// The L² distance from a field on the same mesh, of the same or a higher degree.
    fn distance_from(&self, finer: &Self) -> f64 {
        let space = finer.space();
        let quadrature = Quadrature::new(space, space.degree + 3);
        let values = quadrature.values(finer);
        quadrature.distance(space, self, |element, _| values(element))
    }
}

impl Simulation {
    /// The L² error of the velocity.
    pub fn velocity_error(&self, exact: &Exact) -> f64 {
        self.velocity_field().field.error(&exact.velocity, self.time())
    }

    /// The L² error of a scalar, of the `magnetic` field or of the `phase`, if it was given an exact solution.
    pub fn field_error(&self, name: &str) -> Result<Option<f64>> {
        self.named(name)?;
        let field = self.fields.others().map(Field::transported).find(|field| field.label.name == name);
        let error =
            field.and_then(|field| Some(field.error(field.definition.given.exact.as_ref()?, self.time())));
        error.map(|error| finite(self, error)).transpose()
    }

    /// The error of each of the other fields: against its exact solution, or else a finer simulation's.
    pub(crate) fn other_errors(&self, finer: Option<&Simulation>) -> Result<Vec<f64>> {
        let error = |(k, field): (usize, &Transported)| {
            let other = finer.and_then(|finer| finer.fields.others().nth(k)).map(Field::transported);
            let known = self.field_error(&field.label.name)?;
            finite(self, known.or_else(|| Some(field.distance_from(other?))).unwrap_or(f64::NAN))
        };
        self.fields.others().map(Field::transported).enumerate().map(error).collect()
    }

    /// The L² error of the pressure, with the error's mean removed.
    pub fn pressure_error(&self, exact: &Exact) -> f64 {
        ErrorMeter::new(self, exact).pressure_error(self)
    }

    /// The errors against a simulation on the same mesh, of the same or a higher degree.
    pub(crate) fn errors_against(&self, finer: &Simulation) -> Result<Errors> {
        let space = finer.space();
        let quadrature = Quadrature::new(space, space.degree + 3);
        let (own, other) = (quadrature.pressures(self), quadrature.pressures(finer));
        let difference =
            |e: usize, _: &[(Point, f64)]| own(e).iter().zip(other(e)).map(|(p, q)| p - q).collect();
        Ok(Errors {
            velocity_l2: finite(
                self,
                self.velocity_field().field.distance_from(&finer.velocity_field().field),
            )?,
            multiplier: (self.multiplier() - 1.0).abs(),
            pressure_l2: finite(self, quadrature.deviation(space, difference))?,
            pressure_l2_time: None,
        })
    }
}

/// Follows a run, to sum the pressure error over time.
pub(crate) struct ErrorMeter {
    exact: Exact,
    quadrature: Quadrature,
    /// `τ Σₙ ‖p(tⁿ) - pⁿ‖²` so far.
    pressure_sum: f64,
}

impl ErrorMeter {
    /// The name that its state is saved under.
    pub const NAME: &str = "errors";

    pub fn new(simulation: &Simulation, exact: &Exact) -> Self {
        let space = simulation.space();
        let mut quadrature = Quadrature::new(space, space.degree + 1);
        quadrature.kept = quadrature.map(space, |_, points| points.to_vec());
        Self { exact: exact.clone(), quadrature, pressure_sum: 0.0 }
    }

    fn pressure_error(&self, simulation: &Simulation) -> f64 {
        let (time, pressures) = (simulation.time(), self.quadrature.pressures(simulation));
        self.quadrature.deviation(simulation.space(), |element, points| {
            pressures(element)
                .iter()
                .zip(points)
                .map(|(p, &(x, _))| p - self.exact.pressure.at(x, time))
                .collect()
        })
    }

    pub fn errors(&self, simulation: &Simulation) -> Result<Errors> {
        Ok(Errors {
            velocity_l2: finite(simulation, simulation.velocity_error(&self.exact))?,
            multiplier: (simulation.multiplier() - 1.0).abs(),
            pressure_l2: finite(simulation, self.pressure_error(simulation))?,
            pressure_l2_time: Some(self.pressure_sum.sqrt()),
        })
    }
}

impl Observer for ErrorMeter {
    fn name(&self) -> &str {
        Self::NAME
    }

    fn start(&mut self, moment: &mut Moment, saved: Option<&Memo>) -> Result<()> {
        match saved {
            Some(memo) => self.pressure_sum = memo.get("pressure_error_sum")?,
            None if moment.simulation().steps() == 0 => {}
            None => moment.warn(
                "the checkpoint's run had no [exact], so pressure_l2_time sums only the steps from here on",
            ),
        }
        Ok(())
    }

    fn observe(&mut self, moment: &mut Moment) -> Result<()> {
        let simulation = moment.simulation();
        let sum = self.pressure_sum + simulation.step_size() * self.pressure_error(simulation).powi(2);
        self.pressure_sum = finite(simulation, sum)?;
        Ok(())
    }

    fn save(&mut self, _: &mut Moment, memo: &mut Memo) -> Result<()> {
        memo.put("pressure_error_sum", &self.pressure_sum)
    }
}

fn finite(simulation: &Simulation, error: f64) -> Result<f64> {
    if error.is_finite() {
        return Ok(error);
    }
    Err(Error::Failed(format!(
        "the error is not finite at t = {}: either the exact solution is not, or the run has diverged; if so, {}",
        simulation.time(),
        simulation.advice()
    )))
}
