import datetime
import os
import shutil
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_array_equal

import subtick as st
from backtest.markets import DATES, SECOND, market, numbers, prices_in, run, versions_in, write_day
from subtick import documents
from subtick.backtesting import walk
from subtick.backtesting import workers as handing_out
from subtick.methods import METHODS
from subtick.readers import ahead


def written(out, date):
    return pl.read_parquet(out / "AAA" / f"{date}.parquet")


@pytest.mark.filterwarnings("ignore::subtick.FitWarning")
@pytest.mark.parametrize("method", METHODS)
def test_each_day_has_the_prices_and_scores_of_a_fit_on_the_day_before(method, days, out):
    table = run(days[1:3], out, method=method, horizon=1.0)
    assert table["status"].to_list() == ["training", "priced"]
    assert table["fitted_on"].to_list() == [None, DATES[1]]
    train, test = st.read(days[1]), st.read(days[2])
    expected = st.fit(train, method=method, horizon=1.0).estimate(test)
    found = written(out, DATES[2])
    assert_array_equal(found.select("price", "lower", "upper"), numbers(expected))
    assert found.select("time", "bid", "ask").equals(test.to_polars().select("time", "bid", "ask"))
    scores = st.evaluate(train, test, methods=[method], horizons=[1.0])
    assert table["skill"][1] in scores["skill"]


def test_the_table_is_written_and_options_reach_read_and_fit(days, out):
    options = {"method": "window", "level": 0.5, "streams": "bid_limit"}
    table = run(days, out, train_days=2, session="15:01-15:04", **options)
    assert pl.read_csv(out / "scores.csv", schema=table.schema).equals(table)
    assert table["fitted_on"].to_list()[1:] == [DATES[0], " ".join(DATES[:2]), " ".join(DATES[1:3])]
    *train, test = (st.read(path, session="15:01-15:04") for path in days[1:])
    expected = numbers(st.fit(train, **options).estimate(test))
    assert_array_equal(written(out, DATES[3]).select("price", "lower", "upper"), expected)


def test_level_sets_the_interval_of_the_skill_as_in_evaluate(days, out):
    found = run(days[:2], out, horizon=1.0, level=0.5)
    expected = st.evaluate(*map(st.read, days[:2]), "microprice", 1.0, level=0.5)
    assert found["skill_lower", "skill_upper"][1].equals(expected["skill_lower", "skill_upper"])


def test_a_day_depends_on_no_later_data_and_on_no_order_of_arguments(days, out, tmp_path):
    run(days, out, horizon=1.0)
    run([*days[::-1], days[0]], tmp_path / "reversed", horizon=1.0)
    assert prices_in(tmp_path / "reversed") == prices_in(out)

    write_day(days[2], market(2, DATES[2], seconds=300)[:1000])
    write_day(days[3], market(99, DATES[3]))
    run(days, tmp_path / "changed", horizon=1.0)
    assert written(tmp_path / "changed", DATES[1]).equals(written(out, DATES[1]))
    assert written(tmp_path / "changed", DATES[2]).equals(written(out, DATES[2])[:1000])


