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
    if case.zones is not None:
        drawn = np.vstack(
            [drawn, case.map.place(0.99 * case.zones + 0.01 * case.zones.mean(axis=1, keepdims=True))[:, 0]]
        )
    drawn = np.column_stack([drawn, np.full(len(drawn), -1)])
    return np.concatenate([drawn, *(layout.place for layout in known)])


def _is_pure_covering(case):
    limits = [terms.capacity for terms in (case.sites, case.types) if terms is not None]
    if "min_load" in case.rules or any(terms and terms.min_load.any() for terms in (case.sites, case.types)):
        return False
    if case.rules.get("service") or case.pinned is not None or case.sources is not None:
        return False
    return (
        case.goal != "cost" and not np.isfinite([case.rules.get("capacity", np.inf), *itertools.chain(*limits)]).any()
    )


class _Model:
    """Each group of variables is an array of their numbers."""

    def __init__(self):
        self.columns, self.entries, self.limits, self.width, self.height = [], [], [], 0, 0

    def variables(self, cost, upper, whole):
        self.columns.append(np.broadcast_arrays(cost, upper, whole))
        self.width += len(cost)
        return np.arange(self.width - len(cost), self.width)

    def rows(self, height, low, high, *terms):
        """Each term is rows, variables and coefficients."""
        self.entries += [np.broadcast_arrays(self.height + np.asarray(row), *rest) for row, *rest in terms]
        self.limits.append(np.broadcast_arrays(low, high, np.zeros(height))[:2])
        self.height += height

    def solve(self, scale, seconds):
        (cost, upper, whole), (row, column, value) = (
            map(np.concatenate, zip(*parts, strict=True)) for parts in (self.columns, self.entries)
        )
        matrix = sparse.csr_array((value, (row, column)), (self.height, self.width))
        rows = LinearConstraint(matrix, *map(np.concatenate, zip(*self.limits, strict=True)))
        settings, cost = {"time_limit": seconds, "mip_rel_gap": 1e-8}, np.clip(cost * scale, -1e10, 1e10)
        return milp(cost, constraints=rows, integrality=whole, bounds=Bounds(0, upper), options=settings).x


