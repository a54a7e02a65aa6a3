"""Brian2CUDA's device, with what version 1.0b1 lacks for several clocks and for cached builds."""

# The extra `cuda` may be absent.
# pyright: reportMissingImports=false

import logging
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar

from brian2.core.clocks import EventClock
from brian2.parsing.statements import parse_statement
from brian2.utils.stringtools import get_identifiers
from brian2cuda.device import CUDAStandaloneDevice
from brian2cuda.utils.gputools import reset_cuda_installation, reset_gpu_selection

from ...foundation.errors import UnsupportedError
from ..brian_internals import fixed_size, synaptic_arrays_sorted
from . import makefiles
from .cpp_device import CppDevice
from .cuda_repairs import repair_code_object, repair_network

_BACKEND = "devices.cuda_standalone.cuda_backend"
_MANY_TO_ONE = ("0", "_presynaptic_idx", "_postsynaptic_idx")


class CudaDevice(CppDevice, CUDAStandaloneDevice):  # pyright: ignore
    # Generating needs neither a GPU nor nvcc. The makefile chooses the architecture, and any
    # CUDA from version 8 on gets the same sources.
    preferences: ClassVar[Mapping[str, Any]] = {
        **CppDevice.preferences,
        f"{_BACKEND}.detect_gpus": False,
        f"{_BACKEND}.gpu_id": 0,
        f"{_BACKEND}.compute_capability": 7.5,
        f"{_BACKEND}.cuda_runtime_version": 13.0,
    }
    unit = "all.cu"
    makefile = makefiles.CUDA
    writers = (*CppDevice.writers, CUDAStandaloneDevice.__module__)

    @contextmanager
    def generating(self) -> Iterator[None]:
        logger = logging.getLogger("brian2.brian2cuda")
        level = logger.level
        # It would list its preferences, and take every // of the time step for a lossy floor().
        logger.setLevel(logging.ERROR)
        reset_gpu_selection()
        try:
            yield
        finally:
            logger.setLevel(level)
            # Brian2CUDA keeps both for the process, where a user's own script may want others.
            reset_gpu_selection()
            reset_cuda_installation()

    def seed_with(self, expression: str) -> None:
        self.insert_code("main", f"random_number_buffer.set_seed({expression});")

    def on_host(self, variable: Any) -> str:
        array = self.get_array_name(variable, access_data=False)
        if variable.dynamic:
            return f"{array} = dev{array};"
        return _copy(array, f"dev{array}", variable.size, "DeviceToHost")

    def code_object(  # pyright: ignore[reportIncompatibleMethodOverride]
        self, owner: Any, name: str, abstract_code: Any, variables: Any, template_name: str,
        variable_indices: Any, **options: Any,
    ) -> Any:  # fmt: skip
        # Brian2CUDA guards only what a synaptic event writes.
        if template_name in ("stateupdate", "reset") and fixed_size(owner) != 1:
            for symbol in _contested(abstract_code[None], variable_indices):
                raise UnsupportedError(
                    f"All units of {owner.name!r} update {symbol}, which on a GPU they would do "
                    "at the same moment. Move it to a group of one, or use another back end."
                )
        with self._in_fixed_order(owner, options.get("template_kwds") or {}):
            return super().code_object(
                owner, name, abstract_code, variables, template_name, variable_indices, **options
            )

    @contextmanager
    def _in_fixed_order(self, owner: Any, keywords: dict[str, Any]) -> Iterator[None]:
        """Its templates go through two sets, so each process would write and compile its own."""
        if "record_variables" in keywords:
            keywords["record_variables"] = dict(sorted(keywords["record_variables"].items()))
        with synaptic_arrays_sorted(owner, self.get_array_name):
            yield

    def write_project(self, folder: Path) -> None:
        (network,) = self.networks
        lines = self.run_lines
        # Brian2CUDA lists these by a set of clocks.
        drawing = [k for k, line in enumerate(lines) if "_run_random_number_buffer" in line]
        lines[drawing[0] : drawing[-1] + 1] = sorted(lines[k] for k in drawing)
        for item in network.sorted_objects:
            for code in item.code_objects if item.active else ():
                if statements := " ".join(self._before(code)):
                    add = f"{network.name}.add(&{item.clock.name}, "
                    position = lines.index(f"{add}_run_{code.name});")
                    lines.insert(position, f"{add}[] {{ {statements} }});")
        # It frees the synapses' indices unless it sees them used, and it misses a monitor's use.
        self.delete_synaptic_pre.clear()
        self.delete_synaptic_post.clear()
        super().write_project(folder)

    def _before(self, code: Any) -> Iterator[str]:
        """What the host has to do before each run of a code object."""
        for name, variable in code.variables.items():
            # Brian2CUDA passes a regular clock's time to a kernel, but not an event clock's.
            owner = getattr(variable, "owner", None)
            if isinstance(owner, EventClock) and variable.name in ("t", "timestep"):
                array = self.get_array_name(variable)
                yield _copy(f"dev{array}", array, 1, "HostToDevice")
            # Equal delays are a ring of past events, which must turn once for each of its entries.
            if code.template_name in ("threshold", "spikegenerator") and name.endswith("space"):
                ring = self.get_array_name(variable)
                if code.template_name == "spikegenerator":
                    yield f"previous_idx{ring} = current_idx{ring};"
                yield f"current_idx{ring} = (current_idx{ring} + 1) % dev{ring}.size();"

    def generate_makefile(
        self, writer: Any, compiler: str, compiler_flags: Any, linker_flags: Any, *_: Any, **__: Any
    ) -> None:
        folder = Path(writer.project_dir)
        repair_network(folder)
        for code in self.code_objects.values():
            repair_code_object(folder, code)
        linking = " ".join(linker_flags).replace("-Wl,", "-Xlinker ")
        super().generate_makefile(writer, compiler, " ".join(compiler_flags), linking)


def _contested(code: str, indices: Mapping[str, str]) -> Iterator[str]:
    """The variables that many units write, each with a value that depends on which comes first."""
    read: set[str] = set()
    for line in re.split("[;\n]", re.sub("#.*", "", code)):
        if line.strip():
            target, operator, expression, _ = parse_statement(line)
            used = get_identifiers(expression)
            read |= used
            depends = operator != "=" or target in read or used & {"rand", "randn"}
            if depends and indices.get(target) in _MANY_TO_ONE:
                yield target


def _copy(target: str, source: str, size: int, direction: str) -> str:
    count = f"{size}*sizeof(*{source})"
    return f"CUDA_SAFE_CALL(cudaMemcpy({target}, {source}, {count}, cudaMemcpy{direction}));"
