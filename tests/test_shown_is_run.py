"""What `show` lists is what runs: it is in the source where it says, and changing it counts."""

import re
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from brian2 import Quantity
from brian_logs import fresh_logs
from small_runs import SMALL

from rewardspikes.definition.catalogue import find_experiment, find_model, model_names
from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.listing import blocks_of, listing
from rewardspikes.experiments import run, sweep
from rewardspikes.foundation.errors import UserError
from rewardspikes.models.stochastic_release.network import build as release_network
from rewardspikes.simulation.code_blocks import check_runs, code_of

ROOT = Path(__file__).parents[1]
MODELS = [path.parent.name for path in sorted(ROOT.glob("models/*/equations.py"))]
NETWORKS = [
    f"{name}.{experiment}"
    for name in MODELS
    for experiment in find_model(name).experiments
    if find_model(name).experiment(experiment).is_network
]
BATCHED = [name for name in NETWORKS if not name.startswith("stochastic_release")]
CASES = [
    *((name, small) for name, small in SMALL.items() if not name.endswith(".train")),
    ("synaptic_bundles.train", {"epochs": 1, "episode": "0.4 s", "target_weights": [3.0] * 60 * 2}),
    ("synaptic_bundles.motor_command", {"traces": 2}),
    ("dynamic_synapse.linear", {"duration": "200 s", "y_0": 3, "q_d": "0.1 Hz"}),
    ("spiking_q.train", {"episodes": 40}),
    ("spiking_q.train", {"episodes": 4, "learner": "tabular"}),
    ("predictive_rule.selection", {}),
    ("predictive_rule.selection", {"trace": "at_spike", "gamma_for": "synapse", "sigma2": 1.5}),
]


def shown(name, changes=None):
    model, experiment = find_experiment(name)
    definition = model.experiment(experiment)
    parameters = definition.settle("working", "quick", changes or {})
    return listing(definition, parameters, model.package(experiment))


@pytest.mark.parametrize("name", NETWORKS)
def test_each_line_of_a_model_is_where_it_is_said_to_be(name):
    blocks = [block for block in shown(name)["blocks"] if block["part"] == "model"]
    lines = [line for block in blocks for line in block["lines"] if line["file"]]
    assert lines
    for line in lines:
        written = (ROOT / line["file"]).read_text(encoding="utf-8").split("\n")[line["line"] - 1]
        assert line["code"][:20] in written
        assert not line["equation"] or line["file"].endswith("equations.py")


def nudged(code, switch):
    """The line as it is while the switch is 0, and with the opposite sign while that is 1."""
    match = re.fullmatch(r"([\w/]+ [-+*]?=) ([^:]*)(:.*)?", code)
    if not match:
        return f"({code}) and {switch} == 0"
    other = {"0": switch, "1": f"1 - {switch}"}  # for a gate, which is open or shut
    right = other.get(match[2].strip(), f"({match[2]})*(1 - 2*{switch})")
    return f"{match[1]} {right}{match[3] or ''}"


def is_science(line):
    """The predictive rule's thesis numbers no equation, so there every explained line counts."""
    explained = line["comment"] and "predictive_rule" in line["file"]
    return line["name"] and (line["equation"] or explained) and "integer" not in line["code"]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "changes"), CASES, ids=[name for name, _ in CASES])
def test_changing_any_of_the_papers_equations_moves_the_result(name, changes, tmp_path):
    blocks = [block for block in shown(name, changes)["blocks"] if block["part"] != "bookkeeping"]
    lines = {x["name"]: x["code"] for block in blocks for x in block["lines"] if is_science(x)}
    # The bundles' closed form steps aside for a change to the other lines, so it is tested alone.
    if closed_form := lines.pop("plastic.rest", None):
        assert not idle_lines(name, changes, {"plastic.rest": closed_form}, tmp_path)
    assert lines
    assert idle_lines(name, changes, lines, tmp_path) == []


def idle_lines(name, changes, lines, tmp_path):
    """One reading gives each line a switch of its own, so that all share one compilation."""
    switches = {line: f"switch_{number}" for number, line in enumerate(lines)}
    reading = tmp_path / "nudged.toml"
    content = {
        "parameters": changes,
        "constants": dict.fromkeys(switches.values(), 0),
        "equations": {line: nudged(code, switches[line]) for line, code in lines.items()},
    }
    reading.write_text(tomli_w.dumps(content), encoding="utf-8")
    options = {"reading": reading, "out": tmp_path, "workers": 1, "progress": False}
    off = dict.fromkeys(switches.values(), 0)
    sweep(name, points=[off, *(off | {switch: 1} for switch in off)], **options)

    stock = run(name, **options)
    assert stock["status"].item() == "ok"
    return [line for line in lines if run(name, **options, **{switches[line]: 1}).equals(stock)]


