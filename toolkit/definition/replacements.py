"""Binds the equations of a reading to the lines of a network, and puts them into its builds."""

import logging
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache, partial
from typing import Any

from brian2 import Equations, Group, Network
from brian2.core.functions import DEFAULT_CONSTANTS, DEFAULT_FUNCTIONS, Function
from brian2.core.namespace import DEFAULT_UNITS
from brian2.utils.stringtools import get_identifiers

from rewardspikes.definition.catalogue import DEFAULT_SCALE, Model
from rewardspikes.definition.experiment import Experiment, Trial
from rewardspikes.definition.mathematics import check_expansion, parse_formulas
from rewardspikes.definition.own_reading import EVERY, OwnEquation, OwnReading, settle
from rewardspikes.definition.parameters import Parameters
from rewardspikes.foundation.errors import UserError
from rewardspikes.simulation.code_blocks import (
    CodeBlock,
    check_runs,
    code_of,
    intercepted,
    named_lines,
)
from rewardspikes.simulation.equations import Line, model_lines
from rewardspikes.simulation.job import Build, amended
from rewardspikes.simulation.networks import groups, run_namespace

YOURS = "yours"
"""Ends the comment of a line that a reading has put in."""
TASK_GROUP = "task"
_MAX_DIFFERENTIAL = 16
"""The most differential equations in one group, since Brian2 solves them together with SymPy."""


@dataclass(frozen=True)
class Replacement:
    group: str
    event: str
    """Empty unless the line is a condition."""
    old: str
    new: str
    name: str = field(compare=False)
    comment: str = field(compare=False)

    def to_json(self) -> list[str]:
        return [f"{self.group}.{self.event}" if self.event else self.group, self.old, self.new]


def added_variables(replacements: Iterable[Sequence[str]]) -> tuple[str, ...]:
    """The state variables that a reading adds to an agent, as "group.variable".

    Each replacement is a group's name, the old line and the new lines. A run's network may lack
    the old line, and then the variable too.
    """
    return tuple(
        f"{group}.{name}"
        for group, old, new in replacements
        for name in sorted(_state_variables(new) - _state_variables(old))
        if group != TASK_GROUP
    )


def _state_variables(code: str) -> set[str]:
    """The state variables in `code`. A subexpression, `name = ...`, is not one."""
    lines = model_lines(code)
    return {line.variable for line in lines if line.code.split("=")[0].strip() != line.variable}


def _line_key(block: CodeBlock, line: Line) -> tuple[str, str, str]:
    return block.named_after, block.place if line.kind == "condition" else "", line.code


@contextmanager
def replacing_lines(replacements: Sequence[Replacement]) -> Iterator[None]:
    """Every network that is built meanwhile has the new lines, or else it raises UserError."""
    by_line = {(one.group, one.event, one.old): one for one in replacements}
    used: set[Replacement | None] = set()

    def edit(block: CodeBlock) -> str:
        lines = block.lines
        found = [by_line.get(_line_key(block, line)) for line in lines]
        used.update(found)
        if not any(found):
            return block.text
        if block.kind == "condition":  # Brian2 would read a comment here as names
            return next(one.new for one in found if one)
        pairs = zip(found, lines, strict=True)
        return "\n".join(_commented(one) if one else str(line) for one, line in pairs)

    if not replacements:
        yield
        return
    with intercepted(edit):
        yield
    # A run that resumes from its last checkpoint may build nothing.
    if used and (unused := [one for one in replacements if one not in used]):
        raise UserError(
            f"The network that is built here has no line {unused[0].name} of the form "
            f"`{unused[0].old}`. Take that line out of the reading."
        )


def _commented(replacement: Replacement) -> str:
    return "\n".join(f"{line}  # {replacement.comment}" for line in replacement.new.split("\n"))


def with_own_names(build: Build, parameters: Parameters, constants: Collection[str]) -> Build:
    """A build whose groups also know the constants and parameters that the new lines use."""
    values = parameters.namespace()
    names = {name: values[name] for name in sorted(parameters.in_own_equations & values.keys())}
    return partial(amended, build, partial(_add_names, names, tuple(constants))) if names else build


