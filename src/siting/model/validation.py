"""Puts a problem's arguments into their own forms, and refuses by name what has no meaning."""

from typing import TYPE_CHECKING, Any

import numpy as np

from siting.model.customers import Customers
from siting.model.errors import InputError
from siting.model.existing import with_existing
from siting.model.facilities import Terms, Types
from siting.model.rule_values import group_counts, service_levels
from siting.model.site_names import UNKNOWN, known_as, nearest_name, rows_of
from siting.model.spaces import Network, Plane, Sites, axis_labels, cost_matrix
from siting.model.suppliers import Suppliers
from siting.model.values import Array, amount, frozen, label, lookup, set_fields, whole
from siting.model.ways import MODES
from siting.model.zones import Zones

if TYPE_CHECKING:
    from siting.model.problem import Problem

METRICS = ("euclidean", "manhattan", "chebyshev", "road")
OBJECTIVES = ("cost", "fewest", "coverage", "worst-distance")
UNITS = {"km": 1.0, "mi": 1 / 1.609344, "m": 1000.0, "ft": 1000 / 0.3048}  # in a kilometre
MOST_FACILITIES = 2_000_000  # that may have to be placed freely
_LONGEST_UNIT, _LONGEST_TITLE = 40, 300


def validate(problem: "Problem") -> None:
    if not isinstance(problem.customers, Customers):
        set_fields(problem, customers=Customers(problem.customers))
    if not isinstance(problem.space, Sites | Plane | Network):
        raise InputError(f"the space must be siting.Sites, Plane or Network, not {type(problem.space).__name__}")
    kinds: dict[str, Any] = {"types": Types, "network": Network, "suppliers": Suppliers, "zones": Zones}
    for name, kind in kinds.items():
        if (value := getattr(problem, name)) is not None and not isinstance(value, kind):
            set_fields(problem, **{name: kind(value)})
    _validate_existing(problem)
    _validate_rules(problem)
    _validate_travel(problem)
    _validate_objective(problem)
    if isinstance(problem.space, Sites) and problem._by_matrix:
        _validate_matrix(problem, problem.space)
    else:
        _validate_geometry(problem)
    _validate_choice(problem)
    _validate_decisions(problem)
    _validate_labels(problem)
    _validate_products(problem)
    _validate_supply(problem)


def _validate_existing(problem: "Problem") -> None:
    existing: Any = problem.existing
    if existing is None:
        return
    if isinstance(existing, list | tuple) and existing and all(isinstance(each, str) for each in existing):
        existing = Sites(costs=np.zeros((1, len(existing))), ids=existing)
    elif not isinstance(existing, Sites):
        geographic = problem.customers.geographic and not hasattr(existing, "columns") and np.ndim(existing) == 2
        existing = Sites(existing, geographic=geographic)
    set_fields(problem, existing=existing)
    if existing.points is not None and not problem._by_matrix:
        _require_alike(problem.customers, existing, "existing facilities")
    if isinstance(problem.space, Sites):
        set_fields(problem, space=with_existing(problem.space, existing))
    elif existing.points is None:
        raise InputError("with no candidate sites, existing facilities need places")


def _require_alike(customers: Customers, others: Any, name: str) -> None:
    if others.geographic != customers.geographic:
        raise InputError(
            f"customers and {name} must both have longitude and latitude (or a CRS), or both plain x and y"
            ". If a table's x and y are degrees, name them: --column lon=X --column lat=Y, with site. "
            "before each for the sites"
        )
    if customers.on_line != getattr(others, "on_line", False):
        raise InputError(f"customers and {name} must both have a position on a line, or both coordinates")


def _validate_choice(problem: "Problem") -> None:
    space = problem.space
    if problem.zones is not None:
        if not isinstance(space, Plane):
            raise InputError("zones say where in the plane facilities may stand, so they go with no sites or network")
        _require_alike(problem.customers, problem.zones, "zones")
    if problem.per_group is not None:
        set_fields(problem, per_group=group_counts(problem.per_group))
        if not isinstance(space, Sites) or not (groups := set(space.group) - {""}):
            raise InputError("per_group needs candidate sites with a column group")
        if strangers := problem.per_group.keys() - groups - {None}:
            raise InputError(
                f"no site is in the group {min(map(str, strangers))!r}; there are {', '.join(sorted(groups)[:10])}"
            )
    if problem.budget is not None and not _costs_to_open(problem):
        raise InputError(
            "a budget limits the fixed costs, but there are none. Give --fixed-cost, or a column fixed_cost"
        )
    if (pins := problem.customers.pinned) is not None:
        set_fields(problem, _pins=_pinned_rows(problem, pins))


