"""The manual's commands and snippets run, its tables are current, and its links lead somewhere."""

import json
import re
import sys
import tomllib

import click
import manual_pages
import pytest
import xarray as xr
import yaml
from manual_pages import AS_WRITTEN, ROOT, follow, output_of, steps_of
from markdown_it import MarkdownIt
from PIL import Image

from rewardspikes.experiments import stored_runs
from rewardspikes.manual.pages import pages as generated_pages
from rewardspikes.simulation import UserError

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def followed(page, folder):
    return output_of(sys.executable, manual_pages.__file__, page, cwd=folder)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page.name not in AS_WRITTEN and any(steps_of(text_of(page)))],
    ids=name_of,
)
def test_commands_and_snippets_run(page, tmp_path):
    followed(page, tmp_path)


def test_getting_started_ends_with_a_network_that_learns(tmp_path):
    followed(ROOT / "docs/getting-started.md", tmp_path)
    runs = stored_runs("synaptic_bundles.train", out=tmp_path / "results")
    scores = runs.groupby("reading")["metrics.score"]
    assert scores.size().to_dict() == {"printed": 8, "working": 8}
    assert scores.mean()["working"] == pytest.approx(0.78, abs=0.05)
    assert scores.mean()["printed"] < 0.45
    assert "dynamic_synapse/fig8.png" in text_of(tmp_path / "results/figures/dynamic_synapse.html")


@pytest.mark.slow
def test_the_exploring_page_answers_its_question_as_it_says(tmp_path):
    printed = followed(ROOT / "docs/exploring.md", tmp_path)
    relearnt = dict(re.findall(r"^(working|restless)\S* relearns in (\d+) of 16", printed, re.M))
    assert int(relearnt["working"]) + 4 <= int(relearnt["restless"])
    assert re.search(r"period_error +0\.0[12]\d* +0\.0[345]\d* +\+.*\*", printed)
    assert "@article{wei2018" in printed
    kinds = {path.name for path in (tmp_path / "results").iterdir()}
    assert kinds == {"runs", "figures", "comparisons", "sweeps", "searches", "recordings"}
    assert (tmp_path / "mine.svg").stat().st_size > 10_000


def test_the_example_paper_installs_and_gets_a_figure_a_verdict_and_a_report(tmp_path):
    followed(ROOT / "docs/adding-a-paper.md", tmp_path)
    figures = tmp_path / "results/figures"
    (claim,) = json.loads(text_of(figures / "distal_reward/claims-working-quick.json"))["claims"]
    assert (claim["verdict"], claim["seeds"]) == ("reproduced", 16)
    report = text_of(figures / "distal_reward.html")
    for part in (
        "distal_reward/strengths.png",
        "<svg",
        "<mfrac>",
        "tau_stdp",
        "rewards can overlap",
    ):
        assert part in report
    (swept,) = tmp_path.glob("results/sweeps/distal_reward/*.nc")
    lead = xr.load_dataset(swept)["lead"].mean("seed")
    assert lead.sel(wait=1) > 0 > lead.sel(wait=10)
    played = stored_runs("distal_reward.play", out=tmp_path / "results")
    returns = played.groupby("parameters.shuffled")["metrics.mean_return"].mean()
    assert returns[False] > 0.75 > 0.7 > returns[True] > 0.3
    assert Image.open(tmp_path / "maze.gif").n_frames > 20


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("```sh\nrewardspikes run spiking_q.train \\\n --set bitz=3\n```", UserError),
        ("See `rewardspikes figures spiking_q --reading prnted`.", UserError),
        ("| a |\n|---|\n| `make nothing` |", AssertionError),
        ("`rewardspikes data get mnist --form here`", click.NoSuchOption),
        ('`pip install ".[nothing]"`', AssertionError),
        ("`python benchmarks/nothing.py`", FileNotFoundError),
        ("```sh\nls\n```", AssertionError),
        ("```bash\nmake test\n```", AssertionError),
        ("```python\nfrom rewardspikes.experiments import nothing\n```", ImportError),
    ],
)
def test_a_wrong_page_is_caught(text, error, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "page.md").write_text(text)
    with pytest.raises(error):
        follow(tmp_path / "page.md")


def test_generated_pages_are_current():
    pages = generated_pages()
    assert set(ROOT.glob("docs/reference/*")) <= pages.keys()
    stale = [name_of(p) for p, text in pages.items() if not p.exists() or text_of(p) != text]
    assert stale == [], "run `make docs`"


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_within_the_project_exist(page):
    html = MarkdownIt("commonmark").enable("table").render(text_of(page))
    for path, anchor in re.findall(r'(?:href|src)="(?!https?:)([^"#]*)#?([^"]*)"', html):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor and target.suffix == ".md":
            assert anchor in anchors_of(target)


def test_the_citation_names_this_release():
    citation = yaml.safe_load(text_of(ROOT / "CITATION.cff"))
    project = tomllib.loads(text_of(ROOT / "pyproject.toml"))["project"]
    assert [citation[key] for key in ("version", "license")] == [
        project["version"],
        project["license"],
    ]