def best_layout(case, places, reach, size, seconds):
    """The best on these places and within `reach` that is found in time, or None. `size` is roughly its objective."""
    rules, (customer, wanted), costs = case.rules, np.nonzero(case.wants), case.goal == "cost"
    wants = np.eye(case.wants.shape[1])[wanted]  # of each need
    if case.mixed and not rules.get("split"):
        customer, wants = np.arange(len(case.wants)), case.wants * 1.0
    kinds, products = 1 if case.types is None else len(case.types.most), 1 if case.mixed else wants.shape[1]
    place, type_, product = np.array([*itertools.product(*map(range, (len(places), kinds, products)))]).T
    (fixed, capacity), site = case.equipment(places[place], type_, product), case.site(places)[place]
    least, handling = case.handling(places[place], type_)
    distance, pin = case.distances(places)[customer][:, place], np.full(len(customer), -1)
    pin = pin if case.pinned is None else case.pinned[customer]
    barred = (distance > reach) | ((wants[:, product] == 0) & (not case.mixed)) | np.isnan(fixed)
    distance[barred | ((pin[:, None] >= 0) & (pin[:, None] != site))] = np.inf
    covering = _is_pure_covering(case)
    if not covering and np.isfinite(distance).sum() > _MOST_FLOWS:
        distance[distance.argsort(axis=1).argsort(axis=1) >= _MOST_FLOWS // len(customer)] = np.inf
    need, source = np.nonzero(np.isfinite(distance))
    demand, amount = case.demand[customer] * wants.sum(axis=1), case.amount[customer] * wants.sum(axis=1)
    model, unit, each, needs = _Model(), demand.mean() / 100 or 1.0, np.arange(len(place)), np.arange(len(customer))

    opening = np.nan_to_num(fixed) - (0 if case.closing is None else case.closing[site])
    y = model.variables(opening if costs else np.full(len(each), 1.0 * (case.goal == "fewest")), ~np.isnan(fixed), True)
    forgone = rules.get("unserved_cost", 0.0) * amount if costs else demand * (case.goal == "coverage")
    z = model.variables(forgone, case.may_leave_out & (pin < 0), False)
    _limit_openings(model, case, y, site, type_, np.nan_to_num(fixed))
    if covering:
        model.rows(len(z), 1, np.inf, (need, y[source], 1), (needs, z, 1))
    else:
        transport = rules.get("rate", 1.0) * amount[need] * distance[need, source] + demand[need] * handling[source]
        x, flows = model.variables(transport * costs, 1, not rules.get("split")), np.arange(len(need))
        model.rows(len(z), 1, 1, (need, x, 1), (needs, z, 1))
        model.rows(len(x), -np.inf, 0, (flows, x, 1), (flows, y[source], -1))
        load = source, x, demand[need] / unit
        model.rows(len(y), -np.inf, 0, load, (each, y, -np.minimum(capacity, demand.sum()) / unit))
        if least.any():
            model.rows(len(y), 0, np.inf, load, (each, y, -least / unit))
        for percent, within in rules.get("service", ()):
            near = (distance[need, source] <= within) * demand[need] / unit
            model.rows(1, percent / 100 * demand.sum() / unit, np.inf, (0, x, near))
    if (sources := case.sources) is not None:
        trips, rate = case.inbound(places)[:, place], rules.get("inbound_rate", rules.get("rate", 1.0))
        handles = (product[:, None] == np.arange(wants.shape[1])) | case.mixed
        supplier, to, good = lanes = np.nonzero(np.isfinite(trips)[..., None] & sources.has[:, None] & handles)
        s = model.variables((rate * trips[supplier, to] + sources.unit_cost[supplier]) * unit * costs, np.inf, False)
        paid, (flow, kind) = model.variables(sources.fixed * costs, 1, True), np.nonzero(wants[need])
        drawn = source[flow] * wants.shape[1] + kind, x[flow], -case.demand[customer[need[flow]]] / unit
        model.rows(handles.size, 0, 0, (to * wants.shape[1] + good, s, 1), drawn)
        room = np.minimum(sources.capacity, demand.sum()) / unit
        model.rows(len(paid), -np.inf, 0, (supplier, s, 1), (np.arange(len(paid)), paid, -room))

    if (values := model.solve(1.0 if case.goal == "fewest" else 1e4 / (size or 1.0), seconds)) is None:
        return None
    opened, served, supplies = np.flatnonzero(values[y] > 0.5), np.zeros(distance.shape), None
    if covering and len(opened):
        nearest = opened[distance[:, opened].argmin(axis=1)]
        served[needs, nearest] = np.isfinite(distance[needs, nearest])
    elif not covering:
        served[need, source] = values[x].round(13 if rules.get("split") else 0).clip(0, 1)
    goods = np.zeros((len(case.demand), len(opened), wants.shape[1]))
    np.add.at(goods, customer, served[:, opened, None] * wants[:, None])
    if sources is not None:
        supplies = np.zeros((len(paid), *handles.shape))
        supplies[lanes] = values[s].clip(0) * values[paid].round()[supplier]
        supplies = supplies[:, opened]
        supplies *= np.tensordot(case.demand, goods, 1) / np.maximum(supplies.sum(axis=0), 1e-200)
    return Layout(places[place[opened]], type_[opened], product[opened], goods, supplies)


def _limit_openings(model, case, y, site, type_, fixed):
    rules = case.rules
    model.rows(1, rules.get("count", 0), rules.get("count", rules.get("max_count", np.inf)), (0, y, 1))
    for terms, row in ((case.sites, site), (case.types, type_)):
        if terms is not None:
            model.rows(len(terms.most), terms.least, terms.most, (row[row >= 0], y[row >= 0], 1))
    if "budget" in rules:
        model.rows(1, -np.inf, 1e3, (0, y, np.minimum(2e3, 1e3 * fixed / rules["budget"])))
    for name, (least, most) in rules.get("per_group", {}).items():
        model.rows(1, least, most, (0, y[case.group[site] == name], 1))
