"""Every public name, method, keyword argument and attribute of the module at commit 6e0df1c.

These tests pass against that release, and must pass against every later one. So nothing in them is ever changed, and
they share no code with the other tests.
"""

import copy
import math
import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import pdrlm
from pdrlm import Case, ConvergenceTable, Operators, Q, Quadratic, Results, Scheme, Simulation, Split, Step, StepField

# A later release may warn of more.
pytestmark = pytest.mark.filterwarnings("ignore::pdrlm.SolverWarning")

#: Each exception and warning, with the classes that catch it.
BASES: dict[str, tuple[type, ...]] = {
    "Error": (Exception,),
    "InputError": (pdrlm.Error, ValueError),
    "ComputationError": (pdrlm.Error, RuntimeError),
    "NotConvergedError": (pdrlm.ComputationError,),
    "NoRootError": (pdrlm.ComputationError,),
    "CollapsedError": (pdrlm.ComputationError,),
    "DivergedError": (pdrlm.ComputationError,),
    "StalledError": (pdrlm.ComputationError,),
    "OutputError": (pdrlm.Error, OSError),
    "StateError": (pdrlm.Error, RuntimeError),
    "SolverWarning": (UserWarning,),
}

#: Plane Poiseuille flow, u = y(1 - y), which the elements hold exactly.
POISEUILLE: dict[str, Any] = {
    "mesh": {"degree": 4, "min": [0, 0], "max": [2, 1], "elements": [2, 2], "periodic": ["x"]},
    "fluid": {"viscosity": 0.5, "force": [1, 0]},
    "time": {"step": 0.125, "end": 1, "theta": 3},
    "boundary": {"default": {"type": "wall"}},
}


