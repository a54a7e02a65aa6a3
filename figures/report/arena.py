"""What `rewardspikes arena` has left in a folder."""

import csv
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from rewardspikes.figures.report.contents import (
    DAMAGE,
    Picture,
    TextTable,
    oldest_first,
    read_picture,
)


@dataclass(frozen=True)
class ArenaFolder:
    published: bool
    stamp: str
    command: str
    pictures: Sequence[Picture]
    overall: TextTable | None
    tables: Sequence[tuple[str, Path]]
    """The title and the file of each table."""


def read_own_arenas(out: Path) -> list[ArenaFolder]:
    """The latest result of each command, newest first."""
    indexes = [out / "arena/arena.json", *oldest_first(out.glob("arenas/*/arena.json"))]
    arenas = filter(None, (read_arena(path.parent, False) for path in indexes))
    return list({arena.command: arena for arena in arenas}.values())[::-1]


def read_arena(folder: Path, published: bool) -> ArenaFolder | None:
    """None if the folder has no readable index. A damaged picture or table is left out."""
    try:
        index = json.loads((folder / "arena.json").read_bytes())
        files = [(one, folder / Path(one["file"]).name) for one in index["pictures"]]
        tables = [(one["title"], folder / Path(one["file"]).name) for one in index["tables"]]
        stamp, command = str(index["stamp"]), str(index["command"])
    except DAMAGE:
        return None
    pictures, overall = [], None
    for entry, path in files:
        with suppress(*DAMAGE):
            texts = {key: str(entry[key]) for key in ("name", "title", "caption")}
            pictures.append(replace(read_picture(path), downloads=(), published=published, **texts))
    with suppress(*DAMAGE):
        overall = _overall(folder / "overall.csv")
    present = [(title, path) for title, path in tables if path.is_file()]
    return ArenaFolder(published, stamp, command, pictures, overall, present)


def _overall(path: Path) -> TextTable:
    def estimate(row: dict[str, str], *columns: str) -> str:
        value, low, high = (row[k] and f"{float(row[k]):z.2f}".replace("-", "−") for k in columns)
        return f"{value} ({low} to {high})" if low else value

    with path.open(encoding="utf-8", newline="") as file:
        rows = tuple(
            (
                row["agent"],
                row["tasks"],
                estimate(row, "iqm", "low", "high"),
                estimate(row, "control", "control_low", "control_high"),
            )
            for row in csv.DictReader(file)
        )
    title = (
        "The mean of the middle half of all runs, with its 95% interval. 0 is chance, 1 the best."
    )
    return TextTable(title, ("Learner", "Tasks", "Normalised return", "Its control"), rows)