def _add_names(names: Mapping[str, Any], constants: Collection[str], network: Network) -> None:
    for group in (item for item in network.sorted_objects if isinstance(item, Group)):
        # A packed form, a video or a page of the lab can have variables that the run lacks.
        if taken := sorted(group.variables.keys() & constants):
            raise UserError(_name_taken(group.name, taken[0]))
        free = {name: value for name, value in names.items() if name not in group.variables}
        group.namespace = free | dict(getattr(group, "namespace", None) or {})


def _name_taken(group: str, constant: str) -> str:
    return f"{group} has a {constant} already. Rename the constant."


_bound: dict[Hashable, tuple[Replacement, ...]] = {}
_lines: dict[Hashable, dict[str, Line]] = {}


def replacements_for(
    model: Model, experiment: str, reading: OwnReading, parameters: Parameters, code: Hashable
) -> tuple[Replacement, ...]:
    """The reading's equations, bound to the network that these parameters build, and checked.

    `code` stands for the model's code, which a notebook may patch between two calls.
    """
    if not (reading.equations or reading.constants):
        return ()
    key = model.name, experiment, model.experiment(experiment).kind_of(parameters), reading, code
    if key not in _bound:
        _bound[key] = _Binding(model, experiment, reading, parameters, code).replacements()
    return _bound[key]


def _first_build(definition: Experiment[Any], parameters: Parameters) -> Build | None:
    job = definition.first_job([Trial(parameters, 0)], "numpy")
    return job.copies[0].build if job else None


