"""Does the filter's model describe a tape's order flow?"""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from subtick.arrays import Floats
from subtick.columns import STREAMS
from subtick.plots.residuals import plot_residuals
from subtick.tape import Tape

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """The filter's forecasts of a tape's order flow, set against what came."""

    residuals: dict[str, Floats]
    """For each stream, the events that were expected between one event and the next. If the model
    is right, they are independent unit exponentials."""
    events: int
    """Those that count: an event within the dead time of the last only shows the quotes."""
    log_likelihood: float
    """Of the events' times and streams, each given the rows before it."""
    poisson_log_likelihood: float
    """The same for independent Poisson streams at this tape's own mean rates."""

    @property
    def gain(self) -> float:
        """The log-likelihood above that of Poisson flow, in nats per event."""
        return (self.log_likelihood - self.poisson_log_likelihood) / self.events

    @property
    def distance(self) -> dict[str, float]:
        """The Kolmogorov distance of each stream's residuals from the unit exponential."""
        return {name: _distance(values) for name, values in self.residuals.items()}

    def summary(self) -> str:
        """The gain, and a table of the residuals."""
        lines = [
            f"Gain over Poisson flow: {self.gain:.4f} nats per event, on {self.events:,} events",
            "stream        residuals    mean    ties  distance  by chance",
        ]
        for name, distance in self.distance.items():
            values = self.residuals[name]
            lines.append(
                f"{name:<12}{len(values):>11,}{values.mean():>8.3f}{np.mean(values == 0):>8.1%}"
                f"{distance:>10.4f}{1.358 / math.sqrt(len(values)):>11.4f}"
            )
        lines.append("If the model is right: mean 1, and 95% of distances below that by chance.")
        return "\n".join(lines)

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """The residuals' law against the unit exponential, and their autocorrelation."""
        return plot_residuals(self.residuals, self.gain, path)

    def __repr__(self) -> str:
        return f"<Diagnostics: {self.events:,} events, {self.gain:.3f} nats each above Poisson>"


def diagnose(
    tape: Tape,
    streams: Iterable[str],
    residuals: Floats,
    log_likelihood: float,
    events: list[int],
    seconds: float,
) -> Diagnostics:
    """Sort the kernel's residuals by stream, and add the Poisson baseline."""
    found = {name: residuals[tape.columns.event == STREAMS.index(name)] for name in streams}
    counts = [count for count in events if count]
    if not counts or not seconds:
        raise ValueError(
            f"tape has nothing to diagnose; it needs events of {', '.join(found)} at several times"
        )
    poisson = sum(count * (math.log(count / seconds) - 1) for count in counts)
    found = {name: values[~np.isnan(values)] for name, values in found.items()}
    found = {name: values for name, values in found.items() if len(values)}
    return Diagnostics(found, sum(counts), log_likelihood, poisson)


def _distance(residuals: Floats) -> float:
    excess = -np.expm1(-np.sort(residuals)) - np.arange(len(residuals)) / len(residuals)
    return float(max(excess.max(), 1 / len(residuals) - excess.min()))
