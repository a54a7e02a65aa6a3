"""Plays a scene, and takes pictures of its task."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import gymnasium
import numpy as np
from brian2 import Network, NeuronGroup, StateMonitor
from PIL import Image, ImageOps

from rewardspikes.foundation.errors import UserError
from rewardspikes.simulation.api import run_job
from rewardspikes.simulation.backends import choose_backend
from rewardspikes.simulation.job import Copy, Job
from rewardspikes.simulation.operations import BatchedOperation
from rewardspikes.video.scenes import Panel, Scene

PICTURE_SIZE = 400, 320
_FRAMES_PER_SECOND, _MAX_PICTURES = 25, 250


@dataclass(frozen=True)
class Footage:
    """A scene as it went. Times are the network's, in seconds."""

    times: np.ndarray
    pictures: Sequence[Image.Image]
    """The task at each of `times`."""
    frame_seconds: float
    """How long each is to be shown."""
    panels: Sequence[Panel]
    rewards: np.ndarray
    """Of each step of the task."""
    outcome: str


def check_drawable(env_id: str) -> None:
    """Raises UserError unless the task can draw itself on this machine."""
    with gymnasium.make(env_id) as env:
        if "rgb_array" not in env.metadata.get("render_modes", ()):
            raise UserError(
                f"{env_id} cannot draw itself, so there is no video of it. Give it the render "
                "mode rgb_array, or leave out --video."
            )
    _spare_the_display()
    try:
        quietly = warnings.catch_warnings(action="ignore")  # GLFW warns before it fails
        with quietly, gymnasium.make(env_id, render_mode="rgb_array") as env:
            env.reset(seed=0)
            _fitted(env.render())
    except Exception as error:  # each renderer has errors of its own
        raise UserError(
            f"{env_id} failed to draw itself: {str(error).rstrip('.')}. Install what its renderer "
            "needs, or leave out --video. Without a screen, MuJoCo needs MUJOCO_GL=egl or osmesa."
        ) from error


def film(scene: Scene, seed: int = 0, backend: str | None = None) -> Footage:
    """The task is Gymnasium's own and draws itself, which needs a back end that can call Python."""
    _spare_the_display()
    reel = _Reel()

    def build() -> Network:
        network = scene.build()
        network.add(_Camera(network, scene, reel).equipment)
        return network

    backend = choose_backend(backend if backend in ("numpy", "cython") else None)
    (recording,) = run_job(
        Job(
            [Copy(build, seed)],
            float(scene.duration),
            backend,
            "double",
            scene.final,
            report=lambda done: None,
            until="reel.full",
        )
    )
    if recording.failure:
        raise UserError(
            f"The agent cannot be filmed, since its network diverged: {recording.failure}."
        )
    times = taken = recording["task_ticks_time"][reel.ticks]
    frame_seconds = reel.frame_seconds
    if scene.frame_step is not None:
        times = np.arange(0, float(scene.duration), float(scene.frame_step))
        frame_seconds = 1 / _FRAMES_PER_SECOND / scene.speed
    latest = np.searchsorted(taken, times + 1e-9) - 1
    outcome = scene.outcome(recording) if scene.outcome else reel.outcome(scene.one_episode)
    pictures = [reel.pictures[index] for index in latest]
    return Footage(
        times, pictures, frame_seconds, scene.panels(recording), np.array(reel.rewards), outcome
    )


def _spare_the_display() -> None:
    """pygame would look for a screen and a sound card, and complain where there is none."""
    for driver in ("SDL_VIDEODRIVER", "SDL_AUDIODRIVER"):
        os.environ.setdefault(driver, "dummy")


def _fitted(pixels: Any) -> Image.Image:
    picture = Image.fromarray(np.asarray(pixels, np.uint8)).convert("RGB")
    enlarged = picture.width < PICTURE_SIZE[0] and picture.height < PICTURE_SIZE[1]
    method = Image.Resampling.NEAREST if enlarged else Image.Resampling.HAMMING
    return ImageOps.contain(picture, PICTURE_SIZE, method)


@dataclass
class _Reel:
    pictures: list[Image.Image] = field(default_factory=list)
    ticks: list[int] = field(default_factory=list)
    rewards: list[float] = field(default_factory=list)
    frame_seconds: float = 0.0
    ended: bool = False

    def outcome(self, one_episode: bool) -> str:
        steps, total = len(self.rewards), sum(self.rewards)
        if one_episode:
            more = "" if self.ended else ", and still going"
            return f"return {total:.4g} in {steps} step{'s' * (steps != 1)}{more}"
        return f"mean reward {total / max(steps, 1):.2g}"


class _Camera(BatchedOperation):
    """Looks at the task after each of its steps."""

    def __init__(self, network: Any, scene: Scene, reel: _Reel) -> None:
        if not any(item.name == "coupling" for item in network.objects):
            raise UserError("A scene's network must meet its task through coupled_task().")
        self._coupling, self._scene, self._reel = network["coupling"], scene, reel
        self._coupling.allow_pictures()
        clock, status = self._coupling.clock, network["task"]
        state: Any = NeuronGroup(1, "full : 1", clock=clock, name="reel")
        state.state_updater.active = False  # it asks for a dt, which an EventClock lacks
        shared = {name: status.variables[name] for name in ("reward", "terminated", "truncated")}
        shared["full"] = state.variables["full"]
        super().__init__(shared, None, clock=clock, when="start", name="camera")
        self.equipment = self, state, StateMonitor(state, "full", 0, name="task_ticks")

    def start(self, seeds: Sequence[int], arrays: Mapping[str, np.ndarray]) -> None:
        self._arrays, self._tick = arrays, 0

    def step(self) -> None:
        arrays, reel = self._arrays, self._reel
        if arrays["full"][0, 0]:
            return
        if self._tick:
            reel.rewards.append(float(arrays["reward"][0, 0]))
        else:
            rate = self._scene.speed * (self._coupling.render_fps or _FRAMES_PER_SECOND)
            self._stride = max(1, round(rate / _FRAMES_PER_SECOND))
            reel.frame_seconds = self._stride / rate
        over = arrays["terminated"][0, 0] or arrays["truncated"][0, 0]
        reel.ended = self._scene.one_episode and bool(over)
        if reel.ended or self._tick % self._stride == 0:
            reel.pictures.append(_fitted(self._coupling.picture()))
            reel.ticks.append(self._tick)
        arrays["full"][0, 0] = reel.ended or len(reel.pictures) > _MAX_PICTURES
        self._tick += 1
