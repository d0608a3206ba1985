//! The geometric factors: mass matrices and tables of metric terms, from the elements' shapes.

use super::Space;
use crate::kernel::plain::split_index;
use crate::kernel::{Aligned, LANES, Lanes, parallel_chunks, queue_prefetch};
use crate::mesh::{Jacobian, Sampler, bounds, distance, tangled};
use crate::{Point, Result};

/// The fraction of its size by which round-off may distort an element.
pub(super) const ROUND_OFF: f64 = 1e-13;

/// Coordinates that were written with seven digits distort an affine element by about this fraction of its size.
const ROUNDING: f64 = 1e-5;

/// An element counts as extruded if its nodes are within this fraction of its length from those of one that is. Gmsh places
/// the nodes of a straight edge to about a tenth of that.
const EXTRUSION: f64 = 1e-12;

/// The class of an element's map, from the cheapest metric terms to the most general.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Form {
    /// Each reference axis runs along the coordinate axis of the same number.
    Rectangular,
    /// The metric is constant.
    Affine,
    Curved,
}

/// Values at the quadrature points of each batch, stored once where the metric is constant.
pub(crate) struct Table {
    width: usize,
    /// Shape: `[batch][point or 1][width]`.
    values: Aligned,
    /// Where each batch starts, and where the last one ends.
    starts: Vec<usize>,
    /// Whether each batch has only its first plane of points, which stands for all. It is empty if none has.
    planar: Vec<bool>,
}

/// One batch of a [`Table`].
#[derive(Clone, Copy)]
pub(crate) struct Metric<'a> {
    values: &'a [Lanes],
    step: usize,
    /// The number of points after which the values repeat.
    period: usize,
}

impl Table {
    /// The values of one batch. This also prefetches the next batch, which a loop over the batches reads next.
    pub fn batch(&self, batch: usize) -> Metric<'_> {
        let (values, next) =
            self.values[self.starts[batch]..].split_at(self.starts[batch + 1] - self.starts[batch]);
        queue_prefetch(&next[..self.starts.get(batch + 2).map_or(0, |end| end - self.starts[batch + 1])]);
        let metric = Metric::new(values, self.width);
        if self.planar.get(batch) == Some(&true) { metric.repeated() } else { metric }
    }

    /// Says that the batches which are extruded have only their first plane of points.
    pub(super) fn of_planes(self, space: &Space) -> Self {
        Self { planar: space.extruded.clone(), ..self }
    }
}

impl<'a> Metric<'a> {
    /// Values with `width` entries at each point, or at a single point that stands for all.
    pub fn new(values: &'a [Lanes], width: usize) -> Self {
        Self { values, step: if values.len() == width { 0 } else { width }, period: usize::MAX }
    }

    /// The same values on one plane of points after the other.
    pub fn repeated(self) -> Self {
        Self { period: self.values.len() / self.step, ..self }
    }

    /// The number of points after which the values repeat, which is `usize::MAX` if they do not.
    pub fn period(self) -> usize {
        self.period
    }

    /// The values from this point on, up to the end of its period.
    pub fn from(self, point: usize) -> Self {
        Self { values: self.at(point % self.period), ..self }
    }

    /// The entries at each point in turn, without end.
    #[inline(always)]
    pub fn each(self) -> impl Iterator<Item = &'a [Lanes]> {
        (0..self.period).cycle().map(move |point| self.at(point))
    }

    /// The entries at a point of the first period, and whatever follows them.
    #[inline(always)]
    pub fn at(self, point: usize) -> &'a [Lanes] {
        &self.values[point * self.step..]
    }
}

impl Space {
    /// Interpolates and differentiates from the velocity nodes to other reference coordinates.
    pub fn sampler(&self, to: &[f64]) -> Sampler {
        Sampler::new(self.dim, &self.lobatto.nodes, to)
    }

    /// One Jacobian for each point, or a single one for all points of an element that is not curved.
    pub(super) fn jacobians(&self, sampler: &Sampler, points: &[Point], form: Form) -> Vec<Jacobian> {
        if form == Form::Curved {
            return sampler.jacobians(points);
        }
        vec![self.constant_jacobian(points, form)]
    }

