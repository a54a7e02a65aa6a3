"""The two learners on tasks: the tuner of an oscillator (Fig. 7) and the player (Fig. 10).

In both, a group "critic" turns the reward into the modulator of a tree of dynamic synapses.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from brian2 import NeuronGroup, Synapses, linked_var, mV
from gymnasium.spaces import Box

from rewardspikes.environments.decoders import decode_scaled, decode_winner
from rewardspikes.environments.spaces import Spaces, size_of
from rewardspikes.environments.task import Task
from rewardspikes.models.dynamic_synapse import equations as eq
from rewardspikes.models.dynamic_synapse.parameters import CpgParameters, PuckParameters
from rewardspikes.models.dynamic_synapse.schedule import SCHEDULE
from rewardspikes.models.dynamic_synapse.tree import dendritic_tree, state_variables
from rewardspikes.models.dynamic_synapse.wiring import PlayerWiring, full_wiring
from rewardspikes.models.scheduling import apply_schedule
from rewardspikes.simulation.holding import hold
from rewardspikes.simulation.networks import all_pairs
from rewardspikes.training.record import load_state

V_REST, V_THRESHOLD = -60 * mV, 0 * mV


@dataclass(frozen=True)
class TreeAgent[P: CpgParameters | PuckParameters](ABC):
    p: P
    draw: bool = True
    """Whether the start is drawn under Brian2's seed, as in `dendritic_tree`."""
    activity = ("tree.w", "tree.v", "tree.c")
    """In a frozen run the strengths still swing, but their centres and damping stay."""

    @abstractmethod
    def accepts(self, spaces: Spaces) -> None: ...

    @abstractmethod
    def attach(self, task: Task) -> list[Any]: ...

    @property
    def learnt(self) -> list[str]:
        return [f"tree.{name}" for name in state_variables(self.p)]

    def load(self, network: Any, stored_run: xr.Dataset) -> None:
        if "final_state" in stored_run:
            return load_state(network, stored_run, *self.learnt)
        # In a run of version 0.1.0, strengths resume from their last sample or, without traces,
        # one swing from their centres.
        tree, centres = network["tree"], stored_run["final_w_c"].values
        swings = stored_run["last_swing"].values * (-1) ** np.arange(len(centres))
        w = stored_run["w"].values[:, -1] if "w" in stored_run else centres + swings
        tree.set_states({"w": w, "w_c": centres, "b": 1000 * stored_run["final_b"].values})
        if self.p.q_d:
            tree.c = 1 - w.mean()

    def freeze(self, network: Any) -> None:
        hold(network, *(path for path in self.learnt if path not in self.activity))


class TunerAgent(TreeAgent[CpgParameters]):
    """The first strengths are the action. The other synapses only share their dendrite."""

    def accepts(self, spaces: Spaces) -> None:
        if not isinstance(spaces.action, Box) or size_of(spaces.action) > self.p.n_synapses:
            raise spaces.refusal(
                f"The tuner needs a Box action of at most n_synapses ({self.p.n_synapses}) numbers."
            )

    def attach(self, task: Task) -> list[Any]:
        p, clock = self.p, task.clock
        tree = dendritic_tree(p.n_synapses, p, clock=clock, draw=self.draw)
        tree.synapses.active = not p.held
        common: dict[str, Any] = {"clock": clock, "namespace": p.namespace()}
        critic: Any = NeuronGroup(1, eq.TUNER_CRITIC, name="critic", **common)
        critic.R, critic.n_M = (
            linked_var(task.feedback, "reward"),
            linked_var(tree.dendrites, "n_M"),
        )
        control = eq.CONSTANT_MODULATOR if p.control else ""
        critic.run_regularly(f"{eq.TUNER_MODULATOR}\n{control}", name="modulate")
        objects = [*tree.objects, critic, *decode_scaled(task, tree.synapses, "w", when="start")]
        apply_schedule(SCHEDULE, objects)
        return objects


@dataclass(frozen=True)
class PlayerAgent(TreeAgent[PuckParameters]):
    """Sensors drive one motor neuron for each action, through the dynamic synapses."""

    wiring: PlayerWiring | None = None
    """By default, `full_wiring` for the task's spaces."""

    @property
    def learnt(self) -> list[str]:
        return [*super().learnt, "critic.I_adapt"]

    def accepts(self, spaces: Spaces) -> None:
        fitting = full_wiring(spaces)
        if self.wiring and self.wiring.actions.max() != fitting.actions.max():
            raise spaces.refusal(
                f"The given wiring is for {self.wiring.actions.max() + 1} actions."
            )

    def attach(self, task: Task) -> list[Any]:
        p, wiring = self.p, self.wiring or full_wiring(task.spaces)
        namespace = p.namespace() | {"V_rest": V_REST, "V_threshold": V_THRESHOLD}
        common: dict[str, Any] = {"clock": task.clock, "namespace": namespace}
        tree = dendritic_tree(
            wiring.n_synapses, p, n_dendrites=wiring.n_dendrites, clock=task.clock, draw=self.draw
        )
        sensors, motor = wiring.encoder.attach(task), _motor(wiring, common)
        inputs: Any = Synapses(sensors, motor, eq.INPUT, name="inputs", **common)
        targets, sources = all_pairs(*wiring.slots.shape)
        inputs.connect(i=sources, j=targets)
        inputs.slot = wiring.slots.ravel()
        inputs.w = linked_var(tree.synapses, "w", index="slot")

        critic: Any = NeuronGroup(wiring.n_dendrites, eq.PLAYER_CRITIC, name="critic", **common)
        critic.R, critic.n_M = (
            linked_var(task.feedback, "reward"),
            linked_var(tree.dendrites, "n_M"),
        )
        critic.stepped = linked_var(task.feedback, "stepped")
        modulator = eq.STEP_MODULATOR if p.step_modulator else eq.GRADED_MODULATOR
        control = eq.CONSTANT_MODULATOR if p.control else ""
        critic.run_regularly(f"{eq.ADAPTATION}\n{modulator}\n{control}", name="modulate")

        decoder = decode_winner(task, motor, "ticket", wiring.actions, least=0)
        objects = [*tree.objects, sensors, motor, inputs, critic, *decoder]
        apply_schedule(SCHEDULE, objects)
        return objects


def _motor(wiring: PlayerWiring, common: dict[str, Any]) -> Any:
    size = len(wiring.actions)
    if 0 in wiring.actions:  # no action is left for silence, so a neuron must act in every frame
        return NeuronGroup(
            size, eq.RESTLESS_MOTOR, threshold="True", reset=eq.BID, name="motor", **common
        )
    motor: Any = NeuronGroup(
        size,
        eq.MOTOR,
        threshold=eq.MOTOR_FIRES,
        reset=eq.MOTOR_SPIKE,
        method="euler",
        name="motor",
        **common,
    )
    motor.V = V_REST
    motor.run_regularly(eq.NEW_FRAME, name="motor_new_frame")
    return motor


def player_for(p: PuckParameters, draw: bool = True) -> PlayerAgent:
    return PlayerAgent(p, draw, p.wiring)
