"""Computes a batch on a worker that has another disk, and so lacks the user's own task."""

import pickle
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import cloudpickle
import gymnasium

from rewardspikes.execution.batches import Batch, compute_batch
from rewardspikes.foundation.authorship import is_installed
from rewardspikes.foundation.errors import UserError
from rewardspikes.simulation.job import Report
from rewardspikes.simulation.toolchain import cache_folder
from rewardspikes.store.requests import Request
from rewardspikes.store.runs import Store
from rewardspikes.store.tasks import NO_CODE

_MAX_BYTES = 20_000_000
_ON_EVERY_WORKER = {"rewardspikes", "gymnasium", "__main__", ""}


def worker_setup(requests: Iterable[Request]) -> list[Callable[[], None]]:
    """The steps that give a worker all that these runs' tasks use, unless pip has installed it."""
    tasks = {request.env_id: request.task for request in requests}
    modules = {name for task in tasks.values() for name in (*task.modules, *task.code.parts)}
    packages = {name.partition(".")[0] for name in modules} - _ON_EVERY_WORKER
    files = {name: content for package in sorted(packages) for name, content in _files(package)}
    scripts = [_script(name) for name, task in tasks.items() if task.is_users and ":" not in name]
    return [partial(_unpack, files), *(partial(_restore_script, script) for script in scripts)]


def compute_remotely(began: str, batch: Batch, report: Report) -> tuple[list[bytes], float]:
    """Each run's file, and the CPU seconds. `began` is the client's `Store.began`."""
    check_same_code(batch)
    # In the cache, so that a worker that is started again finds its checkpoints.
    store = Store(cache_folder() / "worker", began=began)
    seconds = compute_batch(store, batch, report)
    files = [store.path(request).read_bytes() for request in batch]
    for request in batch:
        store.path(request).unlink(missing_ok=True)
    return files, seconds


def check_same_code(requests: Sequence[Request]) -> None:
    """Raises unless this process has the code and the libraries that the requests' sender has."""
    for sent in {id(request.parameters): request for request in requests}.values():
        for module in sent.task.modules:
            if module != "__main__":
                import_module(module)
        own = replace(sent, code=NO_CODE)  # works everything out anew, from the code that is here
        theirs, ours = sent.provenance["versions"], own.provenance["versions"]
        if differing := [name for name in theirs if name in ours and theirs[name] != ours[name]]:
            listed = ", ".join(f"{one} is {ours[one]} and not {theirs[one]}" for one in differing)
            raise UserError(f"{listed}. Install the same versions as on this machine.")
        sent.check_code_unchanged()


def _unpack(files: dict[str, bytes]) -> None:
    folder = Path(tempfile.mkdtemp())  # inside the worker's own temporary folder
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    sys.path.insert(0, str(folder))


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
    """The registration of a task that no module registers, and what the script defines for it."""
    try:
        return cloudpickle.dumps(gymnasium.registry.get(env_id))
    except Exception as error:
        raise UserError(
            f"The task {env_id} is registered in this process alone, and cannot be sent to the "
            f"workers ({error}). Move it to a module, and name it as module:{env_id}."
        ) from error


def _restore_script(content: bytes) -> None:
    if spec := pickle.loads(content):
        gymnasium.registry[spec.id] = spec
        if isinstance(spec.entry_point, type):  # a checkpoint pickles the class by its name
            setattr(sys.modules["__main__"], spec.entry_point.__name__, spec.entry_point)
