//! The levels and the data of a continuous field that is predicted as `x₁ + Q x₂`.

use super::nodal_data::{NodalData, interpolate};
use super::{Given, Label, Named, Record, Records};
use crate::kernel::{Block, Layout, axpy, combine, difference_squares, square_and_distance, zeros};
use crate::operator::Geometry;
use crate::scheme::{Attempt, Bdf, Levels, Quadratic, Split, Timeline};
use crate::space::{Constraints, Nodes, Space};
use crate::statistics::Stage;
use crate::{Error, Point, Result, Settings};
use std::sync::Arc;

/// One level, of any number of components. The public name of such a vector is that of the first field.
type Level = crate::Velocity;

/// What makes one field differ from another, apart from its explicit terms.
pub(crate) struct Definition {
    pub name: String,
    /// What messages call it.
    pub noun: String,
    /// The name of each component in the columns of a table.
    pub symbols: Vec<String>,
    /// What errors and statistics call its solves.
    pub solve: &'static str,
    /// κ, with its name.
    pub diffusivity: (String, f64),
    pub given: Given,
}

/// `‖xⁿ‖²` and `‖xⁿ - xⁿ⁻¹‖²`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Norms {
    pub size_squared: f64,
    pub change_squared: f64,
}

/// How far a new level is from the extrapolations of the earlier ones, in the L² norm.
#[derive(Clone, Copy, Default)]
pub(crate) struct Gaps {
    /// `‖xⁿ⁺¹ - x*‖`
    pub own: f64,
    /// The same for the extrapolation of the next order.
    pub higher: f64,
    /// `‖xⁿ⁺¹ - x̂‖`, which a projection makes.
    pub correction: f64,
}

pub(crate) struct Transported {
    pub label: Label,
    pub definition: Definition,
    pub levels: Levels<Level>,
    pub norms: Norms,
    pub data: NodalData,
    pub geometry: Arc<Geometry>,
    pub constraints: Arc<Constraints>,
    /// `x₁` and then `x₂`. From the correction on, `x̂` takes the place of `x₁`.
    pub(super) predicted: Vec<f64>,
    /// Whether `x₂` counts. Where Q hardly moves, it does not.
    pub(super) has_slope: bool,
    /// How far from `Qⁿ` the prediction meets the solver's tolerance.
    pub(super) reach: f64,
    /// Room for two vectors, which is free after the prediction.
    pub scratch: Vec<f64>,
    /// What will be level `n + 1`. Until the correction it holds `x*`.
    pub(super) new_level: Level,
    pub new_norms: Norms,
    /// Those of the new level, if its step is judged.
    pub gaps: Gaps,
}

/// `output = Σ weights[k] levels[k] / divisor`, on one block.
#[inline(always)]
fn sum_levels(divisor: f64, weights: &[f64], levels: &[Level], block: Block, output: &mut [f64]) {
    let (weight, level) =
        (|k: usize| weights.get(k).map_or(0.0, |weight| weight / divisor), |k: usize| block.of(&levels[k].0));
    combine([weight(0), weight(1)], level(0), level(weights.len().min(2) - 1), output);
    (2..weights.len()).for_each(|k| axpy(weight(k), level(k), output));
}

/// `x*`. At first order it is the newest level, which needs no copy.
pub(super) fn extrapolated<'a>(bdf: &Bdf, levels: &'a [Level], new_level: &'a Level) -> &'a [f64] {
    if bdf.order() == 1 { &levels[0].0 } else { &new_level.0 }
}

impl Transported {
    /// With `depth` levels of the initial data.
    pub fn new(
        geometry: &Arc<Geometry>,
        constraints: Arc<Constraints>,
        definition: Definition,
        settings: &Settings,
        depth: usize,
    ) -> Result<Self> {
        let (layout, data) = (constraints.layout, NodalData::new(&constraints, &definition.given));
        let level = || crate::Velocity(zeros(layout.len()));
        let mut field = Self {
            label: Label {
                name: definition.name.clone(),
                nodes: Nodes::Velocity,
                components: layout.components,
            },
            definition,
            levels: Levels::new(depth, level),
            norms: Norms::default(),
            data,
            geometry: geometry.clone(),
            constraints,
            predicted: zeros(2 * layout.len()),
            has_slope: false,
            reach: f64::INFINITY,
            scratch: zeros(2 * layout.len()),
            new_level: level(),
            new_norms: Norms::default(),
            gaps: Gaps::default(),
        };
        field.rewind()?;
        field.update_data(settings.first_time())?;
        Ok(field)
    }

