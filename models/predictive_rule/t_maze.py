"""The experiment `t_maze`: reward lays down a route that a cue replays (this project)."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from ...environments import t_maze as maze
from ...experiments.definition.experiment import Experiment, Goal, Simulator, Trial, copies_of
from ...experiments.definition.results import measured
from ...simulation.recordings import Recording
from . import equations as eq
from . import maze_network
from .maze_network import N_NODES, REWARD_CELL, build, plastic_pairs
from .maze_parameters import CUES, TRIALS_PER_EPOCH, MazeParameters
from .parameters import PRINTED
from .protocol import WEIGHTS, by_trial

LAST_EPISODES = 20
_FINAL = WEIGHTS, "layer_cells.first_spike", "observation.value"


def t_maze(trials: Sequence[Trial[MazeParameters]], simulator: Simulator) -> list[xr.Dataset]:
    first, copies = trials[0].parameters, copies_of(build, trials)
    if not first.env:
        copies = [replace(copy, initial={"task.goal": maze.goal_of(copy.seed)}) for copy in copies]
    recordings = simulator.run(copies, first.epochs * TRIALS_PER_EPOCH * first.trial, _FINAL)
    return [
        _result(trial.parameters, maze.goal_of(trial.seed), recording)
        for trial, recording in zip(trials, recordings, strict=True)
    ]


def replays(first_spikes: np.ndarray, route: Sequence[int], window: int) -> np.ndarray:
    """For each row of first spike steps: whether the route fired in strict order, and no other."""
    fired = (first_spikes >= 0) & (first_spikes < window)
    exactly = (fired[:, :N_NODES] == np.isin(np.arange(N_NODES), route)).all(1)
    return exactly & (np.diff(first_spikes[:, list(route)]) > 0).all(1)


def _result(p: MazeParameters, goal: int, recording: Recording) -> xr.Dataset:
    weights, first_spikes, nodes = (
        by_trial(recording, path).reshape(p.epochs, TRIALS_PER_EPOCH, -1) for path in _FINAL
    )
    route, window, pairs = maze.ROUTES[goal], p.steps(p.probe), plastic_pairs(p)
    forward, reverse = (1 + CUES.index(cue) for cue in (maze.START, goal))
    curves = {
        "forward_replay": replays(first_spikes[:, forward], route, window),
        "reverse_replay": replays(first_spikes[:, reverse], route[::-1], window),
    }
    chose_goal = (nodes[:, 0, 0] == goal).astype(float)
    matrix = np.full((N_NODES, REWARD_CELL + 1), np.nan)
    matrix[*pairs.T] = weights[-1, 0, : len(pairs)]
    wrong_turn = maze.ROUTES[maze.other_end(goal)][maze.JUNCTION + 1]
    data = xr.Dataset(
        {
            **{name: measured((), float(curve[-1])) for name, curve in curves.items()},
            "goal_choices": measured((), chose_goal[-LAST_EPISODES:].mean()),
            "goal": measured((), goal),
            "w_forward": measured((), matrix[route[:-1], route[1:]].mean()),
            "w_backward": measured((), matrix[route[1:], route[:-1]].mean()),
            "w_wrong_arm": measured((), matrix[maze.JUNCTION, wrong_turn]),
            **{f"{name}_by_epoch": measured("epoch", 1.0 * c) for name, c in curves.items()},
            "goal_choices_by_epoch": measured("epoch", chose_goal),
            "weights": measured(("source", "cell"), matrix),
        },
        {"epoch": np.arange(1, p.epochs + 1)},
        {"failure": recording.failure},
    )
    raster = _last_epoch(p, recording)[[0, forward, reverse]]
    return data.assign(raster=measured(("phase", "cell", "time"), raster)).assign_coords(
        phase=["episode", "forward", "reverse"],
        time=measured("time", np.arange(p.steps(p.trial)) * float(p.h), "s"),
    )


def _last_epoch(p: MazeParameters, recording: Recording) -> np.ndarray:
    """Spikes by trial, cell and step."""
    raster = np.zeros((TRIALS_PER_EPOCH, REWARD_CELL + 1, p.steps(p.trial)), np.int8)
    steps = np.rint(recording["spikes_t"] / float(p.h)).astype(int)
    trial, step = np.divmod(steps, p.steps(p.trial))
    last = trial // TRIALS_PER_EPOCH == p.epochs - 1
    raster[trial[last] % TRIALS_PER_EPOCH, recording["spikes_i"][last], step[last]] = 1
    return raster


def _shape(p: MazeParameters) -> Hashable:
    # A Gymnasium task is made once for a batch, with its rewards.
    task = (p.rewarded, p.both_arms) if p.env else None
    return p.structure, p.epochs, float(p.dwell), p.n_place, p.all_to_all, task


T_MAZE = Experiment(
    summary="From this project, with the thesis's cell types: choice and replay in a T-maze.",
    parameters=MazeParameters,
    simulate=t_maze,
    goal=Goal("forward_replay", above=0.5),
    shape=_shape,
    cost=lambda p: 1 + p.epochs * (1e-6 * p.n_place * p.steps(p.trial) + 3e-3 * bool(p.env)),
    equations=eq.BY_HEADING | maze_network.BY_HEADING,
    # The additive rule's first steps are as large as the multiplicative one's at eta*w_init.
    readings={"printed": PRINTED | {"eta": 0.002, "eta_reward_cell": 0.0004}},
    twins=(maze.ENV_ID,),
)
