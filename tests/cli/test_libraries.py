"""The commands, on folders as people have them."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from drawn import photograph, picture, receipt, save


@pytest.fixture(autouse=True)
def folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(picture(1), Path("archive/2020/one.jpg"))
    save(picture(2), Path("archive/2020/two.jpg"))
    save(picture(1), Path("inbox/1.jpg"))
    save(picture(2, (320, 240)), Path("inbox/2.jpg"))
    save(picture(3), Path("inbox/3.jpg"))


def dropped(run, *arguments, command="dedupe"):
    result = run(command, *arguments, "--dropped", "-")
    assert result.status == 0, result.err
    return result.out.splitlines()


def test_several_folders_are_pooled(run, monkeypatch):
    both = ["archive/2020/one.jpg", "archive/2020/two.jpg"]
    assert dropped(run, "inbox", "archive") == both
    assert dropped(run, "inbox", "archive", "archive/2020", "inbox/1.jpg") == both
    assert dropped(run, "inbox", "archive", "--by", "folder") == []
    assert [row[1] for row in run("clusters", "inbox", "archive").rows] == [0, 1, 0, 1, 4]
    assert "no file or folder 'absent'" in run("dedupe", "inbox", "absent").err
    monkeypatch.chdir("inbox")
    run("dedupe", ".", "../archive", "--kept", "../unique")
    assert sorted(path.name for path in Path("../unique/inbox").iterdir()) == [
        "1.jpg",
        "2.jpg",
        "3.jpg",
    ]


@pytest.mark.parametrize("inputs", [["inbox"], ["inbox", "archive"], ["."]], ids=str)
def test_a_folder_to_keep(run, inputs):
    assert dropped(run, *inputs, "--keep", "archive") == ["inbox/1.jpg"]
    assert dropped(run, *inputs, "--keep", "archive", "-r", 8) == ["inbox/1.jpg", "inbox/2.jpg"]
    for limit in [], ["-r", 8]:
        assert dropped(run, *inputs, "--keep", "archive", "--keep", "inbox", *limit) == []


def test_a_folder_to_keep_in_a_table(run):
    run("hash", ".", "-o", "t.csv")
    assert dropped(run, "t.csv", "--keep", "archive") == ["inbox/1.jpg"]
    assert "none named 'absent'" in run("dedupe", "t.csv", "--keep", "absent").err
    assert "no picture in .." in run("dedupe", "t.csv", "--keep", "..").err
    assert "no rows out of a table" in run("dedupe", "t.csv", "--exclude", "1.jpg").err
    Path("plain.txt").write_text("c0ffee00c0ffee00\n")
    assert "only for pictures" in run("dedupe", "plain.txt", "-r", 1, "--keep", "inbox").err


@pytest.mark.parametrize("pattern", ["2020", "archive/", "archive/20*", "[ot]*.jpg", "**/2020/*"])
@pytest.mark.parametrize("argument", [".", "**/*.jpg"])
def test_exclude(run, argument, pattern):
    for command in "dedupe", "hash":
        names = [
            row[-1 if command == "dedupe" else 0]
            for row in run(command, argument, "--exclude", pattern).rows
        ]
        assert names == ["inbox/1.jpg", "inbox/2.jpg", "inbox/3.jpg"]


@pytest.mark.parametrize(
    "folder",
    [
        "RECYCLER/S-1",
        "share/Trash/files",
        "@Recently-Snapshot/GMT",
        "me/files_trashbin/files",
        "lost+found",
        "My.photoslibrary/originals",
        "Previews.lrdata",
    ],
)
def test_bins_and_managed_libraries_are_passed_over(run, folder):
    save(picture(3, (320, 240)), Path("inbox", folder, "3.jpg"))
    for argument in "inbox", "inbox/**/*.jpg", "inbox/*":
        assert len(run("dedupe", argument).rows) == 3


@pytest.mark.parametrize("limit", [[], ["-r", 8]], ids=str)
def test_a_bin_that_a_shell_names_replaces_nothing(run, limit):
    save(picture(3, (320, 240)), Path("#recycle/3.jpg"))
    assert "inbox/3.jpg" not in dropped(run, "#recycle", "inbox", *limit)
    Path("inbox/link").symlink_to("../#recycle")
    assert "inbox/3.jpg" not in dropped(run, "inbox", *limit)


def test_a_managed_library_that_is_named_loses_nothing(run):
    shutil.copytree("archive", "My.photoslibrary")
    for limit in [], ["-r", 8]:
        assert not [n for n in dropped(run, "inbox", "My.photoslibrary", *limit) if "My" in n]


def test_what_was_moved_aside_replaces_nothing(run):
    run("dedupe", ".", "--dropped", "dropped.txt")
    run("move", "dropped.txt", "--to", "spare")
    assert len(run("dedupe", ".").rows) == 3
    assert dropped(run, "inbox", "spare") == []


@pytest.mark.parametrize(
    "others",
    [
        ["1.jpg.json", "metadata.json", "print-subscriptions.json", "a.mp4", "a.mp4.json"],
        ["1.txt", "2.txt", "3.txt", "classes.txt"],
        ["labels.csv", "annotations.json"],
        ["notes.csv"],
    ],
)
def test_sidecars_and_labels_need_no_pattern(run, others):
    for name in others:
        Path("inbox", name).write_text("{}")
    result = run("dedupe", "inbox")
    assert (len(result.rows), "passed over" in result.err) == (3, True)


def test_kept_takes_companions_along(run):
    for name in "inbox/3.MOV", "inbox/3.jpg.json", "archive/2020/two.txt":
        Path(name).write_text(name)
    run("dedupe", "inbox", "archive", "--kept", "unique")
    others = [path for path in Path("unique").rglob("*.*") if path.suffix != ".jpg"]
    assert sorted(path.read_text() for path in others) == ["inbox/3.MOV", "inbox/3.jpg.json"]


def test_the_kind_of_match_is_the_last_column(run):
    for command in "pairs", "nearest", "closest":
        result = run(command, "inbox", "archive", "--match", "copies")
        assert result.header == ["i", "j", "distance", "id_i", "id_j", "match"]
        assert result.rows[0] == (0, 0, 0, "1.jpg", "2020/one.jpg", "identical")
    run("pairs", "inbox", "archive", "--match", "copies", "-o", "pairs.parquet")
    assert pd.read_parquet("pairs.parquet")["match"].tolist() == ["identical", "copy"]
    assert run("pairs", "inbox", "--match", "copies").header[-1] == "match"
    assert "exact for the hashes" in run("pairs", "inbox").err


def test_the_leak_check(run):
    pytest.importorskip("cv2")
    save(photograph(1), Path("train/a.jpg"))
    save(photograph(1).crop((100, 50, 440, 320)), Path("test/crop.jpg"))
    save(photograph(2), Path("test/fresh.jpg"))
    save(receipt("1.00"), Path("train/paper.png"))
    save(receipt("7.00"), Path("test/paper.png"))
    assert dropped(run, "test", "train", "--match", "similar", command="pairs") == ["test/crop.jpg"]
    by_hash = run("pairs", "test", "train", "--dropped", "-")
    assert (by_hash.out, "1 with pixels that differ" in by_hash.err) == ("test/paper.png\n", True)
    assert "use `dedupe`" in run("pairs", "test", "--dropped", "-").err


def test_a_file_that_both_inputs_hold_is_no_match_for_itself(run):
    run("index", "add", "seen.index", "inbox")
    assert dropped(run, "inbox", "seen.index", command="pairs") == []
    found = dropped(run, "inbox", "**/*.jpg", "--match", "copies", command="pairs")
    assert found == ["inbox/1.jpg", "inbox/2.jpg"]


@pytest.mark.parametrize("limit", [[], ["-r", 8]], ids=str)
def test_an_index_never_lists_the_last_copy(run, limit):
    run("index", "add", "seen", "archive")
    run("index", "add", "seen", "inbox/1.jpg")
    assert len(dropped(run, "seen", *limit)) == 1
    Path(run("dedupe", "seen", *limit).rows[0][3]).unlink()
    assert dropped(run, "seen", *limit) == []


def test_a_stored_picture_that_is_gone_is_no_match(run):
    shutil.copy("inbox/3.jpg", "inbox/4.jpg")
    run("index", "add", "seen", "inbox")
    Path("inbox/3.jpg").unlink()
    assert dropped(run, "inbox", "seen", command="pairs") == []


def test_a_table_of_names_never_lists_the_last_copy(run):
    Path("t.csv").write_text("name,hash\ngone.jpg,c0ffee00c0ffee00\ninbox/1.jpg,c0ffee00c0ffee00\n")
    assert dropped(run, "t.csv", "-r", 0) == []


def test_a_stored_path_that_now_holds_another_picture(run):
    run("index", "add", "seen", "archive")
    assert "left out" not in run("index", "add", "seen", "inbox/1.jpg", "--if-new").err
    save(picture(9), Path("archive/2020/one.jpg"))
    said = run("index", "add", "seen", "inbox/1.jpg", "--if-new").err
    assert "1 with pixels that differ" in said
    assert "archive/2020/one.jpg" in said


def test_a_table_of_hashes_with_more_columns(run):
    run("hash", ".", "-o", "t.csv")
    frame = pd.read_csv("t.csv", dtype=str)
    frame.insert(1, "label", "cat")
    frame.assign(rating=[5, 0, 1, 0, 0]).to_csv("t.csv", index=False)
    assert dropped(run, "t.csv") == ["archive/2020/one.jpg", "archive/2020/two.jpg"]
    assert dropped(run, "t.csv", "--prefer", "rating") == ["inbox/1.jpg"]
