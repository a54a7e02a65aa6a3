"""The page of what reproduces: from runs to tables, and from tables to the page."""

from dataclasses import replace

import pytest

from rewardspikes.analyses.plans import (
    FIRST_SEED,
    FollowUpSweep,
    PublicationPlan,
    PublishedPart,
    grid,
    installed_plans,
)
from rewardspikes.definition.catalogue import find_model
from rewardspikes.execution.runner import Runner
from rewardspikes.experiments import run, stored_runs
from rewardspikes.figures.report.published import PublishedResults
from rewardspikes.foundation.errors import UserError
from rewardspikes.manual.markdown import ROOT
from rewardspikes.manual.reproduction.collect import Collector, chosen_parts
from rewardspikes.manual.reproduction.pages import (
    FOLDER,
    PublishedPaper,
    published_papers,
    reproduction_pages,
)
from rewardspikes.store.runs import Store

TOY = PublicationPlan(
    picture="",
    parts=[PublishedPart("working", "quick"), PublishedPart("printed", "quick")],
    follow_ups=[FollowUpSweep(["T1"], [], "The level is open.", grid(level=(0.2, 2.0)))],
    finding="It settles",
)
each_paper = pytest.mark.parametrize("paper", published_papers(), ids=lambda one: one.model.name)


def collected(names, folder):
    Collector("toy", TOY, Runner(Store(folder), 1, False), folder / "tables").collect(names)
    return {name: PublishedResults(folder / "tables").rows(name) for name in ("claims", "costs")}


def pages_of(plan, folder):
    return reproduction_pages([PublishedPaper(folder / "tables", find_model("toy"), plan)]).values()


def test_tables_hold_what_fresh_seeds_gave_and_the_page_shows_it(tmp_path):
    tables = collected(TOY.names, tmp_path)
    seeds = range(FIRST_SEED, FIRST_SEED + 4)
    assert set(stored_runs("toy", out=tmp_path)["seed"]) == set(seeds)
    working, printed = tables["claims"]
    again = run("toy.relax", seeds=seeds, out=tmp_path / "other", progress=False)
    assert float(working["estimate"]) == pytest.approx(again["x"].mean().item(), rel=1e-5)
    assert (working["verdict"], printed["verdict"]) == ("reproduced", "not reproduced")
    assert printed["command"] == "rewardspikes claims toy.T1 --reading printed --first-seed 10000"
    assert [row["runs"] for row in tables["costs"]] == ["4", "4", "8"]

    longer = replace(TOY, parts=[*TOY.parts, PublishedPart("working", "paper")])
    summary, readme, own = pages_of(longer, tmp_path)
    assert "| not reproduced | **reproduced** under `working` |" in summary
    assert "| It settles | [reproduced](docs/reproduction/toy/README.md) |" in readme
    assert "| `T1` x settles | paper | reproduced | not reproduced |" in own
    assert "have not been run: `working-paper`." in own
    assert "Where the failed claims hold" not in own

    *_, own = pages_of(replace(TOY, best="printed"), tmp_path)
    assert "| `T1` | Under `working`. At 1 of 2 swept points. | " in own
    assert "| level=0.2 | not reproduced: " in own
    assert "| level=2 | **holds (fitted)**: " in own


def test_one_part_is_replaced_and_the_others_are_kept_in_order(tmp_path):
    (printed,) = collected(["printed-quick"], tmp_path)["claims"]
    working, kept = collected(["working-quick"], tmp_path)["claims"]
    assert (working["reading"], kept) == ("working", printed)


def test_parts_are_chosen_by_name():
    plans = {"toy": TOY, "other": replace(TOY, lacking=lambda: ["", "make extras"])}
    assert chosen_parts(["toy.sweep-T1"], plans) == {"toy": {"sweep-T1"}}
    assert chosen_parts([], {"toy": TOY}) == {"toy": {"working-quick", "printed-quick", "sweep-T1"}}
    for name, cause in {"toy.T1": "part of toy", "yot": "yot", "other": "`make extras`"}.items():
        with pytest.raises(UserError, match=cause):
            chosen_parts([name], plans)


@each_paper
def test_published_verdicts_rest_on_todays_criteria(paper):
    criteria = {claim.id: claim.criterion for claim in paper.claims}
    for row in paper.rows("claims"):
        assert row["criterion"] == criteria[row["claim"]], "run `make reproduction`"


@each_paper
def test_each_claim_that_fails_has_a_sweep_or_says_where_we_looked(paper):
    swept = {claim for sweep in paper.plan.follow_ups for claim in sweep.claims}
    assert {claim.id for claim in paper.failing} <= swept | {*paper.plan.unswept}


@each_paper
def test_the_points_of_each_fitting_are_in_the_repository(paper):
    for fitting in paper.plan.fittings:
        for word in fitting.arguments.split():
            assert not word.endswith(".csv") or (ROOT / word).is_file()


def test_the_summary_fits_on_one_screen():
    assert len((FOLDER.parent / "reproduction.md").read_text(encoding="utf-8").split()) < 350


@pytest.mark.parametrize("model", ["dynamic_synapse", "spiking_q", "predictive_rule"])
def test_each_published_sweep_is_one_that_a_user_may_ask_for(model, tmp_path):
    """The bundles' claims simulate their target weights first, and so are left out."""
    plan = installed_plans()[model]
    for sweep in plan.follow_ups:
        prepared = Collector(model, plan, Runner(Store(tmp_path)), tmp_path).prepare(sweep)
        assert len(prepared.requests) == len(sweep.points)
        assert all(prepared.requests)
