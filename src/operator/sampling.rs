//! The quantities that formulas read: at each element's own points, or averaged at the nodes.

use super::Geometry;
use crate::Point;
use crate::basis::{derivative, interpolation};
use crate::formula::{Columns, Component, Needs, NodalScalar, PointValues, Quantity};
use crate::kernel::plain::split_index;
use crate::kernel::{LANES, Lanes, TensorMap, cleared, multiply, vectorized, zeros};
use crate::space::Metric;

/// A coordinate, moved a little towards its element's centre. A function that jumps on a face then has the value of that side.
pub(crate) fn inwards(x: f64, centre: f64) -> f64 {
    x + 1e-9 * (centre - x)
}

/// The fields of one state. One that is not at hand is empty, and reads as NaN.
#[derive(Clone, Copy)]
pub(crate) struct NodalFields<'a> {
    pub geometry: &'a Geometry,
    pub time: f64,
    pub velocity: &'a [f64],
    /// The velocity whose derivatives are taken.
    pub differentiated: &'a [f64],
    pub scalars: &'a [NodalScalar<'a>],
    pub magnetic: &'a [f64],
    pub pressure: &'a [f64],
}

impl<'a> NodalFields<'a> {
    /// The fields that the equations may read.
    pub fn new(
        geometry: &'a Geometry,
        time: f64,
        velocity: &'a [f64],
        scalars: &'a [NodalScalar<'a>],
    ) -> Self {
        Self { geometry, time, velocity, differentiated: velocity, scalars, magnetic: &[], pressure: &[] }
    }

    pub fn velocity_columns(&self) -> Columns<'a> {
        Columns { quantities: &Quantity::VELOCITY[..self.geometry.space.dim], values: self.velocity }
    }

    /// The workspace of [`Self::on_batch`]. Call it before the loop over the batches, since it makes the tables.
    pub fn work_size(&self, needs: &Needs) -> usize {
        let (geometry, space) = (self.geometry, &self.geometry.space);
        if needs.position {
            space.places();
        }
        let arrays = needs.quantities.len() + 4 + space.dim * (space.dim + 2) + geometry.shapes.width();
        arrays * space.element_nodes()
    }

    /// The quantities at the points of a batch. Point `q` of lane `l` has the index `q LANES + l`. The positions are
    /// arbitrary unless they are needed.
    pub fn on_batch<'b>(&self, needs: &'b Needs, batch: usize, work: &'b mut [Lanes]) -> PointValues<'b> {
        let (space, points) = (&self.geometry.space, self.geometry.space.element_nodes());
        let (columns, work) = work.split_at_mut(needs.quantities.len() * points);
        let (positions, work) = work.split_at_mut(3 * points);
        let positions: &mut [Point] = positions.as_flattened_mut().as_chunks_mut().0;
        if needs.position {
            let places = space.places().batch(batch).at(0);
            for (c, own) in places.chunks(points).take(3).enumerate() {
                let centre: Lanes =
                    std::array::from_fn(|l| own.iter().map(|x| x[l]).sum::<f64>() / points as f64);
                for (k, x) in own.as_flattened().iter().enumerate() {
                    positions[k][c] = if needs.may_jump { inwards(*x, centre[k % LANES]) } else { *x };
                }
            }
        }
        self.fill(&needs.quantities, batch, columns, work);
        let (values, scalars) = (columns.as_flattened_mut(), self.scalars.len());
        let mut sample = PointValues {
            quantities: &needs.quantities,
            values,
            points: positions,
            time: self.time,
            scalars,
        };
        sample.update_invariants(space.dim);
        sample
    }

    /// Writes a component at the velocity's points of a batch, and returns the origin that it is counted from.
    fn gather(&self, quantity: Quantity, batch: usize, output: &mut [Lanes], work: &mut [Lanes]) -> f64 {
        let space = &self.geometry.space;
        let (vector, c, origin) = match quantity.component() {
            Some(Component::Velocity(c)) if quantity.order() > 0 => (self.differentiated, c, 0.0),
            Some(Component::Velocity(c)) => (self.velocity, c, 0.0),
            Some(Component::Magnetic(c)) => (self.magnetic, c, 0.0),
            Some(Component::Scalar(k)) => {
                self.scalars.get(k as usize).map_or((&[][..], 0, 0.0), |own| (own.deviations, 0, own.origin))
            }
            Some(Component::Pressure) if !self.pressure.is_empty() => {
                let (from, to) = (&space.gauss.nodes, &space.lobatto.nodes);
                let up =
                    || TensorMap::new(space.dim, interpolation(from, to).view(), derivative(from, to).view());
                let pressure = space.pressure_batch(self.pressure, batch);
                self.geometry.pressure_to_nodes.get_or_init(up).apply(None, pressure, output, work);
                return 0.0;
            }
            _ => (&[][..], 0, 0.0),
        };
        match usize::from(c) {
            _ if vector.is_empty() => output.fill([f64::NAN; LANES]),
            c if c >= space.dim => output.fill([0.0; LANES]),
            c => space.restriction.gather(batch, vector, c, output),
        }
        origin
    }

    /// Writes all quantities but the invariants and the normal.
    fn fill(&self, quantities: &[Quantity], batch: usize, columns: &mut [Lanes], work: &mut [Lanes]) {
        let (geometry, space) = (self.geometry, &self.geometry.space);
        let (dim, points) = (space.dim, space.element_nodes());
        let (values, work) = work.split_at_mut(points);
        let (reference, work) = work.split_at_mut(dim * (dim + 2) * points);
        let is_plain = |own: &Quantity| matches!(own, Quantity::Field(_, [0, 0, 0]) | Quantity::Spacing);
        let metric = match quantities.iter().all(is_plain) {
            true => Metric::new(&[], 0),
            false => {
                let work = &mut work[..geometry.shapes.width() * points];
                geometry.batch_metric(batch, &mut reference[..dim * dim * points], work)
            }
        };
        let along = if dim == 2 { along_axis::<2> } else { along_axis::<3> };
        // The component whose reference gradient is at hand.
        let mut differentiated = None;
        for (&quantity, output) in quantities.iter().zip(columns.chunks_mut(points)) {
            match quantity {
                Quantity::Field(_, [0, 0, 0]) => {
                    let origin = self.gather(quantity, batch, output, reference);
                    if origin != 0.0 {
                        output.as_flattened_mut().iter_mut().for_each(|value| *value += origin);
                    }
                }
                Quantity::Field(_, [.., along_z]) if along_z > 0 && dim == 2 => output.fill([0.0; LANES]),
                Quantity::Field(component, orders) => {
                    if differentiated.replace(component) != Some(component) {
                        self.gather(quantity, batch, values, reference);
                        geometry.reference_gradient(values, &mut reference[..dim * points]);
                    }
                    let axes = (0..dim).flat_map(|axis| std::iter::repeat_n(axis, orders[axis].into()));
                    for (turn, axis) in axes.enumerate() {
                        if turn > 0 {
                            differentiated = None;
                            geometry.reference_gradient(output, &mut reference[..dim * points]);
                        }
                        along(axis, metric, reference, output);
                    }
                }
                Quantity::Spacing => {
                    let masses = space.pressure_batch(&space.pressure_mass, batch);
                    let side = |l: usize| masses.iter().map(|own| own[l]).sum::<f64>().powf(1.0 / dim as f64);
                    output.fill(std::array::from_fn(|l| side(l) / space.degree as f64));
                }
                Quantity::Weight => {
                    let used = space.elements.len() - batch * LANES;
                    for ((y, entries), weight) in
                        output.iter_mut().zip(metric.each()).zip(&geometry.stiffness.weights)
                    {
                        *y = std::array::from_fn(
                            |l| if l < used { weight / entries[dim * dim][l] } else { 0.0 },
                        );
                    }
                }
                Quantity::InverseSpacing(axis) => {
                    let nodes = &space.lobatto.nodes;
                    let gap = |i: usize| {
                        (nodes[(i + 1).min(space.degree)] - nodes[i.saturating_sub(1)])
                            / f64::from(1 + u8::from(0 < i && i < space.degree))
                    };
                    for (q, (y, entries)) in output.iter_mut().zip(metric.each()).enumerate() {
                        *y = [0.0; LANES];
                        for (a, i) in split_index(q, nodes.len()).into_iter().enumerate().take(dim) {
                            let (slope, scale) = (entries[a * dim + usize::from(axis)], gap(i).recip());
                            *y = std::array::from_fn(|l| {
                                y[l] + (scale * slope[l] * entries[dim * dim][l]).powi(2)
                            });
                        }
                        *y = y.map(f64::sqrt);
                    }
                }
                Quantity::ShearRate | Quantity::QCriterion => {}
                Quantity::Normal(_) => output.fill([f64::NAN; LANES]),
            }
        }
    }
}

