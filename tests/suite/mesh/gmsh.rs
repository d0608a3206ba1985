//! Gmsh files that must load, and give the right flow.

use crate::support::*;
use pdrlm::{Condition, Exact, Flow, Mesh, PDrlm2g, Point, Probes, Settings, Simulation, Surface};
use proptest::prelude::*;
use std::f64::consts::{PI, TAU};

fn read(name: &str, periodic: &[[&str; 2]]) -> Mesh {
    Mesh::read_gmsh(fixture(name), periodic).unwrap()
}

fn volume(mesh: &Mesh) -> f64 {
    let flow = Flow::new(1.0).initial_velocity(|_| [1.0, 1.0, 0.0]).default_boundary(Condition::wall());
    Simulation::new(mesh, &flow, PDrlm2g, Settings::new(9, 0.1, 1.0)).unwrap().kinetic_energy()
}

#[test]
fn every_format_and_order_gives_its_shape() {
    // Sixteen chords on each circle.
    assert_near(volume(&read("annulus-1.msh", &[])), 0.75 * 8.0 * (PI / 8.0).sin(), 1e-9);
    let shapes = [
        ("annulus-2.msh", 0.75, 1e-4),
        ("annulus-2-hollow.msh", 0.75, 1e-4),
        ("annulus-3.msh", 0.75, 1e-5),
        ("annulus-5.msh", 0.75, 1e-8),
        ("pipe-2-hollow.msh", 0.25, 0.02),
        ("pipe-5.msh", 0.25, 1e-4),
    ];
    for (name, share, tolerance) in shapes {
        assert_near(volume(&read(name, &[])), share * PI, tolerance);
    }
}

#[test]
fn couette_flow_between_circles_takes_names_numbers_and_overlapping_groups() {
    let mesh = read("annulus-5.msh", &[]);
    let speed = |r2: f64| (1.0 / r2 - 1.0) / 3.0;
    let exact = Exact::new(move |[x, y, _], _| [-y, x, 0.0].map(|u| u * speed(x * x + y * y)), |_, _| 0.0);
    let flow = Flow::new(1.0)
        .boundary("12", Condition::wall())
        .boundary(" inner WALL", Condition::steady_velocity(|[x, y, _]| [-y, x, 0.0]));
    let simulation =
        advance(Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(7, 0.01, 100.0)).unwrap(), 80);
    assert!(simulation.velocity_error(&exact) < 1e-6, "{}", simulation.velocity_error(&exact));
    assert!(
        Surface::new(&simulation, "all").unwrap().force(&simulation).iter().all(|force| force.abs() < 1e-4)
    );
    let on_the_wall = [0.5 * 0.3f64.cos(), 0.5 * 0.3f64.sin(), 0.0];
    assert_near(
        Probes::new(&simulation, &[on_the_wall]).unwrap().sample(&simulation)[0].velocity[1],
        on_the_wall[0],
        1e-5,
    );
    assert!(Probes::new(&simulation, &[[0.3, 0.3, 0.0]]).is_err());
}

#[test]
fn periodic_sides_carry_a_travelling_wave() {
    let (sides, ends) = (["left", "RIGHT"], ["back", "front"]);
    let meshes = [
        (read("periodic-22.msh", &[]), 0),
        (read("periodic-41.msh", &[sides]), 0),
        (read("periodic-named.msh", &[sides]), 0),
        (read("periodic-solid.msh", &[sides, ends]), 0),
        (read("cube.msh", &[]), 2),
    ];
    for (mesh, axis) in meshes {
        assert_eq!(mesh.boundaries().len(), if axis == 0 { 2 } else { 1 });
        let wave = move |x: Point, t: f64| {
            [0, 1, 2].map(|c| {
                f64::from(c == axis)
                    + f64::from(c == 1) * (TAU * (x[axis] - t)).sin() * (-0.01 * TAU * TAU * t).exp()
            })
        };
        let exact = Exact::new(wave, |_, _| 0.0);
        let simulation = advance(
            Simulation::new(&mesh, &Flow::from_exact(0.01, &exact), PDrlm2g, Settings::new(8, 1e-3, 100.0))
                .unwrap(),
            30,
        );
        assert!(simulation.velocity_error(&exact) < 5e-5, "{}", simulation.velocity_error(&exact));
    }
}

/// The nodes of Gmsh's 9-node quadrilateral and 27-node hexahedron, by their place along each axis.
const QUADRILATERAL: &str = "00 20 22 02 10 21 12 01 11";
const HEXAHEDRON: &str = "000 200 220 020 002 202 222 022 100 010 001 210 201 120 221 021 102 012 212 122 110 101 011 211 121 112 111";

