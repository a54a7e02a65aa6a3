"""Brian2's C++ standalone device, made to write equal sources for equal networks."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from string import Template
from typing import Any, ClassVar

import numpy as np
from brian2.devices.cpp_standalone.device import CPPStandaloneDevice

from rewardspikes.foundation.overrides import utf8_files
from rewardspikes.simulation.standalone import makefiles
from rewardspikes.simulation.standalone.clock_repairs import repair_clocks
from rewardspikes.simulation.standalone.one_unit import one_unit

_PREPARE = """
if (access("static_arrays", R_OK)) {
    std::cerr << "Run this program in the folder that holds static_arrays." << std::endl;
    return 1;
}
mkdir(brian::results_dir.c_str(), 0777);
"""
_FLUSH_DENORMALS = """
#ifdef __SSE2__
__builtin_ia32_ldmxcsr(__builtin_ia32_stmxcsr() | 0x8040);  // flush denormals to zero
#endif
"""


class CppDevice(CPPStandaloneDevice):
    """Also the base of the CUDA device, which replaces what differs."""

    preferences: ClassVar[Mapping[str, Any]] = {
        "codegen.cpp.extra_compile_args": [],  # the makefile has them
        "devices.cpp_standalone.openmp_threads": 0,
    }
    unit: ClassVar[str] = "all.cpp"
    makefile: ClassVar[Template] = makefiles.CPP
    writers: ClassVar[tuple[str, ...]] = ("brian2.utils.filetools", CPPStandaloneDevice.__module__)
    """The modules that read and write the sources, in which comments need not be ASCII."""

    @contextmanager
    def generating(self) -> Iterator[None]:
        """Encloses all that is done with the device, up to the writing of its project."""
        yield

    def seed_with(self, expression: str) -> None:
        self.insert_code("main", f"_random_generators[0].seed({expression});{_FLUSH_DENORMALS}")

    def seed(self, seed: int | None = None) -> None:
        """As under Brian2's runtime, it also seeds what the build function draws from NumPy."""
        np.random.seed(seed)
        super().seed(seed)

    def on_host(self, variable: Any) -> str:
        """Statements after which the program can read the variable's array."""
        return ""

    def set_from_file(self, variable: Any, values: np.ndarray) -> str:
        """Returns the file's name in static_arrays. Brian2 would put one value in the source."""
        array = self.get_array_name(variable, access_data=False)
        name = self.static_array(array, values)
        self.main_queue.append(("set_by_array", (array, name, variable.dynamic)))
        self.array_cache[variable] = None
        return name

    @property
    def run_lines(self) -> list[str]:
        """The statements that schedule the network's objects and run it."""
        return next(args[1] for kind, args in self.main_queue if kind == "run_network")

    def write_project(self, folder: Path) -> None:
        self.insert_code("before_start", _PREPARE)
        self._order_assignments()
        with utf8_files(self.writers):
            self.build(directory=str(folder), compile=False, run=False)
        repair_clocks((folder / self.unit).with_stem("network"))

    def _order_assignments(self) -> None:
        """Brian2 sets its clocks in the order of a set."""
        ordered = []
        for kind, entries in groupby(self.main_queue, key=lambda entry: entry[0]):
            run_of_entries = list(entries)
            if kind.startswith("set_by_"):
                run_of_entries.sort(key=lambda entry: entry[1][0])
            ordered += run_of_entries
        self.main_queue[:] = ordered

    def generate_makefile(  # pyright: ignore[reportIncompatibleMethodOverride]
        self, writer: Any, compiler: str, compiler_flags: Any, linker_flags: Any, *_: Any, **__: Any
    ) -> None:
        """The flags, and any foreign sources, are those that a user's functions ask for."""
        folder = Path(writer.project_dir)
        foreign = {
            source
            for code in self.code_objects.values()
            for source in code.compiler_kwds.get("sources", ())
        }
        unit = one_unit(folder, set(writer.source_files) - foreign)
        (folder / self.unit).write_text(unit, encoding="utf-8")
        compiling = " ".join([compiler_flags, *sorted(foreign)])
        writer.write("makefile", self.makefile.substitute(compile=compiling, link=linker_flags))
