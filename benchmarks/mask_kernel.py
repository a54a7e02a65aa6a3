"""Times one iteration of the classifiers: the mask kernel against NumPy and PyTorch."""

import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.util import find_spec

import numpy as np
from threadpoolctl import threadpool_limits

from rewardspikes.environments.datasets import SHAPES, Images, Split
from rewardspikes.models.stochastic_release.classifier import layers_of, outputs
from rewardspikes.models.stochastic_release.equations import centred_ranks, soft_recall
from rewardspikes.models.stochastic_release.kernel import kernel_for
from rewardspikes.models.stochastic_release.masks import Masks

SAMPLES, BATCH, REPEATS = 256, 64, 7
RNG = np.random.default_rng(0)
LAYERS = layers_of(SHAPES["mnist"], False, [64], "signed")
CNN, CNN_SAMPLES = layers_of(SHAPES["mnist"], True, [], "signed"), 32
RHO, CNN_RHO = (RNG.random(sum(x.synapses for x in net), np.float32) for net in (LAYERS, CNN))
NOISE = Split(RNG.integers(256, size=(BATCH, 784), dtype=np.uint8), RNG.integers(10, size=BATCH))
DATA = Images("noise", False, NOISE, NOISE, 127.5, 127.5)


def with_masks(backend: str, convolutional: bool = False) -> np.ndarray:
    layers, rho, count = (CNN, CNN_RHO, CNN_SAMPLES) if convolutional else (LAYERS, RHO, SAMPLES)
    masks = Masks.sample(rho, count, RNG, kernel_for(backend))
    found = outputs(layers, masks, NOISE.pixels, DATA)
    return masks.weighted_sum(centred_ranks(soft_recall(found, NOISE.labels)))


def batched_float32() -> np.ndarray:
    """With NumPy's own generator, and the masks kept in memory, so none is drawn twice."""
    theta = (RNG.random((SAMPLES, len(RHO)), np.float32) < RHO).astype(np.float32)
    first, second = np.split(2 * theta - 1, [LAYERS[0].synapses], axis=1)
    x = (NOISE.pixels.T.astype(np.float32) - DATA.mean) / DATA.spread
    hidden = np.maximum(first.reshape(SAMPLES, 64, 784) @ x, 0) * LAYERS[0].gain
    found = second.reshape(SAMPLES, 10, 64) @ hidden * LAYERS[1].gain
    return centred_ranks(soft_recall(found, NOISE.labels)).astype(np.float32) @ theta


def cnn_in_pytorch(channels_last: bool) -> np.ndarray:
    """It pools before the ReLU, and leaves out the pixels that no pool would keep."""
    torch = import_module("torch")
    torch.set_num_threads(1)
    order = torch.channels_last if channels_last else torch.contiguous_format
    x = torch.from_numpy((NOISE.pixels.astype(np.float32) - DATA.mean) / DATA.spread)
    x = x.reshape(BATCH, 1, 28, 28)[..., :26, :26].to(memory_format=order)
    theta = (torch.rand(CNN_SAMPLES, len(CNN_RHO)) < torch.from_numpy(CNN_RHO)).float()
    found, functional = [], torch.nn.functional
    with torch.inference_mode():
        for weights in 2 * theta - 1:
            *filters, dense = weights.split([layer.synapses for layer in CNN])
            y = x
            for layer, own in zip(CNN, filters, strict=False):
                own = own.reshape(layer.units, -1, 3, 3).to(memory_format=order)
                y = functional.max_pool2d(functional.conv2d(y, own), 2).relu_()
            found.append(CNN[-1].gain * dense.reshape(10, -1) @ y.flatten(1).T)
    ranks = centred_ranks(soft_recall(torch.stack(found).numpy(), NOISE.labels))
    return ranks.astype(np.float32) @ theta.numpy()


def microseconds_per_mask(job: Callable[[], object], masks: int = SAMPLES) -> float:
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return 1e6 * min(times) / masks


if __name__ == "__main__":
    with threadpool_limits(1):
        kernel = microseconds_per_mask(lambda: with_masks("lanes"))
        print(f"784-64-10, kernel: {kernel:.0f} µs per mask")
        for name, job in {
            "batched": batched_float32,
            "fallback": lambda: with_masks("numpy"),
        }.items():
            taken = microseconds_per_mask(job)
            print(f"NumPy, {name}: {taken:.0f} µs per mask, {taken / kernel:.1f} times as long")
        kernel = microseconds_per_mask(partial(with_masks, "lanes", True), CNN_SAMPLES)
        print(f"CNN, kernel: {kernel:.0f} µs per mask")
        if find_spec("torch"):
            jobs = (partial(cnn_in_pytorch, last) for last in (False, True))
            taken = min(microseconds_per_mask(job, CNN_SAMPLES) for job in jobs)
            print(f"PyTorch: {taken:.0f} µs per mask, {taken / kernel:.1f} times as long")
