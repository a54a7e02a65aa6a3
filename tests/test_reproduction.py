"""The page of what reproduces: from runs to tables, and from tables to the page."""

from dataclasses import replace

import pytest

from rewardspikes.analyses.claims import claims_of
from rewardspikes.definition.catalogue import find_model
from rewardspikes.execution.runner import Runner
from rewardspikes.experiments import run, stored_runs
from rewardspikes.manual.reproduction import page
from rewardspikes.manual.reproduction.collect import collect
from rewardspikes.manual.reproduction.plan import PLANS
from rewardspikes.manual.reproduction.published import Published
from rewardspikes.manual.reproduction.studies import FIRST_SEED, FollowUpSweep, Part, Plan, grid
from rewardspikes.manual.reproduction.tables import FOLDER, read_table
from rewardspikes.store.runs import Store

TOY = Plan(
    "toy",
    "",
    [Part("working", "quick"), Part("printed", "quick")],
    [FollowUpSweep(["T1"], [], "The level is open.", grid(level=(0.2, 2.0)))],
    finding="It settles",
)


def collected(plan, names, folder):
    collect(plan, names, Runner(Store(folder), 1, False), folder / "tables" / plan.model)
    return {path.stem: read_table(path) for path in (folder / "tables" / plan.model).glob("*.csv")}


def test_tables_hold_what_fresh_seeds_gave_and_the_page_shows_it(tmp_path, monkeypatch):
    tables = collected(TOY, TOY.names, tmp_path)
    seeds = range(FIRST_SEED, FIRST_SEED + 4)
    assert set(stored_runs("toy", out=tmp_path)["seed"]) == set(seeds)
    working, printed = tables["claims"]
    again = run("toy.relax", seeds=seeds, out=tmp_path / "other", progress=False)
    assert float(working["estimate"]) == pytest.approx(again["x"].mean().item(), rel=1e-5)
    assert (working["verdict"], printed["verdict"]) == ("reproduced", "not reproduced")
    assert printed["command"] == "rewardspikes claims toy.T1 --reading printed --first-seed 10000"
    assert [row["runs"] for row in tables["costs"]] == ["4", "4", "8"]

    monkeypatch.setattr(page, "PLANS", [replace(TOY, parts=[*TOY.parts, Part("working", "paper")])])
    monkeypatch.setattr(page, "FOLDER", tmp_path / "tables")
    summary, readme, own = page.pages().values()
    assert "| not reproduced | **reproduced** under `working` |" in summary
    assert "| It settles | [reproduced](docs/reproduction/toy/README.md) |" in readme
    assert "| `T1` x settles | paper | reproduced | not reproduced |" in own
    assert "have not been run: `working-paper`." in own
    assert "Where the failed claims hold" not in own

    monkeypatch.setattr(page, "PLANS", [replace(TOY, best="printed")])
    *_, own = page.pages().values()
    assert "| `T1` | Under `working`. At 1 of 2 swept points. | " in own
    assert "| level=0.2 | not reproduced: " in own
    assert "| level=2 | **holds (fitted)**: " in own


def test_one_part_is_replaced_and_the_others_are_kept_in_order(tmp_path):
    (printed,) = collected(TOY, ["printed-quick"], tmp_path)["claims"]
    working, kept = collected(TOY, ["working-quick"], tmp_path)["claims"]
    assert (working["reading"], kept) == ("working", printed)


@pytest.mark.parametrize("plan", PLANS, ids=lambda plan: plan.model)
def test_published_verdicts_rest_on_todays_criteria(plan):
    claims = {claim.id: claim for claim in claims_of(find_model(plan.model))}
    for row in read_table(FOLDER / plan.model / "claims.csv"):
        assert row["criterion"] == claims[row["claim"]].criterion, "run `make reproduction`"


@pytest.mark.parametrize("plan", PLANS, ids=lambda plan: plan.model)
def test_each_claim_that_fails_has_a_sweep_or_says_where_we_looked(plan):
    swept = {claim for rescue in plan.rescues for claim in rescue.claims}
    assert set(Published(plan, FOLDER / plan.model).failing) <= swept | {*plan.unswept}


def test_the_summary_fits_on_one_screen():
    assert len((FOLDER.parent / "reproduction.md").read_text(encoding="utf-8").split()) < 350


def test_the_remaining_cost_counts_the_runs_that_only_the_papers_scale_needs(tmp_path, monkeypatch):
    (claim,) = claims_of(find_model("toy"))
    longer = replace(claim, needs=lambda study: study.ask("relax", range(8), duration="2000s"))
    monkeypatch.setattr("manual.reproduction.costs.claims_of", lambda model: [longer])
    plan = replace(TOY, unfinished=["working"])
    (rest,) = collected(plan, ["working-quick", "remaining"], tmp_path)["remaining"]
    assert rest["runs"] == "8"
    assert float(rest["seconds"]) > float(rest["measured_seconds"]) > 0


@pytest.mark.parametrize("plan", PLANS[1:4], ids=lambda plan: plan.model)
def test_each_published_sweep_is_one_that_a_user_may_ask_for(plan, tmp_path):
    """The bundles' claims simulate their target weights first, and so are left out."""
    for rescue in plan.rescues:
        prepared = rescue.prepare(plan.model, Runner(Store(tmp_path)))
        assert len(prepared.requests) == len(rescue.points)
        assert all(prepared.requests)
