//! The Jacobian of the map from the reference element, and interpolation within an element.

use crate::basis::{derivative, interpolation};
use crate::kernel::plain;
use crate::{Error, Point};
use ndarray::Array2;

/// The metric terms at one point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Jacobian {
    /// Physical volume per reference volume.
    pub determinant: f64,
    /// `cofactors[a][c]` is the determinant times `∂ξ_a/∂x_c`. Row `a` is also the normal of face
    /// `2 a + 1`, scaled by the physical area per reference area.
    pub cofactors: [Point; 3],
}

impl Jacobian {
    /// The metric terms of the tangents `∂x/∂ξ_a`. In 2D the third tangent is `[0, 0, 1]`.
    pub fn new(tangents: [Point; 3]) -> Self {
        let cofactors = [0, 1, 2].map(|a| super::cross(tangents[(a + 1) % 3], tangents[(a + 2) % 3]));
        Self { determinant: (0..3).map(|c| tangents[0][c] * cofactors[0][c]).sum(), cofactors }
    }

    pub fn is_valid(&self) -> bool {
        self.determinant > 0.0 && self.determinant.is_finite()
    }
}

/// The error for `count` elements without a positive Jacobian, one of which lies at `place`.
pub(crate) fn tangled(count: usize, place: &[f64]) -> Error {
    let elements = if count == 1 { "1 element is".to_owned() } else { format!("{count} elements are") };
    Error::Mesh(format!(
        "{elements} tangled (the Jacobian is not positive throughout), the first near {}; refine the mesh \
         there, or in Gmsh set Mesh.HighOrderOptimize = 2 or lower Mesh.ElementOrder",
        super::format_point(place)
    ))
}

/// Interpolates and differentiates from one tensor grid of an element to another.
pub(crate) struct Sampler {
    /// The interpolation and the derivative along each axis.
    axes: Vec<[Array2<f64>; 2]>,
}

impl Sampler {
    pub fn new(dim: usize, from: &[f64], to: &[f64]) -> Self {
        Self::per_axis(from, std::iter::repeat_n(to, dim))
    }

    /// A sampler whose target grid lies on one face.
    pub fn on_face(dim: usize, from: &[f64], to: &[f64], face: usize) -> Self {
        let end = [[-1.0, 1.0][face % 2]];
        Self::per_axis(from, (0..dim).map(|a| if a == face / 2 { &end } else { to }))
    }

    /// A sampler whose target grid has its own coordinates along each axis.
    pub fn per_axis<'a>(from: &[f64], to: impl Iterator<Item = &'a [f64]>) -> Self {
        Self { axes: to.map(|to| [interpolation(from, to), derivative(from, to)]).collect() }
    }

    /// The matrices of the derivative along an axis, or else of the interpolation.
    fn matrices(&self, along: Option<usize>) -> Vec<&Array2<f64>> {
        self.axes.iter().enumerate().map(|(a, pair)| &pair[usize::from(along == Some(a))]).collect()
    }

    pub fn values(&self, nodal: &[f64]) -> Vec<f64> {
        plain::tensor(&self.matrices(None), nodal)
    }

    pub fn points(&self, nodal: &[Point]) -> Vec<Point> {
        plain::tensor_points(&self.matrices(None), nodal)
    }

    /// The Jacobians of the element through these points.
    pub fn jacobians(&self, shape: &[Point]) -> Vec<Jacobian> {
        // Offsets from one node keep their precision when the mesh lies far from the origin.
        let local: Vec<Point> = shape.iter().map(|p| [0, 1, 2].map(|c| p[c] - shape[0][c])).collect();
        let tangent = |a| plain::tensor_points(&self.matrices(Some(a)), &local);
        let tangents: Vec<Vec<Point>> = (0..self.axes.len()).map(tangent).collect();
        (0..tangents[0].len())
            .map(|q| Jacobian::new([0, 1, 2].map(|a| tangents.get(a).map_or([0.0, 0.0, 1.0], |t| t[q]))))
            .collect()
    }

    /// The gradient of a scalar in physical coordinates, given the [`Self::jacobians`].
    pub fn gradients(&self, nodal: &[f64], jacobians: &[Jacobian]) -> Vec<Point> {
        let along = |a| plain::tensor(&self.matrices(Some(a)), nodal);
        let reference_gradient: Vec<Vec<f64>> = (0..self.axes.len()).map(along).collect();
        let gradient = |(q, jacobian): (usize, &Jacobian)| {
            let sum = |c: usize| {
                reference_gradient.iter().zip(jacobian.cofactors).map(|(s, row)| s[q] * row[c]).sum::<f64>()
            };
            [0, 1, 2].map(|c| sum(c) / jacobian.determinant)
        };
        jacobians.iter().enumerate().map(gradient).collect()
    }
}
