"""Finds where the units of a code object, run all at once, would not give the result of `cpp`.

`cpp` runs the units one after another. Their order matters only if one unit writes an element that
another unit reads or writes.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from brian2.parsing.bast import brian_ast
from brian2.utils.stringtools import get_identifiers

_ATOMIC_TYPES = (np.float32, np.float64, np.int32, np.int64)


@dataclass(frozen=True)
class Conflicts:
    sums: frozenset[str]
    """The variables that many units only add to. Atomic additions give these in any order."""
    indices: frozenset[str]
    """The order matters if one of these index variables holds a value twice."""
    certain: bool
    """The order matters whatever the index variables hold."""

    @property
    def possible(self) -> bool:
        return self.certain or bool(self.indices)


def find_conflicts(generator: Any, scalar: Sequence[Any], vector: Sequence[Any]) -> Conflicts:
    """`scalar` and `vector` are the statements that `cpp` runs once, and once for each unit."""
    variables, index_of = generator.variables, generator.variable_indices
    read, written, index_names, _ = generator.arrays_helper([*scalar, *vector])
    read |= index_names
    # One array can have several names, such as v_pre and v_post.
    names = defaultdict(set)
    for name in read | written:
        names[variables[name]].add(name)
    sums, indices, certain = set(), set(), False
    for aliases in (group for group in names.values() if group & written):
        through = {index_of[name] for name in aliases}
        index = min(through)
        if any(statement.var in aliases for statement in scalar):
            # Every thread runs the scalar code, which is harmless if all write the same value.
            certain |= len(aliases) > 1 or _is_read_first(aliases, scalar)
            certain |= _draws(scalar, variables)
        elif through == {index} and _is_unique(index, generator):
            continue
        elif _only_added_to(aliases, [*scalar, *vector], variables):
            sums |= aliases
        elif through == {index} and _is_fixed(index, generator):
            indices.add(index)
        else:
            certain = True
    return Conflicts(frozenset(sums), frozenset(indices), certain)


def _is_fixed(index: str, generator: Any) -> bool:
    """Whether the index is an array with one lasting value for each unit."""
    return (
        index != "0"
        and generator.variable_indices[index] == "_idx"
        and generator.variables[index].constant
    )


def _is_unique(index: str, generator: Any) -> bool:
    return index == "_idx" or (_is_fixed(index, generator) and generator.variables[index].unique)


def _is_read_first(aliases: set[str], statements: Iterable[Any]) -> bool:
    first = next(s for s in statements if aliases & {s.var, *get_identifiers(s.expr)})
    return first.inplace or bool(aliases & get_identifiers(first.expr))


def _draws(statements: Iterable[Any], variables: Any) -> bool:
    used = {name for statement in statements for name in get_identifiers(statement.expr)}
    return not all(getattr(variables.get(name), "stateless", True) for name in used)


def _only_added_to(aliases: set[str], statements: Sequence[Any], variables: Any) -> bool:
    if any(aliases & get_identifiers(statement.expr) for statement in statements):
        return False
    return all(_is_addition(s, variables) for s in statements if s.var in aliases)


def _is_addition(statement: Any, variables: Any) -> bool:
    target = variables[statement.var]
    if statement.op not in ("+=", "-=") or np.dtype(target.dtype) not in _ATOMIC_TYPES:
        return False
    # An integer is rounded after each addition of a fraction, so the order would matter.
    return not target.is_integer or brian_ast(statement.expr, variables).dtype != "float"
