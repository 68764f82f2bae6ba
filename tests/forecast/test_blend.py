import json
from copy import deepcopy
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis.strategies import sampled_from

import subtick as st
from backtest.markets import SECOND, market, numbers
from forecast.tapes import AXIS, changed, joined, mirrored, offsets, shuffled, steps, tape_from
from reference import forecast as reference
from subtick import _core
from subtick.columns import EVENTS
from subtick.evaluation.scores import Outcomes
from subtick.forecasts import Forecasts
from subtick.methods.blend.sample import INPUTS, LANES

QUICK = ["book", "trades", "flow"]


@cache
def day(seed):
    return market(seed, date=f"2024-03-{4 + seed:02}", seconds=3000, rate=5)


@cache
def fitted():
    return st.fit(day(0), horizon=1)


@cache
def filtered():
    return st.fit(market(), "filter", symmetric=True)


@cache
def with_every_weight():
    """A model that no input can hide from."""
    weights = np.random.default_rng(0).normal(0, 0.1, (len(INPUTS), LANES))
    more = {"weights": weights.tolist(), "limit": 1e6, "filter": filtered().parameters}
    return replace(fitted(), parameters=fitted().parameters | more)


def outcomes(model, tape):
    return Outcomes.of(model, [Forecasts.of(tape, model.horizon)])


def used(model):
    return {name for name, row in zip(INPUTS, model.parameters["weights"], strict=True) if any(row)}


def test_it_is_the_default_at_ten_seconds():
    model = st.fit(day(0), inputs=QUICK)
    assert (model.method, model.horizon, model.scale) == ("blend", 10, 1)


