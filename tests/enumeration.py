"""Every plan of a tiny problem, with any space and any rule. Nothing here uses the solvers' code."""

import itertools
import math

import numpy as np

import siting
from tests.reference import count_allowed, least_transport, norm, random_rules, site_costs

GOLDEN = (5**0.5 - 1) / 2


def needs(problem):
    """The customer and the product of each need."""
    lists = problem.customers.products
    return [
        (row, name) for row in range(len(problem.customers)) for name in (lists[row] if lists is not None else [None])
    ]


def kinds(problem, site=None):
    """(type, product, fixed cost, capacity) for each facility that could stand at the site, or anywhere."""
    types = problem.types
    for kind, product in itertools.product(range(len(types or [0])), sorted({name for _, name in needs(problem)})):
        owners = [(owner, row) for owner, row in ((problem.space, site), (types, kind)) if owner and row is not None]
        fixed = sum(owner.product_costs.get(product, owner.fixed_cost)[row] for owner, row in owners)
        capacity = min((owner.capacity[row] for owner, row in owners), default=math.inf)
        if not math.isnan(fixed):
            yield (
                kind,
                product,
                *(
                    own if given is None else given
                    for own, given in ((fixed, problem.fixed_cost), (capacity, problem.capacity))
                ),
            )


def allowed(problem, chosen):
    used = np.bincount([kind[0] for kind in chosen], minlength=len(problem.types or [0]))
    return count_allowed(problem, len(chosen)) and (problem.types is None or (used <= problem.types.available).all())


def penalties(problem, rows):
    demand = problem.customers.demand[rows]
    if problem.objective == "coverage":
        return demand
    return (
        np.full(len(rows), math.inf)
        if problem.unserved_cost is None
        else problem.unserved_cost * (demand if problem.cost_per == "demand" else demand * 0 + 1)
    )


def best_on_sites(problem):
    """The optimum, by trying every way to set the sites up. Under `coverage`, the least demand left out."""
    rows, products = map(np.array, zip(*needs(problem), strict=True))
    sites, demand, goal, best = problem.space, problem.customers.demand[rows], problem.objective, math.inf
    costs = site_costs(problem)[rows]
    distance = site_costs(problem.replace(rate=1, cost_per="customer"))[rows]
    for setup in itertools.product(
        *([None] * (not sites.required[site]) + list(kinds(problem, site)) for site in range(len(sites)))
    ):
        opened, chosen = [site for site, kind in enumerate(setup) if kind], [kind for kind in setup if kind]
        if not allowed(problem, chosen):
            continue
        right = products[:, None] == np.array([kind[1] for kind in chosen], dtype=object)
        cost, capacity = np.where(right, costs[:, opened], np.inf), [kind[3] for kind in chosen] + [math.inf]

        def transport(cost, capacity=capacity):
            return least_transport(
                np.column_stack([cost, penalties(problem, rows)]), demand, np.array(capacity), problem.split
            )

        free = np.where(np.isfinite(cost), 0, np.inf)
        if goal == "cost":
            best = min(best, sum(kind[2] for kind in chosen) + transport(cost))
        elif goal == "worst-distance":
            levels = np.unique(distance[np.isfinite(distance) & (distance < best)])
            best = next(
                (level for level in levels if transport(np.where(distance[:, opened] <= level, free, np.inf)) == 0),
                best,
            )
        else:
            best = min(best, transport(free) + len(chosen) * (goal == "fewest"))
    return best


def minimise(function, low, high, steps=44):
    """The least value of many convex functions at once, by golden section."""
    for _ in range(steps):
        left, right = high - GOLDEN * (high - low), low + GOLDEN * (high - low)
        both = function(np.stack([left, right]))
        low, high = np.where(both[0] < both[1], low, left), np.where(both[0] < both[1], right, high)
    return function((low + high) / 2)


def least_over_space(problem, value, count):
    """For `count` convex functions of a point, which is an array (..., function, 2), the least of each."""
    if isinstance(problem.space, siting.Network):
        return np.min(
            [
                minimise(
                    lambda along, ends=ends: value(ends[0] + along[..., None] * (ends[1] - ends[0])),
                    np.zeros(count),
                    np.ones(count),
                    60,
                )
                for ends in problem.space.segments
            ],
            axis=0,
        )
    low, high = problem.customers.points.min(axis=0), problem.customers.points.max(axis=0)

    def at(x):
        return minimise(lambda y: value(np.stack(np.broadcast_arrays(x, y), axis=-1)), x * 0 + low[1], x * 0 + high[1])

    return minimise(at, np.full(count, low[0]), np.full(count, high[0]))


