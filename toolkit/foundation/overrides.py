"""Temporary changes to a library that offers no hook."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def wrapped(owner: Any, name: str, wrapper: Callable[..., Any]) -> Iterator[None]:
    """Sends calls of a method, of a class or of one object, to `wrapper(method, *arguments)`."""
    method, own = getattr(owner, name), vars(owner).get(name)
    setattr(owner, name, lambda *arguments, **options: wrapper(method, *arguments, **options))
    try:
        yield
    finally:
        if own is None:
            delattr(owner, name)
        else:
            setattr(owner, name, own)


@contextmanager
def utf8_files(modules: Iterable[str]) -> Iterator[None]:
    """Makes these modules open text files as UTF-8, where they would follow the locale."""
    namespaces = [vars(sys.modules[name]) for name in modules]
    added = [namespace for namespace in namespaces if "open" not in namespace]
    for namespace in added:
        namespace["open"] = _open_utf8
    try:
        yield
    finally:
        for namespace in added:
            del namespace["open"]


def _open_utf8(file: Any, mode: str = "r", **options: Any) -> Any:
    if "b" not in mode:
        options.setdefault("encoding", "utf-8")
    return open(file, mode, **options)  # noqa: PTH123
