"""Greedy covering under capacities (Wolsey, "An analysis of the greedy algorithm for the submodular set covering
problem"), for problems in which only reach matters and the facilities are too many to search in the time given.

Each step opens a place that can take about the most of the demand that still waits: a falling threshold stands in for a
priority queue. Among equals, those with little in reach go first, and they take the clients that few others reach. So
the outskirts are used up before the centres, and few scraps remain. Distances are the true ones, also by road.
"""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from siting.compiler.jit import inline, kernel
from siting.data.features import CLASSIC, Feature, handles
from siting.data.instance import Form, Instance
from siting.data.plan import Plan
from siting.geometry.candidates import beside
from siting.geometry.metrics import NORM_ORDER, chord
from siting.geometry.road_lists import trips_within
from siting.model.values import Array
from siting.search.annealing.state import NOBODY

_PLACES_EACH = (3, 16)  # for each facility: at least, and at most
_PROBES = 30  # places, which show how long the lists are
_WORK_PER_PAIR = 12
_FALL = 0.98  # of the threshold, from pass to pass
_CELLS = 2_000_000  # of a matrix, looked at at once


@handles(CLASSIC - {Feature.PRODUCTS, Feature.TYPES, Feature.TYPE_LIMITS, Feature.REQUIRED}, otherwise=None)
def greedy_cover(instance: Instance, facilities: int, work: float, random: np.random.Generator) -> Plan | None:
    """It may leave out some who must be served. None if the `work` cannot list enough places for so many facilities."""
    if not (instance.free_service and instance.reach < np.inf):
        return None
    if np.ptp(fixed := instance.options["fixed"]) > 0 or (fixed.any() and instance.optional.any()):
        return None
    places = _places(instance, _PLACES_EACH[1] * facilities, random)
    each = _reached(places.replace(options=places.options[:_PROBES])).nnz / min(_PROBES, len(places.options))
    if (affordable := int(work / _WORK_PER_PAIR / (1 + each))) < min(_PLACES_EACH[0] * facilities, len(places.options)):
        return None
    places = places.replace(options=places.options[:affordable])
    reached = _reached(places)
    hardest_first = np.argsort(np.diff(reached.indptr), kind="stable")
    lists, demand = reached[hardest_first].tocsc(), instance.demand[hardest_first]
    gain, facility = lists.T @ demand, np.full(len(demand), NOBODY)
    opened = np.zeros(min(instance.max_count, len(demand)), np.int64)
    given = lists.indptr.astype(np.int64), lists.indices.astype(np.int32), demand, places.capacity, np.argsort(gain)
    rows = places.options[opened[: _cover(*given, places.exclusive, gain, opened, facility)]]
    facility[hardest_first] = facility.copy()
    client = np.flatnonzero(facility != NOBODY)
    return Plan(rows["kind"].astype(np.int64), rows["point"], client, facility[client], np.ones(len(client)))


def _places(instance: Instance, count: int, random: np.random.Generator) -> Instance:
    """Up to so many options at given points, in random order. Each has its row of the whole as its `kind`."""
    options = instance.options.copy()
    options["kind"] = np.arange(len(options))
    if not instance.continuous:
        return instance.replace(options=options[random.permutation(len(options))[:count]])
    points = random.permutation(np.unique(beside(instance, random.permutation(len(instance.clients))[:count]), axis=0))
    options = options[np.zeros(len(points), np.int64)]
    options["point"] = points
    return instance.replace(options=options, form=Form.POINTS)


def _reached(instance: Instance) -> sparse.csr_array:
    """Clients by options."""
    clients, options, reach = np.arange(len(instance.clients)), np.arange(len(instance.options)), instance.reach
    if instance.matrix is not None:
        runs = np.array_split(clients, 1 + len(clients) * len(options) // _CELLS)
        return sparse.vstack([sparse.csr_array(instance.distance_table(run, options) <= reach) for run in runs], "csr")
    if instance.routed:
        lists = trips_within(instance, np.full(len(clients), reach), options)
        counts, client, _ = map(np.concatenate, zip(*lists, strict=True))
        option = np.repeat(options, counts)
    else:
        here, there = (KDTree(rows["point"], balanced_tree=False) for rows in (instance.clients, instance.options))
        radius, order = chord(instance.metric, reach), NORM_ORDER[instance.metric]
        found = here.sparse_distance_matrix(there, radius, order, output_type="ndarray")
        client, option = found["i"], found["j"]
    return sparse.csr_array((np.ones(len(client), bool), (client, option)), (len(clients), len(options)))


@kernel
def _cover(
    start: Array,
    client: Array,
    demand: Array,
    capacity: Array,
    order: Array,
    once: bool,
    gain: Array,
    opened: Array,
    facility: Array,
) -> int:
    """Fills `opened` and `facility`, and returns how many opened. `gain` is what each could take when last tried."""
    count, threshold = 0, np.inf
    while threshold > 0:
        best = 0.0
        for option in order:
            if count < len(opened) and gain[option] >= threshold:
                own = client[start[option] : start[option + 1]]
                gain[option] = _fill(own, demand, capacity[option], facility, NOBODY)
                if gain[option] >= threshold:
                    _fill(own, demand, capacity[option], facility, count)
                    opened[count], count = option, count + 1
                    gain[option] *= not once
            best = max(best, min(gain[option], capacity[option]))
        threshold = _FALL * best if count < len(opened) else 0.0
    return count


@inline
def _fill(clients: Array, demand: Array, room: float, facility: Array, number: int) -> float:
    """Gives the waiting clients that fit to the facility of this number, and returns its load."""
    load = 0.0
    for client in clients:
        if facility[client] == NOBODY and load + demand[client] <= room:
            load, facility[client] = load + demand[client], number
    return load
