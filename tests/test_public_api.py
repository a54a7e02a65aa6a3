"""All that users call is described, and their mistakes are short in a notebook."""

import ast
import dataclasses
import inspect
import re
import sys
from itertools import pairwise

import pytest
from manual_pages import ROOT, output_of

from rewardspikes.manual.reference import PACKAGES, public_objects


def under_args(value):
    section = re.search(r"^Args:\n((?: .*\n?)+)", inspect.cleandoc(value.__doc__ or ""), re.M)
    return set(re.findall(r"^    \**(\w+): \S", section[1] if section else "", re.M))


def with_attribute_docstrings(kind):
    body = ast.parse(inspect.getsource(kind)).body[0].body
    pairs = pairwise(body)
    return {a.target.id for a, b in pairs if (type(a), type(b)) == (ast.AnnAssign, ast.Expr)}


def gaps_in_docstring(value):
    """The arguments that are not described, and those that are described but do not exist."""
    gaps = set() if ast.get_docstring(ast.parse(inspect.getsource(value)).body[0]) else {"__doc__"}
    if inspect.isfunction(value):
        return gaps | (inspect.signature(value).parameters.keys() ^ under_args(value))
    if dataclasses.is_dataclass(value):
        fields = dataclasses.fields(value)  # a `parameter` has its help text
        gaps |= {field.name for field in fields if field.init and "spec" not in field.metadata}
        for kind in filter(dataclasses.is_dataclass, value.__mro__):
            gaps -= under_args(kind) | with_attribute_docstrings(kind)
    return gaps


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_describes_its_arguments(package):
    callables = {name: one for name, one in public_objects(package).items() if callable(one)}
    assert {name: gaps for name, one in callables.items() if (gaps := gaps_in_docstring(one))} == {}


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_is_in_the_reference(package):
    page = (ROOT / "docs/reference/api.md").read_text(encoding="utf-8")
    section = page.partition(f"\n## `{package}`\n")[2].partition("\n## ")[0]
    assert re.findall(r"^### `(.*)`$", section, re.M) == list(public_objects(package))


CELLS = """
from IPython.core.interactiveshell import InteractiveShell
shell = InteractiveShell.instance(colors="nocolor")
shell.run_cell("from rewardspikes.experiments import run")
for cell in (
    "run('spiking_q.trian')",
    "run('arena.random', env='broken_task:Broken-v0')",
    "from rewardspikes.simulation import simulate; from brian2 import ms\\n"
    "def build():\\n    return 1 / 0\\n"
    "simulate(build, 1 * ms, backend='numpy')",
):
    shell.run_cell(cell)
    print("=== next")
"""


def test_in_a_notebook_a_mistake_shows_its_message_and_the_users_own_lines(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    (tmp_path / "broken_task.py").write_text("import gymnasium\nSIZE = int('three')\n")
    misspelt, broken, own, _ = output_of(sys.executable, "-c", CELLS, cwd=tmp_path).split(
        "=== next"
    )
    assert "UserError: Unknown experiment of spiking_q 'trian'" in misspelt
    assert "run('spiking_q.trian')" in misspelt
    assert len(misspelt.strip().splitlines()) <= 3
    assert "broken_task.py" in broken and "SIZE = int('three')" in broken
    assert len(broken.strip().splitlines()) <= 8
    assert "return 1 / 0" in own and "ZeroDivisionError" in own
