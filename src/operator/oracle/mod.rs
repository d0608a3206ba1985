//! Plain, one-element-at-a-time versions of the operators, and the tests that hold the fast ones to them.

mod boundary;
mod oblique;
mod rotational;
mod transport;

use super::{Geometry, Operators};
use crate::Point;
use crate::basis::{DEGREES, Rule, derivative, interpolation};
use crate::kernel::dot;
use crate::kernel::plain::tensor;
use crate::mesh::{BoxMesh, Jacobian, Mesh};
use crate::space::{BoundaryKind, FluxMetric, Space};
use ndarray::Array2;

/// One element on the grid of one rule.
struct Element<'a> {
    space: &'a Space,
    index: usize,
    value: Array2<f64>,
    derivative: Array2<f64>,
    weights: Vec<f64>,
    jacobians: Vec<Jacobian>,
}

fn elements<'a>(space: &'a Space, rule: &'a Rule) -> impl Iterator<Item = Element<'a>> {
    (0..space.elements.len()).map(move |index| {
        let nodes = &space.lobatto.nodes;
        let (value, derivative) = (interpolation(nodes, &rule.nodes), derivative(nodes, &rule.nodes));
        let jacobians = space.sampler(&rule.nodes).jacobians(&space.element_points(index));
        Element { space, index, value, derivative, weights: rule.tensor_weights(space.dim), jacobians }
    })
}

impl Element<'_> {
    /// The matrices of a derivative along `axis`, or of the values if there is no such axis.
    fn matrices(&self, axis: usize) -> Vec<&Array2<f64>> {
        (0..self.space.dim).map(|a| if a == axis { &self.derivative } else { &self.value }).collect()
    }

    fn values(&self, u: &[f64], c: usize, axis: usize) -> Vec<f64> {
        tensor(&self.matrices(axis), &self.space.element_velocity(u, self.index, c))
    }

    /// `∂u_c/∂x_d` times the determinant and the weight.
    fn weighted_derivative(&self, u: &[f64], c: usize, d: usize) -> Vec<f64> {
        let derivatives: Vec<_> = (0..self.space.dim).map(|a| self.values(u, c, a)).collect();
        let sum = |q: usize| {
            derivatives.iter().zip(self.jacobians[q].cofactors).map(|(s, row)| s[q] * row[d]).sum::<f64>()
        };
        (0..self.weights.len()).map(|q| self.weights[q] * sum(q)).collect()
    }

    /// From the rule's points to the element's nodes.
    fn transposed(&self, axis: usize, at: impl Fn(usize) -> f64) -> Vec<f64> {
        let transposed: Vec<_> = self.matrices(axis).iter().map(|matrix| matrix.t().to_owned()).collect();
        tensor(&transposed.iter().collect::<Vec<_>>(), &(0..self.weights.len()).map(at).collect::<Vec<_>>())
    }

    fn add_transposed(&self, axis: usize, c: usize, at: impl Fn(usize) -> f64, output: &mut [f64]) {
        for (node, value) in self.space.restriction.element(self.index).zip(self.transposed(axis, at)) {
            output[c * self.space.nodes() + node] += value;
        }
    }
}

fn pairs(dim: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..dim).flat_map(move |a| (0..dim).map(move |b| (a, b)))
}

fn stiffness(space: &Space, u: &[f64]) -> Vec<f64> {
    let mut output = vec![0.0; u.len()];
    for element in elements(space, &space.lobatto) {
        for (c, d) in pairs(space.dim) {
            let flux = element.weighted_derivative(u, c, d);
            for a in 0..space.dim {
                let at = |q: usize| {
                    flux[q] * element.jacobians[q].cofactors[a][d] / element.jacobians[q].determinant
                };
                element.add_transposed(a, c, at, &mut output);
            }
        }
    }
    output
}

/// The fluxes of a vector at an element's nodes. Shape: `[reference axis][node]`.
fn fluxes(space: &Space, u: &[f64], element: usize) -> Vec<Vec<f64>> {
    let (vectors, rows) = (space.element_vectors(u, element), FluxMetric::new(space).of_element(element));
    let flux = |row: Vec<Point>| vectors.iter().zip(row.iter().cycle()).map(|(u, row)| dot(u, row)).collect();
    rows.into_iter().map(flux).collect()
}

