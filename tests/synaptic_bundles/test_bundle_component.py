"""The bundle rule between a user's own groups."""

import numpy as np
import pytest
from brian2 import (
    Clock,
    Hz,
    Network,
    NeuronGroup,
    PoissonGroup,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    ms,
    second,
)

from rewardspikes.models.synaptic_bundles.parameters import BundleParameters
from rewardspikes.models.synaptic_bundles.rule import bundle_rule
from rewardspikes.simulation import UserError, simulate

CELL = "I : 1\nrho = base*exp(0.2*I) : Hz"


def groups():
    clock = Clock(1 * ms)
    inputs = PoissonGroup(3, 30 * Hz, clock=clock, name="inputs")
    cells = NeuronGroup(
        4,
        CELL,
        threshold="rand() < rho*dt",
        refractory=3 * ms,
        namespace={"base": 15 * Hz},
        clock=clock,
        name="cells",
    )
    return inputs, cells


def network(p, sign=1):
    """A spike of the first bundle's cells earns a reward, and one of the second's costs as much."""
    inputs, cells = groups()
    rule = bundle_rule(inputs, cells, 2, p)
    pay = Synapses(
        cells, rule.feedback, on_pre=f"reward_post += {sign}*(1 - 2*int(i >= 2))", clock=cells.clock
    )
    pay.connect(i=np.arange(4), j=0)
    rule.feedback.run_regularly("reward = 0")
    return Network(inputs, cells, rule.objects, pay)


@pytest.mark.parametrize("backend", ["lanes", "numpy"])
def test_the_eligibility_is_eq_5_of_the_users_spikes(backend):
    p = BundleParameters(eta=0 * Hz)

    def build():
        net = network(p)
        net.add(SpikeMonitor(net["inputs"], name="pre"), SpikeMonitor(net["cells"], name="post"))
        net.add(StateMonitor(net["cells"], "not_refractory", True, when="after_groups", name="is"))
        return net

    final = ["bundle_plastic.elig", "bundle_plastic.w"]
    data = simulate(build, 0.4 * second, backend=backend, final=final).isel(seed=0)
    w, steps = data["bundle_plastic_w"].values.reshape(3, 2), np.arange(400)
    spikes = {"pre": np.zeros((3, 400)), "post": np.zeros((4, 400))}
    for name, raster in spikes.items():
        raster[data[f"{name}_i"].values, np.rint(1000 * data[f"{name}_t"].values).astype(int)] = 1
    kernel = p.K * (np.exp(-steps / 20) - np.exp(-steps / 2))
    y = np.array([np.convolve(train, kernel)[:400] for train in spikes["pre"]])
    chance = 15e-3 * np.exp(0.2 * np.repeat(w.T @ y, 2, axis=0)) * data["is_not_refractory"].values
    surprise = (spikes["post"] - chance).reshape(2, 2, 400).mean(axis=1)
    expected = w * ((y * np.exp(-(399 - steps) / 1900)) @ surprise.T)
    assert spikes["post"].sum() > 10
    np.testing.assert_allclose(data["bundle_plastic_elig"], expected.ravel(), rtol=1e-8)


def test_the_rewarded_bundle_grows_whichever_it_is_and_none_without_reward():
    p = BundleParameters(eta=0.02 * Hz, temperature=0, theta_low=3.5, theta_high=3.5, tau_e=50 * ms)
    leads = {}
    for sign in (1, 0, -1):
        options = {"seeds": range(4), "final": ["bundle_plastic.theta"]}
        data = simulate(lambda sign=sign: network(p, sign), 200 * second, **options)
        leads[sign] = -np.diff(data["bundle_plastic_theta"].values.reshape(4, 3, 2).mean(1))
    assert (leads[1] > 0.1).all()
    assert (leads[-1] < -0.1).all()
    assert not leads[0].any()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"n_bundles": 3}, "must divide"), ({"rate": "I"}, "`I : Hz`"), ({"current": "v"}, "`v : 1`")],
)
def test_groups_that_do_not_fit_are_refused(options, message):
    with pytest.raises(UserError, match=message):
        bundle_rule(*groups(), **options)
