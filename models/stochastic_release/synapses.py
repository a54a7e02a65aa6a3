"""Synapses that release at random and learn how often to, as Brian2 objects for any network."""

from dataclasses import dataclass
from typing import Any

from brian2 import Clock, Quantity, Synapses, have_same_dimensions, linked_var, second

from rewardspikes.definition.parameters import check_multiple
from rewardspikes.environments.task import discrete_time_group
from rewardspikes.foundation.errors import UserError
from rewardspikes.models.stochastic_release import equations as eq
from rewardspikes.models.stochastic_release.parameters import RuleParameters
from rewardspikes.simulation.networks import all_pairs

_IN_EQUATIONS = {"rule": "rsrp", "optimiser": "sgd", "transform": "history", "shuffled": False}
"""Ranks would need all of an iteration's masks at once, which only `Rule` in Python has."""


@dataclass(frozen=True)
class ReleaseSynapses:
    synapses: Any
    """The synapses, with the release probability `rho`, and `theta`, 1 if one releases in this
    trial."""
    critic: Any
    """A group of one. Add each trial's reward to its `R`, which starts every trial at 0."""
    trial_clock: Any

    @property
    def objects(self) -> tuple[Any, ...]:
        return self.synapses, self.critic


def release_synapses(
    source: Any,
    target: Any,
    on_pre: str,
    trial: Any,
    *,
    connections: tuple[Any, Any] | None = None,
    namespace: dict[str, Any] | None = None,
    name: str = "release",
    **parameters: Any,
) -> ReleaseSynapses:
    """Synapses whose mask is drawn anew for each trial. Add `objects` to a Network.

    `on_pre` says what a spike does, and must use the mask, as in "v_post += theta*0.5*mV".
    `connections` are the sources and the targets, by default all pairs. After every `samples`
    trials, rho moves by eqs 2 and 3, with the last iteration's mean reward as the baseline. The
    other parameters are `learning_rate`, `decay` and `epsilon`.
    """
    if fixed := sorted(parameters.keys() & {*_IN_EQUATIONS, "rank_gain"}):
        raise UserError(
            f"{fixed[0]} cannot be chosen for synapses that learn within one simulation. Use "
            "`Rule`, which learns between simulations."
        )
    p = RuleParameters.from_layers({"samples": 16}, parameters, _IN_EQUATIONS)
    if "theta" not in on_pre:
        raise UserError("on_pre must use the mask theta, as in 'v_post += theta*0.5*mV'.")
    if not (isinstance(trial, Quantity) and have_same_dimensions(trial, second)):
        raise UserError(f"trial is a time such as 100*ms, not {trial!r}.")
    check_multiple("trial", trial, "the source's time step", source.clock.dt)
    rule = {"samples": p.samples, "eta": p.eta, "decay": p.decay, "epsilon": p.epsilon}
    clock = Clock(trial, name=f"{name}_trial_clock")
    critic = discrete_time_group(f"{name}_critic", 1, eq.OWN_CRITIC, clock, namespace=rule)
    synapses: Any = Synapses(
        source,
        target,
        eq.OWN_SYNAPSE,
        on_pre=on_pre,
        clock=source.clock,
        namespace=(namespace or {}) | rule,
        name=name,
    )
    pairs = all_pairs(len(source), len(target))
    sources, targets = pairs if connections is None else connections
    synapses.connect(i=sources, j=targets)
    synapses.rho = 0.5
    for variable in ("R", "baseline", "counts", "updates"):
        setattr(synapses, variable, linked_var(critic, variable))
    between_trials = {"when": "before_start", "clock": clock}
    critic.run_regularly(eq.END_TRIAL, order=-3, name=f"{name}_end_trial", **between_trials)
    synapses.run_regularly(eq.LEARN_AND_DRAW, order=-2, name=f"{name}_draw", **between_trials)
    critic.run_regularly(eq.NEW_TRIAL, order=-1, name=f"{name}_new_trial", **between_trials)
    return ReleaseSynapses(synapses, critic, clock)
