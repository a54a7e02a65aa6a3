"""A model's description, cached on disk because making it builds every network."""

import json
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from rewardspikes.analyses.claims import claims_of
from rewardspikes.definition.catalogue import Model, model_names
from rewardspikes.definition.description import overview
from rewardspikes.figures.circuits.drawing import draw
from rewardspikes.figures.circuits.lookup import find_circuit
from rewardspikes.figures.files import tables_in
from rewardspikes.figures.report.published import published_results
from rewardspikes.figures.style import house_style
from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.files import write_atomically
from rewardspikes.foundation.hashing import digest
from rewardspikes.simulation.toolchain import cache_folder

_OF_CLAIMS = "id", "statement", "paper", "criterion", "kind", "headline", "fitted_in"


def remembered_overview(model: Model) -> dict[str, Any]:
    path = cache_folder() / "overviews" / f"{model.name}-{_sources(model)}.json"
    with suppress(OSError, ValueError):
        return json.loads(path.read_bytes())
    text = json.dumps(overview(model) | _circuits(model) | _results(model))
    with suppress(UserError):
        write_atomically(path, text.encode())
    return json.loads(text)


def _circuits(model: Model) -> dict[str, Any]:
    found = (find_circuit(model, name) for name in model.circuits or [""])
    drawn = [{"svg": draw(one, True), "caption": one.caption} for one in found if one]
    return {"circuits": drawn}


def _results(model: Model) -> dict[str, Any]:
    """What the claims and figures are, and the cells of the published tables."""
    claims = {one.id: {key: getattr(one, key) for key in _OF_CLAIMS} for one in claims_of(model)}
    figures = {name: resolve_name(address) for name, address in model.figures.items()}
    cells = {}
    for name in (name for name in figures if name.startswith("table")):
        for picture, numbers in published_results(model.name).numbers(name).items():
            # Today's `draw` may need other columns. The picture then stands in.
            with house_style(), suppress(KeyError, AttributeError, TypeError, ValueError):
                cells[picture] = tables_in(figures[name].draw(numbers))
    texts = {name: {"title": one.title, "caption": one.caption} for name, one in figures.items()}
    return {"claims": claims, "figures": texts, "published_tables": cells}


def _sources(model: Model) -> str:
    """A hash of every file that the description can come from."""
    beside = "analyses", "environments", "figures"
    packages = {"rewardspikes", *(f"rewardspikes.{name}" for name in beside)}
    others, files = set(model_names()) - {model.name}, list[Path]()
    for module in map(import_module, sorted(packages | set(map(model.package, model.experiments)))):
        folders = map(Path, getattr(module, "__path__", ()))
        own = [file for folder in folders for file in _source_files(folder, others)]
        files += own or [Path(str(module.__file__))]
    files += sorted(published_results(model.name).folder.glob("*.csv"))
    return digest(repr(model), *(file.read_bytes() for file in dict.fromkeys(files)))


def _source_files(root: Path, excluded: set[str]) -> Iterator[Path]:
    """The .py and .toml files under `root`, without files and folders that have excluded names."""
    for folder, folders, names in root.walk():
        folders[:] = sorted(set(folders) - excluded - {"__pycache__"})
        for name in sorted(names):
            stem, _, suffix = name.rpartition(".")
            if suffix in ("py", "toml") and stem not in excluded:
                yield folder / name
