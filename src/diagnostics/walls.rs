//! The pressure, the shear stress and the scalars' fluxes at the nodes of a boundary.

use super::View;
use super::functions::{Elements, Sampled, State};
use crate::Point;
use crate::formula::{Component, Needs, Quantity};
use crate::kernel::dot;
use crate::mesh::{distance, unit};
use crate::physics::{Field, Fields};
use crate::space::Face;
use ndarray::Array2;

/// Two faces whose normals are nearer than this, which is 20 degrees, meet smoothly.
const SMOOTH: f64 = 0.35;

/// The values on the faces of a boundary, from all ranks, in the mesh's order.
pub(crate) struct Wall {
    /// The names of the columns: the position, the normal, the pressure, the shear stress, and each scalar with its flux.
    pub names: Vec<String>,
    /// For each face, a row for each of its nodes.
    pub faces: Vec<Vec<Vec<f64>>>,
    pub dim: usize,
}

/// What the dynamic viscosity and the diffusivities read.
pub(crate) fn needs_of_properties(fields: &Fields) -> Needs {
    let (dim, scalars) = (fields.space().dim, fields.state(0.0).scalars.len());
    let phase = fields.phase().map(|_| Component::Scalar(scalars as u32 - 1).value());
    let each = fields.iter().filter_map(Field::property).map(|own| own.function.needs(dim, scalars));
    each.fold(Needs::default().and(dim, phase), |all, own| {
        Needs { position: all.position || own.position, may_jump: all.may_jump || own.may_jump, ..all }
            .and(dim, own.quantities)
    })
}

/// A field's diffusivity at some points.
fn diffusivities(field: &dyn Field, sampled: &mut Sampled) -> Vec<f64> {
    match field.property() {
        Some(own) => sampled.evaluate(&*own.function),
        None => vec![field.unknown().diffusivity(); sampled.values().points.len()],
    }
}

/// The dynamic viscosity at some points.
pub(crate) fn viscosities(fields: &Fields, sampled: &mut Sampled) -> Vec<f64> {
    let mut values = diffusivities(fields.iter().next().expect("the velocity comes first"), sampled);
    if let Some(phase) = fields.phase() {
        let (fluids, sample) = (phase.fluids(), sampled.values());
        let phases = sample.column(Component::Scalar(sample.scalars as u32 - 1).value());
        values
            .iter_mut()
            .zip(phases)
            .for_each(|(y, &own)| *y *= fluids.mean_density() * fluids.relative_viscosity(own));
    }
    values
}

fn rows_of(fields: &Fields, face: &Face, mut sampled: Sampled) -> Vec<Vec<f64>> {
    let (dim, viscosity) = (fields.space().dim, viscosities(fields, &mut sampled));
    let diffusivity = Vec::from_iter(fields.scalars().map(|scalar| diffusivities(scalar, &mut sampled)));
    let sample = sampled.values();
    let row = |(q, &(point, normal)): (usize, &(Point, Point))| {
        let (n, value) =
            (unit(normal), |quantity: Quantity| sample.column(quantity).get(q).copied().unwrap_or(0.0));
        let gradient = |own: Component| [0, 1, 2].map(|axis| value(own.derivative(axis)));
        let rows = [0, 1, 2].map(|c| gradient(Component::Velocity(c)));
        let traction =
            [0, 1, 2].map(|c| -viscosity[q] * dot(&[0, 1, 2].map(|d| rows[c][d] + rows[d][c]), &n));
        let shear = [0, 1, 2].map(|c| traction[c] - dot(&traction, &n) * n[c]);
        let mut row =
            [&point[..dim], &n[..dim], &[value(Component::Pressure.value())], &shear[..dim]].concat();
        for (scalar, diffusivity) in (0..).map(Component::Scalar).zip(&diffusivity) {
            row.extend([value(scalar.value()), diffusivity[q] * dot(&gradient(scalar), &n)]);
        }
        row
    };
    face.points.iter().enumerate().map(row).collect()
}

