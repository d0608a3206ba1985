//! The levels and the data of a continuous field that is predicted as `x̂ = x₁ + Q x₂`.

mod stages;

pub(in crate::physics) use stages::Buffers;

use super::nodal_data::{NodalData, interpolate};
use super::{Given, Label, Named, Record, Records};
use crate::kernel::{Layout, square_and_distance, zeros};
use crate::operator::Geometry;
use crate::problem::{Condition, Input, InputKind, NodeSet, Settings, Source, VectorData};
use crate::space::{Constraints, Nodes, Space};
use crate::time::{ErrorEstimates, Levels};
use crate::{Error, Result};
use std::sync::Arc;

/// The name in checkpoints of [`Unknown::truncation`].
const TRUNCATION: &str = "truncation";

/// One level, of any number of components. The public name of such a vector is that of the first field.
type Level = crate::operator::Velocity;

/// What makes one field differ from another, apart from its explicit terms.
pub(in crate::physics) struct Definition {
    pub name: String,
    /// What messages call the field.
    pub noun: String,
    /// The name of each component in the columns of a table.
    pub symbols: Vec<String>,
    /// What errors and statistics call its solves.
    pub solve: &'static str,
    /// κ, and what checkpoints call it.
    pub diffusivity: f64,
    pub diffusivity_name: String,
    pub given: Given,
}

/// `‖xⁿ‖²` and `‖xⁿ - xⁿ⁻¹‖²`.
#[derive(Clone, Copy, Default)]
struct Norms {
    norm_squared: f64,
    change_squared: f64,
}

pub(crate) struct Unknown {
    label: Label,
    definition: Definition,
    pub(super) levels: Levels<Level>,
    norms: Norms,
    pub(super) data: NodalData,
    geometry: Arc<Geometry>,
    constraints: Arc<Constraints>,
    /// `x₁` and then `x₂`. From the correction on, `x̂` takes the place of `x₁`.
    pub(super) predicted: Vec<f64>,
    /// Whether `x₂` counts. Where Q hardly moves, it does not.
    pub(super) has_second_part: bool,
    /// The `|Q - Qⁿ|` up to which the prediction meets the solver's tolerance.
    pub(super) valid_radius: f64,
    /// Workspace for two vectors, which is free after the prediction.
    pub(super) workspace: Vec<f64>,
    /// What will be level `n + 1`. Until the correction it holds `x*`.
    pub(super) new_level: Level,
    new_norms: Norms,
    /// The errors of the new level, if its step estimates them.
    estimates: ErrorEstimates,
    /// The truncation error of the last step, if the solves of the next may stop by it. Otherwise it is 0.
    pub(super) truncation: f64,
}

/// What everyone may read.
impl Unknown {
    pub fn label(&self) -> &Label {
        &self.label
    }

    pub fn name(&self) -> &str {
        &self.label.name
    }

    /// What messages call the field.
    pub fn noun(&self) -> &str {
        &self.definition.noun
    }

    pub fn space(&self) -> &Space {
        &self.geometry.space
    }

    /// κ, or its reference value if it is a field.
    pub fn diffusivity(&self) -> f64 {
        self.definition.diffusivity
    }

    /// The condition on each boundary.
    pub fn conditions(&self) -> &[Condition] {
        &self.definition.given.conditions
    }

    pub fn boundary_is_steady(&self) -> bool {
        self.definition.given.boundary_is_steady()
    }

    pub fn initial_data(&self) -> Option<&VectorData> {
        self.definition.given.initial.as_ref()
    }

    pub fn exact(&self) -> Option<&VectorData> {
        self.definition.given.exact.as_ref()
    }

    pub fn has_source(&self) -> bool {
        self.source().is_some()
    }

    /// Whether the field's source reads the fields.
    pub fn is_coupled(&self) -> bool {
        matches!(self.source(), Some(Source::Coupled(_)))
    }

    /// The level that is this many steps old, counted from the origin.
    pub fn level(&self, age: usize) -> &Level {
        &self.levels[age]
    }

