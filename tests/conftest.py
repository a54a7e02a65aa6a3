import gc
import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

SHARED = Path(__file__).parents[2] / "shared"

# A script's background job ignores Ctrl+C. Brian2 keeps the handler that it finds on import.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_runtest_setup():
    """Brian2 collects garbage before every run. Freezing spares it the objects of earlier tests."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data beside the checkout, which only the maintainers have."""
    if not SHARED.is_dir():
        assert not os.environ.get("REWARDSPIKES_NEED_SHARED"), f"{SHARED} is missing"
        pytest.skip("needs the reference data in ../shared")
    return SHARED
