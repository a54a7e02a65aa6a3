"""Dynamic synapses on their dendrites, as Brian2 objects for any network.

One step: the concentration is summed and the receptors flow (groups); then the modulator moves
centres and damping (after_groups). Write `n_M` and `n_T` before these, as in `start`.
"""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from brian2 import Clock, NeuronGroup, Synapses, linked_var, ms

from ...foundation.errors import UserError
from . import equations as eq
from .parameters import SynapseParameters, TreeParameters

_FIRST_LOBE_AREA = 4000


@dataclass(frozen=True)
class Tree:
    synapses: Any
    """A group with `w`, `w_c`, `v`, `b`, `c` and `n_T`: one unit for each synapse, by dendrite."""
    dendrites: Any
    """A group with the modulator `n_M`: one unit for each dendrite."""
    coupling: Any

    @property
    def objects(self) -> tuple[Any, ...]:
        return self.synapses, self.dendrites, self.coupling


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
    units = np.arange(n_dendrites * n_synapses)
    dendrite_of = units // n_synapses

    model = eq.FLOW + (eq.LIMITED_DIFFUSION if p.q_d else eq.WELL_MIXED)
    if p.lobe_ratio:
        model += "\n".join(f"{variable} : 1" for variable in (*eq.LOBE_AREAS, "was_below"))
    synapses: Any = NeuronGroup(len(units), model, method="rk4", name=name, **shared)
    pool = "n_M : 1" if p.q_d else "n_M : 1\nc : 1"
    dendrites = NeuronGroup(n_dendrites, pool, name=f"{name}_dendrites", **shared)
    synapses.n_M = linked_var(dendrites, "n_M", index=dendrite_of)
    if p.q_d:
        coupling: Any = Synapses(synapses, synapses, eq.NEIGHBOURS, name=f"{name}_pool", **shared)
        left = units[units % n_synapses < n_synapses - 1]
        # Each is its own neighbour too. That adds nothing, but Synapses must not be empty.
        coupling.connect(i=np.r_[left, left + 1, units], j=np.r_[left + 1, left, units])
    else:
        coupling = Synapses(synapses, dendrites, eq.POOL, name=f"{name}_pool", **shared)
        coupling.connect(i=units, j=dendrite_of)
        synapses.c = linked_var(dendrites, "c", index=dendrite_of)
        synapses.run_regularly(eq.REMEMBER, when="groups", order=-1, name=f"{name}_memory")
    for updater in coupling.summed_updaters.values():
        updater.order = -2

    compensation = eq.LOBE_COMPENSATION if p.lobe_ratio else eq.FIXED_COMPENSATION
    synapses.run_regularly(compensation + eq.LEARNING, when="after_groups", name=f"{name}_learning")
    if p.lobe_ratio:
        synapses.set_states(dict.fromkeys(eq.LOBE_AREAS, _FIRST_LOBE_AREA))
    if draw:
        generator = np.random.default_rng(np.random.randint(2**31))
        synapses.set_states(start_values(p, n_synapses, generator, n_dendrites))
    return Tree(synapses, dendrites, coupling)
