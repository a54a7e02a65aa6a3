"""The student's and the lecturer's copy of each notebook, from its one source.

A source is in jupytext's percent format. docs/teaching.md lists the marks and tags that it may use.
"""

import base64
import re
from typing import Any

from rewardspikes.figures.circuits import circuit_svg
from rewardspikes.figures.circuits.drawing import draw
from rewardspikes.lessons.contents import START_PAGE, Lesson, installed_lessons

_KERNEL = {"name": "python3", "display_name": "Python 3 (ipykernel)", "language": "python"}
_BLOCK = re.compile(r"^( *)# BEGIN SOLUTION\n(.*?)\n *# END SOLUTION$", re.MULTILINE | re.DOTALL)
_LINE = re.compile(r"^( *(?:return|\w+ =) )(.*)  # SOLUTION$", re.MULTILINE)
_BLANK = "...  # your answer"
_TABLE = "<!-- the table of lessons -->"


def notebook(name: str, solved: bool) -> Any:
    import jupytext
    from nbformat.v4 import new_raw_cell

    lesson = installed_lessons()[name]
    source = lesson.source.read_text(encoding="utf-8")
    # Without what is meant for the type checker and the formatter.
    source = source[source.index("# %%") :].replace("  # fmt: skip", "")
    book = jupytext.reads(source, "py:percent")
    book.metadata = {"kernelspec": _KERNEL}
    cells = []
    for position, cell in enumerate(book.cells):
        tags = cell.metadata.get("tags", [])
        if "solution" in tags and not solved:
            continue
        cell.id = f"cell-{position}"  # the same in both copies
        cell.metadata = {"tags": tags} if tags else {}
        cell.source = _BLOCK.sub(r"\2" if solved else rf"\1return {_BLANK}", cell.source)
        cell.source = _LINE.sub(r"\1\2" if solved else rf"\1{_BLANK}", cell.source)
        if cell.cell_type == "markdown":
            cell.source = _with_diagrams(cell.source, lesson).replace(_TABLE, _table_of_lessons())
        if "drawing" in tags:
            cell.metadata["jupyter"] = {"source_hidden": True}
        cells.append(cell)
        if "predict" in tags:
            # A raw cell is a box that one click opens, and that is saved with the notebook.
            cells.append(new_raw_cell("My prediction: ", id=f"{cell.id}-box"))
    book.cells = cells
    return book


def _with_diagrams(markdown: str, lesson: Lesson) -> str:
    """Fills in each `![text](diagram:NAME)`. JupyterLab shows no SVG as a cell's attachment."""

    def address(match: re.Match[str]) -> str:
        own = lesson.diagrams.get(match[1])
        svg = draw(own, inherit_colours=False) if own else circuit_svg(match[1])
        return f"(data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()})"

    return re.sub(r"\(diagram:([\w.]+)\)", address, markdown)


def _table_of_lessons() -> str:
    rows = [
        f"| [{lesson.title}]({name}.ipynb) | {lesson.question} | {lesson.minutes} |"
        for name, lesson in installed_lessons().items()
        if name != START_PAGE
    ]
    return "\n".join(["| Lesson | Its question | Minutes |", "|---|---|---|", *rows])
