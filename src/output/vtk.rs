//! Fields as VTK Lagrange cells.

use super::point_array::PointArray;
use super::{write_text, write_whole};
use crate::basis::equispaced;
use crate::diagnostics::View;
use crate::diagnostics::functions::{Output, State};
use crate::diagnostics::walls::Wall;
use crate::kernel::plain::split_index;
use crate::mesh::Sampler;
use crate::space::Space;
use crate::{Point, Result};
use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use std::io::{self, Write};
use std::path::Path;

const SHEAR_STRESS: &str = "shear_stress";

/// The opening of a VTK file. Its version is 1.0, because meshio reads no later one.
fn opening(kind: &str) -> String {
    let order = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };
    format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"{kind}\" version=\"1.0\" byte_order=\"{order}\" header_type=\"UInt64\">\n"
    )
}

/// An element's nodes in VTK's order: corners, edges, faces, interior.
///
/// Below version 2.1 of the format, a hexahedron's last two edges are swapped, which VTK undoes as it reads.
fn node_order(dim: usize, degree: usize) -> Vec<usize> {
    let key = |node: usize| {
        let index = split_index(node, degree + 1);
        let (inner, [x, y, z]) =
            (index.map(|i| (1..degree).contains(&i)), index.map(|i| usize::from(i == degree)));
        let round = [[0, 3], [1, 2]][x][y];
        let (extent, part) = match inner {
            [false, false, false] => (0, round + 4 * z),
            [true, false, false] => (1, 2 * y + 4 * z),
            [false, true, false] => (1, 3 - 2 * x + 4 * z),
            [false, false, true] => (1, 8 + x + 2 * y),
            [false, true, true] => (2, x),
            [true, false, true] => (2, 2 + y),
            [true, true, false] => (2, 4 + z),
            [true, true, true] => (3, 0),
        };
        (extent, part, node)
    };
    let mut nodes: Vec<usize> = (0..(degree + 1).pow(dim as u32)).collect();
    nodes.sort_by_key(|&node| key(node));
    nodes
}

/// Writes one array of equally long parts, without holding more than a part.
fn array<T: bytemuck::Pod>(
    file: &mut impl Write,
    attributes: &str,
    parts: usize,
    part: impl Fn(usize) -> Vec<T>,
) -> io::Result<()> {
    writeln!(file, "<DataArray {attributes} format=\"binary\">")?;
    let mut encoder = EncoderWriter::new(file, &STANDARD);
    encoder.write_all(&((parts * size_of_val(&part(0)[..])) as u64).to_ne_bytes())?;
    (0..parts).try_for_each(|k| encoder.write_all(bytemuck::cast_slice(&part(k))))?;
    writeln!(encoder.finish()?, "\n</DataArray>")
}

fn real(name: &str, components: usize) -> String {
    let name = name.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
    format!("type=\"Float64\" Name=\"{name}\" NumberOfComponents=\"{components}\"")
}

/// Writes cells of a dimension and a degree. `points` gives the evenly spaced points of each.
fn write_piece(
    file: &mut impl Write,
    [dim, degree, cells]: [usize; 3],
    points: impl Fn(usize) -> Vec<Point>,
    time: f64,
    arrays: &[PointArray],
) -> io::Result<()> {
    let order = node_order(dim, degree);
    let size = order.len();
    let arrange = |values: Vec<Point>| order.iter().map(|&node| values[node]).collect::<Vec<_>>();
    writeln!(file, "{}<UnstructuredGrid>\n<FieldData>", opening("UnstructuredGrid"))?;
    array(file, &format!("{} NumberOfTuples=\"1\"", real("TimeValue", 1)), 1, |_| vec![time])?;
    writeln!(
        file,
        "</FieldData>\n<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{cells}\">\n<Points>",
        cells * size
    )?;
    array(file, &real("Points", 3), cells, |e| arrange(points(e)))?;
    writeln!(file, "</Points>\n<Cells>")?;
    array(file, "type=\"Int64\" Name=\"connectivity\"", cells, |e| {
        ((e * size) as i64..((e + 1) * size) as i64).collect()
    })?;
    array(file, "type=\"Int64\" Name=\"offsets\"", cells, |e| vec![((e + 1) * size) as i64])?;
    array(file, "type=\"UInt8\" Name=\"types\"", cells, |_| vec![if dim == 2 { 70u8 } else { 72 }])?;
    let vectors = if arrays.iter().any(|own| own.name == SHEAR_STRESS && own.width == 3) {
        SHEAR_STRESS
    } else {
        "velocity"
    };
    writeln!(file, "</Cells>\n<PointData Vectors=\"{vectors}\" Scalars=\"pressure\">")?;
    for PointArray { name, width, components } in arrays {
        array(file, &real(name, *width), cells, |e| {
            let components = components(e);
            let value = |node: usize, c: usize| {
                components.get(c).and_then(|values| values.get(node)).copied().unwrap_or(0.0)
            };
            order.iter().flat_map(|&node| (0..*width).map(move |c| value(node, c))).collect()
        })?;
    }
    writeln!(file, "</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>")
}

