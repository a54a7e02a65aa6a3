"""The bundle model in plain JAX, with our equations, clocks and single precision.

The copies are a `vmap` and the steps a `scan`. Since w is constant within a slow step, that step's
eligibility is one matrix product here, a saving that equation strings cannot express.
`python benchmarks/peer_jax.py` checks that it learns, and that without reward it does not.
"""

import math
import os
import time
from collections.abc import Callable
from functools import partial
from typing import Any

# Threads only add to the CPU time of arrays this small.
os.environ["XLA_FLAGS"] = (
    "--xla_cpu_multi_thread_eigen=false --xla_cpu_prefer_vector_width=512 "
    "intra_op_parallelism_threads=1"
)

import jax
import jax.numpy as jnp
import numpy as np

from rewardspikes.environments.tasks import double_well as well
from rewardspikes.models.synaptic_bundles.agent import SENSOR_RANGE
from rewardspikes.models.synaptic_bundles.experiments.train import SUCCESS_SCORE
from rewardspikes.models.synaptic_bundles.parameters import BundleParameters

DT, SEEDS = well.DT, 16
type State = dict[str, Any]


def uniform(key: Any, step: Any, size: int) -> Any:
    """A hash of key, step and unit. XLA fuses it, and JAX's own generators are much slower."""
    x = key + (step * size + jnp.arange(size, dtype=jnp.uint32)) * np.uint32(0x9E3779B9)
    x = (x ^ x >> 16) * np.uint32(0x21F0AAAD)
    x = (x ^ x >> 15) * np.uint32(0x735A2D97)
    return (x >> 8).astype(jnp.int32) * 2.0**-24


