import json

import polars as pl
import pytest
from numpy.testing import assert_array_equal

import subtick as st
from backtest.markets import DATES, market, numbers, versions_in, write_day
from subtick.cli import main


@pytest.fixture
def subtick(capsys):
    """Runs a command, and gives its exit status, standard output and standard error."""

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_a_saved_model_and_training_files_give_the_prices_of_the_api(subtick, days, out, suffix):
    model, prices = out.with_suffix(".json"), out.with_suffix(suffix)
    options = ["--method", "window", "--horizon", "2", "--streams", "bid_limit,ask_limit"]
    status, printed, _ = subtick("fit", days[1], days[0], "-o", model, *options)
    tapes = [st.read(path) for path in days]
    expected = st.fit(tapes[:2], "window", 2.0, streams=["bid_limit", "ask_limit"])
    assert (status, st.load(model)) == (0, expected)
    assert printed.startswith(expected.summary())

    for source in ["--model", model], ["--train", *days[:2], *options]:
        status, _, notes = subtick("estimate", days[2], "-o", prices, *source)
        assert (status, notes) == (0, "")
        found = pl.read_csv(prices) if suffix == ".csv" else pl.read_parquet(prices)
        assert found.columns == ["time", "bid", "ask", "price", "lower", "upper"]
        assert_array_equal(found["time"], tapes[2].time)
        assert_array_equal(found[:, 3:], numbers(expected.estimate(tapes[2])))
        prices.unlink()


def test_the_model_that_fit_prints_can_be_loaded(subtick, days, out):
    out.write_text(subtick("fit", days[0], "--method", "mid", "--json")[1])
    assert st.load(out) == st.fit(st.read(days[0]), "mid")


@pytest.mark.parametrize(("train", "in_sample"), [(None, True), (0, False), (1, True), (2, True)])
def test_estimate_says_when_it_is_in_sample(subtick, days, train, in_sample):
    source = [] if train is None else ["--train", days[train]]
    _, printed, notes = subtick("estimate", days[1], "--method", "mid", "--json", *source)
    facts = json.loads(printed)
    assert ("in-sample" in notes) == facts["in_sample"] == in_sample
    assert (facts["rows"], facts["mean_interval_width"]) == (3000, None)


@pytest.mark.filterwarnings("ignore::subtick.FitWarning")
def test_estimate_draws_with_the_default_method(subtick, days, out):
    pytest.importorskip("matplotlib")
    status, printed, _ = subtick("estimate", days[0], "--plot", out.with_suffix(".png"))
    assert status == 0
    assert printed.startswith("Method blend")
    assert out.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("estimate day.parquet -o day.parquet", "it is an input"),
        ("estimate day.parquet -o link.parquet", "it is an input"),
        ("estimate day.parquet --train other.parquet -o other.parquet", "it is an input"),
        ("estimate day.parquet --model model.csv -o model.csv", "it is an input"),
        ("fit day.parquet -o day.parquet", "it is an input"),
        ("fit day.parquet -o nowhere/model.json", "its folder does not exist"),
        ("fit -o day.parquet other.parquet", "must end in .json"),
        ("fit day.parquet -o data", "it is a folder"),
        ("estimate day.parquet -o prices.xlsx", "must end in .csv or .parquet"),
        ("estimate day.parquet --plot prices.doc", "end its name in .png"),
        ("estimate day.parquet --plot nowhere/prices.png", "its folder does not exist"),
        ("estimate day.parquet --model model.csv --train other.parquet", "not allowed with"),
        ("estimate day.parquet --model model.csv --method filter", "cannot change a saved model"),
        ("estimate day.parquet --model other.parquet", "not a saved subtick model"),
        ("estimate missing.csv", "does not exist"),
        ("backtest day.parquet", "two or more days"),
        ("backtest data --every often", "such as 100ms"),
    ],
)
def test_a_mistake_is_one_line_before_any_work(
    subtick, days, tmp_path, monkeypatch, words, message
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "link.parquet").symlink_to(days[0].rename("day.parquet"))
    st.fit(st.read(days[1].rename("other.parquet")), "mid").save("model.csv")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    monkeypatch.setattr(st.Tape, "_from_source", lambda *_: pytest.fail("read a whole file"))
    status, printed, error = subtick(*words.split())
    assert (status, printed, error.count("\n")) == (2, "", 1)
    assert message in error
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
@pytest.mark.parametrize(
    "words",
    ["estimate DAY --method mid", "evaluate DAY --methods mid --horizons 1", "simulate --mu 10"],
)
def test_a_command_replaces_its_own_table_and_no_other(subtick, tmp_path, words, suffix):
    day, out = (write_day(tmp_path / f"{name}{suffix}", market(seconds=20)) for name in "ab")
    words = [day if word == "DAY" else word for word in words.split()]
    for content in (out.read_bytes(), b"\xff notes"):
        out.write_bytes(content)
        status, _, error = subtick(*words, "-o", out)
        assert (status, out.read_bytes()) == (2, content)
        assert "is no output of this command" in error
    out.write_bytes(b"")
    assert [subtick(*words, "-o", out)[0] for _ in range(2)] == [0, 0]


def test_a_read_only_output_is_not_replaced(subtick, tmp_path):
    words = ["simulate", "--mu", "10", "-o", out := tmp_path / "market.csv"]
    subtick(*words)
    out.chmod(0o444)
    status, _, error = subtick(*words)
    assert status == 2
    assert "it is read-only" in error


@pytest.mark.filterwarnings("default::subtick.DataWarning")
def test_the_exit_status_of_a_backtest_tells_of_a_bad_day(subtick, days, out):
    words = ["backtest", *days, "-o", out, "--method", "mid", "--workers", "1"]
    status, printed, progress = subtick(*words)
    assert status == 0
    assert "Days: 3 priced, 1 for training only, 0 failed." in printed
    assert "4/4" in progress

    days[0].write_text("no market data")
    status, printed, warnings = subtick(*words, "--json", "--quiet")
    assert status == 1
    assert [day["status"] for day in json.loads(printed)] == ["training", *["priced"] * 2, "failed"]
    assert warnings.startswith(f"subtick: warning: skipped {days[0].name}")
    assert set(DATES[2:4]) <= set(versions_in(out))


def test_a_backtest_of_real_days_pairs_quotes_and_trades(subtick, market_data, out):
    folders = [market_data / "lean" / name for name in ("bac", "aig")]
    words = ["backtest", *folders, "-o", out, "--method", "microprice", "--horizon", "10", "--json"]
    status, printed, _ = subtick(*words)
    table = pl.DataFrame(json.loads(printed))
    assert status == 0
    assert table["status"].to_list() == ["training", "priced", "priced"] * 2
    assert table["skill"].min() > 0
    assert {path.relative_to(out).as_posix() for path in out.glob("*/*")} == {
        f"{name}/2013-10-0{day}.parquet" for name in ("AIG", "BAC") for day in (8, 9)
    }
