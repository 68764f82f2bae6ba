"""Silence, closures, the smoother and the diagnostics."""

from dataclasses import replace

import numpy as np
import pytest

import subtick as st
from filter import cases
from reference import busy_market


def test_silence_on_the_bid_lowers_the_price():
    tape = cases.tape_of([10**6] * 200, [0] * 200, [0] * 200, 1)
    known = {"sigma": 0.1, "mu": 1000, "response": st.Response.linear()}
    model = st.fit(tape, "filter", extensions=False, **known)
    at = tape.time[-1] + np.array([0, 5, 20, 50]) * 10**6
    assert (np.diff(model.estimate(tape, at=at).price) < -0.01).all()
    assert (np.diff(model.log_likelihood(tape, at)) < -1).all()


def test_a_jump_starts_afresh_within_the_new_quotes(true_model):
    tape = cases.tape_of([10**6] * 51, [0] * 51, [0] * 50 + [7], 1)
    estimate = true_model.estimate(tape)
    assert estimate.price[-2] > 0.8
    assert [estimate.lower[-1], estimate.upper[-1]] == pytest.approx([7.025, 7.975], abs=1e-4)


def test_a_closure_forgets_the_day_before(true_model):
    gaps = [10**6] * 50 + [10**14] + [10**6] * 49
    tape = cases.tape_of(gaps, [0] * 50 + [1] * 50, [0] * 100, 1)
    for method in (true_model.estimate, true_model.smooth_with_lookahead):
        apart = np.append(method(tape[:50]).price, method(tape[50:]).price)
        np.testing.assert_array_equal(method(tape).price, apart)
    assert np.isnan(true_model.posterior(tape, at=[-1, 10**13]).probabilities).all()


def test_times_may_come_in_any_order(sim, true_model):
    rows = [900, 5, 900, 300]
    at = sim.tape.time[rows]
    np.testing.assert_array_equal(
        true_model.log_likelihood(sim.tape, at), true_model.log_likelihood(sim.tape)[rows]
    )
    np.testing.assert_array_equal(
        true_model.posterior(sim.tape, at).probabilities,
        true_model.posterior(sim.tape).probabilities[rows],
    )


def test_the_smoother_beats_the_filter_and_ends_on_it(sim, true_model):
    causal, smooth = true_model.estimate(sim.tape), true_model.smooth_with_lookahead(sim.tape)
    assert np.std(smooth.price - sim.price) < 0.8 * np.std(causal.price - sim.price)
    assert 0.93 < np.mean((smooth.lower <= sim.price) & (sim.price <= smooth.upper)) < 0.98
    assert smooth.price[-1] == pytest.approx(causal.price[-1], abs=1e-6)
    assert "looks ahead" in repr(smooth)


def test_residuals_are_unit_exponentials_under_the_true_model(sim, true_model):
    check = true_model.diagnose(sim.tape)
    assert check.events == len(sim.tape)
    for name, values in check.residuals.items():
        assert values.mean() == pytest.approx(1, abs=0.04)
        assert check.distance[name] < 1.63 / np.sqrt(len(values))
    # Knowing the price exactly would gain E[2U ln 2U] = ln 2 − ½.
    assert 0.1 < check.gain < np.log(2) - 0.5


def test_residuals_expose_a_wrong_model(true_model, tmp_path):
    check = true_model.diagnose(busy_market.with_bursts(0, 5)[0])
    assert min(check.distance.values()) > 0.1
    assert "bid_limit" in check.summary()
    figure = check.plot(tmp_path / "residuals.png")
    assert [line.get_label() for line in figure.axes[0].lines][:2] == list(busy_market.BOTH)
    assert (tmp_path / "residuals.png").stat().st_size > 10_000


def test_the_dead_time_leaves_the_residuals_and_the_rates_right():
    tape = busy_market.with_clusters(0, 10)[0]
    model = st.fit(tape, "filter", extensions="clusters")
    check = model.diagnose(tape)
    assert check.events == pytest.approx(len(tape) / 3, rel=0.1)
    assert max(check.distance.values()) < 0.02
    assert list(model.mu.values()) == pytest.approx([1000, 1000], rel=0.1)


def test_a_tape_without_the_streams_cannot_be_diagnosed(true_model):
    with pytest.raises(ValueError, match="nothing to diagnose"):
        true_model.diagnose(cases.tape_of([1, 1], [6, 6], [0, 0], 1))


@pytest.mark.parametrize("damage", [{"sigma": -1}, {"dead_time": -1}, {"bursts": [1]}, {"pace": 0}])
def test_damaged_parameters_are_refused(sim, true_model, damage):
    model = replace(true_model, parameters=true_model.parameters | damage)
    for method in (model.estimate, model.smooth_with_lookahead, model.diagnose):
        with pytest.raises(ValueError, match="damaged parameters"):
            method(sim.tape)
