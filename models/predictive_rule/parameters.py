"""The parameters of the rule and of the maze. The defaults are the `working` reading.

The thesis gives no value. The other experiments have their parameters in their own files.
"""

from dataclasses import dataclass, replace
from typing import Any

from brian2 import Hz, Quantity, ms, second

from rewardspikes.definition.parameters import Parameters, Source, check_multiple, parameter
from rewardspikes.definition.values import format_value
from rewardspikes.environments.choice import TaskChoice
from rewardspikes.environments.tasks import t_maze
from rewardspikes.foundation.errors import UserError
from rewardspikes.models.predictive_rule.maze import Maze
from rewardspikes.training.online import shuffled_switch

PRINTED = {"multiplicative": False, "fresh_weights": False, "trace": "running", "update": "online"}
LOCAL = {"trace": "at_spike", "gamma_for": "synapse", "sigma2": 1.5, "gamma": 0.85}
MAX_TABLE_ENTRIES = 2_000_000


@dataclass(frozen=True, eq=False)
class RuleParameters(Parameters):
    h: Quantity = parameter(
        0.05 * ms,
        "Time step; w, eta and v_th hold for one h only",
        "authors' code",
        at_least=0.001 * ms,
    )
    trial: Quantity = parameter(
        100 * ms,
        "Length of a trial, which starts from rest",
        "authors' code",
        above=0,
        at_most=1000 * second,
    )
    tau_m: Quantity = parameter(10 * ms, "Time constant of v and p", "authors' code", above=0)
    tau_x: Quantity = parameter(2 * ms, "Time constant of an input", "authors' code", above=0)
    v_th: float = parameter(2.0, "Threshold", "authors' code", above=0)
    w_init: float = parameter(0.03, "Initial weight", "authors' code")
    eta: float = parameter(5e-4, "η, the learning rate", "authors' code", at_least=0)

    mu: float = parameter(0.0, "μ, the suppression of mismatching input", "ours", at_least=0)
    gamma: float = parameter(
        0.9, "γ, the stability of the temporal trace", "fitted", at_least=0, at_most=1
    )
    sigma2: float = parameter(8.0, "σ², the tolerance of the consistency factor", "fitted", above=0)

    update: str = parameter(
        "online",
        "online: in every step; summed: at the end of a trial",
        "paper",
        choices=("online", "summed"),
    )
    multiplicative: bool = parameter(True, "Whether a change is scaled by w", "authors' code")
    fresh_weights: bool = parameter(
        True, "Whether v takes the weights after this step's update", "authors' code"
    )
    trace: str = parameter(
        "table",
        "table: a ξ for each step, learned on targets; running: one ξ, always learning; "
        "at_spike, at_reward: one ξ, taken at that event and learned from reward",
        "fitted",
        choices=("table", "running", "at_spike", "at_reward"),
    )
    gamma_for: str = parameter(
        "cell",
        "Whether each cell has one Γ, or each synapse; none is the control with Γ = 0",
        "paper",
        choices=("cell", "synapse", "none"),
    )

    def steps(self, time: Any) -> int:
        return round(float(time / self.h))

    def check(self) -> None:
        if self.tau_m < self.h:
            raise UserError(
                f"tau_m must be at least h ({format_value(self.h)}), or the leak changes sign."
            )
        self.check_on_grid("trial")

    def check_on_grid(self, *names: str) -> None:
        for name in names:
            if float(value := getattr(self, name)):
                check_multiple(name, value, "h", self.h)

    def check_within_trial(self, what: str, time: Any) -> None:
        if self.steps(time) >= self.steps(self.trial):
            raise UserError(
                f"{what} ({format_value(time)}) must come before the end of the trial "
                f"({format_value(self.trial)}). Make it earlier, or set a longer trial."
            )

    def check_table(self, synapses: int) -> None:
        entries = synapses * self.steps(self.trial)
        if self.trace == "table" and entries > MAX_TABLE_ENTRIES:
            raise UserError(
                f"The table of temporal traces would have {entries} entries (synapses times "
                f"steps), and at most {MAX_TABLE_ENTRIES} fit. Shorten the trial, or set "
                "trace=running."
            )

    @property
    def structure(self) -> tuple[Any, ...]:
        """What copies of a layer must share to run side by side."""
        trace = (self.trace, self.gamma_for) if self.mu else None
        variant = self.update, self.multiplicative, self.fresh_weights, trace
        return float(self.h), float(self.trial), *variant


@dataclass(frozen=True, eq=False)
class RewardedParameters(RuleParameters):
    reward: float = parameter(1.0, "R in a rewarded trial", "ours", at_least=0)
    rewarded: bool = parameter(True, "False gives the no-reward control", "ours")

    @property
    def given_reward(self) -> float:
        return self.reward * self.rewarded


def with_default(name: str, default: Any, source: Source) -> Any:
    """The field `name`, with an experiment's own default."""
    spec = replace(RewardedParameters.specs()[name], default=default, source=source)
    return parameter(**vars(spec))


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

    reward_replay: bool = parameter(
        False,
        "Whether the reward cell drives both ends' cells, and sets off the reverse probe",
        "ours",
    )
    cue_spikes: int = parameter(5, "Place spikes that start a probe", "fitted", at_least=1)
    probe: Quantity = parameter(50 * ms, "Time within which a replay counts", "ours", above=0)
    env: str = parameter(
        "", f"A Gymnasium task with the nodes of {t_maze.ENV_ID}, in place of its twin", "ours"
    )
    shuffled: bool = shuffled_switch()

    @property
    def task(self) -> TaskChoice:
        rewards = {
            "goal_reward": float(self.rewarded),
            "other_reward": float(self.rewarded and self.both_arms),
        }
        own = TaskChoice(t_maze.ENV_ID, self.dwell, rewards, shuffled=self.shuffled)
        return own.or_env(self.env)

    @property
    def maze(self) -> Maze:
        return Maze(t_maze.POSITIONS, t_maze.STEM, t_maze.LEFT_ARM, t_maze.RIGHT_ARM)

    def plastic_pairs(self, maze: Maze) -> Any:
        return maze.plastic_pairs(self.all_to_all, self.reward_replay)

    def goal(self, seed: int) -> int | None:
        """The rewarded end. It is not known beforehand in a task of the user's."""
        return t_maze.goal_of(seed) if self.task.env_id == t_maze.ENV_ID else None

    def check_walk(self, maze: Maze) -> None:
        self.check_within_trial("The end of the outcome", (maze.visits + 1) * self.dwell - self.h)

    def check(self) -> None:
        super().check()
        self.maze.check_spaces(self.task.spaces)
        if not self.task.options and (self.both_arms or not self.rewarded):
            raise UserError(
                f"rewarded and both_arms set the rewards of {t_maze.ENV_ID}, and cannot change "
                f"those of {self.env}. Leave them out. For a control, set shuffled=true."
            )
        if self.mu and self.trace in ("table", "at_reward"):
            raise UserError(
                f"With trace={self.trace}, mu must be 0 in the maze: whether an episode is a "
                "target is known only at its end. Set trace=at_spike or trace=running."
            )
        self.check_walk(self.maze)
        self.check_within_trial("The end of the probe", self.probe - self.h)
        self.check_on_grid("dwell", "probe")
        if self.cue_spikes > self.n_place:
            raise UserError(f"cue_spikes must be at most n_place ({self.n_place}).")
        if float(self.place_rate * self.h) > 1:
            raise UserError(f"place_rate must be at most 1/h ({format_value(1 / self.h)}).")
