"""Reads the pictures and verdicts that earlier commands have left in an output folder."""

import json
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args

from PIL import Image

from rewardspikes.analyses.claims import KINDS, Verdict, tally, worded
from rewardspikes.figures.files import BARE
from rewardspikes.figures.style import DPI

VERDICTS: tuple[str, ...] = get_args(Verdict.__value__)
_EXPLORATIONS = {"sweeps": "Sweep", "comparisons": "Comparison", "searches": "Search"}
_KEY = re.compile(r"-[0-9a-f]{8}$")
_RECORDED = "name", "title", "caption", "stamp", "reading", "scale", "command"


@dataclass(frozen=True)
class TextTable:
    """A table that a figure shows, as text."""

    title: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


@dataclass(frozen=True)
class Picture:
    path: Path
    size: tuple[int, int]
    inches: float
    """The width at which the picture was drawn. The page matches the size of text to it."""
    downloads: tuple[Path, ...]
    name: str
    title: str = ""
    caption: str = ""
    stamp: str = ""
    reading: str = ""
    scale: str = ""
    command: str = ""
    tables: tuple[TextTable, ...] = ()
    published: bool = False
    variant: str = ""
    """The seeds, the back end and the reading's file, where they are not the default."""


@dataclass(frozen=True)
class Judged:
    id: str
    statement: str
    verdict: str
    paper: str
    criterion: str
    note: str
    measured: str
    basis: str
    stale: bool = False
    kind: str = "paper"
    headline: bool = False
    fitted: bool = False
    scale: str = ""
    command: str = ""
    """`scale` and `command` are given only where they differ among the claims of one set."""

    @property
    def wording(self) -> str:
        return worded(self.verdict, self.kind)


@dataclass(frozen=True)
class Verdicts:
    reading: str
    scale: str
    command: str
    claims: tuple[Judged, ...]
    published: bool = False
    variant: str = ""

    @property
    def setting(self) -> str:
        return f"{self.scale} ({self.variant})" if self.variant else self.scale

    @property
    def stale(self) -> bool:
        return any(claim.stale for claim in self.claims)

    @property
    def headline(self) -> Judged | None:
        only = self.claims[0] if len(self.claims) == 1 else None
        return next((claim for claim in self.claims if claim.headline), only)

    @property
    def counts(self) -> dict[str, int]:
        found = tally((claim.kind, claim.verdict) for claim in self.claims)
        return {verdict: found[verdict] for verdict in VERDICTS}


@dataclass(frozen=True)
class Paper:
    name: str
    pictures: Sequence[Picture]
    verdicts: Sequence[Verdicts]
    damaged: Sequence[str]
    """The names of the files that could not be read."""


DAMAGE = (OSError, ValueError, KeyError, TypeError, AttributeError, SyntaxError)


def read_papers(folder: Path, installed: Collection[str]) -> list[Paper]:
    """A folder that is no installed model's counts only if it holds a record that we can read."""
    papers = []
    for one in sorted(path for path in folder.glob("*") if path.is_dir()):
        paper = _read_paper(one)
        recorded = paper.verdicts or any(picture.command for picture in paper.pictures)
        if recorded or (one.name in installed and (paper.pictures or paper.damaged)):
            papers.append(paper)
    return papers


def _read_paper(folder: Path) -> Paper:
    """Of several files for one request, the newest counts."""
    damaged = []

    def read_all[T](pattern: str, read: Callable[[Path], T]) -> Iterator[T]:
        for path in oldest_first(p for p in folder.glob(pattern) if BARE not in p.stem):
            try:
                yield read(path)
            except DAMAGE:
                damaged.append(path.name)

    pictures = {
        (one.name, one.reading, one.scale, one.variant): one
        for one in read_all("[!.]*.png", _read_figure)
    }
    verdicts = {
        (one.reading, one.scale, one.variant): one
        for one in read_all("claims-*.json", _read_verdicts)
        if one.claims
    }
    return Paper(
        folder.name,
        [pictures[key] for key in sorted(pictures)],
        [verdicts[key] for key in sorted(verdicts)],
        sorted(damaged),
    )


