"""How often the intervals cover the truth, and how good σ and the automatic k are."""

from __future__ import annotations

import argparse
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import subtick as st
from subtick.arrays import Floats

U = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
EVERY_U = np.linspace(0, 1, 101)
EVENTS_PER_WINDOW = 2 ** np.arange(0, 8.5, 0.5)
COSINE = st.Response.from_callable(lambda u: 1 - np.cos(np.pi * u))
STEP = st.Response.from_callable(lambda u: 1 + np.tanh(10 * u - 5))


class Setting(NamedTuple):
    name: str
    h: st.Response
    mu: float
    sigma: float
    duration: float
    windows: int | None


SETTINGS = [
    Setting("2u", st.Response.linear(), 1000, 1, 5, 150),
    Setting("4u³", st.Response.power(3), 1000, 1, 5, 150),
    Setting("2u", st.Response.linear(), 100, 1, 50, None),
    Setting("2u", st.Response.linear(), 10_000, 1, 5, None),
    Setting("2u", st.Response.linear(), 20, 0.1, 2000, None),
    Setting("½ + u", st.Response.from_table([0.5, 1.5]), 1000, 1, 20, None),
    Setting("1 − cos πu", COSINE, 1000, 2, 10, None),
    Setting("1 + tanh(10u − 5)", STEP, 1000, 1, 5, None),
]


def inside(truth: ArrayLike, interval: tuple[ArrayLike, ArrayLike]) -> Floats:
    lower, upper = map(np.asarray, interval)
    return np.where(np.isnan(lower), np.nan, (lower <= truth) & (truth <= upper))


def measure(setting: Setting, seed: int) -> dict[str, ArrayLike]:
    _, h, mu, sigma, duration, windows = setting
    path = st.simulate(h, mu, sigma, duration, seed)
    times, y = path.times, path.fraction
    fit = st.fit_response(times, windows, 0, duration)
    band, interval = fit.band(U), fit.fraction_interval(times)
    found = {
        "Y": np.nanmean(inside(y, interval)),
        "Y width": np.nanmean(interval[1] - interval[0]),
        "h": inside(h(U), band),
        "h width": np.mean(band[1] - band[0]),
        "all of h": inside(h(EVERY_U), fit.band(EVERY_U, simultaneous=True)).all(),
        "μ": inside(mu, fit.mu_interval()),
        "σ": inside(sigma, fit.sigma_interval()),
        "σ by times": (fit.sigma / sigma - 1) ** 2,
        "σ by quotes": (st.estimate_sigma(path.tape) / sigma - 1) ** 2,
        "Y, paper": np.nanmean(inside(y, fit.asymptotic().fraction_interval(times))),
    }
    # Prices are scored on another path, as a backtest would.
    other = st.simulate(h, mu, sigma, duration, seed + 10**6)
    estimate = st.fit(path.tape, "window", windows=windows).estimate(other.tape)
    found["price"] = inside(other.price, (estimate.lower, estimate.upper)).mean()

    def squared_error(windows: int | None, kernel: str = "box") -> float:
        fraction = st.fit_response(times, windows, 0, duration).fraction(times, kernel=kernel)
        return float(np.nanmean((fraction - y) ** 2))

    found["automatic k"] = squared_error(None)
    found["smoothed"] = squared_error(None, "exponential")
    found["each k"] = [squared_error(round(mu * duration / size)) for size in EVENTS_PER_WINDOW]
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=100, help="simulated paths per setting")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", type=int, nargs="+", default=range(len(SETTINGS)))
    arguments = parser.parse_args()
    coverage = [
        "| h | μ | σ | T | k | Y | Width | Price | h at u = 0.1, 0.25, 0.5, 0.75, 0.9 | Width "
        "| All of h | μ | σ | Y, paper's |",
        "| --- " * 14 + "|",
    ]
    errors = [
        "| h | μ | σ | T | Automatic k | Best k | Ratio | Smoothed | σ, quotes | σ, times |",
        "| --- " * 10 + "|",
    ]
    for setting in (SETTINGS[index] for index in arguments.only):
        found = defaultdict(list)
        for seed in range(arguments.first_seed, arguments.first_seed + arguments.paths):
            for name, value in measure(setting, seed).items():
                found[name].append(value)
        mean = {name: np.mean(values, axis=0) for name, values in found.items()}
        head = f"| {setting.name} | {setting.mu:,} | {setting.sigma} | {setting.duration:,} "
        coverage.append(
            f"{head}| {setting.windows or 'auto'} | {mean['Y']:.1%} | {mean['Y width']:.2f} "
            f"| {mean['price']:.1%} | {', '.join(f'{100 * share:.0f}' for share in mean['h'])}% "
            f"| {mean['h width']:.2f} | {mean['all of h']:.0%} | {mean['μ']:.0%} "
            f"| {mean['σ']:.0%} | {mean['Y, paper']:.0%} |"
        )
        automatic, best = mean["automatic k"] ** 0.5, np.min(found["each k"], axis=1).mean() ** 0.5
        errors.append(
            f"{head}| {automatic:.3f} | {best:.3f} | {automatic / best:.2f} "
            f"| {mean['smoothed'] ** 0.5:.3f} | {mean['σ by quotes'] ** 0.5:.0%} "
            f"| {mean['σ by times'] ** 0.5:.0%} |"
        )
    print(*coverage, "", *errors, sep="\n")


if __name__ == "__main__":
    main()
