"""`run --video`. The lessons' tests film more agents, before and after learning."""

import json
import os
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from commands import json_of
from PIL import Image

from rewardspikes.cli.main import cli
from rewardspikes.definition.catalogue import find_model
from rewardspikes.environments.tasks.t_maze import TMazeEnv
from rewardspikes.experiments import run
from rewardspikes.simulation import UserError
from rewardspikes.video import filming
from rewardspikes.video.gif import gif, is_our_gif
from rewardspikes.video.replay import replay
from rewardspikes.video.scenes import Curves, Matrix, Spikes

OUTSIDE_MODEL = """
from dataclasses import dataclass
import xarray as xr
from brian2 import Clock, Network, StateMonitor, ms
from rewardspikes.environments.coupling import coupled_task
from rewardspikes.video.scenes import Curves, Scene, Video
from rewardspikes.definition.catalogue import Model, Reading
from rewardspikes.definition.experiment import Experiment
from rewardspikes.definition.parameters import Parameters

TASK = "rewardspikes/TMaze-v0"
Nothing = dataclass(frozen=True, eq=False)(type("Nothing", (Parameters,), {}))

def turn(trials, simulator):
    failure = {0: "", 1: "", 2: "it fell over"}
    return [xr.Dataset({"turn": t.seed % 2}, attrs={"failure": failure[t.seed]}) for t in trials]

def scene(p, seed, data):
    def build():
        task = coupled_task(TASK, Clock(10 * ms))
        task.action.value = data["turn"].item()
        return Network(task.objects, StateMonitor(task.observation, "value", 0, name="seen"))
    panels = lambda recording: [Curves.of(recording, "seen", "value", "Node")]
    return Scene(build, 1000 * ms, panels, one_episode=True)

TURN = Experiment("Turns.", Nothing, turn, lambda p: 0, lambda p: 0.1, {})
VIDEO = Video(lambda p: TASK, scene)
MODEL = Model(
    "walker", "", "", {"working": Reading("")}, {"turn": "walker:TURN"}, {}, "",
    videos={"turn": "walker:VIDEO"},
)
"""


class Blind(TMazeEnv):
    metadata = {"render_modes": []}  # noqa: RUF012


class Broken(TMazeEnv):
    def render(self):
        raise RuntimeError("no screen")


gymnasium.register("VideoBlind-v0", lambda: Blind())
gymnasium.register("VideoBroken-v0", Broken)


@pytest.fixture(autouse=True)
def _short_films_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(filming, "_MAX_PICTURES", 110)


def in_process(*arguments):
    return cli.main(["run", "--workers", "1", *arguments], standalone_mode=False)


def panel(take, kind):
    return next(one for one in take.panels if isinstance(one, kind))


def test_an_outside_model_is_filmed_and_a_failed_run_is_not(tmp_path):
    (tmp_path / "walker.py").write_text(OUTSIDE_MODEL)
    (info := tmp_path / "walker-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: walker\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[rewardspikes.models]\nwalker = walker:MODEL\n")
    arguments = "run", "walker.turn", "--video", "new/walk.gif", "--backend", "numpy", "--seed"
    site = {"PYTHONPATH": str(tmp_path)}
    assert json_of(tmp_path, *arguments, 2, status=1, **site)["video"] is None
    assert list((tmp_path / "new").iterdir()) == []
    assert json_of(tmp_path, *arguments, 1, "--seed", 0, **site)["video"] == "new/walk.gif"
    video, across = Image.open(tmp_path / "new/walk.gif"), []
    for index in range(video.n_frames):
        video.seek(index)
        red, _, blue = np.asarray(video.convert("RGB"), int)[:, :410].T
        across.append(np.nonzero(blue - red > 120)[0].mean())
    assert np.sign(np.round(np.diff(across) / 20)).tolist() == [0] * 4 + [1] * 4  # up, then right


