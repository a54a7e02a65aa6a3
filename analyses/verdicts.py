"""The verdicts of one model, reading and scale, as a file beside its figures."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ..experiments.execution.stored_only import StoredOnly
from ..experiments.execution.study import Study
from ..experiments.store.fingerprint import code_fingerprint
from ..experiments.store.runs import Run
from ..foundation.errors import UserError
from ..foundation.files import write_atomically
from ..foundation.hashing import digest
from .claims import Outcome, claims_of, judge_stored


def save_verdicts(study: Study, outcomes: Sequence[Outcome]) -> None:
    content = {
        "model": study.model.name,
        "reading": study.label,
        "scale": study.scale,
        "command": study.command("claims", study.model.name),
        "key": _key(study),
        "claims": [outcome.plain() for outcome in outcomes],
    }
    write_atomically(_path(study), json.dumps(content, indent=1).encode())


def save_stored_verdicts(study: Study) -> None:
    """Judges the claims whose runs are all stored, and simulates nothing for the others."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        if json.loads(_path(study).read_bytes())["key"] == _key(study):
            return
    reader = _reading_only(study)
    save_verdicts(study, [judge_stored(reader, claim) for claim in claims_of(study.model)])


def _reading_only(study: Study) -> Study:
    """Listing a claim's runs may itself ask for some, such as those that tune a rate."""
    if study.stored:
        return study
    return replace(study, runner=StoredOnly(study.runner.store, stale=False))


def _stored_runs(study: Study) -> Iterator[Run]:
    study = _reading_only(study)
    for claim in claims_of(study.model):
        with suppress(UserError):
            yield from study.gather([claim.needs])[0]


def _path(study: Study) -> Path:
    return study.folder / f"claims-{study.tag}.json"


def _key(study: Study) -> str:
    """Changes with the claims' code, and with which of their runs are stored."""
    stored = (run.label for run in _stored_runs(study))
    code = code_fingerprint(study.model.claims.partition(":")[0], __name__)
    own = study.own.text if study.own else ""
    return digest(code, own, study.command("claims", study.model.name), *stored)
