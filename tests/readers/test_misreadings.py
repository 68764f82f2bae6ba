"""Files that could be read in a wrong way are read in the right one, or refused."""

import pandas as pd
import polars as pl
import pytest

import subtick as st
from readers.writers import csv, lean, save


def quote(row, level=10):
    bid = level + row % 3 / 100
    return f"{bid:.2f}", f"{bid + 0.01:.2f}"


def two_contracts(folder):
    rows = [(1709908200 + i, "AB"[i % 2], *quote(i, 10 + 40 * (i % 2))) for i in range(20)]
    return save(folder / "quotes.csv", csv(rows, "time,contract,bid,ask"))


@pytest.mark.parametrize("load", [None, pl.read_csv, pd.read_csv])
def test_a_symbol_in_an_unknown_column_is_refused(tmp_path, load):
    path = two_contracts(tmp_path)
    read, data = (st.Tape.from_frame, load(path)) if load else (st.read, path)
    with pytest.raises(st.DataError, match=r"set columns=\{'symbol': 'contract'"):
        read(data, symbol="A")
    assert read(data, symbol="A", columns={"symbol": "contract"}).bid.max() < 11
    assert len(read(data, symbol="A", columns={"symbol": None})) == 20
    assert read(data, symbol="C").symbol == "C"


def test_the_column_of_symbols_picks_the_trades_too(tmp_path):
    rows = [(1709908205, "A", 10.01, 1, "sell"), (1709908206, "B", 50.01, 1, "buy")]
    trades = save(tmp_path / "trades.csv", csv(rows, "time,contract,price,size,side"))
    options = {"symbol": "A", "columns": {"symbol": "contract"}, "trades": trades}
    assert st.read(two_contracts(tmp_path), **options).streams == ("sell_market",)


def test_trades_of_another_instrument_are_refused(tmp_path):
    rows = [(1709908200 + i, *quote(i), 5, 5) for i in range(20)]
    quotes = save(tmp_path / "quotes.csv", csv(rows, "time,bid,ask,bid_size,ask_size"))

    def read(*prices):
        rows = [(1709908201 + 4 * i, price, 1, "buy") for i, price in enumerate(prices)]
        return st.read(quotes, trades=save(tmp_path / "t.csv", csv(rows, "time,price,size,side")))

    with pytest.raises(st.DataError, match=r"t\.csv: its trades are near 48.1, and the quotes"):
        read(48.1, 48.2, 48.1)
    # Neither a bad print nor the prices after the last quote count.
    assert len(read(10.02, 48.1, 10.01, 10.02, 10.03, *[48.1] * 9).times("buy_market")) >= 4


def test_a_date_goes_with_a_time_that_is_the_day_before_in_utc(tmp_path):
    rows = [("2024-03-08", f"08:45:0{i}+09:00", *quote(i)) for i in range(5)]
    tape = st.read(save(tmp_path / "tokyo.csv", csv(rows, "date,time,bid,ask")))
    assert tape.time[0] == pd.Timestamp("2024-03-08 08:45+09:00").value


def dated_table(folder, times):
    rows = [("2024-03-08", f"{time}.250", *quote(i)) for i, time in enumerate(times)]
    return save(folder / "day.csv", csv(rows, "date,time,bid,ask"))


@pytest.mark.parametrize(
    "times", [[90000, 90002, 90004], [83000 + 100 * m + s for m in range(4) for s in range(60)]]
)
def test_hhmmss_is_not_taken_for_seconds(tmp_path, times):
    with pytest.raises(st.DataError, match="looks like HHMMSS"):
        st.read(dated_table(tmp_path, times))
    assert len(st.read(dated_table(tmp_path, times), time_unit="s")) == len(times)


@pytest.mark.parametrize(
    "times", [range(34200, 34260), range(30000, 36000, 50), range(34200, 34500), [86390, 86470]]
)
def test_seconds_since_midnight_are_not_taken_for_hhmmss(tmp_path, times):
    tape = st.read(dated_table(tmp_path, times))
    assert tape.time[-1] - tape.time[0] == (times[-1] - times[0]) * 10**9


@pytest.mark.parametrize("lack", ["no file of trades", "holds no trades"])
def test_a_lean_day_without_its_trades_warns(tmp_path, market, lack):
    quotes, trades = lean(market, tmp_path), tmp_path / "20240308_trade.zip"
    trades.unlink() if lack == "no file of trades" else save(trades, "")
    with pytest.warns(st.DataWarning, match=f"{lack}.*trades=False"):
        assert "fills count as cancels" in st.read(quotes).summary()
    st.read(quotes, trades=False)


def test_a_dot_that_may_mark_thousands_is_reported(tmp_path):
    path = save(tmp_path / "a.csv", "time;bid;ask\n09:30:00;1.250;1.251\n09:30:01;1.251;1.252\n")
    assert "set decimal" in st.read(path).report.inferred["decimal"]