def cluster_costs(problem, rows):
    """For each set of the needs, as a bit mask, the least transport cost and the least worst distance."""
    points, reach = problem.customers.points[rows], problem.max_distance or math.inf
    member = np.arange(2 ** len(rows))[:, None] >> np.arange(len(rows)) & 1
    weight = member * problem.rate * (problem.customers.demand[rows] if problem.cost_per == "demand" else 1)

    def lengths(point):
        return norm(problem.metric, point[..., None, :] - points)

    def fined(point):
        length = lengths(point)
        return (weight * length).sum(axis=-1) + 300 * (weight.sum(axis=1) + 1) * np.maximum(
            0, (member * length).max(axis=-1) - reach
        )

    radius = least_over_space(problem, lambda point: (member * lengths(point)).max(axis=-1), len(member))
    return np.where(radius <= reach + 1e-7, least_over_space(problem, fined, len(member)), np.inf), radius


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        for index in range(len(rest)):
            yield [*rest[:index], [items[0], *rest[index]], *rest[index + 1 :]]


def best_anywhere(problem):
    """The optimum with single sourcing in the plane or on a network, by trying every partition of the needs."""
    rows, products = map(np.array, zip(*needs(problem), strict=True))
    (transport, radius), goal, best = cluster_costs(problem, rows), problem.objective, math.inf
    demand, penalty, every = problem.customers.demand[rows], penalties(problem, rows), list(kinds(problem))
    nobody = [] if problem.must_serve_all else [-1]  # whoever is with it is left out
    for groups in partitions([*nobody, *range(len(rows))]):
        forgone = sum(penalty[need] for group in groups if -1 in group for need in group if need >= 0)
        groups = [group for group in groups if -1 not in group]
        masks = [sum(1 << need for need in group) for group in groups]
        if len(groups) > (problem.count or problem.max_count or math.inf) or np.isinf(transport[masks]).any():
            continue
        fitting = [
            [kind for kind in every if {kind[1]} == set(products[group]) and demand[group].sum() <= kind[3] + 1e-9]
            for group in groups
        ]
        for chosen in itertools.product(*fitting, *[every] * ((problem.count or len(groups)) - len(groups))):
            if allowed(problem, chosen):
                cost = sum(kind[2] for kind in chosen) + transport[masks].sum() + forgone
                best = min(
                    best,
                    {
                        "cost": cost,
                        "fewest": len(chosen),
                        "coverage": forgone,
                        "worst-distance": radius[masks].max(initial=0),
                    }[goal],
                )
    return best


def optimum(problem):
    best = (best_on_sites if isinstance(problem.space, siting.Sites) else best_anywhere)(problem)
    total = sum(problem.customers.demand[row] for row, _ in needs(problem))
    return total - best if problem.objective == "coverage" and best < math.inf else best


def random_problem(seed, space, *, products=False, objective="cost", most=6, **given):
    """On a small grid, so that ties, coincident and collinear points, zeros and infeasible problems are common."""
    random = np.random.default_rng(seed)
    count = random.integers(1, (3 if products else most) + 1)
    lists = random.choice(["a", "b", "a;b", "b;c"], count, p=[0.3, 0.3, 0.3, 0.1]) if products else None
    customers = siting.Customers(
        random.integers(0, 10, (count, 2)), demand=random.integers(0, 8, count), products=lists
    )
    rules = random_rules(random, 3, (2, 8)) | {"metric": random.choice(["euclidean", "manhattan", "chebyshev"]).item()}
    size = max(customers.demand.max() - 1, np.ceil(customers.demand.sum() * random.uniform(0.3, 0.9)))
    if random.random() < 0.35:
        available = random.choice([1, 2, np.inf], 2)
        rules["types"] = siting.Types(
            fixed_cost=random.integers(1, 20, 2), capacity=[size, 2 * size], available=available
        )
    else:
        rules |= {"capacity": size} if random.random() < 0.5 else {}
        rules |= {"fixed_cost": random.integers(0, 20)} if space != "sites" else {}
    if objective == "cost" and random.random() < 0.2:
        rules["unserved_cost"] = random.uniform(1, 8)
    if objective != "cost":
        rules.pop("count", None), rules.pop("max_count", None)
        rules |= {"max_distance": random.integers(2, 7) + 0.0} if objective != "worst-distance" else {}
        rules |= (
            {random.choice(["count", "max_count"]).item(): int(random.integers(1, 4))} if objective != "fewest" else {}
        )
    if space == "sites":
        sites = random.integers(1, 4)
        costs = {name: np.where(random.random(sites) < 0.2, np.nan, random.integers(0, 20, sites)) for name in "abc"}
        fixed = (costs if products else random.integers(0, 20, sites)) if random.random() < 0.7 else None
        where = siting.Sites(random.integers(0, 10, (sites, 2)), fixed_cost=fixed, required=random.random(sites) < 0.1)
    else:
        where, rules["split"] = (
            siting.Plane() if space == "plane" else siting.Network(random.integers(0, 10, (random.integers(1, 5), 4))),
            False,
        )
    return siting.Problem(customers, where, objective=objective, **rules | given)
