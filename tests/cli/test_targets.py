import os
import stat

import pytest

from closepair import InputError
from closepair.writing.targets import Target
from closepair.writing.writer import TableTarget


@pytest.fixture
def earlier(tmp_path):
    path = tmp_path / "out.tsv"
    path.write_text("earlier")
    return path


@pytest.mark.parametrize("name", ["out.tsv", "new.parquet", "new.csv.gz"])
@pytest.mark.parametrize("stop", [KeyboardInterrupt, SystemExit, OSError])
def test_an_unfinished_file_leaves_no_trace(tmp_path, earlier, name, stop):
    def batches():
        yield {"i": list(range(10_000))}
        raise stop

    with pytest.raises(stop):
        TableTarget(str(tmp_path / name)).write(batches())
    assert list(tmp_path.iterdir()) == [earlier]
    assert earlier.read_text() == "earlier"


def test_a_replaced_file_keeps_its_mode_and_its_links(tmp_path, earlier):
    earlier.chmod(0o640)
    link = tmp_path / "link.tsv"
    link.symlink_to(earlier)
    TableTarget(str(link)).write([{"i": [7]}])
    assert link.is_symlink()
    assert earlier.read_text() == "i\n7\n"
    assert stat.S_IMODE(earlier.stat().st_mode) == 0o640


@pytest.mark.parametrize("make_alias", [os.link, os.symlink])
def test_an_input_is_refused_under_any_name(tmp_path, earlier, make_alias):
    make_alias(earlier, tmp_path / "alias.tsv")
    with pytest.raises(InputError, match="also the input"):
        Target(str(tmp_path / "alias.tsv"), ["missing.csv", None, str(earlier)])


def test_a_fifo_is_written_to_and_not_replaced(tmp_path):
    fifo = tmp_path / "pipe"
    os.mkfifo(fifo)
    with os.fdopen(os.open(fifo, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        TableTarget(str(fifo)).write([{"i": [7]}])
        assert reader.read() == "i\n7\n"
    assert fifo.is_fifo()


def test_an_open_descriptor_is_added_to(earlier):
    with earlier.open("a") as file:
        TableTarget(f"/dev/fd/{file.fileno()}").write([{"i": [7]}])
    assert earlier.read_text() == "earlieri\n7\n"
