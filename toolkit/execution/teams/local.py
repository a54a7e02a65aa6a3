"""A team of processes on this machine."""

import pickle
from collections import Counter, deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import wait
from typing import Any

from rewardspikes.definition.team import Work, shrinking_parts
from rewardspikes.execution.processes import exit_with_parent
from rewardspikes.execution.teams.member import ATTEMPTS, Order, lost, serve
from rewardspikes.execution.workers import DIED, FINISHED, RAISED, Worker, sendable
from rewardspikes.foundation.memory import share_memory
from rewardspikes.store.requests import Request


class LocalTeam:
    def __init__(self, request: Request, size: int) -> None:
        self._request, self._size = request, size
        self._members: dict[Worker, float] = {}
        """Each with its CPU seconds. Those of one that has ended count as this process's."""

    @property
    def cpu_seconds(self) -> float:
        return sum(self._members.values())

    def close(self) -> None:
        while self._members:
            self._members.popitem()[0].close()

    def map[Answer](
        self,
        work: Work[Answer],
        items: int,
        least: int = 1,
        done: Callable[[int], None] = lambda items: None,
    ) -> list[Answer]:
        parts, pickled = list(shrinking_parts(items, self._size, least)), pickle.dumps(work)
        waiting, deaths = deque(parts), Counter[range]()
        busy: dict[Worker, range] = {}
        answers: dict[range, Answer] = {}
        told: set[Worker] = set()
        while waiting or busy:
            while waiting and len(busy) < self._size:
                member = (
                    next((one for one in self._members if one not in busy), None) or self._new()
                )
                busy[member] = waiting.popleft()
                member.begin(Order(None if member in told else pickled, busy[member]))
                told.add(member)
            ready = wait([member.connection for member in busy], timeout=0.2)
            for member in [one for one in busy if not ready or one.connection in ready]:
                for event, value in member.events():
                    part = busy.pop(member)
                    if event == DIED:
                        del self._members[member]
                        member.close()
                        deaths[part] += 1
                        if deaths[part] == ATTEMPTS:
                            raise lost(value)
                        waiting.appendleft(part)
                    else:
                        answers[part] = value.value
                        self._members[member] += value.cpu_seconds
                        done(len(part))
        return [answers[part] for part in parts]

    def _new(self) -> Worker:
        self._members[member := Worker(partial(_serve, self._size))] = 0.0
        member.begin(self._request)
        return member


def _serve(members: int, connection: Any, parent: int) -> None:
    def receive() -> Any:
        return pickle.loads(connection.recv_bytes())

    def send(value: Any, event: str = FINISHED) -> None:
        connection.send_bytes(pickle.dumps((event, value)))

    exit_with_parent(parent)
    share_memory(members)
    try:
        serve(receive(), receive, send)
    except Exception as error:
        with suppress(EOFError, OSError):  # the parent is gone
            send(sendable(error), RAISED)
            while True:  # it reads only once its own message has been taken
                connection.recv_bytes()
