"""What fitting recovers on simulations, and how it treats its options."""

import numpy as np
import pytest

import subtick as st
from filter import cases
from reference import busy_market
from reference.busy_market import BOTH
from subtick.columns import STREAMS
from subtick.methods.filter import fitting
from subtick.methods.filter.clusters import dead_time

U = (np.arange(200) + 0.5) / 200
LINEAR = st.Response.linear()


def error(price, truth):
    return np.sqrt(np.mean((price - truth) ** 2))


def coverage(estimate, truth):
    return np.mean((estimate.lower <= truth) & (truth <= estimate.upper))


@pytest.mark.parametrize(
    ("power", "streams", "most"), [(1, BOTH, 0.092), (3, BOTH, 0.065), (1, BOTH[:1], 0.117)]
)
def test_accuracy_on_the_papers_model(power, streams, most):
    h = st.Response.power(power)
    train, test = (st.simulate(h, 1000, 1, 100, seed=seed, streams=streams) for seed in (0, 1))
    model = st.fit(train.tape, "filter")
    estimate = model.estimate(test.tape)
    assert model.converged
    assert model.extensions == ()
    assert error(estimate.price, test.price) <= most
    assert 0.93 <= coverage(estimate, test.price) <= 0.97
    assert model.sigma == pytest.approx(1, rel=0.05)
    fitted = model.response["bid_limit"](U)
    window = st.fit_response(train.tape.times("bid_limit"), windows=3000).h(U)
    assert error(fitted, h(U)) ** 2 < error(window, h(U)) ** 2 / 4
    assert (np.diff(fitted) >= 0).all()
    assert fitted.mean() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("market", "extension"),
    [
        (busy_market.with_bursts, "activity"),
        (busy_market.with_clusters, "clusters"),
        (busy_market.with_sticky_quotes, "link"),
    ],
)
def test_an_extension_is_found_and_beats_the_plain_filter_and_the_mid(market, extension):
    (train, _), (test, truth) = market(0, 15), market(1, 15)
    model = st.fit(train, "filter", max_rows=30_000)
    plain = st.fit(train, "filter", extensions=False, max_rows=5000)
    estimate = model.estimate(test)
    assert model.extensions == (extension,)
    assert f"Extension {extension}" in model.summary()
    assert error(estimate.price, truth) < 0.8 * error(plain.estimate(test).price, truth)
    assert error(estimate.price, truth) < 0.5 * error(test.bid + 0.5, truth)
    assert coverage(estimate, truth) > 0.9


def test_each_of_the_six_streams_gets_its_own_rate_and_response():
    mu = dict(zip(STREAMS, [600, 500, 400, 300, 200, 100], strict=True))
    h = {name: st.Response.power(3 if "market" in name else 1) for name in STREAMS}
    model = st.fit(
        st.simulate(h, mu, 1, 30, seed=0, streams=STREAMS).tape, "filter", extensions=False
    )
    assert model.mu == pytest.approx(mu, rel=0.1)
    for name in STREAMS:
        assert error(model.response[name](U), h[name](U)) < 0.15


def test_quotes_alone_give_sigma_and_beat_the_mid(sim):
    tape = cases.tape_of(
        np.diff(sim.tape.time, prepend=0),
        np.full(len(sim.tape), 6),
        np.diff(sim.tape.bid_ticks, prepend=0),
        1,
    )
    model = st.fit(tape, "filter", extensions=False)
    assert model.mu == {}
    assert model.sigma == pytest.approx(1, rel=0.25)
    assert error(model.estimate(tape).price, sim.price) < 0.8 * error(tape.bid + 0.5, sim.price)


def test_flickering_quotes_do_not_pass_for_a_volatile_price():
    rng = np.random.default_rng(0)
    gaps, events = rng.exponential(1e8, 5000).astype(np.int64), rng.integers(2, size=5000)
    bid = (rng.random(5000) < 0.2).astype(int)
    tape = cases.tape_of(gaps, events, np.diff(bid, prepend=0), 1)
    assert st.fit(tape, "filter", extensions="link").sigma < 0.5


