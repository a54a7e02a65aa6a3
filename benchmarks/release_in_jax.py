"""The recurrent network of `stochastic_release` on CartPole, written in JAX as a peer.

`dense` multiplies each sample's own matrix, as the authors' code does. `packed` counts bits, which
is the fastest form that we found on a CPU. Only the episodes are timed, and every step counts as a
useful one, though in training most would come after a fall.
"""

import os
import time
from functools import partial
from typing import Any

os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"

import jax
import jax.numpy as jnp
import numpy as np

from rewardspikes.environments.tasks.cart_pole import CONSTANTS
from rewardspikes.models.stochastic_release.parameters import DT, NEURONS, NetworkParameters

_P, _STEPS = NetworkParameters(), 50
_LEAK, _DECAY, _FADE = (np.exp(-float(DT / tau)) for tau in (_P.tau_m, _P.tau_syn, _P.tau_out))
_POLARITY = np.repeat([1, -1], NEURONS // 2)
_BITS = np.uint32(1) << np.arange(32, dtype=np.uint32)


def _dense(weights: Any, fired: Any) -> Any:
    return fired.astype(jnp.float32) @ weights


def _packed(masks: Any, fired: Any) -> Any:
    words = (fired.reshape(-1, 32) * _BITS).sum(axis=1, dtype=jnp.uint32)
    counts = [jax.lax.population_count(masks[k] & words[k]).astype(jnp.int32) for k in range(8)]
    return jnp.asarray(sum(counts[:4]) - sum(counts[4:]), jnp.float32)


def _pushed(pole: Any, to_the_right: Any) -> Any:
    c, (_, x_dot, theta, theta_dot) = CONSTANTS, pole
    sine, cosine, moment = jnp.sin(theta), jnp.cos(theta), c["m_pole"] * c["half_length"]
    drive = (c["force"] * (2 * to_the_right - 1) + moment * theta_dot**2 * sine) / c["m_total"]
    inertia = c["half_length"] * (4 / 3 - c["m_pole"] * cosine**2 / c["m_total"])
    theta_acc = (c["gravity"] * sine - cosine * drive) / inertia
    x_acc = drive - moment * theta_acc * cosine / c["m_total"]
    return pole + c["tau"] * jnp.stack([x_dot, x_acc, theta_dot, theta_acc])


def _episode(arriving: Any, inputs: Any, synapses: Any, v: Any, pole: Any) -> Any:
    """The last column of `synapses` is the readout."""

    def task_step(state: Any, _: Any) -> Any:
        cells, pole = state
        drive = _P.input_gain / 2 * (pole @ inputs)

        def network_step(_: Any, cells: Any) -> Any:
            v, current, y = cells
            v = _LEAK * v + (1 - _LEAK) * (current + drive)
            count = arriving(synapses, v > 1)
            y = _FADE * y + _P.R_out * (1 - _FADE) / 0.5 * count[NEURONS]
            return jnp.where(v > 1, 0, v), _DECAY * current + _P.R_rec * count[:NEURONS], y

        cells = jax.lax.fori_loop(0, _P.hold, network_step, cells)
        return (cells, _pushed(pole, cells[2] > 0)), jnp.abs(pole[2]) < CONSTANTS["theta_limit"]

    return jax.lax.scan(task_step, ((v, 0 * v, 0 * v[0]), pole), length=_STEPS)[1].sum()


def seconds_per_step(form: str) -> float:
    """Of the task, at the best number of samples to run at once."""
    rng, best = np.random.default_rng(0), np.inf
    play = jax.jit(jax.vmap(partial(_episode, _packed if form == "packed" else _dense)))
    for samples in (1, 8, 64) if form == "packed" else (1, 8):
        theta = rng.random((samples, NEURONS, NEURONS + 1)) < 0.5
        if form == "packed":
            by_word = theta.reshape(samples, -1, 32, NEURONS + 1)
            synapses = (by_word * _BITS[:, None]).sum(axis=2, dtype=np.uint32)
        else:
            synapses = (theta * _POLARITY[:, None]).astype(np.float32)
        inputs = rng.integers(-1, 2, (samples, 4, NEURONS)).astype(np.float32)
        starts = rng.random((samples, NEURONS)), rng.uniform(-0.05, 0.05, (samples, 4))
        arguments = [jnp.asarray(array) for array in (inputs, synapses, *starts)]
        play(*arguments).block_until_ready()
        began, calls = time.process_time(), 0
        while time.process_time() - began < 1:  # other threads' time is counted only now and then
            play(*arguments).block_until_ready()
            calls += 1
        best = min(best, (time.process_time() - began) / (calls * samples * _STEPS))
    return best
