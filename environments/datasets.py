"""Labelled images in ten classes. Nothing here downloads."""

import gzip
import logging
import math
import tarfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from rewardspikes.environments.dataset_files import (
    SOURCES,
    MissingDataError,
    download_command,
    find_file,
    is_official_file,
)
from rewardspikes.foundation.errors import UserError, unknown_name
from rewardspikes.foundation.hashing import digest

CLASSES = 10
SHAPES = {"digits": (1, 8, 8), "mnist": (1, 28, 28), "cifar10": (3, 32, 32)}
"""Channels, rows and columns, by data set."""

_MNIST_CHECKSUM = "0a206696f933dd3945a8ba28"
"""`Images.checksum` of the official files, zipped or not."""
_CIFAR_CHECKSUM = "5fc3107ffa189ed568e602f8"
"""`_unordered_checksum` of the images, for unpacked files, which have no published checksum."""
_CIFAR_BATCHES = (*(f"data_batch_{number}.bin" for number in range(1, 6)), "test_batch.bin")


class Split(NamedTuple):
    pixels: np.ndarray
    """Bytes, with one flattened image in each row."""
    labels: np.ndarray

    def take(self, rows: Any) -> "Split":
        return Split(self.pixels[rows], self.labels[rows])


@dataclass(frozen=True)
class Images:
    title: str
    """What a figure must call these data."""
    genuine: bool
    """Whether an accuracy on these images may be reported under the data set's name."""
    train: Split
    test: Split
    mean: float
    spread: float
    """A network's input is (pixel - mean)/spread."""

    @cached_property
    def checksum(self) -> str:
        return _checksum(self.train, self.test)


def load_images(name: str) -> Images:
    if name not in SHAPES:
        raise unknown_name("data set", name, SHAPES)
    if name == "digits":
        return _digits()
    paths = _files(name)
    return _read(name, paths, tuple(path.stat().st_mtime_ns for path in paths if path.exists()))


def is_present(name: str) -> bool:
    try:
        return name == "digits" or bool(_files(name))
    except MissingDataError:
        return False


def _checksum(*splits: Split) -> str:
    return digest(*(array.tobytes() for split in splits for array in split))


def _unordered_checksum(*splits: Split) -> str:
    """The same for any order of the images within each split."""
    return digest(
        *(
            repr(sorted(zip(split.labels.tolist(), map(zlib.crc32, split.pixels), strict=True)))
            for split in splits
        )
    )


@lru_cache(1)
def _digits() -> Images:
    """Alpaydin and Kaynak's handwritten digits, from UCI. Every fourth is kept for testing."""
    from sklearn.datasets import load_digits

    whole = Split(*(np.asarray(part, np.uint8) for part in load_digits(return_X_y=True)))
    tested = np.arange(len(whole.labels)) % 4 == 3
    train, test = whole.take(~tested), whole.take(tested)
    mean, spread = float(train.pixels.mean()), float(train.pixels.std())
    return Images("scikit-learn's 8×8 digits", True, train, test, mean, spread)


def _files(name: str) -> tuple[Path, ...]:
    if name == "mnist":
        plain = [file.removesuffix(".gz") for file in SOURCES[name].md5]
        return tuple(find_file(name, f"{f}.gz", f, f.replace("-idx", ".idx")) for f in plain)
    (archive,) = SOURCES[name].md5
    found = find_file(name, archive, archive.removesuffix(".gz"), _CIFAR_BATCHES[0])
    return tuple(map(found.with_name, _CIFAR_BATCHES)) if found.suffix == ".bin" else (found,)


@lru_cache(2)
def _read(name: str, paths: tuple[Path, ...], changed: tuple[int, ...]) -> Images:
    """`changed` only makes the cache forget files that were replaced."""
    try:
        images = _mnist(paths) if name == "mnist" else _cifar(paths)
    except (OSError, EOFError, ValueError, zlib.error, tarfile.TarError) as error:
        raise UserError(
            f"Cannot read {SOURCES[name].title} in {paths[0].parent}: {error}. "
            f"Get the official files with `{download_command(name)}`."
        ) from error
    if not images.genuine:
        logging.getLogger(__name__).warning(
            "The files in %s are not the official %s, so no accuracy on them is that data set's.",
            *(paths[0].parent, SOURCES[name].title),
        )
    return images


def _split(pixels: np.ndarray, labels: np.ndarray) -> Split:
    if len(pixels) != len(labels) or not len(labels) or labels.max() >= CLASSES:
        raise ValueError("the labels do not fit the images")
    return Split(np.ascontiguousarray(pixels), np.ascontiguousarray(labels))


def _title(name: str, genuine: bool, train: Split) -> str:
    title = SOURCES[name].title
    return title if genuine else f"{len(train.labels):,} images that are not the official {title}"


def _mnist(paths: Sequence[Path]) -> Images:
    train, test = (
        _split(_idx(images, (28, 28)), _idx(labels, ())[:, 0])
        for images, labels in (paths[:2], paths[2:])
    )
    genuine = _checksum(train, test) == _MNIST_CHECKSUM
    return Images(_title("mnist", genuine, train), genuine, train, test, 0.1307 * 255, 0.3081 * 255)


def _idx(path: Path, shape: tuple[int, ...]) -> np.ndarray:
    """The rows of an IDX file. Browsers unzip files without renaming them, so the bytes decide."""
    content = path.read_bytes()
    content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    start, size = 4 * (2 + len(shape)), math.prod(shape)
    count, rest = divmod(len(content) - start, size)
    header = np.array([2049 + len(shape), count, *shape]).astype(">i4").tobytes()
    if rest or not content.startswith(header):
        raise ValueError(f"{path.name} is cut short, or is another kind of file")
    return np.frombuffer(content, np.uint8, offset=start).reshape(count, size)


def _cifar(paths: Sequence[Path]) -> Images:
    packed = len(paths) == 1
    contents = _unpack(paths[0]) if packed else {path.name: path.read_bytes() for path in paths}
    record = 1 + math.prod(SHAPES["cifar10"])
    for batch in _CIFAR_BATCHES:
        if not contents.get(batch) or len(contents[batch]) % record:
            raise ValueError(f"{batch} is missing or cut short")
    rows = [np.frombuffer(contents[b], np.uint8).reshape(-1, record) for b in _CIFAR_BATCHES]
    train, test = (_split(r[:, 1:], r[:, 0]) for r in (np.concatenate(rows[:-1]), rows[-1]))
    genuine = (
        is_official_file("cifar10", paths[0])
        if paths[0].suffix == ".gz"
        else _unordered_checksum(train, test) == _CIFAR_CHECKSUM
    )
    return Images(_title("cifar10", genuine, train), genuine, train, test, 127.5, 127.5)


def _unpack(path: Path) -> dict[str, bytes]:
    contents = {}
    with tarfile.open(path) as archive:
        for member in archive:
            name = PurePosixPath(member.name).name
            if name in _CIFAR_BATCHES and member.isfile() and (file := archive.extractfile(member)):
                contents[name] = file.read()
    return contents
