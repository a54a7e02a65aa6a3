"""The figures and verdicts, from two seeds."""

import pandas as pd
import pytest
from failed_seeds import check_with_a_failed_seed

from rewardspikes.analyses.claims import judge_claims
from rewardspikes.execution.runner import Runner
from rewardspikes.execution.study import Study
from rewardspikes.figures.render import render_figures
from rewardspikes.models.predictive_rule import MODEL
from rewardspikes.store.runs import Store

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    runner = Runner(Store(tmp_path_factory.mktemp("results")), workers=1, progress=False)
    return Study(MODEL, "working", "quick", "lanes", runner, (0, 1))


def test_the_verdicts_that_two_seeds_can_give(study):
    findings = {outcome.claim.id: outcome.finding for outcome in judge_claims(study)}
    expected = {
        "reproduced": "C1 C4 C6 C7 C10",
        "not reproduced": "C3 C8 C9 C11 C13",
        "inconclusive": "C5 C12 C14 C16",
    }
    for verdict, ids in expected.items():
        assert {findings[name].verdict for name in ids.split()} == {verdict}
    for name, value in {"C4": 0.318, "C9": 8.04e-9, "C10": 0.00247, "C11": 0.587}.items():
        assert findings[name].estimate.value == pytest.approx(value, rel=2e-3)


def test_every_figure_is_drawn_and_names_its_source(study):
    rendered = {one.name: one for one in render_figures(study, list(MODEL.figures))}
    for one in rendered.values():
        assert "experiment from" in one.figure.title and not one.provenance.failed
        *pictures, numbers = one.files
        assert all(path.stat().st_size > 1000 for path in pictures)
        assert len(pd.read_csv(numbers)) >= 21, "the smallest, `selection_map`, has that many rows"
    cells = pd.read_csv(rendered["selection_map"].files[-1])
    selecting = cells[cells["rate"] == 1].groupby("baseline")["rule"].agg(set)
    assert (len(selecting[0]), selecting[0.5]) == (3, {"with Γ"})
    table = pd.read_csv(rendered["two_inputs"].files[-1]).query("epoch == 300")
    ours, quoted = (table[table["series"] == name][["w1", "w2"]] for name in ("rewarded", "quoted"))
    assert ours.to_numpy() == pytest.approx(quoted.to_numpy(), abs=1e-6)


def test_every_claim_and_figure_with_a_failed_seed(study):
    check_with_a_failed_seed(study)
