"""Networks with nothing random in the run. Between them they use all that `lanes` supports."""

import numpy as np
from brian2 import (
    EventMonitor,
    Network,
    NeuronGroup,
    PopulationRateMonitor,
    SpikeGeneratorGroup,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    TimedArray,
    check_units,
    declare_types,
    implementation,
    linked_var,
    ms,
    mV,
    network_operation,
    second,
)


def watched(*objects, **variables):
    """The network, with a spike monitor on each spiking group and the named state monitors."""
    by_name = {item.name: item for item in objects}
    spiking = [
        item
        for item in objects
        if "spike" in getattr(item, "events", {}) and isinstance(item, NeuronGroup)
    ]
    return Network(
        *objects,
        *(SpikeMonitor(group, name=f"{group.name}_spikes") for group in spiking),
        *(
            StateMonitor(by_name[name], names.split(), True, name=f"{name}_state")
            for name, names in variables.items()
        ),
    )


def pacemakers(name, size=6, extra="", **options):
    group = NeuronGroup(
        size,
        f"dv/dt = (drive - v)/(7*ms) : 1\ndrive : 1 (constant)\n{extra}",
        threshold="v > 1",
        reset="v = 0",
        method="exact",
        name=name,
        **options,
    )
    group.drive = "1.31 + 0.437*i"
    return group


def integrators():
    model = "dx/dt = (y - x**3 + sin(2*pi*40*Hz*t))/(5*ms) : 1\ndy/dt = -(x + y)/(9*ms) : 1"
    methods = ("euler", "rk2", "rk4", "heun")
    groups = [NeuronGroup(3, model, method=method, name=method) for method in methods]
    linear = "dx/dt = (y - x)/tau : 1\ndy/dt = (1 - y)/(9*ms) : 1\ntau : second (constant)"
    for method in ("exact", "exponential_euler"):
        groups.append(NeuronGroup(3, linear, method=method, name=method))
        groups[-1].tau = [2, 3, 4] * ms
    for group in groups:
        group.x = [-1, 0.5, 2]
    return watched(*groups, **{group.name: "x y" for group in groups})


def refractoriness():
    model = """dv/dt = (drive - v)/(3*ms) : volt (unless refractory)
               dw/dt = -w/(4*ms) : 1
               drive : volt
               pause : second"""
    kinds = {"fixed": 2.5 * ms, "own": "pause", "condition": "w > 0.4"}
    groups = [
        NeuronGroup(
            4,
            model,
            threshold="v > 10*mV",
            reset="v = 1*mV; w += 1",
            refractory=kind,
            method="exact",
            name=name,
        )
        for name, kind in kinds.items()
    ]
    for group in groups:
        group.drive, group.pause = [13, 17, 23, 51] * mV, [0, 1, 2.05, 3] * ms
    kick = Synapses(groups[0], groups[1], on_pre="v_post += 1.1*mV")
    kick.connect()
    return watched(*groups, kick, fixed="v", own="v lastspike", condition="v not_refractory")


def delayed_plasticity():
    source, target = pacemakers("source"), pacemakers("target", 4)
    synapses = Synapses(
        source,
        target,
        """w : 1
           dbefore/dt = -before/(20*ms) : 1 (event-driven)
           dafter/dt = -after/(11*ms) : 1 (event-driven)""",
        on_pre={"pre": "before += 0.01; w = clip(w + after, 0, 0.2)", "deliver": "v_post += w"},
        on_post="after -= 0.012; w = clip(w + before, 0, 0.2)",
        name="plastic",
    )
    synapses.connect("(i + 2*j) % 3 != 0")
    synapses.w = "0.05 + 0.01*j"
    synapses.deliver.delay, synapses.post.delay = "(i*j % 5)*0.8*ms", 0.3 * ms
    same = Synapses(target, source, on_pre="v_post -= 0.07", delay=6.4 * ms)
    same.connect(j="i", n=2)
    return watched(source, target, synapses, same, plastic="w before", target="v")


