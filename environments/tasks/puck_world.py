"""PuckWorld, after the PyGame Learning Environment: reach a goal, and keep away from a chaser."""

import math
from typing import Any

import gymnasium
import numpy as np
from brian2 import second
from gymnasium.spaces import Box, Discrete
from PIL import Image, ImageDraw

from rewardspikes.environments.task import Task
from rewardspikes.environments.twins import endless_twin

ENV_ID = "rewardspikes/PuckWorld-v0"
FPS = 30
# Lengths are in pixels, and speeds in pixels per second.
SIZE, WALL, REACH = 64.0, 58.0, 17.0
PLAYER_START, GOAL_LOW, GOAL_HIGH = 4.5, 9.0, 56.5
PUSH, DRAG, CHASER_SPEED = 12.8, 0.975, 3.2
GOAL_FRAMES = 500
DIRECTIONS = ((0, 0), (0, 1), (0, -1), (-1, 0), (1, 0))
"""By action: none, up, down, left, right."""
OBSERVED = ("p_x", "p_y", "m_x", "m_y", "G_x", "G_y", "B_x", "B_y")
_TOP_SPEED = PUSH * DRAG / (1 - DRAG)


class PuckWorldEnv(gymnasium.Env[np.ndarray, Any]):
    """A puck in a square of 64 pixels, at 30 frames per second. The y axis points up.

    Observation: x and y of the player's position, its velocity, the goal and the chaser.
    Action: 0 coasts; 1 to 4 add 12.8 pixels/s up, down, left or right. Walls stop the player.
    Reward: -(distance to the goal)/goal_scale - 2 (depth in the chaser's range)/punishment_scale.
        The range has a radius of 17.
    Info: `punished`, 1 while the player is in that range.
    Start: the player rests at (4.5, 4.5) and the chaser is at (64, 64). The goal is drawn from
        [9, 56.5]², then and after every 500 frames.
    End: it never terminates, and is not truncated.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": FPS}  # noqa: RUF012

    def __init__(
        self,
        render_mode: str | None = None,
        goal_scale: float = SIZE,
        punishment_scale: float = REACH,
    ) -> None:
        if not (goal_scale > 0 and punishment_scale > 0):
            raise ValueError("goal_scale and punishment_scale must be positive.")
        self.render_mode = render_mode
        self.goal_scale, self.punishment_scale = goal_scale, punishment_scale
        overshoot = CHASER_SPEED / FPS  # of a chaser that reaches a player at a wall
        low = np.repeat([0, -_TOP_SPEED, GOAL_LOW, -overshoot], 2)
        high = np.repeat([WALL, _TOP_SPEED, GOAL_HIGH, SIZE], 2)
        self.observation_space = Box(low, high, dtype=np.float64)
        self.action_space = Discrete(len(DIRECTIONS))
        self._place()

    def _place(self) -> None:
        self.player, self.velocity = [PLAYER_START, PLAYER_START], [0.0, 0.0]
        self.chaser, self.goal, self.frames = [SIZE, SIZE], self._draw_goal(), 0

    def _draw_goal(self) -> list[float]:
        return self.np_random.uniform(GOAL_LOW, GOAL_HIGH, 2).tolist()

    def _observation(self) -> np.ndarray:
        return np.array([*self.player, *self.velocity, *self.goal, *self.chaser])

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        super().reset(seed=seed)
        self._place()
        return self._observation(), {"punished": 0.0}

    def step(self, action: int) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        if action not in range(len(DIRECTIONS)):
            raise ValueError(f"The action must be a whole number from 0 to 4, not {action!r}.")
        for axis, direction in enumerate(DIRECTIONS[int(action)]):
            speed = self.velocity[axis] + PUSH * direction
            position = self.player[axis] + speed / FPS
            self.player[axis] = min(max(position, 0.0), WALL)
            self.velocity[axis] = DRAG * speed if 0 <= position <= WALL else 0.0
        apart = math.dist(self.player, self.chaser)
        depth, to_goal = max(0.0, REACH - apart), math.dist(self.player, self.goal)
        reward = -to_goal / self.goal_scale - 2 * depth / self.punishment_scale  # eq. 8
        self.frames += 1
        if self.frames % GOAL_FRAMES == 0:
            self.goal = self._draw_goal()
        stride = CHASER_SPEED / FPS / apart if apart else 0.0
        self.chaser = [b + stride * (p - b) for p, b in zip(self.player, self.chaser, strict=True)]
        return self._observation(), reward, False, False, {"punished": float(depth > 0)}

    def render(self) -> Any:
        """The player in blue, the goal in green, and the chaser in red inside its range."""
        if self.render_mode is None:
            return None
        zoom, margin = 12, 3  # drawn large and reduced, for smooth edges
        side = int(zoom * SIZE)
        image = Image.new("RGB", (side, side), "white")
        draw = ImageDraw.Draw(image)
        for (x, y), radius, colour in (
            (self.chaser, REACH, "#f3d9ea"),
            (self.chaser, 3, "#d55e00"),
            (self.goal, 2, "#029e73"),
            (self.player, 3, "#0173b2"),
        ):
            draw.circle((zoom * (x + margin), side - zoom * (y + margin)), zoom * radius, colour)
        return np.array(image.reduce(2))


# The twin: the same task in Brian2 equations, so that compiled code needs no Python.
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


def puck_world_twin(clock: Any, goal_scale: float = SIZE, punishment_scale: float = REACH) -> Task:
    """The task, which takes a frame in the slot `end`. `status` also has `punished`."""
    namespace = {
        "fps": float(FPS),
        "push": PUSH,
        "drag": DRAG,
        "wall": WALL,
        "reach": REACH,
        "chaser_speed": CHASER_SPEED,
        "goal_frames": GOAL_FRAMES,
        "goal_low": GOAL_LOW,
        "goal_span": GOAL_HIGH - GOAL_LOW,
        "goal_scale": goal_scale,
        "punishment_scale": punishment_scale,
    }
    hidden = "punished", "frames"
    task = endless_twin(ENV_ID, clock, STEP, namespace, ("action",), OBSERVED, hidden)
    status = task.status
    status.p_x = status.p_y = PLAYER_START
    status.B_x = status.B_y = SIZE
    status.run_at(FIRST_GOAL, [0 * second], when="before_start", name="task_first_goal")
    return task
