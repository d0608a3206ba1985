//! The 1D eigenproblem of a subdomain along one direction.

use crate::Result;
use crate::kernel::{LocalModes, largest};
use crate::operator::Geometry;
use crate::solver::fdm::{Line, eigenpairs, submatrix};
use crate::space::Nodes;
use ndarray::{Array2, aview1, s};

/// A pressure's local solves have their input and output scaled by this power of a node's multiplicity: the number of
/// subdomains that contain it. On the cylinder mesh, the powers 0 and -1/2 take more iterations.
const WEIGHT_POWER: f64 = -0.35;

/// `1000 ln` of a ratio. Rounding lets similar subdomains share one eigenproblem.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Ratio(i32);

impl Ratio {
    pub fn new(value: f64) -> Self {
        Self((1e3 * value.ln()).round() as i32)
    }

    fn value(self) -> f64 {
        (1e-3 * f64::from(self.0)).exp()
    }
}

/// What lies at one end of a row.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum End {
    /// An element of this length.
    Neighbour(Ratio),
    /// A boundary, and whether it fixes the tangential and the normal velocity. For any other field, both say whether
    /// it has a Dirichlet condition.
    Boundary([bool; 2]),
    Periodic,
}

/// The elements of a subdomain along one direction, in units of their total length.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Row {
    /// Each element's length, its cross-section over the mean one, and a further factor on its stiffness.
    pub elements: Vec<[Ratio; 3]>,
    pub ends: [End; 2],
    /// Across a subdomain whose thickness varies, that thickness over its mean at each velocity node. Else it is empty.
    pub profile: Vec<Ratio>,
}

impl Row {
    /// The number of points along a row of this many elements, and the index of the first in its first element.
    ///
    /// A pressure's subdomain takes one layer of nodes from each neighbour, since a second costs more than it saves. Any
    /// other ends at the nodes on its faces, and has a zero Dirichlet condition at the next ones.
    pub fn points(nodes: Nodes, degree: usize, elements: usize, is_periodic: bool) -> (usize, isize) {
        let open = usize::from(!is_periodic);
        match nodes {
            Nodes::Pressure => (elements * (degree - 1) + 2 * open, -(open as isize)),
            Nodes::Velocity => (elements * degree + open, 0),
        }
    }

    /// The eigenvalues, and the eigenvectors times the weights of the points. A point without an unknown has zeros.
    pub fn modes(&self, geometry: &Geometry, nodes: Nodes) -> Result<LocalModes> {
        let (degree, count, is_periodic) =
            (geometry.space.degree, self.elements.len(), self.ends[0] == End::Periodic);
        let beyond = [(0, 0), (1, count - 1)].map(|(end, last)| match self.ends[end] {
            End::Neighbour(length) => Some([length, self.elements[last][1], Ratio(0)]),
            _ => None,
        });
        let all = Vec::from_iter(beyond[0].iter().chain(&self.elements).chain(&beyond[1]));
        // A factor on an element's integrals is the same as one on its length.
        let line = |power: i32, is_stiffness: bool| {
            let lengths = all.iter().map(|[length, area, factor]| {
                length.value() * area.value().powi(power) / if is_stiffness { factor.value() } else { 1.0 }
            });
            let mut line = Line::new(geometry, lengths, is_periodic);
            // The pressure's factors have the inverse of this mass. A neighbour is taken to mirror the profile.
            let first = degree * usize::from(beyond[0].is_some());
            for (node, mass) in line.mass.iter_mut().enumerate().filter(|_| !self.profile.is_empty()) {
                let thickness = self.profile[degree - node.abs_diff(first).abs_diff(degree)].value();
                *mass *= if is_stiffness { thickness.recip() } else { thickness };
            }
            line
        };
        let fixed = |normal: usize| self.ends.map(|end| matches!(end, End::Boundary(fixes) if fixes[normal]));
        let (points, _) = Row::points(nodes, degree, count, is_periodic);
        let (has_neighbour, along) = (beyond.map(|element| usize::from(element.is_some())), line(-1, true));
        // The points at each end that have no unknown, and the first unknown's index on the line.
        let ([before, after], first) = match nodes {
            Nodes::Pressure if is_periodic => ([0; 2], 0),
            Nodes::Pressure => (has_neighbour.map(|has| 1 - has), has_neighbour[0] * (degree - 2)),
            Nodes::Velocity => {
                (fixed(1).map(usize::from), has_neighbour[0] * degree + usize::from(fixed(1)[0]))
            }
        };
        let window = first..first + points - before - after;
        let [stiffness, mass] = match nodes {
            Nodes::Pressure => {
                // In 3D, the conductance across a row does not change with its width.
                let (across, len) = (line(geometry.space.dim as i32 - 3, false), all.len() * (degree - 1));
                [along.pressure_factor(true, fixed(1)), across.pressure_factor(false, fixed(0))]
                    .map(|factor| submatrix(factor, len, window.clone()))
            }
            Nodes::Velocity => [
                submatrix(along.stiffness(), along.mass.len(), window.clone()),
                Array2::from_diag(&aview1(&line(1, false).mass[window.clone()])),
            ],
        };
        let (mut values, found) = graded_eigenpairs(&stiffness, &mass)?;
        // With Neumann conditions alone, the first mode is the constant, whose eigenvalue is zero but for round-off.
        if has_neighbour == [0; 2] && (is_periodic || fixed(1) == [nodes == Nodes::Pressure; 2]) {
            values[0] = 0.0;
        }
        let mut vectors = Array2::zeros([points; 2]);
        vectors.slice_mut(s![before..points - after, ..window.len()]).assign(&found);
        values.resize(points, values[values.len() - 1]);
        let (layers, power) = if nodes == Nodes::Pressure { (2, WEIGHT_POWER) } else { (1, -0.5) };
        for shared in [0..layers * has_neighbour[0], points - layers * has_neighbour[1]..points] {
            vectors.slice_mut(s![shared, ..]).mapv_inplace(|entry| entry * 2f64.powf(power));
        }
        Ok((values, vectors))
    }
}

/// [`eigenpairs`] on a line of length 1, whose elements may differ vastly in size.
///
/// It solves `B v = μ (A + σB) v`, with σ in the geometric middle of the spectrum. So round-off grows only as the square
/// root of the largest eigenvalue, and spares the smallest.
fn graded_eigenpairs(a: &Array2<f64>, b: &Array2<f64>) -> Result<LocalModes> {
    let shift = largest(&a.diag() / &b.diag()).sqrt();
    let (inverses, mut vectors) = eigenpairs(b.view(), (a + &(b * shift)).view())?;
    let inverses = inverses.into_iter().map(|inverse| inverse.max(f64::EPSILON / shift));
    vectors
        .columns_mut()
        .into_iter()
        .zip(inverses.clone())
        .for_each(|(mut own, inverse)| own /= inverse.sqrt());
    let values = inverses.rev().map(|inverse| (inverse.recip() - shift).max(f64::EPSILON * shift));
    Ok((values.collect(), vectors.slice(s![.., ..;-1]).to_owned()))
}
