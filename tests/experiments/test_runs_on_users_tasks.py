"""When a run on a user's own task is served from the store, and when it is computed again."""

import sys
from functools import partial
from pathlib import Path

import gymnasium
import pytest

from rewardspikes.experiments import load_run, run, stored_runs, sweep
from rewardspikes.simulation import UserError

TASK = """
from pathlib import Path
import gymnasium
from gymnasium.spaces import Discrete

RESETS = []

class Paid(gymnasium.Env):
    observation_space = action_space = Discrete(2)
    # DECLARATION

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        if not hasattr(self, "depends_on"):
            RESETS.append(seed)
        return 0, {}

    def step(self, action):
        if Path("stop.txt").exists() and self.np_random_seed == int(Path("stop.txt").read_text()):
            raise KeyboardInterrupt
        if Path("broken.txt").exists():
            raise OSError("The disk is away.")
        return 0, float(Path("data/pay.txt").read_text()), False, False, {}

gymnasium.register("Paid-v0", Paid, max_episode_steps=5)
"""
OPTIONS = {"env": "paid:Paid-v0", "episodes": 2, "workers": 1}
train = partial(run, "spiking_q.train", **OPTIONS)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    Path("paid.py").write_text(TASK)
    Path("data").mkdir()
    pay(1)
    yield
    sys.modules.pop("paid", None)
    gymnasium.registry.pop("Paid-v0", None)


def pay(amount):
    Path("data/pay.txt").write_text(str(amount))


def declare(files):
    Path("paid.py").write_text(TASK.replace("# DECLARATION", f"depends_on = {files!r}"))


def earned(**options):
    return train(**options)["mean_return"].item()


def test_a_later_call_computes_again_and_keeps_the_earlier_result():
    assert earned() == 5
    pay(3)
    assert earned() == 15
    assert [load_run(path)["mean_return"] for path in stored_runs()["path"]] == [5, 15]
    pay(7)
    assert earned(reuse=True) == 15
    assert earned(start_from=stored_runs()["path"][0], frozen=True) == 35


@pytest.mark.parametrize("files", [["data/pay.txt"], "data"])
def test_a_declared_task_is_served_until_one_of_its_files_changes(files):
    declare(files)
    returns = []
    for amount in (1, 1, 3, 1):
        pay(amount)
        returns.append(earned())
    assert returns == [5, 5, 15, 5]
    table = stored_runs()
    assert sorted(table["state"]) == ["ok", "stale"]
    assert Path(files if isinstance(files, str) else files[0]).name in str(list(table["changes"]))


@pytest.mark.parametrize(("files", "message"), [(["gone.txt"], r"gone\.txt"), (True, "a list")])
def test_a_wrong_declaration_is_refused(files, message):
    declare(files)
    with pytest.raises(UserError, match=message):
        train()


@pytest.mark.parametrize("is_declared", [False, True])
def test_a_failed_run_is_tried_again(is_declared):
    if is_declared:
        declare([])
    Path("broken.txt").touch()
    assert train(reuse=True)["status"].item() == "failed"
    Path("broken.txt").unlink()
    assert earned(reuse=True) == 5


def test_an_interrupted_command_goes_on_and_a_finished_one_does_not():
    def returns():
        seeds = range(1, 41)  # more than one batch
        data = sweep("spiking_q.train", {"gamma": [0.5]}, seeds=seeds, **OPTIONS)
        return list(data["mean_return"].values.flat)

    Path("stop.txt").write_text("40")
    with pytest.raises(KeyboardInterrupt):
        returns()
    finished = set(stored_runs()["path"])
    assert 0 < len(finished) < 40
    Path("stop.txt").unlink()
    assert returns() == [5] * 40
    assert len(stored_runs()) == 40
    pay(2)
    assert returns() == [10] * 40
