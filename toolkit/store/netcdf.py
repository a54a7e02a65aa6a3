"""The netCDF file of a run, and the copy of its header."""

import io
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import netCDF4
import numpy as np
import xarray as xr
from xarray.backends import NetCDF4DataStore

from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.files import replacing

FORMAT_VERSION = 1
_HEADERS = ".headers"
DEFINITIONS = "definitions"
"""The attribute with a short hash of each module. It is long, so headers leave it out."""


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
        variables = ((str(name), data.variables[name]) for name in data.data_vars)
        scalars = {name: array for name, array in variables if not array.dims}
        return cls(
            {name: value for name, value in data.attrs.items() if name != DEFINITIONS},
            {name: array.values.item() for name, array in scalars.items()},
            {name: array.attrs.get("units", "1") for name, array in scalars.items()},
        )

    @property
    def provenance(self) -> dict[str, Any]:
        """The provenance that is the same for all seeds and parameter values."""
        names = ("model", "experiment", "reading", "backend", "precision", "code", "versions")
        further = (name for name in ("reading_file", "variation") if name in self.attrs)
        return {name: self.attrs[name] for name in (*names, *further)}

    @property
    def metrics(self) -> dict[str, float]:
        """Empty for a failed run, whose numbers must not be averaged in."""
        return {} if self.attrs["failure"] else self.scalars


def to_netcdf(data: xr.Dataset) -> bytes:
    """Files pass through memory, since netCDF cannot open every path that Python can."""
    return bytes(data.to_netcdf(engine="netcdf4"))


def header_copy(path: Path) -> Path:
    """Where a run's header is kept as JSON, which is thirty times quicker to read."""
    return path.parent.joinpath(_HEADERS, f"{path.stem}.json")


def cached_header(
    path: Path, status: os.stat_result | None = None, known: Header | None = None
) -> Header:
    """The header's copy, if the run's size and times are those from when the copy was made.

    Otherwise the run is read, and a new copy is kept if the folder can be written to. Pass the
    run's `status` if it is at hand, and the `known` header of a run that was just written.
    """
    status = status or path.stat()
    signature = f"{FORMAT_VERSION} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
    with suppress(OSError, ValueError, KeyError, TypeError):
        folder, name = os.path.split(path)  # pathlib would take longer than the reading
        with io.FileIO(f"{folder}/{_HEADERS}/{name.removesuffix('.nc')}.json") as file:
            return Header(**json.loads(file.read())[signature])
    header = known or read_header(path)
    with suppress(OSError), replacing(header_copy(path)) as partial:
        text = json.dumps({signature: vars(header)}, sort_keys=True, default=lambda v: v.tolist())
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
            {name: file.getncattr(name) for name in file.ncattrs() if name != DEFINITIONS},
            {name: np.asarray(array[...]).item() for name, array in scalars.items()},
            {name: getattr(array, "units", "1") for name, array in scalars.items()},
        )


def read_definitions(path: Path) -> dict[str, Any] | None:
    """None for a run of the first release, which did not record them."""
    with suppress(UserError), _opened(path) as file:
        return json.loads(file.getncattr(DEFINITIONS))
    return None


def read_dataset(path: Path) -> xr.Dataset:
    with _opened(path) as file:
        data = xr.open_dataset(NetCDF4DataStore(file), decode_timedelta=False).load()
    data.set_close(None)
    return data
