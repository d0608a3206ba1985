"""A spectral-element solver for incompressible flow, built on the energy-stable P-DRLM schemes.

A `Case` describes a flow. It gives a `Simulation` to step, the `Results` of the `pdrlm run` command, or a
`ConvergenceTable`. Each of them takes a `Scheme` that is written in Python.

>>> simulation = Case.example("forced", {"mesh.degree": 8}).simulation()
>>> simulation.run(until=0.5)
'finished'
>>> simulation.sample([[0.5, 0.5]])["velocity"].shape
(1, 2)
"""

from . import _native
from .case import Case
from .errors import (
    CollapsedError,
    ComputationError,
    DivergedError,
    Error,
    InputError,
    NoRootError,
    NotConvergedError,
    OutputError,
    SolverWarning,
    StalledError,
    StateError,
)
from .operators import Operators
from .quadratic import Q, Quadratic
from .results import Results
from .scheme import Scheme
from .simulation import Simulation
from .step import Split, Step, StepField
from .table import ConvergenceTable

__version__: str = _native.VERSION

__all__ = [
    "Case",
    "CollapsedError",
    "ComputationError",
    "ConvergenceTable",
    "DivergedError",
    "Error",
    "InputError",
    "NoRootError",
    "NotConvergedError",
    "Operators",
    "OutputError",
    "Q",
    "Quadratic",
    "Results",
    "Scheme",
    "Simulation",
    "SolverWarning",
    "Split",
    "StalledError",
    "StateError",
    "Step",
    "StepField",
]