    pub(super) fn constant_jacobian(&self, points: &[Point], form: Form) -> Jacobian {
        let mut tangents = self.tangents(points);
        if form == Form::Rectangular {
            tangents = [0, 1, 2].map(|a| [0, 1, 2].map(|c| if a == c { tangents[a][c] } else { 0.0 }));
        }
        Jacobian::new(tangents)
    }

    /// `∂x/∂ξᵃ` of the elements in batches that are not curved, with the shape `[reference axis][coordinate]`.
    pub fn constant_tangents(&self) -> Table {
        self.table(self.dim * self.dim, self.dim * self.dim, |element, _| {
            let tangents = self.tangents(&self.element_points(element));
            tangents[..self.dim].iter().flat_map(|tangent| &tangent[..self.dim]).copied().collect()
        })
    }

    /// The three coordinates of each element's own nodes, and the determinant there. Shape: `[quantity][point]`.
    pub fn places(&self) -> &Table {
        self.places.get_or_init(|| {
            let (sampler, width) = (self.sampler(&self.lobatto.nodes), 4 * self.element_nodes());
            self.table(width, width, |element, form| {
                let nodes = &self.element_points(element);
                let determinants =
                    self.jacobians(&sampler, nodes, form).into_iter().map(|own| own.determinant).cycle();
                (0..3).flat_map(|c| nodes.iter().map(move |x| x[c])).chain(determinants).take(width).collect()
            })
        })
    }

    /// The lowest and the highest corner of the whole domain's bounding box.
    pub fn bounds(&self) -> [Point; 2] {
        if self.mesh.axes().is_some() {
            return [(0, -1.0), (self.mesh.element_count() - 1, 1.0)]
                .map(|(element, end)| self.mesh.element_points(element, &[end])[0]);
        }
        let corners: Vec<Point> =
            (0..self.elements.len()).flat_map(|element| bounds(&self.element_points(element))).collect();
        let [low, high] = bounds(&corners);
        [low.map(|x| -self.max(-x)), high.map(|x| self.max(x))]
    }

    /// The shortest side of the domain's bounding box.
    pub fn width(&self) -> f64 {
        let [low, high] = self.bounds();
        (0..self.dim).map(|c| high[c] - low[c]).fold(f64::INFINITY, f64::min)
    }

    /// The longest side of the domain's bounding box.
    pub fn extent(&self) -> f64 {
        let [low, high] = self.bounds();
        (0..self.dim).map(|c| high[c] - low[c]).fold(0.0, f64::max)
    }

    /// The tangents of the affine map through an element's first corner and that corner's neighbours.
    fn tangents(&self, points: &[Point]) -> [Point; 3] {
        let corner = |a: usize| points[self.degree * (self.degree + 1).pow(a as u32)];
        [0, 1, 2].map(|a| {
            if a < self.dim {
                [0, 1, 2].map(|c| 0.5 * (corner(a)[c] - points[0][c]))
            } else {
                [0.0, 0.0, 1.0]
            }
        })
    }

    /// A tolerance on positions: this fraction of an element's size, plus the round-off in its coordinates.
    pub(super) fn shape_tolerance(&self, points: &[Point], fraction: f64) -> f64 {
        let largest = |point: &Point| point.iter().fold(0.0, |largest: f64, x| largest.max(x.abs()));
        let size = self.tangents(points)[..self.dim].iter().map(largest).fold(f64::INFINITY, f64::min);
        fraction * size + 8.0 * f64::EPSILON * largest(&points[0]).max(largest(&points[points.len() - 1]))
    }

    /// The simplest form that fits an element, within its [tolerance](Self::shape_tolerance).
    fn form(&self, points: &[Point], fraction: f64) -> Form {
        let (dim, tangents) = (self.dim, self.tangents(points));
        let tolerance = self.shape_tolerance(points, fraction);
        let fits = |(k, point): (usize, &Point)| {
            let distance = split_index(k, self.degree + 1).map(|i| 1.0 + self.lobatto.nodes[i]);
            let affine =
                |c: usize| points[0][c] + (0..dim).map(|a| distance[a] * tangents[a][c]).sum::<f64>();
            (0..dim).all(|c| (affine(c) - point[c]).abs() <= tolerance)
        };
        if !points.iter().enumerate().all(fits) {
            Form::Curved
        } else if (0..dim).all(|a| (0..dim).all(|c| a == c || tangents[a][c].abs() <= tolerance)) {
            Form::Rectangular
        } else {
            Form::Affine
        }
    }

