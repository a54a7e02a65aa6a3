"""A reading means one thing: over every model, experiment and line, by whatever way it is given."""

import random
import re
from contextlib import suppress
from functools import cache
from itertools import count
from pathlib import Path

import pytest
import tomli_w
import xarray as xr
from brian2 import Quantity
from brian2.utils.stringtools import get_identifiers, word_substitute
from small_runs import SMALL

from rewardspikes.definition.catalogue import find_experiment, find_model
from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.values import format_value
from rewardspikes.execution.variations import own_equations
from rewardspikes.experiments import load_run, run, stored_runs
from rewardspikes.foundation.errors import UserError
from rewardspikes.simulation.code_blocks import code_of, named_lines
from rewardspikes.simulation.networks import groups
from rewardspikes.store.requests import requests_for

ROOT = Path(__file__).parents[2]
NETWORKS = [
    f"{model.name}.{experiment}"
    for model in (find_model(x.parent.name) for x in sorted(ROOT.glob("models/*/equations.py")))
    for experiment in model.experiments
    if model.experiment(experiment).is_network
]
_FILES = count()

pytestmark = pytest.mark.usefixtures("here")


def written(**tables):
    path = Path(f"reading_{next(_FILES)}.toml")
    path.write_text(tomli_w.dumps({"name": "mine", **tables}), encoding="utf-8")
    return path


def sample_of(items, size):
    return random.Random(0).sample(items, min(size, len(items)))


def request_for(name, reading="working", **changes):
    model, experiment = find_experiment(name)
    fixed = {"scale": "quick", "backend": "lanes", "seeds": [0]}
    return requests_for(model, experiment, reading=reading, changes=changes, **fixed)[0]


def built(request):
    """The network and its blocks of code, as a run builds them."""
    with own_equations(request) as amend:
        job = request.definition.first_job([Trial(request.parameters, 0)], "numpy")
        return code_of(amend(job.copies[0].build))


def code_in(blocks):
    return [(block.group, line.code) for block in blocks for line in block.lines]


@cache
def lines_of(name, *changes):
    lines = named_lines(built(request_for(name, **dict(changes)))[1])
    return {key: places[0][1] for key, places in lines.items()}


def times(line, factor):
    """The line, with its right side multiplied by a constant."""
    if line.kind == "condition":
        return f"({line.code}) and {factor} > 0"
    left, right, unit = re.fullmatch(r"([\w/]+ [-+*/]?=) ([^:]*)(:.*)?", line.code).groups("")
    return f"{left} ({right})*{factor} {unit}"


def with_factor(name, keys, constant):
    lines = lines_of(name)
    equations = {key: times(lines[key], constant) for key in keys}
    return {"constants": {constant: 0.75}, "equations": {name.partition(".")[2]: equations}}


def real_valued(name):
    """The lines that a factor suits. The bundles' closed form goes if their rule is changed."""
    return [
        key
        for key, line in lines_of(name).items()
        if line.variable not in ("rest", "slot", "wins", "rewarded")
        and not key.endswith("plastic_pause")
        and "integer" not in line.code
    ]


@cache
def switches(name):
    """Each change of one value that may change the network's lines."""
    usual, found = request_for(name).parameters, []
    for key, spec in usual.specs().items():
        value = getattr(usual, key)
        if spec.choices or isinstance(value, bool):
            values = [other for other in spec.choices or (True, False) if other != value]
        elif spec.is_number and not value:
            values = [Quantity(0.01, dim=value.dim) if isinstance(value, Quantity) else 0.01]
        else:
            values = []
        for other in values:
            with suppress(UserError):
                request_for(name, **{key: other})
                found.append((key, format_value(other)))
    return found


@pytest.mark.parametrize("name", NETWORKS)
def test_replacing_every_line_by_itself_changes_nothing(name):
    for changes in ([], *([one] for one in sample_of(switches(name), 1))):
        same = {key: line.code for key, line in lines_of(name, *changes).items()}
        ours = request_for(name, written(equations=same), **dict(changes))
        stock = request_for(name, **dict(changes))
        assert ours.variation == stock.variation
        assert code_in(built(ours)[1]) == code_in(built(stock)[1])


