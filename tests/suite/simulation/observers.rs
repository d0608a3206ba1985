//! Programs that run a case with observers of their own.

use crate::support::*;
use pdrlm::ndarray::Array2;
use pdrlm::{
    Case, Ending, Error, Memo, Moment, MultiplierLimit, Observer, Outcome, Result, Run, RunOptions, Schedule,
};

/// The sum of the velocity over every second step.
#[derive(Default, PartialEq)]
pub struct Sum {
    pub count: usize,
    pub velocity: Array2<f64>,
}

impl Observer for Sum {
    fn name(&self) -> &str {
        "sum"
    }

    fn schedule(&self) -> Schedule {
        Schedule::Steps(2)
    }

    fn start(&mut self, moment: &mut Moment, saved: Option<&Memo>) -> Result<()> {
        *self = match saved {
            Some(memo) => {
                Self { count: memo.get("count")?, velocity: memo.array(moment.simulation(), "velocity")? }
            }
            None => Self { count: 0, velocity: 0.0 * moment.simulation().field("velocity")? },
        };
        Ok(())
    }

    fn observe(&mut self, moment: &mut Moment) -> Result<()> {
        self.velocity += &moment.simulation().field("velocity")?;
        self.count += 1;
        moment.record("summed", self.count as f64);
        Ok(())
    }

    fn save(&mut self, moment: &mut Moment, memo: &mut Memo) -> Result<()> {
        memo.put("count", &self.count)?;
        memo.put_array(moment.simulation(), "velocity", self.velocity.view())
    }
}

const SMALL: &str =
    "mesh.degree=5 mesh.elements=[3,2] time.step=1/64 time.end=1/8 solver.preconditioner=schwarz";

fn read(sandbox: &Sandbox, overrides: &str) -> Case {
    Case::read(sandbox.path("case.toml"), &Vec::from_iter(overrides.split_whitespace())).unwrap()
}

/// Runs the small case into a folder, from a checkpoint if one is named.
fn run(
    sandbox: &Sandbox,
    overrides: &str,
    [out, restart]: [&str; 2],
    observers: &mut [&mut dyn Observer],
) -> Result<Outcome> {
    let mut options = RunOptions::in_folder(sandbox.path(out));
    options.restart = (!restart.is_empty()).then(|| sandbox.path(restart));
    Run::new(&read(sandbox, &format!("{SMALL} {overrides}")), &options)?.finish(observers)
}

#[test]
fn a_program_writes_the_files_of_the_command() {
    let sandbox = Sandbox::with_example("through");
    let outputs = "output.probes=[[0.3,0.4]] output.forces=[xmin] output.fields_every=1/16 time.steady=1e-9";
    sandbox.ok(&format!("run case.toml {SMALL} {outputs} --out command"));
    let mut forces = Vec::new();
    let mut observer = Schedule::EveryStep.call(|moment| {
        forces.extend(moment.reading("force_xmin_x"));
        Ok(())
    });
    let outcome = run(&sandbox, outputs, ["program", ""], &mut [&mut observer]).unwrap();
    drop(observer);
    assert!(outcome.ending == Ending::Finished && outcome.simulation.steps() == 8);
    assert_eq!(forces, sandbox.column("command", "force_xmin_x")[1..]);
    let names = |out: &str| {
        std::fs::read_dir(sandbox.path(out))
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
    };
    assert_eq!((names("command").count(), names("program").count()), (11, 11));
    for name in names("command").filter(|name| name != "summary.json") {
        assert!(
            sandbox.bytes(&format!("command/{name}")) == sandbox.bytes(&format!("program/{name}")),
            "{name}"
        );
    }
    let [command, program] = ["command", "program"].map(|out| {
        let mut summary = sandbox.summary(out);
        summary.as_object_mut().unwrap().retain(|key, _| key != "timing" && key != "seconds_per_step");
        summary
    });
    assert!(
        command == program
            && program["warnings"] == serde_json::json!(outcome.warnings)
            && outcome.warnings.len() == 1
    );
    assert!(
        run(&sandbox, outputs, ["program", ""], &mut [])
            .is_err_and(|error| error.to_string().contains("already holds"))
    );
}

#[test]
fn an_observer_goes_on_to_the_bit_from_any_checkpoint() {
    let sandbox = Sandbox::with_example("through");
    let (mut whole, mut parts) = (Sum::default(), Sum::default());
    // The checkpoint of step 6 is on disk at step 7.
    let mut copier = Schedule::Steps(7).call(|_| {
        sandbox.write("early.bin", sandbox.bytes("whole/checkpoint.bin"));
        Ok(())
    });
    run(&sandbox, "output.checkpoint_every=6/64", ["whole", ""], &mut [&mut copier, &mut whole]).unwrap();
    let summed = sandbox.column("whole", "summed");
    assert!(summed[1].is_nan() && summed[2] == 1.0 && summed[8] == 4.0);
    run(&sandbox, "", ["late", "early.bin"], &mut [&mut parts]).unwrap();
    assert!(parts == whole && sandbox.bytes("late/checkpoint.bin") == sandbox.bytes("whole/checkpoint.bin"));

    let mut stopper = Schedule::Steps(3).call(|moment| {
        moment.stop();
        Ok(())
    });
    let stopped = run(&sandbox, "", ["parts", ""], &mut [&mut stopper, &mut Sum::default()]).unwrap();
    assert!(stopped.ending == Ending::Stopped && sandbox.summary("parts")["status"] == "interrupted");
    run(&sandbox, "", ["parts", "parts/checkpoint.bin"], &mut [&mut parts]).unwrap();
    assert!(parts == whole && sandbox.text("parts/history.csv") == sandbox.text("whole/history.csv"));

    // At another degree its array is interpolated. Without the observer, the run says what it leaves behind.
    let finer = run(&sandbox, "mesh.degree=7", ["finer", "whole/checkpoint.bin"], &mut [&mut parts])
        .unwrap()
        .simulation;
    let integral = |sum: &Sum, simulation: &pdrlm::Simulation| {
        sum.velocity.column(0).pow2().dot(&simulation.weights("velocity").unwrap())
    };
    assert_near(integral(&parts, &finer), integral(&whole, &stopped.simulation), 1e-6);
    sandbox
        .run(&format!("run case.toml {SMALL} --restart early.bin --out bare"))
        .expect(0, &["an observer `sum`"]);
}

