"""`rewardspikes/PuckWorld-v0` in Brian2 equations, so that compiled code needs no Python."""

from typing import Any

from brian2 import second

from . import puck_world as world
from .task import Task
from .twins import endless_twin

STEP = """
move = floor(clip(action, 0, 4) + 0.5)
m_x += push*(int(move == 4) - int(move == 3))
m_y += push*(int(move == 1) - int(move == 2))
free_x = p_x + m_x/fps
free_y = p_y + m_y/fps
p_x = clip(free_x, 0, wall)
p_y = clip(free_y, 0, wall)
m_x *= drag*int(p_x == free_x)
m_y *= drag*int(p_y == free_y)
apart = sqrt((p_x - B_x)**2 + (p_y - B_y)**2)
d_e = clip(reach - apart, 0, inf)
d_r = sqrt((G_x - p_x)**2 + (G_y - p_y)**2)
reward = -d_r/goal_scale - 2*d_e/punishment_scale  # eq. 8
punished = int(d_e > 0)
frames += 1
moves = int(frames == goal_frames)
frames *= 1 - moves
G_x += moves*(goal_low + goal_span*rand() - G_x)
G_y += moves*(goal_low + goal_span*rand() - G_y)
stride = chaser_speed/fps/(apart + int(apart == 0))
B_x += stride*(p_x - B_x)
B_y += stride*(p_y - B_y)
"""

FIRST_GOAL = """
G_x = goal_low + goal_span*rand()
G_y = goal_low + goal_span*rand()
"""


def puck_world_twin(
    clock: Any, goal_scale: float = world.SIZE, punishment_scale: float = world.REACH
) -> Task:
    """The task, which takes a frame in the slot `end`. `status` also has `punished`."""
    namespace = {
        "fps": float(world.FPS),
        "push": world.PUSH,
        "drag": world.DRAG,
        "wall": world.WALL,
        "reach": world.REACH,
        "chaser_speed": world.CHASER_SPEED,
        "goal_frames": world.GOAL_FRAMES,
        "goal_low": world.GOAL_LOW,
        "goal_span": world.GOAL_HIGH - world.GOAL_LOW,
        "goal_scale": goal_scale,
        "punishment_scale": punishment_scale,
    }
    hidden = "punished", "frames"
    task = endless_twin(world.ENV_ID, clock, STEP, namespace, ("action",), world.OBSERVED, hidden)
    status = task.status
    status.p_x = status.p_y = world.PLAYER_START
    status.B_x = status.B_y = world.SIZE
    status.run_at(FIRST_GOAL, [0 * second], when="before_start", name="task_first_goal")
    return task
