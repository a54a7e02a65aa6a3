"""What a classifier earns on a batch. Outputs are by mask, class and image."""

from collections.abc import Callable

import numpy as np


def _own(outputs: np.ndarray, labels: np.ndarray) -> np.ndarray:
    return outputs[:, labels, np.arange(len(labels))]


def _rank(outputs: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The label's place among the outputs, from 1. A tie counts against it."""
    return (outputs >= _own(outputs, labels)[:, None]).view(np.uint8).sum(axis=1, dtype=np.uint8)


def soft_recall(outputs: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """As in the authors' code: each class in the batch counts alike."""
    counts = np.bincount(labels)
    shares = 1 / (counts[labels] * np.count_nonzero(counts))
    return (5 / (5.0 + _rank(outputs, labels)) * shares).sum(axis=1)


def reciprocal_rank(outputs: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Eq. 20."""
    return (1 / _rank(outputs, labels)).mean(axis=1)


def accuracy(outputs: np.ndarray, labels: np.ndarray) -> np.ndarray:
    return (_rank(outputs, labels) == 1).mean(axis=1)


def minus_cross_entropy(outputs: np.ndarray, labels: np.ndarray) -> np.ndarray:
    shifted = outputs - outputs.max(axis=1, keepdims=True)
    return (_own(shifted, labels) - np.log(np.exp(shifted).sum(axis=1))).mean(axis=1, dtype=float)


REWARDS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "soft": soft_recall,
    "reciprocal": reciprocal_rank,
    "accuracy": accuracy,
    "entropy": minus_cross_entropy,
}
