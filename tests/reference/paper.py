"""The paper's model and estimators in plain NumPy, written for clarity."""

from fractions import Fraction

import numpy as np


def simulate(h, peak, mu, sigma, duration, rng):
    """Arrival times and the price at them, by thinning."""
    times = np.sort(rng.uniform(0, duration, rng.poisson(peak * mu * duration)))
    steps = sigma * np.sqrt(np.diff(times, prepend=0)) * rng.standard_normal(len(times))
    price = rng.random() + steps.cumsum()
    kept = peak * rng.random(len(times)) < h(price % 1)
    return times[kept], price[kept]


def counts(times, windows, start, end):
    if times.dtype.kind == "i":
        place = [-((start - time) * windows // (end - start)) - 1 for time in times.tolist()]
    else:
        edges = start + (end - start) * np.arange(1, windows) / windows
        place = edges.searchsorted(times)
    return np.bincount(np.maximum(place, 0), minlength=windows)


def theta(counts):
    return len(counts) * counts / counts.sum()


def h(counts, u):
    return np.sort(theta(counts))[np.floor(u * len(counts)).astype(int)]


def h_inv(counts, x):
    return (theta(counts) <= np.asarray(x)[:, None]).mean(axis=1)


def rank(counts, count, ties):
    ordered = np.sort(counts)
    right = ordered.searchsorted(count, "right") / len(counts)
    return right if ties == "right" else (right + ordered.searchsorted(count) / len(counts)) / 2


def fraction(times, windows, start, end, at=None, ties="right"):
    fitted = counts(times, windows, start, end)
    arrived = np.arange(1, len(times) + 1) if at is None else times.searchsorted(at, "right")
    now = times if at is None else at
    if times.dtype.kind == "i":
        times, now, window = (
            times.astype(object),
            now.astype(object),
            Fraction(end - start, windows),
        )
    else:
        window = (end - start) / windows
    count = arrived - times.searchsorted(now - window, "right")
    return np.where(now - window < start, np.nan, rank(fitted, count, ties))


def smoothed_counts(times, at, decay):
    age = at[:, None] - times
    return np.where(age >= 0, np.exp(-np.abs(age) / decay), 0).sum(axis=1)


def forecast_power(times, signs, window):
    """For integer times: the net count is constant between whole nanoseconds."""

    def net_before(time):
        return signs[(time - window < times) & (times < time)].sum()

    held = np.array([net_before(time + 0.5) for time in range(times[0] + window, times[-1])])
    scored = times >= times[0] + window
    if len(set(held)) < 2:
        return 0.0
    at_orders = rank(held, [net_before(time) for time in times[scored]], "mid") - 0.5
    return at_orders @ signs[scored] / len(held) / rank(held, held, "mid").std()
