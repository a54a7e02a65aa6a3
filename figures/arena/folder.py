"""Writes an arena's folder: the pictures, the tables, and arena.json, which lists both."""

import json
import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rewardspikes.analyses.arena.results import CRITERION, Tables
from rewardspikes.arena.matches import Contest
from rewardspikes.figures.arena import pictures
from rewardspikes.figures.files import OutputFormat, csv_bytes, literal, picture_bytes
from rewardspikes.figures.style import house_style
from rewardspikes.foundation.files import write_atomically
from rewardspikes.foundation.hashing import digest
from rewardspikes.foundation.outputs import write_outputs

_NORMALISED = "Normalised return is 0 at chance and 1 at the task's best or reference return."


@dataclass(frozen=True)
class Picture:
    draw: Callable[[Tables], Any]
    table: str
    """The one that holds its numbers. Without rows there, it is not drawn."""
    title: str
    caption: str


PICTURES = {
    "overview": Picture(
        pictures.overview,
        "overall",
        "Which rule learns what",
        f"{_NORMALISED} Left: the mean over seeds in the last quarter of the budget. A number is "
        "bold if its 95% interval lies above both chance and the learner's control. Right: the "
        "mean of the middle half of all runs, with a 95% interval from resampling the seeds. A "
        "cross is the control, whose reward carries no information.",
    ),
    "profile": Picture(
        pictures.profile,
        "profile",
        "Each rule's profile over the abilities",
        f"{_NORMALISED} A dot is the interquartile mean over the ability's tasks and seeds, with "
        "a 95% interval from resampling the seeds. A cross is the control.",
    ),
    "curves": Picture(
        pictures.curves,
        "curves",
        "Learning curves",
        "The mean return over seeds, exploration included, with its 95% interval. Every sampled "
        "episode counts in the steps. The level lines are chance and, if it is known, the best "
        "return. With four tasks or fewer, the thin curves are the controls.",
    ),
    "difficulty": Picture(
        pictures.difficulty,
        "difficulty",
        "Return against distractors, delay, gap and noise",
        f"{_NORMALISED} Points are means over seeds, with 95% intervals. Level 0 is the plain cue "
        "task.",
    ),
    "costs": Picture(
        pictures.costs,
        "runs",
        "What learning costs",
        "A dot is one task. The criterion is a normalised return of "
        f"{CRITERION} in the mean curve, and a task whose final return is lower has no dot. CPU "
        "time includes each run's share of building its network.",
    ),
}
TABLE_TITLES = {
    "results": "Each learner on each task",
    "overall": "The interquartile mean over all tasks",
    "profile": "The interquartile mean for each ability",
    "difficulty": "Normalised return at each level of difficulty",
    "curves": "The learning curves",
    "runs": "Each seed's final return, and that of its control",
    "agents": "The learners, their adapters and their settings",
    "tuning": "The candidates of each learner's search",
}


def write_folder(contest: Contest, tables: Tables) -> list[Path]:
    """Each result keeps a folder under OUT/arenas/, and OUT/arena/ has a copy of the latest."""
    filled, contents = tables.filled(), {}
    seeds = sorted(set(tables.results.query("status == 'ok'")["seeds"]), reverse=True)
    stamp = f"{contest.steps:,} task steps for each run; seeds: {' or '.join(map(str, seeds))}."
    if failed := sum(tables.results["failed"]):
        stamp += f" Runs that failed: {failed}. A mean that lacks one of them has no interval."
    index: dict[str, Any] = {
        "command": contest.command,
        "scale": contest.study.scale,
        "steps": contest.steps,
        "stamp": stamp,
        "pictures": [],
        "tables": [],
    }
    for name, picture in PICTURES.items():
        if picture.table in filled and "curves" in filled:
            texts = [picture.caption, literal(f"{stamp} {contest.command}")]
            with house_style():
                drawn = picture_bytes(
                    picture.draw(tables), picture.title, texts, OutputFormat(("png",))
                )
            contents[f"{name}.png"] = drawn["png"]
            about = {"title": picture.title, "caption": picture.caption}
            index["pictures"].append({"name": name, "file": f"{name}.png", **about})
    for name, title in TABLE_TITLES.items():
        if name in filled:
            contents[f"{name}.csv"] = csv_bytes(filled[name], "%.5g")
            index["tables"].append({"name": name, "file": f"{name}.csv", "title": title})
    contents["arena.json"] = f"{json.dumps(index, indent=2)}\n".encode()

    out, paths = contest.study.runner.store.folder, []
    own = out / "arenas" / digest(*contents.values())[:8]
    for name, content in contents.items():
        stem, suffix = name.split(".")
        paths += write_outputs(own / stem, {suffix: content})
    _copy_as_latest(out, contents)
    return paths


def _copy_as_latest(out: Path, contents: dict[str, bytes]) -> None:
    """It replaces only copies, whose originals stay."""

    def is_copy(path: Path) -> bool:
        originals = out.glob(f"arenas/*/{path.name}")
        return any(one.read_bytes().startswith(path.read_bytes()) for one in originals)

    names = {*(f"{name}.png" for name in PICTURES), *(f"{name}.csv" for name in TABLE_TITLES)}
    earlier = [path for name in (*names, "arena.json") if (path := out / "arena" / name).is_file()]
    if kept := [path for path in earlier if path.stat().st_size and not is_copy(path)]:
        message = "%s exists nowhere else, so that folder gets no copy of this result."
        return logging.getLogger(__name__).warning(message, kept[0])
    for name, content in contents.items():
        write_atomically(out / "arena" / name, content)
    for path in earlier:
        if path.name not in contents:
            path.unlink(missing_ok=True)
