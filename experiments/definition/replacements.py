"""Finds the lines that a reading replaces, checks the new ones, and puts them into a build."""

import logging
import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache, partial
from typing import Any

from brian2 import Equations, Group, Network
from brian2.core.functions import DEFAULT_CONSTANTS, DEFAULT_FUNCTIONS, Function
from brian2.core.namespace import DEFAULT_UNITS

from ...foundation.errors import UserError
from ...simulation.code_blocks import CodeBlock, check_runs, code_of, intercepted, named_lines
from ...simulation.equations import Line
from ...simulation.job import Build, amended
from ...simulation.networks import groups, run_namespace
from .catalogue import DEFAULT_SCALE, Model
from .experiment import Trial
from .own_reading import EVERY, OwnEquation, OwnReading, settle
from .parameters import Parameters

YOURS = "yours"
"""Ends the comment of a line that a reading has put in."""
TASK_GROUP = "task"


@dataclass(frozen=True)
class Replacement:
    """It follows the very line, so a control or a baseline with another one keeps its own."""

    group: str
    old: str
    new: str
    name: str = field(compare=False)
    comment: str = field(compare=False)

    def plain(self) -> list[str]:
        return [self.group, self.old, self.new]


@contextmanager
def replacing_lines(replacements: Sequence[Replacement]) -> Iterator[set[Replacement]]:
    """Every network that is built meanwhile has the new lines. Gives those that were used."""
    by_line, used = {(one.group, one.old): one for one in replacements}, set()

    def edit(block: CodeBlock) -> str:
        lines = block.lines
        written = "\n".join(line.code for line in lines)
        found = [by_line.get((block.group, line.code)) for line in lines]
        found = [None if one is None or _is_in(written, one) else one for one in found]
        if not any(found):
            return block.text
        used.update(filter(None, found))
        if block.kind == "condition":  # in which Brian2 would take a comment for names
            return next(one.new for one in found if one)
        pairs = zip(found, lines, strict=True)
        return "\n".join(_commented(one) if one else str(line) for one, line in pairs)

    if not replacements:
        yield used
        return
    with intercepted(edit):
        yield used


def _is_in(code: str, replacement: Replacement) -> bool:
    """Merging copies for `cpp` hands Brian2 the edited code again, which may keep the old line."""
    return replacement.new != replacement.old and f"\n{replacement.new}\n" in f"\n{code}\n"


def _commented(replacement: Replacement) -> str:
    return "\n".join(f"{line}  # {replacement.comment}" for line in replacement.new.split("\n"))


def with_own_names(build: Build, parameters: Parameters) -> Build:
    """Its groups also know the constants and parameters that the new lines use."""
    values = parameters.namespace()
    names = {name: values[name] for name in sorted(parameters.in_own_equations & values.keys())}
    return partial(amended, build, partial(_add_names, names)) if names else build


def _add_names(names: Mapping[str, Any], network: Network) -> None:
    for group in (item for item in network.sorted_objects if isinstance(item, Group)):
        free = {name: value for name, value in names.items() if name not in group.variables}
        group.namespace = free | dict(getattr(group, "namespace", None) or {})


@cache
def note_unused(name: str, experiment: str) -> None:
    logging.getLogger(__name__).warning(
        "Some runs of %s lack the line that the reading replaces as %s, and keep their own.",
        experiment, name,
    )  # fmt: skip


_looked_up: dict[Hashable, tuple[list[str], dict[OwnEquation, Replacement]]] = {}


def replacements_for(
    model: Model, experiment: str, reading: OwnReading, parameters: Parameters, code: str
) -> tuple[Replacement, ...]:
    """`code` is a digest of the experiment's, since a notebook may patch it between two calls.

    A name is looked up under the reading's own values, then under these, and then in the model's
    other experiments, since `show` lists them all.
    """
    own = {one.name: one for one in reading.equations if one.experiment == EVERY}
    own |= {one.name: one for one in reading.equations if one.experiment == experiment}
    missing, found, known = list(own.values()), {}, []
    for name, values in _places(model, experiment, reading, parameters) if own else ():
        kind = model.experiment(name).kind_of(values)
        key = model.name, name, kind, reading, tuple(missing), code
        if key not in _looked_up:
            _looked_up[key] = _look_up(model, name, reading, values, missing)
        known += _looked_up[key][0]
        found |= _looked_up[key][1]
        if not (missing := [one for one in missing if one not in found]):
            break
    if missing:
        raise _unknown_line(model, missing[0], known)
    if getattr(parameters, "env", ""):
        for equation in (one for one in found if found[one].group == TASK_GROUP):
            raise UserError(
                f"{equation.where}: this line belongs to the task's twin, and Gymnasium's own task "
                "would not follow it. Leave out --env, or change that task in Python."
            )
    return tuple(found.values())


def _places(
    model: Model, experiment: str, reading: OwnReading, parameters: Parameters
) -> Iterator[tuple[str, Parameters]]:
    yield experiment, settle(model, experiment, reading, DEFAULT_SCALE, {})
    yield experiment, parameters
    for other in model.experiments:
        if other != experiment and model.experiment(other).is_network:
            yield other, settle(model, other, reading, DEFAULT_SCALE, {})


def _unknown_line(model: Model, equation: OwnEquation, known: Sequence[str]) -> UserError:
    rules = {rule.__name__ for one in model.experiments for rule in model.experiment(one).rules}
    if equation.name.rpartition(".")[2] in rules:
        advice = "That rule is written in Python, which a reading cannot hold. Edit its source."
    else:
        advice = _suggestion(equation.name, known)
    return UserError(
        f"{equation.where}: {model.name} has no such line. {advice} "
        f"`rewardspikes show {model.name}` lists each GROUP.VARIABLE.".replace("  ", " ")
    )


