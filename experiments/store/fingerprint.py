"""Hashes of the code that a result depends on."""

import ast
import re
import sys
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec, resolve_name
from pathlib import Path
from pkgutil import resolve_name as resolve_object
from typing import TYPE_CHECKING, Any

from ...foundation.errors import UserError
from ...foundation.hashing import digest
from .syntax import imports

if TYPE_CHECKING:
    from .definitions import Definitions

_LIBRARIES = ("brian2", "numpy", "scipy", "sympy", "gymnasium")
_RELEASE = re.compile(r"(\d+\.\d+)\.\d\S*")


@cache
def library_versions(*names: str) -> dict[str, str]:
    return {name: version(name) for name in names or _LIBRARIES}


def without_patch_levels(versions: Mapping[str, str]) -> dict[str, str]:
    """2.3.1 becomes 2.3. A checksum stays whole."""
    return {
        name: match[1] if (match := _RELEASE.fullmatch(text)) else text
        for name, text in versions.items()
    }


@cache
def own_version() -> str:
    try:
        return version("rewardspikes")
    except PackageNotFoundError:
        return "unknown"


@dataclass(frozen=True)
class Code:
    """Some code as it was in this process at one moment."""

    parts: Mapping[str, str] = field(default_factory=dict)
    """A hash of each definition by "module:name", and of a user's whole module by "module:"."""
    files: frozenset[str] = frozenset()
    libraries: frozenset[str] = frozenset()

    @cached_property
    def digest(self) -> str:
        return digest(*(text for part in sorted(self.parts.items()) for text in part))


_current: dict[tuple[str, str], tuple[Code, list[Callable[[], bool]]]] = {}
_seen = {Code().digest}


def was_here(code: Code) -> bool:
    """Whether this process, or the one that it was forked from, has had that code."""
    return code.digest in _seen


def _remembered(root: tuple[str, str], follow: Callable[[], "Definitions"]) -> Code:
    """Following the code takes milliseconds, and checking that it is unchanged far less."""
    before, checks = _current.get(root, (None, []))
    if before and all(check() for check in checks):
        return before
    try:
        found = follow()
    except RecursionError:
        raise UserError(
            f"{root[1]} refers to data that is nested too deeply to tell whether it has changed. "
            "Build that data inside a function."
        ) from None
    code = Code(found.parts, frozenset(found.files), frozenset(found.libraries))
    if not before or before.digest != code.digest:
        # What a function has remembered may come from other code, here or for another root.
        for function in found.caches:
            function.cache_clear()
        for other, (_, checks) in list(_current.items()):
            if not all(check() for check in checks):
                del _current[other]
    _current[root] = code, found.checks
    _seen.add(code.digest)
    return code


def experiment_code(address: str) -> Code:
    """All that the experiment at "module:attribute" can reach as it simulates and measures."""

    def follow() -> "Definitions":
        from .definitions import Definitions  # imports Brian2

        module, _, attribute = address.partition(":")
        found, experiment = Definitions([module], of_task=False), resolve_object(address)
        found.look_up(sys.modules, module)
        found.look_up(vars(sys.modules[module]), attribute)
        found.add(address, found.of(experiment))
        return found

    return _remembered(("experiment", address), follow)


@dataclass(frozen=True)
class TaskCode:
    modules: tuple[str, ...] = ()
    """Those that register and define the task, unless Gymnasium ships it."""
    code: Code = Code()
    """Empty if there is no such task here."""
    importable: bool = True
    """Whether another process can make it from its ID."""
    workers_agree: Callable[[], bool] = lambda: True

    @property
    def text(self) -> str:
        return self.code.digest

    @property
    def portable(self) -> bool:
        """Whether a worker process would run the same code as this one."""
        return self.importable and self.workers_agree()

    @property
    def versions(self) -> dict[str, str]:
        """Those of the further libraries that a user's task imports."""
        return _installed_versions(self.code.libraries) if self.modules else {}


@cache
def _installed_versions(packages: frozenset[str]) -> dict[str, str]:
    found = {}
    for name in sorted(packages - sys.stdlib_module_names - {"rewardspikes", ""}):
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found


def task_code(env_id: str) -> TaskCode:
    module, _, name = env_id.rpartition(":")
    if not (spec := env_id and _registration(module, name)):
        return TaskCode((module,) if module else ())
    entry = spec.entry_point
    home = entry.partition(":")[0] if isinstance(entry, str) else _home_of(entry)
    modules = tuple(m for m in (module, home) if m.partition(".")[0] not in ("", "gymnasium"))

    def follow() -> "Definitions":
        from .definitions import Definitions

        found = Definitions(modules, of_task=True)
        found.watch(lambda: [_registration(module, name)])
        found.watch_items(vars(spec))
        found.watch_items(spec.kwargs)
        found.add_text(module)
        wrappers = [(w.entry_point, w.kwargs) for w in spec.additional_wrappers]
        makers = [_maker(found, point) for point in (entry, *(point for point, _ in wrappers))]
        found.add("task:entry point", "".join(makers))
        found.generator_states = True  # each environment gets a copy of its arguments
        arguments = found.of_named(spec.kwargs) + found.of([kwargs for _, kwargs in wrappers])
        found.add("task:kwargs", arguments)
        found.add("task:max_episode_steps", found.of(spec.max_episode_steps))
        return found

    importable = bool(module) or home.startswith(("gymnasium.", "rewardspikes."))
    return TaskCode(modules, _remembered(("task", env_id), follow), importable)


def _home_of(maker: Any) -> str:
    return str(getattr(getattr(maker, "func", maker), "__module__", ""))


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


def _maker(found: "Definitions", entry: Any) -> str:
    if not isinstance(entry, str):
        return found.of(entry)
    module, _, attribute = entry.partition(":")
    if module.startswith("gymnasium."):  # which can only have been patched if it is imported
        found.look_up(sys.modules, module)
        return entry + found.patches(getattr(sys.modules.get(module), attribute, None))
    try:
        with redirect_stdout(sys.stderr):
            maker = resolve_object(entry)
    except Exception:  # making the task will report it
        found.checks.append(lambda: False)
        return entry
    found.add_text(module)
    found.look_up(vars(sys.modules[module]), attribute)
    return found.of(maker)


@cache
def code_fingerprint(*modules: str) -> str:
    """Covers the modules' files, and all that they import from their own packages.

    It tells whether a figure must be drawn again. A run is named by `experiment_code`.
    """
    roots, packages = list(modules), {name.partition(".")[0] for name in modules}
    texts: dict[str, str] = {}
    while roots:
        name = roots.pop()
        if name not in texts and name.partition(".")[0] in packages:
            texts[name], imported = _read(name)
            roots += imported
    return digest(*(part for name in sorted(texts) if texts[name] for part in (name, texts[name])))


@cache
def _read(module: str) -> tuple[str, list[str]]:
    """A module's code, with any C++ beside it, and the modules that it may import."""
    try:
        spec = find_spec(module)
    except (ImportError, AttributeError, ValueError):  # a name within a module
        spec = None
    if spec is None or not spec.origin or not spec.origin.endswith(".py"):
        return "", []
    path = Path(spec.origin)
    tree = ast.parse(path.read_bytes())
    native = [p.read_text(encoding="utf-8") for p in sorted(path.parent.glob("include/*"))]
    sources = [(resolve_name(source, spec.parent), name) for source, name in imports(tree)]
    imported = [found for source, name in sources for found in (source, f"{source}.{name}")]
    return digest(ast.dump(tree), *native), imported
