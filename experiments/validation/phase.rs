//! The phase field: its orders, its laws and its solve, and a drop at rest.

use crate::common::{Output, write_csv};
use crate::coupled::{energy_of, orders_of};
use crate::{advance, example};
use pdrlm::plot::{Chart, Curve, Picture, Quantity};
use pdrlm::{PhaseReport, Probes, Result, SCHEMES, Simulation};
use std::f64::consts::PI;

const DISC: &str = "mesh={file='builtin:disc',degree=8}";

pub fn report(simulation: &Simulation) -> PhaseReport {
    simulation.phase().expect("the example has a phase field")
}

pub fn orders(out: &Output) -> Result<()> {
    let (equal, counts) = ("constants.rho_b=10 constants.eta_b=2", [64.0, 128.0, 256.0, 512.0]);
    orders_of(&example("mixing", equal)?, SCHEMES, counts, out, "phase_orders_equal")?;
    orders_of(&example("mixing", "")?, &SCHEMES[..3], counts, out, "phase_orders_unequal")
}

pub fn energy(out: &Output) -> Result<()> {
    let stirred = "phase.initial=0.2+0.5*(2*random(1)-1) fluid.viscosity=0.01 phase.mobility=1e-3 \
                   initial.velocity=['sin(pi*x)^2*sin(2*pi*y)','-sin(pi*y)^2*sin(2*pi*x)']";
    let case = example("spinodal", stirred)?;
    energy_of(case.mesh(), case.flow(), out, "phase_energy")?;

    let (mut rows, mut curves) = (Vec::new(), Vec::new());
    let runs = [
        ("box", "spinodal", format!("{stirred} time.end=2")),
        ("box, steps of 10", "spinodal", format!("{stirred} time.scheme=p-drlm1 time.step=10 time.end=1e4")),
        ("unstructured", "drop", format!("{DISC} time.end=1")),
        ("unequal fluids", "bubble", "constants.eps=0.02".into()),
    ];
    for (title, name, overrides) in runs {
        let case = example(name, &overrides)?;
        let (mut simulation, mut drifts) = (case.simulation()?, Vec::new());
        let mass = report(&simulation).mass;
        while simulation.time() < case.end() {
            simulation.step()?;
            drifts.push((simulation.steps() as f64, (report(&simulation).mass - mass).abs().max(1e-17)));
        }
        let largest = drifts.iter().fold(0.0, |largest, drift| drift.1.max(largest));
        println!(
            "{title}: the mass of {mass:.4} changes by at most {largest:.1e} in {} steps",
            simulation.steps()
        );
        rows.push(format!("\"{title}\",{},{mass:.6},{largest:.1e}", simulation.steps()));
        curves.push(Curve::line(title, drifts));
    }
    write_csv(&out.join("phase_mass.csv"), "run,steps,mass,largest_change", rows)?;
    let chart = Chart::new("the mass of the phase field", "step", "change").log_y().y_range(1e-17, 1e-9);
    out.plot("phase_mass", 1, &[chart.with(curves)])
}

pub fn solver(out: &Output) -> Result<()> {
    let (mut rows, mut curves) = (Vec::new(), Vec::new());
    for (preconditioner, step) in [("schwarz", 1e-3), ("schwarz", 1e-2), ("schwarz", 0.1), ("jacobi", 1e-2)] {
        let mut counts = Vec::new();
        for side in [8, 16, 32, 64, 128].into_iter().filter(|&side| side < 64 || preconditioner == "schwarz")
        {
            let overrides = format!(
                "mesh.degree=8 mesh.elements=[{side},{side}] time.step={step} solver.preconditioner={preconditioner}"
            );
            // Noise holds every wave, and so little viscosity makes the flow's own solves quick.
            let mut simulation = example(
                "drop",
                &format!("{overrides} phase.initial=0.1*(2*random(1)-1) fluid.viscosity=1e-5"),
            )?
            .simulation()?;
            simulation.step()?;
            let iterations = simulation.iterations_of("phase").unwrap_or(f64::NAN);
            println!("{preconditioner}, step {step}, {side} x {side} elements: {iterations:.1} iterations");
            rows.push(format!("{preconditioner},{step},{side},{iterations:.1}"));
            counts.push((f64::from(side), iterations));
        }
        curves.push(Curve::marked(&format!("{preconditioner}, τ = {step}"), counts));
    }
    write_csv(&out.join("phase_solver.csv"), "preconditioner,step,elements_per_side,iterations", rows)?;
    let chart = Chart::new("the fourth-order solve", "elements along a side", "iterations").log_x().log_y();
    out.plot("phase_solver", 1, &[chart.y_range(10.0, 1000.0).with(curves)])
}

pub fn drop(out: &Output) -> Result<()> {
    let (mut rows, mut curves, mut charts) = (Vec::new(), Vec::new(), Vec::new());
    let finer = format!("{DISC} mesh.degree=11");
    for (title, mesh) in
        [("box", ""), ("unstructured at degree 8", DISC), ("unstructured at degree 11", &finer)]
    {
        let case = example("drop", mesh)?;
        let (mut simulation, mut speeds) = (case.simulation()?, Vec::new());
        let volume = simulation.weights("velocity")?.sum();
        advance(&mut simulation, case.end(), |moment| {
            speeds.push((
                moment.simulation().time(),
                (2.0 * moment.simulation().kinetic_energy() / volume).sqrt(),
            ));
        })?;
        let samples = Probes::new(&simulation, &[[0.5, 0.5, 0.0], [0.5, 0.02, 0.0]])?.sample(&simulation);
        let (jump, radius) =
            (samples[0].pressure - samples[1].pressure, (report(&simulation).volume / PI).sqrt());
        let (peak, last) =
            (speeds.iter().fold(0.0, |peak, speed| speed.1.max(peak)), speeds[speeds.len() - 1].1);
        println!(
            "{title}: the jump is {:.5} of Laplace's, and the rms speed falls from {peak:.1e} to {last:.1e}",
            jump * radius
        );
        rows.push(format!("{title},{radius:.6},{jump:.6},{:.2e},{peak:.2e},{last:.2e}", jump * radius - 1.0));
        curves.push(Curve::line(title, speeds.into_iter().skip(1)));
        charts.extend(
            (mesh != finer).then(|| Chart::of_picture(title, Picture::new(&simulation, Quantity::Pressure))),
        );
    }
    write_csv(
        &out.join("drop.csv"),
        "mesh,radius,jump,relative_difference,highest_rms_speed,last_rms_speed",
        rows,
    )?;
    charts.push(Chart::new("the currents", "t", "rms speed").log_y().with(curves));
    out.plot("drop", 3, &charts)
}
