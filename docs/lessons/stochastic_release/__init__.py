"""The lesson “6. Stochastic release”, with the judges of its exercises."""

from pathlib import Path
from typing import Any

import numpy as np

from rewardspikes.experiments import run
from rewardspikes.lessons.checking import Wrong, compare
from rewardspikes.lessons.contents import Lesson
from rewardspikes.models.stochastic_release.equations import centred_ranks


def _centred_ranks(answer: Any) -> str:
    distinct = ([10, 30, 20],), ([500, 9, 12, 11, 40],)
    compare(answer, distinct, centred_ranks, "Count the rewards below each one, and rescale.")
    tied = ([7, 200, 200, 200],), ([5, 5, 5],)
    compare(answer, tied, centred_ranks, "Tied rewards share the mean of their ranks.")
    return "These are the model's ranks. One lucky episode cannot outweigh all the others."


def _next_rho(answer: Any) -> str:
    def expected(rho: Any, masks: Any, ranks: Any, eta: float) -> Any:
        return np.clip(rho + eta * np.mean(ranks[:, None] * (masks - rho), axis=0), 0.001, 0.999)

    masks = [[1, 0], [1, 1], [0, 1]]
    cases = [([0.5, 0.2], masks, ranks, 0.3) for ranks in ([0.5, 0, -0.5], [0.5, 0.5, -0.25])]
    compare(answer, cases, expected, "Average rank times (mask - rho) over the masks.")
    compare(answer, [([0.9, 0.1], masks, [0.5, 0, -0.5], 3)], expected, "Remember to clip.")
    return "The clip keeps every synapse a little unreliable, so that it can still change its mind."


def _certain_and_wrong(answer: Any) -> str:
    if not isinstance(answer, dict):
        raise Wrong('Give a dictionary of parameters, such as {"samples": 8}.')
    data = run("stochastic_release.classify", **answer)
    entropy = data["entropy_by_iteration"].sel(layer=1).isel(iteration=-1).mean().item()
    accuracy = data["accuracy"].mean().item()
    result = f"The entropy ends at {entropy:.2f} bit, and the accuracy at {accuracy:.2f}."
    if not accuracy < 0.3:
        raise Wrong(f"{result} It learnt. Which settings of the sliders kept it from learning?")
    if not entropy < 0.5:
        hint = "Which slider leaves the rule as it is, and takes away only what it could learn?"
        if answer.get("shuffled"):
            hint = "Give them more iterations, and use ranks."
        raise Wrong(f"{result} The synapses are still undecided. {hint}")
    return (
        f"{result} Noise alone does it. Each ρ takes a random walk whose steps shrink near 0 and "
        "1, so it sticks there. Falling entropy is no evidence of learning."
    )


LESSON = Lesson(
    name="6_stochastic_release",
    title="6. Stochastic release",
    question="Can failing synapses explore?",
    minutes=60,
    source=Path(__file__).with_name("notebook.py"),
    judges={"6.1": _centred_ranks, "6.2": _next_rho, "6.3": _certain_and_wrong},
)
