"""The controller and its task as one ordinary Brian2 network, which plays one episode.

Every `hold` steps, before anything else: the outputs are read, the task steps, and the new
observation sets I_in. In every step, v, I_syn and y advance, and then spikes arrive.
"""

from typing import Any, Literal, NamedTuple

import numpy as np
from brian2 import Clock, Network, NeuronGroup, Synapses, linked_var

from ...environments.cart_pole_twin import cart_pole_twin
from ...environments.coupling import coupled_task
from ...simulation.networks import find_variable
from ..parts import WINNER, rivalry, sum_at
from . import equations as eq
from .packing import BITS, WORDS, bit_of_each_neuron, pack, released_function
from .parameters import DT, NEURONS, NetworkParameters
from .tasks import interface_of

type Form = Literal["plain", "packed", "unsigned", "stdp"]
"""`plain` and `packed` are one network. The baselines' are `plain` with no inhibitory half, and
`plain` with eligibility traces."""

_TALLY = """
score += going*reward
steps += going*int(t > 0*second)
going *= int(terminated + truncated == 0 and steps < max_steps)
ended = 1 - going
"""
_MOMENTS = """
total += going*(observed - mean)
squares += going*(observed - mean)**2
"""


class Weights(NamedTuple):
    """Each by target, then source."""

    input: np.ndarray
    recurrent: np.ndarray
    output: np.ndarray


def build(
    parameters: NetworkParameters | None = None,
    form: Form = "plain",
    weights: Weights | None = None,
) -> Network:
    """The episode's return is `tally.score`. Without `weights`, no synapse releases."""
    network = _Builder(parameters or NetworkParameters(), form).network()
    if weights is not None:
        for path, values in synapse_values(weights, form).items():
            find_variable(network, path).set_value(values)
    return network


def synapse_values(weights: Weights, form: Form) -> dict[str, np.ndarray]:
    """The weights by "group.variable", as `Copy.initial` takes them."""
    values = {"input.w": weights.input.ravel()}
    if form != "packed":
        return values | {
            "recurrent.w": weights.recurrent.T.ravel(),
            "readout.w": weights.output.T.ravel(),
        }
    for group, theta in (("neurons", weights.recurrent), ("outputs", weights.output)):
        values |= {f"{group}.mask{k}": word for k, word in enumerate(pack(theta))}
    return values


