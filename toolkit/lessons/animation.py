"""An agent before and after learning, in a player that can be paused."""

import base64
import html
from dataclasses import dataclass
from importlib.resources import files

import xarray as xr

from rewardspikes.video.filming import Footage
from rewardspikes.video.gif import gif
from rewardspikes.video.replay import replay


@dataclass(frozen=True, repr=False)
class Animation:
    data: bytes
    """A GIF, which plays by itself where a notebook may not run the player's script."""
    alt: str

    def __repr__(self) -> str:
        return self.alt

    def _repr_html_(self) -> str:
        script = files(__package__).joinpath("player.js").read_text(encoding="utf-8")
        source = f"data:image/gif;base64,{base64.b64encode(self.data).decode()}"
        return (
            f'<rewardspikes-player><img src="{source}" alt="{html.escape(self.alt)}">'
            f"</rewardspikes-player><script>{script}</script>"
        )


_filmed: dict[str, Animation] = {}
"""By a run's provenance, so that a cell which is run again is as quick as the store."""


def before_and_after(agent: xr.Dataset | tuple[Footage, Footage]) -> Animation:
    """The animation of one seed of a run, or of two films of a network of your own."""
    if isinstance(agent, tuple):
        return _animation(*agent)
    key = repr((agent.attrs, agent.coords.get("seed")))
    if key not in _filmed:
        _filmed[key] = _animation(replay(agent, trained=False), replay(agent))
    return _filmed[key]


def _animation(before: Footage, after: Footage) -> Animation:
    text = f"Before learning: {before.outcome}. After learning: {after.outcome}."
    return Animation(gif({"Before learning": before, "After learning": after}), text)
