"""Records the circuit's spike trains."""

from typing import Any

import numpy as np
import xarray as xr
from brian2 import NeuronGroup, SpikeMonitor, StateMonitor, Synapses, TimedArray, linked_var, second

from rewardspikes.models.spiking_q.parameters import QParameters
from rewardspikes.simulation.recordings import Recording, measured

SIGNALS = {
    "S": "states",
    "E": "masks",
    "A": "actions",
    "Ad": "columns",
    "G": "discounted",
    "R": "rewards",
    "P": "penalties",
}
"""The group that fires each of the paper's spike trains."""


def tracers(p: QParameters, network: Any) -> list[Any]:
    """Monitors for the episodes in `p.traced`.

    A whole run has millions of spikes, so each monitor watches a group that echoes only those.
    """
    wanted = np.isin(np.arange(p.episodes + 2), p.traced).astype(float)
    namespace = {"is_traced": TimedArray(wanted, dt=1 * second, name="is_traced")}
    agent, counters = network["agent"], np.arange(np.prod(p.coding.shape))
    objects: list[Any] = [
        StateMonitor(agent, ["episode", "learning"], 0, name="steps"),
        StateMonitor(network["counters"], "Q", counters, clock=agent.clock, name="table"),
    ]
    for name in SIGNALS.values():
        group = network[name]
        tick: dict[str, Any] = {"clock": group.clock, "namespace": namespace}
        echo: Any = NeuronGroup(
            len(group),
            "heard : 1",
            threshold="heard > 0",
            reset="heard = 0",
            name=f"{name}_echo",
            **tick,
        )
        tap: Any = Synapses(
            group,
            echo,
            "episode : 1 (linked)",
            on_pre="heard_post = is_traced(episode*second)",
            name=f"{name}_tap",
            **tick,
        )
        tap.connect(i=np.arange(len(group)), j=np.arange(len(group)))
        tap.episode = linked_var(agent, "episode")
        monitor = SpikeMonitor(echo, name=f"{name}_spikes")
        for order, part in enumerate([tap.pre, echo.thresholder["spike"], monitor]):
            part.when, part.order = "end", order
        echo.resetter["spike"].when = "after_end"
        objects += [echo, tap, monitor]
    return objects


def traced_spikes(recording: Recording) -> xr.Dataset:
    """For each of `SIGNALS`, the times `<signal>_t` and the neurons `<signal>_i`."""
    return xr.Dataset(
        {
            f"{signal}_{key}": measured(f"{signal}_spike", recording[f"{group}_spikes_{key}"], unit)
            for signal, group in SIGNALS.items()
            for key, unit in (("t", "s"), ("i", "1"))
        }
    )
