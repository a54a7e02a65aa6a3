"""Reads a config file: a flat table of parameters in TOML, JSON or YAML."""

import json
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from rewardspikes.definition.parameters import Parameters
from rewardspikes.definition.values import split_numbers
from rewardspikes.foundation.errors import UserError
from rewardspikes.inputs.text_files import read_text


def _once_each(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for name, value in pairs:
        if name in table:
            raise ValueError(f"{name!r} is given twice")
        table[name] = value
    return table


class _TextLoader(yaml.BaseLoader):
    """Leaves every value as text, where YAML would read 010 as 8."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        return _once_each(self.construct_pairs(node, deep))

    def construct_sequence(self, node: Any, deep: bool = False) -> Any:
        if node.flow_style:  # refuses [1,000], which YAML reads as two items
            split_numbers(node.start_mark.buffer[node.start_mark.index : node.end_mark.index])
        return super().construct_sequence(node, deep)


def _read_yaml(text: str) -> Any:
    return yaml.load(text, _TextLoader)


_READERS = {
    ".toml": tomllib.loads,
    ".json": lambda text: json.loads(text, object_pairs_hook=_once_each),
    ".yaml": _read_yaml,
    ".yml": _read_yaml,
}


def _is_nested(value: Any) -> bool:
    items = value if isinstance(value, list) else []
    return isinstance(value, dict) or any(isinstance(item, list | dict) for item in items)


def read_config(path: Path, parameters: type[Parameters]) -> dict[str, Any]:
    if (reader := _READERS.get(path.suffix.lower())) is None:
        raise UserError(f"{path}: a config file's name must end in {', '.join(_READERS)}.")
    text = read_text(path)
    try:
        table = reader(text)
    except (ValueError, TypeError, RecursionError, yaml.YAMLError) as error:
        cause = " ".join(str(error).split()).rstrip(".")
        raise UserError(
            f'{path}: {cause}. Write each parameter once, and quote units: "20 ms".'
        ) from error
    if not table:
        raise UserError(f"{path} sets no parameter. Check the file, or leave out --config.")
    if not isinstance(table, dict) or any(map(_is_nested, table.values())):
        raise UserError(f"{path} must be one flat table of parameters, without sections.")
    try:
        named = parameters.by_name(table)
        return {name: parameters.specs()[name].accept(name, value) for name, value in named.items()}
    except ValueError as error:
        raise UserError(f"{path}: {error}") from None
