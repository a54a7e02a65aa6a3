"""Fills the report's templates."""

import re
import shlex
from collections.abc import Collection
from functools import cache
from os import fsencode
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jinja2 import Environment
from markupsafe import Markup, escape

from rewardspikes.analyses.claims import KINDS
from rewardspikes.definition.catalogue import (
    DEFAULT_READING,
    DEFAULT_SCALE,
    find_model,
    model_names,
)
from rewardspikes.figures.report.arena import read_arena, read_own_arenas
from rewardspikes.figures.report.attachments import Attachments
from rewardspikes.figures.report.chapters import chapter_of
from rewardspikes.figures.report.contents import (
    Paper,
    explored_models,
    read_explorations,
    read_papers,
)
from rewardspikes.figures.report.equations import in_papers_symbols, is_explained, typeset
from rewardspikes.figures.report.published import ARENA_FOLDER, published_results
from rewardspikes.foundation.outputs import write_page
from rewardspikes.foundation.templates import template_environment
from rewardspikes.store.fingerprint import own_version

_SIGNATURE = b'content="rewardspikes report"|Written by rewardspikes'
_SUBSCRIPT = re.compile(r"(?<![\w.=-])([A-Za-zα-ω])_([A-Za-z0-9]{1,2}|post)(?![\w=])")


def write_report(out: Path, unfinished: Collection[str] = ()) -> Path:
    """Writes `out/figures/index.html` and the papers' pages, from all that commands have left.

    `unfinished` names the models whose results are still being computed.
    """
    folder, shown = out / "figures", None
    # Another command may add figures meanwhile, and then its pages must not lose to these.
    while (papers := read_papers(folder, model_names())) != shown:
        _write_pages(out, {paper.name: paper for paper in papers}, unfinished)
        shown = papers
    return folder / "index.html"


def _write_pages(out: Path, papers: dict[str, Paper], unfinished: Collection[str]) -> None:
    installed, folder = model_names(), out / "figures"
    published = [name for name in installed if published_results(name).judged]
    expected = {*unfinished, *explored_models(out), *published}
    chapters = [
        chapter_of(
            papers.get(name) or Paper(name, [], [], []),
            find_model(name) if name in installed else None,
        )
        for name in sorted(papers.keys() | (expected & set(installed)))
    ]
    attachments = Attachments(folder)
    arenas = read_arena(ARENA_FOLDER, True), *read_own_arenas(out)
    common = {
        "chapters": chapters,
        "unfinished": unfinished,
        "address": attachments.address,
        "arenas": list(filter(None, arenas)),
        "explorations": {one.name: read_explorations(out, one.name) for one in chapters},
        "labs": {path.stem for path in (out / "lab").glob("*.html")},
        "lab_command": shlex.join(["rewardspikes", "lab", str(out / "lab")]),
        "published": published,
    }
    pages = {f"{one.name}.html": _filled("paper.html", common, chapter=one) for one in chapters}
    absent = [name for name in installed if f"{name}.html" not in pages]
    pages["index.html"] = _filled("front.html", common, absent=absent)
    for name, page in pages.items():
        write_page(folder / name, page, _SIGNATURE)
    attachments.delete_unused()


def _filled(template: str, common: dict[str, Any], **own: Any) -> str:
    return _environment().get_template(template).render(common | own)


@cache
def _environment() -> Environment:
    filters: dict[str, Any] = {
        "prose": _prose,
        "anchor": _anchor,
        "page": lambda name: f"{quote(fsencode(name), safe='')}.html",
        "typeset": typeset,
        "in_papers_symbols": in_papers_symbols,
    }
    environment = template_environment(
        Path(__file__).parent / "templates",
        filters,
        KINDS=KINDS,
        READING=DEFAULT_READING,
        SCALE=DEFAULT_SCALE,
        VERSION=own_version(),
    )
    environment.tests["explained"] = is_explained
    return environment


def _prose(text: str) -> Markup:
    """The text, escaped, with what stands between backticks as code, and N_m with a subscript."""
    parts = re.split(r"`([^`]+)`", str(escape(text)))
    parts[::2] = [_SUBSCRIPT.sub(r"\1<sub>\2</sub>", part) for part in parts[::2]]
    parts[1::2] = [f"<code>{part}</code>" for part in parts[1::2]]
    return Markup("".join(parts))


def _anchor(text: str) -> str:
    """Any text as part of an id, in characters that a link need not escape."""
    return quote(text, safe="", errors="replace").replace("%", ".")
