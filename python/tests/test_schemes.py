"""Schemes that are written in Python, and their arithmetic."""

import gc
import weakref
from typing import Any

import numpy as np
import pytest
from support import Second, scheme_of, small

import pdrlm
from pdrlm import Case, Q, Quadratic, Step


def first(step: Step) -> Quadratic:
    change = step.distance_squared(step.predicted(), step.current())
    return step.multiplier_growth() - 0.5 * change - step.convection_work()


def second(step: Step) -> Quadratic:
    theta, new, (a, b, c, _) = step.theta(), step.predicted(), step.derivative_weights()
    now, before = (
        step.energy() + theta * step.multiplier() ** 2,
        step.previous_energy() + theta * step.previous_multiplier() ** 2,
    )
    inertia = a * step.inner(new, new) + b * step.inner(step.current(), new) + c * step.inner(step.previous(), new)
    work = inertia + step.convection_work() + step.pressure_work() + step.boundary_work()
    return a * (step.next_energy() + theta * Q**2) + b * now + c * before - work


@pytest.mark.parametrize(
    ("name", "equation", "order", "case"),
    [
        ("p-drlm1", first, 1, lambda: small("pipe", mesh__degree=4, time__end=0.01, time__tolerance=1e-2)),
        ("p-drlm2", second, 2, lambda: small(time__step="auto", time__end=0.1)),
        ("p-drlm2g", Second().equation, 2, lambda: small("cylinder", time__end=1e-5)),
        ("p-drlm3g", Second().equation, 3, lambda: small("coupled", time__end=0.0625, time__step=1 / 128)),
        ("p-drlm2g", Second().equation, 2, lambda: Case.example("mixing", {"time.end": 0.0625})),
    ],
)
@pytest.mark.filterwarnings("ignore:the flow is not steady")
def test_each_built_in_scheme_can_be_written_in_python(name: str, equation: Any, order: int, case: Any) -> None:
    written = scheme_of(equation, order=order, takes_variable_steps=True, allows_one_solve=True)
    ours, theirs = case().simulation(written), case().simulation(name)
    ours.run(), theirs.run()
    assert (ours.steps, ours.multiplier) == (theirs.steps, theirs.multiplier)
    assert (ours.velocity == theirs.velocity).all()


def test_the_starting_equation_can_be_replaced() -> None:
    held = scheme_of(lambda _: Q - 1, order=2, starting_equation=staticmethod(lambda _: Q - 1), allows_one_solve=True)
    ours, theirs = small().simulation(held), small().simulation("classical2")
    ours.run(0.25), theirs.run(0.25)
    assert (ours.velocity == theirs.velocity).all()


def test_the_terms_agree_with_their_arrays() -> None:
    case, levels = Case.example("coupled"), []

    def equation(step: Step) -> Quadratic:
        operators, u, tau = step.operators(), step.current().at(1), step.tau()
        gradient, new = operators.gradient(step.pressure()), step.predicted()
        assert 2 * step.energy() == pytest.approx(operators.inner(u, u) + tau**2 * operators.inner(gradient, gradient))
        assert step.inner(new, u) == step.inner(new, step.current())
        assert step.distance_squared(u, new).at(3) == pytest.approx(weights @ ((new.at(3) - u) ** 2).sum(axis=1))
        assert [field.name() for field in step.other_fields()] == ["T", "C", "magnetic"]
        heat = step.field("T")
        assert step.inner(heat.predicted(), heat.current()).at(2) == pytest.approx(
            weights @ (heat.predicted().at(2) * heat.current().at(0))
        )
        assert heat.weight() > 0 == step.field("magnetic").origin()
        assert (step.oldest_multiplier(), step.oldest_energy()) == (step.previous_multiplier(), step.previous_energy())
        assert (step.oldest().at(0) == step.previous().at(0)).all()
        assert step.viscosity() == case.to_dict()["fluid"]["viscosity"]
        levels.append([heat.array(level, 1) for level in (heat.current(), heat.previous(), heat.oldest())])
        return first(step)

    simulation = case.simulation(scheme_of(equation))
    weights, start = simulation.weights(), simulation.field("T")
    simulation.step()
    after_one = simulation.field("T")
    simulation.step()
    assert (np.array(levels[1]) == [after_one, start, start]).all()


