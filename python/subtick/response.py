"""The response function h: how the rate of orders depends on where the price is in its tick."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from subtick import checks
from subtick.arrays import Floats

_CALLABLE_CELLS = 2**14
_INTEGRAL_TOLERANCE = 1e-3
_LARGEST_EXPONENT = 1000


class Response:
    """A function h on [0, 1] that is never negative, never falls, and has ∫h = 1.

    Make one with `linear`, `power`, `from_table` or `from_callable`, and call it as `h(u)`.
    """

    _shape: float | Floats
    """An exponent, or values at equally spaced points."""

    def __init__(self, *_: object) -> None:
        raise TypeError("make a Response with Response.linear, power, from_table or from_callable")

    @classmethod
    def _of(cls, shape: float | Floats) -> Response:
        response = cls.__new__(cls)
        response._shape = shape
        return response

    @classmethod
    def linear(cls) -> Response:
        """h(u) = 2u."""
        return cls.power(1)

    @classmethod
    def power(cls, exponent: float) -> Response:
        """h(u) = (p + 1)·uᵖ: 4u³ for p = 3, and flat for p = 0."""
        exponent = checks.finite("exponent", exponent)
        if not 0 <= exponent <= _LARGEST_EXPONENT:
            raise ValueError(
                f"exponent must be from 0 to {_LARGEST_EXPONENT}, so that h increases, "
                f"not {exponent:g}"
            )
        return cls._of(exponent)

    @classmethod
    def from_table(cls, values: ArrayLike, *, normalize: bool = False) -> Response:
        """The straight lines through `values` at equally spaced points from u = 0 to u = 1.

        An integral within 0.1% of 1 is taken as rounding and divided out; with `normalize`, any is.
        """
        return cls._of(_checked_table("values", checks.floats("values", values), normalize))

    @classmethod
    def from_callable(cls, f: Callable[[Any], Any], *, normalize: bool = False) -> Response:
        """The function `f`, on arrays or on single floats, as a table of 16,385 points."""
        if not callable(f):
            raise TypeError(f"f must be callable, not {type(f).__name__}")
        # h is defined on [0, 1), so its last value is the limit from the left.
        u = np.linspace(0, 1, _CALLABLE_CELLS + 1).clip(max=np.nextafter(1, 0))
        try:
            values = np.broadcast_to(f(u.copy()), u.shape)
        except (TypeError, ValueError):
            values = np.array([f(point) for point in u.tolist()])
        return cls._of(_checked_table("f", checks.floats("f", values), normalize))

    def __call__(self, u: ArrayLike) -> Floats:
        """h(u), for a number or an array."""
        return self._antiderivative(checks.fractions("u", u), 0)

    def inverse(self, x: ArrayLike) -> Floats:
        """h⁻¹(x): the share of [0, 1] on which h is at most x."""
        x, shape = checks.floats("x", x), self._shape
        if isinstance(shape, np.ndarray):
            return table_inverse(shape, x)
        if shape == 0:
            return (x >= 1).astype(np.float64)
        return np.power(np.clip(x / (shape + 1), 0, 1), 1 / shape)

    def derivative(self, u: ArrayLike) -> Floats:
        """h′(u), from the right at a table's points."""
        u, shape = checks.fractions("u", u), self._shape
        if isinstance(shape, np.ndarray):
            cells = len(shape) - 1
            slopes: Floats = np.diff(shape) * cells
            return slopes[np.minimum(u * cells, cells - 1).astype(int)]
        with np.errstate(divide="ignore"):
            return (shape + 1) * shape * np.power(u, shape - 1 if shape else 0)

    def _antiderivative(self, u: Floats, order: int) -> Floats:
        """h integrated from 0, `order` times over."""
        shape = self._shape
        if not isinstance(shape, np.ndarray):
            divisor = math.prod(shape + step for step in range(1, order + 1))
            return (shape + 1) / divisor * np.power(u, shape + order)
        points = np.linspace(0, 1, len(shape))
        if order == 0:
            return np.interp(u, points, shape)
        from scipy.interpolate import make_interp_spline

        values: Floats = make_interp_spline(points, shape, k=1).antiderivative(order)(u)
        return values

    def __repr__(self) -> str:
        return f"<Response: {self}>"

    def __str__(self) -> str:
        shape = self._shape
        if isinstance(shape, np.ndarray):
            return f"a table of {len(shape):,} values from {shape[0]:.3g} to {shape[-1]:.3g}"
        power = {0: "", 1: "u", 2: "u²", 3: "u³"}.get(shape, f"u^{shape:g}")  # type: ignore[call-overload]
        return f"h(u) = {shape + 1:g}{power}"


def checked_response(value: Any) -> Response:
    """The argument `h`, if it is a Response."""
    if not isinstance(value, Response):
        raise TypeError(
            "h must be a Response, such as Response.linear() or Response.from_callable(f), "
            f"not {type(value).__name__}"
        )
    return value


def table_inverse(table: Floats, x: Floats) -> Floats:
    """The share of [0, 1] on which the lines through a sorted table are at most x."""
    cells = len(table) - 1
    cell = np.clip(table.searchsorted(x, "right") - 1, 0, cells - 1)
    left, right = table[cell], table[cell + 1]
    rise = np.where(right > left, right - left, 1)
    along = np.where(x >= right, 1, (np.clip(x, left, right) - left) / rise)
    shares: Floats = (cell + along) / cells
    return shares


def _checked_table(name: str, values: Floats, normalize: bool) -> Floats:
    if values.ndim != 1 or len(values) < 2:
        raise ValueError(f"{name} must give h at two or more points, not of shape {values.shape}")
    points = np.linspace(0, 1, len(values))
    if (bad := ~np.isfinite(values) | (values < 0)).any():
        raise ValueError(
            f"{name} gives h({points[bad][0]:.4g}) = {values[bad][0]:.4g}; "
            "a rate must be finite and not negative"
        )
    highest = np.maximum.accumulate(values)
    if highest[-1] == 0:
        raise ValueError(f"{name} gives h = 0 everywhere; ∫h must be 1")
    if (falls := values < highest - 1e-12 * highest[-1]).any():
        raise ValueError(
            f"{name} gives an h that is decreasing at u = {points[falls][0]:.4g}; h must increase "
            "(the ask side's streams use h(1 − Y) by themselves)"
        )
    relative: Floats = highest / highest[-1]
    area = float(np.mean(relative[1:] + relative[:-1])) / 2
    if not normalize and abs((integral := area * highest[-1]) - 1) > _INTEGRAL_TOLERANCE:
        raise ValueError(
            f"{name} gives an h whose integral is {integral:.6g}, not 1; "
            "divide by that, or pass normalize=True"
        )
    return relative / area
