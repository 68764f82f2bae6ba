"""Pictures of the efficient price between bid and ask."""

from __future__ import annotations

import os
from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from subtick.arrays import Floats, Ints
from subtick.plots.canvas import BLUE, GREY, INK, ORANGE, RED, finish, new_figure
from subtick.tape import Tape
from subtick.times import NANOSECONDS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_OVERVIEW_POINTS = 4000
_CLOSE_UP_ROWS = 1000


class Prices(NamedTuple):
    """What a picture shows of an estimate."""

    time: Ints
    price: Floats
    lower: Floats
    upper: Floats
    method: str
    level: float
    horizon: float | None
    tape: Tape


def plot_estimate(estimate: Prices, path: str | os.PathLike[str] | None) -> Figure:
    """The whole estimate, above a close-up in which a tick is large enough to see."""
    if not len(estimate.time) or not len(estimate.tape):
        raise ValueError("the estimate is empty, so there is nothing to draw")
    order = np.argsort(estimate.time, kind="stable")
    near = order[_close_up(estimate.time[order], estimate.tape)]
    figure, (overview, close_up) = new_figure(2, size=(10, 7))

    thinned = order[:: max(1, len(order) // _OVERVIEW_POINTS)]
    clock = _Clock(estimate.tape)
    overview.plot(clock(estimate.time[thinned]), estimate.price[thinned], color=BLUE, lw=0.8)
    if len(near) < len(order):
        first, last = clock(estimate.time[near[[0, -1]]])
        overview.axvspan(first, last, color=ORANGE, alpha=0.5, lw=1.5, label="shown below")
        overview.legend(frameon=False)
    name, horizon = estimate.tape.symbol or "The tape", estimate.horizon
    shown = "efficient price" if horizon is None else f"the mid expected {horizon:g} s later,"
    overview.set_title(f"{name}: {shown} by {estimate.method}", loc="left", parse_math=False)
    clock.label(overview)
    draw_close_up(close_up, estimate, near)
    return finish(figure, path)


def draw_close_up(axes: Axes, estimate: Prices, rows: Ints, truth: Floats | None = None) -> None:
    """The estimate at `rows` with its interval, the quotes, and the `truth` at those rows."""
    tape, clock, time = estimate.tape, _Clock(estimate.tape), estimate.time[rows]
    first, last = tape.time.searchsorted(time[[0, -1]], "right")
    quoted = tape[max(0, first - 1) : last]
    steps: dict[str, Any] = {"drawstyle": "steps-post"}
    when = clock(quoted.time.clip(min=time[0]))
    axes.plot(when, quoted.ask, color=GREY, lw=1, label="bid and ask", **steps)
    axes.plot(when, quoted.bid, color=GREY, lw=1, **steps)
    if not np.isnan(estimate.lower[rows]).all():
        interval = estimate.lower[rows], estimate.upper[rows]
        label = f"{100 * estimate.level:g}% interval"
        axes.fill_between(
            clock(time), *interval, step="post", color=BLUE, alpha=0.18, lw=0, label=label
        )
    if truth is not None:
        axes.plot(clock(time), truth, color=RED, lw=0.9, label="true price")
    colour = BLUE if truth is None else INK
    axes.plot(
        clock(time),
        estimate.price[rows],
        color=colour,
        lw=1.2,
        label=f"{estimate.method} estimate",
        **steps,
    )
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False, borderpad=0)
    clock.label(axes)


def _close_up(times: Ints, tape: Tape) -> slice:
    """A stretch near the middle in which the mid moves most, within two ticks if possible."""

    def rank(start: int) -> tuple[int, float]:
        first, last = times[start : start + _CLOSE_UP_ROWS][[0, -1]]
        clock = first + np.linspace(0, last - first, 50).astype(np.int64)
        rows = (tape.time.searchsorted(clock, "right") - 1).clip(min=0)
        doubled_mid = tape.bid_ticks[rows] + tape.ask_ticks[rows]
        return max(int(np.ptp(doubled_mid)), 4), -float(doubled_mid.std())

    every = np.arange(0, max(1, len(times) - _CLOSE_UP_ROWS), _CLOSE_UP_ROWS // 2)
    best = min(every[np.argsort(np.abs(every - len(times) // 2))[:100]].tolist(), key=rank)
    return slice(best, best + _CLOSE_UP_ROWS)


class _Clock:
    """Time on an axis: the exchange's clock if the tape has dates, and seconds otherwise."""

    def __init__(self, tape: Tape) -> None:
        self.tape = tape

    def __call__(self, time: Ints) -> Any:
        return time.view("datetime64[ns]") if self.tape.has_dates else time / NANOSECONDS

    def label(self, axes: Axes) -> None:
        from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

        axes.set(xlabel="time (s)", ylabel=f"price (one tick = {self.tape.tick_size:g})")
        axes.ticklabel_format(axis="y", useOffset=False, style="plain")
        axes.margins(x=0.005)
        if self.tape.has_dates:
            zone = ZoneInfo(self.tape.timezone)
            locator = AutoDateLocator(zone)
            formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
            if np.ptp(axes.get_xlim()) * 86_400 < 6:
                formats[-1] += ".%f"
            zeros = [*formats[:3], "%d %b", *formats[4:]]
            formatter = ConciseDateFormatter(
                locator, zone, formats, zero_formats=zeros, show_offset=False
            )
            axes.xaxis.set(major_locator=locator, major_formatter=formatter)
            day = datetime.fromtimestamp(int(self.tape.time[0]) // NANOSECONDS, zone)
            axes.set_xlabel(f"time ({zone.key}, from {day:%Y-%m-%d})")
