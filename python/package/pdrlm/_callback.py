"""A user's callback, as the compiled module reads it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ._arguments import real, whole, wrong_type
from .errors import InputError

T = TypeVar("T")


@dataclass(frozen=True)
class Callback:
    #: Calls the user's callback, and returns whether to stop.
    function: Callable[[], bool]
    every: int
    interval: float | None


def scheduled(
    callback: Callable[[T], object] | None, argument: T, every: int | None, interval: float | None
) -> Callback | None:
    if every is not None and interval is not None:
        raise InputError("give either `every`, in steps, or `interval`, in time")
    if callback is None:
        if every is not None or interval is not None:
            raise InputError("`every` and `interval` say when to call a callback, but there is none")
        return None
    if not callable(callback):
        raise wrong_type("the callback", "a function of the simulation", callback)

    def function() -> bool:
        answer = callback(argument)
        return answer is True or answer is np.True_

    steps = 1 if every is None else whole("every", every)
    return Callback(function, steps, None if interval is None else real("interval", interval))
