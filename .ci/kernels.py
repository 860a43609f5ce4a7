"""Makes a special build of the extension in build/, and runs the kernel tests against it.

With --emulate-avx512, SIMDe supplies the AVX-512 intrinsics, and only the cases for those two
targets run. gcov must then show that each target ran every function in cpp/simd/avx512.h.
Other arguments go to pytest: `-m avx512` runs every test of those targets.
"""

import argparse
import json
import os
import re
import subprocess
import sys
from pathlib import Path

AVX512_HEADER = Path("cpp/simd/avx512.h").resolve()
AVX512_TARGETS = "avx512bw", "avx512popcnt"


def build(folder: Path, definitions: dict[str, str]) -> None:
    settings = {f"cmake.define.{name}": value for name, value in definitions.items()}
    settings["build-dir"] = str(folder / "objects")
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--upgrade"]
    install += [f"--config-settings={name}={value}" for name, value in settings.items()]
    subprocess.run([*install, "--target", folder / "site", "."], check=True)


def sanitizer_environment(sanitizers: str) -> dict[str, str]:
    def library(name: str) -> str:
        return subprocess.check_output(["g++", f"-print-file-name={name}"], text=True).strip()

    runtime = library("libtsan.so" if sanitizers == "thread" else "libasan.so")
    return {
        "LD_PRELOAD": f"{runtime} {library('libstdc++.so')}",
        "ASAN_OPTIONS": "detect_leaks=0:malloc_context_size=2",  # Python leaks at exit.
        "TSAN_OPTIONS": "halt_on_error=1",
    }


def functions_not_run(folder: Path, target: str) -> list[str]:
    """Return the functions of the AVX-512 header that this target never called."""
    run = set()
    for counts in folder.rglob(f"{target}.cpp.gcda"):
        report = subprocess.check_output(["gcov", "--json-format", "--stdout", counts])
        for file in json.loads(report)["files"]:
            if Path(file["file"]).resolve() == AVX512_HEADER:
                run |= {f["start_line"] for f in file["functions"] if f["execution_count"]}
    defined = {
        number: match[1]
        for number, line in enumerate(AVX512_HEADER.read_text().splitlines(), 1)
        if (match := re.match(r"inline .*?(\w+)\(", line))
    }
    if not defined:
        sys.exit(f"No functions were found in {AVX512_HEADER}.")
    return [name for number, name in defined.items() if number not in run]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--sanitize", metavar="LIST", default="", help="such as address,undefined")
    parser.add_argument("--emulate-avx512", action="store_true")
    options, pytest_arguments = parser.parse_known_args()
    sanitizers, emulate = options.sanitize, options.emulate_avx512

    name = sanitizers.replace(",", "-") or "plain"
    folder = Path("build", f"{name}-avx512" if emulate else name).resolve()
    for earlier_counts in folder.rglob("*.gcda"):
        earlier_counts.unlink()
    build(folder, {"CLOSEPAIR_SANITIZE": sanitizers, "CLOSEPAIR_EMULATE_AVX512": str(emulate)})

    environment = os.environ | {
        "OPENBLAS_NUM_THREADS": "1",
        "PYTHONPATH": os.pathsep.join([str(folder / "site"), *filter(None, sys.path[1:])]),
    }
    if sanitizers:
        environment |= sanitizer_environment(sanitizers)
    # -S keeps the editable install from putting the ordinary extension first.
    pytest = [sys.executable, "-S", "-m", "pytest", "--quiet", "--capture=sys"]
    pytest += ["--hypothesis-profile=brief", "-m", "kernels and avx512" if emulate else "kernels"]
    status = subprocess.run([*pytest, *pytest_arguments], env=environment).returncode
    if status or not emulate:
        return status

    for target in AVX512_TARGETS:
        if missed := functions_not_run(folder, target):
            print(f"FAILED: the emulated {target} kernels never ran {', '.join(missed)}.")
            status = 1
        else:
            print(f"The emulated {target} kernels ran every function in {AVX512_HEADER.name}.")
    return status


if __name__ == "__main__":
    sys.exit(main())
