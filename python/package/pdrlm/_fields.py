"""Initial fields, from arrays or from functions of the position."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Array, numbers_of, rows, wrong_type
from .errors import InputError

Values = ArrayLike | Callable[..., Any]


def _evaluate(name: str, function: Callable[..., Any], nodes: Array, components: int) -> Array:
    """Call a function with one array for each axis. It returns each component as such an array, or as a number."""
    label, result = f"the function for `{name}`", function(*nodes.T.copy())
    if isinstance(result, np.ndarray) and result.shape == (len(nodes), components):
        return numbers_of(f"the result of {label}", result)
    is_sequence = isinstance(result, list | tuple) or (isinstance(result, np.ndarray) and result.ndim > 0)
    parts = list(result) if components > 1 and is_sequence else [result]
    if len(parts) != components:
        raise InputError(f"{label} must return {components} components, but it returns {len(parts)}")
    values = np.empty((len(nodes), components))
    for column, part in zip(values.T, parts, strict=True):
        array = numbers_of(f"the result of {label}", part)
        if array.shape not in ((), column.shape):
            raise InputError(
                f"{label} returns the shape {array.shape}, but needs that of its arguments, {column.shape}"
            )
        column[:] = array
    return values


def array_for(simulation: _native.Simulation, dim: int, name: str, values: Values) -> Array:
    """Return a field's values with a row for each node, and a column for each component."""
    nodes, components = simulation.nodes(name), dim if name in ("velocity", "magnetic") else 1
    if callable(values):
        return _evaluate(name, values, nodes, components)
    return rows(f"the array for `{name}`", values, components)


def listed(initial: Mapping[str, Values] | None) -> list[tuple[str, Values]]:
    if initial is not None and not isinstance(initial, Mapping):
        raise wrong_type("initial", 'a dictionary such as {"velocity": values}', initial)
    return list((initial or {}).items())
