"""The baseline: eq. 1 on a table of floats, with the circuit's states, transitions and draws."""

from typing import Any

from brian2 import linked_var

from ...environments.decoders import rivalry
from ..assembly import Assembly, links_to, plain_variables
from ..scheduling import schedule, sum_at
from . import equations as eq
from .parameters import QParameters
from .voting import act_on_votes, connect_rivals

# `ahead` is the present state's row before the update, and `votes` after it.
_TABLE = """
Q : 1
Q_before : 1
ahead_post = Q*int(i == s) : 1 (summed)
votes_post = int(i == s)*((1 - exploring)*Q + exploring*int(j == X)) : 1 (summed)
"""


def add_table(assembly: Assembly, p: QParameters, agent: Any, action: Any) -> None:
    rows = assembly.group("states", p.coding.n_states, "", agent.clock)
    model = plain_variables("votes beaten ahead behind")
    choice = assembly.group("choice", p.coding.n_actions, model, agent.clock)
    sum_at(connect_rivals(assembly, "ranking", choice, rivalry("ahead", "behind")), "start", 1)
    outlook = assembly.group("outlook", 1, "best : 1", agent.clock)
    best = "best_post = ahead_pre*int(behind_pre == 0) : 1 (summed)"
    sum_at(assembly.connect("maximum", choice, outlook, best), "start", 2)

    names = "s s_before reward failed learning first done exploring X".split()
    links = links_to(agent, *names) | links_to(outlook, "best")
    links["taken"] = linked_var(action, "value")
    table = assembly.connect("counters", rows, choice, _TABLE, links=links)
    table.Q = p.tabular_start
    schedule(table.summed_updaters["ahead_post"], "start", 0)
    table.run_regularly(eq.REMEMBER + eq.TABULAR, order=3, name="counters_update")
    schedule(table.summed_updaters["votes_post"], "start", 4)
    act_on_votes(assembly, choice, action)
