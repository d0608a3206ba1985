//! Gmsh files that must be refused, with advice.

use super::gmsh::generated;
use crate::support::*;
use pdrlm::{Condition, Flow, Mesh, PDrlm1, Settings, Simulation};
use proptest::prelude::*;

fn bytes(name: &str) -> Vec<u8> {
    std::fs::read(fixture(name)).unwrap()
}

#[track_caller]
fn refused(file: impl AsRef<[u8]>, periodic: &[[&str; 2]], phrase: &str) {
    let error = Mesh::parse_gmsh(file.as_ref(), periodic).err().expect("the mesh was accepted");
    assert!(error.exit_status() == 2 && error.to_string().contains(phrase), "{error}");
}

/// A file of these nodes, numbered from 1, and of elements given by their type and nodes.
fn small(nodes: &[&str], elements: &[(u8, &str)]) -> String {
    let nodes: Vec<String> = nodes
        .iter()
        .zip(1..)
        .map(|(node, tag)| format!("{tag} {node}{}\n", if node.split(' ').count() == 2 { " 0" } else { "" }))
        .collect();
    let elements: Vec<String> = elements
        .iter()
        .zip(1..)
        .map(|((kind, nodes), tag)| format!("{tag} {kind} 2 0 1 {nodes}\n"))
        .collect();
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n{}$EndNodes\n$Elements\n{}\n{}$EndElements\n",
        nodes.len(),
        nodes.concat(),
        elements.len(),
        elements.concat()
    )
}

#[test]
fn files_without_usable_cells_get_advice() {
    refused(bytes("triangles.msh"), &[], "Mesh.RecombineAll");
    refused(small(&["0 0", "1 0", "0 1", "0 0 1"], &[(4, "1 2 3 4")]), &[], "tetrahedra");
    refused(bytes("lines.msh"), &[], "no surface or volume cells");
    refused(small(&["0 0", "1 0", "1 1 1", "0 1 1"], &[(3, "1 2 3 4")]), &[], "plane of constant z");
    refused(small(&["0 0", "1 0", "1 1"], &[(3, "1 2 3 4")]), &[], "uses node 4");
    refused(bytes("periodic.geo"), &[], "not a Gmsh mesh");
    refused("$MeshFormat\n4 0 8\n$EndMeshFormat\n", &[], "msh41");
}

#[test]
fn tangled_cells_are_counted_and_placed() {
    refused(
        small(&["0 0", "2 0", "0.4 0.4", "0 2"], &[(3, "1 2 3 4")]),
        &[],
        "1 element is tangled (the Jacobian is not positive throughout), the first near (0.6, 0.6)",
    );
    // The second cell is folded back over the first.
    refused(
        small(&["0 0", "1 0", "1 1", "0 1", "0.5 0", "0.5 1"], &[(3, "1 2 3 4"), (3, "2 5 6 3")]),
        &[],
        "2 elements are tangled",
    );
}

#[test]
fn cells_that_do_not_fit_together_are_refused() {
    let nodes = ["0 0", "1 0", "1 1", "0 1", "2 0", "2 0.5", "1 0.5", "2 1", "1 0", "1 1", "3 0", "3 1"];
    for others in
        [&[(3, "2 5 6 7"), (3, "7 6 8 3")][..], &[(3, "9 5 8 10")], &[(3, "2 5 8 3"), (3, "2 11 12 3")]]
    {
        refused(small(&nodes, &[&[(3, "1 2 3 4")], others].concat()), &[], "not conforming");
    }
    let curved = ["0 0", "1 0", "1 1", "0 1", "0.5 0", "1.1 0.5", "0.5 1", "0 0.5", "2 0", "2 1"];
    refused(
        small(&curved, &[(16, "1 2 3 4 5 6 7 8"), (3, "2 9 10 3")]),
        &[],
        "curve their common face differently",
    );
}

#[test]
fn periodic_sides_must_match() {
    refused(bytes("periodic-named.msh"), &[["bottom", "top"]], "they have 2 and 4 open faces");
    refused(bytes("periodic-named.msh"), &[["bottom", "left"]], "they have 2 and 3 open faces");
    refused(bytes("periodic-named.msh"), &[["left", "left"]], "has no counterpart");
    refused(bytes("periodic-named.msh"), &[["left", "rihgt"]], "did you mean `right`");
}

#[test]
fn a_curved_symmetry_boundary_is_refused() {
    let flow = Flow::new(1.0).default_boundary(Condition::wall()).boundary("1", Condition::symmetry());
    let error = Simulation::new(
        &Mesh::parse_gmsh(generated(2, None).as_bytes(), &[]).unwrap(),
        &flow,
        PDrlm1,
        Settings::new(4, 0.1, 1.0),
    )
    .err()
    .unwrap();
    assert!(error.exit_status() == 2 && error.to_string().contains("`1` is curved at"), "{error}");
}

#[test]
fn counts_that_the_file_cannot_hold_are_refused() {
    refused(
        generated(2, None).replace("$Nodes\n49\n", "$Nodes\n9000000000000\n"),
        &[],
        "line 5, in $Nodes: a header counts 9000000000000 items",
    );
    let mut binary = bytes("cube.msh");
    let start = binary.windows(7).position(|window| window == b"$Nodes\n").unwrap() + 7;
    binary[start + 14] = 0x7f;
    refused(binary, &[], "cannot hold them");
}

const VALID: [&str; 7] = [
    "annulus-1.msh",
    "annulus-2.msh",
    "annulus-2-hollow.msh",
    "periodic-22.msh",
    "periodic-41.msh",
    "periodic-named.msh",
    "cube.msh",
];

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn a_truncated_file_is_refused(file in 0..VALID.len(), share in 0.0..1.0) {
        let whole = bytes(VALID[file]);
        let cut = &whole[..(share * (whole.len() - 2) as f64) as usize];
        // A file that ends just after its elements is whole, as far as anyone can tell.
        prop_assume!(!cut.trim_ascii_end().ends_with(b"$EndElements"));
        prop_assert!(Mesh::parse_gmsh(cut, &[]).is_err_and(|error| error.exit_status() == 2));
    }

    #[test]
    fn a_damaged_file_is_refused_or_runs(file in 0..VALID.len(), seed: u64) {
        let (mut damaged, mut rng) = (bytes(VALID[file]), fastrand::Rng::with_seed(seed));
        for _ in 0..rng.usize(1..3) {
            let at = rng.usize(..damaged.len() - 8);
            match rng.u8(..4) {
                0 => damaged[at] = rng.u8(..),
                1 => damaged[at] = b"0123456789-e. \n"[rng.usize(..15)],
                2 => drop(damaged.drain(at..at + rng.usize(1..8))),
                _ => damaged.insert(at, b'9'),
            }
        }
        let flow = Flow::new(1.0).default_boundary(Condition::wall()).steady_force(|[_, y, _]| [y, 0.0, 0.0]);
        match Mesh::parse_gmsh(&damaged, &[]).and_then(|mesh| Simulation::new(&mesh, &flow, PDrlm1, Settings::new(3, 0.1, 1.0))) {
            Ok(mut simulation) => prop_assert!(simulation.step().map_or_else(|error| error.exit_status() == 3, |()| simulation.kinetic_energy().is_finite())),
            Err(error) => prop_assert_eq!(error.exit_status(), 2),
        }
    }
}
