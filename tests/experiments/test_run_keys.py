"""What is in a run's key, and what is not."""

import ast
import importlib.metadata
import json
import shutil
import subprocess
import sys
import threading
from dataclasses import dataclass, replace
from functools import cache, partial
from types import ModuleType

import gymnasium
import numpy as np
import pytest
import toy_model
from brian2 import ms
from commands import TOY_SITE, environment
from gymnasium.envs.registration import load_env_creator
from hypothesis import given
from hypothesis import strategies as st

from rewardspikes.definition.catalogue import find_model, model_names
from rewardspikes.execution.runner import Runner
from rewardspikes.experiments import run, stored_runs
from rewardspikes.simulation.numerics import NUMERICS
from rewardspikes.store import fingerprint, requests
from rewardspikes.store.fingerprint import experiment_code
from rewardspikes.store.runs import Store
from rewardspikes.store.sources import without_comments
from rewardspikes.store.tasks import task_code


def toy(backend="lanes"):
    return requests.Request("toy", "relax", "working", toy_model.ToyParameters(), 0, backend)


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes the user's modules, and forgets those imported before, as a new process would."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    written = set()

    def forget():
        for name in written:
            sys.modules.pop(name, None)
        gymnasium.registry.pop("Mine-v0", None)

    def write(restart=True, **texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.py").write_text(text)
        written.update(texts)
        importlib.invalidate_caches()
        if restart:
            forget()

    yield write
    forget()


MODEL = '''
"""A model."""
from pathlib import Path
from dataclasses import dataclass
from brian2 import ms
import shared
from shared import GAIN
from rewardspikes.definition.experiment import Experiment
from rewardspikes.definition.parameters import Parameters, parameter

EQUATIONS = """
dv/dt = -v/tau : 1  # eq. 1
"""
TABLE, DT = {"a": [1, 2]}, 1*ms
KERNEL = Path(__file__).with_name("kernel.cpp")

@dataclass(frozen=True, eq=False)
class P(Parameters):
    size: int = parameter(2, "Units", "ours")

    @property
    def twice(self):
        return 2*self.size

def simulate(trials: list, simulator, offset=0):
    """Simulates."""
    import late
    count: int = len(trials)  # how many
    if not count:
        raise ValueError
    reset = f"v = {count}  # eq. 2"
    return EQUATIONS, TABLE, DT, KERNEL, GAIN, shared.rate(), late.VALUE, reset

def cost(p):
    return 3.5

IT = Experiment("Sums", P, simulate, lambda p: 1, cost, {"Heading": EQUATIONS})
'''
FILES = {
    "mine": MODEL,
    "shared": "GAIN = 7\ndef rate():\n    return 9\n",
    "late": "VALUE = 11",
}
KERNEL = "int f() { return 12; }  // twelve\n"


@pytest.fixture
def edited(write, tmp_path):
    def code(old="", new="", restart=True):
        assert any(old in text for text in [*FILES.values(), KERNEL])
        (tmp_path / "kernel.cpp").write_text(KERNEL.replace(old, new))
        write(restart, **{name: text.replace(old, new) for name, text in FILES.items()})
        return experiment_code("mine:IT").digest

    return code


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("A model.", "The model.\n\nAt length."),
        ("Simulates.", "Runs."),
        ("# how many", ""),
        ("  # eq. 1", "\n# The leak: see eq. 3\n"),
        ("# eq. 2", "# eq. 4"),
        ("// twelve", "/* a\ndozen */"),
        ("def cost(p):", 'def cost(p):\n    """Seconds."""'),
    ],
)
def test_what_changes_no_result_keeps_the_key(edited, old, new):
    assert edited() == edited(old, new)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("-v/tau", "v/tau"),
        ("v = {count}", "v = -{count}"),
        ("[1, 2]", "[1, 3]"),
        ("1*ms", "2*ms"),
        ("2*self.size", "3*self.size"),
        ("offset=0", "offset=1"),
        ("if not count", "if count"),
        ("GAIN = 7", "GAIN = 7.0"),
        ("return 9", "return 90"),
        ("VALUE = 11", "VALUE = 1"),
        ("return 12", "return 120"),
    ],
)
def test_what_can_change_a_result_changes_the_key(edited, old, new):
    assert edited() != edited(old, new)


