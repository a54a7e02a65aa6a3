"""`lanes` against numpy on networks that nobody wrote."""

from functools import partial

import numpy as np
from agreement import assert_agree
from brian2 import Network, NeuronGroup, SpikeMonitor, StateMonitor, Synapses, ms
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from rewardspikes.simulation import simulate

# Bounded and smooth, so that rounding does not grow into a different spike.
terms = st.recursive(
    st.sampled_from(["v", "u", "0.37", "k", "i/N", "t/(20*ms)", "int(v > 0.513)"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
        st.builds("{}({})".format, st.sampled_from(["sin", "cos", "tanh", "abs"]), inner),
        st.builds("exp(-({})**2)".format, inner),
        st.builds("clip({}, -0.5, 0.7)".format, inner),
    ),
    max_leaves=5,
)
groups = st.fixed_dictionaries(
    {
        "size": st.integers(3, 9),
        "term": terms,
        "method": st.sampled_from(["euler", "rk2", "rk4"]),
        "dt": st.sampled_from([0.1, 0.2, 0.25]),
        "refractory": st.sampled_from([0, 0.5, 1.7]),
        "held": st.booleans(),
    }
)
projections = st.fixed_dictionaries(
    {
        "ends": st.tuples(st.integers(0, 1), st.integers(0, 1)),
        "skip": st.tuples(st.integers(0, 2), st.integers(0, 2)),
        "rule": st.sampled_from(["True", "i == j", "i != j", "(3*i + j) % 4 < 2", "rand() < 0.7"]),
        "delay": st.sampled_from(["0*ms", "0.7*ms", "j*0.3*ms", "rand()*3*ms"]),
        "plastic": st.booleans(),
    }
)


def build(cells, links):
    objects = []
    for number, spec in enumerate(cells):
        held = "(unless refractory)" if spec["held"] else ""
        group = NeuronGroup(
            spec["size"],
            f"""dv/dt = (2.1 + 0.13*i - v + 0.3*tanh({spec["term"]}) + 0.1*summed)/(5*ms) : 1 {held}
                du/dt = (v - u)/(8*ms) : 1
                summed : 1""",
            threshold="v > 1", reset="v = 0.1*u", refractory=spec["refractory"] * ms,
            method=spec["method"], dt=spec["dt"] * ms, namespace={"k": 0.61}, name=f"cells{number}",
        )  # fmt: skip
        group.v = "rand()"
        objects.append(group)
    for number, spec in enumerate(links):
        source, target = (
            objects[end][skip:] for end, skip in zip(spec["ends"], spec["skip"], strict=True)
        )
        model = "w : 1\ndrecent/dt = -recent/(6*ms) : 1 (event-driven)"
        synapses = Synapses(
            source, target, model + "\nsummed_post = w*u_pre : 1 (summed)" * (number == 0),
            on_pre="v_post += w; recent += 0.01",
            on_post="w += recent" if spec["plastic"] else None,
            clock=source.clock, name=f"link{number}",
        )  # fmt: skip
        synapses.connect(spec["rule"])
        synapses.connect(i=0, j=0)
        synapses.w, synapses.delay = np.random.uniform(-0.1, 0.1, len(synapses)), spec["delay"]
        objects.append(synapses)
    spikes = [SpikeMonitor(group, name=f"{group.name}_spikes") for group in objects[:2]]
    states = [
        StateMonitor(group, ["v", "u"], True, name=f"{group.name}_state") for group in objects[:2]
    ]
    return Network(objects, spikes, states)


@settings(max_examples=12, phases=[Phase.generate])
@given(st.tuples(groups, groups), st.lists(projections, min_size=1, max_size=3))
def test_lanes_equals_numpy(cells, links):
    final = [f"link{number}.w" for number in range(len(links))]
    run = partial(simulate, partial(build, cells, links), 25 * ms, final=final)
    expected = run(backend="numpy")
    assert expected["cells0_spikes_count"].sum() > 0
    assert_agree(run(backend="lanes"), expected, tolerance=1e-9)
