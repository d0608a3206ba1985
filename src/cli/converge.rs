//! `pdrlm converge`.

use super::{Input, folder, inform, print};
use crate::case::memory;
use crate::output::write_csv;
use crate::plot::{self, Chart, Curve};
use crate::space::Communicator;
use crate::{Case, ConvergenceTable, DEGREES, Error, Errors, Result, Settings, StepControl, text};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("resolutions").required(true))]
pub(super) struct Options {
    #[command(flatten)]
    input: Input,
    /// The time steps, as in 1/32,1/64,1/128
    #[arg(long, group = "resolutions", value_delimiter = ',')]
    steps: Vec<String>,
    /// The tolerances of the automatic step, as in 1e-3,1e-4,1e-5
    #[arg(long, group = "resolutions", value_delimiter = ',')]
    tolerances: Vec<String>,
    /// The degrees, as in 4,6,8
    #[arg(long, group = "resolutions", value_delimiter = ',')]
    degrees: Vec<usize>,
    /// The folder for convergence.csv and its plot [default: a new one, named after the case]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace an earlier study in that folder
    #[arg(long)]
    force: bool,
}

/// What differs between the runs.
#[derive(Clone, Copy, PartialEq)]
enum Axis {
    Step,
    Tolerance,
    Degree,
}

impl Axis {
    fn label(self) -> &'static str {
        match self {
            Self::Step => "step τ",
            Self::Tolerance => "tolerance",
            Self::Degree => "degree N",
        }
    }

    fn of(self, settings: &Settings) -> Option<f64> {
        match self {
            Self::Step => Some(settings.step),
            Self::Tolerance => settings.control.map(|control| control.tolerance),
            Self::Degree => Some(settings.degree as f64),
        }
    }
}

fn is_ours(name: &str) -> bool {
    ["convergence.csv", "convergence.png"].contains(&name)
}

pub(super) fn converge(options: &Options, ranks: &Communicator) -> Result<()> {
    let case = options.input.read(ranks)?;
    let numbers = |flag: &str, sources: &[String]| -> Result<Vec<f64>> {
        let blame = |error| Error::Input(format!("--{flag}: {error}"));
        sources.iter().map(|source| case.positive_number(source).map_err(blame)).collect()
    };
    let (steps, tolerances) =
        (numbers("steps", &options.steps)?, numbers("tolerances", &options.tolerances)?);
    if let Some(tolerance) =
        tolerances.iter().find(|tolerance| !StepControl::TOLERANCES.0.contains(tolerance))
    {
        return Err(Error::Input(format!(
            "--tolerances: each must be {}, but one is {tolerance:e}",
            StepControl::TOLERANCES.1
        )));
    }
    let longest = case.settings.control.map_or(f64::INFINITY, |control| control.max_step);
    if let Some(step) = steps.iter().find(|&&step| step > longest) {
        return Err(Error::Input(format!(
            "--steps: {step} is longer than the case's time.max_step, {longest}"
        )));
    }
    let finest = options
        .degrees
        .iter()
        .max()
        .map_or(case.settings.degree, |&degree| degree.saturating_add(2).min(*DEGREES.end()));
    let control = case.settings.control.or(tolerances.first().copied().map(StepControl::new));
    let size = case.size(&Settings { control, degree: finest.max(*DEGREES.start()), ..case.settings });
    ranks.agree(memory::require(size, ranks))?;
    let out = folder::choose(options.out.as_deref(), &case.named("-convergence"), ranks);
    case.inputs().protect(&out, is_ours, ranks)?;
    folder::require_free(&out, is_ours, options.force, ranks)?;
    // Setting up once gives the checks of `run`, with their keys and lines.
    let of_fields = case.prepare(None)?.field_warnings;
    case.warnings().iter().chain(&of_fields).for_each(|warning| inform(format!("warning: {warning}")));

    let driver = case.convergence()?.explaining();
    inform(format!(
        "running {} to t = {} at {} resolutions",
        case.scheme.name(),
        text::number(case.end),
        steps.len() + tolerances.len() + options.degrees.len()
    ));
    let (table, axis) = match (&steps[..], &tolerances[..]) {
        ([], []) => (driver.in_degree(case.scheme, &options.degrees)?, Axis::Degree),
        ([], _) => (driver.in_tolerance(case.scheme, &tolerances)?, Axis::Tolerance),
        _ => (driver.in_time(case.scheme, &steps)?, Axis::Step),
    };
    for ((used, _), asked) in
        table.runs.iter().zip(steps.iter().chain(std::iter::repeat(&case.settings.step)))
    {
        if used.control.is_none() && used.step != *asked {
            inform(format!(
                "warning: the step {} does not divide the end time, and was shortened to {}",
                text::number(*asked),
                text::number(used.step)
            ));
        }
    }
    print(match table.reference {
        Some(finer) => {
            let (name, value) =
                finer.control.map_or(("step", finer.step), |control| ("tolerance", control.tolerance));
            let is_mixed = case.exact().is_some() || driver.other_fields().any(|(_, is_known)| is_known);
            format!(
                "Errors against {}a finer run, of degree {} with {name} {}:",
                if is_mixed { "the exact solution of a field that has one, and else against " } else { "" },
                finer.degree,
                text::number(value)
            )
        }
        None => "Errors against [exact]:".into(),
    });
    print(&table);
    ranks.on_leader(|| write(&out, &case, &table, axis))?;
    inform(format!("results in {}", out.display()));
    Ok(())
}

