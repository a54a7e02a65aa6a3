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
from rewardspikes.foundation.hashing import digest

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
    def origin(self) -> dict[str, Any]:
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


class RunFile(bytes):
    """The bytes of a run, with its header, which then need not be read back from them."""

    header: Header


def run_file(data: xr.Dataset) -> bytes:
    """What `to_netcdf` gives, several times quicker for plain numbers and names."""
    if not _is_plain(data):
        return to_netcdf(data)
    file = netCDF4.Dataset("run", "w", memory=1)
    try:
        file.setncatts(data.attrs)
        for name, size in data.sizes.items():
            file.createDimension(str(name), size)
        # All is defined before anything is written, since each change of mode flushes the file.
        written = [(_define(file, str(name), one), one) for name, one in data.variables.items()]
        file.set_auto_maskandscale(False)
        for variable, one in written:
            variable[...] = one.values.astype(object) if one.dtype.kind == "U" else one.values
    finally:
        content = RunFile(file.close())
    content.header = Header.of(data)
    return content


def _is_plain(data: xr.Dataset) -> bool:
    """Whether xarray would write every variable and attribute just as it is."""
    variables = data.variables.values()
    attributes = [item for one in (data, *variables) for item in one.attrs.items()]
    return (
        all(name in data.dims for name in data.coords)
        and all(one.size and not one.encoding for one in variables)
        and all(one.dtype.char in "fdbBhHiIlLqQ" + "U" * bool(one.dims) for one in variables)
        and all(type(value) in (str, int, float) and name[0] != "_" for name, value in attributes)
    )


def _define(file: Any, name: str, one: xr.Variable) -> Any:
    kind = str if one.dtype.kind == "U" else one.dtype
    missing = np.nan if one.dtype.kind == "f" else None
    variable = file.createVariable(name, kind, one.dims, fill_value=missing)
    variable.setncatts(one.attrs)
    return variable


def header_copy(path: Path) -> Path:
    """Where a run's header is kept as JSON, which is thirty times quicker to read."""
    return path.parent.joinpath(_HEADERS, f"{path.stem}.json")


def remembered_header(path: Path) -> Header:
    """The copy counts only for the very bytes that it was made from, and can be done without."""
    content = _content(path)
    with suppress(OSError, ValueError, KeyError, TypeError):
        return Header(**json.loads(header_copy(path).read_bytes())[_checksum(content)])
    return copy_header(path, content)


def _checksum(content: bytes) -> str:
    return digest(str(FORMAT_VERSION), content)


def copy_header(path: Path, content: bytes) -> Header:
    header = content.header if isinstance(content, RunFile) else read_header(path)
    with suppress(OSError), replacing(header_copy(path)) as partial:
        copy = {_checksum(content): vars(header), "bytes": len(content)}
        text = json.dumps(copy, sort_keys=True, default=lambda value: value.tolist())
        partial.write_text(text, encoding="ascii")
    return header


def listed_header(path: Path, status: os.stat_result) -> Header:
    """For lists of thousands: the run is not read if it is untouched since its copy was made."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        folder, name = os.path.split(path)  # pathlib would take longer than the reading
        with io.FileIO(f"{folder}/{_HEADERS}/{name.removesuffix('.nc')}.json") as file:
            is_later = os.fstat(file.fileno()).st_mtime_ns >= status.st_ctime_ns
            copy = json.loads(file.read())
        if is_later and copy.pop("bytes") == status.st_size:
            return Header(**copy.popitem()[1])
    return remembered_header(path)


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
