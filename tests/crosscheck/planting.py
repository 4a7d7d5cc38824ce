"""Random cases. Each grows around a plan, so that a plan is known, and often one that is hard to beat."""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from tests.crosscheck.cases import ON_SITES, Case, Layout, Terms
from tests.crosscheck.maps import Map, Streets
from tests.crosscheck.study_rules import with_study_rules

SPACES = (
    *((space, False) for space in ("sites", "matrix", "line", "plane", "network", "road", "sites", "sites by road")),
    *((space, True) for space in ("sites", "plane", "network", "road", "sites by road")),
)
GOALS = ("cost", "fewest", "coverage", "cost", "worst-distance")  # their number is coprime to that of the spaces
FLAT_MAPS = (
    *[Map((50.0, 50.0), 64.0)] * 3,
    Map((0.0, 0.0), 1e-5),
    Map((0.0, 0.0), 1e8),
    Map((4e5, 5.7e6), 2e4),  # a town in UTM
    Map((4e5, 5.7e6), 16.0),  # and a yard
)
GLOBE_CENTRES = ((8.0, 49.0), (-70.0, -33.0), (179.9, 12.0), (0.0, 89.99), (0.0, 0.0))
GLOBE_RADII = (0.2, 4.0, 300.0, 2500.0, 9000.0)


class Dice:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)

    def one_of(self, *choices):
        return choices[self.random.integers(len(choices))]

    def chance(self, share):
        return self.random.random() < share

    def points(self, count):
        return self.random.uniform(-1, 1, (count, 2))


def planted(seed, study=False):
    """A case, and a plan that meets its rules unless they were drawn too tight on purpose.

    With `study`, it has a mixture of the rules of a network study.
    """
    dice, (space, globe) = Dice([seed, 2] if study else seed), SPACES[seed % len(SPACES)]
    case, layout = _grown(dice, space, globe, study)
    case = _with_matrix(dice, case, layout) if space == "matrix" else case
    case = replace(case, rules=case.rules | _rules(dice, case, layout, GOALS[seed % len(GOALS)]))
    case, layout = _equipped(dice, case, layout)
    case = _with_handling(dice, case, layout) if case.on_sites or study else case
    return with_study_rules(dice, case, layout) if study else (case, layout)


def _grown(dice, space, globe, study):
    random, products = dice.random, dice.one_of(1, 1, 1, 1, 2, 3)
    radii = GLOBE_RADII if space in ("sites", "plane") else GLOBE_RADII[:-1]
    map_ = Map(dice.one_of(*GLOBE_CENTRES), dice.one_of(*radii), True) if globe else dice.one_of(*FLAT_MAPS)
    count = int(random.integers(products + dice.chance(0.9), 13))
    on_sites = space in ON_SITES
    customers = int(random.integers(45, 220) if on_sites else random.integers(28, 100))
    spots, streets, rules = None, {}, _measure(dice, space, globe)
    if space.endswith(("network", "road")):
        streets, joinable = _streets(dice, map_, "travel" in rules)
    if on_sites:
        spots, place = dice.points(int(random.integers(max(count, 16), 70))), np.arange(count)
        hubs = spots[:count]
    elif space == "plane":
        hubs = dice.points(count)
        place = map_.place(hubs)
    else:
        place = np.column_stack([random.choice(joinable, count), random.random(count)])
        start, end = streets["nodes"][streets["edges"][place[:, 0].astype(int)]].transpose(1, 0, 2)
        hubs = start + place[:, 1:] * (end - start)
    if not on_sites:
        existing = min(count, dice.one_of(0, 0, 0, 1, 3)) if study else 0
        place = np.column_stack([place, np.where(np.arange(count) < existing, np.arange(count), -1)])
        spots = hubs[:existing] + 0.1 * dice.points(existing) if existing else None
    rules |= {"mixed_products": True} if study and products > 1 and dice.chance(0.5) else {}
    drawn = _customers(dice, hubs, customers, lattice=not space.endswith("road"))
    if space == "line":
        drawn[:, 1] = spots[:, 1] = 0
    wants = random.random((customers, products)) < 0.25
    wants[np.arange(customers), np.arange(customers) % products] = True
    case = Case(space, map_, drawn, _demand(dice, customers), wants, spots, **streets, rules=rules)
    product, distance = np.arange(count) % (1 if case.mixed else products), case.distances(place)
    goods = np.zeros((customers, count, products))
    for each in range(products):
        nearest = np.where((product == each) | case.mixed, distance, np.inf).argmin(axis=1)
        goods[np.arange(customers), nearest, each] = wants[:, each]
    return case, Layout(place, np.zeros(count, int), product, goods)


