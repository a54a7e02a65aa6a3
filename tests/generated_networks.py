"""Networks that nobody wrote, each made from its number, and what must hold for all of them.

    python tests/generated_networks.py COUNT LOG

checks the first COUNT networks and appends one line for each to LOG. It skips those that have
passed there, so the same command resumes a run that was stopped.
"""

import gc
import itertools
import logging
import sys
import traceback
from functools import partial
from pathlib import Path

import numpy as np
from agreement import across_units, assert_agree
from brian2 import (
    EventMonitor,
    Network,
    NetworkOperation,
    NeuronGroup,
    PopulationRateMonitor,
    SpikeGeneratorGroup,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    TimedArray,
    linked_var,
    ms,
    second,
)

from rewardspikes.simulation import UserError
from rewardspikes.simulation.api import run_job
from rewardspikes.simulation.job import Copy, Job
from rewardspikes.simulation.recordings import to_dataset

LEAVES = (
    "v",
    "u",
    "0.37",
    "k",
    "i/N",
    "t/(20*unit)",
    "int(v > 0.513)",
    "level",
    "(n % 3)",
    "int(up)",
    "seen",
    "wave(t)",
)
RESETS = (
    "n += 1",
    "n = (3*n + i + 1) % 11",
    "n = n//2 - 3; up = not up",
    "up = n % 2 == 0; n -= 1",
)
TICKS = ("level = 0.9*level + 0.07", "beat += 1; level = 0.1*(beat % 4); u += 0.01*level")
# All give the same in any order of synapses, so Brian2's own targets agree on them.
ON_PRE = (
    "v_post += w",
    "v += w*tanh(u_pre)",
    "v_post += w*(1 + level_pre - level_post)",
    "v_post += w*int(up_pre); hits += 1",
    "hits = (hits + n_pre) % 5; v += 0.2*w*hits",
    "v_post += w*cos(u + u_post + old_u)",
)
RULES = ("True", "i == j", "i != j", "(3*i + j) % 4 < 2", None)
DELAYS = ("0*unit", "0.7*unit", "j*0.3*unit", None)


class Dice:
    def __init__(self, number):
        self.numbers = np.random.default_rng(number)

    def pick(self, *options):
        return options[self.numbers.integers(len(options))]

    def term(self, depth=2):
        """Bounded and smooth, so that rounding does not grow into a different spike."""
        if not depth:
            return self.pick(*LEAVES)
        forms = "{0}", "({0} + {1})", "({0} - {1})", "({0} * {1})", "sin({0})", "cos({0})"
        more = "tanh({0})", "abs({0})", "exp(-({0})**2)", "clip({0}, -0.5, 0.7)"
        return self.pick(*forms, *more).format(self.term(depth - 1), self.term(depth - 1))


def describe(number):
    """Plain data, from which `build` makes the network."""
    dice = Dice(number)
    pick, uniform = dice.pick, dice.numbers.uniform
    groups = tuple(
        (
            ("size", pick(*range(3, 8))),
            ("term", dice.term()),
            ("method", pick("euler", "euler", "rk2", "rk4")),
            ("dt", pick(0.1, 0.2, 0.25)),
            ("refractory", pick(0, 0.5, 1.7)),
            ("held", pick("", "(unless refractory)")),
            ("reset", pick(*RESETS)),
            ("tick", pick(*TICKS)),
            ("tick_dt", pick(0.3, 1, 2.5)),
            ("link", pick("own", "own", "other")),
            ("event", pick(False, False, True)),
        )
        for _ in range(pick(1, 2, 2))
    )
    links = tuple(
        (
            ("ends", (pick(*range(len(groups))), pick(*range(len(groups))))),
            ("skip", (pick(0, 1, 2), pick(0, 1, 2))),
            ("rule", pick(*RULES)),
            ("delay", pick(*DELAYS)),
            ("on_pre", pick(*ON_PRE)),
            ("plastic", pick(False, True)),
            ("random", tuple(uniform(size=64).tolist())),
        )
        for _ in range(pick(1, 1, 2, 3))
    )
    return (
        ("groups", groups),
        ("links", links),
        # In units of four seconds, a run passes 64 s, where times lose a bit.
        ("unit", pick(1 * ms, 1 * ms, 4 * second)),
        ("units", 1000 if number % 50 == 49 else 25),  # more samples than a buffer holds
        ("noisy", number % 8 == 7),
        ("operation", pick(None, None, "start", "after_thresholds", "before_resets", "end")),
        ("operation_dt", pick(0.5, 1.3, 3)),
        ("input", pick(None, tuple(uniform(0, 0.3, 4).tolist()))),
    )


