"""Builds and tests on another Python: other_python.py lowest|newest [PYTEST ARGUMENTS]

lowest   The oldest supported Python at hand, with every requirement in pyproject.toml, those of
         the build too, at exactly its declared lower bound.
newest   The newest Python for which the required dependencies have wheels, with the newest of
         everything. Deprecation warnings are errors.

Pythons are looked for on the PATH and in pyenv. If micromamba is installed, it fetches a newer
one. The environment is made in build/, and the wheel is left beside it.
"""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

try:
    import tomllib
except ModuleNotFoundError:
    import tomli as tomllib

PROJECT = tomllib.loads(Path("pyproject.toml").read_text())
REQUIRED = PROJECT["build-system"]["requires"] + PROJECT["project"]["dependencies"]
EXTRAS = [one for extra in PROJECT["project"]["optional-dependencies"].values() for one in extra]
FOR_TESTS = PROJECT["dependency-groups"]["test"]
MODULE_OF = {"opencv-python-headless": "cv2", "pillow": "PIL", "scikit-learn": "sklearn"}
DEPRECATIONS = "DeprecationWarning", "PendingDeprecationWarning", "FutureWarning"

Version = tuple[int, ...]


class Environment:
    """A new virtual environment."""

    def __init__(self, base: str | Path, folder: Path) -> None:
        subprocess.run([base, "-m", "venv", "--clear", folder], check=True)
        self.python = folder / "bin" / "python"
        self.variables = os.environ | {"PATH": f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}"}
        self.install("pip>=25.1")

    def pip(self, *arguments: str | Path) -> None:
        command = [self.python, "-m", "pip", "--quiet", *arguments]
        subprocess.run(command, check=True, env=self.variables)

    def install(self, *arguments: str | Path) -> None:
        self.pip("install", "--no-compile", *arguments)

    def install_wheels(self, requirements: list[str]) -> list[str]:
        """Install the requirements that have wheels for this Python, and return the others."""
        command = [self.python, "-m", "pip", "install", "--no-compile", "--only-binary=:all:"]
        if subprocess.run([*command, *requirements], capture_output=True).returncode == 0:
            return []
        if len(requirements) == 1:
            return requirements
        half = len(requirements) // 2
        return self.install_wheels(requirements[:half]) + self.install_wheels(requirements[half:])


def version_in(text: str) -> Version:
    return tuple(map(int, re.findall(r"\d+", text)[:3]))


def version_of(python: str | Path) -> Version:
    """Return the empty tuple for a pyenv shim that leads to no Python."""
    asked = subprocess.run([python, "--version"], capture_output=True, text=True)
    return version_in(asked.stdout) if asked.returncode == 0 else ()


def spelled(version: Version) -> str:
    return ".".join(map(str, version))


def pythons_at_hand() -> list[Path]:
    """Return the supported Pythons on this machine, oldest first."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    paths = [Path(path) for minor in range(30) if (path := shutil.which(f"python3.{minor}"))]
    paths += [*pyenv.glob("versions/3.*/bin/python"), Path(sys.executable)]
    oldest = version_in(PROJECT["project"]["requires-python"])
    found = {version_of(path): path for path in paths}
    return [found[version] for version in sorted(found) if version >= oldest]


def fetched_pythons(newer_than: Version, folder: Path) -> Iterator[Path]:
    """Yield conda-forge's newer Pythons, newest first. Each replaces the one before."""
    if not shutil.which("micromamba"):
        print("SKIPPED: fetching the newest Python, because micromamba is not installed.")
        return
    create = ["micromamba", "create", "--quiet", "--yes", "--prefix", folder]
    create += ["--override-channels", "--channel", "conda-forge"]
    wanted = "python"
    while True:
        shutil.rmtree(folder, ignore_errors=True)
        if subprocess.run([*create, wanted]).returncode:
            print(f"SKIPPED: fetching the newest Python, because micromamba failed on {wanted}.")
            return
        version = version_of(folder / "bin" / "python")[:2]
        if version <= newer_than[:2]:
            return
        yield folder / "bin" / "python"
        wanted = f"python<{spelled(version)}"


def at_lower_bound(requirement: str) -> str:
    if ">=" not in requirement:
        sys.exit(f"{requirement} has no lower bound in pyproject.toml")
    return requirement.replace(">=", "==")


def lowest(folder: Path) -> tuple[Environment, list[str]]:
    """Return the environment, and further arguments for pytest."""
    environment = Environment(pythons_at_hand()[0], folder / "venv")
    oldest = version_in(PROJECT["project"]["requires-python"])
    if version_of(environment.python)[:2] > oldest:
        print(f"SKIPPED: Python {spelled(oldest)}, because it is not installed.")
    cmake = PROJECT["tool"]["scikit-build"]["cmake"]["version"]
    bounds = map(at_lower_bound, [*REQUIRED, *EXTRAS, f"cmake{cmake}.*"])
    environment.install(*bounds, "ninja", *FOR_TESTS)
    return environment, []


def newest(folder: Path) -> tuple[Environment, list[str]]:
    """Return the environment, and further arguments for pytest."""
    at_hand = pythons_at_hand()[::-1]
    for python in chain(fetched_pythons(version_of(at_hand[0]), folder / "python"), at_hand):
        environment = Environment(python, folder / "venv")
        if not (lacking := environment.install_wheels([*REQUIRED, "cmake", "ninja"])):
            break
        print(f"SKIPPED: Python {spelled(version_of(python))}, which has no wheels of {lacking}.")
    else:
        sys.exit("The required dependencies could not be installed on any Python.")
    if version_of(environment.python)[:2] <= sys.version_info[:2]:
        print("SKIPPED: a Python newer than that of .venv, because none is at hand.")

    arguments = [f"-Werror::{kind}" for kind in DEPRECATIONS]
    # The test group has every extra. Optional packages are often the last to get wheels.
    for requirement in environment.install_wheels(FOR_TESTS):
        name = re.split(r"[^\w-]", requirement)[0]
        print(f"SKIPPED: the tests that import {name}, which has no wheel for this Python.")
        arguments.append(f"--without={MODULE_OF.get(name, name.replace('-', '_'))}")
    return environment, arguments


def main(which: str, *pytest_arguments: str) -> int:
    sys.stdout.reconfigure(line_buffering=True)
    folder = Path("build", which).resolve()
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    environment, arguments = {"lowest": lowest, "newest": newest}[which](folder)
    print(f"The {which} versions, on Python {spelled(version_of(environment.python))}")

    quickly = "--config-settings=cmake.define.CMAKE_CXX_FLAGS_RELEASE=-O1"  # Halves the build.
    environment.pip("wheel", "--no-build-isolation", "--no-deps", quickly, "-w", folder, ".")
    environment.install("--no-deps", *folder.glob("*.whl"))

    # The commands that the tests start as processes get the same warning filters.
    filters = [argument.removeprefix("-W") for argument in arguments if argument.startswith("-W")]
    variables = os.environ | {"PYTHONWARNINGS": ",".join(filters)}
    pytest = [environment.python, "-m", "pytest", "--quiet", "-n", "auto", "--dist=worksteal"]
    return subprocess.run([*pytest, *arguments, *pytest_arguments], env=variables).returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:2] in (["lowest"], ["newest"]) else __doc__)
