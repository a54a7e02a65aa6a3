"""What the tests do with a page."""

import json

import pytest

from rewardspikes.lab.demo import demo_names

QUICK = "predictive_rule"
MODELS = [pytest.param(name, marks=[pytest.mark.slow] * (name != QUICK)) for name in demo_names()]


def open_paused(browser, page, link="", width=1366):
    browser.open(page.as_uri() + link, width)
    browser.wait_for("player?.playing")
    browser.evaluate("setPlaying(false)")


def simulated(browser, seconds, seed=0, values=None):
    """Through the page's own workers: each copy's curve and weights, the learner's first."""
    browser.evaluate(f"player.reset({seed}, {json.dumps(values or {})})")
    steps = f"Math.round({seconds} / player.dt)"
    browser.evaluate(f"player.send('advance', {{steps: {steps}, watched: 0, clip: 1}})")
    curves = browser.evaluate("player.curves.map((points) => points.map(([, value]) => value))")
    return curves, browser.evaluate("player.frames.map((frame) => frame.weights)")
