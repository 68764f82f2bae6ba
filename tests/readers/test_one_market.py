"""One simulated market, written in each format, reads back to the same tape."""

import dataclasses
import pickle
from datetime import date
from functools import partial

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import subtick as st
from readers import markets, writers
from subtick.reading import describe


def table(name, market, folder):
    path = folder / name
    if ".parquet" in name:
        market.expected.write_parquet(folder / "plain")
        return writers.save(path, (folder / "plain").read_bytes())
    if name.endswith(".arrow"):
        with path.open("wb") as file:
            market.expected.write_ipc(file)
        return path
    return writers.save(path, market.expected.write_csv(separator="\t" if ".tsv" in name else ","))


def export(write, pretty, market, folder):
    return writers.exported(write(market, folder), pretty)


TABLES = ["a[1]*.csv", "a.tsv", "a.csv.gz", "a.csv.zst", "a.zip", "a[1].parquet", "a.parquet.gz"]
FORMATS = {
    "lean": writers.lean,
    "lobster": writers.lobster,
    "mbo": writers.mbo,
    "mbp-1": writers.mbp,
    "mbp-10": partial(writers.mbp, depth=10),
    "mbo raw csv": partial(export, writers.mbo, False),
    "mbo pretty csv": partial(export, writers.mbo, True),
    "mbp-1 raw csv": partial(export, writers.mbp, False),
    "mbp-10 pretty csv": partial(export, partial(writers.mbp, depth=10), True),
    "tardis quotes": writers.tardis_quotes,
    "tardis book_ticker": partial(writers.tardis_quotes, kind="book_ticker"),
    "tardis levels": writers.tardis_levels,
    "binance": writers.binance,
    "binance without headers, in µs": partial(writers.binance, headers=False, unit=1000),
    "hftbacktest levels": writers.hftbacktest,
    "hftbacktest orders": partial(writers.hftbacktest, by_order=True),
    **{name: partial(table, name) for name in [*TABLES, "a.arrow"]},
}
each_format = pytest.mark.parametrize("write", FORMATS.values(), ids=FORMATS)


def test_the_market_has_every_stream_and_sweeps(market):
    assert market.expected["event"].n_unique() == 7
    assert any(len({part[0].cents for part in step.parts}) > 1 for step in market.steps)


@each_format
def test_quotes_and_flow_read_back(write, market, tmp_path):
    tape = st.read(write(market, tmp_path))
    assert_frame_equal(tape.to_polars(), market.expected, check_exact=True)
    assert tape.tick_size == 0.01
    assert tape.periods.tolist() == [[markets.OPEN, market.expected["time"][-1]]]
    assert pickle.loads(pickle.dumps(tape)).summary() == tape.summary()


@each_format
def test_the_edges_of_batches_change_nothing(write, market, tmp_path, small_batches):
    tape = st.read(write(market, tmp_path), session="all")
    assert_frame_equal(tape.to_polars(), market.expected, check_exact=True)


@each_format
def test_describe_agrees_with_read(write, market, tmp_path):
    path = write(dataclasses.replace(market, steps=market.steps[:50]), tmp_path)
    found, tape = describe(path), st.read(path)
    assert (found.symbol, found.date) == (tape.symbol, date(2024, 3, 8))
    assert markets.MIDNIGHT <= found.start <= tape.time[0]
    assert tuple(map(str, found.files)) == tape.report.files


@pytest.mark.parametrize("name", ["lean", "tardis quotes", "tardis levels", "binance"])
def test_without_trades_fills_count_as_cancels(name, market, tmp_path):
    tape = st.read(FORMATS[name](market, tmp_path), trades=False)
    as_cancels = {"sell_market": "bid_cancel", "buy_market": "ask_cancel"}
    assert list(tape.event) == [as_cancels.get(event, event) for event in market.expected["event"]]
    assert "without trades" in tape.summary()


@pytest.mark.parametrize("name", ["lean", "lobster", "binance without headers, in µs"])
def test_a_pair_may_be_repacked_and_end_its_rows_in_a_separator(name, market, tmp_path):
    first = FORMATS[name](market, tmp_path)
    for path in list(tmp_path.iterdir()):
        text = writers.unpacked(path).replace(b"\n", b",\r\n")
        path.unlink()
        writers.save(path.with_suffix(".CSV" if path == first else ".csv.gz"), text)
    assert_frame_equal(st.read(first.with_suffix(".CSV")).to_polars(), market.expected)


def test_a_table_of_quotes_takes_a_table_of_trades(market, tmp_path):
    market.expected.drop("event", "size").write_csv(tmp_path / "quotes.csv")
    fills = [(time, cents / 100, size) for time, cents, size, _ in writers.fills(market)]
    pl.DataFrame(fills, ["ts", "px", "qty"], orient="row").write_parquet(tmp_path / "fills.pq")
    tape = st.read(tmp_path / "quotes.csv", trades=tmp_path / "fills.pq")
    assert_frame_equal(tape.to_polars(), market.expected)


@pytest.mark.parametrize("name", ["lean", "lobster", "mbo", "mbo raw csv"])
def test_a_session_is_in_exchange_time(name, market, tmp_path, small_batches):
    tape = st.read(FORMATS[name](market, tmp_path), session="09:30:10-09:30:40")
    seconds = (pl.col("time") - markets.OPEN) // 10**9
    assert_frame_equal(tape.to_polars(), market.expected.filter(seconds.is_between(10, 39)))
    assert len(tape.periods) == 1
    assert tape.report.counts["outside_session"] == market.expected.height - len(tape)
