"""Downloads a data set. Only `rewardspikes data get` comes here."""

import logging
from pathlib import Path
from typing import Any

import pooch
import requests

from ..foundation.errors import UserError, unknown_name
from .dataset_files import SOURCES, MissingDataError, data_folder, find_file, is_official_file

_PATIENCE = 30  # seconds without an answer


def download(name: str, address: str | None = None, progress: bool = False) -> list[Path]:
    """The official files, of which only the missing are fetched, from `address` if it is given."""
    if name not in SOURCES:
        raise unknown_name("data set", name, SOURCES)
    if address is not None and not address.startswith(("http://", "https://")):
        raise UserError(f"{address!r} is not an http or https address.")
    addresses = SOURCES[name].addresses if address is None else (address,)
    pooch.get_logger().setLevel(logging.WARNING)
    try:
        return [
            _present(name, file) or _fetch(name, file, addresses, progress)
            for file in SOURCES[name].md5
        ]
    except OSError as error:
        raise UserError(
            f"Cannot use {error.filename or data_folder()}: {error.strerror or error}. "
            "Set REWARDSPIKES_DATA to a writable folder with free space."
        ) from error


def _present(name: str, file: str) -> Path | None:
    try:
        path = find_file(name, file)
    except MissingDataError:
        return None
    return path if is_official_file(name, path) else None


def _fetch(name: str, file: str, addresses: tuple[str, ...], progress: bool) -> Path:
    """Pooch writes to a temporary file, which gets its name only once the checksum is right."""
    folder, problems = data_folder() / name, []
    downloader: Any = pooch.HTTPDownloader(
        progressbar=progress, timeout=_PATIENCE, chunk_size=1 << 16
    )
    for address in addresses:
        url = f"{address.rstrip('/')}/{file}"
        try:
            pooch.retrieve(url, f"md5:{SOURCES[name].md5[file]}", file, folder, None, downloader)
        except requests.HTTPError as error:
            problems.append(f"{url} answered {str(error).partition(' for url')[0]}")
        except requests.exceptions.ChunkedEncodingError:
            problems.append(f"{url} broke off")
        except requests.RequestException:
            problems.append(f"{url} could not be reached")
        except ValueError:
            problems.append(f"{url} sent a file with the wrong checksum")
        else:
            return folder / file
    raise UserError(
        f"Cannot download {file}: {'; '.join(problems)}. None of it was kept. Try again, name a "
        f"mirror with --from, or put the file in {folder} yourself."
    )