    /// `xⁿ`, counted from the origin.
    pub fn values(&self) -> &[f64] {
        &self.levels[0].0
    }

    /// What the levels are counted from. Only a scalar's origin is not zero.
    pub fn origin(&self) -> f64 {
        self.data.origin
    }

    /// `‖xⁿ‖²`
    pub fn norm_squared(&self) -> f64 {
        self.norms.norm_squared
    }

    /// `‖xⁿ - xⁿ⁻¹‖²`
    pub fn change_squared(&self) -> f64 {
        self.norms.change_squared
    }

    /// The root mean square of the newest level.
    pub fn rms(&self) -> f64 {
        (self.norms.norm_squared / self.space().volume).sqrt()
    }

    /// A vector with the latest boundary data put in place.
    pub fn with_boundary_data(&self, mut vector: Vec<f64>) -> Vec<f64> {
        self.data.boundary.iter().for_each(|&(entry, value)| vector[entry] = value);
        vector
    }

    /// The newest level of a vector field, with each boundary node at the largest of its data at 64 times in a span.
    pub fn with_largest_boundary_data(&self, [start, end]: [f64; 2]) -> Vec<f64> {
        // Multiples of the golden ratio spread evenly, and fall in step with no period.
        let fractions = (0..63).map(|k| (f64::from(k) * 0.618033988749895).fract()).chain([1.0]);
        let (mut vector, dim) = (self.with_boundary_data(self.values().to_vec()), self.space().dim);
        for &(node, boundary) in &self.constraints.prescribed {
            let Some(data) = self.conditions()[boundary].value.as_ref().filter(|data| !data.steady) else {
                continue;
            };
            let values = fractions
                .clone()
                .map(|fraction| data.at(self.space().points[node], start + fraction * (end - start)));
            let square = |value: &crate::Point| value[..dim].iter().map(|part| part * part).sum::<f64>();
            let largest = values
                .filter(|value| square(value).is_finite())
                .max_by(|a, b| square(a).total_cmp(&square(b)));
            self.constraints
                .entries(node)
                .zip(largest.into_iter().flatten())
                .for_each(|(entry, part)| vector[entry] = part);
        }
        vector
    }

    /// The largest component of the latest boundary data, on all ranks.
    pub fn boundary_size(&self) -> f64 {
        self.space().largest(self.boundary_values())
    }

    pub fn output(&self) -> Named<'_> {
        Named {
            label: &self.label,
            symbols: &self.definition.symbols,
            values: self.values(),
            origin: self.origin(),
        }
    }

    /// The initial data as they are at this time, as a record to restore.
    pub fn initial(&self, time: f64) -> Result<Record<'static>> {
        let (space, what) = (self.space(), format!("initial {}", self.noun()));
        let mut values = zeros(self.layout().len());
        if let Some(data) = self.initial_data() {
            interpolate(space, data, time, &what, &mut values)?;
        }
        match space.sum([space.mass_product(&values, &values)])[0].is_finite() {
            true => Ok(Record::new(self.label.clone(), [values])),
            false => Err(Error::Input(format!("the {what} is so large that its energy overflows"))),
        }
    }
}

/// The set-up, the data and the stored state, for the equations.
impl Unknown {
    /// A field with `depth` levels of the initial data.
    pub(in crate::physics) fn new(
        geometry: &Arc<Geometry>,
        constraints: Arc<Constraints>,
        definition: Definition,
        settings: &Settings,
        depth: usize,
    ) -> Result<Self> {
        let (layout, data) = (constraints.layout, NodalData::new(&constraints, &definition.given));
        let level = || crate::operator::Velocity(zeros(layout.len()));
        let mut this = Self {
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
            has_second_part: false,
            valid_radius: f64::INFINITY,
            workspace: zeros(2 * layout.len()),
            new_level: level(),
            new_norms: Norms::default(),
            estimates: ErrorEstimates::default(),
            truncation: 0.0,
        };
        this.rewind()?;
        this.update_data(settings.first_time())?;
        Ok(this)
    }