class _Builder:
    def __init__(self, p: NetworkParameters, form: Form) -> None:
        self.p, self.form, self.interface = p, form, interface_of(p.env)
        self.clock = Clock(DT, name="fast_clock")
        self.task_clock = Clock(p.hold * DT, name="task_clock")
        self.task = (
            coupled_task(p.env, self.task_clock) if p.env else cart_pole_twin(self.task_clock)
        )
        self.objects: list[Any] = list(self.task.objects)
        self.namespace = p.namespace() | {
            "R_in": p.input_gain / np.sqrt(self.interface.observed),
            "released": released_function(),
        }

    def network(self) -> Network:
        tally, plastic = self._tally(), self.form == "stdp"
        neurons = self._cells(
            "neurons", NEURONS,
            f"{eq.NEURON}spikes : 1\ngoing : 1 (linked)\n{eq.TRACE * plastic}",
            threshold="v > 1", reset="v = 0\nspikes += going" + "\ntrace += 1" * plastic,
        )  # fmt: skip
        neurons.going = linked_var(tally, "going")
        neurons.I_in = linked_var(self._drive(tally), "I_in")
        neurons.polarity = 1 if self.form == "unsigned" else np.repeat([1, -1], NEURONS // 2)
        outputs = self._cells("outputs", self.interface.outputs, f"{eq.OUTPUT}\nnoise : 1")
        self._act(outputs)
        if self.form == "packed":
            self._packed_synapses(neurons, outputs)
        elif plastic:
            self._stdp_synapses(neurons, outputs, tally)
        else:
            self._all_to_all("recurrent", neurons, neurons, "w : 1", on_pre=eq.RECURRENT)
            self._all_to_all("readout", neurons, outputs, "w : 1", on_pre=eq.READOUT)
        return Network(self.objects)

    def _group(self, name: str, size: int, model: str, **options: Any) -> Any:
        options.setdefault("clock", self.task_clock)
        self.objects.append(
            NeuronGroup(size, model, namespace=self.namespace, name=name, **options)
        )
        return self.objects[-1]

    def _cells(self, name: str, size: int, model: str, **options: Any) -> Any:
        if self.form == "packed":
            for k in range(WORDS):
                model += f"\nmask{k} : integer (constant)\nfired{k} : integer (linked)"
            options["dtype"] = {f"mask{k}": np.int64 for k in range(WORDS)}
        return self._group(
            name, size, model, method="exponential_euler", clock=self.clock, **options
        )

    def _synapses(self, name: str, source: Any, target: Any, model: str, **options: Any) -> Any:
        options |= {"clock": source.clock, "namespace": self.namespace, "name": name}
        self.objects.append(Synapses(source, target, model, **options))
        return self.objects[-1]

    def _all_to_all(
        self, name: str, source: Any, target: Any, model: str, by_target: bool = False, **code: str
    ) -> Any:
        synapses = self._synapses(name, source, target, model, **code)
        pairs = np.indices((len(source), len(target)))
        sources, targets = (pairs.transpose(0, 2, 1) if by_target else pairs).reshape(2, -1)
        synapses.connect(i=sources, j=targets)
        return synapses

    def _tally(self) -> Any:
        """The task would go on to further episodes. Nothing counts once `going` is 0."""
        shown = ("reward", "terminated", "truncated")
        model = [
            "score : 1\nsteps : 1\ngoing : 1\nended : 1",
            *(f"{n} : 1 (linked)" for n in shown),
        ]
        tally = self._group("tally", 1, "\n".join(model))
        for name in shown:
            setattr(tally, name, linked_var(self.task.status, name))
        tally.going = 1
        tally.run_regularly(_TALLY, when="before_start", order=1, name="tally_up")
        return tally

    def _drive(self, tally: Any) -> Any:
        """I_in changes only with the observation, so it is summed on the task's clock."""
        model = "observed : 1 (linked)\ngoing : 1 (linked)\n" + "\n".join(
            f"{name} : 1" for name in ("x", "mean", "spread", "total", "squares")
        )
        inputs = self._group("inputs", self.interface.observed, model)
        inputs.observed = linked_var(self.task.observation, "value")
        inputs.going, inputs.spread = linked_var(tally, "going"), 1
        inputs.run_regularly(eq.NORMALISE + _MOMENTS, name="inputs_normalise")
        drive = self._group("drive", NEURONS, "I_in : 1")
        self._all_to_all("input", inputs, drive, eq.INPUT, by_target=True)
        return drive

    def _act(self, outputs: Any) -> None:
        kind, early = self.interface.action, {"when": "before_start"}
        model = "y : 1 (linked)\nnoise : 1 (linked)\ncommand : 1\n"
        model += "beaten : 1" if kind == "largest" else "sent : 1 (linked)\ncentre : 1\nreach : 1"
        motor = self._group("motor", len(outputs), model)
        motor.y, motor.noise = linked_var(outputs, "y"), linked_var(outputs, "noise")
        motor.run_regularly("command = y + noise", order=-3, name="motor_read", **early)
        if kind != "largest":
            motor.centre, motor.reach = self.interface.centre, self.interface.reach
            motor.sent = linked_var(self.task.action, "value")
            motor.run_regularly(eq.ACTIONS[kind], order=-1, name="motor_act", **early)
            return
        sum_at(self._all_to_all("contest", motor, motor, rivalry("command")), "before_start", -2)
        sum_at(self._all_to_all("choice", motor, self.task.action, WINNER), "before_start", -1)

    def _packed_synapses(self, neurons: Any, outputs: Any) -> None:
        words = self._group(
            "words", WORDS, "fired : integer", clock=self.clock, dtype={"fired": np.int64}
        )
        words.run_regularly("fired = 0", name="words_clear")
        bits = self._synapses(
            "bits", neurons, words, "bit : integer (constant)", on_pre="fired_post += bit",
            dtype={"bit": np.int64},
        )  # fmt: skip
        bits.connect(i=np.arange(NEURONS), j=np.arange(NEURONS) // BITS)
        bits.variables["bit"].set_value(bit_of_each_neuron())
        for cells, code in ((neurons, eq.PACKED_RECURRENT), (outputs, eq.PACKED_READOUT)):
            for k in range(WORDS):
                word = linked_var(words, "fired", index=np.full(len(cells), k))
                setattr(cells, f"fired{k}", word)
            cells.run_regularly(code, when="after_synapses", name=f"{cells.name}_arrivals")

    def _stdp_synapses(self, neurons: Any, outputs: Any, tally: Any) -> None:
        model = "w : 1\nelig : 1\nplaying : 1 (linked)"
        early = {"clock": self.task_clock, "when": "before_start"}
        on_pre = f"{eq.RECURRENT}\n{eq.STDP_ON_PRE}"
        recurrent = self._all_to_all(
            "recurrent", neurons, neurons, model, on_pre=on_pre, on_post=eq.STDP_ON_POST
        )
        readout = self._all_to_all("readout", neurons, outputs, model, on_pre=eq.READOUT)
        for synapses in (recurrent, readout):
            synapses.playing = linked_var(tally, "going")
        outputs.run_regularly("noise = exploration*randn()", order=-4, name="explore", **early)
        readout.run_regularly(eq.READOUT_ELIGIBILITY, order=-3, name="readout_elig", **early)
