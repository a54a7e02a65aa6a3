"""One paper's page as data: the reader's results and the published ones, put side by side."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from rewardspikes.definition.catalogue import DEFAULT_READING, SCALES, Model
from rewardspikes.definition.story import Formula, Story
from rewardspikes.figures.report.contents import Judged, Paper, Picture, Verdicts, text_tables
from rewardspikes.figures.report.overviews import remembered_overview
from rewardspikes.figures.report.published import published_results


@dataclass(frozen=True)
class ReadingVerdicts:
    """All that has been judged under one reading."""

    reading: str
    published: Verdicts | None
    own: Sequence[Verdicts]

    @property
    def sets(self) -> list[Verdicts]:
        return [one for one in (self.published, *self.own) if one]

    @property
    def claims(self) -> list[Judged]:
        """Each claim once, in the words of the reader's own set if there is one."""
        first: dict[str, Judged] = {}
        for one in filter(None, (*self.own, self.published)):
            first |= {claim.id: claim for claim in one.claims if claim.id not in first}
        return list(first.values())


@dataclass(frozen=True)
class Exhibit:
    """One figure, with its pictures by reading."""

    name: str
    title: str
    caption: str
    claims: Sequence[str]
    leading: Sequence[Picture]
    """The reader's own pictures, and the published ones to compare them with."""
    others: Sequence[Picture]

    @property
    def label(self) -> str:
        """The figure's number in the paper, or else its name."""
        number, colon, _ = self.title.partition(":")
        return number if colon and len(number) < 12 else self.name.replace("_", " ")


@dataclass(frozen=True)
class Chapter:
    paper: Paper
    model: Model | None
    overview: dict[str, Any] | None
    trouble: str = ""
    """Why there is no overview."""

    @property
    def name(self) -> str:
        return self.paper.name

    @property
    def title(self) -> str:
        return self.model.title if self.model else self.name

    @property
    def story(self) -> Story | None:
        return self.model.load_story() if self.model else None

    @cached_property
    def readings(self) -> list[ReadingVerdicts]:
        claims = self.overview["claims"] if self.overview else {}
        sets = published_results(self.name).verdicts(claims) if claims else []
        published = {one.reading: one for one in sets}
        own = sorted(self.paper.verdicts, key=self._setting)
        names = dict.fromkeys([*published, *(one.reading for one in own)])
        return [
            ReadingVerdicts(name, published.get(name), [one for one in own if one.reading == name])
            for name in sorted(names, key=self._place_of_reading)
        ]

    @cached_property
    def headline(self) -> tuple[Verdicts, Judged] | None:
        """The headline claim's verdict, from the longest runs under the default reading."""
        sets = []
        for under in self.readings:
            own = sorted(under.own, key=lambda one: not one.variant)
            sets += filter(None, (under.published, *own[::-1]))
        found = [(one, one.headline) for one in sets if one.headline]
        return min(found, key=lambda pair: pair[1].verdict == "not run", default=None)

    @cached_property
    def exhibits(self) -> list[Exhibit]:
        """The headline figure comes first."""
        known = self.overview["figures"] if self.overview else {}
        cells = self.overview["published_tables"] if self.overview else {}
        published = [
            replace(
                one,
                stamp=self.warning_of(one.reading),
                tables=text_tables(cells.get(one.path.name, ())),
            )
            for one in published_results(self.name).pictures()
        ]
        pictures = sorted([*published, *self.paper.pictures], key=self._picture_order)
        order = [self.headline_figure, *known]
        names = sorted(dict.fromkeys(one.name for one in pictures), key=lambda n: _place(n, order))
        return [
            self._exhibit([one for one in pictures if one.name == name], known.get(name))
            for name in names
        ]

    @property
    def headline_figure(self) -> str:
        first = next(iter(self.model.figures), "") if self.model else ""
        return (self.story.figure if self.story else "") or first

    def _exhibit(self, pictures: Sequence[Picture], texts: dict[str, str] | None) -> Exhibit:
        first = pictures[0]
        readings = {one.reading for one in pictures if not one.published} | {first.reading}
        if not any(one.published and one.reading in readings for one in pictures):
            readings |= {one.reading for one in pictures if one.published}
            pictures = sorted(pictures, key=lambda one: not one.published)
        texts = texts or {"title": first.title or first.name, "caption": first.caption}
        shown = self.story.claims_shown.get(first.name, "") if self.story else ""
        return Exhibit(
            first.name,
            texts["title"],
            texts["caption"],
            shown.split(),
            [one for one in pictures if one.reading in readings],
            [one for one in pictures if one.reading not in readings],
        )

    def warning_of(self, reading: str) -> str:
        known = self.model.readings if self.model else {}
        return known[reading].warning if reading in known else ""

    def figures_of(self, claim: str) -> list[Exhibit]:
        return [one for one in self.exhibits if claim in one.claims]

    def code_of(self, formula: Formula) -> list[dict[str, Any]]:
        """The lines and functions that implement the formula, in the diagram's experiment."""
        if not (self.model and self.overview):
            return []
        experiment = self.overview["experiments"][
            [*self.model.circuits, *self.model.experiments][0]
        ]
        lines = [line for block in experiment["blocks"] for line in block["lines"]]
        named = {one["name"]: one for one in (*lines, *experiment["rules"])}
        return [named[name] for name in formula.runs_as if name in named]

    def _place_of_reading(self, reading: str) -> int:
        return _place(reading, [DEFAULT_READING, *(self.model.readings if self.model else ())])

    def _setting(self, one: Verdicts | Picture) -> tuple[int, str, int]:
        return self._place_of_reading(one.reading), one.reading, _place(one.scale, SCALES)

    def _picture_order(self, one: Picture) -> tuple[int, str, bool, int]:
        place, reading, scale = self._setting(one)
        return place, reading, not one.published, scale


def chapter_of(paper: Paper, model: Model | None) -> Chapter:
    if not model:
        return Chapter(paper, None, None, "This model was not installed when the page was written.")
    try:
        return Chapter(paper, model, remembered_overview(model))
    except Exception as error:  # one model that is being edited must not cost the others' pages
        trouble = f"{paper.name} cannot be described: {error or type(error).__name__}"
        logging.getLogger(__name__).warning("The report lacks some parts. %s", trouble)
        return Chapter(paper, model, None, trouble)


def _place(name: str, order: Collection[str]) -> int:
    return list(order).index(name) if name in order else len(order)