    pub(in crate::physics) fn definition(&self) -> &Definition {
        &self.definition
    }

    pub(in crate::physics) fn geometry(&self) -> &Geometry {
        &self.geometry
    }

    pub(in crate::physics) fn constraints(&self) -> &Arc<Constraints> {
        &self.constraints
    }

    pub(in crate::physics) fn layout(&self) -> Layout {
        self.constraints.layout
    }

    /// The number of levels that are kept.
    pub(in crate::physics) fn depth(&self) -> usize {
        self.levels.len()
    }

    pub fn source(&self) -> Option<&Source> {
        self.definition.given.source.as_ref()
    }

    /// The source at the nodes, for the latest time. It is empty if there is none.
    pub(in crate::physics) fn source_values(&self) -> &[f64] {
        &self.data.source
    }

    pub(in crate::physics) fn source_values_mut(&mut self) -> &mut Vec<f64> {
        &mut self.data.source
    }

    /// The latest Dirichlet data on this rank, less the origin.
    pub(in crate::physics) fn boundary_values(&self) -> impl Iterator<Item = f64> {
        self.data.boundary.iter().map(|&(_, value)| value)
    }

    /// The largest component of the latest source, on all ranks.
    pub(in crate::physics) fn source_size(&self) -> f64 {
        self.space().largest(self.data.source.iter().copied())
    }

    pub(in crate::physics) fn set_diffusivity(&mut self, diffusivity: f64) {
        self.definition.diffusivity = diffusivity;
    }

    pub(in crate::physics) fn set_origin(&mut self, origin: f64) {
        self.data.set_origin(origin);
    }

    pub(in crate::physics) fn update_data(&mut self, time: f64) -> Result<()> {
        let Definition { noun, given, .. } = &self.definition;
        self.data.update(noun, &self.geometry.space, &self.constraints, given, time)
    }

    /// The Dirichlet data of each boundary, and then the source with the scalars held at these values.
    pub(in crate::physics) fn inputs(&self, scalars: &[f64]) -> Vec<Input> {
        let boundaries = self.conditions().iter().enumerate().filter_map(|(boundary, condition)| {
            Some(Input {
                data: condition.value.clone()?,
                name: format!("the {} on `{}`", self.noun(), self.space().mesh.boundaries()[boundary]),
                kind: InputKind::Value,
                nodes: self.constraints.prescribed_by(boundary).collect(),
            })
        });
        boundaries.chain(self.source_input(scalars)).collect()
    }

    /// The source with the scalars held at these values.
    pub(in crate::physics) fn source_input(&self, scalars: &[f64]) -> Option<Input> {
        Some(Input {
            data: self.source()?.frozen(scalars),
            name: format!("the {}", self.definition.given.source_name),
            kind: InputKind::Source,
            nodes: NodeSet::All(self.space().nodes()),
        })
    }

    pub(in crate::physics) fn record(&self) -> Record<'_> {
        let numbers =
            (self.truncation > 0.0).then(|| (TRUNCATION.to_owned(), self.truncation)).into_iter().collect();
        Record { numbers, ..Record::new(self.label.clone(), self.levels.iter().map(|level| &level.0)) }
    }

    pub(in crate::physics) fn restore(&mut self, stored: &mut Records) {
        let truncation = stored.find(&self.label).and_then(|record| record.numbers.get(TRUNCATION).copied());
        self.truncation = truncation.unwrap_or(0.0);
        self.levels.restore(stored.take(&self.label).into_iter().map(crate::operator::Velocity));
        let (space, [now, before]) = (self.space(), [0, 1].map(|k| &self.levels[k].0));
        let [norm_squared, change_squared] = space.sum(self.layout().sweep([], |block, []| {
            square_and_distance(block.of(now), block.of(before), block.of_nodes(&space.mass))
        }));
        self.norms = Norms { norm_squared, change_squared };
    }

    pub(in crate::physics) fn rewind(&mut self) -> Result<()> {
        self.initial(0.0).map(|initial| self.restore(&mut Records(vec![initial])))
    }
}
