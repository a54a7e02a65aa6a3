"""Compiles a network's project once, and runs its program for each copy."""

import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.files import is_disk_full, lack_of_space
from rewardspikes.foundation.hashing import digest
from rewardspikes.foundation.memory import confine, memory_limit
from rewardspikes.simulation.cuda_toolkit import gpu, toolkit
from rewardspikes.simulation.job import Copy, Job
from rewardspikes.simulation.limits import out_of_memory
from rewardspikes.simulation.recordings import Recording
from rewardspikes.simulation.reuse import Builds
from rewardspikes.simulation.standalone.project import PROGRESS, SEED_VARIABLE, Project
from rewardspikes.simulation.toolchain import (
    cached_build,
    compiler_errors,
    is_intact,
    temporary_folder_is_full,
    toolchain,
)

_PROGRAM_ITSELF = 2**28  # bytes


@dataclass(frozen=True)
class _Built:
    project: Project
    program: Path


def run(job: Job) -> list[Recording]:
    recordings, builds = [], Builds[_Built](job)
    for copy in job.copies:
        built = _built(copy, job, builds)
        seed = copy.seed if built.project.chosen_seed is None else built.project.chosen_seed
        with _scratch() as folder:
            built.project.write_inputs(folder, copy)
            variables = {**_libraries(job.backend), SEED_VARIABLE: str(seed)}
            _execute(built.program, folder, variables, job)
            # The program does not notice if its results are cut off.
            if reason := lack_of_space(folder, 2**14):
                raise temporary_folder_is_full(reason)
            recordings.append(built.project.recording(folder, copy))
    return recordings


@contextmanager
def _scratch() -> Iterator[Path]:
    try:
        with tempfile.TemporaryDirectory(prefix="rewardspikes-") as folder:
            yield Path(folder)
    except OSError as error:
        if is_disk_full(error):
            raise temporary_folder_is_full(error.strerror) from error
        raise


def _built(copy: Copy, job: Job, builds: Builds[_Built]) -> _Built:
    if (built := builds.find(copy)) and is_intact(built.program):
        return built
    with _scratch() as folder:
        project = Project(copy, job, folder)
        built = _Built(project, _compiled(folder, job.backend))
    builds.offer(copy, built, project.draws)
    return built


def _make_variables(backend: str) -> dict[str, str]:
    if backend == "cpp":
        tools = toolchain()
        return {"CXX": shlex.join(tools.command), "ARCH": shlex.join(tools.target_flags)}
    kit = toolkit()
    return {
        "NVCC": kit.nvcc,
        "ARCH": f"-arch={gpu().architecture}",
        "CURAND": str(kit.curand or ""),
    }


def _libraries(backend: str) -> dict[str, str]:
    """The environment in which a cached program finds a cuRAND that is not the toolkit's."""
    if backend == "cpp" or not (curand := toolkit().curand):
        return {}
    folders = [str(curand / "lib"), os.environ.get("LD_LIBRARY_PATH")]
    return {"LD_LIBRARY_PATH": os.pathsep.join(filter(None, folders))}


def _compiled(project: Path, backend: str) -> Path:
    settings = [f"{name}={value}" for name, value in _make_variables(backend).items()]

    def make(target: Path) -> None:
        if not shutil.which("make"):
            raise UserError(
                f"The {backend} back end needs `make`. Install it, or use the lanes back end."
            )
        if errors := compiler_errors(["make", *settings], project):
            raise UserError(f"Brian2's project did not compile:\n{errors[-2000:]}")
        shutil.copy2(project / "main", target)

    files = sorted(
        p for p in project.rglob("*") if p.suffix in (".cpp", ".cu", ".h") or p.name == "makefile"
    )
    compiler = toolchain().fingerprint + (toolkit().version if backend == "cuda" else "")
    key = digest(compiler, *settings, *(path.read_bytes() for path in files))
    return cached_build(f"{backend}/{key}", make)


def _execute(program: Path, folder: Path, variables: Mapping[str, str], job: Job) -> None:
    report, reported, output = job.report, 0.0, []
    with subprocess.Popen(
        [program],
        cwd=folder,
        env={**os.environ, **variables},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
    ) as process:
        try:
            if job.backend == "cpp":  # a vector that grows holds its old and its new array at once
                confine(process.pid, 2 * memory_limit().size + _PROGRAM_ITSELF)
            for line in process.stdout or ():
                if line.startswith(PROGRESS):
                    done = float(line.removeprefix(PROGRESS))
                    report(done - reported)
                    reported = done
                else:
                    output = [*output[-19:], line]
        except BaseException:
            process.kill()
            raise
    if process.returncode:
        if any("bad_alloc" in line or "length_error" in line for line in output):
            raise out_of_memory("the program's synapses, delays or spikes passed the limit")
        raise UserError(
            f"Brian2's program ended with status {process.returncode}: {''.join(output)}"
        )
    report(1 - reported)
