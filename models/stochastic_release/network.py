"""The controller and its task as one ordinary Brian2 network, which plays one episode.

Every `hold` steps, before anything else: the outputs are read, the task steps, and the new
observation sets I_in. In every step, v, I_syn and y advance, and then spikes arrive.
"""

from typing import Any, Literal, NamedTuple

import numpy as np
from brian2 import Clock, Network, linked_var

from ...environments.cart_pole_twin import cart_pole_twin
from ...environments.coupling import coupled_task
from ...environments.decoders import rivalry
from ...simulation.networks import find_variable
from ..assembly import Assembly, Links, links_to, plain_variables
from ..scheduling import WINNER, sum_at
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
        namespace = p.namespace() | {
            "R_in": p.input_gain / np.sqrt(self.interface.observed),
            "released": released_function(),
        }
        self.assembly = Assembly(namespace, list(self.task.objects))

    def network(self) -> Network:
        tally, plastic = self._tally(), self.form == "stdp"
        neurons = self._cells(
            "neurons", NEURONS,
            f"{eq.NEURON}spikes : 1\n{eq.TRACE * plastic}", links=links_to(tally, "going"),
            threshold="v > 1", reset="v = 0\nspikes += going" + "\ntrace += 1" * plastic,
        )  # fmt: skip
        neurons.I_in = linked_var(self._drive(tally), "I_in")
        neurons.polarity = 1 if self.form == "unsigned" else np.repeat([1, -1], NEURONS // 2)
        outputs = self._cells("outputs", self.interface.outputs, f"{eq.OUTPUT}\nnoise : 1")
        self._act(outputs)
        if self.form == "packed":
            self._packed_synapses(neurons, outputs)
        elif plastic:
            self._stdp_synapses(neurons, outputs, tally)
        else:
            self.assembly.connect("recurrent", neurons, neurons, "w : 1", on_pre=eq.RECURRENT)
            self.assembly.connect("readout", neurons, outputs, "w : 1", on_pre=eq.READOUT)
        return Network(self.assembly.objects)

    def _group(
        self, name: str, size: int, model: str, links: Links | None = None, **options: Any
    ) -> Any:
        return self.assembly.group(name, size, model, self.task_clock, links, **options)

    def _cells(self, name: str, size: int, model: str, **options: Any) -> Any:
        if self.form == "packed":
            for k in range(WORDS):
                model += f"\nmask{k} : integer (constant)\nfired{k} : integer (linked)"
            options["dtype"] = {f"mask{k}": np.int64 for k in range(WORDS)}
        return self.assembly.group(
            name, size, model, self.clock, method="exponential_euler", **options
        )

    def _tally(self) -> Any:
        """The task would go on to further episodes. Nothing counts once `going` is 0."""
        shown = links_to(self.task.status, "reward", "terminated", "truncated")
        tally = self._group("tally", 1, plain_variables("score steps going ended"), shown)
        tally.going = 1
        tally.run_regularly(_TALLY, when="before_start", order=1, name="tally_up")
        return tally

    def _drive(self, tally: Any) -> Any:
        """I_in changes only with the observation, so it is summed on the task's clock."""
        links = links_to(tally, "going") | {"observed": linked_var(self.task.observation, "value")}
        model = plain_variables("x mean spread total squares")
        inputs = self._group("inputs", self.interface.observed, model, links)
        inputs.spread = 1
        inputs.run_regularly(eq.NORMALISE + _MOMENTS, name="inputs_normalise")
        drive = self._group("drive", NEURONS, "I_in : 1")
        targets, sources = np.indices((NEURONS, len(inputs))).reshape(2, -1)
        self.assembly.connect("input", inputs, drive, eq.INPUT, (sources, targets))
        return drive

    def _act(self, outputs: Any) -> None:
        kind, early = self.interface.action, {"when": "before_start"}
        model = "command : 1\n"
        model += "beaten : 1" if kind == "largest" else "sent : 1 (linked)\ncentre : 1\nreach : 1"
        motor = self._group("motor", len(outputs), model, links_to(outputs, "y", "noise"))
        motor.run_regularly("command = y + noise", order=-3, name="motor_read", **early)
        if kind != "largest":
            motor.centre, motor.reach = self.interface.centre, self.interface.reach
            motor.sent = linked_var(self.task.action, "value")
            motor.run_regularly(eq.ACTIONS[kind], order=-1, name="motor_act", **early)
            return
        connect = self.assembly.connect
        sum_at(connect("contest", motor, motor, rivalry("command")), "before_start", -2)
        sum_at(connect("choice", motor, self.task.action, WINNER), "before_start", -1)

    def _packed_synapses(self, neurons: Any, outputs: Any) -> None:
        words = self.assembly.group(
            "words", WORDS, "fired : integer", self.clock, dtype={"fired": np.int64}
        )
        words.run_regularly("fired = 0", name="words_clear")
        pairs = np.arange(NEURONS), np.arange(NEURONS) // BITS
        bits = self.assembly.connect(
            "bits", neurons, words, "bit : integer (constant)", pairs,
            on_pre="fired_post += bit", dtype={"bit": np.int64},
        )  # fmt: skip
        bits.variables["bit"].set_value(bit_of_each_neuron())
        for cells, code in ((neurons, eq.PACKED_RECURRENT), (outputs, eq.PACKED_READOUT)):
            for k in range(WORDS):
                word = linked_var(words, "fired", index=np.full(len(cells), k))
                setattr(cells, f"fired{k}", word)
            cells.run_regularly(code, when="after_synapses", name=f"{cells.name}_arrivals")

    def _stdp_synapses(self, neurons: Any, outputs: Any, tally: Any) -> None:
        model, links = plain_variables("w elig"), {"playing": linked_var(tally, "going")}
        early = {"clock": self.task_clock, "when": "before_start"}
        self.assembly.connect(
            "recurrent", neurons, neurons, model, links=links,
            on_pre=f"{eq.RECURRENT}\n{eq.STDP_ON_PRE}", on_post=eq.STDP_ON_POST,
        )  # fmt: skip
        readout = self.assembly.connect(
            "readout", neurons, outputs, model, links=links, on_pre=eq.READOUT
        )
        outputs.run_regularly("noise = exploration*randn()", order=-4, name="explore", **early)
        readout.run_regularly(eq.READOUT_ELIGIBILITY, order=-3, name="readout_elig", **early)