def test_a_patch_changes_the_key_until_it_is_undone(edited):
    stock = edited()
    mine, shared = sys.modules["mine"], sys.modules["shared"]
    patches = [
        lambda patch: patch.setattr(mine, "EQUATIONS", mine.EQUATIONS.replace("-v", "v")),
        lambda patch: patch.setattr(mine, "GAIN", 8),
        lambda patch: patch.setattr(mine, "DT", 2 * ms),
        lambda patch: patch.setitem(mine.TABLE, "a", [1]),
        lambda patch: patch.setattr(shared, "rate", lambda: 10),
        lambda patch: patch.setattr(shared.rate, "__code__", (lambda: 11).__code__),
        lambda patch: patch.setattr(mine.P, "twice", 4),
        lambda patch: patch.setattr(sys.modules["late"], "VALUE", 0),
        lambda patch: patch.setattr(mine, "IT", replace(mine.IT, simulate=print)),
    ]
    seen = {stock}
    for apply in patches:
        with pytest.MonkeyPatch.context() as patch:
            apply(patch)
            seen.add(experiment_code("mine:IT").digest)
        assert experiment_code("mine:IT").digest == stock
    mine.TABLE["a"].append(3)
    assert len(seen | {experiment_code("mine:IT").digest}) == len(patches) + 2


@pytest.mark.parametrize(("old", "new"), [("return 9", "return 90"), ("-v/tau", "v/tau")])
def test_a_file_edited_after_its_import_does_not_get_the_new_key(edited, write, old, new):
    stock, fresh = edited(), edited(old, new)
    write(**FILES)
    importlib.import_module("mine")
    assert edited(old, new, restart=False) != fresh
    assert edited() == stock


@pytest.mark.parametrize(
    ("experiment", "module", "name"),
    [
        ("spiking_q.train", "models.spiking_q.network", "build"),
        ("spiking_q.train", "environments.tasks.cart_pole", "cart_pole_twin"),
        ("spiking_q.train", "training.online", "closed_loop"),
    ],
)
def test_a_patch_to_a_model_a_twin_or_the_training_changes_the_key(
    monkeypatch, experiment, module, name
):
    model, _, experiment = experiment.partition(".")
    address = find_model(model).experiments[experiment]
    before = experiment_code(address)
    monkeypatch.setattr(importlib.import_module(f"rewardspikes.{module}"), name, lambda: 0)
    assert experiment_code(address) != before


def test_a_module_that_loads_pytorch_counts_alike_before_and_after_and_so_does_a_patch(monkeypatch):
    pytest.importorskip("stable_baselines3")
    address = find_model("arena").experiments["ppo"]
    before = experiment_code(address)
    module = importlib.import_module(f"{address.partition(':')[0]}_torch")
    assert experiment_code(address) == before
    monkeypatch.setattr(module, "train", lambda trial, simulator: None)
    assert experiment_code(address) != before


def test_an_outside_model_counts_with_what_it_takes_from_authoring(write, monkeypatch):
    write(mine="from rewardspikes.authoring import RateEncoder\nIT = 1")
    before = experiment_code("mine:IT")
    monkeypatch.setattr(sys.modules["mine"].RateEncoder, "__init__", lambda self: None)
    assert experiment_code("mine:IT") != before


def test_a_function_forgets_what_it_remembered_under_a_patch(write):
    shared = "from functools import cache\nGAIN = 1\n@cache\ndef rate():\n    return GAIN"
    write(**FILES | {"shared": shared})
    module = importlib.import_module("shared")
    for gain in (1, 2, 1):
        module.GAIN = gain
        experiment_code("mine:IT")
        assert module.rate() == gain


def test_a_patched_equation_is_run_and_stored_apart(tmp_path, monkeypatch):
    relax = partial(run, "toy.relax", out=tmp_path, quiet=True)
    runner, before = Runner(Store(tmp_path / "kept"), 1, False), toy()
    assert relax()["x"] == pytest.approx(1)
    runner.get([before])
    with monkeypatch.context() as patch:
        patch.setattr(toy_model, "EQUATION", toy_model.EQUATION.replace("(level", "(5*level"))
        assert relax()["x"] == pytest.approx(5)
        assert runner.get([toy()])[0].metrics["x"] > 4
    assert relax()["x"] == pytest.approx(1)
    table = stored_runs(out=tmp_path).set_index("state")
    assert table["changes"].to_dict() == {"ok": [], "stale": ["the module toy_model"]}


