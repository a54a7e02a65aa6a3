"""Stale runs: what the commands say of them, `--stored`, and `prune`."""

import json
import os
import time
from dataclasses import replace
from pathlib import Path

import matplotlib.figure
import pandas as pd
import pytest
import toy_model
import xarray as xr

from rewardspikes.analyses import statistics
from rewardspikes.analyses.claims import Finding, above
from rewardspikes.analyses.runs import metric
from rewardspikes.figures.render import Figure
from rewardspikes.simulation.numerics import NUMERICS
from rewardspikes.store import fingerprint, netcdf


def draw(table):
    picture = matplotlib.figure.Figure(figsize=(2, 1))
    picture.add_subplot().axis("off")
    return picture


def figure(seeds=4, variable="x"):
    def table(runs):
        return pd.DataFrame({"x": [run.data[variable].item() for run in runs]})

    return Figure("Level", "", lambda study: study.ask("relax", range(seeds)), table, draw)


@pytest.fixture(autouse=True)
def level_figure(monkeypatch):
    monkeypatch.setitem(toy_model.MODEL.figures, "level", "toy_model:LEVEL")
    monkeypatch.setattr(toy_model, "LEVEL", figure(), raising=False)


@pytest.fixture
def stale(call, monkeypatch):
    """Four runs in which x settles at 1, though today it would settle at -1."""
    call("run toy.relax --seeds 4")
    monkeypatch.setattr(toy_model, "EQUATION", toy_model.EQUATION.replace("(level", "(-level"))


def as_of_the_first_release(**changes):
    """Rewrites the runs without today's attributes, and with other parameters or without some."""
    for path in list(Path().rglob("*.nc")):
        data = xr.load_dataset(path)
        del data.attrs["numerics"], data.attrs["definitions"]
        values = json.loads(data.parameters) | changes
        kept = json.dumps({name: value for name, value in values.items() if value is not None})
        data.assign_attrs(code="old", parameters=kept).to_netcdf(path.with_stem(path.stem[1:]))
        path.unlink()


def test_each_command_says_what_changed(call, stale):
    for line in ("runs list", "runs prune", "run toy.relax"):
        assert "Changed since: the module toy_model." in call(line)
    assert "stale" not in call("run toy.relax --seed 9")


def test_a_library_and_the_numerics_are_named(call, monkeypatch):
    monkeypatch.setitem(fingerprint.library_versions(), "numpy", "2.3.1")
    call("run toy.relax")
    assert call("runs list --json")["runs"][0]["state"] == "ok"
    monkeypatch.setitem(fingerprint.library_versions(), "numpy", "2.4.0")
    monkeypatch.setitem(NUMERICS, "lanes", (then := NUMERICS["lanes"]) + 1)
    assert call("runs list --json")["runs"][0]["changes"] == [
        f"the numerics of lanes (version {then}, now {then + 1})",
        "numpy (2.3.1, now 2.4.0)",
    ]


def test_stored_uses_stale_runs_and_says_so_until_they_are_replaced(call, stale):
    (claim,) = call("claims toy --stored --json")["claims"]
    assert (claim["verdict"], claim["stale"]) == ("reproduced", 4)
    assert "the module toy_model" in claim["note"]
    (drawn,) = call("figures toy --stored --json")["figures"]
    assert (drawn["stale"], drawn["changes"]) == (4, ["the module toy_model"])
    assert pd.read_csv(drawn["files"][2])["x"].min() > 0.5
    assert "0 simulated, 4 from the store.\nStale: 4" in call("figures toy --stored")
    report = Path("results/figures/toy.html")
    assert "From stale runs: Level" in report.read_text(encoding="utf-8")
    assert "(from stale runs)" in report.read_text(encoding="utf-8")

    call("figures toy --workers 1")
    assert pd.read_csv(drawn["files"][2])["x"].max() < -0.5
    assert "stale runs" not in report.read_text(encoding="utf-8")
    (claim,) = call("claims toy --stored --json")["claims"]
    assert (claim["verdict"], claim["stale"]) == ("not reproduced", 0)


