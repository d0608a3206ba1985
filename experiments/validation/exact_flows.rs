//! Flows with slip walls, given pressures, a bulk velocity and a torque, and their relative errors at a degree.

use pdrlm::{
    BoxMesh, Condition, Exact, Flow, Mesh, PDrlm2g, PDrlm3g, Point, Result, Scheme, Settings, Simulation,
    Surface,
};
use std::f64::consts::{PI, TAU};

fn run(
    mesh: &Mesh,
    flow: &Flow,
    scheme: impl Scheme + 'static,
    degree: usize,
    [step, end]: [f64; 2],
) -> Result<Simulation> {
    let mut settings = Settings::new(degree, step, 1000.0);
    settings.tolerance = 1e-13;
    let mut simulation = Simulation::new(mesh, flow, scheme, settings)?;
    simulation.run(end, &mut [])?;
    Ok(simulation)
}

fn relative_error(simulation: &Simulation, exact: &Exact) -> f64 {
    simulation.velocity_error(exact) / (2.0 * simulation.kinetic_energy()).sqrt()
}

/// A rotation about z.
pub fn turn(angle: f64, [x, y, z]: Point) -> Point {
    [angle.cos() * x - angle.sin() * y, angle.sin() * x + angle.cos() * y, z]
}

/// Vortices that decay as a stream carries them between two slip walls, which are tilted by half a radian.
pub fn tilted_channel(degree: usize) -> Result<f64> {
    let along = |point: Point, t: f64| {
        let [x, y, _] = turn(-0.5, point);
        (x - t, y, (-0.2 * t).exp())
    };
    let exact = Exact::new(
        move |point, t| {
            let (x, y, decay) = along(point, t);
            turn(0.5, [1.0 + decay * x.sin() * y.cos(), -decay * x.cos() * y.sin(), 0.0])
        },
        move |point, t| {
            let (x, y, decay) = along(point, t);
            0.25 * decay * decay * ((2.0 * x).cos() + (2.0 * y).cos())
        },
    );
    let mesh = BoxMesh::new(&[0.0; 2], &[TAU, PI], &[6, 3]).periodic(&[true, false]).build()?;
    let flow = Flow::from_exact(0.1, &exact).default_boundary(Condition::slip());
    Ok(relative_error(&run(&mesh.mapped(|x| turn(0.5, x)), &flow, PDrlm3g, degree, [0.001, 0.25])?, &exact))
}

/// Rotation at a rate of 1 about an axis through the origin. With `∇u` for the stress, it would lose a third of its speed or more.
fn rigid_rotation(mesh: &Mesh, [a, b, c]: Point, degree: usize) -> Result<f64> {
    let velocity = move |[x, y, z]: Point, _| [b * z - c * y, c * x - a * z, a * y - b * x];
    let exact = Exact::new(velocity, move |x, t| 0.5 * velocity(x, t).iter().map(|u| u * u).sum::<f64>());
    let flow = Flow::from_exact(0.5, &exact).default_boundary(Condition::slip());
    Ok(relative_error(&run(mesh, &flow, PDrlm2g, degree, [0.01, 0.3])?, &exact))
}

/// In the unstructured disc of quadratic cells, whose own shape limits the accuracy.
pub fn slip_circle(degree: usize) -> Result<f64> {
    let mesh = Mesh::parse_gmsh(include_bytes!("../meshes/disc.msh"), &[])?;
    rigid_rotation(&mesh.mapped(|[x, y, z]| [2.0 * x - 1.0, 2.0 * y - 1.0, z]), [0.0, 0.0, 1.0], degree)
}

/// The unit ball, to the run's own degree.
pub fn ball() -> Result<Mesh> {
    Ok(Mesh::parse_gmsh(include_bytes!("../meshes/blocks.msh"), &[])?.mapped(|x| {
        let (shell, radius) =
            (x.iter().fold(0.3, |shell, x| x.abs().max(shell)), x[0].hypot(x[1]).hypot(x[2]));
        let outward = (shell - 0.3) / 0.7;
        x.map(|x| x * ((1.0 - outward) * 0.3 / shell + outward / radius.max(0.3)))
    }))
}

