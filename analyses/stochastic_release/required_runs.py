"""Which runs each figure and claim needs, at each scale. Those that cannot run are left out."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from ...environments.datasets import is_present
from ...experiments.execution.study import Study
from ...experiments.store.requests import Request
from ...models.stochastic_release.extras import is_installed
from ...models.stochastic_release.parameters import HUMANOID

type Settings = Mapping[str, Any]


@dataclass(frozen=True)
class Grid:
    """Changes to each experiment's own settings at this scale."""

    seeds: Mapping[str, int]
    samples: tuple[int, ...]
    batches: tuple[int, ...]
    product: int
    """The N·B at which N is varied."""
    cart_pole: Mapping[str, Settings] = field(default_factory=dict)
    humanoid: Mapping[str, Settings] = field(default_factory=dict)
    transforms: Settings = field(default_factory=dict)
    """Of CartPole in Fig. 9B."""
    mlp: Settings = field(default_factory=dict)
    variants: Settings = field(default_factory=dict)
    """Of Figs 7 to 9. These and the next are on top of `mlp`."""
    cnn: Settings = field(default_factory=dict)
    wide: Settings = field(default_factory=dict)
    cifar: Settings = field(default_factory=dict)
    populations: tuple[int, ...] = (8, 32, 128, 512)
    """The N at which the entropy is measured with a fixed learning rate."""
    fixed_rate: Settings = field(default_factory=dict)


def _spiking(samples: int, iterations: int, evaluations: int) -> Settings:
    return {"samples": samples, "iterations": iterations, "evaluations": evaluations}


_KINDS = ("cart_pole", "humanoid", "baseline", "images", "large", "map")
GRIDS = {
    "quick": Grid(
        seeds=dict(zip(_KINDS, (3, 1, 2, 3, 2, 2), strict=True)),
        samples=(2, 16, 64, 256), batches=(8, 32, 128), product=2048,
        cart_pole={
            "control": _spiking(96, 14, 8), "es": _spiking(32, 8, 8), "rstdp": _spiking(16, 8, 8),
            "ppo": {"iterations": 5, "updates": 16},
        },
        humanoid={
            "control": _spiking(16, 3, 4), "es": _spiking(8, 3, 4),
            "ppo": {"iterations": 3, "updates": 2, "evaluations": 4},
        },
        transforms=_spiking(32, 8, 8),
        mlp={"samples": 128, "iterations": 400},
        cnn={"samples": 32, "iterations": 200},
        wide={"samples": 48},
        cifar={"samples": 32, "iterations": 100},
        fixed_rate={"iterations": 100},
    ),
    "standard": Grid(
        seeds=dict(zip(_KINDS, (5, 2, 3, 5, 2, 3), strict=True)),
        samples=(2, 16, 128, 1024), batches=(8, 64, 512), product=8192,
        cart_pole={"control": _spiking(256, 25, 16), "es": _spiking(128, 15, 16)},
        humanoid={
            "control": _spiking(128, 20, 8), "es": _spiking(64, 15, 8),
            "ppo": {"iterations": 15, "updates": 20},
        },
        transforms=_spiking(128, 14, 8),
        mlp={"samples": 512},
        variants={"samples": 256, "iterations": 600},
        cnn={"samples": 64, "iterations": 500},
        wide={"samples": 128},
        cifar={"samples": 256, "iterations": 1000},
        populations=(16, 64, 256, 1024, 4096), fixed_rate={"iterations": 300},
    ),
    "paper": Grid(
        seeds=dict.fromkeys(_KINDS, 5),
        samples=(2, 16, 128, 1024, 8192), batches=(8, 64, 512, 4096), product=65_536,
        variants={"iterations": 3000},
        cnn={"samples": 8000},
        populations=(16, 128, 1024, 4096, 20_000), fixed_rate={"iterations": 3000},
    ),
}  # fmt: skip

