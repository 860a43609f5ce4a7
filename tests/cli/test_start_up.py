"""Whatever stops a command before it has started, its status is never 1, which means "found"."""

import os
import subprocess
import sys

import pytest

# Runs `closepair pairs`, and does something when a module is about to be imported.
SCRIPT = """
import os, signal, sys, time

class Hook:
    def find_spec(self, name, *_):
        if name == sys.argv[1]:
            sys.meta_path.remove(self)
            exec(sys.argv[2])

sys.meta_path.insert(0, Hook())
from closepair.cli import main
sys.exit(main(["pairs", "examples/photo_hashes.csv", "--radius", "0"]))
"""
CTRL_C = "signal.raise_signal(signal.SIGINT); time.sleep(5)"
DISGUISED = f"try: {CTRL_C}\nexcept KeyboardInterrupt: raise ImportError('cannot initialise')"


@pytest.mark.parametrize("module", ["click", "numpy", "closepair.cli.pairs", "pyarrow"])
@pytest.mark.parametrize(
    ("event", "status"),
    [(CTRL_C, 130), (DISGUISED, 130), ("raise ImportError('broken')", 70)],
    ids=["Ctrl-C", "Ctrl-C as another error", "a broken install"],
)
def test_a_stop_during_an_import(pytestconfig, module, event, status):
    command = [sys.executable, "-c", SCRIPT, module, event]
    done = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (status, status == 70)


def test_help_into_a_closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    status = subprocess.call([sys.executable, "-m", "closepair", "--help"], stdout=writing)
    os.close(writing)
    assert status == 141
