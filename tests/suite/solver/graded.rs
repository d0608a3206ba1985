//! Gmsh files of graded grids, whose elements each have their axes in a random order and sense.

use std::fmt::Write;

/// Edges from 0 to 1 of layers that grow by a constant factor from one of this thickness.
pub fn layers(first: f64, count: i32) -> Vec<f64> {
    [0.0]
        .into_iter()
        .chain((0..count).map(|k| first.powf(1.0 - f64::from(k) / f64::from(count - 1))))
        .collect()
}

pub fn even(length: f64, count: i32) -> Vec<f64> {
    (0..=count).map(|k| length * f64::from(k) / f64::from(count)).collect()
}

/// The grid with these edges along each axis. Its sides are named as those of a box.
pub fn graded(edges: &[Vec<f64>], seed: u64) -> String {
    let (dim, mut rng) = (edges.len(), fastrand::Rng::with_seed(seed));
    let sides = [0, 1, 2].map(|a| edges.get(a).map_or(1, Vec::len));
    let index = |k: usize| [k % sides[0], k / sides[0] % sides[1], k / (sides[0] * sides[1])];
    let (count, strides) = (sides.iter().product(), [1, sides[0], sides[0] * sides[1]]);
    // The nodes of the cell that spans these axes from a node, in Gmsh's order. A reversed axis starts at its far end.
    let cell = |node: usize, axes: &[(usize, bool)]| {
        let corner = |bits: &usize| {
            let steps = axes
                .iter()
                .enumerate()
                .map(|(d, &(a, back))| strides[a] * (bits >> d & 1 ^ usize::from(back)));
            format!(" {}", 1 + node + steps.sum::<usize>())
        };
        [0, 1, 3, 2, 4, 5, 7, 6][..1 << axes.len()].iter().map(corner).collect::<String>()
    };
    let mut elements = Vec::new();
    for node in 0..count {
        let spans = |a: &usize| index(node)[*a] + 1 < sides[*a];
        if (0..dim).all(|a| spans(&a)) {
            // Each turn by a right angle keeps the orientation.
            let mut axes = Vec::from_iter((0..dim).map(|a| (a, false)));
            for a in std::iter::repeat_n((), rng.usize(..8)).map(|()| rng.usize(..dim)).collect::<Vec<_>>() {
                axes.swap(a, (a + 1) % dim);
                axes[a].1 ^= true;
            }
            elements.push(format!("{} 2 7 7{}", 2 * dim - 1, cell(node, &axes)));
        }
        for side in (0..2 * dim).filter(|side| index(node)[side / 2] == side % 2 * (sides[side / 2] - 1)) {
            let axes = Vec::from_iter((0..dim).filter(|&a| a != side / 2).map(|a| (a, false)));
            if axes.iter().all(|(a, _)| spans(a)) {
                elements.push(format!("{} 2 {1} {1}{2}", 2 * dim - 3, side + 1, cell(node, &axes)));
            }
        }
    }
    let mut text = format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{}\n", 2 * dim);
    for side in 0..2 * dim {
        writeln!(
            text,
            "{} {} \"{}{}\"",
            dim - 1,
            side + 1,
            ["x", "y", "z"][side / 2],
            ["min", "max"][side % 2]
        )
        .unwrap();
    }
    writeln!(text, "$EndPhysicalNames\n$Nodes\n{count}").unwrap();
    for node in 0..count {
        let [x, y, z] = [0, 1, 2].map(|a| edges.get(a).map_or(0.0, |own| own[index(node)[a]]));
        writeln!(text, "{} {x:e} {y:e} {z:e}", node + 1).unwrap();
    }
    writeln!(text, "$EndNodes\n$Elements\n{}", elements.len()).unwrap();
    elements.iter().zip(1..).for_each(|(line, tag)| writeln!(text, "{tag} {line}").unwrap());
    text + "$EndElements\n"
}

/// A flow through a duct with layers on `ymin`, and cells that are long along x. It carries a scalar and a magnetic field
/// that diffuse fast.
pub fn duct(sandbox: &crate::support::Sandbox) {
    sandbox.write("mesh.msh", graded(&[even(12.0, 3), layers(1e-4, 7), even(1.0, 4)], 5));
    sandbox.write(
        "case.toml",
        r#"mesh = { degree = 5, file = "mesh.msh" }
        fluid.viscosity = 0.05
        time = { step = 0.01, end = 0.04 }
        scalar.T = { diffusivity = 50, initial = "cos(x)*y*z", boundary.ymin.value = 0 }
        magnetic = { diffusivity = 100, applied = [0, 0.1, 0], boundary.default.type = "normal" }
        [boundary]
        xmin = { type = "velocity", value = ["y*z*(1 - z)*(1 + t)", 0, 0] }
        xmax.type = "outflow"
        ymax.type = "slip"
        default.type = "wall"
        "#,
    );
}
