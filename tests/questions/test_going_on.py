"""`run --from`."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from manual_pages import install_example, output_of
from small_runs import SMALL, options

from rewardspikes.definition.catalogue import find_model
from rewardspikes.definition.values import parse_quantity
from rewardspikes.experiments import load_run, run
from rewardspikes.simulation import UserError
from rewardspikes.simulation.lanes.engine import Engine
from rewardspikes.training.record import final_state, unpacked

FEW = {"samples": 4, "iterations": 2, "evaluations": 2, "max_steps": 20}
STEPS = {"steps": 120}
CASES = {
    # The settings, the length among them, a curve, and the learnt variables.
    "synaptic_bundles.train": ({}, "epochs", "score_by_epoch", "plastic.theta plastic.w"),
    "dynamic_synapse.cpg": ({}, "duration", "x", "tree.w_c tree.b"),
    "dynamic_synapse.puckworld": ({}, "duration", "R", "tree.w_c tree.b"),
    "spiking_q.train": ({}, "episodes", "score_by_episode", "counters.Q"),
    "predictive_rule.t_maze": ({}, "epochs", "goal_choices_by_epoch", "layer_synapses.w"),
    "stochastic_release.control": ({}, "iterations", "sampled_score_by_iteration", "rho"),
    "stochastic_release.es": (FEW, "iterations", "score_by_iteration", "weights"),
    "stochastic_release.rstdp": (FEW, "iterations", "score_by_iteration", "readout"),
    "stochastic_release.classify": ({"samples": 8, "iterations": 3}, "iterations", "", "rho"),
    "arena.synaptic_bundles": (STEPS, "steps", "episode_return", "plastic.theta plastic.w"),
    "arena.dynamic_synapse": (STEPS, "steps", "episode_return", "tree.w_c tree.b"),
    "arena.spiking_q": (STEPS, "steps", "episode_return", "counters.Q"),
    "arena.tabular_q": (STEPS, "steps", "episode_return", "counters.Q"),
    "arena.predictive_rule": (STEPS, "steps", "episode_return", "layer_synapses.w"),
    "arena.stochastic_release": ({"steps": 250, "samples": 4}, "steps", "episode_return", "rho"),
    "arena.ppo": ({"steps": 576}, "steps", "episode_return", "network.action_net.weight"),
    "arena.random": (STEPS, "steps", "episode_return", ""),
}

# Each reading adds a decay, noise and a learnt variable `z` that acts on behaviour.
DRIFT = "dz/dt = (0.01 - z)/(50*second) : 1"
TREE = {
    "tree.w_c": "w_c += dt*k_w*n*operant - 1e-6*w_c + 1e-5*randn()",
    "tree.u": f"u = w*(c + w - w_c)/w_c + z : 1\n{DRIFT}",
}
READINGS = {
    "synaptic_bundles.train": {
        "plastic.theta": f"dtheta/dt = eta*g + (z - 0.01*theta)/second : 1 (clock-driven)\n"
        f"{DRIFT} (clock-driven)",
        "plastic.w": "w = 0.5*w + 0.5*exp(theta - theta_0)*(1 + 0.01*randn())",
    },
    "dynamic_synapse.cpg": TREE,
    "dynamic_synapse.puckworld": TREE,
    "spiking_q.train": {
        "counters.t_Sd": "t_Sd = t\nQ = clip(Q - 1e-3*rand() + 1e-3*z, 1, Q_max)",
        "counters.Sd": f"Sd = int(t_Sd == t) : 1\n{DRIFT} (clock-driven)",
    },
    "predictive_rule.t_maze": {
        "layer_synapses.p": "p = q\nw += 1e-6*(randn() - w)",
        "layer_synapses.eps": f"eps = x_pre - v_post*(w + z) : 1\n{DRIFT} (clock-driven)",
    },
}


def small(name):
    return SMALL.get(name, {}) | CASES[name][0]


def reading_file(equations):
    lines = [f'"{line}" = {json.dumps(text)}' for line, text in equations.items()]
    Path("mine.toml").write_text("\n".join(["[equations]", *lines]))
    return Path("mine.toml")


def learnt(data, name):
    return final_state(data.isel(seed=0))[CASES[name][3].split()[0]]


def check_parts_equal_the_whole(name, first, settings, count=3):
    _, length, curve, _ = CASES[name]
    parts = [first]
    for _ in range(count - 1):
        parts.append(run(name, start_from=parts[-1], backend=settings.get("backend")))
    longer = count * parse_quantity(str(settings[length]))
    whole = run(name, **settings | {length: longer})
    np.testing.assert_array_equal(parts[-1]["final_state"], whole["final_state"])
    if curve:
        np.testing.assert_array_equal(np.hstack([part[curve] for part in parts]), whole[curve])
    return parts, whole


def check_frozen(name, first, paths, **changes):
    frozen, going = (run(name, start_from=first, frozen=f, **changes) for f in (True, False))
    before, kept, moved = (final_state(data.isel(seed=0)) for data in (first, frozen, going))
    for path in paths:
        np.testing.assert_array_equal(kept[path], before[path], err_msg=path)
    assert not paths or not np.array_equal(moved[paths[0]], before[paths[0]])


def test_every_other_experiment_refuses_by_name(here):
    papers = map(find_model, {name.partition(".")[0] for name in CASES} - {"arena"})
    names = {f"{model.name}.{one}" for model in papers for one in model.experiments}
    assert names - CASES.keys()
    for name in names - CASES.keys():
        with pytest.raises(UserError, match=f"{name} cannot go on"):
            run(name, start_from="any.nc")


@pytest.mark.parametrize("name", CASES)
def test_runs_in_turn_equal_one_long_one_and_a_frozen_run_keeps_what_was_learnt(name, here):
    if name == "arena.ppo":
        pytest.importorskip("stable_baselines3")
    settings = small(name) | {"seeds": [5]}
    parts, whole = check_parts_equal_the_whole(name, run(name, **settings), settings)
    if "task_steps" in whole:
        steps = sum(part["task_steps"].values[0, -1] for part in parts)
        assert steps == whole["task_steps"].values[0, -1]
    check_frozen(name, parts[0], CASES[name][3].split(), seeds=[7])


@pytest.mark.parametrize("name", READINGS)
def test_both_hold_under_a_reading_that_adds_decay_noise_and_a_variable(name, here):
    settings = small(name) | {"seeds": [2], "reading": reading_file(READINGS[name])}
    first = run(name, **settings)
    check_parts_equal_the_whole(name, first, settings, count=2)
    paths = CASES[name][3].split()
    check_frozen(name, first, [f"{paths[0].partition('.')[0]}.z", *paths])


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("spiking_q.train", {"shuffled": True}),
        ("spiking_q.train", {"learner": "tabular", "backend": "numpy", "max_steps": 12}),
        ("synaptic_bundles.train", {"env": "Pendulum-v1"}),
        ("dynamic_synapse.puckworld", {"exploration": "random"}),
        ("stochastic_release.classify", {"scaled_rate": False, "optimiser": "adam"}),
        pytest.param("dynamic_synapse.cpg", {"backend": "cpp"}, marks=pytest.mark.slow),
    ],
)
def test_other_tasks_variants_and_back_ends_go_on_bit_for_bit(name, changes, here):
    settings = small(name) | changes
    check_parts_equal_the_whole(name, run(name, **settings), settings, count=2)


@pytest.mark.parametrize(
    "name", ["arena.dynamic_synapse", "predictive_rule.t_maze", "stochastic_release.classify"]
)
def test_a_run_that_took_over_from_another_goes_on_too(name, here):
    length = CASES[name][1]
    settings = {"start_from": run(name, **small(name)), "seeds": [1], length: small(name)[length]}
    check_parts_equal_the_whole(name, run(name, **settings), settings, count=2)


def test_traces_and_recordings_cover_the_new_part_alone(here):
    name, record = "spiking_q.train", ["counters.Q", "actions.spikes"]
    second = run(name, start_from=run(name, episodes=2, traced=[1]), record=record)
    whole = run(name, episodes=4, traced=[3], record=record)
    np.testing.assert_array_equal(second["step_Q"], whole["step_Q"])
    assert set(second["step_episode"].values.ravel()) == {1}
    begins = whole["step_t"].values[0, 0]
    later = whole["actions_t"].values[whole["actions_t"].values > begins - 1e-9]
    np.testing.assert_allclose(second["actions_t"].values[0], later - begins, atol=1e-9)
    assert second["counters_time"].values[0] == pytest.approx(0, abs=1e-9)


def test_a_variable_that_is_added_to_a_copy_of_a_group_is_held_too(here):
    name, reading = "dynamic_synapse.puckworld", reading_file(TREE)
    first = run(name, reading=reading, exploration="random", **small(name))
    check_frozen(name, first, ["tree_pacer.z", "tree.w_c"])


def test_a_first_part_that_does_not_repeat_is_refused(here):
    rule = "Q = (1 - rate)*Q + rate*(reward + gamma*best)"
    annealed = {"counters.Q": rule, "agent.drawn": "drawn = int(rand() < episodes - 8)"}
    first = run("spiking_q.train", learner="tabular", episodes=8, reading=reading_file(annealed))
    with pytest.raises(UserError, match="gave other returns"):
        run("spiking_q.train", start_from=first)


def test_the_user_says_whether_a_new_variable_of_a_neuron_is_learnt(call):
    name, drift = "predictive_rule.t_maze", f"dx/dt = (z - x)/tau_x : 1\n{DRIFT}"
    reading = reading_file({"layer_inputs.x": drift})
    (first,) = call(f"run {name} --json --reading {reading}", *options(name))["runs"]
    line = f"run {name} --from {first['path']}"
    assert "--hold layer_inputs.z" in call(line, "--frozen", status=2)
    assert "It adds layer_inputs.z" in call(line, "--free", "layer_synapses.w", status=2)
    runs = [call(line, "--json", how, "layer_inputs.z")["runs"][0] for how in ("--hold", "--free")]
    before, held, free = (final_state(load_run(one["path"])) for one in (first, *runs))
    assert (held["layer_inputs.z"] == before["layer_inputs.z"]).all()
    assert (free["layer_inputs.z"] > before["layer_inputs.z"]).all()
    assert (free["layer_synapses.w"] == before["layer_synapses.w"]).all()


def test_runs_of_the_last_release_serve_as_a_start_where_they_hold_the_state(here):
    folder, name = Path(__file__).with_name("earlier_runs"), "synaptic_bundles.train"
    stored = load_run(folder / "spiking_q.nc")
    frozen = run("spiking_q.train", start_from=folder / "spiking_q.nc", frozen=True)
    np.testing.assert_array_equal(frozen["Q"][0], stored["Q"])
    stored = load_run(folder / "added_variable_on_twin.nc")
    frozen = run(name, start_from=folder / "added_variable_on_twin.nc", frozen=True).isel(seed=0)
    np.testing.assert_array_equal(frozen["weights"], stored["weights"])
    added = unpacked(stored["network_state"])["plastic.z"]
    assert added.all() and (final_state(frozen)["plastic.z"] == added).all()
    with pytest.raises(UserError, match=r"lacks plastic\.z"):
        run(name, start_from=folder / "added_variable_on_gymnasium.nc")


OUTSIDE = """
from pathlib import Path
from distal_reward.agent import DopamineAgent
from rewardspikes.experiments import run
from rewardspikes.training.record import final_state

