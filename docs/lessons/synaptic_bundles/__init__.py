"""The lesson “2. Synaptic bundles”, with the judges of its exercises."""

from itertools import count
from pathlib import Path
from typing import Any

from rewardspikes.analyses.statistics import proportion
from rewardspikes.experiments import run
from rewardspikes.lessons.checking import Wrong, compare, number
from rewardspikes.lessons.contents import Lesson


def _force_variance(answer: Any) -> str:
    def simulated(n_motor: int, p: float) -> float:
        data = run(
            "synaptic_bundles.motor_command",
            seeds=range(8),
            workers=1,
            n_motor=n_motor,
            probability=p,
        )
        return data["variance"].mean().item()

    hint = "That is the simulated value. A settled variance V equals a²V plus what one step adds."
    compare(answer, [(10, 0.15), (10, 0.5), (2, 0.15)], simulated, hint, tolerance=0.06)
    return "Your formula is within 6% of the simulations. The variance falls as 1/N_m."


def _surprise_variance(answer: Any) -> str:
    compare(
        answer,
        [(10, 10, 0.1), (10, 1, 0.1), (12, 3, 0.5)],
        lambda n_motor, n_bundles, p: p * (1 - p) / (n_motor / n_bundles),
        "Take one cell's variance, and ask how many cells the mean is over.",
    )
    return "Ten bundles of one cell each have ten times the variance of one bundle of ten."


def _runs_needed(answer: Any) -> str:
    runs = number(answer)
    if runs % 1 or not 1 <= runs <= 10_000:
        raise Wrong("Give a whole number of runs, from 1 to 10,000.")
    fewest = next(n for n in count(1) if proportion([True] * n).low > 0.9)
    result = f"With {runs:.0f} of {runs:.0f}, the interval starts at "
    result += f"{proportion([True] * int(runs)).low:.3f}."
    if runs != fewest:
        raise Wrong(f"{result} {'You need more.' if runs < fewest else 'Fewer will do.'}")
    return f"{result} This lesson's four seeds can show a large effect, but not a rate of 90%."


LESSON = Lesson(
    name="2_synaptic_bundles",
    title="2. Synaptic bundles",
    question="Should motor neurons share weights?",
    minutes=60,
    source=Path(__file__).with_name("notebook.py"),
    judges={"2.1": _force_variance, "2.2": _surprise_variance, "2.3": _runs_needed},
)
