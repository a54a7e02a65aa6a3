"""The device behind `set_device("lanes")`. Between runs all state is in Brian2's own objects."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial, partialmethod
from typing import Any, NoReturn

import numpy as np
from brian2 import BrianObjectException, check_units, second
from brian2.codegen.runtime.numpy_rt import NumpyCodeObject
from brian2.core.namespace import get_local_namespace
from brian2.core.preferences import prefs
from brian2.core.variables import VariableView

from rewardspikes.foundation.errors import UnsupportedError, UserError
from rewardspikes.simulation.brian_internals import collect_clocks, exact_clocks
from rewardspikes.simulation.lanes.capture import LanesDevice, original
from rewardspikes.simulation.lanes.compiler.abstract_code import refuse
from rewardspikes.simulation.lanes.compiler.program import Program
from rewardspikes.simulation.lanes.replay import Replay, SavedRun, constants_of, is_stored
from rewardspikes.simulation.lanes.run_args import Given, RunArgs
from rewardspikes.simulation.lanes.script_run import Reporter, ScriptRun

_OWN_FRAMES = 3
"""The frames between the caller of `run` and `network_run`: two wrappers and the method."""
_CONNECTING = ("synapses_create_array", "synapses_create_generator")
_ONLY_FOR_PROJECTS = (
    "check_openmp_compatible compile_source copy_source_files freeze generate_codeobj_source "
    "generate_main_source generate_makefile generate_network_source generate_objects_source "
    "generate_run_source generate_synapses_classes_source get_array_filename insert_code "
    "static_array write_static_arrays"
).split()
"""The standalone device's methods that work on its C++ project. This device writes none."""


class NotOnLanesError(UnsupportedError, NotImplementedError):
    """A refusal of the type that Brian2 expects from a device."""


@contextmanager
def _refusals() -> Iterator[None]:
    """Gives a refusal the type and the words that a script expects."""
    try:
        yield
    except (UnsupportedError, BrianObjectException) as error:
        cause = error if isinstance(error, UnsupportedError) else error.__cause__
        if not isinstance(cause, UnsupportedError | NotImplementedError):
            raise
        message = str(cause).replace("numpy back end", "runtime device")
        raise NotOnLanesError(message.replace("back end", "device")) from None


def _refuse_call(call: str, *_arguments: Any, **_options: Any) -> NoReturn:
    raise NotOnLanesError(
        f"The lanes device does not support device.{call}, since it writes no C++ project. "
        "Use a network operation, or the cpp_standalone device."
    )


