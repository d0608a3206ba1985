//! `summary.json`, and what the command prints at the end of a run.

use super::history::permeable_boundaries;
use crate::diagnostics::flow_rates::inner_flow_rate;
use crate::diagnostics::reports;
use crate::mesh::format_point;
use crate::monitors::Span;
use crate::physics::Named;
use crate::space::ranks::Traffic;
use crate::{
    Ending, Error, Errors, MagneticReport, PhaseReport, Point, Probes, Result, ScalarReport, Simulation, text,
};
use serde::Serialize;
use serde_json::Value;
use std::collections::BTreeMap;

/// The solver of the coarse problem, and the number of its rows that the leading rank holds.
#[derive(Serialize)]
struct CoarseProblem {
    solver: &'static str,
    rows: usize,
}

/// The fields of `summary.json`, which are written in this order.
#[derive(Serialize)]
pub(super) struct Summary {
    status: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    failure: Option<String>,
    steps: usize,
    rejected_steps: usize,
    time: f64,
    step: f64,
    theta: f64,
    multiplier: f64,
    kinetic_energy: f64,
    scheme_energy: Option<f64>,
    dissipation: f64,
    enstrophy: f64,
    cfl: f64,
    divergence_l2: f64,
    underresolution: f64,
    flow_rates: BTreeMap<String, f64>,
    /// The permeable boundaries whose flow rate is above round-off.
    #[serde(skip)]
    openings: Vec<String>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    scalars: BTreeMap<String, WithError<ScalarReport>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    magnetic: Option<WithError<MagneticReport>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    phase: Option<WithError<PhaseNumbers>>,
    velocity_nodes: usize,
    preconditioner: &'static str,
    velocity_preconditioner: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    coarse: Option<CoarseProblem>,
    ranks: usize,
    threads: usize,
    seconds_per_step: f64,
    iterations: BTreeMap<&'static str, f64>,
    /// The seconds that each stage of a step takes.
    timing: BTreeMap<&'static str, f64>,
    /// What the leading rank sends in a step.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    traffic: BTreeMap<&'static str, f64>,
    pub warnings: Vec<String>,
    /// Each probe's `point`, and the value of every field by its name. The `scalars` are in a table of their own.
    probes: Vec<BTreeMap<String, Value>>,
    /// The probes' values as the rows of `probes.csv`.
    #[serde(skip)]
    pub probe_table: Vec<Vec<String>>,
    pub forces: BTreeMap<String, Vec<f64>>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub torques: BTreeMap<String, Vec<f64>>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub integrals: BTreeMap<String, f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    driving_force: Option<Vec<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub averages: Option<Span>,
    pub frequencies: BTreeMap<String, f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub errors: Option<Errors>,
}

/// A field's diagnostics, and its L² error if it has an exact solution.
#[derive(Serialize)]
struct WithError<R> {
    #[serde(flatten)]
    report: R,
    #[serde(skip_serializing_if = "Option::is_none")]
    error_l2: Option<f64>,
}

/// A [`PhaseReport`] whose vectors have the mesh's dimension.
#[derive(Serialize)]
struct PhaseNumbers {
    free_energy: f64,
    mass: f64,
    volume: f64,
    area: f64,
    centroid: Option<Vec<f64>>,
    velocity: Option<Vec<f64>>,
}

