//! With default settings, a change of units changes neither the answer nor the number of steps.

use super::specimen::{Specimen, for_specimens};
use super::through;
use super::zoo::{Cut, Frame, Shape};
use crate::support::*;
use ndarray::Array2;
use pdrlm::{
    Case, Condition, Flow, PDrlm2g, PDrlm3g, Settings, Simulation, StepControl, Stepper, default_theta,
};

/// The units of length, of time and of two scalars, from 1e-6 to 1e6. Half are at an end of that range.
fn random_units(rng: &mut fastrand::Rng) -> [f64; 4] {
    [(); 4].map(|()| 10f64.powf((24.0 * rng.f64() - 12.0).clamp(-6.0, 6.0)))
}

/// The count of steps, and each field but the pressure in the plain units.
struct Answer {
    steps: usize,
    fields: Vec<(String, Array2<f64>)>,
}

impl Answer {
    fn of(simulation: &Simulation, [length, time, first, second]: [f64; 4]) -> Self {
        let plain = |name: String| {
            let unit = match &name[..] {
                "T" => first,
                "C" => second,
                "phase" => 1.0,
                _ => length / time,
            };
            let values = simulation.field(&name).unwrap() / unit;
            (name, values)
        };
        let names = simulation.field_names().into_iter().filter(|name| name != "pressure");
        Self { steps: simulation.steps() + simulation.rejected_steps(), fields: names.map(plain).collect() }
    }

    #[track_caller]
    fn assert_agrees_with(&self, plain: &Self, tolerance: f64) {
        assert_near(self.steps as f64, plain.steps as f64, 0.1);
        for ((name, ours), (_, theirs)) in self.fields.iter().zip(&plain.fields) {
            let error = ((ours - theirs).pow2().sum() / theirs.pow2().sum()).sqrt();
            assert!(error < tolerance, "{name} is off by {error:e}");
        }
    }
}

#[test]
fn any_mix_of_fields_on_any_mesh_takes_the_same_steps_in_any_units() {
    for_specimens(7, 12, |specimen| {
        let rng = &mut fastrand::Rng::with_seed(specimen.shape.seed);
        // Low degrees keep the runs short.
        let specimen = Specimen { degree: specimen.degree.min(8 - 2 * (specimen.shape.dim - 1)), ..specimen };
        let control = if rng.u8(..4) == 0 { StepControl::with_cfl(0.3) } else { StepControl::default() };
        let [plain, scaled] = [[1.0; 4], random_units(rng)].map(|units @ [length, time, unit, _]| {
            let specimen = Specimen {
                frame: Frame::scaled(length, time),
                scalar: specimen.scalar.map(|_| [0.0, unit]),
                ..specimen
            };
            let (mesh, flow) = (specimen.shape.mesh(&specimen.frame), through(&specimen, 3.0));
            let mut settings =
                Settings::automatic(specimen.degree, default_theta(&mesh, &flow, specimen.degree).unwrap());
            settings.control = Some(control);
            let simulation = match specimen.is_third_order {
                true => Simulation::new(&mesh, &flow, PDrlm3g, settings),
                false => Simulation::new(&mesh, &flow, PDrlm2g, settings),
            };
            let end = if specimen.shape.cut == Cut::Layered { 1e-4 } else { 5e-3 };
            Answer::of(&run_to(simulation.unwrap(), end * time), units)
        });
        scaled.assert_agrees_with(&plain, 1e-4);
    });
}

/// A cavity in units of length `L`, of time `S`, and of the scalars `A` and `B`. `X`, `Y` and `Z` are the plain x, y and t.
const CAVITY: &str = "
mesh = { degree = 6, min = [0, 0], max = ['L', 'L'], elements = [2, 2] }
fluid.viscosity = '0.02*L^2/S'
time.end = '2*S'
boundary.default.type = 'wall'
";

