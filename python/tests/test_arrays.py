"""Fields, nodes and weights as arrays, sampling, and initial fields."""

import gc
from typing import Any

import numpy as np
import pytest
from support import small

import pdrlm
from pdrlm import Case


@pytest.mark.parametrize(
    ("name", "dim", "others"),
    [("cylinder", 2, []), ("pipe", 3, []), ("coupled", 2, ["T", "C", "magnetic"]), ("mixing", 2, ["phase"])],
)
@pytest.mark.filterwarnings("ignore:.*does not resolve the interface")
def test_every_field_has_nodes_and_weights_and_samples_to_itself(name: str, dim: int, others: list[str]) -> None:
    simulation = small(name).simulation()
    simulation.step()
    assert simulation.field_names == ["velocity", "pressure", *others]
    for field in simulation.field_names:
        values, nodes, weights = simulation.field(field), simulation.nodes(field), simulation.weights(field)
        assert values.shape == ((len(nodes), dim) if field in ("velocity", "magnetic") else weights.shape)
        assert weights.sum() == pytest.approx(simulation.weights().sum(), rel=1e-6)
        np.testing.assert_allclose(simulation.sample(nodes[::37])[field], values[::37], atol=1e-7 * abs(values).max())
    if name != "mixing":
        energy = 0.5 * simulation.weights() @ (simulation.velocity**2).sum(axis=1)
        assert energy == pytest.approx(simulation.kinetic_energy, rel=1e-12)


def test_polynomials_are_sampled_exactly_in_any_shape_and_number() -> None:
    simulation = small().simulation(initial={"velocity": lambda x, y: (x**5 * y, 2)})
    grid = np.random.default_rng(2603).random((3, 7000, 2))
    found = simulation.sample(grid)
    np.testing.assert_allclose(found["velocity"][..., 0], grid[..., 0] ** 5 * grid[..., 1], atol=1e-13)
    assert (found["velocity"].shape, found["pressure"].shape) == ((3, 7000, 2), (3, 7000))
    assert simulation.sample([0.5, 1])["velocity"] == pytest.approx([1 / 32, 2])
    assert simulation.sample(np.empty((0, 2)))["velocity"].shape == (0, 2)


def test_a_point_outside_is_refused_or_masked() -> None:
    simulation, points = small("cylinder").simulation(), [[0.2, 0.2], [1, 0.2], [1e300, -1e300]]
    with pytest.raises(pdrlm.InputError, match=r"\(0.2, 0.2\) lies outside"):
        simulation.sample(points)
    assert np.isnan(simulation.sample(points, outside="nan")["pressure"]).tolist() == [True, False, True]


def test_an_array_is_a_locked_copy_that_outlives_its_simulation() -> None:
    simulation = small(mesh__elements=[32, 32]).simulation()
    arrays = [simulation.velocity, simulation.pressure, simulation.points, simulation.weights()]
    copies = [array.copy() for array in arrays]
    with pytest.raises(ValueError, match="read-only"):
        simulation.velocity[0] = 0
    with pytest.raises(AttributeError):
        simulation.velocity = copies[0]
    simulation.step()
    del simulation
    gc.collect()
    small(mesh__elements=[32, 32]).simulation().step()
    assert all((array == copy).all() for array, copy in zip(arrays, copies, strict=True))


@pytest.mark.parametrize(
    "form",
    [
        lambda u: np.asfortranarray(u),
        lambda u: u[::-1].copy()[::-1],
        lambda u: u.astype(">f8"),
        lambda u: u.tolist(),
        lambda u: lambda x, y: u,
        lambda u: lambda x, y: u.T,
        lambda u: lambda x, y: [u[:, 0], u[:, 1]],
    ],
)
def test_a_field_may_come_in_any_layout(form: Any) -> None:
    simulation = small().simulation()
    values = np.random.default_rng(2603).random(simulation.points.shape)
    simulation.set_field("velocity", form(values))
    assert (simulation.velocity == values).all()


