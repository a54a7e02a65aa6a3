"""Who in `simulation` may import whom, and who may use Brian2's private attributes."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

from rewardspikes import simulation

FOLDER = Path(simulation.__file__).parent
TREES = {
    ".".join(path.relative_to(FOLDER.parent).with_suffix("").parts): ast.parse(path.read_bytes())
    for path in sorted(FOLDER.rglob("*.py"))
}
OF_PYTHON = {"_getframe", "_asdict", "_fields", "_replace"}
BY_NAME = {"getattr", "hasattr", "setattr", "delattr", "wrapped", "attrgetter"}


def names_in_strings(node):
    """As in getattr(x, "name"), vars(x)["name"] and vars(x).get("name")."""
    match node:
        case ast.Call(func=ast.Name(id=function), args=given) if function in BY_NAME:
            pass
        case ast.Call(func=ast.Attribute(value=ast.Call(func=ast.Name(id="vars"))), args=given):
            pass
        case ast.Subscript(value=ast.Call(func=ast.Name(id="vars")), slice=key):
            given = [key]
        case _:
            given = []
    return [one.value for one in given if isinstance(getattr(one, "value", None), str)]


def private_uses(tree):
    """The private names that a module takes from an object other than one of its own classes."""
    nodes = list(ast.walk(tree))
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {getattr(node.target, "id", "") for node in nodes if isinstance(node, ast.AnnAssign)}
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    on_self = [node for node in attributes if getattr(node.value, "id", "") in ("self", "cls")]
    own |= {node.attr for node in on_self if isinstance(node.ctx, ast.Store)}
    used = [node.attr for node in attributes if node not in on_self or node.attr not in own]
    used += [name for node in nodes for name in names_in_strings(node)]
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and not node.level:
            used += [*node.module.split("."), *(alias.name for alias in node.names)]
    private = {name for name in used if name.startswith("_") and not name.endswith("__")}
    return sorted(private - OF_PYTHON)


@pytest.mark.parametrize(
    "code",
    [
        "clock._i_end",
        "group._N = 3",
        "from brian2.input.timedarray import _find_K",
        "getattr(group, '_N', 0)",
        "vars(group).get('_N')",
        "wrapped(Synapses, '_resize', hook)",
        "class Mine(Clock):\n def end(self): return self._i_end",
    ],
)
def test_the_search_finds_each_kind_of_private_use(code):
    assert private_uses(ast.parse(code))


def test_only_the_adapter_uses_brian2s_private_attributes():
    uses = {name: found for name, tree in TREES.items() if (found := private_uses(tree))}
    assert uses.pop("simulation.brian_internals")
    assert not uses


def imports(module):
    """The modules of `simulation` that it imports, those for type checking included."""
    package = f"rewardspikes.{module.rpartition('.')[0]}"
    found = set()
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            found |= {source, *(f"{source}.{alias.name}" for alias in node.names)}
    return {name.removeprefix("rewardspikes.") for name in found} & TREES.keys()


def test_the_compiler_knows_no_engine_and_the_engine_no_job():
    for module in TREES:
        if module.startswith("simulation.lanes.compiler."):
            within_lanes = {name for name in imports(module) if ".lanes." in name}
            assert all(".compiler." in name for name in within_lanes), module
    of_jobs = {f"simulation.{name}" for name in ("job", "checkpoints", "recordings", "reuse")}
    for module in ("engine", "batch", "exchange"):
        assert not imports(f"simulation.lanes.{module}") & of_jobs, module
