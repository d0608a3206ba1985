//! The command on cases with a phase field: its outputs, its restarts, its warnings and what it refuses.

use crate::support::*;

#[test]
fn every_output_has_the_phase_field_and_the_physical_pressure() {
    let sandbox = Sandbox::with_example("mixing");
    let scalar = "scalar.T={diffusivity=0.1,source='phase-0.8*cos(t)*cos(x)*cos(y)'}";
    let run =
        format!("run case.toml mesh.degree=10 time.end=1/4 output.probes=[[0.25,0.5]] {scalar} --out out");
    let report = sandbox.ok(&run).stdout;
    assert!(["error phase_l2", "free energy", "phase < 0: volume"].iter().all(|line| report.contains(line)));
    let (summary, amplitude, pi) = (sandbox.summary("out"), 0.8 * 0.25f64.cos(), std::f64::consts::PI);
    let wells = 1.0 - amplitude.powi(2) / 2.0 + 9.0 / 64.0 * amplitude.powi(4);
    for (pointer, column, expected) in [
        ("probes/0/phase", "probe1_phase", amplitude * 0.25f64.cos() * 0.5f64.cos()),
        (
            "phase/free_energy",
            "phase_free_energy",
            1.5 / 8f64.sqrt() * pi * pi * (amplitude.powi(2) / 4.0 + wells),
        ),
        ("phase/volume", "phase_volume", pi * pi / 2.0),
        ("phase/centroid/1", "phase_centroid_y", pi / 2.0),
        ("phase/velocity/0", "phase_velocity_x", 0.5),
    ] {
        assert_near(number(&summary, &format!("/{pointer}")), expected, 2e-3);
        assert_eq!(sandbox.column("out", column).last(), Some(&number(&summary, &format!("/{pointer}"))));
    }
    for pointer in ["/phase/error_l2", "/phase/mass", "/scalars/T/max"] {
        assert!(number(&summary, pointer).abs() < 1e-4, "{pointer}");
    }
    assert!(
        summary["phase"]["centroid"].as_array().unwrap().len() == 2 && summary["iterations"]["phase"] == 1.0
    );
    assert!(sandbox.text("out/probes.csv").starts_with("x,y,u,v,p,T,phase\n"));

    let file = sandbox.text("out/fields_0000032.vtu");
    let [points, phase, pressure] = ["Points", "phase", "pressure"].map(|name| vtk_array(&file, name));
    let mean = 4.0 * 0.25f64.sin() / (pi * pi);
    for (k, x) in points.chunks(3).enumerate() {
        assert!((phase[k] - amplitude * x[0].cos() * x[1].cos()).abs() < 1e-4);
        assert!((pressure[k] - (x[0] - x[1] + 0.25).sin() + mean).abs() < 5e-3);
    }
    sandbox.ok("run out/case.toml --out again");
    assert_eq!(sandbox.text("again/history.csv"), sandbox.text("out/history.csv"));
    let lines = sandbox.ok("check case.toml").stdout;
    assert!(
        lines.contains("density 10 at +1 and 1 at -1") && lines.contains("phase      tension 1, width 0.5")
    );
    sandbox.ok("converge case.toml --steps 1/32,1/64 mesh.degree=8 time.end=1/4 --out study");
    assert!(sandbox.text("study/convergence.csv").contains(",phase_l2,phase_l2_rate,"));
}

