"""A model's equations, parameters and readings as plain data."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from brian2.units.fundamentalunits import DIMENSIONLESS

from rewardspikes.definition.catalogue import DEFAULT_READING, DEFAULT_SCALE, SCALES, Model
from rewardspikes.definition.departures import departures
from rewardspikes.definition.listing import in_reading_order, listing
from rewardspikes.definition.own_reading import AnyReading, OwnReading, parameters_under, settle
from rewardspikes.definition.replacements import replacements_for, replacing_lines
from rewardspikes.definition.values import format_value
from rewardspikes.simulation.recordings import unit_name


def describe(
    model: Model,
    experiments: Sequence[str],
    reading: AnyReading,
    scale: str,
    changes: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    readings = {name: f"{r.summary} {r.warning}".strip() for name, r in model.readings.items()}
    if isinstance(reading, OwnReading):
        parts = f"Yours, based on {reading.based_on}.", reading.why, reading.warning
        readings[reading.name] = " ".join(filter(None, parts))
    code = object()  # a new cache key, since the model may have been patched since the last call
    return {
        "name": model.name,
        "title": model.title,
        "citation": model.citation,
        "readings": readings,
        "experiments": {
            name: _describe_experiment(model, name, reading, scale, changes or {}, code)
            for name in experiments
        },
        "departures": departures(model, experiments),
    }


def overview(model: Model) -> dict[str, Any]:
    """The whole model at the defaults, with what its experiments share given once."""
    described = describe(model, list(model.experiments), DEFAULT_READING, DEFAULT_SCALE)
    experiments = described["experiments"]
    tables = {name: _parameter_rows(one) for name, one in experiments.items()}
    first, *others = tables.values() or [[]]
    shared = [row for row in first if others and all(row in table for table in others)]
    return described | {
        "equations": once_each(experiments, "blocks"),
        "rules": once_each(experiments, "rules"),
        "shared": shared,
        "own": {name: [row for row in rows if row not in shared] for name, rows in tables.items()},
    }


def once_each(experiments: Mapping[str, Any], kind: str) -> list[dict[str, Any]]:
    """The distinct `blocks` or `rules` of the described experiments.

    If some experiments lack an item, its `only` names the experiments that have it.
    """
    items: dict[Hashable, dict[str, Any]] = {}
    for name, one in experiments.items():
        for item in one[kind]:
            key = item.get("group"), item.get("place"), item.get("text"), item.get("source")
            items.setdefault(key, item | {"only": []})["only"].append(name)
    listed = in_reading_order(list(items.values())) if kind == "blocks" else items.values()
    everywhere = len(experiments)
    return [one | {"only": []} if len(one["only"]) >= everywhere else one for one in listed]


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
    model: Model,
    name: str,
    reading: AnyReading,
    scale: str,
    changes: Mapping[str, Any],
    code: Hashable,
) -> dict[str, Any]:
    experiment = model.experiment(name)
    own, lines = settle(model, name, reading, scale, changes), ()
    sources = {key: spec.source for key, spec in own.specs().items()}
    if isinstance(reading, OwnReading):
        lines = replacements_for(model, name, reading, own, code)
        sources |= {key: reading.source_of(key) for key in reading.values_for(model, name)}
    with replacing_lines(lines):
        values, listed = own.to_json(), listing(experiment, own, model.package(name))
    shown = (block for block in listed["blocks"] if block["part"] != "bookkeeping")

    def changed(under: AnyReading, at: str) -> dict[str, str]:
        known = parameters_under(model, name, under).specs()
        other = settle(model, name, under, at, {k: v for k, v in changes.items() if k in known})
        names = (name for name, value in other.to_json().items() if value != values[name])
        return {name: format_value(getattr(other, name)) for name in names}

    return {
        "summary": experiment.summary,
        "equations": {block["heading"]: block["text"] for block in shown},
        **listed,
        "parameters": {
            name: {
                "value": values[name],
                "unit": unit_name(getattr(spec.default, "dim", DIMENSIONLESS)),
                "text": format_value(getattr(own, name)),
                "source": sources[name],
                "help": spec.help,
            }
            for name, spec in own.specs().items()
        },
        "readings": {other: changed(other, scale) for other in model.readings if other != reading},
        "scales": {other: changed(reading, other) for other in SCALES if other != scale},
    }
