"""A user's own task, as a module with a helper module beside it."""

SWEEP = {"epochs": 1, "episode": "0.2 s"}
"""Makes a run of synaptic_bundles.train short."""

_TASK = """
import os
import gymnasium
from gymnasium.envs.classic_control import CartPoleEnv

class Pole(CartPoleEnv):
    def reset(self, *, seed=None, options=None):
        from {name}_helper import FATAL_SEED

        if seed is not None and seed == FATAL_SEED:
            os.kill(os.getpid(), 9)
        return super().reset(seed=seed, options=options)

gymnasium.register("{name}-v0", entry_point=Pole)
"""


def write_task(folder, name="pole", fatal_seed=None):
    """Returns its ID. The run with the fatal seed kills its process, as lack of memory would."""
    (folder / f"{name}.py").write_text(_TASK.format(name=name))
    (folder / f"{name}_helper.py").write_text(f"FATAL_SEED = {fatal_seed}\n")
    return f"{name}:{name}-v0"
