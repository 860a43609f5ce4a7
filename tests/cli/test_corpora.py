"""Texts, sets and embeddings in files: how they are found, read, written back and shown."""

import gzip
import io
import json
import re
import sys

import brute
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import closepair as cp
from closepair import spill
from closepair.reading import hints
from closepair.reading.containers import columnar, json_lines, json_text

WORDS = [
    "tide",
    "harbour",
    "east",
    "salt",
    "rope",
    "gull",
    "net",
    "Ölhafen",
    "море",
    "wind",
    "stone",
    "boat",
]
STORY = " ".join(np.random.default_rng(0).choice(WORDS, 60))
TEXTS = [
    STORY,
    '#tide is high, "really"\nand rising\n\n# a heading\n--- [1, 2',
    "None",
    "",
    STORY.upper() + " tonight",
    "# Tide is high; really\tand rising (a heading) 1 2",
    "none!",
    "nothing else is like this one",
]
FRAME = pd.DataFrame({"text": TEXTS, "id": [f"doc{n}" for n in range(8)], "year": range(8)})
KEEPERS = [0, 1, 2, 3, 0, 1, 2, 7]


def expected(texts, least=0.8):
    return brute.reaching(brute.jaccards(list(map(brute.shingles, texts))), least, True)


def pairs(result):
    assert result.status == 0, result.err
    return [(i, j, float(score)) for i, j, score, *_ in result.rows]


def to_arrow(frame, path, new):
    table = pa.Table.from_pandas(frame, preserve_index=False)
    with new(path, table.schema) as writer:
        writer.write_table(table, max_chunksize=3)


def from_text(path, **options):
    return pd.read_csv(path, keep_default_na=False, **options)


CONTAINERS = {
    "jsonl": (
        lambda frame, path: frame.to_json(path, orient="records", lines=True),
        lambda path: pd.read_json(path, lines=True),
    ),
    "json.gz": (
        lambda frame, path: frame.to_json(path, orient="records", lines=True, force_ascii=False),
        lambda path: pd.read_json(path, lines=True),
    ),
    "json": (lambda frame, path: frame.to_json(path, orient="records"), pd.read_json),
    "csv": (lambda frame, path: frame.to_csv(path, index=False), from_text),
    "tsv": (
        lambda frame, path: frame.to_csv(path, index=False, sep="\t"),
        lambda path: from_text(path, sep="\t"),
    ),
    "parquet": (lambda frame, path: frame.to_parquet(path, index=False), pd.read_parquet),
    "arrow": (
        lambda frame, path: to_arrow(frame, path, pa.ipc.new_stream),
        lambda path: pa.ipc.open_stream(path).read_pandas(),
    ),
    "feather": (lambda frame, path: to_arrow(frame, path, pa.ipc.new_file), pd.read_feather),
}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["in memory", "spilled"])
def budget(request, monkeypatch):
    """Flags for a search. When spilled, everything goes to files, a few rows at a time."""
    mappings, mapped = [], spill.mapped
    monkeypatch.setattr(spill, "mapped", lambda file: mappings.append(1) or mapped(file))
    if request.param == "spilled":
        monkeypatch.setattr(hints, "_SHARE_OF_BUDGET", 10**8)
        monkeypatch.setattr(spill, "_LEAST_FILE_BYTES", 1000)
        monkeypatch.setattr(columnar, "_GROUP_BYTES", 300)
        monkeypatch.setattr(json_lines, "LEAST_BYTES", 0)
    yield ["--memory", "20MB"]
    assert bool(mappings) == (request.param == "spilled")


