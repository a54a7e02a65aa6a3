"""Gymnasium tasks and their twins in Brian2 equations. Importing this registers the tasks."""

import gymnasium

from ..foundation.aliases import keep_old_paths
from .trials import EPISODE_STEPS, VARIANTS

keep_old_paths()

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
        _id, f"{__name__}.trials:TrialsEnv", max_episode_steps=EPISODE_STEPS, kwargs=dict(_rules)
    )
