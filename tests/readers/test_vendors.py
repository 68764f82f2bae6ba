"""What each vendor's format means in its awkward cases."""

import gzip

import numpy as np
import polars as pl
import pytest

import subtick as st
from readers import writers
from readers.markets import MILLISECOND, OPEN
from readers.writers import LAST, SNAPSHOT, csv, mbo_record, save

pytestmark = pytest.mark.filterwarnings(
    "ignore::subtick.SmallTickWarning", "ignore::subtick.DataWarning"
)


def flow(tape):
    """The event and size of each row after the first."""
    sizes = [None if np.isnan(size) else size for size in tape.size]
    return list(zip(tape.event, sizes, strict=True))[1:]


def lean(folder, quotes, trades=(), day="20240308", **options):
    """Times are milliseconds after the open, and a quote is its cents, size and venue."""
    rows = []
    for time, (bid, bid_size, bid_venue), (ask, ask_size, ask_venue), *condition in quotes:
        rows.append(
            (34_200_000 + time, 100 * bid, bid_size, 0, 0, bid_venue, *(condition or [1]), 0)
        )
        rows.append(
            (34_200_000 + time, 0, 0, 100 * ask, ask_size, ask_venue, *(condition or [1]), 0)
        )
    fills = [(34_200_000 + time, round(100 * cents), *rest) for time, cents, *rest in trades]
    save(folder / f"{day}_trade.zip", csv(fills))
    return st.read(save(folder / f"{day}_quote.zip", csv(rows)), tick_size=0.01, **options)


BID, ASK = (1388, 500, "N"), (1389, 500, "N")


def test_lean_a_bid_row_and_an_ask_row_are_one_update(tmp_path):
    tape = lean(tmp_path, [(0, BID, ASK), (1, (1390, 100, "N"), (1391, 700, "N"))])
    assert flow(tape) == [("bid_limit", 100), ("ask_cancel", 500)]
    assert tape.ask.tolist() == [13.89, 13.91, 13.91]
    assert "crossed" not in tape.report.counts


def test_lean_a_change_of_venue_is_no_order(tmp_path):
    tape = lean(tmp_path, [(0, BID, ASK), (1, (1388, 900, "Q"), ASK), (2, (1388, 950, "Q"), ASK)])
    assert flow(tape) == [("quote", None), ("bid_limit", 50)]
    assert tape.report.counts["venue_changes"] == 1


@pytest.mark.parametrize(
    ("trade", "expected"),
    [
        ((995, 1389, 200, "N", 1, 0), [("buy_market", 200), ("ask_cancel", 100)]),
        ((1000, 1389, 300, "N", "20000020", 0), [("buy_market", 300)]),
        ((995, 1389, 300, "N", 1, 0), [("buy_market", 300), ("quote", None)]),
        ((995, 1389, 200, "Q", 1, 0), [("buy_market", 200), ("ask_cancel", 300)]),
        ((500, 1389, 200, "N", 1, 0), [("buy_market", 200), ("ask_cancel", 300)]),
        ((1001, 1389, 300, "N", 1, 0), [("ask_cancel", 300), ("buy_market", 300)]),
        ((995, 1388, 200, "N", 1, 0), [("sell_market", 200), ("ask_cancel", 300)]),
        ((995, 1389, 200, "D", 1, 0), [("ask_cancel", 300)]),
        ((995, 1389, 200, "N", "20000040", 0), [("ask_cancel", 300)]),
        ((995, 1389, 200, "N", 1, 1), [("ask_cancel", 300)]),
        ((995, 1388.5, 200, "N", 1, 0), [("ask_cancel", 300)]),
    ],
    ids=[
        *["part", "same time", "all", "other venue", "long before", "later", "other side"],
        *["off exchange", "auction", "suspicious", "midpoint"],
    ],
)
def test_lean_which_trades_explain_a_smaller_size(tmp_path, trade, expected):
    tape = lean(tmp_path, [(0, BID, ASK), (1000, BID, (1389, 200, "N"))], [trade])
    assert flow(tape) == expected


