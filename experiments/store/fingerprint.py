"""A hash of the code that an experiment's results depend on."""

import ast
import inspect
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import CodeType

from ...foundation.hashing import digest

_LIBRARIES = ("brian2", "numpy", "scipy", "sympy", "gymnasium")
_LOADED_BY_NAME = ("runtime", "standalone", "lanes.backend")


@cache
def library_versions(*names: str) -> dict[str, str]:
    return {name: version(name) for name in names or _LIBRARIES}


def own_version() -> str:
    try:
        return version("rewardspikes")
    except PackageNotFoundError:
        return "unknown"


@cache
def code_fingerprint(*modules: str) -> str:
    """Covers the modules, the back ends, and all that they import from their own packages.

    Comments, docstrings and formatting are left out, since they change no result.
    """
    simulation = resolve_name("...simulation", __package__)
    roots = [*modules, *(f"{simulation}.{name}" for name in _LOADED_BY_NAME)]
    packages = {name.partition(".")[0] for name in roots}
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
    code = ast.unparse(_WithoutDocstrings().visit(tree))
    return digest(code, *native), list(_imports(tree, spec.parent or ""))


def _imports(tree: ast.Module, package: str) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            yield source
            yield from (f"{source}.{alias.name}" for alias in node.names)


class _WithoutDocstrings(ast.NodeTransformer):
    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else node


@dataclass(frozen=True)
class TaskCode:
    modules: tuple[str, ...] = ()
    """Those that register and define the task, unless Gymnasium ships it."""
    text: str = ""
    """Its registration and, for a task that a script or a notebook defines, its class."""
    portable: bool = True
    """Whether another process can make it from its ID."""


def task_code(env_id: str) -> TaskCode:
    module, _, name = env_id.rpartition(":")
    spec = sys.modules["gymnasium"].registry.get(name) if env_id else None
    if spec is None:
        return TaskCode((module,) if module else ())
    entry = spec.entry_point
    home = entry.partition(":")[0] if isinstance(entry, str) else entry.__module__
    text = repr((spec.max_episode_steps, spec.kwargs))
    if home == "__main__":
        methods = (getattr(member, "__code__", None) for _, member in inspect.getmembers(entry))
        text += "".join(_describe_code(code) for code in methods if code)
    modules = tuple(m for m in (module, home) if m.partition(".")[0] not in ("", "gymnasium"))
    return TaskCode(modules, text, bool(module) or home.startswith(("gymnasium.", "rewardspikes.")))


def _describe_code(code: CodeType) -> str:
    constants = [_describe_code(c) if isinstance(c, CodeType) else c for c in code.co_consts]
    return repr((code.co_code, code.co_names, constants))
