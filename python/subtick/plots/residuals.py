"""The filter's time-rescaled residuals."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from subtick.arrays import Floats
from subtick.columns import STREAMS
from subtick.plots.canvas import INK, PALETTE, finish, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LAGS = 20
_POINTS = 300


def plot_residuals(
    residuals: Mapping[str, Floats], gain: float, path: str | os.PathLike[str] | None
) -> Figure:
    """Quantiles against those of the unit exponential, and the autocorrelation, by stream."""
    figure, (quantiles, correlation) = new_figure(columns=2, size=(10, 4.5))
    furthest = 1.0
    for name, values in residuals.items():
        colour = PALETTE[STREAMS.index(name)]
        # Beyond this, under ten residuals would decide the line.
        expected = np.linspace(0, np.clip(np.log(len(values) / 10), 1, 7), _POINTS)
        observed = np.quantile(values, -np.expm1(-expected))
        quantiles.plot(expected, observed, color=colour, label=name)
        furthest = max(furthest, expected[-1])
        uniform = np.exp(-values) - np.exp(-values).mean()
        lags = range(1, min(_LAGS + 1, len(values)))
        products = np.array([uniform[lag:] @ uniform[:-lag] for lag in lags])
        correlation.plot(lags, products / (uniform @ uniform or 1), ".-", color=colour)
    quantiles.plot([0, furthest], [0, furthest], "--", color=INK, lw=1, label="a perfect model")
    quantiles.set(
        xlabel="quantile of the unit exponential", ylabel="quantile of residuals (expected events)"
    )
    quantiles.legend(frameon=False)
    correlation.axhline(0, ls="--", color=INK, lw=1)
    correlation.set(
        xlabel="lag (events of the stream)",
        ylabel="autocorrelation of exp(−residual)",
        xticks=[1, *range(5, _LAGS + 1, 5)],
    )
    correlation.update_datalim([(1, -0.05), (1, 0.05)])
    figure.suptitle(f"Time-rescaled residuals; gain over Poisson flow {gain:.3f} nats per event")
    return finish(figure, path)
