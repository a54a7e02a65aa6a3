"""Films a run's trained agent."""

import os
import tempfile
from pathlib import Path

from rewardspikes.definition.catalogue import find_model
from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.files import write_atomically
from rewardspikes.store.requests import Request
from rewardspikes.store.runs import Run


def check_video(path: Path, request: Request) -> None:
    """Fails now rather than after the training."""
    from rewardspikes.video.filming import check_drawable
    from rewardspikes.video.gif import is_our_gif
    from rewardspikes.video.replay import find_video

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


def write_video(path: Path, run: Run) -> str:
    """Returns in words how the filmed episode went."""
    from rewardspikes.video.gif import gif
    from rewardspikes.video.replay import replay

    request = run.request
    title = (
        f"{request.model}.{request.experiment} after training, with learning off: "
        f"reading {request.reading}, seed {request.seed}"
    )
    footage = replay(run.data)
    write_atomically(path, gif({title: footage}))
    return footage.outcome
