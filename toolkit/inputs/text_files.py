"""Reads the files that users bring, however their editor or spreadsheet saved them."""

import json
import re
from pathlib import Path

from rewardspikes.foundation.errors import UserError

MAX_SETTINGS_BYTES = 100_000


def read_text(path: Path) -> str:
    """The text of a config or reading file. These are small, and their parsers are slow."""
    return decode_text(path, read_bytes(path, MAX_SETTINGS_BYTES))


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.expanduser().open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}.") from error
    if len(content) > limit:
        raise UserError(f"{path} is over {limit / 1e6:g} MB. Check its name, or make it shorter.")
    return content


def decode_text(path: Path, content: bytes) -> str:
    """Decodes UTF-8, UTF-16, UTF-32 or Windows-1252, and normalises line ends and spaces."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise UserError(
            f"{path} is a workbook or an archive, not text. Save a point list as CSV or as .xlsx "
            "without a password, and a config file as text."
        )
    encoding = json.detect_encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise UserError(f"{path} is cut off, or is not text. Save it as UTF-8.") from error
        # Beyond ASCII only µ has a meaning in a value, and the usual code pages agree on it.
        text = content.decode("cp1252", errors="replace")
    text = re.sub("\r{1,2}\n|\r", "\n", text).replace("\xa0", " ")
    return re.sub(r"[\ufeff\u200b]|\A```\w*$|^```\s*\Z", "", text, flags=re.MULTILINE)  # pasted in
