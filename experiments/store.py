"""The result store: one netCDF file for each run, written whole or not at all."""

import json
import logging
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from ..simulation.errors import UserError
from .fingerprint import own_version
from .requests import Request

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Run:
    request: Request
    path: Path
    data: xr.Dataset
    cached: bool

    @property
    def parameters(self) -> Any:
        return self.request.parameters

    @property
    def failure(self) -> str:
        return self.data.attrs["failure"]

    @property
    def status(self) -> str:
        return self.data.attrs["status"]

    @property
    def metrics(self) -> dict[str, float]:
        """Empty for a failed run, whose numbers must not be averaged in."""
        scalars = {str(k): v for k, v in self.data.data_vars.items() if not v.dims}
        return {} if self.failure else {name: value.item() for name, value in scalars.items()}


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
            content = path.read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise UserError(
                f"Cannot read {path}: {error.strerror}. Check its permissions."
            ) from error
        try:
            data = xr.load_dataset(memoryview(content), engine="netcdf4", decode_timedelta=False)
            stored_version = data.attrs["format_version"]
        except (OSError, ValueError, KeyError, RuntimeError):
            logging.getLogger(__name__).warning("%s is damaged, so it is computed again.", path)
            return None
        if stored_version > FORMAT_VERSION:
            raise UserError(f"{path} was written by a newer rewardspikes. Upgrade to read it.")
        return Run(request, path, data, cached)

    def save(self, request: Request, data: xr.Dataset) -> None:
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
        # Through memory, since the netCDF library cannot open every path that Python can.
        write_atomically(self.path(request), bytes(labelled.to_netcdf(engine="netcdf4")))
        self.checkpoint(request).unlink(missing_ok=True)

    def check_writable(self, request: Request) -> None:
        """Fails now rather than after the simulation."""
        folder = self.path(request).parent
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise _cannot_write(folder, error) from error


def write_atomically(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise _cannot_write(path, error) from error


def _cannot_write(path: Path, error: OSError) -> UserError:
    return UserError(
        f"Cannot write {path}: {error.strerror}. Free some space or choose another folder with "
        "--out. Finished runs are kept."
    )