def neurons(name, spec, noisy, unit):
    noise = " + 0.1*xi/sqrt(5*unit)" if noisy else ""
    group = NeuronGroup(
        spec["size"],
        f"""dv/dt = (2.1 + 0.13*i - v + 0.3*tanh({spec["term"]}) + 0.1*summed + push)/(5*unit)
                    {noise} : 1 {spec["held"]}
            du/dt = (v - u)/(8*unit) : 1
            summed : 1
            push : 1
            seen : 1 (linked)
            level : 1 (shared)
            beat : integer (shared)
            n : integer
            up : boolean
            old_u : 1""",
        threshold="v > 1",
        reset=f"v = 0.1*u; {spec['reset']}",
        events={"high": "u > 0.45 and up"} if spec["event"] else {},
        refractory=spec["refractory"] * unit,
        method="euler" if noisy else spec["method"],
        dt=spec["dt"] * unit,
        name=name,
        namespace={"k": 0.61, "unit": unit, "wave": TimedArray([0, 1, 0.3, -1], dt=4 * unit)},
    )
    group.run_regularly(f"{spec['tick']}; old_u = u", dt=spec["tick_dt"] * unit)
    if spec["event"]:
        group.run_on_event("high", "u -= 0.2; n += 2")
    return group


def part(group, first):
    """Brian2 has no subgroups of a group that links by an index."""
    return group[first:] if first and group.variables.indices["seen"] == "_idx" else group


def synapses(name, spec, groups, sums, unit):
    source, target = (
        part(groups[end], k) for end, k in zip(spec["ends"], spec["skip"], strict=True)
    )
    link = Synapses(
        source,
        target,
        "w : 1\nhits : integer\ndrecent/dt = -recent/(6*unit) : 1 (event-driven)"
        + "\nsummed_post = w*u_pre : 1 (summed)" * sums,
        on_pre=f"{spec['on_pre']}; recent += 0.01",
        on_post="w = clip(w + recent, -0.1, 0.1)" if spec["plastic"] else None,
        clock=source.clock,
        namespace={"unit": unit},
        name=name,
    )
    random = np.array(spec["random"])
    if spec["rule"]:
        link.connect(spec["rule"])
    else:  # in no order, and some pairs twice
        link.connect(i=(random[:9] * len(source)).astype(int), j=np.arange(9) % len(target))
    link.connect(i=0, j=0)
    # A standalone device does not know len(link) before it runs.
    pairs = itertools.product(range(len(source)), range(len(target)))
    count = 1 + (sum(eval(spec["rule"], {"i": i, "j": j}) for i, j in pairs) if spec["rule"] else 9)
    link.w = 0.2 * random[:count] - 0.1
    link.delay = spec["delay"] or 3 * random[::-1][:count] * unit
    return link


def generated_input(offsets, target, unit):
    """Spikes that share steps in any order, onto a variable whose last write wins."""
    source = SpikeGeneratorGroup(
        4, np.arange(4), (2 + np.array(offsets)) * unit, dt=0.25 * unit, period=4 * unit, name="cue"
    )
    link = Synapses(
        source, target, on_pre="u_post = 0.1*i", delay=0.5 * unit, clock=source.clock, name="cued"
    )
    link.connect(j="i % 2")
    return [source, link, SpikeMonitor(source, name="cue_spikes")]


def steering(spec, group, link, spikes, samples):
    def steer(t):
        recent = np.sum(spikes.t > t - 2.01 * spec["unit"]) + len(group.spikes)
        group.push = 0.02 * recent - 0.1 * samples.u[:, -3:].sum(axis=1)
        group.n[group.spikes] += 1
        group.beat += spikes.num_spikes % 3
        link.w[:] *= 1 - 0.01 * group.level[:]

    dt = spec["operation_dt"] * spec["unit"]
    return NetworkOperation(steer, dt=dt, when=spec["operation"], name="steer")


