"""What only a process of its own can show: signals, pipes, terminals and imports."""

import os
import pty
import resource
import signal
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import pytest


@pytest.fixture
def crowd(tmp_path):
    """At radius 29, over a million pairs."""
    path = tmp_path / "crowd.npy"
    np.save(path, np.random.default_rng(0).integers(2**64, size=3000, dtype=np.uint64))
    return path


@pytest.fixture
def earlier(tmp_path):
    path = tmp_path / "out" / "pairs.tsv.xz"
    path.parent.mkdir()
    path.write_text("earlier")
    return path


def assert_untouched(earlier):
    assert list(earlier.parent.iterdir()) == [earlier]
    assert earlier.read_text() == "earlier"


def test_help_imports_nothing_heavy():
    script = (
        "import sys; before = set(sys.modules); import closepair.cli as c;"
        "c.main(['--help']); print(*sys.modules.keys() - before)"
    )
    words = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "Commands:" in words
    assert not {"pyarrow", "scipy", "rich", "pandas", "matplotlib", "distributed"} & set(words)


def test_a_command_imports_only_what_it_needs(tmp_path):
    (tmp_path / "a.csv").write_text("name,hash\na,c0ffee00c0ffee00\n")
    script = (
        "import sys, closepair.cli as c; c.main(['pairs', 'a.csv', '-r1']); print(*sys.modules)"
    )
    words = subprocess.check_output([sys.executable, "-c", script], text=True, cwd=tmp_path).split()
    assert "closepair.questions.pairs" in words
    unused = {"closepair.index", "closepair.codes", "closepair.spaces.pearson", "pandas", "PIL"}
    unused |= {"closepair.spaces.tanimoto", "sqlite3", "statistics"}
    assert not unused & set(words)


def test_a_refusal_leaves_the_callers_standard_output_open():
    script = "import closepair.cli as c; print(c.main(['closest', 'a.csv', '--top', '0']))"
    assert subprocess.check_output([sys.executable, "-c", script]) == b"2\n"


def test_a_closed_pipe_ends_quietly(start, crowd):
    process = start("pairs", crowd, "-r", 26, "--quiet")
    assert process.stdout.readline() == b"i\tj\tdistance\n"
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_while_writing_leaves_the_earlier_file(start, crowd, earlier, number):
    def hear_ctrl_c():  # A shell starts its background jobs deaf to it.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    def is_writing():
        with suppress(FileNotFoundError):
            return any(draft.stat().st_size for draft in earlier.parent.glob(".*"))

    process = start("pairs", crowd, "-r", 29, "-q", "-o", earlier, preexec_fn=hear_ctrl_c)
    while process.poll() is None and not is_writing():
        time.sleep(0.01)
    process.send_signal(number)
    assert (process.stderr.read(), process.wait()) == (b"", 128 + number)
    assert_untouched(earlier)


def test_a_failed_write_leaves_the_earlier_file(start, crowd, earlier):
    def shrink_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))

    no_bytecode = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}  # It would be cut short too.
    flags = ["-r", 22, "-q", "-o", earlier]
    process = start("pairs", crowd, *flags, preexec_fn=shrink_disk, env=no_bytecode)
    assert process.stderr.read().decode() == f"closepair: {earlier}: File too large\n"
    assert process.wait() == 2
    assert_untouched(earlier)


def test_unwritable_standard_error_changes_nothing(start, crowd):
    reader, writer = os.pipe()
    os.close(reader)
    process = start("pairs", crowd, "-r", 0, "--fail-if-found", stderr=writer)
    os.close(writer)
    assert (process.stdout.read(), process.wait()) == (b"i\tj\tdistance\n", 0)


def test_standard_input_to_a_redirected_standard_output(start, photos, earlier):
    with photos.path.open() as source, earlier.open("a") as log:
        process = start("closest", "-", "-o", "/dev/stdout", stdin=source, stdout=log)
        assert process.wait() == 0
    assert earlier.read_text().startswith("earlieri\tj\tdistance\tid_i\tid_j\n")


def test_redirection_cannot_hide_that_the_output_is_the_input(start, photos):
    with photos.path.open() as source, photos.path.open("a") as same:
        process = start("closest", "-", stdin=source, stdout=same)
        assert process.wait() == 2
    assert b"also the input" in process.stderr.read()


def test_a_terminal_gets_a_table(start, tmp_path):
    (tmp_path / "a.json").write_text('{"\\u001b[2J": "abcdef0123456789", "b": "abcdef0123456788"}')
    screen, terminal = pty.openpty()
    process = start(
        "closest", tmp_path / "a.json", stdout=terminal, env=os.environ | {"TERM": "dumb"}
    )
    assert process.wait() == 0
    shown = os.read(screen, 4096).decode()
    os.close(screen)
    os.close(terminal)
    assert shown.splitlines() == ["i  j  distance  id_i     id_j", r"0  1         1  \x1b[2J  b"]
