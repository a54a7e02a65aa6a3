"""Times one iteration of the 784-64-10 classifier: the mask kernel against float32 NumPy."""

import time
from collections.abc import Callable

import numpy as np
from rewardspikes.environments.datasets import SHAPES, Images, Split
from rewardspikes.models.stochastic_release.classifier import layers_of, outputs
from rewardspikes.models.stochastic_release.equations import centred_ranks, soft_recall
from rewardspikes.models.stochastic_release.kernel import kernel_for
from rewardspikes.models.stochastic_release.masks import Masks
from threadpoolctl import threadpool_limits

SAMPLES, BATCH, REPEATS = 256, 64, 7
RNG = np.random.default_rng(0)
LAYERS = layers_of(SHAPES["mnist"], False, [64], "signed")
RHO = RNG.random(sum(layer.synapses for layer in LAYERS), np.float32)
NOISE = Split(RNG.integers(256, size=(BATCH, 784), dtype=np.uint8), RNG.integers(10, size=BATCH))
DATA = Images("noise", False, NOISE, NOISE, 127.5, 127.5)


def with_masks(backend: str) -> np.ndarray:
    masks = Masks.sample(RHO, SAMPLES, RNG, kernel_for(backend))
    found = outputs(LAYERS, masks, NOISE.pixels, DATA)
    return masks.weighted_sum(centred_ranks(soft_recall(found, NOISE.labels)))


def batched_float32() -> np.ndarray:
    """With NumPy's own generator, and the masks kept in memory, so none is drawn twice."""
    theta = (RNG.random((SAMPLES, len(RHO)), np.float32) < RHO).astype(np.float32)
    first, second = np.split(2 * theta - 1, [LAYERS[0].synapses], axis=1)
    x = (NOISE.pixels.T.astype(np.float32) - DATA.mean) / DATA.spread
    hidden = np.maximum(first.reshape(SAMPLES, 64, 784) @ x, 0) * LAYERS[0].gain
    found = second.reshape(SAMPLES, 10, 64) @ hidden * LAYERS[1].gain
    return centred_ranks(soft_recall(found, NOISE.labels)).astype(np.float32) @ theta


def microseconds_per_mask(job: Callable[[], object]) -> float:
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return 1e6 * min(times) / SAMPLES


if __name__ == "__main__":
    with threadpool_limits(1):
        kernel = microseconds_per_mask(lambda: with_masks("lanes"))
        print(f"kernel: {kernel:.0f} µs per mask")
        for name, job in {
            "batched": batched_float32,
            "fallback": lambda: with_masks("numpy"),
        }.items():
            taken = microseconds_per_mask(job)
            print(f"NumPy, {name}: {taken:.0f} µs per mask, {taken / kernel:.1f} times as long")
