//! What an error costs in run time.

use crate::common::write_csv;
use crate::vortex;
use pdrlm::plot::{self, Chart, Curve};
use pdrlm::{Convergence, Result, SCHEMES, Settings, Simulation};
use std::path::Path;
use std::time::Instant;

pub fn cost(out: &Path) -> Result<()> {
    let (mesh, flow) = vortex(8, 0.01)?;
    let (settings, counts) = (Settings::new(8, 1e-3, 10.0), [128.0, 256.0, 512.0, 1024.0, 2048.0]);

    // The schemes take turns, so that a busy moment on the machine hits all of them.
    let mut simulations = SCHEMES
        .iter()
        .map(|&scheme| Simulation::new(&mesh, &flow, scheme, settings))
        .collect::<Result<Vec<_>>>()?;
    let mut laps = vec![Vec::new(); SCHEMES.len()];
    for _ in 0..101 {
        for (simulation, laps) in simulations.iter_mut().zip(&mut laps) {
            let start = Instant::now();
            (0..20).try_for_each(|_| simulation.step())?;
            laps.push(start.elapsed() / 20);
        }
    }
    let medians: Vec<f64> =
        laps.iter_mut().map(|laps| laps.select_nth_unstable(50).1.as_secs_f64()).collect();

    let (mut rows, mut curves) = (Vec::new(), Vec::new());
    for (&scheme, &seconds) in SCHEMES.iter().zip(&medians) {
        println!(
            "{:<9} {:.1} us a step, {:.2} times p-drlm1",
            scheme.name(),
            1e6 * seconds,
            seconds / medians[0]
        );
        let table =
            Convergence::new(&mesh, &flow, None, settings, 1.0).in_time(scheme, &counts.map(f64::recip))?;
        let points: Vec<_> = counts
            .iter()
            .zip(&table.runs)
            .map(|(count, (_, errors))| (count * seconds, errors.velocity_l2))
            .collect();
        rows.extend(counts.iter().zip(&points).map(|(count, (time, error))| {
            format!("{},{count},{seconds:.3e},{time:.3e},{error:.3e}", scheme.name())
        }));
        curves.push(Curve::marked(scheme.name(), points));
    }
    write_csv(&out.join("cost.csv"), "scheme,steps,seconds_per_step,seconds,velocity_l2", rows)?;
    plot::save(
        out.join("cost.png"),
        1,
        &[Chart::new("decaying vortex to t = 1", "run time in seconds", "velocity error")
            .log_x()
            .log_y()
            .with(curves)],
    )
}