RATES = {
    "raw": ({"transform": "raw"}, (0.3, 3, 30)),
    "history": ({"transform": "history"}, (30, 100, 300)),
    "rank": ({"transform": "rank", "rank_gain": 12**0.5}, (0.75, 1.5, 3)),
    "momentum": ({"optimiser": "momentum"}, (0.05, 0.15, 0.5)),
    "adam": ({"optimiser": "adam"}, (0.02, 0.06, 0.2)),
    "hedonistic": ({"rule": "hedonistic"}, (6, 18, 54)),
}
"""Variants of the rule, each with the values of `learning_rate` from which its best is chosen."""
FIXED_RATE = 1.0
"""About the η of Fig. 8 at `standard`."""
DECAY = 5e-4
"""Within the range that the authors tried."""
_TUNING_SEED = 1000
"""Apart from those that are reported."""


def grid_of(study: Study) -> Grid:
    """Its sizes of runs only stand for the scale, so they give way to the user's values."""

    def left_open(settings: Settings) -> Settings:
        return {
            name: left_open(value) if isinstance(value, Mapping) else value
            for name, value in settings.items()
            if name not in study.users_names
        }

    grid = GRIDS[study.scale]
    sizes = "cart_pole humanoid transforms mlp variants cnn wide cifar fixed_rate".split()
    return replace(grid, **{name: left_open(getattr(grid, name)) for name in sizes})


def _ask(study: Study, experiment: str, kind: str, settings: Settings) -> list[Request]:
    if experiment in ("ppo", "backprop") and not is_installed("baselines"):
        return []
    if settings.get("env") == HUMANOID and not is_installed("mujoco"):
        return []
    if not is_present(settings.get("dataset", "digits")):
        return []
    return study.ask(experiment, study.seeds(grid_of(study).seeds[kind]), **settings)


def controllers(
    study: Study,
    methods: tuple[str, ...] = ("control", "reservoir", "es", "ppo", "rstdp"),
    tasks: tuple[str, ...] = ("cart_pole", "humanoid"),
) -> list[Request]:
    requests = []
    for task in tasks:
        for method in methods:
            experiment = "control" if method == "reservoir" else method
            settings = dict(getattr(grid_of(study), task).get(experiment, {}))
            settings |= {"reservoir": True} if method == "reservoir" else {}
            settings |= {"env": HUMANOID} if task == "humanoid" else {}
            kind = "baseline" if task == "cart_pole" and method != "control" else task
            if (task, method) != ("humanoid", "rstdp"):
                requests += _ask(study, experiment, kind, settings)
    return requests


def on_the_hardest_task(study: Study) -> list[Request]:
    task = "humanoid" if is_installed("mujoco") else "cart_pole"
    return controllers(study, ("control", "es", "ppo"), (task,))


