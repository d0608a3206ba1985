//! `pdrlm converge`.

use super::{Input, folder, inform, print};
use crate::case::memory;
use crate::output::write_csv;
use crate::plot::{self, Chart, Curve};
use crate::space::Communicator;
use crate::{Case, ConvergenceTable, DEGREES, Error, Errors, Result, text};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("resolutions").required(true))]
pub(super) struct Options {
    #[command(flatten)]
    input: Input,
    /// The time steps, as in 1/32,1/64,1/128
    #[arg(long, group = "resolutions", value_delimiter = ',')]
    steps: Vec<String>,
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

fn is_ours(name: &str) -> bool {
    ["convergence.csv", "convergence.png"].contains(&name)
}

pub(super) fn converge(options: &Options, ranks: &Communicator) -> Result<()> {
    let case = options.input.read(ranks)?;
    let step = |source: &String| {
        case.positive_number(source).map_err(|error| Error::Input(format!("--steps: {error}")))
    };
    let steps = options.steps.iter().map(step).collect::<Result<Vec<_>>>()?;
    let finest = options
        .degrees
        .iter()
        .max()
        .map_or(case.settings.degree, |&degree| degree.saturating_add(2).min(*DEGREES.end()));
    let size = memory::Size::of(case.mesh(), finest.max(*DEGREES.start()), case.settings.preconditioner);
    ranks.agree(memory::require(size, ranks))?;
    let out = folder::choose(options.out.as_deref(), &case.named("-convergence"), ranks);
    case.inputs().protect(&out, is_ours, ranks)?;
    folder::require_free(&out, is_ours, options.force, ranks)?;
    // Setting up once gives the checks of `run`, with their keys and lines.
    case.prepare(None)?;
    case.warnings().iter().for_each(|warning| inform(format!("warning: {warning}")));

    let driver = case.convergence()?.explaining();
    inform(format!(
        "running {} to t = {} at {} resolutions",
        case.scheme.name(),
        text::number(case.end),
        steps.len() + options.degrees.len()
    ));
    let table = if steps.is_empty() {
        driver.in_degree(case.scheme, &options.degrees)
    } else {
        driver.in_time(case.scheme, &steps)
    }?;
    for ((used, _), asked) in
        table.runs.iter().zip(steps.iter().chain(std::iter::repeat(&case.settings.step)))
    {
        if used.step != *asked {
            inform(format!(
                "warning: the step {} does not divide the end time, and was shortened to {}",
                text::number(*asked),
                text::number(used.step)
            ));
        }
    }
    print(match table.reference {
        Some(finer) => format!(
            "Errors against a finer run, of degree {} with step {}:",
            finer.degree,
            text::number(finer.step)
        ),
        None => "Errors against [exact]:".into(),
    });
    print(&table);
    ranks.on_leader(|| write(&out, &case, &table, !steps.is_empty()))?;
    inform(format!("results in {}", out.display()));
    Ok(())
}

fn write(out: &Path, case: &Case, table: &ConvergenceTable, in_time: bool) -> Result<()> {
    folder::clear(out, is_ours)?;
    let names = ["step", "degree"]
        .into_iter()
        .chain(Errors::NAMES)
        .map(String::from)
        .chain(Errors::NAMES.map(|name| format!("{name}_rate")));
    let rows = table.runs.iter().enumerate().map(|(run, (settings, errors))| {
        let numbers = errors
            .values()
            .into_iter()
            .chain(table.rates(run))
            .map(|value| value.map_or(String::new(), |value| format!("{value:e}")));
        [settings.step.to_string(), settings.degree.to_string()].into_iter().chain(numbers).collect()
    });
    write_csv(&out.join("convergence.csv"), [names.collect()].into_iter().chain(rows))?;
    let curve = |k: usize| {
        let point = |(settings, errors): &(crate::Settings, Errors)| {
            Some((if in_time { settings.step } else { settings.degree as f64 }, errors.values()[k]?))
        };
        table
            .runs
            .iter()
            .map(point)
            .collect::<Option<Vec<_>>>()
            .map(|points| Curve::marked(Errors::NAMES[k], points))
    };
    let chart = Chart::new(case.scheme.name(), if in_time { "step τ" } else { "degree N" }, "error")
        .log_y()
        .with((0..4).filter_map(curve));
    plot::save(out.join("convergence.png"), 1, &[if in_time { chart.log_x() } else { chart }])
}