#[test]
fn a_simulation_runs_in_parts_and_keeps_its_observers_states() {
    let (folder, case) = (tempfile::tempdir().unwrap(), example("through", SMALL));
    let [mut whole, mut parts] = [(); 2].map(|()| Sum::default());
    let mut steps = Vec::new();
    let mut clock = Schedule::Interval(0.05).call(|moment| {
        steps.push(moment.simulation().steps());
        Ok(())
    });
    assert_eq!(
        case.simulation().unwrap().run(0.25, &mut [&mut whole, &mut clock]).unwrap(),
        Ending::Finished
    );
    drop(clock);
    assert_eq!(steps, [4, 7, 10, 13, 16]);

    let [mut first, mut second] = [(); 2].map(|()| case.simulation().unwrap());
    for until in [3.0 / 64.0, 0.125] {
        first.run(until, &mut [&mut Sum::default()]).unwrap();
    }
    first.save(folder.path().join("state.bin")).unwrap();
    second.restart(folder.path().join("state.bin")).unwrap();
    second.run(0.25, &mut [&mut parts]).unwrap();
    assert!(parts == whole && whole.count == 8);
    // A step that the observer has not seen puts its state out of date.
    advance(first, 2).run(0.25, &mut [&mut parts]).unwrap();
    assert_eq!(parts.count, 3);
}

#[test]
fn a_bad_end_schedule_name_or_state_is_refused_and_nothing_is_lost() {
    let sandbox = Sandbox::with_example("through");
    let mut simulation = example("through", SMALL).simulation().unwrap();
    for until in [0.02, -1.0 / 64.0, f64::NAN, f64::INFINITY] {
        assert!(
            simulation
                .run(until, &mut [])
                .is_err_and(|error| error.to_string().contains("whole number of steps"))
        );
    }
    for schedule in [Schedule::Steps(0), Schedule::Interval(0.0), Schedule::Interval(f64::NAN)] {
        assert!(
            simulation
                .run(1.0, &mut [&mut schedule.call(|_| Ok(()))])
                .is_err_and(|error| error.exit_status() == 2)
        );
    }
    let twins = run(&sandbox, "", ["twins", ""], &mut [&mut Sum::default(), &mut Sum::default()]);
    assert!(
        twins.is_err_and(|error| error.to_string().contains("`sum` is taken"))
            && !sandbox.path("twins").exists()
    );
    assert_eq!(simulation.steps(), 0);
    assert!(
        simulation.run(1.0, &mut [&mut MultiplierLimit(1e-12)]).is_err_and(|error| error.exit_status() == 3)
    );

    let mut memo = Memo::default();
    memo.put("tenth", &0.1f64).unwrap();
    assert!(
        memo.get::<f64>("tenth").unwrap() == 0.1
            && memo.get::<String>("tenth").is_err()
            && memo.get::<f64>("half").is_err()
    );
    assert!(
        memo.put("rates", &vec![1.0, f64::NAN]).is_err()
            && memo.put_array(&simulation, "a", Array2::zeros((3, 1)).view()).is_err()
    );

    let mut usurper = Schedule::EveryStep.call(|moment| {
        moment.record("time", -1.0);
        if moment.simulation().steps() < 5 { Ok(()) } else { Err(Error::Other("enough".into())) }
    });
    assert!(matches!(run(&sandbox, "", ["out", ""], &mut [&mut usurper]), Err(Error::Other(_))));
    assert!(sandbox.column("out", "time")[5] == 5.0 / 64.0 && sandbox.column("out", "time_2")[5] == -1.0);
    assert!(sandbox.summary("out")["failure"] == "enough" && sandbox.path("out/checkpoint.bin").exists());
}

#[test]
fn a_run_from_an_array_that_fails_keeps_that_start_and_the_type_of_its_error() {
    let sandbox = Sandbox::with_example("through");
    let case = read(&sandbox, &format!("{SMALL} time.multiplier_limit=inf time.theta=1e-3 time.end=1"));
    let mut run = Run::new(&case, &RunOptions::in_folder(sandbox.path("out"))).unwrap();
    let start = 300.0 * run.simulation().field("velocity").unwrap();
    run.set_field("velocity", start.view()).unwrap();
    assert!(
        matches!(run.finish(&mut []), Err(Error::Advised { error, .. }) if matches!(*error, Error::NoRoot { .. }))
    );
    let mut simulation = case.simulation().unwrap();
    simulation.restart(sandbox.path("out/checkpoint.bin")).unwrap();
    assert!(
        simulation.field("velocity").unwrap() == start
            && sandbox.text("out/case.toml").contains("from arrays")
    );
}
