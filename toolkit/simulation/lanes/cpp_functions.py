"""Lets NumPy code call a user's C++ function, as a string that sets a variable may do."""

import ctypes
from copy import copy
from functools import cache, partial
from typing import Any

import numpy as np
from brian2.core.functions import FunctionImplementationContainer

from rewardspikes.foundation.errors import UnsupportedError
from rewardspikes.simulation.brian_internals import result_type
from rewardspikes.simulation.lanes import library
from rewardspikes.simulation.lanes.compiler.calls import USERS_HEADERS, define, runs_unit_by_unit

_C_TYPES = {"b": "bool", "i": "int64_t", "f": "double"}
_DTYPES = {"b": np.bool_, "i": np.int64, "f": np.float64}
_SOURCE = """{code}
EXPORT void apply(int64_t size, {result}* result, void** arrays) {{
  for (int64_t k = 0; k < size; k++) result[k] = ::{name}({arguments});
}}
"""


def through_cpp(name: str, variable: Any, owner: Any) -> Any:
    """The same function with its C++ code behind NumPy. Any other variable comes back as it is."""
    if not runs_unit_by_unit(variable):
        return variable
    parts: dict[str, None] = dict.fromkeys(USERS_HEADERS)
    try:
        c_name = define(name, variable, owner, parts, may_keep_state=False)
    except UnsupportedError:
        return variable  # only its Python code can run here
    function = copy(variable)
    function.implementations = FunctionImplementationContainer(function)
    call = partial(_call, "\n".join(parts), c_name, result_type(variable))
    function.implementations.add_implementation("numpy", call)
    return function


def _call(code: str, name: str, declared: str, *arguments: Any) -> np.ndarray:
    arrays = np.broadcast_arrays(*arguments)
    kinds = "".join("f" if array.dtype.kind == "f" else "i" for array in arrays)
    highest = "f" if "f" in kinds else "i"
    kind = {"boolean": "b", "integer": "i", "highest": highest}.get(declared, "f")
    arrays = [np.array(a, _DTYPES[k], order="C") for a, k in zip(arrays, kinds, strict=True)]
    result = np.empty(arrays[0].shape if arrays else (), _DTYPES[kind])
    addresses = np.array([array.ctypes.data for array in arrays], np.uintp)
    _compiled(code, name, kind, kinds)(result.size, result.ctypes.data, addresses.ctypes.data)
    return result[()]


@cache
def _compiled(code: str, name: str, result: str, kinds: str) -> Any:
    arguments = ", ".join(f"(({_C_TYPES[kind]}*)arrays[{n}])[k]" for n, kind in enumerate(kinds))
    source = _SOURCE.format(code=code, name=name, result=_C_TYPES[result], arguments=arguments)
    function = ctypes.CDLL(str(library.build(source, "double", 2))).apply
    function.argtypes = [ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p]
    return function
