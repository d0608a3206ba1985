"""The discrete operators, on arrays."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from ._arguments import Array, finite, flat, rows


class Operators:
    """The operators of a `Simulation` or a `Step`.

    A vector field has the shape (nodes, dim), at the velocity's nodes. A scalar one is flat, at the pressure's.
    """

    __slots__ = ("_dim", "_operate")

    def __init__(self, operate: Callable[[str, list[Array]], Array], dim: int) -> None:
        self._operate, self._dim = operate, dim

    def _of_vectors(self, name: str, *fields: ArrayLike) -> Array:
        return flat(finite(name, self._operate(name, [rows("the vector field", field, self._dim) for field in fields])))

    def _of_scalars(self, name: str, *fields: ArrayLike) -> Array:
        return flat(finite(name, self._operate(name, [rows("the scalar field", field, 1) for field in fields])))

    def inner(self, u: ArrayLike, v: ArrayLike) -> float:
        """Return the L² inner product of two vector fields."""
        return float(self._of_vectors("inner", u, v)[0])

    def pressure_inner(self, p: ArrayLike, q: ArrayLike) -> float:
        """Return the L² inner product of two scalar fields."""
        return float(self._of_scalars("pressure_inner", p, q)[0])

    def negative_laplacian(self, u: ArrayLike) -> Array:
        """Return the weak form of `-Δu` as a field, so that its product with `v` is `(∇u, ∇v)`."""
        return self._of_vectors("negative_laplacian", u)

    def convection(self, w: ArrayLike) -> Array:
        """Return the weak form of `(w·∇)w` as a field."""
        return self._of_vectors("convection", w)

    def gradient(self, p: ArrayLike) -> Array:
        """Return `∇p`, which is zero wherever the velocity has a Dirichlet condition."""
        return self._of_scalars("gradient", p)

    def divergence(self, u: ArrayLike) -> Array:
        """Return the weak divergence as a scalar field."""
        return self._of_vectors("divergence", u)

    def constrained(self, u: ArrayLike) -> Array:
        """Return the field with zeros wherever the velocity has a Dirichlet condition."""
        return self._of_vectors("constrained", u)
