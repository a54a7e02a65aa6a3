"""The pages, as a student uses them."""

import numpy as np
import pytest

from rewardspikes.experiments import lab
from tests.lab.driving import MODELS, QUICK, open_paused, simulated

FITS = "document.documentElement.scrollWidth <= document.documentElement.clientWidth"
COLOURS = """[...document.querySelectorAll("canvas")].map((canvas) => new Set(new Uint32Array(
    canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer)).size)"""


def outside(browser, page):
    return [
        url for url in browser.requests if not url.startswith((page.as_uri(), "blob:", "data:"))
    ]


def tab_to(browser, selector):
    for _ in range(40):
        if browser.evaluate(f"document.activeElement.matches({selector!r})"):
            return
        browser.press("Tab")
    raise AssertionError(f"the keyboard does not reach {selector}")


def settled(browser):
    """The learner's frame, once the workers have answered all calls."""
    browser.evaluate("player.send('set', {values: {}})")
    return browser.evaluate("({time: player.time, weights: player.frames[0].weights})")


@pytest.mark.parametrize("model", MODELS)
def test_it_plays_offline_and_fits_wide_and_narrow_windows(model, page_of, browser):
    page = page_of(model)
    assert page.stat().st_size < 2_000_000
    for width in (1366, 340):
        browser.open(page.as_uri(), width)
        browser.wait_for("player?.frames?.every(({rasters}) => rasters[0].includes(1))")
        browser.evaluate("setPlaying(false)")
        browser.wait_for("!player.changed")
        browser.evaluate("document.querySelectorAll('details').forEach((one) => one.open = true)")
        assert browser.evaluate(FITS)
        colours = browser.evaluate(COLOURS)
        assert len(colours) == 7
        assert min(colours) > 3
        assert 3 <= browser.evaluate("document.querySelectorAll('.question .slider').length") <= 5
        assert outside(browser, page) == []


@pytest.mark.parametrize("model", MODELS)
def test_the_learner_leaves_its_control_behind_in_what_15_s_simulate(model, page_of, chromium):
    open_paused(chromium, page_of(model))
    view = chromium.evaluate("LAB.view")
    (low, high), span = view["curve"]["limits"], view["curve"]["averaged"]
    learner, control = simulated(chromium, 15 * view["speed"])[0]
    assert np.mean(learner[-span:]) - np.mean(control[-span:]) > (high - low) / 4
    assert np.mean(learner[-span:]) > np.mean(learner[:span]) + (high - low) / 10


def test_the_keyboard_works_every_control(page_of, browser):
    browser.open(page_of(QUICK).as_uri())
    browser.wait_for("player?.frames?.[0].time > 1")
    tab_to(browser, "#play")
    browser.press("Enter")
    paused = settled(browser)
    browser.evaluate("new Promise((done) => setTimeout(done, 200))")
    assert settled(browser) == paused
    tab_to(browser, "#reset")
    browser.press("Enter")
    assert settled(browser)["time"] == 0
    tab_to(browser, "#seed")
    browser.press("7")
    tab_to(browser, "#speed")
    browser.press("ArrowRight")
    tab_to(browser, ".preset:last-child")
    browser.press("Enter")
    browser.wait_for("player.time > 1")
    assert browser.evaluate("document.activeElement.getAttribute('aria-pressed')") == "true"
    tab_to(browser, "#slider-eta")
    browser.press("Home")
    tab_to(browser, "#share")
    browser.press("Enter")
    link = browser.evaluate("element('link').value")
    assert link.endswith("#seed=7&speed=10&place_width=3&eta=0")


def test_a_slider_acts_on_the_running_network(page_of, browser):
    open_paused(browser, page_of(QUICK))
    start = simulated(browser, 0)[1][0]
    halfway = simulated(browser, 10)[1][0]
    tab_to(browser, "#slider-eta")
    browser.press("Home")
    browser.evaluate("player.send('advance', {steps: 10000, watched: 0, clip: 1})")
    after = settled(browser)
    assert after["time"] == pytest.approx(20)
    # The reward cell has a rate of its own, so its synapses go on learning.
    rows = browser.evaluate("LAB.view.weights.places")
    grid = [place for row in rows for place in row[:-1] if place >= 0]
    assert np.array_equal(np.take(after["weights"], grid), np.take(halfway, grid))
    assert not np.array_equal(np.take(halfway, grid), np.take(start, grid))


@pytest.mark.parametrize(
    ("link", "seed", "values"),
    [
        ("#seed=7&speed=10&place_width=3&eta=0.3", 7, {"place_width": 3, "eta": 0.3}),
        ("#seed=1e9&eta=NaN&v_th=&place_width=-5&speed=<b>&%", 99, {"place_width": 0.2}),
    ],
)
def test_a_link_gives_its_run(link, seed, values, page_of, browser):
    browser.open(page_of(QUICK).as_uri() + link)
    browser.wait_for("player?.curves?.[0].length > 3")
    browser.evaluate("setPlaying(false)")
    linked = settled(browser)
    assert linked["weights"] == simulated(browser, linked["time"], seed, values)[1][0]
    assert linked["weights"] != simulated(browser, linked["time"])[1][0]


def test_a_replay_shows_what_the_network_did(page_of, chromium):
    def shown(*calls):
        chromium.evaluate("player.reset(1, {})")
        for call in calls:
            chromium.evaluate(f"player.send('advance', {{clip: 440, {call}}})")
        return chromium.evaluate(
            "player.frames.map((f) => [f.shownTime, f.task, Array.from(f.rasters[0])])"
        )

    open_paused(chromium, page_of(QUICK))
    live = shown("steps: 50*440 + 300, live: true")
    assert shown("steps: 50*440 + 10, watched: 440", "steps: 10, watched: 300") == live
    assert sum(live[0][2]) > 5


def test_a_network_that_diverges_says_so_and_can_be_reset(page_of, chromium):
    open_paused(chromium, page_of(QUICK))
    simulated(chromium, 100, values={"eta": 1})
    message = "document.querySelector('.ending').textContent"
    chromium.wait_for(f"{message}.includes('valid range')")
    chromium.evaluate("restart()")
    chromium.wait_for(f"{message} === ''")
    assert chromium.problems == []


def test_the_index_lists_the_pages_that_are_there(compiler, browser, page_of, tmp_path):
    (tmp_path / "spiking_q.html").write_text("mine")
    (tmp_path / "dynamic_synapse.html").write_bytes(page_of(QUICK).read_bytes())
    index = lab(tmp_path, QUICK, progress=False)
    for width in (1366, 340):
        browser.open(index.as_uri(), width)
        assert browser.evaluate(FITS)
        assert outside(browser, index) == []
    links = browser.evaluate("[...document.links].map((link) => link.getAttribute('href'))")
    assert links == ["dynamic_synapse.html", f"{QUICK}.html"]
    assert (tmp_path / "spiking_q.html").read_text() == "mine"
