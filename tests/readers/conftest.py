import pytest

from readers import markets
from subtick.readers import databento, hftbacktest, table, text


@pytest.fixture(scope="session")
def market():
    return markets.simulate(1500)


@pytest.fixture
def small_batches(monkeypatch):
    """Cuts every file into many batches, so that their edges fall everywhere."""
    monkeypatch.setattr(text, "_BLOCK_BYTES", 3001)
    monkeypatch.setattr(table, "_CHUNK_ROWS", 97)
    monkeypatch.setattr(databento, "_BATCH_RECORDS", 7)
    monkeypatch.setattr(hftbacktest, "_BATCH_BYTES", 64 * 11)
