"""Translates a code object's statements to CUDA, with the arithmetic and the order of `cpp`."""

# The extra `cuda` may be absent.
# pyright: reportMissingImports=false

import re
from collections.abc import Mapping
from itertools import chain
from typing import Any

from brian2 import get_device
from brian2.codegen.generators import cpp_generator
from brian2.codegen.generators.cpp_generator import c_data_type
from brian2.core.variables import ArrayVariable, AuxiliaryVariable
from brian2cuda.codeobject import CUDAStandaloneCodeObject
from brian2cuda.cuda_generator import CUDACodeGenerator

from rewardspikes.simulation.standalone.cuda_conflicts import Conflicts, find_conflicts

# Brian2CUDA takes % and // through floating point. Brian2's own C++ keeps integers whole.
_DIVISIONS = re.sub(
    r"^(?=(static )?inline)",
    "__host__ __device__ ",
    cpp_generator.mod_support_code + cpp_generator.floordiv_support_code,
    flags=re.MULTILINE,
)
_SUPPORT = f"""{cpp_generator.hightype_support_code}{_DIVISIONS}
// A GPU's pow() can miss a whole number, which an integer variable would then round down.
__host__ __device__ inline double _brian_pow(double x, double y)
{{
    if (y == 2) return x*x;
    return y >= 0 && y == rint(y) && x == rint(x) ? rint(pow(x, y)) : pow(x, y);
}}
template <typename T, typename V> __device__ inline void _brian_atomicAdd(T* sum, V value)
{{
    atomicAdd(sum, (T)value);
}}
template <typename V> __device__ inline void _brian_atomicAdd(int64_t* sum, V value)
{{
    atomicAdd((unsigned long long*)sum, (unsigned long long)(int64_t)value);
}}""".splitlines()

# With one thread for each unit, this loop has one turn. A single thread takes all units in order.
_LOOP = """\
for (int _k = _vectorisation_idx; _k < {count}; _k += gridDim.x*blockDim.x) {{
const int _idx = {unit}, _vectorisation_idx = {draw};"""
_LOOPS = {
    "stateupdate": _LOOP.format(count="_N", unit="_k", draw="_k"),
    # A cell's random numbers must not depend on its place among the step's spikes.
    "reset": _LOOP.format(count="_num_events", unit="_events[_k]", draw="_idx"),
    "group_variable_set": _LOOP.format(count="_N", unit="%UNITS%[_k]", draw="_k"),
    "group_variable_set_conditional": _LOOP.format(count="_N", unit="_k", draw="_k"),
}
_END_INDICES = {"_presynaptic_idx", "_postsynaptic_idx"}


class CudaGenerator(CUDACodeGenerator):  # pyright: ignore[reportUntypedBaseClass]
    conflicts: Conflicts

    def translate_statement_sequence(
        self, scalar_statements: Mapping[Any, Any], vector_statements: Mapping[Any, Any]
    ) -> tuple[Any, Any, dict[str, Any]]:
        # A condition's block runs before its statement's block, and sorts before it too.
        scalar = list(chain(*(scalar_statements[block] for block in sorted(scalar_statements))))
        vector = list(chain(*vector_statements.values()))
        device: Any = get_device()
        self.conflicts = device.conflicts[self.name] = find_conflicts(self, scalar, vector)
        if hasattr(self.variables.get("dt"), "real_var"):
            # Brian2CUDA rounds dt to single precision, after which timestep(t, dt) drifts.
            self.variables["dt"].dtype = self.variables["dt"].real_var.dtype
        scalar_code, vector_code, keywords = super().translate_statement_sequence(
            scalar_statements, vector_statements
        )
        if loop := _LOOPS.get(self.template_name):
            if "%UNITS%" in loop:
                loop = loop.replace("%UNITS%", self.get_array_name(self.variables["_group_idx"]))
            first, last = ("condition", "statement") if "condition" in vector_code else (None, None)
            vector_code[first][:0] = loop.splitlines()
            vector_code[last].append("}")
        return scalar_code, vector_code, keywords

    def translate_one_statement_sequence(self, statements: Any, scalar: bool = False) -> Any:
        read, written, indices, conditions = self.arrays_helper(statements)
        read, written = read - self.conflicts.sums, written - self.conflicts.sums
        lines = [
            *self.translate_to_read_arrays(read, written, indices),
            *self.translate_to_declarations(read, written, indices),
            *self.translate_to_statements(statements, conditions),
            *self.translate_to_write_arrays(written),
        ]
        return "\n".join(lines).splitlines()

    def translate_statement(self, statement: Any) -> str:
        name = statement.var
        if name not in self.conflicts.sums:
            return super().translate_statement(statement)
        element = f"{self.get_array_name(self.variables[name])}[{self.variable_indices[name]}]"
        sign = statement.op.removesuffix("=")
        term = f"({c_data_type(statement.dtype)})({self.translate_expression(statement.expr)})"
        return f"_brian_atomicAdd(&{element}, {sign}{term});"

    def translate_expression(self, expr: str) -> str:
        """Brian2CUDA takes a shared variable in poisson() for a constant, unless it is a factor."""

        def as_product(call: re.Match[str]) -> str:
            varies = isinstance(self.variables.get(call[1]), ArrayVariable | AuxiliaryVariable)
            return f"_poisson(1.0*{call[1]}," if varies else call[0]

        return re.sub(r"\b_poisson\((\w+),", as_product, super().translate_expression(expr))

    def determine_keywords(self) -> dict[str, Any]:
        keywords = super().determine_keywords()
        # Brian2CUDA's own arithmetic comes last, and starts with the same line as Brian2's.
        lines = keywords["support_code_lines"]
        lines[[line.strip() for line in lines].index(_SUPPORT[0]) :] = _SUPPORT
        if self.template_name == "synapses":
            keywords |= self._delivery()
        return keywords

    def _delivery(self) -> dict[str, Any]:
        """Chooses among the template's three ways to apply a step's spikes."""
        if not self.conflicts.possible:
            return {"uses_atomics": True}  # all synapses at once
        if self.conflicts.certain or self.conflicts.indices - _END_INDICES:
            return {"uses_atomics": False, "synaptic_effects": "source"}  # synapse after synapse
        # Brian2CUDA then goes spike after spike, or synapse after synapse if the source is written.
        return {"uses_atomics": False}


class CudaCodeObject(CUDAStandaloneCodeObject):  # pyright: ignore[reportUntypedBaseClass]
    generator_class = CudaGenerator
