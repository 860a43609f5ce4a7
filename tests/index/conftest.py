import pytest

from closepair.index import snapshot, store, tables


@pytest.fixture
def eager(monkeypatch):
    """Merges after a few rows, and probes however few there are."""
    monkeypatch.setattr(snapshot, "MOST_NEWEST_ROWS", 6)
    monkeypatch.setattr(store, "MOST_ENTRIES", 5)
    monkeypatch.setattr(tables, "LEAST_ROWS", 4)
    monkeypatch.setattr(tables, "_ROWS_A_KEY", 0.25)
    monkeypatch.setattr(tables, "prices", lambda rows: (0.0, 0.0, 0.0))
