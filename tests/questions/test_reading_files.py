"""A reading as a file: its values, constants and equations, and its mistakes."""

import json
import pickle
from pathlib import Path

import pytest
from small_runs import SMALL

from rewardspikes.definition.catalogue import find_model
from rewardspikes.experiments import load_run, run, stored_runs, sweep
from rewardspikes.simulation import UserError
from rewardspikes.store.requests import requests_for

PULLED = """
name = "pulled"
why = "Does a second force move the level?"

[parameters]
noise = 0

[constants]
pull = 0.5

[equations]
"cell.x" = "dx/dt = (level + pull - x)/tau : 1"
"""


def written(text, name="mine.toml"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def test_values_constants_and_equations_take_effect_and_are_stored(here):
    path = written(PULLED)
    assert run("toy.relax", reading=path)["x"].item() == pytest.approx(1.5)
    assert run("toy.relax", reading=Path(path), pull=2)["x"].item() == pytest.approx(3)
    assert run("toy.relax", noise=0)["x"].item() == pytest.approx(1)
    levels = sweep("toy.relax", {"pull": [-1, 1]}, reading=path, workers=2)["x"]
    assert levels.values.ravel() == pytest.approx([0, 2], abs=1e-6)

    Path(path).unlink()
    stored = stored_runs().query("reading == 'pulled'")
    assert list(stored["state"]) == ["ok"] * 4
    assert load_run(stored["path"].iloc[0]).attrs["reading_file"] == PULLED


def test_an_edited_equation_is_another_run_and_a_reworded_file_is_not(call):
    def again(text):
        (one,) = call("run toy.relax --json --reading", written(text))["runs"]
        return one["cached"], round(one["metrics"]["x"], 3)

    assert again(PULLED) == (False, 1.5)
    assert again(PULLED.replace("Does", "Can").replace("+ pull", "+pull") + "# later") == (
        True,
        1.5,
    )
    assert again(PULLED.replace("+ pull", "- pull")) == (False, 0.5)


def test_a_sweeps_table_can_be_fed_back_under_the_same_reading(call):
    first = call("sweep toy.relax --vary pull=1,2 --json --reading", written(PULLED))
    again = call("sweep toy.relax --json --reading mine.toml --points", first["files"][2])
    assert [(one["path"], True) for one in first["runs"]] == [
        (one["path"], one["cached"]) for one in again["runs"]
    ]


def test_it_is_based_on_a_stock_reading_and_shown_as_yours(call):
    path = written(PULLED.replace('name = "pulled"', 'based_on = "printed"'), "my variant.toml")
    shown = call("show toy.relax --json --reading", path)
    assert "based on printed" in shown["readings"]["my_variant"]
    relax = shown["experiments"]["relax"]
    values = {name: (p["value"], p["source"]) for name, p in relax["parameters"].items()}
    assert values.items() >= {"pull": (0.5, "yours"), "noise": (0, "yours")}.items()
    assert values["level"] == (0, "ours")
    (line,) = (x for block in relax["blocks"] for x in block["lines"] if x["name"] == "cell.x")
    assert (line["code"], line["comment"]) == ("dx/dt = (level + pull - x) / tau : 1", "yours")


def test_a_request_reaches_another_process_whole(here):
    options = {"scale": "quick", "backend": "lanes", "seeds": [0], "changes": {"pull": 3}}
    (request,) = requests_for(find_model("toy"), "relax", reading=written(PULLED), **options)
    assert pickle.loads(pickle.dumps(request)) == request


def test_new_variables_and_a_table_for_one_experiment(here):
    text = '''
    [parameters.relax]
    noise = 0
    [equations.relax]
    cell.x = """
        dx/dt = (slow - x)/tau
        dslow/dt = (3*level - slow)/tau : 1"""
    "cell.threshold" = "x > 2 and i == 1"
    '''
    data = run("toy.relax", reading=written(text), record="cell.spikes")
    assert data["x"].item() == pytest.approx(3, abs=1e-4)
    assert set(data["cell_i"].values.ravel()) == {1}


MISTAKES = {
    "unit": ("pull - x)/tau", "pull - x)", r"line 12: cell.x.*[Uu]nit"),
    "constant's unit": ("pull = 0.5", 'pull = "5 mV"', r"line 12: cell.x.*[Uu]nit"),
    "name": ("+ pull", "+ pul", r"line 12: cell.x.*'pul' is unknown. Did you mean 'pull'"),
    "function": ("+ pull", "+ eval(pull)", r"line 12: cell.x.*'eval' is no function"),
    "Python": ("+ pull", "+ pull.real", r"line 12: cell.x.*not mathematics"),
    "line": ('"cell.x"', '"cell.y"', r"line 12: cell.y.*Did you mean 'cell.x'"),
    "other variable": ("dx/dt", "dy/dt", r"line 12: cell.x.*must define x"),
    "parameter": ("noise =", "nois =", r"line 6: nois.*Did you mean 'noise'"),
    "value": ("noise = 0", 'tau = "3 mV"', r"line 6: tau.*wrong unit"),
    "limit": ("noise = 0", "noise = -1", r"line 6: noise.*at least 0"),
    "parameter as constant": ("pull = 0.5", "level = 2", r"line 9: level.*below \[parameters\]"),
    "variable as constant": ("pull = 0.5", "pull = 1\nx = 1", r"cell has a x already"),
    "constant as parameter": ("noise = 0", "pull = 1", r"line 6: pull.*below \[constants\]"),
    "assigned constant": ('tau : 1"', 'tau : 1; pull = 2 : 1"', "cell has a pull already"),
    "long file": ("[constants]", "# remark\n" * 8000, "over 64,000 characters"),
    "many entries": ("pull = 0.5", "".join(f"c{k} = 1\n" for k in range(501)), "over 500 entries"),
    "long number": ("0.5", "1" + "0" * 5000, "line 9: a name or a number has over 200"),
    "long name": ("pull = 0.5", "c" * 5000 + " = 1", "line 9: a name or a number has over 200"),
    "deep key": ("pull = 0.5", "a." * 5000 + "a = 1", "line 9: it has over 300 dots"),
    "deep list": ("0.5", "[" * 5000 + "]" * 5000, "not TOML"),
    "many variables": (
        'tau : 1"',
        "tau : 1" + "".join(f"; dq{k}/dt = -q{k}/tau : 1" for k in range(40)) + '"',
        "line 12: cell.x.*over 16 differential equations",
    ),
    "many terms": ("+ pull", "+ (x + i + pull + level)**100", "line 12: cell.x.*1000 terms"),
    "doubling subexpressions": (
        'pull - x)/tau : 1"',
        "a40)/tau; a0 = pull : 1" + "".join(f"; a{k + 1} = a{k}*a{k} : 1" for k in range(40)) + '"',
        "line 12: cell.x.*1000 terms",
    ),
    "reserved constant": ("pull = 0.5", "ms = 1", r"line 9: ms.*meaning already"),
    "stock name": ('"pulled"', '"Working"', r"line 2: name.*stock reading"),
    "path as name": ('"pulled"', '"../up"', r"line 2: name.*plain letters"),
    "base": ("why =", 'based_on = "nothing"\nwhy =', r"line 3: based_on.*Choose from"),
    "heading": ("[constants]", "[constant]", r"line 8: constant.*Did you mean 'constants'"),
    "no heading": ("[parameters]\n", "", r"line 5: noise.*below the heading"),
    "empty": (PULLED, "# to do", "is empty"),
    "not TOML": ("noise = 0", "tau = 3 ms", r"not TOML.*line 6"),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_is_named_with_its_line_before_anything_runs(mistake, here):
    old, new, message = MISTAKES[mistake]
    with pytest.raises(UserError, match=message) as raised:
        run("toy.relax", reading=written(PULLED.replace(old, new)))
    assert str(raised.value).startswith("mine.toml")
    assert not (here / "results").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_a_windows_editor(encoding, here):
    Path("mine.toml").write_text(PULLED, encoding=encoding, newline="\r\n")
    assert run("toy.relax", reading="mine.toml")["x"].item() == pytest.approx(1.5)


REWARDS = {
    "synaptic_bundles.train": "reward = 0.25",
    "dynamic_synapse.puckworld": "reward = 0.25",
    "stochastic_release.control": "reward = 0.25*stepped",
    "spiking_q.train": "reward = 0.25*stepped",
}


@pytest.mark.parametrize("name", REWARDS)
def test_the_tasks_reward_can_be_replaced_unless_gymnasium_computes_it(name, here):
    path = written(f'[equations]\n"task.reward" = "{REWARDS[name]}"')
    data = run(name, reading=path, **SMALL[name]).isel(seed=0)
    assert data["episode_return"].sum() == pytest.approx(0.25 * data["task_steps"][-1])
    with pytest.raises(UserError, match=r"line 2: task\.reward.*Leave out --env"):
        run(name, reading=path, env="CartPole-v1")


def test_a_control_gets_the_replaced_line_and_stays_a_control(call):
    name = "dynamic_synapse.cpg"
    path = written('[equations.cpg]\n"critic.n_M" = "n_M = 0"')
    assert not run(name, reading=path, **SMALL[name])["n_M"].any()
    ours, stock = (run(name, reading=r, control=True, **SMALL[name]) for r in (path, "working"))
    assert ours["n_M"].any()
    assert ours["final_state"].equals(stock["final_state"])
    shown = call(f"show {name} --set control=true --json --reading", path)["experiments"]["cpg"]
    lines = {x["name"]: x["code"] for block in shown["blocks"] for x in block["lines"]}
    assert (lines["critic.n_M"], lines["critic.n_M:modulate"]) == ("n_M = 0", "n_M = control_level")


@pytest.mark.parametrize("backend", ["lanes", pytest.param("cpp", marks=pytest.mark.slow)])
def test_the_packed_form_steps_aside_for_a_replaced_synapse(backend, here, caplog):
    text = '[constants]\nboost = 0\n[equations]\n"recurrent.I_syn_post" = "I_syn_post += boost*w"'
    small = {"samples": 6, "iterations": 1, "evaluations": 2, "max_steps": 30, "backend": backend}
    name = "stochastic_release.control"
    ours = run(name, reading=written(text), **small)
    assert ("plain Synapses" in caplog.text) == (backend == "cpp"), "lanes never packs"
    assert ours["rate"].item() == run(name, R_rec=0, **small)["rate"].item()
    assert ours["rate"].item() < run(name, reading="mine.toml", boost=0.5, **small)["rate"].item()


def test_a_rule_in_python_is_refused_by_name(here):
    with pytest.raises(UserError, match="written in Python"):
        run("stochastic_release.classify", reading=written('[equations]\nrsrp_update = "rho = 1"'))


@pytest.mark.slow
def test_export_and_video_have_the_replaced_equation(call):
    call("export toy.relax --out project --reading", written(PULLED))
    assert json.loads(Path("project/project.json").read_text())["parameters"]["pull"] == 0.5
    code = Path("project/code_objects/cell_stateupdater_codeobject.cpp").read_text()
    assert "0.5" in code
    assert "randn" not in code.split("void _run_")[1]

    text = '[constants]\nk = 0\n[equations]\n"push.A_post" = "A_post += k"'
    films = []
    for k in (0, 1):
        line = f"run synaptic_bundles.train --set epochs=1 --set episode=1s --set k={k}"
        call(line, "--video", f"{k}.gif", "--reading", written(text))
        films.append(Path(f"{k}.gif").read_bytes())
    assert films[0] != films[1]
