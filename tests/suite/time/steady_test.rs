//! A run ends as steady only once its fields have settled, in any units.

use super::cavity::*;
use crate::support::*;
use serde_json::Value;

fn steady_summary(overrides: &str) -> Value {
    let sandbox = sandbox();
    let outcome = sandbox.ok(&format!("run case.toml {overrides} --out out"));
    let summary = sandbox.summary("out");
    assert!(summary["status"] == "steady", "{}", outcome.stderr);
    summary
}

/// The middle of a square duct has the speed `0.07367 H² G / ν`.
#[test]
fn a_microchannel_reaches_its_speed_whatever_the_limit() {
    let duct = "mesh={degree=5,min=[0,0,0],max=[2e-4,5e-5,5e-5],elements=[2,2,2]} fluid.viscosity=1e-6 time.end=1 \
                boundary={xmin={type='outflow',pressure=0.001},xmax={type='outflow'},default={type='wall'}} \
                output.probes=[[1e-4,2.5e-5,2.5e-5]]";
    for limit in ["time.steady=1e-6", "time.steady=1 time.step=1e-5", "time.steady_tolerance=1e-3"] {
        assert_near(
            number(&steady_summary(&format!("{duct} {limit}")), "/probes/0/velocity/0"),
            9.2089e-4,
            1e-4,
        );
    }
}

#[test]
fn a_solute_fills_its_channel_in_any_unit() {
    let channel = "mesh={degree=6,min=[0,0],max=[1e-3,1e-4],elements=[8,2]} fluid.viscosity=1e-6 time={end=100,steady=1e-6} \
                   boundary={xmin={type='velocity',value=['6*y*(1-1e4*y)',0]},xmax={type='outflow'},default={type='wall'}}";
    let summary =
        steady_summary(&format!("{channel} scalar.C={{diffusivity=1e-9,boundary.xmin.value=1e-3}}"));
    assert_near(number(&summary, "/scalars/C/mean"), 1e-3, 1e-3);
}

/// A centimetre of water at a Rayleigh number of 7,000, whose conduction alone gives the flux 1.4e-7.
#[test]
fn a_layer_that_starts_to_convect_is_not_steady() {
    let layer = "mesh={degree=7,min=[0,0],max=[0.02,0.01],elements=[4,2],periodic=['x']} boundary={default={type='wall'}} \
                 fluid={viscosity=1e-6,force=[0,'9.81*2e-4*(T-293)']} time={end=5000,steady=1e-6} \
                 scalar.T={diffusivity=1.4e-7,boundary={ymin.value=293.25,ymax.value=292.75}}";
    for size in [5e-4, 1e-7] {
        let initial = format!("scalar.T.initial=293.25-50*y+{size:e}*sin(100*pi*y)*cos(100*pi*x)");
        assert_near(
            number(&steady_summary(&format!("{layer} {initial}")), "/scalars/T/fluxes/ymin"),
            3.30e-7,
            2e-3,
        );
    }
}

/// The cell's mean relaxes ten million times more slowly than heat diffuses across it.
#[test]
fn a_slow_approach_is_followed_to_the_tolerance_and_one_that_is_cut_short_is_named() {
    let cell = "mesh.max=[0.01,0.01] time.steady_tolerance=1e-3 \
                scalar.T={diffusivity=1,initial=300,boundary.xmin={transfer=1e-5,ambient=310}}";
    assert_near(
        310.0 - number(&steady_summary(&format!("{cell} time.end=1e5")), "/scalars/T/mean"),
        0.01,
        0.2,
    );
    sandbox()
        .run(&format!("run case.toml {cell} time.end=2000"))
        .expect(0, &["`T` may yet change by 1.4e-1 of its size"]);
}

#[test]
fn a_square_wave_is_steady_only_after_its_last_jump() {
    let [power, cosine] = ["(-1)^floor(t/5)", "cos(pi*floor(t/5))"].map(|wave| {
        let lid = format!("boundary.ymax.value=[16*x^2*(1-x)^2*{wave},0]");
        number(&steady_summary(&format!("{lid} fluid.viscosity=0.5 time={{end=22,steady=1e-6}}")), "/time")
    });
    assert!((power - 20.59).abs() < 0.02 && (cosine - 20.59).abs() < 0.02, "{power} and {cosine}");
}
