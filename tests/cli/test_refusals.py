import sys

import pytest

import closepair as cp
from closepair.errors import import_extra


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("pairs missing.csv -r 3", "missing.csv"),
        ("pairs photos.csv", "--radius"),
        ("pairs photos.csv -r -1", "--radius"),
        ("pairs photos.csv -r 2.5", "--radius"),
        ("pairs photos.csv -r 3 --column nope", "nope"),
        ("pairs photos.csv -r 3 --column a --column b", "once for each file"),
        ("pairs photos.csv -r 3 --method nope", "cover"),
        ("pairs photos.csv -r 3 --failure 2", "failure"),
        ("pairs photos.csv -r 3 --threads 0", "threads"),
        ("pairs photos.csv -r 3 --memory lots", "memory"),
        ("pairs photos.csv -r 3 --seed -1", "seed"),
        ("pairs - - -r 3", "standard input"),
        ("closest photos.csv --top 0", "--top"),
        ("closest photos.csv --method scan --dmin 3", "--dmin"),
        # The input does not exist, so these show that the output is checked first.
        ("pairs missing.csv -r 3 -o out.xlsx", ".parquet"),
        ("pairs missing.csv -r 3 -o no/out.csv", "no folder"),
        ("pairs missing.csv -r 3 -o ~no-such-user/out.csv", "no folder"),
        ("pairs missing.csv -r 3 --output=", "empty"),
        ("pairs missing.csv -r 3 -o .", "is a folder"),
        ("pairs missing.csv -r 3 -o new/", "is a folder"),
        ("pairs missing.csv -r 3 --plot out.bmp", ".png"),
        ("pairs missing.csv photos.csv -r 3 -o ./photos.csv", "also the input"),
        ("dedupe photos.csv -r 3 --kept photos.csv", "also the input"),
        ("dedupe missing.csv.gz -r 3 --kept out.parquet", "end the name in .csv"),
        ("dedupe missing.csv -r 3 --kept out.csv -o ./out.csv", "its own file"),
    ],
)
def test_bad_input_exits_2_and_changes_nothing(run, photos, tmp_path, monkeypatch, line, cause):
    monkeypatch.chdir(tmp_path)
    before = photos.path.read_bytes()
    result = run(*line.split(), "--quiet")
    assert (result.status, result.out) == (2, "")
    assert cause in result.err
    assert list(tmp_path.iterdir()) == [photos.path]
    assert photos.path.read_bytes() == before


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (cp.LimitError("too \x1b[2Jwide"), r"too \x1b[2Jwide"),
        (MemoryError(), "out of memory"),
        (PermissionError(13, "Permission denied", "a.csv"), "a.csv: Permission denied"),
    ],
)
def test_an_error_is_one_line(run, monkeypatch, error, message):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr("closepair.reading.source.files.Files.of", fail)
    result = run("closest", "a.csv")
    assert result.status == 2
    assert result.err.startswith(f"closepair: {message}")
    assert result.err.count("\n") == 1


def test_a_fault_cannot_pass_for_a_found_pair(run, monkeypatch):
    monkeypatch.setattr("closepair.reading.source.files.Files.of", None)
    assert run("pairs", "a.csv", "-r", 1, "--fail-if-found").status == 70


@pytest.mark.parametrize(
    ("module", "flag", "extra"),
    [("matplotlib", "--plot=a.png", "plot"), ("distributed", "--scheduler=unused", "dask")],
)
def test_a_missing_extra_gives_its_install_command(
    run, photos, tmp_path, monkeypatch, module, flag, extra
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    result = run("pairs", photos.path, "-r", 3, flag)
    assert (result.status, result.out) == (2, "")
    assert f"the '{extra}' extra. Run: pip install \"{module}>=" in result.err


def test_an_install_command_holds_just_the_extra_with_its_markers(monkeypatch):
    listed = [
        "a>=1",
        'b>=2; extra == "x"',
        'c; os_name != "nt" and extra == "x"',
        "d; extra == 'y'",
    ]
    monkeypatch.setattr("importlib.metadata.requires", lambda _: listed)
    with pytest.raises(ImportError) as error:
        import_extra("no_such_module", "x")
    assert str(error.value).endswith("""Run: pip install "b>=2" "c; os_name != 'nt'\"""")
