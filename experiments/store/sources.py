"""Finds the source of the code that is loaded, and notices if its file says otherwise by now."""

import ast
import copy
import dis
import linecache
import sys
import sysconfig
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.machinery import ModuleSpec
from importlib.util import decode_source, resolve_name
from inspect import unwrap
from pathlib import Path
from types import CodeType
from typing import Any

from ...foundation.hashing import digest
from .syntax import Chain, chains_read, essence, imports, spelled

_STANDARD_LIBRARY = sysconfig.get_path("stdlib")


@dataclass(frozen=True)
class Source:
    digest: str
    imports: tuple[tuple[str, str], ...]
    chains: tuple[Chain, ...] = ()


def is_installed(file: str) -> bool:
    """Whether the file came with Python or from a package manager, and so is not the user's."""
    return file.startswith((_STANDARD_LIBRARY, "<frozen")) or any(
        folder in file for folder in ("site-packages", "dist-packages")
    )


def stamp(file: str | Path) -> tuple[int, int] | None:
    """Changes when the file does."""
    with suppress(OSError, ValueError):
        status = Path(file).stat()
        return status.st_mtime_ns, status.st_size
    return None


@lru_cache(8192)
def function_source(code: CodeType, equations: bool) -> Source:
    """From the text that compiles to `code`. Without such a text, its bytecode has to do."""
    node = _node_of(code)
    if node is None:
        return Source(digest(_bytecode(code)), *_bytecode_references(code))
    # Defaults and decorators have been evaluated, and are read from the function itself.
    arguments = copy.copy(node.args)
    arguments.defaults, arguments.kw_defaults = [], []
    body: Any = node.body if isinstance(node.body, list) else [ast.Return(node.body)]
    bare = essence(copy.deepcopy(ast.FunctionDef("", arguments, body, [], None, None, [])))
    chains = tuple(sorted(set(chains_read(bare))))
    return Source(digest(spelled(bare, equations)), tuple(imports(bare)), chains)


def _node_of(code: CodeType) -> Any:
    nodes, compiled = _parsed(code.co_filename, _text(code.co_filename))
    namesakes = [other for other in compiled if other.co_name == code.co_name]
    if code not in namesakes:  # lines may have moved
        twins = (other for other in namesakes if _bytecode(other) == _bytecode(code))
        if (twin := next(twins, None)) is None:
            return None
        code = twin
    found = nodes.get((code.co_name, code.co_firstlineno), [])
    if len(found) > 1:  # lambdas on one line
        spans = {(a, b, c, d) for a, b, c, d in code.co_positions()}
        found = [node for node in found if _span(node.body) in spans][:1]
    return found[0] if found else None


def _span(node: ast.expr) -> tuple[Any, ...]:
    return node.lineno, node.end_lineno, node.col_offset, node.end_col_offset


def _text(file: str) -> str:
    try:
        return decode_source(Path(file).read_bytes())
    except (OSError, ValueError, SyntaxError):
        return "".join(linecache.getlines(file))  # a notebook's cell


@lru_cache(256)
def _parsed(file: str, text: str) -> tuple[dict[tuple[str, int], list[Any]], list[CodeType]]:
    """The functions of a file by name and first line, and what they compile to."""
    nodes, compiled = {}, []
    with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        tree = ast.parse(text)
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                line = min(part.lineno for part in (node, *node.decorator_list))
                nodes.setdefault((node.name, line), []).append(node)
            elif isinstance(node, ast.Lambda):
                nodes.setdefault(("<lambda>", node.lineno), []).append(node)
        # A notebook compiles each statement apart, which gives other bytecode.
        apart = [] if stamp(file) else [ast.Module([line], []) for line in tree.body]
        for unit in (tree, *apart):
            compiled += _with_inner(compile(unit, file, "exec", dont_inherit=True))
    return nodes, compiled


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner(constant)


def _bytecode(code: CodeType) -> str:
    """Without line numbers and the docstring."""

    def argument(step: dis.Instruction) -> Any:
        if isinstance(step.argval, CodeType):
            return _bytecode(step.argval)
        if isinstance(step.argval, frozenset):
            return sorted(map(ascii, step.argval))
        return step.argval if step.opcode in dis.hasconst + dis.hasname else step.arg

    steps = [(step.opname, argument(step)) for step in dis.get_instructions(code)]
    counts = code.co_argcount, code.co_kwonlyargcount, code.co_flags & 0xC
    return ascii((steps, counts, code.co_varnames, code.co_freevars, code.co_exceptiontable))


