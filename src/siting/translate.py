"""From a `Problem` to an `Instance`, and between a `Plan` and a solution's tables."""

from typing import Any

import numpy as np

from siting.clock import Clock
from siting.data.grounds import Grounds
from siting.data.instance import Form, Instance
from siting.data.plan import Plan
from siting.data.records import CLIENT, OPTION
from siting.data.side_rows import SLACK
from siting.geometry import metrics
from siting.geometry.areas import Areas
from siting.model.check import need_numbers, product_numbers
from siting.model.errors import InputError
from siting.model.globe import embed, point_along, unembed
from siting.model.problem import Measure, Problem
from siting.model.segments import SegmentIndex
from siting.model.solution import ASSIGNMENT, FACILITY, SUPPLY, TIMED_ASSIGNMENT, UNSERVED, Records, Solution, records
from siting.model.spaces import Network, Sites
from siting.model.validation import MOST_FACILITIES
from siting.model.values import MOST_ROWS, Array
from siting.rules import RULES
from siting.rules.columns import client_numbers
from siting.rules.suppliers import classes
from siting.tuning import TUNING


def to_instance(problem: Problem, threads: int = 1) -> Instance:
    """With the costs of the objective `cost`, whatever the problem's objective. `threads` search its roads."""
    space, measure, grounds = problem.space, problem._measure, None
    on_sites, by_road = isinstance(space, Sites), problem.metric == "road"
    if not on_sites and (problem.existing is not None or problem.zones is not None):
        grounds = Grounds(len(problem.existing or ()), None if problem.zones is None else Areas(problem.zones))
    clients, options = _clients(problem), _options(problem, grounds)
    most = len(space) if isinstance(space, Sites) else _most_useful(problem, clients, options)
    metric = metrics.SPHERE if problem.customers.geographic and not by_road else metrics.BY_NAME[problem.metric]
    roads = problem.roads.counting(measure.by_time, measure.other_limit * (1 + SLACK), threads) if by_road else None
    network = None
    if isinstance(space, Network):
        built = space.segments[space._ways.built]
        network = roads.index if roads else SegmentIndex(embed(built, space.geographic), space.geographic)
    instance = Instance(
        clients=clients,
        options=options,
        metric=metric,
        matrix=_matrix(space, measure) if isinstance(space, Sites) else None,
        reach=measure.limit,
        split=problem.split,
        form=Form.SITES if on_sites else Form.CONTINUOUS,
        grounds=grounds,
        network=network,
        roads=roads,
        on_line=problem.customers.on_line,
    ).with_bare_side_rows(1 if problem.types is None else len(problem.types), most)
    for rule in RULES:
        instance = rule.apply(problem, instance)
    return instance.replace(split=False) if instance.split and instance.separable else instance


def _matrix(sites: Sites, measure: Measure) -> Array | None:
    if sites.costs is None or sites.times is None or not (measure.by_time or measure.other_limit < np.inf):
        return sites.costs
    counted, other = (sites.times, sites.costs) if measure.by_time else (sites.costs, sites.times)
    return np.where(np.isfinite(sites.costs) & (other <= measure.other_limit * (1 + SLACK)), counted, np.inf)


def with_road_matrix(instance: Instance, work: float, clock: Clock) -> Instance:
    """Sites by road with all their distances, if those are few enough and take no more than this work.

    The last matrix is kept with the roads, for a problem that differs only in other rules.
    """
    if (roads := instance.roads) is None or instance.continuous:
        return instance
    from siting.geometry.paths import WORK_PER_NODE, road_matrix  # compiled

    shape, limit = (len(roads.leg), len(roads.sites)), instance.reach * (1 + 2 * SLACK)
    terms, reached, matrix = roads.cache.get("matrix", (None, 0.0, None))
    if terms != (roads.by_time, roads.other_limit) or reached < limit:
        searched = roads.nodes * min(1.0, 4 * (roads.straight_reach(limit, True) / (roads.map.width or 1.0)) ** 2)
        if (
            shape[0] * shape[1] > TUNING.road_matrix_cells
            or min(shape) * searched * WORK_PER_NODE > work * roads.threads
        ):
            return instance
        try:
            matrix = road_matrix(roads, np.arange(shape[0]), roads.sites, clock, limit)
        except TimeoutError:
            return instance
        roads.cache["matrix"] = (roads.by_time, roads.other_limit), limit, matrix
    options = instance.options.copy()
    options["point"] = instance.spatial(options["point"])
    return instance.replace(options=options, matrix=matrix, metric=instance.straight, roads=None)


