"""A user's own reading: a stock one with other values, new constants and replaced equations."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, make_dataclass
from functools import cache
from typing import Any

from rewardspikes.definition.catalogue import Model
from rewardspikes.definition.mathematics import ParsedLine
from rewardspikes.definition.parameters import Parameters, Source, Spec, parameter

EVERY = ""
"""Stands in place of an experiment's name, for an entry that applies to every experiment."""


@dataclass(frozen=True)
class OwnEquation:
    name: str
    """GROUP.VARIABLE, as `show` lists it."""
    formulas: tuple[ParsedLine, ...]
    experiment: str
    where: str = field(compare=False)
    """The file and the line, for messages."""


@dataclass(frozen=True)
class OwnReading:
    name: str
    text: str
    """The whole file, which is stored with each run."""
    path: str = field(compare=False)
    based_on: str = field(compare=False)
    why: str = field(compare=False)
    parameters: Mapping[str, Mapping[str, Any]] = field(compare=False)
    """The values by experiment. Those for all experiments are under `EVERY`."""
    constants: Mapping[str, Any] = field(compare=False)
    equations: tuple[OwnEquation, ...] = field(compare=False)
    fitted: Mapping[str, Any] = field(compare=False)
    """If `search` chose some values: the `parameters`, `claims`, `goal` and `trials`."""
    for_baseline: bool = False
    """Whether the reading is applied to a baseline, which takes only the lines that it shares."""

    @property
    def warning(self) -> str:
        if not self.fitted:
            return ""
        return (
            f"The reading {self.name} was fitted, among {self.fitted['trials']} candidates, to "
            f"{self.fitted['goal']}. It is no evidence for that."
        )

    def source_of(self, name: str) -> Source:
        return "fitted" if name in self.fitted.get("parameters", ()) else "yours"

    def equations_for(self, experiment: str) -> list[OwnEquation]:
        """An experiment's own equation takes the place of the one for every experiment."""
        scoped = (
            one for at in (EVERY, experiment) for one in self.equations if one.experiment == at
        )
        return list({one.name: one for one in scoped}.values())

    def values_for(self, model: Model, experiment: str) -> dict[str, Any]:
        known = model.experiment(experiment).parameters.specs()
        shared = {k: v for k, v in self.parameters.get(EVERY, {}).items() if k in known}
        return shared | dict(self.parameters.get(experiment, {}))


type AnyReading = str | OwnReading


def parameters_under(model: Model, experiment: str, reading: AnyReading) -> type[Parameters]:
    """The experiment's parameters, and the reading's constants."""
    stock = model.experiment(experiment).parameters
    return stock if isinstance(reading, str) else _extended(stock, reading)


def all_parameters(model: Model, reading: AnyReading) -> type[Parameters]:
    return merged_parameters(parameters_under(model, name, reading) for name in model.experiments)


def merged_parameters(kinds: Iterable[type[Parameters]]) -> type[Parameters]:
    """A class with the parameters of all `kinds`, which serves only to parse names and values."""
    specs: dict[str, Spec] = {}
    for kind in kinds:
        for name, spec in kind.specs().items():
            # Limits may differ between experiments, and each checks its own.
            free = Spec(spec.default, spec.help, spec.source)
            specs[name] = spec if specs.get(name, spec) is spec else free
    return type("AllParameters", (Parameters,), {"specs": classmethod(lambda cls: dict(specs))})


def settle(
    model: Model, experiment: str, reading: AnyReading, scale: str, changes: Mapping[str, Any]
) -> Parameters:
    """Applies the stock reading, the scale, the user's reading and the changes, in this order."""
    definition = model.experiment(experiment)
    if isinstance(reading, str):
        model.check(reading, scale)
        return definition.settle(reading, scale, changes)
    model.check(reading.based_on, scale)
    kind = parameters_under(model, experiment, reading)
    values = reading.values_for(model, experiment) | kind.by_name(changes)
    constants = {name: values.pop(name) for name in reading.constants if name in values}
    stock = definition.settle(reading.based_on, scale, values)
    return kind(**{name: getattr(stock, name) for name in stock.specs()}, **constants)


@cache
def _extended(stock: type[Parameters], reading: OwnReading) -> type[Parameters]:
    if not (reading.constants or reading.equations):
        return stock
    meaning = f"A constant of the reading {reading.name}"
    constants = [
        (name, Any, parameter(value, meaning, reading.source_of(name)))
        for name, value in reading.constants.items()
    ]
    formulas = [formula for equation in reading.equations for formula in equation.formulas]
    members = {
        "in_own_equations": frozenset(name for formula in formulas for name in formula.names),
        # No module holds this class, so unpickling must create it again.
        "__reduce__": lambda self: (_unpickled, (stock, reading, self.to_json())),
    }
    return make_dataclass(
        stock.__name__,
        constants,
        bases=(stock,),
        namespace=members,
        frozen=True,
        eq=False,
        module=__name__,
    )


def _unpickled(stock: type[Parameters], reading: OwnReading, plain: Any) -> Parameters:
    return _extended(stock, reading).from_json(plain)
