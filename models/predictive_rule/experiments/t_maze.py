"""The experiment `t_maze`: reward lays down a route that a cue replays (this project)."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from rewardspikes.definition.experiment import Experiment, Goal, Trial, copies_of
from rewardspikes.environments.tasks.t_maze import ENV_ID, LEFT_END, goal_of
from rewardspikes.models.predictive_rule.agent import MazeAgent, learnt
from rewardspikes.models.predictive_rule.maze import TRIALS_PER_EPOCH, Maze
from rewardspikes.models.predictive_rule.network import WEIGHTS, build, by_trial, plastic_pairs
from rewardspikes.models.predictive_rule.parameters import LOCAL, PRINTED, MazeParameters
from rewardspikes.simulation.job import Copy
from rewardspikes.simulation.recordings import Recording, measured
from rewardspikes.training.online import OnlineTraining

LAST_EPISODES = 20
_FINAL = WEIGHTS, "layer_cells.first_spike", "observation.value"


def _copies(trials: Sequence[Trial[MazeParameters]]) -> list[Copy]:
    """The copies. Each twin is given its seed's goal, so that all can share one build."""
    if not all(trial.parameters.task.twin for trial in trials):
        return copies_of(build, trials)
    copies = copies_of(partial(build, goal=LEFT_END), trials)
    return [replace(copy, initial={"task.goal": goal_of(copy.seed)}) for copy in copies]


def replays(first_spikes: np.ndarray, route: Sequence[int], window: int) -> np.ndarray:
    """For each row of first spike steps: whether the route fired in strict order, and no other.

    The last column is the reward cell's, which does not count.
    """
    fired = ((first_spikes >= 0) & (first_spikes < window))[:, :-1]
    exactly = (fired == np.isin(np.arange(fired.shape[1]), route)).all(1)
    return exactly & (np.diff(first_spikes[:, list(route)]) > 0).all(1)


def _best_end(maze: Maze, reached: np.ndarray, returns: np.ndarray) -> int:
    """The goal of a user's task: the end at which the mean return was highest."""
    paid = {end: returns[reached == end].mean() for end in maze.routes if end in reached}
    return max(maze.routes, key=lambda end: paid.get(end, -np.inf))


def _measure(trial: Trial[MazeParameters], recording: Recording) -> xr.Dataset:
    p, maze = trial.parameters, trial.parameters.maze
    weights, first_spikes, nodes = (
        by_trial(recording, path).reshape(p.epochs, TRIALS_PER_EPOCH, -1) for path in _FINAL
    )
    reached, goal = nodes[:, 0, 0], p.goal(trial.seed)
    lengths = np.diff(recording["recorded_task_steps"], prepend=0)
    in_step = lengths.tolist() == [maze.visits - 1] * p.epochs
    if goal is None:
        returns = recording["recorded_episode_return"] if in_step else np.zeros(p.epochs)
        goal = _best_end(maze, reached, returns)
    route, window, pairs = maze.routes[goal], p.steps(p.probe), plastic_pairs(p)
    forward, reverse = (1 + maze.cues.index(cue) for cue in (route[0], goal))
    curves = {
        "forward_replay": replays(first_spikes[:, forward], route, window),
        "reverse_replay": replays(first_spikes[:, reverse], route[::-1], window),
    }
    chose_goal = (reached == goal).astype(float)
    matrix = maze.weight_matrix(pairs, weights[-1, -1])
    wrong_arm = maze.right_arm if goal in maze.left_arm else maze.left_arm
    data = xr.Dataset(
        {
            **{name: measured((), float(curve[-1])) for name, curve in curves.items()},
            "goal_choices": measured((), chose_goal[-LAST_EPISODES:].mean()),
            "goal": measured((), goal),
            "w_forward": measured((), matrix[route[:-1], route[1:]].mean()),
            "w_backward": measured((), matrix[route[1:], route[:-1]].mean()),
            "w_wrong_arm": measured((), matrix[maze.stem[-1], wrong_arm[0]]),
            **{f"{name}_by_epoch": measured("epoch", 1.0 * c) for name, c in curves.items()},
            "goal_choices_by_epoch": measured("epoch", chose_goal),
            "weights": measured(("source", "cell"), matrix),
        },
        {"epoch": np.arange(1, p.epochs + 1)},
    )
    if not (in_step and np.isin(reached, list(maze.routes)).all()):
        data.attrs["failure"] = (
            f"the agent needs a task in which every episode takes {maze.visits - 1} steps and "
            f"ends at node {' or '.join(map(str, maze.routes))}"
        )
    raster = _last_epoch(p, recording)[[0, forward, reverse]]
    return data.assign(raster=measured(("phase", "cell", "time"), raster)).assign_coords(
        phase=["episode", "forward", "reverse"],
        time=measured("time", np.arange(p.steps(p.trial)) * float(p.h), "s"),
    )


def _last_epoch(p: MazeParameters, recording: Recording) -> np.ndarray:
    """Spikes by trial, cell and step."""
    raster = np.zeros((TRIALS_PER_EPOCH, p.maze.size + 1, p.steps(p.trial)), np.int8)
    steps = np.rint(recording["spikes_t"] / float(p.h)).astype(int)
    trial, step = np.divmod(steps, p.steps(p.trial))
    last = trial // TRIALS_PER_EPOCH == p.epochs - 1
    raster[trial[last] % TRIALS_PER_EPOCH, recording["spikes_i"][last], step[last]] = 1
    return raster


def _shape(p: MazeParameters) -> Hashable:
    return p.structure, p.epochs, p.n_place, p.all_to_all, p.reward_replay, p.task.shape


T_MAZE = Experiment(
    summary="From this project, with the thesis's cell types: choice and replay in a T-maze.",
    parameters=MazeParameters,
    simulate=OnlineTraining(
        build=build,
        agent=lambda p: MazeAgent(p, p.maze),
        duration=lambda p: p.epochs * TRIALS_PER_EPOCH * p.trial,
        state=learnt,
        final=lambda p: _FINAL,
        measure=_measure,
        copies=_copies,
        length="epochs",
    ),
    metrics=(
        "forward_replay",
        "reverse_replay",
        "goal_choices",
        "goal",
        "w_forward",
        "w_backward",
        "w_wrong_arm",
        "mean_return",
    ),
    goal=Goal("forward_replay", above=0.5),
    shape=_shape,
    cost=lambda p: 1 + p.epochs * (1e-6 * p.n_place * p.steps(p.trial) + (3e-3 if p.env else 0)),
    # The additive rule's first steps are as large as the multiplicative one's at eta*w_init.
    readings={
        "printed": PRINTED | {"eta": 0.002, "eta_reward_cell": 0.0004},
        "local": LOCAL | {"mu": 0.005},
    },
    bounds=lambda p: dict.fromkeys(("forward_replay", "reverse_replay", "goal_choices"), (0, 1)),
    twins=(ENV_ID,),
    rules=(Maze.plastic_pairs,),
)
