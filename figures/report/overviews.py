"""A model's description, kept between commands because it takes building every network."""

import json
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from ...experiments.definition.catalogue import Model
from ...experiments.definition.description import overview
from ...foundation.errors import UserError
from ...foundation.files import write_atomically
from ...foundation.hashing import digest
from ...simulation.toolchain import cache_folder

_OURS = ("environments", "experiments", "models", "simulation")


def remembered_overview(model: Model) -> dict[str, Any]:
    path = cache_folder() / "overviews" / f"{model.name}-{_sources(model)}.json"
    with suppress(OSError, ValueError):
        return json.loads(path.read_bytes())
    text = json.dumps(overview(model))
    with suppress(UserError):
        write_atomically(path, text.encode())
    return json.loads(text)


def _sources(model: Model) -> str:
    """A hash of every file that the description can come from."""
    packages = {f"{__name__.partition('.')[0]}.{name}" for name in _OURS}
    files: list[Path] = []
    for module in map(import_module, sorted(packages | set(map(model.package, model.experiments)))):
        folders = map(Path, getattr(module, "__path__", ()))
        own = [f for one in folders for kind in ("py", "toml") for f in one.rglob(f"*.{kind}")]
        files += sorted(own) or [Path(str(module.__file__))]
    return digest(*(file.read_bytes() for file in files))
