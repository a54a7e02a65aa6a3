"""The report, as a colleague who was sent its folder sees it in a browser."""

import json
import re
import shutil
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from optional import program_of
from PIL import Image
from playwright.sync_api import sync_playwright

from rewardspikes.analyses.claims import claims_of, worded
from rewardspikes.definition.catalogue import find_model, model_names
from rewardspikes.execution.runner import Runner
from rewardspikes.execution.study import Study
from rewardspikes.figures.publish import publish
from rewardspikes.figures.report import write_report
from rewardspikes.figures.report.published import published_results
from rewardspikes.store.runs import Store
from tests.lab import browsers

MARKUP = '</td><script>document.title = "ran"</script><img src="absent.png"> & "so" {{ 7*7 }}'
ODD_STEM = "fig #1 50% é?"
PAPERS = "synaptic_bundles dynamic_synapse spiking_q predictive_rule stochastic_release".split()
UNFOLD = "document.querySelectorAll('details').forEach(one => one.open = true)"
LOAD_IMAGES = """Promise.all([...document.images].map(image => {
    image.loading = 'eager';
    return image.complete || new Promise(done => image.onload = image.onerror = done);
})).then(() => [...document.images].every(image => image.naturalWidth > 0))"""
SMALLEST_INCH = """Math.min(1000, ...[...document.images].map(
    image => image.width / getComputedStyle(image).getPropertyValue('--inches')))"""
LABELS_OUTSIDE_THEIR_BOXES = """[...document.querySelectorAll('.circuit g > text')].filter(
    text => text.getBBox().width > text.parentNode.firstChild.getBBox().width
).map(text => text.textContent)"""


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


def leave_arena(folder):
    leave_figure(folder, "overview")
    (folder / "overall.csv").write_text(
        "agent,tasks,iqm,low,high,mean,control,control_low,control_high\n"
        "spiking_q,3,0.512,0.4,0.6,0.5,-0.01,,\n"
    )
    pictures = [
        {"name": name, "file": f"{name}.png", "title": "Who learns", "caption": MARKUP}
        for name in ("overview", "absent")
    ]
    tables = [{"name": "overall", "file": "overall.csv", "title": "Overall"}]
    index = {"command": "c", "stamp": "7 steps", "pictures": pictures, "tables": tables}
    (folder / "arena.json").write_text(json.dumps(index))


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
    leave_figure(out / "sweeps" / "spiking_q", "train-bits-0123abcd")
    leave_figure(out / "comparisons" / "spiking_q", "train-printed-working-0123abcd")
    leave_arena(out / "arena")
    assert write_report(out) == figures / "index.html"
    return Path(shutil.move(figures, tmp_path_factory.mktemp("sent") / "from a colleague"))