def _costs_to_open(problem: "Problem") -> bool:
    tables = [each for each in (problem.space, problem.types, problem.existing) if isinstance(each, Terms)]
    listed = any(terms.fixed_cost.any() or terms.product_costs for terms in tables)
    zoned = problem.zones is not None and bool(problem.zones.fixed_cost.any())
    return zoned or (listed if problem.fixed_cost is None else True)


def _pinned_rows(problem: "Problem", pins: Array) -> Array:
    """The site of each customer, or -1. A name will do for an id, if it is one site's."""
    if (sites := problem._sites) is None:
        raise InputError(
            "customers are pinned, but there are no sites. Give --sites or --existing; or --column pinned="
        )
    rows = rows_of(sites, pins)
    if (rows == UNKNOWN).any():
        row = int(rows.argmin())
        raise InputError(
            f"customer {label(problem.customers.ids, row)} is pinned to {pins[row]!r}, which is no site's id"
            + nearest_name(pins[row], known_as(sites))
        )
    return frozen(rows)


def _validate_decisions(problem: "Problem") -> None:
    """Each site is required (1), closed (-1) or free."""
    sites = problem._sites
    decided = np.zeros(0, np.int8) if sites is None else (sites.required | (sites is problem.existing)).astype(np.int8)
    said = np.zeros(len(decided), np.int8)
    for name, choice in (("open", 1), ("close", -1)):
        given = getattr(problem, name)
        ids = (
            ()
            if given is None
            else tuple(map(str, given if np.iterable(given) and not isinstance(given, str) else [given]))
        )
        set_fields(problem, **{name: ids})
        if not ids:
            continue
        if sites is None:
            raise InputError(f"{name} names sites, but there are none. Give --sites or --existing")
        rows = rows_of(sites, ids)
        if (rows < 0).any():
            wrong = ids[rows.argmin()]
            raise InputError(f"{name} names {wrong!r}, which is no site's id{nearest_name(wrong, known_as(sites))}")
        if (both := said[rows] == -choice).any():
            raise InputError(f"site {ids[both.argmax()]} is both to open and to close")
        said[rows] = choice
    set_fields(problem, _decided=frozen(np.where(said != 0, said, decided)))


def _validate_labels(problem: "Problem") -> None:
    for name, longest in (("title", _LONGEST_TITLE), ("currency", _LONGEST_UNIT)):
        if (text := getattr(problem, name)) is not None and not (isinstance(text, str) and len(text) <= longest):
            raise InputError(f"{name} must be text, of {longest} letters at most")


def _validate_products(problem: "Problem") -> None:
    customers, space = problem.customers, problem.space
    if not isinstance(problem.mixed_products, bool | np.bool_):
        raise InputError(f"mixed_products is {problem.mixed_products!r}; it must be True or False")
    if not problem.mixed_products:
        return
    if any(isinstance(terms, Terms) and terms.product_costs for terms in (space, problem.types, problem.existing)):
        raise InputError(
            "with mixed products a facility handles them all, so fixed costs by product, and a list of the products "
            "that it can make, have no meaning. Give one fixed_cost"
        )
    first, columns = customers._first_rows, [problem._pinned]
    columns += [space.costs, space.times] if isinstance(space, Sites) and problem._by_matrix else [customers.points]
    for column in columns if not problem.split and (first != np.arange(len(first))).any() else ():
        if column is not None and (differs := (column[first] != column).reshape(len(first), -1).any(axis=1)).any():
            raise InputError(
                f"the rows of customer {label(customers.ids, int(differs.argmax()))} differ in their place, "
                "costs or pin, "
                "but with mixed products it is one customer, served by one facility"
            )


