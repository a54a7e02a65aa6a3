"""The general analyses, on systems with known answers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import odeint

from rewardspikes.analyses import dynamics
from rewardspikes.simulation import UserError

LORENZ_EXPONENT = 0.906


def lorenz(state, _):
    x, y, z = state
    return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z


def van_der_pol(state, _):
    x, v = state
    return v, (1 - x**2) * v - x


def flow(system, start, times):
    return odeint(system, start, times, rtol=1e-10, atol=1e-10)


@pytest.fixture(scope="module")
def butterfly():
    times = np.arange(0, 820, 0.02)
    return times[1000:], flow(lorenz, [1, 1, 20], times)[1000:]


@pytest.fixture(scope="module")
def cycle():
    times = np.arange(0, 650, 0.05)
    return times[1000:], flow(van_der_pol, [1, 0], times)[1000:]


def logistic_orbit(r, length):
    orbit = [0.3]
    while len(orbit) < length:
        orbit.append(r * orbit[-1] * (1 - orbit[-1]))
    return np.array(orbit)


def test_crossings_are_interpolated():
    times = np.arange(0.03, 20, 0.1)
    circle = np.c_[np.cos(times), np.sin(times)]
    section = dynamics.poincare_section(times, circle, circle[:, 1])
    np.testing.assert_allclose(section.times, np.pi * np.arange(1, 7), atol=1e-4)
    np.testing.assert_allclose(section.points, [[-1, 0], [1, 0]] * 3, atol=2e-3)
    assert section.upward.tolist() == [False, True] * 3


@pytest.mark.parametrize(
    ("height", "expected"),
    [
        ([-1, 0, 1], [1]),
        ([1, 0, 1], []),
        ([0, 1, 2], []),
        ([1, np.nan, -1], []),
        ([-1, np.inf, -1], []),
    ],
)
def test_samples_on_the_surface_or_not_finite(height, expected):
    assert dynamics.poincare_section(range(3), range(3), height).times.tolist() == expected


@given(st.lists(st.integers(-3, 3), min_size=1, max_size=30))
def test_crossings_alternate_and_lie_on_the_surface(height):
    section = dynamics.poincare_section(range(len(height)), height, height)
    np.testing.assert_allclose(section.points, 0, atol=1e-12)
    assert (section.upward[1:] != section.upward[:-1]).all()
    assert len(section.times) == np.count_nonzero(np.diff(np.sign([h for h in height if h])))


def test_a_limit_cycle_has_one_point_and_its_period(cycle):
    section = dynamics.poincare_section(*cycle, cycle[1][:, 0])
    assert np.ptp(section.points[section.upward, 1]) < 2e-3
    np.testing.assert_allclose(np.diff(section.times[section.upward]), 6.6633, atol=1e-3)


def test_exponent_of_a_recorded_lorenz_system(butterfly):
    exponent = dynamics.largest_lyapunov(*butterfly, fit=(1, 3))
    assert exponent == pytest.approx(LORENZ_EXPONENT, rel=0.1)


def test_exponent_from_one_lorenz_variable(butterfly):
    states = dynamics.delay_embedding(butterfly[1][:, 0], dimensions=5, lag=5)
    exponent = dynamics.largest_lyapunov(butterfly[0][: len(states)], states, fit=(1, 3))
    assert exponent == pytest.approx(LORENZ_EXPONENT, rel=0.15)


def test_exponent_of_a_recorded_limit_cycle(cycle):
    assert abs(dynamics.largest_lyapunov(*cycle, fit=(7, 27))) < 0.01


@pytest.mark.parametrize(("r", "expected"), [(4, np.log(2)), (3.2, 0)])
def test_exponent_of_a_recorded_map(r, expected):
    orbit = logistic_orbit(r, 5000)[500:]
    exponent = dynamics.largest_lyapunov(range(len(orbit)), orbit, fit=(0, 6), continuous=False)
    assert exponent == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize(
    ("system", "start", "expected"),
    [(lorenz, [1, 1, 20], LORENZ_EXPONENT), (van_der_pol, [2, 0], 0)],
)
def test_exponent_of_a_system_that_can_be_run(system, start, expected):
    growth = dynamics.separation_growth(lambda s: flow(system, s, [0, 0.5])[-1], start, 1000, 1e-5)
    assert dynamics.lyapunov_from_growth(growth[40:], 0.5) == pytest.approx(expected, abs=0.04)


def test_bifurcations_of_the_roessler_system_double_its_period():
    def section(c):
        times = np.arange(0, 900, 0.02)
        states = flow(
            lambda s, _: (-s[1] - s[2], s[0] + 0.1 * s[1], 0.1 + s[2] * (s[0] - c)),
            [1, 1, 0],
            times,
        )
        return c, dynamics.poincare_section(times, states, -states[:, 1])

    diagram = dynamics.bifurcation_diagram(map(section, (4, 6, 8.5, 18)), variable=0, after=600)
    branches = diagram.groupby("parameter")["value"].agg(
        lambda values: 1 + (np.diff(np.sort(values)) > 0.02).sum()
    )
    assert branches.tolist()[:3] == [1, 2, 4]
    assert branches[18] > 20


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: dynamics.poincare_section(range(5), np.ones((3, 5)), range(5)), "transposed"),
        (lambda: dynamics.poincare_section([0, 2, 1], range(3), range(3)), "must increase"),
        (lambda: dynamics.poincare_section(range(3), range(3), 0.5), "one value for each"),
        (lambda: dynamics.largest_lyapunov(range(50), range(50), (1, 20), False), "a tenth"),
        (lambda: dynamics.largest_lyapunov(range(50), range(50), (1, 2)), "delay_embedding"),
        (lambda: dynamics.largest_lyapunov([0, 1, 3], range(3), (0, 1), False), "evenly spaced"),
        (lambda: dynamics.largest_lyapunov([0, 1], [0, np.nan], (0, 1), False), "finite"),
        (lambda: dynamics.lyapunov_from_growth([], 1), "at least one"),
        (lambda: dynamics.separation_growth(np.zeros_like, [1.0], 3), "met"),
        (lambda: dynamics.delay_embedding(range(5), 3, 3), "fit inside"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(UserError, match=words):
        call()
