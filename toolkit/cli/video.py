"""The option `--video` of `run`."""

import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rewardspikes.definition.catalogue import find_model
from rewardspikes.foundation.errors import UserError

if TYPE_CHECKING:
    from rewardspikes.store.requests import Request
    from rewardspikes.store.runs import Run


def check_video(path: Path, request: "Request") -> None:
    """Fails now rather than after the training."""
    from rewardspikes.video.filming import check_drawable
    from rewardspikes.video.gif import is_our_gif
    from rewardspikes.video.replay import find_video

    path = path.expanduser()
    video = find_video(find_model(request.model), request.experiment)
    if path.suffix.lower() != ".gif":
        raise UserError(f"A video is a GIF, so its name must end in .gif, which {path} does not.")
    if os.path.lexists(path) and not (path.is_file() and is_our_gif(path)):
        raise UserError(
            f"{path} exists and is no video of rewardspikes. Move it, or choose another name."
        )
    check_drawable(video.task(request.parameters))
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
    from rewardspikes.foundation.files import write_atomically
    from rewardspikes.video.gif import gif
    from rewardspikes.video.replay import replay

    path, request = path.expanduser(), run.request
    if run.failure:
        click.echo(f"No video: seed {request.seed} failed.", err=True)
        return None
    title = (
        f"{request.model}.{request.experiment} after training, with learning off: "
        f"reading {request.reading}, seed {request.seed}"
    )
    footage = replay(run.data)
    write_atomically(path, gif({title: footage}))
    click.echo(f"Video of seed {request.seed} ({footage.outcome}): {path}", err=True)
    return str(path)