def room(**tables: Any) -> Case:
    """Return a room of air, in SI units."""
    keys = {
        "mesh": {"degree": 6, "min": [0, 0], "max": [4, 3], "elements": [4, 3]},
        "fluid": {"viscosity": 1e-2, "force": [0, "9.81*(T - 293)/293"]},
        "scalar": {"T": {"diffusivity": 1e-2}},
        "boundary": {"default": {"type": "wall"}},
        "time": {"end": 1, "step": 0.05},
    }
    return Case(keys, tables)


def test_a_function_starts_the_flow_that_its_formula_does() -> None:
    by_formula = room(scalar={"T": {"initial": "293 + 2*y + exp(-(x - 2)^2)"}}).simulation()
    by_function = room().simulation(initial={"T": lambda x, y: 293 + 2 * y + np.exp(-((x - 2) ** 2))})
    assert by_function.theta == by_formula.theta > 100
    np.testing.assert_allclose(by_function.pressure, by_formula.pressure, atol=1e-12)
    by_formula.run(), by_function.run()
    np.testing.assert_allclose(by_function.velocity, by_formula.velocity, atol=1e-9)


def test_a_start_from_arrays_restarts_to_the_bit() -> None:
    initial = {"T": lambda x, y: 293 + x, "velocity": lambda x, y: (0.1 * np.sin(np.pi * x / 4) * y * (3 - y), 0)}
    whole = room().simulation(initial=initial)
    whole.run(0.5)
    whole.save("half.bin")
    rest = room().simulation(restart="half.bin")
    whole.run(), rest.run()
    assert (rest.theta, rest.multiplier) == (whole.theta, whole.multiplier)
    assert (rest.field("T") == whole.field("T")).all()


def test_a_given_theta_stays() -> None:
    assert small(time__theta=3).simulation(initial={"velocity": lambda x, y: (100 * y, 0)}).theta == 3


@pytest.mark.parametrize(
    ("spoil", "kind", "phrase"),
    [
        (lambda u: u[1:], pdrlm.InputError, r"has the shape \(624, 2\), but needs \(625, 2\)"),
        (lambda u: u.T, pdrlm.InputError, r"needs \(nodes, 2\)"),
        (lambda u: u.ravel(), pdrlm.InputError, r"needs \(nodes, 2\)"),
        (lambda u: 1.0, pdrlm.InputError, r"has the shape \(\)"),
        (lambda u: [[1, 2], [3]], pdrlm.InputError, "unequal length"),
        (lambda u: np.where(u == u[4, 1], np.nan, u), pdrlm.InputError, "holds nan at the index"),
        (lambda u: u + np.inf, pdrlm.InputError, "holds inf"),
        (lambda u: 1e200 * u, pdrlm.InputError, "overflows"),
        (lambda u: np.ma.masked_greater(u, 1), pdrlm.InputError, "masked"),
        (lambda u: u + 0j, TypeError, "complex128"),
        (lambda u: u.astype(str), TypeError, "real numbers"),
        (lambda u: u > 0, TypeError, "bool"),
        (lambda u: None, TypeError, "NoneType"),
        (lambda u: lambda x, y: x, pdrlm.InputError, "must return 2 components"),
        (lambda u: lambda x, y: (x, y, x), pdrlm.InputError, "but it returns 3"),
        (lambda u: lambda x, y: (x, y[:1]), pdrlm.InputError, r"returns the shape \(1,\)"),
        (lambda u: lambda x, y: (x, np.nan), pdrlm.InputError, "holds nan"),
        (lambda u: lambda x, y: 1 / 0, ZeroDivisionError, "division"),
    ],
)
def test_a_bad_field_is_refused_and_changes_nothing(spoil: Any, kind: type[Exception], phrase: str) -> None:
    simulation = small().simulation()
    simulation.step()
    before = simulation.velocity, simulation.multiplier
    with pytest.raises(kind, match=phrase):
        simulation.set_field("velocity", spoil(before[0]))
    assert (simulation.velocity == before[0]).all()
    assert simulation.multiplier == before[1]


