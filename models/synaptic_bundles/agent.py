"""The controller of Fig. 1: sensors, two motor pools that compete, and the plastic synapses."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Clock, NeuronGroup, Synapses, linked_var
from gymnasium.spaces import Discrete

from rewardspikes.environments.decoders import decode_scaled, decode_sign
from rewardspikes.environments.encoders import TuningEncoder
from rewardspikes.environments.spaces import Spaces
from rewardspikes.environments.task import Task
from rewardspikes.models.scheduling import apply_schedule
from rewardspikes.models.synaptic_bundles import equations as eq
from rewardspikes.models.synaptic_bundles.parameters import BundleParameters, check_spaces
from rewardspikes.models.synaptic_bundles.pause import pause_code
from rewardspikes.models.synaptic_bundles.rule import plastic_synapses, rule_namespace
from rewardspikes.models.synaptic_bundles.schedule import SCHEDULE
from rewardspikes.simulation.holding import hold
from rewardspikes.training.record import final_state, load_state

SENSOR_RANGE = 1.5
LEARNT = ("plastic.theta", "plastic.g", "plastic.elig", "critic.r_mean", "critic.R")


def learnt(p: BundleParameters) -> tuple[str, ...]:
    adaptation = ["motor.adaptation"] if p.distinct_cells else []
    return *LEARNT, "plastic.w", *adaptation


@dataclass(frozen=True)
class BundleAgent:
    p: BundleParameters

    @property
    def learnt(self) -> tuple[str, ...]:
        return learnt(self.p)

    def accepts(self, spaces: Spaces) -> None:
        check_spaces(spaces)

    def attach(self, task: Task) -> list[Any]:
        p = self.p
        same_step = getattr(task.clock, "dt_", None) == float(p.fast_dt)
        sizes = {"n_inhibitory": p.n_inhibitory, "n_post": p.n_motor // p.n_bundles}
        namespace = rule_namespace(p, p.fast_dt) | sizes
        clock = task.clock if same_step else Clock(p.fast_dt, name="fast_clock")
        fast = {"clock": clock, "namespace": namespace, "method": "exact"}
        sensors = _sensors(p, task, fast)
        bundles, motor, *competition = _pools(p, task, fast)
        objects = [sensors, bundles, motor, *competition, *_command(p, task, motor, fast)]
        objects += _plasticity(p, task, sensors, bundles, fast)
        apply_schedule(SCHEDULE, objects)
        return objects

    def load(self, network: Any, stored_run: xr.Dataset) -> None:
        network["plastic_draw"].active = False
        state = final_state(stored_run) if "final_state" in stored_run else {}
        if "plastic.w" not in state and "weights" in stored_run:  # as earlier releases stored them
            w, theta_0 = stored_run["weights"].values[-1].ravel().astype(float), self.p.theta_0
            theta = np.log(np.where(w > 0, w, np.exp(-theta_0 - 1))) + theta_0
            network["plastic"].set_states({"w": w, "theta": theta})
        if state:
            stored = (path for path in self.learnt if path != "plastic.w" or path in state)
            load_state(network, stored_run, *stored)

    def freeze(self, network: Any) -> None:
        """Stops learning. An agent that has loaded nothing must still compute its weights from
        θ."""
        hold(network, *(path for path in self.learnt if path != "plastic.w"))


def _between_episodes(group: Any, task: Task, code: str) -> None:
    group.restarted = linked_var(task.feedback, "restarted")
    group.run_regularly(code, clock=task.episode_clock, name=f"{group.name}_pause")


def _sensors(p: BundleParameters, task: Task, fast: dict[str, Any]) -> Any:
    space: Any = task.spaces.observation
    encoder = TuningEncoder(space, p.n_sensors, SENSOR_RANGE)
    firing: dict[str, Any] = {"threshold": eq.SENSOR_FIRES, "reset": eq.SENSOR_SPIKE}
    sensors = NeuronGroup(encoder.size, eq.SENSOR, name="sensors", **firing, **fast)
    encoder.connect(task, sensors, preferred="s_i")
    _between_episodes(sensors, task, eq.FORGET_PSP)
    return sensors


def _pools(p: BundleParameters, task: Task, fast: dict[str, Any]) -> list[Any]:
    """The two motor pools. A pool's cells share one lateral input, which is kept once."""
    cells = np.arange(2 * p.n_motor)
    bundle_of_cell = cells // (p.n_motor // p.n_bundles)
    pools = NeuronGroup(2, eq.POOL, name="pools", **fast)
    inhibition = NeuronGroup(1, eq.INHIBITION, name="inhibition", **fast)
    hazard = eq.SOFT_HAZARD if p.saturation == "soft" else eq.HAZARD
    inhibition.run_regularly(hazard, name="inhibition_hazard")
    bundles: Any = NeuronGroup(2 * p.n_bundles, eq.BUNDLE, name="bundles", **fast)
    bundles.Y_E = linked_var(pools, "y", index=np.repeat([0, 1], p.n_bundles))
    bundles.Y_I = linked_var(inhibition, "y")

    excitatory: Any = fast | {"threshold": eq.CELL_FIRES, "refractory": p.tau_ref_E}
    if p.distinct_cells:
        model, spike = eq.DISTINCT_MOTOR_CELL, eq.DISTINCT_MOTOR_SPIKE
        motor: Any = NeuronGroup(len(cells), model, reset=spike, name="motor", **excitatory)
        motor.run_regularly(f"{eq.RECOVER}\n{hazard}", name="motor_hazard")
        motor.run_regularly(eq.FORGET_PSP, clock=task.episode_clock, name="motor_forget")
        bundles.run_regularly(eq.SHARED_POTENTIAL, name="bundles_share")
        motor.u_bundle = linked_var(bundles, "u_shared", index=bundle_of_cell)
    else:
        model, spike = eq.MOTOR_CELL, eq.MOTOR_SPIKE
        motor = NeuronGroup(len(cells), model, reset=spike, name="motor", **excitatory)
        bundles.run_regularly(hazard, name="bundles_hazard")
        motor.hazard = linked_var(bundles, "hazard", index=bundle_of_cell)
    motor.run_regularly(eq.EXPECT, name="motor_expectation")
    firing: Any = excitatory | {"refractory": p.tau_ref_I}
    inhibitory: Any = NeuronGroup(p.n_inhibitory, eq.INHIBITORY_CELL, name="inhibitory", **firing)
    inhibitory.hazard = linked_var(inhibition, "hazard")
    for group in (pools, inhibition):
        _between_episodes(group, task, eq.FORGET_PSP)
    for group in (motor, inhibitory):
        _between_episodes(group, task, eq.END_REFRACTORINESS)

    motor_psps = Synapses(motor, pools, on_pre=eq.ADD_PSP, name="motor_psps", **fast)
    motor_psps.connect(i=cells, j=cells // p.n_motor)
    inhibit = Synapses(inhibitory, inhibition, on_pre=eq.ADD_PSP, name="inhibitory_psps", **fast)
    inhibit.connect(i=np.arange(p.n_inhibitory), j=0)
    excite = Synapses(pools, inhibition, eq.EXCITATION, name="excitation", **fast)
    excite.connect(i=[0, 1], j=0)
    credit = Synapses(motor, bundles, eq.CREDIT, name="credit", **fast)
    credit.connect(i=cells, j=bundle_of_cell)
    groups = bundles, motor, pools, inhibition, inhibitory
    objects = [*groups, motor_psps, inhibit, excite, credit]
    if p.credit == "winner":
        rivalry: Any = NeuronGroup(len(bundles), eq.RIVALRY, name="rivalry", **fast)
        rivalry.Y_own = linked_var(pools, "y", index=np.repeat([0, 1], p.n_bundles))
        rivalry.Y_rival = linked_var(pools, "y", index=np.repeat([1, 0], p.n_bundles))
        rivalry.surprise = linked_var(bundles, "surprise")
        rivalry.run_regularly(eq.WITHHOLD, name="withhold")
        objects.append(rivalry)
    return objects


def _command(p: BundleParameters, task: Task, motor: Any, fast: dict[str, Any]) -> list[Any]:
    command = NeuronGroup(1, eq.AGENT_COMMAND, name="command", **fast)
    _between_episodes(command, task, eq.FORGET_COMMAND)
    push: Any = Synapses(motor, command, eq.MOTOR_SYNAPSE, on_pre=eq.PUSH, name="push", **fast)
    push.connect(i=np.arange(len(motor)), j=0)
    push.direction = np.repeat([1, -1], p.n_motor)
    decode = decode_sign if isinstance(task.spaces.action, Discrete) else decode_scaled
    return [command, push, *decode(task, command, "A", p.action_gain)]


def _plasticity(
    p: BundleParameters, task: Task, sensors: Any, bundles: Any, fast: dict[str, Any]
) -> list[Any]:
    critic, plastic, trace = plastic_synapses(p, sensors, bundles, task.feedback, fast)
    plastic.w_target = np.repeat(p.target_weights, p.n_bundles) if p.target_weights else 0
    pause = pause_code(p, plastic, trace.abstract_code)
    if p.clear_traces:
        pause += eq.CLEAR_TRACES
    plastic.run_regularly(pause + eq.WEIGHT, clock=task.episode_clock, name="plastic_pause")
    return [critic, plastic]