@dataclass(frozen=True)
class _Binding:
    model: Model
    experiment: str
    reading: OwnReading
    parameters: Parameters
    code: Hashable

    def replacements(self) -> tuple[Replacement, ...]:
        equations = self.reading.equations_for(self.experiment)
        self._check_task(equations)
        if not (build := self._build()):
            for equation in equations:
                self._check_absence(equation)
            return ()
        network, blocks = code_of(build)
        self._check_constants(_names_by_group(network, blocks, self.parameters))
        lines, found = named_lines(blocks), {}
        defined = {formula.variable for one in equations for formula in one.formulas}
        defined |= {f"{name}_{side}" for name in defined for side in ("pre", "post")}
        for equation in equations:
            places = lines.get(equation.name)
            if self.reading.for_baseline and not (places and self._is_shared(equation, places)):
                continue
            if not places:
                # A control may switch a group off, and with it the old line and the new one.
                if equation.name not in named_lines(code_of(build, inactive_too=True)[1]):
                    self._check_absence(equation)
            elif not _repeats(equation, places[0][1]):
                self._check_meaning(equation, places[0][1])
                with self._blaming(equation):
                    for block, _ in places:
                        group = groups(network)[block.group]
                        variables = {*group.variables, *(one.variable for one in block.lines)}
                        namespace = run_namespace(build, network) | dict(group.namespace or {})
                        namespace |= self.parameters.namespace()
                        _check_names(equation, variables | defined, namespace)
                    found[equation] = _replacement(equation, *places[0])
        self._check_size([one for one in found if lines[one.name][0][1].kind == "equation"])
        self._check_amended(found)
        return tuple(found.values())

    def _build(self) -> Build | None:
        return _first_build(self.model.experiment(self.experiment), self.parameters)

    def _lines_of(self, experiment: str) -> dict[str, Line]:
        """The model's lines under the reading's own values, as `show` would name them."""
        key = self.model.name, experiment, self.reading, self.code
        if key not in _lines:
            named = {}
            with suppress(UserError):  # the file's values need not suit every experiment
                values = settle(self.model, experiment, self.reading, DEFAULT_SCALE, {})
                if build := _first_build(self.model.experiment(experiment), values):
                    named = named_lines(code_of(build)[1])
            _lines[key] = {name: places[0][1] for name, places in named.items()}
        return _lines[key]

    def _experiments_of(self, equation: OwnEquation) -> list[str]:
        """The experiments to which the equation applies, with the present experiment first."""
        others = self.model.experiments if equation.experiment == EVERY else ()
        return [self.experiment, *(name for name in others if name != self.experiment)]

    def _is_shared(self, equation: OwnEquation, places: Sequence[tuple[CodeBlock, Line]]) -> bool:
        """Whether a baseline has the same line as the learner."""
        learners = self._lines_of(self.experiment).get(equation.name)
        return learners is not None and learners.code == places[0][1].code

    def _check_task(self, equations: Sequence[OwnEquation]) -> None:
        env, is_network = (
            self.parameters.chosen_env,
            self.model.experiment(self.experiment).is_network,
        )
        if env or (self.parameters.takes_env and not is_network):
            for equation in (one for one in equations if one.name.startswith(f"{TASK_GROUP}.")):
                remedy = "Leave out --env" if env else f"Leave out {self.experiment}"
                raise UserError(
                    f"{equation.where}: this line belongs to the task's twin, and Gymnasium's own "
                    f"task would not follow it. {remedy}, or change that task in Python."
                )

    def _check_absence(self, equation: OwnEquation) -> None:
        """Only a line of another experiment may be missing from the network."""
        experiments = self._experiments_of(equation)
        owner = next((name for name in experiments if equation.name in self._lines_of(name)), "")
        if owner == self.experiment:
            raise UserError(
                f"{equation.where}: {self._where_run()} has no such line, so the run would not "
                "follow the reading. `rewardspikes show` lists the lines under those values."
            )
        if owner:
            return _note_other_experiment(equation.name, self.experiment, owner)
        rules = (rule for name in experiments for rule in self.model.experiment(name).rules)
        if equation.name.rpartition(".")[2] in (rule.__name__ for rule in rules):
            advice = "That rule is written in Python, which a reading cannot hold. Edit its source."
        else:
            known = {name for one in experiments for name in self._lines_of(one)}
            advice = _suggestion(equation.name, known)
        whole = ".".join(filter(None, [self.model.name, equation.experiment]))
        raise UserError(
            f"{equation.where}: {whole} has no such line. {advice} "
            f"`rewardspikes show {whole}` lists each GROUP.VARIABLE.".replace("  ", " ")
        )

    def _check_meaning(self, equation: OwnEquation, line: Line) -> None:
        """Refuses an equation that was written for another line with the same name."""
        for experiment in self._experiments_of(equation):
            other = self._lines_of(experiment).get(equation.name)
            if other is None or not _is_written_for(equation, other, line):
                continue
            if experiment == self.experiment:
                here, remedy = self._where_run(), "put those values into the reading"
            else:
                here, remedy = self.experiment, f"put it below [equations.{self.experiment}]"
                remedy += f", and otherwise below [equations.{experiment}]"
            raise UserError(
                f"{equation.where}: this is written for `{other.code}`, but {here} has "
                f"`{line.code}` under that name. To replace that line, {remedy}."
            )

    def _where_run(self) -> str:
        """Names the experiment and the parameters that differ from the reading's, for a message."""
        own = settle(self.model, self.experiment, self.reading, DEFAULT_SCALE, {}).to_json()
        names = [name for name, value in self.parameters.to_json().items() if value != own[name]]
        return f"with other values of {', '.join(names)}, {self.experiment}"

    def _check_constants(self, names_by_group: Iterable[tuple[str, Collection[str]]]) -> None:
        for group, names in names_by_group:
            if taken := sorted(self.reading.constants.keys() & names):
                raise UserError(f"{self.reading.path}: {_name_taken(group, taken[0])}")

    def _check_size(self, equations: Sequence[OwnEquation]) -> None:
        formulas = [formula for one in equations for formula in one.formulas]
        for equation in equations:
            with self._blaming(equation):
                check_expansion(equation.formulas, formulas)
                group = equation.name.partition(".")[0]
                beside = (one for one in equations if one.name.startswith(f"{group}."))
                rates = sum(x.is_differential for one in beside for x in one.formulas)
                if rates > _MAX_DIFFERENTIAL:
                    raise UserError(
                        f"{group} gets over {_MAX_DIFFERENTIAL} differential equations."
                    )

    def _check_amended(self, found: Mapping[OwnEquation, Replacement]) -> None:
        """Checks that Brian2 accepts the network with the new lines, and that all of them are
        used."""
        assigned: dict[str, set[str]] = defaultdict(set)

        def note(block: CodeBlock) -> str:
            assigned[block.group] |= {line.variable for line in block.lines}
            return block.text

        def attempt(equations: Sequence[OwnEquation]) -> None:
            with replacing_lines([found[one] for one in equations]), intercepted(note):
                if build := self._build():
                    check_runs(with_own_names(build, self.parameters, self.reading.constants))

        suspects = list(found)
        failure = _failure(partial(attempt, suspects)) if suspects else ""
        self._check_constants(assigned.items())  # new lines bring variables, as do the fallbacks
        if failure:
            # Bisection: a half is at fault if leaving it out changes or removes the failure.
            while half := suspects[: len(suspects) // 2]:
                rest = [one for one in found if one not in half]
                is_blamed = _failure(partial(attempt, rest)) != failure
                suspects = half if is_blamed else suspects[len(half) :]
            raise UserError(f"{suspects[0].where}: {failure}")

    @contextmanager
    def _blaming(self, equation: OwnEquation) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            scope = f" (in {self.experiment})" if len(self._experiments_of(equation)) > 1 else ""
            raise UserError(f"{equation.where}{scope}: {error}") from None


def _names_by_group(
    network: Network, blocks: Sequence[CodeBlock], parameters: Parameters
) -> Iterator[tuple[str, Collection[str]]]:
    """The names that mean something to the model. Any group counts, since Brian2 resolves the
    names of a subexpression in the group that reads it."""
    values = parameters.namespace()
    for name, group in groups(network).items():
        # A model may hand all parameters to a group, and the reading's constants with them.
        given = (group.namespace or {}).items()
        yield name, {*group.variables, *(k for k, v in given if v is not values.get(k))}
    for block in blocks:
        yield block.group, {name for line in block.lines for name in _names_in(line)}


def _names_in(line: Line) -> set[str]:
    code = line.code.partition(":")[0]
    return get_identifiers(re.sub(r"^d\w+\s*/\s*dt\s*=", "", code)) | {line.variable} - {""}


def _repeats(equation: OwnEquation, line: Line) -> bool:
    """Whether the equation is that line, in whatever spelling."""
    try:
        (new,), (old,) = equation.formulas, parse_formulas(line.code)
    except ValueError:  # for several new lines, or for an old one that a reading could not hold
        return False
    return new.code == old.code and new.unit in ("", old.unit)


def _is_written_for(equation: OwnEquation, line: Line, other: Line) -> bool:
    """Whether the equation repeats `line`, or uses names special to `line` and none to `other`."""
    if line.code == other.code:
        return False
    read = {name for formula in equation.formulas for name in formula.names}
    its, others = _names_in(line), _names_in(other)
    return _repeats(equation, line) or bool(read & (its - others) and not read & (others - its))


@cache
def _note_other_experiment(name: str, experiment: str, owner: str) -> None:
    logging.getLogger(__name__).warning(
        "%s has no line %s. The reading replaces it in %s.", experiment, name, owner
    )


def _suggestion(name: str, known: Any) -> str:
    nearest = get_close_matches(name, sorted(known), n=1)
    return f"Did you mean {nearest[0]!r}?" if nearest else ""


def _failure(attempt: Callable[[], object]) -> str:
    try:
        attempt()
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
        if failure := _failure(partial(Equations, "\n".join(new))):
            raise UserError(failure)
    comment = ", ".join(filter(None, [line.number, YOURS]))
    return Replacement(*_line_key(block, line), "\n".join(new), equation.name, comment)
