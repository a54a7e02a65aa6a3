"""A team of Dask's workers, which the client leads."""

import pickle
import uuid
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, suppress
from math import ceil
from typing import Any

from rewardspikes.definition.team import Work, equal_parts
from rewardspikes.execution.cluster import Hardware, connected, load_dask, result_of
from rewardspikes.execution.shipping import pack
from rewardspikes.execution.teams.hosted import Death, answer_order, dismiss
from rewardspikes.execution.teams.member import ATTEMPTS, lost
from rewardspikes.store.requests import Request

_PARTS_FOR_EACH = 2
"""Dask takes some milliseconds for a task, so the parts are few."""


class DaskTeam:
    def __init__(self, request: Request, address: str, hardware: Hardware) -> None:
        self.cpu_seconds, self._name = 0.0, uuid.uuid4().hex
        self._hardware, self._stack = hardware, ExitStack()
        self._client = self._stack.enter_context(connected(address))
        self._run = self._shared(pickle.dumps((pack(request), pickle.dumps([request]))))

    def close(self) -> None:
        with self._stack, suppress(OSError):
            self._client.run(dismiss, self._name, on_error="ignore")

    def map[Answer](
        self,
        work: Work[Answer],
        items: int,
        least: int = 1,
        done: Callable[[int], None] = lambda items: None,
    ) -> list[Answer]:
        length = max(least, ceil(items / (_PARTS_FOR_EACH * self._hardware.threads)))
        parts, shared = list(equal_parts(items, length)), self._shared(pickle.dumps(work))
        futures: dict[Any, range] = {}
        answers: dict[range, Answer] = {}
        arriving, deaths = load_dask().as_completed(loop=self._client.loop), Counter[range]()

        def submit(some: list[range]) -> None:
            options = {"name": self._name, "run": self._run, "work": shared, "pure": False}
            new = self._client.map(answer_order, some, workers=self._workers, **options)
            futures.update(zip(new, some, strict=True))
            arriving.update(new)

        submit(parts)
        for future in arriving:
            part, outcome = futures.pop(future), result_of(future, Death)
            if isinstance(outcome, Exception):
                raise outcome
            if isinstance(outcome, Death):
                deaths[part] += 1
                if deaths[part] == ATTEMPTS:
                    raise lost(outcome.cause)
                submit([part])
            else:
                answers[part] = outcome.value
                self.cpu_seconds += outcome.cpu_seconds
                done(len(part))
        return [answers[part] for part in parts]

    @property
    def _workers(self) -> Any:
        return self._hardware.only or None

    def _shared(self, content: bytes) -> Any:
        """Sent once, and passed on between workers. Unlike `scatter`, it outlives any of them."""
        return self._client.submit(bytes, content, pure=False)
