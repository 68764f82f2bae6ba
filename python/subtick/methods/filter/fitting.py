"""Maximum likelihood for the filter: the paper's model first, then what the data adds to it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from subtick.arrays import Floats
from subtick.columns import SIGNS, STREAMS
from subtick.errors import FitWarning, warn
from subtick.methods.filter import unknowns
from subtick.methods.filter.options import Options
from subtick.methods.filter.sample import Sample, Stretch
from subtick.methods.filter.search import Likelihood, Summit, climb
from subtick.methods.filter.unknowns import CENTRES, Unknown
from subtick.tape import Tape
from subtick.times import NANOSECONDS
from subtick.volatility import positive_sigma
from subtick.windowing.fit import fit_response

_PILOT_ROWS, _PILOT_STRETCH, _PILOT_ITERATIONS = 2**15, 2**11, 40
_STRETCH, _MOST_ITERATIONS = 2**13, 200
_FEWEST_ROWS = 100
_EVENTS_PER_WINDOW = 30
# The grid's own small misfit must not pass for an extension, however long the tape.
_LEAST_GAIN_PER_ROW = 0.0025
# The grid's corrections for crossings of a quote, set to keep the bias of σ small on simulations.
# With flow from one side only, the total rate leaps at the quote, which calls for other values.
_CROSSING_TWO_SIDED, _CROSSING_ONE_SIDED = (0.5, 0.55), (1.0, 0.0)


def fit_parameters(tapes: Sequence[Tape], options: Options) -> dict[str, Any]:
    """The parameters of the Rust rule, with an account of the search under `fit`."""
    sample = Sample(tapes, options.streams, "clusters" in options.extensions)
    pilot = sample.stretches(min(_PILOT_ROWS, options.max_rows), _PILOT_STRETCH)
    known, free = _plain_model(tapes, sample, options)
    known |= {"timescales": sample.timescales(), "pace": sample.pace, "season": sample.season()}
    known["dead_time"] = None if sample.dead_time is None else sample.dead_time / NANOSECONDS

    def likelihood_of(free: list[Unknown], stretches: list[Stretch]) -> Likelihood:
        # A soft link has no sharp crossings to correct, and would feed on the corrections.
        soft = {"crossing": [0.0, 0.0]} if any(each.name == "threshold" for each in free) else {}
        return Likelihood(known | soft, free, stretches, options.threads)

    def explore(added: list[Unknown]) -> tuple[Summit, float]:
        """The top for these extensions, and the evidence for them."""
        # The paper's parameters start afresh: a model that lacks an extension bends them.
        likelihood = likelihood_of(free + added, pilot)
        summit = climb(likelihood, _PILOT_ITERATIONS, 1 + 1e-4 * likelihood.rows)
        return summit, likelihood.evidence(summit)

    least_gain = _LEAST_GAIN_PER_ROW * sum(stop - start for _, start, stop in pilot)
    (best, evidence), kept = explore([]), [] if sample.dead_time is None else ["clusters"]
    for name, make in unknowns.EXTENSIONS.items():
        if name in options.extensions and (name != "echo" or len(options.streams) > 1):
            trial, trial_evidence = explore(best.unknowns[len(free) :] + make())
            if trial_evidence > evidence + least_gain:
                best, evidence = trial, trial_evidence
                kept.append(name)
    if "activity" not in kept:
        known["season"] = {"start": 0.0, "width": 0.0, "levels": []}

    likelihood = likelihood_of(best.unknowns, sample.stretches(options.max_rows, _STRETCH))
    best = climb(likelihood, _MOST_ITERATIONS, 0.1 + 2e-5 * likelihood.rows)
    _warn_if_unsure(best, likelihood.rows)
    account = {
        "converged": best.converged,
        "iterations": best.iterations,
        "log_likelihood": best.log_likelihood,
        "rows": likelihood.rows,
        "rows_offered": sample.rows,
        "extensions": kept,
    }
    return best.parameters | {"fit": account}


def _plain_model(
    tapes: Sequence[Tape], sample: Sample, options: Options
) -> tuple[dict[str, Any], list[Unknown]]:
    """What is known of the paper's model, and what is not. Rare jumps keep every row possible."""
    known: dict[str, Any] = unknowns.paper_model()
    one_sided = len({SIGNS[stream] for stream in options.streams}) == 1
    known["crossing"] = list(_CROSSING_ONE_SIDED if one_sided else _CROSSING_TWO_SIDED)
    free = [unknowns.jumps()]
    if options.sigma is None:
        one_tick = 1 / math.sqrt(sample.seconds)
        sigma = positive_sigma(tapes, sample.seconds)
        # Over long lags the price moves no more than the mid. Left free, a soft link would put
        # the flicker of real quotes down to a price that is several times as volatile.
        free.append(unknowns.capped("sigma", sigma, 1.25 * sigma + 3 * one_tick))
    else:
        known["sigma"] = options.sigma
    for stream, mu in options.mu.items():
        known["mu"][STREAMS.index(stream)] = mu
    for stream, heights in options.response.items():
        known["response"][STREAMS.index(stream)] = heights
    for group in options.groups(clustered=sample.dead_time is not None):
        codes = [STREAMS.index(stream) for stream in group]
        if group[0] not in options.mu:
            rate = sample.rates[codes].mean()
            free.append(unknowns.positive("mu", rate, 2.0).placed(codes[0], len(codes)))
        if group[0] not in options.response:
            start = np.mean([_first_response(sample, stream) for stream in group], axis=0)
            free.append(unknowns.response(start).placed(codes[0] * len(start), len(codes)))
    return known, free


def _first_response(sample: Sample, stream: str) -> Floats:
    """The paper's `ĥ`, mixed with a gentle slope, since bursts make `ĥ` far too steep."""
    times, gentle = sample.longest_times(stream, _PILOT_ROWS * 4), 0.5 + CENTRES
    if len(times) < _FEWEST_ROWS or times[0] == times[-1]:
        return gentle
    windows = len(times) // _EVENTS_PER_WINDOW
    return 0.5 * (gentle + fit_response(times, windows, threads=1).h(CENTRES))


def _warn_if_unsure(summit: Summit, rows: int) -> None:
    if rows < _FEWEST_ROWS:
        warn(
            f"the filter was fitted on only {rows} rows, so its parameters are little more than "
            "guesses; fit on a longer tape",
            FitWarning,
        )
    elif not summit.converged:
        warn(
            f"the filter's likelihood was still rising after {summit.iterations} iterations; the "
            "model can be used, but check it with diagnose(), or fix what you know with sigma=, "
            "mu= or response=",
            FitWarning,
        )
