"""What a job says of its time. The clocks are made up, so nothing here is timed."""

import re
import sys

import pytest
from brian2 import Equations, ms
from brian2.core.functions import DEFAULT_FUNCTIONS
from brian2.core.variables import Constant
from brian2.utils import caching
from commands import Killed

from rewardspikes.definition.catalogue import find_model
from rewardspikes.execution import plans
from rewardspikes.execution.batches import compute_batch, kind_of
from rewardspikes.execution.forecast import Forecast, Kind
from rewardspikes.execution.outlook import Outlook
from rewardspikes.execution.runner import Plan, Runner
from rewardspikes.execution.speeds import remember_seconds
from rewardspikes.simulation.progress import progress_bar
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


def test_the_time_left_forgets_the_leap_of_a_resumed_job(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", object())  # its import alone is no notebook
    with progress_bar("resumed", 100) as bar:
        start = now = bar.start_t
        bar._time = lambda: now
        bar.update(50)
        for minute in range(1, 11):
            now = start + 60 * minute
            bar.update(1)
    # 40 parts remain, at one a minute. The mean speed would give under 7 minutes.
    assert "10:00 so far, 40:00 left" in capsys.readouterr().err


class MadeUpJob:
    """One worker, and a clock that the test moves."""

    def __init__(self, *kinds):
        self.now, self.forecast = 0.0, Forecast(1, {}, lambda: self.now)
        self.timers = [self.forecast.add(kind) for kind in kinds]

    def work(self, timer, seconds, share=1.0, build=0.0):
        timer.start()
        self.now += build
        for _ in range(round(100 * share)):
            self.now += seconds / 100
            timer.advance(timer.kind.cost / 100)
        if share == 1:
            timer.finish(seconds + build)


def test_each_experiment_is_timed_by_itself_whatever_its_formula_says():
    slow, twice, quick = Kind("slow", 1), Kind("slow", 2), Kind("quick", 5000)
    job = MadeUpJob(slow, quick, quick, slow, twice)
    job.work(job.timers[0], 300)
    assert not job.forecast.time_left().measured
    job.work(job.timers[1], 10, share=0.2, build=30)
    left = job.forecast.time_left()
    assert left.measured
    assert left.seconds == pytest.approx(8 + 10 + 300 + 600)


def test_a_first_batch_that_compiled_does_not_speak_for_the_others():
    job = MadeUpJob(*[Kind("tiny", 2)] * 1002)
    job.work(job.timers[0], 0.1, build=5)
    job.work(job.timers[1], 0.1)
    assert job.forecast.time_left().seconds == pytest.approx(100)


def toy_requests(**changes):
    options = {"reading": "working", "scale": "quick", "backend": "lanes", "seeds": range(2)}
    return requests_for(find_model("toy"), "relax", changes=changes, **options)


def test_the_announced_time_is_the_measured_one(caplog, capsys):
    caplog.set_level("INFO", "rewardspikes")
    job = MadeUpJob(Kind("one", 30))
    outlook = Outlook(Plan([toy_requests()], 1), job.forecast, announce=True)
    (timer,) = job.timers
    timer.start()
    with progress_bar("simulating", 30, time_left=outlook.time_left) as bar:
        started = bar.start_t
        bar._time = lambda: started + job.now
        for job.now in range(1, 62):
            timer.advance(30 / 600)
            outlook.time_left()
            bar.update(30 / 600)
    assert caplog.messages == [
        "Simulating 2 runs on 1 core.",
        "Simulating 2 runs on 1 core: about 10 minutes in all.",
    ]
    assert re.search(r"10%, 01:00 so far, 0(9:00|8:59) left\n", capsys.readouterr().err)


def test_a_plan_uses_this_machines_times_or_says_that_it_guesses(tmp_path, monkeypatch):
    monkeypatch.setenv("REWARDSPIKES_CACHE", str(tmp_path))
    monkeypatch.setattr(plans, "try_out", lambda examples: ({}, 0.0))
    batches = [toy_requests(duration="1000 s")]
    assert str(Plan(batches, 1)).endswith("1 second, which is a guess and not measured")
    remember_seconds({kind_of(batches[0]): [3.0]}, workers=1)  # may be all compilation
    assert not Plan(batches, 1).estimate.measured
    remember_seconds({kind_of(batches[0]): [130.0, 120.0, 120.0]}, workers=1)
    assert str(Plan(batches * 2, 1)).endswith("about 4 minutes, as measured on this machine")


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
