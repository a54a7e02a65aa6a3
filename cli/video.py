"""The option `--video` of `run`."""

import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..experiments.catalogue import find_model
from ..simulation.errors import UserError

if TYPE_CHECKING:
    from ..experiments.requests import Request
    from ..experiments.store import Run


def check_video(path: Path, request: "Request") -> None:
    """Fails now rather than after the training."""
    from ..analyses.replay import find_watch
    from ..environments.filming import check_drawable
    from ..figures.video import is_our_gif

    path = path.expanduser()
    watch = find_watch(find_model(request.model), request.experiment)
    if path.suffix.lower() != ".gif":
        raise UserError(f"A video is a GIF, so its name must end in .gif, which {path} does not.")
    if os.path.lexists(path) and not (path.is_file() and is_our_gif(path)):
        raise UserError(
            f"{path} exists and is no video of rewardspikes. Move it, or choose another name."
        )
    check_drawable(watch.task(request.parameters))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # With room in its name for what an atomic write adds.
        tempfile.NamedTemporaryFile(dir=path.parent, prefix=f".{path.name}.partial.").close()
    except OSError as error:
        raise UserError(
            f"Cannot write {path}: {error.strerror}. Give --video another file."
        ) from error


def write_video(path: Path, run: "Run") -> str | None:
    """The file's name, or None for a failed run, which has no trained agent."""
    from ..analyses.replay import replay
    from ..experiments.store import write_atomically
    from ..figures.video import gif

    path, request = path.expanduser(), run.request
    if run.failure:
        click.echo(f"No video: seed {request.seed} failed.", err=True)
        return None
    title = (
        f"{request.model}.{request.experiment} after training, with learning off: "
        f"reading {request.reading}, seed {request.seed}"
    )
    take = replay(run.data)
    write_atomically(path, gif({title: take}))
    click.echo(f"Video of seed {request.seed} ({take.outcome}): {path}", err=True)
    return str(path)
