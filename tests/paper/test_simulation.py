"""The simulator's law, under fixed seeds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import subtick as st
from reference import paper as twin
from subtick import _core
from subtick.columns import STREAMS

LINEAR, FLAT = st.Response.linear(), st.Response.power(0)
SIGNIFICANCE = 1e-3
# Each response with its distribution function.
RESPONSES = {
    "linear": (LINEAR, lambda u: u**2),
    "cubic": (st.Response.power(3), lambda u: u**4),
    "root": (st.Response.power(0.5), lambda u: u**1.5),
    "table": (st.Response.from_table([0.5, 1.5]), lambda u: (u + u**2) / 2),
    "callable": (
        st.Response.from_callable(lambda u: 0.4 if u < 0.5 else 1.6),
        lambda u: np.interp(u, [0, 0.5, 1], [0, 0.2, 1]),
    ),
}


def test_flat_flow_has_exponential_gaps_and_independent_gaussian_steps():
    path = st.simulate(FLAT, 500, 0.7, 2000, seed=0)
    gaps = np.diff(path.times)
    steps = np.diff(path.price) / (0.7 * np.sqrt(gaps))
    assert stats.kstest(500 * gaps, "expon").pvalue > SIGNIFICANCE
    assert stats.kstest(steps, "norm").pvalue > SIGNIFICANCE
    assert np.mean(np.abs(steps) > 3.5) == pytest.approx(2 * stats.norm.sf(3.5), rel=0.2)
    # Neighbours share vector lanes, and steps eight apart share a radius.
    for lag in (1, 2, 8, 16):
        for one, other in [(steps, steps), (steps**2, steps**2), (gaps, gaps), (gaps, steps**2)]:
            assert abs(np.corrcoef(one[lag:], other[:-lag])[0, 1]) < 4 / np.sqrt(len(gaps))


@pytest.mark.parametrize("stride", [1000, 4096, 20_000])
def test_the_price_is_brownian_across_blocks(stride):
    path = st.simulate(FLAT, 1000, 2, 10_000, seed=1)
    steps = np.diff(path.price[::stride]) / (2 * np.sqrt(np.diff(path.times[::stride])))
    assert stats.kstest(steps, "norm").pvalue > SIGNIFICANCE
    assert steps.var() == pytest.approx(1, abs=4 * np.sqrt(2 / len(steps)))


@pytest.mark.parametrize("name", RESPONSES)
def test_gaps_rescaled_by_the_true_rate_are_exponential(name):
    h, _ = RESPONSES[name]
    # A dense flat stream shows the path between the orders.
    rates = {"bid_limit": 20, "ask_limit": 10_000}
    path = st.simulate({"bid_limit": h, "ask_limit": FLAT}, rates, 1, 200, 2, tuple(rates))
    compensator = np.cumsum(20 * h(path.fraction[:-1]) * np.diff(path.times))
    gaps = np.diff(compensator[path.tape.event[1:] == "bid_limit"])
    assert stats.kstest(gaps, "expon").pvalue > SIGNIFICANCE


@pytest.mark.parametrize("name", RESPONSES)
def test_the_fraction_at_arrivals_has_density_h(name):
    h, cdf = RESPONSES[name]
    # The price mixes between orders, so that the fractions are nearly independent.
    path = st.simulate(h, 1, 10, 50_000, seed=3)
    assert len(path.times) == pytest.approx(50_000, rel=0.02)
    assert stats.kstest(path.fraction, cdf).pvalue > SIGNIFICANCE


def test_six_streams_share_one_price_in_their_own_orientations():
    rates = dict(zip(STREAMS, [1, 2, 3, 1, 2, 3], strict=True))
    path = st.simulate(LINEAR, rates, 20, 10_000, 4, STREAMS)
    for name, rate in rates.items():
        y = path.fraction[path.tape.event == name]
        rising = name in ("bid_limit", "buy_market", "ask_cancel")
        assert len(y) == pytest.approx(10_000 * rate, rel=0.04)
        assert stats.kstest(y if rising else 1 - y, lambda u: u**2).pvalue > SIGNIFICANCE


def test_short_paths_have_the_law_of_the_twin():
    rng = np.random.default_rng(5)
    ours = [st.simulate(LINEAR, 100, 1, 0.3, seed) for seed in range(2000)]
    twins = [twin.simulate(LINEAR, 2, 100, 1, 0.3, rng) for _ in range(2000)]
    for statistic in (lambda times, _: len(times), lambda _, price: np.sum(price[:1] % 1)):
        found = [statistic(path.times, path.price) for path in ours]
        assert stats.ks_2samp(found, [statistic(*path) for path in twins]).pvalue > SIGNIFICANCE


@pytest.mark.parametrize("name", RESPONSES)
@pytest.mark.parametrize("streams", [("ask_limit",), STREAMS])
def test_a_seed_gives_one_path_at_any_level_and_thread_count(simd_level, name, streams):
    arguments = (RESPONSES[name][0], 1000, 1, 200 / len(streams), 6, streams)
    paths = [st.simulate(*arguments, threads=threads) for threads in (2, 5)]
    _core.use_simd_level("scalar")
    scalar = st.simulate(*arguments, threads=1)
    for path in paths:
        assert_array_equal(path.times, scalar.times)
        assert_array_equal(path.price, scalar.price)
        assert_array_equal(path.tape.columns.event, scalar.tape.columns.event)


def test_a_price_that_rests_where_h_is_high_outgrows_the_first_buffer():
    paths = [st.simulate(st.Response.power(3), 1000, 0, 200, seed) for seed in range(12)]
    assert max(len(path.times) for path in paths) > 2 * 200_000
    for path in (path for path in paths if len(path.times) > 10_000):
        assert len(path.times) == pytest.approx(200_000 * 4 * path.fraction[0] ** 3, rel=0.04)
        assert (np.diff(path.times) >= 0).all()


def test_the_tape_holds_the_same_arrivals():
    path = st.simulate(LINEAR, 1000, 1, 5, seed=0)
    assert_allclose(path.tape.time, path.times * 1e9, atol=0.5, rtol=0)
    assert_array_equal(path.tape.bid, np.floor(path.price))
    assert_array_equal(path.tape.ask, path.tape.bid + 1)
    assert set(path.tape.event) == {"bid_limit"}


@pytest.mark.parametrize(
    ("exponent", "expected"),
    [(1, [0.282, 0.607, 0.988, 1.368, 1.789]), (3, [0.021, 0.218, 0.756, 1.645, 2.699])],
)
def test_mean_h_matches_an_independent_simulation_of_the_papers_setting(exponent, expected):
    result = st.monte_carlo(st.Response.power(exponent), 1000, 1, 5, 150, runs=10_000, seed=0)
    steps = (np.array([0.05, 0.25, 0.5, 0.75, 0.95]) * 150).astype(int)
    assert_allclose(result.mean[steps], expected, atol=0.003, rtol=0.004)


def test_monte_carlo_equals_a_loop_over_the_twin_at_any_thread_count():
    rng = np.random.default_rng(7)
    paths = [twin.simulate(LINEAR, 2, 200, 1, 5, rng)[0] for _ in range(2000)]
    estimates = np.sort([twin.theta(twin.counts(times, 20, 0, 5)) for times in paths])
    one, three = (st.monte_carlo(LINEAR, 200, 1, 5, 20, 5000, 1, threads=n) for n in (1, 3))
    assert_array_equal(one.mean, three.mean)
    assert_allclose(one.mean, estimates.mean(axis=0), atol=0.015)
    assert_allclose(
        [one.lower, one.upper], np.quantile(estimates, [0.025, 0.975], axis=0), atol=0.05
    )


def test_monte_carlo_says_when_paths_are_empty_and_shows_progress(capsys, monkeypatch):
    with pytest.raises(TypeError, match="progress must be True or False"):
        st.monte_carlo(LINEAR, runs=1, progress=None)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    with pytest.warns(st.FitWarning, match="no events"):
        result = st.monte_carlo(LINEAR, 1, 1, 1, 2, runs=200, seed=0)
    assert 100 < result.runs < 160
    assert result.mean.mean() == pytest.approx(1)
    assert "paths" in capsys.readouterr().err
