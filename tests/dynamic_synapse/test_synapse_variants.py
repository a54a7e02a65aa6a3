"""The text's oscillator, the cure for the drift, swings without chaos, and repeated pulses."""

from functools import partial

import numpy as np
import pytest
from scipy import signal

from rewardspikes.experiments import run
from rewardspikes.foundation.errors import UserError


@pytest.fixture(scope="module")
def go(tmp_path_factory):
    out = tmp_path_factory.mktemp("results")
    return lambda name, **k: run(f"dynamic_synapse.{name}", out=out, workers=1, progress=False, **k)


@pytest.mark.parametrize(("w", "beta"), [(0.5, 316), (0.3, 316), (0.3, 100)])
def test_the_held_oscillator_has_the_period_of_its_stiffness(go, w, beta):
    data = go("cpg", reading="calibrated", held=True, duration="20s", w_low=w, w_high=w, beta=beta)
    radians_per_step = 4 * np.sqrt(2e-4 * beta ** (w - 0.5))
    assert data["first_period"].item() == pytest.approx(0.01 * np.pi / radians_per_step, rel=0.02)
    assert (data["w"] == w).all()


def test_from_the_texts_start_it_learns_two_seconds_and_its_control_does_not(go):
    tune = partial(go, "cpg", reading="calibrated", seeds=range(5000, 5008), traces=False)
    assert (abs(tune()["period"] - 2) < 0.1).all()
    assert (tune(control=True)["period_error"] > 0.1).all()


@pytest.mark.slow
def test_the_fixed_compensation_drifts_and_that_by_lobes_does_not(go):
    play = partial(go, "puckworld", scale="paper", seeds=range(5000, 5008), traces=False)
    assert (play()["drift"] > 0.02).all()
    assert (abs(play(reading="calibrated")["drift"]) < 0.01).all()


@pytest.mark.parametrize("kind", ["periodic", "random"])
def test_a_surrogate_has_the_size_and_the_pace_of_chaos(go, kind):
    def swings(exploration):
        data = go("linear", exploration=exploration, k_w="0Hz", k_b="0Hz", detuning=1)
        w = data["w"].values[0, :, 1200:]
        offsets, step = w - data["w_c"].values[0, :, 1200:], 0.5
        size = np.sqrt((offsets**2).mean())
        power = signal.welch(w, nperseg=1024)[1]
        peak = np.sort(power)[:, -8:].sum() / power.sum()
        return size, np.diff(w).std() / step / size, peak

    (size, pace, peak), chaotic = swings(kind), swings("chaotic")
    assert size == pytest.approx(chaotic[0], rel=0.1)
    assert pace == pytest.approx(chaotic[1], rel=0.15)
    assert peak > 0.95 if kind == "periodic" else peak < 0.25


@pytest.mark.parametrize("name", ["free", "pulse"])
def test_experiments_on_the_flow_refuse_a_surrogate(go, name):
    with pytest.raises(UserError, match="must be chaotic"):
        go(name, exploration="random")


@pytest.mark.parametrize(("delay", "share"), [("0s", 1), ("30s", 0)])
def test_pavlovian_pairings_move_a_centre_as_eq_14_says(go, delay, share):
    data = go("pulse", q=1, pulses=3, modulator=0.2, modulator_delay=delay, duration="400s")
    # The centre starts at alpha, and relaxes to alpha + k_w4 while both pulses last.
    expected = share * 0.2 * (1 - np.exp(-0.1 * 0.2 * 3 * 10))
    assert data["shift"].item() == pytest.approx(expected, abs=1e-4)
