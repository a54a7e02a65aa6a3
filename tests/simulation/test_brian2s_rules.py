"""`lanes` applies Brian2's checks and warnings, and keeps its order of events and of writes."""

from functools import partial

import numpy as np
import pytest
from agreement import assert_agree
from brian2 import (
    Network,
    NeuronGroup,
    SpikeGeneratorGroup,
    SpikeMonitor,
    Synapses,
    check_units,
    linked_var,
    ms,
)
from brian_logs import fresh_logs

from rewardspikes.simulation import UnsupportedError, UserError, simulate
from rewardspikes.simulation.job import Copy, Job
from rewardspikes.simulation.lanes.copies import built_copies

BACKENDS = ["lanes", "numpy", pytest.param("cpp", marks=pytest.mark.slow)]


def pair(on_pre="x += 1", reset="", regularly="", connect=True, **options):
    cell = NeuronGroup(2, "x : 1\nlevel : 1 (shared)", threshold="True", reset=reset)
    link = Synapses(cell, cell, "w : 1\ntotal : 1 (shared)", on_pre=on_pre, **options)
    if connect:
        link.connect()
    if regularly:
        cell.run_regularly(regularly)
    return Network(cell, link)


def compile_only(build):
    return next(built_copies(Job([Copy(build, 0)], 1e-3, "lanes", "double", (), print)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"on_pre": "level_post += 1"}, "Writing to scalar variable level_post"),
        ({"on_pre": "total += 1"}, "Writing to scalar variable total"),
        ({"reset": "level += 1"}, "Writing to scalar variable level"),
        ({"regularly": "level = x"}, "Cannot write to scalar variable 'level'"),
        ({"regularly": "x = 1; level = 1"}, "before writes to vector variables"),
        ({"connect": False}, "has not created synapses"),
    ],
)
def test_what_brian2_refuses_is_refused_in_its_words(options, message):
    errors = []
    for backend in ("lanes", "numpy"):
        with pytest.raises(UserError, match=message) as caught:
            simulate(partial(pair, **options), 1 * ms, backend=backend)
        errors.append(str(caught.value))
    assert errors[0] == errors[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"on_pre": "x_post = x_pre + w"}, "may depend on the order of execution"),
        ({"dt": 0.5 * ms}, "will run on the clock of the group"),
    ],
)
def test_brian2s_warnings_are_given(options, message):
    with fresh_logs() as logs:
        compile_only(partial(pair, **options))
    assert any(message in text for *_, text in logs)


def two_names(on_post):
    inputs = NeuronGroup(3, "")
    cell = NeuronGroup(1, "trace : 1", threshold="timestep(t, dt) == 1")
    links = Synapses(inputs, cell, "w : 1", on_post=on_post, name="links")
    links.connect()
    return Network(inputs, cell, links)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_second_name_keeps_the_value_from_before_the_write(backend, caplog):
    build = partial(two_names, "trace += 1; w += trace_post")
    data = simulate(build, 1 * ms, backend=backend, final=["links.w"])
    assert data["links_w"].values.tolist() == [[0, 1, 2]]
    assert ("reads the same variable as trace_post" in caplog.text) == (backend == "lanes")


def traps():
    """Code that Brian2's own numpy target gets wrong, or cannot run."""
    once = SpikeGeneratorGroup(1, [0], [0.2] * ms)
    held = NeuronGroup(
        2,
        "dv/dt = 0/ms : 1 (unless refractory)",
        threshold="i == 0",
        refractory=9 * ms,
        method="euler",
        name="held",
    )
    chain = NeuronGroup(4, "x : 1", threshold="timestep(t, dt) == 0", name="chain")
    links = [
        Synapses(once, held, on_pre="v_post = 7"),
        Synapses(chain, chain, on_pre="x_post = x_pre + 1"),
    ]
    links[0].connect()
    links[1].connect("j == i + 1")
    cell = NeuronGroup(1, "x : 1\nold : 1\na : 1\nb : 1\nn : integer\ncut : 1", name="cell")
    cell.run_regularly("old = x; x += 1; a = b; a += 1; n = 2.7 + b; cut = n")
    table = NeuronGroup(2, "entry : 1", name="table")
    reader = NeuronGroup(3, "entry : 1 (linked)")
    reader.entry = linked_var(table, "entry", index=np.array([1, 0, 1]))
    reader.run_at("entry = 2*entry + 1 + i", [0] * ms)
    row = NeuronGroup(3, "x : 1\nleft : 1 (linked)", name="row")
    row.left = linked_var(row, "x", index=np.array([0, 0, 1]))
    row.run_at("x = left + 1", [0] * ms)
    return Network(once, held, chain, links, cell, table, reader, row)


@pytest.mark.parametrize("backend", BACKENDS)
def test_statements_mean_what_they_mean_in_brian2s_compiled_code(backend):
    expected = {
        "held.v": [0, 7],
        "chain.x": [0, 1, 2, 3],
        "cell.old": [4],
        "cell.a": [1],
        "cell.b": [0],
        "cell.cut": [2],
        "table.entry": [2, 5],
        "row.x": [1, 2, 3],
    }
    data = simulate(traps, 0.5 * ms, backend=backend, final=list(expected))
    assert {path: data[path.replace(".", "_")][0].values.tolist() for path in expected} == expected


