import os
import signal
import sys

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("brief", settings.get_profile("seeded"), max_examples=20)
settings.load_profile("seeded")
os.environ.pop("CLOSEPAIR_SIMD", None)
# A shell starts background jobs with Ctrl-C ignored, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)


_absent_imports = []


def pytest_addoption(parser):
    parser.addoption(
        "--without",
        action="append",
        default=[],
        metavar="MODULE",
        help="Skip the tests that import this module, because it cannot be installed here.",
    )


def pytest_configure(config):
    class SkipOnImport:
        def find_spec(self, name, path=None, target=None):
            if name in config.option.without:
                _absent_imports.append(name)
                pytest.skip(f"{name} cannot be installed here", allow_module_level=True)

    if config.option.without:
        sys.meta_path.insert(0, SkipOnImport())


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """The command line reports any exception as a fault, even the one that skips a test."""
    _absent_imports.clear()
    try:
        return (yield)
    finally:
        if _absent_imports:
            pytest.skip(f"{_absent_imports[0]} cannot be installed here")


def pytest_ignore_collect(collection_path, config):
    """With `-m kernels`, import no other test files. Under qemu their libraries are missing."""
    if config.option.markexpr not in ("kernels", "kernels and avx512"):
        return None
    files = collection_path.rglob("test_*.py") if collection_path.is_dir() else [collection_path]
    return not any(b"mark.kernels" in file.read_bytes() for file in files) or None


@pytest.hookimpl(tryfirst=True)  # The marks must be there before -m selects by them.
def pytest_collection_modifyitems(config, items):
    """Turn `kernels_if(bits=[64])` into `kernels` on the matching cases. Likewise for `slow_if`."""
    for name in "kernels", "slow":
        marked, matched = set(), set()
        for item in items:
            for mark in item.iter_markers(f"{name}_if"):
                test = item.nodeid.partition("[")[0]
                marked.add(test)
                if all(item.callspec.params[key] in some for key, some in mark.kwargs.items()):
                    item.add_marker(name)
                    matched.add(test)
        if name in config.option.markexpr and (stale := sorted(marked - matched)):
            raise pytest.UsageError(f"{name}_if matches no case of {', '.join(stale)}")


@pytest.fixture(
    params=[
        pytest.param("avx512popcnt", marks=pytest.mark.avx512),
        pytest.param("avx512bw", marks=pytest.mark.avx512),
        "avx2",
        pytest.param("portable", marks=pytest.mark.portable),
    ]
)
def simd(request, monkeypatch):
    """Runs a test once on each instruction set."""
    from closepair.engine import native  # Late, so that tests/released needs nothing private.

    if request.param not in native.RUNNABLE:
        pytest.skip(f"this CPU cannot run {request.param}")
    monkeypatch.setenv("CLOSEPAIR_SIMD", request.param)
    return request.param


@pytest.fixture(scope="module")
def client():
    """A Dask cluster of two processes."""
    from distributed import Client, LocalCluster

    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, **settings) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client
