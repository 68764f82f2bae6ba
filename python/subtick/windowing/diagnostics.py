"""Whether a sample suits the paper's estimator, in plain words."""

from __future__ import annotations

import math

_SIGNIFICANCE = 0.01
_NEGLIGIBLE = 0.5


def describe(
    *,
    events: int,
    duration: float,
    windows: int,
    sigma: float,
    sigma_source: str,
    flat_p_value: float,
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
    near = max(noise_ratio, movement_ratio) < _NEGLIGIBLE and cycles >= 20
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
        + (", too few to know h well" if cycles < 20 else ""),
        "Limit laws": (
            f"{'near' if near else 'far from'} their regime: counting noise is {noise_ratio:,.1f}× "
            f"and movement {movement_ratio:,.1f}× the error that they allow for"
        ),
        "Flat response": (
            f"rejected (p {chance}): the flow is not plain Poisson"
            if flat_p_value < _SIGNIFICANCE
            else f"not rejected (p {chance}): the flow may be plain Poisson, where Ŷ means nothing"
        ),
    }
    return [f"{name + ':':<21}{text}" for name, text in rows.items()]
