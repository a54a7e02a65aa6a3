"""Writes an arena's folder: the pictures, the tables, and arena.json, which lists both."""

import json
import logging
from pathlib import Path
from typing import Any

from rewardspikes.analyses.arena.results import Tables
from rewardspikes.arena.runs import Arena
from rewardspikes.figures.arena.pictures import FIGURES
from rewardspikes.figures.files import OutputFormat, csv_bytes, literal, picture_bytes
from rewardspikes.figures.style import house_style
from rewardspikes.foundation.files import write_atomically
from rewardspikes.foundation.hashing import digest
from rewardspikes.foundation.outputs import write_outputs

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


def write_folder(arena: Arena, tables: Tables) -> list[Path]:
    """Each result keeps a folder under OUT/arenas/, and OUT/arena/ has a copy of the latest."""
    filled, contents = tables.filled(), {}
    seeds = sorted(set(tables.results.query("status == 'ok'")["seeds"]), reverse=True)
    stamp = f"{arena.steps:,} task steps for each run; seeds: {' or '.join(map(str, seeds))}."
    if failed := sum(tables.results["failed"]):
        stamp += f" Runs that failed: {failed}. A mean that lacks one of them has no interval."
    index: dict[str, Any] = {
        "command": arena.command,
        "scale": arena.study.scale,
        "steps": arena.steps,
        "stamp": stamp,
        "pictures": [],
        "tables": [],
    }
    for name, figure in FIGURES.items():
        if figure.table in filled and "curves" in filled:
            texts = [figure.caption, literal(f"{stamp} {arena.command}")]
            with house_style():
                drawn = picture_bytes(
                    figure.draw(tables), figure.title, texts, OutputFormat(("png",))
                )
            contents[f"{name}.png"] = drawn["png"]
            about = {"title": figure.title, "caption": figure.caption}
            index["pictures"].append({"name": name, "file": f"{name}.png", **about})
    for name, title in TABLE_TITLES.items():
        if name in filled:
            contents[f"{name}.csv"] = csv_bytes(filled[name], "%.5g")
            index["tables"].append({"name": name, "file": f"{name}.csv", "title": title})
    contents["arena.json"] = f"{json.dumps(index, indent=2)}\n".encode()

    out, paths = arena.study.runner.store.folder, []
    own = out / "arenas" / digest(*contents.values())[:8]
    for name, content in contents.items():
        stem, suffix = name.split(".")
        paths += write_outputs(own / stem, {suffix: content})
    _copy_as_latest(out, contents)
    return paths


def _copy_as_latest(out: Path, contents: dict[str, bytes]) -> None:
    """Replaces a file in OUT/arena/ only if OUT/arenas/ has its original."""

    def is_copy(path: Path) -> bool:
        originals = out.glob(f"arenas/*/{path.name}")
        return any(one.read_bytes().startswith(path.read_bytes()) for one in originals)

    names = {*(f"{name}.png" for name in FIGURES), *(f"{name}.csv" for name in TABLE_TITLES)}
    earlier = [path for name in (*names, "arena.json") if (path := out / "arena" / name).is_file()]
    if kept := [path for path in earlier if path.stat().st_size and not is_copy(path)]:
        message = "%s exists nowhere else, so that folder gets no copy of this result."
        return logging.getLogger(__name__).warning(message, kept[0])
    for name, content in contents.items():
        write_atomically(out / "arena" / name, content)
    for path in earlier:
        if path.name not in contents:
            path.unlink(missing_ok=True)
