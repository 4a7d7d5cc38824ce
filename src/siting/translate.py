"""From a `Problem` to an `Instance`, and between a `Plan` and a solution's tables."""

from typing import Any

import numpy as np

from siting.clock import Clock
from siting.data.instance import Form, Instance
from siting.data.plan import Plan
from siting.data.records import CLIENT, OPTION
from siting.data.side_rows import SLACK
from siting.geometry import metrics
from siting.model.check import need_numbers, product_numbers
from siting.model.errors import InputError
from siting.model.globe import embed, point_along, unembed
from siting.model.problem import MOST_FACILITIES, Measure, Problem
from siting.model.segments import SegmentIndex
from siting.model.solution import ASSIGNMENT, FACILITY, TIMED_ASSIGNMENT, UNSERVED, Records, Solution, records
from siting.model.spaces import Network, Sites
from siting.model.values import MOST_ROWS, Array
from siting.rules import RULES
from siting.tuning import TUNING


def to_instance(problem: Problem, threads: int = 1) -> Instance:
    """With the costs of the objective `cost`, whatever the problem's objective. `threads` search its roads."""
    space, clients, options, measure = problem.space, _clients(problem), _options(problem), problem._measure
    on_sites, by_road = isinstance(space, Sites), problem.metric == "road"
    most = len(space) if isinstance(space, Sites) else _most_useful(problem, clients, options)
    metric = metrics.SPHERE if problem.customers.geographic and not by_road else metrics.BY_NAME[problem.metric]
    roads = problem.roads.counting(measure.by_time, measure.other_limit * (1 + SLACK), threads) if by_road else None
    network = None
    if isinstance(space, Network):
        built = space.segments[space._ways.built]
        network = roads.index if roads else SegmentIndex(embed(built, space.geographic), space.geographic)
    if roads is not None:  # for kinds of facility, where an idle one stands
        options["point"] = roads.sites[options["site"]] if on_sites else (roads.map.open.argmax(), 0, 0)
    elif not on_sites:
        options["point"] = clients["point"][0] if network is None else network.segments[0, 0]
    instance = Instance(
        clients=clients,
        options=options,
        metric=metric,
        matrix=_matrix(space, measure) if isinstance(space, Sites) else None,
        reach=measure.limit,
        split=problem.split,
        form=Form.SITES if on_sites else Form.CONTINUOUS,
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
    customers, (_, customer, product) = problem.customers, problem.customers.needs
    clients = np.zeros(len(customer), dtype=CLIENT)
    clients["customer"], clients["product"], clients["demand"] = customer, product, customers.demand[customer]
    clients["id"], clients["portion"] = np.arange(len(clients)), 1.0
    amount = clients["demand"] if problem.cost_per == "demand" else 1.0
    clients["weight"] = problem.rate * problem._measure.scale * amount
    clients["unserved_cost"] = np.inf if problem.unserved_cost is None else problem.unserved_cost * amount
    if customers.points is not None:
        clients["point"] = embed(customers.points, customers.geographic)[customer]
    return clients


def _options(problem: Problem) -> Array:
    """Every site with every type and product that it can take, in that order."""
    sites, types = problem.space if isinstance(problem.space, Sites) else None, problem.types
    names = problem.customers.needs.names
    shape = 1 if sites is None else len(sites), 1 if types is None else len(types), len(names)
    if (size := shape[0] * shape[1] * shape[2]) > MOST_ROWS:
        raise InputError(f"sites, types and products make {size:,} combinations; the limit is {MOST_ROWS:,}")
    options = np.zeros(size, dtype=OPTION)
    site, options["type"], options["product"] = np.unravel_index(np.arange(size), shape)
    options["site"], options["column"], options["capacity"] = site, site, np.inf
    for terms, row in ((sites, site), (types, options["type"])):
        if terms is not None:
            options["fixed"] += np.array([terms.cost_for(name) for name in names])[options["product"], row]
            options["capacity"] = np.minimum(options["capacity"], terms.capacity[row])
    if sites is not None and sites.points is not None:
        options["point"] = embed(sites.points, sites.geographic)[site]
    options = options[~np.isnan(options["fixed"])]
    for name, value in (("fixed", problem.fixed_cost), ("capacity", problem.capacity)):
        if value is not None:
            options[name] = value
    return options


def _most_useful(problem: Problem, clients: Array, options: Array) -> int:
    """Some best plan has no more facilities than this, where they may stand anywhere."""
    capacity = options["capacity"][options["capacity"] > 0]
    split = problem.split and bool((capacity < clients["demand"].sum()).any())
    most: float = len(clients) + (np.ceil(clients["demand"].sum() / capacity.min()) if split else 0)
    available = np.inf if problem.types is None else problem.types.available.sum()
    most = min(max(most, problem.count or 0), problem.count or problem.max_count or np.inf, available)
    if most > MOST_FACILITIES + len(clients):
        raise InputError(
            f"the demand could fill {most:,.0f} facilities; the limit is {MOST_FACILITIES:,}. "
            "Is the capacity in the same unit as the demand?"
        )
    return int(most)


def to_tables(problem: Problem, instance: Instance, plan: Plan) -> tuple[Records, Records, Records]:
    """A solution's facilities, in the order of their sites or else from west to east; its assignments; the unserved."""
    space, customers, types = problem.space, problem.customers, problem.types
    names = np.array(customers.needs.names, dtype=object)
    options, where = instance.options[plan.option], dict[str, Any]()
    if isinstance(space, Sites):
        where["site"], where["site_id"] = options["site"], None if space.ids is None else space.ids[options["site"]]
        points = np.full((len(options), 2), np.nan) if space.points is None else space.points[options["site"]]
        order = np.argsort(plan.option, kind="stable")
    else:
        points = unembed(instance.spatial(plan.point), customers.geographic)
        if instance.roads is not None:
            where["segment"], where["along"] = plan.point[:, :2].T
        elif instance.network is not None:
            assert isinstance(space, Network)
            segment, where["along"], _ = instance.network.nearest(plan.point)
            where["segment"] = np.flatnonzero(space._ways.built)[segment]
        order = np.lexsort(points.T[::-1])
    if types is not None:
        where["type"], where["type_id"] = options["type"], None if types.ids is None else types.ids[options["type"]]
    where |= {"x": points[:, 0], "y": points[:, 1], "product": names[options["product"]], "load": plan.loads(instance)}
    facilities = records(
        FACILITY, len(order), **{name: column[order] for name, column in where.items() if column is not None}
    )

    def who(client: Array) -> dict[str, Array | None]:
        customer = instance.clients["customer"][client]
        ids = None if customers.ids is None else customers.ids[customer]
        return {"customer": customer, "customer_id": ids, "product": names[instance.clients["product"][client]]}

    assignments = records(
        TIMED_ASSIGNMENT if problem._timed else ASSIGNMENT,
        len(plan.client),
        **who(plan.client),
        facility=np.argsort(order)[plan.facility],
        share=plan.share,
        **_trips(problem, instance, plan),
    )
    missing = plan.unserved(instance)
    left_out = np.flatnonzero(missing)
    return facilities, assignments, records(UNSERVED, len(left_out), **who(left_out), share=missing[left_out])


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
    shape = len(instance.type_limit), len(problem.customers.needs.names)

    def key(site: Array, type_: Array, product: Array) -> Array:
        return (site * shape[0] + type_) * shape[1] + product

    if len(instance.options) == 0:
        return Plan.empty()
    keys = key(instance.options["site"], instance.options["type"], instance.options["product"])
    type_ = facilities["type"] if problem.types is not None else np.zeros(len(facilities), np.int64)
    site = facilities.site if instance.exclusive else np.zeros(len(facilities), np.int64)
    wanted = key(site, type_, product_numbers(problem, facilities))
    option = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    if instance.roads is not None and instance.continuous:
        point = np.column_stack([facilities.segment, facilities.along, np.zeros(len(option))])
    elif isinstance(problem.space, Network):
        ends = embed(problem.space.segments[facilities.segment], instance.geographic)
        point = point_along(ends, facilities.along, instance.geographic)
    elif instance.continuous:
        point = embed(np.column_stack([facilities.x, facilities.y]), instance.geographic)
    else:
        point = instance.options["point"][option]
    client = need_numbers(problem, flows)
    order = np.argsort(client, kind="stable")
    plan = Plan(option, point, client[order], flows.facility[order], flows.share[order])
    usable = np.ones(len(option), bool)
    if isinstance(problem.space, Network):
        usable = (problem.space._ways.built if instance.roads is None else instance.roads.map.open)[facilities.segment]
    return plan.keeping((keys[option] == wanted) & usable)
