"""A paper's methods section, written from the runs that a figure or an experiment rests on."""

import platform
import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from rewardspikes.definition.catalogue import Model
from rewardspikes.definition.departures import beside_model, departures
from rewardspikes.definition.values import format_value
from rewardspikes.execution.study import Study
from rewardspikes.store.fingerprint import own_version
from rewardspikes.store.requests import Request

_BRIAN2 = """\
@article{stimberg2019brian,
  author = {Stimberg, Marcel and Brette, Romain and Goodman, Dan F. M.},
  title = {Brian 2, an intuitive and efficient neural simulator},
  journal = {eLife},
  volume = {8},
  year = {2019},
  doi = {10.7554/eLife.47314}
}"""
_SOFTWARE = """\
@misc{{rewardspikes,
  author = {{{{The rewardspikes maintainers}}}},
  title = {{rewardspikes: {{Brian2}} models of reward-driven learning in spiking networks}},
  note = {{Version {version}}}
}}"""
_SOURCES = {
    "paper": "from the paper",
    "authors' code": "from the authors' code",
    "ours": "chosen where the paper is silent",
    "fitted": "fitted",
    "yours": "set for this work",
    "protocol": "set by the reading or the protocol",
}
_MAX_VALUES = 12


@dataclass(frozen=True)
class Methods:
    paragraphs: Sequence[str]
    bibtex: str

    def __str__(self) -> str:
        options: Any = {"break_on_hyphens": False, "break_long_words": False}
        wrapped = (textwrap.fill(text, 100, **options) for text in self.paragraphs)
        return "\n\n".join([*wrapped, self.bibtex])


def write_methods(study: Study, requests: Sequence[Request], command: str) -> Methods:
    experiments = list(dict.fromkeys(request.experiment for request in requests))
    cited = " and ".join(dict.fromkeys(map(study.model.citation_of, experiments)))
    first = [
        f"The equations are those of {cited}, as implemented in rewardspikes "
        f"{own_version()} (the model {study.model.name}).",
        *_readings(study, requests),
        *_departures(study, requests, experiments),
        *_own_equations(requests),
        _software(requests),
        f"The command is `{command}`.",
    ]
    by_experiment = ([r for r in requests if r.experiment == name] for name in experiments)
    paragraphs = [" ".join(first), *(_protocol(study, own) for own in by_experiment)]
    software = _SOFTWARE.format(version=own_version())
    return Methods(paragraphs, "\n\n".join([_bibtex(study.model, cited), _BRIAN2, software]))


def _readings(study: Study, requests: Sequence[Request]) -> Iterator[str]:
    for stock in dict.fromkeys(request.stock_reading for request in requests):
        reading = study.model.readings[stock]
        yield f"We used its reading “{stock}”: {reading.summary} {reading.warning}".strip()
    if (own := study.own) and any(request.own for request in requests):
        why = f" ({own.why.rstrip('.')})" if own.why else ""
        yield f"Our variant of “{own.based_on}” is called {own.name}{why}. {own.warning}".strip()


def _departures(study: Study, requests: Sequence[Request], experiments: list[str]) -> Iterator[str]:
    """The departures of the readings that the runs used, unless the user has overridden them."""
    found, own = departures(study.model, experiments), study.users_names
    readings = list(dict.fromkeys(request.stock_reading for request in requests))
    under = {name: f" under “{name}”" if len(readings) > 1 else "" for name in readings}
    sentences = []
    for change in found["changes"]:
        parts = [
            _departure(row, reading, experiments) + under[reading]
            for row in change["parameters"]
            for reading in readings
            if row["values"].get("printed", row["values"][reading]) != row["values"][reading]
            and row["scale"] in ("", study.scale)
            and row["name"] not in own
        ]
        if parts:
            why = f" ({change['why']})" if change["why"] else ""
            sentences.append(f"{', and '.join(dict.fromkeys(parts))}{why}")
    if sentences:
        yield f"It departs from the paper as follows: {'; '.join(sentences)}."
    if found["gaps"]:
        yield "Where the paper is silent or unclear, we chose as follows."
        for number, gap in enumerate(found["gaps"], 1):
            yield f"({number}) {gap['gap']}: {gap['choice']}."


