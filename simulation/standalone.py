"""The `cpp` back end: Brian2's C++ standalone, compiled once and run for each seed."""

import os
import shlex
import shutil
import subprocess
import tempfile
from itertools import groupby
from pathlib import Path
from typing import Any

from brian2 import NetworkOperation, second
from brian2.devices.cpp_standalone.device import CPPStandaloneDevice

from .divergence import failure, watched_variables
from .errors import UnsupportedError, UserError
from .isolation import isolated
from .job import Copy, Job, Report
from .networks import build_network, find_variable, initial_values, plain_errors, run_namespace
from .recordings import Recording, Sources, record
from .runtime import compiler_preferences
from .toolchain import cached_build, digest, toolchain

# The seed comes from the environment, so that it is no part of the source.
_PREAMBLE = """
brian::_random_generators[0].seed(std::stoul(std::getenv("REWARDSPIKES_SEED")));
#ifdef __SSE2__
__builtin_ia32_ldmxcsr(__builtin_ia32_stmxcsr() | 0x8040);  // flush denormals to zero
#endif
"""
# Each of a network's many small files spends most of its compile time on the same headers.
_COMMON_HEADER = "".join(
    f"#include <{name}>\n"
    for name in "algorithm chrono cmath fstream iostream map random set string vector".split()
)
_PRECOMPILE = """
common.h.gch: common.h
\t$(CXX) $(CXXFLAGS) -x c++-header $< -o $@
$(OBJS): common.h.gch
$(OBJS): COMMON = -include common.h
%.o: %.cpp makefile
\t$(CXX) $(CXXFLAGS) $(COMMON) $< -o $@
"""
_PROGRESS = "progress "
_PRINT_PROGRESS = f'std::cout << "{_PROGRESS}" << completed << std::endl;'


def run(job: Job) -> list[Recording]:
    recordings = []
    for copy in job.copies:
        device = CPPStandaloneDevice()
        with (
            tempfile.TemporaryDirectory(prefix="rewardspikes-") as folder,
            isolated(device, copy.seed, job.precision, compiler_preferences()),
            plain_errors(),
        ):
            recordings.append(_run_copy(device, Path(folder), copy, job))
    return recordings


def _run_copy(device: Any, project: Path, copy: Copy, job: Job) -> Recording:
    device.insert_code("main", _PREAMBLE)
    network: Any = build_network(copy.build, job)
    for item in network.sorted_objects:
        if isinstance(item, NetworkOperation) and item.active:
            raise UnsupportedError(
                f"The cpp back end cannot call the network_operation {item.name!r}. "
                "Use the lanes, cython or numpy back end, or a task that has an equation twin."
            )
    for path, values in copy.initial.items():
        variable = find_variable(network, path)
        variable.set_value(initial_values(variable, path, values))
    # Values that the program itself computes are not known yet, and are taken to be finite.
    known = device.array_cache
    watched = watched_variables(network, lambda v: 0 if known.get(v) is None else known[v])
    network.run(
        job.seconds * second,
        namespace=run_namespace(copy.build),
        report=_PRINT_PROGRESS,
        report_period=0.2 * second,
    )
    _order_assignments(device)
    device.build(directory=str(project), compile=False, run=False)
    _execute(_compiled(project, job.compilers), project, device.results_dir, copy.seed, job.report)
    device.has_been_run = True
    for variable in known:
        known[variable] = None
    diverged = failure(watched, device.get_value, job.seconds)
    return record(Sources.of(network, job.final), device.get_value, diverged)


def _order_assignments(device: Any) -> None:
    """Brian2 sets its clocks in the order of a set, so equal networks would get unequal sources."""
    ordered = []
    for kind, entries in groupby(device.main_queue, key=lambda entry: entry[0]):
        run_of_entries = list(entries)
        if kind.startswith("set_by_"):
            run_of_entries.sort(key=lambda entry: entry[1][0])
        ordered += run_of_entries
    device.main_queue[:] = ordered


def _compiled(project: Path, jobs: int) -> Path:
    def make(target: Path) -> None:
        if not shutil.which("make"):
            raise UserError("The cpp back end needs `make`. Install it, or use the lanes back end.")
        (project / "common.h").write_text(_COMMON_HEADER, encoding="utf-8")
        with (project / "makefile").open("a", encoding="utf-8") as makefile:
            makefile.write(_PRECOMPILE)
        # A project that is built once needs no list of dependencies.
        command = ["make", f"-j{jobs}", "DEPS=", f"CXX={shlex.join(toolchain().command)}"]
        result = subprocess.run(command, cwd=project, capture_output=True, text=True)
        if result.returncode:
            raise UserError(f"Brian2's C++ project did not compile:\n{result.stderr[-2000:]}")
        shutil.copy2(project / "main", target)

    files = sorted(
        p for p in project.rglob("*") if p.suffix in (".cpp", ".h") or p.name == "makefile"
    )
    key = digest(toolchain().fingerprint, *(path.read_bytes() for path in files))
    return cached_build(f"cpp/{key}", make)


def _execute(program: Path, project: Path, results: str, seed: int, report: Report) -> None:
    reported, output = 0.0, []
    with subprocess.Popen(
        [program, "--results_dir", results],
        cwd=project,
        env={**os.environ, "REWARDSPIKES_SEED": str(seed)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        try:
            for line in process.stdout or ():
                if line.startswith(_PROGRESS):
                    done = float(line.removeprefix(_PROGRESS))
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
