"""Measure default runs on the meshes of `experiments/benchmarks`. It needs `gmsh` on the path, and a Unix.

It prints the pressure's iterations from zero, and what the automatic tolerance does to the energy and the forces. Given
another build of the command, it also times the two in turns.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

SOURCES = Path(__file__).parents[2] / "experiments" / "benchmarks"
ROUNDS = 3


class Mesh(NamedTuple):
    """A benchmark's dimension and wall, and the lines of Gmsh that make its first layer 100 times thinner."""

    dim: int
    wall: str
    thinner: str = ""


MESHES = {
    "plate": Mesh(2, "wall", "Transfinite Curve{2, 4} = 13 Using Progression 3.13;"),
    # Curved cells would be tangled in layers as thin as these.
    "airfoil": Mesh(2, "foil", "Transfinite Curve{7:11} = 8 Using Progression 5.9; Mesh.ElementOrder = 1;"),
    "layered-pipe": Mesh(3, "wall", "Transfinite Curve{9:12} = 6 Using Progression 6.7;"),
    "split-sphere": Mesh(3, "sphere"),
}


class Outcome(NamedTuple):
    """A run's summary, and the time and the peak memory of its whole process."""

    summary: dict[str, Any]
    seconds: float
    megabytes: float


def prepare(name: str, folder: Path, lines: str = "") -> None:
    """Put a benchmark's case and mesh into a folder, with further lines for Gmsh."""
    (folder / "case.toml").write_text((SOURCES / name / "case.toml").read_text())
    (folder / "mesh.geo").write_text((SOURCES / name / "mesh.geo").read_text() + lines + "\n")
    command = ["gmsh", f"-{MESHES[name].dim}", "mesh.geo", "-o", "mesh.msh"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


def run(program: str, folder: Path, *keys: str) -> Outcome:
    """Run the case in a folder, with these keys set."""
    command = [program, "run", str(folder / "case.toml"), "--out", str(folder / "out"), "--force"]
    command += [f"--set={key}" for key in keys]
    start = time.perf_counter()
    with (folder / "log").open("w") as log:
        child = subprocess.Popen(command, stdout=log, stderr=log)
        _, child.returncode, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - start
    if child.returncode != 0:
        raise SystemExit((folder / "log").read_text())
    return Outcome(json.loads((folder / "out" / "summary.json").read_text()), seconds, usage.ru_maxrss * 1.024e-3)


def iterations(program: str, folder: Path) -> float:
    """Count the pressure's iterations from zero to 1e-8, as the mean of six short steps."""
    keys = ("solver.tolerance=1e-8", "solver.projection=false", "time.step=1e-4", "time.end=6e-4")
    return float(run(program, folder, *keys).summary["iterations"]["pressure"])


def changes(program: str, folder: Path, wall: str) -> str:
    """Set what the automatic tolerance changes beside the error in time, for the final energy and force."""
    variants = [(), ("solver.tolerance=1e-10",), ("time.tolerance=3e-6", "solver.tolerance=1e-10")]
    summaries = [run(program, folder, f'output.forces=["{wall}"]', *keys).summary for keys in variants]
    energies = [[summary["kinetic_energy"]] for summary in summaries]
    forces = [summary["forces"][wall] for summary in summaries]
    parts = []
    for name, (auto, strict, finer) in (("energy", energies), ("force", forces)):
        change, error = (math.dist(strict, other) / math.hypot(*finer) for other in (auto, finer))
        parts.append(f"{name} by {change:.1e}, of an error of {error:.1e}")
    return "; ".join(parts)


def compare(program: str, other: str, folder: Path) -> str:
    """Time two builds in turns."""
    rounds = [(run(other, folder), run(program, folder)) for _ in range(ROUNDS)]
    ratios = [theirs.seconds / ours.seconds for theirs, ours in rounds]
    sides = [
        f"{statistics.median(own.seconds for own in side):.2f} s, {side[0].summary['steps']} steps, "
        f"{max(own.megabytes for own in side):.0f} MB"
        for side in zip(*rounds, strict=True)
    ]
    return f"{statistics.median(ratios):.1f} ({min(ratios):.1f} to {max(ratios):.1f}): {sides[1]} against {sides[0]}"


def main() -> None:
    """Print the figures of each benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pdrlm", default="pdrlm", help="the command to measure")
    parser.add_argument("--against", help="another build of the command")
    parser.add_argument("--only", choices=MESHES, nargs="+", default=list(MESHES))
    options = parser.parse_args()
    for name in options.only:
        with tempfile.TemporaryDirectory() as scratch:
            folder, mesh = Path(scratch), MESHES[name]
            if mesh.thinner:
                prepare(name, folder, mesh.thinner)
                print(f"{name}: {iterations(options.pdrlm, folder):.0f} iterations with thinner walls", flush=True)
            prepare(name, folder)
            print(f"{name}: {iterations(options.pdrlm, folder):.0f} iterations", flush=True)
            print(f"{name}: auto changes the {changes(options.pdrlm, folder, mesh.wall)}", flush=True)
            if options.against:
                print(f"{name}: the speed-up is {compare(options.pdrlm, options.against, folder)}", flush=True)


if __name__ == "__main__":
    main()
