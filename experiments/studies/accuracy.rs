//! Errors against exact solutions, over the step, the degree and θ.

use crate::common::{Output, write_csv};
use pdrlm::plot::{Chart, Curve};
use pdrlm::{Case, Convergence, Error, Errors, PDrlm1, Result, SCHEMES, Settings};
use std::f64::consts::PI;

const NO_OVERRIDES: [&str; 0] = [];
/// The entries of `Errors::values` that are plotted, with their labels.
const PLOTTED: [(usize, &str); 3] = [(0, "velocity error"), (2, "pressure error"), (1, "|Q − 1|")];

fn cells(values: [Option<f64>; 4], digits: fn(f64) -> String) -> String {
    values.map(|value| value.map_or(String::new(), digits)).join(",")
}

fn error_cells(errors: &Errors) -> String {
    cells(errors.values(), |error| format!("{error:.4e}"))
}

/// One chart for each plotted error, with a curve for each named series of runs.
fn charts(title: &str, x_label: &str, series: &[(&str, Vec<(f64, Errors)>)]) -> [Chart; 3] {
    PLOTTED.map(|(k, label)| {
        let curves = series.iter().map(|(name, runs)| {
            Curve::marked(name, runs.iter().filter_map(|(x, errors)| Some((*x, errors.values()[k]?))))
        });
        Chart::new(title, x_label, label).log_y().with(curves)
    })
}

pub fn order(out: &Output) -> Result<()> {
    let (mut rows, mut panels) = (Vec::new(), Vec::new());
    for flow in ["lattice", "forced", "through", "beltrami"] {
        let driver =
            Case::example(flow, &[if flow == "beltrami" { "mesh.degree=10" } else { "mesh.degree=12" }])?
                .convergence()?;
        let mut series = Vec::new();
        for &scheme in SCHEMES {
            let table = driver.in_time(scheme, &[32.0, 64.0, 128.0, 256.0].map(f64::recip))?;
            println!("{flow}, {}\n{table}\n", scheme.name());
            for (k, (settings, errors)) in table.runs.iter().enumerate() {
                let rates = cells(table.rates(k), |rate| format!("{rate:.3}"));
                rows.push(format!(
                    "{flow},{},{},{},{rates}",
                    scheme.name(),
                    settings.step.recip(),
                    error_cells(errors)
                ));
            }
            series.push((
                scheme.name(),
                table.runs.iter().map(|(settings, errors)| (settings.step, *errors)).collect(),
            ));
        }
        panels.extend(charts(flow, "step τ", &series).map(Chart::log_x));
    }
    let header = format!(
        "flow,scheme,steps,{},{}",
        Errors::NAMES.join(","),
        Errors::NAMES.map(|name| format!("{name}_rate")).join(",")
    );
    write_csv(&out.join("order.csv"), &header, rows)?;
    out.plot("order", 3, &panels)
}

pub fn degree(out: &Output) -> Result<()> {
    let case = Case::example("kovasznay", &NO_OVERRIDES)?;
    let curved = case
        .mesh()
        .clone()
        .mapped(|[x, y, _]| [x + 0.05 * (2.0 * PI * y).sin(), y + 0.05 * (2.0 * PI * x).sin(), 0.0]);
    let mut settings = Settings::new(3, 0.002, 1.0);
    settings.tolerance = 1e-12;
    let (mut rows, mut series) = (Vec::new(), Vec::new());
    for (name, mesh) in [("straight", case.mesh()), ("curved", &curved)] {
        let table = Convergence::new(mesh, case.flow(), case.exact(), settings, case.end())
            .in_degree(PDrlm1, &[4, 6, 8, 10, 12, 14, 16])?;
        println!("Kovasznay flow, {name} mesh\n{table}\n");
        rows.extend(
            table
                .runs
                .iter()
                .map(|(settings, errors)| format!("{name},{},{}", settings.degree, error_cells(errors))),
        );
        series.push((
            name,
            table.runs.iter().map(|(settings, errors)| (settings.degree as f64, *errors)).collect(),
        ));
    }
    write_csv(&out.join("degree.csv"), &format!("mesh,degree,{}", Errors::NAMES.join(",")), rows)?;
    out.plot("degree", 3, &charts("Kovasznay flow", "degree N", &series))
}

pub fn theta(out: &Output) -> Result<()> {
    let (mut rows, mut panels) = (Vec::new(), Vec::new());
    for flow in ["forced", "through"] {
        let mut series: Vec<_> = SCHEMES.iter().map(|scheme| (scheme.name(), Vec::new())).collect();
        for theta in (-4..=8).map(|k| 10f64.powf(0.5 * f64::from(k))) {
            let driver =
                Case::example(flow, &[format!("time.theta={theta}"), "time.multiplier_limit=inf".into()])?
                    .convergence()?;
            for (&scheme, (name, runs)) in SCHEMES.iter().zip(&mut series) {
                let errors = match driver.in_time(scheme, &[1.0 / 64.0]) {
                    Err(Error::NoRoot { .. }) => None,
                    table => Some(table?.runs[0].1),
                };
                rows.push(format!(
                    "{flow},{name},{theta:.3e},{}",
                    errors.as_ref().map_or(",,,".into(), error_cells)
                ));
                runs.extend(errors.map(|errors| (theta, errors)));
            }
        }
        panels.extend(charts(&format!("{flow}, τ = 1/64"), "θ", &series).map(Chart::log_x));
    }
    write_csv(&out.join("theta.csv"), &format!("flow,scheme,theta,{}", Errors::NAMES.join(",")), rows)?;
    out.plot("theta", 3, &panels)
}
