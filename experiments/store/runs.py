"""The result store: one netCDF file for each run, written whole or not at all."""

import json
import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import netCDF4
import numpy as np
import xarray as xr
from xarray.backends import NetCDF4DataStore

from ...foundation.errors import UserError
from ...foundation.files import cannot_write, replacing, write_atomically
from ...foundation.hashing import digest
from .fingerprint import own_version
from .requests import Request

FORMAT_VERSION = 1


class DamagedError(UserError):
    """A result file is cut off, or is no result file."""


@dataclass(frozen=True)
class Header:
    """A run without its arrays, which is several times quicker to read."""

    attrs: dict[str, Any]
    scalars: dict[str, float]
    units: dict[str, str]

    @classmethod
    def of(cls, data: xr.Dataset) -> Self:
        scalars = {str(name): array for name, array in data.data_vars.items() if not array.dims}
        return cls(
            dict(data.attrs),
            {name: array.item() for name, array in scalars.items()},
            {name: array.attrs.get("units", "1") for name, array in scalars.items()},
        )

    @property
    def origin(self) -> dict[str, Any]:
        """The provenance that is the same for all seeds and parameter values."""
        names = ("model", "experiment", "reading", "backend", "precision", "code", "versions")
        return {name: self.attrs[name] for name in names}

    @property
    def metrics(self) -> dict[str, float]:
        """Empty for a failed run, whose numbers must not be averaged in."""
        return {} if self.attrs["failure"] else self.scalars


@dataclass(frozen=True)
class Run:
    request: Request
    path: Path
    content: xr.Dataset | Header = field(repr=False)
    """Given only the header, the arrays are read when they are first used."""
    cached: bool

    @property
    def data(self) -> xr.Dataset:
        content = read_dataset(self.path) if isinstance(self.content, Header) else self.content
        object.__setattr__(self, "content", content)
        return content

    @cached_property
    def header(self) -> Header:
        return self.content if isinstance(self.content, Header) else Header.of(self.content)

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

    def path(self, request: Request) -> Path:
        return self.folder / "runs" / request.model / request.experiment / f"{request.key}.nc"

    def checkpoint(self, request: Request) -> Path:
        return self.path(request).with_suffix(".checkpoint")

    def load(self, request: Request, cached: bool = True) -> Run | None:
        """The stored run, or None if it has yet to be computed."""
        path = self.path(request)
        try:
            if not os.access(path, os.F_OK):
                return None
            return Run(request, path, _remembered_header(path), cached)
        except DamagedError:
            logging.getLogger(__name__).warning("%s is damaged, so it is computed again.", path)
            return None

    def save(self, request: Request, content: bytes) -> None:
        write_atomically(self.path(request), content)
        _remembered_header(self.path(request))
        self.checkpoint(request).unlink(missing_ok=True)

    def check_writable(self, request: Request) -> None:
        """Fails now rather than after the simulation."""
        folder = self.path(request).parent
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise cannot_write(folder, error) from error


def encode(request: Request, data: xr.Dataset) -> bytes:
    """The file of a run: its data, with all that it came from."""
    failure = data.attrs.get("failure", "")
    provenance = {
        name: json.dumps(value) if isinstance(value, dict) else value
        for name, value in request.provenance.items()
    }
    labelled = data.assign_attrs(
        provenance,
        format_version=FORMAT_VERSION,
        rewardspikes_version=own_version(),
        status="failed" if failure else "ok",
        failure=failure,
    )
    return to_netcdf(labelled)


def to_netcdf(data: xr.Dataset) -> bytes:
    """Files pass through memory, since netCDF cannot open every path that Python can."""
    return bytes(data.to_netcdf(engine="netcdf4"))


def header_copy(path: Path) -> Path:
    """Where a run's header is kept as JSON, which is thirty times quicker to read."""
    return path.parent / ".headers" / f"{path.stem}.json"


def _remembered_header(path: Path) -> Header:
    """The copy counts only for the very bytes that it was made from, and can be done without."""
    checksum = digest(str(FORMAT_VERSION), _content(path))
    with suppress(OSError, ValueError, KeyError, TypeError):
        return Header(**json.loads(header_copy(path).read_bytes())[checksum])
    header = read_header(path)
    with suppress(OSError), replacing(header_copy(path)) as partial:
        text = json.dumps({checksum: asdict(header)}, default=lambda value: value.tolist())
        partial.write_text(text, encoding="ascii")
    return header


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}.") from error


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    content = _content(path)
    try:
        with netCDF4.Dataset("run", memory=content) as file:
            if file.getncattr("format_version") > FORMAT_VERSION:
                raise UserError(f"{path} was written by a newer rewardspikes. Upgrade to read it.")
            yield file
    except UserError:
        raise
    except (OSError, ValueError, AttributeError, RuntimeError) as error:
        raise DamagedError(
            f"{path} is cut off, or is no stored run. Delete it and run again."
        ) from error


def read_header(path: Path) -> Header:
    with _opened(path) as file:
        file.set_auto_mask(False)
        scalars = {name: array for name, array in file.variables.items() if not array.dimensions}
        return Header(
            {name: file.getncattr(name) for name in file.ncattrs()},
            {name: np.asarray(array[...]).item() for name, array in scalars.items()},
            {name: getattr(array, "units", "1") for name, array in scalars.items()},
        )


def read_dataset(path: Path) -> xr.Dataset:
    with _opened(path) as file:
        data = xr.open_dataset(NetCDF4DataStore(file), decode_timedelta=False).load()
    data.set_close(None)
    return data
