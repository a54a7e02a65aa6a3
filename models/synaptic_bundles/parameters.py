"""The parameters of the controller and its training. The defaults are the `working` reading."""

from dataclasses import dataclass
from itertools import product
from typing import Any

from brian2 import Hz, Quantity, ms, second
from gymnasium.spaces import Box, Discrete

from rewardspikes.definition.parameters import Parameters, check_multiple, parameter
from rewardspikes.environments.choice import TaskChoice
from rewardspikes.environments.spaces import Spaces, size_of
from rewardspikes.environments.tasks import double_well as well
from rewardspikes.foundation.errors import UserError
from rewardspikes.models.synaptic_bundles import equations as eq
from rewardspikes.training.online import shuffled_switch

DT = 1 * ms
EPISODES_PER_EPOCH = len(well.STARTS)
_MAX_OBSERVED = 64

READINGS = {
    "printed": {"K": 1, "bounded": False, "baseline": False, "reward_gain": 1},
    "collapse": {"reward_width": 0.2, "reward_gain": 60},
    "calibrated": {
        "prior_pull": 0.42,
        "reward_gain": 66,
        "reward_shape": "exponential",
        "reward_width": 0.52,
        "reward_v_width": 1.4,
        "score_v_width": 0.36,
    },
}


@dataclass(frozen=True, eq=False)
class MotorParameters(Parameters):
    n_motor: int = parameter(
        10, "N_m, the cells in each motor pool", "paper", at_least=1, at_most=1000
    )
    tau_a: Quantity = parameter(10 * ms, "Time constant of the motor command", "paper", above=0)
    g_a: float = parameter(200.0, "Gain of the motor command, with time in ms", "paper", at_least=0)


