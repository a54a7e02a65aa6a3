import csv
from functools import partial

import numpy as np
import pytest
from brian2 import ms

from rewardspikes.definition.experiment import Goal
from rewardspikes.experiments import run, sweep
from rewardspikes.exploration.sweeps import labelled_table
from rewardspikes.figures import sweeps as pictures
from rewardspikes.figures.files import csv_bytes
from rewardspikes.figures.sweeps import draw_sweep, save_sweep
from rewardspikes.simulation.lanes.driver import Driver

GOAL = Goal("x", above=0.5)


def saved(data, folder):
    return save_sweep(data, GOAL, "", folder / "sweep")


@pytest.fixture
def swept(tmp_path):
    return partial(sweep, "toy.relax", out=tmp_path, workers=1)


@pytest.fixture
def batches(monkeypatch):
    """The number of copies in each batch that is simulated."""
    sizes, original = [], Driver.__init__

    def counting(self, lanes, job):
        sizes.append(len(lanes))
        original(self, lanes, job)

    monkeypatch.setattr(Driver, "__init__", counting)
    return sizes


def test_a_grid_is_labelled_and_each_cell_is_its_own_run(swept, tmp_path):
    data = swept({"level": [2, -1], "tau": [50, 100, 400] * ms}, seeds=[4, 7], noise=0.01)
    assert data["x"].dims == ("level", "tau", "seed")
    assert (list(data.tau), data.tau.units) == ([0.05, 0.1, 0.4], "s")
    assert (abs(data["x"] - data.level * (1 - np.exp(-0.2 / data.tau))) < 0.04).all()
    alone = run("toy.relax", seeds=[7], level=-1, tau="0.1 s", noise=0.01, out=tmp_path / "other")
    assert data["x"].sel(level=-1, tau=0.1, seed=7).item() == alone["x"].item()


def test_points_of_one_shape_share_a_batch_and_only_new_ones_are_computed(swept, batches):
    swept({"level": "0:0.1:2", "size": "1,2"})
    assert batches == [2, 2]
    swept({"level": "0:0.2:3", "size": "1,2"})
    swept({"level": "0:0.1:2"}, size=1, seeds=range(2))
    assert batches == [2, 2, 1, 1, 2]


def test_more_samples_extend_the_stored_ones_and_fill_the_ranges(swept, batches):
    vary = {"level": "0:1", "tau": "10ms:1s:log"}
    few, more = swept(vary, sobol=5), swept(vary, sobol=8)
    assert sum(batches) == 8
    assert more.isel(point=slice(5)).equals(few)
    assert sorted((8 * more.level.values).astype(int)) == list(range(8))
    assert sorted((4 * np.log10(100 * more.tau.values)).astype(int)) == list(range(8))


def test_a_diverging_point_is_marked_and_its_batch_is_untouched(swept, tmp_path):
    data = swept({"growth": [0, 2], "level": [1, 0.9]})
    assert data.status.values[..., 0].tolist() == [["ok", "ok"], ["failed", "failed"]]
    assert data["x"].sel(growth=2).isnull().all()
    calm = swept({"level": [1, 0.9]}, out=tmp_path / "other")
    np.testing.assert_array_equal(data["x"].sel(growth=0), calm["x"])
    picture, _ = draw_sweep(data, GOAL)
    assert picture.axes[0].lines[0].get_xydata().astype(int).tolist() == [[1, 0], [1, 1]]


def test_values_that_do_not_go_together_are_skipped(swept, caplog):
    data = swept({"size": [2, 3], "level": [2, 3]})
    assert data.status.values[..., 0].tolist() == [["ok", "ok"], ["ok", "skipped"]]
    assert "1 of 4 points are skipped" in caplog.text


@pytest.mark.parametrize(
    ("options", "panels"),
    [
        ({"vary": {"growth": "0,0.1,2"}}, 2),
        ({"vary": {"quiet": "no,yes", "growth": "0,2"}}, 2),
        ({"vary": {"level": "0,1", "growth": "0,2", "noise": "0,0.1,0.2"}}, 6),
        ({"vary": {"level": "0:1", "growth": "0:1"}, "sobol": 4}, 2),
        ({"points": [{"level": n, "growth": n, "noise": n} for n in (0, 1)]}, 6),
        ({"vary": {"growth": "2,3"}}, 2),
    ],
)
def test_each_design_gets_its_picture_and_a_row_per_run(swept, options, panels):
    data = swept(**options, seeds=range(2))
    picture, _ = draw_sweep(data, GOAL)
    assert sum(axes.get_label() != "<colorbar>" for axes in picture.axes) == panels
    picture.draw_without_rendering()
    assert list(labelled_table(data)["status"]) == list(data.status.values.ravel())


def test_users_text_stays_text_in_the_table_and_the_picture(swept, tmp_path):
    files = saved(swept({"label": ["=1+1", r"$\oops$"]}), tmp_path)
    assert [row[0] for row in csv.reader(files[2].read_text().splitlines())] == [
        "label",
        "'=1+1",
        r"$\oops$",
    ]


def test_the_caption_states_what_was_set(swept, tmp_path, monkeypatch):
    data = swept({"level": "1,2", "noise": [0.25]}, tau="20 ms", label="$5")
    paragraphs = []
    monkeypatch.setattr(pictures, "picture_bytes", lambda *parts: paragraphs.extend(parts[2]) or {})
    save_sweep(data, GOAL, "", tmp_path / "sweep")
    assert r"Set: tau = 20 ms; label = \$5; noise = 0.25." in paragraphs[0]


def test_a_sweeps_table_gives_the_same_runs_again(swept, tmp_path, batches):
    vary = {"label": ["=1+1", "# a, b"], "tau": ["12.3456789012345 ms", "1.125 s"]}
    first = swept(vary, seeds=[3, 5], reading="printed", quiet=True, level=1 / 3)
    path, simulated = tmp_path / "table.csv", sum(batches)
    path.write_bytes(csv_bytes(labelled_table(first)))
    assert path.read_text().startswith("label,tau (s),quiet,level,reading,seed,status,")
    for again in (swept(points=path), swept(points=path, quiet=True, seeds=[3, 5])):
        assert sum(batches) == simulated
        assert again["x"].values.tolist() == first["x"].values.reshape(4, 2).tolist()
    other = swept(points=path, reading="working", seeds=[0])
    assert (other.reading, list(other.seed)) == ("working", [0])
