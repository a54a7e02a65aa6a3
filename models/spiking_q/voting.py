"""Competition between the units of a group."""

from typing import Any

import numpy as np

from ...environments.decoders import rivalry
from ..assembly import Assembly
from ..scheduling import WINNER, sum_at


def connect_rivals(assembly: Assembly, name: str, group: Any, model: str, **options: Any) -> Any:
    """Each unit to every other."""
    others = np.nonzero(1 - np.eye(len(group)))
    return assembly.connect(name, group, group, model, others, **options)


def act_on_votes(assembly: Assembly, choice: Any, action: Any) -> None:
    """Just before the task's next step, gives it the unit of `choice` with most `votes`."""
    sum_at(connect_rivals(assembly, "ballot", choice, rivalry("votes")), "before_start", -2)
    sum_at(assembly.connect("act", choice, action, WINNER), "before_start", -1)
