"""The addresses of files. Those outside the report's folder are copied in, so it can be sent."""

import filecmp
from contextlib import suppress
from os import fsencode
from pathlib import Path
from urllib.parse import quote

from ...foundation.files import write_atomically
from .published import ARENA, published_folder

_FOLDER = "attachments"


class Attachments:
    def __init__(self, folder: Path) -> None:
        self._folder, self._sources = folder, dict[Path, Path]()

    def address(self, path: Path) -> str:
        """From a page in the folder."""
        if path.is_relative_to(self._folder):
            return _quoted(path.relative_to(self._folder))
        roots = {"published": published_folder(), ARENA: published_folder(ARENA)}
        name, root = next(
            ((name, root) for name, root in roots.items() if root and path.is_relative_to(root)),
            ("", self._folder.parent),
        )
        place = Path(_FOLDER, name, path.relative_to(root))
        self._sources[self._folder / place] = path
        return _quoted(place)

    def copy(self) -> None:
        """Brings the copies up to date, and deletes those to which no page links any more."""
        for copy, source in self._sources.items():
            with suppress(FileNotFoundError):  # the source has just been deleted
                if not (copy.is_file() and filecmp.cmp(copy, source, shallow=False)):
                    write_atomically(copy, source.read_bytes())
        for path in (self._folder / _FOLDER).rglob("[!.]*"):
            if path not in self._sources and path.is_file():
                with suppress(OSError):
                    path.unlink()


def _quoted(path: Path) -> str:
    return "/".join(quote(fsencode(part), safe="") for part in path.parts)
