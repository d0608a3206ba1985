"""Time the remark's variant on the paper's cavity, in Python against Rust. Run it in a clone, with pdrlm installed."""

import statistics
import subprocess
import time

import pdrlm

END, ROUNDS = 4.0, 15


class Remark(pdrlm.Scheme):
    """The variant in the paper's remark."""

    order = 1

    def equation(self, step: pdrlm.Step) -> pdrlm.Quadratic:
        """Put `(‖û‖² - ‖uⁿ‖²)/2τ` into the multiplier's equation."""
        new, old = step.predicted(), step.current()
        left = step.next_energy() - step.energy() + step.multiplier_growth()
        inertia = 0.5 * (step.inner(new, new) - step.inner(old, old))
        return left - inertia - step.convection_work() - step.pressure_work() - step.boundary_work()


def in_python(threads: int, one_by_one: bool) -> tuple[float, float]:
    """Return the seconds of a step, and the last multiplier."""
    simulation = pdrlm.Case.example("cavity").simulation(Remark(), threads=threads)
    start = time.perf_counter()
    for _ in range(round(END / simulation.step_size) if one_by_one else 0):
        simulation.step()
    simulation.run(END)
    return (time.perf_counter() - start) / simulation.steps, simulation.multiplier


def in_rust(threads: int) -> tuple[float, float]:
    """Return the same of `benches/remark.rs`."""
    command = ["cargo", "bench", "--quiet", "--bench", "remark", "--", str(threads), str(END)]
    seconds, multiplier = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split()
    return float(seconds), float(multiplier)


def compare(threads: int) -> None:
    """Print the medians of the ratios of alternating runs, and their ranges."""
    rounds = [(in_rust(threads), in_python(threads, False), in_python(threads, True)) for _ in range(ROUNDS)]
    print(f"{threads} threads: Rust takes {1e3 * statistics.median(own[0][0] for own in rounds):.3f} ms a step")
    for k, name in enumerate(["run()", "step()"], start=1):
        ratios = [own[k][0] / own[0][0] for own in rounds]
        gap = max(abs(own[k][1] - own[0][1]) for own in rounds)
        print(f"  {name}: {statistics.median(ratios):.3f} ({min(ratios):.3f} to {max(ratios):.3f}), Q differs by {gap}")


if __name__ == "__main__":
    compare(1)
    compare(2)