/// Data that ramp, oscillate, jump and pulse, with every kind of field, and runs that end steady.
const FLOWS: [&str; 10] = [
    "boundary.ymax={type='velocity',value=['L/S*16*X^2*(1-X)^2*Z^2',0]}",
    "boundary.ymax={type='velocity',value=['L/S*(sin(3*Z)+step(Z-1.1))',0]} fluid.force=[0,'-9.81*L/S^2']",
    "fluid.force=['L/S^2*Y*(0.1+30*exp(-((Z-0.9)/0.02)^2))',0]",
    "fluid.force=[0,'L/S^2*T/A'] scalar.T={diffusivity='0.03*L^2/S',boundary={xmin.value='A*(exp(Z)-1)',xmax.value=0}} \
     scalar.C={diffusivity='0.01*L^2/S',source='(B*T/A-2*C)/S'}",
    "fluid.force=[0,'L/S^2*(T/A-300)'] time.end=500*S time.steady_tolerance=1e-4 \
     scalar.T={diffusivity='0.03*L^2/S',initial='300*A',boundary={xmin.flux='0.1*A*L/S',xmax={transfer='L/S',ambient='300*A'}}}",
    "boundary.xmin={type='outflow',pressure='0.1*(L/S)^2*tanh(Z)'} boundary.xmax={type='outflow'} time.end=500*S \
     time.steady_tolerance=1e-3",
    "boundary.ymax={type='velocity',value=['L/S*16*X^2*(1-X)^2',0]} \
     magnetic={diffusivity='10*L^2/S',initial=[0,'2*L/S'],boundary.default={type='field',value=[0,'2*L/S']}}",
    "boundary.ymax={type='velocity',value=['L/S*16*X^2*(1-X)^2',0]} fluid.filter=2/S fluid.force=['(3*v-20*u*(X>0.7))/S','-3*u/S'] \
     scalar.T={diffusivity='0.01*L^2/S*(1+(T/A)^2)',source='A*S*shear_rate^2',boundary.xmin.flux='A*L/S*(1-(1+T/A)^4)'}",
    "fluid.force=['L/S^2*Y',0] fluid.viscosity='0.02*L^2/S*max(S*shear_rate,1e-3)^(-0.4)' time.end=500*S time.steady_tolerance=1e-3",
    "mesh.elements=[3,3] time.end=0.3*S phase={tension='0.1*L^3/S^2',width='0.07*L',mobility='1e-3*S',\
     initial='tanh((0.3-sqrt((X-0.5)^2+1.5*(Y-0.5)^2))/0.1)'}",
];

#[test]
fn a_case_file_takes_the_same_steps_in_any_units() {
    let (sandbox, mut rng) = (Sandbox::with_example("lattice"), fastrand::Rng::with_seed(8));
    sandbox.write("case.toml", CAVITY);
    for flow in FLOWS {
        let flow = flow.replace('X', "(x/L)").replace('Y', "(y/L)").replace('Z', "(t/S)");
        let answer = |units: [f64; 4]| {
            let constants = ["L", "S", "A", "B"]
                .iter()
                .zip(units)
                .map(|(name, unit)| format!("constants.{name}={unit:e}"));
            let overrides = Vec::from_iter(constants.chain(flow.split_whitespace().map(String::from)));
            println!("{overrides:?}");
            let case = Case::read(sandbox.path("case.toml"), &overrides).unwrap();
            let end = case.end();
            let mut stepper = Stepper::new(case, None, false, |_| ()).unwrap();
            stepper.run(end, &mut []).unwrap();
            Answer::of(stepper.simulation(), units)
        };
        let plain = answer([1.0; 4]);
        (0..3).for_each(|_| answer(random_units(&mut rng)).assert_agrees_with(&plain, 1e-4));
    }
}

/// Half a channel of 2 cm, at map coordinates. Their round-off is 5e-8 of its width, and no step can cure the noise of that.
#[test]
fn a_mesh_far_from_the_origin_keeps_its_step() {
    let frame = Frame::scaled(0.02, 0.02).placed(0.5, [5e5, 5.4e6, 0.0]);
    let mesh = Shape { dim: 2, cut: Cut::Even, is_curved: false, order: 2, seed: 0 }.mesh(&frame);
    let profile = move |x| frame.vector(1.0 - frame.plain_point(x)[1].powi(2), [1.0, 0.0, 0.0]);
    let flow = Flow::new(0.002)
        .boundary("xmin", Condition::steady_velocity(profile))
        .boundary("xmax", Condition::outflow())
        .boundary("ymin", Condition::symmetry())
        .boundary("ymax", Condition::wall());
    let settings = Settings::automatic(6, default_theta(&mesh, &flow, 6).unwrap());
    let simulation = run_to(Simulation::new(&mesh, &flow, PDrlm2g, settings).unwrap(), 0.6);
    assert_near(simulation.kinetic_energy(), 4.0 / 15.0 * 0.02 * 0.02, 1e-5);
    assert!(simulation.steps() < 2000, "{}", simulation.steps());
}
