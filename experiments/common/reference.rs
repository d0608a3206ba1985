//! Published values from `experiments/reference`, and the cavity's centre lines beside them.

use crate::common::write_csv;
use pdrlm::plot::{Chart, Curve};
use pdrlm::{Probes, Result, Simulation};
use std::path::Path;

/// The rows of a built-in table: the first cell, and the `N` numbers after it.
pub fn rows<const N: usize>(table: &str) -> Vec<(&str, [f64; N])> {
    let lines = table.lines().filter(|line| !line.starts_with('#')).skip(1);
    let rows = lines.map(|line| {
        let mut cells = line.split(',');
        (
            cells.next().unwrap_or_default(),
            [(); N].map(|()| {
                cells.next().and_then(|cell| cell.parse().ok()).expect("a built-in table is well formed")
            }),
        )
    });
    rows.collect()
}

/// The velocity across one of the unit square's centre lines.
struct Line {
    /// The position and the value at many points.
    profile: Vec<(f64, f64)>,
    /// The position, the published value and ours at each published station.
    stations: Vec<[f64; 3]>,
}

/// `u` on `x = 0.5` and `v` on `y = 0.5`.
pub struct CentreLines([Line; 2]);

const COMPONENTS: [&str; 2] = ["u", "v"];

impl CentreLines {
    pub fn new(simulation: &Simulation, table: &str) -> Result<Self> {
        let line = |c: usize| -> Result<Line> {
            let sample = |positions: Vec<f64>| -> Result<Vec<(f64, f64)>> {
                let points: Vec<_> =
                    positions.iter().map(|&s| if c == 0 { [0.5, s, 0.0] } else { [s, 0.5, 0.0] }).collect();
                let samples = Probes::new(simulation, &points)?.sample(simulation);
                Ok(positions.into_iter().zip(samples).map(|(s, sample)| (s, sample.velocity[c])).collect())
            };
            let published: Vec<[f64; 2]> = rows(table)
                .into_iter()
                .filter(|(name, _)| *name == COMPONENTS[c])
                .map(|(_, row)| row)
                .collect();
            let ours = sample(published.iter().map(|row| row[0]).collect())?;
            let stations =
                published.iter().zip(ours).map(|(&[s, value], (_, own))| [s, value, own]).collect();
            Ok(Line { profile: sample((0..=250).map(|k| f64::from(k) / 250.0).collect())?, stations })
        };
        Ok(Self([line(0)?, line(1)?]))
    }

    /// The largest distance from a published value.
    pub fn distance(&self) -> f64 {
        self.0
            .iter()
            .flat_map(|line| &line.stations)
            .fold(0.0, |worst, [_, published, own]| (own - published).abs().max(worst))
    }

    pub fn charts(&self, title: &str, [ours, theirs]: [&str; 2]) -> [Chart; 2] {
        [0, 1].map(|c| {
            let line = &self.0[c];
            let published =
                Curve::points(theirs, line.stations.iter().map(|&[s, value, _]| (s, value))).style(7);
            Chart::new(&format!("{title}, {} = 0.5", ["x", "y"][c]), ["y", "x"][c], COMPONENTS[c])
                .with([Curve::line(ours, line.profile.clone()), published])
        })
    }

    /// Writes the stations, and then the profiles without published values.
    pub fn write(&self, path: &Path) -> Result<()> {
        let lines = || self.0.iter().zip(COMPONENTS);
        let stations = lines().flat_map(|(line, name)| {
            line.stations.iter().map(move |[s, published, own]| {
                format!("{name},{s},{own:.7},{published},{:.2e}", own - published)
            })
        });
        let profiles = lines().flat_map(|(line, name)| {
            line.profile.iter().map(move |(s, own)| format!("{name},{s},{own:.6},,"))
        });
        write_csv(path, "component,position,computed,published,difference", stations.chain(profiles))
    }
}
