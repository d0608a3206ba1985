//! `pdrlm check`, and the description of a set-up that `pdrlm run` prints too.

use super::{Input, inform, print};
use crate::case::{Prepared, memory};
use crate::mesh::format_point;
use crate::physics::{Field, Induction};
use crate::plot::{self, Chart};
use crate::problem::Material;
use crate::space::ranks::Launch;
use crate::space::{BoundaryKind, Communicator};
use crate::{Case, Convection, Error, GradDiv, Mesh, Result, StepControl, text};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Options {
    #[command(flatten)]
    input: Input,
    /// The folder for the drawing of a 2D mesh, CASE-mesh.png [default: the current folder]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub(super) fn check(options: &Options, ranks: &Communicator) -> Result<()> {
    let case = options.input.read(ranks)?;
    let mut prepared = case.prepare(None)?;
    prepared.warnings.extend(case.phase_warning(&prepared.simulation));
    describe(&case, &prepared).into_iter().for_each(print);
    let quality = case.mesh().quality();
    print(format!(
        "quality    element lengths {:.3e} to {:.3e}, aspect ratio up to {:.1}, Jacobian ratio at least {:.3}, smallest angle {:.0} degrees",
        quality.lengths[0], quality.lengths[1], quality.aspect_ratio, quality.jacobian_ratio, quality.angle
    ));
    // If a launcher has started independent copies without MPI, only the first one draws.
    if case.mesh().dim() == 2 && ranks.leads() && Launch::detect().is_none_or(|launch| launch.rank == 0) {
        let folder = options.out.clone().unwrap_or_default();
        let path = folder.join(case.named("-mesh.png"));
        let chart = Chart::of_mesh(&format!("{} elements", case.mesh().element_count()), case.mesh());
        let draw = || match case.inputs().contains(&path) {
            true => Err(Error::Other(format!("{} is an input", path.display()))),
            false => plot::save(&path, 1, &[chart]),
        };
        match std::fs::create_dir_all(&folder).map_err(Error::io(&folder)).and_then(|()| draw()) {
            Ok(()) => print(format!("drawing    {}", path.display())),
            Err(error) => prepared.warnings.push(format!("the mesh was not drawn: {error}")),
        }
    }
    prepared.warnings.iter().for_each(|warning| inform(format!("warning: {warning}")));
    print("The case is valid.");
    Ok(())
}

