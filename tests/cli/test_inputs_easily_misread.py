"""Inputs whose likeliest reading is not what the user meant. Each is refused or draws a note."""

import hashlib
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import closepair as cp

STORY = "the tide came over the wall at dawn\nand the boats were left on the high street"
OTHER = "nobody in the village had ever seen\nso many swallows gather before the harvest"
TEXTS = [STORY, OTHER, STORY + "!"]
SIMILAR = "--min-similarity", 0.8


@pytest.fixture(autouse=True)
def _in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pairs(result):
    assert result.status == 0, result.err
    return [row[:2] for row in result.rows]


def refusal(result):
    assert result.status == 2, result.err
    return result.err.splitlines()[-1]


def documents(ending=".md"):
    Path("docs").mkdir()
    for number, text in enumerate(TEXTS):
        Path(f"docs/d{number}{ending}").write_text(text)


def profiles(path, loci, rows=((1, 2, 3, 4),)):
    lines = [["FILE", *loci], *([f"s{n}", *map(str, row)] for n, row in enumerate(rows))]
    Path(path).write_text("".join("\t".join(line) + "\n" for line in lines))


@pytest.mark.parametrize("form", ["alleles", "categories"])
def test_columns_that_have_moved_are_not_matched_by_order(run, form):
    profiles("a.tsv", "abcd")
    profiles("b.tsv", "acde", [(1, 3, 4, 5)])
    profiles("c.tsv", "dcba", [(4, 3, 2, 1)])
    search = "--form", form, "--radius", 0
    said = refusal(run("pairs", "a.tsv", "b.tsv", *search))
    assert "only the first has 'b', and only the second has 'e'" in said
    assert pairs(run("pairs", "a.tsv", "c.tsv", *search)) == [(0, 0)]


def test_loci_under_other_names_go_by_order_unless_that_is_plainly_wrong(run):
    profiles("a.tsv", "abcd")
    profiles("b.tsv", [f"{locus}.fasta" for locus in "abcd"])
    profiles("c.tsv", [f"{locus}.fasta" for locus in "bacd"])
    search = "--radius", 0, "--form", "alleles"
    assert "only the second has 'b.fasta'" in refusal(run("pairs", "a.tsv", "c.tsv", *search))
    x, y = (cp.read(path, form="categories") for path in ("a.tsv", "b.tsv"))
    with pytest.warns(UserWarning, match="matched by their order"):
        assert list(cp.pairs_within(x, y, radius=0)) == [(0, 0, 0)]


def test_marks_of_failed_calls_among_categories_draw_a_note(run):
    search = "pairs", "a.tsv", "--form", "categories", "--radius", 0
    profiles("a.tsv", "abcd", [(1, 2, 3, 4), ("LNF", "INF-2", "LNF", 4)])
    assert "pass --form alleles" in run(*search).err
    profiles("a.tsv", "abcd", [(1, 2, 3, 4), ("-", "-", "-", 4)])
    assert "pass --missing-value -" in run(*search).err
    mended = run(*search, "--missing-value", "-")
    assert pairs(mended) == [(0, 1)]
    assert "marks" not in mended.err
    profiles("a.tsv", "abcd", ["++++", "---+"])
    assert "marks" not in run(*search).err


def test_a_similarity_is_not_taken_from_hashes_beside_texts(run):
    digests = [hashlib.md5(text.encode()).hexdigest() for text in TEXTS]
    pd.DataFrame({"text": TEXTS, "text_hash": digests}).to_csv("a.csv", index=False)
    assert "pass --column text" in refusal(run("similar", "a.csv", *SIMILAR))
    assert pairs(run("similar", "a.csv", *SIMILAR, "--column", "text")) == [(0, 2)]
    assert pairs(run("similar", "a.csv", *SIMILAR, "--column", "text_hash")) == []
    assert pairs(run("pairs", "a.csv", "--radius", 0)) == []
    with pytest.warns(UserWarning, match="to compare the texts instead"):
        x = pickle.loads(pickle.dumps(cp.read("a.csv")))
    with pytest.raises(cp.InputError, match='column="text"'):
        cp.similar_pairs(digests, x, min_similarity=0.8)


def test_sparse_fingerprints_beside_texts_have_a_similarity(run):
    prints = ["8a00000100200004" * 2] * 2 + ["0010b00002000410" * 2]
    pd.DataFrame({"text": TEXTS, "fingerprint": prints}).to_csv("a.csv", index=False)
    assert pairs(run("similar", "a.csv", *SIMILAR)) == [(0, 1)]


