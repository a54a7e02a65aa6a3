"""The Jinja set-up of all generated pages."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape


def template_environment(
    folder: Path, filters: Mapping[str, Callable[..., Any]], **names: Any
) -> Environment:
    """The templates in `folder`, which all know `names`. All but *.md.jinja escape HTML."""
    environment = Environment(
        loader=FileSystemLoader(folder),
        autoescape=select_autoescape((), disabled_extensions=["md.jinja"], default=True),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(filters)
    environment.globals.update(names)
    return environment
