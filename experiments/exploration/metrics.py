"""Refuses the name of a metric that an experiment does not give, as early as that can be known.

An experiment names its metrics only in the Datasets that it returns, and they may depend on its
parameters. Stored runs show them. Without any, a name that the experiment's code cannot spell is
refused at once, and any other is checked on the cheapest batch.
"""

import ast
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from difflib import get_close_matches
from importlib.util import find_spec, resolve_name
from itertools import islice
from pathlib import Path

from ...foundation.errors import UserError, unknown_name
from ..execution.study import Study
from ..store.requests import Request
from ..store.runs import read_header

_MOST_RUNS_READ = 20
_OWN_PACKAGE = __name__.partition(".")[0]
_NAMING_NO_METRIC = tuple(
    f"{_OWN_PACKAGE}.{name}"
    for name in "simulation foundation figures video experiments.definition experiments.store "
    "experiments.execution experiments.inputs experiments.exploration".split()
)


def check_metric_early(name: str, study: Study, requests: Sequence[Request]) -> bool:
    """Simulates nothing. True if the metric is known to exist, and False if it may."""
    first = requests[0]
    goal = first.definition.goal
    seen = dict.fromkeys([goal.metric] if goal else [])
    folder, stored = study.runner.store.path(first).parent, False
    for path in islice(folder.glob("*.nc"), 0 if name in seen else _MOST_RUNS_READ):
        with suppress(UserError):
            seen |= dict.fromkeys(read_header(path).units)
            stored = True
    if name in seen:
        return True
    spellings = _Spellings(study.model.experiments[first.experiment].partition(":")[0])
    if spellings.allow(name):
        return False
    if stored:
        raise unknown_name("metric", name, seen)
    nearest = get_close_matches(name, [*seen, *spellings.strings - first.parameters.specs().keys()])
    raise UserError(
        f"Unknown metric {name!r}.{f' Did you mean {nearest[0]!r}?' if nearest else ''} "
        f"`rewardspikes run {first.model}.{first.experiment}` prints the metrics, and a sweep "
        "accepts all that a stored run has."
    )


def check_metric_on_first_runs(name: str, study: Study, requests: Sequence[Request]) -> None:
    """Simulates the cheapest batch and, if that lacks the metric, one run of each other kind."""
    batches = study.runner.plan(requests).batches
    runs = study.runner.get(batches[-1] if batches else requests)
    if not any(name in run.header.units for run in runs):
        asked = *requests, *(run.request for run in runs)
        kinds = {one.definition.kind_of(one.parameters): one for one in asked}
        runs += study.runner.get(list(kinds.values()))
    seen = dict.fromkeys(metric for run in runs for metric in run.header.units)
    if name not in seen and not all(run.failure for run in runs):
        raise unknown_name("metric", name, seen)


class _Spellings:
    """The names that a module, with its project's modules that it imports, can put together."""

    def __init__(self, module: str) -> None:
        self.strings: set[str] = set()
        self.words: set[str] = set()
        """Those that could become the key of a Dataset."""
        self.templates: set[tuple[str | None, ...]] = set()
        """The parts of formatted strings, with None for each field."""
        trees = list(_syntax_trees(module, module.partition(".")[0], set()))
        self.has_source = bool(trees)
        for node in (node for tree in trees for node in ast.walk(tree)):
            self._note(node)

    def _note(self, node: ast.AST) -> None:
        match node:
            case ast.Constant(value=str(text)):
                self.strings |= {text} if text.isidentifier() else set()
                self.words.update(() if " " in text else re.findall(r"\w+", text))
                parts = re.split(r"(\{\w*\}|%[sd])", text)
                if len(parts) > 1:
                    self.templates.add(tuple(None if i % 2 else p for i, p in enumerate(parts)))
            case ast.JoinedStr(values=parts):
                self.templates.add(tuple(map(_literal, parts)))
            case ast.BinOp(op=ast.Add(), left=left, right=right) if _literal(left) or _literal(
                right
            ):
                self.templates.add((None, _literal(left), _literal(right), None))
            case ast.Attribute(value=ast.Constant(value=str(text)), attr="split"):
                self.words.update(re.findall(r"\w+", text))
            case ast.AnnAssign(value=ast.Call(func=ast.Name(id="parameter"))):
                pass
            case (
                ast.keyword(arg=str(word))
                | ast.AnnAssign(target=ast.Name(id=word))
                | ast.FunctionDef(name=word)
            ):
                self.words.add(word)

    def allow(self, name: str) -> bool:
        if name in self.words or not self.has_source:
            return True
        inside = [re.escape(word) for word in self.words if word in name]
        field = f"(?:{'|'.join(inside)}|\\d+|)"
        patterns = (
            "".join(field if part is None else re.escape(part) for part in template)
            for template in self.templates
            if any(template) and all(part in name for part in template if part)
        )
        return any(re.fullmatch(pattern, name) for pattern in patterns)


def _literal(node: ast.AST) -> str | None:
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def _syntax_trees(module: str, project: str, seen: set[str]) -> Iterator[ast.Module]:
    top = module.partition(".")[0]
    if module in seen or top in sys.stdlib_module_names or module.startswith(_NAMING_NO_METRIC):
        return
    seen.add(module)
    try:
        if top not in (project, _OWN_PACKAGE):
            home = find_spec(top)
            if not home or "-packages" in (home.origin or "-packages"):  # a library
                return
        spec = find_spec(module)
        if not spec or not spec.origin:
            return
        tree = ast.parse(Path(spec.origin).read_bytes())
    except (ImportError, OSError, SyntaxError, ValueError):
        return
    yield tree
    for node in ast.walk(tree):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                base = resolve_name("." * node.level + (node.module or ""), spec.parent)
                names = [base, *(f"{base}.{alias.name}" for alias in node.names)]
        for name in names:
            yield from _syntax_trees(name, project, seen)
