"""Takes a user's own task to a worker that has another disk or another working directory."""

import io
import linecache
import marshal
import pickle
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, ModuleType
from typing import TYPE_CHECKING, Any

from ...foundation.errors import UserError
from ..store.sources import is_installed

if TYPE_CHECKING:
    from ..store.fingerprint import Code
    from ..store.requests import Request

_MOST_BYTES = 20_000_000
_ON_EVERY_WORKER = {"rewardspikes", "gymnasium", "__main__", "task", ""}


@dataclass(frozen=True)
class Parcel:
    files: dict[str, bytes]
    """The user's modules and packages, by their paths below a folder on `sys.path`."""
    script: bytes = b""
    """The registration of a task that no module registers, and what the script defines for it."""

    def unpack(self, folder: Path) -> None:
        """For a process of its own, whose `__main__` it replaces."""
        for name, content in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        sys.path.insert(0, str(folder))
        if self.script:
            _restore_script(self.script)


def pack(request: "Request") -> Parcel:
    """All that the store has found the request's task to use, unless pip has installed it."""
    task, env_id = request.task, getattr(request.parameters, "env", "")
    modules = {*task.modules, *(part.partition(":")[0] for part in task.code.parts)}
    packages = {name.partition(".")[0] for name in modules} - _ON_EVERY_WORKER
    files = {name: content for package in sorted(packages) for name, content in _files(package)}
    in_script = env_id and ":" not in env_id
    return Parcel(files, _script(env_id, task.code) if in_script else b"")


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
        if sum(path.stat().st_size for path in found) > _MOST_BYTES:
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


def _script(env_id: str, code: "Code") -> bytes:
    """With names and source text, so that the worker can confirm that it has the same code."""
    import cloudpickle  # which comes with Dask
    import gymnasium

    space, stand_in = vars(sys.modules["__main__"]), {"__name__": "__main__"}

    class Pickler(cloudpickle.Pickler):
        def persistent_id(self, item: object) -> str | None:
            return "__main__" if item is stand_in else None

        def reducer_override(self, obj: Any) -> Any:
            if isinstance(obj, CodeType):  # cloudpickle would drop the name of its file
                return marshal.loads, (marshal.dumps(obj),)
            return super().reducer_override(obj)

    names = {name: value for name, value in space.items() if f"__main__:{name}" in code.parts}
    sources = {file: linecache.getlines(file) for file in code.files if not is_installed(file)}
    pickler = Pickler(content := io.BytesIO())
    pickler.globals_ref[id(space)] = stand_in  # what the script's functions get as their globals
    try:
        pickler.dump((gymnasium.registry.get(env_id), names, sources))
    except Exception as error:
        raise UserError(
            f"The task {env_id} is registered in this process alone, and cannot be sent to the "
            f"workers ({error}). Move it to a module, and name it as module:{env_id}."
        ) from error
    return content.getvalue()


def _restore_script(content: bytes) -> None:
    import gymnasium

    script = sys.modules["__main__"] = ModuleType("__main__")

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, pid: str) -> object:
            return vars(script)

    spec, names, sources = Unpickler(io.BytesIO(content)).load()
    vars(script).update(names)
    for file, lines in sources.items():
        linecache.cache[file] = sum(map(len, lines)), None, lines, file
    if spec:
        gymnasium.registry[spec.id] = spec