impl Summary {
    /// The summary of the flow and the solver. Probes, loads, errors and the other fields are added afterwards.
    pub fn new(simulation: &Simulation, outcome: &Result<Ending>, traffic: Traffic) -> Self {
        let (operators, measured) = (simulation.operators(), simulation.diagnostics());
        let (flow_rates, least) =
            (simulation.flow_rates(), 1e-10 * inner_flow_rate(simulation.view(), operators.space().volume));
        Self {
            status: match outcome {
                Ok(Ending::Finished) => "finished",
                Ok(Ending::Steady) => "steady",
                Ok(Ending::Stopped) => "interrupted",
                Err(_) => "failed",
            },
            failure: outcome.as_ref().err().map(Error::to_string),
            steps: simulation.steps(),
            rejected_steps: simulation.rejected_steps(),
            time: simulation.time(),
            step: if simulation.is_adaptive() { simulation.step_size() } else { simulation.settings().step },
            theta: simulation.settings().theta,
            multiplier: simulation.multiplier(),
            kinetic_energy: simulation.kinetic_energy(),
            scheme_energy: simulation.scheme_energy(),
            dissipation: measured.dissipation,
            enstrophy: measured.enstrophy,
            cfl: measured.cfl,
            divergence_l2: operators.divergence_norm(simulation.velocity()),
            underresolution: measured.underresolution,
            openings: permeable_boundaries(simulation)
                .filter(|&own| flow_rates[own].abs() > least)
                .cloned()
                .collect(),
            flow_rates,
            scalars: BTreeMap::new(),
            magnetic: None,
            phase: None,
            velocity_nodes: operators.space().total_nodes(),
            preconditioner: simulation.settings().preconditioner.name(),
            velocity_preconditioner: simulation.fields().velocity().preconditioner().name(),
            coarse: simulation
                .fields()
                .velocity()
                .coarse()
                .map(|(solver, rows)| CoarseProblem { solver: solver.name(), rows }),
            ranks: operators.space().ranks.count(),
            threads: operators.space().velocity.threads,
            seconds_per_step: simulation.seconds_per_step(),
            iterations: simulation.statistics().iterations(),
            timing: simulation.statistics().stages().collect(),
            traffic: traffic.per_step(simulation.statistics().steps(), &operators.space().ranks).collect(),
            warnings: Vec::new(),
            probes: Vec::new(),
            probe_table: Vec::new(),
            forces: BTreeMap::new(),
            torques: BTreeMap::new(),
            integrals: BTreeMap::new(),
            driving_force: simulation.driving_force().map(|force| force[..operators.space().dim].to_vec()),
            averages: None,
            frequencies: BTreeMap::new(),
            errors: None,
        }
    }

    /// Adds the scalars, the magnetic field and the phase field. An L² error that is not finite is left out, and fails
    /// the run.
    pub fn add_other_fields(&mut self, simulation: &Simulation) -> Result<()> {
        let mut outcome = Ok(());
        let mut error =
            |name: &str| simulation.field_error(name).map_err(|error| outcome = Err(error)).ok().flatten();
        for scalar in simulation.fields().scalars() {
            let name = scalar.name();
            self.scalars.insert(
                name.to_owned(),
                WithError { report: reports::scalar(simulation.view(), scalar), error_l2: error(name) },
            );
        }
        self.magnetic = simulation.magnetic().map(|report| WithError { report, error_l2: error("magnetic") });
        self.phase =
            simulation.phase().map(|PhaseReport { free_energy, mass, volume, area, centroid, velocity }| {
                let [centroid, velocity] =
                    [centroid, velocity].map(|own| own.map(|own| own[..simulation.space().dim].to_vec()));
                let report = PhaseNumbers { free_energy, mass, volume, area, centroid, velocity };
                WithError { report, error_l2: error("phase") }
            });
        outcome
    }

    pub fn add_probes(&mut self, simulation: &Simulation, points: &[Point], probes: &Probes) {
        let (space, fields) = (simulation.space(), simulation.fields().outputs());
        let axes = ["x", "y", "z"].map(String::from);
        let symbols = fields.iter().flat_map(|field| field.symbols);
        self.probe_table.push(axes[..space.dim].iter().chain(symbols).cloned().collect());
        for (point, row) in points.iter().zip(probes.table(space, &fields).rows()) {
            let (point, mut values) = (&point[..space.dim], row.iter().copied());
            self.probe_table.push(point.iter().chain(row).map(|value| format!("{value:?}")).collect());
            let entry = |Named { label, .. }: &Named| match label.components {
                1 => (label.name.clone(), values.next().into()),
                count => (label.name.clone(), values.by_ref().take(count).collect()),
            };
            let (scalars, others): (Vec<_>, Vec<_>) =
                fields.iter().map(entry).partition(|(name, _)| simulation.view().scalar(name).is_ok());
            let scalars = (!scalars.is_empty()).then(|| ("scalars".into(), Value::from_iter(scalars)));
            self.probes
                .push(others.into_iter().chain(scalars).chain([("point".into(), point.into())]).collect());
        }
    }

