"""What becomes of a batch whose process is killed."""

import logging
from collections import Counter

from rewardspikes.execution.batches import Batch
from rewardspikes.foundation.errors import UserError
from rewardspikes.store.requests import Request

_MAX_NAMED = 8


class LostRunsError(UserError):
    """Some runs killed their process each time. All the others are stored."""


class Retries:
    """A batch is tried again, and then in halves, so that only the runs at fault are lost."""

    def __init__(self) -> None:
        self._deaths: Counter[str] = Counter()
        self._lost: dict[Request, str] = {}

    def instead_of(self, batch: Batch, cause: str) -> list[Batch]:
        """`cause` completes "its process ..."."""
        first, half = batch[0], len(batch) // 2
        self._deaths.update(request.key for request in batch)
        if self._deaths[first.key] == 1:
            logging.getLogger(__name__).warning(
                "The process of a batch of %s.%s %s. Trying again.",
                first.model,
                first.experiment,
                cause,
            )
            return [batch]
        if half:
            return [batch[:half], batch[half:]]
        self._lost[first] = cause
        return []

    def report(self, everything: list[Request]) -> None:
        """Raises if any of these runs were lost."""
        if not self._lost:
            return
        lines = [
            f"  {_name(request, everything)}: its process {cause}"
            for request, cause in list(self._lost.items())[:_MAX_NAMED]
        ]
        if len(self._lost) > _MAX_NAMED:
            lines.append("  and more")
        raise LostRunsError(
            f"{len(self._lost)} of {len(everything)} runs lost their process on every attempt:\n"
            + "\n".join(lines)
            + "\nThe other runs are stored. Repeat the command with more memory or fewer "
            "workers, or leave these runs out."
        )


def _name(request: Request, everything: list[Request]) -> str:
    """With the parameters that tell it from the others, in SI units."""
    alike = {
        id(r.parameters): r.parameters for r in everything if r.definition is request.definition
    }
    others = [parameters.to_json() for parameters in alike.values()]
    varied = [
        f"{name}={value}"
        for name, value in request.parameters.to_json().items()
        if any(other[name] != value for other in others)
    ]
    return ", ".join([f"{request.model}.{request.experiment}", *varied, f"seed {request.seed}"])
