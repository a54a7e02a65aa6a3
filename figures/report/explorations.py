"""The sweeps, comparisons and searches in an output folder."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from rewardspikes.figures.report.contents import DAMAGE, Picture, read_picture

_KINDS = {"sweeps": "Sweep", "comparisons": "Comparison", "searches": "Search"}
_KEY = re.compile(r"-[0-9a-f]{8}$")


def read_explorations(out: Path, model: str) -> list[Picture]:
    """By kind, and then the newest first. Each has its title and caption printed on it."""
    pictures = []
    for folder, kind in _KINDS.items():
        found = []
        for path in (out / folder / model).glob("[!.]*.png"):
            with suppress(*DAMAGE):
                title = f"{kind}: {_KEY.sub('', path.stem).replace('-', ', ')}"
                found.append((path.stat().st_mtime, replace(read_picture(path), title=title)))
        pictures += [picture for _, picture in sorted(found, key=lambda pair: -pair[0])]
    return pictures


def explored_models(out: Path) -> set[str]:
    return {path.parent.name for folder in _KINDS for path in (out / folder).glob("*/[!.]*.png")}
