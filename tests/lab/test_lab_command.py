"""`rewardspikes lab`, and what it refuses."""

from dataclasses import replace
from pathlib import Path

import pytest
from commands import command, json_of
from manual_pages import ROOT, steps_of, words_of

from rewardspikes.definition.catalogue import find_model
from rewardspikes.experiments import lab, lab_pages
from rewardspikes.lab import webassembly
from rewardspikes.lab.demo import LabSlider, demo_names, find_demo
from rewardspikes.lab.networks import request_for
from rewardspikes.lab.pages import model_page
from rewardspikes.simulation import UserError
from tests.lab.driving import QUICK


def test_the_command_writes_the_pages(compiler, tmp_path):
    assert json_of(tmp_path, "lab", "my lab", QUICK) == {"index": "my lab/index.html"}
    assert {page.name for page in (tmp_path / "my lab").iterdir()} == {
        "index.html",
        f"{QUICK}.html",
    }
    _, message = command(tmp_path, "lab", "my lab", "spiking", status=2)
    assert "Did you mean 'spiking_q'" in message


def test_a_pages_presets_are_notches_of_its_sliders():
    for demo in map(find_demo, demo_names()):
        notches = {one.parameter: [float(value) for value in one.values] for one in demo.sliders}
        assert demo.presets
        for preset in demo.presets:
            assert all(float(value) in notches[name] for name, value in preset.values.items())


def test_without_the_compiler_it_names_the_extra(monkeypatch, tmp_path):
    monkeypatch.setattr(webassembly, "find_spec", lambda name: None)
    with pytest.raises(UserError, match=r'pip install "\.\[compiler\]"'):
        lab(tmp_path / "lab")
    assert not (tmp_path / "lab").exists()


@pytest.fixture
def uncompiled(monkeypatch):
    """For mistakes that are found before anything is compiled."""
    monkeypatch.setattr(lab_pages, "check_compiler", lambda: None)


def test_it_replaces_no_file_of_the_users(uncompiled, tmp_path):
    (index := tmp_path / "index.html").write_text("mine")
    with pytest.raises(UserError, match="is no page of the lab"):
        lab(tmp_path)
    with pytest.raises(UserError, match="Cannot write to"):
        lab(index)
    assert list(tmp_path.iterdir()) == [index]
    assert index.read_text() == "mine"


@pytest.mark.parametrize(
    ("models", "text", "message"),
    [
        ((), "[parameters]\neta = 0.2", "Name that model"),
        (["spiking_q"], '[parameters]\nlearner = "tabular"', "cannot follow a change of learner"),
        (["spiking_q"], '[parameters]\nenv = "Acrobot-v1"', "cannot follow a change of env"),
        (["stochastic_release"], "[parameters]\nR_rec = 1", "cannot follow a change of R_rec"),
        pytest.param(
            ["stochastic_release"],
            '[equations.control]\n"inputs.total" = "total += observed"',
            "has no line inputs.total",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_reading_that_a_page_cannot_follow_is_refused(
    models, text, message, uncompiled, tmp_path
):
    (reading := tmp_path / "mine.toml").write_text(text)
    with pytest.raises(UserError, match=message):
        lab(tmp_path / "lab", *models, reading=reading)
    assert not list(tmp_path.glob("lab/*"))


def test_a_parameter_that_is_no_mere_factor_cannot_be_a_slider():
    demo = find_demo(QUICK)
    request = request_for(find_model(QUICK), demo, "working")
    usual = request.parameters.tau_m  # the network has only 1 - h/tau_m
    with pytest.raises(UserError, match="cannot be a slider"):
        model_page(replace(demo, sliders=[LabSlider("tau_m", "", [usual, 2 * usual])]), request)


@pytest.mark.slow
def test_the_manuals_variants_are_written(compiler, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for kind, text in steps_of((ROOT / "docs/teaching.md").read_text(encoding="utf-8")):
        if isinstance(kind, Path):
            kind.write_text(text, encoding="utf-8")
        elif kind == "python":
            exec(text, {})
        elif "--reading" in text:
            command(tmp_path, *words_of(text)[1:])
    index = (tmp_path / "variant/index.html").read_text(encoding="utf-8")
    assert "forgetful" in index
    assert "calibrated" in index
