//! The numbers that the release computed for its examples, on small meshes.

use super::{assert_near, example, norms, run_to};

/// The relative tolerance of fixed steps on affine meshes without a scalar or a phase field, where later commits must
/// reproduce the results. It allows for the round-off of other instructions and batch widths.
const ROUND_OFF: f64 = 1e-10;

/// The relative tolerance of automatic steps, which is about their error in time. It also covers the error in space, which
/// has changed since the release: the divergence has taken the flux form on curved elements, and scalars and phase fields are
/// carried by a solenoidal velocity.
const DISCRETISATION: f64 = 3e-4;

/// The `time.tolerance` of the run of first order with automatic steps.
const FIRST_ORDER: f64 = 1e-2;

/// Runs an example to its end. `expected` holds the number of steps, the multiplier, and the L² norm of each field.
#[track_caller]
fn check(name: &str, overrides: &str, expected: &[f64], tolerance: f64) {
    let (case, what) = (example(name, overrides), format!("{name} {overrides}"));
    let simulation = run_to(case.simulation().unwrap(), case.end());
    // The controller may choose other steps than the release's. A start from rest at first order shows that most.
    let factor = match tolerance {
        ROUND_OFF => 1.0,
        FIRST_ORDER => 2.5,
        _ => 1.6,
    };
    let steps = simulation.steps() as f64;
    assert!((expected[0] / factor..=expected[0] * factor).contains(&steps), "{what}: {steps} steps");
    assert_near(
        &what,
        &[vec![simulation.multiplier()], norms(&simulation)].concat(),
        &expected[1..],
        tolerance,
    );
}

#[test]
fn fixed_steps_of_each_scheme() {
    let channel =
        |rest: &str| format!("mesh.degree=4 mesh.elements=[4,2] time.end=0.5 time.step=0.005 {rest}");
    check(
        "channel",
        &channel("time.scheme=p-drlm1"),
        &[100.0, 1.00003228641, 1.361567369137, 2.247752288762],
        ROUND_OFF,
    );
    check(
        "channel",
        &channel("time.scheme=p-drlm2 time.theta=0.1"),
        &[100.0, 1.000693359597, 1.361601836254, 2.228110503953],
        ROUND_OFF,
    );
    check(
        "channel",
        &channel("time.scheme=p-drlm2g time.relax=true"),
        &[100.0, 1.0, 1.361600894247, 2.228124492757],
        ROUND_OFF,
    );
    check(
        "channel",
        &channel("time.scheme=p-drlm3g time.relax=true"),
        &[100.0, 1.0, 1.361596728708, 2.22856130412],
        ROUND_OFF,
    );
}

#[test]
fn fixed_steps_in_3d_and_with_magnetic_fields() {
    check(
        "taylor-green",
        "mesh.degree=4 mesh.elements=[2,2,2] time.end=0.5 time.step=0.01 fluid.grad_div=auto solver.tolerance=1e-13",
        &[50.0, 0.999999945084, 7.858992597972, 1.895224175389],
        ROUND_OFF,
    );
    check(
        "orszag-tang",
        "mesh.degree=6 mesh.elements=[4,4] time.end=0.2 time.step=0.002",
        &[100.0, 0.999999974674, 6.263054907259, 3.930270947097, 6.259142268334],
        ROUND_OFF,
    );
    check(
        "hartmann",
        "mesh.degree=6 time.end=0.1 time.step=0.001 fluid.force=[Ha,y]",
        &[100.0, 0.999999998618, 1.371112209252, 0.298142397, 20.005297097093],
        ROUND_OFF,
    );
}

#[test]
fn automatic_steps_of_each_scheme() {
    let channel = |rest: &str| format!("mesh.degree=4 mesh.elements=[4,2] time.end=0.5 {rest}");
    check(
        "channel",
        &channel("time.scheme=p-drlm1 time.tolerance=1e-2 time.relax=false"),
        &[352.0, 1.000009188756, 1.361450374953, 2.266875445674],
        FIRST_ORDER,
    );
    check(
        "channel",
        &channel("time.scheme=p-drlm2 time.relax=false time.theta=0.1"),
        &[268.0, 1.000025518232, 1.361601009583, 2.228240213003],
        DISCRETISATION,
    );
    check(
        "channel",
        &channel("time.scheme=p-drlm2g"),
        &[268.0, 1.0, 1.361600967484, 2.228240761843],
        DISCRETISATION,
    );
    check(
        "channel",
        &channel("time.scheme=p-drlm3g"),
        &[100.0, 1.0, 1.361595467619, 2.228675170233],
        DISCRETISATION,
    );
}

#[test]
fn a_flow_in_3d_with_grad_div() {
    let overrides =
        "mesh.degree=4 mesh.elements=[2,2,2] time.end=0.5 fluid.grad_div=auto solver.tolerance=1e-13";
    check("taylor-green", overrides, &[74.0, 1.0, 7.858949007663, 1.8952728038], DISCRETISATION);
}

#[test]
fn magnetic_fields() {
    check(
        "orszag-tang",
        "mesh.degree=6 mesh.elements=[4,4] time.end=0.2",
        &[172.0, 1.0, 6.263043762093, 3.930231125674, 6.259112410824],
        DISCRETISATION,
    );
    check(
        "hartmann",
        "mesh.degree=6 time.end=0.1 fluid.force=[Ha,y]",
        &[263.0, 1.0, 1.371089156522, 0.298142397, 20.00529609757],
        DISCRETISATION,
    );
}

#[test]
fn scalars_and_buoyancy() {
    check(
        "coupled",
        "mesh.degree=8 time.end=0.25",
        &[
            16.0,
            1.000000007044,
            1.534970469206,
            0.3705114650995,
            1.018264535788,
            0.6891513123314,
            0.8127313094474,
        ],
        DISCRETISATION,
    );
    check(
        "heated-cavity",
        "mesh.degree=8 mesh.elements=[4,4] constants.Ra=1e4 time.end=0.05",
        &[450.0, 1.0, 14.17923241749, 313.5877971796, 0.2704085963156],
        DISCRETISATION,
    );
    check(
        "magnetoconvection",
        "mesh.degree=6 mesh.elements=[2,2,2] time.end=0.02",
        &[106.0, 1.0, 1.427808732161, 744.8384284698, 0.5773679843248, 28.28867786928],
        DISCRETISATION,
    );
}

#[test]
fn two_fluids() {
    check(
        "drop",
        "constants.eps=0.05 mesh.degree=8 mesh.elements=[5,5] time.end=0.05",
        &[320.0, 1.0, 0.04235898661404, 1.329219662548, 0.864594400735],
        DISCRETISATION,
    );
    check(
        "bubble",
        "constants.eps=0.04 time.end=0.1",
        &[152.0, 1.0, 0.02566188548143, 498.4437789626, 0.9535832655381],
        DISCRETISATION,
    );
}

#[test]
fn a_curved_mesh() {
    check(
        "cylinder",
        "mesh.degree=5 time.end=0.02",
        &[89.0, 1.0, 0.9697944247997, 0.7911102228893],
        DISCRETISATION,
    );
}