def test_a_lone_file_against_documents_draws_a_warning(run):
    documents()
    search = "--form", "text", *SIMILAR
    for inputs in ("docs/d0.md", "docs"), ("docs", "docs/d0.md"):
        assert "the pattern 'docs/d0.m[d]'" in run("similar", *inputs, *search).err
    assert pairs(run("similar", "docs/d0.m[d]", "docs", *search)) == [(0, 0), (0, 2)]
    Path("lines.txt").write_text(f"a short line\n{' '.join(OTHER.split())}\n")
    assert pairs(run("similar", "lines.txt", "docs", *search)) == [(1, 1)]


def test_documents_that_are_passed_over_for_a_figure_draw_advice(run):
    documents()
    pixels = np.random.default_rng(0).integers(256, size=(3, 32, 32), dtype=np.uint8)
    Image.fromarray(pixels[0]).save("docs/figure0.png")
    assert "pass --form text" in run("similar", "docs", *SIMILAR).err
    assert pairs(run("similar", "docs", *SIMILAR, "--form", "text")) == [(0, 2)]
    for number in 1, 2:
        Image.fromarray(pixels[number]).save(f"docs/figure{number}.png")
    assert "--form text" not in run("pairs", "docs", "--radius", 0).err


def test_names_of_files_as_texts_draw_a_warning():
    documents(".txt")
    paths = sorted(Path("docs").iterdir())
    with pytest.warns(UserWarning, match="pass a list of `Path`s"):
        cp.read(list(map(str, paths)), form="text")
    assert list(cp.similar_pairs(cp.read(paths, form="text"), min_similarity=0.8)) == [(0, 2, 1)]


def test_the_refusal_of_prose_leads_with_its_form(run):
    documents()
    Path("docs/d0.md").write_text(f"# Tides\n{STORY}, and more\nof it")
    pd.DataFrame({"text": TEXTS}).to_csv("a.csv", index=False)
    for name in "docs", "docs/d1.md":
        assert f" {name}: To compare texts" in refusal(run("dedupe", name, *SIMILAR))
    assert " a.csv: To compare texts" in refusal(run("pairs", "a.csv", "--radius", 1))
    with pytest.raises(cp.InputError, match=r'^To compare texts.*form="text"'):
        cp.similar_pairs(TEXTS, min_similarity=0.8)


def test_a_column_of_numbers_is_not_offered_as_texts(run):
    pd.DataFrame({"body": TEXTS, "score": [0.5, 1e-7, -2]}).to_csv("a.csv", index=False)
    assert pairs(run("similar", "a.csv", *SIMILAR, "--form", "text")) == [(0, 2)]


@pytest.mark.parametrize("form", [(), ("--form", "text"), ("--form", "sets")])
def test_a_chat_must_be_joined_first(run, form):
    rows = [{"id": f"c{n}", "messages": [{"content": text}]} for n, text in enumerate(TEXTS)]
    Path("a.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
    assert "joined into one text" in refusal(run("similar", "a.jsonl", *SIMILAR, *form))


def test_a_flat_array_is_one_query_beside_embeddings(run):
    embeddings = np.random.default_rng(0).normal(size=(20, 32))
    np.save("all.npy", embeddings)
    np.save("one.npy", embeddings[7] + 0.01)
    assert pairs(run("nearest", "one.npy", "all.npy")) == [(0, 7)]
    assert "floats are not bits" in refusal(run("nearest", "one.npy"))


def test_a_kept_file_under_another_formats_name_draws_a_note(run, photos):
    search = "dedupe", photos.path, "--radius", 0, "--kept"
    assert "kept.sdf is not a .sdf file" in run(*search, "kept.sdf").err
    for name in "kept.csv", "kept.txt":
        assert "is not a" not in run(*search, name).err
    assert Path("kept.sdf").read_text() == Path("kept.csv").read_text()
    Path("a.fa").write_text(">a\nACGT\n>b\nACGA\n")
    search = "dedupe", "a.fa", "--radius", 0, "--kept"
    assert "is not a .csv file" in run(*search, "kept.csv").err
    assert "is not a" not in run(*search, "kept.fasta").err
    assert "this output is one file" in refusal(run(*search, "new/"))