fn write(out: &Path, case: &Case, table: &ConvergenceTable, axis: Axis) -> Result<()> {
    folder::clear(out, is_ours)?;
    let is_automatic = table.runs.iter().any(|(settings, _)| settings.control.is_some());
    // The other fields come after all the columns that a table has without them.
    let (errors, own) = (table.names(), Errors::NAMES.len());
    let with_rates = |names: &[String]| {
        [names.to_vec(), names.iter().map(|name| format!("{name}_rate")).collect()].concat()
    };
    let names = ["step", "degree"].map(String::from).into_iter().chain(with_rates(&errors[..own]));
    let automatic =
        ["tolerance", "steps", "rejected_steps"].map(String::from).into_iter().filter(|_| is_automatic);
    let names = names.chain(automatic).chain(with_rates(&errors[own..]));
    let rows = table.runs.iter().enumerate().map(|(run, (settings, _))| {
        let cell = |value: Option<f64>| value.map_or(String::new(), |value| format!("{value:e}"));
        let cells = |pairs: &[[Option<f64>; 2]]| {
            Vec::from_iter((0..2).flat_map(|k| pairs.iter().map(move |pair| cell(pair[k]))))
        };
        let (row, [steps, rejected]) = (table.row(run), table.steps[run].map(|count| count.to_string()));
        let automatic = settings.control.map(|control| [format!("{:e}", control.tolerance), steps, rejected]);
        [settings.step.to_string(), settings.degree.to_string()]
            .into_iter()
            .chain(cells(&row[..own]))
            .chain(automatic.into_iter().flatten())
            .chain(cells(&row[own..]))
            .collect()
    });
    write_csv(&out.join("convergence.csv"), [names.collect()].into_iter().chain(rows))?;
    let curve = |(k, name): (usize, &String)| {
        let point = |run: usize| axis.of(&table.runs[run].0).zip(table.row(run)[k][0]);
        (0..table.runs.len())
            .map(point)
            .collect::<Option<Vec<_>>>()
            // A relaxed multiplier may have no error at all.
            .filter(|points| points.iter().any(|&(_, error)| error > 0.0))
            .map(|points| Curve::marked(name, points))
    };
    let chart = Chart::new(case.scheme.name(), axis.label(), "error")
        .log_y()
        .with(errors.iter().enumerate().filter_map(curve));
    plot::save(out.join("convergence.png"), 1, &[if axis == Axis::Degree { chart } else { chart.log_x() }])
}
