//! Functions from measured data.

use crate::support::*;

const RUN: &str = "run case.toml mesh.degree=4 time={step=0.05,end=2} tables.pulse.file=pulse.csv \
    boundary.xmin={type='velocity',flow_rate='pulse(t)'} --out out --force";

#[test]
fn a_periodic_table_from_a_spreadsheet_drives_an_inlet_across_a_restart_from_its_results() {
    let sandbox = Sandbox::with_example("channel");
    sandbox.write("pulse.csv", "\u{feff}Pumpe 2;\r\n;\r\nt [s];Q [m²/s]\r\n0;0\r\n0,2;0,4\r\n\r\n0,8;0\r\n");
    sandbox.ok(&format!("{RUN} tables.pulse.periodic=true"));
    sandbox.ok("run out/case.toml time.end=3 --restart out/checkpoint.bin");
    let times = sandbox.column("out", "time");
    assert_eq!(times.len(), 61);
    for (time, rate) in times.into_iter().zip(sandbox.column("out", "flow_rate_xmin")) {
        let phase = time % 0.8;
        assert!((rate + (2.0 * phase).min((0.8 - phase) / 1.5)).abs() < 1e-12, "{time}: {rate}");
    }
}

#[test]
fn a_table_warns_when_it_is_read_outside_its_rows() {
    let sandbox = Sandbox::with_example("channel");
    sandbox.write("pulse.csv", "0,0\n1,0.5\n");
    sandbox.run(RUN).expect(0, &["`pulse` goes from 0 to 1, but is read at 2"]);
    assert_near(sandbox.column("out", "flow_rate_xmin")[40], -0.5, 1e-12);
    assert!(!sandbox.ok(&format!("{RUN} tables.pulse.outside=hold")).stderr.contains("warning"));
    sandbox
        .run(&format!("{RUN} time.end=1 fluid.viscosity=0.1+pulse(5*u)"))
        .expect(0, &["fluid.viscosity", "but is read at"]);
    let outputs = "time.end=1 output.integrals={a='pulse(x)',b={of='pulse(x)+pulse(nx^2)',over='xmin'}}";
    let outcome =
        sandbox.run(&format!("{RUN} {outputs}")).expect(0, &["output.integrals.a", "but is read at 4"]);
    assert_eq!(outcome.stderr.matches("but is read at").count(), 1);
    sandbox.run(&format!("{RUN} tables.pulse.periodic=true")).expect(0, &["jumps once in each period"]);
}

#[test]
fn the_automatic_step_finds_a_short_pulse_in_a_table() {
    let sandbox = Sandbox::with_example("power-law");
    sandbox.write("kick.csv", "0 0\n5 0\n5.001 1000\n5.002 0\n9 0\n");
    let keys = "tables.kick.file=kick.csv fluid={viscosity=1,force=['kick(t)',0]} boundary.default.type=slip time={end=9}";
    sandbox.ok(&format!("run case.toml {keys} --out out"));
    assert_near(number(&sandbox.summary("out"), "/integrals/flow_rate"), 2.0, 1e-3);
}

#[test]
fn a_bad_table_is_refused_with_its_cause() {
    let sandbox = Sandbox::with_example("channel");
    for (text, keys, phrase) in [
        ("0;1,250\n1;2,500", "", "may be a decimal mark"),
        ("0,1\n2,2\n1,3", "", "line 3: the argument 1 follows 2"),
        ("5,0\n7,1\n6,2", "", "if the other column holds the arguments"),
        ("t,a,b\n0,1,2\n1,2,3", "", "3 columns of numbers (t, a, b)"),
        ("t,flow\n0,1\n1,2", "tables.pulse.columns=['t','flwo']", "did you mean `flow`"),
        ("0,1\n1,2", "tables.pulse.period=0.5", "at least the span"),
        ("0,1\n1,2", "tables.pulse.file=none.csv", "cannot read"),
        ("0,1\n1,2", "tables.sin.file=pulse.csv", "is a function already"),
        ("0,1\n1,2", "fluid.force=['pulse(t,1)',0]", "pulse"),
    ] {
        sandbox.write("pulse.csv", text);
        sandbox.run(&format!("{RUN} {keys}")).expect(2, &[phrase]);
    }
}
