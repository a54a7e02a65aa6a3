"""Source code without what changes no result: comments, docstrings, annotations and messages."""

import ast
import builtins
import re
from collections.abc import Iterator
from typing import Any

type Chain = tuple[str, ...]
"""A name and the attributes that are read from it: `equations.SYNAPSE`."""

_EQUATION = re.compile(r"[\w({][^=:<>]*[=:<>].*\S")
_CPP_FUNCTION = re.compile(r"\)\s*\{.*;", re.DOTALL)
_CPP_TEXT_OR_COMMENT = re.compile(r'("(?:\\.|[^"\\\n])*")|//[^\n]*|/\*.*?\*/', re.DOTALL)
_LOG = re.compile(r"(.*log.*|warnings)\.(debug|info|warn|warning|error|exception|critical)", re.I)
_EXCEPTION = re.compile(r".*(Error|Exception|Warning)")
_NOT_CODE = {"annotation", "returns", "type_comment", "type_params", "kind", "ctx"}
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)
_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


def cpp_without_comments(text: str) -> str:
    code = _CPP_TEXT_OR_COMMENT.sub(lambda match: match[1] or " ", text)
    return "\n".join(filter(None, (" ".join(line.split()) for line in code.splitlines())))


def without_comments(text: str) -> str:
    """Equations or C++ without their comments and layout. Other text stays as it is."""
    if _CPP_FUNCTION.search(text):
        return cpp_without_comments(text)
    lines = [code for line in text.splitlines() if (code := line.partition("#")[0].strip())]
    return "\n".join(lines) if lines and _EQUATION.match(lines[0]) else text


def spelled(node: Any, equations: bool) -> str:
    """Like `ast.dump`, but the same on every Python. With `equations`, strings may hold some."""
    if isinstance(node, list):
        return f"[{','.join(spelled(item, equations) for item in node)}]"
    if isinstance(node, ast.Constant):
        is_text = equations and isinstance(node.value, str)
        return ascii(without_comments(str(node.value)) if is_text else node.value)
    if isinstance(node, ast.JoinedStr):
        parts = (str(p.value) if isinstance(p, ast.Constant) else "{}" for p in node.values)
        fields = [part for part in node.values if not isinstance(part, ast.Constant)]
        return "f" + spelled([ast.Constant("".join(parts)), *fields], equations)
    if not isinstance(node, ast.AST):
        return ascii(node)
    fields = (
        f"{name}={spelled(value, equations)}"
        for name, value in sorted(ast.iter_fields(node))
        if name not in _NOT_CODE and value is not None and value != []
    )
    return f"{type(node).__name__}({','.join(fields)})"


def essence[T: ast.AST](tree: T) -> T:
    """Takes docstrings, annotations and messages out of `tree`."""
    handlers = (n.type for n in ast.walk(tree) if isinstance(n, ast.ExceptHandler) and n.type)
    stripper = _Stripper({name for handler in handlers for name in _loaded(handler)})
    tree = stripper.visit(tree)
    if only_in_messages := stripper.in_messages and stripper.in_messages - _loaded(tree):
        tree = _WithoutTexts(only_in_messages).visit(tree)
    return tree


def _loaded(tree: ast.AST) -> set[str]:
    names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Load)}


def _is_text(node: ast.AST) -> bool:
    match node:
        case ast.Constant(value=str()) | ast.JoinedStr():
            return True
        case ast.BinOp(left=first, right=second) | ast.IfExp(body=first, orelse=second):
            return _is_text(first) or _is_text(second)
        case ast.Call(func=ast.Attribute(value=text)):
            return _is_text(text)
    return False


