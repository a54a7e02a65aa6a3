"""Decodes the files that users bring, however their editor or spreadsheet saved them."""

import codecs
from pathlib import Path

from ...foundation.errors import UserError

MOST_BYTES = 10_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def read_text(path: Path) -> str:
    """The file's text, with plain line ends and spaces."""
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}.") from error
    if len(content) > MOST_BYTES:
        raise UserError(f"{path} is over {MOST_BYTES // 10**6} MB. Check its name, or split it.")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise UserError(f"{path} is a workbook or an archive, not text. Save it as CSV.")
    try:
        text = _decode(content)
    except UnicodeDecodeError as error:
        raise UserError(f"{path} is cut off, or is not text. Save it as UTF-8.") from error
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").rstrip("\x1a")


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding)
    if b"\0" in content[:2]:  # UTF-16 without a mark
        return content.decode("utf-16-be" if content[0] == 0 else "utf-16-le")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        # Of all that lies beyond ASCII only µ has a meaning in a value, and Windows' code pages
        # and Mac Roman agree on it. A wrong guess at any other letter is refused by the parser.
        return content.decode("cp1252", errors="replace")
