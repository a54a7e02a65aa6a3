"""The report, as a colleague who was sent its folder sees it in a browser."""

import json
import os
import shutil
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from PIL import Image
from playwright.sync_api import sync_playwright
from rewardspikes.experiments.definition.catalogue import find_model, model_names
from rewardspikes.experiments.execution.runner import Runner
from rewardspikes.experiments.execution.study import Study
from rewardspikes.experiments.store.runs import Store
from rewardspikes.figures.publish import publish
from rewardspikes.figures.report import write_report

MARKUP = '</td><script>document.title = "ran"</script><img src="absent.png"> & "so" {{ 7*7 }}'
ODD_STEM = "fig #1 50% é?"


def leave_figure(folder, stem, **changes):
    folder.mkdir(parents=True, exist_ok=True)
    Image.new("RGB", (2400, 300), "grey").save(folder / f"{stem}.png")
    (folder / f"{stem}.csv").write_text("x\n1\n")
    record = dict.fromkeys(["title", "caption", "stamp", "command"], "text")
    record |= {"name": stem, "reading": "working", "scale": "quick"} | changes
    (folder / f"{stem}.json").write_text(json.dumps(record))


def leave_verdicts(folder, reading, scale, verdicts, text="text"):
    texts = dict.fromkeys(["statement", "paper", "criterion", "note"], text)
    numbers = {"estimate": -0.25, "interval": [-0.5, 1234.4], "seeds": 4, "runs": 8, "failed": 1}
    claims = [{"id": f"X{k}", "verdict": v, **texts, **numbers} for k, v in enumerate(verdicts)]
    record = {"reading": reading, "scale": scale, "command": text, "claims": claims}
    (folder / f"claims-{reading}-{scale}.json").write_text(json.dumps(record))


@pytest.fixture(scope="module")
def sent(tmp_path_factory):
    """One real figure with its verdicts, and made-up files for the rest, moved after writing."""
    out = tmp_path_factory.mktemp("out")
    runner = Runner(Store(out), workers=1)
    study = Study(find_model("predictive_rule"), "working", "quick", "lanes", runner, (3,))
    publish(runner, [(study, ["two_inputs"])])
    figures = out / "figures"
    for name in model_names():
        leave_figure(figures / name, "made_up")
    folder = figures / "spiking_q"
    leave_verdicts(folder, "printed", "paper", ["not reproduced"] * 2 + ["reproduced", "not run"])
    leave_verdicts(folder, "working", "standard", ["inconclusive"], MARKUP)
    leave_figure(folder, ODD_STEM, title=MARKUP, caption=MARKUP, stamp=MARKUP, command=MARKUP)
    leave_figure(figures / "uninstalled", "fig1")
    assert write_report(out) == figures / "index.html"
    return Path(shutil.move(figures, tmp_path_factory.mktemp("sent") / "from a colleague"))


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if not program:
        assert not os.environ.get("REWARDSPIKES_NEED_EXTRAS"), "chromium is not on the PATH"
        pytest.skip("needs chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture(scope="module")
def page(browser, sent):
    page = browser.new_page()
    page.goto((sent / "index.html").as_uri())
    return page


@pytest.mark.parametrize("width", [1280, 820, 340])
def test_it_loads_offline_without_errors_and_fits_the_window(browser, sent, width):
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    requests, problems = [], []
    page.on("request", lambda request: requests.append(request.url))
    for event in ("console", "pageerror", "requestfailed"):
        page.on(event, lambda problem: problems.append(problem))
    page.goto((sent / "index.html").as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
    assert problems == []
    assert len(requests) == 1 + len(list(sent.glob("*/*.png")))
    assert all(url.startswith(sent.as_uri()) for url in requests)
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_every_link_leads_to_a_place_on_the_page_or_a_file_in_its_folder(page, sent):
    ids = page.eval_on_selector_all("[id]", "all => all.map(one => one.id)")
    links = page.eval_on_selector_all("a", "all => all.map(a => a.getAttribute('href'))")
    assert len(set(ids)) == len(ids)
    for link in map(urlsplit, links):
        assert unquote(link.fragment) in ids or (sent / unquote(link.path)).is_file(), link


def test_the_scoreboard_counts_each_reading_and_leads_to_the_claim(page):
    rows = page.locator("#scoreboard tbody", has_text="spiking_q").locator("tr").all()
    assert [row.locator(".setting, .count").all_inner_texts() for row in rows] == [
        ["working, standard", "1 inconclusive"],
        ["printed, paper", "1 reproduced", "2 not reproduced", "1 not run"],
    ]
    rows[1].locator("a.reproduced").click()
    claim = page.locator(":target").inner_text()
    assert claim.startswith("X2")
    assert "−0.25 (−0.5 to 1234)" in claim
    assert "1 failed" in claim


def test_a_real_figure_has_its_caption_data_command_and_verdict(page):
    figure = page.locator("#predictive_rule-figure-two_inputs")
    assert "1 seed per setting" in figure.inner_text()
    assert (
        figure.locator("pre").inner_text()
        == "rewardspikes figures predictive_rule.two_inputs --seed 3"
    )
    assert figure.get_by_text("CSV").get_attribute("href") == "predictive_rule/two_inputs.csv"
    claims = "#predictive_rule-claims-working-quick"
    assert page.locator(f"{claims}-C1 .verdict").inner_text() == "reproduced"
    assert page.locator(f"{claims}-C5 .verdict").inner_text() == "not run"


def test_equations_parameters_and_departures_are_the_codes(page):
    line = page.locator("#synaptic_bundles-equations .line", has_text="eq. 4").first
    above, below = (part.bounding_box() for part in line.locator("mfrac > *").all())
    assert line.locator("mfrac").text_content() == "dθdt"
    assert above["y"] + above["height"] <= below["y"]
    row = page.locator("#synaptic_bundles-parameters tr", has_text="reward_gain").inner_text()
    assert (
        " ".join(row.split()[:9]) == "reward_gain 10 printed: 1 collapse: 60 calibrated: 66 fitted"
    )
    change = page.locator("#synaptic_bundles-departures tbody", has_text="no prefactor")
    assert change.locator("td").all_inner_texts()[:2] == ["1", "0.111111111111"]


def test_text_stays_text(page):
    assert page.locator("script").count() == 0
    assert page.locator("#spiking_q figure", has_text="7*7").inner_text().count(MARKUP) == 4
    assert page.locator("#spiking_q-claims-working-standard").inner_text().count(MARKUP) == 5


def test_damaged_and_foreign_files_spoil_nothing_else(tmp_path):
    folder = tmp_path / "figures" / "spiking_q"
    for stem in ("whole", "cut", "unrecorded"):
        leave_figure(folder, stem)
    leave_verdicts(folder, "working", "paper", ["splendid"])
    leave_figure(tmp_path / "figures" / "holiday", "beach")
    (tmp_path / "figures/holiday/beach.json").write_text("[]")
    (folder / "cut.png").write_bytes(b"\x89PNG")
    (folder / "unrecorded.json").write_text("{")
    (folder / "claims-working-quick.json").write_text("null")
    text = write_report(tmp_path).read_text(encoding="utf-8")
    for stem, shown in {"whole": True, "unrecorded": True, "cut": False}.items():
        assert (f'src="spiking_q/{stem}.png"' in text) == shown
    for name in ("cut.png", "claims-working-quick.json", "claims-working-paper.json"):
        assert f"<code>{name}</code>" in text
    assert "holiday" not in text


def test_an_empty_folder_gives_a_page_that_says_so(tmp_path):
    assert "holds nothing of" in write_report(tmp_path).read_text(encoding="utf-8")
