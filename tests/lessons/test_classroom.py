"""The checks and the sliders, outside a notebook."""

import numpy as np
import pytest
import xarray as xr
from brian2 import Hz, ms, mV, second

from rewardspikes.lessons.classroom import Slider, check, check_computer, panels, sliders
from rewardspikes.simulation import UserError


def no_return(delay, tau_e):
    np.exp(-delay / tau_e)


@pytest.mark.parametrize(
    ("exercise", "answer", "remark"),
    [
        ("1.1", lambda delay, tau_e: 1 / 0, "ZeroDivisionError"),
        ("1.1", lambda delay, tau_e: np.nan, "should give 1"),
        ("1.1", lambda delay, tau_e: [1, 1], "should give 1"),
        ("1.1", no_return, "returns nothing. Put the word return"),
        ("1.1", 0.51, "the function itself"),
        ("1.1", lambda delay, tau_e: np.exp(-delay * second / tau_e), "needs no units"),
        ("1.1", lambda delay, tau_e: np.exp(-delay / tau_e) * second, "should have no unit"),
        ("2.3", "<b>35</b>", "one plain number"),
        ("2.3", True, "one plain number"),
        ("2.3", np.inf, "a finite number"),
        ("2.3", 35 * ms, "should have no unit"),
        ("2.3", 36, "Fewer will do"),
        ("3.1", lambda gap, tolerance, k: np.log(tolerance / gap) / k * ms, "should give"),
        ("3.3", -1, "must be at least"),
        ("3.3", 0.3 * mV, "cannot be converted to Hz"),
        ("5.3", 5 * second, "Put x = 0"),
        ("5.3", 0.005, "counts as ms"),
        ("6.3", {"shufled": True}, "Did you mean 'shuffled'"),
    ],
)
def test_a_bad_answer_gets_a_remark_and_raises_nothing(exercise, answer, remark):
    verdict = check(exercise, answer)
    assert verdict.state == "wrong"
    assert remark in repr(verdict)
    assert "<b>35" not in verdict._repr_html_()


@pytest.mark.parametrize(
    ("exercise", "answer"),
    [
        ("0.1", 20 * Hz * 250 * ms),
        ("2.3", np.int64(35)),
        ("2.3", xr.DataArray(35)),
        ("3.1", lambda gap, tolerance, exponent: np.log(tolerance / gap) / (exponent * Hz)),
        ("5.3", 5),
        ("5.3", 5 * ms),
        ("5.3", 0.005 * second),
    ],
)
def test_an_answer_is_right_with_or_without_its_unit(exercise, answer):
    assert check(exercise, answer)


@pytest.mark.parametrize("answer", [..., lambda *_: ...])
def test_an_untouched_exercise_is_not_called_wrong(answer):
    assert check("2.2" if answer is ... else "1.1", answer).state == "open"


@pytest.mark.parametrize(("baseline", "at_goal", "elsewhere"), [(0, 1, 0.8), (2, -1, -1.2)])
def test_the_hint_on_a_baseline_fits_one_that_is_too_low_or_too_high(baseline, at_goal, elsewhere):
    verdict = check("1.3", baseline, lambda **_: (np.zeros((8, 150)), None))
    assert f"M is {at_goal} at the goal, and {elsewhere} in the other arm" in verdict.remark


def test_a_slider_that_fails_says_why_and_keeps_its_picture():
    @sliders(n=[0, 1, 2])
    def panel(n=1):
        panels().plot([0, 1 / n])

    first = panel.picture
    panel.controls["n"].value = 0
    assert "ZeroDivisionError" in panel.status.value
    assert panel.picture is first
    panel.controls["n"].value = 2
    assert panel.picture.data != first.data


def test_a_slider_shows_words_and_passes_values():
    seen = []

    @sliders(n_M=Slider("Modulator", {"earned": False, "constant": True}))
    def panel(n_M=False):
        seen.append(n_M)
        panels()

    control = panel.controls["n_M"]
    control.label = "constant"
    assert (control.description, seen) == ("Modulator", [False, True])


def test_a_computer_that_cannot_compile_is_told_so(monkeypatch, capsys):
    def refuse(*_, **__):
        raise UserError("Install a compiler.")

    monkeypatch.setattr("rewardspikes.lessons.classroom.simulate", refuse)
    check_computer()
    printed = capsys.readouterr().out
    assert printed.startswith("Not ready.")
    assert "Install a compiler." in printed
