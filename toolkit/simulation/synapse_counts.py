"""Foresees how many synapses `connect` will make, by trying its rule on a sample of pairs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from brian2 import Function
from brian2.core.variables import ArrayVariable, Constant
from brian2.parsing.rendering import NumpyNodeRenderer
from brian2.synapses.parse_synaptic_generator_syntax import parse_synapse_generator
from brian2.utils.stringtools import get_identifiers

_SAMPLE = 200_000
_MIN_HITS = 30
"""A rarer condition, such as i == j, cannot be measured by the sample."""


def expected_synapses(
    synapses: Any, generator: str, each: int | str, over_sources: bool, namespace: Mapping[str, Any]
) -> float:
    """For a rule in Brian2's generator syntax, with `each` synapses for a pair. 0 if unknown."""
    try:
        with np.errstate(all="ignore"):
            return _Sample(synapses, namespace).count(generator, each, over_sources)
    except Exception:  # a faulty rule is for Brian2 to explain, and cpp has no values yet
        return 0.0


class _Sample:
    def __init__(self, synapses: Any, namespace: Mapping[str, Any]) -> None:
        self._synapses, self._namespace = synapses, namespace
        # Leaves the seed's own random numbers alone.
        self._random = random = np.random.default_rng(0)
        self._known: dict[str, Any] = {
            "rand": lambda _: random.random(_SAMPLE),
            "randn": lambda _: random.standard_normal(_SAMPLE),
            "int": np.trunc,
            "_numpy": np,
            "_vectorisation_idx": None,
            "logical_not": np.logical_not,
        }

    def count(self, generator: str, each: int | str, over_sources: bool) -> float:
        rule: Any = parse_synapse_generator(generator)
        options, value = rule["iterator_kwds"], self._value
        outer, inner = "ij" if over_sources else "ji"
        sizes = {"i": len(self._synapses.source), "j": len(self._synapses.target)}
        self._known[outer] = self._random.integers(sizes[outer], size=_SAMPLE)
        low, high, step = (value(options[name]) for name in ("low", "high", "step"))
        candidates = np.maximum(np.ceil((high - low) / step), 0)
        chosen = (self._random.random(_SAMPLE) * candidates).astype(int)
        self._known[rule["inner_variable"]] = low + step * chosen
        self._known[inner] = partner = value(rule["element"])
        if options.get("p") is not None:
            candidates = candidates * np.clip(value(options["p"]), 0, 1)
        elif options.get("size") is not None:
            candidates = np.clip(value(options["size"]), 0, candidates)
        hits = (partner >= 0) & (partner < sizes[inner]) & value(rule["if_expression"])
        made = candidates * hits * value(str(each))
        return sizes[outer] * float(made.mean()) if np.count_nonzero(made) >= _MIN_HITS else 0.0

    def _value(self, expression: str) -> Any:
        """The expression's value for each sampled pair, as Brian2's numpy target would compute
        it."""
        names = get_identifiers(expression) - self._known.keys()
        variables = self._synapses.resolve_all(names, self._namespace, user_identifiers=set())
        values = {name: self._variable(name, variables[name]) for name in names}
        code = NumpyNodeRenderer(auto_vectorise={"rand", "randn"}).render_expr(expression)
        return np.broadcast_to(eval(code, {"__builtins__": {}}, values | self._known), _SAMPLE)

    def _variable(self, name: str, variable: Any) -> Any:
        if isinstance(variable, Function):
            return getattr(np, name)
        if isinstance(variable, Constant) or variable.scalar:
            return variable.get_value()
        if not isinstance(variable, ArrayVariable):
            return self._value(variable.expr)
        side, group = {
            "_presynaptic_idx": ("i", self._synapses.source),
            "_postsynaptic_idx": ("j", self._synapses.target),
        }[self._synapses.variables.indices[name]]
        units = self._known[side].astype(int) + getattr(group, "start", 0)
        return variable.get_value().take(units, mode="clip")
