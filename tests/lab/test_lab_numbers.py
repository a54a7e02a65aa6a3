"""A page computes what the native build computes."""

import platform
from dataclasses import replace

import numpy as np
import pytest
from brian2 import second

from rewardspikes.definition.catalogue import find_model
from rewardspikes.definition.experiment import Trial
from rewardspikes.experiments import lab, run
from rewardspikes.lab.demo import find_demo
from rewardspikes.lab.networks import request_for
from rewardspikes.models.stochastic_release.lab_network import trial_of
from rewardspikes.simulation.api import run_job
from rewardspikes.training.record import final_state
from tests.lab.driving import MODELS, QUICK, open_paused, simulated

SEED = 37


@pytest.fixture(autouse=True)
def unfused(monkeypatch):
    """WebAssembly has no fused multiply-add, which the native exp and sin use where they can."""
    if platform.machine().lower() not in ("x86_64", "amd64"):
        pytest.skip("only on x86 can the native build do without fused multiply-adds")
    monkeypatch.setenv("REWARDSPIKES_CXXFLAGS", "-march=x86-64")


def stored(name, out, **settings):
    return run(name, seeds=[SEED], workers=1, out=out, progress=False, **settings).sel(seed=SEED)


# Each gives the seconds that were simulated, the curve and the final weights.
def synaptic_bundles(out, **settings):
    data = stored("synaptic_bundles.train", out, epochs=1, **settings)
    return 25 * 45, data["score"].values, data["weights"].values[-1].ravel()


def spiking_q(out, **settings):
    data = stored("spiking_q.train", out, episodes=30, **settings)
    seconds = 0.02 * (data["task_steps"].values[-1] + 30)
    return seconds, data["episode_return"].values, data["Q"].values.ravel()


def dynamic_synapse(out, **settings):
    data = stored("dynamic_synapse.puckworld", out, duration=1000 * second, **settings)
    return 1000, data["episode_return"].values * (1 / 1000), data["final_w_c"].values


def predictive_rule(out, **settings):
    data = stored("predictive_rule.t_maze", out, epochs=60, **settings)
    return 60 * 0.44, data["episode_return"].values, final_state(data)["layer_synapses.w"]


def stochastic_release(out, **settings):
    demo = find_demo("stochastic_release")
    usual = request_for(find_model("stochastic_release"), demo, "working").parameters
    p = replace(usual, iterations=4, **settings)
    job = replace(demo.job([Trial(p, SEED)]), final=["readout.rho"])
    (recording,) = run_job(job)
    assert job.seconds == pytest.approx(64 * float(trial_of(p)))
    return job.seconds, np.diff(recording["returns_total"][0]), recording["readout_rho"]


NATIVE = {
    native.__name__: native
    for native in (
        synaptic_bundles,
        spiking_q,
        dynamic_synapse,
        predictive_rule,
        stochastic_release,
    )
}


def moved_sliders(model):
    """Each one notch from where it starts."""
    demo = find_demo(model)
    p, moved = request_for(find_model(model), demo, "working").parameters, {}
    for slider in demo.sliders:
        start = float(getattr(p, slider.parameter))
        higher = [value for value in slider.values if float(value) > 1.001 * start]
        moved[slider.parameter] = higher[0] if higher else slider.values[-2]
    return moved


@pytest.mark.parametrize("model", [one for one in MODELS if one.values[0] in NATIVE])
def test_with_every_slider_moved_both_copies_equal_the_native_run(
    model, page_of, browser, tmp_path_factory
):
    moved, out = moved_sliders(model), tmp_path_factory.getbasetemp() / "native"
    open_paused(browser, page_of(model))
    for copy, shuffled in enumerate((False, True)):
        seconds, curve, weights = NATIVE[model](out, shuffled=shuffled, **moved)
        curves, learnt = simulated(browser, seconds, SEED, {k: float(v) for k, v in moved.items()})
        np.testing.assert_array_equal(learnt[copy], weights)
        if model == "synaptic_bundles":  # whose run holds only the mean of an epoch
            browser.evaluate("player.send('advance', {steps: 1, watched: 0, clip: 1})")
            mean = browser.evaluate(f"meanBefore(player.curves[{copy}], 25, 25)")
            assert mean == pytest.approx(curve, rel=1e-12)
        else:
            np.testing.assert_array_equal(curves[copy], curve)
    assert learnt[0] != learnt[1]


VARIANT = """
why = "</pre><script>document.title = 'ran'</script> {{ 7*7 }}"
[parameters]
n_place = 12
[constants]
forgetting = 0.004
[equations.t_maze]
"layer_synapses.w" = "w += int(step_post == 109)*eta*(R_trial_post*scale*G - forgetting*w)"
"""


@pytest.mark.slow
def test_a_reading_file_gives_a_page_of_that_variant(compiler, chromium, tmp_path):
    (reading := tmp_path / "forgetful.toml").write_text(VARIANT)
    index = lab(tmp_path / "lab", QUICK, reading=reading, progress=False)
    assert "forgetful" in index.read_text(encoding="utf-8")
    open_paused(chromium, index.with_name(f"{QUICK}.html"))
    text = chromium.evaluate("document.querySelector('header').innerText")
    assert "</script> {{ 7*7 }}" in text
    assert "forgetting * w)  # yours" in chromium.evaluate(
        "document.querySelector('.notes').textContent"
    )
    assert chromium.evaluate("LAB.sliders.at(-1).name") == "forgetting"
    found = []
    for values in ({}, {"forgetting": 0.04}):
        seconds, _, weights = predictive_rule(tmp_path, reading=reading, **values)
        found.append(simulated(chromium, seconds, SEED, values)[1][0])
        np.testing.assert_array_equal(found[-1], weights)
    assert found[0] != found[1]
    assert chromium.problems == []


CRAMPED = """(async () => {
  const source = `${element("worker").textContent}; return [Machine, loadProgram]`;
  const [Machine, loadProgram] = new Function(source)(), map = LAB.machines[0];
  const program = await loadProgram(map);
  return [0, 1].map((isCramped) => {
    const machine = new Machine(program);
    machine.reset(0);
    if (isCramped) machine.array(map.deliveries.counts)[2] = 2;
    machine.advance(50000);
    if (isCramped) machine.reserve(100 * machine.rows);
    machine.advance(100000);
    const room = machine.array(map.deliveries.counts)[2];
    return {room, result: [machine.takeRecord(), Array.from(machine.array(map.weights))]};
  });
})()"""


@pytest.mark.slow
def test_making_room_for_delayed_spikes_changes_no_number(page_of, chromium):
    open_paused(chromium, page_of("spiking_q"))
    roomy, cramped = chromium.evaluate(CRAMPED)
    assert 2 < cramped["room"] < roomy["room"]
    assert cramped["result"] == roomy["result"]
    assert len(roomy["result"][0]) > 5