@pytest.mark.parametrize("kind", CONTAINERS)
def test_shards_are_found_searched_and_written_back(run, tmp_path, kind, budget):
    write, read = CONTAINERS[kind]
    (tmp_path / "corpus").mkdir()
    shards = FRAME[:1], FRAME[1:6], FRAME[6:]
    for number, shard in enumerate(shards):
        write(shard, f"corpus/{number}.{kind}")
    result = run("similar", "corpus", "--min-similarity", 0.8, *budget)
    assert pairs(result) == expected(TEXTS)
    assert result.rows[0][3:] == ("doc0", "doc4")
    assert list(cp.similar_pairs(cp.read("corpus"), min_similarity=0.8)) == expected(TEXTS)

    assert run("dedupe", "corpus", "--min-similarity", 0.8, "--kept", "clean", *budget).status == 0
    for number, shard in enumerate(shards):
        kept = shard[[KEEPERS[row] == row for row in shard.index]]
        assert read(f"clean/{number}.{kind}").to_dict("records") == kept.to_dict("records")


def test_a_text_in_each_line(run, tmp_path, monkeypatch, budget):
    lines = [" ".join(text.split()) for text in ["[1] IBM, id,text", *TEXTS]]
    content = "\r\n".join(lines).encode() + b"\r\n"
    (tmp_path / "lines.txt.gz").write_bytes(gzip.compress(content))
    search = "--min-similarity", 0.8, "--form", "text", *budget
    assert pairs(run("similar", "lines.txt.gz", *search)) == expected(lines)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert run("dedupe", "-", *search, "--kept", "kept.txt").status == 0
    assert (tmp_path / "kept.txt").read_text("utf-8").splitlines() == lines[:5] + lines[8:]


def test_a_text_in_each_file(run, tmp_path, budget):
    (folder := tmp_path / "notes" / "old").mkdir(parents=True)
    endings = "md", "txt", "json", "txt", "html", "c", "md", "py"
    for number, (text, ending) in enumerate(zip(TEXTS, endings, strict=True)):
        (folder / f"{number}.{ending}").write_text(text, "utf-16" if number == 4 else "utf-8")
    (folder / "8.png").write_bytes(b"\x89PNG\r\n" + bytes(range(256)))
    search = "--min-similarity", 0.8, "--form", "text", *budget
    result = run("similar", "notes", *search)
    assert pairs(result) == expected(TEXTS)
    assert result.rows[0][3:] == ("old/0.md", "old/4.html")
    assert "1 file without readable text will be in no pair: old/8.png" in result.err
    run("dedupe", "notes", *search, "--kept", "clean")
    assert sorted(path.stem for path in (tmp_path / "clean/old").iterdir()) == list("012378")


def test_a_stray_file_does_not_turn_shards_into_texts(run, tmp_path):
    (tmp_path / "corpus").mkdir()
    FRAME.to_parquet("corpus/0.parquet")
    (tmp_path / "corpus/notes.md").write_text("made on Monday")
    result = run("similar", "corpus", "--top", 1, "--form", "text")
    assert (result.status, "*.parquet" in result.err) == (2, True)


def test_other_columns_must_be_named(run, tmp_path):
    FRAME.rename(columns={"text": "body"}).assign(topic="sea").to_parquet("x.parquet")
    (tmp_path / "lines.txt").write_text("the tide is high, they say\nand rising fast\n")
    for name in "x.parquet", "lines.txt":
        assert "--form text" in run("similar", name, "--top", 1).err
    search = "similar", "x.parquet", "--min-similarity", 0.8, "--form", "text"
    assert "'body', 'topic'; choose one with --column" in run(*search).err
    assert pairs(run(*search, "--column", "body")) == expected(TEXTS)
    joined = [f"sea {text}" for text in TEXTS]
    assert pairs(run(*search, "--column", "topic+body")) == expected(joined)


@pytest.mark.parametrize("kind", ["csv", "jsonl"])
def test_bits_go_first_but_digests_have_no_similarity(run, kind):
    frame = pd.DataFrame({"text": [STORY, "other", STORY]})
    CONTAINERS[kind][0](frame.assign(simhash=["91b7584a2265b1f5"] * 2 + ["2778507cdbeef77a"]), "a")
    assert pairs(run("similar", "a", "--min-similarity", 0.9)) == [(0, 1, 1)]
    digests = [f"{3**80 + 7**40 * n:032x}" for n in range(3)]
    CONTAINERS[kind][0](frame.assign(md5=digests), "b")
    assert run("pairs", "b", "--radius", 0).status == 0
    assert (
        "digests or a constant, whose similarity says nothing; pass --column text"
        in run("similar", "b", "--min-similarity", 0.9).err
    )
    assert pairs(run("similar", "b", "--min-similarity", 0.9, "--column", "text")) == [(0, 2, 1)]


