from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rewardspikes.models.stochastic_release.equations import (
    centred_ranks,
    natural_gradient,
    optimise,
    strict_ranks,
)
from rewardspikes.models.stochastic_release.kernel import kernel_for
from rewardspikes.models.stochastic_release.masks import Masks
from rewardspikes.models.stochastic_release.parameters import RuleParameters
from rewardspikes.models.stochastic_release.rule import Rule, entropy

RHO = np.array([0.2, 0.5, 0.9])
both_forms = pytest.mark.parametrize("backend", ["lanes", "numpy"])
some_rewards = st.lists(st.integers(-5, 5), min_size=2, max_size=30).map(np.array)


def reward(theta):
    a, b, c = np.asarray(theta, float).T
    return a + 2 * b * c - 3 * a * c


def expectation(rho, function):
    masks = np.array(list(product([0, 1], repeat=3)))
    return np.where(masks, rho, 1 - rho).prod(axis=1) @ function(masks)


def one_step(count=40, **changes):
    """ρ after one update from RHO, with the masks and rewards that led to it."""
    p = RuleParameters(**{"samples": count, "optimiser": "sgd", "learning_rate": 0.05} | changes)
    rule, rng = Rule(p, 3, {"rho": RHO.copy()}, kernel_for("lanes")), np.random.default_rng(0)
    masks = rule.sample(rng)
    theta = masks.written_out()
    rule.learn(masks, reward(theta), rng)
    return rule, theta, reward(theta)


@both_forms
def test_the_estimate_is_the_natural_gradient_found_by_enumeration(backend):
    assert expectation(RHO, reward) == pytest.approx(0.56)
    # J is linear in each ρ, so a finite difference is exact.
    slopes = [(expectation(RHO + d, reward) - 0.56) / 0.01 for d in 0.01 * np.eye(3)]
    exact = RHO * (1 - RHO) * slopes
    np.testing.assert_allclose(exact, [-0.272, 0.45, 0.036])
    masks = Masks.sample(RHO, 200_000, np.random.default_rng(1), kernel_for(backend))
    theta = masks.written_out()
    error = ((theta - RHO) * reward(theta)[:, None]).std(axis=0) / np.sqrt(len(theta))
    assert (abs(natural_gradient(masks, reward(theta), RHO) - exact) < 4 * error).all()


@pytest.mark.parametrize("transform", ["raw", "history", "strict", "rank"])
def test_a_step_is_equation_2(transform):
    rule, theta, r = one_step(transform=transform)
    lower, equal = (r[:, None] > r).sum(axis=1), (r[:, None] == r).sum(axis=1)
    weights = {
        "raw": r,
        "history": r - r.mean(),
        "strict": lower / 40 - 0.5,
        "rank": (lower + (equal - 1) / 2) / 39 - 0.5,
    }[transform]
    np.testing.assert_allclose(rule.rho, RHO + 0.05 * weights @ (theta - RHO) / 40, atol=1e-8)


def test_history_subtracts_the_previous_iterations_mean():
    rule, _, earlier = one_step(transform="history")
    before, rng = rule.rho, np.random.default_rng(5)
    masks = rule.sample(rng)
    rule.learn(masks, np.full(40, 3.0), rng)
    expected = 0.05 * (3 - earlier.mean()) * (masks.written_out() - before).mean(axis=0)
    np.testing.assert_allclose(rule.rho - before, expected, atol=1e-8)


def test_the_hedonistic_rule_takes_the_same_step_in_the_logit():
    step = one_step()[0].rho - RHO
    odds = RHO / (1 - RHO) * np.exp(step)
    np.testing.assert_allclose(one_step(rule="hedonistic")[0].rho, odds / (1 + odds))


def test_decay_pulls_towards_one_half_and_the_clip_holds():
    np.testing.assert_allclose(one_step(learning_rate=0, decay=0.1)[0].rho, [0.23, 0.5, 0.86])
    rho = one_step(learning_rate=1e4)[0].rho
    assert set(rho) == {0.001, 0.999}
    assert entropy(rho) == pytest.approx(0.0114, abs=1e-4)
    assert entropy(np.full(3, 0.5)) == 1


def test_optimisers_follow_their_definitions():
    first, second, state = np.array([1e-3, -2.0]), np.array([3e-3, 1.0]), {}
    np.testing.assert_allclose(optimise("adam", first, state), [1, -1], rtol=1e-4)
    mean = (0.09 * first + 0.1 * second) / 0.19
    square = (0.000999 * first**2 + 0.001 * second**2) / 0.001999
    np.testing.assert_allclose(optimise("adam", second, state), mean / square**0.5, rtol=1e-4)
    optimise("momentum", first, state)
    np.testing.assert_allclose(optimise("momentum", second, state), 0.9 * first + second)


@given(some_rewards)
def test_ranks_are_centred_and_ignore_the_scale_of_rewards(rewards):
    assert centred_ranks(rewards).sum() == pytest.approx(0, abs=1e-12)
    np.testing.assert_array_equal(centred_ranks(np.exp(rewards)), centred_ranks(rewards))
    distinct = np.unique(rewards)
    assert strict_ranks(distinct).mean() == pytest.approx(-1 / (2 * len(distinct)))


def test_equal_rewards_change_nothing_even_under_adam():
    rule, rng = Rule(RuleParameters(), 100, {}, kernel_for("lanes")), np.random.default_rng(0)
    rule.learn(rule.sample(rng), np.full(256, 500.0), rng)
    assert (rule.rho == 0.5).all()


@given(st.integers(1, 200), st.integers(1, 9), st.integers(0, 2**32))
def test_the_kernel_draws_and_sums_the_same_masks_as_numpy(size, count, seed):
    rng = np.random.default_rng(seed)
    rho, weights = rng.random(size), rng.normal(size=count)
    fast, plain = (
        Masks.sample(rho, count, np.random.default_rng(seed), kernel_for(backend))
        for backend in ("lanes", "numpy")
    )
    np.testing.assert_array_equal(fast.written_out(), plain.written_out())
    np.testing.assert_array_equal(fast.weighted_sum(weights), plain.weighted_sum(weights))
    np.testing.assert_allclose(fast.weighted_sum(weights), weights @ plain.written_out(), atol=1e-7)


def test_synapses_release_independently_at_their_own_probability():
    rho, count = np.linspace(0.001, 0.999, 128), 50_000
    theta = Masks.sample(rho, count, np.random.default_rng(2), kernel_for("lanes")).written_out()
    scores = (theta - rho) / np.sqrt(rho * (1 - rho))
    assert abs(scores.mean(axis=0)).max() < 4.5 / np.sqrt(count)
    inner = scores[:, 8:-8]
    assert abs(np.triu(inner.T @ inner / count, 1)).max() < 5 / np.sqrt(count)


@both_forms
def test_the_evaluated_mask_is_rho_above_one_half(backend):
    rho = np.tile([0.001, 0.5, 0.501, 0.999], 50_000)
    assert (Masks.likeliest(rho, 3, kernel_for(backend)).written_out() == (rho > 0.5)).all()
