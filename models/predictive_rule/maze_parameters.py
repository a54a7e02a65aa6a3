"""The parameters of the maze. The thesis names the cell types; the rest is this project's."""

from dataclasses import dataclass

from brian2 import Hz, Quantity, ms

from ...environments import t_maze as maze
from ...experiments.definition.parameters import parameter
from ...experiments.definition.values import format_value
from ...foundation.errors import UserError
from .parameters import RuleParameters, with_default

VISITS = len(maze.ROUTES[maze.LEFT_END])
CUES = maze.START, maze.LEFT_END, maze.RIGHT_END
"""The node that each probe cues. The network is not told the goal, so both ends are cued."""
TRIALS_PER_EPOCH = 1 + len(CUES)


@dataclass(frozen=True, eq=False)
class MazeParameters(RuleParameters):
    h: Quantity = with_default("h", 1 * ms, "ours")
    trial: Quantity = with_default("trial", 110 * ms, "fitted")
    v_th: float = with_default("v_th", 0.15, "fitted")
    w_init: float = with_default("w_init", 0.02, "fitted")
    eta: float = with_default("eta", 0.1, "fitted")
    update: str = with_default("update", "summed", "fitted")
    rewarded: bool = parameter(True, "False gives the no-reward control", "ours")
    both_arms: bool = parameter(False, "Whether the other arm is rewarded too", "ours")
    epochs: int = parameter(
        100, "Episodes, each followed by replay probes", "fitted", at_least=1, at_most=10_000
    )
    dwell: Quantity = parameter(10 * ms, "Time at each node, and of the outcome", "fitted", above=0)

    n_place: int = parameter(10, "Place cells for each node", "fitted", at_least=1, at_most=1000)
    place_rate: Quantity = parameter(60 * Hz, "A place cell's highest rate", "fitted", at_least=0)
    place_width: float = parameter(0.4, "SD of a place field, in nodes", "fitted", at_least=0.001)
    w_fixed: float = parameter(0.03, "Weight of the place and reward inputs", "fitted")
    eta_reward_cell: float = parameter(0.02, "η of the reward cell", "fitted", at_least=0)
    full_reward: float = parameter(
        3.0, "Spikes of the reward cell in the outcome that make R 1", "fitted", above=0
    )
    one_spike: bool = parameter(True, "Whether a grid cell fires at most once a trial", "fitted")
    silent_learn: bool = parameter(False, "Whether cells that did not fire learn too", "fitted")
    all_to_all: bool = parameter(
        False, "Whether all grid cells are linked, and not only neighbours", "fitted"
    )

    cue_spikes: int = parameter(5, "Place spikes that start a probe", "fitted", at_least=1)
    probe: Quantity = parameter(50 * ms, "Time within which a replay counts", "ours", above=0)
    env: str = parameter("", f"{maze.ENV_ID}, to run it in place of its twin", "ours")

    def check(self) -> None:
        super().check()
        if self.env not in ("", maze.ENV_ID):
            raise UserError(
                f"The cells are laid out for {maze.ENV_ID}, so {self.env!r} does not fit. "
                "Name that task, or leave env out for its twin."
            )
        if self.mu:
            raise UserError(
                "mu must be 0 in the maze: whether an episode is a target is known only at its "
                "end. Use the experiment selection to study mu."
            )
        self.check_within_trial("The end of the outcome", (VISITS + 1) * self.dwell - self.h)
        self.check_within_trial("The end of the probe", self.probe - self.h)
        self.check_on_grid("dwell", "probe")
        if self.cue_spikes > self.n_place:
            raise UserError(f"cue_spikes must be at most n_place ({self.n_place}).")
        if float(self.place_rate * self.h) > 1:
            raise UserError(f"place_rate must be at most 1/h ({format_value(1 / self.h)}).")
