"""A model's equations, parameters and readings as plain data."""

import textwrap
from collections.abc import Sequence
from typing import Any

from brian2.units.fundamentalunits import DIMENSIONLESS

from ..simulation.recordings import unit_name
from .catalogue import Model
from .definition import Experiment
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
    }


def _describe_experiment(
    model: Model, experiment: Experiment[Any], reading: str, scale: str
) -> dict[str, Any]:
    def texts(under: str) -> dict[str, str]:
        settled = experiment.settle(under, scale, {})
        return {name: format_value(getattr(settled, name)) for name in settled.specs()}

    own, values = texts(reading), experiment.settle(reading, scale, {}).plain()
    return {
        "summary": experiment.summary,
        "equations": {k: textwrap.dedent(text).strip() for k, text in experiment.equations.items()},
        "parameters": {
            name: {
                "value": values[name],
                "unit": unit_name(getattr(spec.default, "dim", DIMENSIONLESS)),
                "text": own[name],
                "source": spec.source,
                "help": spec.help,
            }
            for name, spec in experiment.parameters.specs().items()
        },
        "readings": {
            other: {name: text for name, text in texts(other).items() if text != own[name]}
            for other in model.readings
            if other != reading
        },
    }
