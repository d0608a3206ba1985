//! Cases that a program writes, their convergence tables, and plots.

use super::{assert_near, example, run_to};
use pdrlm::plot::{self, Chart, Curve, Picture, Quantity};
use pdrlm::{Case, PDrlm2g, Resolutions, command_with};

const NO_OVERRIDES: &[&str] = &[];

#[test]
fn every_example_of_the_release_is_still_there() {
    let names = "beltrami bubble cavity channel coupled cylinder drop forced hartmann heated-cavity kovasznay lattice \
                 magnetoconvection mixing orszag-tang pipe rayleigh-benard spinodal taylor-green through turbulent-channel";
    for name in names.split_whitespace() {
        assert!(Case::examples().any(|(known, _)| known == name), "{name}");
    }
}

#[test]
fn an_inline_case_is_saved_as_a_file_that_runs() {
    let table = r#"{ mesh = { degree = 4, min = [0, 0], max = [1, 1], elements = [2, 2], periodic = ["x", "y"] },
        fluid = { viscosity = 1, force = [2, 0] }, time = { step = 0.125, end = 0.5 } }"#;
    let case = Case::from_inline_table("push", table, NO_OVERRIDES).unwrap();
    assert!(case.name() == "push" && case.warnings().is_empty());
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("push.toml");
    std::fs::write(&file, case.to_toml()).unwrap();
    let saved = Case::read(file, NO_OVERRIDES).unwrap();
    // The force accelerates the fluid uniformly, to u = 1.
    assert_near(
        "energy",
        &[run_to(saved.simulation().unwrap(), saved.end()).kinetic_energy()],
        &[0.5],
        1e-10,
    );
}

#[test]
fn the_command_returns_its_exit_status_to_a_program() {
    let status = |flag: &str| command_with(["pdrlm", flag].map(Into::into));
    assert_eq!([status("--version"), status("--no-such-flag")], [0, 2]);
}

#[test]
fn every_field_converges_at_second_order_in_the_step_and_at_first_in_the_tolerance() {
    let case = example("coupled", "mesh.degree=8 time.end=0.5");
    let table = case
        .converge(&Resolutions::Steps(vec![1.0 / 64.0, 1.0 / 128.0]), |_| (), Default::default())
        .unwrap();
    assert_eq!(table.names()[4..], ["T_l2", "C_l2", "magnetic_l2"]);
    assert!(table.steps == [[32, 0], [64, 0]] && table.caption().contains("exact"));
    assert_near("orders", &Vec::from_iter(table.field_rates(1).into_iter().flatten()), &[2.0; 3], 0.1);
    assert_eq!(table.row(1)[4], [Some(table.fields[0].1[1]), table.field_rates(1)[0]]);

    let table = case.convergence().unwrap().in_tolerance(PDrlm2g, &[1e-4, 1e-5]).unwrap();
    assert_near("rate", table.rates(1)[0].as_slice(), &[1.0], 0.2);
}

#[test]
fn pictures_and_curves_are_saved_as_png_and_svg() {
    let simulation = example("coupled", "mesh.degree=4").simulation().unwrap();
    let curve = Curve::marked("square", [(1.0, 1.0), (2.0, 4.0)]);
    let charts = [
        ([0, 0], Chart::of_picture("Current", Picture::new(&simulation, Quantity::Current)).width(300)),
        ([300, 0], Chart::of_picture("Heat", Picture::of_scalar(&simulation, "T").unwrap()).width(300)),
        ([600, 0], Chart::new("Growth", "x", "y").with([curve]).width(300)),
    ];
    let folder = tempfile::tempdir().unwrap();
    let [png, svg] = ["a.png", "a.svg"].map(|name| {
        plot::save_placed(folder.path().join(name), &charts).unwrap();
        std::fs::read(folder.path().join(name)).unwrap()
    });
    let svg = String::from_utf8(svg).unwrap();
    assert!(
        png.starts_with(b"\x89PNG") && ["Current", "Heat", "Growth"].iter().all(|title| svg.contains(title))
    );
    assert!(Picture::of_scalar(&simulation, "no such scalar").is_err());
}