def test_a_fault_in_the_hashes_does_not_fall_back_on_the_texts(run):
    pd.DataFrame({"text": [STORY] * 3, "phash": ["91b7584a2265b1f5"] * 2 + ["91b7z"]}).to_parquet(
        "a"
    )
    assert run("similar", "a", "--top", 1).status == 2


def test_scripts_without_spaces_draw_a_note(run, tmp_path):
    texts = [
        "今天的天气很好我们一起去公园散步然后吃饭吧",
        "今天的天气很好我们一起去公园散步然后吃饭呢",
    ]
    (tmp_path / "a.txt").write_text("\n".join(texts), "utf-8")
    search = "similar", "a.txt", "--min-similarity", 0.8
    assert "--shingles chars:5" in run(*search, "--form", "text").err
    result = run(*search, "--shingles", "chars:5")
    assert (pairs(result), "pass --shingles" in result.err) == ([(0, 1, 16 / 18)], False)


@pytest.mark.parametrize(
    "spell",
    [json.dumps, repr, lambda m: repr(set(m)), lambda m: str(np.array(m)), ", ".join],
)
def test_printed_sets(run, spell):
    sets = [["new york", "it's", "b"], ["new york", "it's"], ["new", "york"], ["b"]]
    pd.DataFrame({"id": list("abcd"), "tags": list(map(spell, sets))}).to_csv("a.csv", index=False)
    found = pairs(run("similar", "a.csv", "--min-similarity", 0.1, "--form", "sets"))
    assert found == [(0, 1, 2 / 3), (0, 3, 1 / 3)]


def test_a_shortened_list_is_refused(run):
    pd.DataFrame({"on": [str(np.arange(2000)), "[1 2]"]}).to_csv("a.csv", index=False)
    assert "line 2: '[" in run("similar", "a.csv", "--top", 1, "--form", "sets").err


def test_arrows_parser_gives_what_pythons_does(tmp_path, monkeypatch):
    def record(n):
        plain = {"id": n, "when": "2020-01-01", "text": f"é\n{n}", "score": n / 3, "ok": n > 2}
        return plain | {"meta": {"a": str(n), "b": [n]}, "embedding": [0, n / 7], "none": None}

    oddities = [{"id": 2**64 - 1}, {"id": "x"}, {"new": 1}, {"text": "\udc80"}, {"text": None}, {}]
    used, regular = [], json_lines.regular_columns
    for oddity in oddities:
        records = [*map(record, range(40)), record(40) | oddity]
        lines = json_text.Lines("".join(json.dumps(one) + "\r\n" for one in records).encode())
        monkeypatch.setattr(json_lines, "LEAST_BYTES", 0)
        used.append(columns := regular(lines, None))
        for fast, slow in zip(columns or (), json_text.columns_of(records), strict=bool(columns)):
            assert (fast.name, fast.form) == (slow.name, slow.form)
            assert fast.values.to_pylist() == slow.values.to_pylist()
    assert list(map(bool, used)) == [False] * 4 + [True] * 2
    assert not regular(json_text.Lines(b'{"a": 1}\n' * 40 + b'{"a": 1, "a": 2}\n'), None)
    assert not regular(json_text.Lines(b'{"a": 1}\n' * 40 + b'{"a": 1} {"a": 2}\n'), None)


VECTORS = [[3, 4, 0.5], None, [6, 8, 1], [-3, 4, 0.25]]


