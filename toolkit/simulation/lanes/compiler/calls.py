"""Calls in Brian2's expressions: its own functions, TimedArray, and users' C++ functions."""

import math
from typing import Any, Protocol

import numpy as np
from brian2 import TimedArray
from brian2.core.functions import DEFAULT_FUNCTIONS, Function
from brian2.devices.cpp_standalone.codeobject import CPPStandaloneCodeObject
from brian2.input.binomial import BinomialFunction
from brian2.utils.stringtools import deindent

from rewardspikes.simulation.brian_internals import (
    argument_types,
    binomial_numbers,
    result_type,
    timed_array_subdivisions,
)
from rewardspikes.simulation.lanes.compiler import access
from rewardspikes.simulation.lanes.compiler.abstract_code import AbstractCode, refuse
from rewardspikes.simulation.lanes.compiler.context import Context
from rewardspikes.simulation.lanes.compiler.layout import capacity
from rewardspikes.simulation.lanes.compiler.stages import is_slow
from rewardspikes.simulation.lanes.compiler.values import Value, c_type, common_kind, convert

_KEEP_INTEGERS = ("abs", "sign", "clip")
_RESULT_KINDS = {"boolean": "mask", "integer": "integer"}
_BUILTINS = {function: name for name, function in DEFAULT_FUNCTIONS.items()}
_SMALL_MEAN = 30
"""As in random.h."""
USERS_HEADERS = (
    "#include <algorithm>",
    "#include <cmath>",
    "#include <cstdlib>",
    "using namespace std;",
)
_BRIAN2S_HEADERS = "chrono climits ctime fstream iostream map random set string tuple vector"
"""What Brian2's standalone includes besides. They slow a build, so only "cpp" code gets them."""


class Caller(Protocol):
    """The block of statements in which a call stands."""

    context: Context
    runner: Any
    code: AbstractCode
    where: str
    unit: Value
    active: str

    def declare(self, name: str, value: Value, repeats: bool = True) -> Value: ...
    def within(self, index: Value, size: int, what: str) -> Value: ...
    def random_stream(self) -> str: ...


def call(block: Caller, name: str, arguments: list[Value]) -> Value:
    function = block.code.variables[name]
    if isinstance(function, TimedArray):
        return _timed_array(block, function, arguments)
    if isinstance(function, BinomialFunction):
        return _binomial(block, binomial_numbers(function))
    if function in _BUILTINS:
        return _builtin(block, _BUILTINS[function], arguments)
    return _user_function(block, name, function, arguments)


def runs_unit_by_unit(variable: Any) -> bool:
    """Whether it is a user's scalar function, which must never see the spare lanes of a vector."""
    if not isinstance(variable, Function) or isinstance(variable, TimedArray | BinomialFunction):
        return False
    return variable not in _BUILTINS and "lanes" not in variable.implementations


def _draw(block: Caller, name: str, *arguments: Value, kind: str = "real") -> Value:
    given = (block.context.hoister(convert(value, "real")) for value in arguments)
    listed = ", ".join([block.random_stream(), access.as_words(block.unit), *map(str, given)])
    return Value(f"{name}({listed})", kind)


def _normal(block: Caller) -> Value:
    """Box and Muller's transform, in parts that can become stages. No unit has its top bit set."""
    stream, unit = block.random_stream(), access.as_words(block.unit)

    def part(name: str, code: str) -> Value:
        return block.declare(name, Value(code, "real"))

    first, second = part("u", f"rand({stream}, {unit})"), part("u", f"rand({stream}, ~{unit})")
    squared = part("squared", f"(-2 * log_of_uniform({first}))")
    cosine = part("cosine", f"cos({second} * real_t({math.tau}))")
    return Value(f"(sqrt({squared}) * {cosine})", "real")


def _binomial(block: Caller, numbers: dict[str, float]) -> Value:
    combine, parameter = block.context.hoister.combine, block.context.parameter
    if "loc" in numbers:  # Brian2's normal approximation
        normal = [parameter("mean", numbers["loc"]), parameter("sd", numbers["scale"])]
        return combine("({} + {} * {})", [*normal, _normal(block)], "real")
    n, p = numbers["n"], min(numbers["p"], 1 - numbers["p"])
    if p < 0 or n < 0:
        remedy = "For a PoissonInput, the rate times dt must be at most 1."
        raise refuse(f"{n:g} trials with the probability {numbers['p']:g}", block.where, remedy)
    mode = 0.0 if n * p < _SMALL_MEAN else float(int(n * p))
    ways = math.lgamma(n + 1) - math.lgamma(mode + 1) - math.lgamma(n - mode + 1)
    chance = math.exp(ways + mode * math.log(p or 1) + (n - mode) * math.log1p(-p))
    named = {"trials": n, "odds": p / (1 - p), "mode": mode, "chance": chance}
    trials, *others = (parameter(name, value) for name, value in named.items())
    count = block.declare("count", _draw(block, "binomial", trials, *others))
    return count if p == numbers["p"] else combine("({} - {})", [trials, count], "real")


