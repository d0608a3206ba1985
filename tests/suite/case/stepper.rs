//! A case that a program steps, with the command's checks.

use crate::support::*;
use pdrlm::{Case, Classical, Ending, Order, Stepper};
use std::sync::mpsc::{Receiver, channel};

fn stepper(case: Case) -> (Stepper, Receiver<String>) {
    let (sender, messages) = channel();
    let printer = move |message: pdrlm::Message| drop(sender.send(message.to_string()));
    (Stepper::new(case, None, false, printer).unwrap(), messages)
}

#[test]
fn a_stepper_warns_and_fails_in_the_words_of_the_command() {
    let unstable = "mesh.elements=[4,4] time.step=0.1 time.theta=1";
    let outcome = Sandbox::with_example("cavity").run(&format!("run case.toml {unstable}")).expect(3, &[]);
    let (mut stepper, messages) = stepper(example("cavity", unstable));
    let error = std::iter::repeat_with(|| stepper.step(None)).find_map(Result::err).unwrap();
    let ours = Vec::from_iter(messages.try_iter().chain([format!("error: {error}")]));
    let theirs =
        outcome.stderr.lines().filter(|line| line.starts_with("warning") || line.starts_with("error"));
    assert!(ours.len() > 2 && theirs.eq(&ours), "{ours:?}");
}

#[test]
fn a_stepper_takes_a_scheme_and_stops_at_a_steady_flow() {
    let (mut stepper, _) = stepper(example("channel", "").with_scheme(Classical(Order::Second)).unwrap());
    assert_eq!(stepper.run(100.0, &mut []).unwrap(), Ending::Steady);
    assert_near(stepper.simulation().kinetic_energy(), 16.0 / 15.0, 1e-7);
}

#[test]
fn an_array_sets_theta_and_the_hydrostatic_pressure_as_its_formula_does() {
    let keys = "{ mesh = { degree = 5, min = [0, 0], max = [4, 3], elements = [2, 2] }, time.end = 1, \
                fluid = { viscosity = 1.5e-5, force = [0, '9.81*(T - 293)/293'] }, scalar.T.diffusivity = 2e-5, \
                boundary.default.type = 'wall' }";
    let room = |initial: &str| {
        Case::from_inline_table("room", keys, &[format!("scalar.T.initial={initial}")]).unwrap()
    };
    let (expected, (mut stepper, _)) = (room("293+2*y+x").simulation().unwrap(), stepper(room("293")));
    stepper.set_field("T", expected.field("T").unwrap().view()).unwrap();
    let found = stepper.simulation();
    assert_eq!(found.settings().theta, expected.settings().theta);
    let differences = found.field("pressure").unwrap() - expected.field("pressure").unwrap();
    assert!(differences.iter().all(|difference| difference.abs() < 1e-12));
}

#[test]
fn a_large_cfl_number_is_warned_of_unless_diffusion_holds_the_step() {
    for (overrides, warns) in [
        ("", false),
        ("time.scheme=p-drlm3g", false),
        ("time.step=1/8", false),
        ("time.step=1/8 time.scheme=p-drlm2g", true),
        ("time.step=1/16 time.scheme=p-drlm3g", true),
        ("fluid.viscosity=0.01", true),
        ("scalar.T.diffusivity=0.01", true),
    ] {
        let (_, messages) = stepper(example("lattice", overrides));
        assert_eq!(messages.try_iter().any(|message| message.contains("CFL")), warns, "{overrides}");
    }
}
