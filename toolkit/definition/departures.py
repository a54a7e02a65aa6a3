"""Where a model leaves its paper's text.

The values come from the experiments' readings. The reasons come from `departures.toml`, if there
is one beside the module that defines the model.
"""

import tomllib
from collections.abc import Iterator, Sequence
from functools import cache
from importlib.metadata import entry_points
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import Any

from rewardspikes.definition.catalogue import (
    ARENA,
    ARENA_PACKAGE,
    DEFAULT_SCALE,
    ENTRY_POINT_GROUP,
    SCALES,
    Model,
)
from rewardspikes.definition.values import format_value
from rewardspikes.foundation.errors import UserError


def departures(model: Model, experiments: Sequence[str]) -> dict[str, Any]:
    """The model's departures from its paper, as plain data.

    `changes` groups the differences between readings by their reason. `gaps` lists what the paper
    leaves open, which holds for all readings.
    """
    note, reasons, gaps = _written(model)
    differences = _differences(model, experiments)
    unexplained = [
        row["name"] for row in differences if all(row["name"] not in n for n, _ in reasons)
    ]
    changes = [
        {"why": why, "parameters": rows}
        for names, why in [*reasons, (list(dict.fromkeys(unexplained)), "")]
        if (rows := [row for name in names for row in differences if row["name"] == name])
    ]
    return {"note": note, "changes": changes, "gaps": gaps}


@cache
def _modules() -> dict[str, str]:
    papers = {point.name: point.module for point in entry_points(group=ENTRY_POINT_GROUP)}
    return papers | {ARENA: ARENA_PACKAGE}


def beside_model(model: Model, name: str) -> Traversable:
    return files(_modules()[model.name]) / name


def _written(model: Model) -> tuple[str, list[tuple[list[str], str]], list[dict[str, str]]]:
    path = beside_model(model, "departures.toml")
    try:
        written = tomllib.loads(path.read_text(encoding="utf-8")) if path.is_file() else {}
        return (
            str(written.get("note", "")),
            [(list(one["parameters"]), str(one["why"])) for one in written.get("change", [])],
            [{key: str(one[key]) for key in ("gap", "choice")} for one in written.get("gap", [])],
        )
    except (ValueError, KeyError, TypeError) as error:
        raise UserError(
            f"Cannot read {path}: {error}. It must be TOML, with `parameters` and `why` in each "
            "[[change]], and `gap` and `choice` in each [[gap]]."
        ) from error


def _differences(model: Model, experiments: Sequence[str]) -> list[dict[str, Any]]:
    """One row for each parameter and set of values, with the experiments that share them."""
    rows: dict[tuple[Any, ...], dict[str, Any]] = {}
    for experiment in experiments:
        for name, scale, texts in _differences_of(model, experiment):
            values = dict(zip(model.readings, texts, strict=True))
            row = {"name": name, "scale": scale, "values": values, "experiments": []}
            rows.setdefault((name, scale, texts), row)["experiments"].append(experiment)
    return list(rows.values())


def _differences_of(model: Model, name: str) -> Iterator[tuple[str, str, tuple[str, ...]]]:
    """The parameters whose values differ between readings, each with a scale and the values.

    A scale is named only where it adds a difference to those of the default scale.
    """
    experiment, seen = model.experiment(name), set()
    special = [s for s in SCALES if any(f"{r}/{s}" in experiment.scales for r in model.readings)]
    for scale in dict.fromkeys([DEFAULT_SCALE, *special]):
        settled = [experiment.settle(reading, scale, {}) for reading in model.readings]
        plain = [one.to_json() for one in settled]
        for parameter in plain[0]:
            if any(other[parameter] != plain[0][parameter] for other in plain):
                texts = tuple(format_value(getattr(one, parameter)) for one in settled)
                if (parameter, texts) not in seen:
                    seen.add((parameter, texts))
                    yield parameter, "" if scale == DEFAULT_SCALE else scale, texts