/// A bent square or cube of 3 cells along each axis, in version 2.2. With a generator, its cells are
/// shuffled, turned and mirrored, and its nodes get scattered numbers.
pub fn generated(dim: usize, mut rng: Option<fastrand::Rng>) -> String {
    let factor = rng.as_mut().map_or(1, |rng| rng.usize(2..1000));
    let tag = |[i, j, k]: [usize; 3]| (1 + i + 7 * j + 49 * k) * factor % 100_003;
    let place = |n: usize, side: usize| [n % side, n / side % side, n / side / side];
    let node = |n: usize| {
        let [x, y, z] = place(n, 7).map(|i| i as f64 / 6.0);
        format!(
            "{} {} {} {z}\n",
            tag(place(n, 7)),
            bend([x, y, z])[0],
            y + 0.3 * y * (1.0 - y) * (TAU * x).sin()
        )
    };
    let (mut cells, mut faces) = (Vec::new(), Vec::new());
    for origin in (0..3usize.pow(dim as u32)).map(|cell| place(cell, 3).map(|i| 2 * i)) {
        let (mut axes, mut flips) = ([0, 1, 2], 0);
        if let Some(rng) = &mut rng {
            rng.shuffle(&mut axes[..dim]);
            flips = rng.u8(..8);
        }
        let turned = |digits: &str| {
            let mut index = origin;
            digits
                .bytes()
                .map(|digit| usize::from(digit - b'0'))
                .enumerate()
                .for_each(|(a, i)| index[axes[a]] += if flips >> a & 1 == 1 { 2 - i } else { i });
            tag(index).to_string()
        };
        let nodes: Vec<String> =
            if dim == 2 { QUADRILATERAL } else { HEXAHEDRON }.split(' ').map(turned).collect();
        cells.push(format!("{} 2 9 1 {}", [10, 12][dim - 2], nodes.join(" ")));
        for side in (0..2 * dim).filter(|side| origin[side / 2] == side % 2 * 4) {
            let corner = |steps: &[usize; 2]| {
                let mut index = origin;
                index[side / 2] += side % 2 * 2;
                (1..dim).for_each(|k| index[(side / 2 + k) % dim] += steps[k - 1]);
                tag(index).to_string()
            };
            let corners: Vec<String> =
                [[0, 0], [2, 0], [2, 2], [0, 2]][..1 << (dim - 1)].iter().map(corner).collect();
            faces.push(format!("{} 2 {1} {1} {2}", [1, 3][dim - 2], side + 1, corners.join(" ")));
        }
    }
    rng.iter_mut().for_each(|rng| rng.shuffle(&mut cells));
    let elements: String =
        faces.iter().chain(&cells).enumerate().map(|(k, element)| format!("{} {element}\n", k + 1)).collect();
    let (count, nodes) = (7usize.pow(dim as u32), (0..7usize.pow(dim as u32)).map(node).collect::<String>());
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{count}\n{nodes}$EndNodes\n$Elements\n{}\n{elements}$EndElements\n",
        faces.len() + cells.len()
    )
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn the_flow_does_not_depend_on_how_cells_are_ordered_and_turned(seed: u64, dim in 2..4usize, open: bool) {
        let periodic = [["1", "2"], ["5", "6"]];
        let lid = Condition::velocity(|[x, _, z], t| [1.0 + t + 0.2 * (TAU * (x + z)).sin(), 0.0, 0.0]);
        let mut flow = Flow::new(0.02).initial_velocity(random_field(seed, dim)).boundary("3", Condition::symmetry()).boundary("4", lid);
        flow = if open { flow.default_boundary(Condition::stabilized_outflow()) } else { flow.initial_velocity(|[x, y, z]| [y, y * (1.0 - y) * (TAU * x).sin(), (TAU * z).cos()]) };
        let mut settings = Settings::new(5, 0.005, 10.0);
        settings.tolerance = 1e-12;
        let [plain, shuffled] = [None, Some(fastrand::Rng::with_seed(seed))].map(|rng| {
            let mesh = Mesh::parse_gmsh(generated(dim, rng).as_bytes(), &periodic[..if open { 0 } else { dim - 1 }]).unwrap();
            let simulation = advance(Simulation::new(&mesh, &flow, PDrlm2g, settings).unwrap(), 4);
            let sample = Probes::new(&simulation, &[[0.4, 0.7, 0.2]]).unwrap().sample(&simulation)[0];
            let force = Surface::new(&simulation, "4").unwrap().force(&simulation);
            [[simulation.kinetic_energy(), simulation.multiplier(), sample.pressure], sample.velocity, force].concat()
        });
        prop_assert!(plain.iter().zip(&shuffled).all(|(a, b)| (a - b).abs() < 1e-9), "{plain:?} and {shuffled:?}");
    }
}

#[test]
fn text_files_load_in_any_encoding() {
    let text = std::fs::read_to_string(fixture("annulus-1.msh")).unwrap();
    let wide: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.trim_end().into(),
        wide,
    ] {
        let mesh = Mesh::parse_gmsh(&bytes, &[]).unwrap();
        assert_eq!(mesh.boundaries(), ["Inner Wall & all", "12 & all"]);
        assert_eq!(volume(&mesh), volume(&read("annulus-1.msh", &[])));
    }
}
