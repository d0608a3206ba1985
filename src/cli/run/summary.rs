//! `summary.json`, and what the command prints at the end of a run.

use super::Ending;
use crate::case::Prepared;
use crate::mesh::format_point;
use crate::scheme::Statistics;
use crate::space::ranks::job;
use crate::{Case, Error, Errors, Result, Simulation, text};
use serde::Serialize;
use std::collections::BTreeMap;

#[derive(Serialize)]
pub(super) struct Summary {
    status: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    failure: Option<String>,
    steps: usize,
    time: f64,
    step: f64,
    theta: f64,
    multiplier: f64,
    kinetic_energy: f64,
    dissipation: f64,
    enstrophy: f64,
    cfl: f64,
    divergence_l2: f64,
    velocity_nodes: usize,
    preconditioner: &'static str,
    ranks: usize,
    threads: usize,
    seconds_per_step: f64,
    iterations: BTreeMap<&'static str, f64>,
    /// The seconds of each part of a step.
    timing: BTreeMap<&'static str, f64>,
    /// What the leading rank sends in a step.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    traffic: BTreeMap<&'static str, f64>,
    pub warnings: Vec<String>,
    probes: Vec<Probe>,
    forces: BTreeMap<String, Vec<f64>>,
    pub frequencies: BTreeMap<String, f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    errors: Option<Errors>,
}

#[derive(Serialize)]
struct Probe {
    point: Vec<f64>,
    velocity: Vec<f64>,
    pressure: f64,
}

fn phases(simulation: &Simulation) -> impl Iterator<Item = (&'static str, f64)> {
    let statistics = &simulation.statistics;
    Statistics::PHASES
        .into_iter()
        .zip(statistics.times.map(|time| time.as_secs_f64() / statistics.steps.max(1) as f64))
}

fn traffic_per_step(
    simulation: &Simulation,
    traffic: crate::space::ranks::Traffic,
) -> impl Iterator<Item = (&'static str, f64)> {
    let steps = simulation.statistics.steps.max(1) as f64;
    traffic
        .named()
        .map(move |(name, count)| (name, count as f64 / steps))
        .filter(|_| job::ranks().count() > 1)
}

/// The lines of `--timing`.
pub(super) fn timing(simulation: &Simulation, traffic: crate::space::ranks::Traffic) -> Vec<String> {
    let whole = simulation.seconds_per_step();
    let line = |(name, seconds): (&str, f64)| {
        format!("{name:<24} {:>10.3} ms {:>5.1}%", 1e3 * seconds, 100.0 * seconds / whole.max(1e-300))
    };
    let times = phases(simulation).chain([("whole step", whole)]).map(line);
    times
        .chain(
            traffic_per_step(simulation, traffic)
                .map(|(name, count)| format!("{name:<24} {count:>10.0} a step")),
        )
        .collect()
}

impl Summary {
    pub fn new(
        case: &Case,
        prepared: &Prepared,
        errors: Option<Errors>,
        outcome: &Result<Ending>,
        traffic: crate::space::ranks::Traffic,
    ) -> Self {
        let (simulation, output) = (&prepared.simulation, &case.output);
        let (operators, dim, measured) = (&simulation.operators, case.mesh().dim(), simulation.diagnostics());
        let divergence = operators.divergence(simulation.velocity());
        let probe = |(point, sample): (&[f64; 3], crate::Sample)| Probe {
            point: point[..dim].into(),
            velocity: sample.velocity[..dim].into(),
            pressure: sample.pressure,
        };
        Self {
            status: match outcome {
                Ok(Ending::Finished) => "finished",
                Ok(Ending::Steady) => "steady",
                Ok(Ending::Interrupted) => "interrupted",
                Err(_) => "failed",
            },
            failure: outcome.as_ref().err().map(Error::to_string),
            steps: simulation.steps(),
            time: simulation.time(),
            step: simulation.settings.step,
            theta: simulation.settings.theta,
            multiplier: simulation.multiplier(),
            kinetic_energy: simulation.kinetic_energy(),
            dissipation: measured.dissipation,
            enstrophy: measured.enstrophy,
            cfl: measured.cfl,
            divergence_l2: operators.pressure_inner(&divergence, &divergence).sqrt(),
            velocity_nodes: operators.space().total_nodes(),
            preconditioner: simulation.settings.preconditioner.name(),
            ranks: job::ranks().count(),
            threads: operators.space().velocity.threads,
            seconds_per_step: simulation.seconds_per_step(),
            iterations: ["velocity", "pressure"].into_iter().zip(simulation.iterations()).collect(),
            timing: phases(simulation).collect(),
            traffic: traffic_per_step(simulation, traffic).collect(),
            warnings: prepared.warnings.clone(),
            probes: output.probes.iter().zip(prepared.probes.sample(simulation)).map(probe).collect(),
            forces: output
                .forces
                .iter()
                .zip(&prepared.surfaces)
                .map(|(name, surface)| (name.clone(), surface.force(simulation)[..dim].into()))
                .collect(),
            frequencies: BTreeMap::new(),
            errors,
        }
    }

    pub fn to_json(&self) -> Result<String> {
        serde_json::to_string_pretty(self)
            .map(|json| json + "\n")
            .map_err(|error| Error::Other(error.to_string()))
    }

    /// The rows of `probes.csv`.
    pub fn probe_table(&self) -> Vec<Vec<String>> {
        let dim = self.probes.first().map_or(0, |probe| probe.point.len());
        let names = [&["x", "y", "z"][..dim], &["u", "v", "w"][..dim], &["p"]]
            .concat()
            .into_iter()
            .map(String::from)
            .collect();
        let row = |probe: &Probe| {
            probe
                .point
                .iter()
                .chain(&probe.velocity)
                .chain([&probe.pressure])
                .map(|value| format!("{value:?}"))
                .collect()
        };
        [names].into_iter().chain(self.probes.iter().map(row)).collect()
    }

    pub fn lines(&self) -> Vec<String> {
        let mut lines = vec![
            format!(
                "{} at t = {} after {} steps, {:.3} ms a step",
                self.status,
                text::number(self.time),
                self.steps,
                1e3 * self.seconds_per_step
            ),
            format!("Q = {:.8}, kinetic energy {:.8e}", self.multiplier, self.kinetic_energy),
        ];
        let errors = self.errors.iter().flat_map(|errors| Errors::NAMES.into_iter().zip(errors.values()));
        lines.extend(errors.filter_map(|(name, error)| Some(format!("error {name}: {:.4e}", error?))));
        lines.extend(
            self.forces.iter().map(|(name, force)| format!("force on {name}: {}", format_point(force))),
        );
        lines.extend(self.frequencies.iter().map(|(name, frequency)| {
            format!("frequency of the force on {name}: {}", text::number(*frequency))
        }));
        lines
    }
}
