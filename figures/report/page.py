"""Fills the report's template."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from os import fsencode
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template
from markupsafe import Markup, escape

from ...analyses.claims import KINDS
from ...experiments.definition.catalogue import (
    DEFAULT_READING,
    DEFAULT_SCALE,
    SCALES,
    find_model,
    model_names,
)
from ...experiments.store.fingerprint import own_version
from ...foundation.files import write_atomically
from .contents import VERDICTS, Paper, read_papers
from .equations import typeset
from .overviews import remembered_overview


def write_report(out: Path) -> Path:
    """Writes `out/figures/index.html` from all that this and earlier commands have left there."""
    path, shown = out / "figures" / "index.html", None
    # Another command may add figures meanwhile, and then its page must not lose to this one.
    while (papers := read_papers(path.parent, model_names())) != shown:
        page = _template().render(
            papers=[_section(paper) for paper in papers],
            absent=sorted(set(model_names()) - {paper.name for paper in papers}),
        )
        write_atomically(path, page.encode(errors="replace"))
        shown = papers
    return path


def _section(paper: Paper) -> tuple[Paper, dict[str, Any] | None]:
    """The paper's files in the model's order, and its description if it is installed."""
    if paper.name not in model_names():
        return paper, None
    model = find_model(paper.name)

    def setting(one: Any) -> tuple[int, int]:
        return _place(one.reading, [DEFAULT_READING, *model.readings]), _place(one.scale, SCALES)

    pictures = sorted(
        paper.pictures, key=lambda one: (_place(one.name, list(model.figures)), setting(one))
    )
    ordered = replace(paper, pictures=pictures, verdicts=sorted(paper.verdicts, key=setting))
    return ordered, remembered_overview(model)


def _place(name: str, order: Sequence[str]) -> int:
    return order.index(name) if name in order else len(order)


@cache
def _template() -> Template:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"prose": _prose, "address": _address, "typeset": typeset}
    constants = {
        "VERDICTS": VERDICTS,
        "KINDS": KINDS,
        "READING": DEFAULT_READING,
        "SCALE": DEFAULT_SCALE,
        "VERSION": own_version(),
    }
    return environment.get_template("page.html", globals=constants)


def _prose(text: str) -> Markup:
    """The text, escaped, with what stands between backticks as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _address(path: Path) -> str:
    return "/".join(quote(fsencode(part), safe="") for part in path.parts[-2:])
