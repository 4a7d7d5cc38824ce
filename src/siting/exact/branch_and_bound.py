"""Best-first branch and bound on the openings, with the Lagrangian relaxation and reduced-cost fixing at each node.

Only plans that cost the cutoff or more are ever cut off, so the least bound of a waiting node holds for all others.
"""

import heapq
from typing import NamedTuple

import numpy as np

from siting.bounds.lagrangian.relaxation import Relaxation
from siting.bounds.lagrangian.state import CLOSED, FREE, OPEN
from siting.clock import Clock
from siting.model.values import Array

_PATIENCE = 6  # steps without gain before the step shrinks
_DOUBT = 0.1  # the relaxation is sure of an option if its opening is this near to 0 or to 1


class Node(NamedTuple):
    bound: float
    number: int  # breaks ties
    status: Array
    multipliers: Array
    visits: int = 0  # as a leaf


class Tree:
    """Its root is the relaxation as it stands, and each node gets `steps` of the ascent.

    A `hasty` tree takes the relaxation's word as soon as that is in no doubt, so it proves nothing.
    """

    def __init__(self, relaxation: Relaxation, steps: int, hasty: bool = False) -> None:
        self.relaxation, self._steps, self._hasty = relaxation, steps, hasty
        self._nodes: list[Node] = []
        self._made = 0
        self.add(relaxation.bound, relaxation.status, relaxation.multipliers)

    def __len__(self) -> int:
        return len(self._nodes)

    @property
    def bound(self) -> float:
        """On the plans that have not been cut off, or handed out in a leaf."""
        return self._nodes[0].bound if self._nodes else np.inf

    def add(self, bound: float, status: Array, multipliers: Array, visits: int = 0) -> None:
        self._made += 1
        heapq.heappush(self._nodes, Node(bound, self._made, status, multipliers, visits))

    def visit(self, cutoff: float, clock: Clock) -> Node | None:
        """Cut off the most promising node, or branch on it; or hand it out, if all of its openings are decided."""
        relaxation, node = self.relaxation, heapq.heappop(self._nodes)
        relaxation.reset(node.multipliers, node.status, patience=_PATIENCE)
        relaxation.improve(self._steps, clock, cutoff + (cutoff - node.bound), cutoff)
        bound = max(node.bound, relaxation.bound)
        if bound >= cutoff:
            return None
        if_open, if_closed = relaxation.conditional_bounds()
        if (np.minimum(if_open, if_closed) >= cutoff).any():
            return None
        status, openings, multipliers = node.status.copy(), relaxation.openings, relaxation.multipliers
        status[(status == FREE) & (if_open >= cutoff)] = CLOSED
        status[(status == FREE) & (if_closed >= cutoff)] = OPEN
        if (option := self._branching_option(np.flatnonzero(status == FREE), openings)) is None:
            status[status == FREE] = np.where(openings[status == FREE] > 0.5, OPEN, CLOSED)
            return node._replace(bound=bound, status=status, multipliers=multipliers)
        for choice, bounds in ((OPEN, if_open), (CLOSED, if_closed)):
            child = status.copy()
            child[option] = choice
            self.add(max(bound, bounds[option]), child, multipliers)
        return None

    def _branching_option(self, free: Array, openings: Array) -> int | None:
        """The one with the most capacity in doubt. If none is in doubt, the likeliest to open, to get to a leaf."""
        doubt = np.minimum(openings, 1 - openings)[free]
        if (doubt >= _DOUBT).any():
            return int(free[(doubt * self.relaxation.instance.capacity[free]).argmax()])
        return None if self._hasty or len(free) == 0 else int(free[openings[free].argmax()])
