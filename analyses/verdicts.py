"""The verdicts of one model, reading and scale, as a file beside its figures."""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name

from ..experiments.fingerprint import code_fingerprint
from ..experiments.store import write_atomically
from ..experiments.study import Study
from ..simulation.toolchain import digest
from .basis import Basis
from .claims import Claim, Finding, Outcome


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
    outcomes = []
    for claim in _claims(study):
        requests = claim.needs(study)
        if missing := study.runner.plan(requests).runs:
            command = study.command("claims", study.model.name)
            note = f"It needs {missing} more run{'s' * (missing > 1)}, which `{command}` makes."
            outcomes.append(Outcome(claim, Finding("not run", note=note), Basis.of(study, [])))
        else:
            runs = study.runner.get(requests)
            outcomes.append(Outcome(claim, claim.judge(runs), Basis.of(study, runs)))
    save_verdicts(study, outcomes)


def _claims(study: Study) -> Sequence[Claim]:
    return resolve_name(study.model.claims)


def _path(study: Study) -> Path:
    return study.folder / f"claims-{study.reading}-{study.scale}.json"


def _key(study: Study) -> str:
    """Changes with the claims' code, and with which of their runs are stored."""
    requests = dict.fromkeys(request for claim in _claims(study) for request in claim.needs(study))
    stored = (request.key for request in requests if study.runner.store.path(request).exists())
    code = code_fingerprint(study.model.claims.partition(":")[0], __name__)
    return digest(code, study.command("claims", study.model.name), *stored)
