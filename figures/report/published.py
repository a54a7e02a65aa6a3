"""The results of the long runs, which lie in docs/ and ship with the package."""

import csv
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd

from rewardspikes.definition.catalogue import SCALES
from rewardspikes.figures.report.contents import Judged, Picture, Verdicts, judged, read_picture

PAPERS_FOLDER = Path(str(files("rewardspikes.published")))
ARENA_FOLDER = Path(str(files("rewardspikes.published_arena")))
_DPI = 110
"""The resolution of the published pictures, which are shrunk."""

type Row = dict[str, str]


@dataclass(frozen=True)
class PublishedResults:
    """One paper's tables and pictures, for the report and the manual. The folder may be absent."""

    folder: Path

    def rows(self, table: str) -> list[Row]:
        if not (path := self.folder / f"{table}.csv").is_file():
            return []
        with path.open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    @cached_property
    def judged(self) -> dict[str, dict[str, Row]]:
        """The verdicts by reading and claim. Where two rows judge one claim, the later counts."""
        by_reading = grouped(self.rows("claims"), "reading").items()
        return {reading: {row["claim"]: row for row in rows} for reading, rows in by_reading}

    def verdicts(self, claims: Mapping[str, Mapping[str, Any]]) -> list[Verdicts]:
        """One set for each reading, with the headline first. `claims` has each claim's fields."""
        sets = []
        for reading, rows in self.judged.items():
            found = [_judged(claim, reading, rows.get(name)) for name, claim in claims.items()]
            scales = [scale for scale in SCALES if scale in grouped(rows.values(), "scale")]
            ordered = tuple(sorted(found, key=lambda claim: not claim.headline))
            sets.append(Verdicts(reading, " and ".join(scales), "", ordered, published=True))
        return sets

    def pictures(self) -> list[Picture]:
        return [
            replace(
                read_picture(self.folder / row["picture"], _DPI),
                name=row["figure"],
                scale=next(word for word in row["part"].split("-") if word in SCALES),
                published=True,
                **{key: row[key] for key in ("title", "reading", "command")},
            )
            for row in self.rows("figures")
        ]

    def numbers(self, figure: str) -> dict[str, pd.DataFrame]:
        """The figure's tables as `draw` takes them, by the name of their picture."""
        tables = {}
        for row in self.rows("figures"):
            if row["figure"] == figure and row["numbers"]:
                table = pd.read_csv(self.folder / row["numbers"])
                texts = [name for name in table if table[name].dtype.kind == "O" or name == "note"]
                table = table.astype(dict.fromkeys(texts, object))
                tables[row["picture"]] = table.fillna(dict.fromkeys(texts, ""))
        return tables


def published_results(model: str) -> PublishedResults:
    return PublishedResults(PAPERS_FOLDER / model)


def grouped(rows: Iterable[Row], column: str) -> dict[str, list[Row]]:
    """The rows by their value in the column, in the order in which the values first appear."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[column], []).append(row)
    return groups


def estimate_in(row: Row) -> dict[str, Any]:
    """A row's `estimate` and `interval`, as numbers."""
    value, low, high = (float(row[k]) if row[k] else None for k in ("estimate", "low", "high"))
    return {"estimate": value, "interval": None if low is None else [low, high]}


def _judged(claim: Mapping[str, Any], reading: str, row: Row | None) -> Judged:
    known = {**claim, "fitted": reading in claim["fitted_in"]}
    if not row:
        empty = {"estimate": None, "interval": None, "seeds": 0, "runs": 0, "failed": 0}
        return judged(known | empty | {"verdict": "not run", "note": "It was left out."})
    found = judged(known | row | estimate_in(row) | {"seeds": row["seeds"].split()[0]})
    return replace(found, scale=row["scale"], command=row["command"])
