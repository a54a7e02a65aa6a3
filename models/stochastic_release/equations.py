"""The equations of Sun et al., with the paper's numbers: first the network, and then the rules.

The paper only names its neuron model, so those details come from its code. In the network, `w` is
a synapse's θ, which is 0 or 1 for a whole episode. The baselines give it real values. The rules
act between episodes, so they are Python functions.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

# The recurrent network

NEURON = """
dv/dt = (I_syn + I_in - v)/tau_m : 1
dI_syn/dt = -I_syn/tau_syn : 1
I_in : 1 (linked)
polarity : 1 (constant)  # eq. 21: 1 in the first half, -1 in the second
spikes : 1
going : 1 (linked)  # 1 until the episode ends
"""
NEURON_FIRES = "v > 1"
NEURON_SPIKE = """
v = 0
spikes += going
"""
OUTPUT = "dy/dt = -y/tau_out : 1"

DRIVE = "I_in : 1"
INPUT = """
w : 1 (constant)  # eq. 19: theta of the synapse from x, minus that of the one from -x
I_in_post = R_in*w*x_pre : 1 (summed)  # x is the standardised observation
"""
SYNAPSE = "w : 1 (constant)"
RECURRENT = "I_syn_post += R_rec*polarity_pre*w  # eq. 21"
READOUT = "y_post += R_out*(1 - exp(-dt/tau_out))/(dt/ms)*polarity_pre*w  # eq. 21"

# A faster form of the last three strings, which is used only while they are unchanged.
# released() counts the neurons that fired and whose synapse releases, among 64.
PACKED_RECURRENT = """
excitation = released(mask0, fired0) + released(mask1, fired1)
inhibition = released(mask2, fired2) + released(mask3, fired3)
I_syn += R_rec*(excitation - inhibition)  # eq. 21: the packed form of RECURRENT
"""
PACKED_READOUT = """
excitation = released(mask0, fired0) + released(mask1, fired1)
inhibition = released(mask2, fired2) + released(mask3, fired3)
y += R_out*(1 - exp(-dt/tau_out))/(dt/ms)*(excitation - inhibition)  # eq. 21: of READOUT
"""

# What the R-STDP baseline adds to that network. Its outputs have noise in place of spikes.

TRACE = "dtrace/dt = -trace/tau_stdp : 1"
TRACE_SPIKE = "trace += 1"
STDP_SYNAPSE = """
elig : 1
playing : 1 (linked)  # 1 until the episode ends
"""
STDP_ON_PRE = "elig -= playing*trace_post"
STDP_ON_POST = "elig += playing*trace_pre"
OUTPUT_NOISE = """
noise : 1
command : 1
"""
EXPLORE = """
noise = exploration*randn()
command = y + noise
"""
READOUT_ELIGIBILITY = "elig += playing*polarity_pre*trace_pre*noise_post"

# The rule. rho holds the release probabilities, and a mask theta says which synapses release.


def release(uniform: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """Eq. 1: θ ~ Bernoulli(ρ), from random numbers between 0 and 1."""
    return uniform < rho


def likeliest(rho: np.ndarray) -> np.ndarray:
    """The mask that is evaluated."""
    return rho > 0.5


def strict_ranks(rewards: np.ndarray) -> np.ndarray:
    """Eq. 18. Tied rewards all get the lowest of their ranks."""
    return np.searchsorted(np.sort(rewards), rewards) / len(rewards) - 0.5


def centred_ranks(rewards: np.ndarray) -> np.ndarray:
    """Ranks from -1/2 to 1/2. Tied rewards share their mean rank, so the sum is 0."""
    if len(rewards) == 1:
        return np.zeros(1)
    return (stats.rankdata(rewards) - 1) / (len(rewards) - 1) - 0.5


def less_history(rewards: np.ndarray, previous_mean: float) -> np.ndarray:
    """Fig. 9: the rewards minus the mean of the previous iteration's."""
    return rewards - previous_mean