def test_known_parameters_stay_fixed(sim):
    known = {"sigma": 1.5, "mu": {"bid_limit": 900}, "response": {"ask_limit": LINEAR}}
    model = st.fit(sim.tape, "filter", extensions=False, **known)
    assert (model.sigma, model.mu["bid_limit"]) == (1.5, 900)
    assert model.response["ask_limit"](U) == pytest.approx(2 * U, abs=1e-6)
    assert model.mu["ask_limit"] == pytest.approx(1000, rel=0.2)


def test_symmetric_streams_share_their_parameters(sim):
    model = st.fit(sim.tape, "filter", extensions=False, symmetric=True)
    assert model.mu["bid_limit"] == model.mu["ask_limit"]
    assert model.parameters["response"][0] == model.parameters["response"][1]


def test_clustered_flow_is_symmetric_unless_told_otherwise():
    tape = busy_market.with_clusters(0, 2)[0]
    shared, apart = (
        st.fit(tape, "filter", extensions="clusters", symmetric=s) for s in (None, False)
    )
    assert len(set(shared.mu.values())) == 1
    assert len(set(apart.mu.values())) == 2


def test_threads_do_not_change_the_fit(sim):
    one, two = (st.fit(sim.tape, "filter", extensions=False, threads=n) for n in (1, 2))
    assert one.parameters == two.parameters


def test_a_long_tape_is_sampled_and_the_summary_says_so(sim):
    model = st.fit(sim.tape, "filter", extensions=False, max_rows=5000)
    assert f"of {len(sim.tape):,} rows" in model.summary()


def test_dead_time_covers_the_clusters_and_little_else():
    rng = np.random.default_rng(0)
    gaps = rng.exponential(1e9, 20_000).astype(np.int64)
    assert dead_time(gaps) is None
    assert dead_time(np.append(gaps, np.zeros(5000, np.int64))) == 0
    assert 10**6 <= dead_time(np.append(gaps, rng.integers(10**6, size=5000))) < 3 * 10**6


def test_an_unfinished_search_is_reported(sim, monkeypatch):
    monkeypatch.setattr(fitting, "_PILOT_ITERATIONS", 1)
    monkeypatch.setattr(fitting, "_MOST_ITERATIONS", 1)
    with pytest.warns(st.FitWarning, match="still rising"):
        model = st.fit(sim.tape, "filter", extensions=False)
    assert not model.converged
    assert "did NOT converge" in model.summary()


@pytest.mark.parametrize("gaps", [[0], [0] * 50, [0, 10**15], [5] * 50])
def test_a_tiny_tape_warns_and_still_prices(gaps):
    tape = cases.tape_of(gaps, np.arange(len(gaps)) % 7, np.arange(len(gaps)) % 2, 1)
    with pytest.warns(st.FitWarning, match="little more than guesses"):
        model = st.fit(tape, "filter")
    assert np.isfinite(model.estimate(tape).price).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"streams": "buy_market"}, "no such event"),
        ({"sigma": 0}, "sigma must"),
        ({"sigma": 1e12}, "sigma must be from"),
        ({"mu": {"buy_market": 1}}, "not among the streams in use"),
        ({"response": 2}, "must be a Response"),
        ({"extensions": "burst"}, "extensions must"),
        ({"symmetric": "yes"}, "True, False or None"),
        ({"max_rows": 10}, "max_rows must"),
    ],
)
def test_bad_options_are_named(sim, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        st.fit(sim.tape, "filter", **options)


@pytest.mark.parametrize(
    "name", ["lean/bac/20131008_quote.zip", "databento/esh4-glbx-mdp3-20231225.mbo.dbn.zst"]
)
def test_fits_and_runs_on_real_markets(market_data, name):
    tape = st.read(market_data / name)
    model = st.fit(tape, "filter", max_rows=20_000)
    estimate = model.estimate(tape)
    assert model.converged
    assert {"clusters", "activity"} <= set(model.extensions)
    assert np.isfinite([estimate.price, estimate.lower, estimate.upper]).all()
    assert model.diagnose(tape).gain > 0.1