class ScriptDevice(LanesDevice):
    runs_scripts = True

    def __init__(self) -> None:
        super().__init__()
        self._present_run: ScriptRun | None = None
        self.reinit()

    def reinit(self) -> None:
        """Begins a new script, as far as `run` is concerned."""
        self._replay, self._run_args = Replay(), RunArgs(None)
        self._timed_arrays: set[Any] = set()
        self.has_been_run = False

    def code_object_class(self, codeobj_class: Any = None, fallback_pref: str = "") -> Any:
        """What is not part of a step, such as `connect`, is done in NumPy and needs no build."""
        return codeobj_class or NumpyCodeObject

    # Runs

    @check_units(duration=second, report_period=second)
    def network_run(  # pyright: ignore[reportIncompatibleMethodOverride]
        self,
        network: Any,
        duration: Any,
        report: Any = None,
        report_period: Any = 10 * second,
        namespace: Any = None,
        profile: bool | None = None,
        level: int = 0,
    ) -> None:
        if namespace is None:
            namespace = get_local_namespace(level=level + _OWN_FRAMES)
        if duration < 0:
            raise ValueError(f"run() needs a duration of zero or more, not {duration}.")
        profile = self.build_options.get("profile", False) if profile is None else profile
        reporter = partial(Reporter, report, float(report_period), network.t, duration.copy())
        with _refusals():
            self._check_can_run(network)
            run = partial(self._run, network, reporter, bool(profile))
            with self._recorded_run(network, run, namespace):
                run(namespace)
        self.has_been_run = True

    def _check_can_run(self, network: Any) -> None:
        if self.operation:
            raise refuse("run() during a run", self.operation)
        if self.build_options.get("run_args"):
            remedy = "Call device.run(run_args=...) after run()."
            raise refuse("the option run_args", "set_device()", remedy)
        for item in network.sorted_objects:
            if item.clock.variables["t"].device is not self:
                raise UserError(
                    f"{item.name!r} or its clock was made under another device. "
                    'Call set_device("lanes") before you make any Brian2 object.'
                )

    def _run(
        self, network: Any, make_reporter: Callable[[], Reporter], profile: bool, namespace: Any
    ) -> None:
        reporter = make_reporter()
        with exact_clocks(network):
            for clock in collect_clocks(network):
                clock.set_interval(network.t, network.t + reporter.duration)
        network.before_run(namespace)
        if not network.objects:
            return
        single = prefs["core.default_float_dtype"] == np.float32
        self._present_run = ScriptRun(self, network, "single" if single else "double", profile)
        if self._replay.runs:
            self._note_program(self._present_run.program)
        try:
            self._present_run.to_the_end(reporter)
        finally:
            self._present_run = None
        network.after_run()

    def get_random_state(self) -> dict[str, Any]:
        if self._present_run and self._present_run.noise:
            self._present_run.noise.save()
        return super().get_random_state()

    # The methods of Brian2's standalone device

    def build(  # pyright: ignore[reportIncompatibleMethodOverride]
        self,
        *_directories: Any,
        run: bool = True,
        run_args: Given = None,
        additional_source_files: Any = None,
        **_project_options: Any,
    ) -> None:
        """Does nothing without `run_args`, since the script's runs have taken place already."""
        if additional_source_files:
            _refuse_call("build(additional_source_files=...)")
        if run and run_args:
            self.run(run_args=run_args)

    def run(
        self,
        directory: Any = None,
        results_directory: Any = None,
        with_output: bool = True,
        run_args: Given = None,
    ) -> None:
        """Repeats the script's assignments, connections and runs, with the values of `run_args`.

        The results replace those in the script's objects. The other arguments have no effect.
        """
        with _refusals():
            if self.operation:
                raise refuse("device.run() during a run", self.operation)
            self._replay.check()
            objects = [item for run in self._replay.runs for item in run.objects]
            with self._replay.paused():
                self._run_args = RunArgs(run_args, [*objects, *self._timed_arrays])
            self._replay.check(self._run_args.variables)
            with self._run_args.timed_arrays():
                self._replay.repeat()

    def apply_run_args(self) -> None:
        """Marks where `run_args` set their variables. By default that is before the first run."""
        if self._replay.after_run_args:
            raise RuntimeError("apply_run_args() can be called only once, before the first run.")
        self._replay.note_direct_writes()
        with self._replay.action(self._set_run_args, self):
            self._replay.after_run_args = True

    def _set_run_args(self) -> None:
        self._run_args.set_variables()
        self._replay.note_given(self._run_args.variables)

    def run_function(self, name: str, include_in_parent: bool = True) -> nullcontext[None]:
        """Has no effect. On standalone it puts code into a C++ function, which changes no
        result."""
        if not include_in_parent:
            _refuse_call("run_function(include_in_parent=False)")
        return nullcontext()

    def delete(self, *_what: Any, **_options: Any) -> None:
        """There is no project folder. The cached builds serve other scripts too, and stay."""

    # What `run` repeats

    @contextmanager
    def _recorded_run(
        self, network: Any, run: Callable[[Any], None], namespace: Mapping[str, Any]
    ) -> Iterator[None]:
        replay = self._replay
        if self.build_on_run and replay.runs:
            replay.give_up('it has several runs. Use set_device("lanes", build_on_run=False)')
        if replay.after_run_args:
            replay.note_direct_writes()
        else:
            self.apply_run_args()
        if not replay.recording:
            yield
            return
        with replay.paused():
            replay.runs.append(saved := SavedRun(network))
        again = partial(_run_again, saved, run, constants_of(namespace))
        try:
            with replay.action(again, network):
                yield
        except BaseException:
            replay.give_up("one of its runs failed")
            raise

    def _note_program(self, program: Program) -> None:
        """A run changes what its code or its operations write, and the monitors' arrays."""
        self._timed_arrays.update(program.borrowed)
        self._replay.note_computed(
            variable
            for variable in self._replay.runs[-1].arrays
            if variable in program.written
            or (not variable.constant and (variable.read_only or program.calls_each_copy))
        )

    def network_restore(self, network: Any, *arguments: Any, **options: Any) -> None:
        self._replay.give_up("it calls restore()")
        super().network_restore(network, *arguments, **options)

    def network_store(self, network: Any, *arguments: Any, **options: Any) -> None:
        self._replay.give_up("it calls store()")
        super().network_store(network, *arguments, **options)

    def seed(self, seed: int | None = None) -> None:
        super().seed(seed)
        self._replay.note_seed(seed)

    def code_object(self, **options: Any) -> Any:  # pyright: ignore[reportIncompatibleMethodOverride]
        if options["template_name"] not in _CONNECTING:
            return super().code_object(**options)
        with self._replay.paused():
            return partial(self._connect, options["owner"], super().code_object(**options))

    def _connect(self, synapses: Any, code: Any) -> None:
        ends = [synapses.variables[name] for name in ("_synaptic_pre", "_synaptic_post")]
        by_rule = code.template_name == "synapses_create_generator"
        if by_rule:
            self._replay.note_direct_writes()
        with self._replay.action(code, synapses, ends if by_rule else ()):
            code()

    def _assign(self, method: Any, view: Any, *arguments: Any, **options: Any) -> None:
        assign = partial(original(method), view)
        if not self._replay.recording:
            return assign(*arguments, **options)
        by_string = method is not VariableView.set_with_index_array
        if by_string:
            self._replay.note_direct_writes()
        kept = {name: _kept(value) for name, value in options.items()}
        again = partial(assign, *map(_kept, arguments), **kept)
        with self._replay.action(again, view.group, [view.variable] if by_string else ()):
            return assign(*arguments, **options)

    variableview_set_with_index_array = partialmethod(_assign, VariableView.set_with_index_array)
    variableview_set_with_expression = partialmethod(_assign, VariableView.set_with_expression)
    variableview_set_with_expression_conditional = partialmethod(
        _assign, VariableView.set_with_expression_conditional
    )

    def _recorded(self, var: Any, method: str, *arguments: Any) -> AbstractContextManager[None]:
        if not (self._replay.recording and is_stored(var)):
            return nullcontext()
        return self._replay.action(partial(getattr(var, method), *map(_kept, arguments)), var.owner)

    def add_array(self, var: Any) -> None:
        super().add_array(var)
        self._replay.note_array(var)

    def init_with_zeros(self, var: Any, dtype: Any) -> None:
        self.set_value(var, 0)

    def init_with_arange(self, var: Any, start: int, dtype: Any) -> None:
        self.set_value(var, np.arange(start, start + var.get_len(), dtype=dtype))

    def set_value(self, var: Any, value: Any) -> None:
        with self._recorded(var, "set_value", value):
            super().set_value(var, value)

    def resize(self, var: Any, new_size: Any) -> None:
        with self._recorded(var, "resize", new_size):
            super().resize(var, new_size)

    def resize_along_first(self, var: Any, new_size: Any) -> None:
        with self._recorded(var, "resize_along_first", new_size):
            super().resize_along_first(var, new_size)

    def get_value(self, var: Any, access_data: bool = True) -> Any:
        self._replay.note_read(var)
        return super().get_value(var, access_data)


for _name in _ONLY_FOR_PROJECTS:
    setattr(ScriptDevice, _name, staticmethod(partial(_refuse_call, f"{_name}()")))


def _run_again(saved: SavedRun, run: Callable[[Any], None], namespace: dict[str, Any]) -> None:
    with saved.restored():
        run(namespace)


def _kept(argument: Any) -> Any:
    """A copy of an index, a value or a namespace, which the script cannot change later."""
    if isinstance(argument, VariableView):
        return argument[:].copy()
    if isinstance(argument, Mapping):
        return constants_of(argument)
    if isinstance(argument, tuple):
        return tuple(map(_kept, argument))
    return argument.copy() if isinstance(argument, np.ndarray | list) else argument