def _clients(problem: Problem) -> Array:
    customers, (_, customer, product), client = problem.customers, problem.customers.needs, client_numbers(problem)
    clients = np.zeros(client.max() + 1, dtype=CLIENT)
    clients["customer"][client[::-1]], clients["demand"] = (
        customer[::-1],
        np.bincount(client, customers.demand[customer]),
    )
    clients["id"], clients["portion"], clients["product"] = (
        np.arange(len(clients)),
        1.0,
        0 if problem.mixed_products else product,
    )
    amount = clients["demand"] if problem.cost_per == "demand" else np.bincount(client)
    clients["weight"] = problem.rate * problem._measure.scale * amount
    clients["unserved_cost"] = np.inf if problem.must_serve_all else (problem.unserved_cost or 0.0) * amount
    if customers.points is not None:
        clients["point"] = embed(customers.points, customers.geographic)[clients["customer"]]
    return clients


def _options(problem: Problem, grounds: Grounds | None) -> Array:
    """Every site with every type and product that it can take, in that order. Zones count as a site for each cost."""
    sites, types, areas = problem._sites, problem.types, None if grounds is None else grounds.areas
    names = (None,) if problem.mixed_products else problem.customers.needs.names
    extra = np.zeros(0) if isinstance(problem.space, Sites) else np.zeros(1) if areas is None else areas.costs
    shape = len(sites or ()) + len(extra), 1 if types is None else len(types), len(names)
    if (size := shape[0] * shape[1] * shape[2]) > MOST_ROWS:
        raise InputError(f"sites, types and products make {size:,} combinations; the limit is {MOST_ROWS:,}")
    options = np.zeros(size, dtype=OPTION)
    site, options["type"], options["product"] = np.unravel_index(np.arange(size), shape)
    options["site"], options["column"], options["capacity"] = site, site, np.inf
    for terms, row in ((sites, site), (types, options["type"])):
        if terms is not None:
            own = row < len(terms)
            options["fixed"][own] += np.array([terms.cost_for(name) for name in names])[
                options["product"][own], row[own]
            ]
            options["capacity"][own] = np.minimum(options["capacity"][own], terms.capacity[row[own]])
    options = options[~np.isnan(options["fixed"])]
    for name, value in (("fixed", problem.fixed_cost), ("capacity", problem.capacity)):
        if value is not None:
            options[name] = value
    options["fixed"] += np.append(np.zeros(len(sites or ())), extra)[options["site"]]
    options["point"] = _places(problem, areas)[options["site"]]
    return options[~np.isnan(options["point"][:, 0])]


def _places(problem: Problem, areas: Areas | None) -> Array:
    """Of the sites; and after them, for facilities that move, where an idle one stands."""
    sites, space, customers = problem._sites, problem.space, problem.customers
    if problem.metric == "road":
        return np.vstack([problem.roads.sites, (problem.roads.map.open.argmax(), 0, 0)])
    own = (
        np.zeros((len(sites or ()), 3))
        if sites is None or sites.points is None
        else embed(sites.points, sites.geographic)
    )
    if areas is not None or isinstance(space, Sites):
        return own if areas is None else np.vstack([own, areas.samples()])
    assert customers.points is not None
    idle = space.segments[space._ways.built.argmax(), 0] if isinstance(space, Network) else customers.points[0]
    return np.vstack([own, embed(idle, customers.geographic)])


