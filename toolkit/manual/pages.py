"""Every page that is generated, in whole or in part."""

from pathlib import Path

from rewardspikes.manual import reference
from rewardspikes.manual.reproduction.pages import published_papers, reproduction_pages


def pages() -> dict[Path, str]:
    """The text that each page should have."""
    return reference.pages() | reproduction_pages(published_papers())


def write_pages() -> None:
    for path, content in pages().items():
        path.write_text(content, encoding="utf-8")