impl Wall {
    pub fn new(view: View, boundaries: &[usize]) -> Self {
        let (fields, space, dim) = (view.fields, view.space(), view.space().dim);
        let axes =
            |prefix: &'static str| ["x", "y", "z"][..dim].iter().map(move |axis| format!("{prefix}{axis}"));
        let mut names =
            Vec::from_iter(axes("").chain(axes("n")).chain(["pressure".into()]).chain(axes("shear_stress_")));
        names
            .extend(fields.scalars().flat_map(|own| [own.name().to_owned(), format!("{}_flux", own.name())]));

        let scalars = (0..fields.scalars().count() as u32).map(Component::Scalar);
        let of_scalars =
            scalars.flat_map(|own| (0..dim).map(move |axis| own.derivative(axis)).chain([own.value()]));
        let own = Quantity::velocity_gradient(dim).chain(of_scalars).chain([Component::Pressure.value()]);
        let needs = needs_of_properties(fields).and(dim, own);
        let state = State::on_boundary(view, &needs);
        let mut elements = Elements::new(&state, &needs);
        // Each face's numbers start with its place in the mesh.
        let mut local = Vec::new();
        for face in space.face_rules(&space.lobatto, |boundary| boundaries.contains(&boundary)) {
            local.push([(2 * dim * space.elements[face.element] + face.face) as f64]);
            local.extend(
                rows_of(fields, &face, elements.on_face(&face)).concat().into_iter().map(|value| [value]),
            );
        }
        let (all, len) = (space.gather(&local), 1 + names.len() * (space.degree + 1).pow(dim as u32 - 1));
        let mut faces = Vec::from_iter(all.as_flattened().chunks(len));
        faces.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let faces = faces.iter().map(|face| face[1..].chunks(names.len()).map(Vec::from).collect()).collect();
        Self { names, faces, dim }
    }

    /// One table. In 2D it follows the wall with the fluid on its left, and has the `arc_length` after the position. In 3D
    /// it has the nodes of each face.
    pub fn table(mut self) -> (Vec<String>, Array2<f64>) {
        let rows = if self.dim == 2 { along_the_wall(self.faces) } else { self.faces.concat() };
        if self.dim == 2 {
            self.names.insert(2, "arc_length".into());
        }
        let array = Array2::from_shape_fn((rows.len(), self.names.len()), |(row, column)| rows[row][column]);
        (self.names, array)
    }
}

/// Joins the faces of a 2D wall into curves. Where two meet smoothly their values are averaged, and at a corner both are kept.
fn along_the_wall(mut faces: Vec<Vec<Vec<f64>>>) -> Vec<Vec<f64>> {
    let [position, normal] = [0, 2].map(|first| move |row: &[f64]| [row[first], row[first + 1], 0.0]);
    for face in &mut faces {
        let ([x, y, _], [next_x, next_y, _], [nx, ny, _]) =
            (position(&face[0]), position(&face[1]), normal(&face[0]));
        if (next_y - y) * nx < (next_x - x) * ny {
            face.reverse();
        }
    }
    // In this order a closed curve starts at its leftmost vertex, which is the nose of a body in a flow along x.
    faces.sort_by(|a, b| a[0][0].total_cmp(&b[0][0]).then(a[0][1].total_cmp(&b[0][1])));
    let successor = |k: usize| {
        let end = &faces[k][faces[k].len() - 1];
        let slack = 1e-4 * distance(position(end), position(&faces[k][faces[k].len() - 2]));
        let near = (faces.partition_point(|face| face[0][0] < end[0] - slack)..faces.len())
            .take_while(|&other| faces[other][0][0] <= end[0] + slack)
            .filter(|&other| distance(position(&faces[other][0]), position(end)) <= slack);
        // Both sides of a thin plate start at each of its vertices.
        let turn = |&other: &usize| distance(normal(&faces[other][0]), normal(end));
        near.min_by(|a, b| turn(a).total_cmp(&turn(b)))
    };
    let (next, mut is_first) = (Vec::from_iter((0..faces.len()).map(successor)), vec![true; faces.len()]);
    next.iter().flatten().for_each(|&k| is_first[k] = false);
    let mut rows: Vec<Vec<f64>> = Vec::new();
    for start in (0..faces.len()).filter(|&k| is_first[k]).chain(0..faces.len()) {
        let (mut place, mut last, mut length) = (Some(start), None::<Vec<f64>>, 0.0);
        while let Some(k) = place.filter(|&k| !faces[k].is_empty()) {
            for (q, mut row) in std::mem::take(&mut faces[k]).into_iter().enumerate() {
                if let Some(last) = &last {
                    length += distance(position(last), position(&row));
                    if q == 0 && distance(normal(last), normal(&row)) < SMOOTH {
                        rows.pop();
                        row.iter_mut().zip(last).for_each(|(y, x)| *y = y.midpoint(*x));
                    }
                }
                rows.push([&row[..2], &[length], &row[2..]].concat());
                last = Some(row);
            }
            place = next[k];
        }
    }
    rows
}
