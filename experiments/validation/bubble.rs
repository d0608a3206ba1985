//! The rising bubbles of Hysing et al., at several widths of the interface.

use crate::common::Output;
use crate::phase::report;
use crate::reference::rows;
use crate::{advance, compare, example, interpolate};
use pdrlm::Result;
use pdrlm::plot::{Chart, Curve, Picture, Quantity};
use std::f64::consts::TAU;
use std::time::Instant;

/// In the order of the published tables.
const QUANTITIES: [&str; 3] = ["circularity", "centroid", "rise velocity"];

const LANDMARKS: [&str; 4] = ["least circularity", "last centroid", "largest velocity", "last velocity"];

pub fn heavy(out: &Output) -> Result<()> {
    rise("", include_str!("../reference/hysing1.csv"), out, "bubble")
}

pub fn light(out: &Output) -> Result<()> {
    let fluids = "phase.density=[1000,1] phase.viscosity=[10,0.1] phase.tension=1.96 time.end=2";
    rise(fluids, include_str!("../reference/hysing2.csv"), out, "light_bubble")
}

fn landmarks([circularity, centroid, velocity]: &[Vec<(f64, f64)>; 3], end: f64) -> [f64; 4] {
    let values = |curve: &[(f64, f64)]| {
        Vec::from_iter(
            curve.iter().filter(|point| point.0 < end).map(|point| point.1).chain([interpolate(curve, end)]),
        )
    };
    let least = values(circularity).into_iter().fold(f64::MAX, f64::min);
    [
        least,
        interpolate(centroid, end),
        values(velocity).into_iter().fold(0.0, f64::max),
        interpolate(velocity, end),
    ]
}

fn rise(overrides: &str, reference: &str, out: &Output, stem: &str) -> Result<()> {
    let reference = rows::<3>(reference);
    let published = [0, 1, 2].map(|k| {
        Vec::from_iter(reference.iter().map(|(time, row)| (time.parse().unwrap_or(f64::NAN), row[k])))
    });
    let (mut table, mut curves, mut picture) = (Vec::new(), [const { Vec::new() }; 3], None);
    for width in [0.04, 0.02, 0.01] {
        let (start, case) =
            (Instant::now(), example("bubble", &format!("{overrides} constants.eps={width}"))?);
        let (mut simulation, mut series) = (case.simulation()?, [const { Vec::new() }; 3]);
        advance(&mut simulation, case.end(), |moment| {
            let (time, half) = (moment.simulation().time(), report(moment.simulation()));
            let [height, speed] =
                [half.centroid, half.velocity].map(|vector| vector.map_or(f64::NAN, |own| own[1]));
            let values = [(TAU * half.volume).sqrt() / half.area, height, speed];
            series.iter_mut().zip(values).for_each(|(series, value)| series.push((time, value)));
        })?;
        println!("width {width}: {} steps in {:.0} s", simulation.steps(), start.elapsed().as_secs_f64());
        let [ours, theirs] = [&series, &published].map(|series| landmarks(series, case.end()));
        for (k, name) in LANDMARKS.iter().enumerate() {
            table.push((format!("{name} at {width}"), ours[k], (theirs[k] * 1e6).round() / 1e6));
        }
        for (k, series) in series.into_iter().enumerate() {
            curves[k].push(Curve::line(&format!("ε = {width}"), series));
        }
        picture = Some(Chart::of_picture(
            &format!("t = {}", case.end()),
            Picture::new(&simulation, Quantity::Speed),
        ));
    }
    compare(&out.join(format!("{stem}.csv")), &table)?;
    let charts = [0, 1, 2].map(|k| {
        let marks =
            Curve::points("Hysing et al.", published[k].iter().copied().step_by(published[k].len() / 20));
        Chart::new(QUANTITIES[k], "t", QUANTITIES[k]).with(curves[k].drain(..)).with([marks.style(7)])
    });
    out.plot(stem, 3, &charts)?;
    out.plot(&format!("{stem}_shape"), 1, picture.as_slice())
}
