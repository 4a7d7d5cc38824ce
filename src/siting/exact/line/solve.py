"""From an instance on a line to the table, and back to a plan."""

from functools import partial

import numpy as np

from siting.data.features import UnsupportedError, handles
from siting.data.instance import Instance
from siting.data.plan import Plan
from siting.data.side_rows import SLACK
from siting.exact.line.minima import BASIC, HEAP, SMAWK, WINDOW
from siting.exact.line.table import SITE, Table, Units
from siting.exact.line.units import SCOPE, in_units, obstacle, on_a_line
from siting.model.errors import InputError
from siting.model.values import Array
from siting.runtime.run import Run


def solve_by(name: str, method: int, run: Run) -> None:
    if not on_a_line(run.instance):
        raise InputError(f"the method {name} needs customers and candidate sites with a position on a line. Use auto")
    reason = (
        "single sourcing; give --split"
        if run.instance.capacitated and not run.instance.split
        else obstacle(run.instance)
    )
    if reason is not None:
        raise UnsupportedError(reason)
    plan, bound = split_optimum(run, method)
    run.offer(plan)
    run.raise_bound(bound)


solve_basic, solve_heap = partial(solve_by, "line-basic", BASIC), partial(solve_by, "line-heap", HEAP)
solve_smawk, solve_window = partial(solve_by, "line-smawk", SMAWK), partial(solve_by, "line-window", WINDOW)


@handles(SCOPE)
def split_optimum(run: Run, method: int = WINDOW) -> tuple[Plan | None, float]:
    """The best plan with split sourcing and its cost, infinite if there is none; no plan and 0 if time runs out."""
    instance, amounts = run.instance, in_units(run.instance)
    assert amounts is not None
    demand, capacity = (amount.astype(np.int64) for amount in amounts)
    clients = np.argsort(instance.clients["point"][:, 0], kind="stable")
    clients, options = clients[demand[clients] > 0], np.argsort(instance.options["point"][:, 0], kind="stable")
    rows = instance.clients[clients]
    units = Units(rows["point"][:, 0].copy(), rows["weight"] / demand[clients], np.cumsum(demand[clients]))
    sites = np.zeros(len(options), SITE)
    sites["position"], sites["capacity"] = instance.options["point"][options, 0], capacity[options]
    sites["fixed"], sites["required"] = instance.options["fixed"][options], instance.required[options]
    borders = np.append(0, units.end)
    sites["first"], sites["last"] = (
        borders[side] for side in _in_reach(units.position, sites["position"], instance.reach)
    )

    def pause(work: float) -> None:
        run.work += work
        run.report(run)
        if run.clock.expired():
            raise TimeoutError

    table = Table(units, sites, method, run.limits.threads, pause)
    try:
        cost = table.solve() + sites["fixed"] @ sites["required"]
    except TimeoutError:
        return None, 0.0
    if cost == np.inf:
        return None, cost
    plan = _plan(instance, clients, options, borders, table.blocks)
    return plan, min(cost, plan.cost(instance.replace(split=True)))


def _in_reach(customers: Array, sites: Array, reach: float) -> list[Array]:
    """For each site, the range of the sorted customers that it reaches, by the same subtraction as everywhere else."""
    sides = []
    for sign in (-1, 1):
        low, high = np.zeros(len(sites), np.int64), np.full(len(sites), len(customers))
        while (low < high).any():
            middle = np.minimum((low + high) // 2, len(customers) - 1)
            beyond = sign * (customers[middle] - sites) > reach * (1 + SLACK)
            right = (beyond == (sign < 0)) & (low < high)
            low, high = np.where(right, middle + 1, low), np.where(right | (low == high), high, middle)
        sides.append(low)
    return sides


def _plan(instance: Instance, clients: Array, options: Array, borders: Array, blocks: Array) -> Plan:
    cuts = np.union1d(borders, blocks[:, 1])
    client, site = np.searchsorted(borders, cuts[1:]) - 1, np.searchsorted(blocks[:, 1], cuts[1:])
    share, idle = np.diff(cuts) / np.diff(borders)[client], np.setdiff1d(np.arange(len(instance.clients)), clients)
    opened = np.unique(site)
    position = instance.options["point"][options[opened], 0]
    nearest = opened[np.searchsorted((position[:-1] + position[1:]) / 2, instance.clients["point"][idle, 0])]
    flows = np.append(clients[client], idle), options[np.append(site, nearest)], np.append(share, np.ones(len(idle)))
    return Plan.from_flows(instance, *flows, np.flatnonzero(instance.required))
