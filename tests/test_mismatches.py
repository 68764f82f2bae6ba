"""Data that does not fit the model, or times that cannot be meant, never pass without a word."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import subtick as st
from backtest.markets import SECOND, market, run, write_day
from subtick.cli import main

H = st.Response.linear()
BOTH = ("bid_limit", "ask_limit")


def named(symbol, date="2024-03-04"):
    tape = market(date=date, seconds=60)
    return st.Tape(tape.columns, tape.tick_size, symbol=symbol)


def quotes(time):
    bid = 10 + np.arange(len(time)) % 3 / 100
    return {"time": time, "bid": bid.round(2), "ask": (bid + 0.01).round(2)}


@pytest.mark.parametrize("method", ["window", "filter"])
def test_a_tape_without_a_stream_of_the_model(method):
    train, bids = (st.simulate(H, 300, seed=0, streams=each).tape for each in (BOTH, BOTH[:1]))
    model = st.fit(train, method)
    with pytest.warns(st.FitWarning, match="no ask_limit"):
        model.estimate(bids)
    model.estimate(bids[:20])
    st.fit(train, method, streams="bid_limit").estimate(bids)


@pytest.mark.parametrize("method", ["weighted_mid", "microprice", "blend"])
def test_a_tape_without_the_sizes_of_the_model(method):
    tape = market(seconds=60)
    model = st.fit(tape, method, 0.1, **({"inputs": "book"} if method == "blend" else {}))
    bare = st.Tape.from_frame(tape.to_polars().drop("bid_size", "ask_size"))
    for each in (bare, st.Tape.from_frame(bare.to_polars())):
        with pytest.warns(st.FitWarning, match="no sizes at the quotes, which the model"):
            model.estimate(each)
    st.fit(tape, "mid").estimate(bare)


def test_trades_that_the_model_was_fitted_without():
    tape = market(seconds=60)
    quotes_only = st.Tape.from_frame(tape.to_polars().drop("event", "size"))
    with pytest.warns(st.FitWarning, match="has trades and the model was fitted without"):
        st.fit(quotes_only, "window").estimate(tape)
    st.fit(quotes_only, "weighted_mid").estimate(tape)


def test_a_season_after_the_clocks_have_changed():
    thursday, friday, monday = (
        st.Tape.from_frame(market(0, date, seconds=10).to_polars(), timezone="America/New_York")
        for date in ("2024-03-07", "2024-03-08", "2024-03-11")
    )
    plain = st.fit(thursday, "filter", extensions=False, streams="bid_limit")
    season = {"start": 15 * 3600.0, "width": 5.0, "levels": [1.5, 0.5]}
    seasonal = replace(plain, parameters=plain.parameters | {"season": season})
    plain.estimate(monday)
    seasonal.estimate(friday)
    with pytest.warns(st.FitWarning, match="clocks in America/New_York changed"):
        seasonal.estimate(monday)


def test_another_symbol(tmp_path):
    st.fit(named("AAA"), "mid").save(tmp_path / "model.json")
    model = st.load(tmp_path / "model.json")
    assert "Fitted on AAA, 2024-03-04 15:00:00 to 15:00:59 UTC" in model.summary()
    with pytest.warns(st.FitWarning, match="fitted on AAA, and this is BBB"):
        model.estimate(named("BBB"))
    with pytest.warns(st.FitWarning, match="AAA and BBB"):
        st.fit([named("AAA"), named("BBB")], "mid")


def test_a_stream_warns_once_of_another_symbol():
    live, other = st.fit(named("AAA"), "mid").stream(), named("BBB")
    with pytest.warns(st.FitWarning, match="fitted on AAA, and this is BBB"):
        live.update_many(other[:10])
    live.update_many(other[10:])


def test_a_stream_judges_its_order_flow_on_all_chunks_so_far():
    train, bids = (st.simulate(H, 300, seed=0, streams=each).tape for each in (BOTH, BOTH[:1]))
    model = st.fit(train, "window")
    live = model.stream()
    with pytest.warns(st.FitWarning, match="no ask_limit") as warned:
        for row in range(0, len(bids), 100):
            live.update_many(bids[row : row + 100])
    assert len(warned) == 1
    live = model.stream()
    live.update_many(train[:20])
    live.update_many(bids[100:])


def test_training_data_from_the_future(tmp_path, capsys):
    early, late = named("AAA"), named("AAA", "2024-03-05")
    with pytest.warns(st.FitWarning, match="look ahead"):
        st.evaluate(late, early, methods="mid", horizons=1)
    st.fit(late, "mid").save(tmp_path / "late.json")
    day = write_day(tmp_path / "early.csv", early)
    assert main(["estimate", str(day), "--model", str(tmp_path / "late.json")]) == 0
    assert "in-sample" in capsys.readouterr().err


def test_undated_days_on_one_clock_are_told_apart_by_their_prices(tmp_path, capsys):
    day = pl.DataFrame(quotes(np.arange(60) + 0.5))
    day.write_csv(first := tmp_path / "first.csv")
    day.with_columns(pl.col("bid", "ask") + 1).write_csv(second := tmp_path / "second.csv")
    st.evaluate(st.read(first), st.read(second), "mid", 1)
    for train in (first, second):
        assert main(["estimate", str(second), "--train", str(train), "--method", "mid"]) == 0
        assert ("in-sample" in capsys.readouterr().err) == (train == second)


@pytest.mark.parametrize("method", ["weighted_mid", "microprice", "uncertainty_zones"])
def test_a_baseline_without_its_input(method):
    with pytest.warns(st.FitWarning, match="gives the mid"):
        st.fit(st.simulate(H, seed=0).tape, method)


def test_times_that_miss_the_tape():
    tape = named("AAA")
    model = st.fit(tape, "mid")
    for at in (tape.time[:5] // 10**6, tape.time[:5] + 86_400 * SECOND):
        with pytest.warns(st.DataWarning, match="no time in at"):
            model.estimate(tape, at=at)


def test_an_estimate_keeps_its_own_times():
    tape = named("AAA")
    at = tape.time[:5].copy()
    estimate = st.fit(tape, "mid").estimate(tape, at=at)
    at += SECOND
    assert_array_equal(estimate.time, tape.time[:5])


def test_a_scaled_price_lies_within_its_interval():
    tape = st.simulate(H, 1000, 1, 20, 0, BOTH).tape
    estimate = st.fit(tape, "window", horizon=0.001).estimate(tape)
    assert ((estimate.lower <= estimate.price) & (estimate.price <= estimate.upper)).all()


def test_a_night_among_bare_times():
    times = st.simulate(H, 100, 1, 50, seed=0).times
    with pytest.warns(st.FitWarning, match="silence of 950 s"):
        st.fit_response(np.concatenate([times, times + 1000]), 500)


def test_milliseconds_taken_for_nanoseconds():
    with pytest.warns(st.DataWarning, match="span only"):
        st.Tape.from_frame(quotes(np.arange(200) * 1000))
    with pytest.warns(st.DataWarning, match="datetime64"):
        st.Tape.from_arrays(**quotes(1_709_908_200_000 + np.arange(200) * 1000))
    with pytest.raises(st.DataError, match="time_unit"):
        st.Tape.from_frame(quotes(93_000_000 + np.arange(9)) | {"date": ["2024-03-08"] * 9})


def test_a_unit_in_the_name_of_the_time():
    frame = pl.DataFrame(quotes(34_200_000 + np.arange(9))).rename({"time": "time_msec"})
    assert st.Tape.from_frame(frame).time[0] == 34_200 * SECOND


@pytest.mark.parametrize("name", ["{}_price_{}", "{}_px_{}", "{}{}"])
def test_levels_that_count_from_zero(name):
    best = quotes(np.arange(9.0))
    frame = {"time": best["time"]}
    for side, away in [("bid", -0.01), ("ask", 0.01)]:
        frame |= {name.format(side, level): best[side] + away * level for level in (1, 0)}
    assert_allclose(st.Tape.from_frame(frame).bid, best["bid"])


def test_a_session_on_times_with_an_offset():
    frame = quotes([f"2024-03-08T{hour:02}:45:00-05:00" for hour in range(8, 18)])
    with pytest.raises(st.DataError, match="set timezone"):
        st.Tape.from_frame(frame, session="09:30-16:00")
    tape = st.Tape.from_frame(frame, session="09:30-16:00", timezone="America/New_York")
    assert len(tape) == 7
    assert "09:45:00" in repr(tape[:3])


def test_prices_made_by_subtraction():
    bid = 10 + np.arange(-5, 6) / 100
    assert st.Tape.from_arrays(np.arange(11.0), bid - 10, bid - 9.99).tick_size == 0.01


def test_a_day_that_starts_on_the_eve_of_its_name(tmp_path):
    names = {"2024-03-03": "2024-03-04", "2024-03-04": "2024-03-05"}
    days = [
        write_day(tmp_path / f"ES_{name}.csv", market(date=eve, seconds=60))
        for eve, name in names.items()
    ]
    assert run(days, tmp_path / "out")["date"].cast(pl.String).to_list() == list(names.values())


@pytest.mark.parametrize("offset", ["", "+09:00"])
def test_undated_days_with_a_timezone(tmp_path, offset):
    days = [tmp_path / f"X_2024-03-0{day}.csv" for day in (7, 8)]
    for path in days:
        pl.DataFrame(quotes([f"02:00:{second:02}{offset}" for second in range(60)])).write_csv(path)
    table = run(days, tmp_path / "out", method="mid", timezone="America/Chicago")
    assert table["file"].to_list() == [None, "X/2024-03-08.parquet"]


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: st.Response(lambda u: 2 * u), "from_callable"),
        (lambda: st.fit(st.simulate(H, seed=0)), r"Simulation's \.tape"),
        (lambda: st.fit(pl.DataFrame({"bid": [1]})), "from_frame"),
        (lambda: st.fit_response(named("AAA")), r"tape\.times"),
        (lambda: st.fit_response(["2024-03-04"]), "datetime64"),
    ],
)
def test_a_likely_mistake_gets_its_fix(call, advice):
    with pytest.raises(TypeError, match=advice):
        call()