fn divergence_rule(space: &Space) -> Rule {
    if space.is_affine { space.gauss.clone() } else { Rule::gauss(space.degree + 1) }
}

/// `∫ q div u`. An affine mesh has the pressure's Gauss rule, and any other the exact integral of the fluxes' derivatives.
fn divergence(space: &Space, u: &[f64]) -> Vec<f64> {
    let mut output = vec![0.0; space.pressure.len()];
    let rule = divergence_rule(space);
    let test = interpolation(&space.gauss.nodes, &rule.nodes).reversed_axes();
    for element in elements(space, &rule) {
        for (a, flux) in fluxes(space, u, element.index).iter().enumerate() {
            let weighted = match space.is_affine {
                true => element.weighted_derivative(u, a, a),
                false => tensor(&element.matrices(a), flux)
                    .iter()
                    .zip(&element.weights)
                    .map(|(x, w)| x * w)
                    .collect(),
            };
            let terms = tensor(&vec![&test; space.dim], &weighted);
            space.pressure_slots(element.index).zip(terms).for_each(|(slot, term)| output[slot] += term);
        }
    }
    output
}

/// The transpose of [`divergence`].
fn gradient(space: &Space, p: &[f64]) -> Vec<f64> {
    let (mut output, rule) = (vec![0.0; space.velocity.len()], divergence_rule(space));
    let (to_rule, metric) = (interpolation(&space.gauss.nodes, &rule.nodes), FluxMetric::new(space));
    for element in elements(space, &rule) {
        let p = tensor(&vec![&to_rule; space.dim], &space.element_pressure(p, element.index));
        let (weighted, rows) = (|q: usize| p[q] * element.weights[q], metric.of_element(element.index));
        for (a, c) in pairs(space.dim) {
            if space.is_affine {
                element.add_transposed(
                    a,
                    c,
                    |q| weighted(q) * element.jacobians[q].cofactors[a][c],
                    &mut output,
                );
            } else {
                let terms = element.transposed(a, weighted).into_iter().zip(rows[a].iter().cycle());
                for (node, (term, row)) in space.restriction.element(element.index).zip(terms) {
                    output[c * space.nodes() + node] += term * row[c];
                }
            }
        }
    }
    output
}

fn convection(space: &Space, w: &[f64]) -> Vec<f64> {
    let mut output = vec![0.0; w.len()];
    for element in elements(space, &Rule::dealiasing(space.degree)) {
        for (c, d) in pairs(space.dim) {
            let (velocity, gradient) =
                (element.values(w, d, usize::MAX), element.weighted_derivative(w, c, d));
            element.add_transposed(usize::MAX, c, |q| velocity[q] * gradient[q], &mut output);
        }
    }
    output
}

/// A rectangular, a sheared and a curved mesh.
fn meshes(elements: &[usize], periodic: &[bool]) -> [Mesh; 3] {
    let dim = elements.len();
    let mesh = BoxMesh::new(&[0.0; 3][..dim], &[1.0, 2.0, 1.5][..dim], elements).stretch(&[0.5; 3][..dim]);
    let mesh = mesh.periodic(periodic).build().unwrap();
    let wave = |x: f64| 0.04 * (std::f64::consts::TAU * x).sin();
    [
        mesh.clone(),
        mesh.clone().mapped(|[x, y, z]| [x + 0.3 * y, y + 0.2 * z - 0.1 * x, z + 0.1 * x]),
        mesh.mapped(move |[x, y, z]| [x + wave(y) + wave(z / 1.5), y + wave(x), z + wave(x + y)]),
    ]
}

/// The boundaries take these kinds in turn.
fn operators_with(mesh: &Mesh, degree: usize, kinds: &[BoundaryKind]) -> Operators {
    let kinds = kinds.iter().copied().cycle().take(mesh.boundaries().len()).collect();
    Operators::new(&Geometry::new(mesh, degree, Default::default()).unwrap(), kinds)
}

fn operators(mesh: &Mesh, degree: usize) -> Operators {
    operators_with(mesh, degree, &[BoundaryKind::WALL])
}

fn random(rng: &mut fastrand::Rng, len: usize) -> Vec<f64> {
    (0..len).map(|_| rng.f64() - 0.5).collect()
}