def test_the_same_command_replaces_its_own_video_without_training_again(tmp_path, capsys):
    arguments = "predictive_rule.t_maze", "--video", "maze.gif", "--json"
    assert in_process(*arguments) == 0
    first = (tmp_path / "maze.gif").read_bytes()
    (tmp_path / "maze.gif").write_bytes(first[:5000])
    capsys.readouterr()
    assert in_process(*arguments) == 0
    assert json.loads(capsys.readouterr().out)["runs"][0]["cached"]
    assert (tmp_path / "maze.gif").read_bytes() == first


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("dynamic_synapse.free --video a.gif", "no network on a task.*dynamic_synapse.cpg"),
        ("spiking_q.train --video a.mp4", r"must end in \.gif"),
        ("spiking_q.train --video mine.gif", "exists and is no video of rewardspikes"),
        ("spiking_q.train --video folder.gif", "exists and is no video of rewardspikes"),
        ("spiking_q.train --video mine.gif/a.gif", "Cannot write"),
        (f"spiking_q.train --video {'a' * 245}.gif", "Cannot write"),
        ("spiking_q.train --video a.gif --env VideoBlind-v0", "cannot draw itself"),
        ("spiking_q.train --video a.gif --env VideoBroken-v0", "failed to draw itself: no screen"),
    ],
    ids=lambda text: text[-30:],
)
def test_what_cannot_be_filmed_is_refused_before_simulating(arguments, message, tmp_path):
    Image.new("P", (2, 2)).save("mine.gif")
    (tmp_path / "folder.gif").mkdir()
    mine = (tmp_path / "mine.gif").read_bytes()
    with pytest.raises(UserError, match=message):
        in_process(*arguments.split())
    assert sorted(os.listdir()) == ["folder.gif", "mine.gif"]  # noqa: PTH208
    assert (tmp_path / "mine.gif").read_bytes() == mine


@pytest.mark.parametrize(
    "name", "synaptic_bundles dynamic_synapse spiking_q predictive_rule stochastic_release".split()
)
def test_every_network_with_a_task_can_be_watched(name):
    model = find_model(name)
    with_task = {e for e in model.experiments if "env" in model.experiment(e).parameters.specs()}
    assert set(model.videos) == with_task - {"ppo", "gradient"}  # `gradient` trains nothing


def test_each_seed_walks_to_its_own_goal_and_replays_its_own_route():
    data = run("predictive_rule.t_maze", seeds=[0, 1], workers=1)
    with pytest.raises(UserError, match="Choose the seed"):
        replay(data)
    for seed, arm in ((0, [5, 6, 7, 8]), (1, [9, 10, 11, 12])):
        take = replay(data.sel(seed=seed))
        spikes = panel(take, Spikes)
        cued = (spikes.times >= 0.11) & (spikes.times < 0.22) & (spikes.units < 13)
        assert spikes.units[cued].tolist() == [0, 1, 2, 3, 4, *arm]
        assert take.rewards.sum() == 1
        np.testing.assert_array_equal(panel(take, Matrix).values, data["weights"].sel(seed=seed))


def test_the_bundles_play_with_the_stored_weights_and_began_with_the_first():
    data = run(
        "synaptic_bundles.train",
        seeds=range(4),
        n_motor=10,
        n_bundles=10,
        epochs=2,
        episode="100 ms",
        eta="0.003 Hz",
        workers=1,
    ).sel(seed=3)
    last, first = data["weights"].values[-1], data["initial_weights"].values
    assert not np.allclose(first, last, rtol=0.3)
    # The first weights are stored after one step of their noise.
    for trained, stored, tolerance in ((True, last, 1e-4), (False, first, 0.03)):
        shown = panel(replay(data, trained), Matrix).values
        np.testing.assert_allclose(shown, stored.reshape(60, 20), rtol=tolerance)


@pytest.mark.parametrize("traces", [True, False])
def test_the_oscillator_keeps_the_period_that_it_learnt(traces):
    data = run("dynamic_synapse.cpg", target_period="3 s", traces=traces).sel(seed=0)
    assert float(replay(data).outcome.split()[1]) == pytest.approx(3, rel=0.1)


def test_another_task_is_filmed_and_so_is_the_tabular_learner():
    data = run(
        "spiking_q.train",
        env="CliffWalking-v1",
        learner="tabular",
        episodes=150,
        max_steps=100,
        tabular_start=0,
    ).sel(seed=0)
    take = replay(data)
    assert take.outcome == "return -13 in 13 steps"
    np.testing.assert_array_equal(panel(take, Matrix).values, data["Q"])
    assert len({picture.tobytes() for picture in take.pictures}) == 14
    assert take.frame_seconds == 0.25


@pytest.mark.parametrize("experiment", ["control", "es", "rstdp"])
def test_a_controller_acts_through_its_stored_weights(experiment, tmp_path):
    data = run(
        f"stochastic_release.{experiment}", samples=2, iterations=1, evaluations=2, max_steps=12
    ).sel(seed=0)
    take = replay(data)
    assert len(panel(take, Spikes).times)
    assert panel(take, Curves).values.any()
    cut = data.assign(output_weights=data["output_weights"] * 0)
    assert not panel(replay(cut), Curves).values.any()
    # A title is text, and an episode may end at once.
    instant = replace(take, times=take.times[:1], pictures=take.pictures[:1])
    (tmp_path / "a.gif").write_bytes(gif({r"$\nonsense$": instant}))
    assert is_our_gif(tmp_path / "a.gif")