def _departure(row: dict[str, Any], reading: str, experiments: list[str]) -> str:
    where = f" in {', '.join(row['experiments'])}" if row["experiments"] != experiments else ""
    return f"{row['name']}{where} is {row['values'][reading]} and not {row['values']['printed']}"


def _own_equations(requests: Sequence[Request]) -> Iterator[str]:
    """A replacement that some runs lack, such as a baseline's, is given with its count of runs."""
    runs = dict.fromkeys(requests)
    for one in dict.fromkeys(line for request in runs for line in request.replacements):
        new = "; ".join(one.new.splitlines())
        having = [request for request in runs if one in request.replacements]
        experiments = ", ".join(dict.fromkeys(request.experiment for request in having))
        share = f", in the {len(having)} runs of {experiments} that have this line"
        where = share if len(having) < len(runs) else ""
        yield f"For {one.name} we replaced `{one.old}` by `{new}`{where}."


def _software(requests: Sequence[Request]) -> str:
    distinct = {(r.experiment, r.parameters.chosen_env): r for r in requests}.values()
    versions = {k: v for request in distinct for k, v in request.provenance["versions"].items()}
    precisions = " and ".join(dict.fromkeys(r.provenance["precision"] for r in distinct))
    listed = ", ".join(f"{name} {version}" for name, version in versions.items())
    return (
        f"Simulations ran on the back end {requests[0].backend}, in {precisions} precision, with "
        f"Python {platform.python_version()}, {listed}."
    )


def _protocol(study: Study, requests: Sequence[Request]) -> str:
    """The seeds and every parameter of one experiment, by the source of its value."""
    first, settings = requests[0], list(dict.fromkeys(request.parameters for request in requests))
    usual = study.aside().ask(first.experiment, [0], first.stock_reading)[0].parameters
    stock = first.definition.parameters.specs()
    users = {
        *study.changes,
        *(first.own.values_for(study.model, first.experiment) if first.own else ()),
    }
    by_source: dict[str, list[str]] = {source: [] for source in _SOURCES}
    for name, spec in first.parameters.specs().items():
        values = list(dict.fromkeys(_written(getattr(p, name, None)) for p in settings))
        if values != [_written(getattr(usual, name))]:
            source = "protocol"
        elif name in users or name not in stock:
            source = (
                "yours" if name in study.changes or not study.own else study.own.source_of(name)
            )
        elif values != [_written(spec.accept(name, spec.default))]:
            source = "protocol"  # set by the reading or the scale, not by the default's source
        else:
            source = spec.source
        if values != ["none"]:
            shown = values if len(values) <= _MAX_VALUES else [*values[:2], "…", values[-1]]
            by_source[source].append(f"{name} = {' or '.join(shown)}")
    lists = [f"Values {_SOURCES[k]}: {', '.join(v)}." for k, v in by_source.items() if v]
    seeds = sorted({request.seed for request in requests})
    runs = len(set(requests))
    return (
        f"The experiment {first.experiment} ran at the scale “{study.scale}”, at {len(settings)} "
        f"{_plural('setting', len(settings))}, with the {_plural('seed', len(seeds))} "
        f"{_spans(seeds)}: {runs} {_plural('run', runs)} in all. "
    ) + " ".join(lists)


def _plural(noun: str, count: int) -> str:
    return f"{noun}s" if count > 1 else noun


def _written(value: Any) -> str:
    if isinstance(value, tuple) and value:
        return f"a list of {len(value)}" if len(value) > 8 else f"({format_value(value)})"
    return "none" if value is None else format_value(value) or "none"


def _spans(seeds: Sequence[int]) -> str:
    runs = [[s for _, s in run] for _, run in groupby(enumerate(seeds), lambda x: x[1] - x[0])]
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _bibtex(model: Model, citation: str) -> str:
    if (path := beside_model(model, "references.bib")).is_file():
        return path.read_text(encoding="utf-8").strip()
    note = re.sub(r"([&%$#_])", r"\\\1", re.sub(r"[{}\\]", "", citation))
    return f"@misc{{{model.name},\n  note = {{{note}}}\n}}"
