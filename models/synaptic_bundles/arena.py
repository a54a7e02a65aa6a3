"""The controller in the arena."""

from dataclasses import dataclass

from brian2 import Hz, Quantity, ms, second

from rewardspikes.arena.entrant import ArenaParameters, Entrant
from rewardspikes.arena.online import OnlineEntry
from rewardspikes.definition.parameters import parameter
from rewardspikes.environments.spaces import Spaces
from rewardspikes.models.synaptic_bundles.agent import BundleAgent
from rewardspikes.models.synaptic_bundles.parameters import BundleParameters

STEP = 100 * ms
_SENSORS = 9
_ACTION_GAIN = 0.25


@dataclass(frozen=True, eq=False)
class BundleSetting(ArenaParameters):
    reward_gain: float = parameter(517.3, "Factor on the reward", "fitted")
    peak_rate: Quantity = parameter(202 * Hz, "A sensor's highest rate", "fitted", at_least=0)
    tau_e: Quantity = parameter(
        153.7 * ms, "Time constant of the eligibility trace", "fitted", at_least=10 * ms
    )
    tau_g: Quantity = parameter(
        40.27 * second, "Time constant of the reward gradient", "fitted", at_least=0.5 * second
    )


def _agent(p: BundleSetting, spaces: Spaces) -> BundleAgent:
    setting = {name: getattr(p, name) for name in ("reward_gain", "peak_rate", "tau_e", "tau_g")}
    setting |= {"n_sensors": _SENSORS, "action_gain": _ACTION_GAIN, "pause": 0 * ms}
    return BundleAgent(BundleParameters(**setting))


ENTRANT = Entrant(
    summary="Synaptic bundles",
    parameters=BundleSetting,
    simulate=OnlineEntry(_agent, STEP, ("sensors", "motor", "inhibitory"), one_hot=True),
    published="The two competing motor pools and the rule, with one bundle for each pool.",
    adapters=f"A step lasts 100 ms, and each observed number has {_SENSORS} sensors. The sign of "
    "the motor command chooses between two actions. The baseline of the reward and the bound on θ "
    "are those of the reading working.",
    tuning={
        "reward_gain": "300:30000:log",
        "peak_rate": "60Hz:400Hz:log",
        "tau_e": "100ms:2s:log",
        "tau_g": "1s:50s:log",
    },
    precision="single",
)