@pytest.mark.parametrize(
    ("name", "string", "old", "new"),
    [
        ("synaptic_bundles.train", "SYNAPSE", "eta*g +", "-eta*g +"),
        ("dynamic_synapse.cpg", "LEARNING", "b += dt*k_b*n*b", "b += 0*dt*k_b*n*b"),
        ("spiking_q.train", "COUNT", "Q + LTP - LTD", "Q + LTP"),
        ("predictive_rule.t_maze", "SYNAPSE", "eps*v_post + E_post*p", "eps*v_post"),
        ("stochastic_release.control", "RECURRENT", "*polarity_pre", ""),
    ],
)
def test_the_edits_of_the_manuals_walk_through_take_effect(
    name, string, old, new, tmp_path, monkeypatch
):
    page = (ROOT / "docs/readings.md").read_text(encoding="utf-8")
    equations = import_module(f"rewardspikes.models.{name.partition('.')[0]}.equations")
    assert all(text in page for text in (f"`{string}`", old))
    before = run(name, out=tmp_path, **SMALL[name])
    monkeypatch.setattr(equations, string, getattr(equations, string).replace(old, new))
    after = run(name, out=tmp_path, **SMALL[name])
    assert not np.array_equal(before["final_state"], after["final_state"])


def same_shape(name):
    """The experiment, its usual parameters, and those that differ in one value but not in shape."""
    model, experiment = find_experiment(name)
    definition = model.experiment(experiment)
    usual, others = definition.settle("working", "quick", {}), []
    for key, spec in usual.specs().items():
        value = getattr(usual, key)
        if spec.choices or isinstance(value, bool):
            values = spec.choices or (True, False)
        else:
            unit = Quantity(1, dim=value.dim) if isinstance(value, Quantity) else 1
            values = (2 * value, 0 * value, 0.01 * unit, unit) if spec.is_number else ()
        for other in values:
            with suppress(UserError):
                others.append(definition.settle("working", "quick", {key: other}))
    alike = [one for one in others if definition.shape(one) == definition.shape(usual)]
    return definition, usual, list(dict.fromkeys(alike))


def structure(definition, parameters):
    """What the copies of one batch must have in common: how long they run, and what they give."""
    job = definition.first_job([Trial(parameters, 0)], "lanes")
    return job.seconds, tuple(job.final), job.until, len(job.copies)


def changed(usual, other):
    return [name for name, value in other.to_json().items() if usual.to_json()[name] != value]


@pytest.mark.parametrize("name", BATCHED)
def test_runs_of_one_shape_can_share_a_simulation(name):
    definition, usual, others = same_shape(name)
    expected = structure(definition, usual)
    assert len(others) > 1
    assert not [changed(usual, p) for p in others if structure(definition, p) != expected]


@pytest.mark.slow
@pytest.mark.parametrize("name", BATCHED)
def test_runs_of_one_shape_have_the_same_code(name):
    """Or else `lanes` would split their batch again, and leave lanes empty."""
    definition, usual, others = same_shape(name)
    kinds = {definition.kind_of(p): p for p in others}.values()
    code = blocks_of(definition, usual)
    assert not [changed(usual, p) for p in kinds if blocks_of(definition, p) != code]


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_a_schedule_names_only_objects_that_exist(name):
    model, found = find_model(name), set()
    variants = [
        {},
        {"learner": "tabular"},
        {"q_d": "0.1 Hz"},
        {"lagged": True},
        {"update": "summed"},
        {"update": "online"},
        {"trace": "running"},
        {"fresh_weights": False},
        {"self_connected": False, "credit": "winner"},
        {"exploration": "random"},
        {"trace": "at_spike"},
        {"reward_pulse": "10 ms"},
    ]
    for definition in (model.experiment(one) for one in model.experiments):
        for changes in variants if definition.is_network else ():
            with suppress(UserError):  # for a variant that this experiment lacks or refuses
                p = definition.settle("working", "quick", changes)
                network, _ = code_of(definition.first_job([Trial(p, 0)], "numpy").copies[0].build)
                found |= {item.name for item in network.sorted_objects}
    if name == "stochastic_release":  # the form that only cpp and cuda run
        network, _ = code_of(partial(release_network, None, "packed"))
        found |= {item.name for item in network.sorted_objects}
    schedule = import_module(f"rewardspikes.models.{name}.schedule").SCHEDULE
    assert schedule.keys() - found == set()


def test_the_models_have_one_form():
    assert set(MODELS) <= set(model_names())
    form = "equations.py parameters.py network.py agent.py schedule.py experiments departures.toml"
    for name in MODELS:
        assert set(form.split()) <= {path.name for path in (ROOT / "models" / name).iterdir()}


@pytest.mark.parametrize(
    ("name", "env"),
    [
        *((name, "") for name in SMALL),
        *((name, "CartPole-v1") for name in SMALL if not name.endswith(("cpg", "t_maze"))),
        ("dynamic_synapse.cpg", "rewardspikes/Oscillator-v0"),
        ("predictive_rule.t_maze", "rewardspikes/TMaze-v0"),
    ],
)
def test_brian2_has_no_warning_about_a_learner_on_a_task(name, env):
    model, experiment = find_experiment(name)
    definition = model.experiment(experiment)
    p = definition.settle("working", "quick", SMALL[name] | {"env": env})
    with fresh_logs() as logs:
        check_runs(definition.first_job([Trial(p, 0)], "numpy").copies[0].build)
    assert logs == []
