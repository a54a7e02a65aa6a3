"""What a result store holds, and what in it is of no more use."""

import json
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rewardspikes.definition.catalogue import ARENA, find_model, model_names
from rewardspikes.definition.own_reading import parameters_under
from rewardspikes.foundation.errors import UserError
from rewardspikes.inputs.readings import stored_reading
from rewardspikes.simulation.checkpoints import checkpoint_folder
from rewardspikes.simulation.numerics import NUMERICS
from rewardspikes.simulation.toolchain import cache_folder
from rewardspikes.store.netcdf import DamagedError, cached_header, header_copy
from rewardspikes.store.requests import Request
from rewardspikes.store.runs import Store
from rewardspikes.store.staleness import changes_since, default_values, provenance_key

_ABANDONED_AFTER = 24 * 3600
_SMALLEST_FILE = 65_536
_KEY = re.compile(r"[0-9a-f]{24}(?:-\d{8}T\d{12})?")
"""A key, and for a run on a user's task the time when its command began."""
_LEFTOVER = re.compile(rf"{_KEY.pattern}\.checkpoint|\.{_KEY.pattern}\.\w+\.\d+\.partial")


@dataclass(frozen=True)
class Entry:
    path: Path
    size: int
    state: str
    """`ok`, `failed`, `stale` (today's code would not use it) or `damaged`."""
    attrs: dict[str, Any]
    metrics: dict[str, float]
    changes: tuple[str, ...] = ()
    """What has made it stale."""

    @property
    def is_in_place(self) -> bool:
        """False for a run that the user has renamed or copied, and which is therefore theirs."""
        place = self.path.parts[-3:-1]
        own = (self.attrs["model"], self.attrs["experiment"]) if self.attrs else place
        return own == place and bool(_KEY.fullmatch(self.path.stem))

    def to_json(self) -> dict[str, Any]:
        model, experiment, _ = self.path.parts[-3:]
        return {
            "model": model,
            "experiment": experiment,
            "reading": self.attrs.get("reading"),
            "backend": self.attrs.get("backend"),
            "seed": int(self.attrs["seed"]) if self.attrs else None,
            "state": self.state,
            "changes": list(self.changes),
            "parameters": json.loads(self.attrs.get("parameters", "{}")),
            "metrics": self.metrics,
            "bytes": self.size,
            "path": str(self.path),
        }


def entries(store: Store, name: str = "") -> Iterator[Entry]:
    """The stored runs of "MODEL" or "MODEL.EXPERIMENT", or all of them."""
    for folder in _folders(store, name):
        changes: dict[tuple[Any, ...], tuple[str, ...]] = {}
        for path in sorted(folder.glob("*.nc"), key=str):
            try:
                status = path.stat()
            except FileNotFoundError:  # another command has just pruned it
                continue
            try:
                header = cached_header(path, status)
            except DamagedError:
                if _was_a_run(path):
                    yield Entry(path, status.st_size, "damaged", {}, {})
                continue
            if (provenance := provenance_key(header.attrs)) not in changes:
                changes[provenance] = _changes(path, header.attrs)
            found = changes[provenance]
            state = "stale" if found else header.attrs["status"]
            yield Entry(path, status.st_size, state, header.attrs, header.metrics, found)


def _was_a_run(path: Path) -> bool:
    """Whether an unreadable file lies where only the store would have put it."""
    known = header_copy(path).exists() or path.parts[-3] in (ARENA, *model_names())
    return known and bool(_KEY.fullmatch(path.stem))


def _folders(store: Store, name: str) -> list[Path]:
    model, _, experiment = name.partition(".")
    folders = sorted((store.folder / "runs").glob("*/*/"))
    if model and not any(folder.parent.name == model for folder in folders):
        find_model(model)
    return [f for f in folders if model in ("", f.parent.name) and experiment in ("", f.name)]


def _changes(path: Path, attrs: dict[str, Any]) -> tuple[str, ...]:
    """What has made the run stale. Empty if unknown, as when its model is not installed here."""
    if attrs["model"] not in (ARENA, *model_names()) or attrs["backend"] not in NUMERICS:
        return ()
    with suppress(UserError):
        kind = parameters_under(
            find_model(attrs["model"]), attrs["experiment"], stored_reading(attrs)
        )
        stored = json.loads(attrs["parameters"])
        values = {name: stored.get(name, value) for name, value in default_values(kind).items()}
        names = attrs["model"], attrs["experiment"], attrs["reading"]
        request = Request(*names, kind.from_json(values), int(attrs["seed"]), attrs["backend"])
        if request.task.code.parts or not values.get("env"):
            return changes_since(path, attrs, request)
    return ()


def leftovers(store: Store, name: str = "", abandoned: bool = True) -> list[Path]:
    """Checkpoints and half-written files: those untouched for a day if `abandoned`, else the rest.

    The cache does not record to which model a checkpoint belongs, so `name` excludes those.
    """
    groups = [
        [path]
        for folder in _folders(store, name)
        for pattern in ("*.checkpoint", ".*.partial", ".headers/.*.partial")
        for path in folder.glob(pattern)
        if _LEFTOVER.fullmatch(path.name)
    ]
    if not name:
        # The files of one batch go together, since some are written only at its start.
        batches = (path for path in checkpoint_folder().glob("*") if _KEY.fullmatch(path.name))
        groups += [[batch, *batch.rglob("*")] for batch in batches]
        of_workers = (cache_folder() / "worker" / "runs").rglob("*")
        groups += [[path] for path in of_workers if _KEY.match(path.name.removeprefix("."))]
    found = []
    for group in groups:
        with suppress(FileNotFoundError):  # a run has just ended
            files = [path for path in group if path.is_file()]
            age = time.time() - max((path.stat().st_mtime for path in files), default=0)
            found += files * ((age > _ABANDONED_AFTER) == abandoned)
    return found


def delete(paths: list[Path]) -> None:
    """Deletes the files, their cached headers, and any checkpoint folders that become empty."""
    for path in paths:
        try:
            path.unlink(missing_ok=True)
            if path.suffix == ".nc":
                header_copy(path).unlink(missing_ok=True)
        except OSError as error:
            raise UserError(f"Cannot delete {path}: {error.strerror}.") from error
        if path.parent.parent == checkpoint_folder():
            with suppress(OSError):
                path.parent.rmdir()


def typical_size(store: Store, request: Request) -> tuple[int, bool]:
    """The bytes per run, and whether stored runs gave that number. If not, it is a lower bound."""
    sizes = [path.stat().st_size for path in store.path(request).parent.glob("*.nc")]
    return (sum(sizes) // len(sizes), True) if sizes else (_SMALLEST_FILE, False)
