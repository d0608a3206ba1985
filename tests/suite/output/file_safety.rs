//! A run loses no checkpoint, input or history, even if it fails or its files are moved.

use crate::support::*;

const FAILING: &str = "run case.toml mesh.elements=[4,4] mesh.stretch=0 time.scheme=p-drlm2g time.step=0.01 time.end=20 time.theta=1 \
                       boundary.ymax.value=[t*16*x^2*(1-x)^2,0]";
const SMALL: &str = "run case.toml mesh.degree=4 mesh.elements=[2,2] time.step=1/64 output.fields_every=1/16";

#[test]
fn a_failed_run_keeps_its_last_checkpoint_and_its_last_sound_one() {
    let sandbox = Sandbox::with_example("cavity");
    let steps = |name: &str| number(&sandbox.header(name), "/clock/steps");
    let drift = |name: &str| (number(&sandbox.header(name), "/multiplier/0") - 1.0).abs();
    sandbox
        .run(&format!("{FAILING} output.checkpoint_every=0.5 --out a"))
        .expect(3, &["a/checkpoint-failed.bin"]);
    let last = number(&sandbox.summary("a"), "/steps");
    assert!(
        steps("a/checkpoint-failed.bin") == last
            && steps("a/checkpoint.bin") == 50.0 * ((last - 1.0) / 50.0).floor()
    );
    assert!(drift("a/checkpoint-good.bin") <= 0.05 && steps("a/checkpoint-good.bin") > 400.0);
    sandbox.run(&format!("{FAILING} output.checkpoint_every=0.01 --out b")).expect(3, &[]);
    assert!(steps("b/checkpoint.bin") == last - 1.0 && drift("b/checkpoint-good.bin") <= 0.05);
    sandbox.run(&format!("{FAILING} --out c")).expect(3, &[]);
    assert_eq!(steps("c/checkpoint.bin"), 0.0);

    // A restart that fails again replaces neither the checkpoint that it read nor an earlier one.
    let kept = ["a/checkpoint.bin", "a/checkpoint-failed.bin"].map(|name| (name, sandbox.bytes(name)));
    sandbox
        .run(&format!("{FAILING} --restart a/checkpoint-failed.bin"))
        .expect(3, &["checkpoint-failed-2.bin"]);
    sandbox.run(&format!("{FAILING} --restart a/checkpoint.bin --out d")).expect(3, &[]);
    assert!(
        kept.iter().all(|(name, bytes)| sandbox.bytes(name) == *bytes)
            && sandbox.bytes("d/checkpoint.bin") == kept[0].1
    );
    sandbox
        .run(&format!("{FAILING} time.step=0.0005 time.theta=1e3 time.end=6 --restart a/checkpoint-good.bin"))
        .expect(0, &["kept in"]);
    assert!(
        sandbox.bytes("a/superseded/checkpoint.bin") == kept[0].1
            && !sandbox.path("a/checkpoint-failed.bin").exists()
    );
}

#[test]
fn no_input_is_written_over() {
    let sandbox = Sandbox::with_example("through");
    let case = sandbox.text("case.toml");
    sandbox.ok(&format!("{SMALL} time.end=1/16 --out . --force"));
    assert!(sandbox.text("case.toml") == case && sandbox.text("case-as-run.toml").contains("1/16"));
    // A case that a user wrote is not overwritten either, even if this run does not read it.
    let saved = sandbox.text("case-as-run.toml");
    sandbox.ok("run case-as-run.toml time.end=1/8 --restart checkpoint.bin");
    assert!(sandbox.text("case.toml") == case && sandbox.text("case-as-run.toml") == saved);
    assert!(sandbox.text("case-as-run-2.toml").contains("1/8"));

    sandbox.ok(&format!("{SMALL} time.end=1/4 time.theta=3 --out other"));
    sandbox.write("other/checkpoint.bin", sandbox.bytes("checkpoint.bin"));
    sandbox
        .run(&format!("{SMALL} --restart other/checkpoint.bin --force"))
        .expect(2, &["does not pass through", "write over"]);
    assert!(
        sandbox.bytes("other/checkpoint.bin") == sandbox.bytes("checkpoint.bin")
            && sandbox.summary("other")["theta"] == 3.0
    );

    let sandbox = Sandbox::with_fixtures("regions.toml", "regions.msh");
    let mesh = sandbox.bytes("regions.msh");
    for (name, command) in
        [("history.csv", "run"), ("field.png.partial", "run"), ("convergence.csv", "converge --degrees 3")]
    {
        sandbox.write(name, &mesh);
        sandbox
            .run(&format!("{command} case.toml mesh.file={name} --out . --force"))
            .expect(2, &["is an input"]);
        assert!(sandbox.bytes(name) == mesh);
    }
}

