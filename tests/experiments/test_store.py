import errno
import importlib
import json
import logging
import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from commands import TOY_SITE, json_of

from rewardspikes.experiments import load_run, run, stored_runs
from rewardspikes.simulation import UserError
from rewardspikes.store.fingerprint import code_fingerprint
from rewardspikes.store.sources import sources_from

STORED = Path(__file__).with_name("format_1.nc")


@pytest.fixture
def relax(tmp_path):
    return partial(run, "toy.relax", out=tmp_path)


def test_a_run_is_plain_netcdf_with_units_and_provenance(relax, tmp_path):
    data = relax(seeds=[3], tau="20 ms")
    (path,) = stored_runs(out=tmp_path)["path"]
    stored = xr.load_dataset(path)
    assert stored.identical(load_run(path))
    assert stored["x"] == data["x"].sel(seed=3)
    expected = {"seed": 3, "reading": "working", "backend": "lanes", "precision": "double"}
    assert stored.attrs.items() >= (expected | {"format_version": 1}).items()
    assert json.loads(stored.parameters)["tau"] == 0.02
    assert json.loads(stored.versions)["brian2"] == "2.10.1"


def test_a_file_of_format_1_still_opens():
    stored = load_run(STORED)
    assert (stored.seed, stored.status, stored["trace"].size) == (3, "ok", 10)
    assert stored["x"] == pytest.approx(1, abs=0.3)


def test_a_failed_seed_has_no_metrics(relax):
    data = relax(seeds=range(8), growth=0.24, noise=0.5, duration="0.3 s")
    assert set(data.status.values) == {"ok", "failed"}
    np.testing.assert_array_equal(data["excursions"].isnull(), data.status == "failed")


@pytest.mark.parametrize("kept", [0, 100, 3000])
def test_a_cut_off_file_is_reported_and_computed_again(relax, tmp_path, caplog, kept):
    whole = relax()
    (path,) = tmp_path.rglob("*.nc")
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(UserError, match="cut off"):
        load_run(path)
    with caplog.at_level(logging.WARNING):
        assert relax().identical(whole)
    assert "is damaged" in caplog.text


def test_a_file_that_is_overwritten_at_its_old_size_and_date_is_read_again(relax, tmp_path, caplog):
    whole = relax()
    (path,) = tmp_path.rglob("*.nc")
    status = path.stat()
    path.write_bytes(bytes(status.st_size))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert relax().identical(whole)
    assert "is damaged" in caplog.text


@pytest.mark.parametrize("text", ["", "[]", '{"another run": {}}'])
def test_a_spoilt_copy_of_the_header_is_made_again(relax, tmp_path, text):
    whole = relax()
    (copy,) = tmp_path.rglob("*.json")
    before = copy.read_text()
    copy.write_text(text)
    assert relax().identical(whole)
    assert copy.read_text() == before


def test_a_full_disk_is_explained_and_leaves_no_partial_result(relax, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    relax(seeds=[0])
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(UserError, match=r"No space left.*Free some space"):
        relax(seeds=[0, 1])
    kept = sorted(p.suffix or p.name for p in tmp_path.rglob("*") if p.is_file())
    assert kept == [".cpu-seconds", ".json", ".nc"]


def test_a_read_only_folder_is_refused_before_simulating(tmp_path, monkeypatch):
    monkeypatch.setenv("REWARDSPIKES_CACHE", str(tmp_path / "cache"))
    tmp_path.chmod(0o555)
    # Permissions do not bind root, but nobody can write to /proc.
    folder = Path("/proc") if os.access(tmp_path, os.W_OK) else tmp_path
    with pytest.raises(UserError, match=r"Cannot write.*--out"):
        run("toy.relax", out=folder)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "change", [{"level": 1.0000001}, {"reading": "printed"}, {"backend": "numpy"}, {"seeds": [1]}]
)
def test_whatever_can_change_a_result_gets_a_run_of_its_own(relax, change):
    assert relax()["x"].item() != relax(**change)["x"].item()


def test_an_edited_equation_is_never_served_stale_but_a_comment_costs_nothing(tmp_path):
    site = shutil.copytree(TOY_SITE, tmp_path / "site")
    model = site / "toy_model.py"
    call = partial(json_of, tmp_path, PYTHONPATH=str(site), PYTHONDONTWRITEBYTECODE="1")
    call("run", "toy.relax")
    model.write_text(model.read_text() + "\n# a remark\n")
    assert call("run", "toy.relax")["runs"][0]["cached"]
    model.write_text(model.read_text().replace("(level - x", "(5*level - x"))
    assert call("run", "toy.relax")["runs"][0]["metrics"]["x"] > 4
    assert sorted(one["state"] for one in call("runs", "list")["runs"]) == ["ok", "stale"]


SCRIPT = """
import gymnasium
from gymnasium.envs.classic_control import PendulumEnv
from rewardspikes.experiments import run

class Flat(PendulumEnv):
    def step(self, action):
        return super().step(action)[0], REWARD, False, False, {}

gymnasium.register("Flat-v0", Flat)
print(run("synaptic_bundles.train", env="Flat-v0", epochs=1, episode="0.2 s")["score"].item())
"""


def test_a_task_edited_in_the_users_script_is_not_served_stale(tmp_path):
    for reward in (1, 2):
        program = [sys.executable, "-c", SCRIPT.replace("REWARD", str(reward))]
        score = float(subprocess.check_output(program, cwd=tmp_path))
        assert score == pytest.approx(reward)


def test_the_hash_of_a_figures_code_follows_imports(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "probed").mkdir()
    (tmp_path / "probed/__init__.py").touch()
    (tmp_path / "probed/outer.py").write_text("from .inner import value")
    hashes = []
    for text in ("value = 1", "value = 2", "value = 1  # again"):
        (tmp_path / "probed/inner.py").write_text(text)
        importlib.invalidate_caches()
        sources_from.cache_clear()
        hashes.append(code_fingerprint("probed.outer"))
    assert hashes[0] == hashes[2] != hashes[1]


def test_a_recording_beyond_the_memory_limit_is_refused_at_once(relax, monkeypatch):
    monkeypatch.setenv("REWARDSPIKES_MEMORY_GB", "1e-8")
    with pytest.raises(UserError, match=r"recordings would take.*REWARDSPIKES_MEMORY_GB"):
        relax()
    monkeypatch.setenv("REWARDSPIKES_MEMORY_GB", "1e-5")
    with pytest.raises(UserError, match="copies of the network would take"):
        relax()
