"""The literature's benchmark formats. Each reader returns the `Problem` arguments that its file fixes."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from siting.formats.tokens import Tokens
from siting.model.customers import Customers
from siting.model.errors import InputError
from siting.model.spaces import Sites
from siting.model.suppliers import Suppliers
from siting.model.values import MOST_MATRIX_CELLS, MOST_ROWS, Array, set_fields

Arguments = dict[str, Any]

NUMERIC_START = re.compile(r"\s*[-+.\d]+(\s|$)")
POINT_SETS = ("birch", "mclp")  # every point is a customer and a site

_LINES_INSPECTED = 50_000  # to detect a format
_CAPACITY, _FIXED, _DEMAND = "the capacity of site {}", "the fixed cost of site {}", "the demand of customer {}"


def _fl(tokens: Tokens) -> Arguments:
    sites, customers = tokens.size("sites"), tokens.size("customers")
    tokens.expect(4 * sites + 3 * customers, f"{sites:,} sites and {customers:,} customers")
    supply = tokens.table(sites, [_FIXED, _CAPACITY, "x of site {}", "y of site {}"], signed=[2, 3])
    need = tokens.table(customers, [_DEMAND, "x of customer {}", "y of customer {}"], signed=[1, 2])
    return {
        "customers": Customers(need[:, 1:], demand=need[:, 0]),
        "space": Sites(supply[:, 2:], fixed_cost=supply[:, 0], capacity=supply[:, 1]),
        "cost_per": "customer",
    }


def _orlib(tokens: Tokens) -> Arguments:
    sites, customers = _matrix_header(tokens, "sites", "customers")
    unstated = [index for index in range(2, 2 + 2 * sites, 2) if tokens.words[index].lower() == "capacity"]
    for index in unstated:
        tokens.words[index] = "0"
    capacity, fixed = tokens.table(sites, [_CAPACITY, _FIXED]).T
    need = tokens.table(customers, [_DEMAND, *(f"the cost from site {site} to customer {{}}" for site in range(sites))])
    arguments = _with_matrix(need[:, 0], need[:, 1:], fixed, capacity, "customer")
    if unstated:
        arguments["capacity"] = tokens.error(
            unstated[0], "the file leaves the capacity to you; give it with --capacity"
        )
    return arguments


def _holmberg(tokens: Tokens) -> Arguments:
    sites, customers = _matrix_header(tokens, "sites", "customers")
    capacity, fixed = tokens.table(sites, [_CAPACITY, _FIXED]).T
    demand = tokens.take(customers, _DEMAND)
    return _with_matrix(demand, _costs_by_site(tokens, sites, customers), fixed, capacity, "customer")


def _tbed1(tokens: Tokens) -> Arguments:
    sites, customers = _matrix_header(tokens, "customers", "sites")
    demand, capacity, fixed = tokens.take(customers, _DEMAND), tokens.take(sites, _CAPACITY), tokens.take(sites, _FIXED)
    return _with_matrix(demand, _costs_by_site(tokens, sites, customers), fixed, capacity, "demand")


def _tscflp(tokens: Tokens) -> Arguments:
    suppliers, sites, customers = (tokens.size(name) for name in ("suppliers", "sites", "customers"))
    promise = f"{suppliers:,} suppliers, {sites:,} sites and {customers:,} customers"
    tokens.expect(_two_tier_size(suppliers, sites, customers), promise)
    demand = tokens.take(customers, _DEMAND)
    supply = tokens.table(suppliers, ["the capacity of supplier {}", "the fixed cost of supplier {}"])
    inbound = tokens.table(suppliers, [f"the cost from supplier {{}} to site {site}" for site in range(sites)])
    capacity, fixed = tokens.table(sites, [_CAPACITY, _FIXED]).T
    return _with_matrix(demand, _costs_by_site(tokens, sites, customers), fixed, capacity, "demand") | {
        "suppliers": Suppliers(capacity=supply[:, 0], fixed_cost=supply[:, 1]),
        "inbound_costs": inbound,
        "split": True,
    }


def _two_tier_size(suppliers: int, sites: int, customers: int) -> int:
    return suppliers * (2 + sites) + _matrix_size(sites, customers)


def _pmed(tokens: Tokens) -> Arguments:
    from scipy.sparse import csgraph, csr_array

    nodes, edges, count = tokens.size("nodes"), tokens.size("edges"), tokens.size("facilities")
    _require_matrix_fits(tokens, nodes)
    tokens.expect(3 * edges, f"{edges:,} edges")
    table = tokens.table(edges, ["the first node of edge {}", "the second node of edge {}", "the length of edge {}"])
    ends = table[:, :2]
    if (wrong := np.argwhere((ends < 1) | (ends > nodes) | (ends % 1 != 0))).size:
        edge, end = wrong[0]
        raise tokens.error(3 + 3 * edge + end, f"there is no node {ends[edge, end]:g}; they run from 1 to {nodes}")
    low, high = np.sort(ends.astype(np.int64) - 1, axis=1)[::-1].T
    _, last = np.unique(low * nodes + high, return_index=True)  # of a repeated edge, the last one counts
    graph = csr_array((table[::-1, 2][last], (low[last], high[last])), shape=(nodes, nodes))
    costs = csgraph.dijkstra(graph, directed=False)
    return {"customers": Customers(demand=np.ones(nodes)), "space": Sites(costs=costs), "count": count}


def _pmedcap(tokens: Tokens) -> Arguments:
    tokens.table(1, ["the instance's number", "the optimum"])
    nodes, count = tokens.size("nodes"), tokens.size("facilities")
    _require_matrix_fits(tokens, nodes)
    (capacity,) = tokens.take(1, "the capacity")
    tokens.expect(4 * nodes, f"{nodes:,} nodes")
    table = tokens.table(nodes, ["the id of node {}", "x of node {}", "y of node {}", _DEMAND], signed=[1, 2])
    points = table[:, 1:3]
    x, y = points.T
    costs = np.floor(np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2))
    return {
        "customers": Customers(points, demand=table[:, 3]),
        "space": Sites(points, costs=costs, capacity=capacity),
        "count": count,
        "cost_per": "customer",
    }


def _cpmp(tokens: Tokens) -> Arguments:
    nodes, count = tokens.size("points"), tokens.size("facilities")
    tokens.expect(4 * nodes, f"{nodes:,} points")
    table = tokens.table(nodes, ["x of point {}", "y of point {}", _CAPACITY, _DEMAND], signed=[0, 1])
    return {
        "customers": Customers(table[:, :2], demand=table[:, 3]),
        "space": Sites(table[:, :2], capacity=table[:, 2]),
        "count": count,
        "cost_per": "customer",
    }


def _birch(tokens: Tokens) -> Arguments:
    nodes, dimensions = tokens.size("points"), tokens.size("coordinates")
    if dimensions != 2:
        raise tokens.error(1, f"the points have {dimensions:,} coordinates; they must have 2")
    given = max(nodes, tokens.left // 2)  # published files go on with noise, which their published values leave out
    tokens.expect(2 * given, f"{nodes:,} points")
    points = tokens.table(given, ["x of point {}", "y of point {}"], signed=[0, 1])[:nodes]
    customers = Customers(points)
    if given > nodes:
        note = f"{tokens.path.name} has {given:,} points, but its header says {nodes:,}, so the last {given - nodes:,}"
        set_fields(customers, notes=(f"{note} are left out. To take them all, correct the header.",))
    return {"customers": customers, "space": Sites(points)}


def _ufl(tokens: Tokens) -> Arguments:
    if not NUMERIC_START.match(tokens.words[0]):
        tokens.skip(len(tokens.lines(1)[0]))  # its name
    sites, customers = tokens.size("sites"), tokens.size("customers")
    tokens.take(1, "the 0 that ends the header")
    tokens.expect(sites * (customers + 2), f"{sites:,} sites and {customers:,} customers")
    costs = (f"the cost from site {{}} to customer {customer}" for customer in range(customers))
    table = tokens.table(sites, ["the id of site {}", _FIXED, *costs])
    return _with_matrix(np.ones(customers), table[:, 2:].T, table[:, 1], np.full(sites, np.inf), "customer")


def _mclp(tokens: Tokens) -> Arguments:
    tokens.skip_past("DIMENSION")
    nodes = tokens.size("points")
    tokens.skip_past("NODE_COORD_SECTION")
    points = tokens.table(nodes, ["the latitude of point {}", "the longitude of point {}"], signed=[0, 1])[:, ::-1]
    tokens.skip_past("DEMAND_SECTION", f"after the {nodes:,} points that the header promises")
    if tokens.words[-1].upper() == "EOF":
        tokens.words.pop()
    tokens.expect(nodes, f"{nodes:,} demands")
    customers = Customers(points, demand=tokens.take(nodes, _DEMAND), geographic=True)
    return {"customers": customers, "space": Sites(points, geographic=True), "objective": "coverage"}


def require_question(format: str, arguments: Arguments) -> None:
    """Some files hold only points. With nothing to limit them, each would get a facility of its own."""
    goal, limited = arguments.get("objective", "cost"), {"count", "max_count"} & arguments.keys()
    if format == "mclp" and goal == "coverage" and "max_distance" not in arguments:
        raise InputError("the format mclp leaves the radius to you; give it with --max-distance, in km or --units")
    priced = goal == "fewest" or (goal == "cost" and {"fixed_cost", "types"} & arguments.keys())
    if format in POINT_SETS and not (limited or priced):
        raise InputError(f"the format {format} leaves the number of facilities to you; give it with --count")


def _matrix_header(tokens: Tokens, first: str, second: str) -> tuple[int, int]:
    sizes = {first: tokens.size(first), second: tokens.size(second)}
    sites, customers = sizes["sites"], sizes["customers"]
    tokens.expect(_matrix_size(sites, customers), f"{sites:,} sites and {customers:,} customers")
    return sites, customers


def _matrix_size(sites: int, customers: int) -> int:
    return 2 * sites + customers + sites * customers


def _require_matrix_fits(tokens: Tokens, nodes: int) -> None:
    if nodes**2 > MOST_MATRIX_CELLS:
        raise InputError(
            f"{tokens.path}: {nodes:,} nodes need {nodes**2:,} distances; the limit is {MOST_MATRIX_CELLS:,}"
        )


def _costs_by_site(tokens: Tokens, sites: int, customers: int) -> Array:
    return tokens.table(sites, [f"the cost from site {{}} to customer {customer}" for customer in range(customers)]).T


def _with_matrix(demand: Array, costs: Array, fixed: Array, capacity: Array, cost_per: str) -> Arguments:
    space = Sites(costs=costs, fixed_cost=fixed, capacity=capacity)
    return {"customers": Customers(demand=demand), "space": space, "cost_per": cost_per}


READERS: dict[str, Callable[[Tokens], Arguments]] = {
    "fl": _fl,
    "orlib": _orlib,
    "holmberg": _holmberg,
    "tbed1": _tbed1,
    "tscflp": _tscflp,
    "pmed": _pmed,
    "pmedcap": _pmedcap,
    "cpmp": _cpmp,
    "birch": _birch,
    "ufl": _ufl,
    "mclp": _mclp,
}


def named_in(text: str) -> str | None:
    """The format that the file's own heading shows, if it has one."""
    if re.match(r"\s*FILE:[^\r\n]*[\r\n]\s*\d+\s+\d+\s+0\s", text, re.IGNORECASE):
        return "ufl"
    heading = (
        r"(^|[\r\n])\s*TYPE\s*:\s*MCLP\b.*NODE_COORD_SECTION\s+\S+[ \t]+\S+[ \t]*[\r\n]"  # TSPLIB's lines have ids
    )
    return "mclp" if re.search(heading, text[:2000], re.IGNORECASE | re.DOTALL) else None


