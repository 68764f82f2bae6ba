"""No method sees the future, and none finds skill where there is none."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given

import subtick as st
from backtest.markets import fit_quietly, market, numbers
from forecast.tapes import shuffled, steps, tape_from
from subtick.methods import METHODS


@cache
def calibrated(method):
    return fit_quietly(market(), method, horizon=1.0)


@pytest.mark.parametrize("method", METHODS)
@given(past=steps, future=steps, other_future=steps)
def test_later_rows_change_no_earlier_estimate(method, past, future, other_future):
    model = calibrated(method)
    tapes = [tape_from(past + later) for later in ([], future, other_future)]
    alone, *continued = (numbers(model.estimate(tape))[: len(past)] for tape in tapes)
    assert np.isfinite(alone[:, 0]).all()
    for estimates in continued:
        np.testing.assert_array_equal(estimates, alone)

    first_change = min(tape.time[len(past)] for tape in tapes[1:])
    times = np.r_[tapes[0].time, tapes[0].time + 5 * 10**7, first_change - 1]
    times = times[times < first_change]
    alone, *continued = (numbers(model.estimate(tape, at=times)) for tape in tapes)
    for estimates in continued:
        np.testing.assert_array_equal(estimates, alone)


@cache
def scores(seed):
    """Of the markets as they are, or with their moves shuffled by this seed."""
    tapes = [market(day, date=f"2024-03-0{day}", seconds=2000, rate=5) for day in (4, 5)]
    if seed is not None:
        tapes = [shuffled(tape, [seed, day]) for day, tape in enumerate(tapes)]
    return st.evaluate(*tapes, horizons=1, level=0.99).rows_by_key(
        "method", named=True, unique=True
    )


@pytest.mark.filterwarnings("ignore::subtick.FitWarning")
@pytest.mark.parametrize("method", METHODS)
def test_shuffled_targets_give_no_skill(method):
    score = scores(0)[method]
    assert score["skill"] < 0.005
    assert score["skill_lower"] <= 0


@pytest.mark.filterwarnings("ignore::subtick.FitWarning")
@pytest.mark.parametrize("method", ["blend", "filter", "window", "microprice", "weighted_mid"])
def test_the_same_markets_unshuffled_do_give_skill(method):
    assert scores(None)[method]["skill_lower"] > 0.01
