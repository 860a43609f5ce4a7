import pytest

from closepair.index import snapshot, store, tables


@pytest.fixture
def eager(monkeypatch):
    """Make an index merge after a few rows, and use its tables however few rows it has."""
    monkeypatch.setattr(snapshot, "MOST_NEWEST_ROWS", 6)
    monkeypatch.setattr(store, "MOST_ENTRIES", 5)
    monkeypatch.setattr(tables, "LEAST_ROWS", 4)
    monkeypatch.setattr(tables, "_ROWS_A_KEY", 0.25)
    monkeypatch.setattr(tables, "prices", lambda rows: (0.0, 0.0, 0.0))
