"""The paper's estimator as a method on tapes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import subtick as st
from reference import paper as twin
from subtick.columns import SIGNS, STREAMS, Columns

H = st.Response.linear()


def error(estimate, path):
    return np.sqrt(np.mean((estimate.price - path.price) ** 2))


@pytest.fixture(scope="module")
def paths():
    return [st.simulate(H, 1000, 1, 30, seed, STREAMS) for seed in (0, 1)]


@pytest.mark.parametrize("ties", ["right", "mid"])
def test_on_the_bid_it_is_the_papers_estimator(simd_level, ties):
    tape = st.simulate(H, 1000, 1, 5, seed=0).tape
    model = st.fit(tape, "window", windows=150, ties=ties)
    fit = st.fit_response(tape.time, 150, 0, 5 * 10**9, ties=ties)
    warm = tape.time > tape.time[0] + 10**9 / 30
    assert_allclose(
        (model.estimate(tape).price - tape.bid)[warm], fit.fraction(tape.time)[warm], atol=1e-9
    )
    at = np.arange(1, 50) * 10**8
    bid = tape.bid[tape.time.searchsorted(at, "right") - 1]
    assert_allclose(model.estimate(tape, at).price - bid, fit.fraction(tape.time, at), atol=1e-9)


def test_several_streams_rank_their_net_count(paths):
    tape = paths[0].tape
    signs = np.array([SIGNS[name] for name in tape.event])
    net = np.concatenate([[0], signs.cumsum()])
    counts = np.diff(net[tape.time.searchsorted(np.arange(3001) * 10**7, "right")])
    trailing = net[1:] - net[tape.time.searchsorted(tape.time - 10**7, "right")]
    fraction = st.fit(tape, "window", window=0.01).estimate(tape).price - tape.bid
    assert_allclose(fraction[1000:], twin.rank(counts, trailing, "mid")[1000:], atol=1e-9)


def test_each_stream_beats_the_mid_and_all_together_beat_each(paths):
    train, test = paths
    mid = error(st.fit(train.tape, "mid").estimate(test.tape), test)
    alone = [
        error(st.fit(train.tape, "window", streams=name).estimate(test.tape), test)
        for name in STREAMS
    ]
    assert max(alone) < 0.9 * mid
    assert error(st.fit(train.tape, "window").estimate(test.tape), test) < 0.8 * min(alone)


@pytest.mark.parametrize("streams", ["ask_limit", ("bid_limit", "ask_limit"), STREAMS])
@pytest.mark.parametrize("level", [0.8, 0.95])
def test_price_intervals_cover_out_of_sample(streams, level):
    train, test = (st.simulate(H, 300, 1, 200, seed, STREAMS) for seed in (2, 3))
    estimate = st.fit(train.tape, "window", streams=streams, level=level).estimate(test.tape)
    covered = (estimate.lower <= test.price) & (test.price <= estimate.upper)
    assert covered.mean() == pytest.approx(level, abs=0.02)


def test_price_intervals_cover_under_a_response_that_is_nearly_a_step():
    h = st.Response.from_callable(lambda u: 1 + np.tanh(10 * u - 5))
    train, test = (st.simulate(h, 1000, 1, 100, seed) for seed in (0, 1))
    estimate = st.fit(train.tape, "window").estimate(test.tape)
    covered = (estimate.lower <= test.price) & (test.price <= estimate.upper)
    assert covered.mean() == pytest.approx(0.95, abs=0.02)


def in_bursts(seed, h):
    """A market whose every order is repeated a random number of times, and its true price."""
    path = st.simulate(h, 2, 0.1, 20_000, seed, ("bid_limit", "ask_limit"))
    repeats = np.random.default_rng(seed).geometric(0.2, len(path.times))
    columns = [None if part is None else part.repeat(repeats) for part in path.tape.columns]
    return st.Tape(Columns(*columns), 1.0, path.tape.periods), path.price.repeat(repeats)


@pytest.mark.parametrize("window", [None, 0.3])
@pytest.mark.parametrize("exponent", [0, 1])
def test_bursts_do_not_pass_for_knowledge_of_the_price(exponent, window):
    (train, _), (test, truth) = (in_bursts(seed, st.Response.power(exponent)) for seed in (0, 1))
    model = st.fit(train, "window", window=window)
    estimate = model.estimate(test)
    covered = (estimate.lower <= truth) & (truth <= estimate.upper)
    assert 0.92 <= covered.mean() <= 0.98
    assert "Bursts:" in model.summary()
    if exponent and not window:
        assert np.mean(estimate.upper - estimate.lower) < 0.85
        assert np.std(estimate.price - truth) < np.std(test.bid - truth)


def test_intervals_from_bare_times_warn_of_bursts():
    times = in_bursts(0, H)[0].times("bid_limit")[:2000]
    with pytest.warns(st.FitWarning, match="bursts"):
        assert "too narrow" in st.fit_response(times).summary()


def test_closed_time_is_no_quiet_window():
    day = st.simulate(H, 200, 1, 10, seed=0).tape
    night = 86_400 * 10**9
    doubled = [None if column is None else np.tile(column, 2) for column in day.columns]
    doubled[0] = np.concatenate([day.time, day.time + night])
    tape = st.Tape(Columns(*doubled), 1.0, np.concatenate([day.periods, day.periods + night]))
    both = st.fit(tape, "window", window=0.05).estimate(tape).price
    assert_allclose(both, np.tile(st.fit(day, "window", window=0.05).estimate(day).price, 2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"streams": "ask_limit"}, "only has bid_limit"),
        ({"window": 1, "windows": 5}, "not both"),
        ({"window": 100}, "must be at least 1 ns and fit"),
        ({"window": 1e-12}, "window"),
        ({"windows": 10**12}, "memory"),
        ({"widow": 1}, "widow is no option"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        st.fit(st.simulate(H, seed=0).tape, "window", **options)


def test_a_fit_on_a_handful_of_orders_warns():
    with pytest.warns(st.FitWarning, match="too few"):
        st.fit(st.simulate(st.Response.linear(), seed=0).tape[:10], "window")


@pytest.mark.parametrize(("horizon", "title"), [(None, "efficient price"), (0.1, "0.1 s later")])
def test_a_picture_says_which_price_it_shows(horizon, title):
    tape = st.simulate(st.Response.linear(), seed=0).tape
    figure = st.fit(tape, "window", horizon).estimate(tape).plot()
    assert title in figure.axes[0].get_title("left")
