import pytest
from optional import needed

from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.simulator import Simulator
from rewardspikes.models.stochastic_release import MODEL, extras


@pytest.fixture(autouse=True)
def no_data(monkeypatch, tmp_path):
    """Whatever data sets this machine has stay out of the tests."""
    monkeypatch.setenv("REWARDSPIKES_DATA", str(tmp_path / "data"))


def _extra(name):
    needed(extras.is_installed(name), f"the {name} extra: make extras")


@pytest.fixture
def mujoco():
    _extra("mujoco")


@pytest.fixture
def baselines():
    _extra("baselines")


@pytest.fixture
def no_extras(monkeypatch):
    monkeypatch.setattr(extras, "_versions", lambda extra: {})


@pytest.fixture(scope="session")
def train():
    """Runs an experiment in this process, past the store."""

    def run(
        name,
        seed=0,
        reading="working",
        backend="lanes",
        checkpoints=None,
        report=None,
        precision=None,
        **changes,
    ):
        experiment = MODEL.experiment(name)
        trial = Trial(experiment.settle(reading, "quick", changes), seed)
        precision = precision or experiment.precision
        simulator = Simulator(backend, precision, report or (lambda done: None), checkpoints)
        return experiment.simulate([trial], simulator)[0]

    return run
