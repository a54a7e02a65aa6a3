"""Who may import whom, and who may touch Brian2's private attributes."""

import ast
import re
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import brian2
import grimp
from importlinter.cli import lint_imports

from rewardspikes.definition.catalogue import model_names

ROOT = Path(__file__).parents[1]
FOLDERS = "analyses", "environments", "figures", "models", "toolkit"
ADAPTER = ROOT / "toolkit/simulation/brian_internals.py"


def test_the_import_contracts_hold():
    assert lint_imports(config_filename=str(ROOT / ".importlinter"), no_cache=True) == 0


@cache
def imports():
    return grimp.build_graph("rewardspikes", cache_dir=None)


def test_no_import_is_circular():
    graph = imports()
    TopologicalSorter(
        {m: graph.find_modules_directly_imported_by(m) for m in graph.modules}
    ).prepare()


def test_only_a_papers_own_files_import_it_and_only_from_below():
    graph, order = imports(), ["models", "analyses", "figures", "course"]
    for module in graph.modules:
        _, folder, paper, *_ = *module.split("."), "", ""
        if folder in order and paper in model_names():
            allowed = [f"rewardspikes.{name}.{paper}." for name in order[order.index(folder) :]]
            allowed += ["rewardspikes.course."]  # a lesson may use any paper
            for importer in graph.find_modules_that_directly_import(module):
                assert f"{importer}.".startswith(tuple(allowed)), (importer, module)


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
    files = (path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py"))
    uses = {path: private_names_used(ast.parse(path.read_bytes())) for path in files}
    assert {path for path, names in uses.items() if names} == {ADAPTER}