    /// Whether an element is one face moved along a straight third axis. Its metric terms are then constant along that.
    fn is_extruded(&self, points: &[Point]) -> bool {
        let (plane, tangent) = ((self.degree + 1).pow(2), self.tangents(points)[2]);
        let tolerance = EXTRUSION * 2.0 * distance(tangent, [0.0; 3]) + self.shape_tolerance(points, 0.0);
        let fits = |(k, point): (usize, &Point)| {
            let along = 1.0 + self.lobatto.nodes[k / plane];
            (0..3).all(|c| (points[k % plane][c] + along * tangent[c] - point[c]).abs() <= tolerance)
        };
        self.dim == 3 && points.iter().enumerate().all(fits)
    }

    /// Fills in the positions, masses and forms, and refuses tangled elements.
    pub(super) fn measure(&mut self) -> Result<()> {
        let samplers = [&self.lobatto, &self.gauss].map(|rule| self.sampler(&rule.nodes));
        let weights = [&self.lobatto, &self.gauss].map(|rule| rule.tensor_weights(self.dim));
        let mut inverted = Vec::new();
        // Going backwards leaves a node of a periodic side at the position that its first element gives.
        for element in (0..self.elements.len()).rev() {
            let points = self.element_points(element);
            let form = self.form(&points, ROUND_OFF);
            self.is_affine =
                self.is_affine && (form != Form::Curved || self.form(&points, ROUNDING) != Form::Curved);
            self.forms[element / LANES] = self.forms[element / LANES].max(form);
            self.extruded[element / LANES] = self.extruded[element / LANES] && self.is_extruded(&points);
            let [at_nodes, at_pressures] =
                samplers.each_ref().map(|sampler| self.jacobians(sampler, &points, form));
            if !at_nodes.iter().chain(&at_pressures).all(Jacobian::is_valid) {
                inverted.push(points[points.len() / 2]);
            }
            let nodes: Vec<usize> = self.restriction.element(element).collect();
            for (k, &node) in nodes.iter().enumerate().rev() {
                self.points[node] = points[k];
                self.mass[node] += weights[0][k] * at_nodes[k % at_nodes.len()].determinant;
            }
            for (k, slot) in self.pressure_slots(element).enumerate() {
                self.pressure_mass[slot] = weights[1][k] * at_pressures[k % at_pressures.len()].determinant;
            }
        }
        self.extruded.iter_mut().zip(&self.forms).for_each(|(own, &form)| *own &= form == Form::Curved);
        let [count] = self.sum([inverted.len() as f64]);
        self.agree(
            inverted.last().map_or(Ok(()), |&place| Err(tangled(count as usize, &place[..self.dim]))),
        )?;
        self.is_affine = !self.ranks.any(!self.is_affine);
        self.exchange.add(&mut self.mass, self.velocity.nodes);
        [self.volume] = self.sum([self.pressure_mass.iter().sum()]);
        if self.is_split() {
            self.place_as_on_one_rank();
        }
        Ok(())
    }

    /// Gives each node the position that it has in a serial run, to the bit, and on the same periodic side.
    fn place_as_on_one_rank(&mut self) {
        let count = self.mesh.element_count();
        let mut positions = Vec::from_iter(0..count);
        if self.mesh.grid().is_none() {
            self.mesh
                .compact_order(1)
                .into_iter()
                .enumerate()
                .for_each(|(position, element)| positions[element] = position);
        }
        let mut own = vec![f64::INFINITY; self.nodes()];
        for (local, &element) in self.elements.iter().enumerate() {
            for (node, point) in self.restriction.element(local).zip(self.element_points(local)) {
                if (positions[element] as f64) < own[node] {
                    (own[node], self.points[node]) = (positions[element] as f64, point);
                }
            }
        }
        let mut first = own.clone();
        self.exchange.reduce(&mut first, self.nodes(), f64::INFINITY, f64::min);
        for c in 0..self.dim {
            let known = |node: usize| if own[node] == first[node] { self.points[node][c] } else { 0.0 };
            let mut coordinate = Vec::from_iter((0..self.nodes()).map(known));
            self.sum_shared(&mut coordinate);
            self.points.iter_mut().zip(coordinate).for_each(|(point, x)| point[c] = x);
        }
    }

