//! A mesh of the zoo with a degree, a frame, and a mix of fields and options.
//!
//! All data are written for the plain frame, and converted. A new feature joins the properties as a choice here.

use super::zoo::{Cut, Frame, Shape};
use crate::support::advance;
use pdrlm::{
    Condition, Convection, FieldFunction, Flow, GradDiv, Magnetic, MagneticCondition, PDrlm2g, PDrlm3g,
    Phase, Point, Scalar, ScalarCondition, Settings, Simulation, Term, TermSum,
};

#[derive(Clone, Copy, Debug)]
pub struct Specimen {
    pub shape: Shape,
    pub degree: usize,
    pub frame: Frame,
    pub convection: Convection,
    pub grad_div: GradDiv,
    pub is_third_order: bool,
    /// Whether the walls are slip walls.
    pub slips: bool,
    /// The zero and the unit of a scalar `T`.
    pub scalar: Option<[f64; 2]>,
    pub has_magnetic: bool,
    /// The ratio of the densities and of the viscosities of two fluids.
    pub phase: Option<f64>,
    /// Whether an added term pulls the velocity back to its initial values.
    pub has_sponge: bool,
    /// Whether the magnetic field is an applied one, and whether its walls are then `conducting` and not `normal`.
    pub is_applied: bool,
    pub conducts: bool,
    /// Whether a flow through the domain has an opening at a static pressure, an inlet with a flow rate, and an inflow
    /// value of its scalar.
    pub has_static_pressure: bool,
    pub holds_flow_rate: bool,
    pub has_inflow: bool,
    /// Whether the viscosity and the scalar's diffusivity read the flow, unless there are two fluids.
    pub has_variable_properties: bool,
    pub has_filter: bool,
    /// Whether a flow through the domain has a force that reads the velocity, and a scalar that radiates.
    pub has_drag: bool,
}

/// The data of the fields, as functions of the position in the plain frame.
#[derive(Clone, Copy)]
pub struct Data<V> {
    pub velocity: V,
    pub scalar: fn(Point) -> f64,
    pub phase: fn(Point) -> f64,
    pub magnetic: Point,
}

/// The force `rate (target - u)`.
struct Sponge<F> {
    rate: f64,
    target: F,
}

impl<F: Fn(Point) -> Point + Send + Sync> Term for Sponge<F> {
    fn name(&self) -> &str {
        "sponge"
    }

    fn add_to(&self, sum: &mut TermSum) -> pdrlm::Result<()> {
        sum.add_force(|node| {
            let (target, u) = ((self.target)(node.position()), node.velocity());
            [0, 1, 2].map(|c| self.rate * (target[c] - u[c]))
        });
        Ok(())
    }
}

/// Runs a check on this many specimens. Any 48 in a row have each cut, straight and curved, in 2D and 3D, and they go
/// through the geometric orders 1 to 6 and the degrees 3 to 8.
pub fn for_specimens(seed: u64, count: usize, check: impl Fn(Specimen)) {
    let mut rng = fastrand::Rng::with_seed(seed);
    for k in 0..count {
        let (cut, dim) =
            ([Cut::Even, Cut::Skewed, Cut::Split, Cut::Layered][k % 4], if k % 3 == 2 { 3 } else { 2 });
        let shape =
            Shape { dim, cut, is_curved: k / 12 % 4 != 1, order: rng.usize(1..=6), seed: rng.u64(..1 << 40) };
        let phase = (rng.u8(..3) == 0).then(|| [1.0, 10.0][rng.usize(..2)]);
        let specimen = Specimen {
            shape,
            degree: 3 + (k + k / 6) % 6,
            frame: Frame::random(dim, &mut rng),
            convection: [Convection::Advective, Convection::Conservative][rng.usize(..2)],
            grad_div: if rng.u8(..4) == 0 { GradDiv::Auto } else { GradDiv::Fixed(0.0) },
            is_third_order: dim == 2 && phase.is_none() && rng.u8(..6) == 0,
            slips: rng.bool(),
            scalar: (rng.u8(..4) > 0).then(|| [[0.0, 1.0], [300.0, 20.0], [0.0, 1e-6]][rng.usize(..3)]),
            has_magnetic: phase.is_none() && rng.u8(..3) == 0,
            phase,
            has_sponge: shape.seed.is_multiple_of(3),
            is_applied: shape.seed & 1 == 0,
            conducts: shape.seed & 16 == 0,
            has_static_pressure: shape.seed & 2 == 0,
            holds_flow_rate: shape.seed & 4 == 0,
            has_inflow: shape.seed & 8 == 0,
            has_variable_properties: shape.seed & 32 == 0,
            has_filter: shape.seed & 192 == 0,
            has_drag: shape.seed & 256 == 0,
        };
        // A test that fails shows this.
        println!("{specimen:?}");
        check(specimen);
    }
}

impl Specimen {
    pub fn wall(&self) -> Condition {
        if self.slips { Condition::slip() } else { Condition::wall() }
    }

    /// A vector field of the plain frame, in the specimen's with this scale.
    pub fn field(self, scale: f64, plain: impl Fn(Point) -> Point + Copy) -> impl Fn(Point) -> Point + Copy {
        let (frame, dim) = (self.frame, self.shape.dim);
        move |x| {
            let value = plain(frame.plain_point(x));
            frame.vector(scale, [value[0], value[1], if dim == 3 { value[2] } else { 0.0 }])
        }
    }

