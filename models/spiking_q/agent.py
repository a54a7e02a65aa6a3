"""The two learners: the spiking circuit of Figs 1A and 2A, and the tabular baseline.

Both have a group "agent", which turns each step of the task into a state and a reward and draws
whether to explore. Both keep their Q values in the synapses "counters".
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Clock, NeuronGroup, Synapses, linked_var, second

from rewardspikes.environments.decoders import decode_winner
from rewardspikes.environments.spaces import Spaces
from rewardspikes.environments.task import Task
from rewardspikes.foundation.errors import UserError
from rewardspikes.models.scheduling import apply_schedule
from rewardspikes.models.spiking_q import equations as eq
from rewardspikes.models.spiking_q.coding import Coding
from rewardspikes.models.spiking_q.parameters import CircuitParameters, QParameters
from rewardspikes.models.spiking_q.schedule import SCHEDULE
from rewardspikes.models.spiking_q.timing import STEP
from rewardspikes.simulation.holding import hold
from rewardspikes.simulation.networks import all_pairs
from rewardspikes.training.record import final_state, load_state

_REWARDS_SEEN = tuple(
    f"agent.{name}" for name in ("step_count", "step_mean", "endings", "lowest", "highest")
)
"""The variables by which the agent judges an ending. Runs of earlier releases lack them."""
LEARNT = ("counters.Q", "agent.played", *_REWARDS_SEEN)


@dataclass(frozen=True)
class QAgent(ABC):
    p: QParameters
    coding: Coding | None = None
    """By default, equal bins of the task's observation."""
    learnt = LEARNT

    def accepts(self, spaces: Spaces) -> None:
        self._coding(spaces).check(spaces)

    def attach(self, task: Task) -> list[Any]:
        coding = self._coding(task.spaces)
        namespace = self.p.namespace() | {
            "n_actions": coding.n_actions,
            "end_state": coding.n_states - 1,
            "endings_fail": coding.failures == "all",
            "unrewarded_endings_fail": coding.failures == "unrewarded",
            "worse_endings_fail": coding.failures == "worse",
            "start_reward": coding.start_reward,
            # Otherwise a move into a wall would never be learnt from, nor given up.
            "only_changes": self.p.only_changes and not coding.discrete,
        }
        agent: Any = NeuronGroup(1, eq.AGENT, clock=task.clock, namespace=namespace, name="agent")
        agent.task_reward = linked_var(task.feedback, "reward")
        _link(agent, task.feedback, "terminated", "restarted")
        agent.really_restarted = linked_var(task.status, "restarted")
        agent.run_regularly(f"{eq.PERCEIVE}\n{eq.TRANSITION}\n{eq.EXPLORE}", name="agent_step")
        objects = [agent, coding.attach(task, agent), *self._learner(task, agent, coding.shape)]
        apply_schedule(SCHEDULE, objects)
        return objects

    def load(self, network: Any, stored_run: xr.Dataset) -> None:
        if "final_state" in stored_run:
            lacking = set(_REWARDS_SEEN) - final_state(stored_run).keys()
            return load_state(network, stored_run, *(one for one in LEARNT if one not in lacking))
        # Runs of version 0.1.0 have no final state.
        network["counters"].Q = stored_run["Q"].values.ravel()
        network["agent"].played = stored_run.sizes["episode"]

    def freeze(self, network: Any) -> None:
        hold(network, *LEARNT)

    @abstractmethod
    def _learner(self, task: Task, agent: Any, shape: tuple[int, int]) -> list[Any]: ...

    def _coding(self, spaces: Spaces) -> Coding:
        return self.coding or self.p.equal_bins(spaces)


class SpikingAgent(QAgent):
    def _learner(self, task: Task, agent: Any, shape: tuple[int, int]) -> list[Any]:
        if task.clock.dt != STEP:
            raise UserError(f"The circuit needs a task whose clock has a step of {STEP}.")
        parts = circuit(self.p, agent, shape)
        return [*parts.values(), *decode_winner(task, parts["actions"], "spikes")]


class TabularAgent(QAgent):
    def _learner(self, task: Task, agent: Any, shape: tuple[int, int]) -> list[Any]:
        namespace = self.p.namespace() | {"end_state": shape[0] - 1}
        step: dict[str, Any] = {"clock": task.clock, "namespace": namespace}
        rows = NeuronGroup(shape[0], "", name="states", **step)
        choice = NeuronGroup(shape[1], eq.TABLE_COLUMN, name="choice", **step)
        _link(choice, agent, "transition")
        choice.run_regularly(eq.DRAW_LOT, name="choice_lot")
        outlook = NeuronGroup(1, "best : 1", name="outlook", **step)
        ranking = Synapses(choice, choice, eq.RANKING, name="ranking", **step)
        ranking.connect(**_all_others(shape[1]))
        maximum = Synapses(choice, outlook, eq.MAXIMUM, name="maximum", **step)
        maximum.connect(**_all_to_all(shape[1], 1))

        table: Any = Synapses(rows, choice, eq.TABLE, name="counters", **step)
        table.connect(**_all_to_all(*shape))
        table.Q = self.p.tabular_start
        table.best, table.taken = linked_var(outlook, "best"), linked_var(task.action, "value")
        _link(table, agent, "s", "s_before", "reward", "failed", "learning", "exploring", "X")
        _link(table, agent, "first", "done")
        table.run_regularly(eq.REMEMBER, name="counters_remember")
        table.run_regularly(eq.TABULAR, name="counters_update")
        decoder = decode_winner(task, choice, "votes")
        return [rows, choice, outlook, ranking, maximum, table, *decoder]


