"""Where the compiled module sends the solver's messages."""

import sys
import warnings

from .errors import SolverWarning


def warn(text: str) -> None:
    """Warn at the line that called into this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, SolverWarning, stacklevel=level)


def note(text: str) -> None:
    print(text, file=sys.stderr)
