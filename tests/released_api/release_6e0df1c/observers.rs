//! Runs that a program watches, stops and restarts.

use super::{assert_near, example, norm, run_to};
use pdrlm::ndarray::Array2;
use pdrlm::{
    Case, Ending, Memo, Message, Moment, MultiplierLimit, Observer, Outcome, Result, Run, RunOptions,
    Schedule, Stepper,
};
use std::sync::{Arc, Mutex};

/// The sum of the scalar `T` over the multiples of a time interval.
#[derive(Default, PartialEq)]
struct Sum {
    times: Vec<f64>,
    total: Array2<f64>,
}

impl Observer for Sum {
    fn name(&self) -> &str {
        "sum"
    }

    fn schedule(&self) -> Schedule {
        Schedule::Interval(0.0625)
    }

    fn start(&mut self, moment: &mut Moment, saved: Option<&Memo>) -> Result<()> {
        self.total = Array2::zeros(moment.simulation().field("T")?.dim());
        if let Some(memo) = saved {
            (self.times, self.total) = (memo.get("times")?, memo.array(moment.simulation(), "total")?);
        }
        Ok(())
    }

    fn observe(&mut self, moment: &mut Moment) -> Result<()> {
        self.times.push(moment.simulation().time());
        self.total += &moment.simulation().field("T")?;
        moment.record("samples", self.times.len() as f64);
        Ok(())
    }

    fn save(&mut self, moment: &mut Moment, memo: &mut Memo) -> Result<()> {
        memo.put("times", &self.times)?;
        memo.put_array(moment.simulation(), "total", self.total.view())
    }
}

/// An observer with only the required method. It stops the run at the second sample of a [`Sum`] that comes before it.
struct Stop;

impl Observer for Stop {
    fn observe(&mut self, moment: &mut Moment) -> Result<()> {
        if moment.reading("samples") == Some(2.0) {
            moment.warn("enough");
            moment.stop();
        }
        Ok(())
    }
}

/// Two scalars and a magnetic field, with automatic steps.
fn coupled(overrides: &str) -> Case {
    example("coupled", &format!("mesh.degree=6 time.step=auto time.end=0.25 {overrides}"))
}

#[test]
fn a_stopped_run_and_its_observer_restart_to_the_bit() {
    let (case, folder, mut whole) = (coupled(""), tempfile::tempdir().unwrap(), Sum::default());
    let mut unbroken = case.simulation().unwrap();
    assert_eq!(unbroken.run(0.25, &mut [&mut whole, &mut MultiplierLimit(0.1)]).unwrap(), Ending::Finished);
    assert_eq!(whole.times, [0.0625, 0.125, 0.1875, 0.25]);

    let mut options = RunOptions::in_folder(folder.path().join("out"));
    let (mut run, printed) = (Run::new(&case, &options).unwrap(), Arc::new(Mutex::new(Vec::new())));
    let (checkpoint, lines) = (run.checkpoint(), printed.clone());
    assert!(run.simulation().steps() == 0 && checkpoint == run.folder().join("checkpoint.bin"));
    run.print_with(move |message: Message| lines.lock().unwrap().push(message.to_string()));
    let Outcome { ending, simulation, warnings, .. } =
        run.finish(&mut [&mut Sum::default(), &mut Stop]).unwrap();
    assert_eq!((ending, simulation.time()), (Ending::Stopped, 0.125));
    assert!(
        warnings.contains(&"enough".into()) && printed.lock().unwrap().contains(&"warning: enough".into())
    );

    options.restart = Some(checkpoint);
    let mut resumed = Sum::default();
    let outcome = Run::new(&case, &options).unwrap().finish(&mut [&mut resumed]).unwrap();
    assert!(outcome.ending == Ending::Finished && resumed == whole);
    for name in unbroken.field_names() {
        assert!(outcome.simulation.field(&name).unwrap() == unbroken.field(&name).unwrap(), "{name}");
    }
    let history = std::fs::read_to_string(folder.path().join("out/history.csv")).unwrap();
    assert!(history.lines().next().unwrap().split(',').any(|column| column == "samples"));

    let mut stepper = Stepper::after(case, outcome, |_| ());
    stepper.step(Some(1e-3)).unwrap();
    assert_near(
        "time",
        &[stepper.simulation().time(), stepper.simulation().step_size()],
        &[0.251, 1e-3],
        1e-12,
    );
}

#[test]
fn a_checkpoint_is_interpolated_onto_another_mesh() {
    let folder = tempfile::tempdir().unwrap();
    let (path, finer) = (folder.path().join("state.bin"), coupled("mesh.elements=[3,3]"));
    let stored = run_to(coupled("").simulation().unwrap(), 0.1);
    stored.save(&path).unwrap();
    let mut simulation = finer.simulation().unwrap();
    assert!(
        simulation.restart(&path).is_err() && !simulation.restart_interpolated(&path).unwrap().is_empty()
    );
    assert_near("T", &[simulation.time(), norm(&simulation, "T")], &[0.1, norm(&stored, "T")], 1e-6);

    let mut stepper = Stepper::new(finer, Some(&path), true, |_| ()).unwrap();
    assert_eq!(stepper.run(0.2, &mut []).unwrap(), Ending::Finished);
    assert!(stepper.simulation().field_error("T").unwrap().unwrap() < 1e-3);
}

/// The channel's steady flow is `u = y(2 - y)`, whose kinetic energy is 16/15.
#[test]
fn a_stepper_starts_from_an_array_and_ends_at_a_steady_flow() {
    let case = example("channel", "mesh.degree=4 mesh.elements=[4,2] boundary.xmin.value=[y*(2-y),0]");
    let mut stepper = Stepper::new(case.clone(), None, false, |_| ()).unwrap();
    let nodes = stepper.simulation().nodes("velocity").unwrap();
    let mut start = Array2::zeros(nodes.dim());
    start.column_mut(0).assign(&nodes.column(1).mapv(|y| y * (2.0 - y)));
    stepper.set_field("velocity", start.view()).unwrap();
    let operators = stepper.simulation().operators();
    assert!(operators.velocity_array(&operators.velocity_from(start.view()).unwrap()) == start);

    let mut steps = Vec::new();
    let mut every_third = Schedule::Steps(3).call(|moment| {
        steps.push(moment.simulation().steps());
        Ok(())
    });
    assert_eq!(stepper.run(case.end(), &mut [&mut every_third]).unwrap(), Ending::Steady);
    drop(every_third);
    let simulation = stepper.simulation();
    assert!(steps.into_iter().eq((3..=simulation.steps()).step_by(3)));
    let summary: serde_json::Value = serde_json::from_str(&case.summary(simulation).unwrap()).unwrap();
    assert_near("energy", &[summary["kinetic_energy"].as_f64().unwrap()], &[16.0 / 15.0], 1e-6);
}
