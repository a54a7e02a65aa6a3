"""Brian2CUDA's device, with what version 1.0b1 lacks for several clocks and for cached builds."""

# The extra `cuda` may be absent.
# pyright: reportMissingImports=false

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar

import brian2cuda.device
from brian2 import EventMonitor, SpikeGeneratorGroup
from brian2.core.clocks import EventClock
from brian2cuda.codeobject import CUDAStandaloneCodeObject
from brian2cuda.device import CUDAStandaloneDevice
from brian2cuda.utils.gputools import reset_cuda_installation, reset_gpu_selection

from rewardspikes.foundation.errors import UnsupportedError
from rewardspikes.foundation.overrides import wrapped
from rewardspikes.simulation.brian_internals import synaptic_arrays_sorted
from rewardspikes.simulation.standalone import makefiles
from rewardspikes.simulation.standalone.cpp_device import CppDevice
from rewardspikes.simulation.standalone.cuda_conflicts import Conflicts
from rewardspikes.simulation.standalone.cuda_generator import CudaCodeObject
from rewardspikes.simulation.standalone.cuda_repairs import repair_code_object, repair_project

_BACKEND = "devices.cuda_standalone.cuda_backend"


class CudaDevice(CppDevice, CUDAStandaloneDevice):  # pyright: ignore
    # Generating needs neither a GPU nor nvcc. The makefile chooses the architecture, and any
    # CUDA from version 8 on gets the same sources.
    preferences: ClassVar[Mapping[str, Any]] = {
        **CppDevice.preferences,
        f"{_BACKEND}.detect_gpus": False,
        f"{_BACKEND}.gpu_id": 0,
        f"{_BACKEND}.compute_capability": 7.5,
        f"{_BACKEND}.cuda_runtime_version": 13.0,
        # The order of a step's spikes holds only within one block.
        "devices.cuda_standalone.parallel_blocks": 1,
    }
    unit = "all.cu"
    makefile = makefiles.CUDA
    writers = (*CppDevice.writers, CUDAStandaloneDevice.__module__)

    def __init__(self) -> None:
        super().__init__()
        self.conflicts: dict[str, Conflicts] = {}
        """Of each code object, by name. `CudaGenerator` adds them."""

    @contextmanager
    def generating(self) -> Iterator[None]:
        logger = logging.getLogger("brian2.brian2cuda")
        level = logger.level
        # It would list its preferences, and take every // of the time step for a lossy floor().
        logger.setLevel(logging.ERROR)
        reset_gpu_selection()
        try:
            # In single precision it would round all constants, times included, which cpp does not.
            with wrapped(brian2cuda.device, "replace_floating_point_literals", lambda _, cu: cu):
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

    def code_object_class(self, codeobj_class: Any = None, fallback_pref: Any = None) -> Any:
        return CudaCodeObject

    def copy_source_files(self, writer: Any, directory: str) -> None:
        """Brian2CUDA looks for its headers beside the class of its code objects."""
        with wrapped(self, "code_object_class", lambda _: CUDAStandaloneCodeObject):
            super().copy_source_files(writer, directory)

    def code_object(self, owner: Any, **options: Any) -> Any:  # pyright: ignore[reportIncompatibleMethodOverride]
        keywords, variables = options.get("template_kwds") or {}, options["variables"]
        if options["template_name"] == "summed_variable":
            read, _ = self.get_array_read_write(options["abstract_code"], variables)
            if (total := keywords["_target_var"]) in {variables[name] for name in read}:
                raise UnsupportedError(
                    f"The summed variable {total.name} of {owner.name!r} depends on itself, so a "
                    "GPU would read it while it is half summed. Use another back end."
                )
        with self._in_fixed_order(owner, keywords):
            return super().code_object(owner, **options)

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
                if statements := " ".join(self._before(code, self._needs_sorted_events(item))):
                    add = f"{network.name}.add(&{item.clock.name}, "
                    position = lines.index(f"{add}_run_{code.name});")
                    lines.insert(position, f"{add}[] {{ {statements} }});")
        # It frees the synapses' indices unless it sees them used, and it misses a monitor's use.
        self.delete_synaptic_pre.clear()
        self.delete_synaptic_post.clear()
        super().write_project(folder)
        repair_project(folder)
        for code in self.code_objects.values():
            repair_code_object(folder, code, self._in_order(code))

    def _needs_sorted_events(self, item: Any) -> bool:
        if isinstance(item, EventMonitor):
            return bool(item.record_variables)
        return any(self.conflicts[code.name].possible for code in item.code_objects)

    def _before(self, code: Any, sort_events: bool) -> Iterator[str]:
        """What the host has to do before each run of a code object."""
        for name, variable in code.variables.items():
            # Brian2CUDA passes a regular clock's time to a kernel, but not an event clock's.
            owner = getattr(variable, "owner", None)
            if isinstance(owner, EventClock) and variable.name in ("t", "timestep"):
                array = self.get_array_name(variable)
                yield _copy(f"dev{array}", array, 1, "HostToDevice")
            if not name.endswith("space"):
                continue
            # Equal delays are a ring of past events, which must turn once for each of its entries.
            ring = self.get_array_name(variable)
            if code.template_name == "spikegenerator":
                yield f"previous_idx{ring} = current_idx{ring};"
            if code.template_name in ("threshold", "spikegenerator"):
                yield f"current_idx{ring} = (current_idx{ring} + 1) % dev{ring}.size();"
            elif sort_events and not isinstance(owner, SpikeGeneratorGroup):
                yield f"_sort_events(dev{ring}[current_idx{ring}], {variable.size});"

    def _in_order(self, code: Any) -> str | None:
        """The C++ condition under which a code object's units must run one after another."""
        if code.template_name == "synapses_push_spikes":
            return "true" if self._needs_sorted_events(code.owner) else None
        conflicts = self.conflicts[code.name]
        if conflicts.certain:
            return "true"
        repeats = (
            f"_has_repeats({self.get_array_name(code.variables[index], prefix='dev')}, _num{index})"
            for index in sorted(conflicts.indices)
        )
        return " || ".join(repeats) or None

    def generate_makefile(
        self, writer: Any, compiler: str, compiler_flags: Any, linker_flags: Any, *_: Any, **__: Any
    ) -> None:
        linking = " ".join(linker_flags).replace("-Wl,", "-Xlinker ")
        super().generate_makefile(writer, compiler, " ".join(compiler_flags), linking)


def _copy(target: str, source: str, size: int, direction: str) -> str:
    count = f"{size}*sizeof(*{source})"
    return f"CUDA_SAFE_CALL(cudaMemcpy({target}, {source}, {count}, cudaMemcpy{direction}));"