@dataclass(frozen=True, eq=False)
class BundleParameters(MotorParameters):
    n_bundles: int = parameter(
        1, "N_b, the weights from one sensor to one pool", "paper", at_least=1
    )
    epochs: int = parameter(10, "Epochs of 25 episodes", "ours", at_least=1, at_most=10_000)
    episode: Quantity = parameter(45 * second, "Length of an episode", "paper", above=0)
    pause: Quantity = parameter(5 * second, "Rest between episodes", "paper", at_least=0)

    n_sensors: int = parameter(
        30, "Sensors for each observed number", "paper", at_least=2, at_most=1000
    )
    peak_rate: Quantity = parameter(40 * Hz, "c, a sensor's highest rate", "paper", at_least=0)
    sharpness: float = parameter(12.5, "k, the sharpness of a sensor's tuning", "paper", at_least=0)

    K: float = parameter(1 / 9, "Factor on every PSP", "fitted", at_least=0)
    tau_m_E: Quantity = parameter(20 * ms, "Decay of a sensory or motor PSP", "paper", above=0)
    tau_r_E: Quantity = parameter(2 * ms, "Rise of a sensory or motor PSP", "paper", above=0)
    tau_m_I: Quantity = parameter(50 * ms, "Decay of an inhibitory PSP", "paper", above=0)
    tau_r_I: Quantity = parameter(5 * ms, "Rise of an inhibitory PSP", "paper", above=0)
    tau_ref_E: Quantity = parameter(
        5 * ms, "Refractory period of a motor cell", "paper", at_least=0
    )
    tau_ref_I: Quantity = parameter(
        2 * ms, "Refractory period of an inhibitory cell", "paper", at_least=0
    )
    b_E: float = parameter(0.0, "Bias of a motor cell", "paper")
    b_I: float = parameter(-1.0, "Bias of an inhibitory cell", "paper")
    saturation: str = parameter(
        "cap",
        "Whether a firing probability is ρ dt, capped at 1, or 1 − exp(−ρ dt)",
        "ours",
        choices=("cap", "soft"),
    )
    self_connected: bool = parameter(True, "Whether a motor cell feels its own spikes", "ours")
    adaptation_step: float = parameter(
        0.0, "What a spike takes from a motor cell's bias; SPORE has 0.02", "ours", at_least=0
    )
    target_rate: Quantity = parameter(
        5 * Hz, "The rate at which that bias recovers as fast as it falls", "ours", at_least=0
    )
    fast_dt: Quantity = parameter(DT, "The network's time step", "ours", above=0, at_most=DT)
    W_EE: float = parameter(8.25, "Weight within a motor pool, times N_m", "paper", at_least=0)
    W_EI: float = parameter(
        75.0, "Weight from motor to inhibitory cells, times N_m", "paper", at_least=0
    )
    W_IE: float = parameter(
        150.0, "Weight from inhibitory to motor cells, times their number", "paper", at_least=0
    )

    eta: Quantity = parameter(1.5e-4 * Hz, "η, the learning rate", "paper", at_least=0)
    temperature: float = parameter(0.1, "T, the temperature of the noise on θ", "paper", at_least=0)
    tau_e: Quantity = parameter(
        1.9 * second, "Time constant of the eligibility trace", "paper", at_least=10 * ms
    )
    tau_g: Quantity = parameter(
        50 * second, "Time constant of the reward gradient", "paper", above=0
    )
    theta_0: float = parameter(3.0, "θ at which a weight is 1", "paper")
    theta_low: float = parameter(3.0, "Lowest initial θ", "paper")
    theta_high: float = parameter(5.0, "Highest initial θ", "paper")
    bounded: bool = parameter(True, "Whether θ is held at or below theta_max", "fitted")
    theta_max: float = parameter(5.0, "The bound on θ", "fitted")
    floored: bool = parameter(False, "Whether θ is held at or above theta_min", "ours")
    theta_min: float = parameter(-2.0, "That bound, which is SPORE's", "ours")
    clipped: bool = parameter(False, "Whether g is clipped to ±g_max where it moves θ", "ours")
    g_max: float = parameter(40.0, "That bound, which is SPORE's", "ours", above=0)
    prior_pull: float = parameter(0.0, "Strength of a pull on θ towards 0", "ours", at_least=0)
    clear_traces: bool = parameter(False, "Whether each pause ends with e and g at 0", "ours")
    credit: str = parameter(
        "both",
        "Which pools gain eligibility: both, or the one whose summed PSP leads",
        "ours",
        choices=("both", "winner"),
    )
    slow_dt: Quantity = parameter(
        50 * ms, "Step of g, θ and w; 1 ms updates them with the rest", "ours", above=0
    )

    reward_gain: float = parameter(10.0, "Factor on the reward", "fitted")
    baseline: bool = parameter(True, "Whether the reward's running mean is subtracted", "fitted")
    tau_baseline: Quantity = parameter(
        50 * second, "Time constant of that mean", "ours", at_least=DT
    )
    relative: bool = parameter(
        False, "Whether the reward is divided by that mean, as in SPORE", "ours"
    )
    reward_shape: str = parameter(
        "gaussian", "How the reward falls from the hump", "ours", choices=well.SHAPES
    )
    reward_width: float = parameter(
        well.REWARD_WIDTH, "Width in x of the reward", "fitted", above=0
    )
    reward_v_width: float = parameter(well.VELOCITY_WIDTH, "Its width in v", "ours", above=0)
    score_shape: str = parameter(
        "gaussian", "How the score falls from the hump", "ours", choices=well.SHAPES
    )
    score_width: float = parameter(well.SCORE_WIDTH, "Width in x of the score", "fitted", above=0)
    score_v_width: float = parameter(well.VELOCITY_WIDTH, "Its width in v", "ours", above=0)

    env: str = parameter("", "A Gymnasium task, in place of the double well's twin", "ours")
    task_dt: Quantity = parameter(
        20 * ms, "Network time for each step of another task", "ours", above=0
    )
    action_gain: float = parameter(1.0, "Factor from the motor command to the action", "ours")
    shuffled: bool = shuffled_switch()
    target_weights: tuple[float, ...] = parameter(
        (),
        "By sensor, then pool: the weights that incorrect transitions are counted against",
        "ours",
    )
    count: str = parameter(
        "printed", "Which steps count as incorrect", "paper", choices=tuple(eq.COUNTS)
    )

    @property
    def as_in_spore(self) -> bool:
        return self.clipped or self.prior_pull > 0

    @property
    def distinct_cells(self) -> bool:
        """Whether the cells of a bundle can differ in their potentials."""
        return self.adaptation_step > 0 or not self.self_connected

    @property
    def variants(self) -> tuple[Any, ...]:
        """Every choice between equations."""
        cells = self.saturation, self.distinct_cells
        rule = self.as_in_spore, self.clear_traces, self.credit, self.relative, self.count
        return *cells, *rule, self.reward_shape, self.score_shape

    @property
    def n_inhibitory(self) -> int:
        """The number of inhibitory cells. The paper's 2 N_m/4 can be fractional."""
        return max(1, self.n_motor // 2)

    @property
    def epoch(self) -> Any:
        return EPISODES_PER_EPOCH * self.episode

    @property
    def task(self) -> TaskChoice:
        names = map("_".join, product(("reward", "score"), ("shape", "width", "v_width")))
        options = {name: getattr(self, name) for name in names}
        options["max_episode_steps"] = round(float(self.episode / DT))
        own = TaskChoice(well.ENV_ID, DT, options, shuffled=self.shuffled)
        return own.or_env(self.env, self.task_dt)

    def check(self) -> None:
        if self.n_motor % self.n_bundles:
            divisors = [str(n) for n in range(1, self.n_motor + 1) if self.n_motor % n == 0]
            raise UserError(
                f"n_bundles ({self.n_bundles}) must divide n_motor ({self.n_motor}). "
                f"Choose n_bundles from: {', '.join(divisors)}."
            )
        if self.theta_low > self.theta_high:
            raise UserError("theta_low must not be above theta_high.")
        if self.bounded and self.floored and self.theta_min > self.theta_max:
            raise UserError("theta_min must not be above theta_max.")
        if self.slow_dt > self.tau_g / 10:
            raise UserError("slow_dt must be at most a tenth of tau_g, or g is integrated badly.")
        check_multiple("The task's step", DT, "fast_dt", self.fast_dt)
        check_multiple("slow_dt", self.slow_dt, "the time step", DT)
        check_multiple("task_dt", self.task_dt, "the time step", DT)
        check_multiple("episode", self.episode, "slow_dt", self.slow_dt)
        task = self.task
        check_multiple("25 times episode", self.epoch, "task_dt", task.step)
        check_spaces(task.spaces)
        expected = 2 * self.n_sensors * size_of(task.spaces.observation)
        if len(self.target_weights) not in (0, expected):
            raise UserError(
                f"target_weights needs {expected} values, not {len(self.target_weights)}."
            )


def check_spaces(spaces: Spaces) -> None:
    seen, action = spaces.observation, spaces.action
    one_command = action.n == 2 if isinstance(action, Discrete) else size_of(action) == 1
    kinds_fit = isinstance(seen, Box) and isinstance(action, Box | Discrete)
    if not (kinds_fit and one_command and size_of(seen) <= _MAX_OBSERVED):
        raise spaces.refusal(
            f"The controller needs a Box observation of at most {_MAX_OBSERVED} numbers, and an "
            "action that is a Box of one number or Discrete(2), as in Pendulum-v1 or CartPole-v1."
        )
