"""Scripts that nobody wrote: a generated network, several runs, and changes between them.

    python tests/generated_scripts.py COUNT LOG

checks the first COUNT scripts against Brian2's own runtime, as `generated_networks.py` does.
"""

from contextlib import contextmanager

import brian2
import generated_networks as networks
import numpy as np
from brian2 import BrianObjectException, NeuronGroup, StateMonitor, defaultclock, get_device, ms
from brian2.devices.device import RuntimeDevice, all_devices

import rewardspikes.simulation.device  # noqa: F401
from rewardspikes.simulation.isolation import isolated

CHANGES = (
    "set_slice",
    "set_by_string",
    "set_where",
    "set_constant",
    "set_delays",
    "connect",
    "overflow",
    "switch_monitor",
    "switch_synapses",
    "halve_dt",
    "set_spikes",
    "seed",
    "numpy_seed",
    "draw",
)
MEMORIES = ("restore", "restore_random_state", "store", "save_generator", "load_generator")


@contextmanager
def on(name, **options):
    device = type(all_devices["lanes"])() if name == "lanes" else RuntimeDevice()
    with isolated(device, 0, "double", {"codegen.target": "numpy"}):
        device.activate(**options)
        defaultclock.dt = 0.1 * ms
        yield


def describe(number):
    """The names of the methods of `Script` to call, each with a number from 0 to 1."""
    dice = networks.Dice(1_000_000 + number)
    names = ["run"] if is_repeatable(number) else ["run", "store", "save_generator"]
    for _ in range(dice.pick(3, 4, 5)):
        names += [] if is_repeatable(number) else [dice.pick(*MEMORIES, *MEMORIES[:2])]
        names += [*(dice.pick(*CHANGES) for _ in range(dice.pick(0, 1, 2, 3))), "run"]
    return [(name, float(dice.numbers.random())) for name in names]


def is_repeatable(number):
    """Whether it is a script for a standalone device, which has no `store`."""
    return number % 3 == 0


class Script:
    """The noise drives nothing, since each device has numbers of its own."""

    def __init__(self, number):
        spec = dict(networks.describe(number)) | {"noisy": False}
        self.unit, self.network = spec["unit"], networks.build(tuple(spec.items()))
        self.cells, self.link = self.network["cells0"], self.network["link0"]
        self.cells.v = "0.1*i"
        self.dice = NeuronGroup(7, "x : 1\nn : integer", dt=self.unit, name="dice")
        self.dice.run_regularly("x = rand(); n = 69069*n + i")
        self.throws = StateMonitor(self.dice, "x", True, when="end", name="throws")
        self.network.add(self.dice, self.throws)
        self.noise, self.states = [], []

    def play(self, actions, output_format=True):
        for name, x in actions:
            before = len(self.throws.t) if output_format else None
            getattr(self, name)(x)
            if output_format and name == "run":
                self.noise += map(tuple, self.throws.x.T[before:])
                self.states.append(self.state())
        return self

    def state(self):
        states = self.network.get_states(units=False)
        del states["dice"]["x"], states["throws"]["x"]
        return {
            f"{owner}.{name}": np.array(values)
            for owner, own in states.items()
            for name, values in own.items()
        }

    def repeats(self):
        """For each step's noise, the first step that had the same."""
        return [self.noise.index(row) for row in self.noise]

    def run(self, x):
        self.network.run(int(2 + 7 * x) * self.unit)

    def set_slice(self, x):
        self.cells.v[1:3] = x

    def set_by_string(self, x):
        self.link.w = "0.5*w + 0.01*x*v_pre"

    def set_where(self, x):
        self.cells.u["v > x"] = "x*u"

    def set_constant(self, x):
        self.cells.namespace["k"] = x

    def set_delays(self, x):
        self.link.delay = f"{int(4 * x)}*0.5*unit*(i % 2)"

    def connect(self, x):
        self.link.connect(i=0, j=int(x * len(self.link.target)))
        self.link.w["w == 0"] = 0.05

    def overflow(self, x):
        self.dice.n = 2**31 - 1 - int(100 * x)

    def switch_monitor(self, x):
        self.network["of_cells0"].active ^= True

    def switch_synapses(self, x):
        self.link.active ^= True

    def halve_dt(self, x):
        self.cells.clock.dt /= 2

    def set_spikes(self, x):
        if "cue" in self.network:
            self.network["cue"].set_spikes([2, 1], self.network.t + [1, 2 + x] * self.unit)

    def seed(self, x):
        brian2.seed(int(2 * x))

    def numpy_seed(self, x):
        np.random.seed(int(2 * x))

    def draw(self, x):
        np.random.random(1000 + int(1e5 * x))

    def store(self, x):
        self.network.store()

    def restore(self, x):
        self.network.restore()

    def restore_random_state(self, x):
        self.network.restore(restore_random_state=True)

    def save_generator(self, x):
        self.generator = np.random.get_state()

    def load_generator(self, x):
        np.random.set_state(self.generator)


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        tolerance = 1e-9 * np.abs(values).max(initial=0) if values.dtype.kind == "f" else 0
        np.testing.assert_allclose(found[name], values, 0, tolerance, err_msg=name, strict=True)


def check(number):
    """After each run the state is the runtime's, and noise repeats exactly where it does there."""
    actions = describe(number)
    with on("numpy"):
        try:
            expected = Script(number).play(actions)
        except (BrianObjectException, RecursionError) as error:
            raise networks.BeyondBrian2 from error
    with on("lanes"):
        ours = Script(number).play(actions)
    for found, state in zip(ours.states, expected.states, strict=True):
        assert_same(found, state)
    assert ours.repeats() == expected.repeats()
    if is_repeatable(number):
        check_run_args(number, actions)


def check_run_args(number, actions):
    """`device.run` gives what the whole script gives with that value set before its first run."""
    with on("numpy"):
        script = Script(number)
        script.cells.u = 0.3
        expected = script.play(actions).state()
    with on("lanes", build_on_run=False):
        script = Script(number).play(actions, output_format=False)
        get_device().run(run_args={script.cells.u: 0.3})
        assert_same(script.state(), expected)


if __name__ == "__main__":
    networks.main(check)
