"""The same case in other clothes: rows shuffled, units rescaled, the origin moved, or on the globe and off it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tests.crosscheck.cases import Case, Terms
from tests.crosscheck.maps import Map

DISTORTION = 1e-5  # of distances, when a case moves to another map
_SMALL_WORLD = 4.0  # kilometres; within it the globe is flat to 1e-6


class Twin(NamedTuple):
    case: Case
    factor: float  # on the objective
    exact: bool  # otherwise its distance limit is a little tighter, so that its plans would hold in the original


def twin(dice, case):
    jumps = case.speed is not None and (
        case.limits[0] != "max_time" or case.limits[1] in case.rules
    )  # as routes change
    given = case.zones is not None or (case.sources is not None and case.sources.matrix is not None)
    change = dice.one_of(_rescaled, _moved) if case.matrix is None and not (jumps or given) else _rescaled
    other, factor, exact = change(dice, case)
    return Twin(_shuffled(dice, other), factor, exact)


def _shuffled(dice, case):
    order = dice.random.permutation(len(case.demand))
    matrix = None if case.matrix is None else case.matrix[order]
    case = replace(case, times=None if case.times is None else case.times[order])
    case = replace(case, drawn=case.drawn[order], demand=case.demand[order], wants=case.wants[order], matrix=matrix)
    case = replace(case, pinned=None if case.pinned is None else case.pinned[order])
    if case.edges is not None and case.speed is None:  # with speeds, the order settles which road a leg goes by
        case = replace(case, edges=dice.random.permutation(case.edges)[:, ::-1])
    if not case.on_sites:
        return case
    order = dice.random.permutation(len(case.spots))
    sites = Terms(*(column[order] for column in case.sites))
    columns = {name: getattr(case, name) for name in ("closing", "group")}
    case = replace(case, **{name: column[order] for name, column in columns.items() if column is not None})
    if case.pinned is not None:
        case = replace(case, pinned=np.where(case.pinned >= 0, order.argsort()[case.pinned], -1))
    if case.sources is not None and case.sources.matrix is not None:
        case = replace(case, sources=case.sources._replace(matrix=case.sources.matrix[:, order]))
    case = replace(case, times=None if case.times is None else case.times[:, order])
    return replace(case, spots=case.spots[order], sites=sites, matrix=None if matrix is None else matrix[:, order])


def _rescaled(dice, case):
    money, goods = dice.one_of(1e-6, 1.0, 30.0), dice.one_of(1e-3, 1.0, 1e4)
    charged = money / (1.0 if case.rules.get("cost_per") == "customer" else goods)
    factors = {"rate": charged, "unserved_cost": charged, "fixed_cost": money, "capacity": goods, "min_load": goods}
    sites, types = (
        terms
        and terms._replace(
            fixed=terms.fixed * money,
            capacity=terms.capacity * goods,
            min_load=terms.min_load * goods,
            unit_cost=terms.unit_cost * money / goods,
        )
        for terms in (case.sites, case.types)
    )
    factors |= {"budget": money, "inbound_rate": money / goods}
    costs = {name: getattr(case, name) for name in ("closing", "zone_cost")}
    case = replace(case, **{name: cost * money for name, cost in costs.items() if cost is not None})
    if (old := case.sources) is not None:
        new = old._replace(
            capacity=old.capacity * goods, unit_cost=old.unit_cost * money / goods, fixed=old.fixed * money
        )
        case = replace(case, sources=new)
    other = replace(case, demand=case.demand * goods, sites=sites, types=types, rules=_scaled(case, factors))
    return Twin(other, {"cost": money, "coverage": goods}.get(case.goal, 1.0), True)


def _moved(dice, case):
    old, rules = case.map, case.rules
    if old.globe and (old.radius > _SMALL_WORLD or "units" in rules):
        new = replace(old, centre=(old.centre[0] - 120, -41.0))
    elif not old.globe and case.space != "line" and rules.get("metric") in ("euclidean", "road") and dice.chance(0.6):
        new = Map((151.0, -34.0), _SMALL_WORLD, True)
    else:
        new = Map(dice.one_of((0.0, 0.0), (-3e5, 6e6)), dice.one_of(100.0, 5e4))
    longer = new.radius / old.radius
    factors = dict.fromkeys(("rate", "inbound_rate"), 1 / longer) | dict.fromkeys(
        case.limits, longer * (1 - DISTORTION)
    )
    levels = [(percent, within * longer * (1 - DISTORTION)) for percent, within in rules.get("service", ())]
    other = replace(case, map=new, rules=_scaled(case, factors) | {"service": levels})
    return Twin(other, longer if case.goal == "worst-distance" else 1.0, False)


def _scaled(case, factors):
    rules = {"rate": 1.0} | case.rules
    rules = rules if case.sources is None else {"inbound_rate": rules["rate"]} | rules
    return rules | {name: rules[name] * factor for name, factor in factors.items() if name in rules}