def _validate_supply(problem: "Problem") -> None:
    suppliers, costs, space = problem.suppliers, problem.inbound_costs, problem.space
    if suppliers is None:
        if costs is not None or problem.inbound_rate is not None:
            raise InputError(
                f"{'inbound_rate' if costs is None else 'inbound_costs'} has no meaning without --suppliers"
            )
        return
    if suppliers.products is not None and any(suppliers.products) and problem.customers.products is None:
        raise InputError(
            "the suppliers list products, but the customers do not. To ignore that: --column supplier.products="
        )
    if costs is None:
        if problem._by_matrix or suppliers.points is None:
            lacking = "trips are given by a table of costs" if problem._by_matrix else "suppliers have no places"
            raise InputError(f"the {lacking}, so the suppliers' trips must be given too: --inbound-costs FILE")
        _require_alike(problem.customers, suppliers, "suppliers")
        return
    if not isinstance(space, Sites):
        raise InputError("inbound_costs need candidate sites; where facilities stand anywhere, trips are measured")
    matrix = cost_matrix(costs, "supplier")
    for axis, (name, owner, ids) in enumerate((("index", "supplier", suppliers.ids), ("columns", "site", space.ids))):
        if (labels := axis_labels(costs, name)) is not None and ids is not None:
            matrix = matrix.take(lookup(ids, labels, owner, "inbound costs"), axis)
    if matrix.shape != (len(suppliers), len(space)):
        raise InputError(
            f"inbound_costs has shape {matrix.shape}, for {len(suppliers)} suppliers and {len(space)} sites"
        )
    set_fields(problem, inbound_costs=frozen(matrix))


def _validate_rules(problem: "Problem") -> None:
    for name in (
        "fixed_cost",
        "unserved_cost",
        "capacity",
        "min_load",
        "max_distance",
        "max_time",
        "budget",
        "inbound_rate",
    ):
        if (value := getattr(problem, name)) is not None:
            set_fields(problem, **{name: amount(value, name, infinite=name.startswith(("cap", "max", "bud")))})
    for name in ("count", "max_count"):
        if (value := getattr(problem, name)) is not None:
            set_fields(problem, **{name: whole(value, name, least=1)})
    if problem.min_load is not None and problem.capacity is not None and problem.min_load > problem.capacity:
        raise InputError(f"min_load is {problem.min_load:g}, above the capacity of {problem.capacity:g}")
    if problem.count is not None and problem.max_count is not None:
        raise InputError("give count (exactly so many) or max_count (at most so many), not both")
    if not isinstance(problem.split, bool | np.bool_):
        raise InputError(f"split is {problem.split!r}; it must be True or False")
    set_fields(problem, rate=amount(problem.rate, "rate"), split=bool(problem.split))
    set_fields(problem, service=service_levels(problem.service))
    set_fields(problem, circuity=amount(problem.circuity, "circuity"))
    if problem.circuity < 1:
        raise InputError(f"circuity is {problem.circuity:g}; it must be 1 or more, such as 1.3 for detours of 30%")
    set_fields(
        problem, **{name: None for name in ("max_distance", "max_time", "budget") if getattr(problem, name) == np.inf}
    )
    choices = {"metric": METRICS, "cost_per": ("demand", "customer"), "objective": OBJECTIVES}
    choices |= {"direction": ("out", "in")} | ({} if problem.travel is None else {"travel": MODES})
    choices |= {} if problem.measure is None else {"measure": ("time", "distance")}
    for name, allowed in (
        choices | ({} if problem.units is None or problem._by_matrix else {"units": tuple(UNITS)})
    ).items():
        if getattr(problem, name) not in allowed:
            raise InputError(f"{name} is {getattr(problem, name)!r}; choose from {', '.join(allowed)}")
    for terms in (problem.space, problem.types, problem.existing):
        if isinstance(terms, Terms) and terms.product_costs and problem.customers.products is None:
            raise InputError("fixed costs are given by product, but the customers list no products")