@pytest.mark.parametrize(
    "kind", [pa.list_(pa.float32()), pa.list_(pa.float64(), 3), pa.large_list(pa.float16())]
)
def test_a_column_of_float_lists_is_embeddings(run, kind):
    vectors = pa.array(VECTORS, pa.list_(pa.float32())).cast(kind)
    table = pa.table({"text": TEXTS[:4], "id": list("abcd"), "vector": vectors})
    with pa.ipc.new_stream("a.arrow", table.schema) as writer:
        writer.write_table(table, max_chunksize=2)
    for flags in [], ["--metric", "cosine"], ["--column", "vector"]:
        result = run("similar", "a.arrow", "--min-similarity", 0.9, *flags)
        assert (pairs(result), result.rows[0][3:]) == ([(0, 2, 1)], ("a", "c"))
    assert cp.deduplicate(table, min_similarity=0.9).tolist() == [0, 1, 0, 3]
    for flags in ["--form", "text"], ["--metric", "jaccard"]:
        assert "jaccard by" in run("similar", "a.arrow", "--top", 1, *flags).err


@pytest.mark.parametrize("kind", ["jsonl", "csv", "parquet"])
def test_embeddings_are_written_back(run, kind):
    write, read = CONTAINERS[kind]
    write(pd.DataFrame({"id": list("abcd"), "embedding": VECTORS}), f"a.{kind}")
    assert run("dedupe", f"a.{kind}", "--min-similarity", 0.9, "--kept", f"b.{kind}").status == 0
    assert list(read(f"b.{kind}").id) == list("abd")


def test_faults_in_embeddings(run):
    pq.write_table(pa.table({"a": VECTORS, "b": VECTORS}), "two")
    assert "'a', 'b'; choose one with --column" in run("similar", "two", "--top", 1).err
    pq.write_table(pa.table({"a": [*VECTORS, [0.5]]}), "short")
    assert "row 4 (counting from 0) has 1 values" in run("similar", "short", "--top", 1).err
    pq.write_table(pa.table({"a": [*VECTORS, [0.5, None, 1]]}), "gap")
    assert "row 4 (counting from 0): the list has an empty" in run("similar", "gap", "--top", 1).err


def items_on(page):
    return json.loads(re.search(r'json">(.*?)</script>', page.read_text("utf-8"))[1])["items"]


def test_the_page_shows_the_texts_or_pictures_beside_embeddings(run, tmp_path, pytestconfig):
    texts = ["</script> one", "two", "one more", "three"]
    pq.write_table(pa.table({"caption": texts, "v": VECTORS}), "a")
    run("dedupe", "a", "--min-similarity", 0.9, "--report", "a.html")
    assert [item["text"] for item in items_on(tmp_path / "a.html")] == texts[::2]
    photos = sorted(map(str, (pytestconfig.rootpath / "examples/photos").glob("*.jpg")))[:4]
    pq.write_table(pa.table({"path": photos, "v": VECTORS}), "b")
    run("clusters", "b", "--min-similarity", 0.9, "--report", "b.html")
    assert [item["line"] for item in items_on(tmp_path / "b.html")] == photos[::2]
    assert "addThumbnails({" in (tmp_path / "b.html").read_text("utf-8")


def test_inspect_shows_the_nearest_similarities(run):
    FRAME.to_parquet("a.parquet")
    report = run("inspect", "a.parquet", "--plot", "a.png").out
    counts = {line.split()[0]: line.split()[1:3] for line in report.splitlines() if "#" in line}
    assert counts == {"1": ["57.1%", "4"], "0.95": ["85.7%", "2"], "less": ["100.0%", "1"]}
    np.save("a.npy", np.array([[3.0, 4], [4, 3], [0, 0]]))
    assert re.search(r"0\.96 +100\.0% +2 ", run("inspect", "a.npy").out)