#[test]
fn a_restart_survives_a_history_that_is_short_gone_or_damaged() {
    let sandbox = Sandbox::with_example("through");
    sandbox.ok(&format!("{SMALL} time.end=1/4 --out whole"));
    let whole = sandbox.text("whole/history.csv");
    let lines: Vec<&str> = whole.split_inclusive('\n').collect();
    for (out, left, early_rows) in [
        ("short", Some(lines[..9].concat()), 8),
        ("torn", Some(lines[..5].concat() + "4,0.06\0\0\0"), 4),
        ("empty", Some(String::new()), 0),
        ("gone", None, 0),
        ("edited", Some(lines[..10].concat().replace(',', ";")), 0),
    ] {
        sandbox.ok(&format!("{SMALL} time.end=1/8 --out {out}"));
        let history = format!("{out}/history.csv");
        std::fs::remove_file(sandbox.path(&history)).unwrap();
        left.iter().for_each(|text| sandbox.write(&history, text));
        sandbox
            .run(&format!("{SMALL} time.end=1/4 --restart {out}/checkpoint.bin"))
            .expect(0, &["it goes on from the checkpoint's step, 8"]);
        assert_eq!(sandbox.text(&history), [&lines[..=early_rows], &lines[9..]].concat().concat(), "{out}");
        for file in ["checkpoint.bin", "fields.pvd", "fields_0000004.vtu"] {
            assert!(
                sandbox.bytes(&format!("{out}/{file}")) == sandbox.bytes(&format!("whole/{file}")),
                "{out}/{file}"
            );
        }
    }
    assert!(sandbox.text("edited/superseded/history.csv").starts_with("step;time"));
}

#[test]
fn a_history_that_cannot_be_written_keeps_back_no_other_file() {
    let sandbox = Sandbox::with_example("through");
    std::fs::create_dir_all(sandbox.path("out/history.csv.partial")).unwrap();
    sandbox
        .run(&format!("{SMALL} time.end=1/8 output.checkpoint_every=1/16 --out out"))
        .expect(1, &["the run goes on", "history.csv"]);
    assert!(
        sandbox.summary("out")["status"] == "finished"
            && number(&sandbox.header("out/checkpoint.bin"), "/clock/steps") == 8.0
    );
}

#[cfg(unix)]
#[test]
fn a_history_or_a_folder_that_is_moved_away_during_a_run_is_written_anew() {
    let sandbox = Sandbox::with_example("through");
    for (out, moved) in [("a", "a/history.csv"), ("b", "b")] {
        let arguments = format!(
            "run case.toml mesh.degree=4 time.end=1e6 time.theta=1e6 output.history_every=1/64 --out {out}"
        );
        let mut run = Running::start(sandbox.command(&arguments));
        run.wait_for("results ");
        std::fs::rename(sandbox.path(moved), sandbox.path(&format!("moved-{out}"))).unwrap();
        run.signal("TERM");
        assert_eq!(run.status(), Some(1));
        let steps = number(&sandbox.header(&format!("{out}/checkpoint.bin")), "/clock/steps");
        assert!(sandbox.column(out, "step").into_iter().eq((0..=steps as u32).map(f64::from)));
    }
}
