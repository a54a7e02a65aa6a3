"""Cells that learn by the rule, as ordinary Brian2 objects for any network.

`schedule.py` has the order of a step. Set `R` and `is_target` by Brian2's slot `synapses`, and
`R_trial` before the slot `end`. The cells' own spikes arrive in the next step.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from brian2 import Clock, NeuronGroup, Synapses, linked_var
from numpy.typing import ArrayLike

from rewardspikes.foundation.errors import UserError
from rewardspikes.models.predictive_rule import equations as eq
from rewardspikes.models.predictive_rule.parameters import RuleParameters
from rewardspikes.models.predictive_rule.schedule import OLD_WEIGHTS, SCHEDULE
from rewardspikes.models.scheduling import apply_schedule
from rewardspikes.simulation.networks import all_pairs


class PredictiveLayer:
    """Filtered `inputs`, plastic `synapses` and the `cells` that they drive.

    Add `objects` to a Network once every source has been given to `listen`. Each trial starts
    from rest and keeps the weights and the temporal trace. `cells.R` and `cells.is_target`
    start at 1, and a synapse whose `eta` is 0 is fixed.

    Args:
        n_inputs, n_cells: The sizes of the two groups.
        parameters: The rule's; by default those of Saponati & Vinck's two inputs.
        connections: The input and the cell of each synapse; by default all pairs, input by input.
        consistency: Whether to compute `cells.Gamma` even if mu is 0, where it has no effect.
        sums: Further variables of the cells, each the sum of an expression over their synapses
            before the update, such as {"squared_error": "eps**2"}.
        name: The start of every object's name.
    """

    def __init__(
        self,
        n_inputs: int,
        n_cells: int = 1,
        parameters: RuleParameters | None = None,
        *,
        connections: tuple[ArrayLike, ArrayLike] | None = None,
        consistency: bool = False,
        sums: Mapping[str, str] | None = None,
        name: str = "layer",
    ) -> None:
        p = self.parameters = parameters or RuleParameters()
        sources, targets = _checked_connections(n_inputs, n_cells, connections)
        self._consistency, self._sums = consistency or p.mu > 0, dict(sums or {})
        self._has_table = self._consistency and p.trace == "table"
        self._aligned = self._consistency and p.trace in eq.EVENTS
        if self._has_table:
            p.check_table(len(sources))
        self.name = name
        self.clock = Clock(p.h, name=f"{name}_clock")
        self.trial_clock = Clock(p.trial, name=f"{name}_trial_clock")
        self._namespace = {
            "alpha": 1 - float(p.h / p.tau_m),
            "trial_steps": p.steps(p.trial),
            "table_size": p.steps(p.trial) * len(sources),
            **{symbol: getattr(p, symbol) for symbol in ("tau_x", "v_th", "mu", "gamma", "sigma2")},
        }
        self.inputs: Any = NeuronGroup(n_inputs, eq.INPUT, method="exact", **self._named("inputs"))
        self._at_trial_start(self.inputs, eq.INPUT_AT_REST)
        self.cells = self._cells(n_cells)
        self.synapses = self._synapses(sources, targets)
        self.objects: list[Any] = [self.inputs, self.cells, self.synapses]
        if self._consistency:
            self._temporal_trace(len(sources))
        self._schedule()

    def listen(self, source: Any, inputs: ArrayLike | None = None) -> Any:
        """Adds each spike of the k-th unit of `source` to the input `inputs[k]`, by default k.

        Units may share an input, and an entry of -1 leaves a unit out. `source` may be the
        `cells` of this layer, or those of another, which makes a network of several layers.
        Returns the Synapses that carry the spikes.
        """
        wanted = np.arange(len(source)) if inputs is None else np.asarray(inputs)
        if wanted.shape != (len(source),) or not _are_indices(wanted, len(self.inputs), -1):
            raise UserError(
                f"Give one input from 0 to {len(self.inputs) - 1}, or -1 for none, for each of "
                f"the {len(source)} units of {source.name}."
            )
        if not np.isclose(source.clock.dt_, self.clock.dt_, rtol=1e-9, atol=0):
            raise UserError(
                f"{source.name} steps by {source.clock.dt}, but the layer by h = {self.clock.dt}. "
                "Make it with clock=layer.clock."
            )
        on_pre = eq.OWN_SPIKE if "first_spike" in source.variables else eq.INPUT_SPIKE
        options = self._named(f"relay_{len(self.objects)}")
        relay: Any = Synapses(source, self.inputs, on_pre=on_pre, **options)
        relay.connect(i=np.flatnonzero(wanted >= 0), j=wanted[wanted >= 0])
        self.objects.append(relay)
        return relay

    def group_options(self, **constants: Any) -> dict[str, Any]:
        """The `clock` and `namespace` of a group beside the layer, which knows `trial_steps`."""
        namespace = constants | {"trial_steps": self._namespace["trial_steps"]}
        return {"clock": self.clock, "namespace": namespace}

    def _named(self, part: str) -> dict[str, Any]:
        name = f"{self.name}_{part}"
        return {"name": name, "clock": self.clock, "namespace": dict(self._namespace)}

    def _at_trial_start(self, group: Any, code: str) -> None:
        group.run_regularly(code, clock=self.trial_clock, name=f"{group.name}_rest")

    def _cells(self, size: int) -> Any:
        model = [eq.CELL, *(f"{name} : 1" for name in self._sums)]
        if self._consistency:
            model.append(eq.CONSISTENCY_OF_CELL)
        rest = [eq.CELL_AT_REST]
        if self._aligned:
            model.append(eq.ALIGNED_CELL)
            rest.append(eq.ALIGNED_CELL_AT_REST)
        cells: Any = NeuronGroup(
            size, "\n".join(model), threshold=eq.THRESHOLD, reset=eq.SPIKE, **self._named("cells")
        )
        cells.R = cells.R_trial = cells.is_target = 1
        cells.spike_limit = np.inf
        self._at_trial_start(cells, "\n".join(rest))
        cells.run_regularly(eq.INTEGRATE, name=f"{self.name}_integrate")
        return cells

    def _synapses(self, sources: np.ndarray, targets: np.ndarray) -> Any:
        p = self.parameters
        consistency = eq.OWN_CONSISTENCY if p.gamma_for == "synapse" else eq.CONSISTENCY_OF_SYNAPSE
        model = [
            eq.SYNAPSE,
            eq.MULTIPLICATIVE if p.multiplicative else eq.ADDITIVE,
            consistency if self._consistency else eq.NO_CONSISTENCY,
            *(f"{name}_post = {term} : 1 (summed)" for name, term in self._sums.items()),
        ]
        update, rest = [eq.ONLINE], [eq.SYNAPSE_AT_REST]
        if p.update == "summed":
            model.append(eq.SUM_OF_SYNAPSE)
            update, rest = [eq.SUMMED], [eq.SYNAPSE_AT_REST, eq.SUM_AT_REST]
        if self._has_table:
            model.append(eq.TABLE_OF_SYNAPSE)
            update.append(eq.NEXT_SLOT)
        if self._aligned:
            model.append(eq.ALIGNED_SYNAPSE)
            rest.append(eq.ALIGNED_SYNAPSE_AT_REST)
        options = self._named("synapses")
        synapses: Any = Synapses(self.inputs, self.cells, "\n".join(model), **options)
        synapses.connect(i=sources, j=targets)
        synapses.w, synapses.eta = p.w_init, p.eta
        self._at_trial_start(synapses, "\n".join(rest))
        synapses.run_regularly("\n".join(update), name=f"{self.name}_update")
        if p.update == "summed":
            synapses.run_regularly(eq.APPLY_SUM, name=f"{self.name}_apply_sum")
        return synapses

    def _temporal_trace(self, n_synapses: int) -> None:
        if self._has_table:
            table = NeuronGroup(self._namespace["table_size"], "entry : 1", **self._named("table"))
            self.objects.append(table)
            self.synapses.slot = np.arange(n_synapses)
            # No two synapses share a slot, so the order of their writes does not matter.
            self.synapses.variables["slot"].unique = True
            self.synapses.stored = linked_var(table, "entry", index="slot")
        code = eq.TABLE_TRACE if self._has_table else eq.RUNNING_TRACE
        if self._aligned:
            code, event = eq.NOTE, eq.EVENTS[self.parameters.trace]
            self.cells.run_regularly(f"{event}\n{eq.EARN}", name=f"{self.name}_event")
            self.cells.run_regularly(eq.APPRAISE, name=f"{self.name}_appraise")
            self.synapses.run_regularly(eq.ALIGNED_TRACE, name=f"{self.name}_keep_trace")
        self.synapses.run_regularly(code, name=f"{self.name}_trace")
        match = eq.NO_MATCH if self.parameters.gamma_for == "none" else eq.CONSISTENCY
        self.cells.run_regularly(match, name=f"{self.name}_consistency")

    def _schedule(self) -> None:
        for summing in self.synapses.summed_updaters.values():
            summing.when, summing.order = SCHEDULE["layer_synapses_summed_variable_E_post"]
        places = SCHEDULE if self.parameters.fresh_weights else {**SCHEDULE, **OLD_WEIGHTS}
        renamed = {name.replace("layer", self.name, 1): at for name, at in places.items()}
        apply_schedule(renamed, self.objects)


def _are_indices(values: np.ndarray, size: int, lowest: int = 0) -> bool:
    whole = values.ndim == 1 and values.dtype.kind in "iu"
    return whole and bool((values >= 0).any() and (values >= lowest).all() and values.max() < size)


def _checked_connections(
    n_inputs: int, n_cells: int, connections: tuple[ArrayLike, ArrayLike] | None
) -> tuple[np.ndarray, np.ndarray]:
    if n_inputs < 1 or n_cells < 1:
        raise UserError("A layer needs at least one input and one cell.")
    pairs = all_pairs(n_inputs, n_cells) if connections is None else connections
    sources, targets = map(np.asarray, pairs)
    fits = _are_indices(sources, n_inputs) and _are_indices(targets, n_cells)
    if not fits or len(sources) != len(targets):
        raise UserError(
            f"connections must be two lists of one length: inputs from 0 to {n_inputs - 1}, and "
            f"cells from 0 to {n_cells - 1}."
        )
    return sources, targets
