"""Whether a sample suits the paper's estimator, in plain words."""

from __future__ import annotations

import math

import numpy as np

from subtick.arrays import Times

_SIGNIFICANCE = 0.01
_NEGLIGIBLE = 0.5
_ENOUGH_GAPS = 100_000

BURSTY = 0.15
"""The `burst_share` from which flow is not the model's. That gives 1% times ∫h², so 2% for 4u³."""


def burst_share(times: Times) -> float:
    """The share of gaps between orders that are under a hundredth of the mean gap."""
    if len(times) < 2:
        return 0.0
    step = 1 + len(times) // _ENOUGH_GAPS
    gaps = times[1::step] - times[:-1:step]
    return float(np.mean(gaps <= (times[-1].item() - times[0].item()) / len(times) / 100))


def describe(
    *,
    events: int,
    duration: float,
    windows: int,
    sigma: float,
    sigma_source: str,
    flat_p_value: float,
    burst_share: float,
    correlation: float | None = None,
    mu_interval: tuple[float, float] | None = None,
) -> list[str]:
    """The lines of a summary."""
    window, per_window, cycles = duration / windows, events / windows, sigma**2 * duration
    movement = sigma * math.sqrt(window)
    noise = 1 / math.sqrt(per_window) if events else math.inf
    # Errors of Ŷ at Y = ½ for h = 2u, each over the one that the limit law keeps.
    limit_error = 0.25 / math.sqrt(3 * cycles)
    noise_ratio = 0.5 * noise / limit_error
    movement_ratio = math.sqrt(0.32 * movement) / limit_error
    enough_cycles = cycles >= 20
    near = max(noise_ratio, movement_ratio) < _NEGLIGIBLE and enough_cycles
    chance = "< 1e-12" if flat_p_value < 1e-12 else f"= {flat_p_value:.2g}"
    rows = {
        "Sample": f"{events:,} events in {duration:,.6g} s",
        "Rate": f"{events / duration:,.1f} a second"
        + ("" if mu_interval is None else " (95%: {:,.1f} to {:,.1f})".format(*mu_interval)),
        "Windows": f"{windows:,} of {window:.3g} s",
        "Events per window": f"{per_window:,.1f}, so a count is off by about {noise:.0%}",
        "Volatility": f"{sigma:.3g} ticks per √s, {sigma_source}",
        "Movement per window": f"{movement:.2g} ticks"
        + (", which blurs Y badly" if movement > 0.25 else ""),
        "Ticks crossed": f"about {cycles:,.0f}"
        + ("" if enough_cycles else ", too few to know h well"),
        "Limit laws": (
            f"{'near' if near else 'far from'} their regime: noise is {noise_ratio:,.1f}× "
            f"and movement {movement_ratio:,.1f}× the error that they allow"
            + ("" if enough_cycles else ", and too few ticks are crossed")
        ),
        "Flat response": (
            f"rejected (p {chance}): the flow is not plain Poisson"
            if flat_p_value < _SIGNIFICANCE
            else f"not rejected (p {chance}): the flow may be plain Poisson, where Ŷ means nothing"
        ),
    }
    if burst_share >= BURSTY:
        # The other rows' arithmetic takes each order as fresh news.
        rows["Events per window"] = f"{per_window:,.1f}"
        rows["Limit laws"] = "do not hold for flow in bursts"
        rows["Bursts"] = f"{burst_share:.0%} of orders follow another at once, unlike the model's"
        rows["Intervals"] = (
            "assume the model, so they are too narrow here"
            if correlation is None
            else f"from the mid's later moves: Ŷ has a correlation of {correlation:.2f} with Y"
        )
    return [f"{name + ':':<21}{text}" for name, text in rows.items()]
