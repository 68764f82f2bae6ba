"""Files of prices, as other programs read them."""

import numpy as np
import polars as pl
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_array_equal

import subtick as st
from subtick._core import pricing
from subtick.outputs import write_prices

COLUMNS = ["time", "bid", "ask", "price", "lower", "upper"]


@pytest.fixture(scope="module")
def tape():
    """Long enough for several row groups."""
    return st.simulate(st.Response.linear(), 1000, 1, 600, seed=0).tape


@pytest.mark.parametrize("read", [pl.read_parquet, pq.read_table])
@pytest.mark.parametrize("every", [None, 1000, 10**9])
def test_polars_and_arrow_read_back_every_bit(tmp_path, tape, read, every):
    rows = slice(None) if every is None else slice(every, None, every)
    estimate = st.fit(tape, "mid").estimate(tape, at=every and tape.time[rows])
    write_prices(estimate, path := tmp_path / "prices.parquet", {"note": "é"})
    expected = [tape.time[rows], tape.bid[rows], tape.ask[rows], estimate.price]
    expected += [estimate.lower, estimate.upper]
    table = read(path)
    for name, column in zip(COLUMNS, expected, strict=True):
        assert_array_equal(np.asarray(table[name]), column, strict=True)
    assert pq.read_schema(path).names == COLUMNS
    assert pq.read_metadata(path).metadata[b"note"].decode() == "é"


def test_a_query_by_time_can_skip_row_groups(tmp_path, tape):
    write_prices(st.fit(tape, "mid").estimate(tape), path := tmp_path / "prices.parquet")
    groups = pq.read_metadata(path)
    first, last = (groups.row_group(index).column(0).statistics for index in (0, 1))
    assert first.min == tape.time[0] < first.max <= last.min < last.max == tape.time[-1]


def test_a_footer_with_long_lists_and_no_metadata_is_read(tmp_path):
    columns = [(f"p{number}", np.full(3, float(number))) for number in range(20)]
    (path := tmp_path / "wide.parquet").write_bytes(
        pricing.price_file(np.array([5, -7, 2]), columns, [])
    )
    assert pl.read_parquet(path).row(1) == (-7, *range(20))
    times = pq.read_metadata(path).row_group(0).column(0).statistics
    assert (times.min, times.max) == (-7, 5)


@pytest.mark.parametrize("read", [pl.read_parquet, pq.read_table])
@pytest.mark.parametrize(
    ("different", "run", "has_dictionary"),
    [(1, 1, True), (300, 1, True), (2**16, 5, True), (2**16 + 1, 5, False), (2**15, 1, False)],
)
def test_prices_that_repeat_get_a_dictionary(tmp_path, read, different, run, has_dictionary):
    values = np.r_[-0.0, np.nan, np.arange(different) / 4][:different]
    prices = np.resize(values.repeat(run), 400_003)
    (path := tmp_path / "prices.parquet").write_bytes(
        pricing.price_file(np.arange(len(prices)), [("price", prices)], [])
    )
    assert np.asarray(read(path)["price"]).tobytes() == prices.tobytes()
    group = pq.read_metadata(path).row_group(0)
    assert group.column(1).has_dictionary_page == has_dictionary
    assert group.total_byte_size == sum(group.column(at).total_uncompressed_size for at in (0, 1))
