"""`rewardspikes lessons`, and what each copy of a notebook holds."""

import base64
import re
import sys
from xml.etree import ElementTree

import nbformat
import pytest
from commands import command
from manual_pages import ROOT, output_of
from nbformat.sign import NotebookNotary
from nbformat.v4 import new_code_cell, new_notebook

from rewardspikes.figures.circuits.wiring import disagreements, wiring_of
from rewardspikes.lessons import copies
from rewardspikes.lessons.contents import START_PAGE, installed_lessons
from rewardspikes.lessons.copies import write_copies
from rewardspikes.lessons.notebooks import notebook
from rewardspikes.simulation import UserError

NOTEBOOKS = list(installed_lessons())
LESSONS = NOTEBOOKS[1:]
NOT_SYMBOLS = re.compile(
    r"\\(?:text|operatorname|begin|end)\{.*?\}|\\(?:[bB]ig|boldsymbol|mathbf|cdot|exp|frac|le"
    r"|leftarrow|max|qquad|sqrt|sum|times|bar)(?![a-z])|\bd(?=[a-zA-Z\\])|_\{t-1\}|_t\b"
)


def tags_of(cell):
    return cell.metadata.get("tags", [])


def text_of(cells, kind):
    return "\n".join(cell.source for cell in cells if cell.cell_type == kind)


def symbols_in(mathematics):
    return set(re.findall(r"\\[a-zA-Z]+|[a-zA-Z]", NOT_SYMBOLS.sub(" ", mathematics)))


def test_the_command_writes_no_answers_and_keeps_a_students_work(tmp_path):
    out, err = command(tmp_path, "lessons", "my course")
    folder = tmp_path / "my course"
    assert out.count("Wrote") == len(NOTEBOOKS)
    assert "jupyter lab 'my course/0_start_here.ipynb'" in err
    for path in folder.rglob("*"):
        book = nbformat.read(path, 4)
        nbformat.validate(book)
        assert not any("solution" in tags_of(cell) for cell in book.cells)
    worked_on, lost = (folder / f"{name}.ipynb" for name in LESSONS[:2])
    fresh = lost.read_bytes()
    worked_on.write_text("an afternoon's work")
    lost.unlink()
    out, _ = command(tmp_path, "lessons", "my course")
    assert (out.count("Wrote"), out.count("Kept")) == (1, len(LESSONS))
    assert worked_on.read_text() == "an afternoon's work"
    assert lost.read_bytes() == fresh


def test_make_lessons_gives_no_solutions_and_opens_the_start_page(tmp_path):
    dry_run = "make", "--dry-run", "--no-print-directory", "lessons"
    *_, write, serve = output_of(*dry_run, cwd=ROOT).splitlines()
    command(tmp_path, *write.split()[1:])
    assert sorted(path.stem for path in (tmp_path / "notebooks").iterdir()) == list(NOTEBOOKS)
    assert f"notebooks/{START_PAGE}.ipynb" in serve
    assert serve.startswith(f'PATH="{ROOT}/.venv/bin:')  # so that a cell finds the command


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--lecturer", "course/answers"], "Students would find the answers"),
        (["--lecturer", "course"], "Students would find the answers"),
        (["--lecturer", "answers", "--no-solutions"], "Leave out either"),
    ],
)
def test_a_lecturers_folder_that_makes_no_sense_is_refused(options, message, tmp_path):
    _, err = command(tmp_path, "lessons", "course", *options, status=2)
    assert message in err
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_the_lecturers_copy_has_its_outputs_and_is_trusted(tmp_path):
    """The lessons themselves are run by test_lessons_run.py, so here they are files to keep."""
    (tmp_path / "answers").mkdir()
    for name in LESSONS:
        (tmp_path / "answers" / f"{name}.ipynb").write_text("my notes")
    own = {"JUPYTER_DATA_DIR": str(tmp_path / "jupyter"), "IPYTHONDIR": str(tmp_path / "ipython")}
    command(tmp_path, "lessons", "course", "--lecturer", "answers", **own)
    assert sorted(path.stem for path in (tmp_path / "course").iterdir()) == list(NOTEBOOKS)
    book = nbformat.read(tmp_path / "answers" / f"{START_PAGE}.ipynb", 4)
    outputs = str([cell.get("outputs") for cell in book.cells])
    assert all(part in outputs for part in ("Ready.", "0.1: Right.", "fails in our experiment"))
    assert NotebookNotary(data_dir=own["JUPYTER_DATA_DIR"]).check_signature(book)


@pytest.mark.slow
def test_a_lecturers_copy_that_fails_to_run_is_not_written(tmp_path, monkeypatch):
    failing = new_notebook(cells=[new_code_cell("raise OSError('no compiler')")])
    monkeypatch.setattr(copies, "notebook", lambda name, solved: failing)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    with pytest.raises(UserError, match=r"failed to run: no compiler\..*doctor"):
        list(write_copies(tmp_path, solved=True, outputs=True))
    assert not list(tmp_path.glob("*.ipynb"))


