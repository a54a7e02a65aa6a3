"""One paper's tables, read as the pages need them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from rewardspikes.analyses.claims import Claim, claims_of
from rewardspikes.definition.catalogue import Model, find_model
from rewardspikes.figures.report.contents import number
from rewardspikes.manual.markdown import RawMarkdown
from rewardspikes.manual.reproduction.studies import Plan
from rewardspikes.manual.reproduction.tables import Row, grouped, read_table


@dataclass(frozen=True)
class Published:
    plan: Plan
    folder: Path

    def rows(self, table: str) -> list[Row]:
        return read_table(self.folder / f"{table}.csv")

    @property
    def model(self) -> Model:
        return find_model(self.plan.model)

    @cached_property
    def claims(self) -> dict[str, Claim]:
        """The headline comes first."""
        claims = sorted(claims_of(self.model), key=lambda claim: not claim.headline)
        return {claim.id: claim for claim in claims}

    @property
    def headline(self) -> Claim:
        return next(iter(self.claims.values()))

    @cached_property
    def judged(self) -> dict[str, dict[str, Row]]:
        """By reading and claim."""
        by_reading = grouped(self.rows("claims"), "reading")
        return {reading: latest_verdicts(rows) for reading, rows in by_reading.items()}

    def verdict(self, claim: str, reading: str) -> str:
        return self.judged.get(reading, {}).get(claim, {}).get("verdict", "not run")

    def marked_verdict(self, claim: str, reading: str) -> str:
        verdict = self.verdict(claim, reading)
        fitted = reading in self.claims[claim].fitted_in and verdict != "not run"
        return RawMarkdown(verdict + " (fitted)" * fitted)

    @property
    def failing(self) -> list[str]:
        """The claims that fail under the default reading, or under the best."""
        readings = {"working", self.plan.best}
        return [c for c in self.claims if any(self.verdict(c, r) == FAILS for r in readings)]

    @property
    def main_picture(self) -> Row | None:
        rows = grouped(self.rows("figures"), "figure").get(self.plan.picture, [])
        return min(rows, key=lambda row: row["reading"] != self.plan.best, default=None)


HOLDS, FAILS = "reproduced", "not reproduced"


def latest_verdicts(rows: Sequence[Row]) -> dict[str, Row]:
    return {row["claim"]: row for row in rows}


def estimate_of(row: Row) -> str:
    value, low, high = (row[key] and number(float(row[key])) for key in ("estimate", "low", "high"))
    return f"{value} ({low} to {high})" if row["low"] != row["high"] else value