def _streets(dice, map_, timed):
    """A tree through well-spaced nodes, and short links that make loops and bridges; and the edges to join."""
    side = int(dice.random.integers(3, 7))
    nodes = 2 * (np.argwhere(np.ones((side, side))) + 0.5 + 0.3 * dice.points(side * side)) / side - 1
    apart = cdist(nodes, nodes)
    tree = minimum_spanning_tree(apart).toarray() > 0
    loops = (apart < 2.4 / side) & (dice.random.random(apart.shape) < 0.5)
    edges = dice.random.permuted(np.argwhere(np.triu(tree | tree.T | loops, 1)), axis=1)
    streets = {"nodes": nodes, "edges": edges}
    if timed:
        streets["speed"] = dice.random.uniform(20, dice.one_of(30, 120), len(edges))
        streets["oneway"] = (dice.random.random(len(edges)) < dice.one_of(0, 0.3, 0.6)) & (np.arange(len(edges)) > 0)
    return streets, np.flatnonzero(Streets(map_, map_.place(nodes), *list(streets.values())[1:]).joinable)


def _customers(dice, hubs, count, lattice):
    """On rings, no customer stands where its facility should; on a lattice, ties and shared points are common."""
    random, shape = dice.random, dice.one_of("rings", "rings", "towns", "even", "lattice" if lattice else "even")
    if shape in ("even", "lattice"):
        return dice.points(count) if shape == "even" else random.integers(-8, 9, (count, 2)) / 8
    turn = np.exp(2j * np.pi * random.random(count))
    offset = turn * random.uniform(0.05, 0.3) * (1 if shape == "rings" else random.lognormal(-1, 1, count).clip(0, 2))
    return hubs[np.arange(count) % len(hubs)] + np.column_stack([offset.real, offset.imag])


def _demand(dice, count):
    random = dice.random
    return dice.one_of(1.0, 1.0, 1.0, 1e-5, 1e7) * dice.one_of(
        np.ones(count),
        random.integers(1, 40, count) * 1.0,
        random.integers(0, 4, count) * 1.0,
        random.integers(1, 50, count) * 0.1,
        random.lognormal(1, 2, count),
    )


def _measure(dice, space, globe):
    rules = {"metric": "road"} if space.endswith("road") else {}
    if rules and dice.chance(0.7):
        rules |= {"travel": "car", "direction": dice.one_of("out", "in")}
        rules |= {"measure": "distance"} if dice.chance(0.25) else {}
    if space in ("sites", "plane", "network"):
        rules |= {} if globe else {"metric": dice.one_of("euclidean", "euclidean", "manhattan", "chebyshev")}
        rules |= {"circuity": 1.25} if dice.chance(0.15) else {}
    return rules | ({"units": dice.one_of("m", "mi")} if globe and dice.chance(0.3) else {})


def _with_matrix(dice, case, layout):
    random, matrix = dice.random, case.distances(np.arange(len(case.spots)))
    matrix = dice.one_of(
        matrix * random.uniform(1, 1.4, matrix.shape),
        np.ceil(matrix / matrix.max() * dice.one_of(6, 200)),
        random.uniform(1000, 2000, matrix.shape).round(),
    )
    barred = random.random(matrix.shape) < dice.one_of(0, 0.3, 0.85)
    barred[:, layout.place] &= layout.share == 0
    if dice.chance(0.25):
        rules = case.rules | {"measure": dice.one_of("time", "distance")}
        case = replace(case, times=matrix * random.uniform(1, 2, matrix.shape), rules=rules)
    return replace(case, matrix=np.where(barred, dice.one_of(np.inf, np.inf, 1e6 * matrix.max()), matrix))


def _rules(dice, case, layout, goal):
    rules, trips = {"objective": goal}, case.distances(layout.place)[layout.share > 0]
    if dice.chance(0.25):
        rules["cost_per"] = "customer"
    if dice.chance(0.25):
        rules["rate"] = dice.one_of(0.0, 1e-5, 0.3, 1e5)
    if trips.max() > 0 and dice.chance(0.85 if goal in ("fewest", "coverage") else 0.3):
        tighter = (0.4, 0.7) if goal == "coverage" else (0.8,)
        rules[case.limits[0]] = trips.max() * dice.one_of(1 + 1e-7, 1 + 1e-7, 1.001, 1.15, *tighter)
    if ("travel" in case.rules or case.times is not None) and dice.chance(0.35):
        other = case.trips(layout.place)[case.limits[1]][layout.share > 0].max()
        rules |= {case.limits[1]: other * dice.one_of(1 + 1e-7, 1.05, 1.2)} if other > 0 else {}
    if goal == "cost" and dice.chance(0.25):
        rules["unserved_cost"] = (rules.get("rate") or 1) * (trips.mean() or 1) * dice.one_of(0.8, 3, 1e6)
    if goal in ("coverage", "worst-distance") or dice.chance(0.5):
        name = "max_count" if goal == "fewest" else dice.one_of("count", "max_count")
        rules[name] = len(layout.product) + dice.one_of(0, 0, 0, 2)
    return rules