@pytest.mark.parametrize("points", [[[0.5, 0.5, 0.5]], [0.5, 0.5, 0.5, 0.5], 0.5, [[np.nan, 0]], [[]]])
def test_bad_points_are_refused(points: Any) -> None:
    with pytest.raises(pdrlm.InputError, match="the array of points"):
        small().simulation().sample(points)


@pytest.mark.parametrize("name", ["cylinder", "pipe"])
def test_the_gradient_is_the_negative_adjoint_of_the_divergence(name: str) -> None:
    simulation, rng = small(name).simulation(), np.random.default_rng(2603)
    operators, p = simulation.operators, rng.normal(size=simulation.pressure.shape)
    u = operators.constrained(rng.normal(size=simulation.points.shape))
    assert operators.inner(operators.gradient(p), u) == pytest.approx(
        -operators.pressure_inner(p, operators.divergence(u)), rel=1e-10
    )
    with pytest.raises(pdrlm.InputError, match="has the shape"):
        operators.gradient(u[:, 0])


def test_the_other_operators_are_exact_on_a_polynomial() -> None:
    simulation = small().simulation()
    operators, (x, y) = simulation.operators, simulation.points.T
    u = np.column_stack([x * x, -2 * x * y])
    assert operators.inner(operators.negative_laplacian(u), u) == pytest.approx(4)
    np.testing.assert_allclose(operators.convection(u), np.column_stack([2 * x**3, 2 * x * x * y]), atol=1e-11)


def test_formulas_of_the_flow_are_evaluated_and_integrated() -> None:
    simulation = Case.example("power-law", {"constants.n": 1, "initial.velocity": ["(1 - y^2)/2", 0]}).simulation()
    y = simulation.points[:, 1]
    np.testing.assert_allclose(simulation.evaluate("ddx(v) - ddy(u)"), simulation.field("vorticity"), atol=1e-12)
    np.testing.assert_allclose(simulation.evaluate("n*shear_rate + p"), abs(y), atol=1e-12)
    assert simulation.integral("u") == pytest.approx(2 / 3, rel=1e-12)
    assert simulation.integral("nu*ddy(u)*ny", over="ymax") == pytest.approx(-1, rel=1e-12)
    np.testing.assert_allclose(simulation.wall("ymin")["shear_stress_x"], 1, rtol=1e-12)
    for formula, phrase in [("shear_rat", "did you mean `shear_rate`"), ("nx", "boundary"), ("1/v", "not finite at")]:
        with pytest.raises(pdrlm.InputError, match=phrase):
            simulation.evaluate(formula)
    wrong: Any = 1
    with pytest.raises(TypeError, match="formula must be a string"):
        simulation.evaluate(wrong)


@pytest.mark.parametrize("first", [0.5, 1])
def test_a_viscosity_that_is_a_field_follows_a_constant(first: float) -> None:
    simulation = Case.example("power-law", {"constants.n": first}).simulation()
    simulation.run(1)
    y = simulation.points[:, 1]
    for n in (1.5, 0.75):
        simulation.set_constant("n", n)
        simulation.run(simulation.time + 25)
        np.testing.assert_allclose(simulation.velocity[:, 0], n / (n + 1) * (1 - abs(y) ** (1 + 1 / n)), atol=1e-4)


def test_a_constant_of_a_force_that_reads_the_flow_can_be_set_and_one_of_a_uniform_viscosity_cannot() -> None:
    with pytest.raises(pdrlm.InputError, match="viscosity"):
        Case.example("power-law", {"fluid.viscosity": "n"}).simulation().set_constant("n", 1)
    simulation = Case.example("ekman", {"initial.velocity": [0, 1, 0]}).simulation()
    simulation.set_constant("f", 3)
    simulation.step()
    np.testing.assert_allclose(simulation.force_at(0)[:, 0], 3 * simulation.velocity[:, 1], atol=1e-12)
