"""Calls in Brian2's expressions: its own functions, TimedArray, and users' C++ functions."""

from collections.abc import Callable
from typing import Any, Protocol

from brian2 import TimedArray
from brian2.core.functions import DEFAULT_FUNCTIONS
from brian2.devices.cpp_standalone.codeobject import CPPStandaloneCodeObject
from brian2.input.binomial import BinomialFunction
from brian2.utils.stringtools import deindent

from ...brian_internals import argument_types, result_type, timed_array_subdivisions
from .abstract_code import AbstractCode, refuse
from .context import Context
from .layout import capacity
from .stages import is_slow
from .values import Value, c_type, common_kind, convert

_KEEP_INTEGERS = ("abs", "sign", "clip")
_RESULT_KINDS = {"boolean": "mask", "integer": "integer"}


class Caller(Protocol):
    """The block of statements in which a call stands."""

    context: Context
    runner: Any
    code: AbstractCode
    where: str
    unit: str

    def declare(self, name: str, value: Value) -> Value: ...
    def within(self, index: Value, size: int, what: str) -> Value: ...
    def random_stream(self) -> str: ...


def call(block: Caller, name: str, arguments: list[Value]) -> Value:
    function = block.code.variables[name]
    if isinstance(function, TimedArray):
        return _timed_array(block, function, arguments)
    if isinstance(function, BinomialFunction) or function is DEFAULT_FUNCTIONS["poisson"]:
        remedy = "Use a PoissonGroup with Synapses, or another back end."
        raise refuse("PoissonInput, BinomialFunction or poisson()", block.where, remedy)
    for builtin, candidate in DEFAULT_FUNCTIONS.items():
        if function is candidate:
            return _builtin(block, builtin, arguments)
    return _user_function(block, name, function, arguments)


def _builtin(block: Caller, name: str, arguments: list[Value]) -> Value:
    combine = block.context.hoister.combine
    if name in ("rand", "randn"):
        return Value(f"{name}({block.random_stream()}, {block.unit})", "real")
    if name == "int":
        return convert(arguments[0], "integer", arguments[0].varies)
    if name == "timestep":
        return _timestep(block, *arguments)
    kind = common_kind(arguments, "integer" if name in _KEEP_INTEGERS else "free")
    # A difference of two times is small enough for the fast functions.
    kind = "real" if kind == "wide" and name not in _KEEP_INTEGERS else kind
    value = combine(f"{name}({', '.join('{}' for _ in arguments)})", arguments, kind)
    return block.declare(name, value) if is_slow(name) and not value.fixed else value


def _timestep(block: Caller, time: Value, dt: Value) -> Value:
    if time.literal:  # Brian2 writes the refractory period into the code; copies may differ in it
        time = block.context.parameter("period", float(time.code.removeprefix("int64_t")[1:-1]))
    varies, fixed = time.varies or dt.varies, time.fixed and dt.fixed
    time, dt = convert(time, "free", varies), convert(dt, "free", dt.varies)
    return Value(f"timestep({time}, {dt})", "integer", varies, fixed)


def _timed_array(block: Caller, array: Any, arguments: list[Value]) -> Value:
    context, values = block.context, array.values
    if array not in context.timed_arrays:
        shape = (capacity(values.size),)
        context.timed_arrays[array] = context.layout.add("timed", "real", shape, values.ravel())
    stored = context.timed_arrays[array]
    parts = timed_array_subdivisions(block.runner.group.clock.dt_, array.dt)
    grid = context.layout.add("grid", "double", (3,), [array.dt / parts, parts, len(values)])
    time, *column = arguments
    time = convert(time, "free", time.varies)
    row_of = f"timed_row({{}}, {grid}[0], {grid}[1], {grid}[2])"
    row = row_of.format(time)
    if time.varies:
        row = f"each_lane<integer>([&](double t) {{ return {row_of.format('t')}; }}, {time})"
    index = Value(row, "integer", time.varies)
    if column:
        width = values.shape[1]
        column = convert(column[0], "integer", column[0].varies)
        checked = block.within(column, width, f"the columns of {array.name}")
        index = context.hoister.combine(f"({{}} * {width} + {{}})", [index, checked], "integer")
    return Value(f"gather({stored}, {index})" if index.varies else f"{stored}[{index}]", "real")


def _user_function(block: Caller, name: str, function: Any, arguments: list[Value]) -> Value:
    declared = result_type(function)
    if declared == "highest":
        declared = "integer" if common_kind(arguments) == "integer" else "float"
    kind = _RESULT_KINDS.get(declared, "real")
    if "lanes" in function.implementations:
        return _vector_function(block, name, function, arguments, kind)
    c_name = _define(block, name, function)
    operands = [
        block.context.hoister(convert(v, "integer", v.varies) if v.kind == "mask" else v)
        for v in arguments
    ]
    result = f"-int(bool(::{c_name}(a...)))" if kind == "mask" else f"::{c_name}(a...)"
    listed = "".join(f", {operand}" for operand in operands)
    return Value(f"each_lane<{c_type(kind)}>([](auto... a) {{ return {result}; }}{listed})", kind)


def _vector_function(
    block: Caller, name: str, function: Any, arguments: list[Value], kind: str
) -> Value:
    """Its code for "lanes" takes and returns the vector types of vectors.h."""
    implementation = function.implementations["lanes"]
    code = deindent(implementation.get_code(block.runner.group))
    block.context.user_code[f"namespace lanes {{\n{code}\n}}"] = None
    operands = (
        block.context.hoister(convert(value, _RESULT_KINDS.get(declared, "real")))
        for value, declared in zip(arguments, argument_types(function), strict=True)
    )
    return Value(f"{implementation.name or name}({', '.join(map(str, operands))})", kind)


def _define(block: Caller, name: str, function: Any) -> str:
    """Adds the function's C++ code to the context, and returns its name there."""
    refused: Callable[[str, str], Exception] = lambda what, remedy: refuse(  # noqa: E731
        f"the function {name}(), which {what}", block.where, remedy
    )
    try:
        implementation = function.implementations[CPPStandaloneCodeObject]
    except KeyError:
        remedy = "Give it some with @implementation('cpp', ...), or use the numpy back end."
        raise refused("has no C++ code", remedy) from None
    owner = block.runner.group
    if not function.stateless or function.auto_vectorise:
        raise refused("keeps a state or draws random numbers", "Pass it rand() as an argument.")
    options = {key for key, value in implementation.compiler_kwds.items() if value} - {"headers"}
    if options or implementation.get_namespace(owner):
        raise refused(
            f"needs {', '.join(sorted(options)) or 'a namespace'}", "Use another back end."
        )
    for other_name, other in implementation.dependencies.items():
        if other not in DEFAULT_FUNCTIONS.values():
            _define(block, other_name, other)
        elif other.implementations[CPPStandaloneCodeObject].get_code(owner):
            raise refused(f"calls Brian2's {other_name}()", "Write that part out in C++.")
    code = implementation.get_code(owner) or {}
    parts = {"support_code": code} if isinstance(code, str) else code
    headers = [f"#include {header}" for header in implementation.compiler_kwds.get("headers", ())]
    for text in (*headers, parts.get("hashdefine_code"), parts.get("support_code")):
        if text:
            block.context.user_code[deindent(text)] = None
    return implementation.name or name
