"""The results of the long runs, which ship with the package. They lie in docs/."""

import csv
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from rewardspikes.definition.catalogue import SCALES
from rewardspikes.figures.report.contents import Judged, Picture, Verdicts, judged, read_picture

ARENA = "published_arena"
_DPI = 110
"""Of the published pictures, which are shrunk."""


@cache
def published_folder(package: str = "published") -> Path | None:
    spec = find_spec(f"{__name__.partition('.')[0]}.{package}")
    return Path(spec.origin).parent if spec and spec.origin else None


def _rows(model: str, table: str) -> list[dict[str, str]]:
    folder = published_folder()
    if not folder or not (path := folder / model / f"{table}.csv").is_file():
        return []
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def is_published(model: str) -> bool:
    return bool(_rows(model, "claims"))


def published_verdicts(model: str, claims: Mapping[str, Any]) -> list[Verdicts]:
    """One set for each reading. `claims` is as in the model's overview."""
    by_reading: dict[str, dict[str, dict[str, str]]] = {}
    for row in _rows(model, "claims"):  # where two rows judge one claim, the later counts
        by_reading.setdefault(row["reading"], {})[row["claim"]] = row
    sets = []
    for reading, rows in by_reading.items():
        found = [_judged(claim, reading, rows.get(name)) for name, claim in claims.items()]
        scales = [scale for scale in SCALES if scale in {row["scale"] for row in rows.values()}]
        ordered = tuple(sorted(found, key=lambda claim: not claim.headline))
        sets.append(Verdicts(reading, " and ".join(scales), "", ordered, published=True))
    return sets


def _judged(claim: dict[str, Any], reading: str, row: dict[str, str] | None) -> Judged:
    known = claim | {"fitted": reading in claim["fitted_in"]}
    if not row:
        empty = {"estimate": None, "interval": None, "seeds": 0, "runs": 0, "failed": 0}
        return judged(known | empty | {"verdict": "not run", "note": "It was left out."})
    value, low, high = (float(row[k]) if row[k] else None for k in ("estimate", "low", "high"))
    numbers = {"estimate": value, "interval": None if low is None else [low, high]}
    found = judged(known | row | numbers | {"seeds": row["seeds"].split()[0]})
    return replace(found, scale=row["scale"], command=row["command"])


def published_pictures(model: str) -> list[Picture]:
    folder, pictures = published_folder(), []
    for row in _rows(model, "figures") if folder else ():
        picture = read_picture(Path(folder or "", model, row["picture"]), _DPI)
        scale = next(word for word in row["part"].split("-") if word in SCALES)
        texts = {key: row[key] for key in ("title", "reading", "command")}
        pictures.append(replace(picture, name=row["figure"], scale=scale, published=True, **texts))
    return pictures


def published_numbers(model: str, figure: str) -> dict[str, pd.DataFrame]:
    """The figure's tables as `draw` takes them, by the name of their picture."""
    tables = {}
    for row in _rows(model, "figures"):
        if row["figure"] == figure and row["numbers"]:
            table = pd.read_csv(Path(published_folder() or "", model, row["numbers"]))
            texts = [name for name in table if table[name].dtype.kind == "O" or name == "note"]
            tables[row["picture"]] = table.astype(dict.fromkeys(texts, object)).fillna(
                dict.fromkeys(texts, "")
            )
    return tables
