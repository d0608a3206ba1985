//! The transition of the Taylor-Green vortex at Re = 1600.

use crate::common::{Output, write_csv};
use crate::{advance, compare, reference};
use pdrlm::plot::{Chart, Curve};
use pdrlm::{Case, Result};
use std::f64::consts::{PI, TAU};

/// The published peak of the dissipation, and its time.
const PEAK: [f64; 2] = [0.012_857_5, 8.97];

/// The flow is mirror-symmetric, so an eighth of the box gives the solution of 16³ elements.
pub const EIGHTH: [&str; 4] =
    ["mesh.min=[0,0,0]", "mesh.elements=[8,8,8]", "mesh.periodic=[]", "boundary.default.type=symmetry"];

/// A time, with the mean energy and its rate of loss.
type Row = (f64, [f64; 2]);

struct Run {
    degree: usize,
    step: f64,
    /// The mean energy at each step.
    energies: Vec<f64>,
    /// The energy spectrum at t = 9, for a run on the whole box.
    spectrum: Vec<(f64, f64)>,
}

impl Run {
    fn new(degree: usize, step: f64, whole_box: bool) -> Result<Self> {
        let (domain, side) =
            if whole_box { (&["mesh.elements=[16,16,16]"][..], TAU) } else { (&EIGHTH[..], PI) };
        let resolution = [format!("mesh.degree={degree}"), format!("time.step={step}")];
        let overrides = [domain, &resolution.each_ref().map(String::as_str)].concat();
        let mut simulation = Case::example("taylor-green", &overrides)?.simulation()?;
        let (mut energies, mut spectrum) = (vec![simulation.kinetic_energy() / side.powi(3)], None);
        advance(&mut simulation, 10.0, |moment| {
            let simulation = moment.simulation();
            energies.push(simulation.kinetic_energy() / side.powi(3));
            if whole_box && simulation.time() > 9.0 - 1e-9 {
                spectrum.get_or_insert_with(|| simulation.energy_spectrum());
            }
        })?;
        println!("degree {degree}: Q - 1 = {:.1e} at the end", simulation.multiplier() - 1.0);
        Ok(Self { degree, step, energies, spectrum: spectrum.transpose()?.unwrap_or_default() })
    }

    /// The state after `k` steps. The published dissipation is -dE/dt, and so is this one.
    fn row(&self, k: usize) -> Row {
        let (before, after) = (k.saturating_sub(1), (k + 1).min(self.energies.len() - 1));
        let loss = (self.energies[before] - self.energies[after]) / ((after - before) as f64 * self.step);
        (k as f64 * self.step, [self.energies[k], loss])
    }

    fn rows(&self) -> impl Iterator<Item = Row> {
        (0..self.energies.len()).map(|k| self.row(k))
    }

    fn at(&self, time: f64) -> [f64; 2] {
        self.row((time / self.step).round() as usize).1
    }

    /// The energy where it is furthest off, and the peak of the dissipation, each beside the published one.
    fn findings(&self, published: &[Row]) -> [(String, f64, f64); 3] {
        let energies = published.iter().map(|&(time, [energy, _])| (self.at(time)[0], energy));
        let miss = |(ours, theirs): &(f64, f64)| (ours / theirs - 1.0).abs();
        let worst = energies.max_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap_or_default();
        let (time, [_, peak]) = self.rows().max_by(|a, b| a.1[1].total_cmp(&b.1[1])).unwrap_or_default();
        [("worst_energy", worst), ("peak_dissipation", (peak, PEAK[0])), ("peak_time", (time, PEAK[1]))]
            .map(|(name, (ours, theirs))| (format!("degree_{}_{name}", self.degree), ours, theirs))
    }
}

pub fn published() -> Vec<Row> {
    let rows = reference::rows(include_str!("../reference/taylor_green.csv"));
    rows.into_iter().map(|(time, row)| (time.parse().unwrap_or(f64::NAN), row)).collect()
}

pub fn run(out: &Output) -> Result<()> {
    let published = published();
    let runs = [Run::new(7, 0.005, true)?, Run::new(9, 0.004, false)?];
    let findings: Vec<_> = runs.iter().flat_map(|run| run.findings(&published)).collect();
    compare(&out.join("taylor_green.csv"), &findings)?;

    let line = |&(time, published): &Row| {
        let pairs = [published].into_iter().chain(runs.iter().map(|run| run.at(time)));
        format!(
            "{time}{}",
            pairs.map(|[energy, loss]| format!(",{energy:.7},{loss:.5e}")).collect::<String>()
        )
    };
    let columns = runs.each_ref().map(|run| format!(",energy_{0},dissipation_{0}", run.degree)).concat();
    let header = format!("t,published_energy,published_dissipation{columns}");
    write_csv(&out.join("taylor_green_history.csv"), &header, published.iter().map(line))?;
    let spectrum = &runs[0].spectrum;
    let lines = spectrum.iter().map(|(k, energy)| format!("{k:.0},{energy:.4e}"));
    write_csv(&out.join("taylor_green_spectrum.csv"), "wave_number,energy", lines)?;

    let chart = |label: &str, column: usize| {
        let point = move |(time, row): Row| (time, row[column]);
        let ours =
            runs.iter().map(|run| Curve::line(&format!("degree {}", run.degree), run.rows().map(point)));
        let theirs = Curve::points("spectral, 512³", published.iter().copied().step_by(4).map(point));
        Chart::new("Re = 1600, 16³ elements", "t", label).with(ours).with([theirs.style(7)])
    };
    // The grid resolves wave numbers up to 56.
    let resolved =
        Curve::line("degree 7", spectrum.iter().copied().filter(|&(k, _)| (1.5..56.5).contains(&k)));
    let slope =
        Curve::line("slope −5/3", [3.0, 30.0].map(|k: f64| (k, 0.2 * k.powf(-5.0 / 3.0)))).dashed().style(6);
    let shells = Chart::new("spectrum at t = 9", "wave number", "energy in the shell")
        .log_x()
        .log_y()
        .with([resolved, slope]);
    let charts = [chart("mean kinetic energy", 0), chart("dissipation −dE/dt", 1), shells];
    out.plot("taylor_green", 3, &charts)
}