@pytest.fixture(scope="module")
def expected_inputs():
    tape, model = market(7, seconds=120), with_every_weight()
    times = np.sort(np.r_[tape.time[::29], tape.time[::31] + SECOND // 7])
    mid = reference.mid(tape)[tape.time.searchsorted(times, "right") - 1]
    offset = filtered().estimate(tape, at=times).price / tape.tick_size - mid
    units = model.parameters["pace"], model.parameters["depth"]
    return tape, times, mid, reference.blend_inputs(tape, times, *units, offset)


def test_fitting_and_pricing_see_the_inputs_of_the_reference(expected_inputs, simd_level):
    model, (tape, times, mid, expected) = with_every_weight(), expected_inputs
    rule = json.dumps(model.parameters), round(model.max_gap * SECOND)
    sample = _core.forecast.blend_sample(*rule, tape.columns, times).reshape(len(times), -1, LANES)
    assert list(expected) == INPUTS
    for place, (name, values) in enumerate(expected.items()):
        assert np.abs(values).max(axis=0).min() > 1e-3, name
        np.testing.assert_allclose(sample[:, place], values, 2e-4, 1e-4, err_msg=name)
    offset = np.einsum("itl,il->t", np.array([*expected.values()]), model.parameters["weights"])
    price = model.estimate(tape, at=times).price / tape.tick_size
    np.testing.assert_allclose(price - mid, offset, atol=5e-4)


def test_the_sample_starts_afresh_where_pricing_does():
    model, first, second = with_every_weight(), day(0)[:300], day(1)[:300]
    both = joined(first, second)
    rule = json.dumps(model.parameters), round(model.max_gap * SECOND)
    later, alone = (
        _core.forecast.blend_sample(*rule, tape.columns, second.time) for tape in (both, second)
    )
    assert alone.any()
    np.testing.assert_array_equal(later, alone)


@given(steps)
def test_any_rows_give_a_finite_price_inside_its_interval(steps):
    price, lower, upper = numbers(with_every_weight().estimate(tape_from(steps))).T
    assert np.isfinite([lower, upper]).all()
    assert ((lower < price) & (price < upper)).all()


@pytest.mark.filterwarnings("ignore::subtick.FitWarning")
@settings(max_examples=25)
@given(steps, sampled_from([1e-9, 1e-3, 1.0, 1e9]))
def test_any_rows_can_be_fitted_on(steps, horizon):
    tape = tape_from(3 * steps)
    assert np.isfinite(st.fit(tape, horizon=horizon, inputs=QUICK).estimate(tape).price).all()


@pytest.mark.filterwarnings("ignore:the tape has no bid_limit")
def test_a_flood_of_buys_cannot_push_it_beyond_what_training_saw():
    flood = tape_from([(1, "buy_market", 100.0, 0, 1, 500.0, 100.0)] * 20_000)
    unlimited = replace(fitted(), parameters=fitted().parameters | {"limit": 1e6})
    assert np.abs(offsets(fitted().estimate(flood))).max() < 1
    assert np.abs(offsets(unlimited.estimate(flood))).max() > 10


@pytest.mark.parametrize(
    ("part", "name", "value"),
    [
        ("flow", "moves", [-1] * 8),
        ("flow", "trades", [1e30] * 8),
        ("queues", "full", [2, 2]),
        ("queues", "depth", -1),
    ],
)
def test_a_state_that_no_rows_could_lead_to_is_refused(part, name, value):
    pricer = with_every_weight()._pricer(0.95)
    pricer.run(day(0)[:100].columns, np.empty(0, np.int64), False)
    pricer.restore(state := pricer.state())
    (damaged := json.loads(state))["state"][part][name] = value
    with pytest.raises(ValueError, match="does not fit the model"):
        pricer.restore(json.dumps(damaged))


def test_a_mirrored_market_gets_the_mirrored_price():
    model, tape = with_every_weight(), day(1)
    price, lower, upper = numbers(model.estimate(tape)).T / tape.tick_size
    images = numbers(model.estimate(mirrored(tape))).T / tape.tick_size
    np.testing.assert_allclose(AXIS - images, [price, upper, lower], rtol=0, atol=2e-3)


def test_the_units_of_size_and_time_do_not_matter():
    tape = day(0)
    sizes = {name: getattr(tape, name) / 1024 for name in ("size", "bid_size", "ask_size")}
    other = changed(tape, time=tape.time[0] + (tape.time - tape.time[0]) // 10, **sizes)
    one = offsets(st.fit(tape, horizon=1, inputs=QUICK).estimate(tape))
    two = offsets(st.fit(other, horizon=0.1, inputs=QUICK).estimate(other))
    assert np.std(one - two) < 0.1 * np.std(one)


def test_it_beats_each_method_that_it_draws_on():
    blend = outcomes(fitted(), day(1))
    for method in ("microprice", "weighted_mid", "window"):
        rival = outcomes(st.fit(day(0), method, horizon=1), day(1))
        assert blend.skill_interval(rival)[0] > 0, method


@pytest.mark.parametrize("level", [0.5, 0.8, 0.95, 0.99])
def test_its_interval_holds_the_later_mid_as_often_as_it_says(level):
    coverage = np.mean(
        [outcomes(replace(fitted(), level=level), day(n)).coverage() for n in (1, 2)]
    )
    assert coverage == pytest.approx(level, abs=4 * np.sqrt(level * (1 - level) / 3000))


@pytest.mark.parametrize("streams", [["bid_limit"], ["bid_limit", "ask_limit"]])
def test_on_the_papers_model_it_is_nearly_as_close_to_the_truth_as_the_filter(streams):
    train, test = (
        st.simulate(st.Response.linear(), 1000, 1, seconds, seed, streams)
        for seed, seconds in enumerate((1000, 100))
    )
    known = {"sigma": 1, "mu": 1000, "response": st.Response.linear(), "extensions": False}
    blend, best = (
        np.linalg.norm(model.estimate(test.tape).price - test.price)
        for model in (st.fit(train.tape, horizon=0.1), st.fit(train.tape, "filter", **known))
    )
    assert best < blend < 1.1 * best


def without_trades(tape):
    trades = tape.columns.event >= EVENTS.index("sell_market")
    return changed(
        tape, event=np.where(trades, np.uint8(EVENTS.index("quote")), tape.columns.event)
    )


def without_sizes(tape):
    return changed(tape, size=None, bid_size=None, ask_size=None)


def quotes_alone(tape):
    return changed(without_sizes(tape), event=np.full(len(tape), EVENTS.index("quote"), np.uint8))


@pytest.mark.parametrize(
    ("strip", "absent"),
    [
        (without_trades, {"trades", "traded"}),
        (without_sizes, {"queues", "history", "drawdown", "moves", "churn", "traded"}),
        (quotes_alone, set(INPUTS) - {"last_move", "filter"}),
    ],
)
def test_it_works_with_what_the_tape_has(strip, absent):
    model = st.fit(strip(day(0)), horizon=1)
    assert not used(model) & absent
    assert outcomes(model, strip(day(1))).skill_interval()[0] > 0


def test_inputs_chooses_the_sources():
    model = st.fit(day(0), horizon=1, inputs=["flow", "trades"])
    assert used(model) == {"flow", "trades", "traded"}
    assert model.parameters["filter"] is None
    for inputs in ("depth", [], 3):
        with pytest.raises((ValueError, TypeError), match="inputs"):
            st.fit(day(0), inputs=inputs)


def test_tapes_are_taken_in_time_order():
    one, other = (st.fit(days, inputs=QUICK) for days in ([day(0), day(1)], [day(1), day(0)]))
    assert one == other


def test_less_data_keeps_it_nearer_the_mid_and_never_far_behind():
    sizes = []
    for seconds in (200, 3000):
        models = [
            st.fit(market(seed, seconds=seconds, rate=5), horizon=5, inputs=QUICK)
            for seed in range(10, 15)
        ]
        scored = [outcomes(model, day(1)) for model in models]
        assert np.mean([each.skill() for each in scored]) > -0.01
        sizes.append(np.mean([each.offset.std() for each in scored]))
    assert sizes[0] < sizes[1]


def test_noise_gets_almost_no_weight():
    model = st.fit(shuffled(day(0), 0), horizon=1, inputs=QUICK)
    assert offsets(model.estimate(day(1))).std() < 0.1 * offsets(fitted().estimate(day(1))).std()


@pytest.mark.parametrize(
    ("tape", "problem"),
    [
        (day(0)[:1], "fewer than 36 horizons"),
        (day(0)[:500], "fewer than 36 horizons"),
        (changed(day(0), bid=0 * day(0).bid_ticks, ask=0 * day(0).bid_ticks + 1), "never moves"),
    ],
)
def test_data_that_says_nothing_gives_the_mid_and_a_warning(tape, problem):
    with pytest.warns(st.FitWarning, match=problem):
        model = st.fit(tape, inputs=QUICK)
    estimate = model.estimate(day(1))
    assert np.abs(offsets(estimate)).max() < 1e-9
    assert np.isnan(estimate.lower).all()
    assert "The price is the mid" in model.summary()


def test_the_summary_shows_what_each_input_adds():
    model = st.fit(without_sizes(day(0)), horizon=1, inputs=QUICK)
    lines = {line.split()[0]: line for line in model.summary().splitlines()}
    flow = model.parameters["validation"]["inputs"]["flow"]
    assert flow["alone"] > flow["added"] > 0.01
    assert f"{flow['alone']:.2%}" in lines["flow"] and f"{flow['added']:+.2%}" in lines["flow"]
    assert "queues" in lines["Not"] and "queues" not in lines


@pytest.mark.parametrize(
    "damage",
    [
        lambda found: found.update(depth=0),
        lambda found: found.update(limit=-1),
        lambda found: found["weights"].pop(),
        lambda found: found["weights"][0].__setitem__(0, 1e300),
        lambda found: found["errors"].update(levels=[], multiples=[]),
        lambda found: found["errors"]["multiples"].pop(),
        lambda found: found["errors"].update(by_offset=-1),
    ],
)
def test_damaged_parameters_are_refused(damage, tmp_path):
    damage(parameters := deepcopy(fitted().parameters))
    replace(fitted(), parameters=parameters).save(path := tmp_path / "model.json")
    with pytest.raises(st.DataError, match="damaged parameters"):
        st.load(path)


@pytest.mark.parametrize(("ticker", "horizon", "factor"), [("bac", 10, 1.6), ("aig", 1, 1.3)])
def test_it_beats_the_microprice_on_real_days_even_without_the_filter(
    market_data, ticker, horizon, factor
):
    days = [st.read(market_data / f"lean/{ticker}/2013100{n}_quote.zip") for n in (7, 8, 9)]
    methods = {"blend": {"inputs": QUICK}, "microprice": {}}
    blend, microprice = sum(
        st.evaluate(days[n], days[n + 1], methods, horizon)["skill"] for n in (0, 1)
    )
    assert blend >= factor * microprice > 0
