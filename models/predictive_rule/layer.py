"""Cells that learn by the rule, as ordinary Brian2 objects for any network.

One step: inputs decay (groups) and take this step's spikes (synapses); the rule runs and the
cells fire (after_synapses); a summed update is applied (end). So set `R` and `is_target` by the
slot `synapses`, and `R_trial` before `end`. The cells' own spikes arrive in the next step.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from brian2 import Clock, linked_var
from numpy.typing import ArrayLike

from ...foundation.errors import UserError
from ..assembly import Assembly
from ..scheduling import schedule, sum_at
from . import equations as eq
from .parameters import RuleParameters

_TRACE, _ERRORS, _CONSISTENCY, _OLD_DRIVE, _UPDATE, _NEW_DRIVE, _INTEGRATE, _FIRE = range(8)
"""The order of the algorithm."""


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
        if self._has_table:
            p.check_table(len(sources))
        self.name, self.objects = name, []
        self.clock = Clock(p.h, name=f"{name}_clock")
        self.trial_clock = Clock(p.trial, name=f"{name}_trial_clock")
        namespace = {
            symbol: getattr(p, symbol)
            for symbol in ("tau_x", "v_th", "mu", "gamma", "sigma2", "multiplicative")
        } | {
            "alpha": 1 - float(p.h / p.tau_m),
            "trial_steps": p.steps(p.trial),
            "table_size": p.steps(p.trial) * len(sources),
        }
        self._assembly = Assembly(namespace, self.objects)
        self.inputs = self._group("inputs", n_inputs, eq.INPUT, method="exact")
        self._at_trial_start(self.inputs, "x = 0")
        self.cells = self._cells(n_cells)
        self.synapses = self._synapses(sources, targets)
        if self._consistency:
            self._temporal_trace(len(sources))

    def listen(self, source: Any, inputs: ArrayLike | None = None) -> Any:
        """Adds each spike of the k-th unit of `source` to the input `inputs[k]`, by default k.

        Units may share an input, and an entry of -1 leaves a unit out. `source` may be `cells`.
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
        # s is cleared between trials, so that no cell's last spike reaches the next trial.
        amount = "s_pre" if source is self.cells else "1"
        name = f"{self.name}_relay_{len(self.objects)}"
        pairs = np.flatnonzero(wanted >= 0), wanted[wanted >= 0]
        return self._assembly.connect(
            name, source, self.inputs, pairs=pairs, on_pre=f"x_post += {amount}"
        )

    def _group(self, name: str, size: int, model: str, **options: Any) -> Any:
        return self._assembly.group(f"{self.name}_{name}", size, model, self.clock, **options)

    def _at_trial_start(self, group: Any, code: str) -> None:
        group.run_regularly(
            code, clock=self.trial_clock, when="before_start", name=f"{group.name}_rest"
        )

    def _in_step(self, group: Any, name: str, code: str, order: int) -> None:
        group.run_regularly(code, when="after_synapses", order=order, name=f"{self.name}_{name}")

    def _cells(self, size: int) -> Any:
        model = eq.TRIAL_TIME + eq.CELL + eq.CONSISTENCY_OF_CELL * self._consistency
        model += "".join(f"{name} : 1\n" for name in self._sums)
        cells = self._group("cells", size, model, threshold=eq.THRESHOLD, reset=eq.SPIKE)
        cells.R = cells.R_trial = cells.is_target = 1
        cells.spike_limit = np.inf
        self._at_trial_start(cells, "v = 0; s = 0; spikes = 0; first_spike = -1")
        self._in_step(cells, "integrate", eq.INTEGRATE, _INTEGRATE)
        schedule(cells.thresholder["spike"], "after_synapses", _FIRE)
        return cells

    def _synapses(self, sources: np.ndarray, targets: np.ndarray) -> Any:
        p = self.parameters
        summed = p.update == "summed"
        lines = [
            eq.SYNAPSE,
            eq.CONSISTENCY_OF_SYNAPSE if self._consistency else eq.PREDICTIVE_GRADIENT,
            "G : 1" * summed,
            "slot : integer\nstored : 1 (linked)" * self._has_table,
            *(f"{name}_post = {term} : 1 (summed)" for name, term in self._sums.items()),
        ]
        synapses = self._assembly.connect(
            f"{self.name}_synapses", self.inputs, self.cells, "\n".join(lines), (sources, targets)
        )
        synapses.w, synapses.eta = p.w_init, p.eta
        self._at_trial_start(synapses, "p = 0" + "; G = 0" * summed)
        sum_at(synapses, "after_synapses", _ERRORS)
        synapses.summed_updaters["drive_post"].order = _NEW_DRIVE if p.fresh_weights else _OLD_DRIVE
        update = (eq.SUMMED if summed else eq.ONLINE) + eq.NEXT_SLOT * self._has_table
        self._in_step(synapses, "update", update, _UPDATE)
        if summed:
            synapses.run_regularly(eq.APPLY_SUM, when="end", name=f"{self.name}_apply_sum")
        return synapses

    def _temporal_trace(self, n_synapses: int) -> None:
        if self._has_table:
            table = self._group("table", self._assembly.namespace["table_size"], "entry : 1")
            self.synapses.slot = np.arange(n_synapses)
            # No two synapses share a slot, so Brian2 need not fear the order of their writes.
            self.synapses.variables["slot"].unique = True
            self.synapses.stored = linked_var(table, "entry", index="slot")
        code = eq.TABLE_TRACE if self._has_table else eq.RUNNING_TRACE
        self._in_step(self.synapses, "trace", code, _TRACE)
        self._in_step(self.cells, "consistency", eq.CONSISTENCY, _CONSISTENCY)


def _are_indices(values: np.ndarray, size: int, lowest: int = 0) -> bool:
    whole = values.ndim == 1 and values.dtype.kind in "iu"
    return whole and bool((values >= 0).any() and (values >= lowest).all() and values.max() < size)


def _checked_connections(
    n_inputs: int, n_cells: int, connections: tuple[ArrayLike, ArrayLike] | None
) -> tuple[np.ndarray, np.ndarray]:
    if n_inputs < 1 or n_cells < 1:
        raise UserError("A layer needs at least one input and one cell.")
    pairs = np.indices((n_inputs, n_cells)).reshape(2, -1) if connections is None else connections
    sources, targets = map(np.asarray, pairs)
    fits = _are_indices(sources, n_inputs) and _are_indices(targets, n_cells)
    if not fits or len(sources) != len(targets):
        raise UserError(
            f"connections must be two lists of one length: inputs from 0 to {n_inputs - 1}, and "
            f"cells from 0 to {n_cells - 1}."
        )
    return sources, targets