def build(description):
    spec = dict(description)
    unit, own = spec["unit"], [dict(group) for group in spec["groups"]]
    groups = [neurons(f"cells{k}", one, spec["noisy"], unit) for k, one in enumerate(own)]
    for group, one in zip(groups, own, strict=True):
        if one["link"] == "own":  # a second name for one variable
            group.seen = linked_var(group, "u")
        else:
            group.seen = linked_var(groups[0], "old_u", index=np.arange(len(group)) % 3)
    links = [
        synapses(f"link{k}", dict(one), groups, k == 0, unit) for k, one in enumerate(spec["links"])
    ]
    spikes = [SpikeMonitor(group, name=f"{group.name}_spikes") for group in groups]
    samples = [StateMonitor(g, ["v", "u", "n", "up"], True, name=f"of_{g.name}") for g in groups]
    network = Network(groups, links, spikes, samples, PopulationRateMonitor(groups[-1], name="all"))
    if own[0]["event"]:
        network.add(EventMonitor(groups[0], "high", "n", name="highs"))
    if spec["input"]:
        network.add(generated_input(spec["input"], groups[0], unit))
    if spec["operation"]:
        network.add(steering(spec, groups[0], links[0], spikes[0], samples[0]))
    return network


class BeyondBrian2(Exception):
    """SymPy fails on a few of the expressions, so that Brian2's own runtime cannot run them."""


def check(number):
    """A seed gives the same bits in both layouts, and without noise, what numpy gives."""
    description = describe(number)
    spec, shared_build = dict(description), partial(build, description)
    size = dict(spec["groups"][0])["size"]
    final = [f"link{k}.{name}" for k in range(len(spec["links"])) for name in ("w", "hits")]
    final += ["cells0.level", "cells0.beat"]

    def run(backend, seeds):
        starts = [{"cells0.v": np.random.default_rng(seed).random(size)} for seed in seeds]
        copies = [Copy(shared_build, *pair) for pair in zip(seeds, starts, strict=True)]
        seconds = float(spec["units"] * spec["unit"])
        job = Job(copies, seconds, backend, "double", final, lambda done: None)
        return to_dataset(run_job(job)[-1:], seeds[-1:])

    try:
        with across_units():
            alone = run("lanes", [1])
    except (UserError, RecursionError) as error:
        try:
            run("numpy", [1])
        except type(error) as own:
            if isinstance(own, RecursionError) or own.args == error.args:
                raise BeyondBrian2 from own
        raise
    assert alone["cells0_spikes_count"].sum() > 0
    assert not alone["failure"].item()
    assert alone.identical(run("lanes", [0, 2, 3, 1] if number % 10 == 0 else [0, 1]))
    if not spec["noisy"]:
        assert_agree(alone, run("numpy", [1]), tolerance=1e-9)


def check_many(check, count, log):
    """Goes on until that many cases that Brian2 can run have been checked."""
    lines = log.read_text().splitlines() if log.exists() else []
    known = dict(line.split(" ", 1) for line in lines if "FAILED" not in line)
    logging.disable(logging.WARNING)
    gc.freeze()  # Brian2 collects garbage before every run
    outcomes, numbers = [], itertools.count()
    while len(outcomes) < count:
        number = next(numbers)
        if not (outcome := known.get(str(number))):
            outcome = outcome_of(check, number)
            with log.open("a") as file:
                print(number, outcome, file=file)
        outcomes += [outcome] * (outcome != "beyond Brian2")
    return outcomes.count("passed")


def outcome_of(check, number):
    try:
        check(number)
    except BeyondBrian2:
        return "beyond Brian2"
    except Exception as error:
        traceback.print_exc(limit=-20)
        return f"FAILED: {' '.join(repr(error).split())[:300]}"
    return "passed"


def main(check):
    wanted = int(sys.argv[1])
    good = check_many(check, wanted, Path(sys.argv[2]))
    print(f"{good} of {wanted} passed")
    sys.exit(good < wanted)


if __name__ == "__main__":
    main(check)
