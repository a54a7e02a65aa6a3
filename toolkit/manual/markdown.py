"""Pieces of Markdown."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"


def joined(blocks: Iterable[str]) -> str:
    return "\n\n".join(filter(None, blocks)) + "\n"


def with_part(page: Path, name: str, blocks: Iterable[str]) -> str:
    """The page's text, with the blocks between its two marks of that name."""
    part = rf"(?<=<!-- generated: {name} -->\n).*?(?=<!-- end -->)"
    before, after = re.split(part, page.read_text(encoding="utf-8"), flags=re.DOTALL)
    return before + joined(blocks) + after


def plain(text: str) -> str:
    """Text that Markdown leaves alone, but for what stands between backticks."""
    return re.sub(r"(`[^`]*`)|([*<\[])", lambda m: m[1] or f"\\{m[2]}", text)


def paragraph(text: str) -> str:
    return textwrap.fill(text, 100, break_on_hyphens=False, break_long_words=False)


def codes(names: Iterable[str], between: str = ", ") -> str:
    return between.join(f"`{name}`" for name in names)


class RawMarkdown(str):
    """A cell that is Markdown already."""


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def cell(text: str) -> str:
        return (text if isinstance(text, RawMarkdown) else plain(text)).replace("|", "\\|")

    lines = [" | ".join(map(cell, row)) for row in rows]
    lines = [" | ".join(header), " | ".join(["---"] * len(header)), *lines] if lines else []
    return "\n".join(f"| {line} |" for line in lines)