def _most_useful(problem: Problem, clients: Array, options: Array) -> int:
    """Some best plan has no more facilities than this, where they may stand anywhere."""
    existing = len(problem.existing or ())
    capacity = options["capacity"][(options["capacity"] > 0) & (options["site"] >= existing)]
    split = problem.split and bool((capacity < clients["demand"].sum()).any())
    most: float = existing + len(clients) + (np.ceil(clients["demand"].sum() / capacity.min()) if split else 0)
    if problem.split and problem.suppliers is not None:  # each may have its own way to a customer
        most += len(problem.suppliers)
    available = np.inf if problem.types is None else problem.types.available.sum()
    most = min(max(most, problem.count or 0), problem.count or problem.max_count or np.inf, available)
    if most > MOST_FACILITIES + len(clients):
        raise InputError(
            f"the demand could fill {most:,.0f} facilities; the limit is {MOST_FACILITIES:,}. "
            "Is the capacity in the same unit as the demand?"
        )
    return int(most)


def to_tables(problem: Problem, instance: Instance, plan: Plan) -> dict[str, Records]:
    """A solution's tables. Its facilities are in the order of their sites, and else from west to east."""
    customers, (names, customer, product), client = problem.customers, problem.customers.needs, client_numbers(problem)
    products, (facilities, order) = np.array(names, dtype=object), _facilities(problem, instance, plan)
    first = np.searchsorted(plan.client, np.arange(len(instance.clients) + 1))
    sources = np.diff(first)[client]
    need = np.repeat(np.arange(len(client)), sources)
    flow = np.repeat(first[client] - (np.cumsum(sources) - sources), sources) + np.arange(len(need))

    def who(needs: Array) -> dict[str, Array | None]:
        ids = None if customers.ids is None else customers.ids[customer[needs]]
        return {"customer": customer[needs], "customer_id": ids, "product": products[product[needs]]}

    trips, rank = {name: column[flow] for name, column in _trips(problem, instance, plan).items()}, np.argsort(order)
    layout, missing = TIMED_ASSIGNMENT if problem._timed else ASSIGNMENT, plan.unserved(instance)[client]
    assignments = records(
        layout, len(need), **who(need), facility=rank[plan.facility[flow]], share=plan.share[flow], **trips
    )
    left_out = np.flatnonzero(missing)
    tables = {"facilities": facilities, "assignments": assignments}
    tables["unserved"] = records(UNSERVED, len(left_out), **who(left_out), share=missing[left_out])
    if problem.suppliers is not None:
        loads = np.zeros((len(order), len(names)))
        np.add.at(loads, (plan.facility[flow], product[need]), plan.share[flow] * customers.demand[customer[need]])
        sent, klass, ids = plan.shipments(instance), classes(problem)[1], problem.suppliers.ids
        wanted = loads[sent.facility] * (
            klass == sent.klass[:, None]
        )  # a class's goods are shared out among its products
        row, good = np.nonzero(wanted)
        kept = np.lexsort((good, rank[sent.facility[row]], sent.supplier[row]))
        row, good = row[kept], good[kept]
        amount, supplier = sent.amount[row] * (wanted[row, good] / wanted.sum(axis=1)[row]), sent.supplier[row]
        named = {"supplier": supplier, "supplier_id": None if ids is None else ids[supplier], "product": products[good]}
        tables["supplies"] = records(SUPPLY, len(row), **named, facility=rank[sent.facility[row]], amount=amount)
    return tables


