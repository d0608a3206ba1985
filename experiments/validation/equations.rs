//! Forces and viscosities that read the flow: exact solutions, Blasius's plate, and what they add to a step.

use crate::common::{Output, write_csv};
use crate::timing::{quartiles, time_in_turns};
use crate::{advance, coupled, example, settle};
use pdrlm::plot::{Chart, Curve};
use pdrlm::{Case, Result, SCHEMES};

/// A vortex between walls, with rotation, a drag, a viscosity that falls with a scalar, and viscous heating.
const MANUFACTURED: &str = "{ mesh={degree=14,min=[0,0],max=[1,1],elements=[2,2]}, time.end=1, boundary.default.type='wall', \
    fluid={viscosity='0.1*exp(-T)',force=['manufactured+2*v-u*sqrt(1+u^2+v^2)','manufactured-2*u']}, \
    exact={stream_function='sin(pi*x)^2*sin(pi*y)^2*(2+sin(3*t+pi*x))/(3*pi)',pressure='cos(pi*x)*sin(pi*y)*cos(t)'}, \
    scalar.T={diffusivity='0.1*(1+T^2)',exact='sin(2*x+t)*cos(y-2*t)',source='manufactured+0.1*nu*shear_rate^2',boundary.default.value='exact'} }";

pub fn orders(out: &Output) -> Result<()> {
    let case = Case::from_inline_table("manufactured", MANUFACTURED, &[] as &[&str])?;
    coupled::orders_of(&case, SCHEMES, [64.0, 128.0, 256.0, 512.0], out, "variable_orders")
}

pub fn exact(out: &Output) -> Result<()> {
    let mut rows = Vec::new();
    for (name, keys) in
        [("ekman", ""), ("power-law", "constants.n=0.5"), ("power-law", "constants.n=1.5"), ("couette", "")]
    {
        let case = example(name, keys)?;
        let mut simulation = case.simulation()?;
        advance(&mut simulation, 1.0, |_| ())?;
        settle(&mut simulation, 1e-7, case.end())?;
        let error = case.exact().map_or(f64::NAN, |exact| simulation.velocity_error(exact));
        let error = error / (2.0 * simulation.kinetic_energy()).sqrt();
        println!("{name} {keys}: a relative error of {error:.1e}, after {} steps", simulation.steps());
        rows.push(format!("{name},{keys},{error:.1e},{}", simulation.steps()));
    }
    write_csv(&out.join("variable_exact.csv"), "example,setting,relative_error,steps", rows)
}

pub fn blasius(out: &Output) -> Result<()> {
    let case = example("blasius", "")?;
    let mut simulation = case.simulation()?;
    advance(&mut simulation, 1.0, |_| ())?;
    settle(&mut simulation, 1e-5, case.end())?;
    let (names, table) = simulation.wall("plate")?;
    let column = |name: &str| table.column(names.iter().position(|known| known == name).unwrap_or(0));
    let pairs = column("x").into_iter().zip(column("shear_stress_x")).filter(|(x, _)| **x > 0.0);
    let friction = Vec::from_iter(pairs.map(|(x, stress)| (1e3 * x, 2.0 * stress)));
    let blasius = |reynolds: f64| 0.664_115 / reynolds.sqrt();
    let percents =
        Vec::from_iter(friction.iter().map(|&(re, ours)| (re, 100.0 * (ours / blasius(re) - 1.0))));
    let rows =
        friction.iter().zip(&percents).map(|((re, ours), (_, off))| format!("{re:.1},{ours:.5e},{off:.2}"));
    write_csv(&out.join("blasius.csv"), "reynolds,skin_friction,percent_off", rows)?;
    let published = Curve::line("Blasius", [10.0, 1e4].map(|re| (re, blasius(re)))).dashed();
    let charts = [
        Chart::new("a flat plate", "Re_x", "skin friction")
            .log_x()
            .log_y()
            .with([Curve::points("computed", friction), published]),
        Chart::new("against Blasius", "Re_x", "difference, in percent")
            .with([Curve::line("", percents.into_iter().filter(|&(re, _)| re > 300.0))]),
    ];
    out.plot("blasius", 2, &charts)
}

/// Each case takes turns with the same case without the feature, from the same start.
pub fn cost(out: &Output) -> Result<()> {
    let (coriolis, plane) = ("fluid.force=['0.1*v','-0.1*u',0]", "fluid.force=['0.1*v','-0.1*u']");
    let mut rows = Vec::new();
    for (name, keys, feature) in [
        ("taylor-green", "time.step=0.005", coriolis),
        ("taylor-green", "time.max_step=0.005", coriolis),
        ("taylor-green", "time.step=0.005 mesh.elements=[16,16,16]", coriolis),
        ("cavity", "time.step=1e-4", plane),
        ("cylinder", "time.step=2e-4", plane),
        ("pipe", "time.step=1e-4", coriolis),
    ] {
        let pair =
            [keys.to_owned(), format!("{keys} {feature}")].map(|keys| example(name, &keys)?.simulation());
        let mut simulations = pair.into_iter().collect::<Result<Vec<_>>>()?;
        time_in_turns(&mut simulations, 1, 40)?;
        let times = time_in_turns(&mut simulations, 60, 3)?;
        let [low, ratio, high] = quartiles(times[1].iter().zip(&times[0]).map(|(a, b)| a / b).collect());
        println!("{name} {keys}: {ratio:.3} times the step (quartiles {low:.2} and {high:.2})");
        rows.push(format!("{name},\"{keys}\",{ratio:.3},{low:.2},{high:.2}"));
    }
    write_csv(&out.join("coriolis_cost.csv"), "example,settings,ratio,lower_quartile,upper_quartile", rows)
}

/// The iterations of the velocity's solve in a cavity, as the viscosity's contrast and the mesh grow.
pub fn contrast(out: &Output) -> Result<()> {
    let mut rows = Vec::new();
    for viscosity in ["0.1*10^y", "0.01*100^y", "0.01*100^(y>0.5)", "0.01*100^((x-0.5)^2+(y-0.5)^2<0.04)"] {
        let mut counts = Vec::new();
        for (elements, solver) in [(8, "auto"), (32, "auto"), (8, "jacobi"), (32, "jacobi")] {
            let keys = format!(
                "fluid={{viscosity='{viscosity}'}} mesh={{degree=8,min=[0,0],max=[1,1],elements=[{elements},{elements}]}} \
                 time.step=0.01 solver.preconditioner={solver}"
            );
            let mut simulation = example("cavity", &keys)?.simulation()?;
            (0..5).try_for_each(|_| simulation.step())?;
            counts.push(format!("{:.0}", simulation.iterations()[0]));
        }
        rows.push(format!("{viscosity},{}", counts.join(",")));
        println!("{}", rows[rows.len() - 1]);
    }
    write_csv(&out.join("viscosity_contrast.csv"), "viscosity,auto_8,auto_32,jacobi_8,jacobi_32", rows)
}
