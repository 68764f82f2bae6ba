import pytest

from backtest.markets import DATES, market, write_day


@pytest.fixture
def days(tmp_path):
    """Four days of one instrument, in date order."""
    return [
        write_day(tmp_path / "data" / f"AAA_{date}.parquet", market(seed, date, seconds=300))
        for seed, date in enumerate(DATES[:4])
    ]


@pytest.fixture
def out(tmp_path):
    return tmp_path / "results"
