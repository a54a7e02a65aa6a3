"""A process that does parts of another's run. It keeps nothing that could not be made again."""

import os
import pickle
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

from rewardspikes.foundation.errors import UserError

if TYPE_CHECKING:
    from rewardspikes.store.requests import Request

ATTEMPTS = 3
"""A part whose process dies this often ends the run."""


class Order(NamedTuple):
    work: bytes | None
    """Pickled. None stands for the same as in the last order."""
    part: range


class Answer(NamedTuple):
    value: Any
    cpu_seconds: float
    """Since the last answer, or since the process began."""


def serve(request: "Request", receive: Callable[[], Order], send: Callable[[Answer], None]) -> None:
    """Builds what the run builds, and answers orders until `receive` raises."""
    from rewardspikes.definition.experiment import Simulator, Trial
    from rewardspikes.execution.variations import simulate_batch
    from rewardspikes.simulation.quick_builds import quicker_builds

    def answer_orders(context: Any) -> NoReturn:
        work: Any = None
        counted = 0.0
        while True:
            order = receive()
            work = work if order.work is None else pickle.loads(order.work)
            value, spent = work(context, order.part), sum(os.times()[:4])
            send(Answer(value, spent - counted))
            counted = spent

    request.check_code_is_here()
    precision = request.definition.precision
    simulator = Simulator(request.backend, precision, lambda done: None, teams=answer_orders)
    with quicker_builds():
        trial = Trial(request.parameters, request.seed, origin=request.origin)
        simulate_batch([request], [trial], simulator)


def lost(cause: str) -> UserError:
    return UserError(
        f"The same part of a run was tried {ATTEMPTS} times, and each time its process {cause}. "
        "Repeat the command with fewer workers: it goes on from the last checkpoint."
    )
