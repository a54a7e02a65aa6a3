"""The feed-forward networks, whose weights are a mask. They do not spike, in the paper either."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rewardspikes.environments.datasets import CLASSES, Images
from rewardspikes.models.stochastic_release import equations as eq
from rewardspikes.models.stochastic_release.masks import Masks

FORMS = ("signed", "ei", "mirror")
_CHANNELS, _WINDOW = (32, 64), 3
_IMAGES_AT_ONCE = 512


class WeightCoding(IntEnum):
    """How a layer's θ become its weights."""

    SIGNED = 0
    """The weight is 2θ - 1."""
    POSITIVE = 1
    """The weight is θ."""
    MIRRORED = 2
    """The weight is θ, on the input (x, -x) of eq. 19."""
    HALF_NEGATED = 3
    """The weight is θ, on inputs whose second half is inhibitory, as in eq. 21."""


class Layer(NamedTuple):
    """A convolution, then ReLU and max pooling. A dense layer's window is its whole input."""

    units: int
    channels: int
    side: int
    window: int
    pool: int
    coding: WeightCoding
    gain: float

    @property
    def fan_in(self) -> int:
        return self.channels * self.window**2 * (2 if self.coding is WeightCoding.MIRRORED else 1)

    @property
    def synapses(self) -> int:
        return self.units * self.fan_in

    @property
    def out_side(self) -> int:
        return (self.side - self.window + 1) // self.pool


_LAYER_IN_CPP = np.dtype([(name, "f4" if name == "gain" else "i4") for name in Layer._fields])


def layers_of(
    shape: tuple[int, ...], convolutional: bool, hidden: Sequence[int], form: str
) -> tuple[Layer, ...]:
    """Two convolutions or else dense `hidden` layers, and then the ten outputs."""
    first, later = {
        "signed": (WeightCoding.SIGNED, WeightCoding.SIGNED),
        "ei": (WeightCoding.POSITIVE, WeightCoding.HALF_NEGATED),
        "mirror": (WeightCoding.MIRRORED, WeightCoding.HALF_NEGATED),
    }[form]
    layers: list[Layer] = []
    channels, side = shape[:2]
    widths = _CHANNELS if convolutional else hidden
    for units in (*widths, CLASSES):
        coding, is_hidden = later if layers else first, len(layers) < len(widths)
        if convolutional and is_hidden:
            # The 8×8 digits leave a single pixel after the second convolution.
            layer = Layer(units, channels, side, _WINDOW, min(2, side - _WINDOW + 1), coding, 1)
        else:
            layer = Layer(units, channels, side, side, 1, coding, 1)
            layer = layer._replace(gain=eq.dense_gain(layer.fan_in, is_hidden))
        layers.append(layer)
        channels, side = units, layer.out_side
    return tuple(layers)


def outputs(
    layers: Sequence[Layer],
    masks: Masks,
    pixels: np.ndarray,
    data: Images,
    rows: np.ndarray | None = None,
) -> np.ndarray:
    """The outputs by mask, class and image.

    `rows` picks the images from `pixels`: one batch for all masks, or one for each.
    """
    rows = np.atleast_2d(np.arange(len(pixels)) if rows is None else rows)
    if rows.shape[1] > _IMAGES_AT_ONCE:
        parts = np.split(rows, range(_IMAGES_AT_ONCE, rows.shape[1], _IMAGES_AT_ONCE), axis=1)
        return np.concatenate([outputs(layers, masks, pixels, data, p) for p in parts], axis=2)
    if masks.kernel:
        found = np.empty((len(masks), CLASSES, rows.shape[1]), np.float32)
        network = np.array(list(layers), _LAYER_IN_CPP), len(layers)
        batches = pixels, np.ascontiguousarray(rows, np.int64), *rows.shape
        masks.kernel.classify(*masks.arguments, *network, *batches, data.mean, data.spread, found)
        return found
    if len(rows) > 1:
        each = zip(masks.chunks(1), rows, strict=True)
        return np.concatenate([outputs(layers, mask, pixels, data, own) for mask, own in each])
    x = (pixels[rows[0]].astype(np.float32) - data.mean) / data.spread
    dense = all(layer.window == layer.side for layer in layers)
    chunks = masks.small_chunks() if dense else masks.chunks(1)
    return np.concatenate([_forward(layers, chunk.written_out(), x) for chunk in chunks])


def _forward(layers: Sequence[Layer], theta: np.ndarray, x: np.ndarray) -> np.ndarray:
    images, x = len(x), x.T[None]
    own = np.split(theta, np.cumsum([layer.synapses for layer in layers[:-1]]), axis=1)
    for depth, (layer, part) in enumerate(zip(layers, own, strict=True), 1):
        weights = _weights(layer, part.reshape(len(theta), layer.units, -1).astype(np.float32))
        maps = x.reshape(len(x), layer.channels, layer.side, layer.side, images)
        kept, window = layer.out_side * layer.pool, (layer.window, layer.window)
        windows = sliding_window_view(maps, window, axis=(2, 3))[:, :, :kept, :kept]
        columns = windows.transpose(0, 1, 5, 6, 2, 3, 4).reshape(len(x), weights.shape[2], -1)
        x = eq.layer_drive(weights, columns, layer.gain)
        if depth < len(layers):
            pools = len(theta), layer.units, *(layer.out_side, layer.pool) * 2, images
            x = eq.hidden_activity(x).reshape(pools).max(axis=(3, 5))
    return x


def _weights(layer: Layer, theta: np.ndarray) -> np.ndarray:
    if layer.coding is WeightCoding.SIGNED:
        return eq.signed_weights(theta)
    if layer.coding is WeightCoding.MIRRORED:
        return eq.mirrored_weights(*np.split(theta, 2, axis=-1))
    if layer.coding is WeightCoding.HALF_NEGATED:
        theta *= np.repeat(eq.polarity(layer.channels), layer.window**2).astype(np.float32)
    return theta
