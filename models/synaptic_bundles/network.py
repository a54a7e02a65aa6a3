"""The closed loop as one ordinary Brian2 network.

One step: the task shows its state (before_start); on the slow clock, the rule moves the weights
(start); PSPs decay (groups) and set the firing probabilities (after_groups); cells fire and
their spikes arrive (thresholds to resets); the command acts, and eligibility and reward are
taken (after_resets to after_end).
"""

from typing import Any

import numpy as np
from brian2 import Clock, Network, StateMonitor, linked_var, second
from brian2.core.clocks import EventClock

from ...environments import double_well as well
from ...environments.coupling import coupled_task
from ...environments.double_well_twin import double_well_twin
from ...environments.task import Task
from ..assembly import Assembly, Links, links_to, plain_variables
from . import equations as eq
from .parameters import DT, BundleParameters
from .tasks import SENSOR_RANGE, chooses_between_two, sensor_scaling

_FORGET_PSP = "a *= 1 - restarted\nb *= 1 - restarted"
_END_REFRACTORINESS = "lastspike -= restarted*1e4*second"


def build(parameters: BundleParameters | None = None) -> Network:
    """The controller, its task, and monitors that take one sample at the start of each epoch."""
    return _Builder(parameters or BundleParameters()).network()


def totals(p: BundleParameters) -> dict[str, str]:
    """The task's variables that are summed over its steps, by the name of the sum."""
    names = {"score": "score", "in_goal": "in_goal"} if in_double_well(p) else {"score": "reward"}
    return names | ({"terminated": "terminated", "truncated": "truncated"} if p.env else {})


def in_double_well(p: BundleParameters) -> bool:
    return p.env in ("", well.ENV_ID)


