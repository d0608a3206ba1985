//! Poiseuille flow in a pipe with curved walls.

use crate::common::{Output, write_csv};
use crate::settle;
use pdrlm::plot::{Chart, Curve};
use pdrlm::{Case, Probes, Result, Surface};
use std::f64::consts::PI;

/// The wall's shear, 4ν, on its area, π.
const FORCE: f64 = 0.4 * PI;

pub fn run(out: &Output) -> Result<()> {
    let (mut rows, mut profile) = (Vec::new(), Vec::new());
    for degree in 3..=8 {
        let case = Case::example("pipe", &[format!("mesh.degree={degree}")])?;
        let mut simulation = case.simulation()?;
        settle(&mut simulation, 1e-9, 100.0)?;
        let force = Surface::new(&simulation, "wall")?.force(&simulation)[2];
        let (error, force_error) = (
            case.exact().map_or(f64::NAN, |exact| simulation.velocity_error(exact)),
            (force / FORCE - 1.0).abs(),
        );
        println!("degree {degree}: velocity error {error:.2e}, wall force {force:.9} (exact {FORCE:.9})");
        rows.push([f64::from(degree), error, force, force_error]);
        let points: Vec<_> = (-10..=10).map(|k| [0.05 * f64::from(k), 0.0, 0.9]).collect();
        profile = points
            .iter()
            .zip(Probes::new(&simulation, &points)?.sample(&simulation))
            .map(|(point, sample)| (point[0], sample.velocity[2]))
            .collect();
    }
    let lines = rows.iter().map(|[degree, error, force, force_error]| {
        format!("{degree},{error:.3e},{force:.10},{FORCE:.10},{force_error:.3e}")
    });
    write_csv(
        &out.join("pipe.csv"),
        "degree,velocity_l2,wall_force,exact_wall_force,relative_force_error",
        lines,
    )?;
    let curves = [(1, "velocity, L²"), (3, "wall force, relative")]
        .map(|(k, label)| Curve::marked(label, rows.iter().map(|row| (row[0], row[k]))));
    let exact = Curve::line("exact", (-50..=50).map(|k| 0.01 * f64::from(k)).map(|x| (x, 1.0 - 4.0 * x * x)))
        .style(7);
    let across = Chart::new("profile near the outlet", "x", "axial velocity")
        .with([exact, Curve::points("degree 8", profile).style(0)]);
    out.plot(
        "pipe",
        2,
        &[Chart::new("Poiseuille flow in a pipe", "degree N", "error").log_y().with(curves), across],
    )
}