pub fn slip_sphere(degree: usize) -> Result<f64> {
    rigid_rotation(&ball()?, [0.36, 0.48, 0.8], degree)
}

fn channel(is_periodic: bool) -> Result<Mesh> {
    BoxMesh::new(&[0.0, -1.0], &[2.0, 1.0], &[2, 4]).periodic(&[is_periodic, false]).build()
}

/// Flow in the curved pipe, from rest, between two pressures that differ by 16 parts in 101,325.
pub fn pressure_drop(degree: usize) -> Result<f64> {
    let mesh = Mesh::parse_gmsh(include_bytes!("../meshes/pipe.msh"), &[])?;
    let flow = Flow::new(1.0)
        .boundary("inlet", Condition::outflow().steady_pressure(|_| 101_341.0))
        .boundary("outlet", Condition::outflow().steady_pressure(|_| 101_325.0))
        .default_boundary(Condition::wall());
    let exact = Exact::new(|[x, y, _], _| [0.0, 0.0, 1.0 - 4.0 * (x * x + y * y)], |_, _| 0.0);
    Ok(relative_error(&run(&mesh, &flow, PDrlm2g, degree, [0.02, 1.0])?, &exact))
}

/// One period of a channel whose pressure gradient is `-cos 2πt`, at a Womersley number of 7.9.
pub fn womersley(scheme: impl Scheme + 'static, degree: usize, step: f64) -> Result<f64> {
    let k = (PI / 0.1).sqrt();
    let cosh = move |y: f64| ((k * y).cosh() * (k * y).cos(), (k * y).sinh() * (k * y).sin());
    let velocity = move |[_, y, _]: Point, t: f64| {
        let ((a, b), (c, d), (sine, cosine)) = (cosh(y), cosh(1.0), (TAU * t).sin_cos());
        [(sine - (sine * (a * c + b * d) + cosine * (b * c - a * d)) / (c * c + d * d)) / TAU, 0.0, 0.0]
    };
    let pressure = |[x, ..]: Point, t: f64| (3.0 - x) * (TAU * t).cos();
    let (exact, open) = (Exact::new(velocity, pressure), Condition::outflow().pressure(pressure));
    let flow = Flow::from_exact(0.1, &exact).boundary("xmin", open.clone()).boundary("xmax", open);
    let simulation =
        run(&channel(false)?, &flow.default_boundary(Condition::wall()), scheme, degree, [step, 1.0])?;
    Ok(relative_error(&simulation, &exact))
}

/// The force that holds a mean of 1 between walls that are 2 apart, which is 3ν. The mesh is bent inside.
pub fn driving_force(degree: usize) -> Result<f64> {
    let mesh = channel(true)?.mapped(|[x, y, z]| [x, y + 0.1 * (PI * x).sin() * (1.0 - y * y), z]);
    let flow = Flow::new(1.0).bulk_velocity(0, 1.0).default_boundary(Condition::wall());
    let force = run(&mesh, &flow, PDrlm2g, degree, [0.01, 2.0])?.driving_force().unwrap_or_default();
    Ok((force[0] / 3.0 - 1.0).abs())
}

/// The torque on a cylinder of radius 1 that turns at a rate of 1, within one of radius 2, which is `-16πν/3`.
pub fn couette_torque(degree: usize) -> Result<f64> {
    let ring = BoxMesh::new(&[1.0, 0.0], &[2.0, TAU], &[2, 8]).periodic(&[false, true]).build()?;
    let flow = Flow::new(1.0)
        .boundary("xmin", Condition::steady_velocity(|[x, y, _]| [-y, x, 0.0]))
        .default_boundary(Condition::wall());
    let mesh = ring.mapped(|[r, angle, _]| turn(angle, [r, 0.0, 0.0]));
    let simulation = run(&mesh, &flow, PDrlm2g, degree, [0.01, 3.0])?;
    let torque = Surface::new(&simulation, "xmin")?.torque(&simulation, [0.0; 3]);
    Ok((torque[2] / (-16.0 * PI / 3.0) - 1.0).abs())
}
