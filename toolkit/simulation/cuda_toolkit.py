"""What a GPU back end needs: nvcc and a GPU, and for `cuda` also Brian2CUDA and cuRAND."""

import ctypes
import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from rewardspikes.foundation.errors import UserError

_INSTALL_EXTRA = 'Install the cuda extra: `pip install ".[cuda]"` in the rewardspikes folder.'
_CAPABILITY_MAJOR, _CAPABILITY_MINOR = 75, 76  # the driver's numbers for these attributes


@dataclass(frozen=True)
class Toolkit:
    nvcc: str
    version: str
    architectures: tuple[str, ...]
    has_curand: bool

    @property
    def curand(self) -> Path | None:
        """The folder of the package nvidia-curand, if the toolkit has no cuRAND of its own."""
        return None if self.has_curand else _packaged_curand()


@dataclass(frozen=True)
class Gpu:
    name: str
    architecture: str
    """As nvcc names it, such as sm_86."""
    cuda_major: int
    """The newest major version of CUDA that the GPU's driver runs."""


def check_cuda(backend: str = "cuda") -> str:
    """Describes the set-up, or raises one error that names all that is missing."""
    missing = []
    software = (check_extra, lambda: toolkit().curand) if backend == "cuda" else (toolkit,)
    for check in (*software, gpu):
        try:
            check()
        except UserError as error:
            missing.append(str(error))
    if missing:
        raise UserError(
            f"The {backend} back end cannot run here. {' '.join(missing)} "
            "`rewardspikes export --backend cuda` writes a project for another machine."
        )
    tools, card = toolkit(), gpu()
    if card.architecture not in tools.architectures:
        raise UserError(
            f"nvcc {tools.version} cannot compile for the {card.name} ({card.architecture}). "
            "Install a CUDA toolkit that can, and name its compiler in NVCC."
        )
    if card.cuda_major < int(tools.version.partition(".")[0]):
        raise UserError(
            f"The NVIDIA driver runs CUDA {card.cuda_major} at most, and nvcc is {tools.version}. "
            "Update the driver, or name an older compiler in NVCC."
        )
    return f"{card.name} ({card.architecture}), nvcc {tools.version}"


def check_extra() -> None:
    if not find_spec("brian2cuda"):
        raise UserError(f"Brian2CUDA is missing. {_INSTALL_EXTRA}")


def toolkit() -> Toolkit:
    """The compiler named by NVCC, or else the one on the PATH or in the usual place."""
    home = Path(os.environ.get("CUDA_PATH") or "/usr/local/cuda")
    named = os.environ.get("NVCC")
    names = [named] if named else ["nvcc", str(home / "bin" / "nvcc")]
    for name in names:
        if (path := shutil.which(name)) and (found := _probe(str(Path(path).absolute()))):
            return found
    raise UserError(
        f"No working nvcc was found (tried {', '.join(names)}). Install NVIDIA's CUDA toolkit, "
        "or name its compiler in the environment variable NVCC."
    )


@cache
def _probe(nvcc: str) -> Toolkit | None:
    def ask(*options: str) -> str | None:
        try:
            result = subprocess.run([nvcc, *options], capture_output=True, errors="replace")
        except OSError:
            return None
        return None if result.returncode else result.stdout

    version = re.search(r"release (\d+\.\d+)", ask("--version") or "")
    if not version:
        return None
    has_curand = ask("-x", "c++", "-M", "-include", "curand.h", os.devnull) is not None
    architectures = tuple((ask("--list-gpu-code") or "").split())
    return Toolkit(nvcc, version[1], architectures, has_curand)


def _packaged_curand() -> Path:
    for folder in sys.path:
        for header in sorted(Path(folder).absolute().glob("nvidia/*/include/curand.h")):
            return header.parents[1]
    raise UserError(f"cuRAND is missing. {_INSTALL_EXTRA}")


@cache
def gpu() -> Gpu:
    """The GPU on which programs run: the first that CUDA_VISIBLE_DEVICES leaves visible."""
    try:
        driver = ctypes.CDLL("libcuda.so.1")
    except OSError:
        raise UserError("There is no NVIDIA GPU, or its driver is not installed.") from None
    device, major, minor, version = (ctypes.c_int() for _ in range(4))
    name = ctypes.create_string_buffer(256)
    if status := (
        driver.cuInit(0)
        or driver.cuDeviceGet(ctypes.byref(device), 0)
        or driver.cuDeviceGetName(name, len(name), device)
        or driver.cuDeviceGetAttribute(ctypes.byref(major), _CAPABILITY_MAJOR, device)
        or driver.cuDeviceGetAttribute(ctypes.byref(minor), _CAPABILITY_MINOR, device)
        or driver.cuDriverGetVersion(ctypes.byref(version))
    ):
        raise UserError(
            f"The NVIDIA driver finds no GPU (CUDA error {status}). "
            "Check `nvidia-smi` and CUDA_VISIBLE_DEVICES."
        )
    architecture = f"sm_{major.value}{minor.value}"
    return Gpu(name.value.decode(errors="replace"), architecture, version.value // 1000)
