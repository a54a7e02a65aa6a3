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

from ...foundation.errors import UserError
from ...foundation.hashing import digest
from ..cuda_toolkit import gpu, toolkit
from ..job import Build, Copy, Job, Report
from ..recordings import Recording
from ..toolchain import cached_build, toolchain
from .project import PROGRESS, SEED_VARIABLE, Project


@dataclass(frozen=True)
class _Built:
    build: Build
    """Kept alive, since its id is the key."""
    project: Project
    program: Path


def run(job: Job) -> list[Recording]:
    recordings = []
    for copy in job.copies:
        built = _built(copy, job)
        with _scratch() as folder:
            built.project.write_inputs(folder, copy)
            variables = {**_libraries(job.backend), SEED_VARIABLE: str(copy.seed)}
            _execute(built.program, folder, variables, job.report)
            recordings.append(built.project.recording(folder, copy))
    return recordings


@contextmanager
def _scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="rewardspikes-") as folder:
        yield Path(folder)


def _built(copy: Copy, job: Job) -> _Built:
    key = id(copy.build), tuple(copy.initial), job.seconds, job.until, tuple(job.final)
    if key in job.builds and job.builds[key].program.exists():
        return job.builds[key]
    with _scratch() as folder:
        project = Project(copy, job, folder)
        built = _Built(copy.build, project, _compiled(folder, job.backend))
    if project.reusable:
        job.builds[key] = built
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
        command = ["make", *settings]
        result = subprocess.run(command, cwd=project, capture_output=True, errors="replace")
        if result.returncode:
            raise UserError(f"Brian2's project did not compile:\n{result.stderr[-2000:]}")
        shutil.copy2(project / "main", target)

    files = sorted(
        p for p in project.rglob("*") if p.suffix in (".cpp", ".cu", ".h") or p.name == "makefile"
    )
    compiler = toolchain().fingerprint + (toolkit().version if backend == "cuda" else "")
    key = digest(compiler, *settings, *(path.read_bytes() for path in files))
    return cached_build(f"{backend}/{key}", make)


def _execute(program: Path, folder: Path, variables: Mapping[str, str], report: Report) -> None:
    reported, output = 0.0, []
    with subprocess.Popen(
        [program],
        cwd=folder,
        env={**os.environ, **variables},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
    ) as process:
        try:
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
        raise UserError(
            f"Brian2's program ended with status {process.returncode}: {''.join(output)}"
        )
    report(1 - reported)
