"""Says what has changed since a run was stored, and finds such runs for today's requests."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from rewardspikes.foundation.authorship import PACKAGE
from rewardspikes.foundation.errors import UserError
from rewardspikes.store.netcdf import Header, cached_header, read_definitions
from rewardspikes.store.requests import Request

_CHANGES_SHOWN, _NAMES_SHOWN = 4, 3
_HASH_DIGITS = 6  # enough to name a change; the attribute `code` detects it
_PROVENANCE = ("code", "versions", "backend", "numerics", "precision")


def definitions_of(request: Request) -> dict[str, str]:
    """A short hash of each module."""
    modules: dict[str, str] = defaultdict(str)
    for code in (request.code, request.task.code):
        for name, text in sorted(code.parts.items()):
            modules[name.removeprefix(f"{PACKAGE}.")] += text[:_HASH_DIGITS]
    return modules


def changes_since(path: Path, attrs: Mapping[str, Any], request: Request) -> tuple[str, ...]:
    """Why the run at `path` is not what `request` would give today. Empty if it is."""
    now, changes = request.provenance, []
    if attrs["code"] != now["code"]:
        then = read_definitions(path) or {}
        if PACKAGE not in then:
            changes.append("the release of rewardspikes")
        else:
            changes += list(_changed_code(then, definitions_of(request))) or ["the code"]
    if attrs["backend"] != now["backend"]:
        changes.append(f"the back end ({attrs['backend']}, now {now['backend']})")
    elif attrs.get("numerics", now["numerics"]) != now["numerics"]:
        versions = f"version {attrs['numerics']}, now {now['numerics']}"
        changes.append(f"the numerics of {now['backend']} ({versions})")
    if attrs["precision"] != now["precision"]:
        changes.append(f"the precision ({attrs['precision']}, now {now['precision']})")
    old, new = json.loads(attrs["versions"]), now["versions"]
    changes += [
        f"{name} ({old.get(name, 'unused')}, now {new.get(name, 'unused')})"
        for name in sorted(old.keys() | new.keys())
        if old.get(name) != new.get(name)
    ]
    if differing := sorted(json.loads(attrs["parameters"]).keys() ^ now["parameters"].keys()):
        changes.append(f"the set of parameters ({_some(differing, _NAMES_SHOWN)})")
    return tuple(changes)


def _changed_code(then: Mapping[str, str], now: Mapping[str, str]) -> Iterator[str]:
    """The changed modules. Edited ones come first, since an edit adds or removes the others."""
    changed = [name for name in sorted({*then, *now}) if then.get(name) != now.get(name)]
    for name in sorted(changed, key=lambda name: not (name in then and name in now)):
        special = {"__main__": "your script", PACKAGE: "rewardspikes itself"}
        yield special.get(name, name if " " in name else f"the module {name}")


def _some(items: list[str], most: int, separator: str = ", ") -> str:
    listed = separator.join(items[:most])
    return f"{listed} and {len(items) - most} more" if len(items) > most else listed


def summary(changes: Iterable[str]) -> str:
    return _some(list(dict.fromkeys(changes)), _CHANGES_SHOWN, "; ")


def provenance_key(attrs: Mapping[str, Any]) -> tuple[Any, ...]:
    """A key under which runs of one experiment share the same changes since they were stored."""
    return *map(attrs.get, _PROVENANCE), _names_in(attrs["parameters"])


@lru_cache(1024)
def _names_in(parameters: str) -> tuple[tuple[str, str | None], ...]:
    """The text parameters. Only these, such as a task's ID, bring in further code or versions."""
    pairs = json.loads(parameters).items()
    return tuple((name, value if isinstance(value, str) else None) for name, value in pairs)


@dataclass(frozen=True)
class Earlier:
    path: Path
    header: Header
    changes: tuple[str, ...]


class EarlierRuns:
    """A store's runs by experiment, reading, seed and parameters, whatever code made them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._indexes: dict[tuple[str, str], dict[str, list[tuple[int, Path, Header]]]] = {}
        self._changes: dict[tuple[Any, ...], tuple[str, ...]] = {}

    def find(self, request: Request, any_backend: bool) -> Earlier | None:
        """The newest matching run, preferably from the same back end."""
        name = request.model, request.experiment
        if name not in self._indexes:
            self._indexes[name] = self._index(request)
        wanted = _setting(
            request.reading, request.seed, request.parameters.to_json(), request.variation
        )
        ranked = [
            (same, time, path, header)
            for time, path, header in self._indexes[name].get(wanted, ())
            if (same := header.attrs["backend"] == request.backend) or any_backend
        ]
        if not ranked:
            return None
        *_, path, header = max(ranked, key=lambda one: one[:3])
        provenance = *name, request.backend, provenance_key(header.attrs)
        if provenance not in self._changes:
            try:
                self._changes[provenance] = changes_since(path, header.attrs, request)
            except UserError:  # a library or a data set is missing here
                self._changes[provenance] = ("unknown, since what it needs is not installed here",)
        return Earlier(path, header, self._changes[provenance])

    def _index(self, request: Request) -> dict[str, list[tuple[int, Path, Header]]]:
        """The experiment's runs by setting. A parameter that a run lacks counts as the default."""
        defaults, index = default_values(request.definition.parameters), defaultdict(list)
        for path in (self._folder / "runs" / request.model / request.experiment).glob("*.nc"):
            with suppress(OSError, ValueError, KeyError):  # damaged, or just deleted
                header = cached_header(path, status := path.stat())
                values = defaults | json.loads(header.attrs["parameters"])
                variation = json.loads(header.attrs.get("variation", "{}"))
                setting = _setting(header.attrs["reading"], header.attrs["seed"], values, variation)
                index[setting].append((status.st_mtime_ns, path, header))
        return index


def default_values(kind: Any) -> dict[str, Any]:
    """The defaults as JSON values. They are not checked together, since that check may fail."""
    bare = object.__new__(kind)
    for name, spec in kind.specs().items():
        object.__setattr__(bare, name, spec.accept(name, spec.default))
    return bare.to_json()


def _setting(reading: str, seed: int, values: Mapping[str, Any], variation: Any) -> str:
    return json.dumps([reading, int(seed), values, variation], sort_keys=True)
