"""The source files of modules, without their comments and docstrings, and what they import."""

import ast
import marshal
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import Any, NamedTuple

from rewardspikes.foundation.authorship import PACKAGE
from rewardspikes.foundation.files import replacing
from rewardspikes.foundation.hashing import digest
from rewardspikes.simulation.toolchain import cache_folder

_LOADS_BACK_ENDS = f"{PACKAGE}.simulation.api"
"""The back ends that this module imports count by their number in `NUMERICS`, not by source."""
_EQUATION = re.compile(r"[\w({][^=:<>]*[=:<>].*\S")
_CPP_FUNCTION = re.compile(r"\)\s*\{.*;", re.DOTALL)
_CPP_TEXT_OR_COMMENT = re.compile(r'("(?:\\.|[^"\\\n])*")|//[^\n]*|/\*.*?\*/', re.DOTALL)
_NEVER_RUN = ("TYPE_CHECKING", "typing.TYPE_CHECKING", "__name__ == '__main__'")


type Imports = tuple[tuple[str, str, bool], ...]
"""Each module, the name that is taken from it, and whether a function does the import."""


class ParsedSource(NamedTuple):
    digest: str
    imports: Imports = ()
    literals: tuple[tuple[str, Any], ...] = ()
    """The constants that are written out as plain numbers, strings or collections of these."""
    compiled: bytes = b""
    """The marshalled code of the module."""


def spec_of(module: str) -> ModuleSpec | None:
    """Where the module is. Unlike `find_spec`, this does not import its package."""
    if module in sys.modules:
        return getattr(sys.modules[module], "__spec__", None)
    parent = module.rpartition(".")[0]
    with suppress(ImportError, ValueError, KeyError):
        if not parent or parent in sys.modules:
            return find_spec(module)
        if (package := spec_of(parent)) and package.submodule_search_locations:
            return PathFinder.find_spec(module, package.submodule_search_locations)
    return None


_imported: dict[tuple[str, bool], tuple[ModuleSpec, ParsedSource]] = {}


def source_of(spec: ModuleSpec, equations: bool) -> ParsedSource:
    """An imported module keeps its source until it is reloaded, whatever becomes of its file.

    With `equations`, comments in strings of equations or of C++ are left out too.
    """
    before, source = _imported.get((spec.name, equations), (None, ParsedSource("")))
    if before is not spec and spec.has_location:
        path = Path(spec.origin or "")
        content = path.read_bytes() if path.is_file() else b""
        source = (
            _cached(content, equations) if path.suffix == ".py" else ParsedSource(digest(content))
        )
        _imported[spec.name, equations] = spec, source
    return source


def imports_of(
    module: str, imports: Imports, follows: Callable[[str], bool]
) -> Iterator[tuple[str, str, bool]]:
    """The module's imports, with absolute names. `from package import module` gives the module."""
    spec = spec_of(module)
    for target, member, deferred in imports:
        with suppress(ImportError):
            target = resolve_name(target, spec and spec.parent)
            package = spec_of(target) if member and follows(target) else None
            if package and package.submodule_search_locations and spec_of(f"{target}.{member}"):
                target, member = f"{target}.{member}", ""
            yield target, member, deferred


def digest_of(parts: Mapping[str, str]) -> str:
    return digest(*(text for part in sorted(parts.items()) for text in part))


@cache
def sources_from(*modules: str) -> dict[str, str]:
    """Hashes of the modules' sources, and of all that they import from their own packages."""
    packages = frozenset({PACKAGE, *(name.partition(".")[0] for name in modules)})
    waiting, found = list(modules), {}
    while waiting:
        if (name := waiting.pop()) not in found and (spec := spec_of(name)):
            found[name] = (source := source_of(spec, equations=False)).digest
            waiting += _imported_within(name, source.imports, packages)
    return found


@cache
def _imported_within(module: str, imports: Imports, packages: frozenset[str]) -> list[str]:
    def follows(name: str) -> bool:
        return name.partition(".")[0] in packages

    found = []
    for target, member, deferred in imports_of(module, imports, follows):
        if follows(target) and not (deferred and module == _LOADS_BACK_ENDS):
            behind = imports_of(target, _lazy_imports(target, member), follows)
            found += [target, *(home for home, _, _ in behind if follows(home))]
    return found