#[track_caller]
fn assert_close(fast: &[f64], plain: &[f64], what: &str) {
    let scale = plain.iter().fold(0.0, |scale: f64, x| scale.max(x.abs()));
    assert!(fast.iter().zip(plain).all(|(a, b)| (a - b).abs() <= 1e-11 * scale), "{what}");
}

#[test]
fn fast_operators_match_the_plain_ones_at_every_degree() {
    let mut rng = fastrand::Rng::with_seed(5);
    for (dim, degree) in DEGREES.flat_map(|degree| [(2, degree), (3, degree)]) {
        let elements = if dim == 3 && degree > 8 { [2, 1, 1] } else { [3, 2, 1] };
        for mesh in meshes(&elements[..dim], &[false, true, false][..dim]) {
            let operators = operators(&mesh, degree);
            let (space, what) = (operators.space(), format!("{dim}D, degree {degree}"));
            let u = random(&mut rng, space.velocity.len());
            let p = operators.pressure(|_| rng.f64() - 0.5).0;
            let (mut vector, mut scalar) = (u.clone(), p.clone());
            let product = operators.geometry.apply_helmholtz(0.0, 1.0, &u, &mut vector);
            assert_close(&vector, &stiffness(space, &u), &what);
            assert_close(&[product], &[space.dot(space.velocity, &u, &vector)], &what);
            operators.geometry.apply_divergence(1.0, &u, &mut scalar);
            assert_close(&scalar, &divergence(space, &u), &what);
            operators.geometry.apply_divergence_transpose(&p, &mut vector);
            assert_close(&vector, &gradient(space, &p), &what);
            assert!((dot(&vector, &u) - dot(&p, &scalar)).abs() < 1e-12, "{what}");
            operators.apply_convection(&u, &mut vector);
            assert_close(&vector, &convection(space, &u), &what);
        }
    }
}

#[test]
fn diagonals_are_exact_even_where_an_element_is_its_own_neighbour() {
    let cases: [(&[usize], &[bool]); 3] =
        [(&[3, 2], &[false; 2]), (&[2, 1], &[true; 2]), (&[1, 2, 1], &[true, false, true])];
    for mesh in cases.into_iter().flat_map(|(elements, periodic)| meshes(elements, periodic)) {
        let operators = operators(&mesh, 4);
        let space = operators.space();
        let unit = |len: usize, k: usize| (0..len).map(|i| f64::from(i == k)).collect::<Vec<_>>();
        let mut work = vec![0.0; space.velocity.len()];
        let nodes = space.nodes();
        let stiffness: Vec<f64> = (0..nodes)
            .map(|k| operators.geometry.add_stiffness(1.0, &unit(nodes, k), &mut work[..nodes]))
            .collect();
        assert_close(&operators.geometry.stiffness_diagonal(), &stiffness, "stiffness");
        let len = space.pressure.len();
        let pressure: Vec<f64> =
            (0..len).map(|k| operators.apply_negative_gradient(&unit(len, k), &mut work)).collect();
        assert_close(&operators.pressure_diagonal(), &pressure, "pressure");
    }
}

#[test]
fn the_flux_metric_has_no_divergence_and_tends_to_the_cofactors() {
    let error = |(dim, degree): (usize, usize)| {
        let [_, _, mesh] = meshes(&[3, 4, 3][..dim], &[false; 3][..dim]);
        let operators = operators(&mesh, degree);
        let (space, metric, mut error) = (operators.space(), FluxMetric::new(operators.space()), 0.0);
        assert!(operators.divergence_norm(&operators.velocity(|_| [1.0, -2.0, 0.5])) < 1e-11);
        for element in elements(space, &space.lobatto) {
            for (a, row) in metric.of_element(element.index).iter().enumerate() {
                for (&own, exact) in row.iter().zip(element.jacobians.iter().map(|own| own.cofactors[a])) {
                    error = (crate::mesh::distance(own, exact) / dot(&exact, &exact).sqrt()).max(error);
                }
            }
        }
        error
    };
    let [plane, rough, fair, fine] = [(2, 3), (3, 4), (3, 8), (3, 12)].map(error);
    assert!(
        plane < 1e-13 && fair < 0.1 * rough && fine < 0.1 * fair,
        "{plane:e}, {rough:e}, {fair:e}, {fine:e}"
    );
}