/// Writes the arrays as `stem.vtu` in a folder, or as a piece for each rank and `stem.pvtu`. Returns that name.
pub(crate) fn write_grid(
    space: &Space,
    time: f64,
    arrays: &[PointArray],
    folder: &Path,
    stem: &str,
) -> Result<String> {
    let ranks = &space.ranks;
    let piece = |rank: usize| {
        if ranks.count() > 1 { format!("{stem}_{rank}.vtu") } else { format!("{stem}.vtu") }
    };
    let path = folder.join(piece(ranks.this()));
    let (shape, sampler) =
        ([space.dim, space.degree, space.elements.len()], space.sampler(&equispaced(space.degree + 1)));
    let points = |element: usize| sampler.points(&space.element_points(element));
    let written = write_whole(&path, |file| write_piece(file, shape, points, time, arrays));
    let is_whole = written.is_ok();
    // A piece is of no use without the others.
    ranks.agree(written).inspect_err(|_| _ = is_whole.then(|| std::fs::remove_file(&path)))?;
    if ranks.count() == 1 {
        return Ok(piece(0));
    }
    let declare = |name: &str, components: usize| format!("<PDataArray {}/>\n", real(name, components));
    let text = format!(
        "{}<PUnstructuredGrid GhostLevel=\"0\">\n<PPoints>\n{}</PPoints>\n\
         <PPointData Vectors=\"velocity\" Scalars=\"pressure\">\n{}</PPointData>\n{}</PUnstructuredGrid>\n</VTKFile>\n",
        opening("PUnstructuredGrid"),
        declare("Points", 3),
        arrays.iter().map(|array| declare(&array.name, array.width)).collect::<String>(),
        (0..ranks.count()).map(|rank| format!("<Piece Source=\"{}\"/>\n", piece(rank))).collect::<String>(),
    );
    let name = format!("{stem}.pvtu");
    ranks.on_leader(|| write_text(&folder.join(&name), &text))?;
    Ok(name)
}

/// Writes every field, the vorticity, any current, the underresolution and these further functions as `stem.vtu` in a
/// folder, and returns that name.
pub(crate) fn write_fields(
    view: View,
    further: &[(String, Output)],
    folder: &Path,
    stem: &str,
) -> Result<String> {
    let (space, state) = (view.space(), State::new(view));
    let mut arrays =
        Vec::from_iter(view.fields.outputs().into_iter().map(|field| PointArray::of_field(space, field)));
    let curls = ["vorticity", "current"].into_iter().zip(view.fields.solenoidals());
    arrays.extend(curls.map(|(name, field)| PointArray::of_curl(space, name, field.unknown().values())));
    arrays.push(PointArray::of_underresolution(view));
    arrays.extend(further.iter().map(|(name, output)| PointArray::of_output(space, &state, name, output)));
    write_grid(space, view.time(), &arrays, folder, stem)
}

/// Writes the faces of a 3D wall as one file.
pub(crate) fn write_wall(
    space: &Space,
    time: f64,
    Wall { names, faces, .. }: &Wall,
    path: &Path,
) -> Result<()> {
    let sampler = &Sampler::new(2, &space.lobatto.nodes, &equispaced(space.degree + 1));
    let array = |name: &str, first: usize, width: usize| {
        let column = move |face: usize, c: usize| {
            sampler.values(&Vec::from_iter(faces[face].iter().map(|row| row[c])))
        };
        let components =
            Box::new(move |face: usize| (first..first + width).map(|c| column(face, c)).collect());
        PointArray { name: name.into(), width, components }
    };
    let mut arrays = vec![array("normal", 3, 3), array("pressure", 6, 1), array(SHEAR_STRESS, 7, 3)];
    arrays.extend(names.iter().enumerate().skip(10).map(|(column, name)| array(name, column, 1)));
    let points =
        |face: usize| sampler.points(&Vec::from_iter(faces[face].iter().map(|row| [row[0], row[1], row[2]])));
    write_whole(path, |file| write_piece(file, [2, space.degree, faces.len()], points, time, &arrays))
}

/// Whether a file begins as [`write_grid`] begins one.
pub(crate) fn begins_as_ours(text: &str) -> bool {
    let piece = format!(
        "{}<UnstructuredGrid>\n<FieldData>\n<DataArray {}",
        opening("UnstructuredGrid"),
        real("TimeValue", 1)
    );
    let list = format!("{}<PUnstructuredGrid GhostLevel=\"0\">\n<PPoints>\n", opening("PUnstructuredGrid"));
    text.starts_with(&piece) || text.starts_with(&list)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected orders are the parametric coordinates that VTK 9 reports for its Lagrange cells, with
    /// the swap of version 1.0.
    #[test]
    fn nodes_come_in_the_order_of_vtk() {
        assert_eq!(node_order(2, 3), [0, 3, 15, 12, 1, 2, 7, 11, 13, 14, 4, 8, 5, 6, 9, 10]);
        let hexahedron = [
            0, 2, 8, 6, 18, 20, 26, 24, 1, 5, 7, 3, 19, 23, 25, 21, 9, 11, 15, 17, 12, 14, 10, 16, 4, 22, 13,
        ];
        assert_eq!(node_order(3, 2), hexahedron);
    }
}
