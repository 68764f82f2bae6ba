"""The kernel against its dense twin, its gradient, and its properties on any tape."""

import numpy as np
import pytest
from hypothesis import given, strategies

import subtick as st
from filter import cases
from reference import filter as dense
from subtick import _core


@pytest.fixture(params=["paper", "extended"])
def case(request, sim, true_model):
    if request.param == "paper":
        return true_model, sim.tape[:1500]
    return cases.extended_model(0), cases.lively_tape(0)


def test_agrees_with_the_dense_filter(case):
    model, tape = case
    laws, log_likelihood = dense.run(model.parameters, tape)
    estimate, mid = model.estimate(tape), (tape.bid + tape.ask) / 2
    error = estimate.price - mid - laws @ dense.X
    assert np.sqrt(np.mean(error**2)) < 0.005
    assert np.abs(error).max() < 0.05
    assert np.abs(model.posterior(tape).probabilities - laws).sum(axis=1).mean() < 0.03
    assert model.log_likelihood(tape) == pytest.approx(log_likelihood, abs=0.002 * len(tape))


def test_price_and_interval_are_those_of_the_posterior(case):
    model, tape = case
    estimate, mid = model.estimate(tape, level=0.8), (tape.bid + tape.ask) / 2
    offsets, laws = model.posterior(tape)
    assert estimate.price - mid == pytest.approx(laws @ offsets, abs=1e-5)
    assert estimate.lower - mid == pytest.approx(dense.quantile(laws, 0.1), abs=1e-4)
    assert estimate.upper - mid == pytest.approx(dense.quantile(laws, 0.9), abs=1e-4)


def test_every_simd_level_agrees_with_the_scalar_form(case, simd_level):
    model, tape = case
    likelihood, point = cases.likelihood(0, tape)

    def results():
        estimates = [model.estimate(tape), model.estimate(tape, at=tape.time + 10**6)]
        estimates.append(model.smooth_with_lookahead(tape))
        prices = np.concatenate([[e.price, e.lower, e.upper] for e in estimates])
        totals = model.log_likelihood(tape)[-1], model.diagnose(tape).log_likelihood
        return prices, np.append(likelihood.penalised(point)[1], totals)

    prices, sums = results()
    _core.use_simd_level("scalar")
    scalar_prices, scalar_sums = results()
    np.testing.assert_allclose(prices, scalar_prices, rtol=0, atol=1e-4)
    np.testing.assert_allclose(sums, scalar_sums, rtol=1e-4, atol=2e-3)


@pytest.mark.parametrize("sigma", [0.3, 6])
def test_gradient_is_the_slope_of_the_likelihood(sigma):
    likelihood, point = cases.likelihood(1, cases.lively_tape(1, 400), sigma=sigma)
    slopes = [
        (likelihood.scores(point + nudge)[0] - likelihood.scores(point - nudge)[0]) / 0.004
        for nudge in 0.002 * np.eye(len(point))
    ]
    gradient = likelihood.scores(point)[1].sum(axis=0)
    assert np.abs(gradient).max() > 10
    np.testing.assert_allclose(gradient, slopes, rtol=0.02, atol=0.1)


@given(cases.models, cases.tapes)
def test_posterior_is_a_law_after_any_rows(model, tape):
    for at in (None, tape.time + 10**9):
        laws = model.posterior(tape, at).probabilities
        assert (laws >= 0).all()
        assert laws.sum(axis=1) == pytest.approx(1, abs=1e-4)
        assert np.isfinite(model.log_likelihood(tape, at)).all()
    for estimate in (model.estimate(tape), model.smooth_with_lookahead(tape)):
        mid = (tape.bid + tape.ask) / 2
        assert (np.abs([estimate.price, estimate.lower, estimate.upper] - mid) <= 1.5).all()
        assert (estimate.lower < estimate.upper).all()


@given(cases.models, cases.tapes)
def test_mirroring_the_market_mirrors_the_price(model, tape):
    one, other = model.estimate(tape), model.estimate(cases.mirrored(tape))
    assert one.price == pytest.approx(-other.price, abs=1e-4, rel=0)
    assert one.lower == pytest.approx(-other.upper, abs=1e-3, rel=0)


@given(cases.models, cases.tapes, strategies.data())
def test_later_rows_change_nothing(model, tape, data):
    rows = data.draw(strategies.integers(1, len(tape)))
    whole, early = model.estimate(tape), model.estimate(tape[:rows])
    for name in ("price", "lower", "upper"):
        np.testing.assert_array_equal(getattr(whole, name)[:rows], getattr(early, name))
    if rows < len(tape):
        at = [tape.time[rows] - 1]
        np.testing.assert_array_equal(
            model.estimate(tape, at=at).price, model.estimate(tape[:rows], at=at).price
        )


def test_a_resumed_stream_keeps_the_dead_time_and_the_bursts(tmp_path):
    model, tape = cases.extended_model(2), cases.lively_tape(2, 60)
    whole = model.estimate(tape).price
    for row in range(1, len(tape)):
        live = model.stream()
        live.update_many(tape[:row])
        live.save(tmp_path / "state.json")
        resumed = model.stream(tmp_path / "state.json").update_many(tape[row:])
        np.testing.assert_array_equal(resumed.price, whole[row:])


@pytest.mark.parametrize("exponent", [1, 3])
def test_the_short_cut_within_one_tick_equals_the_whole_grid(simd_level, exponent):
    h, both = st.Response.power(exponent), ("bid_limit", "ask_limit")
    tape = st.simulate(h, 1000, 1, 2, seed=0, streams=both).tape
    model = st.fit(tape, "filter", sigma=1, mu=1000, response=h, extensions=False)
    estimate, (offsets, law) = model.estimate(tape), model.posterior(tape)
    mid, edges = tape.bid + 0.5, np.append(offsets - 1 / 32, 1.5)
    np.testing.assert_allclose(estimate.price - mid, law @ offsets, atol=1e-4)
    below = np.pad(law.cumsum(axis=1, dtype=float), ((0, 0), (1, 0)))
    for end, tail in [(estimate.lower, 0.025), (estimate.upper, 0.975)]:
        np.testing.assert_allclose(
            end - mid, [np.interp(tail, row, edges) for row in below], atol=1e-4
        )
