//! An estimate of a case's memory, checked against the limits of the machine and the process.

use crate::problem::Fluids;
use crate::space::Communicator;
use crate::sys::process;
use crate::{CoarseSolver, Error, Mesh, Order, Preconditioner, Result, Settings, text};
use sysinfo::{MemoryRefreshKind, ProcessRefreshKind, ProcessesToUpdate, RefreshKind, System};

/// The sizes that determine a simulation's memory. For a box they are known before the mesh is built.
#[derive(Clone, Copy)]
pub(crate) struct Size {
    pub dim: usize,
    pub elements: f64,
    pub degree: usize,
    pub is_box: bool,
    pub load: Workload,
}

/// The fields that are solved for, and the solver that is used.
#[derive(Clone, Copy)]
pub(crate) struct Workload {
    solver: Preconditioner,
    /// The number of time levels that are stored.
    depth: usize,
    scalars: usize,
    magnetic: bool,
    /// The two fluids, if there is a phase field.
    fluids: Option<Fluids>,
    pub extras: Extras,
}

/// The options of a case that take further memory.
#[derive(Clone, Copy)]
pub(crate) struct Extras {
    /// Whether the velocity has a penalty term: grad-div, or a slip wall that may be curved.
    pub penalty: bool,
    /// The number of axes along which the bulk velocity is prescribed.
    pub bulk_velocity_axes: usize,
    /// The vector fields that an applied magnetic field, hydrostatic openings and sources that read the flow keep.
    pub vectors: usize,
    /// The number of viscosities and diffusivities that are fields.
    pub properties: usize,
    pub averages: bool,
}

impl Workload {
    /// The velocity alone, with a fixed step.
    pub const PLAIN: Self = Self {
        solver: Preconditioner::Auto,
        depth: 2,
        scalars: 0,
        magnetic: false,
        fluids: None,
        extras: Extras { penalty: false, bulk_velocity_axes: 0, vectors: 0, properties: 0, averages: false },
    };

    pub fn new(
        settings: &Settings,
        order: Order,
        scalars: usize,
        magnetic: bool,
        fluids: Option<Fluids>,
    ) -> Self {
        Self {
            solver: if settings.coarse == CoarseSolver::Auto {
                settings.preconditioner
            } else {
                Preconditioner::Schwarz
            },
            depth: settings.depth(order),
            scalars,
            magnetic,
            fluids,
            ..Self::PLAIN
        }
    }
}

impl Size {
    pub fn of(mesh: &Mesh, degree: usize, load: Workload) -> Self {
        let (dim, elements) = (mesh.dim(), mesh.element_count() as f64);
        Self { dim, elements, degree, is_box: mesh.axes().is_some(), load }
    }
}

