"""What earlier releases stored, and the names that their manual shows.

Each folder here has the name of the commit that made its files. Never update them.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from rewardspikes.definition.catalogue import find_experiment
from rewardspikes.experiments import load_run, run, stored_runs
from rewardspikes.training.record import final_state
from rewardspikes.video.replay import replay

HERE = Path(__file__).parent
RUNS = sorted(HERE.glob("*/runs/*/*/*.nc"))


def name_of(path):
    return f"{path.parents[1].name}.{path.parent.name}"


def id_of(path):
    return f"{path.parents[3].name}-{name_of(path)}"


def test_the_names_of_the_released_manual_are_there():
    exec((HERE / "b40c526/names.txt").read_text(encoding="utf-8"), {})


@pytest.mark.parametrize("release", ["75eb690", "b40c526"])
def test_stored_runs_open_whole_and_are_listed(release, tmp_path):
    shutil.copytree(HERE / release / "runs", tmp_path / "runs")
    paths, listed = list(tmp_path.rglob("*.nc")), stored_runs(out=tmp_path)
    assert (len(listed), set(listed["state"])) == (len(paths), {"stale"})
    for path in paths:
        assert load_run(path).identical(xr.load_dataset(path, decode_timedelta=False))


@pytest.mark.slow
@pytest.mark.parametrize(
    "path",
    # Since 75eb690, each episode of the release model has a key of its own, and other numbers.
    [path for path in RUNS if id_of(path) != "75eb690-stochastic_release.control"],
    ids=id_of,
)
def test_todays_code_gives_the_stored_values(path, tmp_path):
    stored = load_run(path)
    model, experiment = find_experiment(name_of(path))
    values, options = json.loads(stored.attrs["parameters"]), {"out": tmp_path, "progress": False}
    if "reading_file" in stored.attrs:
        (tmp_path / "own.toml").write_text(stored.attrs["reading_file"])
        options |= {"reading": tmp_path / "own.toml", "record": ["stimulus.spikes"]}
    else:
        parameters = model.experiment(experiment).parameters.from_json(values)
        options |= {name: getattr(parameters, name) for name in values}
    today = run(name_of(path), seeds=[1], **options).sel(seed=1)
    for name, array in stored.data_vars.items():
        if name in ("network_state", "final_state"):  # today's may hold further variables
            continue
        # Another C library may round differently.
        xr.testing.assert_allclose(today[name].variable, array.variable, rtol=1e-6, atol=1e-12)
    if "final_state" in stored:
        state = final_state(today)
        for name, values in final_state(stored).items():
            np.testing.assert_allclose(state[name], values, rtol=1e-6, atol=1e-12)
    if experiment in model.videos:
        assert replay(stored).pictures
