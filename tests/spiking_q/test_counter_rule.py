"""The circuit alone: spike counts in a learning window, and the update that they make."""

from functools import cache, partial
from itertools import batched, product

import numpy as np
import pytest
import xarray as xr
from counter_reference import ReferenceCircuit
from hypothesis import given, settings
from hypothesis import strategies as st

from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.simulator import Simulator
from rewardspikes.models.spiking_q.experiments import script
from rewardspikes.models.spiking_q.experiments.script import ScriptParameters
from rewardspikes.models.spiking_q.timing import timing
from rewardspikes.simulation import UserError
from rewardspikes.simulation.job import Copy

STEP = 0.02
READINGS = {"printed": {"only_changes": False, "restart_phase": False}, "working": {}}


def simulator(backend="lanes"):
    return Simulator(backend, "double", lambda done: None)


def play(*parameters, backend="lanes"):
    return script.script([Trial(p, 0) for p in parameters], simulator(backend))


@cache
def transitions(bits, reward=1, reading="working", levels=None, learning_rate=1.0):
    """For each Q(s, a) and max Q(s'): the new Q(s, a), and the spikes in the window."""
    p = ScriptParameters(
        bits=bits,
        counters=(1,) * 4,
        states=(0, 1),
        rewards=(1, reward),
        forced=(-1, -1),
        learning_rate=learning_rate,
        **READINGS[reading],
    )
    build, times, stand, found = partial(script.build, p), timing(bits), simulator(), {}
    start = STEP - float(times.dt) / 2
    for pairs in batched(product(levels or range(1, 2**bits + 1), repeat=2), 64):
        copies = [Copy(build, 0, {"counters.Q": [Q, 1, 1, best]}) for Q, best in pairs]
        for pair, seen in zip(pairs, stand.run(copies, 2 * STEP), strict=True):
            found[pair] = {"Q": seen["synapse_Q"][0, -1]}
            for signal, group in (
                ("R", "rewards"),
                ("P", "penalties"),
                ("G", "discounted"),
                ("Ad", "columns"),
            ):
                since = seen[f"{group}_spikes_t"] - start
                found[pair][signal] = ((since > 0) & (since < float(times.tau_d))).sum()
    return found


@pytest.mark.parametrize(
    ("bits", "levels"),
    [(1, None), (2, None), (3, None), (4, None), (5, None), (6, (1, 33, 64)), (8, (1, 161, 256))],
)
def test_a_window_holds_one_spike_for_each_level(bits, levels):
    for (Q, best), seen in transitions(bits, levels=levels).items():
        # Only at 8 bits does a discount of 1% take more than one level.
        G = best - 1 if bits < 8 else {1: 0, 161: 159, 256: 253}[best]
        assert (seen["R"], seen["P"], seen["G"], seen["Ad"]) == (1, 0, G, Q)
    for (Q, _), seen in transitions(bits, -(2**bits), levels=levels or (1, 2, 2**bits)).items():
        assert (seen["R"], seen["P"], seen["Ad"]) == (0, 2**bits, Q)


def test_narrow_counters_copy_the_best_next_value():
    assert all(seen["Q"] == best for (_, best), seen in transitions(3).items())
    assert all(seen["Q"] == max(2, best) for (_, best), seen in transitions(2).items())


@pytest.mark.parametrize(("bits", "count", "sizes"), [(4, 9, {1}), (5, 93, {-1, -2, -3, -4})])
def test_saturation_and_coinciding_spikes_spoil_a_few_updates(bits, count, sizes):
    errors = [
        seen["Q"] - best for (_, best), seen in transitions(bits).items() if seen["Q"] != best
    ]
    assert (len(errors), set(errors)) == (count, sizes)


@pytest.mark.parametrize(("bits", "expected"), [(2, [1] * 4), (3, [1] * 7 + [3])])
def test_a_failure_empties_the_counter(bits, expected):
    found = transitions(bits, -(2**bits))
    assert [found[Q, 2**bits]["Q"] for Q in range(1, 2**bits + 1)] == expected


def test_printed_updates_land_within_a_level():
    assert all(abs(s["Q"] - best) <= 1 for (_, best), s in transitions(3, 1, "printed").items())


