"""Downloads a data set. Only `rewardspikes data get` comes here."""

import logging
from pathlib import Path
from typing import Any

import pooch

from rewardspikes.environments.dataset_files import SOURCES, data_folder
from rewardspikes.foundation.errors import UserError, unknown_name

_TIMEOUT_SECONDS, _RETRIES = 30, 2


def download(name: str, address: str | None = None, progress: bool = False) -> list[Path]:
    """The official files, of which only the missing are fetched, from `address` if it is given.

    Pooch gives a file its name only once the checksum is right.
    """
    if name not in SOURCES:
        raise unknown_name("data set", name, SOURCES)
    source, folder = SOURCES[name], data_folder() / name
    address = source.address if address is None else address
    registry: Any = {file: f"md5:{md5}" for file, md5 in source.md5.items()}
    pooch.get_logger().setLevel(logging.WARNING)
    files = pooch.create(folder, address, registry=registry, retry_if_failed=_RETRIES)
    downloader: Any = pooch.HTTPDownloader(progress, chunk_size=1 << 16, timeout=_TIMEOUT_SECONDS)
    try:
        return [Path(files.fetch(file, downloader=downloader)) for file in registry]
    except (OSError, ValueError) as error:
        raise UserError(
            f"Cannot download {source.title} from {address} into {folder}: {error}\n"
            "Try again, name a mirror with --from, or set REWARDSPIKES_DATA to a writable folder."
        ) from error
