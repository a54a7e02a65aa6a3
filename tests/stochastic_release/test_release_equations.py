"""What equations.py says is what runs, in the fast forms too."""

import numpy as np
import pytest
import xarray as xr

from rewardspikes.models.stochastic_release import MODEL
from rewardspikes.models.stochastic_release import equations as eq
from rewardspikes.models.stochastic_release.agent import ReleaseAgent
from rewardspikes.models.stochastic_release.kernel import kernel_for
from rewardspikes.models.stochastic_release.parameters import NetworkParameters

TINY = {"samples": 4, "iterations": 2, "evaluations": 2, "max_steps": 20}
IMAGES = {"samples": 8, "iterations": 3}


def test_the_fast_forms_run_while_the_equations_are_unchanged(monkeypatch, caplog):
    monkeypatch.setattr(eq, "RECURRENT", "I_syn_post += (R_rec * polarity_pre) * w  # respelt")
    assert ReleaseAgent(NetworkParameters(), "packed").form == "packed"
    assert kernel_for("lanes")
    assert not caplog.text


@pytest.mark.parametrize(
    ("name", "changed"),
    [
        ("RECURRENT", "I_syn_post += R_rec*w"),
        ("READOUT", "y_post += w"),
        ("SYNAPSE", "dw/dt = -w/second : 1 (clock-driven)"),
        ("polarity", lambda units: np.where(np.arange(units) < 200, 1, -1)),
    ],
)
def test_the_packed_form_steps_aside(monkeypatch, caplog, name, changed):
    monkeypatch.setattr(eq, name, changed)
    assert ReleaseAgent(NetworkParameters(), "packed").form == "plain"
    assert "packed form would not follow" in caplog.text


def test_training_follows_a_changed_synapse(train, monkeypatch):
    before = train("control", **TINY)
    monkeypatch.setattr(eq, "RECURRENT", eq.RECURRENT.replace("R_rec", "2*R_rec"))
    after = train("control", **TINY)
    monkeypatch.undo()
    assert after["rate"] != before["rate"]
    xr.testing.assert_identical(after, train("control", **TINY, R_rec=0.5))


@pytest.mark.parametrize(
    ("name", "changed", "form"),
    [
        ("release", lambda uniform, rho: uniform < rho**2, "signed"),
        ("signed_weights", lambda theta: 3 * theta - 1, "signed"),
        ("mirrored_weights", lambda from_x, from_minus_x: from_x - 2 * from_minus_x, "mirror"),
        ("polarity", lambda units: np.where(np.arange(units) < 50, 1, -1), "ei"),
        ("layer_drive", lambda weights, x, gain: gain * (weights @ x) + 1, "signed"),
        ("hidden_activity", np.tanh, "signed"),
    ],
)
def test_the_kernel_steps_aside(train, monkeypatch, caplog, name, changed, form):
    before = train("classify", **IMAGES, form=form, backend="numpy")
    monkeypatch.setattr(eq, name, changed)
    after = train("classify", **IMAGES, form=form)
    assert f"equations.{name} has been changed" in caplog.text
    assert not after["final_state"].equals(before["final_state"])
    xr.testing.assert_identical(after, train("classify", **IMAGES, form=form, backend="numpy"))


class Called(Exception):
    pass


VARIANTS = {
    "strict_ranks": {"transform": "strict"},
    "less_history": {"transform": "history"},
    "hedonistic_update": {"rule": "hedonistic"},
    "mirrored_weights": {"form": "mirror"},
    "polarity": {"form": "ei"},
    "reciprocal_rank": {"reward": "reciprocal"},
    "minus_cross_entropy": {"reward": "entropy"},
}


@pytest.mark.parametrize("experiment", ["classify", "control", "es", "rstdp"])
def test_every_listed_rule_is_called(train, monkeypatch, experiment):
    definition = MODEL.experiment(experiment)

    def called(*arguments):
        raise Called

    for rule in definition.rules:
        changes = (IMAGES if experiment == "classify" else TINY) | VARIANTS.get(rule.__name__, {})
        known = {name: changes[name] for name in changes.keys() & definition.parameters.specs()}
        with monkeypatch.context() as patch, pytest.raises(Called):
            patch.setattr(eq, rule.__name__, called)
            train(experiment, **known)
