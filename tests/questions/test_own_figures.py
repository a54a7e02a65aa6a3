"""Figures, claims and methods with a user's values, and in a user's formats."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
import yaml
from matplotlib.figure import Figure

from rewardspikes.definition.catalogue import find_model
from rewardspikes.definition.departures import beside_model
from rewardspikes.experiments import claims, figures, methods

FIGURE = "synaptic_bundles.fig2b"
DRAW = f"figures {FIGURE} --seeds 1 --workers 1 --json"


def files(result):
    return [Path(name) for name in result["figures"][0]["files"]]


def words_in(svg):
    return " ".join(" ".join(ElementTree.parse(svg).getroot().itertext()).split())


def test_a_changed_figure_says_so_and_leaves_the_stock_one(call):
    stock = files(call(DRAW))
    before = [path.read_bytes() for path in stock]
    Path("mine.toml").write_text("g_a = 400")
    svg, table = files(call(f"{DRAW} --config mine.toml --format svg"))
    assert [path.read_bytes() for path in stock] == before
    assert "with g_a=400" in words_in(svg)
    ours, theirs = (
        pd.read_csv(path).select_dtypes("float").abs().max() for path in (table, stock[2])
    )
    assert (ours / theirs).max() >= 2 - 1e-6
    assert files(call(f"{DRAW} --set g_a=400 --format svg")) == [svg, table]
    assert files(call(f"{DRAW} --set g_a=300 --format svg"))[0] != svg


def test_bare_has_neither_title_nor_caption(call):
    whole, bare = (files(call(f"{DRAW} --format svg {more}"))[0] for more in ("", "--bare"))
    assert all(text in words_in(whole) for text in ("Fig. 2b", "Reading working", "Time"))
    assert [text in words_in(bare) for text in ("Fig. 2b", "Reading", "Time")] == [0, 0, 1]


def test_readings_are_drawn_side_by_side(call):
    Path("strong.toml").write_text("[parameters]\ng_a = 400")
    svg, table = files(call(f"{DRAW} --reading working --reading strong.toml --format svg"))
    assert svg.name == "fig2b-working+strong-quick.svg"
    assert list(pd.read_csv(table)["side"].unique()) == ["working", "strong"]
    assert "strong: Reading strong" in words_in(svg)


def test_a_figure_draws_into_the_users_own(here):
    page = Figure()
    left, right = page.subfigures(1, 2)
    data = figures(FIGURE, into=right, seeds=[0], tau_a="20 ms")
    assert (len(left.axes), len(right.axes)) == (0, 4)
    assert "tau_a=20 ms" in data.stamp
    assert not (here / "results/figures").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"figures {FIGURE} --set n_motor=3", f"{FIGURE} gives n_motor values of its own"),
        ("figures synaptic_bundles.fig2a --set n_bundles=2", "fig2a gives n_bundles values"),
        ("figures predictive_rule.two_inputs --set w_init=0.1", "gives w_init values"),
        ("claims spiking_q.fail2 --set bits=4", "spiking_q.fail2 gives bits values"),
        (
            f"figures {FIGURE} --set tau_e=1s",
            "None of the runs behind this has the parameter tau_e",
        ),
        (f"figures {FIGURE} --set tau_b=1s", "Unknown parameter"),
        ("figures --reading mine.toml", "Name that model"),
        (f"figures {FIGURE} --format jpg", "Choose from: png, pdf, svg"),
    ],
)
def test_a_value_that_would_not_count_is_refused_before_anything_runs(call, line, message):
    assert message in call(line, status=2)
    assert not Path("results").exists()


def test_a_size_that_only_stands_for_the_scale_can_be_set(here):
    text = methods("stochastic_release.fig7", iterations=7)
    assert "set for this work: iterations = 7" in " ".join(text.split())


def test_changed_claims_say_so_and_leave_the_stock_verdicts(call):
    call("claims toy")
    (changed,) = call("claims toy --set level=0 --json")["claims"]
    assert (changed["verdict"], changed["set"]) == ("not reproduced", ["level=0"])
    page = Path("results/figures/index.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("working, quick", "working with level=0, quick"))
    both = call("claims toy --reading printed --reading working")
    assert re.search(r"T1 +not reproduced +reproduced", both)
    assert claims("toy", level=2)["estimate"].item() == pytest.approx(2, abs=0.1)


def test_methods_state_what_a_figure_or_a_run_rests_on(call):
    text = " ".join(call(f"methods {FIGURE} --set g_a=400 --seeds 3").split())
    for part in (
        "Kobayashi",
        "n_motor = 1 or 5 or 10 or 30",
        "set for this work: g_a = 400",
        "seeds 0 to 2",
        "from the paper: tau_a = 10 ms",
        "brian2 2.10.1",
        "@misc{kobayashi2026",
        "@article{stimberg",
    ):
        assert part in text
    Path("mine.toml").write_text('[equations]\n"task.reward" = "reward = -x**2"')
    text = " ".join(methods("synaptic_bundles.train", reading="mine.toml").split())
    assert "reward_gain is 10 and not 1" in text
    assert re.search(r"task\.reward we replaced `reward = exp.*` by `reward = -x \*\* 2`", text)
    assert "@misc{toy, note = {No paper} }" in " ".join(methods("toy").split())


def test_each_models_bibtex_agrees_with_the_citation_file():
    cited = yaml.safe_load(Path(__file__).parents[2].joinpath("CITATION.cff").read_bytes())
    for reference in cited["references"][:-1]:
        (name,) = re.findall(r"\w+_\w+", reference["scope"])
        entries = " ".join(beside_model(find_model(name), "references.bib").read_text().split())
        assert all(reference.get(key, "") in entries for key in ("title", "doi", "journal"))
