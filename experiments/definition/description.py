"""A model's equations, parameters and readings as plain data."""

import textwrap
from collections.abc import Sequence
from typing import Any

from brian2.units.fundamentalunits import DIMENSIONLESS

from ...simulation.recordings import unit_name
from .catalogue import DEFAULT_READING, DEFAULT_SCALE, SCALES, Model
from .departures import departures
from .experiment import Experiment
from .values import format_value


def describe(model: Model, experiments: Sequence[str], reading: str, scale: str) -> dict[str, Any]:
    model.check(reading, scale)
    return {
        "name": model.name,
        "title": model.title,
        "citation": model.citation,
        "readings": {
            name: f"{r.summary} {r.warning}".strip() for name, r in model.readings.items()
        },
        "experiments": {
            name: _describe_experiment(model, model.experiment(name), reading, scale)
            for name in experiments
        },
        "departures": departures(model, experiments),
    }


def overview(model: Model) -> dict[str, Any]:
    """The whole model at the defaults, with what its experiments share given once."""
    described = describe(model, list(model.experiments), DEFAULT_READING, DEFAULT_SCALE)
    experiments = described["experiments"]
    users: dict[tuple[str, str], list[str]] = {}
    for name, one in experiments.items():
        for block in one["equations"].items():
            users.setdefault(block, []).append(name)
    tables = {name: _parameter_rows(one) for name, one in experiments.items()}
    first, *others = tables.values() or [[]]
    shared = [row for row in first if others and all(row in table for table in others)]
    with_equations = sum(bool(one["equations"]) for one in experiments.values())
    return described | {
        "equations": [
            {"heading": heading, "text": text, "only": names * (len(names) < with_equations)}
            for (heading, text), names in users.items()
        ],
        "shared": shared,
        "own": {name: [row for row in rows if row not in shared] for name, rows in tables.items()},
    }


def _parameter_rows(experiment: dict[str, Any]) -> list[dict[str, Any]]:
    scales = ((f"scale {scale}", texts) for scale, texts in experiment["scales"].items())
    variants = [*experiment["readings"].items(), *scales]
    return [
        {
            "name": name,
            **row,
            "otherwise": [(k, texts[name]) for k, texts in variants if name in texts],
        }
        for name, row in experiment["parameters"].items()
    ]


def _describe_experiment(
    model: Model, experiment: Experiment[Any], reading: str, scale: str
) -> dict[str, Any]:
    own = experiment.settle(reading, scale, {})
    values = own.plain()

    def changed(under: str, at: str) -> dict[str, str]:
        other = experiment.settle(under, at, {})
        names = (name for name, value in other.plain().items() if value != values[name])
        return {name: format_value(getattr(other, name)) for name in names}

    return {
        "summary": experiment.summary,
        "equations": {k: textwrap.dedent(text).strip() for k, text in experiment.equations.items()},
        "parameters": {
            name: {
                "value": values[name],
                "unit": unit_name(getattr(spec.default, "dim", DIMENSIONLESS)),
                "text": format_value(getattr(own, name)),
                "source": spec.source,
                "help": spec.help,
            }
            for name, spec in experiment.parameters.specs().items()
        },
        "readings": {other: changed(other, scale) for other in model.readings if other != reading},
        "scales": {other: changed(reading, other) for other in SCALES if other != scale},
    }