def _lazy_imports(package: str, member: str) -> Imports:
    """What a package such as `authoring` imports once `member` is used. Its stub lists that."""
    spec = spec_of(package)
    if not (spec and spec.origin and (stub := Path(spec.origin).with_suffix(".pyi")).is_file()):
        return ()
    imports = _cached(stub.read_bytes(), equations=False).imports
    return tuple(one for one in imports if member in ("", "*", one[1]))


def _cached(content: bytes, equations: bool) -> ParsedSource:
    """The parsed source, from the build cache, since parsing a run's modules takes 0.2 s."""
    path = cache_folder() / "sources" / digest(_parser_version(), str(equations), content)
    with suppress(OSError, EOFError, ValueError, TypeError):
        return ParsedSource(*marshal.loads(path.read_bytes()))
    try:
        with warnings.catch_warnings(action="ignore"):
            source = _parsed(content, equations)
    except (SyntaxError, ValueError):  # its import will report that
        return ParsedSource(digest(content))
    if os.access(cache_folder(), os.W_OK):  # a command that is then refused leaves no new folder
        with suppress(OSError), replacing(path) as partial:
            partial.write_bytes(marshal.dumps(tuple(source)))
    return source


@cache
def _parser_version() -> str:
    return digest(sys.version, str(sys.flags.optimize), Path(__file__).read_bytes())


def _parsed(content: bytes, equations: bool) -> ParsedSource:
    tree, literals = ast.parse(content), {}
    compiled = marshal.dumps(compile(tree, "", "exec", dont_inherit=True))
    for line in tree.body:
        match line:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, value):
                with suppress(ValueError, TypeError):
                    literals[name] = ast.literal_eval(value or ast.Pass())
    imports: list[tuple[str, str, bool]] = []

    def spelled(node: Any, in_function: bool) -> str:
        """Like `ast.dump`, but the same on every version of Python. It also notes the imports."""
        match node:
            case list():
                return ",".join(filter(None, (spelled(item, in_function) for item in node)))
            case ast.Expr(ast.Constant()):
                return ""
            case ast.If(test, _, []) if ast.unparse(test) in _NEVER_RUN:
                return ""
            case ast.Constant(value):
                return ascii(without_comments(value) if equations and type(value) is str else value)
            case ast.JoinedStr(parts):
                text = "".join(str(p.value) if isinstance(p, ast.Constant) else "{}" for p in parts)
                fields = [part for part in parts if not isinstance(part, ast.Constant)]
                return "f" + spelled([ast.Constant(text), *fields], in_function)
            case ast.Import() | ast.ImportFrom() | ast.Call():
                imports.extend((*target, in_function) for target in _targets(node))
            case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.Lambda():
                in_function = True
            case _ if not isinstance(node, ast.AST):
                return ascii(node)
        given = (field for field in ast.iter_fields(node) if field[1] not in (None, []))
        children = [f"{name}={spelled(value, in_function)}" for name, value in given]
        return f"{type(node).__name__}({' '.join(children)})"

    text = digest(spelled(tree.body, False))
    constants = tuple(item for item in literals.items() if item[0].isupper())
    return ParsedSource(text, tuple(imports), constants, compiled)


def _targets(node: ast.AST) -> Iterator[tuple[str, str]]:
    match node:
        case ast.Import(names):
            yield from ((alias.name, "") for alias in names)
        case ast.ImportFrom(module, names, level):
            yield from (("." * level + (module or ""), alias.name) for alias in names)
        case ast.Call(
            ast.Name("import_module") | ast.Attribute(_, "import_module"),
            [ast.Constant(str(module)), *_],
        ):
            yield module, ""


def without_comments(text: str) -> str:
    """Equations or C++ without their comments and layout. Other text stays as it is."""
    if _CPP_FUNCTION.search(text):
        return cpp_without_comments(text)
    lines = [code for line in text.splitlines() if (code := line.partition("#")[0].strip())]
    return "\n".join(lines) if lines and _EQUATION.match(lines[0]) else text


def cpp_without_comments(text: str) -> str:
    code = _CPP_TEXT_OR_COMMENT.sub(lambda match: match[1] or " ", text)
    return "\n".join(filter(None, (" ".join(line.split()) for line in code.splitlines())))
