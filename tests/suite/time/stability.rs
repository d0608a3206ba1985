//! The adaptive step where the physics is unstable, and where a stable step is much longer than it seems.

use super::cavity::*;
use crate::support::*;
use pdrlm::Probes;

/// Kolmogorov flow just past its threshold. The reference comes from the linearised equations on 61 Fourier modes.
#[test]
fn a_slow_instability_grows_at_its_own_rate_however_small_it_is() {
    let flow = "mesh={degree=6,min=[0,0],max=['4*pi','2*pi'],elements=[4,3],periodic=['x','y']} boundary={} \
                fluid={viscosity=0.47,force=['nu*sin(y)',0]} time.end=1000";
    for (size, scheme) in [(1e-6, "p-drlm2g"), (1e-10, "p-drlm2g"), (1e-6, "p-drlm3g")] {
        let simulation =
            finished(&format!("{flow} initial.velocity=[sin(y),{size:e}*sin(x/2)] time.scheme={scheme}"));
        let sample = Probes::new(&simulation, &[[1.0, 1.0, 0.0]]).unwrap().sample(&simulation)[0];
        assert_near(sample.velocity[1], 1329.0 * size, 0.01);
    }
}

#[test]
fn a_liquid_metal_is_not_held_to_its_alfven_speed() {
    for eta in [1e2, 1e4] {
        let field = format!("[0,{}]", f64::sqrt(eta));
        let flow = format!(
            "mesh.degree=7 mesh.elements=[3,3] boundary.ymax.value=[16*x^2*(1-x)^2,0] time.end=3 \
             magnetic={{diffusivity={eta},initial={field},boundary.default={{type='field',value={field}}}}}"
        );
        let [automatic, fixed] = ["auto", "5e-4"].map(|step| finished(&format!("{flow} time.step={step}")));
        assert!(
            distance(&automatic, &fixed) < 3e-4 * size(&fixed) && automatic.steps() < 6000,
            "{}",
            automatic.steps()
        );
    }
}

/// The cell is well mixed, so its mean relaxes to the ambient value at the rate `h/L`.
#[test]
fn a_scalar_that_waits_far_longer_than_it_takes_to_diffuse_costs_few_steps() {
    let simulation = finished(
        "mesh.max=[0.01,0.01] fluid.viscosity=1e-6 time.end=3600 \
         scalar.T={diffusivity=1,initial=300,boundary.xmin={transfer='1e-5*step(t-1800)',ambient=310}}",
    );
    assert_near(310.0 - simulation.scalar("T").unwrap().mean, 10.0 * f64::exp(-1.8), 3e-4);
    assert!(simulation.steps() < 1000, "{}", simulation.steps());
}

#[test]
fn a_flow_at_the_edge_of_stability_becomes_steady_to_round_off() {
    let flow =
        "mesh.degree=6 mesh.elements=[4,4] boundary.ymax.value=[1,0] fluid.viscosity=0.002 time.end=500";
    let sandbox = sandbox();
    sandbox.ok(&format!("run case.toml {flow} time.steady=1e-10 --out out"));
    let summary = sandbox.summary("out");
    assert!(summary["status"] == "steady" && number(&summary, "/time") < 150.0, "{summary}");
    // The limit that the equation reports is a CFL number of 0.35.
    assert!(number(&summary, "/cfl") > 0.7, "{summary}");
}
