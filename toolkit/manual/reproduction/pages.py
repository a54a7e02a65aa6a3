"""docs/reproduction.md, each paper's own page and the README's findings, from the tables alone."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from rewardspikes.analyses.claims import Claim, claims_of, worded
from rewardspikes.analyses.plans import FIRST_SEED, PublicationPlan, installed_plans
from rewardspikes.definition.catalogue import DEFAULT_READING, Model, find_model
from rewardspikes.figures.report.contents import Judged, Verdicts, estimate_text
from rewardspikes.figures.report.published import PublishedResults, Row, estimate_in, grouped
from rewardspikes.foundation.templates import template_environment
from rewardspikes.manual.markdown import DOCS, ROOT, codes, paragraph, plain, with_part

FOLDER = DOCS / "reproduction"


@dataclass(frozen=True)
class PublishedPaper(PublishedResults):
    """A paper's published results, with the plan that they come from."""

    model: Model
    plan: PublicationPlan

    @cached_property
    def claims(self) -> list[Claim]:
        """The headline claim comes first."""
        return sorted(claims_of(self.model), key=lambda claim: not claim.headline)

    @cached_property
    def by_reading(self) -> dict[str, Verdicts]:
        sets = self.verdicts({claim.id: vars(claim) for claim in self.claims})
        return {one.reading: one for one in sets}

    def verdict(self, claim: Claim, reading: str) -> Judged | None:
        """None if the claim was not judged under that reading."""
        found = self.by_reading[reading].claims if reading in self.by_reading else ()
        return next((one for one in found if one.id == claim.id and one.verdict != "not run"), None)

    def wording(self, row: Row) -> str:
        """The verdict in a row of a table, as a reader is told it."""
        (claim,) = claims_of(self.model, [row["claim"]])
        return worded(row["verdict"], claim.kind)

    def readings_with(self, claim: Claim, *verdicts: str) -> list[str]:
        """The readings under which the claim has one of these verdicts. By default, any."""
        found = {reading: self.verdict(claim, reading) for reading in self.by_reading}
        return [r for r, one in found.items() if one and (not verdicts or one.verdict in verdicts)]

    @property
    def failing(self) -> list[Claim]:
        """The claims that fail under the default reading, or under the best."""
        main = {DEFAULT_READING, self.plan.best}
        return [c for c in self.claims if main & set(self.readings_with(c, "not reproduced"))]

    @property
    def main_picture(self) -> Row | None:
        rows = grouped(self.rows("figures"), "figure").get(self.plan.picture, [])
        return min(rows, key=lambda row: row["reading"] != self.plan.best, default=None)

    @property
    def cpu_seconds(self) -> float:
        return sum(float(row["seconds"]) for row in self.rows("costs"))

    def commands(self, reading: str) -> list[str]:
        """The first claim's command for each set of options."""
        firsts: dict[str, str] = {}
        for command in filter(None, (one.command for one in self.by_reading[reading].claims)):
            firsts.setdefault(command.partition(" --")[2], command)
        return list(firsts.values())


def published_papers() -> list[PublishedPaper]:
    """The installed papers that have both a plan and verdicts."""
    plans = installed_plans().items()
    papers = (PublishedPaper(FOLDER / name, find_model(name), plan) for name, plan in plans)
    return [paper for paper in papers if paper.judged]


def reproduction_pages(papers: Sequence[PublishedPaper]) -> dict[Path, str]:
    readme = ROOT / "README.md"
    findings = _filled("findings", papers=papers).strip()
    return {
        DOCS / "reproduction.md": _filled("summary", papers=papers),
        readme: with_part(readme, "findings", [findings]),
        **{paper.folder / "README.md": _filled("paper", paper=paper) for paper in papers},
    }


def _filled(template: str, **values: Any) -> str:
    text = _TEMPLATES.get_template(f"{template}.md.jinja").render(values)
    return re.sub(r"\n{3,}", "\n\n", text).strip() + "\n"


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3600), ("min", 60)):
        if seconds >= 1.5 * length:
            return f"{float(f'{seconds / length:.2g}'):g} {unit}"
    return f"{seconds:.0f} s"


def _marked(found: Judged | None) -> str:
    if not found:
        return "not run"
    return f"{found.wording} (fitted)" if found.fitted else found.wording


_TEMPLATES = template_environment(
    Path(__file__).parent,
    {
        "cell": lambda text: plain(text).replace("|", "\\|"),
        "codes": codes,
        "duration": _duration,
        "estimate": lambda row: estimate_text(**estimate_in(row)),
        "grouped": grouped,
        "marked": _marked,
        "paragraph": lambda text: paragraph(" ".join(text.split())) + "\n",
        "plain": plain,
    },
    FIRST_SEED=FIRST_SEED,
    DEFAULT_READING=DEFAULT_READING,
    GENERATED="<!-- `make docs` writes this page from the tables of `make reproduction`. -->",
)
