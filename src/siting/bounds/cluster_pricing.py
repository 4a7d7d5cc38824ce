"""Columns of least reduced cost: for each option, the clusters that earn nearly as much as its best knapsack does.

They are listed by a depth-first search that flips clients in and out of the greedy packing. It only proposes columns.
"""

import numpy as np

from siting.bounds.lagrangian.relaxation import Relaxation
from siting.compiler.jit import inline, kernel
from siting.data.plan import Plan
from siting.model.values import Array

_FLIPS = 62  # a cluster is the greedy one with some of so many clients flipped, each a bit of one integer
_MOST_TRIES = 30_000  # for one option
_OPTION = np.dtype(
    [("first", "i8"), ("count", "i8"), ("room", "f8"), ("price", "f8"), ("budget", "f8"), ("found", "i8")]
)
_COLUMN = np.dtype([("flipped", "i8"), ("loss", "f8")])
_PARTIAL = np.dtype([("next", "i8"), ("flipped", "i8"), ("loss", "f8"), ("room", "f8")])


def promising_clusters(relaxation: Relaxation, budget: float, each: int, most: int) -> Plan:
    """The `most` clusters, `each` at most of one option, that would raise the bound least, and by `budget` at most.

    With a price on the option's room, every client that goes against the sign of its net profit loses that profit,
    and room left unused loses its price.
    """
    instance, pairs = relaxation.instance, relaxation.pairs
    handicap = relaxation.conditional_bounds(closing=False)[0] - relaxation.bound
    price, earned = relaxation.capacity_prices, relaxation.earnings
    demand = instance.demand[pairs.client]
    net = relaxation.multipliers[pairs.client] - pairs.cost - price[pairs.option] * demand
    options = np.zeros(len(price), _OPTION)
    options["price"], options["room"] = (
        price,
        instance.capacity - np.bincount(pairs.option, demand * (net > 0), len(price)),
    )
    handicap -= price * instance.capacity + np.bincount(pairs.option, np.maximum(0.0, net), len(price)) - earned
    options["budget"] = budget - handicap
    order = np.lexsort((np.abs(net), pairs.option))
    order = order[(options["budget"][pairs.option] >= np.maximum(0.0, -net))[order]]
    options["count"] = np.bincount(pairs.option[order], minlength=len(price))
    options["first"] = np.cumsum(options["count"]) - options["count"]
    columns = np.zeros((len(price), each), _COLUMN)
    _enumerate(
        options, np.abs(net[order]), np.where(net > 0, demand, -demand)[order], columns, np.zeros(_FLIPS + 1, _PARTIAL)
    )

    option, slot = np.nonzero(np.arange(each) < options["found"][:, None])
    best = np.argsort(handicap[option] + columns["loss"][option, slot], kind="stable")[:most]
    option, flipped, sizes = option[best], columns["flipped"][option[best], slot[best]], options["count"][option[best]]
    facility = np.repeat(np.arange(len(best)), sizes)
    rank = np.arange(sizes.sum()) - (np.cumsum(sizes) - sizes)[facility]
    pair = order[options["first"][option][facility] + rank]
    taken = (net[pair] > 0) ^ (flipped[facility] >> np.minimum(rank, _FLIPS) & 1 > 0)
    client = pairs.client[pair[taken]].astype(np.int64)
    return Plan(option, instance.options["point"][option], client, facility[taken], np.ones(len(client)))


@kernel
def _enumerate(options: Array, loss: Array, freed: Array, columns: Array, stack: Array) -> None:
    """An option's clients come by rising `loss` if flipped; `freed` is the room that the flip gives."""
    for number in range(len(options)):
        option, top = options[number], stack[0]
        top["next"], top["flipped"], top["loss"], top["room"] = 0, 0, 0.0, option["room"]
        depth, tries, count = 0, 0, min(option["count"], _FLIPS)
        _keep(options, columns, number, 0, 0.0, option["room"])
        while depth >= 0 and tries < _MOST_TRIES:
            top, tries = stack[depth], tries + 1
            rank = top["next"]
            if rank == count or top["loss"] + loss[option["first"] + rank] > option["budget"]:
                depth -= 1
                continue
            top["next"], depth = rank + 1, depth + 1
            grown = stack[depth]
            grown["next"], grown["flipped"] = rank + 1, top["flipped"] | 1 << rank
            grown["loss"], grown["room"] = (
                top["loss"] + loss[option["first"] + rank],
                top["room"] + freed[option["first"] + rank],
            )
            _keep(options, columns, number, grown["flipped"], grown["loss"], grown["room"])


@inline
def _keep(options: Array, columns: Array, number: int, flipped: int, loss: float, room: float) -> None:
    """The option's columns stay sorted by loss. Once they are full, the budget falls to the last one's."""
    option, own = options[number], columns[number]
    loss += option["price"] * room
    if room < 0 or loss > option["budget"]:
        return
    hole = min(option["found"], len(own) - 1)
    option["found"] = hole + 1
    while hole > 0 and own[hole - 1]["loss"] > loss:
        own[hole]["flipped"], own[hole]["loss"] = own[hole - 1]["flipped"], own[hole - 1]["loss"]
        hole -= 1
    own[hole]["flipped"], own[hole]["loss"] = flipped, loss
    if option["found"] == len(own):
        option["budget"] = own[len(own) - 1]["loss"] - 1e-300