    pub fn to_json(&self) -> Result<String> {
        serde_json::to_string_pretty(self)
            .map(|json| json + "\n")
            .map_err(|error| Error::Other(error.to_string()))
    }

    /// The summary as the lines that the command prints.
    pub fn lines(&self) -> Vec<String> {
        let retries = match self.rejected_steps {
            0 => String::new(),
            count => format!(" and {count} rejected"),
        };
        let mut lines = vec![
            format!(
                "{} at t = {} after {} steps{retries}, {:.3} ms a step",
                self.status,
                text::number(self.time),
                self.steps,
                1e3 * self.seconds_per_step
            ),
            format!("Q = {:.8}, kinetic energy {:.8e}", self.multiplier, self.kinetic_energy),
        ];
        lines.extend(
            self.openings
                .iter()
                .map(|own| format!("flow rate out through {own}: {:.8e}", self.flow_rates[own])),
        );
        lines.extend(self.magnetic.iter().map(|own| format!("magnetic energy {:.8e}", own.report.energy)));
        if let Some(WithError { report, .. }) = &self.phase {
            lines.push(format!(
                "free energy {:.8e}, mass of the phase field {:.8e}",
                report.free_energy, report.mass
            ));
            lines.extend(report.centroid.iter().zip(&report.velocity).map(|(centroid, velocity)| {
                let [centroid, velocity] = [centroid, velocity].map(|vector| format_point(vector));
                format!(
                    "phase < 0: volume {}, centroid {centroid}, velocity {velocity}",
                    text::number(report.volume)
                )
            }));
        }
        for (name, WithError { report: ScalarReport { mean, min, max, fluxes, convected }, .. }) in
            &self.scalars
        {
            let [mean, min, max] = [*mean, *min, *max].map(text::number);
            lines.push(format!("{name}: mean {mean}, from {min} to {max}"));
            let open = fluxes.iter().filter(|&(_, &flux)| flux != 0.0);
            lines.extend(
                open.map(|(boundary, flux)| format!("flux of {name} through {boundary}: {flux:.8e}")),
            );
            lines.extend(
                self.openings
                    .iter()
                    .map(|own| format!("{name} convected in through {own}: {:.8e}", convected[own])),
            );
        }
        let errors = self.errors.iter().flat_map(|errors| {
            let first = Errors::NAMES.into_iter().zip(errors.values());
            first.chain(Errors::VELOCITY_NORMS.into_iter().zip(errors.velocity_norms()))
        });
        lines.extend(errors.filter_map(|(name, error)| Some(format!("error {name}: {:.4e}", error?))));
        let of_scalars = self.scalars.iter().map(|(name, own)| (&name[..], own.error_l2));
        let others = of_scalars.chain(self.magnetic.iter().map(|own| ("magnetic", own.error_l2)));
        let others = others.chain(self.phase.iter().map(|own| ("phase", own.error_l2)));
        lines.extend(others.filter_map(|(name, error)| Some(format!("error {name}_l2: {:.4e}", error?))));
        for (noun, loads) in [("force", &self.forces), ("torque", &self.torques)] {
            lines
                .extend(loads.iter().map(|(name, load)| format!("{noun} on {name}: {}", format_point(load))));
        }
        lines.extend(self.integrals.iter().map(|(name, value)| format!("integral {name}: {value:.8e}")));
        lines
            .extend(self.driving_force.iter().map(|force| format!("driving force: {}", format_point(force))));
        lines.extend(self.frequencies.iter().map(|(name, frequency)| {
            format!("frequency of the force on {name}: {}", text::number(*frequency))
        }));
        lines
    }
}