/// The lines that describe a set-up.
pub(super) fn describe(case: &Case, prepared: &Prepared) -> Vec<String> {
    let simulation = &prepared.simulation;
    let (mesh, space, settings) = (case.mesh(), simulation.space(), *simulation.settings());
    let (dim, elements, nodes) = (mesh.dim(), mesh.element_count(), space.total_nodes());
    let [low, high] = space.bounds().map(|corner| format_point(&corner[..dim]));
    let [step, end, theta, viscosity, tolerance] =
        [settings.step, case.end, simulation.theta_by(case.end), simulation.viscosity(), settings.tolerance]
            .map(text::number);
    let is_whole_stress = simulation.operators().viscous.is_function();
    let bytes = memory::estimate(case.size(&settings), &space.ranks);
    let mut lines = vec![
        format!("mesh       {dim}D, {elements} elements of degree {}, from {low} to {high}", settings.degree),
        format!(
            "size       {nodes} velocity nodes, {} pressure nodes, about {} of memory",
            elements * space.element_pressures(),
            text::bytes(bytes)
        ),
    ];
    for (boundary, condition) in simulation.fields().velocity().unknown().conditions().iter().enumerate() {
        let details = [
            (condition.flow_rate.is_some(), ", at a given flow rate"),
            (condition.is_hydrostatic, ", hydrostatic"),
            (
                is_whole_stress && condition.kind.is_open() && !condition.kind.fixes_tangents,
                ", free of traction",
            ),
            (
                condition.pressure.is_some() && condition.kind != BoundaryKind::PRESSURE,
                ", at a given pressure",
            ),
        ];
        let details: String =
            details.into_iter().filter_map(|(holds, detail)| holds.then_some(detail)).collect();
        let kind = condition.kind.name;
        let inside = match mesh.cut_faces(boundary) {
            0 => String::new(),
            count => format!(", with both sides of {count} inside the domain"),
        };
        let (name, faces) = (&mesh.boundaries()[boundary], mesh.face_count(boundary));
        lines.push(format!("boundary   {name}: {kind}{details} ({faces} faces{inside})"));
    }
    if mesh.is_periodic() {
        lines.push(format!("joined     {} (periodic)", mesh.periodic_sides().join(", ")));
    }
    if !mesh.interior_groups().is_empty() {
        let names = mesh.interior_groups().join(", ");
        lines.push(format!(
            "joined     {names} (interior: the flow passes through, unless a [boundary] table names it)"
        ));
    }
    if mesh.physical_regions().len() > 1 {
        let regions: Vec<String> = mesh
            .physical_regions()
            .iter()
            .map(|(name, cells)| format!("{name} ({cells} elements)"))
            .collect();
        lines.push(format!(
            "regions    {}: all are fluid here; if one is a solid, leave it out with mesh.region",
            regions.join(", ")
        ));
    }
    if space.regions.count() > 1 {
        let region = |(region, &closed): (usize, &bool)| {
            format!("{} around {}", if closed { "closed" } else { "open" }, space.regions.place(mesh, region))
        };
        let regions: Vec<String> =
            simulation.operators().closed.iter().enumerate().take(5).map(region).collect();
        let (count, more) =
            (space.regions.count(), if space.regions.count() > 5 { ", and more" } else { "" });
        lines.push(format!(
            "parts      {count} separate regions, each with its own pressure level: {}{more}",
            regions.join(", ")
        ));
    }
    let source = match case.theta {
        Some(_) => "",
        None if simulation.theta_follows_data() => " or more by then (the default, which follows the data)",
        None => " (the default)",
    };
    let cfl_rate =
        simulation.fields().peak_speeds([simulation.time().max(settings.first_time()), case.end]).cfl_rate;
    let (steps, cfl) = match settings.control {
        None => (
            format!("{} steps of {step}", simulation.steps_to(case.end)),
            format!("{:.3} from the initial and boundary data", settings.step * cfl_rate),
        ),
        Some(StepControl { tolerance, max_step, cfl }) => {
            let aim = match cfl {
                Some(cfl) => format!("at a CFL number of {}", text::number(cfl)),
                None => format!("with tolerance {}", text::number(tolerance)),
            };
            let longest = if max_step.is_finite() {
                format!(" of at most {}", text::number(max_step))
            } else {
                String::new()
            };
            let cfl = match cfl_rate.recip() {
                f64::INFINITY => "0 from the initial and boundary data".into(),
                step => format!("1 at a step of {step:.2e}, from the initial and boundary data"),
            };
            (format!("automatic steps{longest} {aim}"), cfl)
        }
    };
    let relaxed = if settings.relaxes() { ", Q is relaxed" } else { "" };
    let pair =
        |pair: [f64; 2]| format!("{} at +1 and {} at -1", text::number(pair[0]), text::number(pair[1]));
    lines.push(match case.flow().fluids {
        Some(fluids) => {
            format!("fluids     density {}, viscosity {}", pair(fluids.density), pair(fluids.viscosity))
        }
        None if is_whole_stress => format!("fluid      viscosity a field, typically {viscosity}"),
        None => format!("fluid      viscosity {viscosity}"),
    });
    let held = case.flow().bulk_velocity.iter();
    lines.extend(held.map(|(axis, mean)| {
        let size = if mean.steady {
            format!("of {}", text::number(mean.at([0.0; 3], 0.0)[0]))
        } else {
            "that varies in time".into()
        };
        format!("bulk       a mean velocity {size} along {}", ["x", "y", "z"][*axis])
    }));
    if case.flow().convection == Convection::Conservative {
        lines.push("convection conservative".into());
    }
    match case.flow().grad_div {
        GradDiv::Fixed(0.0) => {}
        GradDiv::Fixed(value) => lines.push(format!("grad-div   {}", text::number(value))),
        GradDiv::Auto => lines.push("grad-div   from each element's size and speed".into()),
    }
    if case.flow().filter > 0.0 {
        lines.push(format!(
            "filter     damps the highest modes at the rate {}",
            text::number(case.flow().filter)
        ));
    }
    let scalars = simulation.fields().scalars().map(|own| own as &dyn Field);
    let diffusing = scalars.chain(simulation.fields().induction().map(|own| own as &dyn Field));
    lines.extend(diffusing.map(|field| describe_field(field, mesh)));
    lines.extend(simulation.fields().induction().and_then(Induction::applied).map(|applied| {
        let strength = text::number(space.largest_length(applied));
        format!(
            "applied    a magnetic field of up to {strength}; the conditions above hold for the induced field"
        )
    }));
    lines.extend(simulation.fields().phase().iter().map(|phase| {
        let Material { tension, width, mobility } = phase.material();
        let [tension, width, mobility] = [tension, width, mobility].map(text::number);
        format!("phase      tension {tension}, width {width}, mobility {mobility}")
    }));
    let coarse = match simulation.fields().velocity().coarse() {
        Some((crate::CoarseSolver::Amg, _)) => " with amg",
        _ => "",
    };
    let tolerance = if settings.has_auto_tolerance() { "auto".into() } else { tolerance };
    lines.extend([
        format!("time       {}, {steps} to t = {end}, theta = {theta}{source}{relaxed}", case.scheme.name()),
        format!("CFL        {cfl}"),
        format!(
            "solver     {}{coarse}, tolerance {tolerance}; ranks: {}, threads: {}",
            settings.preconditioner.name(),
            space.ranks.count(),
            space.velocity.threads
        ),
    ]);
    lines
}

/// The line that describes a scalar or the magnetic field.
fn describe_field(field: &dyn Field, mesh: &Mesh) -> String {
    let (field, kind) =
        (field.unknown(), if field.property().is_some() { "a field, typically " } else { "" });
    let start = match field.label().components {
        1 => format!("scalar     {}, ", field.name()),
        _ => "magnetic   ".into(),
    };
    let kinds = mesh.boundaries().iter().zip(field.conditions());
    let conditions: String = kinds.map(|(name, own)| format!("; {name}: {}", own.kind.name)).collect();
    format!("{start}diffusivity {kind}{}{conditions}", text::number(field.diffusivity()))
}