    /// A flow at a Reynolds number of 50, whose boundaries and forces are still to be set. No scalar diffuses through a wall.
    pub fn flow(&self, data: Data<impl Fn(Point) -> Point + Copy + Send + Sync + 'static>) -> Flow {
        self.flow_with(data, false)
    }

    /// [`Self::flow`], in which the scalar may radiate through `ymax`.
    pub fn flow_with(
        &self,
        data: Data<impl Fn(Point) -> Point + Copy + Send + Sync + 'static>,
        radiates: bool,
    ) -> Flow {
        let (frame @ Frame { length, speed, .. }, nu) =
            (self.frame, 0.02 * self.frame.length * self.frame.speed);
        let mut flow = match self.phase {
            None if self.has_variable_properties => {
                let scalar = self.scalar;
                let viscosity = FieldFunction::new(move |at| {
                    let warmth = scalar.map_or(0.0, |[zero, unit]| (at.scalar(0) - zero) / unit);
                    nu * (-warmth).exp() + (0.3 * at.spacing()).powi(2) * at.shear_rate()
                });
                Flow::new(nu).variable_viscosity(viscosity.with_gradients())
            }
            None => Flow::new(nu),
            Some(ratio) => {
                let phase = Phase::new(0.1 * speed * speed * length, 0.2 * length, 0.01 * length / speed);
                let phase = phase.initial(move |x| (data.phase)(frame.plain_point(x)));
                Flow::of_two_fluids(phase, [ratio, 1.0], [ratio * nu, nu])
            }
        };
        if let Some([zero, unit]) = self.scalar {
            let initial = move |x| zero + unit * (data.scalar)(frame.plain_point(x));
            let outside = if self.has_inflow {
                ScalarCondition::steady_inflow(initial)
            } else {
                ScalarCondition::insulated()
            };
            let mut scalar = Scalar::new("T", 0.01 * nu).initial(initial).default_boundary(outside);
            if self.has_variable_properties {
                let diffusivity = move |warmth: f64| 0.01 * nu * (1.0 + 9.0 * warmth * warmth);
                scalar = scalar.variable_diffusivity(FieldFunction::new(move |at| {
                    diffusivity((at.scalar(0) - zero) / unit)
                }));
            }
            if radiates {
                let flux = move |warmth: f64| 0.01 * unit * speed * (1.0 - (2.0 + warmth).powi(4) / 16.0);
                scalar = scalar.boundary(
                    "ymax",
                    ScalarCondition::steady_coupled_flux(move |_, own| flux((own[0] - zero) / unit)),
                );
            }
            flow = flow.scalar(scalar);
        }
        if self.has_magnetic {
            let field = self.field(speed, move |_| data.magnetic);
            let wall =
                if self.conducts { MagneticCondition::conducting() } else { MagneticCondition::normal() };
            flow = flow.magnetic(match self.is_applied {
                true => Magnetic::new(2.0 * nu).applied(field).default_boundary(wall),
                false => Magnetic::new(2.0 * nu)
                    .initial(field)
                    .default_boundary(MagneticCondition::steady_field(field)),
            });
        }
        if self.has_sponge {
            flow = flow.term(Sponge { rate: 2.0 / frame.time(), target: self.field(speed, data.velocity) });
        }
        flow.initial_velocity(self.field(speed, data.velocity))
            .convection(self.convection)
            .grad_div(self.grad_div)
            .filter(if self.has_filter { 5.0 / frame.time() } else { 0.0 })
    }

    /// Sets a flow up, with the default tolerance of 1e-10.
    pub fn simulation(&self, flow: &Flow) -> Simulation {
        self.simulation_with(flow, false)
    }

    /// Sets a flow up, with the automatic tolerance or without.
    pub fn simulation_with(&self, flow: &Flow, has_auto_tolerance: bool) -> Simulation {
        let (mesh, Frame { length, speed, .. }) = (self.shape.mesh(&self.frame), self.frame);
        // Even the thinnest layer is then stable.
        let step = if self.shape.cut == Cut::Layered { 1e-4 } else { 2e-3 } * self.frame.time();
        let mut settings = Settings::new(self.degree, step, 100.0 * speed * speed * self.volume(length));
        settings.auto_tolerance = Some(has_auto_tolerance);
        match self.is_third_order {
            true => Simulation::new(&mesh, flow, PDrlm3g, settings),
            false => Simulation::new(&mesh, flow, PDrlm2g, settings),
        }
        .unwrap()
    }

    /// The simulation of a flow after four steps, which is past the start-up at lower order.
    pub fn run(&self, flow: &Flow) -> Simulation {
        advance(self.simulation(flow), 4)
    }

    /// What round-off may do to a field of size 1. It grows with the aspect ratio of the cells.
    pub fn round_off(&self) -> f64 {
        1e-10 * if self.shape.cut == Cut::Layered { 1e3 } else { 1.0 }
    }

    /// The volume of a square or a cube with this side.
    pub fn volume(&self, side: f64) -> f64 {
        side.powi(self.shape.dim as i32)
    }

    /// The unit of a flow rate.
    pub fn rate(&self) -> f64 {
        self.volume(self.frame.length) / self.frame.time()
    }
}
