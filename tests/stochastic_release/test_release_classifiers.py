import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal

from rewardspikes.environments.datasets import SHAPES
from rewardspikes.models.stochastic_release import equations as eq
from rewardspikes.models.stochastic_release.classifier import FORMS, layers_of, outputs
from rewardspikes.models.stochastic_release.experiments.classify import (
    ClassifyParameters,
    _own_batches,
)
from rewardspikes.models.stochastic_release.kernel import kernel_for
from rewardspikes.models.stochastic_release.masks import Masks
from rewardspikes.simulation import UserError

SCALING = SimpleNamespace(mean=100.0, spread=60.0)
SHAPES_TRIED = [
    ("mnist", False, [64]),
    ("cifar10", False, [13, 7]),
    ("digits", False, []),
    ("digits", False, [70, 33]),
    ("digits", True, []),
    ("mnist", True, []),
    ("cifar10", True, []),
]


def sampled(dataset, convolutional, hidden, form, backend, images=35):
    layers, rng = layers_of(SHAPES[dataset], convolutional, hidden, form), np.random.default_rng(0)
    rho = rng.random(sum(layer.synapses for layer in layers))
    masks = Masks.sample(rho, 2, rng, kernel_for(backend))
    pixels = rng.integers(256, size=(images, np.prod(SHAPES[dataset])), dtype=np.uint8)
    pixels[rng.random(pixels.shape) < rng.choice([0, 0.99], pixels.shape[1] // 8).repeat(8)] = 0
    return masks, pixels, outputs(layers, masks, pixels, SCALING)


def assert_kernel_equals_numpy(*shape):
    fast, plain = (sampled(*shape, backend)[2] for backend in ("lanes", "numpy"))
    np.testing.assert_allclose(fast, plain, atol=1e-4 * abs(plain).max())


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("shape", SHAPES_TRIED)
def test_the_kernel_equals_numpy(shape, form):
    assert_kernel_equals_numpy(*shape, form)


@pytest.mark.slow
def test_the_kernel_is_right_without_this_cpus_vector_instructions(monkeypatch):
    monkeypatch.setenv("REWARDSPIKES_CXXFLAGS", "")
    for shape in SHAPES_TRIED:
        assert_kernel_equals_numpy(*shape, "mirror")
        assert_kernel_equals_numpy(*shape, "signed")


@pytest.mark.parametrize(("rho", "sign"), [(0, -1), (1, 1)])
def test_the_largest_sums_do_not_overflow(rho, sign):
    layers = layers_of(SHAPES["cifar10"], False, [], "signed")
    masks = Masks.sample(np.full(30_720, rho), 1, np.random.default_rng(0), kernel_for("lanes"))
    found = outputs(layers, masks, np.full((1, 3072), 255, np.uint8), SCALING)
    np.testing.assert_allclose(found, sign * np.sqrt(3072) * (255 - 100) / 60, rtol=1e-5)


@pytest.mark.parametrize("form", FORMS)
def test_the_mlp_is_the_written_one(form):
    masks, pixels, found = sampled("digits", False, [6], form, "lanes")
    x, theta = (pixels[0] - 100.0) / 60, masks.written_out()[1].astype(float)
    x = np.concatenate([x, -x]) if form == "mirror" else x
    weights = 2 * theta - 1 if form == "signed" else theta
    hidden = 2 * np.maximum(weights[:-60].reshape(6, -1) @ x / np.sqrt(len(x)), 0)
    hidden *= 1 if form == "signed" else np.array([1, 1, 1, -1, -1, -1])
    expected = weights[-60:].reshape(10, 6) @ hidden / np.sqrt(6)
    np.testing.assert_allclose(found[1, :, 0], expected, atol=1e-4)


def test_the_cnn_is_the_written_one():
    masks, pixels, found = sampled("mnist", True, [], "signed", "lanes", images=1)
    first, second, dense = np.split(2.0 * masks.written_out()[0] - 1, [288, 288 + 18_432])
    x = (pixels.reshape(1, 28, 28) - 100.0) / 60
    for kernels, side in ((first.reshape(32, 1, 3, 3), 13), (second.reshape(64, 32, 3, 3), 5)):
        x = np.maximum([signal.correlate(x, kernel, "valid")[0] for kernel in kernels], 0)
        x = x[:, : 2 * side, : 2 * side].reshape(-1, side, 2, side, 2).max(axis=(2, 4))
    np.testing.assert_allclose(found[0, :, 0], dense.reshape(10, 1600) @ x.ravel() / 40, atol=1e-2)


@pytest.mark.parametrize("backend", ["lanes", "numpy"])
@pytest.mark.parametrize("convolutional", [False, True])
def test_each_mask_can_have_its_own_batch(convolutional, backend):
    masks, pixels, of_all = sampled("mnist", convolutional, [20], "signed", backend)
    layers = layers_of(SHAPES["mnist"], convolutional, [20], "signed")
    rows = np.random.default_rng(1).integers(len(pixels), size=(2, 9))
    expected = [of_all[mask][:, own] for mask, own in enumerate(rows)]
    found = outputs(layers, masks, pixels, SCALING, rows)
    np.testing.assert_allclose(found, expected, atol=1e-5 * abs(of_all).max())


@pytest.mark.parametrize("reward", eq.REWARDS)
def test_a_mask_earns_from_its_own_labels_what_it_would_alone(reward):
    rng, earn = np.random.default_rng(0), eq.REWARDS[reward]
    found, labels = rng.normal(size=(5, 10, 12)), rng.integers(10, size=(5, 12))
    alone = [earn(own[None], its)[0] for own, its in zip(found, labels, strict=True)]
    np.testing.assert_allclose(earn(found, labels), alone)


def test_own_batches_differ_and_do_not_depend_on_who_draws_them():
    whole = _own_batches(7, 16, 1000, range(40))
    assert len(np.unique(whole, axis=0)) == 40
    assert whole.min() < 10 and 990 <= whole.max() < 1000
    np.testing.assert_array_equal(_own_batches(7, 16, 1000, range(13, 29)), whole[13:29])


def test_one_sample_has_no_rank_and_so_learns_nothing(train):
    assert (train("classify", samples=1, iterations=20)["entropy_by_iteration"] == 1).all()


def test_rewards_on_a_batch_worked_by_hand():
    # The labels come first, second, and tied for first, which counts as second.
    logits = np.array([[3.0, 1, 0], [1, 2, 0], [0, 2, 2]])
    found, labels = logits.T[None], np.array([0, 0, 2])
    assert eq.accuracy(found, labels) == pytest.approx(1 / 3)
    assert eq.reciprocal_rank(found, labels) == pytest.approx(2 / 3)
    assert eq.soft_recall(found, labels) == pytest.approx(((5 / 6 + 5 / 7) / 2 + 5 / 7) / 2)
    chances = np.exp([3, 1, 2]) / np.exp(logits).sum(axis=1)
    assert eq.minus_cross_entropy(found, labels) == pytest.approx(np.log(chances).mean())


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"reading": "printed"},
        {"reward": "entropy"},
        {"form": "mirror"},
        {"backend": "numpy"},
        {"rule": "hedonistic", "learning_rate": 12},
        {"shared_batch": False},
        {"network": "cnn"},
    ],
    ids=str,
)
def test_digits_are_learnt(train, changes):
    assert train("classify", samples=48, iterations=200, **changes)["accuracy"] > 0.7


