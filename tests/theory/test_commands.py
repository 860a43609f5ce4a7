"""`closepair theory`, `closepair generate`, and the decode flags."""

import pytest

import closepair as cp
from closepair.cli import main


@pytest.fixture
def run(capsys):
    def run(line, *paths):
        status = main([*line.split(), *map(str, paths)])
        out, err = capsys.readouterr()
        return status, [row.split("\t") for row in out.splitlines()], err

    return run


def test_theory_prints_table_1(run):
    _, (header, *rows), _ = run("theory")
    assert header == ["delta", "hamming_length", "hamming_exponent", "gv_length", "gv_exponent"]
    assert rows[2] == ["0.05", "1.2029", "1.2844", "1.4013", "1.3313"]


@pytest.mark.parametrize(
    ("flags", "quantity", "value"),
    [
        ("--delta 0.01", "best delta2, gv", 0.01021),
        ("--delta 0.05", "rate, zyablov", 0.27456),
        ("--delta 0.05 --delta2 0.5", "exponent, gv, gapped", 0.19974),
        ("--delta 0.05 --epsilon 1", "exponent, gv, search", 0.469),
        ("--rho -0.5 --rows 1048576", "bits to sample", 222),
        ("--rho 0.9", "crossover rho, gv, ball", 0.99325),
    ],
)
def test_theory_prints_figures(run, flags, quantity, value):
    assert float(dict(run(f"theory {flags}")[1])[quantity]) == pytest.approx(value, abs=1e-5)


def test_theory_plots(run, tmp_path):
    pytest.importorskip("matplotlib")
    assert run("theory --delta 0.05 --plot", tmp_path / "gap.svg")[0] == 0
    assert "not gapped" in (tmp_path / "gap.svg").read_text()


@pytest.mark.parametrize("name", ["x.txt", "x.npy", "x.txt.gz"])
@pytest.mark.parametrize(
    ("bits", "instance", "method"),
    [
        (64, "--distance 3", "--method decode"),
        (23, "--distance 3 --d2 5", "--code golay --dmin 3 --d2 5 --shifts ball"),
        (36, "--rho 0.95", "--epsilon 1 --shifts random"),
    ],
)
def test_the_generated_pair_is_found(run, tmp_path, name, bits, instance, method):
    path = tmp_path / name
    _, _, said = run(f"generate --rows 100 --bits {bits} {instance} -o", path)
    assert (len(cp.read(path)), cp.read(path).width) == (100, bits)
    _, (_, pair), report = run(f"closest {method}", path)
    assert said == "planted rows {} and {} at distance {}\n".format(*pair)
    assert "decode" in report


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("theory --delta 0.7", "delta must be"),
        ("theory --delta 0.1 --rho 0.5", "either"),
        ("theory --epsilon 0.1", "need --delta"),
        ("theory --rows 5", "needs --rho"),
        ("generate --rows 9 --bits 64", "either --distance"),
        ("generate --rows 9 --bits 64 --d2 4 --rho 0.5", "either --distance"),
        ("generate --rows 9 --bits 64 --distance 2 -o x.parquet", ".txt or .npy"),
    ],
)
def test_refusals(run, line, message):
    status, rows, said = run(line)
    assert (status, rows) == (2, [])
    assert message in said
