//! The command on cases with scalars and a magnetic field: its outputs, its restarts and what it refuses.

use crate::support::*;
use serde_json::Value;

const SMALL: &str = "run case.toml mesh.degree=7 time.end=1/4 output.probes=[[0.25,0.5]]";

#[test]
fn every_output_has_every_field() {
    let sandbox = Sandbox::with_example("coupled");
    let report = sandbox.ok(&format!("{SMALL} time.step=1/256 --out out")).stdout;
    assert!(
        ["error T_l2", "error magnetic_l2", "flux of C through xmin", "magnetic energy"]
            .iter()
            .all(|line| report.contains(line))
    );
    let (summary, t) = (sandbox.summary("out"), 0.25f64);
    let (heat, field) = ((0.25 + 2.0 * t).cos() * 0.5f64.exp(), [(0.5 - t).sin(), (0.25 + t).cos()]);
    let (rise, sweep) = (1f64.exp() - 1.0, (1.0 + 2.0 * t).sin() - (2.0 * t).sin());
    let squares = 1.0 + ((2.0 + 2.0 * t).sin() - 2.0 * (2.0 * t).sin() - (2.0 - 2.0 * t).sin()) / 4.0;
    let crossed = (t.cos() - (1.0 + t).cos()) * ((1.0 - t).sin() + t.sin());
    for (pointer, column, expected) in [
        ("probes/0/scalars/T", "probe1_T", heat),
        ("probes/0/magnetic/1", "probe1_magnetic_y", field[1]),
        ("scalars/T/mean", "T_mean", rise * sweep),
        ("scalars/T/max", "T_max", 1f64.exp() * (2.0 * t).cos()),
        ("scalars/C/min", "C_min", -t.sin()),
        ("scalars/T/fluxes/xmin", "T_flux_xmin", 0.2 * rise * (2.0 * t).sin()),
        ("scalars/T/fluxes/ymax", "T_flux_ymax", 0.2 * 1f64.exp() * sweep),
        ("magnetic/energy", "magnetic_energy", 0.5 * squares),
        ("magnetic/dissipation", "magnetic_dissipation", 0.3 * (2.0 - squares + 2.0 * crossed)),
    ] {
        assert_near(number(&summary, &format!("/{pointer}")), expected, 1e-3);
        assert_eq!(sandbox.column("out", column).last(), Some(&number(&summary, &format!("/{pointer}"))));
    }
    for pointer in
        ["/scalars/T/error_l2", "/scalars/C/error_l2", "/magnetic/error_l2", "/magnetic/divergence_l2"]
    {
        assert!(number(&summary, pointer) < 1e-4, "{pointer}");
    }
    // At the start, the flux is the surface integral.
    assert_near(sandbox.column("out", "T_flux_ymin")[0], -0.2 * 1f64.sin(), 1e-8);
    assert!(sandbox.text("out/probes.csv").starts_with("x,y,u,v,p,T,C,magnetic_x,magnetic_y\n"));

    let file = sandbox.text("out/fields_0000064.vtu");
    let [points, scalar, magnetic, current] =
        ["Points", "T", "magnetic", "current"].map(|name| vtk_array(&file, name));
    for (k, x) in points.chunks(3).enumerate() {
        let expected =
            [(x[0] + 2.0 * t).cos() * x[1].exp(), (x[1] - t).sin(), -(x[0] + t).sin() - (x[1] - t).cos()];
        let found = [scalar[k], magnetic[3 * k], current[3 * k + 2]];
        assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 2e-3));
    }

    sandbox.ok("run out/case.toml --out again");
    assert_eq!(sandbox.text("again/history.csv"), sandbox.text("out/history.csv"));
}

#[test]
fn check_and_converge_take_every_field() {
    let sandbox = Sandbox::with_example("coupled");
    let lines = sandbox.ok("check case.toml").stdout;
    assert!(
        lines.contains("scalar     T, diffusivity 0.2; xmin: value; xmax: flux; ymin: value; ymax: transfer")
    );
    assert!(lines.contains("magnetic   diffusivity 0.3; xmin: field"));

    // A scalar without an exact solution is measured against a finer run.
    let third = "scalar.D={diffusivity=0.3,source='x*T'}";
    let study = sandbox
        .ok(&format!("converge case.toml --steps 1/64,1/128 mesh.degree=7 time.end=1/4 {third} --out study"));
    assert!(study.stdout.contains("of a field that has one, and else against a finer run"));
    let text = sandbox.text("study/convergence.csv");
    assert!(text.contains(",T_l2,C_l2,D_l2,magnetic_l2,T_l2_rate,C_l2_rate,D_l2_rate,magnetic_l2_rate,"));
    assert!(
        table(&text)[1][14..18].iter().all(|rate| (rate.parse::<f64>().unwrap() - 2.0).abs() < 0.3),
        "{text}"
    );

    let memory = |overrides: &str| {
        let error = sandbox
            .run(&format!("check case.toml mesh.elements=[1e5,1e5] {overrides}"))
            .expect(2, &["too large"]);
        error.stderr.split("needs about ").nth(1).unwrap().split(' ').next().unwrap().parse::<f64>().unwrap()
    };
    assert!(memory(third) > 1.05 * memory(""));
}

