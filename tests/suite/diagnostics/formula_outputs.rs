//! Walls, integrals, lines and further fields.

use crate::support::*;

/// One column of a table. An empty cell is NaN.
fn column(text: &str, name: &str) -> Vec<f64> {
    let place = text.lines().next().unwrap().split(',').position(|known| known == name).expect(name);
    table(text).iter().map(|row| row[place].parse().unwrap_or(f64::NAN)).collect()
}

#[test]
fn the_wall_shear_of_a_plate_follows_blasius() {
    let sandbox = Sandbox::with_example("blasius");
    sandbox.ok("run case.toml --out out");
    let wall = sandbox.text("out/wall_plate.csv");
    let pairs = column(&wall, "x").into_iter().zip(column(&wall, "shear_stress_x"));
    let pairs = Vec::from_iter(pairs.filter(|(x, _)| (1.0..8.0).contains(x)));
    assert!(pairs.len() > 20);
    pairs.into_iter().for_each(|(x, stress)| assert_near(stress, 0.332_057 / (1e3 * x).sqrt(), 0.02));
}

#[test]
fn a_closed_wall_is_listed_in_order_and_its_stresses_add_up_to_its_force() {
    let sandbox = Sandbox::with_example("cylinder");
    sandbox.ok("run case.toml fluid={viscosity='0.02*(1+y)'} time={step=1e-3,end=0.1} output.walls=[cylinder] --out out");
    let wall = sandbox.text("out/wall_cylinder.csv");
    let [arc, nx, p, shear] =
        ["arc_length", "nx", "pressure", "shear_stress_x"].map(|name| column(&wall, name));
    assert!(arc.is_sorted());
    assert_near(arc[arc.len() - 1], 0.1 * std::f64::consts::PI, 1e-3);
    let traction = |k: usize| p[k] * nx[k] + shear[k];
    let drag = (1..arc.len()).map(|k| (arc[k] - arc[k - 1]) * traction(k).midpoint(traction(k - 1))).sum();
    assert_near(drag, number(&sandbox.summary("out"), "/forces/cylinder/0"), 2e-3);
}

#[test]
fn poiseuille_flow_in_a_pipe_has_its_outputs_and_keeps_them_across_a_restart() {
    let sandbox = Sandbox::with_example("pipe");
    let run = "run case.toml mesh.degree=5 fluid={viscosity=0.1} time={step=0.01,end=0.03} constants.s='x^2+y^2' \
        exact={velocity=[0,0,'1-4*s'],pressure='1.6*(1-z)'} initial={} boundary={inlet.type='velocity',wall.type='wall',outlet.type='outflow'} \
        scalar.T={diffusivity=2,initial='s',source=-8,boundary.default.value='s'} \
        output={walls=['wall'],fields.rate='shear_rate',lines.across={from=[0,0,0.25],to=[0.6,0,0.25],points=7},\
        integrals={loss='nu*shear_rate^2',through={of='u*nx+v*ny+w*nz',over='outlet'}}}";
    sandbox.ok(&format!("{run} --out out"));
    let (summary, wall, line) =
        (sandbox.summary("out"), sandbox.text("out/wall_wall.vtu"), sandbox.text("out/line_across.csv"));
    assert_near(number(&summary, "/integrals/through"), std::f64::consts::PI / 8.0, 1e-3);
    assert_near(number(&summary, "/integrals/loss"), 1.6 * std::f64::consts::PI / 8.0, 1e-3);
    vtk_array(&wall, "shear_stress").chunks(3).for_each(|stress| assert_near(stress[2], 0.4, 5e-3));
    vtk_array(&wall, "T_flux").into_iter().for_each(|flux| assert_near(flux, 2.0, 5e-3));
    let [x, w, p, rate] = ["x", "w", "p", "rate"].map(|name| column(&line, name));
    for k in 0..5 {
        assert!(
            (w[k] - 1.0 + 4.0 * x[k] * x[k]).abs() + (p[k] - 1.2).abs() + (rate[k] - 8.0 * x[k]).abs() < 5e-3,
            "{line}"
        );
    }
    assert!(w[6].is_nan() && rate[6].is_nan());
    let fields = sandbox.text("out/fields_0000003.vtu");
    assert_near(vtk_array(&fields, "rate").into_iter().fold(0.0, f64::max), 4.0, 5e-3);

    let restart =
        format!("{run} time.end=0.05 output.integrals.loss=1 output.lines={{}} --restart out/checkpoint.bin");
    sandbox.write("out/line_measured.csv", "x,w\n0,1\n");
    sandbox.run(&restart).expect(0, &["has this one as `integral_loss_2`"]);
    let known = |name: &str| sandbox.column("out", name).iter().filter(|value| value.is_finite()).count();
    assert!(known("integral_through") == 6 && known("integral_loss") == 4 && known("integral_loss_2") >= 2);
    assert!(!sandbox.path("out/line_across.csv").exists() && sandbox.path("out/line_measured.csv").exists());
}

#[test]
fn an_output_that_is_not_finite_gets_a_warning_and_the_run_goes_on() {
    let sandbox = Sandbox::with_example("couette");
    let run = "run case.toml time={step=0.1,end=0.2} output.integrals.a=1/u output.fields.b=log(u) --out out";
    sandbox.run(run).expect(0, &["integral is not finite", "field is not finite at ("]);
    assert!(sandbox.summary("out")["integrals"]["a"].is_null());
}