class _Builder:
    def __init__(self, p: BundleParameters) -> None:
        self.p, self.clock = p, Clock(DT, name="fast_clock")
        self.slow_clock = Clock(p.slow_dt, name="slow_clock")
        self.task = self._task()
        self.namespace = p.namespace() | {
            "n_inhibitory": p.n_inhibitory,
            "n_post": p.n_motor // p.n_bundles,
            "theta_bound": p.theta_max if p.bounded else np.inf,
            "dt_fast": DT,
        }
        self.assembly = Assembly(self.namespace, list(self.task.objects))

    def network(self) -> Network:
        sensors = self._sensors()
        bundles, motor = self._winner_take_all()
        self._motor_command(motor)
        self._monitors(self._plastic_synapses(sensors, bundles), motor)
        return Network(self.assembly.objects)

    def _task(self) -> Task:
        p = self.p
        widths = {"reward_width": p.reward_width, "score_width": p.score_width}
        if not p.env:
            return double_well_twin(self.clock, p.episode, **widths)
        if in_double_well(p):
            steps = round(float(p.episode / DT))
            return coupled_task(
                p.env, self.clock, ("score", "in_goal"), max_episode_steps=steps, **widths
            )
        return coupled_task(p.env, Clock(p.task_dt, name="task_clock"))

    def _group(
        self,
        name: str,
        size: int,
        model: str,
        links: Links | None = None,
        forget: str = "",
        **options: Any,
    ) -> Any:
        """A group on the fast clock, which runs `forget` between episodes."""
        links = {**(links or {}), **(links_to(self.task.status, "restarted") if forget else {})}
        group = self.assembly.group(name, size, model, self.clock, links, method="exact", **options)
        if forget:
            self._between_episodes(group, forget)
        return group

    def _between_episodes(self, group: Any, code: str) -> None:
        group.run_regularly(
            code, clock=self.task.episode_clock, order=3, name=f"{group.name}_pause"
        )

    def _connect(
        self, name: str, source: Any, target: Any, j: Any, model: str = "", **options: Any
    ) -> Any:
        """One synapse from each unit of the source, to its entry of `j`."""
        pairs = np.arange(len(source)), j
        return self.assembly.connect(name, source, target, model, pairs, **options)

    def _psp_group(self, name: str, size: int, kind: str, model: str = "", **options: Any) -> Any:
        taus = {tau: self.namespace[f"{tau}_{kind}"] for tau in ("tau_m", "tau_r")}
        return self._group(
            name, size, eq.PSP + model, forget=_FORGET_PSP, namespace=taus, **options
        )

    def _sensors(self) -> Any:
        gains, offsets = sensor_scaling(self.p.env)
        observed = np.repeat(np.arange(len(gains)), self.p.n_sensors)
        sensors = self._psp_group(
            "sensors",
            len(observed),
            "E",
            eq.SENSOR,
            threshold="rand() < f*dt",
            reset="a += 1; b += 1",
        )
        sensors.observed = linked_var(self.task.observation, "value", index=observed)
        preferred = np.tile(np.linspace(-SENSOR_RANGE, SENSOR_RANGE, self.p.n_sensors), len(gains))
        sensors.gain, sensors.s_i = gains[observed], preferred - offsets[observed]
        return sensors

    def _winner_take_all(self) -> tuple[Any, Any]:
        """All cells of a pool feel the same lateral input, so it is kept once for each pool."""
        p, cells = self.p, np.arange(2 * self.p.n_motor)
        bundle_of_cell = cells // self.namespace["n_post"]
        pools = self._psp_group("pools", 2, "E")
        inhibition = self._psp_group("inhibition", 1, "I", eq.INHIBITION)
        bundles = self._group("bundles", 2 * p.n_bundles, eq.BUNDLE)
        bundles.Y_E = linked_var(pools, "y", index=np.repeat([0, 1], p.n_bundles))
        bundles.Y_I = linked_var(inhibition, "y")
        firing: Any = {"threshold": "rand() < hazard", "forget": _END_REFRACTORINESS}
        motor = self._group(
            "motor",
            len(cells),
            eq.MOTOR_CELL,
            reset="surprise += 1",
            refractory=p.tau_ref_E,
            **firing,
        )
        motor.hazard = linked_var(bundles, "hazard", index=bundle_of_cell)
        inhibitory = self._group(
            "inhibitory",
            p.n_inhibitory,
            "",
            links_to(inhibition, "hazard"),
            refractory=p.tau_ref_I,
            **firing,
        )
        for group in (bundles, inhibition):
            group.run_regularly(
                eq.HAZARD, when="after_groups", order=1, name=f"{group.name}_hazard"
            )
        motor.run_regularly(eq.EXPECT, when="after_groups", order=2, name="motor_expectation")

        spike = "a_post += 1; b_post += 1"
        self._connect("motor_psps", motor, pools, cells // p.n_motor, on_pre=spike)
        self._connect("inhibitory_psps", inhibitory, inhibition, 0, on_pre=spike)
        excite = self._connect("excitation", pools, inhibition, 0, "Y_E_post = y_pre : 1 (summed)")
        excite.summed_updaters["Y_E_post"].when = "after_groups"
        mean = "surprise_post = surprise_pre/n_post : 1 (summed)"
        credit = self._connect("credit", motor, bundles, bundle_of_cell, mean)
        credit.summed_updaters["surprise_post"].when = "after_resets"
        return bundles, motor

    def _motor_command(self, motor: Any) -> None:
        sent = {"sent": linked_var(self.task.action, "value")}
        command = self._group("command", 1, eq.MOTOR_COMMAND, sent, forget="A *= 1 - restarted")
        push = self._connect("push", motor, command, 0, "direction : 1 (constant)", on_pre=eq.PUSH)
        push.direction = np.repeat([1, -1], self.p.n_motor)
        action = "int(action_gain*A > 0)" if chooses_between_two(self.p.env) else "action_gain*A"
        command.run_regularly(f"sent = {action}", when="after_resets", name="act")

    def _plastic_synapses(self, sensors: Any, bundles: Any) -> Any:
        reward = {"r": linked_var(self.task.status, "reward")}
        critic = self._group("critic", 1, plain_variables("r_mean R"), reward)
        critic.run_regularly(eq.REWARD, when="after_end", name="criticise")
        critic.run_regularly("R = 0", clock=self.slow_clock, order=1, name="critic_reset")

        plastic = self.assembly.connect(
            "plastic", sensors, bundles, f"{eq.SYNAPSE}w_target : 1 (constant)\nincorrect : 1",
            links={"resting": linked_var(self.task.status, "restarted")},
            method="euler", clock=self.slow_clock,
        )  # fmt: skip
        plastic.R = linked_var(critic, "R")
        plastic.w_target = (
            np.repeat(self.p.target_weights, self.p.n_bundles) if self.p.target_weights else 0
        )
        # Drawn as the run starts, not here, so that all seeds share one build.
        draw = "theta = theta_low + (theta_high - theta_low)*rand()"
        plastic.run_at(draw, [0 * second], when="before_start", name="plastic_draw")
        plastic.state_updater.when = "start"
        self._between_episodes(plastic, eq.PAUSE + eq.WEIGHT)
        plastic.run_regularly(eq.WEIGHT + eq.INCORRECT, order=2, name="plastic_weight")
        plastic.summed_updaters["I_post"].when = "after_groups"
        plastic.run_regularly(
            eq.ELIGIBILITY, clock=self.clock, when="end", name="plastic_eligibility"
        )
        return plastic

    def _monitors(self, plastic: Any, motor: Any) -> None:
        sums = totals(self.p)
        names = [*sums, "spikes"]
        links = {f"{n}_now": linked_var(self.task.status, source) for n, source in sums.items()}
        # Sums over millions of steps need double precision.
        precision = dict.fromkeys(names, np.float64)
        tally = self._group("tally", 1, plain_variables(" ".join(names)), links, dtype=precision)
        code = "\n".join(f"{name} += {name}_now" for name in sums)
        tally.run_regularly(code, clock=self.task.status.clock, when="after_end", name="tally_up")
        self._connect("spike_count", motor, tally, 0, on_pre="spikes_post += 1")
        # Not a Clock: Brian2 fails on a run shorter than 1/10,000 of one's step, here 112 ms.
        epochs = EventClock(np.arange(self.p.epochs) * self.p.epoch, name="epoch_clock")
        sampling = {"clock": epochs, "when": "before_groups"}
        every_synapse = np.arange(len(plastic.source) * len(plastic.target))
        self.assembly.objects += [
            StateMonitor(tally, names, 0, name="so_far", **sampling),
            StateMonitor(plastic, "w", every_synapse, name="weights", **sampling),
        ]
