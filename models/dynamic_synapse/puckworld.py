"""The experiment `puckworld`: spiking neurons with dynamic synapses play a game (Fig. 11).

One frame: the task shows its state and the last reward (before_start); sensors and modulator
follow (start); the synapses move (groups); the neurons integrate (after_groups) and fire; one of
those that fired acts (after_resets).
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Clock, Network, NeuronGroup, Quantity, Synapses, linked_var, ms, mV, second

from ...environments import puck_world as world
from ...environments.coupling import coupled_task
from ...environments.decoders import rivalry
from ...environments.puck_world_twin import STEP, puck_world_twin
from ...environments.task import Task
from ...experiments.definition.experiment import Experiment, Goal
from ...experiments.definition.parameters import parameter
from ...simulation.recordings import Recording
from ..scheduling import schedule, sum_at
from . import equations, runs
from .parameters import CODE, HOUR, PRINTED, RunParameters, control_level, control_switch, own
from .tree import Tree, dendritic_tree, start_values
from .wiring import ESCAPE, PUCK_SENSOR, Wiring, in_puck_world, sensors_for, wiring_for

DT = second / world.FPS
V_REST, V_THRESHOLD = -60 * mV, 0 * mV

MOTOR = """
dV/dt = input_gain*drive*mV/ms : volt  # eq. 6
drive : 1
ticket : 1  # above 0 in a frame in which the neuron fired; the highest acts
beaten : 1
action : 1 (constant)
"""
INPUT = """
slot : integer (constant)
w : 1 (linked)  # the strength of the dynamic synapse number slot
drive_post = w*signal_pre : 1 (summed)  # eq. 6
"""
FIRE = {"threshold": "V >= V_threshold", "reset": "V = V_rest; ticket = 1 + rand()"}  # eq. 7
# Another task has no action that does nothing, so in every frame the most driven neuron acts.
FIRE_ALWAYS = {"threshold": "True", "reset": "ticket = 1 + drive + 1e-9*rand(); V = V_rest"}
CHOICE = "value_post = action_pre*int(ticket_pre > 0 and beaten_pre == 0) : 1 (summed)"

MODULATOR = """
k_adapt = k_adapt1*int(k_R*R > I_adapt) + k_adapt2*int(k_R*R <= I_adapt)
playing = 1 - restarted  # the frame between two episodes has no reward
I_adapt += playing*dt*k_adapt*(k_R*R - I_adapt)  # eq. 9, with its sign corrected
excess = playing*clip(k_R*R - I_adapt, 0, inf)
graded = 2/(1 + exp(-k_mI*excess)) - 1  # eq. 10, never negative
stepped = 0.2*int(excess > 0)/(1 + exp(-k_mI*excess - 5))  # the authors' code
released = int(not step_modulator)*graded + int(step_modulator)*stepped
n = int(not control)*released + int(control)*control_level
"""


@dataclass(frozen=True, eq=False)
class PuckParameters(RunParameters):
    k_w: Quantity = own("k_w", 1.2e-5 / ms)
    k_b: Quantity = own("k_b", 7e-7 / ms)
    centre_low: float = own("centre_low", 0.2)
    centre_high: float = own("centre_high", 0.3)
    even_centres: bool = own("even_centres", False)
    duration: Quantity = own("duration", 10 * HOUR)
    sample_dt: Quantity = own("sample_dt", 500 * ms, "ours")
    input_gain: float = parameter(
        0.0075, "Rise of the potential per unit of input, in mV/ms", "authors' code", at_least=0
    )
    k_R: float = parameter(1.0, "Factor from reward to current", "ours")
    k_adapt1: Quantity = parameter(
        1e-3 / ms, "Rate of adaptation to more reward", "authors' code", at_least=0, at_most=1 / DT
    )
    k_adapt2: Quantity = parameter(
        5e-4 / ms, "Rate of adaptation to less reward", "authors' code", at_least=0, at_most=1 / DT
    )
    k_mI: float = parameter(10.0, "Slope of the modulator", "authors' code", at_least=0)
    step_modulator: bool = parameter(
        False, "Whether the modulator jumps to about 0.2, in place of eq. 10", "paper"
    )
    goal_scale: float = parameter(
        world.SIZE, "Pixels from the goal that cost a reward of 1", "ours", above=0
    )
    punishment_scale: float = parameter(
        world.REACH, "Pixels inside the chaser's range that cost a reward of 2", "ours", above=0
    )
    sees_far_chaser: bool = parameter(
        False, "Whether the escape sensors point at a chaser that is out of range", "paper"
    )
    control: bool = control_switch()
    control_level: float = control_level(0.25)
    env: str = parameter("", "A Gymnasium task, in place of PuckWorld's twin", "ours")

    def check(self) -> None:
        super().check()
        self.check_sampling(DT, _all_synapses(self))


def _all_synapses(p: PuckParameters) -> int:
    wiring = wiring_for(p.env)
    return wiring.n_dendrites * wiring.n_synapses


def _start(p: PuckParameters, generator: np.random.Generator) -> runs.Start:
    wiring = wiring_for(p.env)
    return {"tree": start_values(p, wiring.n_synapses, generator, wiring.n_dendrites)}


def _tallied(p: PuckParameters) -> tuple[str, ...]:
    """The task's variables that are summed over its frames."""
    return ("reward", "punished") if in_puck_world(p.env) else ("reward", "terminated", "truncated")


