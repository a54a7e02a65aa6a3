"""The result store: one netCDF file for each run, written whole or not at all."""

import json
import logging
import os
import tempfile
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import xarray as xr

from ...foundation.aliases import old_names
from ...foundation.files import cannot_write, write_atomically
from ..inputs.readings import STORED_AS
from .fingerprint import own_version
from .netcdf import (
    DEFINITIONS,
    FORMAT_VERSION,
    DamagedError,
    Header,
    copy_header,
    read_dataset,
    remembered_header,
    run_file,
)
from .requests import Request
from .staleness import EarlierRuns, definitions_of, summary

__getattr__ = old_names(__name__)


@dataclass(frozen=True)
class Run:
    request: Request
    path: Path
    content: xr.Dataset | Header = field(repr=False)
    """Given only the header, the arrays are read when they are first used."""
    cached: bool
    changes: tuple[str, ...] = ()
    """If it is stale: what has changed since it was stored."""

    @property
    def data(self) -> xr.Dataset:
        """Its results. The network's whole state, which only `lanes` keeps, stays in the file."""
        content = self.content
        if isinstance(content, Header):
            content = read_dataset(self.path).drop_vars("network_state", errors="ignore")
        object.__setattr__(self, "content", content)
        return content

    @cached_property
    def header(self) -> Header:
        return self.content if isinstance(self.content, Header) else Header.of(self.content)

    @property
    def label(self) -> str:
        """Its key, and what has changed if it is stale."""
        return "; ".join([self.path.stem, *self.changes])

    @property
    def parameters(self) -> Any:
        return self.request.parameters

    @property
    def failure(self) -> str:
        return self.header.attrs["failure"]

    @property
    def status(self) -> str:
        return self.header.attrs["status"]

    @property
    def metrics(self) -> dict[str, float]:
        return self.header.metrics


@dataclass(frozen=True)
class Store:
    folder: Path
    _missed: dict[str, Request] = field(default_factory=dict, init=False, compare=False, repr=False)
    """By key, the runs that were looked for in vain since the last simulation began."""

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.folder,)

    def path(self, request: Request) -> Path:
        return self.folder / "runs" / request.model / request.experiment / f"{request.key}.nc"

    def checkpoint(self, request: Request) -> Path:
        return self.path(request).with_suffix(".checkpoint")

    def load(self, request: Request, cached: bool = True) -> Run | None:
        """The stored run, or None if it has yet to be computed."""
        path = self.path(request)
        try:
            if not os.access(path, os.F_OK):
                self._missed[request.key] = request
                return None
            return Run(request, path, remembered_header(path), cached)
        except DamagedError:
            logging.getLogger(__name__).warning("%s is damaged, so it is computed again.", path)
            return None

    def save(self, request: Request, content: bytes) -> None:
        write_atomically(self.path(request), content)
        copy_header(self.path(request), content)
        self.checkpoint(request).unlink(missing_ok=True)

    def check_writable(self, request: Request) -> None:
        """Called before simulating. It fails now rather than after, and names stale runs."""
        folder = self.path(request).parent
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise cannot_write(folder, error) from error
        self._mention_stale_runs()

    def _mention_stale_runs(self) -> None:
        missing = [r for r in self._missed.values() if not os.access(self.path(r), os.F_OK)]
        self._missed.clear()
        logger, earlier = logging.getLogger(__name__), EarlierRuns(self.folder)
        if not logger.isEnabledFor(logging.INFO):
            return
        found = [one for r in missing if (one := earlier.find(r, any_backend=False))]
        if found:
            logger.info(
                "%d of the runs to compute %s stored, but stale. Changed since: %s. "
                "`figures --stored` and `claims --stored` use stale runs as they are.",
                len(found),
                "is" if len(found) == 1 else "are",
                summary(change for one in found for change in one.changes),
            )


def encode(request: Request, data: xr.Dataset) -> bytes:
    """The file of a run: its data, with all that it came from."""
    request.check_code_is_here()
    failure = data.attrs.get("failure", "")
    provenance = {
        name: json.dumps(value) if isinstance(value, dict) else value
        for name, value in request.provenance.items()
    }
    provenance |= {STORED_AS: request.own.text} if request.own else {}
    labelled = data.assign_attrs(
        provenance | {DEFINITIONS: json.dumps(definitions_of(request), separators=(",", ":"))},
        format_version=FORMAT_VERSION,
        rewardspikes_version=own_version(),
        status="failed" if failure else "ok",
        failure=failure,
    )
    return run_file(labelled)
