"""Skill by horizon, and calibration."""

from __future__ import annotations

import os
from collections.abc import Mapping
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from subtick.arrays import Floats
from subtick.plots.canvas import GREY, INK, PALETTE, finish, new_figure

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GROUPS = 10
_DODGE = 1.025
"""The ratio between the positions of neighbouring methods, which keeps their bars apart."""


def plot_evaluation(
    table: pl.DataFrame,
    outcomes: Mapping[float, Mapping[str, tuple[Floats, Floats]]],
    baseline: str,
    path: str | os.PathLike[str],
) -> Figure:
    """Skill at every horizon, beside calibration at the middle one.

    `outcomes` holds the forecast and the actual moves of the mid, by horizon and method.
    """
    figure, (skill, calibration) = new_figure(1, 2, size=(11, 4.8))
    horizon = sorted(outcomes)[(len(outcomes) - 1) // 2]
    labels = [label for label in outcomes[horizon] if label != baseline] or [baseline]
    for place, (label, colour) in enumerate(zip(labels, cycle((*PALETTE, INK)))):
        rows = table.filter(method=label).sort("horizon")
        at = rows["horizon"].to_numpy() * _DODGE ** (place - (len(labels) - 1) / 2)
        point, lower, upper = 100 * rows["skill", "skill_lower", "skill_upper"].to_numpy().T
        skill.plot(at, point, "o-", color=colour, markersize=4, label=label)
        skill.vlines(at, lower, upper, color=colour, alpha=0.6)
        _draw_calibration(calibration, *outcomes[horizon][label], colour)

    skill.axhline(0, color=GREY, linewidth=1)
    skill.set(xscale="log", xlabel="Horizon (s)", ylabel=f"Squared error saved over {baseline} (%)")
    skill.set_xticks(list(outcomes), [f"{ahead:g}" for ahead in outcomes])
    skill.minorticks_off()
    skill.set_title("Skill out of sample, with bootstrap intervals")
    calibration.axline((0, 0), slope=1, color=GREY, linewidth=1, linestyle="--")
    calibration.set(xlabel="Forecast move of the mid (ticks)", ylabel="Mean actual move (ticks)")
    calibration.set_title(f"Calibration at {horizon:g} s: the diagonal is perfect")
    figure.legend(loc="outside lower center", ncols=min(len(labels), 6), frameon=False)
    return finish(figure, path)


def _draw_calibration(axes: Axes, offset: Floats, move: Floats, colour: str) -> None:
    """The mean move against the mean forecast, for each tenth of the forecasts by size."""
    edges = np.quantile(offset, np.arange(1, _GROUPS) / _GROUPS)
    group = edges.searchsorted(offset)
    count = np.bincount(group)
    forecast, actual = (
        np.bincount(group, values)[count > 0] / count[count > 0] for values in (offset, move)
    )
    axes.plot(forecast, actual, "o-", color=colour, markersize=4, linewidth=1)
