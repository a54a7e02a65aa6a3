"""A test of our own is never called a reproduction, except in the values that programs read."""

from dataclasses import replace

import pytest
import toy_model

from rewardspikes.analyses.plans import FollowUpSweep, PublicationPlan, PublishedPart, grid
from rewardspikes.execution.runner import Runner
from rewardspikes.experiments import claims
from rewardspikes.manual.reproduction.collect import Collector
from rewardspikes.manual.reproduction.pages import PublishedPaper, reproduction_pages
from rewardspikes.store.runs import Store

HOLDS, FAILS = "holds in our experiment", "fails in our experiment"


@pytest.fixture(autouse=True)
def paper_without_results(monkeypatch):
    (claim,) = toy_model.CLAIMS
    monkeypatch.setattr(toy_model, "CLAIMS", [replace(claim, kind="ours", headline=True)])


@pytest.mark.parametrize(
    "command",
    [
        "claims toy --reading working --reading printed",
        "sweep toy --claims T1 --vary level=0,2",
        "search toy --claims T1 --reading printed --vary level=1:2 --trials 2",
    ],
)
def test_the_terminal(call, command):
    printed = call(command, "--workers", 1)
    assert HOLDS in printed and FAILS in printed and "reproduced" not in printed


def test_programs_keep_the_verdict_and_the_report_has_the_wording(call, here):
    (claim,) = call("claims toy --json --workers 1")["claims"]
    assert (claim["verdict"], claim["wording"]) == ("reproduced", HOLDS)
    data = claims("toy", reading="printed", workers=1, progress=False)
    assert (data["verdict"].item(), data["wording"].item()) == ("not reproduced", FAILS)
    (page,) = here.rglob("toy.html")
    assert f">{HOLDS}<" in page.read_text() and ">reproduced<" not in page.read_text()


def test_the_readme_and_the_manual(here):
    plan = PublicationPlan(
        picture="",
        parts=[PublishedPart("working", "quick"), PublishedPart("printed", "quick")],
        follow_ups=[FollowUpSweep(["T1"], [], "The level is open.", grid(level=(0.2, 2.0)))],
        finding="It settles",
        best="printed",
    )
    Collector("toy", plan, Runner(Store(here), 1, False), here / "tables").collect(plan.names)
    paper = PublishedPaper(here / "tables", toy_model.MODEL, plan)
    summary, readme, own = reproduction_pages([paper]).values()
    assert f"| It settles | [{FAILS}]" in readme
    assert HOLDS in own and f"| level=0.2 | {FAILS}" in own and FAILS in summary
    assert "reproduced" not in summary + own
