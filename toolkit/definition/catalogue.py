"""The installed models. Each names its parts and loads them only when they are used."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import entry_points
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from rewardspikes.definition.story import Story
from rewardspikes.foundation.errors import UserError, unknown_name

if TYPE_CHECKING:
    from rewardspikes.definition.experiment import Experiment

ENTRY_POINT_GROUP = "rewardspikes.models"
ARENA, ARENA_GROUP = "arena", "rewardspikes.arena"
"""The group registers a learner without a `Model`, such as a baseline."""
ARENA_PACKAGE = "rewardspikes.arena"
SCALES = ("quick", "standard", "paper")
DEFAULT_READING, DEFAULT_SCALE = "working", "quick"


@dataclass(frozen=True)
class Reading:
    """A named set of choices where the paper is silent, or does not run as printed.

    Args:
        summary: The choices, in a sentence.
        warning: Is printed on every figure and verdict of this reading.
    """

    summary: str
    warning: str = ""


@dataclass(frozen=True)
class Model:
    """One paper, with the addresses of all its parts. An address is "module:attribute".

    A part is imported only when it is used, so that listing the models stays quick.

    Args:
        name: The name in commands. The entry point in "rewardspikes.models" has the same name.
        title: One line that says what the model does.
        citation: The paper.
        readings: The readings by name. One of them is "working", the default.
        experiments: The address of each `Experiment`, by its name.
        figures: The address of each `Figure`, by its name.
        claims: The address of a sequence of `Claim`.
        videos: The address of a `Video`, by the name of the experiment that it films.
        circuits: The address of a `Circuit`, by the name of its experiment. The first circuit
            stands for the whole model.
        story: The `Story` that opens the paper's page of the report, or its address.
        arena: The address of each `Entrant`, by its name in the arena.
        lab: The address of the `Demo` that describes the paper's page in the lab.
        lesson: The address of the paper's `Lesson`.
        published: The address of the plan of the runs whose results are published.
    """

    name: str
    title: str
    citation: str
    readings: Mapping[str, Reading]
    experiments: Mapping[str, str]
    figures: Mapping[str, str]
    claims: str
    videos: Mapping[str, str] = field(default_factory=dict)
    circuits: Mapping[str, str] = field(default_factory=dict)
    story: Story | str | None = None
    arena: Mapping[str, str] = field(default_factory=dict)
    lab: str = ""
    lesson: str = ""
    published: str = ""

    def load_story(self) -> Story | None:
        return resolve_name(self.story) if isinstance(self.story, str) else self.story

    def experiment(self, name: str) -> "Experiment[Any]":
        if name not in self.experiments:
            raise unknown_name(f"experiment of {self.name}", name, self.experiments)
        return resolve_name(self.experiments[name])

    def package(self, experiment: str) -> str:
        """The package or module that holds the experiment, with its equations."""
        parts = self.experiments[experiment].partition(":")[0].split(".")
        return ".".join(parts[: 3 if parts[1:2] == ["models"] else 1])

    def citation_of(self, experiment: str) -> str:
        """In the arena, a learner's paper is that of the model with its name."""
        if self.name != ARENA:
            return self.citation
        if experiment in _entry_points():
            return find_model(experiment).citation
        return f"the learner “{self.experiment(experiment).summary}”"

    def check(self, reading: str, scale: str) -> None:
        if reading not in self.readings:
            raise unknown_name(f"reading of {self.name}", reading, self.readings)
        if scale not in SCALES:
            raise unknown_name("scale", scale, SCALES)


@cache
def _entry_points() -> dict[str, Any]:
    return dict(sorted((point.name, point) for point in set(entry_points(group=ENTRY_POINT_GROUP))))


def model_names() -> list[str]:
    return list(_entry_points())


def installed_models() -> list[Model]:
    return [find_model(name) for name in model_names()]


@cache
def _arena() -> Model:
    """The arena as a model, whose experiments are the learners. `list` shows only papers."""
    entrants = {point.name: point.value for point in entry_points(group=ARENA_GROUP)}
    for model in installed_models():
        for name, address in model.arena.items():
            if (other := entrants.setdefault(name, address)) != address:
                raise UserError(
                    f"Both {other} and {address} enter the arena as {name}. Rename one."
                )
    entrants = dict(sorted(entrants.items()))
    readings = {DEFAULT_READING: Reading("Each learner's one setting for all tasks.")}
    title, claims = "The arena: every rule on the same tasks", f"{ARENA_PACKAGE}:CLAIMS"
    return Model(ARENA, title, "each learner's own paper", readings, entrants, {}, claims)


def find_model(name: str) -> Model:
    if name == ARENA:
        return _arena()
    if name not in _entry_points():
        raise unknown_name("model", name, _entry_points())
    return _entry_points()[name].load()


def find_experiment(name: str) -> tuple[Model, str]:
    """The model and the experiment's own name, from "MODEL.EXPERIMENT"."""
    if not isinstance(name, str):
        raise UserError(
            f'Name the experiment as "MODEL.EXPERIMENT". A {type(name).__name__} cannot be run.'
        )
    model_name, _, experiment = name.partition(".")
    model = find_model(model_name)
    if not experiment:
        choices = ", ".join(f"{model.name}.{known}" for known in model.experiments)
        raise UserError(f"Name an experiment too. Choose from: {choices}.")
    model.experiment(experiment)
    return model, experiment
