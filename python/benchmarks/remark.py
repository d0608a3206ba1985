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


def in_python(threads: int) -> tuple[float, float]:
    """Return the seconds of a step, and the last multiplier."""
    simulation = pdrlm.Case.example("cavity").simulation(Remark(), threads=threads)
    start = time.perf_counter()
    simulation.run(END)
    return (time.perf_counter() - start) / simulation.steps, simulation.multiplier


def in_rust(threads: int) -> tuple[float, float]:
    """Return the same of `benches/remark.rs`."""
    command = ["cargo", "bench", "--quiet", "--bench", "remark", "--", str(threads), str(END)]
    seconds, multiplier = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split()
    return float(seconds), float(multiplier)


def compare(threads: int) -> None:
    """Print the median of the ratios of alternating runs, and their range."""
    rounds = [(*in_rust(threads), *in_python(threads)) for _ in range(ROUNDS)]
    ratios = [python / rust for rust, _, python, _ in rounds]
    rust, in_rust_q, python, in_python_q = (statistics.median(column) for column in zip(*rounds, strict=True))
    print(
        f"{threads} threads: Rust {1e3 * rust:.3f} ms, Python {1e3 * python:.3f} ms, ratio "
        f"{statistics.median(ratios):.3f} ({min(ratios):.3f} to {max(ratios):.3f}), "
        f"Q differs by {abs(in_rust_q - in_python_q):.1e}"
    )


if __name__ == "__main__":
    compare(1)
    compare(2)
