"""Gives one copy of a user's task random numbers of its own, wherever it takes them from."""

import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from types import ModuleType
from typing import Any

import gymnasium
import numpy as np

from rewardspikes.foundation.authorship import is_installed, is_our_module

_GENERATORS = np.random.Generator, np.random.RandomState, random.Random


class OwnRandomness:
    """The states that the shared generators have while this copy's code runs."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._numpy = np.random.MT19937([seed, 0])
        self._python = random.Random(f"task {seed}").getstate()
        self._shared: list[Any] = []
        self._states: list[Any] = []

    def share(self, generators: list[Any]) -> None:
        """Sets the generators of the task's modules and classes. Each starts from this copy's
        seed."""
        self._shared = generators
        if not self._states:
            self._states = [self._start(one, 1, k) for k, one in enumerate(generators)]

    def reseed(self, generator: Any, number: int) -> None:
        _set_state(generator, self._start(generator, 2, number))

    def _start(self, generator: Any, *place: int) -> Any:
        entropy = [self._seed, *place]
        if isinstance(generator, np.random.Generator):
            return type(generator.bit_generator)(entropy).state
        if isinstance(generator, random.Random):
            return random.Random(str(entropy)).getstate()
        return np.random.RandomState(entropy).get_state(legacy=False)

    @contextmanager
    def in_use(self) -> Iterator[None]:
        numpy, python = np.random.get_bit_generator(), random.getstate()
        shared = self._shared
        outer = [_state(generator) for generator in shared]
        np.random.set_bit_generator(self._numpy)
        random.setstate(self._python)
        for generator, state in zip(shared, self._states, strict=False):
            _set_state(generator, state)
        try:
            yield
        finally:
            self._python = random.getstate()
            for number, (generator, state) in enumerate(zip(shared, outer, strict=True)):
                self._states[number] = _state(generator)
                _set_state(generator, state)
            np.random.set_bit_generator(numpy)
            random.setstate(python)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_shared": []}  # they belong to the process: see `share`


def _state(generator: Any) -> Any:
    if isinstance(generator, np.random.Generator):
        return generator.bit_generator.state
    if isinstance(generator, random.Random):
        return generator.getstate()
    return generator.get_state(legacy=False)


def _set_state(generator: Any, state: Any) -> None:
    if isinstance(generator, np.random.Generator):
        generator.bit_generator.state = state
    elif isinstance(generator, random.Random):
        generator.setstate(state)
    else:
        generator.set_state(state)


def _is_seedable(value: Any) -> bool:
    return isinstance(value, _GENERATORS) and not isinstance(value, random.SystemRandom)


def _layers(env: Any) -> Iterator[Any]:
    while isinstance(env, gymnasium.Wrapper):
        yield env
        env = env.env
    yield env


def shared_generators(env: gymnasium.Env) -> list[Any]:
    """The generators in the task's classes, their modules, and the user's modules that they use."""
    classes = [kind for layer in _layers(env) for kind in type(layer).__mro__]
    homes = [kind for kind in classes if kind.__module__.partition(".")[0] != "gymnasium"]
    waiting: list[Any] = [*homes, *(sys.modules.get(kind.__module__) for kind in homes)]
    seen, found = set(), {}
    while waiting:
        if (holder := waiting.pop(0)) is None or id(holder) in seen:
            continue
        seen.add(id(holder))
        for name, value in sorted(vars(holder).items()):
            if _is_seedable(value):
                place = getattr(holder, "__qualname__", holder.__name__), name
                found.setdefault(id(value), (place, value))
            elif isinstance(holder, ModuleType) and (module := _users_module(value)):
                waiting.append(module)
    return [generator for _, generator in sorted(found.values(), key=lambda pair: pair[0])]


def _users_module(value: Any) -> ModuleType | None:
    """The module that is `value` or defines it, unless that is part of a library."""
    if not isinstance(value, ModuleType):
        name = getattr(value, "__module__", None) if callable(value) else None
        value = sys.modules.get(name) if isinstance(name, str) else None
    file = vars(value).get("__file__") if value else None
    return None if not file or is_installed(file) or is_our_module(value.__name__) else value


def unseeded_generators(env: gymnasium.Env, twin: gymnasium.Env) -> list[tuple[int, str]]:
    """The attributes, by layer, whose generators start differently in two equal environments."""
    return [
        (depth, name)
        for depth, (layer, other) in enumerate(zip(_layers(env), _layers(twin), strict=False))
        for name, value in vars(layer).items()
        if _is_seedable(value)
        and _is_seedable(vars(other).get(name))
        and repr(_state(value)) != repr(_state(vars(other)[name]))
    ]


def seed_env(env: Any, seed: int, own: OwnRandomness, unseeded: list[tuple[int, str]]) -> None:
    """Seeds all that `reset(seed=...)` may leave out."""
    layers = list(_layers(env))
    for number, (depth, name) in enumerate(unseeded):
        own.reseed(getattr(layers[depth], name), number)
    task = layers[-1]
    task.np_random = np.random.default_rng(seed)
    for number, name in enumerate(("observation_space", "action_space")):
        space = deepcopy(getattr(task, name))  # its class may share it among the copies
        space.seed(2 * seed + number)
        vars(task)[name] = space
    if callable(old_method := getattr(task, "seed", None)):
        old_method(seed)
