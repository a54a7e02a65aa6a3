"""One file for each task, with its twin. Importing this registers them, and loads none."""

from typing import Any

import gymnasium

TRIALS_STEPS = 24
_ARMS = {"cued": False, "reliability": 0.8}
VARIANTS: dict[str, dict[str, Any]] = {
    "rewardspikes/Bandit-v0": _ARMS,
    "rewardspikes/SwappingBandit-v0": _ARMS | {"swap_every": 750},
    "rewardspikes/Cue-v0": {},
    **{f"rewardspikes/Distractors{n}-v0": {"distractors": n} for n in (3, 7)},
    **{f"rewardspikes/Delay{n}-v0": {"delay": n} for n in (1, 3, 7)},
    **{f"rewardspikes/Gap{n}-v0": {"gap": n} for n in (1, 3, 7)},
    **{f"rewardspikes/Noise{n}-v0": {"noise": float(n)} for n in (1, 2, 4)},
}
"""The tasks of `trials.py`, with their changes to `TrialRules`."""

gymnasium.register("rewardspikes/Oscillator-v0", entry_point=f"{__name__}.oscillator:OscillatorEnv")
gymnasium.register(
    "rewardspikes/DoubleWell-v0",
    entry_point=f"{__name__}.double_well:DoubleWellEnv",
    max_episode_steps=45_000,
)
gymnasium.register("rewardspikes/PuckWorld-v0", entry_point=f"{__name__}.puck_world:PuckWorldEnv")
gymnasium.register("rewardspikes/TMaze-v0", entry_point=f"{__name__}.t_maze:TMazeEnv")
gymnasium.register(
    "rewardspikes/UprightCartPole-v0",
    entry_point=f"{__name__}.upright_cart_pole:UprightCartPoleEnv",
    max_episode_steps=200,
)
gymnasium.register(
    "rewardspikes/ShortDoubleWell-v0",
    entry_point=f"{__name__}.short_double_well:ShortDoubleWellEnv",
    max_episode_steps=100,
)
for _id, _rules in VARIANTS.items():
    gymnasium.register(
        _id, f"{__name__}.trials:TrialsEnv", max_episode_steps=TRIALS_STEPS, kwargs=dict(_rules)
    )
