//! The command under `mpirun`. All ranks run on this machine and talk through shared memory.

#[path = "suite/solver/graded.rs"]
mod graded;
#[cfg(feature = "hypre")]
#[path = "suite/solver/multigrid.rs"]
mod multigrid;
#[allow(dead_code)]
#[path = "suite/support.rs"]
mod support;

use std::process::Command;
use support::*;

fn on_ranks(sandbox: &Sandbox, ranks: usize, arguments: &str) -> Outcome {
    let inner = sandbox.command(arguments);
    let mut command = Command::new("mpirun");
    command.args([
        "--oversubscribe",
        "--timeout",
        "120",
        "--mca",
        "pml",
        "ob1",
        "--mca",
        "btl",
        "self,vader",
        "--mca",
        "oob_tcp_if_include",
        "lo",
    ]);
    command
        .args(["--mca", "mpi_yield_when_idle", "1", "-np", &ranks.to_string()])
        .arg(inner.get_program())
        .args(inner.get_args());
    Outcome::of(
        command
            .current_dir(sandbox.path(""))
            .envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")]),
    )
}

/// Compares what every run has, and the numbers that `more` names. Each must be there.
#[track_caller]
fn assert_same_flow(sandbox: &Sandbox, out: &str, serial: &str, more: &str) {
    let (ours, theirs) = (sandbox.summary(out), sandbox.summary(serial));
    for name in
        format!("kinetic_energy multiplier enstrophy cfl theta velocity_nodes {more}").split_whitespace()
    {
        let [a, b] = [&ours, &theirs].map(|summary| number(summary, &format!("/{name}")));
        assert!((a - b).abs() <= 1e-8 * b.abs().max(1e-3), "{out}/{name}: {a} and {b}");
    }
}

const PROBES: &str = "probes/0/pressure probes/0/velocity/0 probes/1/pressure probes/1/velocity/1";
const ERRORS: &str = "errors/velocity_l2 errors/pressure_l2_time";

fn agrees_on_one_to_four_ranks(sandbox: Sandbox, overrides: &str, more: &str) {
    let run = format!("run case.toml solver.tolerance=1e-12 {overrides}");
    sandbox.ok(&format!("{run} --out serial"));
    for ranks in 1..=4 {
        let out = ranks.to_string();
        on_ranks(&sandbox, ranks, &format!("{run} --out {out}")).expect(0, &[&format!("ranks: {ranks}")]);
        assert_same_flow(&sandbox, &out, "serial", more);
        let [ours, theirs] =
            [&out, "serial"].map(|out| number(&sandbox.summary(out), "/iterations/pressure"));
        assert!(ours <= 1.2 * theirs, "{ours} and {theirs}");
        assert_eq!(sandbox.text(&format!("{out}/fields.pvd")).contains(".pvtu"), ranks > 1);
    }
}

#[test]
fn a_periodic_box_agrees_on_one_to_four_ranks() {
    agrees_on_one_to_four_ranks(
        Sandbox::with_example("taylor-green"),
        "mesh.elements=[3,4,2] mesh.degree=5 time.step=0.005 time.end=0.05 solver.preconditioner=schwarz output.probes=[[1,0.5,0.3],[0.2,0,1]] --threads 2",
        PROBES,
    );
}

#[test]
fn the_cylinder_agrees_on_one_to_four_ranks() {
    agrees_on_one_to_four_ranks(
        Sandbox::with_example("cylinder"),
        "time.step=1/3000 time.end=0.003 output.probes=[[0.15,0.2],[0.3,0.25]]",
        &format!("{PROBES} forces/cylinder/0 forces/cylinder/1"),
    );
}

#[test]
fn line_patches_and_edge_modes_agree_on_one_to_four_ranks() {
    let sandbox = Sandbox::with_example("cavity");
    graded::duct(&sandbox);
    // A column of cells is cut across its layers.
    let column = graded::graded(&[graded::even(0.6, 1), graded::layers(1e-4, 9), graded::even(0.5, 1)], 2);
    agrees_on_one_to_four_ranks(sandbox, "", "scalars/T/mean");
    let sandbox = Sandbox::with_example("cavity");
    graded::duct(&sandbox);
    sandbox.write("mesh.msh", column);
    agrees_on_one_to_four_ranks(sandbox, "", "scalars/T/mean");
}

#[test]
fn jacobi_and_p_drlm2_agree_on_one_to_four_ranks() {
    agrees_on_one_to_four_ranks(
        Sandbox::with_example("through"),
        "mesh.degree=5 mesh.elements=[2,2] time.end=1/8 solver.preconditioner=jacobi output.forces=[xmin]",
        &format!("{ERRORS} forces/xmin/0 forces/xmin/1"),
    );
}

