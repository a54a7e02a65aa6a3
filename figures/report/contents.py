"""What earlier commands have left in a folder of figures."""

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, get_args

from PIL import Image

from ...analyses.claims import KINDS, Verdict, tally
from ..files import BARE

VERDICTS: tuple[str, ...] = get_args(Verdict.__value__)


@dataclass(frozen=True)
class Picture:
    path: Path
    size: tuple[int, int]
    downloads: tuple[Path, ...]
    name: str
    title: str = ""
    caption: str = ""
    stamp: str = ""
    reading: str = ""
    scale: str = ""
    command: str = ""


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


@dataclass(frozen=True)
class Verdicts:
    reading: str
    scale: str
    command: str
    claims: tuple[Judged, ...]

    @property
    def stale(self) -> bool:
        return any(claim.stale for claim in self.claims)

    @property
    def headline(self) -> Judged | None:
        return next((claim for claim in self.claims if claim.headline), None)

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


_DAMAGE = (OSError, ValueError, KeyError, TypeError, AttributeError, SyntaxError)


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
    pictures, verdicts, damaged = [], [], []
    for pattern, read, found in (
        ("[!.]*.png", _read_picture, pictures),
        ("claims-*.json", _read_verdicts, verdicts),
    ):
        for path in sorted(p for p in folder.glob(pattern) if not p.stem.endswith(BARE)):
            try:
                found.append(read(path))
            except _DAMAGE:
                damaged.append(path.name)
    return Paper(folder.name, pictures, [one for one in verdicts if one.claims], damaged)


def _read_picture(path: Path) -> Picture:
    with Image.open(path) as image:
        size = image.size
        image.verify()
    beside = (path.with_suffix(suffix) for suffix in (".csv", ".pdf", ".svg", ".png"))
    downloads = tuple(file for file in beside if file.is_file())
    try:
        record = json.loads(path.with_suffix(".json").read_bytes())
        texts = [str(record[field.name]) for field in fields(Picture)[3:]]
    except _DAMAGE:
        texts = [path.stem]  # the picture has its title and caption printed on it
    return Picture(path, size, downloads, *texts)


def _read_verdicts(path: Path) -> Verdicts:
    record = json.loads(path.read_bytes())
    texts = (str(record[key]) for key in ("reading", "scale", "command"))
    claims = sorted(map(_judged, record["claims"]), key=lambda claim: not claim.headline)
    return Verdicts(*texts, claims=tuple(claims))


def _judged(claim: dict[str, Any]) -> Judged:
    if claim["verdict"] not in VERDICTS:
        raise ValueError(f"{claim['verdict']!r} is no verdict")
    measured = "" if claim["estimate"] is None else number(claim["estimate"])
    if claim["interval"]:
        low, high = map(number, claim["interval"])
        measured += f" ({low} to {high})"
    seeds, runs, failed = (int(claim[key]) for key in ("seeds", "runs", "failed"))
    basis = f"{runs} run{'s' * (runs != 1)}" * bool(runs)
    basis += f", at least {seeds} per setting" * (seeds < runs) + f"; {failed} failed" * bool(
        failed
    )
    texts = (
        str(claim[key]) for key in ("id", "statement", "verdict", "paper", "criterion", "note")
    )
    flags = {key: bool(claim.get(key)) for key in ("stale", "headline", "fitted")}
    kind = claim.get("kind", "paper")  # version 0.1.0 stored none
    if kind not in KINDS:
        raise ValueError(f"{kind!r} is no kind of claim")
    return Judged(*texts, measured=measured, basis=basis, kind=kind, **flags)


def number(value: float) -> str:
    return (f"{value:.0f}" if 100 <= abs(value) < 1e6 else f"{value:.3g}").replace("-", "−")
