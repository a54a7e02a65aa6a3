"""No command replaces or deletes a file of the user's, or the result of another request."""

import json
import os
import shutil
from pathlib import Path

import pytest
import xarray as xr

FIGURES = Path("results/figures")


@pytest.fixture
def drawn(call):
    def drawn(options=""):
        line = f"figures predictive_rule.two_inputs --set epochs=2 --format svg {options}"
        (figure,) = call(f"{line} --workers 1 --json")["figures"]
        return {Path(name): Path(name).read_bytes() for name in figure["files"]}

    return drawn


def unchanged(files):
    return all(path.read_bytes() == content for path, content in files.items())


def verdicts():
    return json.loads((FIGURES / "toy/claims-working-quick.json").read_text())["claims"]


def test_other_seeds_keep_the_first_figure(drawn):
    first, second = drawn("--seed 1"), drawn("--seed 7 --seed 8")
    assert unchanged(first)
    assert not first.keys() & second.keys()
    assert (drawn("--seed 1"), drawn("--seed 7 --seed 8")) == (first, second)


def test_other_seeds_keep_the_first_verdicts(call):
    call("claims toy")
    judged = verdicts()
    call("claims toy --seed 7 --seed 8")
    assert verdicts() == judged
    page = (FIGURES / "index.html").read_text()
    assert all(text in page for text in ("working, quick<", "working, quick (seeds 7, 8)<"))


def test_each_version_of_a_reading_keeps_its_figure(drawn):
    results = []
    for name, eta in (("a", 1), ("b", 2), ("a", 3)):
        Path(f"{name}.toml").write_text(f'name = "mine"\n[parameters]\neta = 0.00{eta}\n')
        results.append(drawn(f"--reading {name}.toml"))
    assert all(map(unchanged, results))
    assert len({path for files in results for path in files}) == 6


def test_an_edited_table_is_kept_and_a_cut_off_one_is_written_again(drawn):
    picture, table = first = drawn()
    picture.write_bytes(first[picture][:100])
    assert drawn() == first
    table.write_bytes(mine := first[table] + b"my,own,row\n")
    assert list(drawn().values()) == list(first.values())
    assert table.read_bytes() == mine


def test_a_verdict_outlives_its_runs_as_a_stale_one(call):
    call("claims toy --workers 1")
    before = verdicts()[0]
    call("runs prune toy --all --yes")
    call("claims toy --stored")
    after = verdicts()[0]
    assert after["verdict"] == before["verdict"] == "reproduced"
    assert (before["stale"], after["stale"]) == (0, before["runs"])


def test_the_report_keeps_foreign_attachments_and_refuses_an_edited_page(call):
    call("report")
    notes, copy = FIGURES / "attachments/notes.txt", next(FIGURES.glob("attachments/**/*.png"))
    mine = {notes: b"mine", copy: b"retouched"}
    for path, content in mine.items():
        path.write_bytes(content)
    call("report")
    assert unchanged(mine)
    assert f"{copy.stem}-2.png" in "".join(page.read_text() for page in FIGURES.glob("*.html"))
    front = FIGURES / "index.html"
    for text in (front.read_text().replace("<main>", "<main>For my class"), "My own page"):
        front.write_text(text)
        assert "index.html exists" in call("report", status=2)
        assert front.read_text() == text


def test_prune_deletes_only_what_the_store_put_there(call, monkeypatch):
    found = call("run toy.relax --seeds 2 --workers 1 --json")
    good, cut = (Path(run["path"]) for run in found["runs"])
    monkeypatch.setenv("REWARDSPIKES_CACHE", "scratch")
    pilot, folder = Path("results/runs/pilot/day1"), good.parent
    copies = [folder / "best.nc", pilot / good.name]
    others = [folder / "notes.nc", folder / "mine.checkpoint", folder / ".mine.partial"]
    others += [Path("scratch/checkpoints/vision/weights.pt"), Path("scratch/worker/log.txt")]
    for path in (*copies, *others):
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(good, path) if path in copies else path.write_text("mine")
        os.utime(path, (0, 0))
    xr.Dataset({"v": ("t", [1.0, 2.0])}).to_netcdf(measured := pilot / "measurements.nc")
    cut.write_bytes(cut.read_bytes()[:200])
    assert "Deleted 2 runs and 0 abandoned files" in call("runs prune --all --yes")
    assert not good.exists()
    assert not cut.exists()
    assert all(path.exists() for path in (*copies, *others, measured))


def test_an_edited_table_of_a_sweep_is_kept(call):
    line = "sweep toy.relax --vary level=1,2 --workers 1 --json"
    table = Path(call(line)["files"][2])
    first = table.read_bytes()
    table.write_text("mine")
    assert Path(call(line)["files"][2]).read_bytes() == first
    assert table.read_text() == "mine"


def test_a_dry_run_refuses_an_output_folder_that_is_a_file(call):
    Path("notes").write_text("mine")
    line = "sweep toy.relax --vary level=1,2 --dry-run --out notes/results"
    assert "Cannot write notes" in call(line, status=2)
