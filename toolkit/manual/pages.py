"""Every page that is generated, in whole or in part."""

from pathlib import Path

from rewardspikes.manual import reference
from rewardspikes.manual.reproduction import page


def pages() -> dict[Path, str]:
    """What each should hold."""
    return reference.pages() | page.pages()


def write_pages() -> None:
    for path, content in pages().items():
        path.write_text(content, encoding="utf-8")