def read_explorations(out: Path, model: str) -> list[Picture]:
    """The pictures of a model's sweeps, comparisons and searches, each kind newest first."""
    pictures = []
    for folder, kind in _EXPLORATIONS.items():
        found = []
        for path in (out / folder / model).glob("[!.]*.png"):
            with suppress(*DAMAGE):
                title = f"{kind}: {_KEY.sub('', path.stem).replace('-', ', ')}"
                found.append((path.stat().st_mtime, replace(read_picture(path), title=title)))
        pictures += [picture for _, picture in sorted(found, key=lambda pair: -pair[0])]
    return pictures


def explored_models(out: Path) -> set[str]:
    return {
        path.parent.name for folder in _EXPLORATIONS for path in (out / folder).glob("*/[!.]*.png")
    }


def oldest_first(paths: Iterable[Path]) -> list[Path]:
    times = {}
    for path in paths:
        with suppress(OSError):  # another command has just deleted it
            times[path] = path.lstat().st_mtime_ns
    return sorted(times, key=lambda path: (times[path], path))


def read_picture(path: Path, dpi: int = DPI) -> Picture:
    with Image.open(path) as image:
        size = image.size
        image.verify()
    beside = (path.with_suffix(suffix) for suffix in (".csv", ".pdf", ".svg", ".png"))
    downloads = tuple(file for file in beside if file.is_file())
    return Picture(path, size, size[0] / dpi, downloads, path.stem)


def _read_figure(path: Path) -> Picture:
    picture = read_picture(path)
    try:
        record = json.loads(path.with_suffix(".json").read_bytes())
        texts = {key: str(record[key]) for key in _RECORDED}
        texts["variant"] = str(record.get("variant", ""))
        return replace(picture, tables=text_tables(record.get("tables", ())), **texts)
    except DAMAGE:
        return picture  # the title and caption are printed on the picture


def text_tables(tables: Iterable[dict[str, Any]]) -> tuple[TextTable, ...]:
    """Converts the tables that `tables_in` gives."""
    return tuple(
        TextTable(str(one["title"]), tuple(one["header"]), tuple(map(tuple, one["rows"])))
        for one in tables
    )


def _read_verdicts(path: Path) -> Verdicts:
    record = json.loads(path.read_bytes())
    texts = (str(record[key]) for key in ("reading", "scale", "command"))
    claims = sorted(map(judged, record["claims"]), key=lambda claim: not claim.headline)
    return Verdicts(*texts, claims=tuple(claims), variant=str(record.get("variant", "")))


def judged(claim: dict[str, Any]) -> Judged:
    if claim["verdict"] not in VERDICTS:
        raise ValueError(f"{claim['verdict']!r} is no verdict")
    measured = estimate_text(claim["estimate"], claim["interval"])
    seeds, runs, failed = (int(claim[key]) for key in ("seeds", "runs", "failed"))
    basis = {0: "", 1: "1 run"}.get(runs, f"{runs} runs")
    if seeds < runs:
        basis += f", at least {seeds} per setting"
    if failed:
        basis += f"; {failed} failed"
    texts = (
        str(claim[key]) for key in ("id", "statement", "verdict", "paper", "criterion", "note")
    )
    flags = {key: bool(claim.get(key)) for key in ("stale", "headline", "fitted")}
    kind = claim.get("kind", "paper")  # version 0.1.0 stored none
    if kind not in KINDS:
        raise ValueError(f"{kind!r} is no kind of claim")
    return Judged(*texts, measured=measured, basis=basis, kind=kind, **flags)


def estimate_text(estimate: float | None, interval: Sequence[float] | None) -> str:
    text = "" if estimate is None else _number(estimate)
    if interval and interval[0] != interval[1]:
        text += f" ({_number(interval[0])} to {_number(interval[1])})"
    return text


def _number(value: float) -> str:
    return (f"{value:.0f}" if 100 <= abs(value) < 1e6 else f"{value:.3g}").replace("-", "−")