@pytest.mark.parametrize("every", ["100ms", "0.1 s", "0.1", 0.1, datetime.timedelta(seconds=0.1)])
def test_every_samples_the_open_market_on_a_clock(days, out, every):
    run(days[:2], out, method="window", every=every)
    found, tape = written(out, DATES[1]), st.read(days[1])
    assert set(np.diff(found["time"])) == {SECOND // 10}
    assert found["time"][0] % (SECOND // 10) == 0
    assert 0 <= found["time"][0] - tape.time[0] < SECOND // 10
    assert 0 <= tape.time[-1] - found["time"][-1] < SECOND // 10
    expected = st.fit(st.read(days[0]), method="window").estimate(tape, at=found["time"])
    assert_array_equal(found.select("price", "lower", "upper"), numbers(expected))
    quotes = found.select("time").join_asof(tape.to_polars(), on="time")
    assert found.select("bid", "ask").equals(quotes.select("bid", "ask"))


def test_a_clock_too_fine_for_memory_fails_the_day_at_once(days, out):
    with pytest.warns(st.DataWarning, match="longer step"):
        run(days[:2], out, every="1ns")


def test_a_bad_day_is_named_and_the_next_is_fitted_on_the_one_before(days, out):
    run(days, out)
    days[1].write_bytes(days[1].read_bytes()[:-100])
    with pytest.warns(st.DataWarning) as warned:
        table = run([*days, days[0].with_name("missing.csv")], out)
    assert f"skipped AAA {DATES[1]}: {days[1]}" in str(warned[0].message)
    assert "skipped missing.csv" in str(warned[1].message)
    assert table["status"].to_list() == ["training", "failed", "priced", "priced", "failed"]
    assert table["fitted_on"].to_list()[2:4] == [DATES[0], DATES[2]]
    assert sorted(versions_in(out)) == DATES[2:4]
    assert (out / "AAA" / f"{DATES[1]}.stale").is_file()
    with pytest.warns(st.DataWarning, match=f"skipped AAA {DATES[1]}"):
        assert run(days, out).equals(table[:4])


def test_a_damaged_file_takes_no_prices_from_the_file_that_replaces_it(days, out):
    run(days, out)
    mended = write_day(days[1].with_suffix(".csv"), st.read(days[1]))
    days[1].write_bytes(b"")
    with pytest.warns(st.DataWarning, match=f"skipped {days[1].name}"):
        table = run([*days, mended], out)
    assert table["status"].to_list() == ["training", "priced", "priced", "priced", "failed"]
    assert sorted(versions_in(out)) == DATES[1:4]


@pytest.mark.filterwarnings("ignore::subtick.FitWarning")
def test_a_day_that_fails_late_loses_its_old_prices_until_it_is_mended(days, out, monkeypatch):
    run(days, out)
    before = prices_in(out)

    def read(path, **options):
        if path == days[1]:
            raise st.DataError("a cell is no number", path, 7)
        return st.read(path, **options)

    os.utime(days[1])
    with (
        monkeypatch.context() as patch,
        pytest.warns(st.DataWarning, match="AAA 2024-03-05.*row 7"),
    ):
        patch.setattr(walk, "read", read)
        table = run(days, out)
    assert table["status"].to_list() == ["training", "failed", "priced", "priced"]
    assert table["fitted_on"][2] == DATES[0]
    assert sorted(versions_in(out)) == DATES[2:4]
    os.utime(days[1])
    run(days, out)
    assert prices_in(out) == before
    assert len(list((out / "AAA").iterdir())) == 3


@pytest.mark.parametrize(
    ("tape", "reason"),
    [
        (market(1, DATES[1], tick_size=0.25), "its tick is 0.25"),
        (market(1, DATES[1], seconds=90_000, rate=1), "does not end before"),
    ],
)
def test_an_unsuitable_day_is_not_fitted_on(days, out, tape, reason):
    write_day(days[1], tape)
    with pytest.warns(st.FitWarning):
        table = run(days, out)
    assert table["fitted_on"][2] == DATES[0]
    assert reason in table["note"][2]


def test_a_day_that_cannot_be_fitted_on_does_not_fail_the_next(days, out):
    pl.read_parquet(days[1]).with_columns(event=pl.lit("quote")).write_parquet(days[1])
    with (
        pytest.warns(st.FitWarning, match="2024-03-05: the tape has no bid_limit"),
        pytest.warns(st.FitWarning, match="not fitted on 2024-03-05.*no order flow"),
    ):
        assert run(days, out, method="window")["fitted_on"][2] == DATES[0]


def test_a_rerun_redoes_only_what_has_changed(days, out):
    def redone(paths, **options):
        before = versions_in(out)
        table = run(paths, out, **options)
        return table, sorted(
            date for date, at in versions_in(out).items() if before.get(date) != at
        )

    first, _ = redone(days)
    again, dates = redone(days)
    assert dates == []
    assert again.equals(first)

    times = days[1].stat()
    write_day(days[1], market(50, DATES[1], seconds=300))
    os.utime(days[1], ns=(times.st_atime_ns, times.st_mtime_ns))
    assert redone(days)[1] == DATES[1:3]
    (out / "AAA" / f"{DATES[3]}.parquet").write_bytes(b"PAR1")
    assert redone(days)[1] == [DATES[3]]
    later = write_day(days[0].with_name(f"AAA_{DATES[4]}.csv"), market(4, DATES[4]))
    assert redone([*days, later])[1] == [DATES[4]]
    assert redone([*days, later], train_days=2)[1] == DATES[1:5]
    earlier = write_day(days[0].with_name("AAA_2024-03-01.csv"), market(5, "2024-03-01"))
    assert redone([*days, later, earlier], train_days=2)[1] == DATES[:2]


def test_settings_that_price_no_day_leave_the_earlier_prices(days, out):
    table, before = run(days[:2], out), versions_in(out)
    with pytest.raises(ValueError, match=r"prices of an earlier run.*buckets must be even"):
        run(days[:2], out, buckets=3)
    assert not (out / "scores.csv").exists()
    assert run(days[:2], out).equals(table)
    assert versions_in(out) == before


def test_files_of_earlier_runs_are_kept_and_mentioned(days, out):
    run(days, out)
    with pytest.warns(st.DataWarning, match="2 of the files.*earlier runs"):
        run(days[2:], out)
    assert sorted(versions_in(out)) == DATES[1:4]


def test_a_changed_day_that_is_now_for_training_loses_its_old_prices(days, out):
    run(days[:3], out)
    write_day(days[1], market(50, DATES[1], seconds=300))
    with pytest.warns(st.DataWarning, match=r"AAA 2024-03-05 has changed.*\.stale"):
        run(days[1:3], out)
    assert sorted(versions_in(out)) == [DATES[2]]


@pytest.mark.filterwarnings("ignore::subtick.FitWarning")
def test_older_files_are_mentioned_for_an_instrument_with_no_priced_day(days, out):
    run(days[:2], out)
    write_day(days[0], market(0, DATES[0], seconds=300, tick_size=0.25))
    with pytest.warns(st.DataWarning, match="1 of the files.*earlier runs"):
        assert run(days[:2], out)["status"].to_list() == ["training"] * 2


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("train_days", [1, 2])
def test_each_day_is_read_once_and_only_days_in_use_are_held(
    days, out, monkeypatch, train_days, workers
):
    tapes, held = [], []

    def read(path, **options):
        tapes.append(weakref.ref(tape := st.read(path, **options)))
        held.append(sum(each() is not None for each in tapes))
        return tape

    monkeypatch.setattr(walk, "read", read)
    # One worker of a pool then takes every part in turn.
    monkeypatch.setattr(handing_out, "process_pool", lambda _: ThreadPoolExecutor(1))
    monkeypatch.setattr(handing_out, "_WORKERS_SHELF", walk.Shelf())
    run(days, out, train_days=train_days, workers=workers)
    assert len(tapes) == len(days)
    assert max(held) == train_days + 1


def test_a_day_is_read_on_the_thread_of_its_worker(days, out, monkeypatch):
    monkeypatch.setattr(ahead, "ThreadPoolExecutor", lambda *_: pytest.fail("started a thread"))
    assert run(days[:2], out)["status"].to_list() == ["training", "priced"]


def test_a_folder_is_searched_and_instruments_are_told_apart(tmp_path):
    data = tmp_path / "da[t]a*"
    for date in DATES[:2]:
        path = write_day(tmp_path / "day.csv", market(1, date, seconds=100))
        for name in (f"AAA_{date}.csv", f"BBB/quotes/{date}.csv", f"CCC/quotes_{date}.csv"):
            (data / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, data / name)
    (data / "README.md").write_text("notes")
    (data / "BBB" / "loop").symlink_to(data)
    for _ in range(2):
        table = run(data, data / "results")
        assert table["instrument"].to_list() == ["AAA", "AAA", "BBB", "BBB", "CCC", "CCC"]
        assert table["status"].to_list() == ["training", "priced"] * 3


def test_a_folder_gives_every_kind_of_day_or_names_what_it_leaves_out(tmp_path, out):
    for date, suffix in zip(DATES, [".csv", ".arrow", ".feather", ".txt", ".dat"], strict=False):
        path = write_day(tmp_path / "data" / f"AAA_{date}{suffix}", market(0, date, seconds=20))
        if suffix in (".arrow", ".feather"):
            pl.read_csv(path.read_bytes()).write_ipc(path)
    for name in ("notes.txt", f"AAA_{DATES[0]}.csv.CHECKSUM"):
        path.with_name(name).write_text("no market data")
    with pytest.warns(st.DataWarning, match=r"left out 1 of the files.*\.dat"):
        table = run(path.parent, out, method="mid")
    assert table["file"].to_list() == [None, *(f"AAA/{date}.parquet" for date in DATES[1:4])]


def test_times_without_a_date_take_it_from_the_name(tmp_path, out):
    paths = [write_day(tmp_path / f"day{seed}.csv", market(seed, "1970-01-01")) for seed in (0, 1)]
    with pytest.raises(ValueError, match="their times have no date"):
        run(paths, out, time_unit="ns")
    paths = [
        path.rename(tmp_path / f"X_{date}.csv")
        for path, date in zip(paths, DATES[1::-1], strict=True)
    ]
    assert run(paths, out, time_unit="ns")["file"].to_list() == [None, f"X/{DATES[1]}.parquet"]


def test_two_inputs_for_one_day_fail_that_day(days, out):
    twin = write_day(days[1].with_suffix(".csv"), market(1, DATES[1]))
    with pytest.warns(st.DataWarning, match="2 inputs hold this day"):
        assert run([*days, twin], out)["fitted_on"].to_list() == [None, None, DATES[0], DATES[2]]


def test_instrument_names_stay_inside_the_folder_and_stay_text(tmp_path, out):
    names = ["../up", "..", f"{tmp_path}/abs", "BTC/USD", "BTC:USD", "NUL", "scores.csv", "é" * 300]
    formulas = ["=1+1", "+1", "-2", "@SUM(A1)", "a;=1"]
    for number, name in enumerate(names + formulas):
        for date in DATES[:2]:
            frame = market(0, date, seconds=20).to_polars().with_columns(symbol=pl.lit(name))
            frame.write_parquet(tmp_path / f"{number}_{date}.parquet")
    inputs = set(tmp_path.iterdir())
    table = run(inputs, out, method="mid")
    assert set(table["instrument"]) == {*names, *formulas}
    assert set(tmp_path.iterdir()) == {*inputs, out}
    assert len(list(out.glob("*/*.parquet"))) == len(names + formulas)
    cells = set(pl.read_csv(out / "scores.csv")["instrument"])
    assert cells == {*names, "'=1+1", "'+1", "'-2", "'@SUM(A1)", "a;'=1"}
    assert len(st.Signal.read(out, "BTC/USD").time) == 200


def test_nothing_of_the_user_is_overwritten(days, out):
    (out / "AAA").mkdir(parents=True)
    inside = shutil.copy(days[1], out / "AAA" / f"{DATES[1]}.parquet")
    with pytest.raises(ValueError, match="it is an input"):
        run([days[0], inside], out)
    with pytest.raises(ValueError, match="both input and output"):
        run(out, out)
    with pytest.raises(NotADirectoryError, match="it is a file"):
        run(days, days[0])
    (out / "scores.csv").write_text("mine")
    with pytest.raises(FileExistsError, match="not from a backtest"):
        run(days, out)
    assert (out / "scores.csv").read_text() == "mine"


@pytest.mark.parametrize("suffix", [".parquet", ".stale"])
@pytest.mark.parametrize("is_rerun", [False, True])
def test_a_users_file_under_the_name_of_an_output_is_refused(days, out, suffix, is_rerun):
    if is_rerun:
        run(days[:2], out, method="mid")
    mine = write_day(out / "AAA" / f"{DATES[1]}.parquet", market(seconds=1))
    mine = mine.rename(mine.with_suffix(suffix))
    before = {path: path.read_bytes() for path in out.rglob("*.*")}
    with pytest.raises(FileExistsError, match=f"{mine.name} is not from a backtest"):
        run(days, out)
    assert {path: path.read_bytes() for path in out.rglob("*.*")} == before


def test_prices_are_not_written_into_an_input_folder(tmp_path):
    for date in DATES[:2]:
        write_day(tmp_path / "AAA" / f"{date}.csv", market(0, date, seconds=1))
    with pytest.raises(ValueError, match="AAA: it holds inputs"):
        run(tmp_path / "AAA", tmp_path)
    assert len(list(tmp_path.rglob("*.*"))) == 2


def test_prices_in_a_later_format_are_left_alone(days, out, monkeypatch):
    run(days[:2], out, method="mid")
    manifest = (out / "backtest.json").read_bytes()
    with monkeypatch.context() as patch:
        patch.setitem(documents.VERSIONS, "backtest", 2)
        run(days[:2], out)
    (out / "backtest.json").write_bytes(manifest)
    for call in (lambda: run(days[:2], out), lambda: st.Signal.read(out, "AAA")):
        with pytest.raises(st.DataError, match=r"parquet: has format version 2.*upgrade subtick"):
            call()


def test_a_folder_of_a_later_release_is_left_alone(days, out):
    run(days, out)
    manifest = out / "backtest.json"
    manifest.write_text(manifest.read_text().replace('"version": 1', '"version": 2'))
    with pytest.raises(st.DataError, match="upgrade subtick"):
        run(days, out)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "best"}, ValueError, "method must be one of"),
        ({"windoes": 3}, TypeError, "windoes is no option"),
        ({"method": "window", "streams": "bid_limt"}, ValueError, "streams must be one of"),
        ({"method": "filter", "extensions": "eco"}, ValueError, "extensions must be one of"),
        ({"method": "blend", "inputs": "bok"}, ValueError, "inputs must be one of"),
        ({"every": "soon"}, ValueError, "such as 100ms"),
        ({"every": "0ms"}, ValueError, "between 1ns and 24h"),
        ({"train_days": 0}, ValueError, "train_days must be at least 1"),
        ({"workers": 0}, ValueError, "workers must be at least 1"),
        ({"horizon": -1}, ValueError, "horizon"),
        ({"session": "lunch"}, ValueError, "session"),
        ({"trades": "trades.csv"}, ValueError, "each day has its own"),
        ({"executor": "dask"}, TypeError, "executor must be"),
        ({"executor": "dask", "workers": 2}, ValueError, "not both"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(days, out, options, error, message):
    with pytest.raises(error, match=message):
        run(days, out, **options)
    assert not out.exists()


def test_too_few_days_are_refused(days, out):
    with pytest.raises(ValueError, match="paths is empty"):
        run([], out)
    with pytest.raises(ValueError, match="two or more days"):
        run(days[0], out)
    with pytest.raises(ValueError, match=r"no input can be used.*does not exist"):
        run(out / "*.csv", out)
    with pytest.raises(TypeError, match="files or folders, not Tape"):
        run([st.read(days[0])], out)