def _validate_travel(problem: "Problem") -> None:
    if problem.network is not None and (not isinstance(problem.space, Sites) or problem._by_matrix):
        raise InputError(
            "a network has no meaning with a cost matrix, which gives the trips already; leave one out"
            if problem._by_matrix
            else "network= goes with candidate sites; for facilities anywhere on it, make it the space"
        )
    if problem.travel is not None and problem._road_network is None:
        raise InputError(f"travel by {problem.travel} needs a network (--network)")
    if problem.travel is not None or problem.network is not None:
        if problem.metric not in ("euclidean", "road"):
            raise InputError(f"the metric {problem.metric} has no meaning for trips along a network; leave it out")
        set_fields(problem, metric="road")
    if problem.direction != "out" and problem.travel is None:
        raise InputError(
            "direction has no meaning without --travel: "
            + ("for a matrix, see --costs-rows" if problem._by_matrix else "every trip is the same both ways")
        )
    if not problem._timed and (problem.max_time is not None or problem.measure == "time"):
        cure = (
            "the costs have one measure, which --max-distance limits. Name a second with --column costs.time=NAME"
            if problem._by_matrix
            else "give --network and --travel, or --costs with a column of times"
        )
        raise InputError(f"{'max_time' if problem.max_time is not None else 'the measure time'} needs times: {cure}")


def _validate_objective(problem: "Problem") -> None:
    if problem.objective != "cost" and problem.unserved_cost is not None:
        raise InputError(f"unserved_cost has no meaning with the objective {problem.objective}; leave it out")
    if problem.objective == "fewest":
        if problem.count is not None:
            raise InputError("count has no meaning with the objective fewest, which finds the count; leave it out")
        return
    if isinstance(problem.space, Sites):
        return
    if (problem.count or 0) > MOST_FACILITIES:
        raise InputError(f"count is {problem.count:,}; the limit is {MOST_FACILITIES:,}")
    types = problem.types
    if problem.count or problem.max_count or (types is not None and np.isfinite(types.available).all()):
        return
    zoned = problem.zones is not None and problem.zones.fixed_cost.all()
    typed = types is not None and (types.product_costs or types.fixed_cost.any())
    if problem.min_load or (problem.budget is not None and (problem.fixed_cost or zoned or typed)):
        return
    if problem.objective != "cost":
        raise InputError(f"the objective {problem.objective} needs a count: give --count or --max-count, or a --budget")
    if problem.fixed_cost is None and not (typed or zoned or (types is not None and types.min_load.all())):
        raise InputError(
            "facilities may stand anywhere and cost nothing, so every customer would get its own. "
            "Give a fixed cost (--fixed-cost) or a count (--count)"
        )


def _validate_matrix(problem: "Problem", sites: Sites) -> None:
    sites = sites._in_order_of(problem.customers.ids)
    set_fields(problem, space=sites)
    assert sites.costs is not None
    if len(sites.costs) != len(problem.customers):
        raise InputError(f"the cost matrix has {len(sites.costs)} rows for {len(problem.customers)} customers")
    if problem.units is not None and not (isinstance(problem.units, str) and 0 < len(problem.units) <= _LONGEST_UNIT):
        raise InputError(f"units is {problem.units!r}; with a cost matrix it is a short label, such as min")
    for name, default in (("metric", "euclidean"), ("circuity", 1.0)):
        if (value := getattr(problem, name)) != default:
            raise InputError(f"the {name} {value} has no meaning with a cost matrix; leave it out")


def _validate_geometry(problem: "Problem") -> None:
    customers = problem.customers
    if customers.points is None:
        raise InputError(
            customers._unplaced or "the customers need coordinates or a position, or the sites a cost matrix"
        )
    for others in (each for each in (problem.space, problem.network) if isinstance(each, Sites | Network)):
        _require_alike(customers, others, "sites" if isinstance(others, Sites) else "the network")
    if problem.metric == "road":
        if problem._road_network is None:
            raise InputError("the metric road needs a network (--network)")
        if problem.circuity != 1:
            raise InputError("circuity has no meaning with the metric road, which measures the detours; leave it out")
    elif customers.geographic and problem.metric != "euclidean":
        raise InputError(f"the metric {problem.metric} has no meaning on the globe; give projected x and y instead")
    if problem.units is not None and not customers.geographic:
        raise InputError("units apply to longitudes and latitudes; plain coordinates keep their own unit")