def _builtin(block: Caller, name: str, arguments: list[Value]) -> Value:
    combine = block.context.hoister.combine
    if name == "rand":
        return _draw(block, name)
    if name == "randn":
        return _normal(block)
    if name == "poisson":
        mean = convert(arguments[0], "real")
        if block.context.layout.is_warp and not mean.fixed:  # spare lanes may hold huge numbers
            mean = Value(f"choose({block.active}, {mean}, real{{}})", "real")
        return block.declare(name, _draw(block, name, mean, kind="integer"))
    if name == "int":
        return convert(arguments[0], "integer", arguments[0].varies)
    if name == "timestep":
        return _timestep(block, *arguments)
    kind = common_kind(arguments, "integer" if name in _KEEP_INTEGERS else "free")
    # A difference of two times is small enough for the fast functions.
    kind = "real" if kind == "wide" and name not in _KEEP_INTEGERS else kind
    value = combine(f"{name}({', '.join('{}' for _ in arguments)})", arguments, kind)
    known = value.fixed or value.cases
    return block.declare(name, value) if is_slow(name) and not known else value


def _timestep(block: Caller, time: Value, dt: Value) -> Value:
    if time.literal:  # Brian2 writes the refractory period into the code; copies may differ in it
        time = block.context.parameter("period", float(time.code.removeprefix("int64_t")[1:-1]))
    varies, fixed = time.varies or dt.varies, time.fixed and dt.fixed
    time, dt = convert(time, "free", varies), convert(dt, "free", dt.varies)
    return Value(f"timestep({time}, {dt})", "integer", varies, fixed)


def _timed_array(block: Caller, array: Any, arguments: list[Value]) -> Value:
    context, values = block.context, array.values
    flat = bool(context.layout.units_at_once)
    if flat and not context.layout.is_warp:
        context.borrowed.setdefault(array, np.ascontiguousarray(values, float))
        stored = context.array_outside(1 + list(context.borrowed).index(array), "double")
    else:
        if array not in context.timed_arrays:
            shape = (capacity(values.size),)
            context.timed_arrays[array] = context.layout.array(
                "timed", "real", shape, values.ravel()
            )
        stored = str(context.timed_arrays[array])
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
    return access.load(stored, "real", index, flat)


def _user_function(block: Caller, name: str, function: Any, arguments: list[Value]) -> Value:
    declared = result_type(function)
    if declared == "highest":
        declared = "integer" if common_kind(arguments) == "integer" else "float"
    kind = _RESULT_KINDS.get(declared, "real")
    if "lanes" in function.implementations:
        return _vector_function(block, name, function, arguments, kind)
    context = block.context
    if context.layout.is_warp:
        remedy = "Write it as an expression, or use the lanes back end."
        raise refuse(f"the function {name}()", block.where, remedy, "warps")
    c_name = define(name, function, block.runner.group, context.user_code, context.only_copy)
    operands = [
        block.context.hoister(convert(v, "integer", v.varies) if v.kind == "mask" else v)
        for v in arguments
    ]
    operands += [block.unit] * function.auto_vectorise
    result = f"-int(bool(::{c_name}(a...)))" if kind == "mask" else f"::{c_name}(a...)"
    listed = "".join(f", {operand}" for operand in operands)
    value = Value(f"each_lane<{c_type(kind)}>([](auto... a) {{ return {result}; }}{listed})", kind)
    return value if function.stateless else block.declare(name, value, repeats=False)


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


def define(
    name: str, function: Any, owner: Any, parts: dict[str, None], may_keep_state: bool
) -> str:
    """Adds the function's C++ code to `parts`, and returns its name there."""

    def refused(what: str, remedy: str) -> Exception:
        return refuse(f"the function {name}(), which {what}", owner.name, remedy)

    try:
        implementation = function.implementations[CPPStandaloneCodeObject]
    except KeyError:
        remedy = "Give it some with @implementation('cpp', ...), or use the numpy back end."
        raise refused("has no C++ code", remedy) from None
    if (not function.stateless or function.auto_vectorise) and not may_keep_state:
        raise refused("keeps a state or draws random numbers", "Pass it rand() as an argument.")
    options = {key for key, value in implementation.compiler_kwds.items() if value} - {"headers"}
    if options or implementation.get_namespace(owner):
        raise refused(
            f"needs {', '.join(sorted(options)) or 'a namespace'}", "Use another back end."
        )
    for other_name, other in implementation.dependencies.items():
        if other not in _BUILTINS:
            define(other_name, other, owner, parts, may_keep_state)
        elif other.implementations[CPPStandaloneCodeObject].get_code(owner):
            raise refused(f"calls Brian2's {other_name}()", "Write that part out in C++.")
    code = implementation.get_code(owner) or {}
    own = {"support_code": code} if isinstance(code, str) else code
    headers = [f"<{header}>" for header in _BRIAN2S_HEADERS.split()]
    headers += implementation.compiler_kwds.get("headers", ())
    includes = (f"#include {header}" for header in headers)
    for text in (*includes, own.get("hashdefine_code"), own.get("support_code")):
        if text:
            parts[deindent(text)] = None
    return implementation.name or name
