"""Writes the lab's web pages into a folder."""

import tempfile
from os import PathLike
from pathlib import Path

from rewardspikes.definition.catalogue import DEFAULT_READING, find_model
from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.outputs import check_page, write_page
from rewardspikes.inputs.readings import GivenReading, find_reading
from rewardspikes.lab.demo import demo_names, find_demo
from rewardspikes.lab.networks import request_for
from rewardspikes.lab.pages import index_page, model_page, reading_of
from rewardspikes.lab.webassembly import check_compiler
from rewardspikes.simulation.progress import progress_bar

_SIGNATURE = b'<meta name="generator" content="rewardspikes lab"'


def lab(
    folder: str | PathLike[str],
    *models: str,
    reading: GivenReading = DEFAULT_READING,
    progress: bool = True,
) -> Path:
    """Writes pages in which the models learn live in a browser. It needs the extra `compiler`.

    Args:
        folder: Where `index.html` and each `MODEL.html` go. Only the lab's own files are replaced.
        models: Those whose pages are written; by default all. The index also lists earlier ones.
        reading: A stock reading, or a TOML file of your own for the one model that is named.
        progress: Whether to show a progress bar on standard error.

    Returns:
        The path of `index.html`.
    """
    demos = {name: find_demo(name) for name in models or demo_names()}
    if len(demos) > 1 and str(reading).lower().endswith(".toml"):
        raise UserError(f"{reading} is a reading of one model. Name that model, and no other.")
    readings = {name: find_reading(find_model(name), reading) for name in demos}
    check_compiler()
    requests = {name: request_for(find_model(name), demos[name], readings[name]) for name in demos}
    folder = Path(folder).expanduser()
    index, pages = folder / "index.html", {name: folder / f"{name}.html" for name in demo_names()}
    _check_folder(folder, [index, *(pages[name] for name in demos)])
    with progress_bar("compiling", len(demos), progress) as bar:
        for name, demo in demos.items():
            write_page(pages[name], model_page(demo, requests[name]), _SIGNATURE)
            present = {one: found for one, page in pages.items() if (found := reading_of(page))}
            write_page(index, index_page(present), _SIGNATURE)
            bar.update(1)
    return index


def _check_folder(folder: Path, pages: list[Path]) -> None:
    for page in pages:
        check_page(page, _SIGNATURE)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise UserError(f"Cannot write to {folder}: {error.strerror}. Choose another.") from error
