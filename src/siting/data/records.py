"""The fields of a client and of an option."""

import numpy as np

from siting.model.values import Array

CLIENT = np.dtype(
    [
        ("id", np.int32),
        ("tariff_row", np.int32),  # its row of `Instance.tariff`
        ("mix", np.int64),  # its row of `Supply.mix`
        ("portion", np.float64),  # how much of the client with that id it stands for
        ("customer", np.int64),  # its row of the distance matrix
        ("product", np.int64),
        ("demand", np.float64),
        ("weight", np.float64),  # cost for one unit of distance
        ("unserved_cost", np.float64),  # for leaving it out; infinite if it must be served
        ("point", np.float64, 3),
    ]
)
OPTION = np.dtype(
    [
        ("id", np.int64),
        ("site", np.int64),
        ("column", np.int64),  # in the distance matrix
        ("kind", np.int64),  # for an option made to stand at a point, the moving option that it came from
        ("type", np.int64),
        ("product", np.int64),
        ("fixed", np.float64),
        ("min_load", np.float64),
        ("capacity", np.float64),
        ("point", np.float64, 3),  # under the metric ROAD: segment, along it, and the length of its leg
    ]
)
AMOUNTS = ("portion", "demand", "weight", "unserved_cost")  # the fields of a client that grow with its size


def scaled(clients: Array, factor: Array) -> Array:
    """Clients that stand for so many times these."""
    clients = clients.copy()
    for name in AMOUNTS:
        clients[name] *= factor
    return clients
