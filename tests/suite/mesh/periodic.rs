//! Periodic sides are joined whole, or refused, however the file was saved.

use super::gmsh::generated;
use crate::support::*;
use pdrlm::{Case, Condition, Exact, Flow, GmshReader, Mesh, PDrlm2g, Point, Settings, Simulation};
use std::f64::consts::TAU;

/// The case `lattice` on a mesh file, with walls where it needs a condition.
fn walled(mesh: &str, more: &str) -> pdrlm::Result<Case> {
    let sandbox = Sandbox::with_example("lattice");
    let time = "[time]\nscheme = 'p-drlm2g'\nstep = 0.01\nend = 1";
    let case = format!(
        "[mesh]\ndegree = 4\nfile = {:?}\n{more}\n[fluid]\nviscosity = 1\n{time}\n[boundary.default]\ntype = 'wall'",
        fixture(mesh)
    );
    sandbox.write("case.toml", case);
    Case::read(sandbox.path("case.toml"), &[""; 0])
}

#[test]
fn a_box_is_periodic_on_one_two_and_three_axes_however_it_was_saved() {
    for (axes, grouped) in (1..=3).flat_map(|axes| [(axes, 0), (axes, 1)]) {
        for options in ["41", "41-all-bin", "41-parts", "41-scaled", "22", "22-all-bin"] {
            let name = format!("periodic-box/{axes}-{grouped}-{options}.msh");
            let case = walled(&name, "").unwrap();
            if (options, grouped) == ("22", 0) {
                // Here Gmsh writes no $Periodic at all.
                assert_eq!(
                    case.warnings().iter().filter(|warning| warning.contains("periodic")).count(),
                    axes
                );
                assert!(walled(&name, "periodic_from_file = false").unwrap().warnings().is_empty());
                continue;
            }
            // A force along x drives a flow that any wall left on a periodic side would slow.
            let size: f64 = if options == "41-scaled" { 1e-3 } else { 1.0 };
            let profile = move |[_, y, z]: Point| {
                [y * (size - y) * z * (size - z), y * (size - y), size * size][axes - 1]
            };
            let force = move |[_, y, z]: Point| [2.0 * (y * (size - y) + z * (size - z)), 2.0, 0.0][axes - 1];
            let flow = case
                .flow()
                .clone()
                .initial_velocity(move |x| [profile(x), 0.0, 0.0])
                .steady_force(move |x| [force(x), 0.0, 0.0]);
            let start =
                Simulation::new(case.mesh(), &flow, PDrlm2g, Settings::new(4, 0.01 * size * size, 1.0))
                    .unwrap();
            let energy = start.kinetic_energy();
            assert!(
                case.warnings().is_empty() && case.mesh().boundaries().is_empty() == (axes == 3),
                "{name}"
            );
            assert!((advance(start, 3).kinetic_energy() / energy - 1.0).abs() < 1e-8, "{name}");
        }
    }
}

/// A file of version 2.2 with each coordinate rewritten.
fn with_coordinates(file: &str, mut rewrite: impl FnMut(usize, f64) -> String) -> String {
    let (head, rest) = file.split_once("$Nodes\n").unwrap();
    let (nodes, tail) = rest.split_once("$EndNodes").unwrap();
    let line = |line: &str| {
        let word = |(k, word): (usize, &str)| {
            if k == 0 { word.to_owned() } else { rewrite(k - 1, word.parse().unwrap()) }
        };
        line.split(' ').enumerate().map(word).collect::<Vec<_>>().join(" ") + "\n"
    };
    format!("{head}$Nodes\n{}$EndNodes{tail}", nodes.lines().map(line).collect::<String>())
}

#[test]
fn sides_that_match_to_single_precision_are_joined_and_a_refusal_gives_the_gap() {
    let listed = std::fs::read_to_string(fixture("periodic-22.msh")).unwrap();
    for (file, pairs) in [
        (generated(2, None), &[["1", "2"]][..]),
        (generated(3, None), &[["1", "2"], ["5", "6"]]),
        (listed, &[]),
    ] {
        // Flat cells, some way from the origin.
        let place = |c: usize, x: f64| [TAU * x + 7.3, 0.01 * x, x][c];
        let exact = Exact::new(|_, _| [1.0, 0.0, 0.0], |_, _| 0.0);
        let roundings: [&dyn Fn(f64) -> String; 2] =
            [&|x| format!("{x:.6e}"), &|x| f64::from(x as f32).to_string()];
        for round in roundings {
            let mesh = Mesh::parse_gmsh(with_coordinates(&file, |c, x| round(place(c, x))).as_bytes(), pairs)
                .unwrap();
            assert_eq!(mesh.boundaries().len(), 2);
            let simulation =
                Simulation::new(&mesh, &Flow::from_exact(0.1, &exact), PDrlm2g, Settings::new(4, 0.01, 1.0));
            assert!(advance(simulation.unwrap(), 3).velocity_error(&exact) < 1e-6);
        }
        let mut rng = fastrand::Rng::with_seed(1);
        let shaken =
            with_coordinates(&file, |c, x| (x + if c == 1 { 2e-4 * rng.f64() } else { 0.0 }).to_string());
        let error = Mesh::parse_gmsh(shaken.as_bytes(), pairs).err().unwrap().to_string();
        assert!(error.contains("a gap of") && error.contains("the tolerance is"), "{error}");
    }
}

#[test]
fn an_entry_that_cannot_be_joined_is_refused_unless_the_section_is_ignored() {
    let file = std::fs::read_to_string(fixture("periodic-box/1-1-22.msh")).unwrap();
    let entry = "2 2 1\nAffine 1 0 0 1 ";
    assert!(file.contains(entry));
    for (changed, phrase) in [
        ("2 2 1\nAffine -1 0 0 1 ", "mirrored"),
        ("2 2 3\nAffine 1 0 0 1 ", "no counterpart"),
        ("2 20 10\nAffine 1 0 0 1 ", "does not say which faces"),
    ] {
        let file = file.replace(entry, changed);
        let error = Mesh::parse_gmsh(file.as_bytes(), &[]).err().unwrap().to_string();
        assert!(error.contains(phrase) && error.contains("mesh.periodic_from_file = false"), "{error}");
        let mesh = GmshReader::default().periodic_from_file(false).parse(file.as_bytes()).unwrap();
        assert_eq!(mesh.boundaries(), ["sides0", "sides2", "sides1"]);
    }
    let error = Mesh::read_gmsh(fixture("periodic-22.msh"), &[["left", "left"]]).err().unwrap();
    assert!(error.to_string().contains("no counterpart"), "{error}");
}

#[test]
fn a_condition_on_a_periodic_side_is_refused_with_the_way_to_make_it_a_boundary() {
    let mesh = Mesh::read_gmsh(fixture("periodic-22.msh"), &[]).unwrap();
    let flow = Flow::new(1.0).default_boundary(Condition::wall()).boundary("left", Condition::outflow());
    let error = Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(3, 0.1, 1.0)).err().unwrap();
    assert!(error.to_string().contains("periodic_from_file = false"), "{error}");
    assert_eq!(walled("periodic-22.msh", "periodic_from_file = false").unwrap().mesh().boundaries().len(), 4);
    let named = walled("periodic-22.msh", "periodic_from_file = false\nperiodic = [['left', 'right']]");
    let mesh = named.unwrap().mesh().clone();
    assert_eq!(mesh.boundaries(), ["bottom", "top"]);
    let error = Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(3, 0.1, 1.0)).err().unwrap().to_string();
    assert!(error.contains("mesh.periodic") && !error.contains("periodic_from_file"), "{error}");
}
