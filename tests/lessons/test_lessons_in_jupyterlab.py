"""Sliders, animations and the rest of a notebook, as a student meets them in JupyterLab."""

import json
import os
import secrets
import subprocess
import sys

import nbformat
import pytest
from commands import wait_for
from nbformat.v4 import new_code_cell
from optional import program_of
from playwright.sync_api import expect, sync_playwright

from rewardspikes.lessons.notebooks import notebook

pytestmark = pytest.mark.slow
PATIENCE_MS = 240_000
SLIDERS = """
from rewardspikes.lessons.classroom import Slider, panels, sliders

@sliders(columns=Slider("Number of panels", [1, 2, 3]))
def drawn(columns=1):
    panels(columns)
"""
WIDTHS = {1: 600, 2: 720, 3: 1080}
"""Of the picture in pixels, which so tells the slider's value."""
ANIMATION = """
import numpy as np
from PIL import Image
from rewardspikes.lessons.classroom import before_and_after
from rewardspikes.video.filming import Footage

pictures = [Image.new("RGB", (100, 100), "red" if k < 200 else "blue") for k in range(201)]
for k, picture in enumerate(pictures):
    picture.putpixel((k % 100, k // 100), (0, 0, 0))
footage = Footage(np.arange(201.0), pictures, 1.0, [], np.zeros(1), "")
before_and_after((footage, footage))
"""
PROGRESS = """
import time
from rewardspikes.simulation.progress import progress_bar

with progress_bar("simulating", 2) as bar:
    time.sleep(2.1)
    bar.update(1)
print("All cells have run.")
"""


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """Of a notebook with the first lesson's text, on a server that only this test knows."""
    home, token = tmp_path_factory.mktemp("jupyter"), secrets.token_hex()
    book = notebook("1_from_scratch", solved=False)
    wanted = [c for c in book.cells if "svg+xml" in c.source or "drawing" in str(c.metadata)]
    box = next(cell for cell in book.cells if cell.cell_type == "raw")
    book.cells = [*wanted, box, *map(new_code_cell, (SLIDERS, ANIMATION, PROGRESS))]
    nbformat.write(book, home / "lesson.ipynb")
    folders = "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        f"--IdentityProvider.token={token}",
        "--LabApp.news_url=",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
        "--LabApp.expose_app_in_browser=True",
        "--LanguageServerManager.autodetect=False",
    ]
    with (home / "log").open("w") as log:
        server = subprocess.Popen(
            [sys.executable, "-m", "jupyterlab", *options],
            cwd=home,
            stdout=log,
            stderr=log,
            env=os.environ | {name: str(home / name) for name in folders},
        )

    def announced():
        assert server.poll() is None, (home / "log").read_text()
        texts = (path.read_text() for path in home.glob("JUPYTER_RUNTIME_DIR/jpserver-*.json"))
        return next((json.loads(text)["url"] for text in texts if text.endswith("}")), None)

    try:
        yield f"{wait_for(announced, 'JupyterLab')}lab/tree/lesson.ipynb?token={token}"
    finally:
        server.terminate()
        server.wait()


@pytest.fixture(scope="module")
def page(request):
    program = program_of("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        page = browser.new_page(viewport={"width": 1500, "height": 3200})
        page.set_default_timeout(PATIENCE_MS)
        expect.set_options(timeout=PATIENCE_MS)
        page.goto(request.getfixturevalue("address"))
        do(page, "notebook:run-all-cells")
        expect(page.locator(".jp-OutputArea").last).to_contain_text("All cells have run.")
        yield page
        expect.set_options(timeout=None)


def do(page, command):
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
    )
    page.evaluate("command => jupyterapp.commands.execute(command).then(() => {})", command)


def figure_of(page):
    """The sliders' picture. A step on it fails if two can be seen."""
    return page.locator(".jp-CodeCell", has_text="def drawn").locator(".jp-OutputArea img:visible")


def move_slider(page, key, columns):
    page.locator(".widget-slider", has_text="Number of panels").locator(".noUi-handle").press(key)
    expect(figure_of(page)).to_have_js_property("naturalWidth", WIDTHS[columns])
    expect(page.locator(".jp-OutputArea .widget-html")).to_contain_text("Redrawn")


def test_the_diagram_shows_the_drawing_code_is_folded_and_no_red_strip_is_left(page):
    expect(page.locator(".jp-MarkdownOutput img")).to_have_js_property("naturalWidth", 480)
    expect(page.locator(".jp-InputPlaceholder")).to_contain_text("Run this cell first")
    assert page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0


def test_one_click_opens_the_box_for_a_prediction(page):
    box = page.locator(".jp-RawCell .cm-content")
    box.click()
    page.keyboard.type("It must grow.")
    expect(box).to_have_text("My prediction: It must grow.")


def test_an_animation_can_be_played_paused_and_wound(page):
    player = page.locator("rewardspikes-player")

    def colour():
        pixel = "canvas => [...canvas.getContext('2d').getImageData(210, 230, 1, 1).data]"
        red, _, blue, _ = player.locator("canvas").evaluate(pixel)
        return "red" if red > blue else "blue" if blue > red else "neither"

    expect(player).to_have_attribute("data-frame", "200")
    assert colour() == "blue"
    player.get_by_role("button", name="Play").click()
    page.wait_for_function("player => player.dataset.frame % 200 > 0", arg=player.element_handle())
    player.get_by_role("button", name="Pause").click()
    paused_at = player.get_by_role("slider").input_value()
    page.wait_for_timeout(2500)  # two more frames, if it were playing
    expect(player).to_have_attribute("data-frame", paused_at)
    player.get_by_role("slider").fill("150")
    expect(player).to_have_attribute("data-frame", "150")
    assert colour() == "red"


def test_a_slider_redraws_after_a_reload_and_its_picture_outlives_the_kernel(page):
    expect(page.get_by_text("Number of panels: 1. Run the notebook")).to_be_attached()
    move_slider(page, "ArrowRight", 2)
    do(page, "docmanager:save")
    page.reload()
    move_slider(page, "ArrowRight", 3)

    do(page, "docmanager:save")
    page.evaluate("jupyterapp.serviceManager.sessions.shutdownAll()")
    page.reload()
    expect(page.get_by_text("Number of panels: 2. Run the notebook")).to_be_visible()
    expect(figure_of(page)).to_have_js_property("naturalWidth", WIDTHS[2])