#[test]
fn a_restart_continues_to_the_bit_and_may_add_change_or_drop_the_phase_field() {
    let sandbox = Sandbox::with_example("bubble");
    let small = "run case.toml constants.eps=0.04 output.checkpoint_every=0.05 output.forces=[ymin] output.probes=[[0.6,0.5]] --force";
    let through = "boundary.ymin={type='velocity',value=[0,'t']} boundary.ymax.type=outflow";
    for settings in [
        "phase.density=[1000,1]",
        "solver.preconditioner=schwarz",
        "time.step=0.005 time.scheme=p-drlm2 solver.preconditioner=jacobi",
        &format!(
            "phase.density=[5,5] phase.viscosity=[1,1] phase.mobility=1e-3 time.scheme=p-drlm3g {through}"
        ),
    ] {
        sandbox.ok(&format!("{small} {settings} time.end=0.1 --out whole"));
        sandbox.ok(&format!("{small} {settings} time.end=0.05 --out parts"));
        let half = sandbox.summary("parts");
        sandbox.ok(&format!("{small} {settings} time.end=0.05 --restart parts/checkpoint.bin"));
        assert!(
            ["phase", "forces", "probes"].iter().all(|key| sandbox.summary("parts")[key] == half[key]),
            "{settings}"
        );
        sandbox.ok(&format!("{small} {settings} time.end=0.1 --restart parts/checkpoint.bin"));
        assert!(sandbox.bytes("parts/checkpoint.bin") == sandbox.bytes("whole/checkpoint.bin"), "{settings}");
    }

    sandbox.ok(&format!("{small} time.end=0.1 --out whole"));
    sandbox.ok(&format!("{small} time.end=0.05 --out parts"));
    sandbox
        .run(&format!(
            "{small} time.end=0.1 mesh.degree=10 phase.tension=24 --restart parts/checkpoint.bin --out finer"
        ))
        .expect(0, &["interpolated to degree 10", "the phase field's tension 24.5; the run goes on with 24"]);
    let rise = |out: &str| number(&sandbox.summary(out), "/phase/velocity/1");
    assert_near(rise("finer"), rise("whole"), 0.01);

    let text = sandbox.text("case.toml");
    let (head, tail) = (text.split("[phase]").next().unwrap(), text.split("[time]").nth(1).unwrap());
    sandbox.write("one.toml", format!("{head}viscosity = 0.01\n[time]{tail}"));
    let one = "run one.toml constants.eps=0.04 initial.pressure=0.98*(1-y) --force --out one";
    sandbox
        .run(&format!("{one} time.end=0.2 --restart whole/checkpoint.bin"))
        .expect(0, &["`phase`, which this run lacks"]);
    sandbox.ok(&format!("{one} time.end=1"));
    sandbox
        .run(&format!("{small} time.end=1.1 --restart one/checkpoint.bin --out added"))
        .expect(0, &["no field `phase`"]);
    assert_near(rise("added"), rise("whole"), 1e-3);
}

#[test]
fn bad_input_is_refused_with_its_key() {
    let sandbox = Sandbox::with_example("bubble");
    let magnetic = "magnetic={diffusivity=1,boundary={default={type='normal'}}}";
    for (fault, phrases) in [
        ("fluid.viscosity=1", &["fluid.viscosity", "take its place"][..]),
        ("phase={tension=1,width=1,mobility=1,density=[1,2]}", &["phase.density", "go together"]),
        ("phase={tension=1,width=1,mobility=1}", &["fluid.viscosity", "missing"]),
        ("phase={tension=1,width=1}", &["phase.mobility", "missing"]),
        ("phase.width=0", &["phase.width", "positive"]),
        ("phase.width=1e-200", &["phase", "settles"]),
        ("phase.density=5", &["phase.density", "two numbers"]),
        ("phase.density=[1,2,3]", &["phase.density", "two numbers"]),
        ("phase.viscosity=[1,-1]", &["phase.viscosity", "positive"]),
        ("phase.density=[1,1001]", &["phase.density", "1001 times", "hold is 1000"]),
        ("phase.viscosity=[1e5,1]", &["phase.viscosity", "hold is 10000"]),
        ("phase.boundary.default.value=1", &["unknown key `boundary`"]),
        ("phase.initial=1/(x-1)", &["phase.initial", "not finite"]),
        ("phase.initial=phase", &["phase.initial", "only forces, sources"]),
        ("phase.inflow=1", &["phase.inflow", "no boundary lets fluid in"]),
        ("fluid.force=[nu,0]", &["fluid.force", "no one `nu`"]),
        ("constants.Phase=1", &["give `Phase` another name"]),
        ("phase.tension=random()", &["phase.tension", "one number"]),
        ("phase.initial=random(x)", &["phase.initial", "seed"]),
        ("time.scheme=p-drlm3g", &["time.scheme", "unstable with unequal fluids"]),
        (magnetic, &["magnetic field", "densities equal"]),
    ] {
        sandbox.run(&format!("check case.toml constants.eps=0.04 {fault}")).expect(2, phrases);
    }
}