def test_shuffled_rewards_teach_nothing_but_lower_the_entropy(train):
    result = train("classify", samples=48, iterations=200, shuffled=True)
    assert result["accuracy"] < 0.3
    assert (result["entropy_by_iteration"][-1] < 0.7).all()


@pytest.mark.slow
def test_mnist_reaches_88_percent(train, shared, monkeypatch):
    monkeypatch.setenv("REWARDSPIKES_DATA", str(shared / "data"))
    result = train("classify", dataset="mnist", samples=256, iterations=1000, test_every=1000)
    assert result.attrs["data"] == "MNIST"
    assert result["accuracy"] >= 0.88


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
@pytest.mark.slow
def test_twenty_thousand_samples_take_little_memory(tmp_path):
    # Written out, these masks would take 3 GB.
    script = """
from rewardspikes.experiments import run
run("stochastic_release.classify", samples=20_000, iterations=1, hidden=2048, batch=8, workers=1)
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
    out = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, check=True
    )
    assert int(out.stdout) < 1_000_000  # kB


@pytest.mark.parametrize("hidden", ["1", "64.5", "5000", "-8"])
def test_bad_widths_are_refused(hidden):
    with pytest.raises(UserError, match="hidden=128,64"):
        ClassifyParameters(hidden=hidden)
