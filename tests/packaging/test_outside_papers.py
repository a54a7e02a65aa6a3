"""A paper in another package has all that ours have. The steps are those of the manual."""

import re
import shutil
import subprocess
import sys
from importlib.util import find_spec

import pytest
from commands import command, json_of
from manual_pages import ROOT, output_of
from optional import needed, program_of
from small_runs import options

from rewardspikes.store.sources import sources_from
from tests.lab import browsers
from tests.lab.driving import open_paused, simulated

PAGE = (ROOT / "docs/adding-a-paper.md").read_text(encoding="utf-8")
NOTEBOOK = """
# %% [markdown]
# ![The agent](diagram:distal_reward)

# %% tags=["exercise"]
left = 0.135  # SOLUTION
"""


def block(language):
    return re.search(rf"^```{language}\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)[1]


def register(site, name, more=""):
    """Leaves what `pip install` would leave beside the package."""
    (info := site / f"{name}-1.0.dist-info").mkdir()
    (info / "METADATA").write_text(f"Name: {name}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[rewardspikes.models]\n{name} = {name}:MODEL\n{more}")


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


@pytest.fixture
def example(tmp_path):
    return shutil.copytree(
        ROOT / "examples/distal_reward/distal_reward", tmp_path / "distal_reward"
    )


def python(site, code):
    return output_of(sys.executable, "-c", code, cwd=site)


def test_the_examples_circuit_and_story_agree_with_its_network(example, tmp_path):
    register(tmp_path, "distal_reward")
    code = """
import sys
from rewardspikes.definition.catalogue import find_model
model = find_model("distal_reward")
assert "distal_reward" in find_model("arena").experiments
assert not {"matplotlib", "brian2"} & sys.modules.keys()

from distal_reward.circuit import PLAY
from rewardspikes.figures.circuits.wiring import disagreements, first_build, wiring_of
assert not list(disagreements(PLAY, wiring_of(first_build(model, "play"))))
assert model.load_story().figure in model.figures
"""
    python(tmp_path, code)


def test_a_story_may_be_an_object_and_a_learner_an_entry_point(example, tmp_path):
    register(tmp_path, "distal_reward", "[rewardspikes.arena]\nmine = distal_reward.arena:ENTRANT")
    edit(example / "__init__.py", '"distal_reward.circuit:STORY"', 'Story("Why?", "So.", "Yes.")')
    edit(example / "__init__.py", "import Model, Reading", "import Model, Reading, Story")
    code = """
from rewardspikes.definition.catalogue import find_model
print(find_model("distal_reward").load_story().question, find_model("arena").experiments["mine"])
"""
    assert python(tmp_path, code).split() == ["Why?", "distal_reward.arena:ENTRANT"]


def test_a_learner_cannot_take_anothers_name(example, tmp_path):
    register(tmp_path, "distal_reward")
    edit(example / "__init__.py", 'arena={"distal_reward"', 'arena={"random"')
    _, message = command(tmp_path, "run", "arena.random", status=2, PYTHONPATH=str(tmp_path))
    assert "distal_reward.arena:ENTRANT enter the arena as random" in message


def test_its_lesson_is_written_listed_and_judged(example, tmp_path):
    register(tmp_path, "distal_reward")
    (example / "lesson.py").write_text(block("python file=lesson.py"), encoding="utf-8")
    (example / "notebook.py").write_text(NOTEBOOK)
    edit(example / "__init__.py", "    lab=", '    lesson="distal_reward.lesson:LESSON",\n    lab=')
    command(tmp_path, "lessons", "course", PYTHONPATH=str(tmp_path))
    start_page, lesson = (
        (tmp_path / f"course/{name}.ipynb").read_text(encoding="utf-8")
        for name in ("0_start_here", "8_distal_reward")
    )
    assert "(8_distal_reward.ipynb) | How late may a reward come? | 45 |" in start_page
    assert "left = ..." in lesson
    assert "data:image/svg+xml" in lesson
    code = "from rewardspikes.lessons.classroom import check\n"
    code += "print(check('8.1', 0.135).state, check('8.1', 0.5).state)"
    assert python(tmp_path, code).split() == ["right", "wrong"]

    edit(example / "lesson.py", '"8.1"', '"1.1"')
    _, message = command(tmp_path, "lessons", "other", status=2, PYTHONPATH=str(tmp_path))
    assert "both have exercise 1.1" in message


@pytest.mark.slow
def test_its_lab_page_draws_its_own_picture_and_learns(example, tmp_path):
    needed(find_spec("ziglang"), "the extra `compiler`")
    register(tmp_path, "distal_reward")
    (example / "task.js").write_text(block("js"))
    edit(example / "lab.py", 'task="maze"', 'task=Path(__file__).with_name("task.js")')
    edit(example / "lab.py", "import numpy as np", "from pathlib import Path\nimport numpy as np")
    site = {"PYTHONPATH": str(tmp_path)}
    command(tmp_path, "lab", "pages", "distal_reward", **site)
    (tmp_path / "profile").mkdir()
    with browsers.chromium(program_of("chromium"), tmp_path / "profile") as browser:
        open_paused(browser, tmp_path / "pages/distal_reward.html")
        assert "Node" in browser.evaluate("String(drawTask)")
        (learner, control), _ = simulated(browser, 900, seed=3)
        assert browser.problems == []
    assert sum(learner[-300:]) > 270 > 210 > sum(control[-300:])

    edit(example / "lab.py", "    job=job,\n", "")
    _, message = command(tmp_path, "lab", "pages", "distal_reward", status=2, **site)
    assert "No Python runs on a page of the lab" in message


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the manual's commands need GNU sed")
@pytest.mark.parametrize("name", ["spiking_q.train", "stochastic_release.control"])
def test_a_paper_that_is_copied_out_gives_the_same_results(name, tmp_path):
    paper, experiment = name.split(".")
    for folder in ("models", "analyses", "figures"):
        shutil.copytree(ROOT / folder / paper, tmp_path / "clone" / folder / paper)
    script = block("text").replace("spiking_q", paper)
    subprocess.run(["bash", "-ec", script], cwd=tmp_path / "clone", check=True)
    register(site := tmp_path / "my_q", "my_q")
    ours, copied = (
        json_of(tmp_path, "run", one, "--workers=1", *options(name), PYTHONPATH=str(site))["runs"]
        for one in (name, f"my_q.{experiment}")
    )
    assert copied[0]["metrics"] == ours[0]["metrics"]
    code = """
import sys
from pkgutil import resolve_name
from my_q import MODEL as m
for part in (m.experiments, m.figures, m.videos, m.circuits, m.arena):
    list(map(resolve_name, part.values()))
list(map(resolve_name, (m.claims, m.story, m.lab)))
print(*sys.modules)
"""
    assert paper not in python(site, code)


def test_the_hash_of_a_claims_code_sees_through_authoring(example, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    hashed = sources_from("distal_reward.results")
    assert {"rewardspikes.analyses.statistics", "rewardspikes.figures.plotting"} <= hashed.keys()
    assert "rewardspikes.lab.demo" not in hashed
