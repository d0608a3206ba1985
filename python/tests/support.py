"""What the tests share."""

import subprocess
import sys
from pathlib import Path
from typing import Any

import pdrlm
from pdrlm import Quadratic, Step

ROOT = Path(__file__).parents[2]
COMMAND = Path(sys.executable).with_name("pdrlm")


def small(name: str = "through", **overrides: Any) -> pdrlm.Case:
    """Take an example at degree 6. A double underscore stands for a dot."""
    return pdrlm.Case.example(name, {"mesh.degree": 6} | {key.replace("__", "."): v for key, v in overrides.items()})


def command(*arguments: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run([COMMAND, *arguments], capture_output=True, text=True, check=False)


def refusal(case: pdrlm.Case, *arguments: str) -> tuple[int, str]:
    """Return the exit status and the error of the command, which runs this case."""
    Path("case.toml").write_text(case.to_toml())
    done = command("run", "case.toml", *arguments)
    return done.returncode, done.stderr.partition("error: ")[2].strip()


class Second(pdrlm.Scheme):
    """The equation of p-drlm2g."""

    order = 2
    takes_variable_steps = allows_one_solve = True

    def equation(self, step: Step) -> Quadratic:
        """Balance the multiplier's growth against the work of the convection."""
        return step.multiplier_growth() - step.convection_work()


def scheme_of(equation: Any, **attributes: Any) -> pdrlm.Scheme:
    """Make a scheme of first order from a function of the step."""
    return type("Made", (pdrlm.Scheme,), {"order": 1, "equation": staticmethod(equation)} | attributes)()
