"""The verdicts of one model, reading and scale, as a file beside its figures."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from rewardspikes.analyses.claims import Outcome, claims_of, judge_stored
from rewardspikes.execution.stored_only import StoredOnly
from rewardspikes.execution.study import Study
from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.hashing import digest
from rewardspikes.foundation.outputs import output_paths, write_outputs
from rewardspikes.store.fingerprint import code_fingerprint
from rewardspikes.store.runs import Run


def save_verdicts(study: Study, outcomes: Sequence[Outcome]) -> None:
    """A claim that is not run now keeps the verdict that the file has for it, marked as stale."""
    earlier = {
        claim["id"]: claim | {"stale": claim["runs"]}
        for claim in _saved(study).get("claims", ())
        if claim["verdict"] != "not run"
    }
    claims = [outcome.to_json() for outcome in outcomes]
    content = {
        "model": study.model.name,
        "reading": study.label,
        "scale": study.scale,
        "variant": study.variant,
        "command": study.command("claims", study.model.name),
        "key": _key(study),
        "claims": [earlier.get(c["id"], c) if c["verdict"] == "not run" else c for c in claims],
    }
    write_outputs(
        _stem(study), {"json": json.dumps(content, indent=1).encode()}, study.output_request()
    )


def save_stored_verdicts(study: Study) -> None:
    """Judges the claims whose runs are all stored, and simulates nothing for the others."""
    if (saved := _saved(study)) and saved["key"] == _key(study):
        return
    reader = _reading_only(study)
    save_verdicts(study, [judge_stored(reader, claim) for claim in claims_of(study.model)])


def _reading_only(study: Study) -> Study:
    """The study with a runner that never simulates, since listing a claim's runs may ask for
    some."""
    if study.stored:
        return study
    return replace(study, runner=StoredOnly(study.runner.store, stale=False))


def _stored_runs(study: Study) -> Iterator[Run]:
    study = _reading_only(study)
    for claim in claims_of(study.model):
        with suppress(UserError):
            yield from study.gather([claim.needs])[0]


def _stem(study: Study) -> Path:
    return study.folder / f"claims-{study.tag}"


def _saved(study: Study) -> dict[str, Any]:
    (path,) = output_paths(_stem(study), ["json"], study.output_request())
    with suppress(OSError, ValueError):
        return json.loads(path.read_bytes())
    return {}


def _key(study: Study) -> str:
    """A key that changes with the claims' code, and with which of their runs are stored."""
    stored = (run.label for run in _stored_runs(study))
    code = code_fingerprint(study.model.claims.partition(":")[0], __name__)
    own = study.own.text if study.own else ""
    return digest(code, own, study.command("claims", study.model.name), *stored)
