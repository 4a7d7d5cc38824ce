"""Branch and bound on the openings, best first, with the relaxation at each node."""

import heapq
from typing import NamedTuple

import numpy as np

from siting.bounds.lagrangian import Relaxation
from siting.bounds.state import CLOSED, FREE, OPEN
from siting.core.clock import Clock
from siting.model.values import Array

_PATIENCE = 6  # steps without gain before the step shrinks
_UNDECIDED = 0.1  # an option that the relaxation opens between this often and this much less than always


class Node(NamedTuple):
    bound: float
    number: int  # breaks ties
    status: Array
    prices: Array
    visits: int = 0  # as a leaf


class Tree:
    """Its root is the relaxation as it stands, and each node gets `steps` of the ascent.

    A `hasty` tree takes the relaxation's word as soon as that is in no doubt, so it proves nothing.
    """

    def __init__(self, relaxation: Relaxation, steps: int, hasty: bool = False) -> None:
        self.relaxation, self._steps, self._hasty = relaxation, steps, hasty
        self._nodes: list[Node] = []
        self._made = 0
        self.add(relaxation.bound, relaxation.status, relaxation.prices)

    def __len__(self) -> int:
        return len(self._nodes)

    @property
    def bound(self) -> float:
        """On the plans that have not been cut off, or handed out in a leaf."""
        return self._nodes[0].bound if self._nodes else np.inf

    def add(self, bound: float, status: Array, prices: Array, visits: int = 0) -> None:
        self._made += 1
        heapq.heappush(self._nodes, Node(bound, self._made, status, prices, visits))

    def visit(self, cutoff: float, clock: Clock) -> Node | None:
        """Cut off the most promising node, or branch on it; or hand it out, if all of its openings are decided."""
        relaxation, node = self.relaxation, heapq.heappop(self._nodes)
        relaxation.reset(node.prices, node.status, patience=_PATIENCE)
        relaxation.improve(self._steps, clock, cutoff + (cutoff - node.bound), cutoff)
        bound = max(node.bound, relaxation.bound)
        if bound >= cutoff:
            return None
        (if_open, if_closed), free, openings = relaxation.conditional_bounds(), node.status == FREE, relaxation.openings
        if (np.minimum(if_open, if_closed) >= cutoff).any():
            return None
        status = node.status.copy()
        status[free & (if_open >= cutoff)], status[free & (if_closed >= cutoff)] = CLOSED, OPEN
        free = np.flatnonzero(status == FREE)
        doubt = np.minimum(openings, 1 - openings)[free]
        decided = bool((doubt < _UNDECIDED).all())
        if len(free) == 0 or (decided and self._hasty):
            status[free] = np.where(openings[free] > 0.5, OPEN, CLOSED)
            return node._replace(bound=bound, status=status, prices=relaxation.prices)
        option = free[(openings[free] if decided else doubt * relaxation.instance.capacity[free]).argmax()]
        for choice, bounds in ((OPEN, if_open), (CLOSED, if_closed)):
            child = status.copy()
            child[option] = choice
            self.add(max(bound, bounds[option]), child, relaxation.prices)
        return None
