"""One network as a project of C++ or CUDA sources, and the reading of what its program wrote."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from brian2 import (
    EventMonitor,
    NetworkOperation,
    NeuronGroup,
    PopulationRateMonitor,
    StateMonitor,
    second,
)

from rewardspikes.foundation.errors import UnsupportedError
from rewardspikes.simulation.cuda_toolkit import check_extra
from rewardspikes.simulation.divergence import CHECK_EVERY, failure, watched_variables
from rewardspikes.simulation.isolation import isolated
from rewardspikes.simulation.job import Copy, Job
from rewardspikes.simulation.networks import (
    build_network,
    chosen_seed,
    find_variable,
    initial_values,
    run_namespace,
    unwrapped_errors,
)
from rewardspikes.simulation.recordings import Recording, Sources, record, unit_name
from rewardspikes.simulation.reuse import DrawWatch
from rewardspikes.simulation.standalone.cpp_device import CppDevice
from rewardspikes.simulation.start_values import keep_start_values

SEED_VARIABLE, PROGRESS = "REWARDSPIKES_SEED", "progress "

_SEED = f'std::getenv("{SEED_VARIABLE}") ? std::stoul(std::getenv("{SEED_VARIABLE}")) : {{seed}}UL'
# Brian2's own progress report reads the time before every object in every step.
_SUPERVISE = """
{network}.add(&{clock}, [] {{
    if (({clock}.timestep[0] + 1) % {steps}) return;
    static auto shown = std::chrono::steady_clock::now();
    const auto now = std::chrono::steady_clock::now();
    if (std::chrono::duration<double>(now - shown).count() > {period}) {{
        shown = now;
        std::cout << "{progress}" << {clock}.t[0]/{seconds!r} << std::endl;
    }}
    {ending}
}});"""
_END_EARLY = """{fetch}
    for (int i = 0; i < {size}; i++) if (!{array}[i]) return;
    Network::_globally_stopped = true;"""
# By default Brian2 searches this Python's own folders.
_NO_PATHS = {f"codegen.cpp.{kind}_dirs": [] for kind in ("include", "library", "runtime_library")}


def _new_device(backend: str) -> CppDevice:
    if backend == "cpp":
        return CppDevice()
    check_extra()
    from rewardspikes.simulation.standalone.cuda_device import CudaDevice  # needs Brian2CUDA

    return CudaDevice()


class Project:
    """Writes the sources for `copy` to `folder`.

    They hold neither its seed nor its initial values, so that one program serves many copies.
    An `exported` project has the seed as its default.
    """

    def __init__(self, copy: Copy, job: Job, folder: Path, exported: bool = False) -> None:
        self._device = device = _new_device(job.backend)
        self._seconds = job.seconds
        preferences = {**device.preferences, **(_NO_PATHS if exported else {})}
        with (
            isolated(device, copy.seed, job.precision, preferences),
            device.generating(),
            unwrapped_errors(),
        ):
            device.seed_with(_SEED.format(seed=copy.seed if exported else 0))
            with DrawWatch() as self.draws:
                self._network = network = _checked_network(copy, job)
            self.chosen_seed = chosen_seed(copy, job)
            self._varied: dict[str, tuple[Any, str]] = {}
            for path, values in copy.initial.items():
                variable = find_variable(network, path)
                name = device.set_from_file(variable, initial_values(variable, path, values))
                self._varied[path] = variable, name
            keep_start_values(network, {path: one for path, (one, _) in self._varied.items()})
            # Values that the program itself computes are not known yet, and are taken to be finite.
            known = device.array_cache
            self._watched = watched_variables(
                network, lambda v: 0 if known.get(v) is None else known[v]
            )
            network.run(job.seconds * second, namespace=run_namespace(copy.build, network))
            self._sources = Sources.of(network, job.final)
            self._supervise(job, period=10 if exported else 0.2)
            device.write_project(folder)

    def _supervise(self, job: Job, period: float) -> None:
        """Makes the program print its progress, and end once `until` is set in every unit."""
        network, device, ending = self._network, self._device, ""
        # On a GPU a rate monitor's arrays have their full length from the start.
        has_rates = any(isinstance(m, PopulationRateMonitor) for m in self._sources.monitors)
        if job.until and not has_rates:
            until = find_variable(network, job.until)
            array = device.get_array_name(until, access_data=False)
            size = f"{array}.size()" if until.dynamic else until.size
            ending = _END_EARLY.format(fetch=device.on_host(until), size=size, array=array)
        clocks = (item.clock for item in network.sorted_objects)
        clock = min(clocks, key=lambda clock: getattr(clock, "dt_", np.inf))
        lines = device.run_lines
        start = next(k for k, line in enumerate(lines) if line.startswith(f"{network.name}.run("))
        lines[start:start] = _SUPERVISE.format(
            network=network.name,
            clock=clock.name,
            steps=CHECK_EVERY,
            period=period,
            progress=PROGRESS,
            seconds=job.seconds,
            ending=ending,
        ).splitlines()

    def write_inputs(self, folder: Path, copy: Copy) -> None:
        """All that the program reads, if it is to run `copy` in `folder`."""
        arrays = dict(self._device.static_arrays)
        for path, (variable, name) in self._varied.items():
            values = np.asarray(copy.initial[path], variable.dtype)
            if values.shape != arrays[name].shape:
                values = initial_values(variable, path, values)
            arrays[name] = values
        (folder / "static_arrays").mkdir()
        for name, values in arrays.items():
            (folder / "static_arrays" / name).write_bytes(np.ascontiguousarray(values).data)

    @property
    def sizes(self) -> dict[str, int]:
        """Of each group of neurons."""
        objects = self._network.sorted_objects
        return {item.name: len(item) for item in objects if isinstance(item, NeuronGroup)}

    def outputs(self) -> dict[str, dict[str, Any]]:
        """Where the program writes each array of a recording, and in what form."""
        named = {path.replace(".", "_"): v for path, v in self._sources.final.items()}
        for monitor in self._sources.monitors:
            if isinstance(monitor, EventMonitor):
                keys = {key: key for key in ("count", *sorted(monitor.record_variables))}
            else:
                recorded = sorted(getattr(monitor, "record_variables", ["rate"]))
                keys = {"time": "t"} | {key: key for key in recorded}
            named |= {f"{monitor.name}_{key}": monitor.variables[own] for key, own in keys.items()}
        return {
            name: {
                "file": self._result_file(variable),
                "dtype": np.dtype(variable.dtype).name,
                "shape": [-1, *np.atleast_1d(variable.size)[1:].tolist()],
                "unit": unit_name(variable.dim),
            }
            for name, variable in named.items()
        }

    def _result_file(self, variable: Any) -> str:
        return f"results/{self._device.get_array_filename(variable)}"

    def recording(self, folder: Path, copy: Copy) -> Recording:
        """What the program wrote, having run `copy` in `folder`."""

        @cache
        def stored(variable: Any) -> np.ndarray:
            return np.fromfile(folder / self._result_file(variable), variable.dtype)

        # A GPU pads the samples of a run that ends early.
        lengths = {
            monitor.variables[name]: len(stored(monitor.variables["t"])) * len(monitor.record)
            for monitor in self._sources.monitors
            if isinstance(monitor, StateMonitor)
            for name in monitor.record_variables
        }
        watched = {
            path: variable
            for path, variable in self._watched.items()
            if not np.isinf(copy.initial.get(path, 0)).any()
        }
        diverged = failure(watched, stored, self._seconds)
        return record(self._sources, lambda v: stored(v)[: lengths.get(v)], diverged)


def _checked_network(copy: Copy, job: Job) -> Any:
    network = build_network(copy.build, job)
    for item in network.sorted_objects:
        if isinstance(item, NetworkOperation) and item.active:
            raise UnsupportedError(
                f"The {job.backend} back end cannot call the network_operation {item.name!r}. "
                "Use the lanes, cython or numpy back end, or a task that has an equation twin."
            )
    return network
