"""Saves a long simulation now and then, so that a killed one goes on where it was."""

import logging
import os
import pickle
import time
from pathlib import Path
from typing import Any

from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.files import replacing
from rewardspikes.simulation.toolchain import cache_folder

_MIN_SECONDS_TO_SAVE = 5.0


def checkpoint_folder() -> Path:
    return cache_folder() / "checkpoints"


def interval() -> float:
    """Seconds between checkpoints."""
    text = os.environ.get("REWARDSPIKES_CHECKPOINT_SECONDS", "30")
    try:
        return float(text)
    except ValueError:
        raise UserError(
            f"REWARDSPIKES_CHECKPOINT_SECONDS must be a number, not {text!r}."
        ) from None


class Checkpoint:
    """One file in the build cache, which is as trusted as the libraries that are loaded from it."""

    def __init__(self, path: Path) -> None:
        self._path, self._interval = path, interval()
        self._started = self._saved_at = time.monotonic()

    @property
    def due(self) -> bool:
        return time.monotonic() - self._saved_at > self._interval

    @property
    def long(self) -> bool:
        """Whether the simulation has taken long enough for its end to be worth saving."""
        return time.monotonic() - self._started > min(_MIN_SECONDS_TO_SAVE, self._interval)

    def load(self) -> Any:
        """The saved content, or None if the file is missing or unreadable. The run then
        restarts."""
        try:
            return pickle.loads(self._path.read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError, ImportError, AttributeError):
            return None

    def save(self, content: Any) -> None:
        try:
            with replacing(self._path) as partial:
                partial.write_bytes(pickle.dumps(content))
        except (OSError, pickle.PicklingError, TypeError, AttributeError) as error:
            logging.getLogger(__name__).warning(
                "Cannot save a checkpoint (%s). The run goes on, but cannot be resumed.", error
            )
            self._interval = float("inf")
        self._saved_at = time.monotonic()
