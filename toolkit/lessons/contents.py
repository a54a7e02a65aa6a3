"""The installed lessons: those of the papers, and those that belong to no paper."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from rewardspikes.definition.catalogue import installed_models
from rewardspikes.foundation.errors import UserError

if TYPE_CHECKING:
    from rewardspikes.figures.circuits.description import Circuit

START_PAGE = "0_start_here"
ENTRY_POINT_GROUP = "rewardspikes.lessons"
"""For a lesson without a paper. A paper's lesson is named by its `Model`."""


@dataclass(frozen=True)
class Lesson:
    """One Jupyter notebook, with the judges of its exercises.

    Args:
        name: The notebook's file name, without ".ipynb". Lessons are sorted by name.
        title: The lesson's title on the start page.
        question: What the lesson asks, in one line.
        minutes: How long a student needs.
        source: The notebook in jupytext's percent format, with the marks of docs/teaching.md.
        judges: A function for each exercise, by the name that the notebook gives to `check`. No
            other lesson may use that name. A judge takes the answer. It raises `Wrong` with a
            hint, or returns a sentence on what the right answer means.
        diagrams: The lesson's own circuits, by the name after `diagram:` in an image's address.
    """

    name: str
    title: str
    question: str
    minutes: int
    source: Path
    judges: Mapping[str, Callable[..., str]] = field(default_factory=dict)
    diagrams: Mapping[str, "Circuit"] = field(default_factory=dict)


@cache
def installed_lessons() -> dict[str, Lesson]:
    """By name, in order. The start page is the first."""
    addresses = {point.value for point in entry_points(group=ENTRY_POINT_GROUP)}
    addresses |= {model.lesson for model in installed_models() if model.lesson}
    lessons, owners = {}, {}
    for address in sorted(addresses):
        lesson: Lesson = resolve_name(address)
        for name in (f"the name {lesson.name}", *(f"exercise {one}" for one in lesson.judges)):
            if (other := owners.setdefault(name, address)) != address:
                raise UserError(f"The lessons {other} and {address} both have {name}. Rename one.")
        lessons[lesson.name] = lesson
    return dict(sorted(lessons.items()))
