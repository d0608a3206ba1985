//! The constrained directions at the nodes of boundaries that fix only the normal or only the tangential components,
//! such as slip walls.

use super::{BoundaryKind, Space};
use crate::Point;
use crate::kernel::{axpy, dot};
use crate::mesh::{minus, unit};
use faer::{Mat, Side};

/// The eigenvalue of `Σ d dᵀ`, relative to its trace, above which a direction is constrained. Faces whose normals
/// differ by more than about 20 degrees meet in a sharp edge, where both are fixed. Below that they count as one
/// smooth surface.
const EDGE: f64 = 0.03;

/// A direction this close to a coordinate axis is snapped to that axis.
const ALIGNED: f64 = 1e-6;

/// A node is impermeable, to round-off, if the unconstrained part of its normal is below this fraction.
pub(crate) const IMPERMEABLE: f64 = 1e-12;

/// `Σ d dᵀ` over the directions `d` that the faces at a node fix. Its range is the constrained subspace.
type Projectors = [Point; 3];

/// Pairs of a node and a constrained unit vector, by ascending node. The vectors of one node are orthogonal.
pub(super) fn fixed_directions(space: &Space, kinds: &[BoundaryKind]) -> Vec<(usize, Point)> {
    if !kinds.iter().any(|kind| kind.is_partial()) {
        return Vec::new();
    }
    let (dim, nodes) = (space.dim, space.nodes());
    let mut sums = vec![0.0; dim * dim * nodes];
    for face in space.face_rules(&space.lobatto, |boundary| kinds[boundary].is_partial()) {
        for (&node, (_, normal)) in face.nodes.iter().zip(&face.points) {
            for (a, b) in (0..dim).flat_map(|a| (0..dim).map(move |b| (a, b))) {
                let along = normal[a] * normal[b] / dot(normal, normal);
                sums[(a * dim + b) * nodes + node] +=
                    if kinds[face.boundary].fixes_normal { along } else { f64::from(a == b) - along };
            }
        }
    }
    space.sum_shared(&mut sums);
    let mut directions =
        Vec::from_iter((0..nodes).map(|node| basis_of(dominant(space.matrix_at(&sums, node)))));
    let with_area = |normal @ [x, y, z]: Point| [x, y, z, dot(&normal, &normal).sqrt()];
    for (node, [x, y, z, area]) in
        space.face_sums(space.flux_faces(|b| kinds[b].is_partial() && kinds[b].fixes_normal), with_area)
    {
        include_normal(&mut directions[node], [x, y, z].map(|part| part / area));
    }
    (0..)
        .zip(directions)
        .flat_map(|(node, own)| own.into_iter().map(move |direction| (node, direction)))
        .collect()
}

/// The part of a vector that is orthogonal to these directions.
fn orthogonal_part(directions: &[Point], mut vector: Point) -> Point {
    directions.iter().for_each(|direction| axpy(-dot(&vector, direction), direction, &mut vector));
    vector
}

/// Makes the span of the directions contain the node's area-weighted normal, which determines the discrete flux
/// through the boundary.
///
/// Between faces of unequal size, this rotates the directions slightly. At a cusp, whose faces have nearly the same
/// projector, it adds one more direction.
fn include_normal(directions: &mut Vec<Point>, normal: Point) {
    let unconstrained = orthogonal_part(directions, normal);
    if dot(&unconstrained, &unconstrained) <= IMPERMEABLE * IMPERMEABLE {
        return;
    }
    // The two sides of a plate have normals that cancel, up to the rounding of their points.
    if dot(&normal, &normal) <= ALIGNED * ALIGNED {
        return;
    }
    if dot(&unconstrained, &unconstrained) > 4.0 * EDGE * dot(&normal, &normal) {
        return directions.push(unit(unconstrained));
    }
    // Rotate only the direction that is nearest to the normal.
    let nearest = unit(minus(normal, unconstrained));
    let others = projector(directions.iter().map(|&direction| orthogonal_part(&[nearest], direction)));
    *directions = [unit(normal)].into_iter().chain(basis_of(others)).collect();
}

/// `Σ d dᵀ`
fn projector(directions: impl Iterator<Item = Point>) -> Projectors {
    directions.fold([[0.0; 3]; 3], |sum, d| [0, 1, 2].map(|a| [0, 1, 2].map(|b| sum[a][b] + d[a] * d[b])))
}

fn trace(sum: &Projectors) -> f64 {
    sum[0][0] + sum[1][1] + sum[2][2]
}

/// The projector on the eigenvectors whose eigenvalues pass [`EDGE`], which leaves out those of a slight kink. It does
/// not depend on the coordinate axes.
fn dominant(sum: Projectors) -> Projectors {
    let pairs =
        (trace(&sum) > 0.0).then(|| Mat::from_fn(3, 3, |a, b| sum[a][b]).self_adjoint_eigen(Side::Lower));
    let Some(Ok(pairs)) = pairs else { return sum };
    let large = (0..3).filter(|&k| pairs.S()[k] > EDGE * trace(&sum));
    projector(large.map(|k| [0, 1, 2].map(|c| pairs.U()[(c, k)])))
}

/// An orthonormal basis of a projector's range, by Gram-Schmidt on the largest column that is left.
fn basis_of(mut sum: Projectors) -> Vec<Point> {
    Vec::from_iter(std::iter::from_fn(move || {
        let axis = (0..3).max_by(|&a, &b| sum[a][a].total_cmp(&sum[b][b])).filter(|_| trace(&sum) > 0.5)?;
        let column = sum[axis];
        let is_aligned = (0..3).all(|c| c == axis || column[c].abs() <= ALIGNED * column[axis]);
        let direction = match is_aligned {
            true => [0, 1, 2].map(|c| f64::from(c == axis)),
            false => column.map(|x| x / dot(&column, &column).sqrt()),
        };
        // Taking the direction out of the columns, and then out of the rows, keeps the sum symmetric.
        for _ in 0..2 {
            let parts = sum.map(|column| dot(&column, &direction));
            sum = [0, 1, 2].map(|a| [0, 1, 2].map(|b| sum[b][a] - parts[b] * direction[a]));
        }
        Some(direction)
    }))
}
