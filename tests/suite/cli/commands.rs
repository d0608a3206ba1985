//! What the command writes, and how it ends.

use crate::support::*;

#[test]
fn every_example_runs_and_leaves_its_files() {
    let names = Sandbox::with_example("lattice").ok("example").stdout;
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/experiments/cases")).unwrap();
    assert_eq!(names.lines().count(), folder.count());
    for name in names.lines().map(|line| line.split(' ').next().unwrap()) {
        let sandbox = Sandbox::with_example(name);
        sandbox
            .run("run case.toml --out out time.step=1e-4 time.end=3e-4 --timing")
            .expect(0, &["step 3/3", "CFL", "pressure solve"]);
        for file in [
            "history.csv",
            "history.png",
            "field.png",
            "fields.pvd",
            "fields_0000003.vtu",
            "checkpoint.bin",
            "case.toml",
        ] {
            assert!(!sandbox.bytes(&format!("out/{file}")).is_empty());
        }
        let summary = sandbox.summary("out");
        assert!(
            summary["steps"] == 3 && (number(&summary, "/multiplier") - 1.0).abs() < 0.02,
            "{name}: {summary}"
        );
    }
}

#[test]
fn the_summary_has_the_errors_and_the_saved_case_repeats_the_run() {
    let sandbox = Sandbox::with_example("lattice");
    sandbox.ok("run case.toml --out a time.step=1/64 output.probes=[[0.3,1/8]] output.forces=[ymin]");
    let summary = sandbox.summary("a");
    assert_near(number(&summary, "/errors/velocity_l2"), 5.1654e-5, 0.005);
    assert_near(number(&summary, "/errors/multiplier"), 7.9698e-3, 0.005);
    assert_near(number(&summary, "/errors/pressure_l2_time"), 1.7125e-2, 0.005);
    assert!(
        summary["probes"][0]["point"] == serde_json::json!([0.3, 0.125])
            && summary["forces"]["ymin"].as_array().unwrap().len() == 2
    );
    assert!(number(&summary, "/seconds_per_step") > 0.0 && number(&summary, "/iterations/pressure") == 1.0);
    assert_eq!(sandbox.text("a/history.csv").lines().count(), 66);
    sandbox.ok("run a/case.toml --out b");
    assert!(
        sandbox.bytes("a/checkpoint.bin") == sandbox.bytes("b/checkpoint.bin")
            && sandbox.text("a/case.toml") == sandbox.text("b/case.toml")
    );
}

#[test]
fn a_half_channel_stops_at_poiseuille_flow() {
    let sandbox = Sandbox::with_example("channel");
    sandbox.run("run case.toml --out out").expect(0, &["(the default)"]);
    let summary = sandbox.summary("out");
    assert!(
        summary["status"] == "steady"
            && number(&summary, "/time") < 50.0
            && summary["warnings"] == serde_json::json!([])
    );
    assert_near(number(&summary, "/probes/0/velocity/0"), 1.0, 1e-6);
    assert_near(number(&summary, "/probes/0/pressure"), 0.4, 1e-6);
    assert_near(number(&summary, "/forces/ymin/0"), 0.8, 1e-6);
    assert_near(number(&summary, "/theta"), 200.0, 1e-3);
}

#[test]
fn the_frequency_of_a_force_is_found() {
    let sandbox = Sandbox::with_example("cavity");
    sandbox.ok("run case.toml --out out mesh.elements=[2,2] fluid.viscosity=1 time.step=0.01 time.end=6 boundary.ymax.value=[sin(2*pi*2.3*t)*sin(pi*x),0] output.forces=[ymax]");
    assert_near(number(&sandbox.summary("out"), "/frequencies/ymax"), 2.3, 1e-3);
}

#[test]
fn vtk_files_hold_the_fields_at_their_points() {
    let sandbox = Sandbox::with_example("taylor-green");
    sandbox.ok("run case.toml --out out time.end=0 mesh.elements=[3,3,3] mesh.degree=10");
    let file = sandbox.text("out/fields_0000000.vtu");
    assert!(
        file.contains("<VTKFile type=\"UnstructuredGrid\" version=\"1.0\""),
        "meshio reads no later version"
    );
    let [points, velocity, vorticity, pressure] =
        ["Points", "velocity", "vorticity", "pressure"].map(|name| vtk_array(&file, name));
    assert_eq!(pressure.len(), 27 * 11 * 11 * 11);
    for (k, &[x, y, z]) in points.as_chunks().0.iter().enumerate() {
        assert!((velocity[3 * k] - x.sin() * y.cos() * z.cos()).abs() < 1e-8);
        assert!((vorticity[3 * k + 2] - 2.0 * x.sin() * y.sin() * z.cos()).abs() < 1e-7);
        assert!(
            (pressure[k] - ((2.0 * x).cos() + (2.0 * y).cos()) * ((2.0 * z).cos() + 2.0) / 16.0).abs() < 1e-4
        );
    }
}

#[test]
fn a_collapsing_multiplier_warns_once_and_then_fails_with_its_output_kept() {
    let sandbox = Sandbox::with_example("cavity");
    let coarse = "mesh.elements=[6,6] time.step=0.05 time.theta=0.1 time.end=20";
    let outcome = sandbox
        .run(&format!("run case.toml --out a {coarse}"))
        .expect(3, &["multiplier_limit", "time.step", "time.theta", "second-order"]);
    assert_eq!(outcome.stderr.matches("warning: the multiplier").count(), 1);
    let summary = sandbox.summary("a");
    assert!(
        summary["status"] == "failed"
            && summary["warnings"].to_string().contains("multiplier")
            && sandbox.path("a/checkpoint.bin").exists()
    );
    sandbox
        .run(&format!("run case.toml --out b {coarse} time.multiplier_limit=inf"))
        .expect(0, &["warning: the multiplier"]);
    sandbox
        .run(&format!("run case.toml --out c {coarse} time.multiplier_limit=inf time.scheme=p-drlm2"))
        .expect(3, &["no positive root at step", "a = ", "p-drlm2g"]);
}

