"""Reads a reading's TOML file."""

import json
import keyword
import logging
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from brian2 import Equations

from rewardspikes.definition.catalogue import DEFAULT_READING, Model, find_model
from rewardspikes.definition.mathematics import parse_formulas
from rewardspikes.definition.own_reading import (
    EVERY,
    AnyReading,
    OwnEquation,
    OwnReading,
    all_parameters,
    parameters_under,
)
from rewardspikes.definition.parameters import Parameters, Spec
from rewardspikes.definition.values import parse_quantity
from rewardspikes.foundation.errors import UserError, unknown_name
from rewardspikes.inputs.text_files import read_text

type GivenReading = AnyReading | PathLike[str]
"""A stock reading's name, or a file."""

STORED_AS = "reading_file"
"""The attribute of a run that holds the file's text."""
_KEYS = ("name", "based_on", "why", "parameters", "constants", "equations", "fitted")
_MAX_CHARACTERS, _MAX_ENTRIES, _MAX_DOTS = 64_000, 500, 300
_MAX_WORD, _MAX_NESTING = 200, 3
_ARGUMENTS = (
    "backend bare claims decimal env experiment formats frozen into maximise metric minimise out "
    "points progress reading record scale scheduler seed seeds self sensitivity sheet sobol "
    "start_from trials vary windows workers"
).split()


def find_reading(model: Model, given: GivenReading) -> AnyReading:
    if not isinstance(given, str | PathLike | OwnReading):
        raise UserError(f"A reading is a name or the path of a TOML file, not {given!r}.")
    if isinstance(given, OwnReading) or given in model.readings:
        return given if isinstance(given, OwnReading) else str(given)
    path = fspath(given)
    if not (path.lower().endswith(".toml") or Path(path).expanduser().is_file()):
        error = unknown_name(f"reading of {model.name}", path, model.readings)
        raise UserError(f"{error} Or name a .toml file of your own.")
    text = read_text(Path(path))
    _check_size(text, path)
    return parse_reading(model.name, text, path)


def _check_size(text: str, path: str) -> None:
    if len(text) > _MAX_CHARACTERS:
        raise UserError(f"{path} has over {_MAX_CHARACTERS:,} characters. Check its name.")
    for number, line in enumerate(text.split("\n"), 1):
        # The time that TOML's parser takes grows with the square of a dotted key's length.
        if line.count(".") > _MAX_DOTS:
            raise UserError(f"{path}, line {number}: it has over {_MAX_DOTS} dots. Split the line.")
        if any(len(word) > _MAX_WORD for word in re.findall(r"\w+", line)):
            raise UserError(
                f"{path}, line {number}: a name or a number has over {_MAX_WORD} characters."
            )


def stored_reading(attrs: Mapping[str, Any]) -> AnyReading:
    """The reading of a stored run."""
    if STORED_AS not in attrs:
        return attrs["reading"]
    return parse_reading(attrs["model"], attrs[STORED_AS], f"{attrs['reading']}.toml")


def stored_parameters(attrs: Mapping[str, Any]) -> Parameters:
    model = find_model(attrs["model"])
    kind = parameters_under(model, attrs["experiment"], stored_reading(attrs))
    return kind.from_json(json.loads(attrs["parameters"]))


@lru_cache(64)
def parse_reading(model: str, text: str, path: str) -> OwnReading:
    try:
        table = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise UserError(
            f"{path} is not TOML: {error}. Write each name once, and put straight quotes around "
            'equations and values with units, as in tau_e = "0.2 s".'
        ) from None
    if not table:
        raise UserError(f"{path} is empty. Check the file, or name a stock reading.")
    return _File(find_model(model), text, path, table).reading()


