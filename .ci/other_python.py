"""Builds and tests on another Python: other_python.py lowest|newest [PYTEST ARGUMENTS]

lowest   The oldest supported Python at hand, with every requirement in pyproject.toml, those of
         the build too, at exactly its declared lower bound.
newest   The newest Python at hand, with the newest of everything.

Pythons are looked for on the PATH and in pyenv. The environment is made in build/.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

try:
    import tomllib
except ModuleNotFoundError:
    import tomli as tomllib

PROJECT = tomllib.loads(Path("pyproject.toml").read_text())


def supported_pythons() -> dict[tuple[int, ...], str]:
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    paths = [shutil.which(f"python3.{minor}") for minor in range(30)]
    paths += map(str, pyenv.glob("versions/3.*/bin/python"))
    oldest = version_in(PROJECT["project"]["requires-python"])
    found = {}
    for path in filter(None, paths):
        asked = subprocess.run([path, "--version"], capture_output=True, text=True)
        if asked.returncode == 0 and version_in(asked.stdout) >= oldest:  # A shim may be idle.
            found[version_in(asked.stdout)] = path
    return found


def version_in(text: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", text)[:3]))


def at_lower_bound(requirement: str) -> str:
    if ">=" not in requirement:
        sys.exit(f"{requirement} has no lower bound in pyproject.toml")
    return requirement.replace(">=", "==")


def main(which: str, *pytest_arguments: str) -> int:
    pythons = supported_pythons()
    version = {"lowest": min, "newest": max}[which](pythons)
    print(f"The {which} versions, on Python {'.'.join(map(str, version))}", flush=True)
    folder = Path("build", which).resolve()
    subprocess.run([pythons[version], "-m", "venv", "--clear", folder], check=True)
    python = folder / "bin" / "python"
    environment = os.environ | {"PATH": f"{python.parent}{os.pathsep}{os.environ['PATH']}"}

    def install(*arguments: str) -> None:
        command = [python, "-m", "pip", "install", "--quiet", "--no-compile", *arguments]
        subprocess.run(command, check=True, env=environment)

    extras = PROJECT["project"]["optional-dependencies"].values()
    needed = PROJECT["build-system"]["requires"] + PROJECT["project"]["dependencies"]
    needed += [requirement for extra in extras for requirement in extra]
    if which == "lowest":
        cmake = PROJECT["tool"]["scikit-build"]["cmake"]["version"]
        needed = [*map(at_lower_bound, needed), at_lower_bound(f"cmake{cmake}.*")]
    install("pip>=25.1")
    install(*needed, "ninja", "--group", "test")
    quickly = "--config-settings=cmake.define.CMAKE_CXX_FLAGS_RELEASE=-O1"  # Halves the build.
    install("--no-build-isolation", "--no-deps", quickly, ".")
    pytest = [python, "-m", "pytest", "--quiet", "--numprocesses=auto", "--dist=worksteal"]
    return subprocess.run([*pytest, *pytest_arguments]).returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:2] in (["lowest"], ["newest"]) else __doc__)
