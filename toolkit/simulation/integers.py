"""The types of integer expressions, by the rules of Brian2's compiled targets."""

import ast
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

INT32, INT64 = np.dtype(np.int32), np.dtype(np.int64)
_KEEP_TYPE = ("abs", "sign", "clip")


class IntegerTypes:
    """For the expressions of one code object."""

    def __init__(self, variables: Mapping[str, Any], statements: Iterable[Any]) -> None:
        self._declared = {name: v.dtype for name, v in variables.items() if hasattr(v, "dtype")}
        self._declared |= {statement.var: statement.dtype for statement in statements}

    def __call__(self, node: ast.expr) -> np.dtype | None:
        """The type in which C computes the expression, or None if that is not an integer."""
        match node:
            case ast.Constant(value=int() as number):
                return INT32 if abs(number) < 2**31 else INT64
            case ast.Name(id=name) if name in self._declared:
                dtype = np.dtype(self._declared[name])
                if dtype.kind in "biu":
                    return INT32 if dtype.itemsize < INT32.itemsize else dtype
            case ast.Call(func=ast.Name(id="int" | "poisson")):
                return INT32
            case ast.Call(func=ast.Name(id="timestep")):
                return INT64
            case ast.Call(func=ast.Name(id=name), args=[first, *_]) if name in _KEEP_TYPE:
                return self(first)
            case ast.UnaryOp(operand=operand):
                return self(operand)
            case ast.BinOp(left=left, op=operator, right=right):
                if isinstance(operator, ast.Div | ast.Pow):
                    return None
                if (one := self(left)) is not None and (other := self(right)) is not None:
                    return max(one, other, key=lambda dtype: (dtype.itemsize, dtype.kind == "u"))
        return None