class _File:
    def __init__(self, model: Model, text: str, path: str, table: dict[str, Any]) -> None:
        self._model, self._text, self._path, self._table = model, text, path, table
        self._known = all_parameters(model, DEFAULT_READING)

    def reading(self) -> OwnReading:
        for key in self._table.keys() - set(_KEYS):
            with self._at("", key):
                if key in self._known.specs():
                    raise UserError("a parameter belongs below the heading [parameters].")
                raise unknown_name("key", key, _KEYS)
        with self._at("", "based_on"):
            based_on = self._entry("based_on", DEFAULT_READING)
            if based_on not in self._model.readings:
                raise unknown_name(f"reading of {self._model.name}", based_on, self._model.readings)
        with self._at("", "why"):
            why = " ".join(self._entry("why", "").split())
        for section in ("constants", "equations"):
            with self._at("", section):
                if len(list(_dotted(self._entry(section, {})))) > _MAX_ENTRIES:
                    raise UserError(f"it has over {_MAX_ENTRIES} entries.")
        constants, equations = self._constants(), tuple(self._equations())
        used = {name for one in equations for formula in one.formulas for name in formula.names}
        for name in constants.keys() - used:
            where = self._where("constants", name)
            logging.getLogger(__name__).warning("%s: no equation uses this constant.", where)
        return OwnReading(
            self._name(),
            self._text,
            self._path,
            based_on,
            why,
            self._parameters(),
            constants,
            equations,
            self._fitted(),
        )

    def _where(self, section: str, key: str) -> str:
        """The file and line of a key. TOML's parser keeps no positions, so the text is searched."""
        heading = re.search(rf"^\s*\[\s*{re.escape(section)}\s*\]", self._text, re.M)
        spelt = r"""["']?\s*\.\s*["']?""".join(map(re.escape, key.split(".")))
        pattern = re.compile(rf"""(?<![\w])["']?{spelt}["']?[ \t]*[=\]]""")
        found = pattern.finditer(self._text, heading.end() if heading else 0)
        for match in found:
            before = self._text[: match.start()].split("\n")
            if "#" not in before[-1] and "=" not in before[-1].rpartition("{")[2].split(",")[-1]:
                return f"{self._path}, line {len(before)}: {key}"
        return f"{self._path}: {key}"

    @contextmanager
    def _at(self, section: str, key: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            cause = str(error).removeprefix(f"{key}: ").rstrip(".")
            raise UserError(f"{self._where(section, key)}: {cause}.") from None

    def _entry(self, key: str, default: Any) -> Any:
        if not isinstance(value := self._table.get(key, default), type(default)):
            form = f"a heading, as in [{key}]" if default == {} else "text in quotes"
            raise UserError(f"it must be {form}.")
        return value

    def _section(self, key: str) -> dict[str, Any]:
        with self._at("", key):
            return self._entry(key, {})

    def _name(self) -> str:
        with self._at("", "name"):
            name = self._entry("name", re.sub(r"[^A-Za-z0-9_-]", "_", Path(self._path).stem))
            if not re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_-]{0,59}", name):
                raise UserError("it names files, so use up to 60 plain letters, digits, _ and -.")
            if name.lower() in self._model.readings:
                raise UserError(f"{name} is a stock reading. Give yours a name of its own.")
        return name

    def _parameters(self) -> dict[str, dict[str, Any]]:
        given = self._section("parameters")
        tables = {EVERY: {k: v for k, v in given.items() if not isinstance(v, dict)}}
        tables |= {k: v for k, v in given.items() if isinstance(v, dict) and k != EVERY}
        parameters: dict[str, dict[str, Any]] = {}
        for experiment, table in tables.items():
            section, own = f"parameters.{experiment}".rstrip("."), {}
            with self._at("", section):
                kind = self._model.experiment(experiment).parameters if experiment else self._known
            for key, value in table.items():
                with self._at(section, key):
                    if key in self._section("constants"):
                        raise UserError("this is a constant. Give its value below [constants].")
                    if (name := kind.named(key)) in own:
                        raise UserError(f"{name} is given twice. Keep one.")
                    own[name] = kind.specs()[name].accept(name, value)
            parameters[experiment] = own
        return parameters

    def _constants(self) -> dict[str, Any]:
        constants = {}
        for name, given in self._section("constants").items():
            with self._at("constants", name):
                self._check_constant(name)
                value = parse_quantity(given) if isinstance(given, str) else given
                like = value if isinstance(value, bool) or hasattr(value, "dim") else 0.0
                constants[name] = Spec(like, "", "yours").accept(name, value)
        return constants

    def _check_constant(self, name: str) -> None:
        if name in self._known.specs():
            raise UserError("the model has this parameter. Set it below [parameters].")
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
            raise UserError("a constant's name has plain letters, digits and _ only.")
        kinds = (self._model.experiment(one).parameters for one in self._model.experiments)
        taken = (
            keyword.iskeyword(name) or name in _ARGUMENTS or any(hasattr(k, name) for k in kinds)
        )
        try:
            Equations.check_identifier(name)
        except SyntaxError:
            taken = True
        if taken:
            raise UserError("this name has a meaning already. Choose another.")

    def _equations(self) -> Iterator[OwnEquation]:
        for key, value in self._section("equations").items():
            if key in self._model.experiments and isinstance(value, dict):
                found = [(key, *pair) for pair in _dotted(value)]
            else:
                found = [(EVERY, *pair) for pair in _dotted({key: value})]
            for experiment, name, text in found:
                section = f"equations.{experiment}".rstrip(".")
                with self._at(section, name):
                    if not isinstance(text, str):
                        raise UserError("write the whole line that replaces it, in quotes.")
                    formulas = parse_formulas(text)
                yield OwnEquation(name, formulas, experiment, self._where(section, name))

    def _fitted(self) -> dict[str, Any]:
        fitted = dict(self._section("fitted"))
        if isinstance(fitted.get("goal"), str) and "claims" not in fitted:
            # Runs of earlier releases store files that name the claims only in the goal.
            aims = [aim for aim in fitted["goal"].split(", and to ") if aim.startswith("meet ")]
            fitted["claims"] = [one for aim in aims for one in aim[len("meet ") :].split(", ")]
        form = {"parameters": list, "claims": list, "goal": str, "trials": int}
        if fitted and not all(isinstance(fitted.get(key), kind) for key, kind in form.items()):
            with self._at("", "fitted"):
                raise UserError(f"it needs {', '.join(form)}, as `search` writes them.")
        return fitted


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Without quotes, TOML reads GROUP.VARIABLE as a table within a table."""
    for key, value in table.items():
        if isinstance(value, dict) and prefix.count(".") < _MAX_NESTING:
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