def order_of_delivery():
    """The last write wins, so any other order of arrival gives another result."""
    source = SpikeGeneratorGroup(3, [0, 1, 2, 2, 0], [1, 1, 1, 2, 2] * ms, period=5 * ms)
    target = NeuronGroup(2, "v : 1", name="target")
    synapses = Synapses(source, target, "w : 1", on_pre="v_post = 0.5*v_post + w")
    synapses.connect(i=[2, 0, 1, 0, 2, 1], j=[0, 0, 0, 1, 1, 1])
    synapses.w, synapses.delay = [1, 2, 3, 4, 5, 6], [1, 0, 1, 1, 0, 1] * ms
    return watched(source, target, synapses, target="v")


def sums_links_and_subgroups():
    cells = pacemakers("cells", 40, "gap : 1\nhalf : 1\nsquare = v**2 : 1\nlevel : 1 (shared)")
    cells.run_regularly("level += 0.01; v += 0.001*gap - 0.0001*level", dt=0.5 * ms)
    gaps = Synapses(cells, cells, "gap_post = v_pre - v_post : 1 (summed)")
    gaps.connect("abs(i - j) == 1")
    part = Synapses(
        cells[3:9], cells[10:14], "half_post = square_pre*(i + 1)/N_incoming + j : 1 (summed)"
    )
    part.connect()
    kicks = Synapses(cells[30:], cells[5:15], on_pre="v_post += 0.01*(i + j)")
    kicks.connect(j="9 - i")
    readers = NeuronGroup(
        3,
        "picked : 1 (linked)\nlevel : 1 (linked)\ndz/dt = (picked + level - z)/(2*ms) : 1",
        method="euler",
        name="readers",
    )
    readers.picked, readers.level = (
        linked_var(cells, "square", index=[7, 0, 31]),
        linked_var(cells, "level"),
    )
    cells[20:25].run_regularly("v *= 0.99 - 0.001*i")
    network = watched(cells, gaps, part, kicks, readers, cells="v gap half", readers="z")
    network.add(
        SpikeMonitor(cells[8:12], variables="v", name="some"),
        SpikeMonitor(cells, record=False, name="counted"),
        StateMonitor(cells[8:12], "square", [3, 1], name="sampled"),
        PopulationRateMonitor(cells[4:], name="population"),
    )
    return network


def moving_index():
    table = NeuronGroup(5, "entry : 1", name="table")
    writer = NeuronGroup(2, "slot : integer\nentry : 1 (linked)\nseen : 1", name="writer")
    writer.entry = linked_var(table, "entry", index="slot")
    writer.run_regularly("slot = (t_in_timesteps + 2*i) % 5", order=-1)
    writer.run_regularly("seen = entry")
    writer.run_regularly("entry = 0.9*seen + t/ms + i", order=1)
    return watched(table, writer, table="entry", writer="seen slot")


def clocks_and_schedule():
    fast, slow = pacemakers("fast", dt=0.05 * ms), pacemakers("slow", dt=0.3 * ms)
    forth = Synapses(fast, slow, on_pre="v_post += 0.11", delay=0.25 * ms)
    back = Synapses(slow, fast, on_pre="v_post -= 0.13")
    forth.connect(j="i")
    back.connect(j="5 - i")
    slow.run_regularly("v += 0.01*t/ms", dt=0.7 * ms, when="after_resets")
    fast.run_at("v = 0.5", [0, 3.33, 12] * ms)
    idle = fast.run_regularly("v = 0")
    idle.active = False
    network = watched(fast, slow, forth, back, fast="v")
    network.add(StateMonitor(slow, "v", True, dt=1.1 * ms, when="end", name="sparse"))
    network.schedule = ["start", "groups", "synapses", "thresholds", "resets", "end"]
    return network


def timed_input_and_events():
    namespace = {
        "one": TimedArray([0, 2, 1, 3.5], dt=4 * ms),
        "two": TimedArray(np.arange(12).reshape(4, 3) / 7, dt=3 * ms),
    }
    cells = NeuronGroup(
        3,
        """dv/dt = (one(t) + two(t - lag, i) - v)/(3*ms) : 1
           lag : second
           n : integer
           sampled = v*2 : 1 (constant over dt)""",
        events={"high": "v > 1.7"},
        method="euler",
        namespace=namespace,
        name="cells",
    )
    cells.lag = [0, 1, 2.5] * ms
    cells.run_on_event("high", "v -= 0.9; n += 1")
    echo = Synapses(cells, cells, on_pre="v_post += 0.05", on_event="high")
    echo.connect("i != j")
    network = watched(cells, echo, cells="v n sampled")
    network.add(EventMonitor(cells, "high", variables="n", name="highs"))
    return network


