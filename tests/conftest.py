import os
import signal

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


@pytest.fixture(params=["avx512popcnt", "avx512bw", "avx2", "portable"])
def simd(request, monkeypatch):
    """Runs a test once on each instruction set."""
    from closepair.engine import native  # Late, so that tests/released needs nothing private.

    if request.param not in native.RUNNABLE:
        pytest.skip(f"this CPU cannot run {request.param}")
    monkeypatch.setenv("CLOSEPAIR_SIMD", request.param)
    return request.param
