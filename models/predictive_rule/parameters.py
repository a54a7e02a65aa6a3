"""The parameters of the rule. The defaults are the `working` reading; the thesis gives no value."""

from dataclasses import dataclass, replace
from typing import Any

from brian2 import Quantity, ms, second

from ...experiments.definition.parameters import Parameters, Source, check_multiple, parameter
from ...experiments.definition.values import format_value
from ...foundation.errors import UserError

PRINTED = {"multiplicative": False, "fresh_weights": False, "trace": "running", "update": "online"}
MOST_TABLE_ENTRIES = 2_000_000


@dataclass(frozen=True, eq=False)
class RuleParameters(Parameters):
    h: Quantity = parameter(
        0.05 * ms, "Time step; w, eta and v_th hold for one h only", "authors' code",
        at_least=0.001 * ms,
    )  # fmt: skip
    trial: Quantity = parameter(
        100 * ms, "Length of a trial, which starts from rest", "authors' code",
        above=0, at_most=1000 * second,
    )  # fmt: skip
    tau_m: Quantity = parameter(10 * ms, "Time constant of v and p", "authors' code", above=0)
    tau_x: Quantity = parameter(2 * ms, "Time constant of an input", "authors' code", above=0)
    v_th: float = parameter(2.0, "Threshold", "authors' code", above=0)
    w_init: float = parameter(0.03, "Initial weight", "authors' code")
    eta: float = parameter(5e-4, "η, the learning rate", "authors' code", at_least=0)

    mu: float = parameter(0.0, "μ, the suppression of mismatching input", "ours", at_least=0)
    gamma: float = parameter(
        0.9, "γ, the stability of the temporal trace", "fitted", at_least=0, at_most=1
    )
    sigma2: float = parameter(8.0, "σ², the tolerance of the consistency factor", "fitted", above=0)

    update: str = parameter(
        "online", "online: in every step; summed: at the end of a trial", "paper",
        choices=("online", "summed"),
    )  # fmt: skip
    multiplicative: bool = parameter(True, "Whether a change is scaled by w", "authors' code")
    fresh_weights: bool = parameter(
        True, "Whether v takes the weights after this step's update", "authors' code"
    )
    trace: str = parameter(
        "table", "table: a ξ for each step, learned on targets; running: one ξ, always learning",
        "fitted", choices=("table", "running"),
    )  # fmt: skip

    def steps(self, time: Any) -> int:
        return round(float(time / self.h))

    def check(self) -> None:
        if self.tau_m < self.h:
            raise UserError(
                f"tau_m must be at least h ({format_value(self.h)}), or the leak changes sign."
            )
        self.check_on_grid("trial")

    def check_on_grid(self, *names: str) -> None:
        for name in names:
            if float(value := getattr(self, name)):
                check_multiple(name, value, "h", self.h)

    def check_within_trial(self, what: str, time: Any) -> None:
        if self.steps(time) >= self.steps(self.trial):
            raise UserError(
                f"{what} ({format_value(time)}) must come before the end of the trial "
                f"({format_value(self.trial)}). Make it earlier, or set a longer trial."
            )

    def check_table(self, synapses: int) -> None:
        entries = synapses * self.steps(self.trial)
        if self.trace == "table" and entries > MOST_TABLE_ENTRIES:
            raise UserError(
                f"The table of temporal traces would have {entries} entries (synapses times "
                f"steps), and at most {MOST_TABLE_ENTRIES} fit. Shorten the trial, or set "
                "trace=running."
            )

    @property
    def structure(self) -> tuple[Any, ...]:
        """What copies of a layer must share to run side by side."""
        trace = self.trace if self.mu else None
        return float(self.h), float(self.trial), self.update, self.fresh_weights, trace


@dataclass(frozen=True, eq=False)
class RewardedParameters(RuleParameters):
    reward: float = parameter(1.0, "R in a rewarded trial", "ours", at_least=0)
    rewarded: bool = parameter(True, "False gives the no-reward control", "ours")

    @property
    def given_reward(self) -> float:
        return self.reward * self.rewarded


def with_default(name: str, default: Any, source: Source) -> Any:
    """The field `name`, with an experiment's own default."""
    spec = replace(RewardedParameters.specs()[name], default=default, source=source)
    return parameter(**vars(spec))
