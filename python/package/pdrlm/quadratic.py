"""Polynomials of degree two in the multiplier."""

from __future__ import annotations

from numbers import Real

#: The abstract class comes last, since it is slow to test for.
_NUMBER = (float, int, Real)


class Quadratic:
    """`a Q² + b Q + c`.

    It adds to and subtracts from others and numbers, and numbers scale it. A product or a power must stay of degree
    two at most.

    >>> 2 * (Q - 1) ** 2 + Q
    Quadratic(a=2.0, b=-3.0, c=2.0)
    """

    __slots__ = ("_a", "_b", "_c")

    # NumPy's numbers then leave the arithmetic to this class, and its arrays refuse it.
    __array_ufunc__ = None

    def __init__(self, a: float = 0.0, b: float = 0.0, c: float = 0.0) -> None:
        if not (isinstance(a, _NUMBER) and isinstance(b, _NUMBER) and isinstance(c, _NUMBER)):
            raise TypeError(f"the coefficients must be real numbers, but they are {a!r}, {b!r} and {c!r}")
        self._a, self._b, self._c = float(a), float(b), float(c)

    @property
    def a(self) -> float:
        """The coefficient of `Q²`."""
        return self._a

    @property
    def b(self) -> float:
        """The coefficient of `Q`."""
        return self._b

    @property
    def c(self) -> float:
        """The constant term."""
        return self._c

    def at(self, q: float) -> float:
        """Return the value at `q`."""
        return (self._a * q + self._b) * q + self._c

    def __add__(self, other: Quadratic | float) -> Quadratic:
        if isinstance(other, Quadratic):
            return of_floats(self._a + other._a, self._b + other._b, self._c + other._c)
        return of_floats(self._a, self._b, self._c + float(other)) if isinstance(other, _NUMBER) else NotImplemented

    __radd__ = __add__

    def __neg__(self) -> Quadratic:
        return of_floats(-self._a, -self._b, -self._c)

    def __pos__(self) -> Quadratic:
        return self

    def __sub__(self, other: Quadratic | float) -> Quadratic:
        if isinstance(other, Quadratic):
            return of_floats(self._a - other._a, self._b - other._b, self._c - other._c)
        return self + -float(other) if isinstance(other, _NUMBER) else NotImplemented

    def __rsub__(self, other: float) -> Quadratic:
        return (-self).__add__(other)

    def __mul__(self, other: Quadratic | float) -> Quadratic:
        if isinstance(other, Quadratic):
            (a, b, c), (d, e, f) = (self._a, self._b, self._c), (other._a, other._b, other._c)
            if (a and (d or e)) or (b and d):
                raise ValueError(f"the product of {self} and {other} is of a degree above two in Q")
            return of_floats(a * f + b * e + c * d, b * f + c * e, c * f)
        if not isinstance(other, _NUMBER):
            return NotImplemented
        factor = float(other)
        return of_floats(factor * self._a, factor * self._b, factor * self._c)

    __rmul__ = __mul__

    def __truediv__(self, other: float) -> Quadratic:
        if not isinstance(other, _NUMBER):
            return NotImplemented
        divisor = float(other)
        return of_floats(self._a / divisor, self._b / divisor, self._c / divisor)

    def __pow__(self, exponent: int) -> Quadratic:
        if exponent not in (0, 1, 2):
            raise ValueError(f"the power must be 0, 1 or 2, but it is {exponent!r}")
        return self * self if exponent == 2 else self if exponent == 1 else Quadratic(c=1.0)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Quadratic):
            return NotImplemented
        return (self._a, self._b, self._c) == (other._a, other._b, other._c)

    def __hash__(self) -> int:
        return hash((self._a, self._b, self._c))

    def __repr__(self) -> str:
        return f"Quadratic(a={self._a!r}, b={self._b!r}, c={self._c!r})"


def of_floats(a: float, b: float, c: float) -> Quadratic:
    """Make a `Quadratic` without the constructor's checks, since every step makes dozens."""
    new = object.__new__(Quadratic)
    new._a, new._b, new._c = a, b, c
    return new


#: The multiplier itself.
Q = Quadratic(b=1.0)