def test_a_full_temporary_folder_is_named(run, monkeypatch):
    def full(**_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(hints, "_SHARE_OF_BUDGET", 10**8)
    monkeypatch.setattr(spill.tempfile, "TemporaryFile", full)
    FRAME.to_parquet("a.parquet")
    message = run("similar", "a.parquet", "--top", 1, "--memory", "20MB").err
    assert "No space left on device); set TMPDIR" in message


def write_lines(path, records):
    path.parent.mkdir(exist_ok=True)
    path.write_text("".join(json.dumps(record) + "\n" for record in records))


def test_short_or_ragged_lists_beside_texts_are_no_embeddings(run, tmp_path):
    for extra in lambda n: [50.3, 3.7 + n], lambda n: [-0.5] * (20 + n):
        write_lines(tmp_path / "a", [{"text": t, "other": extra(n)} for n, t in enumerate(TEXTS)])
        assert pairs(run("similar", "a", "--min-similarity", 0.8)) == expected(TEXTS)
    write_lines(tmp_path / "a", [{"text": text, "other": [0.5] * 16} for text in TEXTS])
    assert "to compare the texts instead, pass --form text" in run("similar", "a", "-k", 1).err


HASHES = ["91b7584a2265b1f5", "2778507cdbeef77a", "91b7584a2265b1f4"]


@pytest.mark.parametrize(
    "content",
    [
        json.dumps({"content": "my hashes", "items": [{"hash": one} for one in HASHES]}),
        json.dumps({"text": "my hashes", "hashes": HASHES}),
        json.dumps(dict(zip(["content", "a.jpg", "b.jpg"], HASHES, strict=True))),
        "hash,text\n" + "# one, two\n" * 40 + "".join(f"{one},a b\n" for one in HASHES),
        "id,text\n" + "".join(f"a,{one}\n" for one in HASHES),
    ],
)
def test_hashes_beside_the_word_text_are_still_hashes(run, tmp_path, content):
    (tmp_path / "a").write_text(content)
    assert run("nearest", "a").rows[0][:3] == (0, 2, 1)


@pytest.mark.parametrize(
    ("key", "last", "flags"),
    [("text", None, []), ("text", 12, []), ("body", "x", ["--form", "text"])],
)
def test_a_shard_of_one_odd_record(run, tmp_path, key, last, flags):
    write_lines(tmp_path / "c/0.jsonl", [{"id": n, key: text} for n, text in enumerate(TEXTS)])
    write_lines(tmp_path / "c/1.jsonl", [{"id": 8, key: last}])
    assert pairs(run("similar", "c", "--min-similarity", 0.8, *flags)) == expected(TEXTS)


def test_quotes_that_swallow_rows_draw_a_note(run, tmp_path):
    (tmp_path / "a.tsv").write_text('id\ttext\n0\t"one\n1\ttwo\n2\tthree"\n3\tfour\n')
    assert "a quote on line 2 joins lines" in run("similar", "a.tsv", "--top", 1).err


def test_a_text_may_equal_the_heading(run, tmp_path):
    (tmp_path / "a.csv").write_text("text\ntext\nx y\nx y\n")
    assert pairs(run("similar", "a.csv", "--top", 1)) == [(1, 2, 1)]


@pytest.mark.parametrize("flags", [[], ["--metric", "cosine"]])
def test_an_embedding_in_each_file(run, tmp_path, flags):
    (tmp_path / "e").mkdir()
    for name, vector in zip("abc", filter(None, VECTORS), strict=True):
        np.save(f"e/{name}.npy", np.array(vector, np.float32))
    result = run("similar", "e", "--min-similarity", 0.9, *flags)
    assert (pairs(result), result.rows[0][3:]) == ([(0, 1, 1)], ("a.npy", "b.npy"))


def test_texts_have_no_cosine(run):
    FRAME.to_parquet("a")
    assert "no embeddings of them" in run("similar", "a", "-k", 1, "--metric", "cosine").err


def test_printed_bytes_and_words_without_quotes(run):
    for cells in ["{b'a', b'c'}", "{b'd', b'e'}"], ["[new york, la]", "[new jersey]"]:
        pd.DataFrame({"id": [0, 1], "tags": cells}).to_csv("a.csv", index=False)
        assert pairs(run("similar", "a.csv", "--top", 1, "--form", "sets")) == [(0, 1, 0)]


@pytest.mark.parametrize("name", ["a.smi", "a.ism", "a.can"])
def test_a_molecule_named_text_is_still_a_molecule(run, tmp_path, name):
    (tmp_path / name).write_text("CCO\ttext\nCCCO\tb\nCCCCO\tc\n")
    result = run("nearest", name)
    assert (len(result.rows), "tanimoto by" in result.err) == (3, True)
