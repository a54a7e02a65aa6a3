"""Who may import whom, and who may touch Brian2's private attributes."""

import ast
import re
from functools import cache
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import brian2

ROOT = Path(__file__).parents[1]
ORDER = (
    "foundation simulation environments experiments models analyses figures video authoring "
    "lab lessons cli"
).split()
"""A folder may import those before it."""
ADAPTER = "simulation.brian_internals"


@cache
def modules():
    files = [path for folder in ORDER for path in sorted((ROOT / folder).rglob("*.py"))]
    return {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_bytes())
        for path in files
        if "sources" not in path.parts[:-1]  # the lessons are users' programs
    }


def statements_that_run(node):
    for child in ast.iter_child_nodes(node):
        if not (isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING"):
            yield child
            yield from statements_that_run(child)


def imports_of(module):
    found, package = set(), f"rewardspikes.{module}".rpartition(".")[0]
    for node in statements_that_run(modules()[module]):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            found |= {base, *(f"{base}.{alias.name}" for alias in node.names)}
    names = {name.removeprefix("rewardspikes.") for name in found if "rewardspikes." in name}
    return {name for name in names if name in modules() or f"{name}.__init__" in modules()}


def edges():
    return [(module, imported) for module in modules() for imported in sorted(imports_of(module))]


def test_the_imports_are_found():
    assert ("models.spiking_q.agent", "models.spiking_q.equations") in edges()
    assert ("experiments.api", "simulation.api") in edges()


def test_a_folder_imports_only_those_below_it():
    rank = {folder: place for place, folder in enumerate(ORDER)}
    assert not [(a, b) for a, b in edges() if rank[a.split(".")[0]] < rank[b.split(".")[0]]]


def test_only_a_papers_own_files_know_it():
    papers = {path.parent.name for path in (ROOT / "models").glob("*/equations.py")}
    assert len(papers) == 5
    strangers = [
        (a, b)
        for a, b in edges()
        if (paper := papers & set(b.split("."))) and not paper <= set(a.split("."))
    ]
    assert not strangers


def test_no_import_is_circular():
    TopologicalSorter({module: imports_of(module) for module in modules()}).prepare()


def test_the_compiler_of_lanes_does_not_know_its_engine():
    compiler = "simulation.lanes.compiler"
    outward = [b for a, b in edges() if a.startswith(compiler) and not b.startswith(compiler)]
    assert not [name for name in outward if name.startswith("simulation.lanes")]


@cache
def private_to_brian2():
    sources = Path(brian2.__file__).parent.rglob("*.py")
    text = "".join(path.read_text("utf-8") for path in sources if "tests" not in path.parts)
    return set(re.findall(r"(?:self\.|def )(_[a-z]\w*)", text))


def private_names_used(tree):
    """Those that the module takes from another object, and does not itself define."""
    nodes = list(ast.walk(tree))
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {node.attr for node in attributes if ast.unparse(node.value) == "self"}
    names = {node.attr for node in attributes} - own
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("brian2"):
            names |= {alias.name for alias in node.names}
    return names & private_to_brian2()


def test_brian2s_private_attributes_are_used_in_one_adapter():
    uses = {name: used for name, tree in modules().items() if (used := private_names_used(tree))}
    assert uses.keys() == {ADAPTER}, uses