class Peer:
    def __init__(self, parameters: BundleParameters) -> None:
        self.p: Any = type("Plain", (), parameters.to_json())
        self.n_inhibitory, self.held = parameters.n_inhibitory, round(self.p.slow_dt / DT)
        self.steps_per_episode = round(self.p.episode / DT)

    def decay(self, tau: float) -> float:
        return math.exp(-DT / tau)

    def weight(self, theta: Any) -> Any:
        return jnp.where(theta > 0, jnp.exp(theta - self.p.theta_0), 0)

    def step(self, w: Any, key: Any, s: State, step: Any) -> tuple[State, Any]:
        p, n, n_i = self.p, self.p.n_motor, self.n_inhibitory
        preferred = np.linspace(-SENSOR_RANGE, SENSOR_RANGE, p.n_sensors)
        decay = np.array([[p.tau_m_E, p.tau_m_E, p.tau_m_I], [p.tau_r_E, p.tau_r_E, p.tau_r_I]])
        decay = np.exp(-DT / decay)
        sensors, pools = s["sensors"] * decay[:, :1], s["pools"] * decay
        y, lateral = p.K * (sensors[0] - sensors[1]), p.K * (pools[0] - pools[1])
        u = (w @ y).reshape(2, -1) + p.W_EE / n * lateral[:2, None]
        u = u - p.W_IE / n_i * lateral[2] + p.b_E
        u_inhibitory = p.W_EI / n * lateral[:2].sum() + p.b_I
        u = jnp.concatenate([jnp.repeat(u, n // p.n_bundles), jnp.full(n_i, u_inhibitory)])
        hazard = jnp.where(s["wait"] <= 0, jnp.minimum(jnp.exp(jnp.minimum(u, 60)) * DT, 1), 0)
        # cos(a - b) by the addition formula needs the sine and cosine of two numbers only.
        angle = s["mass"][:, None]
        tuning = jnp.cos(angle) * np.cos(preferred) + jnp.sin(angle) * np.sin(preferred)
        sensed = p.peak_rate * DT * jnp.exp(p.sharpness * (tuning.ravel() - 1))
        fired = (uniform(key[0], step, len(hazard)) < hazard).astype(jnp.float32)
        counts = jnp.stack([fired[:n].sum(), fired[n : 2 * n].sum(), fired[2 * n :].sum()])
        force = s["force"] * self.decay(p.tau_a) + p.g_a / n * DT / p.tau_a * (
            counts[0] - counts[1]
        )
        x, v = s["mass"]
        push = jnp.clip(force, -well.MAX_FORCE, well.MAX_FORCE)
        v = v + DT * (-well.FRICTION * v + x - x**3 + push) / well.MASS
        mass = jnp.stack([x + DT * v, v])
        rests = np.repeat([p.tau_ref_E, p.tau_ref_I], [2 * n, n_i]) / DT
        following = {
            "sensors": sensors + (uniform(key[1], step, len(y)) < sensed),
            "pools": pools + counts,
            "wait": jnp.where(fired > 0, rests.round(), s["wait"]) - 1,
            "force": force,
            "mass": mass,
        }
        return following, (y, (fired - hazard)[: 2 * n], mass)

    def slow_step(self, carried: tuple[State, State], key: Any) -> tuple[tuple[State, State], Any]:
        (fast, slow), p = carried, self.p
        w, words = self.weight(slow["theta"]), jax.random.bits(key, (4,))
        steps = jnp.arange(self.held, dtype=jnp.uint32)
        fast, (y, surprise, mass) = jax.lax.scan(partial(self.step, w, words), fast, steps)
        reward, score = (
            jnp.exp(-0.5 * ((mass / np.array([width, well.VELOCITY_WIDTH])) ** 2).sum(1)).mean()
            for width in (p.reward_width, p.score_width)
        )
        surprise = surprise.reshape(self.held, 2 * p.n_bundles, -1).mean(-1)
        fading = self.decay(p.tau_e) ** np.arange(self.held)[::-1, None]
        elig = slow["elig"] * self.decay(p.tau_e) ** self.held + w * ((fading * surprise).T @ y)
        mean = slow["mean"] + p.slow_dt / p.tau_baseline * (reward - slow["mean"])
        g = slow["g"] + p.slow_dt * (p.reward_gain * (reward - mean) * elig - slow["g"] / p.tau_g)
        drawn = jnp.maximum(uniform(words[2], 0, w.size), 2.0**-24).reshape(w.shape)
        noise = math.sqrt(4 * p.eta * p.temperature * p.slow_dt) * jax.lax.erf_inv(2 * drawn - 1)
        theta = jnp.minimum(slow["theta"] + p.slow_dt * p.eta * slow["g"] + noise, p.theta_max)
        return (fast, {"theta": theta, "g": g, "elig": elig, "mean": mean}), score

    def episode(self, slow: State, start: Any, key: Any) -> tuple[State, Any]:
        p, (steps_key, pause_key) = self.p, jax.random.split(key)
        fast = {
            "sensors": jnp.zeros((2, 2 * p.n_sensors)),
            "pools": jnp.zeros((2, 3)),
            "wait": jnp.zeros(2 * p.n_motor + self.n_inhibitory),
            "force": jnp.zeros(()),
            "mass": start,
        }
        keys = jax.random.split(steps_key, self.steps_per_episode // self.held)
        (_, slow), scores = jax.lax.scan(self.slow_step, (fast, slow), keys)
        kept = math.exp(-p.pause / p.tau_g)
        noise = jax.random.normal(pause_key, slow["g"].shape)
        theta = slow["theta"] + p.eta * slow["g"] * p.tau_g * (1 - kept)
        theta += math.sqrt(2 * p.eta * p.temperature * p.pause) * noise
        rested = {"g": slow["g"] * kept, "elig": slow["elig"] * math.exp(-p.pause / p.tau_e)}
        return slow | rested | {"theta": jnp.minimum(theta, p.theta_max)}, scores.mean()

    def compiled(self) -> Callable[[int], np.ndarray]:
        """A function that trains all seeds for some episodes, and gives each one's scores."""
        p, key = self.p, jax.random.key(0)
        shape = SEEDS, 2 * p.n_bundles, 2 * p.n_sensors
        first = {
            "theta": jax.random.uniform(key, shape, minval=p.theta_low, maxval=p.theta_high),
            "g": jnp.zeros(shape),
            "elig": jnp.zeros(shape),
            "mean": jnp.zeros(SEEDS),
        }
        starts, keys = np.array(well.STARTS, np.float32), partial(jax.random.split, num=SEEDS)
        batched = jax.jit(jax.vmap(self.episode, (0, None, 0)))
        episode = batched.lower(first, starts[0], keys(key)).compile()

        def train(episodes: int) -> np.ndarray:
            slow, scores = first, []
            for k in range(episodes):
                slow, score = episode(slow, starts[k % len(starts)], keys(jax.random.key(k + 1)))
                scores.append(score)
            return np.array(scores)

        return train


def measure(n_bundles: int) -> tuple[float, float]:
    """CPU seconds of the build, and ns per copy and step."""
    peer, times = Peer(BundleParameters(n_bundles=n_bundles)), [time.process_time()]
    train = peer.compiled()
    for _ in range(4):
        times.append(time.process_time())
        train(1)
    spans = np.diff([*times, time.process_time()])
    return spans[0], 1e9 * spans[1:].min() / (SEEDS * peer.steps_per_episode)


def main() -> None:
    epoch = len(well.STARTS)
    for name, gain in (("rewarded", 10), ("no reward", 0)):
        scores = Peer(BundleParameters(reward_gain=gain)).compiled()(4 * epoch)
        by_epoch = scores.reshape(-1, epoch, SEEDS).mean(1)
        successes = (by_epoch[-1] > SUCCESS_SCORE).sum()
        print(f"{name}: scores by epoch {by_epoch.mean(1).round(2)}; {successes}/{SEEDS} succeed")


if __name__ == "__main__":
    main()