#[test]
fn scalars_and_a_magnetic_field_agree_on_one_to_four_ranks() {
    let scalars =
        "scalars/T/mean scalars/T/min scalars/T/fluxes/xmin scalars/T/fluxes/ymax scalars/C/error_l2";
    agrees_on_one_to_four_ranks(
        Sandbox::with_example("coupled"),
        "mesh.degree=5 time.end=1/8 solver.preconditioner=schwarz output.probes=[[0.5,0.5]] output.forces=[xmin]",
        &format!(
            "{scalars} magnetic/energy magnetic/error_l2 probes/0/scalars/T probes/0/magnetic/1 forces/xmin/1"
        ),
    );
    let scalar = "scalar.T={diffusivity=0.1,boundary={wall={value=1},inlet={value=0}}} fluid.force=[T,0,0]";
    let magnetic = "magnetic={diffusivity=0.1,initial=['-y','x',1],boundary={default={type='normal'},wall={type='conducting'}}}";
    agrees_on_one_to_four_ranks(
        Sandbox::with_example("pipe"),
        &format!("mesh.degree=4 time.step=0.01 time.end=0.05 {scalar} {magnetic}"),
        "scalars/T/fluxes/wall scalars/T/fluxes/inlet magnetic/energy magnetic/dissipation",
    );
}

#[test]
fn two_fluids_and_a_random_start_agree_on_one_to_four_ranks() {
    let phase = "phase/free_energy phase/mass phase/volume phase/area phase/centroid/1 phase/velocity/1";
    agrees_on_one_to_four_ranks(
        Sandbox::with_example("bubble"),
        "constants.eps=0.04 phase.density=[1000,1] time.step=0.01 time.end=0.1 solver.preconditioner=schwarz \
         output.probes=[[0.6,0.5],[0.9,1]] output.forces=[ymin]",
        &format!("{phase} {PROBES} forces/ymin/1"),
    );
    agrees_on_one_to_four_ranks(
        Sandbox::with_example("spinodal"),
        "mesh.periodic=[x,y] boundary={} mesh.elements=[5,3] time.step=1e-3 time.end=0.01 solver.preconditioner=schwarz",
        phase,
    );
    agrees_on_one_to_four_ranks(
        Sandbox::with_example("pipe"),
        "mesh.degree=4 time.step=0.01 time.end=0.03 phase={tension=0.1,width=0.2,mobility=0.01,initial='z-random()'}",
        phase,
    );
}

#[test]
fn formulas_that_read_the_flow_agree_on_one_to_four_ranks_and_restart() {
    let physics = "fluid={viscosity='0.1*exp(-3*T)+spacing^2*shear_rate',filter=3,force=['3*v-u*abs(u)','-3*u',0]} \
        scalar.T={diffusivity='0.1*(1+T^2)',source='nu*shear_rate^2+ddx(T)',boundary={inlet.value=1,wall.flux='-T^4'}}";
    let outputs = "output={walls=['wall'],forces=['wall'],fields.swirl='ddx(v)-ddy(u)',lines.axis={from=[0.1,0,0],to=[0.1,0,1],points=9},\
        integrals={work='nu*shear_rate^2',carried={of='T*(u*nx+v*ny+w*nz)+p',over='outlet'}}}";
    let keys = format!("mesh.degree=4 time.step=0.01 exact.pressure=0 {physics} {outputs}");
    let more = "integrals/work integrals/carried scalars/T/fluxes/inlet scalars/T/fluxes/wall forces/wall/2";
    agrees_on_one_to_four_ranks(Sandbox::with_example("pipe"), &format!("{keys} time.end=0.04"), more);

    let (sandbox, run) =
        (Sandbox::with_example("pipe"), format!("run case.toml {keys} solver.tolerance=1e-12"));
    sandbox.ok(&format!("{run} time.end=0.05 --out serial"));
    on_ranks(&sandbox, 3, &format!("{run} time.end=0.03 --out parts")).expect(0, &[]);
    on_ranks(&sandbox, 2, &format!("{run} time.end=0.05 --restart parts/checkpoint.bin")).expect(0, &[]);
    assert_same_flow(&sandbox, "parts", "serial", more);
    let [ours, serial] = ["parts", "serial"].map(|out| {
        let (line, wall) =
            (sandbox.text(&format!("{out}/line_axis.csv")), sandbox.text(&format!("{out}/wall_wall.vtu")));
        let cells = table(&line).concat().into_iter().map(|cell| cell.parse::<f64>().unwrap());
        Vec::from_iter(
            cells.chain(["shear_stress", "T_flux"].into_iter().flat_map(|name| vtk_array(&wall, name))),
        )
    });
    assert!(ours.len() == serial.len() && ours.iter().zip(&serial).all(|(a, b)| (a - b).abs() < 1e-7));
    on_ranks(&sandbox, 3, &format!("{run} fluid.viscosity=0.1*(1.02-t-z*(x>0.3))"))
        .expect(3, &["the viscosity is negative"]);
}

