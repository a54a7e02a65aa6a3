"""The files that commands leave for the user. Nothing of the user's is replaced or deleted.

A file is replaced only if we wrote those very bytes, and for the same request. A hidden ledger in
each folder says which these are. A page carries its own checksum, so that it can be copied alone.
"""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path

from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.files import cannot_write, write_atomically
from rewardspikes.foundation.hashing import digest

_LEDGER = ".written"
_CHECKSUM = b"<!-- rewardspikes checksum "


def write_outputs(stem: Path, contents: Mapping[str, bytes], request: str = "") -> list[Path]:
    """Writes STEM.SUFFIX for each suffix, or STEM-2.SUFFIX and so on if another file is there.

    Without a `request`, no earlier result is replaced.
    """
    paths = _first_free(stem, contents, request)
    for path, content in zip(paths, contents.values(), strict=True):
        _write(path, content, request)
    return paths


def output_paths(stem: Path, suffixes: Iterable[str], request: str) -> list[Path]:
    """Where the files of that request are, or would go."""
    return _first_free(stem, dict.fromkeys(suffixes, b""), request)


def _first_free(stem: Path, contents: Mapping[str, bytes], request: str) -> list[Path]:
    def numbered(number: int) -> list[Path]:
        name = f"{stem.name}-{number}" if number > 1 else stem.name
        return [stem.with_name(f"{name}.{suffix}") for suffix in contents]

    return next(
        paths
        for paths in map(numbered, count(1))
        if all(_may_write(*pair, request) for pair in zip(paths, contents.values(), strict=True))
    )


def _may_write(path: Path, content: bytes, request: str) -> bool:
    """Whether writing loses nothing: the file is absent, is ours, or is a prefix of `content`."""
    if not os.path.lexists(path):
        return True
    present = _read(path)
    return present is not None and (
        content.startswith(present) or (bool(request) and _is_listed(path, present, request))
    )


def _write(path: Path, content: bytes, request: str) -> None:
    # The ledger comes first, so that a killed command leaves no file of ours unlisted.
    if request and not _is_listed(path, content, request):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.with_name(_LEDGER).open("ab") as ledger:
                ledger.write(_entry(path, content, request) + b"\n")
        except OSError as error:
            raise cannot_write(path, error) from error
    if _read(path) != content:
        write_atomically(path, content)


def is_as_written(path: Path, request: str) -> bool:
    present = _read(path)
    return present is not None and _is_listed(path, present, request)


def delete_outputs(paths: Iterable[Path], request: str) -> None:
    """Deletes the files that are still as we wrote them for that request."""
    for path in paths:
        if is_as_written(path, request):
            with suppress(OSError):
                path.unlink()


def _is_listed(path: Path, content: bytes, request: str) -> bool:
    return _entry(path, content, request) in (_read(path.with_name(_LEDGER)) or b"")


def _entry(path: Path, content: bytes, request: str) -> bytes:
    return digest(path.name, request, content).encode()


def _read(path: Path) -> bytes | None:
    """The file's bytes, or None if it is unreadable or a link. A link always is the user's."""
    with suppress(OSError):
        if path.is_file() and not path.is_symlink():
            return path.read_bytes()
    return None


def check_page(path: Path, signature: bytes, new: bytes = b"") -> None:
    """Raises UserError if a file that we did not write is in the place of a page.

    Pages link to each other by name, so a page cannot take a numbered name instead. `signature` is
    a pattern that marks our pages of this kind. Such a page without a checksum is cut off, or is
    from an earlier release.
    """
    if _may_write(path, new, request=""):
        return
    present = _read(path) or b""
    page, has_checksum, _ = present.partition(_CHECKSUM)
    if not re.search(signature, page) or (has_checksum and present != _with_checksum(page)):
        raise UserError(
            f"{path} exists, and is no page of the lab or the report as rewardspikes wrote it. "
            "Move it, or choose another folder."
        )


def write_page(path: Path, text: str, signature: bytes) -> None:
    content = _with_checksum(text.encode(errors="replace"))
    check_page(path, signature, content)
    write_atomically(path, content)


def _with_checksum(page: bytes) -> bytes:
    return page + _CHECKSUM + digest(page).encode() + b" -->\n"
