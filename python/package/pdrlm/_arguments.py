"""The checks of numbers and arrays on their way to the solver, and the form in which arrays come back."""

import math
import numbers
import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from .errors import InputError

Array = NDArray[np.float64]
PathLike = str | os.PathLike[str]

#: The command's limit on the number of threads, unless the process has more cores.
_MOST_THREADS = 256


def wrong_type(name: str, wanted: str, value: object) -> TypeError:
    return TypeError(f"{name} must be {wanted}, but it is of type {type(value).__name__}")


def real(name: str, value: object) -> float:
    """Return a finite number."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise wrong_type(name, "a number", value)
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{name} must be finite, but it is {value}")
    return number


def whole(name: str, value: object, most: int = 2**53) -> int:
    """Return a whole number from 1 up."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise wrong_type(name, "a whole number", value)
    if not 1 <= int(value) <= most:
        raise InputError(f"{name} must be from 1 to {most}, but it is {value}")
    return int(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise wrong_type(name, "True or False", value)
    return bool(value)


def string(name: str, value: object) -> str:
    """Return a value that must be a string."""
    if not isinstance(value, str):
        raise wrong_type(name, "a string", value)
    return value


def thread_count(threads: object) -> int:
    """Return the threads that were asked for, or else the cores that the process may use."""
    return _native.cores() if threads is None else whole("threads", threads, max(_MOST_THREADS, _native.cores()))


def numbers_of(name: str, values: ArrayLike, *, check: bool = True) -> Array:
    """Return a copy of real, finite values, in any shape.

    Without `check`, for a caller that copies and checks them anyway, an array of the right kind is returned as it is.
    """
    if not check and type(values) is np.ndarray and values.dtype == np.float64 and values.flags.aligned:
        return values
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name} has rows of unequal length") from error
    if array.dtype.kind not in "fiu":
        found = type(values).__name__ if array.ndim == 0 else array.dtype.name
        raise TypeError(f"{name} must hold real numbers, but it holds {found}")
    with np.errstate(over="ignore"):
        copy = np.array(array, dtype=np.float64, order="C")
    if not np.isfinite(copy).all():
        index = tuple(int(k) for k in np.argwhere(~np.isfinite(np.atleast_1d(copy)))[0])
        raise InputError(f"{name} holds {np.atleast_1d(copy)[index]} at the index {list(index)}")
    return copy


def rows(name: str, values: ArrayLike, columns: int, row: str = "node", *, check: bool = True) -> Array:
    """Return a table of this many columns. One column may come as a flat array."""
    array = numbers_of(name, values, check=check)
    if array.ndim == 1 and columns == 1:
        return array[:, np.newaxis]
    if array.ndim != 2 or array.shape[1] != columns:
        shape = f"({row}s,)" if columns == 1 else f"({row}s, {columns})"
        raise InputError(f"{name} has the shape {array.shape}, but needs {shape}")
    return array


def flat(array: Array) -> Array:
    """Return a single column as a flat array, and any other as it is."""
    return array[:, 0] if array.shape[1] == 1 else array


def finite(name: str, array: Array) -> Array:
    """Refuse a result that has overflowed."""
    if not np.isfinite(array).all():
        raise InputError(f"the arguments of `{name}` are so large that its result overflows")
    return array


def read_only(array: NDArray[Any]) -> Array:
    """Mark a copy of the solver's values read-only, since writing to it would not change the solver's own."""
    array.flags.writeable = False
    return array