#[test]
fn separate_regions_and_a_wall_inside_agree_on_one_to_four_ranks() {
    agrees_on_one_to_four_ranks(
        Sandbox::with_fixtures("regions.toml", "regions.msh"),
        "time.end=0.05 boundary.baffle.type=wall output.forces=[lid,baffle]",
        &format!("{PROBES} forces/lid/0 forces/lid/1 forces/baffle/0"),
    );
}

#[test]
fn a_steady_run_waits_for_data_that_change_on_one_rank_and_a_failed_one_keeps_its_checkpoints() {
    let sandbox = Sandbox::with_example("channel");
    let run = "run case.toml mesh.degree=4 time.steady=1e-3";
    on_ranks(&sandbox, 3, &format!("{run} boundary.xmin.value=[y*(2-y)*step(t-1),0] --out late"))
        .expect(0, &[]);
    assert!(sandbox.summary("late")["status"] == "steady" && number(&sandbox.summary("late"), "/time") > 1.0);
    on_ranks(&sandbox, 3, &format!("{run} fluid.viscosity=0.001 time.step=0.2 --out failed"))
        .expect(3, &["checkpoint.bin: t = 0,", "checkpoint-failed.bin", "smaller time.step"]);
}

#[test]
fn a_checkpoint_restarts_on_any_number_of_ranks() {
    let sandbox = Sandbox::with_example("pipe");
    let run = "run case.toml mesh.degree=4 solver.tolerance=1e-12 time.step=0.01";
    sandbox.ok(&format!("{run} time.end=0.09 --out serial"));
    on_ranks(&sandbox, 3, &format!("{run} time.end=0.09 --out whole")).expect(0, &[]);
    on_ranks(&sandbox, 3, &format!("{run} time.end=0.03 --out parts")).expect(0, &[]);
    on_ranks(&sandbox, 3, &format!("{run} time.end=0.09 --restart parts/checkpoint.bin --out same"))
        .expect(0, &[]);
    assert!(sandbox.bytes("same/checkpoint.bin") == sandbox.bytes("whole/checkpoint.bin"));
    sandbox.ok(&format!("{run} time.end=0.06 --restart parts/checkpoint.bin"));
    on_ranks(&sandbox, 2, &format!("{run} time.end=0.09 --restart parts/checkpoint.bin")).expect(0, &[]);
    assert_same_flow(&sandbox, "parts", "serial", &format!("{ERRORS} forces/wall/2"));
    assert_eq!(sandbox.text("parts/history.csv").lines().count(), 11);
}

#[test]
fn automatic_steps_see_data_on_one_rank_and_restart_to_the_bit() {
    let sandbox = Sandbox::with_example("channel");
    let run = "run case.toml mesh.degree=4 mesh.elements=[4,2] time.scheme=p-drlm3g output.checkpoint_every=0.25 \
        boundary.xmin.value=[y*(2-y)*(t^2+step(t-0.3)),0] fluid.force=[50*step(x-3.5)*y*exp(-((t-0.6)/0.001)^2),0]";
    sandbox.ok(&format!("{run} time.end=0.75 --out serial"));
    on_ranks(&sandbox, 3, &format!("{run} time.end=0.75 --out whole")).expect(0, &[]);
    on_ranks(&sandbox, 3, &format!("{run} time.end=0.25 --out parts")).expect(0, &[]);
    on_ranks(&sandbox, 3, &format!("{run} time.end=0.75 --restart parts/checkpoint.bin")).expect(0, &[]);
    assert!(sandbox.bytes("parts/checkpoint.bin") == sandbox.bytes("whole/checkpoint.bin"));
    let [ours, serial] = ["whole", "serial"].map(|out| sandbox.summary(out));
    assert!(number(&ours, "/rejected_steps") >= 2.0);
    assert_near(number(&ours, "/steps"), number(&serial, "/steps"), 0.05);
    assert_near(number(&ours, "/kinetic_energy"), number(&serial, "/kinetic_energy"), 1e-5);
    on_ranks(
        &sandbox,
        3,
        "run case.toml mesh.degree=3 mesh.elements=[3,1] fluid.force=[step(x-3.5)*y/(1-t),0]",
    )
    .expect(3, &["the force seems to be singular"]);
}