def _facilities(problem: Problem, instance: Instance, plan: Plan) -> tuple[Records, Array]:
    """The table, and which of the plan's facilities each row is."""
    space, sites, types, options = problem.space, problem._sites, problem.types, instance.options[plan.option]
    sited, where = options["site"] < len(sites or ()), dict[str, Any]()
    points = np.full((len(options), 2), np.nan)
    if not isinstance(space, Sites):
        points = unembed(instance.spatial(plan.point), problem.customers.geographic).copy()
    if isinstance(space, Network) and instance.network is not None:
        segment, along = plan.point[:, :2].T if instance.roads is not None else instance.network.nearest(plan.point)[:2]
        segment = segment if instance.roads is not None else np.flatnonzero(space._ways.built)[segment]
        where["segment"], where["along"] = np.where(sited, -1, segment), np.where(sited, np.nan, along)
    if sites is not None:
        where["site"] = site = np.where(sited, options["site"], -1)
        where["site_id"] = None if sites.ids is None else np.append(sites.ids, [None])[site]
        points[sited] = np.nan if sites.points is None else sites.points[site[sited]]
    if types is not None:
        where["type"], where["type_id"] = options["type"], None if types.ids is None else types.ids[options["type"]]
    if not problem.mixed_products:
        where["product"] = np.array(problem.customers.needs.names, dtype=object)[options["product"]]
    where |= {"x": points[:, 0], "y": points[:, 1], "load": plan.loads(instance)}
    order = np.lexsort((*points.T[::-1], np.where(sited, plan.option, len(instance.options))))
    return records(
        FACILITY, len(order), **{name: column[order] for name, column in where.items() if column is not None}
    ), order


def _trips(problem: Problem, instance: Instance, plan: Plan) -> dict[str, Array]:
    space, customer = problem.space, instance.clients["customer"][plan.client]
    if not problem._timed:
        return {"distance": plan.distances(instance) * problem.distance_scale}
    site = instance.options["site"][plan.option]
    if isinstance(space, Sites) and space.costs is not None and space.times is not None:
        time = space.times[customer, site[plan.facility]]
        return {"distance": space.costs[customer, site[plan.facility]], "time": np.where(time < np.inf, time, np.nan)}
    from siting.geometry.paths import distances_from  # compiled

    points, length = plan.point if instance.continuous else problem.roads.sites[site], np.zeros(len(customer))
    time = distances_from(problem.roads.counting(True, np.inf), points, plan.facility, customer, length)
    return {"distance": length * problem.distance_scale, "time": time}


def to_plan(problem: Problem, instance: Instance, solution: Solution) -> Plan:
    """The plan of a solution whose rows refer to this problem. It may break the problem's rules."""
    facilities, flows = solution.facilities, solution.assignments[solution.assignments.share > 0]
    shape, options = (len(instance.type_limit), len(problem.customers.needs.names)), instance.options

    def key(site: Array, type_: Array, product: Array) -> Array:
        return (site * shape[0] + type_) * shape[1] + product

    if len(options) == 0:
        return Plan.empty()
    zeros, sited = np.zeros(len(facilities), np.int64), (facilities.site >= 0) & (problem._sites is not None)
    point, usable = _points(problem, instance, facilities)
    site = np.where(sited, facilities.site, zeros if instance.grounds is None else instance.grounds.site_at(point))
    product = zeros if problem.mixed_products else product_numbers(problem, facilities)
    keys, wanted = (
        key(options["site"], options["type"], options["product"]),
        key(site, facilities["type"] if problem.types is not None else zeros, product),
    )
    option = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    point[sited] = options["point"][option[sited]]
    client = client_numbers(problem)[need_numbers(problem, flows)]
    order = (
        np.unique(client, return_index=True)[1]
        if problem.mixed_products and not problem.split
        else np.argsort(client, kind="stable")
    )
    used = (
        None
        if problem.suppliers is None or len(solution.supplies) == 0
        else np.isin(np.arange(len(problem.suppliers)), solution.supplies.supplier)
    )
    plan = Plan(option, point, client[order], flows.facility[order], flows.share[order], used)
    return plan.keeping((keys[option] == wanted) & (usable | sited))


def _points(problem: Problem, instance: Instance, facilities: Records) -> tuple[Array, Array]:
    """Of the facilities that move; and whether they are on a road that may be used."""
    if not isinstance(space := problem.space, Network):
        flat = np.nan_to_num(np.column_stack([facilities.x, facilities.y]))
        return embed(flat, instance.geographic), np.ones(len(flat), bool)
    segment, along = facilities.segment, np.nan_to_num(facilities.along)
    if instance.roads is not None:
        return np.column_stack([segment, along, 0 * along]), instance.roads.map.open[segment]
    return point_along(
        embed(space.segments[segment], instance.geographic), along, instance.geographic
    ), space._ways.built[segment]
