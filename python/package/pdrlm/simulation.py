"""A flow that is being stepped in time."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any, Literal, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from . import _fields, _messages, _native
from ._arguments import Array, PathLike, finite, flag, flat, numbers_of, read_only, real, rows, string, wrong_type
from ._callback import scheduled
from .errors import InputError, StateError
from .operators import Operators

#: The number of points that are sampled between two checks for Ctrl-C.
_BATCH = 20_000


class Simulation:
    """A flow that is being stepped in time. `Case.simulation` makes one.

    It warns and fails as `pdrlm run` does, and writes no files. Its arrays are read-only copies, which stay as they are
    when it steps on. A vector field has the shape (nodes, dim), and any other is flat.
    """

    __slots__ = ("__weakref__", "_dim", "_end", "_is_force_checked", "_native", "_scheme")

    def __init__(self, case: _native.Case, threads: int, scheme: object) -> None:
        if not isinstance(case, _native.Case):
            raise TypeError("make a simulation with Case.simulation()")
        *_, self._dim, _, self._end = case.outline()
        self._native, self._scheme = _native.Simulation(case, threads), scheme
        self._is_force_checked = False

    def step(self, length: float | None = None) -> None:
        """Take one step: the case's, fixed or automatic, or one of this length.

        If a solve or the equation fails, the simulation stays at its last state.
        """
        self._native.step(None if length is None else real("the step", length))

    def run(
        self,
        until: float | None = None,
        callback: Callable[[Simulation], object] | None = None,
        *,
        every: int | None = None,
        interval: float | None = None,
    ) -> Literal["finished", "steady", "interrupted"]:
        """Step up to a time, by default the case's end, or until the flow meets `time.steady`.

        With a fixed step, that time must be a whole number of steps away. Ctrl-C ends the run within a step,
        and the simulation can go on from there.

        `callback(simulation)` is called after each step, or `every` so many steps, or at each multiple of the time
        `interval`. It may read the simulation, save it and set constants. If it returns `True`, the run ends as
        `interrupted`.
        """
        end = self._end if until is None else real("until", until)
        return self._native.run(end, scheduled(callback, self, every, interval))

    def set_field(self, name: str, values: _fields.Values) -> None:
        """Start a field from an array of the shape that `field` returns, or from a function of the position.

        A function gets `x`, `y` and in 3D `z`, as arrays. It returns the values, or a vector's components in a tuple.
        The scheme then starts up afresh from the time reached, with Q = 1.
        """
        self._native.set_field(name, _fields.array_for(self._native, self._dim, name, values))

    def set_constant(self, name: str, value: float) -> None:
        """Change one of `[constants]`, for the forces, the sources and the boundary data from the next step on.

        The scheme keeps its levels. A step takes its data at its end, so give the value of that time. A constant that
        a uniform viscosity, the mesh or another single number depends on is refused, and so is one that no data read.
        """
        if not isinstance(name, str):
            raise wrong_type("the constant's name", "a string", name)
        self._native.set_constant(name, real(f"the constant `{name}`", value))

    def force_at(self, t: float, *, weak: bool = False) -> Array:
        """Return the case's force per mass at the `points`. One that reads the fields takes their present values.

        With `weak`, it is the field whose product with `v` is the step's weak form of the force. That differs on a mesh
        that is not affine, and for a force that reads a scalar.
        """
        if not self._is_force_checked and (terms := self._native.terms_beside_the_force()):
            _messages.warn(f"neither force_at nor the solves include {' or '.join(terms)}, which this case has")
        self._is_force_checked = True
        return self._native.data_at("weak_force" if flag("weak", weak) else "force", real("t", t))[0]

    def boundary_at(self, t: float) -> Array:
        """Return the velocity's boundary data at the `points`, with zeros where none are given."""
        return self._native.data_at("boundary", real("t", t))[0]

    def exact_at(self, t: float) -> tuple[Array, Array | None]:
        """Return the velocity and the pressure of `[exact]` at their nodes. A pressure that is not given is `None`."""
        u, *p = self._native.data_at("exact", real("t", t))
        return u, flat(p[0]) if p else None

    def errors(self, u: ArrayLike, p: ArrayLike | None, t: float) -> dict[str, float]:
        """Return the errors of your own arrays against `[exact]` at a time, as the summary takes them.

        They are `velocity_l2`, `velocity_h1` and `velocity_max`, and `pressure_l2` if both pressures are given.
        """
        pressure = [] if p is None else [rows("the pressure", p, 1, check=False)]
        return dict(self._native.errors([rows("the velocity", u, self._dim, check=False), *pressure], real("t", t)))

    def write_vtu(self, path: PathLike, t: float | None = None, /, **arrays: ArrayLike) -> None:
        """Write arrays by their names as a field file, at the time `t` or else the simulation's.

        Each has a row for each node of the velocity or of the pressure. Without any, it writes the simulation's fields.
        """
        tables = []
        for name, values in (arrays or {name: self.field(name) for name in self.field_names}).items():
            array = numbers_of(f"the array for `{name}`", values, check=False)
            tables.append((name, rows(f"the array for `{name}`", array, array.shape[1] if array.ndim == 2 else 1)))
        self._native.write_vtu(path, self.time if t is None else real("t", t), tables)

    def save(self, path: PathLike) -> None:
        """Write a checkpoint, for `restart=` or the command's `--restart`."""
        self._native.save(path)

    @property
    def time(self) -> float:
        """The time reached."""
        return self._native.number("time")

    @property
    def steps(self) -> int:
        """The number of steps taken."""
        return int(self._native.number("steps"))

    @property
    def rejected_steps(self) -> int:
        """The number of adaptive steps that were rejected, and tried again with a smaller step size."""
        return int(self._native.number("rejected_steps"))

    @property
    def step_size(self) -> float:
        """The length of the last step. Before the first, it is the fixed step, or else 0."""
        return self._native.number("step_size")

    @property
    def theta(self) -> float:
        """The regularisation θ."""
        return self._native.number("theta")

    @property
    def multiplier(self) -> float:
        """`Qⁿ`, after any relaxation. The flow is right only while it stays close to 1."""
        return self._native.number("multiplier")

    @property
    def kinetic_energy(self) -> float:
        """`½ ∫ρ|uⁿ|²`, where ρ is 1 unless two fluids are given theirs."""
        return self._native.number("kinetic_energy")

    @property
    def modified_energy(self) -> float:
        """`½(‖uⁿ‖² + τ²‖∇pⁿ‖²) + θ(Qⁿ)²`, plus the energies of any other fields."""
        return self._native.number("modified_energy")

    @property
    def scheme_energy(self) -> float | None:
        """The energy of the scheme's own law, or `None` if it has none for these fields."""
        return self._native.scheme_energy()

    @property
    def rate_of_change(self) -> float:
        """`‖uⁿ - uⁿ⁻¹‖ / τ`, or the largest such rate of any field, which is compared with `time.steady`."""
        return self._native.number("rate_of_change")

    def summary(self) -> dict[str, Any]:
        """Return the fields of `summary.json` for this state, such as `errors`, `cfl`, `scalars` and `phase`.

        Those that take a whole run to measure are left out.
        """
        summary: dict[str, Any] = json.loads(self._native.summary())
        return summary

    def force(self, boundary: str) -> Array:
        """Return the force that the fluid exerts on a boundary."""
        return np.array(self._native.load(boundary, None)[: self._dim])

    def torque(self, boundary: str, about: ArrayLike) -> Array:
        """Return the torque of the fluid on a boundary about a point, as a vector of three."""
        point = numbers_of("the point", about)
        if point.shape != (self._dim,):
            raise InputError(f"the point has the shape {point.shape}, but needs ({self._dim},)")
        return finite("torque", np.array(self._native.load(boundary, [*point, 0.0][:3])))

    @property
    def field_names(self) -> list[str]:
        """`velocity`, `pressure`, and those of any scalars, `magnetic` field and `phase`."""
        return self._native.field_names()

    def field(self, name: str) -> Array:
        """Return a field at its `nodes`: one of `field_names`, the `vorticity`, or in 2D the `stream_function`."""
        return read_only(flat(self._native.field(name)))

    def evaluate(self, formula: str) -> Array:
        """Return a formula at the `points`, such as `"ddx(v) - ddy(u)"`. It may read all that `output.fields` may.

        The pressure and the derivatives are averaged where elements meet.
        """
        return read_only(flat(self._native.evaluate(string("formula", formula))))

    def integral(self, formula: str, over: str | None = None) -> float:
        """Return the integral of a formula over the domain, or `over` a boundary, where it may read the normal."""
        return self._native.integral(string("formula", formula), None if over is None else string("over", over))

    def wall(self, boundary: str) -> dict[str, Array]:
        """Return the columns of `output.walls` for a boundary: pressure, shear stress and the scalars' fluxes."""
        names, values = self._native.wall(string("boundary", boundary))
        return {name: read_only(column.copy()) for name, column in zip(names, values.T, strict=True)}

    def nodes(self, name: str = "velocity") -> Array:
        """Return the positions of a field's nodes. Only the pressure has nodes of its own."""
        return read_only(self._native.nodes(name))

    def weights(self, name: str = "velocity") -> Array:
        """Return the quadrature weights of a field's `nodes`. They add up to the domain's volume."""
        return read_only(flat(self._native.weights(name)))

    @property
    def points(self) -> Array:
        """The positions of the velocity's nodes."""
        return self.nodes()

    @property
    def velocity(self) -> Array:
        """The velocity at the `points`."""
        return self.field("velocity")

    @property
    def pressure(self) -> Array:
        """The pressure at its own `nodes`."""
        return self.field("pressure")

    @property
    def operators(self) -> Operators:
        """The discrete operators."""
        return Operators(self._native.operate, self._dim)

    def sample(self, points: ArrayLike, *, outside: Literal["raise", "nan"] = "raise") -> dict[str, Array]:
        """Return every field, by its name, at points of the shape (points, dim) or any other shape (..., dim).

        The values come from the elements' polynomials. A point outside the domain is refused, or gives NaN.
        """
        if outside not in ("raise", "nan"):
            raise InputError(f'outside must be "raise" or "nan", but it is {outside!r}')
        grid = numbers_of("the array of points", points)
        table = grid.reshape(-1, self._dim) if grid.shape[-1:] == (self._dim,) else grid
        table = rows("the array of points", table, self._dim, "point")
        starts = range(0, max(len(table), 1), _BATCH)
        batches = [self._native.sample(table[start : start + _BATCH], outside == "nan") for start in starts]
        fields = (flat(np.concatenate(parts)) for parts in zip(*batches, strict=True))
        shaped = (values.reshape(grid.shape[:-1] + values.shape[1:]) for values in fields)
        return dict(zip(self.field_names, shaped, strict=True))

    def __reduce__(self) -> NoReturn:
        raise TypeError("a simulation cannot be copied or pickled; `save` it, and start another with `restart=`")

    def __repr__(self) -> str:
        try:
            return f"<Simulation at t = {self.time:.7g}, after {self.steps} steps, with Q = {self.multiplier:.8f}>"
        except StateError:
            return "<Simulation, which cannot be looked at now>"
