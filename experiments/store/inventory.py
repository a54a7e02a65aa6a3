"""What a result store holds, and what in it is of no more use."""

import json
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...foundation.errors import UserError
from ..definition.catalogue import find_model, model_names
from ..execution.batches import checkpoint_folder
from .requests import Request
from .runs import DamagedError, Store, read_header

_ABANDONED_AFTER = 24 * 3600
_SMALLEST_FILE = 65_536


@dataclass(frozen=True)
class Entry:
    path: Path
    size: int
    state: str
    """`ok`, `failed`, `stale` (today's code would not use it) or `damaged`."""
    attrs: dict[str, Any]
    metrics: dict[str, float]

    def plain(self) -> dict[str, Any]:
        return {
            "model": self.path.parent.parent.name,
            "experiment": self.path.parent.name,
            "reading": self.attrs.get("reading"),
            "backend": self.attrs.get("backend"),
            "seed": int(self.attrs["seed"]) if self.attrs else None,
            "state": self.state,
            "parameters": json.loads(self.attrs.get("parameters", "{}")),
            "metrics": self.metrics,
            "bytes": self.size,
            "path": str(self.path),
        }


def entries(store: Store, name: str = "") -> Iterator[Entry]:
    """The stored runs of "MODEL" or "MODEL.EXPERIMENT", or all of them."""
    model, _, experiment = name.partition(".")
    paths = sorted((store.folder / "runs").glob("*/*/*.nc"))
    if model and not any(path.parent.parent.name == model for path in paths):
        find_model(model)
    for path in paths:
        if model in ("", path.parent.parent.name) and experiment in ("", path.parent.name):
            try:
                header = read_header(path)
            except DamagedError:
                yield Entry(path, path.stat().st_size, "damaged", {}, {})
                continue
            state = "stale" if _is_stale(header.attrs) else header.attrs["status"]
            yield Entry(path, path.stat().st_size, state, header.attrs, header.metrics)


def _is_stale(attrs: dict[str, Any]) -> bool:
    """False where that cannot be told, as when the run's model or task is not installed here."""
    if attrs["model"] not in model_names():
        return False
    try:
        definition = find_model(attrs["model"]).experiment(attrs["experiment"])
        stored = json.loads(attrs["parameters"])
        if stored.keys() != definition.parameters.specs().keys():
            return True
        parameters = definition.parameters.from_plain(stored)
        names = attrs["model"], attrs["experiment"], attrs["reading"]
        now = Request(*names, parameters, int(attrs["seed"]), attrs["backend"]).provenance
    except UserError:
        return False
    return (now["code"], now["versions"]) != (attrs["code"], json.loads(attrs["versions"]))


def leftovers(store: Store) -> list[Path]:
    """Half-written files and checkpoints that nothing has touched for a day."""
    found = [*(store.folder / "runs").glob("*/*/.*.partial"), *checkpoint_folder().glob("*/*")]
    return [path for path in found if time.time() - path.stat().st_mtime > _ABANDONED_AFTER]


def typical_size(store: Store, request: Request) -> tuple[int, bool]:
    """Bytes per run, and whether that is from stored runs of the experiment or only a floor."""
    sizes = [path.stat().st_size for path in store.path(request).parent.glob("*.nc")]
    return (sum(sizes) // len(sizes), True) if sizes else (_SMALLEST_FILE, False)
