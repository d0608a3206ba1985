//! Case files that are wrong, and case files that only look odd.

use crate::support::*;
use pdrlm::Case;
use proptest::prelude::*;

const CASE: &str = r#"[constants]
speed = "2*half"
half = 0.5
[mesh]
degree = 4
min = [0, 0]
max = [1, 1]
elements = [3, 3]
[fluid]
viscosity = 0.1
[time]
scheme = "p-drlm1"
step = "1/50"
end = 0.1
[boundary.ymax]
type = "velocity"
value = ["speed*sin(pi*x)", 0]
[boundary.default]
type = "wall"
[output]
probes = [[0.5, 0.5]]
"#;

#[test]
fn each_fault_gets_status_2_with_its_key_and_line_before_any_output() {
    let deep = format!("{}x{}", "(".repeat(500), ")".repeat(500));
    let long = "x+".repeat(20_000) + "x";
    let faults: &[(&str, &str, &[&str])] = &[
        ("end = 0.1", "end = 1/10", &["line 14", "syntax", "quotes"]),
        ("viscosity", "viscocity", &["line 10: fluid.viscocity", "did you mean `viscosity`"]),
        ("[output]", "[ouput]", &["line 20", "did you mean `output`"]),
        ("boundary.ymax", "boundary.ymx", &["line 15: boundary.ymx", "did you mean `ymax`"]),
        ("sin(", "sni(", &["line 17: boundary.ymax.value", "did you mean `sin`"]),
        ("speed*", "sped*", &["line 17", "did you mean `speed`"]),
        ("p-drlm1", "pdrlm2g", &["line 12: time.scheme", "did you mean `p-drlm2g`"]),
        ("\"wall\"", "\"wal\"", &["line 19", "did you mean `wall`"]),
        (", 0]\n[boundary", ", 0, 0]\n[boundary", &["line 17", "expected 2 components"]),
        ("degree = 4", "degree = 17", &["line 5: mesh.degree", "from 3 to 16"]),
        ("degree = 4", "degree = 4.5", &["line 5", "whole number"]),
        ("[3, 3]", "[3, 0]", &["line 8: mesh.elements"]),
        ("max = [1, 1]", "max = [1, 0]", &["line 7: mesh.max", "along y"]),
        ("viscosity = 0.1", "viscosity = -1", &["line 10", "positive"]),
        ("viscosity = 0.1", "viscosity = \"2*nu\"", &["line 10", "cannot use `nu`"]),
        ("half = 0.5", "half = \"speed\"", &["line 2", "circle"]),
        ("\"1/50\"", "\"t/50\"", &["line 13", "cannot depend on `t`"]),
        ("\"1/50\"", "\"atuo\"", &["line 13: time.step", "the automatic step is \"auto\""]),
        (
            "end = 0.1",
            "end = 0.1\ntolerance = 1e-3",
            &["line 15: time.tolerance", "goes with the automatic step"],
        ),
        ("end = 0.1", "end = 0.1\nmax_step = 1", &["line 15: time.max_step", "goes with the automatic step"]),
        ("step = \"1/50\"", "tolerance = 0.5", &["line 13: time.tolerance", "from 1e-12 to 0.1"]),
        ("step = \"1/50\"", "max_step = 0", &["line 13: time.max_step", "positive"]),
        ("step = \"1/50\"", "max_step = 1e-20", &["line 14: time.end", "1e12 steps"]),
        ("end = 0.1", "end = 0.1\nrelax = 2", &["line 15: time.relax"]),
        ("end = 0.1", "end = nan", &["line 14: time.end"]),
        ("end = 0.1", "End = 1\nend = 0.1", &["line 15", "twice"]),
        ("end = 0.1\n", "", &["line 11: time.end", "missing"]),
        ("sin(pi*x)", "log(x - 0.5)", &["line 17: boundary.ymax.value", "not finite at"]),
        ("[fluid]", "[fluid]\nforce = [\"1/x\", 0]", &["line 10: fluid.force", "not finite at (0, 0)"]),
        (
            "[boundary.default]\ntype = \"wall\"\n",
            "",
            &["line 15", "no condition is given on `xmin`, `xmax`, `ymin`"],
        ),
        ("[[0.5, 0.5]]", "[[0.5, 1.1]]", &["line 21: output.probes", "outside the domain"]),
        (", 0]\n[boundary", ", \"-x*(1 - x)\"]\n[boundary", &["line 17", "net flux of 1.6667e-1"]),
        (", 0]\n[boundary", ", \"step(t - 0.05)\"]\n[boundary", &["line 17", "net flux"]),
        ("[3, 3]", "[2000000, 2000000]", &["line 8: mesh.elements", "too large"]),
        ("sin(pi*x)", &deep, &["line 17", "limit of nesting"]),
        ("sin(pi*x)", &long, &["line 17", "limit of length"]),
        ("[mesh]", "[mesh]\nperiodic = [\"y\"]", &["line 16", "periodic"]),
        ("degree = 4", "degree =\u{a0}4", &["TOML syntax error", "U+00A0"]),
        ("[constants]", "format = 2\n[constants]", &["line 1: format", "newer pdrlm"]),
    ];
    let sandbox = Sandbox::with_example("lattice");
    for (from, to, phrases) in faults {
        assert!(CASE.contains(from));
        sandbox.write("case.toml", CASE.replacen(from, to, 1));
        sandbox.run("run case.toml --out out").expect(2, phrases);
        sandbox.run("check case.toml").expect(2, phrases);
        assert!(!sandbox.path("out").exists());
    }
    sandbox.write("case.toml", CASE);
    sandbox.run("run case.toml time.stpe=1").expect(2, &["--set time.stpe=1", "did you mean `step`"]);
    sandbox.run("run missing.toml").expect(2, &["missing.toml"]);
    sandbox.run("converge case.toml --steps 1/8,-1").expect(2, &["--steps", "positive"]);
    sandbox.run("example cavty").expect(2, &["did you mean `cavity`"]);
}

