"""Runs on a real Dask scheduler."""

import json
import subprocess
import sys

import pytest
import toy_model
from commands import finish, gone, start, wait_for
from dask_cluster import running_cluster, workers_of
from user_tasks import SWEEP, write_task

from rewardspikes.definition.catalogue import find_model
from rewardspikes.execution.cluster import DaskPool, survey
from rewardspikes.execution.retries import LostRunsError
from rewardspikes.execution.runner import Runner
from rewardspikes.execution.team import PoolTeam
from rewardspikes.experiments import load_run, run, search, stored_runs
from rewardspikes.simulation import UserError
from rewardspikes.store.requests import requests_for
from rewardspikes.store.runs import Store

pytest.importorskip("distributed", reason="needs the cluster extra")
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster


def test_a_task_in_a_module_that_the_workers_lack(cluster, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    options = {"env": write_task(tmp_path, "shipped"), "seeds": range(2), **SWEEP}
    there = run("synaptic_bundles.train", out=tmp_path / "a", scheduler=cluster.address, **options)
    assert there.identical(run("synaptic_bundles.train", out=tmp_path / "b", **options))
    assert list(there["status"]) == ["ok", "ok"]


SCRIPT = """
import sys, gymnasium
from gymnasium.envs.classic_control import CartPoleEnv
from rewardspikes.experiments import run

BONUS = 3.0

class Generous(CartPoleEnv):
    def step(self, action):
        seen, reward, *rest = super().step(action)
        return seen, BONUS * reward, *rest

gymnasium.register("Generous-v0", entry_point=Generous)
options = {"env": "Generous-v0", "epochs": 1, "episode": "0.2 s"}
there = run("synaptic_bundles.train", out="a", scheduler=sys.argv[1], **options)
assert there.identical(run("synaptic_bundles.train", out="b", **options))
assert there["status"].item() == "ok"
"""


def test_a_task_that_exists_only_in_the_clients_script(cluster, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    program = [sys.executable, "script.py", cluster.address]
    result = subprocess.run(program, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_a_patch_in_the_client_is_refused(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(toy_model, "EQUATION", toy_model.EQUATION.replace("level", "2*level"))
    with pytest.raises(UserError, match=r"code of toy\.relax .* a patch cannot be sent"):
        run("toy.relax", out=tmp_path, scheduler=cluster.address)
    assert not list(tmp_path.rglob("*.nc"))


def test_a_run_that_kills_its_process_is_reported_last(cluster, tmp_path, monkeypatch, caplog):
    monkeypatch.syspath_prepend(tmp_path)
    options = {"env": write_task(tmp_path, "fatal", fatal_seed=1), "seeds": [1, 2], **SWEEP}
    with pytest.raises(LostRunsError, match=r"(?s)1 of 2 runs.*seed 1: its process was killed"):
        run("synaptic_bundles.train", out=tmp_path, scheduler=cluster.address, **options)
    assert "Trying again" in caplog.text
    assert list(stored_runs(out=tmp_path)["seed"]) == [2]


def test_a_client_without_a_compiler_uses_the_workers(cluster, tmp_path, monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    assert run("toy.relax", out=tmp_path, scheduler=cluster.address).attrs["backend"] == "lanes"


def test_workers_without_a_compiler_get_numpy_or_a_refusal(cluster, tmp_path):
    with cluster.workers_with("CXX", "no-such-compiler"):
        assert Runner(Store(tmp_path), scheduler=cluster.address).choose_backend(None) == "numpy"
        with pytest.raises(UserError, match=r"No worker can run the lanes.*no-such-compiler"):
            run("toy.relax", out=tmp_path, scheduler=cluster.address, backend="lanes")


@pytest.mark.parametrize(("flags", "lanes"), [("-U__AVX2__", 2), ("-D__AVX512DQ__", 8)])
def test_batches_fill_the_workers_vectors(flags, lanes, cluster, tmp_path):
    options = {"reading": "working", "scale": "quick", "backend": "lanes", "seeds": range(8)}
    requests = requests_for(find_model("toy"), "relax", changes={}, **options)
    with cluster.workers_with("REWARDSPIKES_CXXFLAGS", flags):
        plan = Runner(Store(tmp_path), scheduler=cluster.address).plan(requests)
    assert {len(batch) for batch in plan.batches} == {lanes}
    assert "guess" in str(plan)


def test_a_worker_without_a_compiler_is_left_out(cluster, tmp_path):
    unfit = cluster.add_worker(CXX="no-such-compiler")
    try:
        arguments = "sweep toy.relax --vary size=1,2 --scheduler".split()
        finish(start(tmp_path, *arguments, cluster.address))
    finally:
        cluster.remove(unfit)


def test_a_cluster_that_loses_a_worker_gives_the_local_results(cluster, tmp_path):
    victim = cluster.add_worker()
    arguments = "sweep toy.relax --vary size=40,41 --set duration=200s --json".split()
    process = start(tmp_path, *arguments, "--scheduler", cluster.address)

    children = wait_for(lambda: workers_of(victim), "a batch to start")
    cluster.remove(victim)
    runs = json.loads(finish(process)[0])["runs"]
    assert all(map(gone, children))
    for size, one in zip((40, 41), runs, strict=True):
        local = run("toy.relax", size=size, duration="200 s", out=tmp_path / "local")
        assert (load_run(tmp_path / one["path"])["trace"] == local["trace"][0].data).all()


def test_a_job_outlives_all_its_fit_workers_and_uses_late_ones(tmp_path):
    with running_cluster(tmp_path) as cluster:
        first = cluster.processes[1]
        cluster.add_worker(CXX="no-such-compiler")
        arguments = "sweep toy.relax --vary size=40,41,42,43 --set duration=200s --json".split()
        process = start(tmp_path, *arguments, "--scheduler", cluster.address)
        wait_for(lambda: workers_of(first), "a batch to start")
        cluster.remove(first)
        cluster.add_worker("--nanny")  # as under Slurm
        assert len(json.loads(finish(process)[0])["runs"]) == 4


def test_a_scheduler_that_dies_ends_the_command_with_a_message(tmp_path):
    with running_cluster(tmp_path) as cluster:
        arguments = "run toy.relax --set size=1000 --set duration=1e6s --scheduler".split()
        process = start(tmp_path, *arguments, cluster.address)
        wait_for(lambda: workers_of(cluster.processes[1]), "a batch to start")
        cluster.client.close()
        cluster.processes[0].kill()
        said = finish(process, 2)[1]
    assert "Check that the scheduler is running" in said


def test_a_team_grows_with_the_cluster(tmp_path):
    with running_cluster(tmp_path) as cluster:
        address = cluster.address
        with DaskPool(address, survey(address, "lanes"), setup=[]) as pool:
            team = PoolTeam(pool)
            assert team.map(slice, 8) == [slice(None, range(4)), slice(None, range(4, 8))]
            cluster.add_worker()
            wait_for(lambda: len(team.map(slice, 8)) == 4, "the iterations to be cut finer")


def test_a_client_that_leaves_takes_its_batch_with_it(cluster, tmp_path):
    arguments = "run toy.relax --set size=1000 --set duration=1e6s --scheduler".split()
    process = start(tmp_path, *arguments, cluster.address)
    worker = cluster.processes[1]
    children = wait_for(lambda: workers_of(worker), "a batch to start")
    process.kill()
    process.communicate()
    wait_for(lambda: all(map(gone, children)), "the batch to end")


def test_a_reading_file_a_recording_and_a_search_need_no_shared_disk(cluster, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('[constants]\npull = 0\n[equations]\n"cell.x" = "dx/dt = (pull - x)/tau"')
    options = {"reading": path, "scheduler": cluster.address, "out": tmp_path / "remote"}
    data = run("toy.relax", pull=2, record="cell.x", **options)
    assert data["cell_x"].values[0, 0, -1] == data["x"].item() == pytest.approx(2)
    aim = {"maximise": "x", "trials": 3, "seeds": range(2)}
    remote = search("toy.relax", {"pull": "0:1"}, **aim, **options)
    assert remote.equals(search("toy.relax", {"pull": "0:1"}, **aim, reading=path, out=tmp_path))
