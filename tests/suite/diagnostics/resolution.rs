//! The indicator of under-resolution, and the warnings and advice that follow from it.

use crate::operator::grad_div::EIGHTH;
use crate::support::*;

#[test]
fn a_flow_that_is_not_resolved_is_warned_of_and_advised_on_its_mesh() {
    let sandbox = Sandbox::with_example("taylor-green");
    let run = format!("run case.toml {EIGHTH} time.step=0.02");
    sandbox
        .run(&format!("{run} time.end=5 --out seven"))
        .expect(0, &["does not resolve the flow", "grad_div"]);
    let measure = sandbox.column("seven", "underresolution");
    assert!(measure[50] < 1e-3 && measure[250] > 0.1);
    let field = vtk_array(&sandbox.text("seven/fields_0000250.vtu"), "underresolution");
    assert_near(field.iter().sum::<f64>() / field.len() as f64, measure[250], 1e-10);

    let failed = sandbox.run(&format!("{run} mesh.degree=5 time.end=10")).expect(3, &[]);
    let advice = failed.stderr.lines().find(|line| line.starts_with("error")).unwrap();
    assert!(advice.contains("finer mesh") && advice.contains("grad_div") && !advice.contains("time.step"));
    // The noise of too long a step is no fault of the mesh.
    let hurried =
        sandbox.run(&format!("{run} time.step=0.06 time.end=3")).expect(3, &["a smaller time.step"]);
    assert!(!hurried.stderr.contains("resolve"));
}

#[test]
fn singular_corners_impulsive_starts_and_flows_at_rest_give_no_warning() {
    for (name, span) in [("cavity", "time.end=2"), ("drop", "time.end=1e-3"), ("pipe", "time.end=0.01")] {
        let outcome = Sandbox::with_example(name).ok(&format!("run case.toml {span}"));
        assert!(!outcome.stderr.contains("resolve"), "{name}");
    }
    let sandbox = Sandbox::with_example("cylinder");
    sandbox.write("free.msh", std::fs::read(fixture("cylinder-free.msh")).unwrap());
    for (out, more) in [("four", "mesh.degree=4 time.end=0.2"), ("three", "mesh.degree=3 time.end=0.05")] {
        assert!(
            !sandbox
                .ok(&format!("run case.toml mesh.file=free.msh {more} --out {out}"))
                .stderr
                .contains("resolve")
        );
    }
    assert!(sandbox.column("three", "underresolution")[10] > 0.1);
    // The first steps stir a fluid whose weight no pressure balances yet.
    let still = "boundary.ymax.value=[0,0] fluid={viscosity=1e-6,force=[0,-9.81]} time={step=0.01,end=10}";
    let outcome = Sandbox::with_example("cavity").ok(&format!("run case.toml mesh.degree=4 {still}"));
    assert!(!outcome.stderr.contains("resolve"));
}

#[test]
fn a_creeping_flow_that_is_not_resolved_is_warned_of() {
    let sandbox = Sandbox::with_example("cavity");
    let flow = "mesh.elements=[3,3] boundary.ymax.value=[sin(12*x),0] fluid={viscosity=100} time={step=1e-4,end=0.01}";
    sandbox.run(&format!("run case.toml mesh.degree=3 {flow}")).expect(0, &["does not resolve the flow"]);
    assert!(!sandbox.ok(&format!("run case.toml mesh.degree=10 {flow}")).stderr.contains("resolve"));
}
