"""Dynamic synapses on their dendrites, as Brian2 objects for any network.

One step: the concentration is summed and the receptors flow (groups); then the modulator moves
centres and damping (after_groups). Write `n_M` and `n_T` before these, as in `start`.
"""

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
from brian2 import Clock, NeuronGroup, Synapses, linked_var, ms, second

from rewardspikes.foundation.errors import UserError
from rewardspikes.models.dynamic_synapse import equations as eq
from rewardspikes.models.dynamic_synapse.parameters import SynapseParameters, TreeParameters
from rewardspikes.models.dynamic_synapse.schedule import tree_schedule
from rewardspikes.models.scheduling import apply_schedule
from rewardspikes.simulation.code_blocks import copy_of

_LOBE_AREAS = ("area_above", "area_below", "last_above", "last_below")
_FIRST_LOBE_AREA = 4000
_MEMORY = 300 * second
"""A surrogate's averaging time: many periods, yet short beside the growth of the damping."""


@dataclass(frozen=True)
class Tree:
    synapses: Any
    """A group with `w`, `w_c`, `v`, `b`, `c` and `n_T`: one unit for each synapse, by dendrite."""
    dendrites: Any
    """A group with the modulator `n_M`: one unit for each dendrite."""
    coupling: Any
    pacer: tuple[Any, ...] = ()
    """Where the strengths are not chaotic, the objects of the hidden tree that they imitate."""

    @property
    def objects(self) -> tuple[Any, ...]:
        return self.synapses, self.dendrites, *(self.pacer or [self.coupling])


def start_values(
    p: TreeParameters, n_synapses: int, generator: np.random.Generator, n_dendrites: int = 1
) -> dict[str, np.ndarray]:
    """A random start, by variable of `Tree.synapses`."""
    size = n_dendrites * n_synapses
    w = generator.uniform(p.w_low, p.w_high, size)
    centres = generator.uniform(p.centre_low, p.centre_high, size)
    if p.even_centres:
        centres = np.tile(np.linspace(p.centre_low, p.centre_high, n_synapses), n_dendrites)
    exponents = np.linspace(-0.5, 0.5, n_synapses) if n_synapses > 1 else np.zeros(1)
    pace = p.detuning ** generator.permuted(np.tile(exponents, (n_dendrites, 1)), axis=1)
    values = {"w": w, "w_c": centres, "b": np.full(size, p.b), "s": pace.ravel()}
    return values | ({"c": 1 - w} if p.q_d else {})


def state_variables(p: TreeParameters) -> list[str]:
    """The variables of `Tree.synapses` from which a run can go on."""
    if p.exploration != "chaotic":
        return ["w", "w_c", "b", "s"]
    lobes = [*_LOBE_AREAS, "was_below"] if p.lobe_ratio else []
    return ["w", "v", "w_c", "b", "s", *(["c"] if p.q_d else []), *lobes]


def dendritic_tree(
    n_synapses: int,
    parameters: TreeParameters | None = None,
    *,
    n_dendrites: int = 1,
    clock: Any = None,
    name: str = "tree",
    draw: bool = True,
) -> Tree:
    """`n_dendrites` separate dendrites, each of which shares its receptors among `n_synapses`.

    The clock's step is 20 ms by default, whatever the rest of the network uses. The start is drawn
    under Brian2's seed; without `draw`, the caller must set all of `start_values`.
    """
    for label, count in (("n_synapses", n_synapses), ("n_dendrites", n_dendrites)):
        if not isinstance(count, Integral) or count < 1:
            raise UserError(f"{label} must be a whole number from 1, not {count!r}.")
    p = parameters or SynapseParameters()
    clock = Clock(20 * ms, name=f"{name}_clock") if clock is None else clock
    namespace = SynapseParameters().namespace() | p.namespace() | {"n_synapses": n_synapses}
    shared: dict[str, Any] = {"clock": clock, "namespace": namespace}
    dendrite_of = np.arange(n_dendrites * n_synapses) // n_synapses
    if p.exploration == "chaotic":
        tree = _chaotic(p, n_synapses, dendrite_of, name, shared)
    else:
        tree = _surrogate(p, n_synapses, dendrite_of, name, shared)
    if draw:
        generator = np.random.default_rng(np.random.randint(2**31))
        tree.synapses.set_states(start_values(p, n_synapses, generator, n_dendrites))
    return tree


