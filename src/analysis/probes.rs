//! Values at arbitrary points, from the polynomials of the element that holds each.

use crate::basis::interpolation;
use crate::kernel::plain;
use crate::mesh::{format_point, locate};
use crate::{Error, Point, Result, Simulation};

/// How far past an element, in reference coordinates, a point on a curved boundary may seem to lie.
const SLACK: f64 = 2e-3;

/// Points that have been located in a simulation's mesh.
pub struct Probes {
    /// For each point, this rank's elements that hold it, with its reference coordinates there.
    homes: Vec<Vec<(usize, Point)>>,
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
        let space = simulation.operators.space();
        let shapes = (0..space.elements.len()).map(|element| (element, space.element_points(element)));
        let mut homes = locate((space.dim, &space.lobatto.nodes), shapes, points, SLACK);
        // An element that holds a point outright wins over those that only come close.
        let inside = |(_, reference): &(usize, Point)| reference.iter().all(|x| x.abs() <= 1.0 + 1e-9);
        let mut counts: Vec<[f64; 2]> =
            homes.iter().map(|homes| [homes.len() as f64, f64::from(homes.iter().any(inside))]).collect();
        space.sum_all(counts.as_flattened_mut());
        homes
            .iter_mut()
            .zip(&counts)
            .for_each(|(homes, [_, held])| homes.retain(|home| *held == 0.0 || inside(home)));
        match points.iter().zip(counts).find(|(_, [near, _])| *near == 0.0) {
            Some((point, _)) => Err(Error::Input(format!(
                "the probe at {} lies outside the domain",
                format_point(&point[..space.dim])
            ))),
            None => Ok(Self { homes }),
        }
    }

    /// The flow at each point. The simulation must be the one that the points were located in.
    pub fn sample(&self, simulation: &Simulation) -> Vec<Sample> {
        let space = simulation.operators.space();
        let mut sums = vec![[0.0; 5]; self.homes.len()];
        for (sum, homes) in sums.iter_mut().zip(&self.homes) {
            for &(element, reference) in homes {
                let rows = |nodes: &[f64]| reference.map(|x| interpolation(nodes, &[x]));
                let velocities = space.element_vectors(&simulation.velocity().0, element);
                let [u, v, w] =
                    plain::tensor_points(&rows(&space.lobatto.nodes).each_ref()[..space.dim], &velocities)[0];
                let pressures = space.element_pressure(&simulation.pressure().0, element);
                let p = plain::tensor(&rows(&space.gauss.nodes).each_ref()[..space.dim], &pressures)[0];
                sum.iter_mut().zip([u, v, w, p, 1.0]).for_each(|(sum, value)| *sum += value);
            }
        }
        space.sum_all(sums.as_flattened_mut());
        sums.iter()
            .map(|&[u, v, w, p, n]| Sample { velocity: [u / n, v / n, w / n], pressure: p / n })
            .collect()
    }
}