def _bytecode_references(code: CodeType) -> tuple[tuple[tuple[str, str], ...], tuple[Chain, ...]]:
    modules, chains = [], [[name] for name in code.co_freevars]
    for inner in _with_inner(code):
        steps = [step for step in dis.get_instructions(inner) if step.opname != "EXTENDED_ARG"]
        chain = []
        for place, step in enumerate(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                chains.append(chain := [step.argval])
            elif step.opname == "LOAD_ATTR":
                chain.append(step.argval)
            else:
                chain = []
            if step.opname == "IMPORT_NAME":
                level, names = steps[place - 2].argval, steps[place - 1].argval
                modules += [("." * level + step.argval, name) for name in names or [""]]
    return tuple(modules), tuple(sorted(set(map(tuple, chains))))


_loaded_modules: dict[tuple[int, bool], tuple[ModuleSpec, Source]] = {}
"""By the identity of its spec, which a reload replaces, each module's text when first seen."""


def module_source(spec: ModuleSpec, equations: bool) -> Source:
    """The whole text of a module, as it was imported or as it would be."""
    if (id(spec), equations) in _loaded_modules:
        return _loaded_modules[id(spec), equations][1]
    file = spec.origin or ""
    if not file.endswith(".py"):  # an extension, or a folder of modules
        return Source(digest(Path(file).read_bytes()) if Path(file).is_file() else "", ())
    source = _module_text(_text(file), equations)
    if getattr(sys.modules.get(spec.name), "__spec__", None) is spec:
        if _edited_since_import(spec):
            source = Source(digest(source.digest, "edited since"), source.imports)
        _loaded_modules[id(spec), equations] = spec, source
    return source


@cache
def _module_text(text: str, equations: bool) -> Source:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = essence(ast.parse(text))
    except (SyntaxError, ValueError):
        return Source(digest(text), ())
    return Source(digest(spelled(tree, equations)), tuple(imports(tree)))


def _edited_since_import(spec: ModuleSpec) -> bool:
    """An import leaves the time and the size of the source in its bytecode file (PEP 552)."""
    with suppress(OSError):
        if spec.cached and not sys.dont_write_bytecode:
            head, status = Path(spec.cached).read_bytes()[:16], Path(spec.origin or "").stat()
            flags, *noted = (int.from_bytes(head[at : at + 4], "little") for at in (4, 8, 12))
            return not flags and noted != [int(status.st_mtime) % 2**32, status.st_size]
    return False


def patched_values(
    spec: ModuleSpec, space: Mapping[str, Any], watch: Callable[[Mapping[Any, Any]], None]
) -> Iterator[Any]:
    """The functions, methods and plain constants of a module that are not as its file has them."""

    def within(body: list[ast.stmt], members: Mapping[str, Any]) -> Iterator[Any]:
        for line in body:
            match line:
                case ast.ClassDef(name) if isinstance(members.get(name), type):
                    watch(vars(members[name]))
                    yield from within(line.body, vars(members[name]))
                case ast.FunctionDef(name) | ast.ClassDef(name):
                    value: Any = members.get(name)
                    code = getattr(unwrap(getattr(value, "fget", value)), "__code__", None)
                    ours = code and (code.co_filename, code.co_name) == (spec.origin, name)
                    if not (ours and code and _node_of(code)):
                        yield name, value
                case ast.Assign([ast.Name(name)], text) | ast.AnnAssign(ast.Name(name), _, text):
                    with suppress(ValueError):  # no plain constant
                        if text and ast.literal_eval(text) != members.get(name):
                            yield name, members.get(name)
                        if isinstance(members.get(name), dict):
                            watch(members[name])
                case ast.ImportFrom(module, names, level) if level:
                    home = sys.modules.get(resolve_name("." * level + (module or ""), spec.parent))
                    for alias in names:
                        value = members.get(alias.asname or alias.name)
                        if value is not getattr(home, alias.name, value):
                            yield alias.name, value

    with suppress(SyntaxError):
        yield from within(ast.parse(_text(spec.origin or "")).body, space)
