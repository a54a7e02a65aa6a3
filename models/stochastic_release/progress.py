"""What a training run has learnt and measured so far, from which it can resume."""

import io
import logging
import time
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...experiments.definition.experiment import Trial
from ...foundation.files import write_atomically

type State = dict[str, Any]
"""Numbers and arrays, by name."""

SECONDS_BETWEEN_SAVES = 15.0


class Progress:
    def __init__(self, trial: Trial[Any]) -> None:
        self.state: State = {}
        self._log: dict[str, list[Any]] = defaultdict(list)
        self._trial, self._done = trial, 0
        if trial.checkpoint and trial.checkpoint.exists():
            self._load(trial.checkpoint)

    @property
    def done(self) -> int:
        """The iterations that are complete."""
        return self._done

    def generator(self, iteration: int) -> np.random.Generator:
        """Each iteration has numbers of its own, so that resuming changes none of them."""
        return np.random.default_rng([self._trial.seed, iteration])

    def remaining(
        self, iterations: int, before_saving: Callable[[], None] = lambda: None
    ) -> Iterator[tuple[int, np.random.Generator]]:
        """The iterations still to do, counted from 1. A checkpoint is written between two."""
        saved = time.monotonic()
        for iteration in range(self._done + 1, iterations + 1):
            yield iteration, self.generator(iteration)
            self._done = iteration
            if time.monotonic() - saved >= SECONDS_BETWEEN_SAVES:
                before_saving()
                self._save()
                saved = time.monotonic()

    def log(self, **values: Any) -> None:
        for name, value in values.items():
            self._log[name].append(value)

    @property
    def names(self) -> list[str]:
        return sorted(self._log)

    def logged(self, name: str) -> np.ndarray:
        return np.array(self._log.get(name, []))

    def _save(self) -> None:
        if self._trial.checkpoint:
            arrays: State = {f"state.{name}": value for name, value in self.state.items()}
            arrays |= {f"log.{name}": values for name, values in self._log.items()}
            content = io.BytesIO()
            np.savez(content, done=self._done, **arrays)
            write_atomically(self._trial.checkpoint, content.getvalue())

    def _load(self, path: Any) -> None:
        logger = logging.getLogger(__name__)
        try:
            with np.load(io.BytesIO(path.read_bytes())) as file:
                arrays = dict(file)
            self._done = int(arrays.pop("done"))
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            logger.warning("%s is damaged, so its run starts again.", path)
            return
        for key, value in arrays.items():
            kind, _, name = key.partition(".")
            if kind == "log":
                self._log[name] = list(value)
            else:
                self.state[name] = value if value.ndim else value.item()
        logger.info("Seed %d resumes after iteration %d.", self._trial.seed, self._done)
