"""Joins a project's sources into one translation unit.

Brian2 writes dozens of small files, and each spends nearly all of its compile time on the same
headers. Their helpers have equal names, so each file gets a namespace of its own.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import takewhile
from pathlib import Path

_OWN_HEADERS = ("<chrono>", "<cstdlib>", "<iostream>", "<string>", "<sys/stat.h>", "<unistd.h>")
_OBJECTS = "code_objects/"


def one_unit(project: Path, sources: Iterable[str]) -> str:
    """The text of a file that includes the `sources`, whose names are relative to `project`."""
    # Code for before and after a run may call the run's own.
    ordered = sorted(
        sources, key=lambda name: (bool(re.search("/(before|after)_run_", name)), name)
    )
    texts = {name: (project / name).read_text(encoding="utf-8") for name in ordered}
    objects = [name for name in texts if name.startswith(_OBJECTS)]
    callers = [name for name in texts if Path(name).stem in ("main", "run") and name not in objects]
    headers = [*_OWN_HEADERS, *(h for name in objects for h in _leading_headers(texts[name]))]
    lines = [f"#include {header}" for header in dict.fromkeys(headers)]
    lines += [f'#include "{name}"' for name in texts if name not in objects + callers]
    for name in objects:
        lines += _enclosed(project, name, texts[name])
    lines += ["", *(f'#include "{name}"' for name in callers)]
    return "\n".join(lines) + "\n"


def _leading_headers(text: str) -> Iterator[str]:
    """They come first and outside any namespace, after which their guards skip them."""
    for line in takewhile(lambda x: not x.startswith(("namespace", "#if")), text.splitlines()):
        if (found := re.match(r"\s*#include\s*(\S+)", line)) and _OBJECTS not in found[1]:
            yield found[1]


def _enclosed(project: Path, name: str, text: str) -> list[str]:
    scope = f"of_{Path(name).stem}"
    macros = dict.fromkeys(re.findall(r"^\s*#define\s+(\w+)", text, re.MULTILINE))
    header = (project / name).with_suffix(".h").read_text(encoding="utf-8")
    guard = re.findall(r"#ifndef (\w+)", header)[0]
    return [
        "",
        *(f'#pragma push_macro("{macro}")' for macro in macros),
        f"namespace {scope} {{",
        f'#include "{name.rpartition(".")[0]}.h"',
        f'#include "{name}"',
        "}",
        *(f"using {scope}::{function};" for function in re.findall(r"void (\w+)\(", header)),
        f"#define {guard}",  # or else the header could declare a second function, outside
        *(f'#pragma pop_macro("{macro}")' for macro in macros),
    ]
