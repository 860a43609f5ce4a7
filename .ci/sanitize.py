"""Builds the extension with sanitizers in build/, and runs the kernel tests against it."""

import os
import subprocess
import sys
from pathlib import Path

import kernel_tests


def library(name: str) -> str:
    return subprocess.check_output(["g++", f"-print-file-name={name}"], text=True).strip()


def main(sanitizers: str) -> int:
    target = Path("build", sanitizers.replace(",", "-")).resolve()
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--upgrade"]
    setting = f"--config-settings=cmake.define.CLOSEPAIR_SANITIZE={sanitizers}"
    subprocess.run([*install, "--target", str(target), setting, "."], check=True)

    runtime = library("libtsan.so" if sanitizers == "thread" else "libasan.so")
    environment = {
        **os.environ,
        "LD_PRELOAD": f"{runtime} {library('libstdc++.so')}",
        "ASAN_OPTIONS": "detect_leaks=0:malloc_context_size=2",  # Python leaks at exit.
        "TSAN_OPTIONS": "halt_on_error=1",
        "OPENBLAS_NUM_THREADS": "1",
        "PYTHONPATH": os.pathsep.join([str(target), *filter(None, sys.path[1:])]),
    }
    # -S keeps the editable install from putting the ordinary extension first.
    pytest = [sys.executable, "-S", "-m", "pytest", "--quiet", "--capture=sys"]
    return subprocess.run([*pytest, *kernel_tests.ARGUMENTS], env=environment).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
