"""Programs and stored runs of release 0.1.0 (commit 75eb690), which must keep working unchanged.

The files in this folder were made by that release, or copied from it. Never update them.
"""

import json
import re
import shutil
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import manual_pages
import pytest
import xarray as xr
from commands import json_of
from optional import needed
from released.released_interface import JSON_COMMANDS, json_keys
from rewardspikes.experiments import load_run, run, stored_runs
from rewardspikes.experiments.definition.catalogue import find_experiment
from rewardspikes.foundation.aliases import moved_modules
from rewardspikes.video.replay import replay

HERE = Path(__file__).parent
RUNS = sorted(HERE.glob("runs/*/*/*.nc"))
OTHER_SAMPLES = {"stochastic_release.control"}
"""Each of its episodes has a key of its own, so a seed draws other numbers than at the release."""


def lines_of(name):
    return (HERE / name).read_text(encoding="utf-8").splitlines()


def name_of(path):
    return f"{path.parents[1].name}.{path.parent.name}"


def test_all_that_the_lessons_import_is_there():
    for line in lines_of("lesson_imports.txt"):
        exec(line, {})


@pytest.mark.parametrize("old", moved_modules())
def test_each_old_module_leads_to_its_contents(old):
    if "torch" in old:
        needed(find_spec("torch"), "the baselines extra, as it did at the release")
    import_module("rewardspikes.environments")
    module, first = import_module(old), import_module(moved_modules()[old][0])
    for name, value in vars(first).items():
        if getattr(value, "__module__", None) == first.__name__ and not name.startswith("_"):
            assert getattr(module, name) is value, f"{old}.{name}"


def test_an_assignment_through_an_old_path_takes_effect(monkeypatch):
    monkeypatch.setattr("rewardspikes.models.synaptic_bundles.train.SUCCESS_SCORE", 0.1)
    assert (
        import_module("rewardspikes.models.synaptic_bundles.experiments.train").SUCCESS_SCORE == 0.1
    )


def test_the_manuals_commands_are_still_understood():
    for command in lines_of("commands.txt"):
        words = manual_pages.words_of(command)
        if len(words) > 2 and not re.search("--help|--config|distal_reward", command):
            manual_pages.check_only(words)


@pytest.mark.slow
@pytest.mark.parametrize("page", sorted(HERE.glob("manual/*.md")), ids=lambda page: page.stem)
def test_the_manuals_snippets_run(page, tmp_path):
    manual_pages.output_of(sys.executable, manual_pages.__file__, page, cwd=tmp_path)


@pytest.mark.slow
def test_every_command_keeps_its_json_keys(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    released = json.loads((HERE / "json_keys.json").read_text(encoding="utf-8"))
    for command in JSON_COMMANDS:
        assert set(released[command]) <= json_keys(command), command


@pytest.mark.slow
def test_the_example_package_of_that_release(tmp_path):
    site = {"PYTHONPATH": str(HERE / "site")}
    (claim,) = json_of(tmp_path, "claims", "distal_reward", **site)["claims"]
    assert claim["verdict"] == "reproduced"
    assert json_of(tmp_path, "figures", "distal_reward", **site)["figures"]
    shown = json_of(tmp_path, "show", "distal_reward", **site)["experiments"]["reinforce"]
    assert "Dopamine" in shown["equations"]


def test_stored_runs_open_whole_and_are_listed(tmp_path):
    shutil.copytree(HERE / "runs", tmp_path / "runs")
    listed = stored_runs(out=tmp_path)
    assert (len(listed), set(listed["state"])) == (len(RUNS), {"stale"})
    for path in RUNS:
        assert load_run(path).identical(xr.load_dataset(path, decode_timedelta=False))


@pytest.mark.slow
@pytest.mark.parametrize("path", RUNS, ids=name_of)
def test_todays_code_gives_the_stored_values(path, tmp_path):
    stored = load_run(path)
    model, experiment = find_experiment(name_of(path))
    values = json.loads(stored.attrs["parameters"])
    parameters = model.experiment(experiment).parameters.from_plain(values)
    changes = {name: getattr(parameters, name) for name in values}
    today = run(name_of(path), seeds=[1], out=tmp_path, progress=False, **changes).sel(seed=1)
    for name, array in stored.data_vars.items():  # another C library may round differently
        if name_of(path) in OTHER_SAMPLES:
            assert today[name].sizes == array.sizes
            assert today[name].attrs == array.attrs
        else:
            xr.testing.assert_allclose(today[name].variable, array.variable, rtol=1e-6, atol=1e-12)
    if experiment in model.videos:
        assert replay(stored).pictures