@pytest.mark.parametrize(
    ("changes", "options", "verdict"),
    [
        ({}, "", "reproduced"),
        ({}, "--backend numpy", "reproduced"),
        ({"growth": None}, "", "reproduced"),
        ({"level": None}, "--reading printed", "not run"),  # which is not at the default level
        ({"growth": 0.01}, "", "not run"),
        ({}, "--first-seed 1", "not run"),
    ],
)
def test_which_runs_of_the_first_release_match(call, changes, options, verdict):
    call("run toy.relax --seeds 4 " + options * ("reading" in options))
    as_of_the_first_release(**changes)
    assert call(f"claims toy --stored --json {options}")["claims"][0]["verdict"] == verdict
    assert [run["state"] for run in call("runs list --json")["runs"]] == ["stale"] * 4


def test_what_stale_runs_cannot_give_is_left_out_by_name(call, stale, monkeypatch):
    def judge(runs):
        return Finding(above(statistics.mean(metric(runs, "newer")), 0))

    monkeypatch.setattr(toy_model, "CLAIMS", [replace(toy_model.CLAIMS[0], judge=judge)])
    (claim,) = call("claims toy --stored --json")["claims"]
    assert claim["verdict"] == "not run"
    assert "do not hold newer" in claim["note"]
    for name, one in {"more": figure(seeds=5), "newer": figure(variable="newer")}.items():
        monkeypatch.setitem(toy_model.MODEL.figures, name, f"toy_model:{name}")
        monkeypatch.setattr(toy_model, name, one, raising=False)
    result = call("figures toy --stored --json")
    assert [one["name"] for one in result["figures"]] == ["level"]
    more, newer = (one["why"] for one in result["skipped"])
    assert "1 of the 5 runs" in more
    assert "do not hold newer" in newer
    assert "`rewardspikes figures toy.more` computes" in call("figures toy.more --stored", status=2)


def test_an_empty_or_cut_off_output_file_is_written_again(call):
    call("figures toy --workers 1")
    folder = Path("results/figures")
    attached = min(folder.glob("attachments/**/*.png"))
    paths = *folder.glob("toy/[!.]*"), folder / "index.html", folder / "toy.html", attached
    whole = {path: path.read_bytes() for path in paths}
    assert len(whole) == 8
    for number, (path, content) in enumerate(whole.items()):
        path.write_bytes(content[: number % 2 * len(content) // 2])
        call("figures toy --workers 1")
        assert path.read_bytes() == content


def test_prune_gives_the_cpu_time_and_finds_every_checkpoint(call, stale, tmp_path, monkeypatch):
    monkeypatch.setenv("REWARDSPIKES_CACHE", str(tmp_path / "cache"))
    times = "".join(f"{path.stem} 1800\n" for path in Path().rglob("*.nc"))
    Path("results/runs/.cpu-seconds").write_text(times)
    abandoned = [
        f"results/runs/toy/relax/{'a' * 24}.checkpoint",
        f"cache/checkpoints/{'b' * 24}/state.pickle",
        f"cache/worker/runs/toy/relax/{'c' * 24}-20270101T120000000000.checkpoint",
    ]
    in_use = [f"cache/checkpoints/{'d' * 24}/{name}" for name in ("runs.txt", "state.pickle")]
    for name in abandoned + in_use:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).touch()
        if name != in_use[-1]:
            os.utime(name, (time.time() - 2 * 86400,) * 2)
    said = call("runs prune")
    assert "took 2 hours of CPU time. `figures --stored`" in said
    assert "Would delete 4 runs and 3 abandoned files" in said
    call("runs prune --yes")
    left = {str(path) for path in Path().rglob("*") if path.is_file()}
    assert {name for name in left if not name.startswith("cache/sources")} == {
        *in_use,
        "results/runs/.cpu-seconds",
    }


def test_a_list_opens_no_run_but_notices_one_that_is_overwritten(call, monkeypatch):
    path = Path(call("run toy.relax --json")["runs"][0]["path"])
    with monkeypatch.context() as patch:
        patch.setattr(netcdf, "_content", None)
        assert call("runs list --json")["runs"][0]["state"] == "ok"
    path.write_bytes(bytes(path.stat().st_size))
    assert call("runs list --json")["runs"][0]["state"] == "damaged"
