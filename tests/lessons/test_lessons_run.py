"""Each lesson in a real kernel: as a student gets it, with wrong answers, and solved."""

import base64
import io
import re
import sys

import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook
from PIL import Image
from rewardspikes.lessons.copies import LESSONS, notebook

# The slips that students make, rather than nonsense.
WRONG = {
    "1.1": "lambda delay, tau_e: 1 - delay / tau_e",
    "1.2": "lambda e, x, spike, rho, dt, tau_e: e - dt * e / tau_e + x * spike",
    "1.3": "0, train",
    "2.1": "lambda n, p: n * (20 / n) ** 2 * p * (1 - p) / (1 - np.exp(-0.2))",
    "2.2": "lambda n_motor, n_bundles, p: p * (1 - p) / n_bundles",
    "2.3": "34",
    "3.1": "lambda gap, tolerance, exponent: np.log10(tolerance / gap) / exponent",
    "3.2": "lambda w_c, w, n_M, k_w, k_wc, dt: w_c + dt * k_w * n_M * (w - w_c)",
    "3.3": "0.014",
    "4.1": "lambda reward, best_next: reward + best_next - 1",
    "4.2": "4",
    "4.3": "lambda angle, spin: int(angle > 0) + 6 * int(spin > 0)",
    "5.1": "lambda x, v, w, p, eta, R: eta * R * (x - v * w) * v",
    "5.2": "0.15",
    "5.3": "10",
    "6.1": "lambda rewards: rewards.argsort().argsort() / (len(rewards) - 1) - 0.5",
    "6.2": "lambda rho, masks, ranks, eta: rho + eta * ranks @ (masks - rho) / len(ranks)",
    "6.3": '{"samples": 32, "iterations": 400}',
}
# What each animation must say of the agent before, and after, learning.
OUTCOMES = {
    "1": (r"goal in [0-3] of 4", r"goal in [34] of 4"),
    "2": (r"mean reward 0\.[0-3]", r"mean reward 0\.[5-9]"),
    "3": (r"mean reward -", r"mean reward -0\."),
    "4": (r"return \d\d? in", r"return 200 in"),
    "5": (r"", r"goal;"),
    "6": (r"return \d\d? in", r"return \d\d\d in"),
}
NOTE_BUILDS = """
from rewardspikes.simulation.lanes import library as _library
_builds, _load = set(), _library.load
_library.load = lambda *key: _builds.add(key) or _load(*key)
"""
MOVE_SLIDERS = """
from rewardspikes.lessons.sliders import Sliders as _Sliders
_all = [value for value in list(globals().values()) if isinstance(value, _Sliders)]
_known = set(_builds)
assert _all and _known
for _panel in _all:
    for _name, _control in _panel.controls.items():
        _before = _panel.picture.data
        _control.index = 0 if _control.index > 1 else len(_control.options) - 1 - _control.index
        assert _panel.picture.data != _before, f"{_name} changed nothing: {_panel.status.value}"
        assert _builds == _known, f"{_name} needs a new build"
"""


def code_of(lesson, solved):
    cells = notebook(lesson, solved).cells
    return [new_code_cell(cell.source) for cell in cells if cell.cell_type == "code"]


def shown(cells, kind):
    return [o for cell in cells for o in cell.outputs if kind in o.get("data", {})]


def verdicts(cells):
    text = "\n".join(output.data["text/plain"] for output in shown(cells, "text/plain"))
    return dict(re.findall(r"^Exercise (\d\.\d): ([\w ]+)\.(?! Trying it raised)", text, re.M))


@pytest.mark.slow
@pytest.mark.parametrize("lesson", LESSONS)
def test_a_lesson_runs_twice_and_judges_each_exercise(lesson, tmp_path, monkeypatch):
    # A kernel called python3 that the user has installed would win over this environment's.
    monkeypatch.setenv("JUPYTER_PATH", f"{sys.prefix}/share/jupyter")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    exercises = [name for name in WRONG if name[0] == lesson[0]]
    unanswered, solved = code_of(lesson, False), code_of(lesson, True)
    wrong = [new_code_cell(f'check("{name}", {WRONG[name]})') for name in exercises]
    cells = [new_code_cell(NOTE_BUILDS), *unanswered, *wrong, *solved, new_code_cell(MOVE_SLIDERS)]
    book = new_notebook(cells=cells)
    NotebookClient(book, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    done = iter(book.cells[1:])
    unanswered, wrong, solved = ([next(done) for _ in part] for part in (unanswered, wrong, solved))

    assert verdicts(unanswered) == dict.fromkeys(exercises, "Not answered")
    assert verdicts(wrong) == dict.fromkeys(exercises, "Not yet")
    assert verdicts(solved) == dict.fromkeys(exercises, "Right")
    printed = "".join(o.get("text", "") for cell in book.cells for o in cell.outputs)
    assert "warning" not in printed.lower()
    assert len(shown(solved, "image/png")) == len(shown(unanswered, "image/png")) >= 3

    (first,), (second,) = (shown(part, "image/gif") for part in (unanswered, solved))
    assert first.data["image/gif"] == second.data["image/gif"]
    assert Image.open(io.BytesIO(base64.b64decode(first.data["image/gif"]))).n_frames > 30
    before, after = OUTCOMES[lesson[0]]
    said = first.metadata["image/gif"]["alt"]
    assert re.match(f"Before learning: {before}.*After learning: {after}", said)
