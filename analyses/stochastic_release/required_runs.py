"""Which runs each figure and claim needs, at each scale. Those that cannot run are left out."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import Any

from rewardspikes.analyses.stochastic_release.measures import SOLVED
from rewardspikes.environments.datasets import is_present
from rewardspikes.execution.study import Study
from rewardspikes.models.stochastic_release.classifier import FORMS
from rewardspikes.models.stochastic_release.extras import is_installed
from rewardspikes.models.stochastic_release.parameters import HUMANOID
from rewardspikes.store.requests import Request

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
    unstopped: Mapping[str, Settings] = field(default_factory=dict)
    """CartPole's settings if training goes on after it is solved, to show whether it stays
    solved."""
    transforms: Settings = field(default_factory=dict)
    """CartPole's settings in Fig. 9B."""
    mlp: Settings = field(default_factory=dict)
    variants: Settings = field(default_factory=dict)
    """The settings of Figs 7 to 9. These and the next apply on top of `mlp`."""
    best_mlp: Settings = field(default_factory=dict)
    """The settings for the accuracy that is compared with the paper's."""
    cnn: Settings = field(default_factory=dict)
    wide: Settings = field(default_factory=dict)
    cifar: Settings = field(default_factory=dict)
    divisors: tuple[int, ...] = (16, 4, 1)
    """Each classifier is also run with its population divided by these."""
    populations: tuple[int, ...] = (8, 32, 128, 512)
    """The N at which the entropy is measured with a fixed learning rate."""
    fixed_rate: Settings = field(default_factory=dict)


def _spiking(samples: int, iterations: int, evaluations: int) -> Settings:
    return {"samples": samples, "iterations": iterations, "evaluations": evaluations}


def _equal(limits: Settings, **methods: Settings) -> dict[str, Settings]:
    """Settings under which the same limits end each method, and not its number of iterations."""
    return {name: {"iterations": 10_000, **limits, **own} for name, own in methods.items()}


_WHOLE_POPULATION = {"samples": 10_240, "evaluations": 128}
_UNTIL_SOLVED = _equal(
    {"budget": 30_000_000, "stop_at": SOLVED},
    control=_WHOLE_POPULATION,
    es=_WHOLE_POPULATION,
    # Its steps cost 50 times as much, so a seed that never solves the task would take hours.
    rstdp={"samples": 16, "evaluations": 16, "budget": 2_500_000},
    ppo={"updates": 40, "environments": 8, "evaluations": 16},
)
_QUICK_CART_POLE = {
    "control": _spiking(96, 14, 8),
    "es": _spiking(32, 8, 8),
    "rstdp": _spiking(16, 8, 8),
    "ppo": {"iterations": 5, "updates": 16},
}
_KINDS = ("cart_pole", "humanoid", "unstopped", "baseline", "images", "large", "map")
GRIDS = {
    "quick": Grid(
        seeds=dict(zip(_KINDS, (3, 1, 2, 2, 3, 2, 2), strict=True)),
        samples=(1, 2, 12, 128),
        batches=(8, 32, 128),
        product=1536,
        cart_pole=_QUICK_CART_POLE,
        unstopped=_QUICK_CART_POLE,
        humanoid={
            "control": _spiking(16, 3, 4),
            "es": _spiking(8, 3, 4),
            "ppo": {"iterations": 3, "updates": 2, "evaluations": 4},
        },
        transforms=_spiking(32, 8, 8),
        mlp={"samples": 128, "iterations": 400},
        cnn={"samples": 32, "iterations": 200},
        wide={"samples": 48},
        cifar={"samples": 32, "iterations": 100},
        divisors=(4, 1),
        fixed_rate={"iterations": 100},
    ),
    "standard": Grid(
        seeds=dict(zip(_KINDS, (5, 1, 3, 5, 5, 3, 3), strict=True)),
        samples=(1, 2, 12, 96, 768),
        batches=(8, 64, 512),
        product=12_288,
        cart_pole=_UNTIL_SOLVED,
        unstopped={
            "control": _spiking(256, 100, 16),
            "ppo": {"iterations": 20, "updates": 500, "environments": 1},  # the paper's steps
        },
        humanoid=_equal(
            {"budget": 700_000, "evaluations": 8},
            control={"samples": 256},
            es={"samples": 256},
            ppo={"updates": 160},
        ),
        transforms=_spiking(128, 14, 8),
        mlp={"samples": 512},
        variants={"samples": 256, "iterations": 600},
        best_mlp={"samples": 20_000, "iterations": 5000},
        cnn={"samples": 256, "iterations": 1000},
        wide={"samples": 512, "iterations": 1000},
        cifar={"samples": 512, "iterations": 1000},
        populations=(16, 64, 256, 1024, 4096),
        fixed_rate={"iterations": 300},
    ),
    "paper": Grid(
        seeds=dict.fromkeys(_KINDS, 5),
        samples=(1, 2, 12, 96, 768, 6144),
        batches=(8, 64, 512, 4096),
        product=12_288,
        variants={"iterations": 3000},
        cnn={"samples": 8000},
        populations=(16, 128, 1024, 4096, 20_000),
        fixed_rate={"iterations": 3000},
    ),
}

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
"""The seed for tuning, which is none of those that are reported."""