def parabola(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return y * (1 - y), 0 * x


def coupled(overrides: dict[str, Any] | None = None) -> Case:
    """Take the manufactured flow with two scalars and a magnetic field."""
    return Case.example("coupled", {"mesh.degree": 8, "time.end": 0.25} | (overrides or {}))


class Bdf2(Scheme):
    """The equation of p-drlm2, with only what a scheme must have."""

    order = 2

    def equation(self, step: Step) -> Quadratic:
        """Apply BDF2 to the modified energy."""
        (a, b, c, _), u = step.derivative_weights(), step.predicted()
        growth = a * step.next_energy() + b * step.energy() + c * step.previous_energy()
        growth += step.theta() * (a * Q**2 + b * step.multiplier() ** 2 + c * step.previous_multiplier() ** 2)
        inertia = a * step.inner(a=u, b=u) + b * step.inner(step.current(), u) + c * step.inner(step.previous(), u)
        return growth - inertia - step.convection_work() - step.pressure_work() - step.boundary_work()


class Recording(Scheme):
    """The equation of p-drlm3g, with every optional attribute. It records its last step."""

    name = "recording"
    order = 3
    takes_variable_steps = True
    allows_one_solve = True

    def equation(self, step: Step) -> Quadratic:
        """Record the step, and balance the multiplier's growth against the work of the convection."""
        self.step, self.fields = step, [step.field(name="velocity"), *step.other_fields()]
        self.levels = {
            field.name(): [field.array(term=term, multiplier=1) for term in self.terms_of(field)]
            for field in self.fields
        }
        self.velocities = [term.at(multiplier=1) for term in self.terms_of(step)]
        self.numbers = [step.tau(), step.viscosity(), step.oldest_multiplier(), step.oldest_energy()]
        self.change = step.distance_squared(a=step.current(), b=step.previous()).at(1)
        self.pressure, self.square = step.pressure(), step.operators().inner(*[self.velocities[1]] * 2)
        return step.multiplier_growth() - step.convection_work()

    def starting_equation(self, step: Step) -> Quadratic:
        """Take the default."""
        return super().starting_equation(step=step)

    @staticmethod
    def terms_of(owner: Step | StepField) -> list[Split]:
        """Return the prediction and the three levels."""
        terms = [owner.predicted(), owner.current(), owner.previous(), owner.oldest()]
        assert all(isinstance(term, Split) for term in terms)
        return terms


def test_the_names_and_the_bases_of_the_exceptions() -> None:
    classes = [Case, ConvergenceTable, Operators, Quadratic, Results, Scheme, Simulation, Split, Step, StepField]
    assert {"Q", *BASES, *(kind.__name__ for kind in classes)} <= set(pdrlm.__all__)
    assert all(issubclass(getattr(pdrlm, name), base) for name, bases in BASES.items() for base in bases)
    assert pdrlm.NoRootError(message="lost", coefficients=(1, 2, 3)).equation == Quadratic(1, 2, 3)
    assert (Scheme.name, Scheme.takes_variable_steps, Scheme.allows_one_solve) == ("", False, False)


def test_the_command_has_the_version_of_the_module() -> None:
    for command in ([sys.executable, "-m", "pdrlm"], [str(Path(sys.executable).with_name("pdrlm"))]):
        printed = subprocess.run([*command, "--version"], capture_output=True, text=True, check=True).stdout
        assert pdrlm.__version__ in printed


def test_the_arithmetic_of_quadratics() -> None:
    p = Quadratic(a=2, b=-3, c=1)
    assert (p.a, p.b, p.c, p.at(q=3)) == (2, -3, 1, 10)
    assert p == (2 * Q - 1) * (Q - 1) == +(1 + Q**2 * 2 - 3 * Q) == -(2 - (p * 2 + 2)) / 2
    assert {p, p + Quadratic(), copy.copy(p)} == {p}
    assert repr(p) == "Quadratic(a=2.0, b=-3.0, c=1.0)"


def test_a_case_comes_from_keys_a_file_or_an_example() -> None:
    case = Case(keys=POISEUILLE, overrides={"time.end": 2}, name="channel")
    assert (case.dim, case.end) == (2, 2)
    assert "channel" in repr(case)
    Path("case.toml").write_text(case.to_toml())
    assert Case.read(path="case.toml", overrides={"time": {"end": 3}}).end == 3
    assert Case(case.to_dict()).to_dict() == pickle.loads(pickle.dumps(case)).to_dict() == case.to_dict()
    assert Case.example(name="beltrami", overrides=None).dim == 3
    assert "Hysing" in Case.examples()["bubble"]


def test_a_simulation_measures_poiseuille_flow() -> None:
    simulation = Case(POISEUILLE).simulation(scheme="classical2", initial={"velocity": parabola}, threads=1)
    simulation.step()
    simulation.step(length=0.25)
    assert (simulation.time, simulation.step_size, simulation.theta, simulation.multiplier) == (0.375, 0.25, 3, 1)
    assert (simulation.steps, simulation.rejected_steps) == (2, 0)
    assert simulation.kinetic_energy == simulation.summary()["kinetic_energy"] == pytest.approx(1 / 30)
    assert simulation.modified_energy == pytest.approx(3 + 1 / 30)
    assert simulation.rate_of_change < 1e-9
    assert "after 2 steps" in repr(simulation)
    with pytest.raises(TypeError):
        pickle.dumps(simulation)
    assert simulation.force(boundary="ymin") == pytest.approx([1, 0], abs=1e-9)
    assert simulation.torque(boundary="ymin", about=[1, 2]) == pytest.approx([0, 0, 2], abs=1e-9)

    assert simulation.field_names == ["velocity", "pressure"]
    assert simulation.velocity == pytest.approx(np.column_stack(parabola(*simulation.points.T)), abs=1e-9)
    assert np.array_equal(simulation.field(name="pressure"), simulation.pressure)
    assert np.array_equal(simulation.nodes(), simulation.points)
    assert simulation.nodes(name="pressure").shape == (36, 2)
    assert [simulation.weights().sum(), simulation.weights(name="pressure").sum()] == pytest.approx([2, 2])
    samples = simulation.sample(points=[[1, 0.3], [1, 5]], outside="nan")["velocity"]
    assert samples[:, 0] == pytest.approx([0.21, math.nan], nan_ok=True)
    with pytest.raises(pdrlm.InputError):
        simulation.sample([[1, 5]], outside="raise")

    simulation.set_field(name="velocity", values=2 * simulation.velocity)
    assert simulation.kinetic_energy == pytest.approx(4 / 30)


def test_the_operators_differentiate_polynomials() -> None:
    simulation = Case(POISEUILLE).simulation()
    operators, y, height = simulation.operators, simulation.points[:, 1], simulation.nodes("pressure")[:, 1]
    assert isinstance(operators, Operators)
    u = np.column_stack([y * (1 - y), y * (1 - y)])
    assert operators.inner(u=u, v=u) == pytest.approx(4 / 30)
    assert operators.pressure_inner(p=height, q=height) == pytest.approx(2 / 3)
    assert operators.inner(operators.negative_laplacian(u=u), u) == pytest.approx(4 / 3)
    assert operators.divergence(u=u) == pytest.approx(1 - 2 * height)
    assert operators.gradient(p=height) == pytest.approx(operators.constrained(u=[[0, 1]] * len(y)))
    # ∫ y v ∂v/∂y = -∫ v²/2, with v = y(1 - y).
    assert operators.inner(operators.convection(w=u), np.column_stack([y, 0 * y])) == pytest.approx(-1 / 30)


def test_automatic_steps_give_the_results_of_the_release() -> None:
    case = Case.example("orszag-tang", {"mesh.degree": 8, "mesh.elements": [4, 4], "time.end": 0.2})
    simulation, times, steps = case.simulation(), [], []
    assert simulation.run(until=0.1, callback=lambda now: times.append(now.time), interval=0.05) == "finished"
    assert simulation.run(callback=lambda now: steps.append(now.steps), every=10) == "finished"
    assert times == [0.05, 0.1]
    assert {step % 10 for step in steps} == {0}
    # The controller may choose other steps than the release's, so the energies agree to their error in time.
    found = [simulation.kinetic_energy, simulation.summary()["magnetic"]["energy"]]
    assert found == pytest.approx([19.612761188231822, 19.5881444216554], rel=1e-5)
    assert simulation.steps == pytest.approx(179, rel=0.3)


def test_a_run_ends_as_steady_or_as_interrupted() -> None:
    simulation = Case(POISEUILLE, {"time.steady": 1e-6, "time.end": 50}).simulation()
    assert simulation.run(None, lambda now: now.steps == 3) == "interrupted"
    assert simulation.run() == "steady"
    assert simulation.kinetic_energy == pytest.approx(1 / 30, rel=1e-5)


def test_a_checkpoint_continues_to_the_bit_or_on_another_mesh() -> None:
    case = coupled({"time.step": "auto"})
    unbroken = case.simulation()
    unbroken.run(0.125)
    unbroken.save(path="state.bin")
    restarted = case.simulation(restart="state.bin", interpolate=False)
    with pytest.warns(pdrlm.SolverWarning):
        moved = coupled({"time.step": "auto", "mesh.elements": [3, 3]}).simulation(
            restart="state.bin", interpolate=True
        )
    assert [simulation.run() for simulation in (unbroken, restarted, moved)] == ["finished"] * 3
    assert all(np.array_equal(restarted.field(name), unbroken.field(name)) for name in unbroken.field_names)
    assert moved.kinetic_energy == pytest.approx(unbroken.kinetic_energy, rel=1e-4)


def test_a_run_writes_its_folder_and_continues_it() -> None:
    case, steps, times = Case(POISEUILLE), [], []
    case.run("out")
    first = case.run(
        out="out",
        callback=lambda now: steps.append(now.steps),
        every=4,
        scheme="p-drlm1",
        initial={"velocity": parabola},
        force=True,
        threads=1,
    )
    assert isinstance(first, Results)
    assert isinstance(first.simulation, Simulation)
    assert (first.folder.resolve(), first.summary["status"], steps) == (Path("out").resolve(), "finished", [4, 8])
    assert first.history["kinetic_energy"] == pytest.approx(1 / 30)
    later = Case(POISEUILLE, {"time.end": 2, "time.scheme": "p-drlm1"}).run(
        None, lambda now: times.append(now.time), interval=0.5, restart="out/checkpoint.bin", interpolate=False
    )
    assert (times, later.simulation.steps, later.history["time"][0]) == ([1.5, 2], 16, 0)


def test_convergence_tables() -> None:
    case = coupled({"time.end": 0.5})
    table = case.converge(scheme="p-drlm2g", steps=[1 / 64, 1 / 128], threads=1)
    assert isinstance(table, ConvergenceTable)
    assert (table.scheme, table.axis, len(table)) == ("p-drlm2g", "step", 2)
    assert table.caption in repr(table)
    assert table._repr_html_().startswith("<table>")
    assert "T_l2" in table
    assert [table[f"{name}_l2_rate"][1] for name in ("velocity", "T", "magnetic")] == pytest.approx([2] * 3, abs=0.2)
    assert list(table) == table.keys() == list(dict(table))
    assert np.array_equal(np.asarray(table, dtype=float), table.to_numpy(), equal_nan=True)
    for name, start in [("a.csv", table.keys()[0].encode()), ("a.png", b"\x89PNG"), ("a.svg", b"<")]:
        table.save(path=name)
        assert Path(name).read_bytes().startswith(start)
    with pytest.raises(pdrlm.OutputError):
        table.save("missing/a.csv")

    assert case.converge(tolerances=[1e-4, 1e-5])["velocity_l2_rate"][1] == pytest.approx(1, abs=0.2)
    assert list(Case.example("through").converge(degrees=[5, 6])["degree"]) == [5, 6]


def test_a_scheme_in_python_repeats_the_built_in_one() -> None:
    case = Case.example("through", {"mesh.degree": 6, "time.end": 0.25})
    own, built_in = case.simulation(Bdf2()), case.simulation("p-drlm2")
    assert own.run() == built_in.run() == "finished"
    assert own.multiplier == pytest.approx(built_in.multiplier, rel=1e-9)
    assert own.velocity == pytest.approx(built_in.velocity, abs=1e-9)


def test_a_scheme_sees_the_last_three_levels_of_every_field() -> None:
    scheme, history, multipliers = Recording(), [], []
    simulation = coupled().simulation(scheme)
    for length in (0.01, 0.012, 0.009, 0.011, 0.01, 0.008):
        history.insert(0, {name: simulation.field(name) for name in simulation.field_names})
        multipliers.insert(0, simulation.multiplier)
        simulation.step(length)

    assert list(scheme.levels) == ["velocity", "T", "C", "magnetic"]
    for name, (predicted, *levels) in scheme.levels.items():
        assert predicted == pytest.approx(simulation.field(name), abs=1e-3)
        assert np.array(levels) == pytest.approx(np.array([fields[name] for fields in history[:3]]), abs=1e-13)
    assert np.array_equal(scheme.velocities, scheme.levels["velocity"])
    velocity, scalar = scheme.fields[:2]
    assert (velocity.origin(), velocity.weight(), isinstance(scalar, StepField)) == (0, 1, True)
    assert scalar.weight() > 0
    assert "current level of T" in repr(scalar.current())

    inner, (now, before, oldest) = simulation.operators.inner, scheme.velocities[1:]
    assert scheme.numbers[:3] == [0.008, 0.1, multipliers[2]]
    assert scheme.numbers[3] == pytest.approx(inner(oldest, oldest) / 2, rel=1e-3)
    assert [scheme.square, scheme.change] == pytest.approx([inner(now, now), inner(now - before, now - before)])
    assert scheme.pressure == pytest.approx(history[0]["pressure"], abs=1e-13)
    with pytest.raises(pdrlm.StateError):
        scheme.step.tau()


def test_an_equation_without_a_root_raises_with_its_coefficients() -> None:
    class Rootless(Scheme):
        order = 1

        def equation(self, step: Step) -> Quadratic:
            return Q**2 + 1

    with pytest.raises(pdrlm.NoRootError, match="Rootless") as caught:
        Case(POISEUILLE).simulation(Rootless()).step()
    assert caught.value.equation == Quadratic(1, 0, 1)