def _chaotic(
    p: TreeParameters,
    n_synapses: int,
    dendrite_of: np.ndarray,
    name: str,
    shared: dict[str, Any],
    learns: bool = True,
) -> Tree:
    units, n_dendrites = np.arange(len(dendrite_of)), len(dendrite_of) // n_synapses
    if p.q_d:
        receptors, exchange = eq.LIMITED_DIFFUSION, eq.NEIGHBOURS
    elif p.lagged:
        receptors, exchange = eq.LAGGED, eq.LAGGED_POOL
    else:
        receptors, exchange = eq.WELL_MIXED, eq.POOL
    model = "\n".join([eq.FLOW, receptors, eq.LOBES if p.lobe_ratio else ""])
    synapses: Any = NeuronGroup(len(units), model, method="rk4", name=name, **shared)
    dendrites = NeuronGroup(n_dendrites, eq.DENDRITE, name=f"{name}_dendrites", **shared)
    synapses.n_M = linked_var(dendrites, "n_M", index=dendrite_of)
    if p.q_d:
        coupling: Any = Synapses(synapses, synapses, exchange, name=f"{name}_pool", **shared)
        left = units[units % n_synapses < n_synapses - 1]
        # Each is its own neighbour too. That adds nothing, but Synapses must not be empty.
        coupling.connect(i=np.r_[left, left + 1, units], j=np.r_[left + 1, left, units])
    else:
        coupling = Synapses(synapses, dendrites, exchange, name=f"{name}_pool", **shared)
        coupling.connect(i=units, j=dendrite_of)
        synapses.c = linked_var(dendrites, "c", index=dendrite_of)
        if p.lagged:
            synapses.run_regularly(eq.REMEMBER, name=f"{name}_memory")

    if learns:
        compensation = eq.LOBE_COMPENSATION if p.lobe_ratio else eq.FIXED_COMPENSATION
        synapses.run_regularly(f"{compensation}\n{eq.LEARNING}", name=f"{name}_learning")
    apply_schedule(tree_schedule(name), [synapses, coupling])
    if p.lobe_ratio:
        synapses.set_states(dict.fromkeys(_LOBE_AREAS, _FIRST_LOBE_AREA))
    return Tree(synapses, dendrites, coupling)


def _surrogate(
    p: TreeParameters, n_synapses: int, dendrite_of: np.ndarray, name: str, shared: dict[str, Any]
) -> Tree:
    """Strengths that swing as widely and as fast as chaotic ones, but periodically or at random."""
    plain = replace(p, lobe_ratio=False)
    with copy_of(name, f"{name}_pacer"):
        pacer = _chaotic(plain, n_synapses, dendrite_of, f"{name}_pacer", shared, learns=False)
    pacer.synapses.s = 1
    shared = shared | {"namespace": shared["namespace"] | {"memory": _MEMORY}}
    synapses: Any = NeuronGroup(len(dendrite_of), eq.SURROGATE, name=name, **shared)
    dendrites = NeuronGroup(len(pacer.dendrites), eq.DENDRITE, name=f"{name}_dendrites", **shared)
    synapses.n_M = linked_var(dendrites, "n_M", index=dendrite_of)
    for variable in ("w", "w_c", "b"):
        setattr(synapses, f"{variable}_pacer", linked_var(pacer.synapses, variable))
    synapses.run_regularly(eq.PACE + eq.SWINGS[p.exploration] + eq.FOLLOW, name=f"{name}_swing")
    synapses.run_regularly(f"{eq.NO_COMPENSATION}\n{eq.LEARNING}", name=f"{name}_learning")
    apply_schedule(tree_schedule(name), [synapses])
    return Tree(synapses, dendrites, pacer.coupling, pacer.objects)
