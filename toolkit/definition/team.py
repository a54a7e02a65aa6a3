"""How one run shares its work among several processes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

type Work[Answer] = Callable[[Any, range], Answer]
"""A function of a member's context and a range of items. It is pickled once for each `map`."""

_MAX_IN_A_PART = 256
"""Parts are kept this short so that progress is reported regularly."""


class Team(Protocol):
    def map[Answer](
        self,
        work: Work[Answer],
        items: int,
        least: int = 1,
        done: Callable[[int], None] = lambda items: None,
    ) -> list[Answer]:
        """The answers for consecutive parts of `range(items)`.

        No result may depend on where the parts begin. A part with fewer than `least` items is not
        worth sending. `done` is told the length of each part that has been answered.
        """
        ...


class Teams(Protocol):
    def __call__(self, context: Any) -> Team:
        """Every member runs the experiment up to this call, and so makes its own `context`.

        The call returns only in the process that leads. In the other members it ends the
        experiment's function, so `context` must not rest on an open `with` block of that function.
        """
        ...


@dataclass(frozen=True)
class Alone:
    """The team of a run that has one process."""

    context: Any

    def map[Answer](
        self,
        work: Work[Answer],
        items: int,
        least: int = 1,
        done: Callable[[int], None] = lambda items: None,
    ) -> list[Answer]:
        answers = []
        for part in equal_parts(items, max(least, _MAX_IN_A_PART)):
            answers.append(work(self.context, part))
            done(len(part))
        return answers


def equal_parts(items: int, length: int) -> Iterator[range]:
    return (range(first, min(first + length, items)) for first in range(0, items, length))


def shrinking_parts(items: int, members: int, least: int) -> Iterator[range]:
    """Long parts need few messages, and short ones at the end let all members finish together."""
    first = 0
    while first < items:
        length = max(least, min((items - first) // (2 * members), _MAX_IN_A_PART))
        yield range(first, first := min(first + length, items))
