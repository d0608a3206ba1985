"""What a run has written into its folder."""

import csv
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ._arguments import Array
from .simulation import Simulation


@dataclass(frozen=True, eq=False)
class Results:
    """The outcome of `Case.run`."""

    #: The folder, with all the files of `pdrlm run`.
    folder: Path
    #: The last state, which can be stepped further.
    simulation: Simulation
    #: The fields of `summary.json`.
    summary: dict[str, Any] = field(repr=False)
    #: The columns of `history.csv`. One that a restart has added is NaN in the rows before.
    history: dict[str, Array] = field(repr=False)


def read(folder: Path, simulation: Simulation) -> Results:
    """Read the files that a run has just written."""
    with (folder / "history.csv").open(encoding="utf-8", newline="") as file:
        columns = zip(*csv.reader(file), strict=True)
        history = {name: np.array([float(cell or "nan") for cell in cells]) for name, *cells in columns}
    return Results(folder, simulation, json.loads((folder / "summary.json").read_bytes()), history)