class _Stripper(ast.NodeTransformer):
    def __init__(self, caught: set[str]) -> None:
        self._caught = caught
        self.in_messages: set[str] = set()

    def visit_Expr(self, node: ast.Expr) -> Any:
        if isinstance(node.value, ast.Constant):
            return None
        if not (isinstance(call := node.value, ast.Call) and _tells_the_user(call)):
            return self.generic_visit(node)
        self.in_messages |= _loaded(call)
        # `print(generator.random())` still draws a number.
        inner = (n for argument in call.args for n in ast.walk(argument))
        return [ast.Expr(n) for n in inner if isinstance(n, ast.Call) and _may_have_effect(n)]

    def visit_Raise(self, node: ast.Raise) -> Any:
        if isinstance(node.exc, ast.Call):
            self._drop_message(node.exc)
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> Any:
        if isinstance(node.func, ast.Name) and _EXCEPTION.fullmatch(node.func.id):
            self._drop_message(node)
        return self.generic_visit(node)

    def _drop_message(self, call: ast.Call) -> None:
        """An exception of the author's own that is also caught may carry a result."""
        self.in_messages |= _loaded(call)
        name = ast.unparse(call.func)
        carries = name == "StopIteration" or not _EXCEPTION.fullmatch(name)
        if carries and (name in self._caught or name.rpartition(".")[2][:1].isupper()):
            call.args = [argument for argument in call.args if not _is_text(argument)]
        else:
            call.args, call.keywords = [], []

    def visit_Assert(self, node: ast.Assert) -> Any:
        self.in_messages |= _loaded(node)
        return ast.Assert(node.test)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> Any:
        return node.value and ast.Assign([node.target], self.visit(node.value))

    def visit_ClassDef(self, node: ast.ClassDef) -> Any:
        # In a dataclass, a bare annotation makes a field.
        for line in node.body:
            if isinstance(line, ast.AnnAssign) and not line.value and node.decorator_list:
                line.value = ast.Constant(...)
        return self.generic_visit(node)

    def visit_If(self, node: ast.If) -> Any:
        never = ("TYPE_CHECKING", "typing.TYPE_CHECKING", "__name__ == '__main__'")
        skipped = not node.orelse and ast.unparse(node.test) in never
        return None if skipped else self.generic_visit(node)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> Any:
        return None if node.module in ("typing", "__future__") else node

    def visit_Pass(self, node: ast.Pass) -> None:
        return None

    def visit_TypeAlias(self, node: ast.TypeAlias) -> None:
        return None


def _tells_the_user(call: ast.Call) -> bool:
    if isinstance(call.func, ast.Name):
        files = (ast.unparse(word.value) for word in call.keywords if word.arg == "file")
        return call.func.id == "print" and all(file.startswith("sys.std") for file in files)
    return bool(_LOG.fullmatch(ast.unparse(call.func)))


def _may_have_effect(call: ast.Call) -> bool:
    name = call.func.id if isinstance(call.func, ast.Name) else ""
    return not _is_text(call) and (name == "next" or not hasattr(builtins, name))


class _WithoutTexts(ast.NodeTransformer):
    def __init__(self, names: set[str]) -> None:
        self._names = names

    def visit_Assign(self, node: ast.Assign) -> Any:
        named = all(isinstance(t, ast.Name) and t.id in self._names for t in node.targets)
        return None if named and _is_text(node.value) else node


def chains_read(node: Any, local: frozenset[str] = frozenset()) -> Iterator[Chain]:
    """The names from outside that the code reads. A log that it only adds to is not read."""
    if isinstance(node, _FUNCTIONS + _COMPREHENSIONS):
        local |= _bound_in(node)
    children = [
        child
        for name, value in ast.iter_fields(node)
        for child in (value if isinstance(value, list) else [value])
        if name not in _NOT_CODE and isinstance(child, ast.AST)
    ]
    match node:
        case ast.Name(ctx=ast.Load()) | ast.Attribute(ctx=ast.Load()) if chain := _chain(node):
            children = []
            if chain[0] not in local:
                yield chain
        case ast.Expr(ast.Call(ast.Attribute(ast.Name(), "append" | "extend"), arguments)):
            children = arguments
        case ast.Subscript(value=ast.Name(), ctx=ast.Store()):
            children = [node.slice]
    for child in children:
        yield from chains_read(child, local)


def _chain(node: ast.AST) -> Chain:
    if isinstance(node, ast.Attribute):
        return (*start, node.attr) if (start := _chain(node.value)) else ()
    return (node.id,) if isinstance(node, ast.Name) else ()


def _bound_in(scope: ast.AST) -> set[str]:
    bound, outer, waiting = set(), set(), list(ast.iter_child_nodes(scope))
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.arg):
            bound.add(node.arg)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            bound.add(node.id)
        elif isinstance(node, ast.Global | ast.Nonlocal):
            outer.update(node.names)
        elif not isinstance(node, (*_FUNCTIONS, *_COMPREHENSIONS, ast.ClassDef)):
            waiting += ast.iter_child_nodes(node)
    return bound - outer


def imports(tree: ast.AST) -> Iterator[tuple[str, str]]:
    """Each module that is imported, with leading dots if relative, and the name taken from it."""
    for node in ast.walk(tree):
        match node:
            case ast.Import():
                yield from ((alias.name, "") for alias in node.names)
            case ast.ImportFrom():
                source = "." * node.level + (node.module or "")
                yield from ((source, alias.name) for alias in node.names)
            case ast.Call(function, [ast.Constant(str(module)), *_]):
                if _chain(function)[-1:] in (("import_module",), ("__import__",)):
                    yield module, ""
