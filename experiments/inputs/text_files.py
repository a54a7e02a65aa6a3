"""Decodes the files that users bring, however their editor or spreadsheet saved them."""

import codecs
import re
from pathlib import Path

from ...foundation.errors import UserError

MOST_BYTES = 10_000_000
ZIP_START = b"PK\x03\x04"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def read_text(path: Path) -> str:
    return decode_text(path, read_bytes(path))


def read_bytes(path: Path) -> bytes:
    try:
        with path.expanduser().open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}.") from error
    if len(content) > MOST_BYTES:
        raise UserError(f"{path} is over {MOST_BYTES // 10**6} MB. Check its name, or split it.")
    return content


def decode_text(path: Path, content: bytes) -> str:
    """The file's text, with plain line ends and spaces."""
    if content.startswith((ZIP_START, b"\xd0\xcf\x11\xe0")):
        raise UserError(
            f"{path} is a workbook or an archive, not text. Save a point list as CSV or as .xlsx "
            "without a password, and a config file as text."
        )
    try:
        text = _decode(content)
    except UnicodeDecodeError as error:
        raise UserError(f"{path} is cut off, or is not text. Save it as UTF-8.") from error
    text = re.sub("\r*\n|\r", "\n", text).replace("\xa0", " ").rstrip("\x1a")
    text = re.sub(r"\A```\w*(\n.*\n)```\s*\Z", r"\1", text, flags=re.DOTALL)  # from Markdown
    return re.sub("[\ufeff\u200b]", "", text)  # invisible, and left by joining or pasting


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
