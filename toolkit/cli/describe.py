"""`list`, `show` and `doctor`."""

import textwrap
from typing import Any

import click

from rewardspikes.cli.options import (
    json_option,
    parameter_options,
    read_changes,
    reading_option,
    scale_option,
)
from rewardspikes.cli.output import print_json, print_table
from rewardspikes.definition.catalogue import find_model, model_names
from rewardspikes.foundation.errors import UserError

_PARTS = {
    "model": "Equations, as the network is built",
    "task": "The task and its reward",
    "bookkeeping": "Encoding, decoding and measuring",
}


@click.command("list")
@json_option
def list_models(as_json: bool) -> None:
    """List the models, their experiments and their figures."""
    models = [find_model(name) for name in model_names()]
    parts = ("experiments", "figures", "readings")
    if as_json:
        described = [
            {"name": m.name, "title": m.title, **{part: list(getattr(m, part)) for part in parts}}
            for m in models
        ]
        return print_json({"models": described})
    for model in models:
        click.echo(f"{click.style(model.name, bold=True)}  {model.title}")
        print_table([(part, ", ".join(getattr(model, part))) for part in parts], "  ")


@click.command()
@click.argument("name", metavar="MODEL[.EXPERIMENT]")
@reading_option
@scale_option
@parameter_options
@json_option
def show(name: str, reading: str, scale: str, as_json: bool, **given: Any) -> None:
    """Show a model's equations, parameters, readings and departures from the paper."""
    from rewardspikes.definition.description import describe, once_each
    from rewardspikes.definition.own_reading import parameters_under
    from rewardspikes.inputs.readings import find_reading

    model_name, _, experiment = name.partition(".")
    model = find_model(model_name)
    if any(given.values()) and not experiment:
        raise UserError(f"Parameters belong to one experiment. Name it, as in {model.name}.NAME.")
    whole = find_reading(model, reading)
    changes = (
        read_changes(parameters_under(model, experiment, whole), **given) if experiment else {}
    )
    names = [experiment] if experiment else list(model.experiments)
    described = describe(model, names, whole, scale, changes)
    if as_json:
        return print_json(described)
    click.echo(f"{model.title}\n{model.citation}")
    _heading("Readings")
    print_table(list(described["readings"].items()), "  ")
    reading = whole if isinstance(whole, str) else whole.name
    _print_equations(*(once_each(described["experiments"], kind) for kind in ("blocks", "rules")))
    for title, one in described["experiments"].items():
        _heading(f"{model.name}.{title}: {one['summary']}")
        click.echo(f"\n  Parameters, under the reading {reading} at the scale {scale}:")
        rows = [(key, p["text"], p["source"], p["help"]) for key, p in one["parameters"].items()]
        print_table([("name", "value", "source", "meaning"), *rows], "    ")
        for other, changes in one["readings"].items():
            listed = ", ".join(f"{key}={text}" for key, text in changes.items())
            click.echo(f"\n  Under {other}: {listed or 'the same'}")
    _print_departures(described["departures"])


def _print_equations(blocks: list[dict[str, Any]], rules: list[dict[str, Any]]) -> None:
    def only(item: dict[str, Any]) -> str:
        return f", in {', '.join(item['only'])}" if item["only"] else ""

    for part, title in _PARTS.items():
        own = [block for block in blocks if block["part"] == part]
        if own or (part == "model" and rules):
            _heading(title)
        for block in own:
            click.echo(f"\n  {block['heading']}{only(block)}")
            for line in (line for line in block["lines"] if line["name"]):
                place = line["file"] and f"{line['file']}:{line['line']}"
                label = "  ".join(filter(None, [line["name"], line["equation"], place]))
                remark = line["comment"] != line["equation"] and f"  # {line['comment']}"
                click.echo(
                    f"    {click.style(label, dim=True)}\n      {line['code']}{remark or ''}"
                )
        for rule in rules if part == "model" else ():
            click.echo(f"\n  {rule['name']}, in Python{only(rule)}  {rule['file']}:{rule['line']}")
            click.echo(textwrap.indent(rule["source"], "    "))


def _print_departures(departures: dict[str, Any]) -> None:
    reasons = [
        (", ".join(dict.fromkeys(row["name"] for row in change["parameters"])), change["why"])
        for change in departures["changes"]
        if change["why"]
    ]
    sections = {
        "Why the readings differ": [f"{names}: {why}." for names, why in reasons]
        + ([departures["note"]] if departures["note"] else []),
        "In every reading": [f"{gap['gap']}: {gap['choice']}." for gap in departures["gaps"]],
    }
    for heading, paragraphs in sections.items():
        if paragraphs:
            _heading(heading)
        for text in paragraphs:
            click.echo(textwrap.fill(text, 100, initial_indent="  ", subsequent_indent="    "))


def _heading(text: str) -> None:
    click.secho(f"\n{text}", bold=True)


@click.command()
@json_option
def doctor(as_json: bool) -> None:
    """Check what this machine can run, and say how to mend the rest."""
    from rewardspikes.experiments.diagnosis import diagnose

    results = diagnose()
    if as_json:
        return print_json({"checks": results})
    print_table([(_status(r["name"], r["ok"]), r["name"], r["detail"]) for r in results])


def _status(name: str, ok: bool) -> str:
    """Few machines have a GPU, and nothing needs one."""
    return "ok" if ok else "absent" if name == "cuda" else "PROBLEM"
