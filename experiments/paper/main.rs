//! Regenerates the table and the figures of Shen, Lan and Wang, arXiv 2603.16032.

mod cavity;
#[path = "../common/mod.rs"]
mod common;
#[path = "../common/reference.rs"]
mod reference;
mod table1;

use clap::{Parser, ValueEnum};
use pdrlm::Preconditioner;

/// Regenerates the paper's table and figures.
#[derive(Parser)]
#[command(name = "paper", version)]
struct Cli {
    /// What to regenerate [default: everything]
    item: Option<Item>,
    /// The preconditioner of the linear solves
    #[arg(long, default_value = "auto")]
    preconditioner: Preconditioner,
    #[command(flatten)]
    options: common::Options,
}

#[derive(Clone, ValueEnum)]
enum Item {
    /// Table 1: the errors of P-DRLM1 on the lattice vortex
    Table1,
    /// Figures 1 and 2: the cavity at Re = 5000
    Cavity,
}

fn main() -> std::process::ExitCode {
    let cli = Cli::parse();
    let solver = format!("solver.preconditioner={}", cli.preconditioner.name());
    cli.options.run(cli.item.as_ref(), |item, out| match item {
        Item::Table1 => table1::run(out, &solver),
        Item::Cavity => cavity::run(out, &solver),
    })
}
