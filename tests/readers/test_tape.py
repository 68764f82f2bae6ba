"""The tape's own interface, and `subtick inspect`."""

import json
import pickle

import numpy as np
import pytest

import subtick as st
from readers import writers
from subtick.cli import main
from subtick.columns import Columns


@pytest.fixture
def tape(market):
    return st.Tape.from_frame(market.expected, symbol="XYZ")


def simulated(**options):
    settings = {
        "mu": 300,
        "sigma": 2,
        "duration": 5,
        "seed": 1,
        "streams": ("bid_limit", "buy_market"),
    }
    return st.simulate(st.Response.linear(), **settings | options).tape


def shifted(tape, ticks):
    columns = tape.columns
    return st.Tape(columns._replace(bid=columns.bid + ticks, ask=columns.ask + ticks), 1)


@pytest.mark.parametrize(
    "make",
    [
        simulated,
        lambda: shifted(simulated(), -simulated().bid_ticks[700]),
        lambda: simulated()[1000:],
        lambda: simulated(mu=5, sigma=0.1, duration=2000)[-3000:],
        lambda: simulated()[:1],
    ],
    ids=["whole", "prices around zero", "times like epoch seconds", "like milliseconds", "one row"],
)
def test_a_simulated_tape_reads_back_with_no_options(make, tmp_path):
    tape = make()
    frame = tape.to_polars()
    frame.write_csv(tmp_path / "a.csv")
    frame.write_parquet(tmp_path / "a.parquet")
    for copy in (st.Tape.from_frame(frame), *map(st.read, tmp_path.iterdir())):
        assert copy.to_polars().equals(frame)
        assert (copy.tick_size, copy.columns.size is None) == (1, tape.columns.size is None)


def test_from_arrays_takes_each_kind_of_time_and_array():
    nanoseconds = np.array([1_700_000_000, 2_500_000_000])
    prices = np.array([13.88, 0, 13.89, 0], np.float32)[::2]
    for times in (nanoseconds, [1.7, 2.5], nanoseconds.astype("datetime64[ns]")):
        tape = st.Tape.from_arrays(times, prices, [13.89, 13.9], event=["quote", "bid_limit"])
        assert (tape.time.tolist(), tape.bid.tolist()) == (nanoseconds.tolist(), [13.88, 13.89])
        assert tape.streams == ("bid_limit",)
        assert np.isnan(tape.size).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bid": [1, 1, 1]}, "bid must have 2 rows"),
        ({"time": [0.0, np.nan]}, "row 2: time 'NaN' is not a finite number"),
        ({"event": ["quote", "buy"]}, "row 2: event 'buy' is not one of bid_limit"),
        ({"size": [1, 1]}, "give event too"),
        ({"time": []}, "no rows"),
    ],
)
def test_from_arrays_names_what_is_wrong(arguments, message):
    with pytest.raises(ValueError, match=message):
        st.Tape.from_arrays(**{"time": [0, 1], "bid": 1, "ask": 2} | arguments)


def test_the_constructor_refuses_columns_that_break_a_promise(tape):
    columns = tape.columns
    faults = {
        "time is earlier than in the row before at index 1": {"time": columns.time[::-1]},
        "bid is above ask at index 0": {"bid": columns.ask + 1},
        "event is no code": {"event": columns.event + 7},
        "ask_size must have": {"ask_size": columns.ask_size[1:]},
        "bid must be an array of int64": {"bid": tape.bid},
    }
    for message, change in faults.items():
        with pytest.raises((ValueError, TypeError), match=message):
            st.Tape(columns._replace(**change), 0.01)
    with pytest.raises(ValueError, match="periods must be"):
        st.Tape(columns, 0.01, tape.periods[:, ::-1])
    with pytest.raises(TypeError, match=r"Tape\.from_frame"):
        st.Tape(tape.to_polars(), 0.01)


def test_arrays_are_read_only_in_slices_and_pickles_too(tape):
    for copy in (tape, tape[10:20], pickle.loads(pickle.dumps(tape))):
        for name in (*Columns._fields, "bid_ticks", "periods"):
            assert not getattr(copy, name).flags.writeable


def test_a_pickle_holds_no_derived_arrays(tape):
    size = len(pickle.dumps(tape))
    assert tape.to_polars().equals(pickle.loads(pickle.dumps(tape)).to_polars())
    assert len(pickle.dumps(tape)) == size


def test_repr_and_summary_of_slices(tape):
    assert repr(tape[:2]) == "<Tape: XYZ, 2 rows, tick 0.01, 2024-03-08 14:30:00 to 14:30:00 UTC>"
    assert repr(tape[:0]) == "<Tape: XYZ, 0 rows, tick 0.01>"
    assert "no rows" in tape[:0].summary()
    assert "100.00% of the time" in tape[:1].summary()


def test_a_mostly_wide_spread_warns_at_the_line_that_read_it():
    with pytest.warns(st.SmallTickWarning, match=r"only 25\.00% of the time") as caught:
        st.Tape.from_arrays([0.0, 1.0, 4.0], 1, [2, 5, 2])
    assert caught[0].filename == __file__


def test_inspect_prints_the_summary_or_json(market, tmp_path, capsys):
    path = writers.lean(market, tmp_path)
    assert main(["inspect", str(path)]) == 0
    assert capsys.readouterr().out == st.read(path).summary() + "\n"
    assert main(["inspect", str(path), "--json", "--no-trades", "--tick-size", "1/100"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["symbol"], facts["rows"]) == ("XYZ", market.expected.height)
    assert (facts["tick_size"], facts["events"]["buy_market"]) == (0.01, 0)


def test_inspect_refuses_in_one_line(tmp_path, capsys):
    path = writers.save(tmp_path / "a.csv", "when,bid,ask\n0.5,1,2\n")
    assert main(["inspect", str(path)]) == 2
    assert capsys.readouterr().err.count("\n") == 1
    assert main(["inspect", str(path), "--columns", "time=when"]) == 0


def test_the_row_at_a_time_is_that_of_a_binary_search(simd_level):
    random = np.random.default_rng(0)
    time = np.sort(random.integers(0, 3000, 20_000)) * 10**9
    tape = st.Tape.from_arrays(time, 1.0, 2.0, event="bid_limit", tick_size=1)
    for count in (0, 10, 40_000):
        at = random.integers(-5, 3005, count) * 10**9
        for times in (at, np.sort(at), at[::2]):
            assert np.array_equal(tape._rows_at(times), time.searchsorted(times, "right") - 1)
