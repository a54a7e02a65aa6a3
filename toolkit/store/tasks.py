"""The code of a Gymnasium task, and whether that is all that its runs depend on."""

import hashlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from importlib import import_module
from numbers import Number
from os import PathLike
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from rewardspikes.foundation.authorship import PACKAGE
from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.hashing import digest
from rewardspikes.store.fingerprint import remembered
from rewardspikes.store.modules import Code, Walk

_ENGINES = {"mujoco": "mujoco", "box2d": "Box2D", "phys2d": "jax", "tabular": "jax"}
"""The library that does the computing for each family of Gymnasium's tasks."""
NO_CODE = Code("", {}, {}, {})


@dataclass(frozen=True)
class TaskCode:
    code: Code = NO_CODE
    """The task's code, which is empty if the task is not registered here."""
    modules: tuple[str, ...] = ()
    """The modules that register and define the task, unless Gymnasium ships it."""
    importable: bool = True
    """Whether another process can make the task from its ID."""
    is_users: bool = False
    """False for the tasks of Gymnasium and of rewardspikes, which read nothing from outside."""
    is_declared: bool = False
    """Whether the user has listed in `depends_on` all the files that the task reads."""


def task_code(env_id: str) -> TaskCode:
    module, _, name = env_id.rpartition(":")
    if not env_id:
        return TaskCode()
    if not _registration(module, name):
        return TaskCode(modules=(module,) if module else (), is_users=True)
    found = remembered(env_id, lambda: _describe(module, name))
    return _before_runs.get(found, found)


_before_runs: dict[TaskCode, TaskCode] = {}


@contextmanager
def running(env_id: str) -> Iterator[None]:
    """What a task changes as it runs, such as a log or a counter, does not change its key.

    A command then finds its own runs again. A task with `depends_on` is excepted, since a later
    command would be served its runs.
    """
    before = task_code(env_id)
    try:
        yield
    finally:
        if before.is_users and not before.is_declared:
            after = task_code(env_id)
            if after != before and after.code.files == before.code.files:
                _before_runs[after] = before


def _describe(module: str, name: str) -> tuple[Walk, Code, TaskCode]:
    spec = _registration(module, name)
    points = [spec.entry_point, *(wrapper.entry_point for wrapper in spec.additional_wrappers)]
    makers = [_loaded(point) for point in points]
    home = _home(spec.entry_point)
    modules = tuple(m for m in (module, home) if m.partition(".")[0] not in ("", "gymnasium"))
    is_shipped = home.startswith(("gymnasium.envs.", f"{PACKAGE}."))
    is_users = not is_shipped or len(points) > 1 or not all(map(_is_plain, spec.kwargs.values()))

    walk = Walk([one for one in modules if one != "__main__"])
    walk.checks.append(lambda: _registration(module, name) is spec)
    walk.checks.append(lambda: all(_is(point, m) for point, m in zip(points, makers, strict=True)))
    walk.containers.append(vars(spec).values())
    bases = [kind for kind in getattr(makers[0], "__mro__", ())[:-1] if _home(kind) != "__main__"]
    patches = [walk.planted_in(kind) for kind in bases if not walk.follows(kind.__module__)]
    texts = walk.of_all(*makers, *filter(None, patches), spec.max_episode_steps)
    walk.generator_states = True  # each environment gets a copy of its arguments
    texts += walk.of_all(spec.kwargs, *(wrapper.kwargs for wrapper in spec.additional_wrappers))
    walk.parts["the task"] = digest(texts)
    is_users = is_users or any(patches)
    # A user's task may make any of Gymnasium's inside itself.
    engines = (engine for family, engine in _ENGINES.items() if is_users or f".{family}" in home)
    walk.libraries.update((engine, False) for engine in engines)

    declared = getattr(makers[0], "__dict__", {}).get("depends_on")  # a subclass may read more
    for place, given in enumerate(_listed(declared)):
        key = f"file {place + 1} of depends_on ({Path(given).name})"
        walk.parts[key] = walk.files[key] = _checksum(Path(given).expanduser(), name, walk)
    code, importable = walk.finish(), bool(module) or is_shipped
    return walk, code, TaskCode(code, modules, importable, is_users, declared is not None)


def _listed(declared: Any) -> list[Any]:
    single = isinstance(declared, str | PathLike)
    paths = [declared] if single else [] if declared is None else declared
    if isinstance(paths, list | tuple) and all(isinstance(p, str | PathLike) for p in paths):
        return list(paths)
    raise UserError(f"A task's depends_on must be a list of files or folders, not {declared!r}.")


def _checksum(path: Path, task: str, walk: Walk) -> str:
    walk.watch_file(path)
    try:
        if path.is_dir():
            inside = sorted(one for one in path.iterdir() if one.name != "__pycache__")
            return digest(*(text for p in inside for text in (p.name, _checksum(p, task, walk))))
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise UserError(
            f"Cannot read {path}, which the task {task} lists in depends_on: {error.strerror}."
        ) from error


def _is_plain(argument: Any) -> bool:
    """False for an argument through which a task may read more: an object, or a file name."""
    if isinstance(argument, list | tuple):
        return all(map(_is_plain, argument))
    if isinstance(argument, str):
        return not any(mark in argument for mark in "./\\")
    return argument is None or isinstance(argument, Number)


def _home(point: Any) -> str:
    if isinstance(point, str):
        return point.partition(":")[0]
    return str(getattr(getattr(point, "func", point), "__module__", ""))


def _loaded(point: Any) -> Any:
    if isinstance(point, str):
        with suppress(Exception), redirect_stdout(sys.stderr):  # making the task will report it
            return resolve_name(point)
    return point


def _is(point: Any, maker: Any) -> bool:
    if not isinstance(point, str):
        return True
    module, _, attribute = point.partition(":")
    return getattr(sys.modules.get(module), attribute, point) is maker


def _registration(module: str, name: str) -> Any:
    from gymnasium.envs import registration

    if module and module not in sys.modules:
        with suppress(Exception), redirect_stdout(sys.stderr):  # making the task will report it
            if str(Path.cwd()) not in sys.path:
                sys.path.append(str(Path.cwd()))  # as when the task is made
            import_module(module)
    if name not in registration.registry:
        with suppress(Exception):
            namespace, bare, number = registration.parse_env_id(name)
            if number is None:
                number = registration.find_highest_version(namespace, bare)
            name = registration.get_env_id(namespace, bare, number)
    return registration.registry.get(name)
