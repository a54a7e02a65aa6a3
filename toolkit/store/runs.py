"""The result store: one netCDF file for each run, written whole or not at all."""

import json
import logging
import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import psutil
import xarray as xr

from rewardspikes.foundation.files import cannot_write, write_atomically
from rewardspikes.foundation.hashing import digest
from rewardspikes.inputs.readings import STORED_AS
from rewardspikes.store.fingerprint import clear_caches, own_version
from rewardspikes.store.netcdf import (
    DEFINITIONS,
    FORMAT_VERSION,
    DamagedError,
    Header,
    cached_header,
    read_dataset,
    to_netcdf,
)
from rewardspikes.store.requests import Request
from rewardspikes.store.staleness import EarlierRuns, definitions_of, summary


@dataclass(frozen=True)
class Run:
    """One stored run: an experiment at one setting, with one seed."""

    request: Request
    """What was asked for: the experiment, the parameters, the seed and the back end."""
    path: Path
    """The run's netCDF file."""
    content: xr.Dataset | Header = field(repr=False)
    """The data, or only the header. In that case the arrays are read when first used."""
    cached: bool
    """Whether the run was already stored when it was asked for."""
    changes: tuple[str, ...] = ()
    """For a stale run: what has changed since it was stored."""

    @property
    def data(self) -> xr.Dataset:
        """The run's results, without the network's whole state, which stays in the file."""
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
        """The run's key, and what has changed if the run is stale."""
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


def _now() -> str:
    return datetime.now(UTC).strftime("%Y%m%dT%H%M%S%f")


@dataclass(eq=False)
class Store:
    """The folder of results, as one command sees it.

    A user's task may read what no key covers. Its runs therefore belong to the command that
    computes them, and their files are named by their key and by the time when that command began.
    """

    folder: Path
    reuse: bool = False
    """Whether the runs that earlier commands made on a user's task may be served."""
    began: str = field(default_factory=_now)
    _marker: Path | None = field(default=None, init=False, repr=False)
    """A file that exists while this command computes, and so stays if it is interrupted."""
    _to_retry: dict[Path, int] = field(default_factory=dict, init=False, repr=False)
    """The failed runs of the interrupted command, each with the time of its file."""
    _missed: dict[str, Request] = field(default_factory=dict, init=False, repr=False)
    """By key, the requests that were not found in the store since the last simulation began."""
    _listings: dict[Path, dict[str, Path]] = field(default_factory=dict, init=False, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_missed": {}, "_listings": {}}

    def path(self, request: Request) -> Path:
        """Where this command stores the run."""
        name = f"{request.key}-{self.began}" if request.task.is_users else request.key
        return self.folder / "runs" / request.model / request.experiment / f"{name}.nc"

    def checkpoint(self, request: Request) -> Path:
        return self.path(request).with_suffix(".checkpoint")

    def load(self, request: Request, cached: bool = True) -> Run | None:
        """The stored run, or None if it has yet to be computed."""
        run = _read(request, path := self.path(request), cached)
        if run and run.failure and self._to_retry.get(path) == path.stat().st_mtime_ns:
            run = None
        if not run and request.task.is_users and (self.reuse or request.task.is_declared):
            # A task may have failed for an outside cause, such as a time limit or a full disk.
            run = newest if (newest := self.newest(request)) and not newest.failure else None
        if not run:
            self._missed[request.key] = request
        return run

    def newest(self, request: Request) -> Run | None:
        """The last run that any command has stored for this request."""
        folder = (path := self.path(request)).parent
        if request.task.is_users and not os.access(path, os.F_OK):
            if folder not in self._listings:
                files = sorted(folder.glob("*-????????T????????????.nc"))
                self._listings[folder] = {file.name.partition("-")[0]: file for file in files}
            path = self._listings[folder].get(request.key, path)
        return _read(request, path, cached=True)

    def begin(self, requests: Sequence[Request]) -> bool:
        """Takes the place of an interrupted command that first asked for the same runs.

        True if these are this command's first runs on a user's task.
        """
        if self._marker or not (keys := sorted({r.key for r in requests if r.task.is_users})):
            return False
        clear_caches()
        self._marker = self.folder / "runs" / ".unfinished" / digest(*keys)
        with suppress(OSError, ValueError):
            began, process = self._marker.read_text(encoding="ascii").split()
            if int(process) == os.getpid() or not _is_running(int(process)):
                self.began = began
                logging.getLogger(__name__).info("Going on with the command that was interrupted.")
                for path in (self.folder / "runs").glob(f"*/*/*-{began}.nc"):
                    with suppress(DamagedError):
                        if cached_header(path).attrs["failure"]:
                            self._to_retry[path] = path.stat().st_mtime_ns
        return True

    @contextmanager
    def resumable(self, has_work: bool) -> Iterator[None]:
        """Marks the command as unfinished meanwhile. Only Ctrl+C or a kill leaves the marker.

        After an error the user may mend the task, so the next command must start afresh.
        """
        assert self._marker
        if has_work:
            write_atomically(self._marker, f"{self.began} {os.getpid()}".encode())
        interrupted = False
        try:
            yield
        except BaseException as error:
            interrupted = not isinstance(error, Exception)
            raise
        finally:
            if not interrupted:
                with suppress(OSError):
                    self._marker.unlink()

    def write(self, request: Request, data: xr.Dataset) -> None:
        """Stores an experiment's result, with all that it came from."""
        labelled = _labelled(request, data)
        self.save(request, to_netcdf(labelled), Header.of(labelled))

    def save(self, request: Request, content: bytes, header: Header | None = None) -> None:
        write_atomically(self.path(request), content)
        cached_header(
            self.path(request), known=header
        )  # here, since workers save runs side by side
        self.checkpoint(request).unlink(missing_ok=True)

    def check_writable(self, request: Request) -> None:
        """Fails before simulating if the store cannot be written, and mentions stale runs."""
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
        if again := sum(not (one.changes or one.header.attrs["failure"]) for one in found):
            logger.info(
                "An earlier command has stored %d of these runs. They are computed again, since "
                "your task may have read something else by now. To reuse them, pass --reuse or "
                "give the task a `depends_on`.",
                again,
            )
        if found := [one for one in found if one.changes]:
            logger.info(
                "%d of the runs to compute %s stored, but stale. Changed since: %s. "
                "`figures --stored` and `claims --stored` use stale runs as they are.",
                len(found),
                "is" if len(found) == 1 else "are",
                summary(change for one in found for change in one.changes),
            )


def _is_running(process: int) -> bool:
    try:
        return psutil.Process(process).status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return psutil.pid_exists(process)


def _read(request: Request, path: Path, cached: bool) -> Run | None:
    try:
        if os.access(path, os.F_OK):
            return Run(request, path, cached_header(path), cached)
    except DamagedError:
        logging.getLogger(__name__).warning("%s is damaged, so it is computed again.", path)
    return None


def _labelled(request: Request, data: xr.Dataset) -> xr.Dataset:
    failure = data.attrs.get("failure", "")
    provenance = {
        name: json.dumps(value) if isinstance(value, dict) else value
        for name, value in request.provenance.items()
    }
    provenance |= {STORED_AS: request.own.text} if request.own else {}
    return data.assign_attrs(
        provenance | {DEFINITIONS: json.dumps(definitions_of(request), separators=(",", ":"))},
        format_version=FORMAT_VERSION,
        rewardspikes_version=own_version(),
        status="failed" if failure else "ok",
        failure=failure,
    )
