import gc
import json
import os
import signal
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from rewardspikes.cli.main import main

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


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty folder, as the working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def call(here, monkeypatch, capsys):
    """Runs a command in this process, which is a second quicker than starting the program.

    `line` is split at spaces, and each of `more` is one argument.
    """

    def call(line, *more, status=0):
        arguments = [*line.split(), *map(str, more)]
        monkeypatch.setattr(sys, "argv", ["rewardspikes", *arguments])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        assert (ended.value.code or 0) == status, err
        return json.loads(out) if "--json" in arguments and status != 2 else out + err

    return call