#[test]
fn data_that_turn_bad_later_fail_the_run_at_the_last_good_step() {
    let sandbox = Sandbox::with_example("lattice");
    sandbox
        .run("run case.toml --out out fluid.force=[sqrt(0.5-t),0]")
        .expect(3, &["the run will stop", "force is not finite"]);
    assert_eq!(sandbox.summary("out")["steps"], 16);
}

#[test]
fn an_end_time_between_steps_shortens_the_step_openly() {
    let sandbox = Sandbox::with_example("lattice");
    sandbox.run("run case.toml --out out time.step=0.03 time.end=0.1").expect(0, &["shortened to 0.025"]);
    let summary = sandbox.summary("out");
    assert!(
        summary["steps"] == 4
            && summary["time"] == 0.1
            && summary["warnings"].to_string().contains("shortened")
    );
}

#[test]
fn data_that_the_nodes_cannot_hold_get_a_warning() {
    let sandbox = Sandbox::with_example("cavity");
    let ends = "boundary.xmin.type=velocity boundary.xmin.value=[1,0] boundary.xmax.type=velocity boundary.xmax.value=[6*y*(1-y),0]";
    sandbox.run(&format!("check case.toml mesh.elements=[3,3] {ends}")).expect(0, &["uniform divergence"]);
    sandbox
        .run("check case.toml mesh.periodic=[x] initial.velocity=[x,0]")
        .expect(0, &["differs between periodic sides"]);
    assert_eq!(sandbox.ok("check case.toml mesh.periodic=[x] initial.velocity=[sin(2*pi*x),0]").stderr, "");
}

#[test]
fn earlier_results_are_replaced_only_when_asked() {
    let sandbox = Sandbox::with_example("lattice");
    sandbox.ok("run case.toml time.end=1/16 output.fields_every=1/32");
    sandbox.ok("run case.toml time.end=1/32");
    sandbox.write("case-results/notes.txt", "mine");
    sandbox.run("run case.toml time.end=1/32 --out case-results").expect(2, &["--force"]);
    sandbox.run("run case.toml --out .").expect(2, &["case.toml"]);
    assert!(sandbox.summary("case-results")["steps"] == 2 && sandbox.summary("case-results-2")["steps"] == 1);
    sandbox.ok("run case.toml time.end=1/32 --out case-results --force");
    assert!(
        !sandbox.path("case-results/fields_0000002.vtu").exists()
            && sandbox.text("case-results/notes.txt") == "mine"
    );
}

#[test]
fn check_reports_without_stepping() {
    let sandbox = Sandbox::with_example("cylinder");
    let report = sandbox.ok("check case.toml").stdout;
    assert!(
        ["256 elements", "memory", "CFL", "cylinder: wall (16 faces)", "aspect ratio"]
            .iter()
            .all(|phrase| report.contains(phrase)),
        "{report}"
    );
    assert!(sandbox.path("case-mesh.png").exists() && !sandbox.path("case-results").exists());
}

#[test]
fn converge_measures_rates_with_and_without_an_exact_solution() {
    let sandbox = Sandbox::with_example("through");
    sandbox.ok("converge case.toml --steps 1/32,1/64 --out exact");
    let text = sandbox.text("case.toml");
    sandbox.write(
        "case.toml",
        text.replace("[exact]", "[initial]")
            + "value = [\"1 + sin(x + t)*sin(y + t)\", \"cos(x + t)*cos(y + t)\"]\n",
    );
    assert!(sandbox.ok("converge case.toml --steps 1/32,1/64 --out finer").stdout.contains("finer run"));
    sandbox.ok("converge case.toml --degrees 3,5 time.step=1/256 mesh.elements=[1,1] --out degrees");
    let last = |out: &str, column: usize| {
        table(&sandbox.text(&format!("{out}/convergence.csv")))[1][column].parse::<f64>().unwrap()
    };
    assert_near(last("exact", 2), 5.4985e-5, 0.01);
    assert_near(last("finer", 2), last("exact", 2), 0.03);
    assert!(
        last("exact", 6) > 1.9
            && last("finer", 6) > 1.9
            && last("degrees", 6) > 1.0
            && sandbox.path("degrees/convergence.png").exists()
    );
}

#[test]
fn bench_writes_its_table_and_plot() {
    let sandbox = Sandbox::with_example("lattice");
    assert!(sandbox.ok("bench --quick --out out").stdout.contains("FMA peak"));
    assert!(table(&sandbox.text("out/bench.csv")).len() == 30 && sandbox.path("out/bench.png").exists());
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_refuses_to_run_as_copies() {
    let sandbox = Sandbox::with_example("lattice");
    for (rank, messages) in [("0", 1), ("1", 0)] {
        let outcome = Outcome::of(
            sandbox
                .command("run case.toml --out out")
                .envs([("OMPI_COMM_WORLD_SIZE", "2"), ("OMPI_COMM_WORLD_RANK", rank)]),
        );
        assert_eq!(outcome.expect(2, &[]).stderr.matches("lacks MPI").count(), messages);
    }
    assert!(!sandbox.path("out").exists());
}