@pytest.mark.slow
@pytest.mark.parametrize("name", NETWORKS)
def test_every_line_can_be_replaced(name):
    keys = real_valued(name)
    lines = named_lines(built(request_for(name, written(**with_factor(name, keys, "mine"))))[1])
    assert [key for key in keys if "mine" not in lines[key][0][1].code] == []


@pytest.mark.parametrize("name", NETWORKS)
def test_a_line_copied_from_another_experiment_never_replaces_another_rule(name):
    others = [other for other in NETWORKS if other.split(".")[0] == name.split(".")[0]]
    own = lines_of(name)
    copied = {(key, line.code) for other in others for key, line in lines_of(other).items()}
    for key, code in sample_of(
        sorted(x for x in copied if x[0] in own and own[x[0]].code != x[1]), 3
    ):
        with pytest.raises(UserError, match="is written for"):
            request_for(name, written(equations={key: code}))


@pytest.mark.parametrize("name", NETWORKS)
def test_a_constant_keeps_its_value_under_any_name_that_is_not_refused(name):
    rng, package = random.Random(name), ROOT / "models" / name.partition(".")[0]
    keys = rng.sample(real_valued(name), 2)
    expected = code_in(built(request_for(name, written(**with_factor(name, keys, "mine"))))[1])
    network, blocks = built(request_for(name))
    right_sides = (code.partition("=")[2].partition(":")[0] for _, code in code_in(blocks))
    in_use = {word for code in right_sides for word in get_identifiers(code)}
    in_use |= {word for group in groups(network).values() for word in group.namespace or ()}
    in_source = set(re.findall(r"\b[a-z]\w*", (package / "equations.py").read_text("utf-8")))
    names = [*rng.sample(sorted(in_use), 2), *rng.sample(sorted(in_source - in_use), 1)]
    for constant in names:
        with suppress(UserError):
            request = request_for(name, written(**with_factor(name, keys, constant)))
            network, blocks = built(request)
            assert constant not in in_use
            renamed = [(x, word_substitute(code, {"mine": constant})) for x, code in expected]
            assert code_in(blocks) == renamed
            for group in groups(network).values():
                assert group.resolve_all([constant], {})[constant].value == 0.75


@pytest.mark.parametrize("constant", ["h", "theta_change", "elig_ratio", "i_drawn"])
def test_the_pause_takes_no_name_from_a_reading(constant):
    def pause(constant):
        content = with_factor("synaptic_bundles.train", ["plastic.theta"], constant)
        request = request_for("synaptic_bundles.train", written(**content), env="CartPole-v1")
        (block,) = (one for one in built(request)[1] if one.place == "plastic_pause")
        return block.text

    if constant == "h":
        assert pause("h") == word_substitute(pause("mine"), {"mine": "h"})
    else:
        with pytest.raises(UserError, match=f"has a {constant} already"):
            pause(constant)


@pytest.mark.parametrize("name", NETWORKS)
def test_no_value_switches_a_replaced_line_off(name):
    """A switch that changes a line is tried with a replacement of that line."""
    usual = lines_of(name)
    for switch in sample_of(switches(name), 5):
        lines, changes = lines_of(name, switch), dict([switch])
        moved = [k for k in real_valued(name) if k not in lines or lines[k].code != usual[k].code]
        if not moved or switch[0] == "held":  # which switches the whole group off
            continue
        key = random.Random(str(switch)).choice(moved)
        content = with_factor(name, [key], "mine")
        with suppress(UserError):
            by_set = request_for(name, written(**content), **changes)
            assert "mine" in get_identifiers(named_lines(built(by_set)[1])[key][0][1].code)
            in_file = request_for(name, written(**content, parameters=changes))
            assert (by_set.key, by_set.variation) == (in_file.key, in_file.variation)


CONTROLS = [
    ("dynamic_synapse.linear", "neuron.n_M", {"control": True}),
    ("dynamic_synapse.puckworld", "critic.n_M", {"control": True}),
    ("dynamic_synapse.puckworld", "tree.v", {"exploration": "random"}),
    ("predictive_rule.t_maze", "layer_synapses.w", {"shuffled": True}),
    ("spiking_q.train", "counters.Q", {"shuffled": True}),
    ("stochastic_release.control", "recurrent.I_syn_post", {"shuffled": True}),
    ("synaptic_bundles.train", "plastic.g", {"shuffled": True}),
]