    /// Tabulates `width` functions of the Jacobian at the velocity's nodes. Unused lanes hold zeros. With `in_planes`, an
    /// extruded batch has only its first plane.
    pub fn tabulate(
        &self,
        width: usize,
        in_planes: bool,
        entry: impl Fn(&Jacobian, usize) -> f64 + Sync,
    ) -> Table {
        let sampler = self.sampler(&self.lobatto.nodes);
        let len = |batch: usize| width * self.metric_points(batch, in_planes && self.extruded[batch]);
        let table = self.table_of(width, len, |element, form| {
            let jacobians = self.jacobians(&sampler, &self.element_points(element), form);
            let own = jacobians.iter().take(len(element / LANES) / width);
            own.flat_map(|jacobian| (0..width).map(|k| entry(jacobian, k))).collect()
        });
        if in_planes { table.of_planes(self) } else { table }
    }

    /// The points at which a batch has metric terms, if a curved one has them on one plane or else throughout.
    pub(super) fn metric_points(&self, batch: usize, is_plane: bool) -> usize {
        match self.forms[batch] {
            Form::Curved => self.lobatto.len().pow(if is_plane { 2 } else { self.dim as u32 }),
            _ => 1,
        }
    }

    /// Tabulates a function of each element and its batch's form. It gives `curved` entries in a
    /// curved batch, and `width` in any other.
    pub(super) fn table(
        &self,
        width: usize,
        curved: usize,
        entries: impl Fn(usize, Form) -> Vec<f64> + Sync,
    ) -> Table {
        let len = |batch: usize| if self.forms[batch] == Form::Curved { curved } else { width };
        self.table_of(width, len, entries)
    }

    /// [`Self::table`] with `len(batch)` entries in each batch.
    pub(super) fn table_of(
        &self,
        width: usize,
        len: impl Fn(usize) -> usize,
        entries: impl Fn(usize, Form) -> Vec<f64> + Sync,
    ) -> Table {
        self.fill_table(width, &len, &entries)
    }

    /// The body of [`Self::table_of`], compiled once.
    fn fill_table(
        &self,
        width: usize,
        len: &dyn Fn(usize) -> usize,
        entries: &(dyn Fn(usize, Form) -> Vec<f64> + Sync),
    ) -> Table {
        let mut starts = vec![0];
        (0..self.forms.len()).for_each(|batch| starts.push(starts[batch] + len(batch)));
        let mut values = Aligned::zeros(starts[self.forms.len()]);
        let mut rest = &mut values[..];
        let mut batches: Vec<_> =
            starts.windows(2).filter_map(|ends| rest.split_off_mut(..ends[1] - ends[0])).collect();
        parallel_chunks(&mut batches, 1, |batch, own| {
            let (values, form) = (&mut *own[0], self.forms[batch]);
            for element in batch * LANES..self.elements.len().min((batch + 1) * LANES) {
                let entries = entries(element, form);
                values.iter_mut().zip(entries).for_each(|(lanes, entry)| lanes[element % LANES] = entry);
            }
        });
        Table { width, values, starts, planar: Vec::new() }
    }

    /// At the velocity's nodes: the cofactors, with the shape `[reference axis][coordinate]`, and then the inverse
    /// determinant.
    pub fn nodal_metric(&self) -> Table {
        let dim = self.dim;
        self.tabulate(dim * dim + 1, false, |jacobian, k| match k < dim * dim {
            true => jacobian.cofactors[k / dim][k % dim],
            false => jacobian.determinant.recip(),
        })
    }
}
