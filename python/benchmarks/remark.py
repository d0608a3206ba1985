"""Time the remark's variant on the paper's cavity, in Python against Rust. Run it in a clone, with pdrlm installed."""

import statistics
import subprocess
import time

import pdrlm

STEPS, TURNS = 50, 200


class Remark(pdrlm.Scheme):
    """The variant in the paper's remark."""

    order = 1

    def equation(self, step: pdrlm.Step) -> pdrlm.Quadratic:
        """Put `(‖û‖² - ‖uⁿ‖²)/2τ` into the multiplier's equation."""
        new, old = step.predicted(), step.current()
        left = step.next_energy() - step.energy() + step.multiplier_growth()
        inertia = 0.5 * (step.inner(new, new) - step.inner(old, old))
        return left - inertia - step.convection_work() - step.pressure_work() - step.boundary_work()


def in_python(simulation: pdrlm.Simulation, one_by_one: bool) -> tuple[float, float]:
    """Take a turn. Return the seconds of a step, and the last multiplier."""
    start = time.perf_counter()
    if one_by_one:
        for _ in range(STEPS):
            simulation.step()
    else:
        simulation.run(simulation.time + STEPS * simulation.step_size)
    return (time.perf_counter() - start) / STEPS, simulation.multiplier


def in_rust(program: subprocess.Popen[bytes]) -> tuple[float, float]:
    """Return the same of `benches/remark.rs`."""
    assert program.stdin
    assert program.stdout
    program.stdin.write(b"\n")
    seconds, multiplier = program.stdout.readline().split()
    return float(seconds), float(multiplier)


def compare(threads: int) -> None:
    """Print the medians of the ratios of the turns, and their quartiles."""
    ran, stepped = (pdrlm.Case.example("cavity").simulation(Remark(), threads=threads) for _ in range(2))
    command = ["cargo", "bench", "--quiet", "--bench", "remark", "--", str(threads), str(STEPS)]
    with subprocess.Popen(command, bufsize=0, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as rust:
        turns = [(in_rust(rust), in_python(ran, False), in_python(stepped, True)) for _ in range(TURNS)]
    print(f"{threads} threads: Rust takes {1e3 * statistics.median(turn[0][0] for turn in turns):.3f} ms a step")
    for k, name in enumerate(["run()", "step()"], start=1):
        low, median, high = statistics.quantiles(turn[k][0] / turn[0][0] for turn in turns)
        gap = max(abs(turn[k][1] - turn[0][1]) for turn in turns)
        print(f"  {name}: {median:.3f} ({low:.3f} to {high:.3f}), and Q differs by {gap}")


if __name__ == "__main__":
    compare(1)
    compare(2)
