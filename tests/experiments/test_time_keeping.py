"""What a resumed job says of its time. The clocks are made up, so nothing here is timed."""

import pytest
from commands import Killed
from rewardspikes.experiments.definition.catalogue import find_model
from rewardspikes.experiments.execution.batches import compute_batch
from rewardspikes.experiments.store import cpu_time as timesheet
from rewardspikes.experiments.store.requests import requests_for
from rewardspikes.experiments.store.runs import Store
from rewardspikes.simulation.progress import progress_bar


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


def test_the_time_left_forgets_the_leap_of_a_resumed_job(capsys):
    with progress_bar("resumed", 100) as bar:
        start = now = bar.start_t
        bar._time = lambda: now
        bar.update(50)
        for minute in range(1, 11):
            now = start + 60 * minute
            bar.update(1)
    # 40 parts remain, at one a minute. The mean speed would give under 7 minutes.
    assert "10:00 so far, 40:00 left" in capsys.readouterr().err
