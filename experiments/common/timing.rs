//! The time of a step, on a machine whose speed drifts.

use pdrlm::{Result, Simulation};
use std::time::Instant;

/// The seconds of a step in each lap of each simulation. They take turns, so that a busy moment hits all of them.
pub fn time_in_turns(simulations: &mut [Simulation], laps: usize, steps: u32) -> Result<Vec<Vec<f64>>> {
    let mut times = vec![Vec::new(); simulations.len()];
    for _ in 0..laps {
        for (simulation, times) in simulations.iter_mut().zip(&mut times) {
            let start = Instant::now();
            (0..steps).try_for_each(|_| simulation.step())?;
            times.push((start.elapsed() / steps).as_secs_f64());
        }
    }
    Ok(times)
}

/// The lower quartile, the median and the upper quartile.
pub fn quartiles(mut values: Vec<f64>) -> [f64; 3] {
    values.sort_by(f64::total_cmp);
    [1, 2, 3].map(|k| values[k * (values.len() - 1) / 4])
}
