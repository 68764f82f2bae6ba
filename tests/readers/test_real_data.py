"""Real files give the counts and the shares of time at a one-tick spread that are known of them."""

import pytest

import subtick as st
from subtick.tape_summary import facts


def read(folder, pattern):
    return st.read(next(folder.glob(pattern)))


@pytest.mark.parametrize(
    ("pattern", "symbol", "tick", "least", "most"),
    [
        ("lean/bac/20131007_quote.zip", "BAC", 0.01, 99.975, 99.985),
        ("lean/bac/20131008_quote.zip", "BAC", 0.01, 99.715, 99.725),
        ("lean/bac/20131009_quote.zip", "BAC", 0.01, 99.495, 99.505),
        *[(f"lean/aig/2013100{day}_quote.zip", "AIG", 0.01, 96, 99) for day in (7, 8, 9)],
        ("lobster/MSFT*orderbook*", "MSFT", 0.01, 87.75, 87.85),
        ("tardis/*quotes*", "BTC-USD", 0.1, 100, 100),
    ],
)
def test_large_tick_files(market_data, pattern, symbol, tick, least, most):
    known = facts(read(market_data, pattern))
    assert (known["symbol"], known["tick_size"], known["suits"]) == (symbol, tick, "yes")
    assert least <= 100 * known["one_tick_share"] <= most
    assert len(known["periods"]) == 1


def test_the_e_mini_is_open_for_one_hour_after_its_snapshot(market_data):
    known = facts(read(market_data, "databento/esh4-*"))
    assert (known["symbol"], known["tick_size"], known["suits"]) == ("ESH4", 0.25, "yes")
    assert known["open_seconds"] == pytest.approx(3600, abs=1)
    assert round(100 * known["one_tick_share"] * known["open_seconds"] / 3600, 1) == 93.9


def test_ibm_warns(market_data):
    with pytest.warns(st.SmallTickWarning, match="IBM is not large-tick"):
        assert facts(read(market_data, "lean/ibm/*quote*"))["one_tick_share"] < 0.11


def test_amzn_warns_and_each_message_is_accounted_for(market_data):
    with pytest.warns(st.SmallTickWarning, match=r"AMZN is not large-tick.* 0\.24%"):
        known = facts(read(market_data, "lobster/AMZN*message*"))
    counts, events = known["counts"], known["events"]
    kinds = ["submissions", "partial_cancels", "deletions", "trades", "hidden_trades"]
    assert known["records"] == 57_515
    assert [counts[kind] for kind in kinds] == [27_845, 16, 18_235, 8_974, 2_445]
    assert events["bid_limit"] + events["ask_limit"] == 27_845
    assert events["bid_cancel"] + events["ask_cancel"] == 16 + 18_235
    assert events["buy_market"] + events["sell_market"] + counts["merged_trades"] == 8_974


@pytest.mark.parametrize(
    ("pattern", "records", "snapshot", "trades"),
    [("esh4-*", 68_792, 8_725, 2_973), ("futures_mbp-1*", 2_288, 1, 120)],
)
def test_databento_counts(market_data, pattern, records, snapshot, trades):
    known = facts(read(market_data / "databento", pattern))
    counts, events = known["counts"], known["events"]
    assert (known["records"], counts["snapshot"], counts["trades"]) == (records, snapshot, trades)
    others = counts.get("merged_trades", 0) + counts.get("unsigned_trades", 0)
    assert events["buy_market"] + events["sell_market"] + others == trades
    assert "unknown_orders" not in counts


def test_files_of_trades_need_quotes(market_data):
    paths = list(market_data.glob("**/*_trade*"))
    assert len(paths) == 8
    for path in paths:
        with pytest.raises(st.DataError, match="quotes are needed"):
            st.read(path)


def test_a_book_of_asks_alone_is_refused(market_data):
    with pytest.raises(st.DataError, match="none of its 15 records gives a row that can be kept"):
        read(market_data, "tardis/*incremental*")
