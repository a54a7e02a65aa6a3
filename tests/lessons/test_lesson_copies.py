"""`rewardspikes lessons`, and the pieces that the lessons are made of."""

import sys

import nbformat
import numpy as np
import pytest
from commands import command
from rewardspikes.lessons import copies
from rewardspikes.lessons.classroom import check, panels, sliders
from rewardspikes.lessons.copies import LESSONS, notebook, write_lessons
from rewardspikes.simulation import UserError


def test_the_command_writes_both_copies_and_keeps_a_students_work(tmp_path):
    out, err = command(tmp_path, "lessons", "my course")
    folder = tmp_path / "my course"
    assert out.count("Wrote") == 12
    assert "jupyter lab 'my course'" in err
    for path in folder.rglob("*.ipynb"):
        nbformat.validate(nbformat.read(path, 4))
    worked_on, lost = (folder / f"{name}.ipynb" for name in LESSONS[:2])
    fresh = lost.read_bytes()
    worked_on.write_text("an afternoon's work")
    lost.unlink()
    out, _ = command(tmp_path, "lessons", "my course")
    assert (out.count("Wrote"), out.count("Kept")) == (1, 11)
    assert worked_on.read_text() == "an afternoon's work"
    assert lost.read_bytes() == fresh


def test_solutions_can_be_left_out(tmp_path):
    command(tmp_path, "lessons", ".", "--no-solutions")
    assert sorted(path.stem for path in tmp_path.iterdir()) == list(LESSONS)


def test_a_file_in_the_way_is_refused_and_kept(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(UserError, match=r"Cannot write .*another folder"):
        write_lessons(tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "mine"


@pytest.mark.parametrize("missing", ["jupytext", "ipywidgets"])
def test_without_the_extra_the_install_command_is_named(missing, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, missing, None)
    with pytest.raises(UserError, match=r'pip install "\.\[lessons\]"'):
        write_lessons(tmp_path / "course")
    assert not (tmp_path / "course").exists()


def test_every_source_is_a_lesson():
    sources = copies.files(copies.__package__).joinpath("sources").iterdir()
    assert sorted(path.name[:-3] for path in sources if path.name.endswith(".py")) == list(LESSONS)


@pytest.mark.parametrize("lesson", LESSONS)
def test_the_copies_differ_only_in_exercises_and_notes(lesson):
    student, solved = ({c.id: c for c in notebook(lesson, s).cells} for s in (False, True))
    for name, cell in solved.items():
        tags = cell.metadata.get("tags", [])
        assert "SOLUTION" not in cell.source
        assert (name in student) == (tags != ["solution"])
        if name in student:
            assert (student[name].source != cell.source) == (tags == ["exercise"])
            assert ("# your answer" in student[name].source) == (tags == ["exercise"])
    text = "\n".join(cell.source for cell in student.values())
    assert all(part in text for part in ("**Predict.**", "$$", "## What does not reproduce"))
    assert "For the lecturer" not in text


@pytest.mark.parametrize(
    ("exercise", "answer", "remark"),
    [
        ("1.1", lambda delay, tau_e: 1 / 0, "ZeroDivisionError"),
        ("1.1", lambda delay, tau_e: np.nan, "should give 1"),
        ("1.1", lambda delay, tau_e: [1, 1], "should give 1"),
        ("2.3", "<b>35</b>", "one plain number"),
        ("2.3", 36, "Fewer will do"),
        ("3.3", -1, "must be at least"),
        ("6.3", {"shufled": True}, "Did you mean 'shuffled'"),
    ],
)
def test_a_bad_answer_gets_a_remark_and_raises_nothing(exercise, answer, remark):
    verdict = check(exercise, answer)
    assert not verdict
    assert remark in repr(verdict)
    assert "<b>35" not in verdict._repr_html_()


def test_a_slider_that_fails_says_why_and_keeps_its_picture():
    @sliders(n=[0, 1, 2])
    def panel(n=1):
        panels().plot([0, 1 / n])

    first = panel.picture
    panel.controls["n"].value = 0
    assert "ZeroDivisionError" in panel.status.value
    assert panel.picture is first
    panel.controls["n"].value = 2
    assert panel.picture.data != first.data
