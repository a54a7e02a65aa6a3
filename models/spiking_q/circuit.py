"""The spiking circuit of Figs 1A and 2A.

One tick: S and E fire (before_groups); the counters drive A and G, and E masks A (groups); A, G,
R and P fire, inhibit and reach the columns (thresholds to resets); the counters count (end).

Brian2 would by default test an input against the threshold a tick after it arrives. That lag
moves a spike of Ad across the edge of the learning window, and the circuit then learns nothing.
"""

from typing import Any

import numpy as np
import xarray as xr
from brian2 import Clock, EventMonitor, Hz, linked_var, second

from ...environments.decoders import rivalry
from ...experiments.definition.results import measured
from ...simulation.recordings import Recording
from ..assembly import Assembly, Links, links_to
from ..scheduling import schedule, sum_at
from . import equations as eq
from .parameters import CircuitParameters
from .timing import timing
from .voting import act_on_votes, connect_rivals

AGENT_VARIABLES = "s s_before observed reward first transition learning done exploring X shown"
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
_SPIKE_PATHWAYS = ("drive", "delayed_state", "delayed_action")


class Circuit:
    """`agent` is a group of one with `AGENT_VARIABLES`, which it sets before each step's `start`.

    With `traced`, the spikes are recorded in the steps in which the agent's `shown` is 1.
    """

    def __init__(
        self,
        assembly: Assembly,
        p: CircuitParameters,
        agent: Any,
        shape: tuple[int, int],
        traced: bool,
    ) -> None:
        times = timing(p.bits)
        assembly.namespace |= {"tau_etw": times.tau_etw, "tau_alpha": p.learning_rate * times.tau_d}
        self._assembly, self._agent, self._traced = assembly, agent, traced
        self.clock = Clock(times.dt, name="tick_clock")
        n_states, n_actions = shape

        states = self._neurons("states", n_states, eq.STATE_FIRES, "", links_to(agent, "s"))
        schedule(states.thresholder["spike"], "before_groups")
        columns = self._columns(n_actions)
        self.counters = self._counters(states, columns, times.tau_d, 2**p.bits)
        self.actions = self._competitors("actions", columns, times.w_A, times.theta_A)
        self._mask(self.actions)
        discounted = self._competitors("discounted", columns, times.w_A, times.theta_A / p.gamma)
        rewards = self._rate_coder("rewards", eq.REWARD_INPUT, times.f_R, times.f_S)
        penalties = self._rate_coder("penalties", eq.PENALTY_INPUT, times.f_P, times.f_S)

        for source, wire in ((rewards, "up"), (discounted, "up"), (penalties, "down")):
            assembly.connect(f"{source.name}_gate", source, columns, on_pre=f"{wire}_post = 1")
        assembly.connect(
            "delay_line", self.actions, columns, pairs=_one_to_one(n_actions),
            on_pre="Ad_post = 1\ndown_post = 1", delay=times.tau_d,
        )  # fmt: skip

    def drive(self, action: Any) -> None:
        """The action neuron that fired most in a step gives the task its action."""
        votes = {"votes": linked_var(self.actions, "spikes")}
        choice = self._assembly.group(
            "choice", len(self.actions), "beaten : 1", self._agent.clock, votes
        )
        act_on_votes(self._assembly, choice, action)

    def _neurons(
        self, name: str, size: int, fires: str, model: str, links: Links, **options: Any
    ) -> Any:
        events = options.pop("events", {})
        options.setdefault("reset", "")
        if self._traced:
            links = {**links, **links_to(self._agent, "shown")}
            events["traced"] = f"({fires}) and shown > 0"
        group = self._assembly.group(
            name, size, model, self.clock, links, threshold=fires, events=events, **options
        )
        if self._traced:
            when = "after_resets" if name == SIGNALS["Ad"] else "after_thresholds"
            group.set_event_schedule("traced", when)
            self._assembly.objects.append(EventMonitor(group, "traced", name=f"{name}_spikes"))
        return group

    def _integrators(
        self, name: str, size: int, fires: str, model: str, links: Links, w: float, theta: float
    ) -> Any:
        links = {**links, **links_to(self._agent, "first")}
        group = self._neurons(
            name, size, fires, f"v : 1\nspikes : 1\n{model}", links,
            reset=eq.SUBTRACT, namespace={"w": float(w), "theta": float(theta)},
        )  # fmt: skip
        group.run_regularly(eq.RESTART, clock=self._agent.clock, name=f"{name}_restart")
        group.run_regularly(eq.INTEGRATE, when="groups", order=1, name=f"{name}_integrate")
        return group

    def _rate_coder(self, name: str, model: str, rate: Any, f_S: Any) -> Any:
        links = links_to(self._agent, "reward")
        return self._integrators(name, 1, "v >= theta", model, links, rate / Hz, f_S / Hz)

    def _competitors(self, name: str, columns: Any, w: float, theta: float) -> Any:
        """One neuron for each column. Only the highest can fire, and it silences the rest."""
        group = self._integrators(
            name, len(columns), eq.ACTION_FIRES, "beaten : 1", links_to(columns, "I"), w, theta
        )
        lateral = connect_rivals(
            self._assembly, f"{name}_lateral", group, rivalry("v"), on_pre=eq.SILENCE
        )
        sum_at(lateral, "groups", 3)
        return group

    def _mask(self, actions: Any) -> None:
        links = links_to(self._agent, "exploring", "X")
        masks = self._neurons("masks", len(actions), eq.MASK_FIRES, "", links)
        schedule(masks.thresholder["spike"], "before_groups")
        masking = self._assembly.connect(
            "masking", masks, actions, pairs=_one_to_one(len(actions)), on_pre=eq.SILENCE
        )
        schedule(masking.pre, "groups", 2)

    def _columns(self, size: int) -> Any:
        """A column's own spike is Ad. Its event `counting` spares the counters idle ticks."""
        columns = self._neurons(
            "columns", size, "Ad > 0", eq.COLUMN, links_to(self._agent, "learning"),
            events={"counting": "alpha > 0 and up + down > 0"},
        )  # fmt: skip
        columns.run_regularly(eq.NEW_TICK, when="before_groups", name="columns_clear")
        columns.run_regularly(eq.START_PULSE, clock=self._agent.clock, name="columns_pulse")
        for event in ("spike", "counting"):
            columns.set_event_schedule(event, "after_resets")
        return columns

    def _counters(self, states: Any, columns: Any, tau_d: Any, Q_max: int) -> Any:
        counters = self._assembly.connect(
            "counters", states, columns, eq.COUNTER,
            on_pre={"drive": eq.DRIVE, "delayed_state": eq.DELAYED_STATE},
            on_post={"delayed_action": eq.DELAYED_ACTION, "count": eq.COUNT},
            on_event=dict.fromkeys(_SPIKE_PATHWAYS, "spike") | {"count": "counting"},
            delay={"delayed_state": tau_d}, links=links_to(self._agent, "first", "done"),
        )  # fmt: skip
        schedule(counters.drive, "groups", 0)
        schedule(counters.delayed_action, "end", 0)
        schedule(counters.count, "end", 1)
        counters.run_regularly(eq.REMEMBER, clock=self._agent.clock, name="counters_remember")
        counters.Q = Q_max
        counters.t_Sd = counters.t_e = -1 * second
        return counters


def _one_to_one(size: int) -> np.ndarray:
    return np.tile(np.arange(size), (2, 1))


def traced_spikes(recording: Recording) -> xr.Dataset:
    """For each of `SIGNALS`, the times `<signal>_t` and the neurons `<signal>_i`."""
    return xr.Dataset(
        {
            f"{signal}_{key}": measured(f"{signal}_spike", recording[f"{group}_spikes_{key}"], unit)
            for signal, group in SIGNALS.items()
            for key, unit in (("t", "s"), ("i", "1"))
        }
    )