/// An estimate of the peak bytes on all ranks together.
pub(crate) fn estimate(Size { dim, elements, degree, is_box, load }: Size, ranks: &Communicator) -> f64 {
    let Workload { solver, depth, scalars, magnetic, fluids, extras } = load;
    let cube = |side: usize| side.pow(dim as u32) as f64;
    let (d, nodes, points, pressures) = (dim as f64, cube(degree), cube(degree + 1), cube(degree - 1));
    // Each `of_` term counts the f64 values of one element. A level past the second adds a velocity, and its share of
    // the extrapolated pressure of third order.
    let mut of_vector =
        8.0 * d * nodes + 10.0 * pressures + (depth - 2) as f64 * (d * nodes + 1.5 * pressures);
    let mut of_scalar = (7 + depth) as f64 * nodes;
    let mut of_phase = (10 + depth) as f64 * nodes + pressures + 4.0 * points;
    let of_iterations = (4.0 * d + 2.0) * nodes + 3.0 * points + 17.0 * pressures;
    let is_iterative =
        !is_box || ranks.count() > 1 || matches!(solver, Preconditioner::Jacobi | Preconditioner::Schwarz);
    if is_iterative {
        of_vector += of_iterations;
        of_scalar += 6.0 * nodes;
        of_phase += 12.0 * nodes + 3.0 * points;
    }
    if fluids.is_some_and(|fluids| !fluids.are_equal()) {
        of_phase += 4.0 * nodes + points + 2.0 * pressures + if is_iterative { 0.0 } else { of_iterations };
        of_phase += if is_box { 0.0 } else { (d * d + 1.0) * points };
    }
    let mut values =
        6.0 * nodes + 0.5 * points + (1.0 + f64::from(magnetic)) * of_vector + scalars as f64 * of_scalar;
    values += fluids.map_or(0.0, |_| of_phase);
    if extras.penalty {
        values += if is_iterative { 4.0 * d } else { 8.0 * d + 2.0 } * nodes
            + if is_box { 0.0 } else { (d * d + 1.0) * points };
    }
    // Each has its values with a tangent, its metric terms, and the vectors of an iteration.
    values += extras.properties as f64
        * ((2.0 + 2.0 * d) * points + if is_box { (4.0 * d + 4.0) * nodes } else { (d * d + 1.0) * points });
    values += extras.bulk_velocity_axes as f64 * (3.0 * d * nodes + 3.0 * pressures);
    values += extras.vectors as f64 * d * nodes;
    if extras.averages {
        // The time averages, and the copy of them that a checkpoint makes.
        let components = d * (1.0 + f64::from(magnetic)) + (scalars + usize::from(fluids.is_some())) as f64;
        values += (3.0 * components + 6.0 * (d - 1.0)) * nodes + 3.0 * pressures;
    }
    if !is_box {
        values += (d * d + d + d * (d + 1.0) / 2.0) * points;
    }
    // Each rank also needs 50 MB for the program and its plots, and 500 bytes an element for its copy of the mesh.
    8.0 * values * elements + ranks.count() as f64 * (5e7 + 500.0 * elements)
}

/// The bytes that this machine has, and that the control group, `ulimit -v` and `ulimit -d` allow this process.
fn limits() -> [Option<u64>; 4] {
    let memory = RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram());
    let mut system = System::new_with_specifics(memory).ok();
    let own = sysinfo::get_current_pid().ok().zip(system.as_mut()).and_then(|(pid, system)| {
        let _ = system.refresh_processes_specifics(
            ProcessesToUpdate::Some(&[pid]),
            false,
            ProcessRefreshKind::nothing(),
        );
        system.process(pid)?.cgroup_limits()
    });
    let group = own.or_else(|| system.as_ref()?.cgroup_limits()).map(|limits| limits.total_memory);
    let [address_space, data] = process::memory_limits();
    [system.map(|system| system.total_memory()), group, address_space, data]
}

/// The bytes that this process may use.
pub(crate) fn available() -> f64 {
    limits()
        .into_iter()
        .flatten()
        .filter(|&limit| limit > 0)
        .min()
        .map_or(f64::INFINITY, |limit| limit as f64)
}

/// Refuses a size whose estimate exceeds the memory of this machine, or a limit on this process.
pub(crate) fn require(size: Size, ranks: &Communicator) -> Result<()> {
    let [machine, group, address_space, data] = limits();
    let each = estimate(size, ranks) / ranks.count() as f64;
    let here = each * ranks.on_this_machine() as f64;
    let limits = [
        (here, machine, "this machine has", "MPI on more machines"),
        (here, group, "its control group (a job's or a container's limit) allows", "a higher limit"),
        (each, address_space, "`ulimit -v` allows", "a higher limit"),
        (each, data, "`ulimit -d` allows", "a higher limit"),
    ];
    limits.into_iter().try_for_each(|(need, limit, source, remedy)| match limit.map(|limit| limit as f64) {
        Some(limit) if limit > 0.0 && need > limit => Err(Error::Input(format!(
            "the mesh is too large: it needs about {} of memory, and {source} {}; use fewer elements, a lower degree, or {remedy}",
            text::bytes(need),
            text::bytes(limit)
        ))),
        _ => Ok(()),
    })
}
