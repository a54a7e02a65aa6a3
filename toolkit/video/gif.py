"""Footage as an animated GIF: the task, beside the spikes and weights of the network that plays it.

Matplotlib draws each clip once. A frame is that drawing with the task pasted in and the future
veiled, which is many times quicker than drawing it anew.
"""

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image, ImageDraw

from rewardspikes.figures.style import GREY, house_style
from rewardspikes.video.filming import PICTURE_SIZE, Footage
from rewardspikes.video.scenes import Curves, Matrix, Spikes

_WIDTH, _HEIGHT, _DPI, _MARGIN = 1100, 390, 100, 10
_TIME_BINS = 360
_VEIL, _CURSOR = (255, 255, 255, 215), "#d55e00"
_LAST_FRAME_MS = 1500
_SIGNATURE = b"rewardspikes"


def gif(clips: Mapping[str, Footage]) -> bytes:
    """One row for each clip, under its title. A clip that ends early rests on its last frame."""
    matrices = [p.values for t in clips.values() for p in t.panels if isinstance(p, Matrix)]
    limits = (min(map(np.nanmin, matrices)), max(map(np.nanmax, matrices))) if matrices else None
    rows = [_draw(title, footage, limits) for title, footage in clips.items()]
    longest = max(clips.values(), key=lambda footage: len(footage.times))
    count = len(longest.times)

    def frame(index: int) -> Image.Image:
        return _stacked([row.frame(index) for row in rows])

    palette = _palette(_stacked([frame(index) for index in (0, count // 2, count - 1)]))
    frames: Iterator[Image.Image] = (
        frame(index).quantize(palette=palette, dither=Image.Dither.NONE) for index in range(count)
    )
    # GIF counts in hundredths of a second, and browsers slow down anything under two.
    durations = [max(20, round(100 * longest.frame_seconds) * 10)] * (count - 1) + [_LAST_FRAME_MS]
    content = io.BytesIO()
    next(frames).save(
        content,
        "GIF",
        save_all=True,
        append_images=frames,
        loop=0,
        comment=_SIGNATURE,
        duration=durations if count > 1 else _LAST_FRAME_MS,
    )
    return content.getvalue()


def is_our_gif(path: Path) -> bool:
    try:
        with Image.open(path, formats=["GIF"]) as image:
            return image.info.get("comment") == _SIGNATURE
    except (OSError, Image.DecompressionBombError):
        return False


def _palette(samples: Image.Image) -> Image.Image:
    """One for all frames, or still parts would flicker and every frame be stored whole."""
    palette = samples.quantize(255)
    colours = np.reshape(palette.getpalette() or [], (-1, 3))
    # Pillow looks white up as 252, and would find one of these nearer than white itself.
    colours[np.linalg.norm(colours - 252, axis=1) < 8] = 255
    palette.putpalette(colours.ravel().tolist())
    return palette


def _stacked(images: Sequence[Image.Image]) -> Image.Image:
    whole = Image.new("RGB", (_WIDTH, sum(image.height for image in images)))
    for position, image in enumerate(images):
        whole.paste(image, (0, position * image.height))
    return whole


@dataclass(frozen=True)
class _Row:
    footage: Footage
    drawing: Image.Image
    boxes: Sequence[tuple[float, float, float, float]]
    """Of the panels that have a time axis, in pixels: left, top, right and bottom."""

    def frame(self, index: int) -> Image.Image:
        footage, image = self.footage, self.drawing.copy()
        index = min(index, len(footage.times) - 1)
        picture = footage.pictures[index]
        x = _MARGIN + (PICTURE_SIZE[0] - picture.width) // 2
        y = _HEIGHT - _MARGIN - (PICTURE_SIZE[1] + picture.height) // 2
        image.paste(picture, (x, y))
        pen = ImageDraw.Draw(image, "RGBA")
        pen.rectangle((x - 1, y - 1, x + picture.width, y + picture.height), outline="lightgrey")
        if index < len(footage.times) - 1:
            for left, top, right, bottom in self.boxes:
                now = left + (right - left) * footage.times[index] / footage.times[-1]
                pen.rectangle((now, top, right, bottom), _VEIL)
                pen.line((now, top, now, bottom), _CURSOR)
        return image


def _draw(title: str, footage: Footage, limits: Any) -> _Row:
    timed = [panel for panel in footage.panels if not isinstance(panel, Matrix)]
    matrices = [panel for panel in footage.panels if isinstance(panel, Matrix)]
    end, left = footage.times[-1] or 1.0, (PICTURE_SIZE[0] + 2 * _MARGIN) / _WIDTH
    with house_style():
        figure = Figure((_WIDTH / _DPI, _HEIGHT / _DPI), _DPI, layout="constrained")
        figure.set_layout_engine("constrained", rect=(left, 0, 1 - left, 0.91))
        heading = {"va": "top", "parse_math": False}
        figure.text(0.01, 0.975, title, fontweight="bold", fontsize=10.5, **heading)
        figure.text(0.01, 0.915, footage.outcome, color=GREY, fontsize=10.5, **heading)
        widths = ([3.2] if timed else []) + [1] * len(matrices)
        grid = figure.add_gridspec(len(timed) or 1, len(widths) or 1, width_ratios=widths or None)
        axes = [figure.add_subplot(grid[row, 0]) for row in range(len(timed))]
        for ax, panel in zip(axes, timed, strict=True):
            if isinstance(panel, Spikes):
                _draw_spikes(ax, panel, end)
            else:
                _draw_curves(ax, panel, end)
            ax.set(xlim=(0, end), xlabel="Network time (s)", ylabel=panel.label)
            if ax is not axes[-1]:
                ax.set(xlabel="", xticklabels=[])
        figure.align_ylabels(axes)
        for column, matrix in enumerate(matrices, bool(timed)):
            _draw_matrix(figure.add_subplot(grid[:, column]), matrix, limits)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
    drawing = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    extents = (ax.get_window_extent().extents for ax in axes)
    boxes = [(x0 + 1, _HEIGHT - y1, x1, _HEIGHT - y0 - 1) for x0, y0, x1, y1 in extents]
    return _Row(footage, drawing, boxes)


def _draw_spikes(ax: Any, spikes: Spikes, end: float) -> None:
    """As counts in bins of about a pixel, so that a fast train still shows its rate."""
    units = -0.5, spikes.size - 0.5
    counts = np.histogram2d(
        spikes.units, spikes.times, (spikes.size, _TIME_BINS), (units, (0, end))
    )[0]
    darkest = np.percentile(counts[counts > 0], 80) if counts.any() else 1
    ax.imshow(
        counts,
        "Greys",
        vmin=0,
        vmax=darkest,
        origin="lower",
        aspect="auto",
        extent=(0, end, *units),
        interpolation="nearest" if spikes.size <= 100 else "auto",
    )
    _name_blocks(ax.yaxis, spikes.size, spikes.names)


def _draw_curves(ax: Any, curves: Curves, end: float) -> None:
    shown = curves.times <= end + 1e-9
    ax.plot(curves.times[shown], curves.values[:, shown].T, linewidth=1)


def _draw_matrix(ax: Any, matrix: Matrix, limits: Any) -> None:
    image = ax.imshow(
        matrix.values,
        "viridis",
        clim=limits,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
    )
    ax.figure.colorbar(image, ax=ax, aspect=35)
    ax.set(title=matrix.label, xlabel=matrix.columns, ylabel=matrix.rows)
    _name_blocks(ax.yaxis, matrix.values.shape[0], ())
    _name_blocks(ax.xaxis, matrix.values.shape[1], matrix.names)


def _name_blocks(axis: Any, size: int, names: Sequence[str]) -> None:
    if names:
        axis.set_ticks((np.arange(len(names)) + 0.5) * size / len(names) - 0.5, names)
    else:
        axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
