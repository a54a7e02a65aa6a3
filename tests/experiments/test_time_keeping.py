"""What a job says of its time. The clocks are made up, so nothing here is timed."""

import re

import pytest
from brian2 import Equations, ms
from brian2.core.functions import DEFAULT_FUNCTIONS
from brian2.core.variables import Constant
from brian2.utils import caching
from commands import Killed

from rewardspikes.definition.catalogue import find_model
from rewardspikes.execution.batches import compute_batch
from rewardspikes.execution.runner import Runner
from rewardspikes.simulation.progress import Eta, progress_bar
from rewardspikes.simulation.quick_builds import quicker_builds
from rewardspikes.store import cpu_time as timesheet
from rewardspikes.store.requests import requests_for
from rewardspikes.store.runs import Store


@pytest.mark.parametrize(("between_checkpoints", "kept"), [("0", True), ("inf", False)])
def test_time_before_a_stop_counts_if_the_work_was_kept(
    between_checkpoints, kept, tmp_path, monkeypatch
):
    options = {"reading": "working", "scale": "quick", "backend": "lanes", "seeds": [int(kept)]}
    batch = requests_for(find_model("toy"), "relax", changes={"duration": "77s"}, **options)
    store, reports = Store(tmp_path), []
    monkeypatch.setattr(timesheet, "_cpu_seconds", lambda: 10.0 * len(reports))
    monkeypatch.setenv("REWARDSPIKES_CHECKPOINT_SECONDS", between_checkpoints)

    def until_the_third(done):
        if len(reports) == 2:
            raise Killed
        reports.append(done)

    with pytest.raises(Killed):
        compute_batch(store, batch, until_the_third)
    reports.clear()
    compute_batch(store, batch, reports.append)
    assert timesheet.recorded_times(store) == {batch[0].key: 20 * kept + 10 * len(reports)}


class MadeUpJob:
    """One worker, and a clock that the test moves."""

    def __init__(self, *costs):
        self.now, self.eta = 0.0, Eta(1, lambda: self.now)
        self.batches = [self.eta.add(experiment, cost) for experiment, cost in costs]

    def work(self, batch, seconds, share=1.0, build=0.0):
        batch.advance_to(0)
        self.now += build
        for percent in range(1, round(100 * share) + 1):
            self.now += seconds / 100
            batch.advance_to(percent / 100)
        if share == 1:
            batch.finish(seconds + build)


def test_the_time_left_forgets_the_leap_of_a_resumed_job():
    job = MadeUpJob(("resumed", 1))
    with progress_bar("simulating", job.eta) as bar:
        assert "not yet known" in str(bar)
        for minute, done in [(0, 0), (0.01, 25), (0.02, 50), *((m, 50 + m) for m in range(1, 11))]:
            job.now = 60 * minute
            job.batches[0].advance_to(done / 100)
            bar.update()
        # 40 parts remain, at one a minute. The mean speed would give under 7 minutes.
        assert job.eta.time_left().seconds == pytest.approx(2400)
        assert re.search(r"60%.* so far, (40:00|39:59) left$", str(bar).strip())


def test_the_bar_never_runs_backwards():
    job, shown = MadeUpJob(("one", 1), ("other", 1)), []
    with progress_bar("simulating", job.eta) as bar:

        def show():
            bar.update()
            shown.append(int(re.search(r"(\d+)%", str(bar))[1]))

        job.work(job.batches[0], 1, share=0.8)
        show()
        job.batches[0].abandon()  # its process is killed, and it begins again
        again = job.eta.add("one", 1)
        show()
        job.work(job.batches[1], 1000, share=0.1)  # far slower than its cost says
        show()
        job.work(again, 1)
        show()
        job.batches[1].finish()
        show()
    assert shown == [40, 40, 40, 55, 100]


def test_each_experiment_is_timed_by_itself_whatever_its_formula_says():
    job = MadeUpJob(("slow", 1), ("quick", 5000), ("quick", 5000), ("slow", 1), ("slow", 2))
    job.work(job.batches[0], 300)
    assert not job.eta.time_left().measured
    job.work(job.batches[1], 10, share=0.2, build=30)
    left = job.eta.time_left()
    assert left.measured
    assert left.seconds == pytest.approx(8 + 10 + 300 + 600)


def test_a_first_batch_that_compiled_does_not_speak_for_the_others():
    job = MadeUpJob(*[("tiny", 2)] * 1002)
    job.work(job.batches[0], 0.1, build=5)
    job.work(job.batches[1], 0.1)
    assert job.eta.time_left().seconds == pytest.approx(100)


def toy_requests(**changes):
    options = {"reading": "working", "scale": "quick", "backend": "lanes", "seeds": range(2)}
    return requests_for(find_model("toy"), "relax", changes=changes, **options)


@pytest.mark.slow
def test_a_dry_run_times_a_run_of_days_for_a_moment_and_stores_nothing(tmp_path):
    plan = Runner(Store(tmp_path), 1).plan(toy_requests(size=1000, duration="1e6 s"))
    assert plan.estimate.measured
    assert plan.seconds > 600  # 1e12 updates, each with a random number
    assert not list(tmp_path.iterdir())


def test_quicker_builds_leave_brian2s_cache_keys_as_they_are():
    equations = Equations("dv/dt = -v/tau : volt\nrate = v/volt/tau : Hz\ntau : second")
    items = equations, {"t": Constant("t", 3), "f": DEFAULT_FUNCTIONS["exp"]}, [1, {2}, (3 * ms,)]
    usual = caching._hashable(items)
    with quicker_builds():
        assert caching._hashable(items) == usual
