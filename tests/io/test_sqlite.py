import gzip
import sqlite3
from contextlib import closing

import pytest
from reading import advised, numbers_of
from writers import TYPED_FORMS, as_sqlite

import closepair as cp


@pytest.fixture
def photos(table):
    return {"path": table.names, "phash": list(map(TYPED_FORMS["int64"], table.numbers))}


def test_the_table_is_found_or_named(read, table, photos):
    content = as_sqlite(settings={"key": ["theme"], "value": ["dark"]}, photos=photos)
    for vectors in read(content), read(gzip.compress(content)), read(content, column="phash"):
        assert (numbers_of(vectors), list(vectors.ids)) == (table.numbers, table.names)
    content = as_sqlite(old={"phash": photos["phash"][:2]}, photos=photos)
    with pytest.raises(cp.InputError, match=r"'old', 'photos'.*PART.COLUMN"):
        read(content)
    assert numbers_of(read(content, column="old.phash")) == table.numbers[:2]
    assert numbers_of(read(content, column="photos")) == table.numbers


def test_a_column_of_mixed_kinds_is_read_with_the_advised_query(read, table, photos):
    content = as_sqlite(prints={"fingerprint": [*photos["phash"], "1234567812345678"]})
    with pytest.raises(cp.InputError, match="mixes integer and text") as refusal:
        read(content)
    assert numbers_of(read(content, **advised(refusal, "query"))) == table.numbers


def test_queries_may_use_all_that_only_reads(read, table, photos):
    query = "with recursive n(k) as (select value from json_each('[2]')) "
    query += "select phash from photos, n where photos.rowid <= k"
    assert numbers_of(read(as_sqlite(photos=photos), query=query)) == table.numbers[:2]


@pytest.mark.parametrize(
    "query",
    [
        "delete from photos",
        "select 1; drop table photos",
        "attach '{}/new' as other",
        "vacuum into '{}/new'",
        "pragma journal_mode = wal",
        "select nothing from photos",
    ],
)
def test_a_query_changes_nothing(put, tmp_path, photos, query):
    path = put(content := as_sqlite(photos=photos))
    with pytest.raises(cp.InputError, match="`query`"):
        cp.read(path, query=query.format(tmp_path))
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], content)


@pytest.mark.parametrize("column", ["blocked", "authorized"])
def test_an_unknown_column_is_reported_whatever_its_name(read, photos, column):
    with pytest.raises(cp.InputError, match=rf"the query failed \(no such column: {column}\)"):
        read(as_sqlite(photos=photos), query=f"select {column} from photos")


@pytest.mark.parametrize("query", ["delete from photos", "pragma user_version = 1", "vacuum"])
def test_a_query_that_writes_is_told_to_only_read(read, photos, query):
    with pytest.raises(cp.InputError, match="may only read"):
        read(as_sqlite(photos=photos), query=query)


def test_a_log_is_read_and_none_is_left_behind(put, tmp_path, table, photos):
    path = put(as_sqlite(photos=photos), "odd name?#.db")
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("pragma journal_mode = wal")
        database.execute("create index reordering on photos (phash, path)")
        database.execute("insert into photos values ('new.jpg', 7)")
        assert numbers_of(cp.read(path)) == [*table.numbers, 7]
    assert numbers_of(cp.read(path)) == [*table.numbers, 7]
    assert list(tmp_path.iterdir()) == [path]


def test_a_query_on_anything_else(read, table):
    with pytest.raises(cp.InputError, match="for SQLite files"):
        read("\n".join(table.hexes), query="select 1")