def detect(tokens: Tokens) -> str:
    """The format that the file's layout shows. A damaged file gets its format too, whose reader finds the fault."""
    try:
        first, second = (int(float(word)) for word in tokens.words[:2])
    except (ValueError, OverflowError):
        raise _unknown(tokens, "it does not start with two numbers") from None
    if len(tokens.words) == 2:
        raise tokens.error(1, "the file ends here, after its header. Is it cut short?")
    if max(first, second) > MOST_ROWS and len(tokens.lines(2)[-1]) != 3:  # pmedcap starts with no sizes
        return "fl"  # any reader refuses this header
    widths = [len(line) for line in tokens.lines(min(max(first, 0) + max(second, 0), _LINES_INSPECTED) + 3)]
    third = int(tokens.words[2]) if tokens.words[2].isdecimal() else 0
    if widths[0] == 3 and (
        widths[1:3] == [1, 1] or len(tokens.words) == 3 + _two_tier_size(first, second, third) > 3 + 3 * second
    ):
        return "tscflp"
    if points := _format_of_points(tokens, widths, first, second):
        return points
    laid_out = _formats_laid_out(widths, first, second)
    left = len(tokens.words) - 2
    sizes = {"fl": 4 * first + 3 * second, "tbed1": _matrix_size(second, first)}
    sizes["orlib"] = sizes["holmberg"] = _matrix_size(first, second)
    whole = [name for name, size in sizes.items() if size == left]
    if len(laid_out) > 1 and "tbed1" in laid_out and ("tbed1" not in whole or first > 4):
        laid_out.remove("tbed1")  # it has no fixed line lengths, so its breaks can fit those of others by chance
    for candidates in (laid_out, [name for name in laid_out if name in whole], [] if laid_out else whole):
        if len(candidates) == 1:
            return candidates[0]
    if not whole and set(laid_out) == {"orlib", "holmberg"}:
        return "orlib"  # both would find the same fault
    candidates = laid_out or whole
    raise _unknown(tokens, f"it could be {' or '.join(candidates)}" if candidates else "its lines fit no format")


