"""`run --from`."""

from pathlib import Path

import numpy as np
import pytest
from rewardspikes.experiments import load_run, run
from rewardspikes.experiments.definition.values import parse_quantity
from rewardspikes.experiments.training.record import final_state
from rewardspikes.simulation import UserError
from rewardspikes.simulation.lanes.engine import Engine
from small_runs import SMALL, options

LENGTHS = {
    "synaptic_bundles.train": ("epochs", "score_by_epoch"),
    "dynamic_synapse.cpg": ("duration", "x"),
    "dynamic_synapse.puckworld": ("duration", "R"),
    "spiking_q.train": ("episodes", "score_by_episode"),
    "predictive_rule.t_maze": ("epochs", "goal_choices_by_epoch"),
    "stochastic_release.control": ("iterations", "sampled_score_by_iteration"),
}
LEARNT = {
    "synaptic_bundles.train": "plastic.theta",
    "dynamic_synapse.puckworld": "tree.w_c",
    "spiking_q.train": "counters.Q",
    "predictive_rule.t_maze": "layer_synapses.w",
    "stochastic_release.control": "rho",
}


def learnt(data, name):
    return final_state(data.isel(seed=0))[LEARNT[name]]


@pytest.mark.parametrize("name", LENGTHS)
def test_three_runs_in_turn_equal_one_long_one_bit_for_bit(name, here):
    length, curve = LENGTHS[name]
    parts = [run(name, seeds=[5], **SMALL[name])]
    parts += [run(name, start_from=parts[-1])]
    parts += [run(name, start_from=parts[-1])]
    thrice = 3 * parse_quantity(str(SMALL[name][length]))
    whole = run(name, seeds=[5], **SMALL[name] | {length: thrice})
    assert not parts[1]["final_state"].equals(parts[2]["final_state"])
    np.testing.assert_array_equal(parts[2]["final_state"], whole["final_state"])
    np.testing.assert_array_equal(np.hstack([part[curve] for part in parts]), whole[curve])
    steps = sum(part["task_steps"].values[0, -1] for part in parts)
    assert steps == whole["task_steps"].values[0, -1]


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


@pytest.mark.parametrize("name", LEARNT)
def test_a_frozen_run_keeps_what_was_learnt_on_any_seed(name, here):
    first = run(name, **SMALL[name])
    frozen, going = (run(name, start_from=first, seeds=[7], frozen=f) for f in (True, False))
    np.testing.assert_array_equal(learnt(frozen, name), learnt(first, name))
    assert not np.array_equal(learnt(going, name), learnt(first, name))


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


def test_a_classifier_goes_on_and_refuses_another_size(here):
    name, small = "stochastic_release.classify", {"samples": 8, "scaled_rate": False}
    first = run(name, iterations=3, **small)
    second, whole = run(name, start_from=first), run(name, iterations=6, **small)
    assert second["final_state"].equals(whole["final_state"])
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
    (old,) = Path(__file__).parents[1].glob("released/runs/synaptic_bundles/train/*.nc")
    assert message in call("run", *(old if w == "OLD" else w for w in line.split()), status=2)
