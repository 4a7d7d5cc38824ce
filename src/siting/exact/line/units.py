"""Whether an instance fits the recurrence for a line, and its demand in whole units."""

import numpy as np

from siting.data.features import Feature, Scope
from siting.data.instance import Instance
from siting.data.side_rows import SLACK
from siting.model.values import Array

SCOPE = Scope({Feature.SITES, Feature.CAPACITIES, Feature.SPLIT, Feature.REACH, Feature.REQUIRED})

MOST_UNITS = 30_000_000  # at 40 bytes each
_MOST_DECIMALS = 9
_WORK_PER_CELL = 0.2


def on_a_line(instance: Instance) -> bool:
    return instance.on_line and not instance.continuous and instance.matrix is None


def obstacle(instance: Instance) -> str | None:
    """What keeps the recurrence from solving the instance with split sourcing, if anything does."""
    clients = instance.clients
    if (feature := SCOPE.obstacle(instance)) is not None:
        return feature
    if instance.capacitated:
        idle = instance.demand == 0
        if clients["weight"][idle].any() or (idle.any() and instance.reach < np.inf):
            return "customers without demand that still need a facility near them"
        rate = clients["weight"][~idle] / instance.demand[~idle]
        if np.ptp(rate) > 1e-12 * rate.max():  # then it can pay for two blocks to cross
            return "transport costs by customer, with unequal demands"
    if (units := in_units(instance)) is None:
        return f"demands and capacities with more than {_MOST_DECIMALS} decimals"
    if (total := units[0].sum()) > MOST_UNITS:
        return f"{total:,.0f} units of demand (the limit is {MOST_UNITS:,})"
    return None


def in_units(instance: Instance) -> tuple[Array, Array] | None:
    """Demands and capacities as multiples of their greatest common divisor; None if they have none."""
    if not instance.capacitated:  # nobody gains by being split, so each customer is one unit
        return np.ones(len(instance.clients)), np.full(len(instance.options), float(len(instance.clients)))
    capacity, total = instance.options["capacity"], instance.demand.sum()
    values = np.concatenate([instance.demand, capacity[capacity < total]])
    for decimals in range(min(0, 15 - int(np.log10(values.max()))), _MOST_DECIMALS + 1):
        scaled = values * 10.0**decimals
        if scaled.max() < 2**62 and (np.abs(scaled - np.round(scaled)) <= 1e-15 * scaled).all():
            unit = np.gcd.reduce(np.round(scaled).astype(np.int64)) / 10.0**decimals
            demand = np.round(instance.demand / unit)
            return demand, np.minimum(np.floor(np.minimum(capacity, total) / unit * (1 + SLACK / 10)), demand.sum())
    return None


def table_work(instance: Instance) -> float:
    """Roughly, for an instance with no obstacle. A distance limit narrows each row."""
    units, position = in_units(instance), instance.clients["point"][:, 0]
    assert units is not None
    return float(
        _WORK_PER_CELL
        * len(instance.options)
        * units[0].sum()
        * min(1.0, 4 * instance.reach / (np.ptp(position) or 1.0))
    )