def natural_gradient(masks: Any, weights: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """Eq. 2 without η: the mean over the masks of w_i (θ_i - ρ), where w are the transformed
    rewards. `masks.weighted_sum(w)` is Σ w_i θ_i."""
    return (masks.weighted_sum(weights) - rho * weights.sum()) / len(weights)


def optimise(optimiser: str, gradient: np.ndarray, state: dict[str, Any]) -> np.ndarray:
    """The step for η = 1. The optimiser keeps what it must remember in `state`."""
    if optimiser == "sgd":
        return gradient
    if optimiser == "momentum":
        state["velocity"] = 0.9 * state.get("velocity", 0) + gradient
        return state["velocity"]
    state["updates"] = updates = state.get("updates", 0) + 1
    state["mean"] = 0.9 * state.get("mean", 0) + 0.1 * gradient
    state["square"] = 0.999 * state.get("square", 0) + 0.001 * gradient**2
    mean, square = state["mean"] / (1 - 0.9**updates), state["square"] / (1 - 0.999**updates)
    return mean / (np.sqrt(square) + 1e-8)


def rsrp_update(rho: np.ndarray, step: np.ndarray, decay: float, epsilon: float) -> np.ndarray:
    """Eq. 3, with an optional decay towards 1/2."""
    return np.clip(rho + step - decay * (rho - 0.5), epsilon, 1 - epsilon)


def hedonistic_update(
    rho: np.ndarray, step: np.ndarray, decay: float, epsilon: float
) -> np.ndarray:
    """Eqs 12 to 14: Seung's rule takes the same step in the logit of ρ."""
    moved = special.expit(special.logit(rho) + step)
    return np.clip(moved - decay * (rho - 0.5), epsilon, 1 - epsilon)


# The signs of weights, and the classifiers' layers


def signed_weights(theta: np.ndarray) -> np.ndarray:
    """As in the authors' code, a synapse that fails counts as -1."""
    return 2 * theta - 1


def mirrored_weights(from_x: np.ndarray, from_minus_x: np.ndarray) -> np.ndarray:
    """Eq. 19: the weights on x that equal two sets of synapses on the input (x, -x)."""
    return from_x - from_minus_x


def polarity(units: int) -> np.ndarray:
    """Eq. 21: the first half of the units excite, and the second half inhibit."""
    return np.where(np.arange(units) < units // 2, 1, -1)


def dense_gain(fan_in: int, is_hidden: bool) -> float:
    """The factor on a dense layer. A convolution has none."""
    return (2 if is_hidden else 1) / math.sqrt(fan_in)


def layer_drive(weights: np.ndarray, x: np.ndarray, gain: float) -> np.ndarray:
    """Eq. 21: y = W x."""
    return gain * (weights @ x)


def hidden_activity(drive: np.ndarray) -> np.ndarray:
    """A rectified linear unit."""
    return np.maximum(drive, 0)


# What a classifier earns on a batch. Its outputs are by mask, class and image. The labels are by
# image, or by mask and image where each mask has a batch of its own.


def _at_label(outputs: np.ndarray, labels: np.ndarray) -> np.ndarray:
    return outputs[np.arange(len(outputs))[:, None], labels, np.arange(labels.shape[-1])]


def label_rank(outputs: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The label's rank among the outputs, from 1. A tie counts against the label."""
    ahead = outputs >= _at_label(outputs, labels)[:, None]
    return ahead.view(np.uint8).sum(axis=1, dtype=np.uint8)


def reciprocal_rank(outputs: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Eq. 20."""
    return (1 / label_rank(outputs, labels)).mean(axis=1)


def soft_recall(outputs: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The form of eq. 20 in the authors' code. Each class in the batch has the same weight."""
    counts = (labels[..., None, :] == np.arange(outputs.shape[1])[:, None]).sum(axis=-1)
    classes = np.count_nonzero(counts, axis=-1, keepdims=True)
    shares = 1 / (np.take_along_axis(counts, labels, axis=-1) * classes)
    return (5 / (5.0 + label_rank(outputs, labels)) * shares).sum(axis=1)


def accuracy(outputs: np.ndarray, labels: np.ndarray) -> np.ndarray:
    return (label_rank(outputs, labels) == 1).mean(axis=1)


def minus_cross_entropy(outputs: np.ndarray, labels: np.ndarray) -> np.ndarray:
    shifted = outputs - outputs.max(axis=1, keepdims=True)
    log_chances = _at_label(shifted, labels) - np.log(np.exp(shifted).sum(axis=1))
    return log_chances.mean(axis=1, dtype=float)


# Each function is looked up when it is called, so that one replaced in a notebook takes effect.
REWARDS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "soft": lambda *batch: soft_recall(*batch),
    "reciprocal": lambda *batch: reciprocal_rank(*batch),
    "accuracy": lambda *batch: accuracy(*batch),
    "entropy": lambda *batch: minus_cross_entropy(*batch),
}

# The baselines' rules


def evolution_gradient(ranks: np.ndarray, noises: Any, size: int) -> np.ndarray:
    """The mean over pairs of episodes, which had the weights W + noise and W - noise."""
    (plus, minus), gradient = ranks.reshape(-1, 2).T, np.zeros(size)
    for advantage, noise in zip((plus - minus) / len(plus), noises, strict=True):
        gradient += advantage * noise
    return gradient


def evolution_update(weights: np.ndarray, step: np.ndarray, eta: float, decay: float) -> np.ndarray:
    return weights + eta * (step - decay * weights)


def scaled_eligibility(elig: np.ndarray) -> np.ndarray:
    """An episode's eligibility traces, divided by their root mean square."""
    return elig / (np.sqrt(np.mean(elig**2)) or 1)


def stdp_update(w: np.ndarray, covariance: np.ndarray, returns: Any, eta: float) -> np.ndarray:
    """`covariance` is that of the return and the scaled eligibility, over the episodes."""
    return np.clip(w + eta * covariance / np.std(returns), 0, 1)


# The rule as a component of another network, whose samples are trials that follow one another.

OWN_SYNAPSE = """
theta : 1  # 1 if it releases in this trial
rho : 1
credit : 1  # the sum of R*(theta - rho) over the iteration's trials
excess : 1  # the sum of theta - rho
R : 1 (linked)
baseline : 1 (linked)
counts : 1 (linked)
updates : 1 (linked)
"""
OWN_CRITIC = """
R : 1  # this trial's reward so far
total : 1
baseline : 1
previous : 1
counts : 1  # 1 once there is a trial to count
updates : 1  # 1 at the end of an iteration
"""
END_TRIAL = """
counts = int(t_in_timesteps > 0)
updates = counts*int(t_in_timesteps % samples == 0)
total += counts*R
is_first = int(t_in_timesteps == samples)
baseline = is_first*total/samples + (1 - is_first)*previous  # Fig. 9
previous += updates*(total/samples - previous)
total *= 1 - updates
"""
LEARN_AND_DRAW = """
credit += counts*R*(theta - rho)
excess += counts*(theta - rho)
gradient = (credit - baseline*excess)/samples  # eq. 2
moved = rho + eta*gradient - decay*(rho - 0.5)
rho += updates*(clip(moved, epsilon, 1 - epsilon) - rho)  # eq. 3
credit *= 1 - updates
excess *= 1 - updates
theta = int(rand() < rho)  # eq. 1
"""
NEW_TRIAL = "R = 0"
