//! The Taylor-Green vortex on 8³ elements, with an eddy viscosity, the filter and grad-div.

use crate::common::{Output, write_csv};
use crate::taylor_green::published;
use crate::timing::time_in_turns;
use crate::{example, interpolate};
use pdrlm::Result;
use pdrlm::plot::{Chart, Curve};
use std::f64::consts::TAU;

/// Each remedy's name, its example and its keys.
const REMEDIES: [[&str; 3]; 8] = [
    ["none", "taylor-green", ""],
    ["grad-div", "taylor-green", "fluid.grad_div=auto"],
    ["filter 2", "taylor-green", "fluid.filter=2"],
    ["filter 10", "taylor-green", "fluid.filter=10"],
    ["filter 50", "taylor-green", "fluid.filter=50"],
    ["Smagorinsky 0.1", "smagorinsky", ""],
    ["Smagorinsky 0.17", "smagorinsky", "constants.Cs=0.17"],
    ["filter 2 and grad-div", "taylor-green", "fluid.filter=2 fluid.grad_div=auto"],
];

/// The runs take turns of 20 steps, up to t = 10.
pub fn run(out: &Output) -> Result<()> {
    let published = Vec::from_iter(published().into_iter().map(|(time, [energy, _])| (time, energy)));
    let set_up = |[_, name, keys]: [&str; 3]| example(name, &format!("time.step=0.005 {keys}"))?.simulation();
    let mut simulations = REMEDIES.map(set_up).into_iter().collect::<Result<Vec<_>>>()?;
    let (mut seconds, mut errors) = ([0.0; REMEDIES.len()], REMEDIES.map(|_| Vec::new()));
    for _ in 0..100 {
        for (k, lap) in time_in_turns(&mut simulations, 1, 20)?.into_iter().enumerate() {
            let (time, energy) = (simulations[k].time(), simulations[k].kinetic_energy() / TAU.powi(3));
            errors[k].push((time, 100.0 * (energy / interpolate(&published, time) - 1.0)));
            seconds[k] += lap[0];
        }
    }
    let row = |k: usize| {
        let (worst, last) = (errors[k].iter().fold(0.0, |most, row| row.1.abs().max(most)), errors[k][99].1);
        let (cost, iterations) = (seconds[k] / seconds[0], simulations[k].iterations()[0]);
        format!("{},{worst:.1},{last:.1},{cost:.2},{iterations:.1}", REMEDIES[k][0])
    };
    let (header, rows) =
        ("remedy,worst_percent,last_percent,cost,iterations", Vec::from_iter((0..REMEDIES.len()).map(row)));
    println!("{header}\n{}", rows.join("\n"));
    write_csv(&out.join("subgrid.csv"), header, rows)?;
    let curves = REMEDIES.iter().zip(errors).map(|([name, ..], points)| Curve::line(name, points));
    let chart = Chart::new("Re = 1600, 8³ elements of degree 7", "t", "error of the energy, in percent");
    out.plot("subgrid", 1, &[chart.with(curves)])
}
