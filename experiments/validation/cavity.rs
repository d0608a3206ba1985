//! The steady lid-driven cavity.

use crate::common::Output;
use crate::reference::CentreLines;
use crate::settle;
use pdrlm::{Case, Result};

pub fn run(out: &Output) -> Result<()> {
    // At Re = 5000, explicit convection under the lid is unstable at the step of 0.002.
    let runs = [
        (1000, 0.002, 1e-8, "Botella and Peyret", include_str!("../reference/botella.csv")),
        (5000, 0.00125, 1e-6, "Erturk et al.", include_str!("../reference/erturk.csv")),
    ];
    let mut charts = Vec::new();
    for (reynolds, step, steady, source, table) in runs {
        let (fluid, step) = (format!("fluid.reynolds={reynolds}"), format!("time.step={step}"));
        let mut simulation = Case::example(
            "cavity",
            &[
                &fluid,
                &step,
                "mesh.elements=[12,12]",
                "mesh.degree=8",
                "time.scheme=p-drlm2g",
                "time.theta=1e4",
            ],
        )?
        .simulation()?;
        settle(&mut simulation, steady, 2000.0)?;
        let lines = CentreLines::new(&simulation, table)?;
        println!("Re = {reynolds}: the largest distance from {source} is {:.2e}", lines.distance());
        lines.write(&out.join(format!("cavity_re{reynolds}.csv")))?;
        charts.extend(lines.charts(&format!("Re = {reynolds}"), ["p-drlm2g", source]));
    }
    out.plot("cavity_steady", 2, &charts)
}
