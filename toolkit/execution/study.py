"""One model at one reading and scale: where its figures and claims get their runs."""

import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from rewardspikes.definition.catalogue import DEFAULT_READING, DEFAULT_SCALE, Model
from rewardspikes.definition.own_reading import (
    AnyReading,
    OwnReading,
    all_parameters,
    parameters_under,
)
from rewardspikes.definition.parameters import Parameters
from rewardspikes.definition.values import format_value, hashable
from rewardspikes.execution.runner import Runner
from rewardspikes.execution.stored_only import StoredOnly, explaining_gaps
from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.hashing import digest
from rewardspikes.inputs.readings import GivenReading, find_reading
from rewardspikes.store.requests import Request, requests_for
from rewardspikes.store.runs import Run

MAX_SEEDS_PER_SETTING = 10_000


class FixedByGridError(UserError):
    """The user has set a parameter to which a figure or a claim gives values of its own."""

    def __init__(self, name: str, whose: str = "This figure or claim") -> None:
        super().__init__(name, whose)
        self.name = name

    def __str__(self) -> str:
        return (
            f"{self.args[1]} gives {self.name} values of its own, so it cannot be set. Choose "
            f"another, or put {self.name} in a reading file, which holds wherever it is left open."
        )


@dataclass(frozen=True)
class Study:
    """One model at one reading and scale, with the user's seeds and values.

    A figure or a claim gets a study, and lists the runs that it needs with `ask`:

        def needs(study):
            return study.ask("train", study.seeds(8), learning_rate=0.1)
    """

    model: Model
    """The model whose experiments are run."""
    reading: str
    """A stock reading. Given a file, it becomes the one on which `own` is based."""
    scale: str
    """The name of the protocol's size, such as "quick" or "paper"."""
    backend: str
    """The back end on which the runs are computed, such as "lanes"."""
    runner: Runner
    """Finds the runs in the store, and computes the missing ones."""
    chosen_seeds: tuple[int, ...] = ()
    """The user's seeds, in place of each figure's own."""
    first_seed: int = 0
    """Where each figure's own seeds begin."""
    own: OwnReading | None = None
    """The user's own reading, which takes the place of the stock reading that it is based on."""
    changes: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """The user's values, for each experiment that has them. No figure may fix these itself."""
    preferred: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """Further values, which like a reading's give way to those that a figure fixes."""

    def __post_init__(self) -> None:
        if isinstance(found := find_reading(self.model, self.reading), OwnReading):
            object.__setattr__(self, "own", found)
            object.__setattr__(self, "reading", found.based_on)
        self.model.check(self.reading, self.scale)

    def under(self, reading: GivenReading) -> Self:
        given: Any = reading
        return replace(self, reading=given, own=None)

    @property
    def whole_reading(self) -> AnyReading:
        return self._standing_for(self.reading)

    def _standing_for(self, stock: str) -> AnyReading:
        return self.own if self.own and self.own.based_on == stock else stock

    @property
    def reading_name(self) -> str:
        reading = self.whole_reading
        return reading if isinstance(reading, str) else reading.name

    def warning_of(self, reading_name: str) -> str:
        """The warning to print on each figure and verdict that rests on the named reading."""
        if self.own and self.own.name == reading_name:
            return f"{self.warning_of(self.own.based_on)} {self.own.warning}".strip()
        return self.model.readings[reading_name].warning

    def parameters(self, experiment: str | None = None) -> type[Parameters]:
        """The parameters of one experiment or of all, with the reading's constants."""
        if experiment is None:
            return all_parameters(self.model, self.whole_reading)
        return parameters_under(self.model, experiment, self.whole_reading)

    @property
    def settings(self) -> list[str]:
        """The user's values, as `--set` takes them."""
        values = {**self.preferred, **self.changes}
        return [f"{name}={format_value(values[name])}" for name in sorted(values)]

    @property
    def users_names(self) -> set[str]:
        """The parameters to which the user has given a value, in whatever way."""
        own = self.own.parameters.values() if self.own and self.whole_reading is self.own else ()
        return {*self.changes, *self.preferred, *(name for values in own for name in values)}

    @property
    def label(self) -> str:
        """The reading, with what has been changed."""
        return " with ".join(filter(None, [self.reading_name, ", ".join(self.settings)]))

    @property
    def tag(self) -> str:
        """The part of a file's name that stands for this study."""
        parts = [self.reading_name, self.scale]
        if self.settings:
            parts += [*sorted({*self.preferred, *self.changes})[:3], digest(*self.settings)[:8]]
        return "-".join(parts)

    @property
    def variant(self) -> str:
        """What sets it apart from other studies of the same tag, in words."""
        seeds, parts = self.chosen_seeds, []
        if len(seeds) > 2 and seeds == tuple(range(seeds[0], seeds[-1] + 1)):
            parts.append(f"seeds {seeds[0]} to {seeds[-1]}")
        elif seeds:
            parts.append(f"{'seeds' if seeds[1:] else 'seed'} {', '.join(map(str, seeds))}")
        elif self.first_seed:
            parts.append(f"seeds from {self.first_seed}")
        if self.backend != "lanes":
            parts.append(f"on {self.backend}")
        if self.own:
            parts.append(f"version {digest(self.own.text)[:8]} of the reading's file")
        return ", ".join(parts)

    def output_request(self, variant: str | None = None) -> str:
        """What a figure or a file of verdicts must share with this study to be replaced by it.

        A picture of several studies passes the `variant` that describes them all.
        """
        return f"{self.tag} {self.variant if variant is None else variant}"

    @property
    def folder(self) -> Path:
        """Where its figures and verdicts go."""
        return self.runner.store.folder / "figures" / self.model.name

    @property
    def stored(self) -> bool:
        """Whether it takes stale runs, and simulates nothing."""
        return isinstance(self.runner, StoredOnly) and self.runner.takes_stale

    def command(self, verb: str, target: str, beside: Sequence["Study"] = ()) -> str:
        """The command line that asks for `target` as this study has it."""
        words = ["rewardspikes", verb, target]
        for reading in (study.whole_reading for study in (self, *beside)):
            given = reading if isinstance(reading, str) else reading.path
            if given != DEFAULT_READING or beside:
                words += ["--reading", given]
        options = {"scale": (self.scale, DEFAULT_SCALE), "backend": (self.backend, "lanes")}
        for option, (value, default) in options.items():
            if value != default:
                words += [f"--{option}", value]
        words += [word for setting in self.settings for word in ("--set", setting)]
        seeds, first = self.chosen_seeds, self.first_seed
        if first:
            words += ["--first-seed", str(first)]
        if seeds and seeds == tuple(range(first, first + len(seeds))):
            words += ["--seeds", str(len(seeds))]
        else:
            words += [word for seed in seeds for word in ("--seed", str(seed))]
        if self.stored:
            words.append("--stored")
        return shlex.join(words)

    def simulating(self) -> "Study":
        """The same study, but one that computes what is missing."""
        return replace(self, runner=Runner(self.runner.store)) if self.stored else self

    def aside(self) -> Self:
        """For runs that only prepare a figure's, and may fix what the user has set."""
        return replace(self, changes={}, preferred={**self.preferred, **self.changes})

    def refuse_changes_to(self, *names: str) -> None:
        """For a figure that simulates before it comes to ask for its own grid."""
        for name in names:
            if name in self.changes:
                raise FixedByGridError(name)

    @property
    def sweep_seeds(self) -> Sequence[int]:
        """A sweep counts its runs before it asks for them, so it may have any number of seeds."""
        return self.chosen_seeds or [self.first_seed]

    def seeds(self, count: int) -> Sequence[int]:
        """The seeds that a figure or a claim should run.

        Args:
            count: The number of seeds, unless the user has chosen seeds.
        """
        if len(self.chosen_seeds) > MAX_SEEDS_PER_SETTING:
            raise UserError(
                f"Give at most {MAX_SEEDS_PER_SETTING:,} seeds here, since each is run at many "
                "settings. Only `run` and a plain `sweep` take more."
            )
        return self.chosen_seeds or range(self.first_seed, self.first_seed + count)

    def with_seeds(self, count: int) -> Self:
        """The same study with `count` seeds, unless the user has chosen seeds."""
        return replace(self, chosen_seeds=tuple(self.seeds(count)))

    def ask(
        self, experiment: str, seeds: Iterable[int], reading: str | None = None, **changes: Any
    ) -> list[Request]:
        """One request for each seed. Nothing is simulated yet.

        Args:
            experiment: The name of one of the model's experiments.
            seeds: The seeds, usually `study.seeds(count)`.
            reading: A stock reading to use in place of the study's.
            **changes: The values that the figure or the claim fixes, by parameter name.
        """
        whole = self._standing_for(reading or self.reading)
        if self.changes or self.preferred:
            changes = self._with_users_values(
                parameters_under(self.model, experiment, whole), changes
            )
        return requests_for(
            self.model,
            experiment,
            reading=whole,
            scale=self.scale,
            backend=self.backend,
            seeds=seeds,
            changes=changes,
        )

    def _with_users_values(self, kind: type[Parameters], fixed: Any) -> dict[str, Any]:
        specs, fixed = kind.specs(), kind.by_name(fixed)
        for name in fixed.keys() & self.changes.keys():
            values = (specs[name].accept(name, one[name]) for one in (fixed, self.changes))
            if len(set(map(hashable, values))) > 1:
                raise FixedByGridError(name)
        users = {**self.preferred, **self.changes}
        return {name: value for name, value in users.items() if name in specs} | fixed

    def requests(self, needs: "Needs", whose: str) -> list[Request]:
        """What the figure or claim of that name rests on."""
        try:
            with explaining_gaps(lambda: self.runner.runs):  # a need may itself read runs
                return needs(self)
        except FixedByGridError as error:
            raise FixedByGridError(error.name, f"{self.model.name}.{whose}") from None

    def gather(self, needs: Iterable["Needs"]) -> list[list[Run]]:
        """The runs of each need, all computed together so that lanes and cores stay full."""
        with explaining_gaps(lambda: self.runner.runs):
            wanted = [need(self) for need in needs]
        self.runner.get([request for requests in wanted for request in requests])
        return [self.runner.get(requests) for requests in wanted]


type Needs = Callable[[Study], list[Request]]
"""Lists the runs that a figure or a claim rests on."""


def check_changes_count(wanted: Iterable[tuple[Study, Mapping[str, Needs]]]) -> None:
    """Refuses a value that one of these figures or claims fixes, or that none of them has."""
    given, taken, asked = set(), set(), False
    for study, needs in wanted:
        given |= study.changes.keys()
        for name, need in needs.items() if study.changes else ():
            for request in study.requests(need, name):
                taken, asked = taken | request.parameters.specs().keys(), True
    if asked and (idle := sorted(given - taken)):
        raise UserError(
            f"None of the runs behind this has the parameter {idle[0]}, so setting it would change "
            "nothing. `rewardspikes show MODEL` lists each experiment's parameters."
        )
