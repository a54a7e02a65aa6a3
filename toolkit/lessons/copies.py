"""Writes the notebooks into a user's folders, and never replaces a file."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from rewardspikes.foundation.errors import UserError
from rewardspikes.lessons.contents import installed_lessons
from rewardspikes.lessons.notebooks import notebook


@dataclass(frozen=True)
class NotebookFile:
    path: Path
    written: bool
    """False if the file was there, and so was left alone."""


def write_copies(folder: Path, solved: bool, outputs: bool = False) -> Iterator[NotebookFile]:
    """Writes the notebooks that `folder` lacks, one at a time."""
    if not all(map(find_spec, ("jupytext", "ipywidgets", "nbclient", "ipykernel"))):
        raise UserError(
            "The lessons need the lessons extra. In the folder of rewardspikes, run "
            '`pip install ".[lessons]"`.'
        )
    for name in installed_lessons():
        path = folder / f"{name}.ipynb"
        missing = not os.path.lexists(path)
        if missing:
            with _writing(path):
                folder.mkdir(parents=True, exist_ok=True)
            _create(path, _content(name, solved, path if outputs else None))
        yield NotebookFile(path, missing)


def _content(name: str, solved: bool, run_as: Path | None) -> bytes:
    import nbformat

    book = notebook(name, solved)
    if run_as:
        from rewardspikes.lessons.outputs import add_outputs, trust

        add_outputs(book, run_as)
        trust(book)
    return f"{nbformat.writes(book)}\n".encode()


def _create(path: Path, content: bytes) -> None:
    with _writing(path):
        file = path.open("xb")
        try:
            with file:
                file.write(content)
        except BaseException:
            path.unlink()  # or the next call would take half a notebook for the student's work
            raise


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = "a file is in the way" if isinstance(error, FileExistsError) else error.strerror
        raise UserError(f"Cannot write {path}: {cause}. Name another folder.") from error
