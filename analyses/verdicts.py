"""The verdicts of one model, reading and scale, as a file beside its figures."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ..experiments.execution.runner import FollowUp, Runner
from ..experiments.execution.study import Study
from ..experiments.store.fingerprint import code_fingerprint
from ..experiments.store.requests import Request
from ..experiments.store.runs import Run
from ..foundation.errors import UserError
from ..foundation.files import write_atomically
from ..foundation.hashing import digest
from .claims import Claim, Finding, Outcome, claims_of
from .provenance import Provenance


def save_verdicts(study: Study, outcomes: Sequence[Outcome]) -> None:
    content = {
        "model": study.model.name,
        "reading": study.reading,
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
    note = f"It needs further runs, which `{study.command('claims', study.model.name)}` makes."
    outcomes = [
        Outcome(claim, Finding("not run", note=note), Provenance.of(study, []))
        if runs is None
        else Outcome(claim, claim.judge(runs), Provenance.of(study, runs))
        for claim, runs in _stored_runs(study)
    ]
    save_verdicts(study, outcomes)


class _NotStored(Exception):
    pass


class _Reader(Runner):
    """Listing a claim's runs may itself ask for some, such as those that tune a rate."""

    def get(self, requests: Sequence[Request], follow_ups: Sequence[FollowUp] = ()) -> list[Run]:
        if self.plan(requests).batches:
            raise _NotStored
        return super().get(requests)


def _stored_runs(study: Study) -> Iterator[tuple[Claim, list[Run] | None]]:
    study = replace(study, runner=_Reader(study.runner.store))
    for claim in claims_of(study.model):
        try:
            runs = study.runner.get(claim.needs(study))
        except (_NotStored, UserError):  # which `claims` would explain
            runs = None
        yield claim, runs


def _path(study: Study) -> Path:
    return study.folder / f"claims-{study.reading}-{study.scale}.json"


def _key(study: Study) -> str:
    """Changes with the claims' code, and with which of their runs are stored."""
    stored = (run.request.key for _, runs in _stored_runs(study) for run in runs or ())
    code = code_fingerprint(study.model.claims.partition(":")[0], __name__)
    return digest(code, study.command("claims", study.model.name), *stored)
