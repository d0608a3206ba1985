//! Where formulas may read the flow, and what its names mean beside a case's own.

use crate::support::*;

#[test]
fn a_constant_keeps_its_meaning_beside_a_name_of_the_flow() {
    let keys = "mesh={degree=3,min=[0,0],max=[1,1],elements=[2,2],periodic=['x','y']}, fluid.viscosity=1, time.end=1, initial.velocity=[5,7]";
    for (constants, force, value) in [
        ("u=2", "u", 2.0),
        ("U=2", "u", 2.0),
        ("U=2", "U-u", -3.0),
        ("U=2", "u+v", 12.0),
        ("w=2,p=3,spacing=4,shear_rate=5,nx=6", "w*p*spacing*shear_rate*nx", 720.0),
        ("twice='2*u'", "twice", 10.0),
    ] {
        let simulation =
            case(keys, &format!("constants={{{constants}}} fluid.force=['{force}',0]")).simulation().unwrap();
        let (operators, force) = (simulation.operators(), simulation.force_at(0.0).unwrap());
        assert_near(operators.inner(&force, simulation.velocity()), 5.0 * value, 1e-12);
    }
    let run = "check case.toml constants.U=2 fluid.force=['-u',0]";
    Sandbox::with_example("lattice").run(run).expect(0, &["`u` is read as the case's own `U`"]);
}

#[test]
fn what_a_key_cannot_read_is_refused() {
    let sandbox = Sandbox::with_example("couette");
    for (keys, phrase) in [
        ("initial.velocity=[v,0]", "the flow, which only forces"),
        ("boundary.ymax.value=[shear_rate,0]", "the flow, which only forces"),
        ("scalar.T.boundary.ymin={flux='u'}", "the flow, which only forces"),
        ("fluid.force=[p,0]", "only the formulas of [output]"),
        ("fluid.force=['ddx(ddx(u))',0]", "only the formulas of [output]"),
        ("fluid.force=[w,0]", "the flow is 2D"),
        ("fluid.filter=-1", "fluid.filter"),
        ("magnetic={diffusivity='1+T'}", "magnetic.diffusivity"),
        ("output.integrals.a=nx", "only an integral over a boundary"),
        ("output.integrals.a={of='T',over='ymn'}", "did you mean `ymin`"),
        ("output.fields.T=u", "for something else"),
        ("output.fields.a=magnetic_x", "no [magnetic] table"),
        ("output.walls=[xmin]", "xmin"),
        ("output.lines.a={from=[0,2],to=[1,2]}", "outside the domain"),
    ] {
        sandbox.run(&format!("check case.toml {keys}")).expect(2, &[phrase]);
    }
}
