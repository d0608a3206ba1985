//! The coarse problem by hypre, under `mpirun`.

use super::support::*;
use super::{PROBES, assert_same_flow, on_ranks};

#[test]
fn nothing_of_the_coarse_problem_grows_from_1_to_27_ranks_of_equal_work() {
    let sandbox = Sandbox::with_example("taylor-green");
    // The pure vortex has so few modes that an exact coarse solve, or a tiny mesh, skips a third of the iterations.
    let run = "run case.toml mesh.degree=3 time.step=0.01 time.end=0.02 solver.tolerance=1e-11 solver.projection=false \
               initial.velocity=['sin(x)*cos(y)*cos(z)+0.01*random()','-cos(x)*sin(y)*cos(z)',0] \
               output.probes=[[1,0.5,0.3],[0.2,0,1]] --threads 1";
    let [one, eight, all] = [1, 2, 3].map(|side: usize| {
        let (run, out) = (format!("{run} mesh.elements=[{0},{0},{0}]", 6 * side), side.to_string());
        sandbox.ok(&format!("{run} --out serial --force"));
        on_ranks(&sandbox, side.pow(3), &format!("{run} solver.coarse=amg --out {out}"))
            .expect(0, &["with amg"]);
        assert_same_flow(&sandbox, &out, "serial", PROBES);
        sandbox.summary(&out)
    });
    for summary in [&eight, &all] {
        let [iterations, first] = [summary, &one].map(|own| number(own, "/iterations/pressure"));
        assert!(iterations <= 1.3 * first, "{iterations} after {first}");
        // The leading rank owns every vertex that it touches.
        assert!(number(summary, "/coarse/rows") <= 2.0 * number(&one, "/coarse/rows"));
        assert!(number(summary, "/traffic/reduction_bytes") <= 24.0 * number(summary, "/traffic/reductions"));
    }
}

#[test]
fn outflows_regions_and_two_fluids_agree_with_the_direct_solver() {
    let bubble = "constants.eps=0.04 phase.density=[1000,1] time.step=0.01 time.end=0.05";
    let duct = Sandbox::with_example("cavity");
    super::graded::duct(&duct);
    // On its last rank, the channel has no vertex of its own off the outflow. The one element has none at all.
    let cases = [
        (Sandbox::with_example("cylinder"), 3, "time.step=1/3000 time.end=0.002"),
        (Sandbox::with_example("channel"), 2, "mesh.elements=[2,1] time.step=0.01 time.end=0.03"),
        (
            Sandbox::with_example("lattice"),
            1,
            "mesh.elements=[1,1] boundary={default={type='outflow'}} time.end=1/32",
        ),
        (Sandbox::with_fixtures("regions.toml", "regions.msh"), 4, "time.end=0.05"),
        (Sandbox::with_example("bubble"), 3, bubble),
        (duct, 4, ""),
    ];
    for (sandbox, ranks, overrides) in cases {
        let run = format!("run case.toml solver.tolerance=1e-12 {overrides}");
        sandbox.ok(&format!("{run} solver.coarse=direct --out serial"));
        on_ranks(&sandbox, ranks, &format!("{run} solver.coarse=amg --out amg")).expect(0, &[]);
        assert_same_flow(&sandbox, "amg", "serial", "");
        let [ours, theirs] =
            ["amg", "serial"].map(|out| number(&sandbox.summary(out), "/iterations/pressure"));
        assert!(ours <= 1.3 * theirs, "{overrides}: {ours} and {theirs}");
    }
}

#[test]
fn auto_takes_multigrid_for_a_large_mesh_and_it_restarts_to_the_bit() {
    let sandbox = Sandbox::with_example("taylor-green");
    let run = "run case.toml mesh.degree=3 time.step=0.01 --threads 1";
    on_ranks(&sandbox, 4, &format!("{run} mesh.elements=[3,3,3] time.end=0.01 --out small")).expect(0, &[]);
    let run = format!("{run} mesh.elements=[16,16,16]");
    on_ranks(&sandbox, 4, &format!("{run} time.end=0.04 --out whole")).expect(0, &[]);
    on_ranks(&sandbox, 4, &format!("{run} time.end=0.02 --out parts")).expect(0, &[]);
    on_ranks(&sandbox, 4, &format!("{run} time.end=0.04 --restart parts/checkpoint.bin")).expect(0, &[]);
    assert!(sandbox.bytes("parts/checkpoint.bin") == sandbox.bytes("whole/checkpoint.bin"));
    assert_eq!(
        ["small", "whole"].map(|out| sandbox.summary(out)["coarse"]["solver"].clone()),
        ["direct", "amg"]
    );
    sandbox.run(&format!("{run} solver.coarse=amg")).expect(2, &["solver.coarse", "mpirun"]);
}
