"""Problems of every shape, drawn from a grid, and what a few lines of NumPy make of them."""

import heapq
import itertools
import math
import zlib
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

import siting

OBJECTIVES = ("cost", "fewest", "coverage", "worst-distance")
SPACES = ("sites", "matrix", "plane", "roads")
CUSTOMERS, FACILITIES = (200, 2000, 20_000, 100_000), (3, 30, 300, 3000)
SPARE = {"none": math.inf, "loose": 1.5, "tight": 1.05, "loose, split": 1.5, "tight, split": 1.05}

_MOST_CELLS = 60_000_000  # of a matrix
_SAMPLE, _TRIED = 1500, 600  # customers and sites that the swaps look at
_MOST_COVERED = 3_000_000  # pairs that the greedy cover looks at


class Cell(NamedTuple):
    objective: str
    space: str
    customers: int
    facilities: int
    capacities: str

    def __str__(self) -> str:
        return f"{self.objective}, {self.space}, {self.customers:,} x {self.facilities:,}, {self.capacities}"

    @property
    def sites(self) -> int:
        return min(self.customers // 2, max(100, 8 * self.facilities))


def cells() -> list[Cell]:
    """In a fixed random order, so that the first few are a sample."""
    every = itertools.starmap(Cell, itertools.product(OBJECTIVES, SPACES, CUSTOMERS, FACILITIES, SPARE))
    every = [
        cell
        for cell in every
        if 5 * cell.facilities <= cell.customers
        and (cell.space != "matrix" or cell.customers * cell.sites <= _MOST_CELLS)
    ]
    return sorted(every, key=lambda cell: zlib.crc32(str(cell).encode()))


class Shape:
    """Customers in towns of very different sizes, with skewed demands. By road they stand on junctions."""

    def __init__(self, cell: Cell) -> None:
        self.cell, self._random = cell, np.random.default_rng(zlib.crc32(str(cell).encode()))
        random, count = self._random, cell.facilities
        self.points = self._in_towns(cell.customers + cell.sites)
        self.points, self.sites = self.points[: cell.customers], self.points[cell.customers :]
        if cell.space == "plane":
            self.sites = self.points
        elif cell.space == "roads":
            self._lay_roads(int(np.clip(4 * math.sqrt(count), 40, 160)))
        demand = np.ceil(random.lognormal(2, 1, cell.customers))
        self.demand = np.minimum(demand, np.ceil(demand.sum() / count / 4))
        self.capacity = np.ceil(SPARE[cell.capacities] * self.demand.sum() / count)
        self.split, self.reach = "split" in cell.capacities, math.inf
        served = self._served(self._k_means)
        if cell.objective in ("fewest", "coverage"):
            self.reach = 1.001 * np.quantile(served[2], 1.0 if cell.objective == "fewest" else 0.7) + 1e-3

    def _in_towns(self, count: int) -> np.ndarray:
        random, size = self._random, 1 / np.arange(1, 41)
        town = random.choice(40, count, p=size / size.sum())
        points = random.uniform(100, 900, (40, 2))[town] + random.normal(size=(count, 2)) * 70 * size[town, None] ** 0.4
        return np.where(random.random((count, 1)) < 0.15, random.uniform(0, 1000, (count, 2)), points)

    def _lay_roads(self, side: int) -> None:
        number = np.arange(side * side).reshape(side, side)
        self.sites = (np.argwhere(number >= 0) + self._random.uniform(0.2, 0.8, (side * side, 2))) * 1000 / side
        across, down = (np.column_stack([each[:, :-1].ravel(), each[:, 1:].ravel()]) for each in (number, number.T))
        self._edges = np.vstack(
            [across, down[: side - 1], down[side - 1 :][self._random.random(len(down) - side + 1) < 0.7]]
        )
        length = np.linalg.norm(np.subtract(*self.sites[self._edges.T]), axis=1)
        self._graph = sparse.csr_array((length, tuple(self._edges.T.astype(np.int32))), (side * side,) * 2)
        self._node = KDTree(self.sites).query(self.points)[1]
        self.points = self.sites[self._node]

    @cached_property
    def problem(self) -> siting.Problem:
        cell, customers = self.cell, siting.Customers(self.points, demand=self.demand)
        rules = {
            "objective": cell.objective,
            "capacity": self.capacity,
            "split": self.split,
            "max_distance": self.reach,
        }
        rules |= {} if cell.objective == "fewest" else {"count": cell.facilities}
        if cell.space == "roads":
            return siting.Problem(
                customers, siting.Network(self.sites[self._edges].reshape(-1, 4)), metric="road", **rules
            )
        if cell.space == "matrix":
            return siting.Problem(
                siting.Customers(demand=self.demand), siting.Sites(costs=cdist(self.points, self.sites)), **rules
            )
        return siting.Problem(customers, siting.Plane() if cell.space == "plane" else siting.Sites(self.sites), **rules)

    def baselines(self) -> dict[str, float]:
        """The objective of each that gives a plan."""
        found = {"k-means": self._worth(self._k_means)}
        if self.cell.objective in ("fewest", "coverage"):
            found["greedy"] = self._greedy_cover()
        if self.cell.objective != "fewest" and self.cell.facilities <= _TRIED / 20:
            found["greedy and swaps"] = self._worth(self._swapped())
        return {name: float(worth) for name, worth in found.items() if math.isfinite(worth)}

    def _distances(self, customers: np.ndarray, sites: np.ndarray) -> np.ndarray:
        if self.cell.space != "roads":
            return cdist(self.points[customers], self.sites[sites])
        return dijkstra(self._graph, directed=False, indices=sites)[:, self._node[customers]].T

    @cached_property
    def _k_means(self) -> np.ndarray:
        """Ten of Lloyd's steps, and then each centre takes the nearest site that is still free."""
        count, weight = self.cell.facilities, self.demand
        centres = self.points[self._random.choice(len(weight), count, replace=False, p=weight / weight.sum())]
        for _ in range(10):
            label = KDTree(centres).query(self.points)[1]
            mass = np.bincount(label, weight, count)[:, None]
            sums = np.column_stack([np.bincount(label, weight * axis, count) for axis in self.points.T])
            centres = np.where(mass > 0, sums / np.maximum(mass, 1e-9), centres)
        taken: dict[int, None] = {}
        for near in KDTree(self.sites).query(centres, min(64, len(self.sites)))[1]:
            taken[next(site for site in itertools.chain(near, itertools.count()) if site not in taken)] = None
        return np.array(list(taken))

    def _swapped(self) -> np.ndarray:
        """On a sample: add the best site until there are enough, and then put each at its best until none moves."""
        customers, sites = (
            self._random.permutation(len(rows))[:most] for rows, most in ((self.points, _SAMPLE), (self.sites, _TRIED))
        )
        length, weight = self._distances(customers, sites), self.demand[customers, None]
        cost = {"cost": weight * length, "coverage": weight * (length > self.reach)}.get(self.cell.objective, length**8)
        opened: list[int] = []
        for _ in range(4):
            before = list(opened)
            for slot in range(self.cell.facilities):
                others = opened[:slot] + opened[slot + 1 :]
                totals = np.minimum(cost, cost[:, others].min(axis=1, keepdims=True, initial=np.inf)).sum(axis=0)
                totals[others] = np.inf
                opened[slot : slot + 1] = [int(totals.argmin())]
            if opened == before:
                break
        return sites[opened]

    def _served(self, opened: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Customers, amounts and distances. The largest demands go first, each to the nearest facility with room."""
        if self.cell.space == "roads":
            by_node = dijkstra(self._graph, directed=False, indices=opened).T
        room, flows = np.full(len(opened), self.capacity), []
        for some in np.array_split(np.argsort(-self.demand), 1 + len(self.demand) * len(opened) // 2_000_000):
            rows = by_node[self._node[some]] if self.cell.space == "roads" else self._distances(some, opened)
            for customer, length, need in zip(some, rows, self.demand[some], strict=True):
                while need > 0:
                    nearest = length.argmin()
                    if room[nearest] < need:
                        length = np.where(room >= (1 if self.split else need), length, np.inf)
                        nearest = length.argmin()
                    if not length[nearest] <= min(self.reach, 1e300):
                        break
                    amount = min(need, room[nearest])
                    room[nearest], need = room[nearest] - amount, need - amount
                    flows.append((customer, amount, length[nearest]))
        return tuple(np.array(flows).reshape(-1, 3).T)

    def _worth(self, opened: np.ndarray) -> float:
        _, amount, length = self._served(opened)
        if self.cell.objective == "coverage":
            return amount.sum()
        if amount.sum() < self.demand.sum():
            return math.inf
        return {"cost": amount @ length, "fewest": len(opened), "worst-distance": length.max()}[self.cell.objective]

    def _greedy_cover(self) -> float:
        """Each time the site that can take the most demand that is still waiting, its nearest customers first."""
        covering, tree = self.cell.objective == "coverage", KDTree(self.points)
        sites = self._random.permutation(len(self.sites))
        each = tree.query_ball_point(self.sites[sites[:50]], self.reach, return_length=True).mean()
        lists = []
        for site in sites[: min(int(_MOST_COVERED / (1 + each)), 3000)]:
            near = np.array(tree.query_ball_point(self.sites[site], self.reach), dtype=int)
            length = np.linalg.norm(self.points[near] - self.sites[site], axis=1)
            if self.cell.space == "roads":
                length = dijkstra(self._graph, directed=False, indices=site, limit=self.reach)[self._node[near]]
            lists.append(near[np.argsort(length)[: np.count_nonzero(length <= self.reach)]])
        waiting, heap, count = self.demand.copy(), [(-math.inf, number) for number in range(len(lists))], 0
        while heap and waiting.any() and not (covering and count == self.cell.facilities):
            number = heapq.heappop(heap)[1]
            taken = lists[number][np.cumsum(waiting[lists[number]]) <= self.capacity]
            if heap and -waiting[taken].sum() > heap[0][0]:
                heapq.heappush(heap, (-waiting[taken].sum(), number))
            else:
                count, waiting[taken] = count + bool(waiting[taken].any()), 0
        return self.demand.sum() - waiting.sum() if covering else math.inf if waiting.any() else count
