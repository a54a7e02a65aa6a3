"""Finds the statements whose result is thrown away while a cell is refractory."""

from typing import Any

from brian2.core.variables import ArrayVariable
from brian2.utils.stringtools import get_identifiers

from rewardspikes.simulation.lanes.compiler.abstract_code import AbstractCode


def only_needed_if(statements: list[Any], code: AbstractCode) -> list[str | None]:
    """For each statement, the condition that all its uses need, which it may then take as true."""
    found: list[str | None] = []
    uses: dict[str, set[str | None]] = {}
    later: set[str] = set()
    for statement in reversed(statements):
        name, conditions = statement.var, uses.get(statement.var, set())
        if isinstance(code.variables.get(name), ArrayVariable):
            condition = _condition_of(name, code)
        else:
            condition = next(iter(conditions)) if len(conditions) == 1 else None
        later.add(name)
        found.append(condition := None if condition in later else condition)
        for used in get_identifiers(str(statement.expr)):
            uses.setdefault(used, set()).add(condition)
    return found[::-1]


def _condition_of(name: str, code: AbstractCode) -> str | None:
    """Only a state update is sure to read a cell's variable and its flag at one index."""
    flag = getattr(code.variables[name], "conditional_write", None)
    if flag is None or code.template != "stateupdate" or flag.name in code.unconditional:
        return None
    is_own = code.variables.get(flag.name) is flag and code.indices[name] == code.indices[flag.name]
    return flag.name if is_own else None
