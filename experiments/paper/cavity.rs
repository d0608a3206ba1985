//! Figures 1 and 2: the lid-driven cavity at Re = 5000.

use crate::common::{Output, write_csv};
use crate::reference::CentreLines;
use pdrlm::plot::{Chart, Curve, Picture, Quantity};
use pdrlm::{Case, MultiplierLimit, Result, Schedule};

const TIMES: [f64; 6] = [2.0, 4.0, 8.0, 10.0, 20.0, 80.0];

pub fn run(out: &Output, solver: &str) -> Result<()> {
    let mut simulation = Case::example("cavity", &[solver])?.simulation()?;
    let (mut panels, mut history, mut drift) = (Vec::new(), vec![[0.0, 1.0, 0.0]], 0.0);
    for time in TIMES {
        let mut recorder = Schedule::EveryStep.call(|moment| {
            let simulation = moment.simulation();
            drift = (simulation.multiplier() - 1.0).abs().max(drift);
            if simulation.steps() % 100 == 0 {
                history.push([simulation.time(), simulation.multiplier(), simulation.kinetic_energy()]);
            }
            Ok(())
        });
        simulation.run(time, &mut [&mut MultiplierLimit(0.5), &mut recorder])?;
        eprintln!("cavity: t = {time}, Q = {:.6}", simulation.multiplier());
        panels.push(Chart::of_picture(&format!("t = {time}"), Picture::new(&simulation, Quantity::Speed)));
    }
    out.plot("figure1", 3, &panels)?;

    let lines = CentreLines::new(&simulation, include_str!("../reference/ghia.csv"))?;
    out.plot("figure2", 2, &lines.charts("t = 80", ["P-DRLM1", "Ghia et al. (1982)"]))?;
    lines.write(&out.join("figure2.csv"))?;

    let multiplier = Chart::new("multiplier", "t", "Q − 1")
        .with([Curve::line("", history.iter().map(|&[t, q, _]| (t, q - 1.0)))]);
    let energy = Chart::new("kinetic energy", "t", "½∫|u|²")
        .with([Curve::line("", history.iter().map(|&[t, _, energy]| (t, energy)))]);
    out.plot("cavity_history", 2, &[multiplier, energy])?;
    write_csv(
        &out.join("cavity_history.csv"),
        "time,multiplier,kinetic_energy",
        history.iter().map(|[t, q, energy]| format!("{t:.1},{q:.9},{energy:.7}")),
    )?;

    println!(
        "Cavity at Re = 5000, t = 80: P-DRLM1, tau = 0.002, theta = 100, 16 x 16 elements of degree 6, stretch 0.7"
    );
    println!("  largest distance from Ghia  {:.4}", lines.distance());
    println!("  Q at the end                {:.6}", simulation.multiplier());
    println!("  largest |Q - 1|             {drift:.2e}");
    println!("  kinetic energy              {:.5}", simulation.kinetic_energy());
    println!("  ||du/dt||                   {:.2e} (not yet steady)", simulation.rate_of_change());
    println!("  time per step               {:.3} ms", 1e3 * simulation.seconds_per_step());
    Ok(())
}
