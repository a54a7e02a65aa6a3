import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from commands import command

from rewardspikes.definition.catalogue import find_experiment
from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.simulator import Simulator
from rewardspikes.execution import export as exporting
from rewardspikes.simulation import UserError


def export(name, out, backend="cpp", **changes):
    options = {"backend": backend, "seed": 0, "reading": "working", "scale": "quick"}
    return exporting.export(*find_experiment(name), out, changes=changes, **options)


def test_a_moved_project_builds_runs_and_gives_the_numbers_of_cpp(tmp_path, monkeypatch):
    """The maze has a twin, random numbers in the run, and a goal that Python draws for the seed."""
    (tmp_path / "short.toml").write_text("epochs = 2\n")
    command(
        tmp_path,
        "export",
        "predictive_rule.t_maze",
        "--out",
        "new/here",
        "--seed",
        3,
        "--config",
        "short.toml",
        "--set",
        "w_init=0.04",
        "--reading",
        "printed",
        "--scale",
        "standard",
        "--env",
        "rewardspikes/TMaze-v0",
        CXX="none",
    )
    project = (tmp_path / "new" / "here").rename(tmp_path / "some where")
    local = {str(tmp_path), sys.prefix, sys.base_prefix, str(Path(__file__).parents[2]), "/tmp/"}
    for path in filter(Path.is_file, project.rglob("*")):
        assert not [text for text in local if text.encode() in path.read_bytes()], path
    made = subprocess.run(["make", "run"], cwd=project, check=True, capture_output=True, text=True)
    assert "-march" not in made.stdout
    monkeypatch.chdir(project)
    example = {}
    exec(re.search("```python(.*?)```", Path("README.md").read_text(), re.DOTALL)[1], example)

    recordings = []

    class Watched(Simulator):
        def run(self, *arguments, **options):
            recordings.extend(super().run(*arguments, **options))
            return recordings

    definition = find_experiment("predictive_rule.t_maze")[0].experiment("t_maze")
    parameters = definition.settle("printed", "standard", {"epochs": 2, "w_init": 0.04})
    definition.simulate([Trial(parameters, 3)], Watched("cpp", "double", lambda done: None))
    assert example["data"].keys() >= recordings[0].arrays.keys()
    assert len(example["data"]["spikes_t"]) > 10
    for name, values in example["data"].items():
        np.testing.assert_array_equal(values.T, recordings[0][name], err_msg=name)

    spikes = Path(example["outputs"]["spikes_t"]["file"])
    before = spikes.read_bytes()
    subprocess.run(["./main"], env={"REWARDSPIKES_SEED": "4"}, check=True, capture_output=True)
    assert spikes.read_bytes() != before
    astray = subprocess.run([project / "main"], cwd=tmp_path, capture_output=True, text=True)
    assert astray.returncode == 1
    assert "in the folder that holds static_arrays" in astray.stderr


def test_a_project_says_that_it_holds_only_the_first_simulation(tmp_path):
    holds = export("stochastic_release.control", tmp_path, samples=6)
    assert "only the experiment's first simulation: the first iteration's sampled" in holds
    assert "neurons (1,536)" in holds
    assert holds in " ".join((tmp_path / "README.md").read_text().split())
    assert json.loads((tmp_path / "project.json").read_text())["parameters"]["samples"] == 6


@pytest.mark.parametrize("out", [".", "notes.txt", "notes.txt/below"])
def test_nothing_of_the_users_is_overwritten(out, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(UserError, match=r"another (folder )?with --out"):
        export("predictive_rule.two_inputs", tmp_path / out)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("notes.txt", "mine")]


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("stochastic_release.classify", {}, "simulates no Brian2 network"),
        ("stochastic_release.ppo", {}, "simulates no Brian2 network"),
        ("stochastic_release.control", {"env": "Acrobot-v1"}, "no equation twin"),
        ("spiking_q.train", {"backend": "lanes"}, "Only a cpp or a cuda project"),
    ],
)
def test_what_cannot_be_exported_leaves_no_folder(name, changes, message, tmp_path):
    with pytest.raises(UserError, match=message):
        export(name, tmp_path / "project", **changes)
    assert not list(tmp_path.iterdir())
