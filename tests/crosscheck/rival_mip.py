"""The model of docs/models.md, written out plainly for SciPy. Its plans count once `Case.evaluate` accepts them."""

import itertools

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.crosscheck.cases import Layout

_MOST_FLOWS = 4000  # beyond, each need keeps its nearest facilities
_PLACES, _COVERING_PLACES = 25, 500  # that are drawn, where facilities stand anywhere


def places_for(dice, case, known):
    """All sites; or else the places of the known layouts, and some at random."""
    if case.on_sites:
        return np.arange(len(case.spots))
    count = _COVERING_PLACES if _is_pure_covering(case) and case.wants.shape[1] == 1 else _PLACES
    if case.space == "plane":
        first = dice.random.integers(len(case.drawn), size=count)
        near = np.linalg.norm(case.drawn[first, None] - case.drawn, axis=2).argsort(axis=1)
        second = near[np.arange(count), dice.random.integers(len(case.drawn) // 3, size=count)]
        drawn = case.map.place((case.drawn[first] + case.drawn[second]) / 2)
    else:
        drawn = np.column_stack([dice.random.integers(len(case.edges), size=count), dice.random.random(count)])
    return np.concatenate([drawn, *(layout.place for layout in known)])


def _is_pure_covering(case):
    limits = [terms.capacity for terms in (case.sites, case.types) if terms is not None]
    if "min_load" in case.rules or any(terms and terms.min_load.any() for terms in (case.sites, case.types)):
        return False
    return (
        case.goal != "cost" and not np.isfinite([case.rules.get("capacity", np.inf), *itertools.chain(*limits)]).any()
    )


def best_layout(case, places, reach, size, seconds):
    """The best on these places and within `reach` that is found in time, or None. `size` is roughly its objective."""
    rules, (customer, wanted) = case.rules, np.nonzero(case.wants)
    kinds = range(1 if case.types is None else len(case.types.most))
    place, type_, product = np.array([*itertools.product(range(len(places)), kinds, range(case.wants.shape[1]))]).T
    fixed, capacity = case.equipment(places[place], type_, product)
    least, handling = case.handling(places[place], type_)
    distance = case.distances(places)[customer][:, place]
    distance[(distance > reach) | (wanted[:, None] != product) | np.isnan(fixed)] = np.inf
    covering = _is_pure_covering(case)
    if not covering and np.isfinite(distance).sum() > _MOST_FLOWS:
        distance[distance.argsort(axis=1).argsort(axis=1) >= _MOST_FLOWS // len(customer)] = np.inf
    need, source = np.nonzero(np.isfinite(distance))
    openings, flows, needs = len(place), 0 if covering else len(need), len(customer)
    demand, amount = case.demand[customer], case.amount[customer]

    def sums(row, height, value=1.0):
        return sparse.csr_array((np.broadcast_to(value, len(row)), (row, np.arange(len(row)))), (height, len(row)))

    def rows(low, high, y=None, x=None, z=None):
        height = next(part.shape[0] for part in (y, x, z) if part is not None)
        parts = zip((y, x, z), (openings, flows, needs), strict=True)
        blocks = [sparse.csr_array((height, width)) if part is None else part for part, width in parts]
        return LinearConstraint(sparse.hstack(blocks, format="csr"), low, high)

    most, out = rules.get("count", rules.get("max_count", np.inf)), sums(np.arange(needs), needs)
    model = [rows(rules.get("count", 0), most, y=sums(np.zeros(openings, int), 1))]
    for terms, row in ((case.sites, place), (case.types, type_)):
        model += [] if terms is None else [rows(terms.least, terms.most, y=sums(row, len(terms.most)))]
    if covering:
        model.append(rows(1, np.inf, y=sparse.csr_array(np.isfinite(distance) * 1.0), z=out))
    else:
        unit, room = demand.mean() / 100 or 1.0, np.minimum(capacity, demand.sum())
        model += [
            rows(1, 1, x=sums(need, needs), z=out),
            rows(-np.inf, 0, y=-sums(source, openings).T, x=sums(np.arange(flows), flows)),
            rows(
                -np.inf,
                0,
                y=sums(np.arange(openings), openings, -room / unit),
                x=sums(source, openings, demand[need] / unit),
            ),
        ]
        loads = {
            "y": sums(np.arange(openings), openings, -least / unit),
            "x": sums(source, openings, demand[need] / unit),
        }
        model += [rows(0, np.inf, **loads)] if least.any() else []
    cost = [np.full(openings, 1.0 * (case.goal == "fewest")), np.zeros(flows), demand * (case.goal == "coverage")]
    if case.goal == "cost":
        transport = rules.get("rate", 1.0) * amount[need] * distance[need, source] + demand[need] * handling[source]
        cost = [np.nan_to_num(fixed), transport, rules.get("unserved_cost", 0.0) * amount]
    upper = np.concatenate([~np.isnan(fixed), np.ones(flows), np.full(needs, case.may_leave_out)])
    whole = np.concatenate([np.ones(openings), np.full(flows, not rules.get("split")), np.zeros(needs)])
    cost = np.minimum(np.concatenate(cost) * (1.0 if case.goal == "fewest" else 1e4 / (size or 1.0)), 1e10)
    settings = {"time_limit": seconds, "mip_rel_gap": 1e-8}
    values = milp(cost, constraints=model, integrality=whole, bounds=Bounds(0, upper), options=settings).x
    if values is None:
        return None
    opened, served = np.flatnonzero(values[:openings] > 0.5), np.zeros(distance.shape)
    if covering and len(opened):
        nearest = opened[distance[:, opened].argmin(axis=1)]
        served[np.arange(needs), nearest] = np.isfinite(distance[np.arange(needs), nearest])
    elif not covering:
        served[need, source] = values[openings : openings + flows].round(13 if rules.get("split") else 0).clip(0, 1)
    share = np.zeros((len(case.demand), len(opened)))
    np.add.at(share, customer, served[:, opened])
    return Layout(places[place[opened]], type_[opened], product[opened], share)