def build(parameters: PuckParameters | None = None, draw: bool = True) -> Network:
    p, clock = parameters or PuckParameters(), Clock(DT, name="step_clock")
    task, wiring = _task(p, clock), wiring_for(p.env)
    tree = dendritic_tree(
        wiring.n_synapses, p, n_dendrites=wiring.n_dendrites, clock=clock, draw=draw
    )
    namespace = p.namespace() | {"V_rest": V_REST, "V_threshold": V_THRESHOLD}
    shared = {"clock": clock, "namespace": namespace}
    critic = _critic(p, task, tree, shared)
    recorded = ["R", "I_adapt", *(f"total_{name}" for name in _tallied(p))]
    monitors = runs.monitors(p, tree, critique=(critic, recorded))
    player = _player(p, task, tree, wiring, shared)
    return Network(task.objects, tree.objects, critic, player, monitors)


def _task(p: PuckParameters, clock: Any) -> Task:
    if not in_puck_world(p.env):
        return coupled_task(p.env, clock)
    scales = {"goal_scale": p.goal_scale, "punishment_scale": p.punishment_scale}
    if p.env:
        return coupled_task(p.env, clock, ("punished",), **scales)
    return puck_world_twin(clock, **scales)


def _critic(p: PuckParameters, task: Task, tree: Tree, shared: dict[str, Any]) -> Any:
    """The neuron that releases the modulator, once for each dendrite."""
    tallied = _tallied(p)
    model = "\n".join(
        [
            "I_adapt : 1\nR = reward : 1\nn : 1 (linked)\nrestarted : 1 (linked)",
            *(f"{name} : 1 (linked)\ntotal_{name} : 1" for name in tallied),
        ]
    )
    critic: Any = NeuronGroup(len(tree.dendrites), model, name="critic", **shared)
    critic.n = linked_var(tree.dendrites, "n_M")
    for name in (*tallied, "restarted"):
        setattr(critic, name, linked_var(task.status, name))
    tally = "\n".join(f"total_{name} += {name}" for name in tallied)
    critic.run_regularly(MODULATOR + tally, name="modulate")
    return critic


def _player(
    p: PuckParameters, task: Task, tree: Tree, wiring: Wiring, shared: dict[str, Any]
) -> list[Any]:
    def all_to_all(name: str, source: Any, target: Any, model: str, when: str, order: int) -> Any:
        synapses: Any = Synapses(source, target, model, name=name, **shared)
        targets, sources = np.indices((len(target), len(source))).reshape(2, -1)
        synapses.connect(i=sources, j=targets)
        sum_at(synapses, when, order)
        return synapses

    sensors = sensors_for(p.env, task.observation, p.sees_far_chaser)
    firing = FIRE if in_puck_world(p.env) else FIRE_ALWAYS
    motor: Any = NeuronGroup(
        len(wiring.actions), MOTOR, method="euler", name="motor", **firing, **shared
    )
    motor.V, motor.action = V_REST, wiring.actions
    motor.run_regularly("ticket = 0", name="motor_new_frame")
    inputs = all_to_all("inputs", sensors, motor, INPUT, "after_groups", 1)
    inputs.slot = wiring.slots.ravel()
    inputs.w = linked_var(tree.synapses, "w", index="slot")
    schedule(motor.state_updater, "after_groups", 2)
    contest = all_to_all("contest", motor, motor, rivalry("ticket"), "after_resets", 0)
    choice = all_to_all("choice", motor, task.action, CHOICE, "after_resets", 1)
    return [sensors, motor, inputs, contest, choice]


def _result(p: PuckParameters, recording: Recording) -> xr.Dataset:
    def per_frame(name: str) -> np.ndarray:
        """The mean over the frames since the sample before. The first repeats the second."""
        means = np.diff(recording[f"critique_total_{name}"][0]) * float(DT / p.sample_dt)
        return np.r_[means[0], means]

    def first_and_last(name: str, values: np.ndarray) -> runs.Values:
        first, last = (runs.tenth(values, which).mean() for which in (0, -1))
        return {name: (last, "1"), f"first_{name}": (first, "1")}

    rewards = per_frame("reward")
    metrics = dict(first_and_last("reward", rewards))
    if in_puck_world(p.env):
        metrics |= first_and_last("punished", per_frame("punished"))
    else:
        for name, total in (("terminations", "terminated"), ("truncations", "truncated")):
            metrics[name] = recording[f"critique_total_{total}"][0, -1], "1"
    traces = {name: (recording[f"critique_{name}"][0], "1") for name in ("R", "I_adapt")}
    return runs.dataset(p, recording, metrics, traces | {"mean_R": (rewards, "1")})


PUCKWORLD = Experiment(
    summary="Four neurons learn PuckWorld: the mean reward, and the share of frames in the "
    "chaser's range, in the last and the first tenth.",
    parameters=PuckParameters,
    simulate=partial(runs.simulate_with, build, _start, _result),
    goal=Goal("reward"),
    # A Gymnasium task is made once for a batch, with these.
    shape=lambda p: runs.shape_of(p, p.env and (p.env, p.goal_scale, p.punishment_scale)),
    cost=lambda p: runs.cost_of(p, DT, _all_synapses(p), 200 if p.env else 0.6),
    equations=equations.BY_HEADING
    | {
        "PuckWorld": STEP,
        "Sensor": ESCAPE + PUCK_SENSOR,
        "Motor neuron": MOTOR + INPUT + "\n".join(f"{k}: {code}" for k, code in FIRE.items()),
        "Modulator": MODULATOR,
    },
    readings={
        "printed": PRINTED | {"k_mI": 1},
        "code": CODE
        | {"goal_scale": 1, "punishment_scale": 1}
        | dict.fromkeys(("lobe_ratio", "step_modulator", "sees_far_chaser"), True),
    },
    scales={"quick": {"duration": 2 * HOUR}},
    twins=(world.ENV_ID,),
)