#[test]
fn a_coarse_mesh_and_a_long_step_get_warnings_and_the_examples_get_none() {
    let sandbox = Sandbox::with_example("bubble");
    let warnings = |arguments: &str| {
        sandbox.ok(&format!("run case.toml constants.eps=0.04 {arguments} --out out --force"));
        sandbox.summary("out")["warnings"]
            .as_array()
            .unwrap()
            .iter()
            .map(ToString::to_string)
            .collect::<Vec<_>>()
    };
    let is_one = |found: Vec<String>, phrase: &str| {
        assert!(found.len() == 1 && found[0].contains(phrase), "{found:?}")
    };
    is_one(warnings("mesh.degree=5 time.end=0.5"), "phase.width: the mesh does not resolve");
    is_one(warnings("time.step=0.1"), "slows its interfaces down");
    is_one(warnings("time.step=0.05 time.end=0.05 phase.mobility=1e-9"), "surface tension is explicit");
    // The bubble rises from the fine cells at the floor into the coarse ones in the middle.
    let graded = "mesh.elements=[3,10] mesh.stretch=[0,1] phase.initial=tanh((sqrt((x-0.5)^2+(y-0.3)^2)-0.22)/(sqrt(2)*eps))";
    is_one(warnings(&format!("{graded} mesh.degree=7")), "the mesh does not resolve");
    assert!(warnings(&format!("{graded} mesh.degree=7 time.end=0.1")).is_empty());
    // Cells may be long where the field does not vary.
    assert!(warnings("mesh.elements=[1,8] phase.initial=tanh((1-y)/(sqrt(2)*eps)) time.end=0.1").is_empty());
    for name in ["drop", "spinodal", "bubble", "mixing"] {
        assert!(!Sandbox::with_example(name).ok("check case.toml").stderr.contains("warning"), "{name}");
    }
}

#[test]
fn a_uniform_field_at_rest_has_no_region_and_stays_at_rest() {
    let sandbox = Sandbox::with_example("drop");
    for solver in ["tensor", "schwarz"] {
        sandbox.ok(&format!("run case.toml mesh.degree=4 phase.initial=1 time.end=2 solver.preconditioner={solver} --out out --force"));
        let summary = sandbox.summary("out");
        assert!(summary["phase"]["centroid"].is_null() && number(&summary, "/kinetic_energy") < 1e-20);
        assert!(sandbox.column("out", "phase_velocity_x").iter().all(|cell| cell.is_nan()));
    }
}

#[test]
fn random_is_uniform_and_is_the_same_just_where_its_seed_is() {
    let fields = "mesh.periodic=[x,y] boundary={} phase.initial=random(7) initial.velocity=['random()','random()'] \
                  scalar.A={diffusivity=1,initial='random(3+4)'} scalar.B={diffusivity=1,initial='random(8)'} \
                  scalar.C={diffusivity=1,initial='0.5+(random()-random())/sqrt(2)'}";
    let simulation = example("spinodal", fields).simulation().unwrap();
    let columns = [("phase", 0), ("A", 0), ("B", 0), ("C", 0), ("velocity", 0), ("velocity", 1)]
        .map(|(name, c)| (&simulation.field(name).unwrap().column(c) - 0.5) * 12f64.sqrt());
    for (i, a) in columns.iter().enumerate() {
        assert!(a.mean().unwrap().abs() < 0.06);
        for (j, b) in columns.iter().enumerate().skip(i) {
            let expected = f64::from(i == j || j == 1);
            assert!((a.dot(b) / a.len() as f64 - expected).abs() < 0.06, "{i} and {j}");
        }
    }
    assert!(simulation.field("phase").unwrap().iter().all(|value| (0.0..1.0).contains(value)));

    let sandbox = Sandbox::with_example("spinodal");
    let fields = [1, 2].map(|threads| {
        let run = format!(
            "run case.toml mesh.elements=[12,12] {fields} time.end=0 --threads {threads} --out {threads}"
        );
        assert!(!sandbox.ok(&run).stderr.contains("warning"));
        let file = sandbox.text(&format!("{threads}/fields_0000000.vtu"));
        ["phase", "velocity", "C"].map(|name| vtk_array(&file, name))
    });
    assert!(fields[0] == fields[1]);
}