fn state(sandbox: &Sandbox, out: &str) -> Vec<Value> {
    ["scalars", "magnetic", "probes", "multiplier", "steps", "errors"]
        .map(|key| sandbox.summary(out)[key].clone())
        .into()
}

#[test]
fn a_restart_continues_every_field_to_the_bit() {
    let sandbox = Sandbox::with_example("coupled");
    for settings in [
        "time.step=auto",
        "time.step=auto time.scheme=p-drlm3g solver.preconditioner=schwarz scalar.T.boundary.ymax.transfer=2+t",
        "time.step=1/128 time.scheme=p-drlm2 solver.preconditioner=jacobi",
        "time.step=auto scalar.C.boundary.xmin.value=step(t-0.125)",
    ] {
        let run = format!("{SMALL} mesh.degree=5 output.checkpoint_every=1/8 {settings} --force");
        sandbox.ok(&format!("{run} --out whole"));
        sandbox.ok(&format!("{run} time.end=1/8 --out parts"));
        let half = state(&sandbox, "parts");
        sandbox.ok(&format!("{run} time.end=1/8 --restart parts/checkpoint.bin"));
        assert_eq!(state(&sandbox, "parts"), half, "{settings}");
        sandbox.ok(&format!("{run} --restart parts/checkpoint.bin"));
        assert_eq!(state(&sandbox, "parts"), state(&sandbox, "whole"), "{settings}");
    }
}

#[test]
fn a_restart_adds_fields_to_a_stored_flow() {
    // The flow of `coupled` is that of `through`, and its fields start from their exact solutions at that time.
    let sandbox = Sandbox::with_example("coupled");
    sandbox.write("plain.toml", sandbox.ok("example through").stdout);
    sandbox.ok("run plain.toml mesh.elements=[2,2] mesh.degree=7 time.end=1/8 --out out");
    let warnings = ["no field `T`", "no field `C`", "no field `magnetic`"];
    sandbox.run(&format!("{SMALL} --restart out/checkpoint.bin")).expect(0, &warnings);
    let summary = sandbox.summary("out");
    assert!(number(&summary, "/scalars/T/error_l2") < 3e-3 && number(&summary, "/magnetic/error_l2") < 1e-3);
    // The stored θ was 1, which the default for the new fields replaces.
    assert!(number(&summary, "/theta") > 50.0);
    assert!(sandbox.column("out", "T_mean")[0].is_nan() && sandbox.column("out", "T_mean")[16] > 0.0);
}

const CASE: &str = r#"[constants]
hot = 2
[mesh]
degree = 5
min = [0, 0]
max = [1, 1]
elements = [2, 2]
[fluid]
viscosity = 0.1
force = [0, "T*cos(t)"]
[time]
end = 0.1
[boundary.default]
type = "wall"
[scalar.T]
diffusivity = 0.2
initial = "hot*x"
[scalar.T.boundary]
xmin = { value = 0 }
ymax = { transfer = 2, ambient = "hot" }
[magnetic]
diffusivity = 0.3
initial = [0, 1]
[magnetic.boundary]
default = { type = "field", value = [0, 1] }
xmin = { type = "conducting" }
"#;

