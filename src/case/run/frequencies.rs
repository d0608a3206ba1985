//! The frequency of a force, from samples that are close enough to show it.
//!
//! The history spans restarts, but its rows may be too far apart. The force at each step of this run decides.

use crate::{Point, dominant_frequency, text};
use std::collections::VecDeque;

/// The latest steps whose force is kept.
const KEPT: usize = 1 << 18;

/// A force at a time.
pub(super) type Reading = (f64, Point);

/// A force at each of the latest steps.
#[derive(Clone, Default)]
pub(super) struct Trace(VecDeque<Reading>);

impl Trace {
    pub fn push(&mut self, reading: Reading) {
        if self.0.len() == KEPT {
            self.0.pop_front();
        }
        self.0.push_back(reading);
    }

    /// The force at the last step.
    pub fn latest(&self) -> Point {
        self.0.back().map_or([f64::NAN; 3], |&(_, force)| force)
    }

    /// The frequency over the second half of the run, if the force oscillates, or why it cannot be told.
    ///
    /// `scale` is the size of the flow's forces, by which round-off is told from an oscillation.
    pub fn frequency(&self, rows: &[Reading], last_step: f64, scale: f64) -> Result<Option<f64>, String> {
        let half = 0.5 * rows.last().map_or(0.0, |&(time, _)| time);
        let rows = &rows[rows.partition_point(|&(time, _)| time < half)..];
        let steps: Vec<Reading> = self.0.iter().copied().filter(|&(time, _)| time >= half).collect();
        let step = longest_gap(&steps, last_step);
        let gap = longest_gap(rows, step);
        let span = step + steps.first().zip(steps.last()).map_or(-step, |(first, last)| last.0 - first.0);
        let stride = (gap / step).round() as usize;
        let found = match (strongest(rows, scale), strongest(&steps, scale)) {
            (of_rows, _) if stride == 1 => of_rows,
            // Where they agree the rows are preferred, since a restart does not change what they give.
            (Some(of_rows), Some(of_steps))
                if of_steps * gap < 0.4 && (of_rows - of_steps).abs() * span < 0.5 =>
            {
                Some(of_rows)
            }
            (Some(of_rows), None) if of_rows * span < 4.0 && is_smooth(&steps, stride) => Some(of_rows),
            (Some(_), None) if span < 0.9 * half => {
                return Err(format!(
                    "the history's rows, {} apart, may be too sparse to show it; set a smaller output.history_every",
                    text::number(gap)
                ));
            }
            (_, of_steps) => of_steps,
        };
        match found {
            Some(frequency) if frequency * step > 0.25 => {
                Err("it has fewer than four steps a period; take a smaller time.step, or time.max_step"
                    .into())
            }
            _ => Ok(found),
        }
    }
}

fn longest_gap(readings: &[Reading], least: f64) -> f64 {
    readings.windows(2).map(|pair| pair[1].0 - pair[0].0).fold(least, f64::max)
}

/// The frequency of the component that swings most.
fn strongest(readings: &[Reading], scale: f64) -> Option<f64> {
    let (start, end) = (readings.first()?.0, readings.last()?.0);
    let interval = (end - start) / (readings.len() - 1) as f64;
    let swing = |c: usize| {
        let values = readings.iter().map(|(_, force)| force[c]);
        values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min)
    };
    let c = (0..3).max_by(|&a, &b| swing(a).total_cmp(&swing(b))).filter(|&c| swing(c) > 1e-9 * scale)?;
    // Automatic steps are not evenly spaced, and nor are rows around a restart, a checkpoint or the end.
    let at = |k: usize| {
        let time = start + k as f64 * interval;
        let [(early, before), (late, after)] = readings
            [readings.partition_point(|reading| reading.0 < time).saturating_sub(1)..]
            .first_chunk()?;
        Some(before[c] + (after[c] - before[c]) * (time - early) / (late - early))
    };
    dominant_frequency(&(0..readings.len()).map_while(at).collect::<Vec<_>>(), interval)
}

/// Whether straight lines between every `stride`-th reading follow all of them, over at least four such lines.
fn is_smooth(readings: &[Reading], stride: usize) -> bool {
    let mean =
        [0, 1, 2].map(|c| readings.iter().map(|(_, force)| force[c]).sum::<f64>() / readings.len() as f64);
    let (mut missed, mut swing) = (0.0, 0.0);
    for line in readings.windows(stride + 1).step_by(stride) {
        for (k, c) in (0..stride).flat_map(|k| (0..3).map(move |c| (k, c))) {
            let (first, value, last) = (line[0].1[c], line[k].1[c], line[stride].1[c]);
            let share = (line[k].0 - line[0].0) / (line[stride].0 - line[0].0);
            missed += (first + (last - first) * share - value).powi(2);
            swing += (value - mean[c]).powi(2);
        }
    }
    readings.len() > 4 * stride && missed < 0.05 * swing
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_spacing_of_the_rows_and_no_restart_gives_an_alias() {
        let (mut rng, step, mut found) = (fastrand::Rng::with_seed(4), 0.01, 0);
        for _ in 0..300 {
            let (frequency, stride) = (0.5 + 20.0 * rng.f64().powi(3), rng.usize(1..120));
            let first = if rng.bool() { 0 } else { 4000 - (4000.0 * rng.f64().powi(3)) as usize };
            let reading = |k: usize| {
                let wave = (std::f64::consts::TAU * frequency * k as f64 * step).sin();
                (k as f64 * step, [3.0 + 0.1 * wave * wave, wave, 0.0])
            };
            let rows: Vec<Reading> = (0..4000).step_by(stride).chain([4000]).map(reading).collect();
            let result = Trace((first..=4000).map(reading).collect()).frequency(&rows, step, 1.0);
            if let Ok(Some(result)) = result {
                assert!(
                    (result / frequency - 1.0).abs() < 0.02,
                    "{result} for {frequency}, {stride}, {first}"
                );
                found += 1;
            } else {
                assert!(first > 2000, "{result:?} for {frequency}, {stride}");
            }
        }
        assert!(found > 200);
    }

    #[test]
    fn round_off_about_zero_has_no_frequency() {
        let mut rng = fastrand::Rng::with_seed(4);
        let rows: Vec<Reading> = (0..500).map(|k| (f64::from(k), [0.0, 1e-17 * rng.f64(), 0.0])).collect();
        assert_eq!(Trace(rows.clone().into()).frequency(&rows, 1.0, 1.0), Ok(None));
    }
}
