"""The student's and the solution copy of each lesson, from its one source.

A source is in jupytext's percent format. Beyond that:

- `name = value  # SOLUTION` and `return value  # SOLUTION` lose their value in the student's copy.
- The lines from `# BEGIN SOLUTION` to `# END SOLUTION` become `...` there.
- A cell tagged `solution` is only in the solution copy.
"""

import os
import re
from dataclasses import dataclass
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..foundation.errors import UserError

LESSONS = (
    "1_from_scratch",
    "2_synaptic_bundles",
    "3_dynamic_synapse",
    "4_spiking_q",
    "5_predictive_rule",
    "6_stochastic_release",
)
_KERNEL = {"name": "python3", "display_name": "Python 3 (ipykernel)", "language": "python"}
_BLOCK = re.compile(r"^( *)# BEGIN SOLUTION\n(.*?)\n *# END SOLUTION$", re.MULTILINE | re.DOTALL)
_LINE = re.compile(r"^( *(?:return|\w+ =) )(.*)  # SOLUTION$", re.MULTILINE)
_BLANK = "...  # your answer"


@dataclass(frozen=True)
class Copy:
    path: Path
    written: bool
    """False if the file was there, and so was left alone."""


def notebook(lesson: str, solved: bool) -> Any:
    import jupytext

    source = files(__package__).joinpath("sources", f"{lesson}.py").read_text(encoding="utf-8")
    # Without what is meant for the type checker and the formatter.
    source = source[source.index("# %%") :].replace("  # fmt: skip", "")
    book = jupytext.reads(source, "py:percent")
    book.metadata = {"kernelspec": _KERNEL}
    for position, cell in enumerate(book.cells):
        cell.id = f"cell-{position}"  # the same in both copies
        cell.metadata = {"tags": cell.metadata["tags"]} if "tags" in cell.metadata else {}
        cell.source = _BLOCK.sub(r"\2" if solved else rf"\1{_BLANK}", cell.source)
        cell.source = _LINE.sub(r"\1\2" if solved else rf"\1{_BLANK}", cell.source)
    book.cells = [c for c in book.cells if solved or "solution" not in c.metadata.get("tags", ())]
    return book


def write_lessons(folder: Path, solutions: bool = True) -> list[Copy]:
    """Writes the notebooks that `folder` lacks."""
    if not all(map(find_spec, ("jupytext", "ipywidgets"))):
        raise UserError(
            "The lessons need the lessons extra. In the folder of rewardspikes, run "
            '`pip install ".[lessons]"`.'
        )
    import nbformat

    copies = []
    for solved in (False, True) if solutions else (False,):
        for lesson in LESSONS:
            path = (folder / "solutions" if solved else folder) / f"{lesson}.ipynb"
            text = nbformat.writes(notebook(lesson, solved)) + "\n"
            copies.append(Copy(path, _create(path, text.encode())))
    return copies


def _create(path: Path, content: bytes) -> bool:
    if os.path.lexists(path):
        return False
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("xb")
        try:
            with file:
                file.write(content)
        except BaseException:
            path.unlink()  # or the next call would take half a notebook for the student's work
            raise
    except OSError as error:
        cause = "a file is in the way" if isinstance(error, FileExistsError) else error.strerror
        raise UserError(f"Cannot write {path}: {cause}. Name another folder.") from error
    return True
