"""The reasons in each departures.toml keep up with the readings in the code."""

import tomllib
from importlib.resources import files

import pytest

from rewardspikes.definition.catalogue import find_model, model_names
from rewardspikes.definition.departures import departures
from rewardspikes.simulation import UserError


@pytest.mark.parametrize("name", sorted(set(model_names()) - {"toy"}))
def test_every_difference_has_one_reason_and_every_reason_a_difference(name):
    model = find_model(name)
    changes = departures(model, list(model.experiments))["changes"]
    written = tomllib.loads(
        (files(f"rewardspikes.models.{name}") / "departures.toml").read_text("utf-8")
    )
    explained = [one for change in written.get("change", []) for one in change["parameters"]]
    assert sorted(explained) == sorted({row["name"] for c in changes for row in c["parameters"]})


def test_a_difference_at_one_scale_names_it():
    changes = departures(find_model("synaptic_bundles"), ["train"])["changes"]
    rows = {row["name"]: row for change in changes for row in change["parameters"]}
    values = {"printed": "30", "working": "30", "collapse": "10", "calibrated": "6"}
    assert rows["epochs"]["values"] == values
    assert (rows["epochs"]["scale"], rows["K"]["scale"]) == ("paper", "")


def test_a_model_without_reasons_still_shows_its_differences():
    (change,) = departures(find_model("toy"), ["relax"])["changes"]
    assert change["why"] == ""
    assert change["parameters"][0]["values"] == {"working": "1", "printed": "0"}


@pytest.mark.parametrize("text", ["[[change]", "[[change]]\nwhy = 'no parameters'", "gap = 3"])
def test_a_wrong_file_is_named(text, tmp_path, monkeypatch):
    (tmp_path / "departures.toml").write_text(text)
    monkeypatch.setattr("rewardspikes.definition.departures.files", lambda module: tmp_path)
    with pytest.raises(UserError, match=r"Cannot read .*departures\.toml"):
        departures(find_model("toy"), ["relax"])