@pytest.mark.parametrize(("name", "key", "control"), CONTROLS)
def test_a_control_gets_the_learners_lines(name, key, control):
    reading = written(**with_factor(name, [key], "mine"))
    learner, other = request_for(name, reading), request_for(name, reading, **control)
    assert learner.variation == other.variation
    assert learner.replacements[0].new in (code for _, code in code_in(built(other)[1]))


def test_the_shadow_that_measures_chaos_has_the_trees_lines():
    name = "dynamic_synapse.free"
    _, blocks = built(request_for(name, written(**with_factor(name, ["tree.v"], "mine"))))
    assert [group for group, code in code_in(blocks) if "mine" in code] == ["tree", "shadow"]


def test_copies_that_are_merged_get_a_line_once():
    steps = {"neurons.spikes": "spikes += going\nspikes += 1"}  # the first is the model's own
    request = request_for("stochastic_release.control", written(equations=steps))
    with own_equations(request):
        job = request.definition.first_job([Trial(request.parameters, 0)], "cpp")
        network, _ = code_of(job.copies[0].build)
    assert len(network["task"]) > 1
    assert network["neurons"].event_codes["spike"].count("spikes += 1") == 1


def test_a_figures_baseline_shares_the_task_and_not_the_circuit(call):
    content = with_factor("spiking_q.train", ["counters.Q", "actions.drive", "task.reward"], "mine")
    said = " ".join(call("methods spiking_q.fig5b --reading", written(**content)).split())
    assert re.search(r"For counters\.Q [^`]*`[^`]*LTP[^`]*` by `[^`]*`, in the \d+ runs", said)
    assert re.search(r"For task\.reward [^`]*`[^`]*` by `[^`]*`\.", said)
    refusal = call(
        "run spiking_q.train --set learner=tabular --reading", written(**content), status=2
    )
    assert "other values of learner" in refusal


def test_a_line_of_the_closed_form_is_refused_where_the_closed_form_steps_aside():
    name = "synaptic_bundles.train"
    with pytest.raises(UserError, match=r"plastic\.rest"):
        request_for(name, written(**with_factor(name, ["plastic.rest", "plastic.g"], "mine")))


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALL)
def test_a_factor_of_1_gives_the_stock_run(name):
    """Unlike a line that repeats itself, these do get into the network."""
    keys = [key for key in real_valued(name) if lines_of(name)[key].kind != "equation"]
    keys = random.Random(name).sample([key for key in keys if key != "plastic.elig"], 3)
    ours = run(name, reading=written(**with_factor(name, keys, "mine")), mine=1, **SMALL[name])
    xr.testing.assert_allclose(ours["final_state"], run(name, **SMALL[name])["final_state"])


@pytest.mark.slow
def test_a_value_gives_one_run_from_the_file_set_vary_and_search(call):
    name, small = "predictive_rule.two_inputs", ["--set", "epochs=2", "--json"]
    content = {
        "constants": {"floor_level": 0.5},
        "equations": {"layer_synapses.suppression": "suppression = floor_level"},
    }
    path = written(**content)
    (by_set,) = call(f"run {name} --set mu=0.1 --reading", path, *small)["runs"]
    in_file = written(**content, parameters={"mu": 0.1})
    (from_file,) = call(f"run {name} --reading", in_file, *small)["runs"]
    varied = call(f"sweep {name} --vary mu=0,0.1 --seeds 1 --workers 1 --reading", path, *small)
    assert by_set["path"] == from_file["path"] == varied["runs"][1]["path"]
    (stock,) = call(f"run {name} --set mu=0.1", *small)["runs"]
    assert by_set["metrics"]["w1"] != stock["metrics"]["w1"]

    line = f"search {name} --vary mu=0,0.1 --maximise w1 --trials 2 --seeds 2 --workers 1 --reading"
    call(line, path, *small)
    (winner,) = Path().glob("results/**/fitted_*.toml")
    (fitted,) = call(f"run {name} --set mu=0.1 --reading", winner, *small)["runs"]
    assert fitted["metrics"] == by_set["metrics"]
    searched = stored_runs().query("reading == 'mine'")["path"]
    assert len(searched) > 2
    assert {load_run(one).attrs["variation"] for one in searched} == {
        load_run(one["path"]).attrs["variation"] for one in varied["runs"]
    }