@implementation("cpp", "double soft(double x, double k) { return x / (k + fabs(x)); }")
@implementation("cython", "cdef double soft(double x, double k):\n    return x / (k + abs(x))")
@check_units(x=1, k=1, result=1)
def soft(x, k):
    return x / (k + np.abs(x))


@implementation("cpp", "bool odd(int n) { return n % 2 != 0; }")
@implementation("cython", "cdef bint odd(int n):\n    return n % 2 != 0")
@declare_types(n="integer", result="boolean")
@check_units(n=1, result=bool)
def odd(n):
    return n % 2 != 0


EXPRESSIONS = (
    "exp(x)",
    "log(abs(x))",
    "sin(9*x)",
    "cos(9*x)",
    "tan(x/3)",
    "sinh(x)",
    "cosh(x)",
    "tanh(x)",
    "arcsin(x/4)",
    "arccos(x/4)",
    "arctan(x)",
    "log10(x + 4)",
    "log1p(x + 3)",
    "expm1(x)",
    "exprel(x)",
    "sqrt(abs(x))",
    "floor(x)",
    "ceil(x)",
    "sign(x)",
    "clip(x, -1, 0.5)",
    "int(x)",
    "x % 0.7",
    "x // 0.7",
    "n % 3",
    "n // -3",
    "n/2",
    "n**2",
    "x**-2",
    "abs(x)**1.5",
    "2**x",
    "abs(n) + sign(n)",
    "-n*i % 4",
    "i/N",
    "int(x > 0 and not flag)",
    "int(flag or n == 2)",
    "int(t > 2*ms or x < 0)",
    "timestep(t, 0.4*ms)",
    "exp(-t/ms)*x",
    "soft(x, 2)",
    "int(odd(n))",
)


def functions():
    model = "\n".join(f"f{k} = {text} : 1" for k, text in enumerate(EXPRESSIONS))
    cells = NeuronGroup(7, f"x : 1\nn : integer\nflag : boolean\n{model}", name="cells")
    cells.x, cells.n = np.linspace(-2.63, 1.91, 7), np.arange(-3, 4)
    cells.run_regularly("x += 0.00137; flag = not flag; n = (n + 4) % 7 - 3")
    return watched(cells, cells=" ".join(f"f{k}" for k in range(len(EXPRESSIONS))))


def python_in_the_loop():
    cells = pacemakers("cells", extra="push : 1\nawake : boolean")
    cells.run_regularly("v += push*int(awake)")
    count, memory = SpikeMonitor(cells, name="count"), []

    @network_operation(dt=1 * ms, when="after_groups", name="steer")
    def steer(t):
        memory.append(cells.v[2] + count.count[5])
        cells.push = 0.001 * np.mean(memory) * np.cos(t / second * 300)
        cells.awake = "v > 0.3"

    return watched(cells, steer, count, cells="v push awake")


def random_start():
    """Building draws from the seed: each has its own values, connections and spike times."""
    cells = pacemakers("cells", 12)
    cells.v = "rand()"
    source = SpikeGeneratorGroup(4, np.arange(4), np.random.uniform(0, 20, 4) * ms)
    feed, mix = (
        Synapses(source, cells, on_pre="v += 0.3"),
        Synapses(cells, cells, on_pre="v += 0.03"),
    )
    feed.connect()
    mix.connect(p=0.6)
    return watched(cells, source, feed, mix, cells="v")


def slow_functions_in_a_threshold():
    model = "dv/dt = (1 + i)/(9*ms) : 1\nlevel = exp(cos(v + i)) + sin(t/ms) : 1"
    cells = NeuronGroup(
        12, model, threshold="log(1 + v) > level", reset="v = 0", method="euler", name="cells"
    )
    return watched(cells, cells="v")


NETWORKS = (
    integrators,
    refractoriness,
    delayed_plasticity,
    order_of_delivery,
    sums_links_and_subgroups,
    moving_index,
    clocks_and_schedule,
    timed_input_and_events,
    functions,
    python_in_the_loop,
    random_start,
    slow_functions_in_a_threshold,
)