#[test]
fn a_cfl_number_and_a_theta_that_follows_its_data_agree_on_several_ranks() {
    let sandbox = Sandbox::with_example("heated-cavity");
    let run = "run case.toml mesh.degree=5 mesh.elements=[4,4] constants.Ra=1e4 time.end=0.1 time.cfl=0.3 solver.tolerance=1e-12 \
        fluid.force=[1e6*t*y*step(x-0.9),'Ra*Pr*T'] scalar.T.boundary.xmin.value=0.5+10*t";
    sandbox.ok(&format!("{run} --out serial"));
    on_ranks(&sandbox, 3, &format!("{run} --out three")).expect(0, &[]);
    assert_same_flow(&sandbox, "three", "serial", "steps scalars/T/mean");
}

#[test]
fn an_error_on_one_rank_ends_all_with_one_message() {
    let sandbox = Sandbox::with_example("lattice");
    std::fs::create_dir_all(sandbox.path("blocked/fields_0000001_2.vtu.partial")).unwrap();
    let faults = [
        ("fluid.force=[1/(2-x-y),0]", 2, "not finite at (1, 1)"),
        ("fluid.force=[sqrt(2.1-x-y-t),0]", 3, "force is not finite"),
        ("mesh.elements=[2,1]", 2, "3 ranks but only 2 elements"),
        ("solver.preconditioner=tensor", 2, "single rank"),
        ("output.probes=[[2,2]]", 2, "outside"),
        ("time.stop=1", 2, "unknown key"),
        ("--stop", 2, "unexpected argument"),
        ("time.end=1/32 --out blocked", 1, "fields_0000001_2.vtu"),
    ];
    for (fault, status, phrase) in faults {
        let outcome =
            on_ranks(&sandbox, 3, &format!("run case.toml mesh.degree=4 {fault}")).expect(status, &[phrase]);
        assert_eq!(outcome.stderr.matches("error: ").count(), 1, "{}", outcome.stderr);
    }
}

#[test]
fn slip_given_pressures_grad_div_and_torques_agree_on_one_to_four_ranks() {
    let walls = "boundary.wall.type=slip boundary.inlet={type='outflow',pressure='3+x*sin(9*t)'} boundary.outlet.pressure=2";
    let flow = "fluid.grad_div=auto initial.velocity=[x*z-y,x,0] output.torques={wall=[1,2,3]}";
    agrees_on_one_to_four_ranks(
        Sandbox::with_example("pipe"),
        &format!("mesh.degree=4 time.step=0.01 time.end=0.08 {walls} {flow}"),
        "torques/wall/0 torques/wall/2 underresolution",
    );
}

#[test]
fn flow_rates_hydrostatic_openings_and_an_applied_field_agree_on_one_to_four_ranks_and_restart() {
    let fields = "scalar.T={diffusivity=0.1,initial='x',boundary.default.inflow='x+t'} fluid.force=['T-5',0,'T-3'] \
                  magnetic={diffusivity=0.5,applied=['1+z',0,'x'],boundary={default.type='normal',wall.type='conducting'}}";
    let more = "scalars/T/mean scalars/T/fluxes/inlet magnetic/dissipation flow_rates/outlet forces/wall/0 forces/wall/2";
    for inlet in [
        "{type='velocity',value='developed',flow_rate='sin(9*t)'}",
        "{type='velocity',value=['t',0,'1+t*x'],flow_rate=0.3}",
        "{type='pressure',pressure='hydrostatic+2'}",
    ] {
        let ends =
            format!("boundary.inlet={inlet} boundary.outlet={{type='pressure',pressure='hydrostatic'}}");
        agrees_on_one_to_four_ranks(
            Sandbox::with_example("pipe"),
            &format!("mesh.degree=4 time.step=0.005 time.end=0.02 {fields} {ends}"),
            more,
        );
    }
    let sandbox = Sandbox::with_example("womersley");
    let run = format!(
        "run case.toml mesh.degree=4 solver.tolerance=1e-12 time.step=0.005 {fields} boundary.inlet={{type='velocity',flow_rate='t'}}"
    );
    sandbox.ok(&format!("{run} time.end=0.04 --out serial"));
    on_ranks(&sandbox, 3, &format!("{run} time.end=0.02 --out parts")).expect(0, &[]);
    let second =
        on_ranks(&sandbox, 2, &format!("{run} time.end=0.04 --restart parts/checkpoint.bin")).expect(0, &[]);
    assert!(
        !second.stderr.contains("checkpoint has") && !second.stderr.contains("initial data of"),
        "{}",
        second.stderr
    );
    assert_same_flow(&sandbox, "parts", "serial", more);
}