/// Quantities at the nodes. Where elements meet, their values are averaged by mass, which is the weak form of a gradient.
#[derive(Default)]
pub(crate) struct NodalQuantities {
    quantities: Vec<Quantity>,
    /// Those that are averaged, which leaves out the invariants, and then the quadrature weight.
    sampled: Needs,
    values: Vec<f64>,
}

impl NodalQuantities {
    /// Room for those of these quantities that the fields do not have at their nodes.
    pub fn new(geometry: &Geometry, quantities: impl Iterator<Item = Quantity>) -> Self {
        let is_nodal = |own: &Quantity| {
            matches!(own, Quantity::Field(Component::Velocity(_) | Component::Scalar(_), [0, 0, 0]))
        };
        let (dim, nodes) = (geometry.space.dim, geometry.space.nodes());
        let quantities = Needs::default().and(dim, quantities.filter(|own| !is_nodal(own))).quantities;
        let averaged = quantities.iter().copied().filter(|own| !own.is_invariant());
        let sampled = Needs::default().and(dim, averaged.chain([Quantity::Weight]));
        Self { values: zeros(quantities.len() * nodes), quantities, sampled }
    }

    /// Those that a function needs, in this state.
    pub fn of(fields: &NodalFields, needs: &Needs) -> Self {
        let mut this = Self::new(fields.geometry, needs.quantities.iter().copied());
        this.update(fields);
        this
    }

