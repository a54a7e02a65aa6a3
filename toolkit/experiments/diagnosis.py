"""Checks what this machine can run."""

import platform
import shutil
import sysconfig
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rewardspikes.foundation.errors import UserError
from rewardspikes.simulation.backends import batch_size
from rewardspikes.simulation.cuda_toolkit import check_cuda
from rewardspikes.simulation.toolchain import cache_folder, toolchain


def diagnose() -> list[dict[str, Any]]:
    """For each check: its `name`, whether it is `ok`, and a `detail` or the remedy."""
    checks: dict[str, Callable[[], str]] = {
        "versions": _versions,
        "cores": _cores,
        "memory": _memory,
        "compiler": lambda: f"{' '.join(toolchain().command)} ({toolchain().version})",
        "build cache": lambda: str(cache_folder()),
        "numpy": lambda: _try_backend("numpy"),
        "lanes": _lanes,
        "cython": _cython,
        "cpp": _cpp,
        "cuda": _cuda,
    }
    results = []
    for name, check in checks.items():
        try:
            results.append({"name": name, "ok": True, "detail": check()})
        except UserError as error:
            results.append({"name": name, "ok": False, "detail": str(error)})
    return results


def _versions() -> str:
    from rewardspikes.store.fingerprint import library_versions, own_version

    versions = {"rewardspikes": own_version(), "Python": platform.python_version()}
    return ", ".join(f"{name} {number}" for name, number in (versions | library_versions()).items())


def _cores() -> str:
    from rewardspikes.execution.workers import available_cores

    return f"{available_cores()} on {platform.system()} {platform.machine()}"


def _memory() -> str:
    from rewardspikes.foundation.memory import memory_limit

    limit = memory_limit()
    return f"a network may take {limit.size / 1e9:.3g} GB; for more, {limit.how_to_raise}"


def _needs_compiler() -> None:
    try:
        toolchain()
    except UserError:
        raise UserError("needs the compiler") from None


def _lanes() -> str:
    _needs_compiler()
    single, double = batch_size("lanes", "single"), batch_size("lanes", "double")
    return f"{_try_backend('lanes')}; {single} lanes in single precision, {double} in double"


def _cython() -> str:
    _needs_compiler()
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        raise UserError(
            "Python.h is missing. Install Python's headers (`apt install python3-dev`)."
        )
    return "the compiler and Python's headers are there"


def _cpp() -> str:
    _needs_compiler()
    if not shutil.which("make"):
        raise UserError("`make` is missing. Install it (`apt install make`).")
    return "the compiler and make are there"


def _cuda() -> str:
    found = check_cuda()
    _cpp()
    return found


def _try_backend(backend: str) -> str:
    from brian2 import Network, NeuronGroup, ms

    from rewardspikes.simulation import simulate

    def build() -> Any:
        return Network(NeuronGroup(1, "dv/dt = 1/ms : 1", method="euler", name="ramp"))

    reached = simulate(build, 1 * ms, backend=backend, final=["ramp.v"])["ramp_v"].item()
    if abs(reached - 1) > 1e-9:
        raise UserError(f"A test network gave {reached}, not 1. Try another compiler through CXX.")
    return "ran a test network"
