"""Takes a user's own task to a worker that has another disk or another working directory."""

import pickle
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from rewardspikes.foundation.errors import UserError
from rewardspikes.store.sources import is_installed

if TYPE_CHECKING:
    from rewardspikes.store.requests import Request

_MAX_BYTES = 20_000_000
_ON_EVERY_WORKER = {"rewardspikes", "gymnasium", "__main__", ""}


@dataclass(frozen=True)
class TaskSources:
    files: dict[str, bytes]
    """The user's modules and packages, by their paths below a folder on `sys.path`."""
    script: bytes = b""
    """The registration of a task that no module registers, and what the script defines for it."""

    def unpack(self, folder: Path) -> None:
        for name, content in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        sys.path.insert(0, str(folder))
        if self.script:
            _restore_script(self.script)


def pack(request: "Request") -> TaskSources:
    """All that the store has found the request's task to use, unless pip has installed it."""
    task = request.task
    modules = {*task.modules, *task.code.parts}
    packages = {name.partition(".")[0] for name in modules} - _ON_EVERY_WORKER
    files = {name: content for package in sorted(packages) for name, content in _files(package)}
    in_script = task.is_users and ":" not in request.env_id
    return TaskSources(files, _script(request.env_id) if in_script else b"")


def _files(package: str) -> Iterator[tuple[str, bytes]]:
    """A package goes with its data files, if they are small."""
    spec = None
    with suppress(ImportError, ValueError):
        spec = find_spec(package)
    if spec is None:
        return
    places = spec.submodule_search_locations or ([spec.origin] if spec.has_location else [])
    for place in (Path(place) for place in places if place and not is_installed(place)):
        if place.is_file():
            yield place.name, place.read_bytes()
            continue
        found = list(_visible(place))
        if sum(path.stat().st_size for path in found) > _MAX_BYTES:
            found = [path for path in found if path.suffix == ".py"]
        for path in found:
            yield f"{package}/{path.relative_to(place).as_posix()}", path.read_bytes()


def _visible(folder: Path) -> Iterable[Path]:
    for path in sorted(folder.rglob("*")):
        hidden = any(
            part.startswith((".", "__pycache__")) for part in path.relative_to(folder).parts
        )
        if path.is_file() and not hidden:
            yield path


def _script(env_id: str) -> bytes:
    import cloudpickle  # which comes with Dask
    import gymnasium

    try:
        return cloudpickle.dumps(gymnasium.registry.get(env_id))
    except Exception as error:
        raise UserError(
            f"The task {env_id} is registered in this process alone, and cannot be sent to the "
            f"workers ({error}). Move it to a module, and name it as module:{env_id}."
        ) from error


def _restore_script(content: bytes) -> None:
    import gymnasium

    if spec := pickle.loads(content):
        gymnasium.registry[spec.id] = spec
        if isinstance(spec.entry_point, type):  # a checkpoint pickles the class by its name
            setattr(sys.modules["__main__"], spec.entry_point.__name__, spec.entry_point)