def test_a_file_in_the_way_is_refused_and_kept(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(UserError, match=r"Cannot write .*another folder"):
        list(write_copies(tmp_path / "notes", solved=False))
    assert (tmp_path / "notes").read_text() == "mine"


@pytest.mark.parametrize("missing", ["jupytext", "ipywidgets"])
def test_without_the_extra_the_install_command_is_named(missing, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, missing, None)
    with pytest.raises(UserError, match=r'pip install "\.\[lessons\]"'):
        list(write_copies(tmp_path / "course", solved=False))
    assert not (tmp_path / "course").exists()


def test_the_start_page_leads_to_every_source():
    sources = {path.resolve() for path in ROOT.glob("docs/lessons/*/notebook.py")}
    assert sources <= {lesson.source.resolve() for lesson in installed_lessons().values()}
    text = text_of(notebook(START_PAGE, False).cells, "markdown")
    assert re.findall(r"\]\((\w+)\.ipynb\)", text) == list(LESSONS)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_copies_differ_only_in_exercises_and_notes(name):
    student, solved = ({c.id: c for c in notebook(name, s).cells} for s in (False, True))
    for key, cell in solved.items():
        assert "SOLUTION" not in cell.source
        assert (key in student) == (tags_of(cell) != ["solution"])
        if key in student:
            is_exercise = tags_of(cell) == ["exercise"]
            assert (student[key].source != cell.source) == is_exercise
            assert ("# your answer" in student[key].source) == is_exercise
    text = text_of(student.values(), "markdown")
    assert not re.search(r"For the lecturer|Timing plan|\*\*Solution", text)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_no_other_cell_holds_a_students_answer(name):
    cells = notebook(name, False).cells
    everything = text_of(cells, "code") + text_of(cells, "markdown")
    assert "print(equations" not in everything
    for cell in notebook(name, True).cells:
        if tags_of(cell) == ["exercise"]:
            assert cell.source.splitlines()[-1].strip() not in everything
    # Exercise 6.3's answer, which only a slider may offer.
    assert "shuffled=True" not in everything
    assert '"shuffled rewards": True' not in everything


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_has_a_diagram_boxes_for_predictions_and_no_plotting_in_sight(name):
    cells = notebook(name, False).cells
    diagrams = re.findall(r"\(data:image/svg\+xml;base64,(.*?)\)", text_of(cells, "markdown"))
    assert diagrams
    assert all(ElementTree.fromstring(base64.b64decode(one)).tag[-3:] == "svg" for one in diagrams)
    asked = [place for place, cell in enumerate(cells) if "**Predict.**" in cell.source]
    assert len(asked) >= 2
    assert all(cells[place + 1].cell_type == "raw" for place in asked)
    in_sight = [cell for cell in cells if not cell.metadata.get("jupyter", {}).get("source_hidden")]
    assert not re.search(r"plt\.|panels\(|plot_seeds\(|\bax\.", text_of(in_sight, "code"))
    assert "## What does not reproduce" in text_of(cells, "markdown")
    assert "`rewardspikes " not in text_of(cells, "markdown"), "a cell cannot run a command"


@pytest.mark.parametrize("name", LESSONS)
def test_each_letter_of_an_equation_is_in_a_table_of_symbols(name):
    text = text_of(notebook(name, False).cells, "markdown")
    used = symbols_in(" ".join(re.findall(r"\$\$(.*?)\$\$", text, re.DOTALL)))
    tables = re.findall(r"^\| Symbol .*?\n\n", text + "\n\n", re.DOTALL | re.MULTILINE)
    defined = " ".join(re.findall(r"^\| (\$.*?) \|", "".join(tables), re.MULTILINE))
    assert used
    assert used - symbols_in(defined) - {"t"} == set()


@pytest.mark.parametrize("name", LESSONS)
def test_the_lecturer_has_a_plan_that_adds_up_and_an_explanation_of_each_exercise(name):
    text = text_of(notebook(name, True).cells, "markdown")
    plan = text[text.index("## Timing plan") :].split("\n\n")[1]
    start_page = text_of(notebook(START_PAGE, False).cells, "markdown")
    (allowed,) = re.findall(rf"{name}\.ipynb.*\| (\d+) \|", start_page)
    assert sum(map(int, re.findall(r"^\| (\d+) \|", plan, re.MULTILINE))) == int(allowed)
    exercises = text.split("### Exercise ")[1:]
    assert [part.count("**Solution.**") for part in exercises] == [1, 1, 1]


def test_the_first_lessons_diagram_shows_the_network_that_it_builds():
    names = {}
    for cell in notebook(LESSONS[0], False).cells:
        if re.search(r"^(from functools|def learner|def maze)", cell.source, re.MULTILINE):
            exec(cell.source, names)
    circuit = installed_lessons()[LESSONS[0]].diagrams["from_scratch"]
    assert list(disagreements(circuit, wiring_of(names["maze"]))) == []
