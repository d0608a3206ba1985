//! Table 1: first-order convergence on the lattice vortex.

use crate::common::{Output, write, write_csv};
use crate::reference;
use pdrlm::plot::{Chart, Curve};
use pdrlm::{Case, ConvergenceTable, PDrlm1, Result};

const STEPS: [u32; 4] = [32, 64, 128, 256];
const DEGREE: usize = 12;
const NAMES: [&str; 3] = ["e_u", "e_Q", "e_p"];

/// The entries of `Errors::values` that are the paper's three columns, and then the pressure error at T = 1.
const COLUMNS: [usize; 4] = [0, 1, 3, 2];

struct Row {
    steps: u32,
    errors: [f64; 4],
    rates: [Option<f64>; 4],
    paper: [f64; 3],
    /// The largest relative change of the paper's three columns when the degree rises by 2.
    spatial_change: f64,
}

fn study(degree: usize, solver: &str) -> Result<ConvergenceTable> {
    let case = Case::example("lattice", &[&format!("mesh.degree={degree}"), solver])?;
    case.convergence()?.in_time(PDrlm1, &STEPS.map(|steps| f64::from(steps).recip()))
}

pub fn run(out: &Output, solver: &str) -> Result<()> {
    let (table, finer) = (study(DEGREE, solver)?, study(DEGREE + 2, solver)?);
    let paper = reference::rows(include_str!("../reference/table1.csv"));
    let row = |k: usize| {
        let [errors, finer] = [&table, &finer]
            .map(|table| COLUMNS.map(|column| table.runs[k].1.values()[column].unwrap_or(f64::NAN)));
        let spatial_change = (0..3).map(|c| (finer[c] / errors[c] - 1.0).abs()).fold(0.0, f64::max);
        Row {
            steps: STEPS[k],
            errors,
            rates: COLUMNS.map(|column| table.rates(k)[column]),
            paper: paper[k].1,
            spatial_change,
        }
    };
    let rows: Vec<Row> = (0..STEPS.len()).map(row).collect();
    print(&rows);
    write_csv(
        &out.join("table1.csv"),
        "steps,e_u,e_q,e_p,e_p_final,rate_u,rate_q,rate_p,rate_p_final,paper_e_u,paper_e_q,paper_e_p,spatial_change",
        rows.iter().map(csv_row),
    )?;
    write(&out.join("table1.tex"), &latex(&rows))?;
    out.plot("table1", 1, &[chart(&rows)])
}

fn rate(rate: Option<f64>, otherwise: &str) -> String {
    rate.map_or(otherwise.to_owned(), |rate| format!("{rate:.4}"))
}

fn print(rows: &[Row]) {
    println!(
        "Table 1: P-DRLM1 on the lattice vortex, nu = 0.1, theta = 1, 4 x 4 elements of degree {DEGREE}\n"
    );
    println!(
        "{:>5}{}{:>12}",
        "tau",
        NAMES.map(|name| format!(" | {name:>9} {:>6} {:>9} {:>6}", "rate", "paper", "rate")).concat(),
        "| e_p(T)"
    );
    for (k, row) in rows.iter().enumerate() {
        let cells = (0..3).map(|c| {
            let theirs = k.checked_sub(1).map(|before| (rows[before].paper[c] / row.paper[c]).log2());
            format!(
                " | {:.4e} {:>6} {:.4e} {:>6}",
                row.errors[c],
                rate(row.rates[c], "-"),
                row.paper[c],
                rate(theirs, "-")
            )
        });
        println!("{:>5}{}    | {:.4e}", format!("1/{}", row.steps), cells.collect::<String>(), row.errors[3]);
    }
    let distance = rows
        .iter()
        .flat_map(|row| (0..3).map(|c| (row.errors[c] / row.paper[c] - 1.0).abs()))
        .fold(0.0, f64::max);
    println!("\nLargest difference from the paper: {:.2}%.", 100.0 * distance);
    println!(
        "The paper's e_p is the time-summed norm sqrt(tau sum ||p(t_n) - p_n||^2), not the error at T = 1, which is e_p(T)."
    );
    let change = rows.iter().map(|row| row.spatial_change).fold(0.0, f64::max);
    println!(
        "Spatial error: raising the degree to {} changes no entry by more than {:.1e}%.",
        DEGREE + 2,
        100.0 * change
    );
}

fn csv_row(row: &Row) -> String {
    let [errors, rates] =
        [row.errors.map(|error| format!("{error:.6e}")), row.rates.map(|value| rate(value, ""))]
            .map(|cells| cells.join(","));
    format!(
        "{},{errors},{rates},{},{:.1e}",
        row.steps,
        row.paper.map(|error| format!("{error:.4e}")).join(","),
        row.spatial_change
    )
}

fn latex(rows: &[Row]) -> String {
    let line = |row: &Row| {
        let number = |error: f64| format!("${}}}$", format!("{error:.4e}").replace('e', " \\times 10^{"));
        let cells: String =
            (0..4).map(|c| format!(" & {} & {}", number(row.errors[c]), rate(row.rates[c], "--"))).collect();
        format!("  $1/{}${cells} \\\\\n", row.steps)
    };
    let header = r"$\tau$ & $\|e_u(T)\|$ & Rate & $|e_Q(T)|$ & Rate & $(\tau \sum_n \|e_p^n\|^2)^{1/2}$ & Rate & $\|e_p(T)\|$ & Rate";
    format!(
        "\\begin{{tabular}}{{c|cc|cc|cc|cc}}\n  \\hline\n  {header} \\\\\n  \\hline\n{}  \\hline\n\\end{{tabular}}\n",
        rows.iter().map(line).collect::<String>()
    )
}

fn chart(rows: &[Row]) -> Chart {
    let step = |row: &Row| f64::from(row.steps).recip();
    let labels = ["velocity", "multiplier", "pressure, summed over time", "pressure at T = 1"];
    let ours = (0..4).map(|c| Curve::marked(labels[c], rows.iter().map(|row| (step(row), row.errors[c]))));
    let paper =
        Curve::points("the paper", rows.iter().flat_map(|row| row.paper.map(|error| (step(row), error))))
            .style(7);
    let slope =
        Curve::line("first order", rows.iter().map(|row| (step(row), 0.03 * step(row)))).dashed().style(6);
    Chart::new("P-DRLM1 on the lattice vortex", "step τ", "error")
        .log_x()
        .log_y()
        .y_range(2e-8, 0.1)
        .with(ours)
        .with([paper, slope])
}
