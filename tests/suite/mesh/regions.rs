//! Names, walls inside the domain, and separate regions. `regions.geo` draws the mesh.

use crate::support::*;
use pdrlm::{Case, Condition, Flow, GmshReader, PDrlm2g, Probes, Sample, Settings, Simulation, Surface};

fn case(overrides: &str) -> pdrlm::Result<Case> {
    Case::read(fixture("regions.toml"), &overrides.split_whitespace().collect::<Vec<_>>())
}

fn run(overrides: &str, steps: usize) -> Simulation {
    advance(case(overrides).unwrap().simulation().unwrap(), steps)
}

#[track_caller]
fn refused(overrides: &str, phrase: &str) {
    let error = case(overrides).and_then(|case| case.simulation()).err().expect("the case was taken");
    assert!(error.exit_status() == 2 && error.to_string().contains(phrase), "{error}");
}

fn sample(simulation: &Simulation, x: f64, y: f64) -> Sample {
    Probes::new(simulation, &[[x, y, 0.0]]).unwrap().sample(simulation)[0]
}

/// One region of the mesh alone, with the conditions of `regions.toml`.
fn alone(region: &str, flow: Flow) -> Simulation {
    let mesh = GmshReader::default().region(region).read(fixture("regions.msh")).unwrap();
    Simulation::new(&mesh, &flow.default_boundary(Condition::wall()), PDrlm2g, Settings::new(5, 0.01, 1e6))
        .unwrap()
}

fn inflow() -> Condition {
    Condition::steady_velocity(|[_, y, _]| [4.0 * y * (1.0 - y), 0.0, 0.0])
}

#[test]
fn a_named_condition_beats_the_default_and_a_part_beats_the_whole() {
    assert_near(sample(&run("", 200), 1.0, 0.25).velocity[0], 0.75, 1e-6);
    let flow = Flow::new(0.1).boundary("inlet", inflow()).boundary("outlet", Condition::outflow());
    let mesh = GmshReader::default().region("channel").read(fixture("regions.msh")).unwrap();
    let simulation = Simulation::new(
        &mesh,
        &flow.boundary("all", Condition::wall()),
        PDrlm2g,
        Settings::new(5, 0.01, 1e6),
    );
    assert_near(advance(simulation.unwrap(), 200).kinetic_energy(), 8.0 / 15.0, 1e-6);
    refused("boundary.all.type=wall", "a condition from `inlet` already");
}

#[test]
fn a_name_beats_a_number() {
    // Group 6 is named "1", and group 1 is the inlet.
    let simulation = run("boundary.1.type=velocity boundary.1.value=[0,(y-2)*(3-y)] boundary.4.type=wall", 2);
    assert_near(sample(&simulation, 0.0, 2.5).velocity[1], 0.25, 1e-12);
    assert_near(sample(&simulation, 0.0, 0.5).velocity[0], 1.0, 1e-12);
    let [by_name, by_number] =
        ["1", "6"].map(|name| Surface::new(&simulation, name).unwrap().force(&simulation));
    assert_eq!(by_name, by_number);
    let mesh = GmshReader::default().region("channel").read(fixture("regions.msh")).unwrap();
    let flow = Flow::new(1.0).default_boundary(Condition::wall()).boundary("1", Condition::outflow());
    let error = Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(3, 0.1, 1.0)).err().unwrap();
    assert!(error.to_string().contains("outside mesh.region"), "{error}");
}

#[test]
fn names_that_stand_for_no_boundary_are_refused_with_the_cause() {
    refused("mesh.file=regions-lost.msh", "`channel`, but no cell carries it, since Mesh.SaveAll");
    let flow = Flow::new(1.0).default_boundary(Condition::wall()).boundary("inlet", inflow());
    let mesh = GmshReader::default().read(fixture("regions-lost.msh")).unwrap();
    let error = Simulation::new(&mesh, &flow, PDrlm2g, Settings::new(3, 0.1, 1.0)).err().unwrap();
    assert!(error.to_string().contains("`inlet`, but no face carries it, since Mesh.SaveAll"), "{error}");
    refused("boundary.solid.type=wall", "`solid` is a Physical Surface");
    refused("mesh.region=cavty", "mesh.region: ");
    refused("mesh.region=cavty", "did you mean `cavity`");
    refused("mesh.region=[]", "at least one region");
    refused("output.forces=[gate]", "`gate` lies inside the domain");
    refused("boundary.baffle.type=outflow", "2 faces of `baffle` lie inside the domain");
    assert!(
        Case::example("lattice", &["mesh.region=fluid"])
            .is_err_and(|error| error.to_string().contains("mesh.file"))
    );
}

