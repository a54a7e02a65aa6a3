"""What the pages say of a model names what exists, and `figures` fills them."""

import json
from dataclasses import replace

import pytest
import toy_model

from rewardspikes.definition.catalogue import find_model, installed_models
from rewardspikes.execution.runner import Runner
from rewardspikes.figures.files import tables_in
from rewardspikes.figures.report import chapters, write_report
from rewardspikes.figures.report.contents import Paper
from rewardspikes.figures.report.equations import in_papers_symbols
from rewardspikes.figures.style import canvas

PAPERS = [model.name for model in installed_models() if model.story]


@pytest.mark.parametrize("name", PAPERS)
def test_a_story_names_figures_claims_and_lines_that_exist(name):
    model = find_model(name)
    chapter, story = chapters.chapter_of(Paper(name, [], [], []), model), model.load_story()
    claims = chapter.overview["claims"]
    assert story.claims_shown.keys() <= model.figures.keys()
    assert set(" ".join(story.claims_shown.values()).split()) <= claims.keys()
    assert any(claims[one]["headline"] for one in story.claims_shown[story.figure].split())
    assert story.rule
    for formula in story.rule:
        assert in_papers_symbols(formula.text).startswith("<math")
        assert [line["name"] for line in chapter.code_of(formula)] == list(formula.runs_as)


def test_figures_opens_the_report_first_and_then_judges_every_claim(call, tmp_path, monkeypatch):
    front, seen, get = tmp_path / "figures/index.html", [], Runner.get

    def watched(*arguments):
        seen.append(front.read_text(encoding="utf-8"))
        return get(*arguments)

    monkeypatch.setattr(Runner, "get", watched)
    assert "can be opened now" in call("figures toy --workers 1 --out", tmp_path)
    assert "still being computed" in seen[0]
    assert "Three bits balance the pole" in seen[0]
    assert "still being computed" not in front.read_text(encoding="utf-8")
    (claim,) = json.loads((tmp_path / "figures/toy/claims-working-quick.json").read_text())[
        "claims"
    ]
    assert claim["verdict"] == "reproduced"


def test_a_stopped_command_leaves_no_promise_of_results(call, tmp_path, monkeypatch):
    def stopped(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(Runner, "get", stopped)
    call("figures toy --out", tmp_path, status=130)
    assert "still being" not in (tmp_path / "figures/index.html").read_text(encoding="utf-8")


def test_a_model_without_a_story_gets_a_page_with_a_diagram_of_its_network(call, tmp_path):
    assert toy_model.MODEL.story is None
    assert "index.html" in call("report --out", tmp_path)
    assert "holds nothing of <code>toy</code>" in (tmp_path / "figures/index.html").read_text(
        "utf-8"
    )
    call("claims toy --workers 1 --out", tmp_path)
    page = (tmp_path / "figures/toy.html").read_text(encoding="utf-8")
    assert all(
        part in page for part in ("<svg", "<mfrac>", 'class="leading"', 'id="claim-working-T1"')
    )


def test_a_model_that_cannot_be_built_costs_no_other_page(tmp_path, monkeypatch):
    describe = chapters.remembered_overview

    def broken(model):
        return describe(replace(model, claims="nowhere:C") if model.name == "spiking_q" else model)

    monkeypatch.setattr(chapters, "remembered_overview", broken)
    folder = write_report(tmp_path).parent
    assert "No module named" in (folder / "spiking_q.html").read_text(encoding="utf-8")
    assert "<mfrac>" in (folder / "synaptic_bundles.html").read_text(encoding="utf-8")


def test_only_a_picture_of_nothing_but_tables_becomes_text():
    picture, axes = canvas()
    axes.table([["1", "2"], ["3", "4"]], colLabels=["a", "b"])
    axes.set_title("Sums", loc="left")
    rows = [["1", "2"], ["3", "4"]]
    assert tables_in(picture) == [{"title": "Sums", "header": ["a", "b"], "rows": rows}]
    axes.plot([0, 1])
    assert tables_in(picture) == []
