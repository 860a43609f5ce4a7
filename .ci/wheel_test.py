"""Tests a wheel as cibuildwheel does: wheel_test.py lowest|newest

Takes the wheel that other_python.py left in build/. It is installed in a new environment with only
the `test-requires` of pyproject.toml, and the `test-command` then runs from an empty folder.
"""

import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from other_python import PROJECT, Environment


def main(which: str) -> int:
    settings, built = PROJECT["tool"]["cibuildwheel"], Path("build", which).resolve()
    (wheel,) = built.glob("*.whl")
    environment = Environment(built / "venv" / "bin" / "python", built / "wheel-venv")
    environment.install(wheel, *settings["test-requires"])
    command = settings["test-command"].replace("{project}", shlex.quote(str(Path.cwd())))
    print(command, flush=True)
    with tempfile.TemporaryDirectory() as empty:
        return subprocess.run(command, shell=True, cwd=empty, env=environment.variables).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if sys.argv[1:] in (["lowest"], ["newest"]) else __doc__)
