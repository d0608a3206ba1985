//! Checkpoints and restarts.

use crate::support::*;

const SMALL: &str = "run case.toml mesh.degree=5 mesh.elements=[3,2] time.step=1/64";

#[test]
fn a_restarted_simulation_ends_bit_for_bit_where_an_unbroken_one_does() {
    for scheme in ["p-drlm1", "p-drlm2", "p-drlm2g", "p-drlm3g"] {
        for (name, preconditioner) in
            [("through", "tensor"), ("through", "jacobi"), ("through", "schwarz"), ("pipe", "auto")]
        {
            let case = example(
                name,
                &format!("mesh.degree=4 time.scheme={scheme} solver.preconditioner={preconditioner}"),
            );
            assert_restarts_exactly(&case, &[0, 1, 2, 16], 20);
        }
    }
}

#[test]
fn the_command_continues_the_history_and_the_fields() {
    let sandbox = Sandbox::with_example("through");
    let run = |rest: &str| {
        sandbox.run(&format!("{SMALL} solver.preconditioner=schwarz output.fields_every=1/16 {rest}"))
    };
    run("time.end=1/4 --out whole").expect(0, &[]);
    run("time.end=1/8 --out parts").expect(0, &[]);
    sandbox.write("early.bin", sandbox.bytes("parts/checkpoint.bin"));
    run("time.end=1/4 --restart parts/checkpoint.bin --out moved").expect(0, &[]);
    run("time.end=1/4 --restart parts/checkpoint.bin").expect(0, &[]);
    run("time.end=1/4 --restart early.bin --out parts").expect(0, &["kept in"]);
    for (out, file) in ["moved", "parts"].into_iter().flat_map(|out| {
        ["checkpoint.bin", "history.csv", "fields.pvd", "fields_0000004.vtu"].map(|file| (out, file))
    }) {
        assert!(
            sandbox.bytes(&format!("{out}/{file}")) == sandbox.bytes(&format!("whole/{file}")),
            "{out}/{file}"
        );
        assert_eq!(sandbox.summary(out)["errors"], sandbox.summary("whole")["errors"]);
    }
    assert!(sandbox.bytes("parts/superseded/checkpoint.bin") == sandbox.bytes("whole/checkpoint.bin"));
    run("time.end=1/4 time.theta=2 --out other").expect(0, &[]);
    run("time.end=1/4 --restart early.bin --out other").expect(2, &["--force"]);
    run("time.end=1/16 --restart early.bin --out late").expect(2, &["past the end time"]);
}

#[test]
fn another_degree_step_or_scheme_goes_on_and_says_so() {
    let sandbox = Sandbox::with_example("through");
    sandbox.ok(&format!("{SMALL} time.end=1/2 --out first"));
    for (out, change, phrase) in [
        ("a", "mesh.degree=8", "interpolated"),
        ("b", "time.step=1/128", "afresh"),
        ("c", "time.scheme=p-drlm2g", "afresh"),
    ] {
        sandbox
            .run(&format!("{SMALL} {change} --restart first/checkpoint.bin --out {out}"))
            .expect(0, &[phrase]);
        let summary = sandbox.summary(out);
        assert!(summary["time"] == 1.0 && number(&summary, "/errors/velocity_l2") < 1e-4, "{summary}");
    }
}

#[test]
fn damaged_and_foreign_checkpoints_are_refused_with_the_reason() {
    let sandbox = Sandbox::with_example("through");
    sandbox.ok(&format!("{SMALL} time.end=1/32 --out first"));
    let good = sandbox.bytes("first/checkpoint.bin");
    for (change, phrase) in [
        ("mesh.elements=[4,2]", "6 elements"),
        ("mesh.elements=[2,3]", "joined differently"),
        ("mesh.stretch=0.1", "lies elsewhere"),
    ] {
        sandbox
            .run(&format!("{SMALL} {change} --restart first/checkpoint.bin"))
            .expect(2, &["another mesh", phrase]);
    }
    sandbox.run(&format!("{SMALL} --restart case.toml")).expect(2, &["not a pdrlm checkpoint"]);
    assert!(sandbox.bytes("first/checkpoint.bin") == good);

    let (mut simulation, mut rng) = (
        example("through", "mesh.degree=5 mesh.elements=[3,2]").simulation().unwrap(),
        fastrand::Rng::with_seed(9),
    );
    for at in (0..400).chain((0..200).map(|_| rng.usize(..good.len()))) {
        sandbox.write("bad.bin", &good[..at]);
        assert!(simulation.restart(sandbox.path("bad.bin")).unwrap_err().to_string().contains("truncated"));
        let mut flipped = good.clone();
        flipped[at] ^= 1 << (at % 8);
        sandbox.write("bad.bin", flipped);
        assert!(
            simulation.restart(sandbox.path("bad.bin")).is_err_and(|error| error.exit_status() == 2)
                && simulation.steps() == 0
        );
    }
}

#[cfg(unix)]
#[test]
fn a_signal_or_a_kill_leaves_a_checkpoint_that_continues_the_run() {
    let sandbox = Sandbox::with_example("through");
    for signal in ["INT", "TERM", "KILL"] {
        // With a checkpoint at every step, a kill is likely to land inside a write.
        let command = sandbox.command(&format!("{SMALL} time.end=1e6 time.theta=1e6 output.history_every=1/64 output.checkpoint_every=1/64 --out {signal}"));
        let mut run = Running::start(command);
        run.wait_for("results ");
        while std::fs::read_to_string(sandbox.path(&format!("{signal}/history.csv")))
            .unwrap_or_default()
            .lines()
            .count()
            < 6
        {
            assert!(!sandbox.path(&format!("{signal}/summary.json")).exists());
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        run.signal(signal);
        assert_eq!(run.status(), (signal != "KILL").then_some(1));
        assert!(signal == "KILL" || sandbox.summary(signal)["status"] == "interrupted");
        let rest = format!(
            "{SMALL} time.theta=1e6 time.end={}/64",
            sandbox.text(&format!("{signal}/history.csv")).lines().count() + 3
        );
        sandbox.ok(&format!("{rest} --restart {signal}/checkpoint.bin"));
        sandbox.ok(&format!("{rest} --out whole --force"));
        for file in ["checkpoint.bin", "history.csv"] {
            assert!(
                sandbox.bytes(&format!("{signal}/{file}")) == sandbox.bytes(&format!("whole/{file}")),
                "{signal}: {file}"
            );
        }
    }
}