#[test]
fn bad_input_is_refused_with_its_key_and_line() {
    let sandbox = Sandbox::with_example("lattice");
    let renamed = ["t", "x", "sin", "Step", "pi", "nu", "hot", "pressure", "u", "2a"].map(|name| {
        (CASE.replace("scalar.T", &format!("scalar.{name}")), format!("line 15: scalar.{name}: "))
    });
    let changed = [
        ("0.2", "0", "line 16: scalar.T.diffusivity: must be positive"),
        ("0.3", "-1", "line 22: magnetic.diffusivity: must be positive"),
        ("diffusivity = 0.2", "", "line 15: scalar.T.diffusivity: the key is missing"),
        ("[scalar.T]", "[scalar]", "line 16: scalar.diffusivity: expected a scalar's own table"),
        (
            "hot*x",
            "hot*T",
            "line 17: scalar.T.initial: `T` is a scalar, which only forces, sources, fluxes, the viscosity, a scalar's diffusivity and outputs may read; the time",
        ),
        ("T*cos", "log(T - 1)*cos", "line 10: fluid.force: the formula is not finite"),
        (
            "{ value = 0 }",
            "{ value = \"exact\" }",
            "line 19: scalar.T.boundary.xmin.value: this field has no `exact`",
        ),
        (
            "{ value = 0 }",
            "{ value = 0, flux = 1 }",
            "line 19: scalar.T.boundary.xmin: a boundary takes just one of",
        ),
        ("{ value = 0 }", "0", "line 19: scalar.T.boundary.xmin: expected one of"),
        ("xmin = { value", "left = { value", "line 19: scalar.T.boundary.left: unknown boundary"),
        (
            "transfer = 2",
            "transfer = \"x - 0.5\"",
            "line 20: scalar.T.boundary.ymax.transfer: the coefficient is negative",
        ),
        (", ambient = \"hot\"", "", "line 20: scalar.T.boundary.ymax.ambient: the key is missing"),
        (
            "default = { type = \"field\"",
            "ymin = { type = \"field\"",
            "line 24: magnetic.boundary: no magnetic condition is given on `xmax`, `ymax`",
        ),
        (
            "value = [0, 1]",
            "value = [1, 1]",
            "line 25: magnetic.boundary.default.value: the boundary magnetic field has a net flux",
        ),
        (", value = [0, 1]", "", "line 25: magnetic.boundary.default.value: the key is missing"),
        (
            "\"conducting\"",
            "\"wall\"",
            "line 26: magnetic.boundary.xmin.type: unknown magnetic boundary type",
        ),
        (
            "\"conducting\"",
            "\"normal\", value = [0, 0]",
            "line 26: magnetic.boundary.xmin.value: this key goes with",
        ),
    ]
    .map(|(from, to, phrase)| (CASE.replacen(from, to, 1), phrase.to_owned()));
    for (text, phrase) in renamed.into_iter().chain(changed) {
        sandbox.write("case.toml", text);
        sandbox.run("run case.toml --out out").expect(2, &[&phrase]);
        assert!(!sandbox.path("out").exists());
    }
}

#[test]
fn doubtful_input_gets_a_warning_and_sound_input_none() {
    let sandbox = Sandbox::with_example("lattice");
    sandbox.write("case.toml", CASE);
    let potential = "[sinh(3*x)*cos(3*y),-cosh(3*x)*sin(3*y)]";
    for sound in [
        String::new(),
        "time.step=0.01 scalar.C={diffusivity=1,source='1e6*(T-1.618)'}".to_owned(),
        format!("mesh.degree=3 magnetic.initial={potential} magnetic.boundary.default.value={potential}"),
    ] {
        assert_eq!(sandbox.ok(&format!("check case.toml {sound}")).stderr, "");
    }
    for (overrides, phrase) in [
        ("magnetic.initial=[x,1]", "magnetic.initial: the initial magnetic field is not divergence-free: "),
        ("magnetic.initial=[1e-4*x*(1-x),1]", "is not divergence-free: "),
        ("magnetic.initial=[1,1]", "is not divergence-free once its boundary conditions hold"),
        ("time.step=0.05 scalar.T.source=-100*T", "act within a time of about 1.0e-2"),
    ] {
        sandbox.run(&format!("check case.toml {overrides}")).expect(0, &[phrase]);
    }
    sandbox.ok("run case.toml magnetic.initial=[x,1] --out out");
    assert!(number(&sandbox.summary("out"), "/magnetic/divergence_l2") < 1e-10);

    let sandbox = Sandbox::with_fixtures("regions.toml", "regions.msh");
    let walls = "check case.toml magnetic={diffusivity=1,boundary={default={type='conducting'}}}";
    sandbox.run(&format!("{walls} boundary.baffle.type=wall")).expect(0, &["wall juts into the domain at"]);
    assert!(!sandbox.ok(walls).stderr.contains("juts"));
}

#[test]
fn a_source_that_stops_being_finite_fails_the_run_with_the_scalars_values() {
    let sandbox = Sandbox::with_example("lattice");
    sandbox.write("case.toml", CASE);
    let phrases = ["the source of C is not finite at", "C = -"];
    sandbox
        .run("run case.toml time.step=0.01 scalar.C={diffusivity=1,initial=0.03,source='-1-sqrt(C)'}")
        .expect(3, &phrases);
}
