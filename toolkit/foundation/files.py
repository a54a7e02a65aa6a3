"""Files that appear whole or not at all."""

import errno
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rewardspikes.foundation.errors import UserError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write, which takes the place of `path` if the block ends well."""
    # Named by process, as a compiler orphaned by `kill -9` may still be writing its own.
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes) -> None:
    try:
        with replacing(path) as partial, partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise cannot_write(path, error) from error


def check_writable(folder: Path) -> None:
    """Refuses a folder that could not be made or written to, and leaves nothing behind."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise cannot_write(folder, error) from error


def cannot_write(path: Path, error: OSError) -> UserError:
    return UserError(
        f"Cannot write {path}: {error.strerror}. Free some space or choose another folder with "
        "--out. Finished runs are kept."
    )


def is_disk_full(error: OSError) -> bool:
    """Also if what is used up is a quota, or the size that `ulimit -f` allows."""
    return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def lack_of_space(folder: Path, size: int) -> str | None:
    """Why `size` more bytes do not fit in the folder. It tries, since nothing else sees a quota."""
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            file.write(os.urandom(size))  # which no file system can compress
    except OSError as error:
        return error.strerror if is_disk_full(error) else None
    return None
