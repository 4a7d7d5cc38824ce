"""From a `Problem` to an `Instance`, and between a `Plan` and a solution's tables."""

from typing import Any

import numpy as np

from siting.data.instance import Form, Instance
from siting.data.plan import Plan
from siting.data.records import CLIENT, OPTION
from siting.geometry import metrics
from siting.model.check import need_numbers, product_numbers
from siting.model.errors import InputError
from siting.model.globe import embed, point_along, unembed
from siting.model.problem import MOST_FACILITIES, Problem
from siting.model.segments import SegmentIndex
from siting.model.solution import ASSIGNMENT, FACILITY, UNSERVED, Records, Solution, records
from siting.model.spaces import Network, Sites
from siting.model.values import MOST_ROWS, Array
from siting.rules import RULES


def to_instance(problem: Problem) -> Instance:
    """With the costs of the objective `cost`, whatever the problem's objective."""
    space, clients, options = problem.space, _clients(problem), _options(problem)
    on_sites, by_road = isinstance(space, Sites), problem.metric == "road"
    most = len(space) if isinstance(space, Sites) else _most_useful(problem, clients, options)
    metric = metrics.SPHERE if problem.customers.geographic and not by_road else metrics.BY_NAME[problem.metric]
    network = (
        SegmentIndex(embed(space.segments, space.geographic), space.geographic) if isinstance(space, Network) else None
    )
    if not on_sites and not by_road:  # where an idle facility stands
        options["point"] = clients["point"][0] if network is None else network.segments[0, 0]
    instance = Instance(
        clients=clients,
        options=options,
        metric=metric,
        matrix=space.costs if isinstance(space, Sites) else None,
        reach=np.inf if problem.max_distance is None else problem.max_distance / problem.distance_scale,
        split=problem.split,
        form=Form.SITES if on_sites else Form.CONTINUOUS,
        network=network,
        roads=problem.roads if by_road else None,
        on_line=problem.customers.on_line,
    ).with_bare_side_rows(1 if problem.types is None else len(problem.types), most)
    for rule in RULES:
        instance = rule.apply(problem, instance)
    return instance.replace(split=False) if instance.split and instance.separable else instance


def _clients(problem: Problem) -> Array:
    customers, (_, customer, product) = problem.customers, problem.customers.needs
    clients = np.zeros(len(customer), dtype=CLIENT)
    clients["customer"], clients["product"], clients["demand"] = customer, product, customers.demand[customer]
    clients["id"], clients["portion"] = np.arange(len(clients)), 1.0
    amount = clients["demand"] if problem.cost_per == "demand" else 1.0
    clients["weight"] = problem.rate * problem.distance_scale * amount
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
            where["segment"], where["along"], _ = instance.network.nearest(plan.point)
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
        ASSIGNMENT,
        len(plan.client),
        **who(plan.client),
        facility=np.argsort(order)[plan.facility],
        share=plan.share,
        distance=plan.distances(instance) * problem.distance_scale,
    )
    missing = plan.unserved(instance)
    left_out = np.flatnonzero(missing)
    return facilities, assignments, records(UNSERVED, len(left_out), **who(left_out), share=missing[left_out])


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
    if instance.roads is not None:
        point = np.column_stack([facilities.segment, facilities.along, np.zeros(len(option))])
    elif instance.network is not None:
        point = point_along(instance.network.segments[facilities.segment], facilities.along, instance.geographic)
    elif instance.continuous:
        point = embed(np.column_stack([facilities.x, facilities.y]), instance.geographic)
    else:
        point = instance.options["point"][option]
    client = need_numbers(problem, flows)
    order = np.argsort(client, kind="stable")
    plan = Plan(option, point, client[order], flows.facility[order], flows.share[order])
    return plan.keeping(keys[option] == wanted)