WRAPPED = {
    # The type of the variable, the code that sets it when big = 100000, and its value then.
    "product": (np.int32, "product = big*big", 1410065408),
    "rest": (np.int32, "rest = (big*69069 + 1) % 1000", 409),
    "scaled": (np.int32, "scaled += big*factor", 1410065408),
    "as_float": (np.float32, "as_float = (big*big)//1000", 1410065),
    "by_index": (np.int32, "by_index = ((i + 100000)*100000)//1000", 1410065),
    "tiny": (np.int8, "tiny += big + 100", 4),
    "promoted": (np.int32, "promoted = tiny*100", 400),
    "short_one": (np.int16, "short_one = big", -31072),
    "positive": (np.uint16, "positive -= 1", 65535),
}
WRAPPED_IN_DOUBLE = {
    "as_float": (np.float64, *WRAPPED["as_float"][1:]),
    "counter": (np.uint32, "counter -= 1", 2**32 - 1),
    "squared": (np.int64, "squared = counter*counter", 1),
    "widened": (np.int64, "widened = big*big", 1410065408),
    "power_of": (np.int64, "power_of = big**2", 10**10),
    "long_one": (np.int64, "long_one = big*factor", 10**10),
    "past": (np.int64, "past = long_one*long_one", 10**20 % 2**64),
}


@pytest.mark.parametrize(
    ("backend", "precision"),
    [
        ("lanes", "double"),
        ("lanes", "single"),
        ("numpy", "double"),
        pytest.param("cpp", "double", marks=pytest.mark.slow),
    ],
)
def test_integers_wrap_as_in_brian2s_compiled_code(backend, precision):
    cases = WRAPPED | WRAPPED_IN_DOUBLE if precision == "double" else WRAPPED
    dtypes = {"big": np.int32} | {name: case[0] for name, case in cases.items()}

    def build():
        lines = (f"{name} : {'1' if name == 'as_float' else 'integer'}" for name in dtypes)
        cell = NeuronGroup(
            1, "\n".join(lines), dtype=dtypes, namespace={"factor": 100_000}, name="cell"
        )
        cell.big = 100_000
        cell.run_regularly("\n".join(case[1] for case in cases.values()))
        return Network(cell)

    final = [f"cell.{name}" for name in cases]
    data = simulate(build, 0.1 * ms, backend=backend, precision=precision, final=final)
    assert {name: data[f"cell_{name}"].item() for name in cases} == {
        name: case[2] for name, case in cases.items()
    }


@pytest.mark.parametrize("backend", ["lanes", "numpy"])
@pytest.mark.parametrize("fast_dt", [0.1 * ms, 0.07 * ms])
def test_a_run_that_ends_just_after_a_slow_tick_takes_it(backend, fast_dt):
    def build():
        cell = NeuronGroup(1, "slow : integer\nfast : integer", name="cell")
        cell.run_regularly("slow += 1", dt=5 * ms)
        cell.run_regularly("fast += 1", dt=fast_dt)
        return Network(cell)

    data = simulate(build, 5.0004 * ms, backend=backend, final=["cell.slow", "cell.fast"])
    assert data["cell_slow"].item() == 2
    assert data["cell_fast"].item() == np.ceil(5.0004 * ms / fast_dt)


def test_numpy_runs_a_function_that_has_only_python_code():
    @check_units(x=1, result=1)
    def doubled(x):
        return 2 * x

    def build():
        cell = NeuronGroup(1, "x : 1", namespace={"doubled": doubled}, name="cell")
        cell.run_regularly("x = doubled(x + 1)")
        return Network(cell)

    assert simulate(build, 0.2 * ms, backend="numpy", final=["cell.x"])["cell_x"].item() == 6


def test_writing_under_two_names_is_refused():
    with pytest.raises(UnsupportedError, match="both trace and trace_post"):
        compile_only(partial(two_names, "trace += 1; trace_post += 1"))


def crowded_steps():
    """Each seed has its own order within the steps, and the last write wins."""
    source = SpikeGeneratorGroup(
        6, np.arange(6), np.random.uniform(0.5, 0.7, 6) * ms, period=1 * ms, name="source"
    )
    cell = NeuronGroup(2, "x : 1", name="cell")
    links = Synapses(source, cell, on_pre="x = 0.5*x + i")
    links.connect()
    links.delay = "0.3*j*ms"
    return Network(source, cell, links, SpikeMonitor(source, name="spikes"))


@pytest.mark.parametrize("backend", ["lanes", pytest.param("cpp", marks=pytest.mark.slow)])
def test_generated_spikes_of_one_step_come_in_the_order_of_their_times(backend):
    run = partial(simulate, crowded_steps, 3 * ms, seeds=range(4), final=["cell.x"])
    expected = run(backend="numpy")
    assert len({tuple(order) for order in expected["spikes_i"].values}) == 4
    assert_agree(run(backend=backend), expected)