def grid_of(study: Study) -> Grid:
    """The grid of the study's scale. The user's values override its sizes of runs."""

    def left_open(settings: Settings) -> Settings:
        return {
            name: left_open(value) if isinstance(value, Mapping) else value
            for name, value in settings.items()
            if name not in study.users_names
        }

    grid = GRIDS[study.scale]
    sizes = {name: value for name, value in vars(grid).items() if isinstance(value, Mapping)}
    del sizes["seeds"]
    return replace(grid, **{name: left_open(value) for name, value in sizes.items()})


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
    """`tasks` names the fields of the grid that hold their settings."""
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

    @property
    def _variants(self) -> Settings:
        """From Fig. 7 on, each sample has a batch of its own (section 2.7.2)."""
        own = {} if "shared_batch" in self.study.users_names else {"shared_batch": False}
        return {**own, **self._grid.variants}

    @property
    def _cifar(self) -> Settings:
        return {"dataset": "cifar10", "batch": 128, **self._grid.cifar}

    def _rsrp(self, kind: str = "images", **changes: Any) -> list[Request]:
        return _ask(self.study, "classify", kind, {**self._mlp, **changes})

    def _backprop(self, kind: str = "images", **changes: Any) -> list[Request]:
        settings = {k: v for k, v in {**self._mlp, **changes}.items() if k != "samples"}
        return _ask(self.study, "backprop", kind, settings)

    def _variant(self, kind: str = "images", **changes: Any) -> list[Request]:
        return self._rsrp(kind, **{**self._variants, **changes})

    def _tuned(self, *names: str) -> list[Request]:
        """Each variant at the rate that gives the best training accuracy on another seed."""
        common = {**self._mlp, **self._variants, "reward": "soft"}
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
            runs = self.study.runner.get(tried)  # a rate at which the run fails is the worst
            best = max(runs, key=lambda run: run.metrics.get("train_accuracy", -1))
            rate = best.parameters.learning_rate
            requests += self._rsrp(**common | RATES[name][0], learning_rate=rate)
        return requests

    def mlp(self) -> list[Request]:
        best = self._grid.best_mlp
        return self._rsrp("large", **best) + self._backprop("large", **best)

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

    def best_of_each_width(self) -> list[Request]:
        grid = self._grid
        return self._rsrp("large", **grid.best_mlp) + self._rsrp("large", hidden=1000, **grid.wide)

    def cifar(self) -> list[Request]:
        common = self._cifar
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

    def scaling(self) -> list[Request]:
        """Each of the paper's classifiers at several populations."""
        grid, requests = self._grid, []
        for settings in (
            grid.wide,
            {"hidden": 1000, **grid.wide},
            {"network": "cnn", **grid.cnn},
            {"hidden": 128, **self._cifar},
        ):
            for whole in self._rsrp("large", **settings)[:1]:
                for samples in (max(2, whole.parameters.samples // n) for n in grid.divisors):
                    requests += self._rsrp("large", **{**settings, "samples": samples})
        return requests + self._rsrp("large", **grid.best_mlp)

    def populations(self) -> list[Request]:
        """With one learning rate at every N."""
        fixed = {"scaled_rate": False, "learning_rate": FIXED_RATE, **self._grid.fixed_rate}
        return [
            request
            for n, shuffled in product(self._grid.populations, (False, True))
            for request in self._rsrp("map", samples=n, shuffled=shuffled, **fixed)
        ]

    def transforms(self) -> list[Request]:
        return self._tuned("raw", "history", "rank")

    def forms(self) -> list[Request]:
        backprop = partial(self._backprop, **self._grid.variants)
        return [r for ask in (self._variant, backprop) for form in FORMS for r in ask(form=form)]

    def regularisations(self) -> list[Request]:
        return self.transforms_of_both() + self.forms()

    def transforms_of_both(self) -> list[Request]:
        """The runs that compare the reward's transforms: on images, and then on CartPole."""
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
        decayed = self._rsrp(**plain[0].parameters.to_json() | {"decay": DECAY})
        return plain + self._tuned("momentum", "adam") + decayed

    def rules(self) -> list[Request]:
        return self._tuned("rank", "hedonistic")