#[test]
fn encodings_letter_case_and_number_forms_do_not_change_the_result() {
    let sandbox = Sandbox::with_example("lattice");
    let energy = |bytes: Vec<u8>| {
        sandbox.write("case.toml", bytes);
        advance(Case::read(sandbox.path("case.toml"), &[""; 0]).unwrap().simulation().unwrap(), 5)
            .kinetic_energy()
    };
    let wide =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let marked = format!("\u{feff}# ν\n{CASE}");
    let variants = [
        marked.clone().into_bytes(),
        CASE.replace('\n', "\r\n").into_bytes(),
        wide(&marked, u16::to_le_bytes),
        wide(&marked, u16::to_be_bytes),
        wide(CASE, u16::to_le_bytes),
        [b"# viscosit\xe9 \x81\x8d\n", CASE.as_bytes()].concat(),
        CASE.to_uppercase().into_bytes(),
        format!("format = \"1\"\n{CASE}").into_bytes(),
        CASE.replace("max = [1, 1]", "max = [1.0, \"1\"]")
            .replace("degree = 4", "degree = 4.0")
            .replace("viscosity = 0.1", "reynolds = 10")
            .into_bytes(),
    ];
    let clean = energy(CASE.into());
    assert!(clean > 1e-3);
    variants.into_iter().for_each(|variant| assert_eq!(energy(variant), clean));
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn any_value_for_any_key_is_taken_or_refused_as_bad_input(key in 0..24usize, value in 0..18usize) {
        let keys = "mesh.degree mesh.min mesh.max mesh.elements mesh.stretch mesh.periodic mesh.file fluid.viscosity fluid.force time.step \
                    time.end time.theta time.steady time.steady_tolerance time.cfl time.multiplier_limit initial.velocity initial.pressure boundary.xmin.type boundary.xmin \
                    solver.tolerance output.probes output.forces constants.k";
        let values = ["0", "-1", "1e300", "1e-300", "nan", "inf", "3", "", "true", "[]", "[1,2]", "[1e300,1e300]", "[1e-300,1e-300]", "[[1,2]]", "[x,y]", "{a=1}", "1979-05-27", "é("];
        let assignment = format!("{}={}", keys.split_whitespace().nth(key).unwrap(), values[value]);
        match Case::example("lattice", &["mesh.degree=3", &assignment]).and_then(|case| case.simulation()) {
            Ok(mut simulation) => match simulation.step() {
                Ok(()) => prop_assert!(simulation.kinetic_energy().is_finite(), "{assignment}"),
                // Only a size that overflows may fail a case that was taken, and then as a computation.
                Err(error) => prop_assert!(error.exit_status() == 3 && values[value].contains("300"), "{assignment}: {error}"),
            },
            Err(error) => prop_assert!(error.exit_status() == 2, "{assignment}: {error}"),
        }
    }
}