#[test]
fn a_wall_inside_the_domain_holds_on_both_sides_and_takes_their_force() {
    for name in ["baffle", "walls"] {
        let simulation = run(&format!("boundary.{name}.type=wall"), 20);
        assert_eq!(sample(&simulation, 1.0, 0.25).velocity, [0.0; 3]);
        assert!(sample(&simulation, 1.0, 0.75).velocity[0] > 1.5);
        assert!(sample(&simulation, 0.999, 0.25).pressure > sample(&simulation, 1.001, 0.25).pressure + 1.0);
    }
    // A wall right across parts the channel in two. At rest, a force along it presses on both of its sides.
    let flow = Flow::new(1.0).steady_force(|_| [3.0, 0.0, 0.0]).boundary("gate", Condition::wall());
    let simulation = advance(alone("channel", flow), 600);
    assert_near(sample(&simulation, 0.9, 0.3).pressure, 1.2, 1e-4);
    assert_near(sample(&simulation, 1.1, 0.3).pressure, -1.2, 1e-4);
    assert_near(Surface::new(&simulation, "gate").unwrap().force(&simulation)[0], 3.0, 1e-4);
    refused(
        "boundary.gate.type=wall",
        "line 19: boundary.inlet.value: the boundary velocity has a net flux of 6.6667e-1",
    );
    assert!(case("").unwrap().warnings()[0].contains("2 faces of `walls` lie inside the domain"));
}

#[test]
fn each_separate_region_flows_as_it_does_alone() {
    let lid = Condition::steady_velocity(|[x, _, _]| [(x * (2.0 - x)).powi(2), 0.0, 0.0]);
    let cavity = advance(alone("cavity", Flow::new(0.1).boundary("lid", lid)), 20);
    let open = Flow::new(0.1).boundary("inlet", inflow()).boundary("outlet", Condition::outflow());
    let closed = Flow::new(0.1).boundary("inlet", inflow()).boundary("outlet", inflow());
    for (flow, outlet) in
        [(open, ""), (closed, "boundary.outlet.type=velocity boundary.outlet.value=[4*y*(1-y),0]")]
    {
        let channel = advance(alone("channel", flow), 20);
        for preconditioner in ["schwarz", "jacobi"] {
            let both = run(&format!("solver.preconditioner={preconditioner} {outlet}"), 20);
            for (part, y) in [(&channel, 0.3), (&cavity, 2.6)] {
                let [ours, theirs] = [&both, part].map(|simulation| sample(simulation, 0.7, y));
                assert_near(ours.velocity[0], theirs.velocity[0], 1e-5);
                assert_near(ours.pressure, theirs.pressure, 1e-5);
            }
        }
    }
}

#[test]
fn each_closed_region_has_its_own_flux_check() {
    refused(
        "boundary.lid.value=[0,-1]",
        "boundary.lid.value: the boundary velocity has a net flux of 2.0000e0 into the closed region around (0.25, 2.25)",
    );
    // What enters one region cannot leave through the other.
    refused(
        "boundary.lid.value=[0,1/3] boundary.outlet.type=wall",
        "net flux of 6.6667e-1 into the closed region",
    );
    let mut late = run("boundary.lid.value=[0,step(t-0.025)*step(0.035-t)]", 2);
    assert!(late.step().unwrap_err().to_string().contains("net flux of -2.0000e0"));
}

#[test]
fn check_lists_the_regions_since_one_may_be_a_solid() {
    let sandbox = Sandbox::with_fixtures("regions.toml", "regions.msh");
    let report = sandbox.ok("check case.toml mesh.region=[channel,12,solid] boundary.walls.type=wall").stdout;
    for phrase in [
        "channel (16 elements), cavity (8 elements), solid (4 elements)",
        "mesh.region",
        "2 separate regions",
        "both sides of 2",
    ] {
        assert!(report.contains(phrase), "{report}");
    }
}
