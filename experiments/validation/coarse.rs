//! The Taylor-Green vortex on meshes that do not resolve it, with and without grad-div or conservative convection.

use crate::common::{Output, write_csv};
use crate::taylor_green::{EIGHTH, published};
use crate::timing::{quartiles, time_in_turns};
use crate::{advance, example, interpolate};
use pdrlm::plot::{Chart, Curve};
use pdrlm::{Ending, Result};
use std::f64::consts::PI;

const CHOICES: [&str; 2] = ["0", "auto"];

/// `fluid.grad_div` and `fluid.convection`.
const REMEDIES: [(&str, &str); 3] = [("0", "advective"), ("auto", "advective"), ("0", "conservative")];

pub fn accuracy(out: &Output) -> Result<()> {
    let published = Vec::from_iter(published().into_iter().map(|(time, [energy, _])| (time, energy)));
    // The curves of the error and of the measure, beside grad-div and beside conservative convection.
    let (mut rows, mut curves): (_, [[Vec<Curve>; 2]; 2]) = (Vec::new(), Default::default());
    for (style, (elements, degree)) in [(8, 5), (8, 7), (16, 7)].into_iter().enumerate() {
        for (k, (grad_div, convection)) in REMEDIES.into_iter().enumerate() {
            let mesh = format!(
                "{} mesh.elements=[{1},{1},{1}] mesh.degree={degree}",
                EIGHTH.join(" "),
                elements / 2
            );
            let fluid = format!("fluid.grad_div={grad_div} fluid.convection={convection}");
            let case = example("taylor-green", &format!("{mesh} time.step=0.005 {fluid}"))?;
            let mut history = Vec::new();
            let ending = advance(&mut case.simulation()?, 10.0, |moment| {
                let (simulation, time) = (moment.simulation(), moment.simulation().time());
                let error = simulation.kinetic_energy() / PI.powi(3) / interpolate(&published, time) - 1.0;
                if simulation.steps().is_multiple_of(10) {
                    history.push([time, 100.0 * error, simulation.diagnostics().underresolution]);
                }
                if error > 1.0 {
                    moment.stop();
                }
            })?;
            let ([time, last, _], name) =
                (history[history.len() - 1], format!("{elements}³, degree {degree}"));
            let [worst, measure] =
                [1, 2].map(|k| history.iter().fold(0.0, |most, row| row[k].abs().max(most)));
            let fate = if ending == Ending::Finished { "" } else { ", where it has blown up" };
            println!(
                "{name}, {convection}, grad_div = {grad_div}: off by up to {worst:.1}%, and by {last:.1}% at t = {time:.2}{fate}"
            );
            rows.push(format!(
                "{elements},{degree},{grad_div},{time:.2},{last:.2},{worst:.2},{measure:.3},{convection}"
            ));
            for (pair, column) in
                (0..2).filter(|pair| k == 0 || k == pair + 1).flat_map(|pair| [(pair, 0), (pair, 1)])
            {
                let points =
                    history.iter().filter(|row| row[1].abs() < 20.0).map(|row| (row[0], row[column + 1]));
                let curve =
                    if k == 0 { Curve::line("", points).dashed() } else { Curve::line(&name, points) };
                curves[pair][column].push(curve.style(style));
            }
        }
    }
    let header =
        "elements,degree,grad_div,last_time,last_percent,worst_percent,largest_underresolution,convection";
    write_csv(&out.join("grad_div.csv"), header, rows)?;
    let titles = ["with grad-div, and without (dashed)", "conservative convection, and advective (dashed)"];
    let charts = titles.into_iter().zip(curves).flat_map(|(title, pair)| {
        let labels = ["error of the energy, in percent", "underresolution"];
        labels.into_iter().zip(pair).map(move |(label, curves)| Chart::new(title, "t", label).with(curves))
    });
    out.plot("grad_div", 2, &Vec::from_iter(charts))
}

/// The two runs take turns on the whole box. That with grad-div goes on between the turns, to meet every state up to t = 10.
pub fn cost(out: &Output) -> Result<()> {
    let mut rows = Vec::new();
    for elements in [8, 16] {
        let set_up = |grad_div| {
            let mesh = format!("mesh.elements=[{elements},{elements},{elements}]");
            example("taylor-green", &format!("{mesh} time.step=0.005 fluid.grad_div={grad_div}"))?
                .simulation()
        };
        let mut simulations = CHOICES.map(set_up).into_iter().collect::<Result<Vec<_>>>()?;
        let mut times = [Vec::new(), Vec::new()];
        for _ in 0..100 {
            (0..16).try_for_each(|_| simulations[1].step())?;
            times
                .iter_mut()
                .zip(time_in_turns(&mut simulations, 1, 4)?)
                .for_each(|(all, lap)| all.extend(lap));
        }
        let [plain, with] = [0, 1].map(|k| times[k].iter().sum::<f64>() / times[k].len() as f64);
        let [low, _, high] = quartiles(times[1].iter().zip(&times[0]).map(|(a, b)| a / b).collect());
        let (ratio, iterations) = (with / plain, simulations[1].iterations()[0]);
        println!(
            "{elements}³: {ratio:.2} times the step (quartiles {low:.2} and {high:.2}), with {iterations:.1} iterations"
        );
        rows.push(format!("{elements},{plain:.3e},{ratio:.2},{low:.2},{high:.2},{iterations:.1}"));
    }
    write_csv(
        &out.join("grad_div_cost.csv"),
        "elements,plain_seconds,ratio,lower_quartile,upper_quartile,iterations",
        rows,
    )
}
