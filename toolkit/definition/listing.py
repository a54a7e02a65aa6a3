"""An experiment's equations as its network is built, each with its place in the source."""

import ast
import inspect
import sys
import textwrap
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from gymnasium.envs.registration import load_env_creator

from rewardspikes.definition.experiment import Experiment, Trial
from rewardspikes.definition.replacements import TASK_GROUP, YOURS
from rewardspikes.environments.opening import env_spec
from rewardspikes.foundation.authorship import PACKAGE
from rewardspikes.simulation.code_blocks import CodeBlock, code_of, named_lines
from rewardspikes.simulation.equations import Line

_BESIDE_TOOLKIT = ("analyses", "environments", "figures", "models")
_SHARED = (f"{PACKAGE}.environments.", f"{PACKAGE}.training.", f"{PACKAGE}.models.")
PARTS = ("model", "task", "bookkeeping")


def blocks_of(experiment: Experiment[Any], parameters: Any) -> list[CodeBlock]:
    """The code blocks of the first network that the experiment builds."""
    job = experiment.first_job([Trial(parameters, 0)], "numpy")
    return code_of(job.copies[0].build)[1] if job else []


def listing(experiment: Experiment[Any], parameters: Any, package: str) -> dict[str, Any]:
    """`blocks` and `rules` as plain data. `package` is where the model is defined."""
    blocks = blocks_of(experiment, parameters)
    strings = [string for module in _modules(package) for string in _strings_in(module)]
    names = {
        (block, line): name for name, all_ in named_lines(blocks).items() for block, line in all_
    }
    listed = [_listed_block(block, names, strings) for block in blocks]
    has_equations_file = any(_in_equations_file(block) for block in listed)
    for block in listed:
        own = _in_equations_file(block) if has_equations_file else not _in_project(block)
        block["part"] = "task" if block["group"] == TASK_GROUP else PARTS[0 if own else 2]
    computing = [block for block in listed if any(line["name"] for line in block["lines"])]
    rules = [*experiment.rules, *([] if _has_twin(listed) else _task_step(parameters))]
    return {"blocks": in_reading_order(computing), "rules": list(map(_source_of, rules))}


def in_reading_order(blocks: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Sorts the blocks by part and group.

    The group that cites most of the paper's equations comes first, since it holds the rule.
    """
    cited: dict[str, set[str]] = {block["group"]: set() for block in blocks}
    for block in blocks:
        cited[block["group"]] |= {line["equation"] for line in block["lines"]} - {""}
    groups = sorted(cited, key=lambda group: -len(cited[group]))
    return sorted(blocks, key=lambda b: (PARTS.index(b["part"]), groups.index(b["group"])))


def _in_equations_file(block: dict[str, Any]) -> bool:
    lines = block["lines"]
    return any(x["file"].endswith("equations.py") or x["comment"].endswith(YOURS) for x in lines)


def _in_project(block: dict[str, Any]) -> bool:
    files = [line["file"] for line in block["lines"] if line["file"]]
    return not files or all(file.startswith(("environments/", "toolkit/")) for file in files)


def _has_twin(listed: Sequence[dict[str, Any]]) -> bool:
    return any(b["group"] == TASK_GROUP and b["place"] != "model" for b in listed)


def _task_step(parameters: Any) -> list[Any]:
    """The method in which a Gymnasium task computes its reward."""
    spec = env_spec(parameters.chosen_env)
    entry = getattr(spec, "entry_point", None)
    step = getattr(load_env_creator(entry) if isinstance(entry, str) else entry, "step", None)
    return [step] if inspect.isfunction(step) else []


type _String = tuple[str, str, int]
"""A string in the source, its file, and the line on which it begins."""


def _listed_block(
    block: CodeBlock, names: dict[tuple[CodeBlock, Line], str], strings: Sequence[_String]
) -> dict[str, Any]:
    # The longest first, since a line may stand in several strings.
    pieces = sorted((s for s in strings if s[0] in block.text), key=lambda s: -len(s[0]))
    lines = []
    distinct = list(dict.fromkeys(block.lines))  # generated code may repeat a step
    for line in distinct:
        places = () if line.comment.endswith(YOURS) else _places(line, [*pieces, *strings])
        file, number = next(iter(places), ("", None))
        entry = {"name": names.get((block, line), ""), "code": line.code, "comment": line.comment}
        lines.append(entry | {"equation": line.number, "file": file, "line": number})
    if block.kind == "model":
        heading = block.group
    elif block.when:
        heading = f"{block.group}, {block.when} ({block.place})"
    else:
        heading = f"{block.group}, {block.place}"
    text = "\n".join(map(str, distinct))
    return {"group": block.group, "place": block.place, "heading": heading, "text": text} | {
        "lines": lines
    }


def _places(line: Line, strings: Sequence[_String]) -> Iterator[tuple[str, int]]:
    for text, file, first in strings:
        if line.written in text:
            for offset, written in enumerate(text.split("\n")):
                if written.strip() == line.written:
                    yield file, first + offset if first > 0 else -first


def _modules(package: str) -> list[str]:
    """The loaded modules that may hold equation strings, with the model's own first."""
    loaded = sorted(sys.modules)
    own = [name for name in loaded if f"{name}.".startswith(f"{package}.")]
    own.sort(key=lambda name: not name.endswith(".equations"))
    return own + [name for name in loaded if name.startswith(_SHARED) and name not in own]


def _strings_in(module: str) -> list[_String]:
    file = vars(sys.modules[module]).get("__file__") or ""
    try:
        return _parsed(Path(file).read_bytes(), _short_path(module, file))
    except (OSError, SyntaxError, ValueError):
        return []


@cache
def _parsed(source: bytes, file: str) -> list[_String]:
    """The strings in a source file. The line number is negative for a string on one line."""
    return [
        (node.value, file, node.lineno if node.end_lineno != node.lineno else -node.lineno)
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value.strip()
    ]


def _short_path(module: str, file: str) -> str:
    """The file's path from the checkout, or from the folder that holds an outside package."""
    package, *inside = module.split(".")
    is_ours = package == PACKAGE
    depth = len(inside) + (not is_ours) + file.endswith("__init__.py")
    path = "/".join(Path(file).parts[-depth:])
    return f"toolkit/{path}" if is_ours and inside[0] not in _BESIDE_TOOLKIT else path


def _source_of(rule: Any) -> dict[str, Any]:
    try:
        lines, first = inspect.getsourcelines(rule)
        file = _short_path(rule.__module__, inspect.getfile(rule))
    except (OSError, TypeError):
        lines, first, file = ["# Python cannot find its source."], None, ""
    source = textwrap.dedent("".join(lines)).strip()
    return {"name": rule.__qualname__, "source": source, "file": file, "line": first}