@dataclass(frozen=True)
class Classifiers:
    """The runs on handwritten digits: MNIST if it is wanted and there, else scikit-learn's."""

    study: Study
    for_claims: bool = False
    """Figures at `quick` never use MNIST, so that they are the same on every machine."""

    @property
    def _grid(self) -> Grid:
        return grid_of(self.study)

    @property
    def _mlp(self) -> Settings:
        wanted = self.for_claims or self.study.scale != "quick"
        return {
            "dataset": "mnist" if wanted and is_present("mnist") else "digits",
            **self._grid.mlp,
        }

    def _rsrp(self, kind: str = "images", **changes: Any) -> list[Request]:
        return _ask(self.study, "classify", kind, {**self._mlp, **changes})

    def _backprop(self, kind: str = "images", **changes: Any) -> list[Request]:
        settings = {k: v for k, v in {**self._mlp, **changes}.items() if k != "samples"}
        return _ask(self.study, "backprop", kind, settings)

    def _variant(self, kind: str = "images", **changes: Any) -> list[Request]:
        return self._rsrp(kind, **{**self._grid.variants, **changes})

    def _tuned(self, *names: str) -> list[Request]:
        """Each variant at the rate that gives the best training accuracy on another seed."""
        common = {**self._mlp, **self._grid.variants, "reward": "soft"}
        common |= {"transform": "rank", "rank_gain": 12**0.5}
        trials = {
            name: [
                self.study.ask("classify", [_TUNING_SEED], **common | changes, learning_rate=rate)[
                    0
                ]
                for rate in rates
            ]
            for name, (changes, rates) in RATES.items()
            if name in names
        }
        self.study.runner.get([request for tried in trials.values() for request in tried])
        requests = []
        for name, tried in trials.items():
            best = max(self.study.runner.get(tried), key=lambda run: run.metrics["train_accuracy"])
            rate = best.parameters.learning_rate
            requests += self._rsrp(**common | RATES[name][0], learning_rate=rate)
        return requests

    def mlp(self) -> list[Request]:
        return self._rsrp() + self._backprop()

    def rewards(self) -> list[Request]:
        others = ("soft", "reciprocal", "accuracy", "entropy")
        return [request for reward in others for request in self._rsrp(reward=reward)]

    def cnn(self) -> list[Request]:
        changes = {"network": "cnn", **self._grid.cnn}
        return self._rsrp("large", **changes) + self._backprop("large", **changes)

    def cnn_beside_mlp(self) -> list[Request]:
        return self._rsrp("large", network="cnn", **self._grid.cnn) + self._rsrp(**self._grid.cnn)

    def widths(self) -> list[Request]:
        return self._rsrp(**self._grid.wide) + self._rsrp("large", hidden=1000, **self._grid.wide)

    def cifar(self) -> list[Request]:
        common = {"dataset": "cifar10", "batch": 128, **self._grid.cifar}
        requests = self._rsrp("large", hidden=128, **common)
        # The authors' code gives the deeper network momentum, at 0.9/4 of the rate.
        rate = 0.9 / 4 * requests[0].parameters.learning_rate if requests else 0
        requests += self._rsrp(
            "large", hidden=(128, 64), optimiser="momentum", learning_rate=rate, **common
        )
        for hidden in ((128,), (128, 64)):
            requests += self._backprop("large", hidden=hidden, learning_rate=1e-3, **common)
        return requests

    def learning_curves(self) -> list[Request]:
        return self.rewards() + self._backprop() + self.cnn() + self.cifar()

    def sizes(self, product_only: bool = False) -> list[Request]:
        grid = self._grid
        pairs = [] if product_only else [(n, b) for n in grid.samples for b in grid.batches]
        pairs += [(n, grid.product // n) for n in grid.samples if grid.product // n <= 16_384]
        kind = "images" if product_only else "map"
        return [r for n, b in dict.fromkeys(pairs) for r in self._variant(kind, samples=n, batch=b)]

    def entropies(self) -> list[Request]:
        return self._variant() + self._variant(shuffled=True)

    def populations(self) -> list[Request]:
        """Those of Fig. 7 that have its middle batch, and then those with one learning rate."""
        grid = self._grid
        middle = grid.batches[(len(grid.batches) - 1) // 2]
        requests = [r for n in grid.samples for r in self._variant("map", samples=n, batch=middle)]
        fixed = {"scaled_rate": False, "learning_rate": FIXED_RATE, **grid.fixed_rate}
        for n, shuffled in product(grid.populations, (False, True)):
            requests += self._rsrp("map", samples=n, shuffled=shuffled, **fixed)
        return requests

    def transforms(self) -> list[Request]:
        return self._tuned("raw", "history", "rank")

    def forms(self) -> list[Request]:
        forms = [{**self._grid.variants, "form": form} for form in ("signed", "ei", "mirror")]
        return [r for ask in (self._rsrp, self._backprop) for form in forms for r in ask(**form)]

    def regularisations(self) -> list[Request]:
        return self.transforms_of_both() + self.forms()

    def transforms_of_both(self) -> list[Request]:
        """On images, and then on CartPole."""
        control = [
            request
            for name in ("raw", "history", "rank")
            for request in _ask(
                self.study, "control", "baseline", {**self._grid.transforms, "transform": name}
            )
        ]
        return self.transforms() + control

    def optimisers(self) -> list[Request]:
        plain = self._tuned("rank")
        decayed = self._rsrp(**plain[0].parameters.plain() | {"decay": DECAY})
        return plain + self._tuned("momentum", "adam") + decayed

    def rules(self) -> list[Request]:
        return self._tuned("rank", "hedonistic")
