"""Each lesson in a real kernel: as a student gets it, with wrong answers, and solved."""

import base64
import io
import re

import pytest
from nbformat.v4 import new_code_cell, new_notebook
from PIL import Image

from rewardspikes.lessons.contents import installed_lessons
from rewardspikes.lessons.notebooks import notebook
from rewardspikes.lessons.outputs import add_outputs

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
    "7.1": "lambda share: (24 * (0.2 + 0.6 * share) - 12) / 12",
    "7.2": "12",
    "7.3": "np.median",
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
# What the text of a lesson says of its results, where a change elsewhere could make that untrue.
TOLD = {
    "2": "assert ten['score'].mean() > one['score'].mean()",
    "4": "assert [k for k, v in scores.items() if v['score'].mean() < 100] == ["
    "'printed, 2 bits', 'calibrated, 2 bits']",
    "6": "assert adam['sampled_score'].mean() > 3 * plain['sampled_score'].mean()",
    "7": """
_learnt = (results["normalised"] > 0.5).to_pandas()
assert _learnt[TASKS["Cue"]].all()
_delayed = results["normalised"].sel(env=TASKS["Delay3"])
assert _delayed.sel(agent="predictive_rule") < 0.2 and _delayed.sel(agent="spiking_q") < 0.75
assert list(_learnt.index[_learnt[TASKS["Gap1"]]]) == ["stochastic_release"]
assert cue["steps_to_criterion"].max() > 10 * cue["steps_to_criterion"].sel(agent="spiking_q")
assert len({winner.item() for winner in winners.values()}) > 1
""",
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
        assert _control.description[0].isupper() and "_" not in _control.description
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


def animations(cells):
    page = "".join(output.data["text/html"] for output in shown(cells, "text/html"))
    return re.findall(
        r'<rewardspikes-player><img src="data:image/gif;base64,(.*?)" alt="(.*?)"', page
    )


def verdicts(cells):
    text = "\n".join(output.data["text/plain"] for output in shown(cells, "text/plain"))
    return dict(re.findall(r"^Exercise (\S+): ([\w ]+)\.(?! Trying it raised)", text, re.M))


@pytest.mark.slow
@pytest.mark.parametrize("lesson", list(installed_lessons())[1:])
def test_a_lesson_runs_twice_and_judges_each_exercise(lesson, tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    number = lesson.partition("_")[0]
    exercises = list(installed_lessons()[lesson].judges)
    slips = [name for name in exercises if name in WRONG]
    unanswered, solved = code_of(lesson, False), code_of(lesson, True)
    wrong = [new_code_cell(f'check("{name}", {WRONG[name]})') for name in slips]
    first, last = new_code_cell(NOTE_BUILDS), new_code_cell(MOVE_SLIDERS + TOLD.get(number, ""))
    book = new_notebook(cells=[first, *unanswered, *wrong, *solved, last])
    add_outputs(book, tmp_path / "lesson.ipynb")
    done = iter(book.cells[1:])
    unanswered, wrong, solved = ([next(done) for _ in part] for part in (unanswered, wrong, solved))

    assert verdicts(unanswered) == dict.fromkeys(exercises, "Not answered")
    assert verdicts(wrong) == dict.fromkeys(slips, "Not yet")
    assert verdicts(solved) == dict.fromkeys(exercises, "Right")
    streams = [o for cell in book.cells for o in cell.outputs if o.output_type == "stream"]
    assert not [stream.text for stream in streams if stream.name == "stderr"]
    assert not re.search(r"so far|array\(|\[ *\d", "".join(stream.text for stream in streams))
    assert not shown(solved, "application/vnd.jupyter.widget-view+json")
    assert len(shown(solved, "image/png")) >= len(shown(unanswered, "image/png")) >= 3

    if number in OUTCOMES:
        ((animation, said),), (again,) = animations(unanswered), animations(solved)
        assert (animation, said) == again
        assert Image.open(io.BytesIO(base64.b64decode(animation))).n_frames > 30
        before, after = OUTCOMES[number]
        assert re.match(f"Before learning: {before}.*After learning: {after}", said)
