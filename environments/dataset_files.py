"""The files of the image data sets: where they come from, and where they lie."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_data_path

from rewardspikes.foundation.errors import UserError


@dataclass(frozen=True)
class DatasetSource:
    title: str
    credit: str
    address: str
    """The URL of the folder that holds the files."""
    md5: Mapping[str, str]
    """The checksums by file name. The makers publish none stronger than MD5."""


SOURCES = {
    "mnist": DatasetSource(
        "MNIST",
        "LeCun, Bottou, Bengio and Haffner (1998), Proc. IEEE 86:2278-2324",
        "https://storage.googleapis.com/cvdf-datasets/mnist",
        {
            "train-images-idx3-ubyte.gz": "f68b3c2dcbeaaa9fbdd348bbdeb94873",
            "train-labels-idx1-ubyte.gz": "d53e105ee54ea40749a09fcbcd1e9432",
            "t10k-images-idx3-ubyte.gz": "9fb629c4189551a2d022fa330f9573f3",
            "t10k-labels-idx1-ubyte.gz": "ec29112dd5afa0611ce80d1b7f02629c",
        },
    ),
    "cifar10": DatasetSource(
        "CIFAR-10",
        "Krizhevsky (2009), Learning multiple layers of features from tiny images",
        "https://www.cs.toronto.edu/~kriz",
        {"cifar-10-binary.tar.gz": "c32a1d4ab5d03f1284b67883e8d87530"},
    ),
}


class MissingDataError(UserError):
    """A data set is not on this machine."""


def data_folder() -> Path:
    named = os.environ.get("REWARDSPIKES_DATA")
    return Path(named).expanduser().absolute() if named else user_data_path("rewardspikes")


def download_command(name: str) -> str:
    return f"rewardspikes data get {name}"


def find_file(name: str, *spellings: str) -> Path:
    """A file of the data set `name`: where downloads go, or else up to two folders deep."""
    for folder in (f"{name}/", "", "*/", "*/*/"):
        for spelling in spellings:
            for path in sorted(data_folder().glob(folder + spelling)):
                if path.is_file():
                    return path
    raise MissingDataError(
        f"{SOURCES[name].title} is not in {data_folder()}: found no {' or '.join(spellings)}. "
        f"Download it with `{download_command(name)}`, or set REWARDSPIKES_DATA to the folder "
        "that holds your copy."
    )


def is_official_file(name: str, path: Path) -> bool:
    with path.open("rb") as file:
        found = hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False))
    return found.hexdigest() == SOURCES[name].md5.get(path.name)
