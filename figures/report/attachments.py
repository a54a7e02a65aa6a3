"""The addresses of files. Those outside the report's folder are copied in, so it can be sent."""

from contextlib import suppress
from os import fsencode
from pathlib import Path
from urllib.parse import quote

from rewardspikes.figures.report.published import ARENA_FOLDER, PAPERS_FOLDER
from rewardspikes.foundation.outputs import delete_outputs, write_outputs

_FOLDER = "attachments"


class Attachments:
    def __init__(self, folder: Path) -> None:
        self._folder, self._copies = folder, dict[Path, Path]()

    def address(self, path: Path) -> str:
        """The link to a file from a page in the report's folder."""
        if path.is_relative_to(self._folder):
            return _quoted(path.relative_to(self._folder))
        roots = {"published": PAPERS_FOLDER, "published_arena": ARENA_FOLDER}
        name, root = next(
            ((name, root) for name, root in roots.items() if path.is_relative_to(root)),
            ("", self._folder.parent),
        )
        place = self._folder / _FOLDER / name / path.relative_to(root)
        if path not in self._copies:
            with suppress(FileNotFoundError):  # the source has just been deleted
                contents = {path.suffix[1:]: path.read_bytes()}
                (self._copies[path],) = write_outputs(place.with_suffix(""), contents, _FOLDER)
        return _quoted(self._copies.get(path, place).relative_to(self._folder))

    def delete_unused(self) -> None:
        """Deletes our copies to which no page links any more."""
        present = set((self._folder / _FOLDER).rglob("[!.]*"))
        delete_outputs(present - set(self._copies.values()), _FOLDER)


def _quoted(path: Path) -> str:
    return "/".join(quote(fsencode(part), safe="") for part in path.parts)
