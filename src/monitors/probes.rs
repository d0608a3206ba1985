//! Values at arbitrary points, from the polynomials of the element that holds each.

use crate::basis::Lagrange;
use crate::diagnostics::functions::{Elements, Output, State};
use crate::mesh::{Sampler, format_point, locate};
use crate::physics::Named;
use crate::space::Space;
use crate::{Error, Point, Result, Simulation};
use ndarray::{Array1, Array2, s};

/// How far past an element, in reference coordinates, a point on a curved boundary may seem to lie.
const SLACK: f64 = 2e-3;

/// Points that have been located in a simulation's mesh.
///
/// ```
/// use pdrlm::{BoxMesh, Exact, Flow, PDrlm2g, Probes, Settings, Simulation};
///
/// let exact = Exact::new(|[x, y, _], _| [x, -y, 0.0], |[x, y, _], _| -0.5 * (x * x + y * y));
/// let (mesh, flow) = (BoxMesh::unit(2, 2).build()?, Flow::from_exact(0.1, &exact));
/// let simulation = Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(4, 0.01, 50.0))?;
///
/// let probes = Probes::new(&simulation, &[[0.3, 0.6, 0.0]])?;
/// let [u, v, _] = probes.sample(&simulation)[0].velocity;
/// assert!((u - 0.3).abs() < 1e-10 && (v + 0.6).abs() < 1e-10);
/// # Ok::<(), pdrlm::Error>(())
/// ```
#[doc(alias("history points", "interpolation"))]
pub struct Probes {
    /// For each point, this rank's elements that hold it, with its reference coordinates there.
    locations: Vec<Vec<(usize, Point)>>,
}

/// The flow at one point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// The velocity.
    pub velocity: Point,
    /// The pressure. Between elements it is the mean of their values.
    pub pressure: f64,
}

impl Probes {
    /// Locates the points, and refuses one that lies outside the domain.
    pub fn new(simulation: &Simulation, points: &[Point]) -> Result<Self> {
        match Self::locate(simulation, points) {
            (probes, None) => Ok(probes),
            (_, Some(outside)) => Err(Error::Input(format!(
                "the probe at {} lies outside the domain",
                format_point(&outside[..simulation.space().dim])
            ))),
        }
    }

    /// Locates the points of a grid that may cover more than the domain. Those outside it give NaN.
    pub fn masked(simulation: &Simulation, points: &[Point]) -> Self {
        Self::locate(simulation, points).0
    }

    /// Locates the points, and also returns the first that lies outside the domain.
    fn locate(simulation: &Simulation, points: &[Point]) -> (Self, Option<Point>) {
        let space = simulation.space();
        let shapes = (0..space.elements.len()).map(|element| (element, space.element_points(element)));
        let mut locations = locate((space.dim, &space.lobatto.nodes), shapes, points, SLACK);
        // An element that holds a point outright wins over those that only come close.
        let inside = |(_, reference): &(usize, Point)| reference.iter().all(|x| x.abs() <= 1.0 + 1e-9);
        let mut counts: Vec<[f64; 2]> = locations
            .iter()
            .map(|locations| [locations.len() as f64, f64::from(locations.iter().any(inside))])
            .collect();
        space.sum_all(counts.as_flattened_mut());
        locations
            .iter_mut()
            .zip(&counts)
            .for_each(|(locations, [_, held])| locations.retain(|location| *held == 0.0 || inside(location)));
        let outside = points.iter().zip(counts).find(|(_, [near, _])| *near == 0.0);
        (Self { locations }, outside.map(|(point, _)| *point))
    }

    /// The flow at each point. The simulation must be the one that the points were located in.
    pub fn sample(&self, simulation: &Simulation) -> Vec<Sample> {
        let dim = simulation.space().dim;
        let values = self.table(simulation.space(), &simulation.fields().flow_outputs());
        let sample = |row: ndarray::ArrayView1<f64>| Sample {
            velocity: [0, 1, 2].map(|c| if c < dim { row[c] } else { 0.0 }),
            pressure: row[dim],
        };
        values.rows().into_iter().map(sample).collect()
    }

    /// Any field at each point, with the shape (points, components).
    pub fn field(&self, simulation: &Simulation, name: &str) -> Result<Array2<f64>> {
        Ok(self.table(simulation.space(), &[simulation.view().named(name)?]))
    }

    /// A function at each point. Between elements it is the mean of their values.
    pub(crate) fn evaluate(&self, simulation: &Simulation, output: &Output) -> Array1<f64> {
        let (space, state) = (simulation.space(), State::new(simulation.view()));
        let (mut elements, mut sums) =
            (Elements::new(&state, &output.needs), vec![[0.0; 2]; self.locations.len()]);
        for ([sum, count], locations) in sums.iter_mut().zip(&self.locations) {
            for (element, reference) in locations {
                let sampler = Sampler::per_axis(&space.lobatto.nodes, reference[..space.dim].chunks(1));
                *sum += elements.sample(*element, &sampler).evaluate(&*output.function)[0];
                *count += 1.0;
            }
        }
        space.sum_all(sums.as_flattened_mut());
        sums.into_iter().map(|[sum, count]| sum / count).collect()
    }

    /// A row for each point, with the components of one field after those of the other.
    pub(crate) fn table(&self, space: &Space, fields: &[Named]) -> Array2<f64> {
        let width: usize = fields.iter().map(|field| field.label.components).sum();
        // The last column counts the elements that hold a point.
        let mut sums = Array2::zeros((self.locations.len(), width + 1));
        let mut column = 0;
        for Named { label, values, origin, .. } in fields {
            let (basis, len) =
                (Lagrange::new(space.reference(label.nodes)), space.layout(label.nodes, 1).len());
            for (point, locations) in self.locations.iter().enumerate() {
                for &(element, reference) in locations {
                    let (rows, slots) =
                        (reference.map(|x| basis.at(x)[0]), space.slots(label.nodes, element));
                    for (c, component) in values.chunks(len).enumerate() {
                        let [value] =
                            basis.contract(&rows.each_ref()[..space.dim], |k| [component[slots[k]]]);
                        sums[[point, column + c]] += value + origin;
                    }
                }
                sums[[point, width]] = locations.len() as f64;
            }
            column += label.components;
        }
        space.sum_all(sums.as_slice_mut().expect("it is new"));
        &sums.slice(s![.., ..width]) / &sums.slice(s![.., width..])
    }
}
