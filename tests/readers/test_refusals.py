"""A file that cannot be used is refused with its name, the row and the cause."""

import gzip
import io
import threading
import zipfile

import numpy as np
import pytest
import zstandard

import subtick as st
from readers import writers
from readers.test_one_market import FORMATS
from readers.writers import save
from subtick.readers.ahead import ahead

HEAD = "time,bid,ask,bid_size\n" + "0.5,1,2,3\n" * 400 + "\n"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1,1", "expected 4 fields, found 2; the file may be truncated"),
        ("1,1,2,3,4\n1,1,2", "expected 4 fields, found 5"),
        ('1,"1,2,3', "a quotation mark is not closed"),
        ("1,one,2,3", "bid 'one' is not a number"),
        ("1,1,inf,3", "ask 'inf' is not a finite number"),
        ("1,1,2,-3", "bid_size '-3.0' is negative"),
        (",1,2,3", "time is missing"),
        ("noon,1,2,3", "time 'noon' is not a time"),
        ("1.70346E+18,1,2,3", "lost its last digits in a spreadsheet"),
        ("99999999999,1,2,3", "beyond the years 1678 to 2261"),
    ],
)
@pytest.mark.parametrize("cut", [False, True])
def test_a_bad_row_is_named(line, cause, cut, tmp_path, request, simd_level):
    if cut:
        request.getfixturevalue("small_batches")
    path = save(tmp_path / "a.csv", HEAD + line)
    with pytest.raises(st.DataError) as caught:
        st.read(path)
    assert (caught.value.path, caught.value.row) == (path, 403)
    assert cause in str(caught.value)


def zipped(*names):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name in names:
            archive.writestr(name, HEAD)
    return data.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (gzip.compress(b""), "the file is empty"),
        ("time,bid,ask\n", "it has no rows"),
        ("Dear reader,\nthis is a letter.\n", "no table of tick data"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "it is not text"),
        ("name,age,height\nx,1,2\n", "no column for time, bid, ask; its columns are name, age"),
        ("time,price,size\n1,2,3\n", "only trades, and quotes are needed"),
        ("time,bid,Bid,ask\n1,2,3,4\n", "two columns are named bid"),
        ("time,event,bid,ask\n1,trade,2,3\n", "row 2: event 'trade' is not one of bid_limit"),
        ("time,bid,ask\n0.5,3,2\n", "none of its 1 records gives a row that can be kept"),
        ("ts,bid,ask\n1709908200000,1,2\n1709908200000000,1,2\n", "row 3: .* is not in ms"),
        ("t,sym,bid,ask\n0.5,É,1,2\n".encode("cp1252"), "row 2: .* save the file as UTF-8"),
        (zipped("a.csv", "b.csv"), r"the zip holds 2 files \(a.csv, b.csv\)"),
        (zipped("[Content_Types].xml", "xl/workbook.xml"), "save the table as CSV"),
        (zipped("a.csv").replace(b"0.5,1,2,3", b"0.5,1,2,4", 1), "wrong checksum"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_file_is_refused(content, cause, tmp_path):
    with pytest.raises(st.DataError, match=f"a.dat.*{cause}"):
        st.read(save(tmp_path / "a.dat", content))


@pytest.mark.parametrize("write", FORMATS.values(), ids=FORMATS)
def test_a_truncated_file_is_refused(write, market, tmp_path):
    path = write(market, tmp_path)
    data = path.read_bytes()
    path.write_bytes(data[: data.find(b"\n", len(data) // 2) + 7])
    with pytest.raises(st.DataError, match="truncated") as caught:
        st.read(path)
    assert caught.value.path == path


def test_a_lobster_half_must_be_there_and_as_long(market, tmp_path):
    messages = writers.lobster(market, tmp_path)
    book = next(tmp_path.glob("*orderbook*"))
    book.write_text("".join(book.read_text().splitlines(True)[:700]))
    with pytest.raises(st.DataError, match=r"orderbook_1\.csv, row 700: it ends here"):
        st.read(messages)
    book.unlink()
    with pytest.raises(st.DataError, match=r"other half of the pair is missing: .*orderbook"):
        st.read(messages)


def test_lobster_prices_with_thousands_points_are_refused(tmp_path):
    path = writers.lobster_pair(
        tmp_path, [(34200, 1, 1, 5, 138800, 1)], [("138.900", 5, 138800, 5)]
    )
    with pytest.raises(st.DataError, match=r"row 1: ask '138\.900' is not a whole number"):
        st.read(path)
    book = next(tmp_path.glob("*orderbook*"))
    assert st.read(save(book, "1.38900E+05,5,138800,5\n")).ask.tolist() == [13.89]


def test_a_read_that_was_abandoned_is_closed_without_waiting(monkeypatch):
    """The garbage collector closes it, maybe holding a lock that a join needs."""
    monkeypatch.delenv("RAYON_NUM_THREADS", raising=False)
    released, waited = threading.Event(), []

    def slow():
        yield 1
        waited.append(released.wait(10))

    items = ahead(slow())
    assert next(items) == 1
    items.close()
    assert waited == []
    released.set()


@pytest.mark.parametrize("write", [writers.lean, writers.tardis_quotes, writers.binance])
def test_trades_alone_need_quotes(write, market, tmp_path):
    write(market, tmp_path)
    with pytest.raises(st.DataError, match="quotes are needed"):
        st.read(next(tmp_path.glob("*trade*")))


def test_binary_trades_alone_need_quotes(tmp_path):
    trades = writers.hft_file(tmp_path, [(2, 10**18, True, 100, 1, 0)])
    for path in (trades, writers.dbn_file(tmp_path / "a.dbn", "trades", [])):
        with pytest.raises(st.DataError, match="quotes are needed"):
            st.read(path)


def test_another_array_is_refused(tmp_path):
    np.savez(tmp_path / "a.npz", data=np.array([{}], object))
    with pytest.raises(st.DataError, match="no array of hftbacktest's events"):
        st.read(tmp_path / "a.npz")


@pytest.mark.parametrize(
    ("filler", "cause"), [(b"1", "longer than the limit"), (b"\n", "unpacks to more than 64 MiB")]
)
def test_a_small_file_that_unpacks_without_end_is_refused(filler, cause, tmp_path):
    bomb = zstandard.compress(HEAD.encode()) + zstandard.compress(filler * 2**24) * 200
    with pytest.raises(st.DataError, match=cause):
        st.read(save(tmp_path / "a.csv", bomb))


@pytest.mark.parametrize(
    "options",
    [
        *[{"format": "csv"}, {"tick_size": 0}, {"session": "9-16"}, {"timezone": "Mars"}],
        *[{"time_unit": "h"}, {"columns": {"when": "x"}}, {"symbol": 1}, {"trades": True}],
    ],
    ids=str,
)
def test_a_bad_option_is_named(options, tmp_path):
    with pytest.raises((ValueError, TypeError), match=f"^{next(iter(options))} "):
        st.read(save(tmp_path / "a.csv", HEAD), **options)


def test_a_path_must_be_a_file(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"none\.csv does not exist"):
        st.read(tmp_path / "none.csv")
    with pytest.raises(IsADirectoryError, match="is a folder"):
        st.read(tmp_path)