def test_a_step_is_of_no_use_once_it_is_over() -> None:
    kept = []

    def equation(step: Step) -> Quadratic:
        if kept:
            with pytest.raises(pdrlm.StateError, match="another step"):
                step.inner(kept[1], step.current())
        kept[:] = step, step.current(), step.operators(), step.current().at(1)
        return first(step)

    simulation = small().simulation(scheme_of(equation))
    simulation.step()
    before = simulation.velocity
    simulation.step()
    del simulation
    step, split, operators, array = kept
    for use in (step.tau, step.next_energy, lambda: split.at(1), lambda: operators.divergence(array)):
        with pytest.raises(pdrlm.StateError, match="this step is over"):
            use()
    assert (array == before).all()


def test_a_scheme_that_holds_its_simulation_is_freed() -> None:
    scheme = Second()
    scheme.simulation = small().simulation(scheme)
    scheme.simulation.step()
    alive = weakref.ref(scheme.simulation)
    del scheme
    gc.collect()
    assert alive() is None


@pytest.mark.parametrize(
    ("fault", "kind", "phrase"),
    [
        (lambda step: {}["key"], KeyError, "key"),
        (lambda step: step.next_energy() and 1 / 0, ZeroDivisionError, "division"),
        (lambda step: None, TypeError, "must be a pdrlm.Quadratic"),
        (lambda step: Q**2 + 1, pdrlm.NoRootError, "of Made has no positive root at step 2"),
        (lambda step: Q - np.nan, pdrlm.DivergedError, "not finite at step 2"),
        (lambda step: step.field("U"), pdrlm.InputError, "unknown field `U`"),
        (lambda step: step.inner(step.field("T").current(), step.current()), pdrlm.InputError, "a scalar field"),
        (lambda step: step.inner(np.ones((3, 2)), step.current()), pdrlm.InputError, "has the shape"),
        (lambda step: step.inner(step.current, step.current()), TypeError, "method"),
    ],
)
def test_a_faulty_equation_leaves_the_last_state(fault: Any, kind: type[Exception], phrase: str) -> None:
    case, equations = Case.example("coupled"), iter([first, fault, first])
    faulty, sound = case.simulation(scheme_of(lambda step: next(equations)(step))), case.simulation(scheme_of(first))
    with pytest.raises(kind, match=phrase):
        faulty.run()
    faulty.step(), sound.step(), sound.step()
    assert (faulty.velocity == sound.velocity).all()


def test_a_failed_solve_cannot_be_swallowed() -> None:
    def equation(step: Step) -> Quadratic:
        with pytest.raises(pdrlm.NotConvergedError):
            step.next_energy()
        return first(step)

    case = small(solver={"preconditioner": "jacobi", "max_iterations": 60})
    with pytest.raises(pdrlm.NotConvergedError, match=r"the pressure solve.*solver\.max_iterations"):
        case.simulation(scheme_of(equation)).step()


@pytest.mark.parametrize(
    ("scheme", "kind", "phrase"),
    [
        ("p-drlm4", pdrlm.InputError, "choose from p-drlm1"),
        (Second, TypeError, r"write Second\(\)"),
        (first, TypeError, "a name or a pdrlm.Scheme"),
        (scheme_of(first, order=4), pdrlm.InputError, "from 1 to 3"),
        (scheme_of(first, order=3), pdrlm.InputError, "takes_variable_steps"),
        (scheme_of(first, allows_one_solve=lambda _: False), TypeError, "True or False"),
        (type("Orderless", (pdrlm.Scheme,), {"equation": first})(), TypeError, "needs an attribute `order`"),
    ],
)
def test_a_bad_scheme_is_refused(scheme: Any, kind: type[Exception], phrase: str) -> None:
    with pytest.raises(kind, match=phrase):
        small().simulation(scheme)


def test_third_order_is_refused_for_unequal_fluids() -> None:
    with pytest.raises(pdrlm.InputError, match="third"):
        Case.example("mixing").simulation("p-drlm3g")


def test_quadratics_compute_as_their_values_do() -> None:
    for a, b, c, d, e, x, q in np.random.default_rng(2603).normal(size=(50, 7)):
        f, g = Quadratic(a, b, c), d * Q + e
        for formula in (
            lambda f, g, x=x: x * f - g / x + 2,
            lambda f, g, x=x: x - f + (-g) * x,
            lambda f, g: 1 + g**2 - g * (g + 1) + (+f) ** 1 - g**0,
        ):
            assert formula(f, g).at(q) == pytest.approx(formula(f.at(q), g.at(q)))
    for too_high in (lambda: Q * Q * Q, lambda: Q * Q**2, lambda: Q**3):
        with pytest.raises(ValueError, match=r"degree|power"):
            too_high()
    for wrong in (lambda: Q + "1", lambda: 1j * Q, lambda: 1 / Q, lambda: np.ones(2) * Q, lambda: Quadratic("1")):
        with pytest.raises(TypeError):
            wrong()