def test_lean_a_late_report_keeps_the_side_of_the_queue_that_it_emptied(tmp_path):
    moved = (1389, 100, "Q"), (1390, 100, "N")
    quotes = [(0, BID, ASK), (1, (1388, 600, "Q"), ASK), (1000, *moved)]
    tape = lean(tmp_path, quotes, [(time, 1389, 100, "K", 1, 0) for time in (1020, 2000)])
    assert flow(tape)[-2:] == [("buy_market", 100), ("sell_market", 100)]


def test_lean_halts_and_empty_sides(tmp_path):
    empty = (0, 0, "N")
    quotes = [(0, BID, ASK), (10, BID, empty), (20, BID, ASK), (30, empty, empty, "200")]
    tape = lean(tmp_path, [*quotes, (5000, BID, (1389, 900, "N")), (5010, BID, ASK)])
    assert flow(tape) == [("ask_limit", 500), ("quote", None), ("ask_cancel", 400)]
    assert ((tape.periods - OPEN) // MILLISECOND).tolist() == [[0, 20], [5000, 5010]]
    assert tape.report.counts["halts"] == tape.report.counts["one_sided"] == 1


@pytest.mark.parametrize(
    ("day", "session", "first", "rows"),
    [
        ("20240308", None, "2024-03-08T14:30", 2),
        ("20240311", None, "2024-03-11T13:30", 2),
        ("20241129", None, "2024-11-29T14:30", 1),
        ("20240308", "all", "2024-03-08T13:30", 4),
    ],
    ids=["winter", "summer", "early close", "extended hours"],
)
def test_lean_keeps_the_regular_session_in_new_york(tmp_path, day, session, first, rows):
    hours = [-1, 0, 4, 6.5]
    quotes = [(int(hour * 3.6e6), (1388, 100 + n, "N"), ASK) for n, hour in enumerate(hours)]
    tape = lean(tmp_path, quotes, day=day, session=session)
    assert (len(tape), tape.time[0]) == (rows, np.datetime64(first, "ns").astype(int))


def test_lobster_hidden_executions_crosses_halts_and_empty_levels(tmp_path):
    book = [138900, 300, 138800, 300]
    rows = [
        ((1, 1, 1, 300, 138800, 1), book),
        ((2, 4, 2, 100, 138900, -1), [138900, 200, 138800, 300]),
        ((2, 5, 0, 50, 138900, -1), [138900, 200, 138800, 300]),
        ((2, 4, 3, 200, 138900, -1), [139000, 400, 138800, 300]),
        ((3, 5, 0, 50, 138850, 1), [139000, 400, 138800, 300]),
        ((4, 3, 1, 300, 138800, 1), [139000, 400, -9999999999, 0]),
        ((5, 1, 4, 100, 138900, 1), [139000, 400, 138900, 100]),
        ((6, 7, 0, 0, -1, -1), [139000, 400, 138900, 100]),
        ((7, 7, 0, 0, 0, -1), [139000, 400, 138900, 100]),
        ((8, 1, 5, 100, 138900, 1), [139000, 400, 138900, 200]),
        ((9, 7, 0, 0, 1, -1), [139000, 400, 138900, 200]),
        ((10, 6, 0, 150, 138900, -1), [139000, 400, 138900, 50]),
    ]
    messages = [(34200 + time, *rest, "null") for (time, *rest), _ in rows]
    path = writers.lobster_pair(tmp_path, messages, [book for _, book in rows])
    tape = st.read(path.with_name(path.name.replace("message", "orderbook")))
    assert flow(tape) == [("buy_market", 300), ("bid_limit", 100), ("quote", None), ("quote", None)]
    assert ((tape.periods - OPEN) // 10**9).tolist() == [[1, 5], [9, 10]]
    cases = ["hidden_trades", "special_trades", "halts", "one_sided", "merged_trades"]
    assert [tape.report.counts[case] for case in cases] == [2, 1, 1, 1, 1]


def mbo(folder, *records):
    start = [mbo_record(1, OPEN, "A", "B", 1388, 5, 0), mbo_record(2, OPEN, "A", "A", 1389, 5)]
    later = [mbo_record(id, OPEN + 1000 * time, *rest) for time, id, *rest in records]
    return st.read(writers.dbn_file(folder / "a.dbn", "mbo", start + later))


def test_mbo_fills_that_reach_the_book_later_are_no_cancels(tmp_path):
    trade = [(1, 0, "T", "B", 1389, 2, 0), (1, 2, "F", "A", 1389, 2, 0), (2, 2, "M", "A", 1389, 3)]
    tape = mbo(tmp_path, *trade, (3, 2, "C", "A", 1389, 1))
    assert flow(tape) == [("buy_market", 2), ("quote", None), ("ask_cancel", 1)]
    assert tape.ask_size.tolist() == [5, 5, 3, 2]


def test_mbo_hidden_size_explains_no_later_cancel(tmp_path):
    refill = [(1, 0, "T", "B", 1389, 5, 0), (1, 2, "M", "A", 1389, 5)]
    tape = mbo(tmp_path, *refill, (2, 2, "C", "A", 1389, 1))
    assert flow(tape) == [("buy_market", 5), ("ask_cancel", 1)]


def test_mbo_reads_the_book_only_when_an_event_ends(tmp_path):
    tape = mbo(tmp_path, (1, 3, "A", "B", 1390, 9, 0), (2, 3, "M", "B", 1388, 9))
    assert flow(tape) == [("bid_limit", 9)]
    assert "crossed" not in tape.report.counts


def test_mbo_snapshots_auctions_and_unknown_orders_are_no_flow(tmp_path):
    snapshot = [(1, 0, "R", "N", None, 0, 0), (1, 7, "A", "B", 1390, 1, SNAPSHOT)]
    snapshot += [(1, 8, "A", "A", 1391, 4, SNAPSHOT | LAST), (2, 1, "C", "B", 1388, 5)]
    auction = [(3, 9, "A", "B", 1392, 2), (4, 0, "T", "N", 1391, 2, 0)]
    auction += [(4, 9, "C", "B", 1392, 2, 0), (4, 8, "C", "A", 1391, 2)]
    tape = mbo(tmp_path, *snapshot, *auction)
    assert flow(tape) == [("quote", None)] * 2
    assert [tape.report.counts[case] for case in ("unknown_orders", "crossed")] == [1, 1]


def test_mbo_of_a_top_of_book_dataset_replaces_a_side(tmp_path):
    tape = mbo(tmp_path, (1, 0, "A", "B", 1387, 8, 64 | LAST), (2, 0, "A", "B", 1387, 9, 64 | LAST))
    assert flow(tape) == [("bid_cancel", 5), ("bid_limit", 1)]


@pytest.mark.parametrize("as_csv", [False, True])
def test_databento_asks_for_one_of_several_instruments(tmp_path, as_csv, small_batches):
    books = [(1, 2, 1000), (2, 2, 2000), (2, 3, 3000)]
    records = [
        mbo_record(n, OPEN + n, "A", "BA"[n % 2], cents + n % 2, 1, instrument=number, publisher=by)
        for number, by, cents in books
        for n in range(10)
    ]
    path = writers.dbn_file(tmp_path / "a.dbn", "mbo", records, ["ONE", "TWO"])
    path = writers.exported(path, pretty=True) if as_csv else path
    with pytest.raises(st.DataError, match="set symbol to one of ONE@2, TWO@2, TWO@3"):
        st.read(path)
    with pytest.raises(st.DataError, match="set symbol to one of TWO@2, TWO@3"):
        st.read(path, symbol="TWO")
    with pytest.raises(st.DataError, match="no symbol 'SIX', only ONE"):
        st.read(path, symbol="SIX")
    assert set(st.read(path, symbol="ONE").bid) == {10}
    tape = st.read(path, symbol="TWO@3")
    assert (tape.symbol, set(tape.bid), tape.report.counts["other_instruments"]) == (
        "TWO",
        {30},
        20,
    )


def test_a_frame_of_databento_records_reads_as_its_file(market, tmp_path):
    frame = pl.read_csv(writers.exported(writers.mbo(market, tmp_path), True), try_parse_dates=True)
    tape = st.Tape.from_frame(frame.to_pandas().set_index("ts_recv"))
    assert tape.to_polars().equals(market.expected)


def test_tardis_starts_afresh_at_a_snapshot_and_applies_a_whole_message(tmp_path):
    rows = [(0, "true", "bid", 10, 5), (0, "true", "ask", 11, 5), (1, "false", "bid", 11, 2)]
    rows += [(1, "false", "ask", 11, 0), (1, "false", "ask", 12, 3)]
    rows += [(2, "true", "bid", 8, 1), (2, "true", "ask", 9, 1)]
    rows = [("x", "XYZ", 0, OPEN // 1000 + time, *rest) for time, *rest in rows]
    path = save(tmp_path / "a.csv", csv(rows, writers.TARDIS + "is_snapshot,side,price,amount"))
    tape = st.read(path)
    assert flow(tape) == [("bid_limit", 2), ("ask_cancel", 5), ("quote", None)]
    assert tape.bid.tolist() == [10, 11, 11, 8]


def test_tardis_trades_may_be_an_empty_day_but_not_another_symbol_or_day(market, tmp_path):
    quotes = writers.tardis_quotes(market, tmp_path)
    trades = gzip.decompress(next(tmp_path.glob("*trades*")).read_bytes())
    assert "buy_market" not in st.read(quotes, trades=save(tmp_path / "none.gz", "")).streams
    with pytest.raises(st.DataError, match=r"other\.csv: it has no symbol 'XYZ', only ABC"):
        st.read(quotes, trades=save(tmp_path / "other.csv", trades.replace(b"XYZ", b"ABC")))
    with pytest.raises(st.DataError, match="of different times"):
        st.read(quotes, trades=save(tmp_path / "later.csv", trades.replace(b",1709", b",1719")))


def test_tardis_book_snapshots_give_their_first_level(tmp_path):
    parts = ("price", "amount")
    sides = [f"{side}[{n}].{part}" for n in (0, 1) for side in ("asks", "bids") for part in parts]
    rows = [("x", "XYZ", 0, OPEN // 1000 + n, 11, 5, 10, 5 + n, 12, 9, 9, 9 - n) for n in (0, 1)]
    tape = st.read(save(tmp_path / "a.csv", csv(rows, writers.TARDIS + ",".join(sides))))
    assert (flow(tape), tape.ask.tolist()) == ([("bid_limit", 1)], [11, 11])


@pytest.mark.parametrize("spot", [False, True])
def test_binance_takes_aggregated_trades(tmp_path, spot):
    now = OPEN // MILLISECOND
    quotes = [(n, 1.0, 5 - 2 * n, 1.1, 1, now + n, now + n) for n in (0, 1)]
    trade = (7, 1.0, 2, 70, 71, now + 1, "true")
    header = "agg_trade_id,price,quantity,first_trade_id,last_trade_id,transact_time,is_buyer_maker"
    text = csv([(*trade, "True")]) if spot else csv([trade], header)
    save(tmp_path / "XYZ-aggTrades-2024-03-08.zip", text)
    tape = st.read(save(tmp_path / "XYZ-bookTicker-2024-03-08.zip", csv(quotes)))
    assert flow(tape) == [("sell_market", 2)]


def test_binance_rows_are_sorted_by_time_and_then_by_update(tmp_path, small_batches):
    rows = [(n, 1.0, 1 + n, 1.1, 1, OPEN // MILLISECOND + n // 4, OPEN) for n in range(400)]
    shuffled = [rows[n] for n in np.random.default_rng(0).permutation(400)]
    tape = st.read(save(tmp_path / "a.csv", csv(shuffled)))
    assert flow(tape) == [("bid_limit", 1)] * 399
    assert tape.report.counts["unsorted"] > 100


def test_hftbacktest_clears_and_best_quotes(tmp_path):
    events = [(4, 0, True, 1388, 5), (4, 0, True, 1386, 7), (4, 0, False, 1389, 5)]
    events += [(3, 1, True, 1387, 0), (5, 2, True, 1388, 2), (5, 3, True, 1387, 9)]
    path = writers.hft_file(tmp_path, [(kind, OPEN + t, *rest, 0) for kind, t, *rest in events])
    tape = st.read(path)
    assert flow(tape) == [("quote", None), ("bid_limit", 2), ("bid_cancel", 2)]
    assert tape.bid_size.tolist() == [5, 7, 2, 9]
