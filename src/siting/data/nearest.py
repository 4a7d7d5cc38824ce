"""Plans in which each client goes to its nearest facility. All of this is for instances with one product."""

import numpy as np

from siting.data.forms import discretised
from siting.data.instance import Form, Instance
from siting.data.plan import Plan
from siting.data.side_rows import SLACK
from siting.geometry.metrics import NORM_ORDER, SPHERE, arc
from siting.model.values import Array

_CHUNK = 200_000  # cells of a matrix that are handled at once
_MOST_CELLS = 10_000_000  # beyond, the nearest client is that of a sample


def nearest_options(
    instance: Instance, options: Array, count: int = 1, clients: Array | None = None
) -> tuple[Array, Array]:
    """For each client its `count` nearest, as places in `options`, and their distances: infinite for none."""
    rows = instance.clients if clients is None else instance.clients[clients]
    place, length = np.zeros((len(rows), count), np.int64), np.full((len(rows), count), np.inf)
    if (listed := min(count, len(options))) == 0 or len(rows) == 0:
        return place, length
    if instance.routed:
        from siting.geometry.road_lists import nearest_lists  # compiled

        near = instance.replace(clients=rows, options=instance.options[options])
        client, found, apart, _ = nearest_lists(near, listed, np.inf)
        ranks = np.arange(len(client)) - np.searchsorted(client, client)
        place[client, ranks], length[client, ranks] = found, apart
        return place, length
    if instance.matrix is None:
        from scipy.spatial import KDTree

        tree = KDTree(instance.options["point"][options], balanced_tree=False)
        straight, place[:, :listed] = tree.query(rows["point"], range(1, listed + 1), p=NORM_ORDER[instance.metric])
        length[:, :listed] = arc(straight) if instance.metric == SPHERE else straight
        return place, length
    clients = np.arange(len(rows)) if clients is None else clients
    for first in range(0, len(rows), step := 1 + _CHUNK // len(options)):
        cells = instance.distance_table(clients[first : first + step], options)
        each = np.arange(len(cells))
        if listed > 4:
            found = np.argpartition(cells, listed - 1, axis=1)[:, :listed]
            found = np.take_along_axis(found, cells[each[:, None], found].argsort(axis=1), axis=1)
            place[first + each, :listed], length[first + each, :listed] = found, cells[each[:, None], found]
            continue
        for rank in range(listed):
            found = cells.argmin(axis=1)
            place[first + each, rank], length[first + each, rank] = found, cells[each, found]
            cells[each, found] = np.inf
    return place, length


def nearest_clients(instance: Instance, options: Array) -> Array:
    """For each of the options, the client that is nearest to it, or in a huge matrix a near one."""
    if instance.matrix is None:
        from scipy.spatial import KDTree

        return KDTree(instance.clients["point"], balanced_tree=False).query(
            instance.spatial(instance.options["point"][options])
        )[1]
    stride = 1 + len(instance.clients) * len(options) // _MOST_CELLS
    return stride * instance.distance_table(np.arange(0, len(instance.clients), stride), options).argmin(axis=0)


def service_costs(instance: Instance, length: Array) -> Array:
    """For distances with a row for each client; infinite where they are out of reach."""
    allowed = np.isfinite(length) & (length <= instance.reach * (1 + SLACK))
    return np.where(allowed, instance.clients["weight"][:, None] * np.where(allowed, length, 0.0), np.inf)


def nearest_plan(instance: Instance, opened: Array) -> Plan:
    return nearest_places(instance, opened, instance.options["point"][opened])


def nearest_places(instance: Instance, option: Array, point: Array) -> Plan:
    """These facilities, capacities aside. Clients are left out where that is cheaper, or where none reaches them."""
    if instance.continuous and instance.routed:
        options = instance.options[option]
        options["point"] = point
        place, length = nearest_options(instance.replace(options=options, form=Form.POINTS), np.arange(len(option)))
    elif instance.continuous:
        place, length = nearest_options(discretised(instance, point, option), np.arange(len(option)))
    else:
        place, length = nearest_options(instance, option)
    cost = service_costs(instance, length)[:, 0]
    client = np.flatnonzero(np.isfinite(cost) & (cost <= instance.clients["unserved_cost"]))
    return Plan(option, point, client, place[client, 0], np.ones(len(client)))


def options_around(instance: Instance, options: Array, count: int) -> Array:
    """For each of these options, so many that are near it, the nearest first."""
    if instance.matrix is None:
        instance = instance.as_the_crow_flies() if instance.routed else instance
        stand_ins = np.zeros(len(options), instance.clients.dtype)
        stand_ins["point"] = instance.options["point"][options]
    else:
        stand_ins = instance.clients[nearest_clients(instance, options)]
    return nearest_options(instance.replace(clients=stand_ins), np.arange(len(instance.options)), count)[0]