@pytest.mark.slow
def test_a_patched_run_is_computed_here_if_the_workers_lack_the_patch(tmp_path, monkeypatch):
    monkeypatch.setattr(toy_model, "EQUATION", toy_model.EQUATION.replace("(level", "(5*level"))
    runner = Runner(Store(tmp_path), 2, False)
    dear = replace(toy_model.RELAX, cost=lambda p: 100, side_by_side=False)
    monkeypatch.setattr(toy_model, "RELAX", dear)
    done = threading.Event()
    threading.Thread(target=done.wait).start()  # as in a notebook, which cannot be forked
    try:
        runs = runner.get([replace(toy(), seed=seed) for seed in range(2)])
    finally:
        done.set()
    assert min(one.metrics["x"] for one in runs) > 4


@pytest.mark.slow
def test_keys_are_the_same_in_another_process_and_place(tmp_path):
    addresses = [a for name in model_names() for a in find_model(name).experiments.values()]
    program = (
        "import json, sys\n"
        "from rewardspikes.store.fingerprint import experiment_code\n"
        "print(json.dumps({a: experiment_code(a).parts for a in reversed(sys.argv[1:])}))\n"
        "assert 'torch' not in sys.modules"
    )
    site = shutil.copytree(TOY_SITE, tmp_path / "elsewhere")
    variables = environment(PYTHONHASHSEED="7", PYTHONPATH=str(site))
    there = subprocess.check_output([sys.executable, "-c", program, *addresses], env=variables)
    assert json.loads(there) == {address: experiment_code(address).parts for address in addresses}


def test_only_the_numerics_of_the_back_end_in_use_count(monkeypatch):
    before = {name: toy(name).key for name in NUMERICS}
    monkeypatch.setitem(NUMERICS, "cuda", NUMERICS["cuda"] + 1)
    assert [name for name in NUMERICS if toy(name).key != before[name]] == ["cuda"]


def test_a_librarys_version_counts(monkeypatch):
    before = toy().key
    monkeypatch.setitem(fingerprint.library_versions(), "numpy", "2.3.99")
    assert toy().key != before


@pytest.mark.parametrize(
    ("experiment", "library"),
    [("classify", "scikit-learn"), ("backprop", "torch"), ("ppo", "sb3-contrib")],
)
def test_the_libraries_that_an_experiment_imports_count(experiment, library):
    if not any(importlib.metadata.distributions(name=library)):
        pytest.skip(f"needs {library}")
    code = experiment_code(find_model("stochastic_release").experiments[experiment])
    assert code.versions[library] == importlib.metadata.version(library)


def test_mujoco_counts_for_its_tasks_alone():
    pytest.importorskip("mujoco")
    assert "mujoco" in task_code("Hopper-v5").code.versions
    assert "mujoco" not in task_code("CartPole-v1").code.versions


def test_a_library_of_a_users_task_counts_with_all_that_it_needs(write):
    write(**TASK_FILES | {"tariff": "def fit():\n    import sklearn.svm"})
    assert {"scikit-learn", "joblib"} <= task_code("mytask:Mine-v0").code.versions.keys()


@given(st.text("abc =#:\n{}/", max_size=20).map(lambda text: text.replace("\n", " ")))
def test_any_comment_leaves_an_equation_as_it_was(comment):
    assert without_comments(f"# {comment}\n  x = y : 1  #{comment}\n") == "x = y : 1"


TASK = """
import gymnasium, numpy as np, payment
from dataclasses import dataclass
RNG, MAZE = np.random.default_rng(), "S = . # . G"
class Task(gymnasium.Env):
    observation_space = action_space = gymnasium.spaces.Discrete(2)
    def step(self, action):
        return self.action_space.sample(), payment.reward() + RNG.random(), MAZE, False, {}
gymnasium.register("Mine-v0", entry_point=Task, max_episode_steps=10)
"""
TASK_FILES = {
    "mytask": TASK,
    "payment": "import tariff\ndef reward():\n    return 1.0  # always",
    "tariff": "import random\nrandom.seed(4)",
}


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("# always", "", True),
        ("return 1.0", "return -1.0", False),
        ("seed(4)", "seed(5)", False),
        ("# . G", "# G .", False),
        ("steps=10", "steps=11", False),
    ],
)
def test_a_task_counts_with_the_users_modules(write, old, new, same):
    write(**TASK_FILES)
    before = task_code("mytask:Mine-v0").code
    write(**{name: text.replace(old, new) for name, text in TASK_FILES.items()})
    assert (task_code("mytask:Mine-v0").code == before) == same


