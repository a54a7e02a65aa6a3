"""Writes the winner of a search as a reading's file."""

import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

import tomli_w
from brian2 import Quantity

from rewardspikes.definition.own_reading import EVERY
from rewardspikes.definition.values import format_value
from rewardspikes.execution.study import Study


def fitted_reading(
    name: str,
    study: Study,
    experiment: str | None,
    point: Mapping[str, Any],
    goal: str,
    claims: Sequence[str],
    trials: int,
) -> str:
    """The study's own reading and values, and then the point's, which are marked as fitted."""
    own, model = study.own, study.model
    tables = {key: dict(table) for key, table in own.parameters.items()} if own else {EVERY: {}}
    constants = dict(own.constants) if own else {}
    for key, value in {**study.preferred, **point}.items():
        having = [
            one for one in model.experiments if key in model.experiment(one).parameters.specs()
        ]
        if key in constants:
            constants[key] = value
        elif experiment and len(having) > 1:  # the others were not fitted
            tables.setdefault(experiment, {})[key] = value
        else:
            for table in tables.values():
                table.pop(key, None)
            tables[EVERY][key] = value
    earlier = own.fitted if own else {}
    content = {
        "name": name,
        "based_on": study.reading,
        "why": f"The best of {trials} candidates to {goal}, at the scale {study.scale}.",
        "parameters": _plain(tables.pop(EVERY)) | {k: _plain(v) for k, v in tables.items() if v},
        "constants": _plain(constants),
        "equations": tomllib.loads(own.text).get("equations") if own else None,
        "fitted": {
            "parameters": list(dict.fromkeys([*earlier.get("parameters", ()), *point])),
            "claims": list(dict.fromkeys([*earlier.get("claims", ()), *claims])),
            "goal": ", and to ".join(filter(None, [earlier.get("goal"), goal])),
            "trials": earlier.get("trials", 0) + trials,
        },
    }
    return tomli_w.dumps({key: part for key, part in content.items() if part})


def _plain(values: Mapping[str, Any]) -> dict[str, Any]:
    return {k: format_value(v) if isinstance(v, Quantity) else v for k, v in values.items()}
