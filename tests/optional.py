"""A test skips where an extra or a program is missing, but fails in CI, which has them all."""

import os

import pytest


def needed(found, what):
    if not found:
        assert not os.environ.get("REWARDSPIKES_NEED_EXTRAS"), f"CI needs {what}"
        pytest.skip(f"needs {what}")
    return found
