"""A test skips where an extra or a program is missing, but fails in CI, which has them all."""

import os
import shutil

import pytest

_PROGRAMS = {"chromium": ("chromium", "chromium-browser"), "firefox": ("firefox-esr", "firefox")}


def needed(found, what):
    if not found:
        assert not os.environ.get("REWARDSPIKES_NEED_EXTRAS"), f"CI needs {what}"
        pytest.skip(f"needs {what}")
    return found


def program_of(browser):
    program = next(filter(None, map(shutil.which, _PROGRAMS[browser])), None)
    return needed(program, f"{browser} on the PATH")