@pytest.fixture(scope="module")
def chromium():
    program = program_of("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def tab(request, browser, theme, tmp_path):
    if browser == "chromium":
        with request.getfixturevalue(browser).new_page(color_scheme=theme, offline=True) as page:
            yield browsers.Chromium(page)
    else:
        preference = f'"layout.css.prefers-color-scheme.content-override", {int(theme == "light")}'
        (tmp_path / "prefs.js").write_text(f"user_pref({preference});\n")
        with browsers.firefox(program_of(browser), tmp_path) as opened:
            yield opened


@pytest.fixture(scope="module")
def visit(chromium, sent):
    page = chromium.new_page()

    def visit(name, unfold=True):
        page.goto((sent / f"{name}.html").as_uri())
        if unfold:
            page.evaluate(UNFOLD)
        return page

    return visit


@pytest.mark.parametrize(
    ("browser", "width", "theme", "pages"),
    [
        ("chromium", 820, "light", "index"),
        ("chromium", 340, "light", "spiking_q"),
        pytest.param("chromium", 340, "dark", "*", marks=pytest.mark.slow),
        pytest.param("chromium", 1280, "light", "*", marks=pytest.mark.slow),
        pytest.param("firefox", 340, "light", "*", marks=pytest.mark.slow),
        pytest.param("firefox", 1280, "dark", "*", marks=pytest.mark.slow),
    ],
)
def test_a_page_loads_from_its_folder_alone_and_fits(tab, sent, width, theme, pages):
    paths = list(sent.glob(f"{pages}.html"))
    assert paths
    for path in paths:
        tab.open(path.as_uri(), width)
        tab.evaluate(UNFOLD)
        assert tab.evaluate(LOAD_IMAGES), path.name
        assert tab.evaluate("document.documentElement.scrollWidth") <= width, path.name
        paper = tab.evaluate("getComputedStyle(document.body).backgroundColor")
        assert (paper == "rgb(255, 255, 255)") == (theme == "light")
        assert tab.evaluate(SMALLEST_INCH) >= 50, path.name
        assert tab.evaluate(LABELS_OUTSIDE_THEIR_BOXES) == []
        assert tab.problems == []
        assert all(url.startswith((sent.as_uri(), "data:")) for url in tab.requests)


def test_every_link_leads_to_a_place_or_a_file_in_the_folder(sent):
    pages = {path.name: path.read_text(encoding="utf-8") for path in sent.glob("*.html")}
    ids = {name: re.findall(r' id="([^"]*)"', text) for name, text in pages.items()}
    assert len(pages) == len(model_names()) + 2
    for name, text in pages.items():
        assert len(set(ids[name])) == len(ids[name])
        for link in map(urlsplit, re.findall(r' (?:href|src)="(?!data:)([^"]*)"', text)):
            target = unquote(link.path) or name
            assert (sent / target).is_file(), link
            assert not link.fragment or link.fragment in ids[target], link


@pytest.mark.parametrize("name", PAPERS)
def test_a_paper_opens_with_its_story_circuit_verdict_and_figure(visit, name):
    page, story = visit(name, unfold=False), find_model(name).load_story()
    assert page.locator(".story").inner_text().startswith(story.question)
    parts = (
        ".story",
        ".circuit svg",
        ".leading .verdict",
        f"#figure-{story.figure} img",
        "#equations",
    )
    tops = [page.locator(part).first.bounding_box()["y"] for part in parts]
    assert max(tops[:3]) < 720 and max(tops[:3]) < tops[3] < 1200 and tops[3] < tops[4]
    assert page.locator(".part[open]").count() == 0


@pytest.mark.parametrize("name", PAPERS)
def test_the_published_verdicts_are_those_of_the_manual(sent, name):
    rows = published_results(name).rows("claims")
    kinds = {claim.id: claim.kind for claim in claims_of(find_model(name))}
    expected = {
        f"claim-{row['reading']}-{row['claim']}": worded(row["verdict"], kinds[row["claim"]])
        for row in rows
    }
    text = (sent / f"{name}.html").read_text(encoding="utf-8")
    bodies = re.findall(r'<tbody id="(claim-[^"]*)">(.*?)</tbody>', text, re.DOTALL)
    first = {id: re.search(r'class="verdict [^>]*>([^<]*)', body)[1] for id, body in bodies}
    assert expected and expected.items() <= first.items()


def test_the_scoreboard_counts_each_reading_and_leads_to_the_claim(visit):
    page = visit("index", unfold=False)
    rows = page.locator("#scoreboard tbody", has_text="spiking q").locator("tr")
    own = rows.filter(has_text="Your runs").all()
    assert [row.locator(".setting, .count").all_inner_texts() for row in own] == [
        ["working, standard", "1 inconclusive"],
        ["printed, paper", "1 reproduced", "2 not reproduced", "1 not run"],
    ]
    assert rows.filter(has_text="Published runs").count() == 3
    own[1].locator("a.reproduced").click()
    claim = page.locator(":target").inner_text()
    assert claim.startswith("X2")
    assert "−0.25 (−0.5 to 1234)" in claim
    assert "1 failed" in claim


def test_a_real_figure_and_verdict_stand_beside_the_published_ones(visit):
    page = visit("predictive_rule")
    published, own = page.locator("#figure-two_inputs figure").all()
    assert published.locator(".label").inner_text() == "Published runs reading working, scale paper"
    assert own.locator(".label").inner_text() == "Your runs reading working, scale quick"
    assert "1 seed per setting" in own.inner_text()
    command = "rewardspikes figures predictive_rule.two_inputs --seed 3"
    assert own.locator("pre").inner_text() == command
    assert own.get_by_text("CSV").get_attribute("href") == "predictive_rule/two_inputs.csv"
    assert page.locator("#claim-working-C1 .verdict").all_inner_texts() == ["reproduced"] * 2
    assert page.locator("#claim-working-C5 .verdict").last.inner_text() == "not run"
    page.locator("#claim-working-C1").get_by_role("link").click()
    assert page.locator(":target").get_attribute("id") == "figure-two_inputs"


def test_the_rule_comes_first_and_the_rest_is_the_codes(visit):
    page = visit("synaptic_bundles")
    rule = page.locator("#equations .rule").first
    assert rule.locator("math").first.text_content().startswith("deidt=−eiτe+")
    assert rule.locator(".name").first.inner_text() == "plastic.elig"
    line = page.locator("#equations .block .line", has_text="eq. 4").first
    above, below = (part.bounding_box() for part in line.locator("mfrac > *").all())
    assert line.locator("mfrac").text_content() == "dθdt"
    assert above["y"] + above["height"] <= below["y"]
    assert page.locator("#equations > details", has_text="plastic_draw").inner_text()[:4] == "Book"
    of_train = page.locator("#parameters details").filter(has=page.get_by_text("train", exact=True))
    row = of_train.locator("tr", has_text="reward_gain").inner_text()
    assert (
        " ".join(row.split()[:9]) == "reward_gain 10 printed: 1 collapse: 60 calibrated: 66 fitted"
    )
    change = page.locator("#departures tbody", has_text="no prefactor")
    assert change.locator("td").all_inner_texts()[:2] == ["1", "0.111111111111"]


@pytest.mark.parametrize(
    ("name", "quoted"), [("spiking_q", "60.05"), ("stochastic_release", "14,034")]
)
def test_published_tables_are_tables(visit, name, quoted):
    tables = visit(name, unfold=False).locator("[id^=figure-table] figure")
    assert all(one.locator("td").count() and not one.locator("img").count() for one in tables.all())
    assert tables.locator("td", has_text=quoted).count()
    fitted = tables.filter(has_text="reading calibrated").all()
    assert all("no evidence" in one.inner_text() for one in fitted)


def test_sweeps_comparisons_and_the_arena_appear(visit):
    labels = visit("spiking_q", unfold=False).locator("#explorations .label").all_inner_texts()
    assert labels == ["Sweep: train, bits", "Comparison: train, printed, working"]
    arena = visit("index").locator("#arena .exhibit", has_text="Your runs")
    assert arena.locator("td").all_inner_texts() == [
        "spiking_q",
        "3",
        "0.51 (0.40 to 0.60)",
        "−0.01",
    ]
    assert arena.locator("img").count() == 1


def test_text_stays_text(visit):
    assert visit("index").locator("#arena").inner_text().count(MARKUP) == 1
    page = visit("spiking_q")
    assert page.locator("script").count() == 0
    assert page.locator(".exhibit", has_text="7*7").inner_text().count(MARKUP) == 4
    assert page.locator("#claims-working").inner_text().count(MARKUP) == 5


def test_damaged_and_foreign_files_spoil_nothing_else(tmp_path):
    folder = tmp_path / "figures" / "spiking_q"
    for stem in ("whole", "cut", "unrecorded"):
        leave_figure(folder, stem)
    leave_verdicts(folder, "working", "paper", ["splendid"])
    leave_figure(tmp_path / "figures" / "holiday", "beach")
    leave_arena(tmp_path / "arena")
    (tmp_path / "arena/arena.json").write_text("[]")
    (tmp_path / "figures/holiday/beach.json").write_text("[]")
    (folder / "cut.png").write_bytes(b"\x89PNG")
    (folder / "unrecorded.json").write_text("{")
    (folder / "claims-working-quick.json").write_text("null")
    assert "holiday" not in write_report(tmp_path).read_text(encoding="utf-8")
    text = folder.with_suffix(".html").read_text(encoding="utf-8")
    for stem, shown in {"whole": True, "unrecorded": True, "cut": False}.items():
        assert (f'src="spiking_q/{stem}.png"' in text) == shown
    for name in ("cut.png", "claims-working-quick.json", "claims-working-paper.json"):
        assert f"<code>{name}</code>" in text


def test_the_lab_is_linked_once_it_exists_and_a_deleted_sweep_goes(tmp_path):
    def text_of(name):
        return write_report(tmp_path).with_name(name).read_text(encoding="utf-8")

    leave_figure(tmp_path / "sweeps/spiking_q", "train")
    assert f"rewardspikes lab {tmp_path / 'lab'}" in text_of("index.html")
    copy = tmp_path / "figures/attachments/sweeps/spiking_q/train.png"
    assert copy.exists()
    shutil.rmtree(tmp_path / "sweeps")
    (tmp_path / "lab").mkdir()
    for name in ("index.html", "spiking_q.html"):
        (tmp_path / "lab" / name).touch()
        assert f'href="../lab/{name}"' in text_of(name)
    assert not copy.exists()
