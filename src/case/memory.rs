//! How much memory a case needs, and whether this machine has it.

use crate::space::ranks;
use crate::{Error, Result, text};
use sysinfo::{MemoryRefreshKind, RefreshKind, System};

/// An estimate of the peak bytes on all ranks together. It needs only counts, so it comes before any mesh.
pub(crate) fn estimate(dim: usize, elements: f64, degree: usize, is_box: bool) -> f64 {
    let cube = |side: usize| side.pow(dim as u32) as f64;
    let (d, nodes, points, pressures) = (dim as f64, cube(degree), cube(degree + 1), cube(degree - 1));
    let mut numbers = (8.0 * d + 6.0) * nodes + 0.5 * points + 9.0 * pressures;
    if !is_box || ranks::count() > 1 {
        numbers += (4.0 * d + 2.0) * nodes + 3.0 * points + 17.0 * pressures;
    }
    if !is_box {
        numbers += d * d * pressures + (d + d * (d + 1.0) / 2.0) * points;
    }
    // The program and its plots, and each rank's description of the mesh.
    8.0 * numbers * elements + ranks::count() as f64 * (5e7 + 500.0 * elements)
}

/// Refuses a need, summed over all ranks, whose share on this machine is more than it has.
pub(crate) fn require(bytes: f64) -> Result<()> {
    let Ok(system) = System::new_with_specifics(
        RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram()),
    ) else {
        return Ok(());
    };
    let installed =
        system.total_memory().min(system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory))
            as f64;
    let here = bytes * ranks::on_this_machine() as f64 / ranks::count() as f64;
    if installed == 0.0 || here <= installed {
        return Ok(());
    }
    Err(Error::Input(format!(
        "the mesh is too large: it needs about {} of memory, and this machine has {}; use fewer elements, a lower degree, or MPI on more machines",
        text::bytes(here),
        text::bytes(installed)
    )))
}
