"""The reference pages, and each model's table of readings, from the code."""

import ast
import inspect
from collections.abc import Iterable, Iterator
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from pprint import pformat
from typing import Any

import click

from rewardspikes.cli.main import cli
from rewardspikes.definition.catalogue import DEFAULT_READING, DEFAULT_SCALE, find_model
from rewardspikes.definition.description import overview
from rewardspikes.manual.markdown import (
    DOCS,
    RawMarkdown,
    codes,
    joined,
    paragraph,
    plain,
    table,
    with_part,
)

NOTICE = "<!-- `make docs` writes this page from the code. -->"
PACKAGES = ("rewardspikes.experiments", "rewardspikes.simulation", "rewardspikes.authoring")


def pages() -> dict[Path, str]:
    """What each page that is generated, in whole or in part, should hold."""
    whole = {"commands": commands_page(), "api": api_page()}
    found = {}
    for page in sorted(DOCS.glob("models/*.md")):
        model = overview(find_model(page.stem))
        whole[page.stem] = model_page(model)
        found[page] = with_part(page, "departures", departures(model))
    return found | {DOCS / f"reference/{k}.md": joined([NOTICE, *v]) for k, v in whole.items()}


def departures(model: dict[str, Any]) -> Iterator[str]:
    found, rows = model["departures"], []
    for change in found["changes"]:
        for place, row in enumerate(change["parameters"]):
            name = f"`{row['name']}`"
            if len(row["experiments"]) < len(model["experiments"]):
                name += f" in {codes(row['experiments'])}"
            if row["scale"]:
                name += f" at `{row['scale']}`"
            rows.append([name, *row["values"].values(), "Likewise" if place else change["why"]])
    yield table(["Parameter", *(f"`{name}`" for name in model["readings"]), "Why"], rows)
    yield paragraph(plain(found["note"]))
    yield "All readings fill the paper's gaps alike:"
    yield table(["Gap", "Choice"], ([gap["gap"], gap["choice"]] for gap in found["gaps"]))
    yield f"The reference has [all equations and parameters](../reference/{model['name']}.md)."


def model_page(model: dict[str, Any]) -> Iterator[str]:
    yield f"# Equations and parameters of `{model['name']}`"
    yield paragraph(
        f"{model['citation']}. [The model's page](../models/{model['name']}.md) has its readings "
        "and results, and [the report](../commands.md#the-report) typesets these equations."
    )
    yield "## Equations"
    yield paragraph(
        "These are read from the networks that the experiments build. Each line has the name by "
        "which `show` lists it, and its place in the source."
    )
    for block in (block for block in model["equations"] if block["part"] != "bookkeeping"):
        yield f"### {plain(block['heading'])}{only(block)}"
        named = (line for line in block["lines"] if line["name"])
        yield table(["Name", "Equation", "Note", "Source"], map(equation_row, named))
    for rule in model["rules"]:
        yield f"### `{rule['name']}`, in Python{only(rule)}"
        yield f"{source_link(rule)}\n\n```pyi\n{rule['source']}\n```"
    yield "## Parameters"
    yield f"Values are those of the reading `{DEFAULT_READING}` at the scale `{DEFAULT_SCALE}`."
    if model["shared"]:
        yield from ("### In every experiment", parameter_table(model["shared"]))
    for name, rows in model["own"].items():
        yield f"### `{name}`"
        yield from (paragraph(plain(model["experiments"][name]["summary"])), parameter_table(rows))


def only(item: dict[str, Any]) -> str:
    return f" (in {codes(item['only'])})" if item["only"] else ""


def equation_row(line: dict[str, Any]) -> list[str]:
    return [f"`{line['name']}`", f"`{line['code']}`", line["comment"], source_link(line)]


def source_link(item: dict[str, Any]) -> str:
    file, line = item["file"], item["line"]
    return RawMarkdown(f"[{Path(file).name}:{line}](../../{file}#L{line})" if file else "generated")


def parameter_table(rows: Iterable[dict[str, Any]]) -> str:
    def cells(row: dict[str, Any]) -> list[str]:
        otherwise = "; ".join(f"{setting}: {text}" for setting, text in row["otherwise"])
        return [f"`{row['name']}`", row["text"] or "none", otherwise, row["source"], row["help"]]

    return table(["Name", "Value", "Otherwise", "Source", "Meaning"], map(cells, rows))


def commands_page() -> Iterator[str]:
    yield "# Every command and option"
    yield "[Commands](../commands.md) explains values, output and exit statuses."
    for context in commands_of(click.Context(cli)):
        command = context.command
        arguments = " ".join(command.collect_usage_pieces(context)[1:])
        yield f"## `{f'{context.command_path} {arguments}'.strip()}`"
        yield plain(inspect.cleandoc(command.help or ""))
        options = [one for one in command.params if isinstance(one, click.Option)]
        records = filter(None, (option.get_help_record(context) for option in options))
        yield table(["Option", "Meaning"], ([f"`{k}`", " ".join(v.split())] for k, v in records))


def commands_of(context: click.Context) -> Iterator[click.Context]:
    if not isinstance(context.command, click.Group):
        yield context
        return
    for name, command in context.command.commands.items():
        if not command.hidden:
            yield from commands_of(click.Context(command, context, name))


def api_page() -> Iterator[str]:
    yield "# Python API"
    yield (
        "[Commands](../commands.md#from-python) and [back ends](../backends.md) have examples.\n"
        "[Adding a paper](../adding-a-paper.md) shows how the parts of `authoring` go together."
    )
    for package in PACKAGES:
        yield f"## `{package}`"
        for name, value in public_objects(package).items():
            yield f"### `{name}`\n\n```pyi\n{outline(name, value)}\n```"


def public_objects(package: str) -> dict[str, Any]:
    """What the package exports. A module stands for its functions, as "module.function"."""
    module, found = import_module(package), {}
    for name in sorted(module.__all__, key=str.lower):
        if not inspect.ismodule(value := getattr(module, name)):
            found[name] = value
            continue
        for inner, function in inspect.getmembers(value, inspect.isfunction):
            if function.__module__ == value.__name__ and not inner.startswith("_"):
                found[f"{name}.{inner}"] = function
    return found


def outline(name: str, value: Any) -> str:
    """The source without the bodies of functions, and without private or undescribed methods."""
    if not callable(value):
        return f"{name} = {pformat(value, width=90, compact=True, sort_dicts=False)}"
    lines = inspect.getsource(value).splitlines()
    definition: Any = ast.parse("\n".join(lines)).body[0]

    def head(node: Any) -> str:
        """From the decorators to the end of the docstring."""
        start = min(one.lineno for one in (node, *node.decorator_list))
        end = node.body[0].end_lineno if ast.get_docstring(node) else node.body[0].lineno - 1
        return "\n".join(lines[start - 1 : end])

    parts = [head(definition)]
    members = definition.body if isinstance(definition, ast.ClassDef) else []
    for member, following in pairwise([*members, None]):
        match member:
            case ast.AnnAssign(ast.Name(field)) if not field.startswith("_"):
                last = following if isinstance(following, ast.Expr) else member
                parts.append("\n".join(lines[member.lineno - 1 : last.end_lineno]))
            case ast.FunctionDef(method) if ast.get_docstring(member) and method[0] != "_":
                parts.append(f"\n{head(member)}")
    return "\n".join(parts)