@pytest.mark.parametrize(
    ("changes", "reward_ticks", "rise"),
    [
        ({"bits": 2}, [20], 0),
        ({"bits": 2, "reward_rate_factor": 1.05}, [19], 1),
        ({"bits": 2, "up_gate": "sum"}, [20], 1),
        ({"bits": 2, "clock_factor": 2}, [40], 0),
        ({"bits": 3}, [49], 1),
        ({"bits": 3, "reward_rate_factor": 0.98}, [50], 0),
    ],
)
def test_the_or_gate_loses_a_reward_spike_on_the_last_tick(changes, reward_ticks, rise):
    """With γ = 1, γa always has the last tick's spike that a head start gives it now and then."""
    step = {"counters": (2, 1, 1, 2), "states": (0, 1), "rewards": (1, 1), "forced": (-1, -1)}
    p = ScriptParameters(gamma=1, **step, **changes)
    (data,) = play(p)
    ticks = np.rint((data["R_t"].values - STEP) / float(p.timing.dt)) + 1
    assert [tick for tick in ticks if 0 < tick <= p.timing.window] == reward_ticks
    assert data["Q"][0, 0, -1] == 2 + rise


def test_a_shorter_pulse_learns_less():
    new = [transitions(3, learning_rate=rate)[8, 2]["Q"] for rate in (0.0, 0.5, 1.0)]
    assert new == [8, 4, 2]


@st.composite
def scripts(draw):
    def several(low, high, size):
        return tuple(draw(st.lists(st.integers(low, high), min_size=size, max_size=size)))

    return {
        "counters": several(1, 8, 6),
        "states": several(0, 2, 12),
        "rewards": several(-8, 8, 12),
        "forced": several(-1, 1, 12),
    }


@settings(max_examples=8)
@given(scripts())
def test_any_script_equals_the_circuit_written_out(steps):
    results = play(*(ScriptParameters(**steps, **changes) for changes in READINGS.values()))
    for reading, data in zip(READINGS, results, strict=True):
        reference = ReferenceCircuit(3, np.reshape(steps["counters"], (3, 2)), reading == "working")
        for k, step in enumerate(
            zip(steps["states"], steps["rewards"], steps["forced"], strict=True)
        ):
            reference.step(*step)
            np.testing.assert_array_equal(data["Q"][..., 200 * k + 199], reference.Q)
        fired = [(tick, A) for tick, (_, A) in enumerate(reference.fired) if A is not None]
        assert (
            list(zip(np.rint(data["A_t"].values * 1e4), data["A_i"].values, strict=True)) == fired
        )

        changes = np.diff(data["Q"]) != 0
        assert not changes[..., data["alpha"].values[1:] == 0].any()
        if reading == "working":
            eligible = (data["ET"] * data["alpha"]).values.reshape(6, 12, 200).any(axis=-1)
            assert eligible.sum(axis=0).max() <= 1


def test_exploration_masks_the_action_but_not_the_maximum():
    (data,) = play(ScriptParameters())

    def firing(signal):
        step = (data[f"{signal}_t"].values + 5e-5) // STEP
        return [set(data[f"{signal}_i"].values[step == k]) for k in range(3)]

    assert firing("A") == [{1}, {0}, {0}]
    assert firing("G") == [{1}, {1}, {0}]
    assert firing("E") == [set(), {1}, set()]
    np.testing.assert_allclose(data["Ad_t"], data["A_t"][: data["Ad_t"].size] + 0.005, atol=1e-12)
    off_the_edge = abs(data["trace"] - np.exp(-1)) > 1e-9
    assert ((data["trace"] > np.exp(-1)) == data["ET"]).values[off_the_edge].all()


def test_brian2s_runtime_gives_the_same_spikes():
    (lanes,), (runtime,) = (play(ScriptParameters(), backend=name) for name in ("lanes", "numpy"))
    xr.testing.assert_allclose(lanes, runtime, rtol=1e-12)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"counters": (1, 2, 3)}, "two values"),
        ({"bits": 2}, "With 2 bits, counters"),
        ({"states": (0, 1)}, "one value for every step"),
        ({"states": (0, 1, 3)}, "from 0 to 2"),
        ({"forced": (0, 0.5, 1)}, "whole numbers"),
        ({"bits": 8, "counters": (1,) * 200}, "too long"),
    ],
)
def test_a_bad_script_is_refused(changes, words):
    with pytest.raises(UserError, match=words):
        ScriptParameters(**changes)


@pytest.mark.parametrize("leak", [0, 100, 180, 250])
def test_a_leaky_action_neuron_has_the_interval_of_its_recurrence(leak):
    (data,) = play(ScriptParameters(counters=(1,) * 6, learning_rate=0, leak=f"{leak} Hz"))
    v, ticks = 0, 0
    while v < 8000 and ticks < 200:
        v, ticks = v * (1 - leak * 1e-4) + 161, ticks + 1
    times = data["A_t"].values
    expected = [(ticks - 1) * 1e-4] * (ticks < 200)
    assert list(times[times < STEP - 5e-5][:1]) == pytest.approx(expected)