def _suggestion(name: str, known: Any) -> str:
    nearest = get_close_matches(name, sorted(known), n=1)
    return f"Did you mean {nearest[0]!r}?" if nearest else ""


def _look_up(
    model: Model, experiment: str, reading: OwnReading, p: Parameters, wanted: Sequence[OwnEquation]
) -> tuple[list[str], dict[OwnEquation, Replacement]]:
    """The names of the network's lines, and the checked replacements of those that are wanted."""
    definition = model.experiment(experiment)

    def first_build() -> Build | None:
        job = definition.first_job([Trial(p, 0)], "numpy")
        return job.copies[0].build if job else None

    if not (build := first_build()):
        return [], {}
    network, blocks = code_of(build)
    lines = named_lines(blocks)
    here = [one for one in wanted if one.name in lines]
    defined = {formula.variable for one in here for formula in one.formulas}
    defined |= {f"{name}_{side}" for name in defined for side in ("pre", "post")}
    found = {}
    for equation in here:
        block, line = lines[equation.name][0]
        group = groups(network)[block.group]
        own = run_namespace(build, network) | dict(group.namespace or {})
        with _blaming(equation, experiment if len(model.experiments) > 1 else ""):
            if clash := _clashes(reading, group, p):
                raise UserError(f"{block.group} has a {clash[0]} already. Rename the constant.")
            variables = {*group.variables, *defined, *(one.variable for one in block.lines)}
            _check_names(equation, variables, own | p.namespace())
            found[equation] = _replacement(equation, block, line)

    def attempt(equations: Sequence[OwnEquation]) -> None:
        with replacing_lines([found[one] for one in equations]):
            check_runs(with_own_names(first_build() or build, p))

    if failure := here and _failure(attempt, here):
        # The line at fault is the first without which the failure is another, or none.
        others = ([other for other in here if other is not one] for one in here)
        differs = (len(here) == 1 or _failure(attempt, rest) != failure for rest in others)
        culprit = next((one for one, blamed in zip(here, differs, strict=True) if blamed), here[0])
        raise UserError(f"{culprit.where}: {failure}")
    return list(lines), found


def _clashes(reading: OwnReading, group: Any, p: Parameters) -> list[str]:
    """The constants that the group's own variables and names would hide."""
    values, theirs = p.namespace(), group.namespace or {}
    hidden = {
        name for name in reading.constants if theirs.get(name, values[name]) is not values[name]
    }
    return sorted(hidden | (reading.constants.keys() & set(group.variables)))


@contextmanager
def _blaming(equation: OwnEquation, experiment: str) -> Iterator[None]:
    try:
        yield
    except UserError as error:
        scope = f" (in {experiment})" * bool(experiment and equation.experiment == EVERY)
        raise UserError(f"{equation.where}{scope}: {error}") from None


def _failure(attempt: Any, equations: Sequence[OwnEquation]) -> str:
    try:
        attempt(equations)
    except Exception as error:  # Brian2 and SymPy raise many kinds
        message = " ".join(str(error.args[0] if error.args else error).split())
        if hasattr(error, "dims"):
            message = " ".join(str(error).split())
        return message.rstrip(".") + "."
    return ""


def _check_names(equation: OwnEquation, variables: set[str], namespace: Mapping[str, Any]) -> None:
    functions = {*DEFAULT_FUNCTIONS, *(k for k, v in namespace.items() if isinstance(v, Function))}
    numbers = {name for name, value in namespace.items() if hasattr(value, "__float__")}
    names = {*variables, *numbers, *DEFAULT_UNITS, *DEFAULT_CONSTANTS, "xi"}
    for formula in equation.formulas:
        for name in sorted(formula.functions - functions):
            advice = _suggestion(name, functions) or f"Use {', '.join(sorted(DEFAULT_FUNCTIONS))}."
            raise UserError(f"{name!r} is no function of Brian2. {advice}")
        for name in sorted(formula.names - names):
            if not re.fullmatch(r"xi_\w+", name):
                near = _suggestion(name, {n for n in variables | numbers if n[:1] != "_"})
                advice = f"{near} A new constant goes below [constants].".strip()
                raise UserError(f"the name {name!r} is unknown. {advice}")


def _replacement(equation: OwnEquation, block: CodeBlock, line: Line) -> Replacement:
    formulas, example = list(equation.formulas), f"It replaces `{line.code}`."
    if line.kind == "condition":
        if len(formulas) > 1 or formulas[0].variable or formulas[0].unit:
            raise UserError(f"write one condition. {example}")
        new = [formulas[0].code]
    elif line.variable not in (formula.variable for formula in formulas):
        raise UserError(f"write the whole line, which must define {line.variable}. {example}")
    elif not all(formula.variable for formula in formulas):
        raise UserError(f"each line needs a variable on its left side. {example}")
    elif line.kind == "statement":
        if any(formula.unit or formula.is_differential for formula in formulas):
            raise UserError(f"this is a statement, with no d/dt and no colon. {example}")
        new = [formula.code for formula in formulas]
    else:
        units = {line.variable: line.code.partition(":")[2].strip()}
        new = [f"{one.code} : {one.unit or units.get(one.variable, '')}" for one in formulas]
        if lacking := [code for code in new if code.endswith(": ")]:
            raise UserError(f"`{lacking[0][:-3]}` needs its unit after a colon, such as `: 1`.")
        if failure := _failure(lambda _: Equations("\n".join(new)), ()):
            raise UserError(failure)
    comment = ", ".join(filter(None, [line.number, YOURS]))
    return Replacement(block.group, line.code, "\n".join(new), equation.name, comment)