def _equipped(dice, case, layout):
    """With fixed costs, and with capacities and types that fit the planted loads."""
    random, rules, count, products = dice.random, dict(case.rules), len(layout.product), case.wants.shape[1]
    trips = np.where(layout.share > 0, case.distances(layout.place), 0)
    free = "count" in rules or "max_count" in rules or case.on_sites
    size = (rules.get("rate") or 1) * (case.amount @ trips.sum(axis=1) or 1) / count
    size = min(size * dice.one_of(0.0 if free else 1.0, 0.2, 1, 1, 1e5), 1e21)
    spare = dice.one_of(np.inf, np.inf, np.inf, 1, 1.04, 1.4, 0.8 if case.may_leave_out else 0.98)
    load = case.demand @ layout.share
    need = np.full(count, np.inf) if spare == np.inf else load * spare
    if spare < np.inf and dice.chance(0.35):
        rules["split"] = True

    def costs(rows, chosen):
        fixed = size * dice.one_of(np.ones((rows, products)), *[random.uniform(0.4, 1.6, (rows, products))] * 2)
        fixed[random.random(rows) < dice.one_of(0, 0, 0, 0.3)] *= 1e7
        barred = random.random(fixed.shape) < 0.3 * (products > 1 and not case.mixed)
        barred[chosen, layout.product] = False
        return np.where(barred, np.nan, fixed.round() if size > 30 else fixed)

    types = sites = None
    if dice.chance(0.25):
        kinds = min(count, dice.one_of(2, 3))
        layout = layout._replace(type=load.argsort().argsort() * kinds // count)
        capacity = np.array([need[layout.type == kind].max() for kind in range(kinds)])
        most = np.bincount(layout.type) + random.choice([0, 0, 2, np.inf], kinds)
        types = Terms(costs(kinds, layout.type), capacity, np.zeros(kinds), most, *np.zeros((2, kinds)))
    elif not case.on_sites or dice.chance(0.2):
        rules |= {"fixed_cost": size} | ({"capacity": need.max()} if spare < np.inf else {})
    if case.on_sites:
        rows = len(case.spots)
        capacity = np.append(need, random.choice(need, rows - count))
        required = np.arange(rows) < min(count, dice.one_of(0, 0, 0, 1, 4))
        sites = Terms(costs(rows, layout.place), capacity, required * 1, np.ones(rows), *np.zeros((2, rows)))
    elif case.spots is not None:
        rows = len(case.spots)
        fixed = np.ones((rows, products)) * size * dice.one_of(0, 0.5)
        sites = Terms(fixed, need[:rows], np.ones(rows, int), np.ones(rows), *np.zeros((2, rows)))
    return replace(case, sites=sites, types=types, rules=rules), layout


def _with_handling(dice, case, layout):
    """With unit costs on the scale of transport, and with minimum loads that the planted ones just meet."""
    random, rules, load = dice.random, dict(case.rules), case.demand @ layout.share
    trips = np.where(layout.share > 0, case.distances(layout.place), 0)
    size = (rules.get("rate") or 1) * (case.amount @ trips.sum(axis=1) or 1) / (load.sum() or 1)
    tables = {"sites": (case.sites, case.site(layout.place)), "types": (case.types, layout.type)}
    tables = {name: table for name, table in tables.items() if table[0] is not None}
    changed = {name: terms for name, (terms, _) in tables.items()}
    for name, (terms, row) in tables.items():
        if dice.chance(0.3):
            unit = min(size, 1e15) * dice.one_of(0.3, 3, 50) * random.random(len(terms.most))
            changed[name] = changed[name]._replace(unit_cost=unit)
        if dice.chance(0.25):
            least = random.choice(load, len(terms.most))
            np.minimum.at(least, row[row >= 0], load[row >= 0])
            least *= dice.one_of(0.5, 0.95, 1, 1.2) * (random.random(len(least)) < dice.one_of(0.5, 1))
            changed[name] = changed[name]._replace(min_load=np.minimum(least, terms.capacity))
    if dice.chance(0.15):
        rules["min_load"] = min(dice.one_of(load.min(), 0.8 * load.mean()), rules.get("capacity", np.inf))
    if ("min_load" in rules or any(terms.min_load.any() for terms in changed.values())) and dice.chance(0.3):
        rules["split"] = True
    return replace(case, rules=rules, **changed)
