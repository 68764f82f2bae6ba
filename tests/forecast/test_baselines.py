import numpy as np
import pytest

import subtick as st
from backtest.markets import SECOND, market, tape_of
from forecast.tapes import changed, mirrored, offsets
from reference import forecast as reference
from subtick.forecasts import Forecasts


def test_weighted_mid_is_its_formula():
    tape = market()
    found = offsets(st.fit(tape, "weighted_mid").estimate(tape))
    np.testing.assert_allclose(found, reference.weighted_mid(tape), atol=1e-9)


@pytest.mark.parametrize("method", ["weighted_mid", "microprice"])
def test_without_sizes_the_book_methods_give_the_mid(method):
    tape = changed(market(), bid_size=None, ask_size=None)
    with pytest.warns(st.FitWarning, match="no sizes"):
        model = st.fit(tape, method, horizon=1)
    assert np.abs(offsets(model.estimate(tape))).max() < 1e-9


def test_microprice_is_stoikovs_sum_on_the_symmetrised_chain():
    tape = market(seconds=3000, rate=3)
    model = st.fit(tape, "microprice", buckets=8)
    edges, spreads = model.parameters["imbalance_edges"], model.parameters["spread_edges"]
    assert len(edges) == 3

    imbalance = (tape.bid_size - tape.ask_size) / (tape.bid_size + tape.ask_size)
    bucket = np.sign(imbalance).astype(int) * (1 + np.searchsorted(edges, np.abs(imbalance)))
    state = 9 * np.searchsorted(spreads, tape.ask_ticks - tape.bid_ticks) + 4 + bucket
    mirror = np.arange(9 * (len(spreads) + 1)).reshape(-1, 9)[:, ::-1].ravel()
    steps = Forecasts.of(tape, 1.0)
    expected = reference.microprice(state[steps.row], state[steps.later_row], steps.move, mirror)
    assert np.abs(expected).max() > 0.1
    np.testing.assert_allclose(offsets(model.estimate(tape)), expected[state], atol=1e-9)


def test_microprice_warns_of_too_few_moves():
    with pytest.warns(st.FitWarning, match="moves in only 0 of the tape's steps of 1 s"):
        st.fit(market()[:5], "microprice")


def test_microprice_of_a_mirrored_market_is_the_same_model():
    tape = market()
    one, other = (st.fit(each, "microprice").parameters for each in (tape, mirrored(tape)))
    np.testing.assert_allclose(one["offsets"], other["offsets"], atol=1e-12)


@pytest.mark.parametrize("buckets", [0, 5, 102, 2.5])
def test_microprice_refuses_buckets_without_mirror_images(buckets):
    with pytest.raises((ValueError, TypeError), match="buckets"):
        st.fit(market(), "microprice", buckets=buckets)


def test_eta_is_continuations_over_twice_the_alternations():
    asks = [10, 11, 11, 12, 11, 12, 11, 14, 14]
    rows = []
    for second, ask in enumerate(asks):
        rows += [
            (second * SECOND, event, 1, ask - 1, ask, 1, 1) for event in ("quote", "buy_market")
        ]
    # Up, up, down, up, down, and a jump that counts as neither.
    assert st.fit(tape_of(rows), "uncertainty_zones").parameters["eta"] == 1 / (2 * 3)


def test_uncertainty_zones_match_the_reference():
    tape = market()
    model = st.fit(tape, "uncertainty_zones")
    assert 0 < model.parameters["eta"] < 0.5
    expected = reference.uncertainty_zones(tape, model.parameters["eta"])
    np.testing.assert_allclose(offsets(model.estimate(tape)), expected, atol=1e-9)


@pytest.mark.parametrize("method", ["weighted_mid", "microprice", "uncertainty_zones", "window"])
def test_a_horizon_scales_the_offset_to_the_least_error(method):
    tape = market()
    raw, scaled = st.fit(tape, method), st.fit(tape, method, horizon=2)
    assert (raw.horizon, raw.scale, scaled.horizon) == (None, 1, 2)
    own, found = (offsets(model.estimate(tape)) for model in (raw, scaled))
    np.testing.assert_allclose(found, scaled.scale * own, atol=1e-9)

    times = Forecasts.of(tape, 2.0).time
    mid, price = (m.estimate(tape, at=times).price for m in (st.fit(tape, "mid"), scaled))
    skills = [reference.skill(tape, times, mid + k * (price - mid), 2) for k in (0.99, 1, 1.01)]
    assert np.argmax(skills) == 1


def test_a_horizon_longer_than_the_tape_gives_the_mid_and_a_warning():
    with pytest.warns(st.FitWarning, match="too short for a horizon of 60 s"):
        assert st.fit(market(seconds=30), "weighted_mid", horizon=60).scale == 0


@pytest.mark.parametrize("horizon", [0, -1, np.nan, np.inf, 1e-12, "10"])
def test_a_bad_horizon_is_refused_by_name(horizon):
    with pytest.raises((ValueError, TypeError), match="horizon"):
        st.fit(market(seconds=30), "mid", horizon=horizon)
