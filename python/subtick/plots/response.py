"""Pictures of ĥ against h."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from subtick.arrays import Floats
from subtick.plots.canvas import BLUE, INK, RED, finish, new_figure
from subtick.response import Response, checked_response

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Curve = Callable[[Floats], Floats]
Band = Callable[[Floats], tuple[Floats, Floats]]

_U = np.arange(1001, dtype=np.float64) / 1000
_SIZE = (6, 4.5)


class Experiment(NamedTuple):
    """The mean and range of ĥ at each `u`, over `runs` paths of the response `h`."""

    u: Floats
    mean: Floats
    lower: Floats
    upper: Floats
    h: Response
    runs: int
    level: float


def draw_response(axes: Axes, estimate: Curve, band: Band | None, h: Response | None) -> None:
    """One path's ĥ."""
    if band is not None:
        axes.fill_between(_U, *band(_U), color=BLUE, alpha=0.2, lw=0, label="95% band for h")
    axes.plot(_U, estimate(_U), color=INK, lw=1.2, drawstyle="steps-post", label="estimate ĥ")
    _complete(axes, h)


def draw_experiment(axes: Axes, result: Experiment) -> None:
    """The mean and range of ĥ over many paths."""
    label = f"{100 * result.level:g}% of the estimates"
    axes.fill_between(
        result.u, result.lower, result.upper, color=BLUE, alpha=0.2, lw=0, label=label
    )
    axes.plot(result.u, result.mean, color=INK, label=f"mean ĥ of {result.runs:,} paths")
    _complete(axes, result.h)


def plot_response(
    estimate: Curve, band: Band | None, h: Response | None, path: str | os.PathLike[str] | None
) -> Figure:
    """A figure of `draw_response`."""
    figure, (axes,) = new_figure(size=_SIZE)
    draw_response(axes, estimate, band, h)
    return finish(figure, path)


def plot_experiment(result: Experiment, path: str | os.PathLike[str] | None) -> Figure:
    """A figure of `draw_experiment`."""
    figure, (axes,) = new_figure(size=_SIZE)
    draw_experiment(axes, result)
    return finish(figure, path)


def _complete(axes: Axes, h: Response | None) -> None:
    if h is not None:
        axes.plot(_U, checked_response(h)(_U), color=RED, label="true h")
    axes.set(
        xlim=(0, 1), xlabel="u, the price above the bid (ticks)", ylabel="rate of orders ÷ its mean"
    )
    axes.set_ylim(bottom=0)
    axes.legend(loc="upper left", frameon=False)