#[test]
fn a_bulk_velocity_and_its_averages_go_on_from_another_mesh_on_other_ranks() {
    let sandbox = Sandbox::with_example("turbulent-channel");
    let run = "run case.toml mesh.degree=4 time.step=0.01 solver.tolerance=1e-12 output.average_from=0.015";
    let (first, second) =
        ("mesh.elements=[2,3,2] time.end=0.05", "mesh.elements=[3,2,2] time.end=0.1 --interpolate");
    sandbox.ok(&format!("{run} {first} --out serial"));
    sandbox.ok(&format!("{run} {second} --restart serial/checkpoint.bin"));
    on_ranks(&sandbox, 2, &format!("{run} {first} --out split")).expect(0, &[]);
    on_ranks(&sandbox, 3, &format!("{run} {second} --restart split/checkpoint.bin"))
        .expect(0, &["another mesh"]);
    assert_same_flow(
        &sandbox,
        "split",
        "serial",
        "driving_force/0 averages/driving_force/0 averages/duration",
    );
    let [ours, theirs] = ["split", "serial"].map(|out| {
        Vec::from_iter(
            table(&sandbox.text(&format!("{out}/profiles.csv")))
                .concat()
                .iter()
                .map(|cell| cell.parse::<f64>().unwrap()),
        )
    });
    assert!(ours.len() == theirs.len() && ours.iter().zip(theirs).all(|(a, b)| (a - b).abs() < 1e-8));
    assert!(sandbox.text("split/averages.pvtu").contains("averages_2.vtu"));
}

#[test]
fn many_boundaries_and_a_restart_across_a_plate_agree_on_any_ranks() {
    let sandbox = || {
        let sandbox = Sandbox::with_example("cavity");
        sandbox.write("case.toml", CHAMBERS);
        sandbox.write("mesh.msh", chambers([3; 2], 0.2));
        sandbox.write("new.msh", chambers([7; 2], 0.2));
        sandbox
    };
    agrees_on_one_to_four_ranks(
        sandbox(),
        "time.step=0.01 time.end=0.03 fluid.force=[y,0] boundary.top.type=outflow boundary.b1.type=velocity \
         boundary.b1.flow_rate=0.1 boundary.b2.type=velocity boundary.b2.flow_rate=0.2 boundary.b4.type=slip \
         scalar.T.boundary.b1.inflow=1 scalar.T.boundary.b2.inflow=2 output.forces=[b0,b1,b2,b3,b4,plate]",
        "forces/b0/0 forces/b1/1 forces/b2/0 forces/b3/1 forces/b4/1 forces/plate/0 flow_rates/top scalars/T/mean scalars/T/fluxes/left",
    );
    let (sandbox, restart) =
        (sandbox(), "run case.toml mesh.file=new.msh --restart old/checkpoint.bin --interpolate");
    sandbox.ok("run case.toml --out old");
    sandbox.ok(&format!("{restart} --out serial"));
    for ranks in [2, 5] {
        on_ranks(&sandbox, ranks, &format!("{restart} --out {ranks}")).expect(0, &[]);
        assert_same_flow(&sandbox, &ranks.to_string(), "serial", "scalars/T/mean");
    }
}

#[test]
fn manufactured_sources_the_error_norms_and_sweeps_agree_on_several_ranks() {
    let keys = "mesh={file='builtin:disc',degree=4,refine=2} boundary.default.type=velocity time={step=0.01,end=0.05} \
                exact.stream_function=sin(x+t)*cos(y) solver.preconditioner=schwarz";
    let norms = "errors/velocity_h1 errors/velocity_max errors/velocity_l2_max errors/predicted_h1_time";
    agrees_on_one_to_four_ranks(
        Sandbox::with_example("manufactured"),
        keys,
        &format!("{ERRORS} {norms} scheme_energy"),
    );

    let sandbox = Sandbox::with_example("manufactured");
    let run = "run case.toml mesh.degree=5 time={step=0.01,end=0.05}";
    on_ranks(&sandbox, 2, &format!("{run} --sweep=fluid.viscosity=0.1,0.2 --out sweep")).expect(0, &[]);
    sandbox.ok(&format!("{run} fluid.viscosity=0.2 --out serial"));
    assert_same_flow(&sandbox, "sweep/fluid.viscosity=0.2", "serial", ERRORS);
    assert_eq!(sandbox.text("sweep/sweep.csv").lines().count(), 3);
    on_ranks(&sandbox, 3, &format!("{run} exact={{velocity=['max(x+y,1.9)','0']}}"))
        .expect(2, &["a divergence of"]);
}