Path("mine.toml").write_text(
    '[equations.play]\\n"plastic.v_post" = "v_post += s\\\\ns *= 0.9999"'
)
for name, more in [("distal_reward.play", {"reading": "mine.toml"}), ("arena.distal_reward", {})]:
    first, whole = (run(name, steps=steps, **more) for steps in (102, 204))
    assert run(name, start_from=first)["final_state"].equals(whole["final_state"])
    assert not first["final_state"].equals(whole["final_state"])
    assert run(name, start_from=first, frozen=True)["final_state"].equals(first["final_state"])

# An agent need not name what it learns.
del DopamineAgent.learnt
first = run(name, steps=100)
states = [first, run(name, start_from=first, frozen=True), run(name, start_from=first, seeds=[1])]
before, frozen, free = (final_state(data.isel(seed=0))["plastic.s"] for data in states)
assert (frozen == before).all() and (free != before).any()
"""


@pytest.mark.slow
def test_a_paper_in_another_package_goes_on_and_is_frozen(tmp_path):
    site = install_example("examples/distal_reward", tmp_path)
    variables = os.environ | {"PYTHONPATH": str(site)}
    output_of(sys.executable, "-c", OUTSIDE, cwd=tmp_path, env=variables)


def test_the_command_goes_on_without_repeating_the_first_part(call, monkeypatch):
    name, times, advance = "synaptic_bundles.train", [], Engine.advance
    (first,) = call(f"run {name} --json --seed 3", *options(name))["runs"]
    (four,) = call(f"run {name} --json --seed 3 --set epochs=4 --set episode=0.4s")["runs"]
    monkeypatch.setattr(Engine, "advance", lambda e, n: times.append(e.time) or advance(e, n))
    (second,) = call(f"run {name} --json --set epochs=2 --from", first["path"])["runs"]
    assert min(times) == pytest.approx(2 * 25 * 0.4)
    assert (second["seed"], second["metrics"]["score"]) == (3, four["metrics"]["score"])
    weights = (load_run(one["path"])["weights"].values[-2:] for one in (second, four))
    np.testing.assert_array_equal(*weights)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["synaptic_bundles.train", "predictive_rule.t_maze"])
def test_another_back_end_takes_over_what_was_learnt(name, here):
    first = run(name, **SMALL[name])
    frozen = run(name, start_from=first, frozen=True, backend="cpp")
    np.testing.assert_array_equal(learnt(frozen, name), learnt(first, name))


def test_lesions_and_transfer(here):
    name = "synaptic_bundles.train"
    first = run(name, **SMALL[name])
    intact, lesioned = (run(name, start_from=first, frozen=True, W_IE=w) for w in (150, 0))
    assert lesioned["motor_rate"].item() > 3 * intact["motor_rate"].item()
    moved = run(name, start_from=first, frozen=True, env="MountainCarContinuous-v0")
    np.testing.assert_array_equal(learnt(moved, name), learnt(first, name))
    with pytest.raises(UserError, match=r"has 120 values of plastic\.theta, and this network"):
        run(name, start_from=first, env="Pendulum-v1")


def test_a_classifier_is_tested_frozen_and_refuses_another_size(here):
    name = "stochastic_release.classify"
    first = run(name, **small(name))
    assert run(name, start_from=first, frozen=True)["accuracy"].item() == first["accuracy"].item()
    with pytest.raises(UserError, match="values of rho"):
        run(name, start_from=first, hidden=[8])


def test_the_stored_reading_goes_on_without_its_file(here):
    name, path = "synaptic_bundles.train", Path("mine.toml")
    path.write_text('[constants]\npay = 2\n[equations]\n"task.reward" = "reward = pay"')
    first = run(name, reading=path, **SMALL[name])
    path.unlink()
    assert run(name, start_from=first, pay=3)["mean_return"].item() == 3 * 400


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("synaptic_bundles.train --from OLD", "holds no final state"),
        ("spiking_q.train --from OLD", "is a run of synaptic_bundles.train"),
        ("synaptic_bundles.motor_command --from OLD", "Those that can: synaptic_bundles.train"),
        ("synaptic_bundles.train --from nowhere.nc", "Cannot read"),
        ("synaptic_bundles.train --frozen", "Name that run with --from"),
    ],
)
def test_what_cannot_go_on_is_refused(call, line, message):
    (old,) = Path(__file__).parents[1].glob("released/75eb690/runs/synaptic_bundles/train/*.nc")
    assert message in call("run", *(old if w == "OLD" else w for w in line.split()), status=2)
