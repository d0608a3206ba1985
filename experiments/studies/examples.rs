//! The automatic step on every example, beside the fewest fixed steps that are as accurate.

use crate::common::{Output, write_csv};
use ndarray::{Array1, Array2, Axis};
use pdrlm::{Case, Result, Schedule, Simulation};

/// The times at which runs are compared, which divide the run evenly.
const OUTPUTS: usize = 8;

/// What differs from an example as it is. One that ends steady runs up to about that time, and a turbulent one only for
/// as long as two runs can agree. Some long ones stop early. The paper's first-order scheme gives way to the default.
const CHANGES: [(&str, &str); 17] = [
    ("backward-step", "time.end=16"),
    ("blasius", "time.end=4"),
    ("couette", "time.end=16"),
    ("ekman", "time.end=16"),
    ("power-law", "time.end=8"),
    ("cavity", "time.scheme=p-drlm2g"),
    ("channel", "time.end=8"),
    ("hartmann", "time.end=1"),
    ("heated-cavity", "time.end=0.4"),
    ("hunt", "time.end=0.04"),
    ("kovasznay", "time.scheme=p-drlm2g"),
    ("lattice", "time.scheme=p-drlm2g"),
    ("pipe", "time.end=1.6"),
    ("rayleigh-benard", "time.end=1.2"),
    ("shercliff", "time.end=0.12"),
    ("turbulent-channel", "time.end=2"),
    ("womersley", "time.end=1"),
];

/// The values of every field but the pressure.
fn state(simulation: &Simulation) -> Result<Vec<Array2<f64>>> {
    let names = simulation.field_names().into_iter().filter(|name| name != "pressure");
    names.map(|name| simulation.field(&name)).collect()
}

fn norm(values: &Array2<f64>, weights: &Array1<f64>) -> f64 {
    values.pow2().sum_axis(Axis(1)).dot(weights).sqrt()
}

/// The state at each output time.
type Outputs = Vec<Vec<Array2<f64>>>;

/// A run with this override of the step, which `go_to` takes to each output time.
fn outputs(
    name: &str,
    step: &str,
    mut go_to: impl FnMut(&mut Simulation, f64) -> Result<()>,
) -> Result<Outputs> {
    let case = example(name, step)?;
    let mut simulation = case.simulation()?;
    let times = (1..=OUTPUTS).map(|output| case.end() * output as f64 / OUTPUTS as f64);
    times.map(|time| go_to(&mut simulation, time).and_then(|()| state(&simulation))).collect()
}

/// A run that cuts each automatic step into four.
struct Reference {
    outputs: Outputs,
    /// The largest L² norm of each field in the whole run.
    sizes: Vec<f64>,
    weights: Array1<f64>,
}

impl Reference {
    /// The reference for automatic steps that end at these times.
    fn new(name: &str, times: &[f64]) -> Result<Self> {
        let start = example(name, "time.step=auto")?.simulation()?;
        let (weights, mut sizes) = (start.weights("velocity")?, vec![0.0; state(&start)?.len()]);
        let mut times = times.iter().peekable();
        let outputs = outputs(name, "time.step=auto", |simulation, until| {
            while let Some(time) = times.next_if(|&&time| time <= until) {
                let step = (time - simulation.time()) / 4.0;
                (0..4).try_for_each(|_| simulation.step_by(step))?;
                sizes
                    .iter_mut()
                    .zip(state(simulation)?)
                    .for_each(|(size, x)| *size = norm(&x, &weights).max(*size));
            }
            Ok(())
        })?;
        Ok(Self { outputs, sizes, weights })
    }

    /// The largest L² error of any field at any output time, over that field's size.
    fn error(&self, outputs: &Outputs) -> f64 {
        let states = outputs.iter().zip(&self.outputs);
        let fields = states.flat_map(|(ours, theirs)| ours.iter().zip(theirs).zip(&self.sizes));
        fields.map(|((ours, theirs), size)| norm(&(ours - theirs), &self.weights) / size).fold(0.0, f64::max)
    }
}

fn example(name: &str, step: &str) -> Result<Case> {
    let changes = CHANGES.iter().filter(|(example, _)| *example == name).map(|&(_, change)| change);
    Case::example(name, &Vec::from_iter(changes.chain([step, "time.relax=true"])))
}

/// The tries of the automatic run, its error, and the reference that this is measured against.
fn automatic(name: &str) -> Result<(usize, f64, Reference)> {
    let (mut times, mut rejected) = (Vec::new(), 0);
    let outputs = outputs(name, "time.step=auto", |simulation, time| {
        let mut watch = Schedule::EveryStep.call(|moment| {
            times.push(moment.simulation().time());
            rejected = moment.simulation().rejected_steps();
            Ok(())
        });
        simulation.run(time, &mut [&mut watch]).map(drop)
    })?;
    let reference = Reference::new(name, &times)?;
    Ok((times.len() + rejected, reference.error(&outputs), reference))
}

/// The fewest fixed steps with at most this error, to 5%. It is `None` if twice the `tries` are too few.
fn fewest_fixed_steps(name: &str, reference: &Reference, error: f64, tries: usize) -> Result<Option<usize>> {
    let end = example(name, "time.step=auto")?.end();
    // A run that fails is not accurate.
    let serves = |per_output: usize| {
        let step = format!("time.step={:e}", end / (per_output * OUTPUTS) as f64);
        let run = outputs(name, &step, |simulation, time| {
            simulation.run(time, &mut []).and_then(|_| simulation.check_multiplier(0.5))
        });
        run.is_ok_and(|outputs| reference.error(&outputs) <= error)
    };
    let [mut too_few, mut enough] = [0, 2 * tries.div_ceil(OUTPUTS)];
    if !serves(enough) {
        return Ok(None);
    }
    while enough > too_few + 1 + too_few / 20 {
        let middle = too_few.midpoint(enough);
        *(if serves(middle) { &mut enough } else { &mut too_few }) = middle;
    }
    Ok(Some(enough * OUTPUTS))
}

/// Runs the examples with these names, or all of them if there is none.
pub fn examples(out: &Output, only: &[String]) -> Result<()> {
    let mut rows = Vec::new();
    for (name, _) in
        Case::examples().filter(|(name, _)| only.is_empty() || only.iter().any(|own| own == name))
    {
        let (tries, error, reference) = automatic(name)?;
        let (fixed, ratio) = match fewest_fixed_steps(name, &reference, error, tries)? {
            Some(count) => (count.to_string(), format!("{:.2}", tries as f64 / count as f64)),
            None => (format!(">{}", 2 * tries), "<0.5".into()),
        };
        println!(
            "{name:<18} error {error:.1e} in {tries:>5} automatic steps and {fixed:>6} fixed ones: {ratio}"
        );
        rows.push(format!("{name},{error:.2e},{tries},{fixed},{ratio}"));
    }
    // A selection does not replace the table of all examples.
    let name = if only.is_empty() { "examples.csv" } else { "examples_selected.csv" };
    write_csv(&out.join(name), "example,error,automatic_steps,fixed_steps,ratio", rows)
}