def _format_of_points(tokens: Tokens, widths: list[int], first: int, second: int) -> str | None:
    """Both begin as the sites of another format do, but nothing else follows."""
    body = set(widths[1 + (widths[0] == 1) : -1] or widths[-1:])
    if second == 2 and body == {2} and len(tokens.words) != 2 + _matrix_size(first, second):
        return "birch"
    same_capacity = len(set(tokens.words[4 : 2 + 4 * min(first, 100) : 4])) == 1
    whole_fl = len(tokens.words) == 2 + 4 * first + 3 * second
    return "cpmp" if body == {4} and same_capacity and second <= first and len(widths) > 3 and not whole_fl else None


def _formats_laid_out(widths: list[int], first: int, second: int) -> list[str]:
    """The formats whose records end where these lines do. Three hold the same number of values, and differ only so."""
    if widths[:2] == [3, 3]:
        return ["pmed"]
    if widths[0] != 2:
        return []

    def breaks_after(lines: list[int], counts: list[int]) -> bool:
        ends = np.cumsum(lines)
        return all(count in ends or count > ends[-1] for count in counts) if lines else True

    body, rest = widths[1:], widths[1 + first :]
    site_widths = set(body[: min(first, 3)])
    demand_alone = len(rest) > 1 and rest[0] == 1 < rest[1]
    fits = {
        "fl": site_widths == {4} or (body[0] == 4 and len(body) == 2),
        "orlib": site_widths == {2} and breaks_after(rest, [first + 1, 2 * first + 2]),
        "holmberg": site_widths == {2} and breaks_after(rest, [second]) and (second == 1 or not demand_alone),
        "tbed1": breaks_after(body, [first, first + second, first + 2 * second]),
        "pmedcap": body[:2] == [3, 4],
    }
    return [name for name, fit in fits.items() if fit]


def _unknown(tokens: Tokens, reason: str) -> InputError:
    return InputError(f"cannot tell the format of {tokens.path}: {reason}. Name it with --format {'|'.join(READERS)}")
