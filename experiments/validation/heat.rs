//! Natural convection: the heated cavity, and a layer that is heated from below.

use crate::common::{Output, write_csv};
use crate::reference::rows;
use crate::{advance, compare, example, settle};
use pdrlm::plot::{Chart, Curve, Picture};
use pdrlm::{Result, Simulation};
use std::f64::consts::TAU;

fn temperature(title: &str, simulation: &Simulation) -> Result<Chart> {
    Ok(Chart::of_picture(title, Picture::of_scalar(simulation, "T")?))
}

pub fn cavity(out: &Output) -> Result<()> {
    let (mut table, mut charts) = (Vec::new(), Vec::new());
    for (rayleigh, [published]) in rows(include_str!("../reference/heated_cavity.csv")) {
        let mut simulation = example("heated-cavity", &format!("constants.Ra={rayleigh}"))?.simulation()?;
        settle(&mut simulation, 1e-5, 5.0)?;
        let nusselt = simulation.scalar_flux("T", "xmin")?;
        table.push((format!("Nu at Ra = {rayleigh}"), nusselt, published));
        charts.push(temperature(&format!("Ra = {rayleigh}: Nu = {nusselt:.5}"), &simulation)?);
    }
    compare(&out.join("heated_cavity.csv"), &table)?;
    out.plot("heated_cavity", 2, &charts)
}

pub fn kelvin(out: &Output) -> Result<()> {
    let runs = [
        ("tensor", "time.step=1e-4", "T-zero"),
        ("schwarz", "time.step=1e-4 solver.preconditioner=schwarz", "T-zero"),
        ("automatic steps", "", "T-zero"),
        ("the force reads T itself", "time.step=1e-4", "T"),
    ];
    let (mut rows, mut curves) = (Vec::new(), Vec::new());
    for (title, overrides, excess) in runs {
        let [celsius, kelvin] = [0.0, 273.15].map(|zero| {
            let walls = "scalar.T.boundary={xmin={value='zero+0.5'},xmax={value='zero-0.5'}}";
            let data =
                format!("constants.zero={zero} fluid.force=[0,Ra*Pr*({excess})] scalar.T.initial=zero+0.5-x");
            example("heated-cavity", &format!("{data} {walls} {overrides}"))?.simulation()
        });
        let (mut pair, mut differences) = ([celsius?, kelvin?], Vec::new());
        for time in (1..=25).map(|k| 0.004 * f64::from(k)) {
            pair.iter_mut().try_for_each(|simulation| advance(simulation, time, |_| ()).map(drop))?;
            let gap = pair[1].velocity().clone().plus(-1.0, pair[0].velocity());
            differences.push((
                time,
                (0.5 * pair[0].operators().inner(&gap, &gap) / pair[0].kinetic_energy()).sqrt(),
            ));
        }
        let largest = differences.iter().fold(0.0, |largest, &(_, difference)| difference.max(largest));
        println!("{title}: the velocities differ by at most {largest:.1e} of their norm");
        rows.push(format!("{title},{largest:.2e}"));
        curves.push(Curve::line(title, differences));
    }
    write_csv(&out.join("kelvin.csv"), "run,largest_relative_difference", rows)?;
    let tolerance = Curve::line("solver.tolerance", [(0.0, 1e-10), (0.1, 1e-10)]).dashed().style(7);
    let chart = Chart::new("273.15 added to all temperatures", "t", "relative change of the velocity");
    out.plot("kelvin", 1, &[chart.log_y().y_range(1e-16, 1e-6).with(curves).with([tolerance])])
}

/// The growth rate of a weak pair of rolls, once all other modes have died.
fn growth_rate(rayleigh: f64) -> Result<f64> {
    let start = "scalar.T.initial=0.5-y+1e-6*sin(pi*y)*cos(2*pi*x/L)";
    let mut simulation =
        example("rayleigh-benard", &format!("constants.Ra={rayleigh} time.step=1e-3 {start}"))?
            .simulation()?;
    let mut energy_at =
        |time: f64| advance(&mut simulation, time, |_| ()).map(|_| simulation.kinetic_energy());
    let (early, late) = (energy_at(1.0)?, energy_at(1.5)?);
    Ok((late / early).ln())
}

pub fn rayleigh_benard(out: &Output) -> Result<()> {
    const ONSET: f64 = 1707.762;
    let mut rates = vec![(1600.0, growth_rate(1600.0)?), (1800.0, growth_rate(1800.0)?)];
    let secant = |rates: &[(f64, f64)]| {
        let [(a, at_a), (b, at_b)] = [2, 1].map(|back| rates[rates.len() - back]);
        b - at_b * (b - a) / (at_b - at_a)
    };
    for _ in 0..2 {
        let next = secant(&rates);
        rates.push((next, growth_rate(next)?));
    }
    let mut table = vec![("Ra at the onset".to_owned(), secant(&rates), ONSET)];
    rates.sort_by(|a, b| a.0.total_cmp(&b.0));
    let curves =
        [Curve::marked("computed", rates), Curve::points("published onset", [(ONSET, 0.0)]).style(7)];
    let onset = Chart::new("the onset of convection", "Ra", "growth rate").with(curves);
    out.plot("rayleigh_benard_onset", 1, &[onset])?;

    let mut charts = Vec::new();
    for (rayleigh, [_, computed]) in rows(include_str!("../reference/rayleigh_benard.csv")) {
        let mut simulation = example("rayleigh-benard", &format!("constants.Ra={rayleigh}"))?.simulation()?;
        settle(&mut simulation, 1e-6, 20.0)?;
        let nusselt = simulation.scalar_flux("T", "ymin")? / (TAU / 3.117);
        table.push((format!("Nu at Ra = {rayleigh}"), nusselt, computed));
        charts.push(temperature(&format!("Ra = {rayleigh}: Nu = {nusselt:.5}"), &simulation)?);
    }
    compare(&out.join("rayleigh_benard.csv"), &table)?;
    out.plot("rayleigh_benard", 2, &charts)
}