def agent_for(p: QParameters) -> QAgent:
    return (SpikingAgent if p.learner == "spiking" else TabularAgent)(p, p.coding)


def circuit(
    p: CircuitParameters, agent: Any, shape: tuple[int, int], with_trace: bool = False
) -> dict[str, Any]:
    """The groups and synapses by name, for that many states and actions. `SCHEDULE` orders them."""
    times, (n_states, n_actions) = p.timing, shape
    namespace = p.namespace() | times.namespace() | {"tau_alpha": p.learning_rate * times.tau_d}
    tick: dict[str, Any] = {"clock": Clock(times.dt, name="tick_clock"), "namespace": namespace}
    relay: Any = tick | {"reset": ""}  # they have no potential to reset

    S = NeuronGroup(n_states, eq.STATE_NEURON, threshold=eq.STATE_FIRES, name="states", **relay)
    E = NeuronGroup(n_actions, eq.MASK_NEURON, threshold=eq.MASK_FIRES, name="masks", **relay)
    A = NeuronGroup(
        n_actions,
        eq.ACTION_NEURON,
        threshold=eq.ACTION_FIRES,
        reset=f"{eq.SUBTRACT}\n{eq.VOTE}",
        name="actions",
        **tick,
    )
    firing: Any = tick | {"reset": eq.SUBTRACT}
    G = NeuronGroup(
        n_actions, eq.DISCOUNTED_NEURON, threshold=eq.ACTION_FIRES, name="discounted", **firing
    )
    R = NeuronGroup(1, eq.REWARD_NEURON, threshold=eq.FIRES, name="rewards", **firing)
    P = NeuronGroup(1, eq.PENALTY_NEURON, threshold=eq.FIRES, name="penalties", **firing)
    columns = NeuronGroup(
        n_actions,
        eq.COLUMN,
        threshold=eq.COLUMN_FIRES,
        events={"counting": eq.COUNTING},
        name="columns",
        **relay,
    )
    _link(S, agent, "s")
    _link(E, agent, "exploring", "X")
    _link(columns, agent, "learning")
    columns.run_regularly(eq.NEW_TICK, name="columns_clear")
    columns.run_regularly(eq.START_PULSE, clock=agent.clock, name="columns_pulse")
    A.run_regularly(eq.NEW_VOTE, clock=agent.clock, name="actions_new_vote")
    for group in (A, G):
        _link(group, agent, "first", "transition")
        restart = f"{eq.RESTART}\n{eq.DRAW_LOT}{eq.HEAD_START}"
        group.run_regularly(restart, clock=agent.clock, name=f"{group.name}_restart")
        group.run_regularly(eq.INTEGRATE_WITH_LEAK, name=f"{group.name}_integrate")
    for group in (R, P):
        _link(group, agent, "first", "reward")
        group.run_regularly(eq.RESTART, clock=agent.clock, name=f"{group.name}_restart")
        group.run_regularly(eq.INTEGRATE, name=f"{group.name}_integrate")

    masking = Synapses(E, A, on_pre=eq.SILENCE, name="masking", **tick)
    delay_line = Synapses(
        A,
        columns,
        on_pre=f"{eq.DELAY_LINE}\n{eq.DOWN}",
        delay=times.tau_d,
        name="delay_line",
        **tick,
    )
    counter = f"{eq.COUNTER}\n{eq.TRACE}" if with_trace else eq.COUNTER
    wires = [masking, delay_line, _counters(S, columns, counter, agent, times.tau_d, tick)]
    for wire in (masking, delay_line):
        wire.connect(i=np.arange(n_actions), j=np.arange(n_actions))
    for group in (A, G):
        _link(group, columns, "I")
        name = f"{group.name}_lateral"
        wires.append(Synapses(group, group, eq.RIVALS, on_pre=eq.SILENCE, name=name, **tick))
        wires[-1].connect(**_all_others(n_actions))
    up = eq.UP if p.up_gate == "or" else eq.UP_SUMMED
    for group, gate in ((R, up), (G, up), (P, eq.DOWN)):
        wires.append(Synapses(group, columns, on_pre=gate, name=f"{group.name}_gate", **tick))
        wires[-1].connect(**_all_to_all(len(group), n_actions))
    return {item.name: item for item in (S, E, A, G, R, P, columns, *wires)}


def _counters(states: Any, columns: Any, model: str, agent: Any, tau_d: Any, tick: Any) -> Any:
    on_spikes: Any = dict.fromkeys(("drive", "delayed_state", "delayed_action"), "spike")
    counters: Any = Synapses(
        states,
        columns,
        model,
        on_pre={"drive": eq.DRIVE, "delayed_state": eq.DELAYED_STATE},
        on_post={"delayed_action": eq.DELAYED_ACTION, "count": eq.COUNT},
        on_event=on_spikes | {"count": "counting"},
        delay={"delayed_state": tau_d},
        name="counters",
        **tick,
    )
    counters.connect(**_all_to_all(len(states), len(columns)))
    counters.Q = tick["namespace"]["Q_max"]
    counters.t_Sd = counters.t_e = -1 * second
    _link(counters, agent, "first", "done")
    counters.run_regularly(eq.REMEMBER, clock=agent.clock, name="counters_remember")
    return counters


def _link(group: Any, source: Any, *variables: str) -> None:
    for variable in variables:
        setattr(group, variable, linked_var(source, variable))


def _all_to_all(n_sources: int, n_targets: int) -> dict[str, Any]:
    sources, targets = all_pairs(n_sources, n_targets)
    return {"i": sources, "j": targets}


def _all_others(size: int) -> dict[str, Any]:
    sources, targets = np.nonzero(1 - np.eye(size))
    return {"i": sources, "j": targets}
