"""The start page's test of a student's computer."""

from brian2 import Network, NeuronGroup, ms

from rewardspikes.foundation.errors import UserError
from rewardspikes.simulation import simulate


def check_computer() -> None:
    """Compiles and runs one neuron, and says whether the lessons will work."""

    def build() -> Network:
        return Network(NeuronGroup(1, "dv/dt = -v/ms : 1", method="euler", name="neuron"))

    try:
        simulate(build, 1 * ms, backend="lanes")
    except UserError as error:
        print(f"Not ready. The lessons compile their networks, and that failed. {error}")
    else:
        print("Ready. A test network was compiled, and it ran.")