    pub fn columns(&self) -> Columns<'_> {
        Columns { quantities: &self.quantities, values: &self.values }
    }

    pub fn update(&mut self, fields: &NodalFields) {
        if self.quantities.is_empty() {
            return;
        }
        let (Self { quantities, sampled, values }, space) = (self, &fields.geometry.space);
        let sizes = [fields.work_size(sampled), space.element_nodes()];
        space.assemble_onto(values, cleared, sizes, |batch, [work, terms], scatter| {
            let sample = fields.on_batch(sampled, batch, work);
            for (c, &quantity) in quantities.iter().enumerate().filter(|(_, own)| !own.is_invariant()) {
                terms.as_flattened_mut().copy_from_slice(sample.column(quantity));
                multiply(sample.column(Quantity::Weight).as_chunks().0, terms);
                scatter.add(c, terms);
            }
            []
        });
        space.velocity.with_components(quantities.len()).update(values, |block, sums| {
            sums.iter_mut().zip(block.of_nodes(&fields.geometry.inverse_mass)).for_each(|(y, m)| *y *= m);
        });
        PointValues { quantities, values, points: &space.points, time: fields.time, scalars: 0 }
            .update_invariants(space.dim);
    }
}

vectorized! {
    /// The derivative along a coordinate axis, from those along the reference axes, of the shape `[axis][point]`.
    fn along_axis<const D: usize>(axis: usize, metric: Metric, reference: &[Lanes], output: &mut [Lanes]) {
        let points = output.len();
        for (q, (y, entries)) in output.iter_mut().zip(metric.each()).enumerate() {
            let mut sum = V::splat(0.0);
            for a in 0..D {
                sum = V::load(entries[a * D + axis]).mul_add(V::load(reference[a * points + q]), sum);
            }
            *y = (sum * V::load(entries[D * D])).store();
        }
    }
}