    pub fn space(&self) -> &Space {
        &self.geometry.space
    }

    /// The root mean square of the newest level.
    pub fn rms(&self) -> f64 {
        (self.norms.size_squared / self.space().volume).sqrt()
    }

    pub(super) fn layout(&self) -> Layout {
        self.constraints.layout
    }

    pub fn update_data(&mut self, time: f64) -> Result<()> {
        let Definition { noun, given, .. } = &self.definition;
        self.data.update(noun, &self.geometry.space, &self.constraints, given, time)
    }

    /// `output = h/τ + s`, on one block.
    #[inline(always)]
    pub(super) fn history_and_source(&self, attempt: &Attempt, block: Block, output: &mut [f64]) {
        sum_levels(attempt.tau, &attempt.bdf.history, &self.levels, block, output);
        if !self.data.source.is_empty() {
            axpy(1.0, block.of(self.data.acting_source()), output);
        }
    }

    /// The work `τ Q (N·x̂ - F)`, from the weak form `N` and this rank's share of the energy flux `F`.
    pub(super) fn work(&self, attempt: &Attempt, explicit: &[f64], flux: f64) -> Quadratic {
        self.split().work(attempt, self.space(), explicit, flux)
    }

    /// `x₁ + Q x₂`
    pub fn split(&self) -> Split<'_> {
        Split::of(&self.predicted, self.has_slope)
    }

    /// Where a solve takes its right-hand side from.
    pub(super) fn room_for_load(&mut self, iterates: bool) -> &mut Vec<f64> {
        if iterates { &mut self.scratch } else { &mut self.predicted }
    }

    /// Makes `x̂ = x₁ + Q x₂`.
    pub(super) fn choose(&mut self, multiplier: f64) {
        if std::mem::take(&mut self.has_slope) {
            let layout = self.layout();
            let (first, second) = self.predicted.split_at_mut(layout.len());
            layout.update(first, |block, x| axpy(multiplier, block.of(second), x));
        }
    }

    /// `x̂`, from the correction until the next prediction.
    pub fn chosen(&self) -> &[f64] {
        &self.predicted[..self.layout().len()]
    }

    /// Makes `x̂` the new level as it is.
    pub(super) fn accept(&mut self, attempt: &Attempt, multiplier: f64) -> Result<()> {
        self.choose(multiplier);
        self.complete(attempt, |_, chosen, piece| {
            piece.copy_from_slice(chosen);
            0.0
        })
    }

    /// Makes the new level, in the pass that takes its norms.
    ///
    /// `make(block, chosen, piece)` fills each piece from that of `x̂`. In a judged step it returns the squared norm of
    /// their difference.
    pub(super) fn complete(
        &mut self,
        attempt: &Attempt,
        make: impl Fn(Block, &[f64], &mut [f64]) -> f64 + Sync,
    ) -> Result<()> {
        let (layout, space) = (self.layout(), &self.geometry.space);
        let oldest = attempt.higher.as_ref().map_or(0, |higher| higher.order() - 1);
        let weights =
            attempt.higher.as_ref().map(|higher| [&attempt.bdf, higher].map(Bdf::difference_weights));
        let [size_squared, change_squared, own, higher, correction] =
            space.sum(layout.sweep([&mut self.new_level.0], |block, [x]| {
                let correction = make(block, block.of(&self.predicted), x);
                let mass = block.of_nodes(&space.mass);
                let [a, b, c, d] = [0, 1, 2, 3].map(|age| block.of(&self.levels[age.min(oldest)].0));
                let [size, change] = square_and_distance(x, a, mass);
                let [own, higher] = weights.map_or([0.0; 2], |[[x1, x2, _], [y1, y2, y3]]| {
                    difference_squares(x, a, b, c, d, mass, x1, x2, y1, y2, y3)
                });
                [size, change, own, higher, correction]
            }));
        self.new_norms = Norms { size_squared, change_squared };
        self.gaps = Gaps { own: own.sqrt(), higher: higher.sqrt(), correction: correction.sqrt() };
        if size_squared.is_finite() { Ok(()) } else { Err(attempt.diverged()) }
    }

    /// A vector with the latest boundary data put in place.
    pub fn with_boundary_data(&self, mut vector: Vec<f64>) -> Vec<f64> {
        self.data.boundary.iter().for_each(|&(entry, value)| vector[entry] = value);
        vector
    }

    /// The largest component of the latest boundary data, on all ranks.
    pub fn boundary_size(&self) -> f64 {
        self.space().largest(self.data.boundary.iter().map(|&(_, value)| value))
    }

    /// A vector's `∂x/∂t` as the last step took it, at each of these nodes, with the boundary that gives its data.
    pub fn boundary_rates(&self, timeline: &Timeline, nodes: &[(usize, usize)]) -> Vec<Point> {
        let (space, gaps) = (self.space(), &timeline.step_sizes);
        // The oldest level may be gone. The data stand in for it, unless it was the initial one.
        let bdf = if timeline.clock.steps + timeline.clock.parts > timeline.last_order {
            timeline.last_bdf()
        } else {
            Bdf::new(&gaps[..1])
        };
        let rate = |&(node, boundary): &(usize, usize)| {
            let level =
                |k: usize| match (self.levels.get(k), &self.definition.given.conditions[boundary].value) {
                    (Some(level), _) => space.vector_at(&level.0, node),
                    (None, Some(data)) => {
                        data.at(space.points[node], timeline.times[0] - gaps[..k].iter().sum::<f64>())
                    }
                    (None, None) => [0.0; 3],
                };
            // The weights of h add up to a.
            let newest = level(0);
            bdf.history.iter().zip((1..).map(level)).fold([0.0; 3], |sum, (weight, older)| {
                [0, 1, 2].map(|c| sum[c] + weight * (newest[c] - older[c]) / gaps[0])
            })
        };
        nodes.iter().map(rate).collect()
    }

    /// Brings the data to the new time, and makes `x*`.
    pub(super) fn extrapolate(&mut self, attempt: &Attempt) -> Result<()> {
        self.update_data(attempt.data_time)?;
        attempt.statistics.lap(Stage::Data);
        if attempt.bdf.order() > 1 {
            self.layout().update(&mut self.new_level.0, |block, star| {
                sum_levels(1.0, &attempt.bdf.extrapolation, &self.levels, block, star)
            });
        }
        attempt.statistics.lap(Stage::Convection);
        Ok(())
    }

    /// `x*`, until the correction.
    pub(super) fn extrapolated(&self, attempt: &Attempt) -> &[f64] {
        extrapolated(&attempt.bdf, &self.levels, &self.new_level)
    }

    pub(super) fn commit(&mut self) {
        self.levels.exchange(&mut self.new_level);
        self.norms = self.new_norms;
    }

    pub fn output(&self) -> Named<'_> {
        let (symbols, origin) = (&self.definition.symbols, self.data.origin);
        Named { label: &self.label, symbols, values: &self.levels[0].0, origin }
    }

    pub(super) fn record(&self) -> Record<'_> {
        Record::new(self.label.clone(), self.levels.iter().map(|level| &level.0))
    }

    pub(super) fn restore(&mut self, stored: &mut Records) {
        self.levels.restore(stored.take(&self.label).into_iter().map(crate::Velocity));
        let (space, [now, before]) = (self.space(), [0, 1].map(|k| &self.levels[k].0));
        let [size_squared, change_squared] = space.sum(self.layout().sweep([], |block, []| {
            square_and_distance(block.of(now), block.of(before), block.of_nodes(&space.mass))
        }));
        self.norms = Norms { size_squared, change_squared };
    }

    /// The initial data as they are at this time, as a record to restore.
    pub fn initial(&self, time: f64) -> Result<Record<'static>> {
        let (space, what) = (self.space(), format!("initial {}", self.definition.noun));
        let mut values = zeros(self.layout().len());
        if let Some(data) = &self.definition.given.initial {
            interpolate(space, data, time, &what, &mut values)?;
        }
        match space.sum([space.mass_product(&values, &values)])[0].is_finite() {
            true => Ok(Record::new(self.label.clone(), [values])),
            false => Err(Error::Input(format!("the {what} is so large that its energy overflows"))),
        }
    }

    pub(super) fn rewind(&mut self) -> Result<()> {
        self.initial(0.0).map(|initial| self.restore(&mut Records(vec![initial])))
    }
}
