"""The plastic synapses of eqs 3 to 6, for the controller and for any other network."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from brian2 import Clock, Hz, NeuronGroup, Synapses, have_same_dimensions, linked_var, second

from rewardspikes.definition.parameters import check_multiple
from rewardspikes.environments.task import declarations, discrete_time_group
from rewardspikes.foundation.errors import UserError
from rewardspikes.models.scheduling import apply_schedule
from rewardspikes.models.synaptic_bundles import equations as eq
from rewardspikes.models.synaptic_bundles.parameters import BundleParameters
from rewardspikes.models.synaptic_bundles.schedule import SCHEDULE
from rewardspikes.simulation.networks import all_pairs


def rule_namespace(p: BundleParameters, step: Any) -> dict[str, Any]:
    return p.namespace() | {
        "theta_floor": p.theta_min if p.floored else -np.inf,
        "theta_bound": p.theta_max if p.bounded else np.inf,
        "g_bound": p.g_max if p.clipped else np.inf,
        "dt_fast": step,
    }


def plastic_synapses(
    p: BundleParameters,
    sources: Any,
    bundles: Any,
    feedback: Any,
    fast: dict[str, Any],
    prefix: str = "",
) -> tuple[Any, Any, Any]:
    """The critic, the synapses from every source to every bundle, and the runner of eq. 5."""
    slow = fast | {"clock": Clock(p.slow_dt, name=f"{prefix}slow_clock"), "method": "euler"}
    critic: Any = NeuronGroup(1, eq.CRITIC, name=f"{prefix}critic", **fast)
    critic.r = linked_var(feedback, "reward")
    critic.run_regularly(eq.RELATIVE_REWARD if p.relative else eq.REWARD, name=f"{prefix}criticise")
    critic.run_regularly("R = 0", clock=slow["clock"], name=f"{prefix}critic_reset")

    name = f"{prefix}plastic"
    model = eq.SPORE_SYNAPSE if p.as_in_spore else eq.SYNAPSE
    kept, count = eq.COUNTS[p.count]
    plastic: Any = Synapses(sources, bundles, model + kept, name=name, **slow)
    every_source, every_bundle = all_pairs(len(sources), len(bundles))
    plastic.connect(i=every_source, j=every_bundle)
    plastic.R, plastic.resting = linked_var(critic, "R"), linked_var(feedback, "restarted")
    # Drawn as the run starts, not here, so that all seeds share one build.
    plastic.run_at(eq.DRAW, [0 * second], name=f"{name}_draw")
    trace = plastic.run_regularly(eq.ELIGIBILITY, clock=fast["clock"], name=f"{name}_eligibility")
    plastic.run_regularly(eq.WEIGHT + count, name=f"{name}_weight")
    return critic, plastic, trace


@dataclass(frozen=True)
class BundleRule:
    synapses: Any
    """The synapses from each source to each bundle, with `w`, `theta`, `g` and `elig`."""
    feedback: Any
    """A group of one, whose `reward` the network or a task writes in each step."""
    objects: tuple[Any, ...]


def bundle_rule(
    source: Any,
    target: Any,
    n_bundles: int = 1,
    parameters: BundleParameters | None = None,
    *,
    rate: str = "rho",
    current: str = "I",
    name: str = "bundle",
) -> BundleRule:
    """Plastic synapses from every unit of `source` to `target`. Add `objects` to a Network.

    The target's cells form `n_bundles` equal blocks, each of which shares its weights. They fire
    at random, with the threshold "rand() < rho*dt". `rate` names that variable in Hz, and `current`
    the dimensionless one that gets the weighted sum of the sources' potentials (eq. 2).
    """
    p = parameters or BundleParameters()
    _check(source, target, n_bundles, rate, current)
    if p.distinct_cells or p.credit != "both" or p.saturation != "cap" or p.clear_traces:
        raise UserError(
            "adaptation_step, self_connected, saturation, credit and clear_traces concern the "
            "paper's own cells and episodes. Leave them as they are, and write yours as you wish."
        )
    check_multiple("slow_dt", p.slow_dt, "the target's time step", target.clock.dt)
    cells, size, prefix = np.arange(len(target)), len(target) // n_bundles, f"{name}_"
    namespace = rule_namespace(p, target.clock.dt) | {"n_post": size}
    fast: dict[str, Any] = {"clock": target.clock, "namespace": namespace, "method": "exact"}
    psps = NeuronGroup(len(source), eq.PSP, name=f"{prefix}psps", **fast)
    arrive: Any = Synapses(source, psps, on_pre=eq.ADD_PSP, name=f"{prefix}arrive", **fast)
    arrive.connect(i=np.arange(len(source)), j=np.arange(len(source)))

    bundles = NeuronGroup(n_bundles, eq.OWN_BUNDLE, name=f"{prefix}bundles", **fast)
    model = eq.OWN_CURRENT.format(current=current)
    deliver: Any = Synapses(bundles, target, model, name=f"{prefix}deliver", **fast)
    deliver.connect(i=cells // size, j=cells)
    free = "int(not_refractory_pre)" if "not_refractory" in target.variables else "1"
    # The rate may be a subexpression, whose constants are the target's.
    own = {"clock": target.clock, "namespace": dict(target.namespace or {}) | {"n_post": size}}
    model = eq.OWN_CREDIT.format(rate=rate, free=free)
    credit: Any = Synapses(target, bundles, model, eq.OWN_SPIKE, name=f"{prefix}credit", **own)
    credit.connect(i=cells, j=cells // size)

    status = declarations("reward", "restarted")
    feedback = discrete_time_group(f"{prefix}feedback", 1, status, target.clock)
    critic, plastic, _ = plastic_synapses(p, psps, bundles, feedback, fast, prefix)
    objects = psps, arrive, bundles, deliver, credit, feedback, critic, plastic
    schedule = {f"{prefix}{key}": place for key, place in SCHEDULE.items()}
    schedule[f"{prefix}deliver_summed_variable_{current}_post"] = "after_groups", 0
    schedule[f"{prefix}credit_summed_variable_surprise_post"] = "after_groups", 2
    apply_schedule(schedule, objects)
    return BundleRule(plastic, feedback, objects)


def _check(source: Any, target: Any, n_bundles: int, rate: str, current: str) -> None:
    if not isinstance(n_bundles, Integral) or n_bundles < 1 or len(target) % n_bundles:
        raise UserError(f"n_bundles must divide the target's {len(target)} cells, not {n_bundles}.")
    for role, group in (("source", source), ("target", target)):
        if "spike" not in getattr(group, "events", ()):
            raise UserError(f"The {role} {group.name!r} does not fire. Give it a threshold.")
    if source.clock.dt != target.clock.dt:
        raise UserError("The source and the target need the same time step. Give them one clock.")
    for option, variable, unit in (("rate", rate, Hz), ("current", current, 1)):
        found = target.variables.get(variable)
        if found is None or not have_same_dimensions(found.dim, unit):
            raise UserError(
                f"The target needs a variable `{variable} : {unit}`. Add it, or name yours with "
                f"`{option}=`."
            )
