"""A learner and its task as one ordinary Brian2 network.

At each step, in `before_start`: the last step's winner acts, the task moves, and the agent bins
what it sees and draws whether to explore. The learner then has 20 ms.
"""

from typing import Any

import numpy as np
from brian2 import Clock, Network, SpikeMonitor, StateMonitor, TimedArray, linked_var, second

from ...environments import upright_cart_pole
from ...environments.cart_pole_twin import cart_pole_twin
from ...environments.coupling import coupled_task
from ...environments.task import Task
from ..assembly import Assembly, links_to, plain_variables
from ..scheduling import sum_at
from . import equations as eq
from .circuit import AGENT_VARIABLES, Circuit
from .parameters import QParameters
from .tabular import add_table
from .tasks import Coding, is_cart_pole
from .timing import STEP


def build(parameters: QParameters | None = None) -> Network:
    """The monitor `episodes` takes each episode's score. After the last, `agent.done` is 1."""
    p = parameters or QParameters()
    task = _task(p, Clock(STEP, name="step_clock"))
    assembly = Assembly(_namespace(p), list(task.objects))
    agent = _agent(assembly, p, task)
    _encode(assembly, p.coding, task.observation, agent)
    assembly.objects.append(SpikeMonitor(agent, ["score", "steps"], name="episodes"))
    if p.learner == "tabular":
        add_table(assembly, p, agent, task.action)
        return Network(assembly.objects)
    shape = p.coding.n_states, p.coding.n_actions
    circuit = Circuit(assembly, p, agent, shape, traced=bool(p.traced))
    circuit.drive(task.action)
    if p.traced:
        counters = np.arange(np.prod(shape))
        assembly.objects += [
            StateMonitor(agent, ["episode", "shown", "learning"], 0, name="steps"),
            StateMonitor(circuit.counters, "Q", counters, clock=agent.clock, name="table"),
        ]
    return Network(assembly.objects)


def _task(p: QParameters, clock: Any) -> Task:
    if not p.env:
        return cart_pole_twin(clock, (0, 0, p.start_angle, 0), p.step_limit)
    if is_cart_pole(p.env):
        return coupled_task(
            upright_cart_pole.ENV_ID,
            clock,
            max_episode_steps=p.step_limit,
            start_angle=p.start_angle,
        )
    return coupled_task(p.env, clock, max_episode_steps=p.step_limit)


def _namespace(p: QParameters) -> dict[str, Any]:
    cart_pole = is_cart_pole(p.env)
    return p.namespace() | {
        "n_actions": p.coding.n_actions,
        "end_state": p.coding.n_states - 1,
        "endings_fail": cart_pole or p.failures == "all",
        "unrewarded_endings_fail": p.failures == "unrewarded",
        # The paper rewards every upright state, where Gymnasium rewards every push.
        "start_reward": float(cart_pole),
        "unscored_failure": float(cart_pole),
        # Otherwise a move into a wall would never be learnt from, nor given up.
        "only_changes": p.only_changes and not p.coding.discrete,
    }


def _agent(assembly: Assembly, p: QParameters, task: Task) -> Any:
    code = eq.PERCEIVE + eq.TRANSITION + eq.EXPLORE
    if p.traced:
        wanted = np.isin(np.arange(p.episodes + 2), p.traced).astype(float)
        assembly.namespace["is_traced"] = TimedArray(wanted, dt=1 * second, name="is_traced")
        code += "shown = is_traced(episode*second)"
    links = links_to(task.status, "restarted", "terminated", "truncated")
    agent = assembly.group(
        "agent",
        1,
        plain_variables(f"{AGENT_VARIABLES} binned failed episode steps score"),
        task.episode_clock,
        links | {"task_reward": linked_var(task.status, "reward")},
        threshold="terminated + truncated > 0 and done == 0",
        reset="",
    )
    agent.run_regularly(code, when="before_start", order=3, name="agent_step")
    return agent


def _encode(assembly: Assembly, coding: Coding, observation: Any, agent: Any) -> None:
    observed = np.repeat(np.arange(len(coding.edges)), [len(edges) for edges in coding.edges])
    model = f"{plain_variables('edge scale stride')}\n{eq.BIN}"
    encoder = assembly.connect("encoder", observation, agent, model, (observed, 0))
    encoder.edge = np.concatenate(coding.edges)
    encoder.scale, encoder.stride = coding.scale, coding.strides[observed]
    sum_at(encoder, "before_start", 2)
