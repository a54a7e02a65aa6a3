"""Brian2's numpy target, corrected where it differs from Brian2's compiled targets."""

import ast
from copy import copy
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from brian2.codegen.generators.numpy_generator import NumpyCodeGenerator, VectorisationError
from brian2.codegen.permutation_analysis import OrderDependenceError, check_for_order_independence
from brian2.codegen.runtime.numpy_rt import NumpyCodeObject
from brian2.devices.device import RuntimeDevice

from rewardspikes.simulation.integers import INT64, IntegerTypes

_TYPES = "bool int8 int16 int32 int64 uint8 uint16 uint32 uint64 float32 float64".split()
_WITH_STATEMENTS = ("stateupdate", "threshold", "reset", "synapses", "summed_variable")
"""The templates whose code a user writes."""


def _converted(dtype: np.dtype, values: Any) -> Any:
    """A copy of the values in `dtype`. A float keeps its precision, so that a time stays double."""
    values = np.asarray(values)
    return values.astype(values.dtype if values.dtype.kind == dtype.kind == "f" else dtype)[()]


_CONVERSIONS = {f"_as_{name}": partial(_converted, np.dtype(name)) for name in _TYPES}


def _as(dtype: Any, node: ast.expr) -> ast.expr:
    return ast.Call(ast.Name(f"_as_{np.dtype(dtype).name}"), [node], [])


class _Promotion(ast.NodeTransformer):
    """Promotes integers as C does. NumPy would compute in 8 or 16 bits, with constants too."""

    def __init__(self, types: IntegerTypes) -> None:
        self._types = types

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        dtype = self._types(node)
        is_power = isinstance(node.op, ast.Pow) and self._types(node.left) is not None
        self.generic_visit(node)
        if is_power:  # C computes it in floating point, where it does not wrap
            node.left = _as(INT64 if isinstance(node.right, ast.Constant) else float, node.left)
        if dtype is not None:
            node.left, node.right = _as(dtype, node.left), _as(dtype, node.right)
        return node


class _Generator(NumpyCodeGenerator):
    _types: IntegerTypes
    _in_order = False
    """Whether the present statements must go through their units one at a time."""

    def translate_statement_sequence(self, scalar_statements: Any, vector_statements: Any) -> Any:
        blocks = *scalar_statements.values(), *vector_statements.values()
        self._types = IntegerTypes(self.variables, (one for block in blocks for one in block))
        return super().translate_statement_sequence(scalar_statements, vector_statements)

    def translate_one_statement_sequence(self, statements: Any, scalar: bool = False) -> Any:
        self._in_order = not scalar and self._depends_on_order(statements)
        if self.template_name in _WITH_STATEMENTS:
            statements = [self._typed(statement) for statement in statements]
        if self._in_order:
            return self.vectorise_code(statements, self.variables, self.variable_indices)
        return super().translate_one_statement_sequence(statements, scalar)

    def _depends_on_order(self, statements: Any) -> bool:
        """Whether the order of the units matters. Brian2 misses one variable under two names."""
        variables, indices = self.variables, self.variable_indices
        read, written, _ = self.array_read_write(statements)
        repeats = self.has_repeated_indices(statements)
        for name, other in product(written, read | written):
            is_alias = name != other and variables[name] is variables[other]
            if is_alias and (repeats or indices[name] != indices[other]):
                return True
        try:
            if repeats:
                check_for_order_independence(statements, variables, indices)
        except OrderDependenceError:
            return True
        return False

    def _typed(self, statement: Any) -> Any:
        """An assignment converts and copies. In NumPy, `old = x` would name one array twice."""
        node = ast.parse(str(statement.expr).strip(), mode="eval").body
        kind, is_integer = np.dtype(statement.dtype).kind, self._types(node) is not None
        if statement.inplace:
            converts = kind in "iu" and is_integer and statement.op in ("+=", "-=", "*=")
        else:
            converts = kind in "iu" or is_integer or isinstance(node, ast.Name)
        node, statement = _Promotion(self._types).visit(node), copy(statement)
        statement.expr = ast.unparse(_as(statement.dtype, node) if converts else node)
        return statement

    def ufunc_at_vectorisation(  # pyright: ignore[reportIncompatibleMethodOverride]
        self, statement: Any, variables: Any, indices: Any, conditional: Any, *rest: Any
    ) -> str:
        """A `VectorisationError` makes Brian2 go through the synapses one at a time."""
        accumulates = statement.inplace and indices[statement.var] != "_idx"
        ignores_refractoriness = statement.var in conditional and not accumulates
        if self._in_order or ignores_refractoriness:
            raise VectorisationError
        return super().ufunc_at_vectorisation(statement, variables, indices, conditional, *rest)

    def vectorise_code(self, statements: Any, *rest: Any, **options: Any) -> list[str]:
        """Brian2's loop needs `_idx`, which code for a whole group does not define."""
        lines = super().vectorise_code(statements, *rest, **options)
        if "_full_idx = _idx" not in lines or "_idx" not in self.iterate_all:
            return lines
        self.iterate_all = set(self.iterate_all) - {"_idx"}
        lines = super().vectorise_code(statements, *rest, **options)
        return ["_idx = range(len(_vectorisation_idx))", *lines]


class _CodeObject(NumpyCodeObject):
    generator_class = _Generator

    def variables_to_namespace(self) -> None:
        super().variables_to_namespace()
        self.namespace.update(_CONVERSIONS)


class NumpyDevice(RuntimeDevice):
    """Brian2's runtime with the corrected target."""

    def code_object(self, **options: Any) -> Any:  # pyright: ignore[reportIncompatibleMethodOverride]
        """Makes the code object here, since only Brian2's own class accepts a Python function."""
        if options["codeobj_class"] is NumpyCodeObject:
            options["codeobj_class"] = _CodeObject
        return super().code_object(**options)