def test_using_a_task_keeps_its_key_and_so_does_an_edit_until_the_reload(write):
    write(**TASK_FILES)
    before = task_code("mytask:Mine-v0").code
    sys.modules["mytask"].Task().step(0)
    write(restart=False, payment=TASK_FILES["payment"].replace("1.0", "20.0"))
    assert task_code("mytask:Mine-v0").code == before
    importlib.reload(sys.modules["payment"])
    reloaded = task_code("mytask:Mine-v0").code
    write()
    assert before != reloaded == task_code("mytask:Mine-v0").code


CELL = """
import gymnasium, math
PRIZE, UNRELATED = 1.0, 5
def pay():
    return math.sqrt(PRIZE)  # in euros
class Task(gymnasium.Env):
    def step(self, action):
        "Pays."
        return self.UNRELATED, pay(), False, False, {}
gymnasium.register("Mine-v0", entry_point=Task)
"""


def test_a_task_in_a_notebook_counts_with_its_helpers_and_constants(write, monkeypatch):
    def key(text):
        write()
        monkeypatch.setitem(sys.modules, "__main__", notebook := ModuleType("__main__"))
        for statement in ast.parse(text).body:
            exec(compile(ast.Module([statement], []), "<cell>", "exec"), vars(notebook))
        assert not task_code("Mine-v0").importable
        return task_code("Mine-v0").code

    assert key(CELL) == key("\n" + CELL.replace("euros", "yen").replace(", 5", ", 6"))
    assert key(CELL) == key(CELL.replace("Pays.", "Rewards."))
    assert len({key(CELL), key(CELL.replace("1.0", "4.0")), key(CELL.replace("sqrt", "exp"))}) == 3


@dataclass(slots=True)
class Shaping:
    gain: float


class Plain:
    def __init__(self, gain):
        self.gains = {gain, "a", "b"}

    def pay(self):
        return self.gains


@pytest.mark.parametrize(
    "make",
    [
        lambda n: lambda x: n * x,
        lambda n: (lambda x: x, lambda x: -x)[n - 1],
        lambda n: cache(lambda x, gain=n: gain * x),
        lambda n: partial(np.clip, a_min=0, a_max=n),
        lambda n: (np.sin, np.cos)[n - 1],
        lambda n: np.where(np.arange(5000) == 2500, n, 0),
        lambda n: n * ms,
        lambda n: np.random.default_rng(n),
        lambda n: np.random.RandomState(n),
        lambda n: gymnasium.spaces.Box(0, n, (2,)),
        lambda n: {"inner": [Shaping(n)]},
        Plain,
        lambda n: Plain(n).pay,
    ],
)
def test_a_tasks_arguments_count_by_their_content(write, make):
    def key(n):
        write()
        entry = "gymnasium.envs.classic_control:CartPoleEnv"
        gymnasium.register("Mine-v0", entry, kwargs={"option": make(n)})
        return task_code("Mine-v0").code

    assert key(1) == key(1) != key(2)


def test_a_value_that_cannot_be_described_never_gets_a_stored_run(write):
    write(**TASK_FILES | {"tariff": "DEEP = []\nfor _ in range(5000):\n    DEEP = [DEEP]"})
    assert task_code("mytask:Mine-v0").code != task_code("mytask:Mine-v0").code


def test_only_the_tasks_that_come_with_gymnasium_and_rewardspikes_read_nothing(write, monkeypatch):
    importlib.import_module("rewardspikes.environments")
    ours = [name for name in gymnasium.registry if name.startswith("rewardspikes/")]
    shipped = [*ours, "CartPole-v1", "FrozenLake8x8-v1", "Pendulum-v1"]
    assert [name for name in shipped if task_code(name).is_users] == []
    entry = gymnasium.spec("CartPole-v1").entry_point
    gymnasium.register("Mine-v0", entry, kwargs={"xml_file": "./body.xml"})
    assert task_code("Mine-v0").is_users
    monkeypatch.setattr(load_env_creator(entry), "step", lambda self, action: None)
    assert task_code("CartPole-v1").is_users
