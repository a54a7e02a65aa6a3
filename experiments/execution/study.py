"""One model at one reading and scale: where its figures and claims get their runs."""

import shlex
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..definition.catalogue import DEFAULT_READING, DEFAULT_SCALE, Model
from ..store.requests import Request, requests_for
from ..store.runs import Run
from .runner import Runner
from .stored_only import StoredOnly, explaining_gaps


@dataclass(frozen=True)
class Study:
    model: Model
    reading: str
    scale: str
    backend: str
    runner: Runner
    chosen_seeds: tuple[int, ...] = ()
    """The user's seeds, in place of each figure's own."""
    first_seed: int = 0
    """Where each figure's own seeds begin."""

    def __post_init__(self) -> None:
        self.model.check(self.reading, self.scale)

    @property
    def folder(self) -> Path:
        """Where its figures and verdicts go."""
        return self.runner.store.folder / "figures" / self.model.name

    @property
    def stored(self) -> bool:
        """Whether it takes stale runs, and simulates nothing."""
        return isinstance(self.runner, StoredOnly) and self.runner.takes_stale

    def command(self, verb: str, target: str) -> str:
        """The command line that asks for `target` as this study has it."""
        words = ["rewardspikes", verb, target]
        usual = {"reading": DEFAULT_READING, "scale": DEFAULT_SCALE, "backend": "lanes"}
        for option, default in usual.items():
            words += [f"--{option}", getattr(self, option)] * (getattr(self, option) != default)
        seeds, first = self.chosen_seeds, self.first_seed
        words += ["--first-seed", str(first)] * bool(first)
        if seeds and seeds == tuple(range(first, first + len(seeds))):
            words += ["--seeds", str(len(seeds))]
        else:
            words += [word for seed in seeds for word in ("--seed", str(seed))]
        return shlex.join(words + ["--stored"] * self.stored)

    def simulating(self) -> "Study":
        """The same study, but one that computes what is missing."""
        return replace(self, runner=Runner(self.runner.store)) if self.stored else self

    def seeds(self, count: int) -> Sequence[int]:
        return self.chosen_seeds or range(self.first_seed, self.first_seed + count)

    def ask(
        self, experiment: str, seeds: Iterable[int], reading: str | None = None, **changes: Any
    ) -> list[Request]:
        return requests_for(
            self.model,
            experiment,
            reading=reading or self.reading,
            scale=self.scale,
            backend=self.backend,
            seeds=seeds,
            changes=changes,
        )

    def gather(self, needs: Iterable["Needs"]) -> list[list[Run]]:
        """The runs of each need, all computed together so that lanes and cores stay full."""
        with explaining_gaps(lambda: self.runner.runs):  # a need may itself read runs
            wanted = [need(self) for need in needs]
        self.runner.get([request for requests in wanted for request in requests])
        return [self.runner.get(requests) for requests in wanted]


type Needs = Callable[[Study], list[Request]]
"""Lists the runs that a figure or a claim rests on."""
