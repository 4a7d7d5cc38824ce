"""The set covering problem of one radius and some of the clients, in any space; and the way back to a whole plan."""

from dataclasses import dataclass

import numpy as np

from siting.clock import Clock
from siting.data.forms import discretised, discretised_with
from siting.data.instance import Form, Instance
from siting.data.nearest import nearest_places
from siting.data.pairs import Pairs
from siting.data.plan import Plan
from siting.data.side_rows import SLACK
from siting.geometry.candidates import beside, exact_points
from siting.geometry.catchment import RangeSearch
from siting.geometry.dominance import undominated
from siting.geometry.paths import road_matrix
from siting.geometry.placing import Clusters
from siting.geometry.road_points import critical_points, junctions
from siting.model.values import Array

_MOST_PAIRS, _MOST_CELLS = 6_000_000, 20_000_000  # in reach; and of a matrix by road
_LEAST_PAIRS, _PROBES = 1_000_000, 50  # always allowed; and the options on which their number is estimated
_CROWDED = 3  # times the affordable options: a plan with more is no use as a start
_WORK_PER_PAIR, _WORK_PER_NODE = 4, 15
_CENTRINGS = 30
_UNDERCOVERED = 0.6
_SUPPORT = 0.01  # the relaxation opens an option at least this often, if at all


@dataclass(frozen=True)
class CoverProblem:
    instance: Instance  # each option costs 1, and they are as few as will do
    pairs: Pairs
    clients: Array
    start: Array  # the options of the plan that was given
    exact: bool  # some smallest cover in the whole space uses only these options
    _whole: Instance
    _origin: Array  # of each option, in the whole

    @classmethod
    def of(
        cls, whole: Instance, clients: Array, radius: float, plan: Plan, work: float, clock: Clock
    ) -> "CoverProblem | None":
        """None if the time runs out, or the problem is too large. `work` may be spent on being exact."""
        rows, options = whole.clients[clients], whole.options.copy()
        rows["weight"], options["fixed"] = 0.0, 1.0
        discrete, start, exact = whole.replace(clients=rows, options=options, reach=radius), plan.option, True
        if whole.continuous:
            try:
                discrete, start, exact = _discretised(discrete, plan, work, clock)
            except TimeoutError:
                return None
        ranges, kept = RangeSearch(discrete), np.union1d(start, np.flatnonzero(discrete.required))
        each, everywhere = np.arange(len(discrete.options)), np.full(len(rows), np.inf)
        shuffled = np.random.default_rng(len(rows)).permutation(each)
        reached = 1 + len(ranges.catchments(shuffled[:_PROBES], everywhere).client) / len(shuffled[:_PROBES])
        affordable = int(min(_MOST_PAIRS, max(_LEAST_PAIRS, work / _WORK_PER_PAIR)) / reached) + 1
        if len(each) > affordable:
            each, exact = shuffled[:affordable], False
        if len(kept) > _CROWDED * affordable or clock.expired():
            return None
        lists = ranges.catchments(each, everywhere)
        kept = np.union1d(kept, each[undominated(lists.start, lists.client, len(rows))])
        narrow = discrete.replace(options=discrete.options[kept], form=Form.SITES).with_count(0, len(kept))
        narrow, origin = narrow.with_type_limit(len(kept)), kept * (not whole.continuous)
        return cls(narrow, ranges.pairs(kept, everywhere), clients, np.searchsorted(kept, start), exact, whole, origin)

    def lift(self, cover: Plan) -> Plan:
        return nearest_places(self._whole.replace(reach=np.inf), self._origin[cover.option], cover.point)

    def next_radius(self, most: float) -> float:
        """Up to this, or to `most`, a longer radius brings no option within reach of one more of these clients."""
        whole, radius = self._whole, self.instance.reach
        if whole.continuous:
            return radius
        rows = whole.clients[self.clients]
        rows["weight"] = 1.0
        ranges = RangeSearch(whole.replace(clients=rows))
        length = ranges.catchments(np.arange(len(whole.options)), np.full(len(rows), min(most, 1.05 * radius))).cost
        return float(length[length > radius * (1 + SLACK)].min(initial=min(most, 1.05 * radius)))

    def undercovered(self, openings: Array) -> Array:
        """Some clients outside the subset that these fractional openings cover too little."""
        whole, used = self._whole, np.flatnonzero(openings > _SUPPORT)
        if len(self.clients) == len(whole.clients) or (
            whole.roads is not None and len(used) * len(whole.clients) > _MOST_CELLS
        ):
            return np.zeros(0, np.int64)
        discrete = discretised(whole, self.instance.options["point"][used]) if whole.continuous else whole
        options, radius = (
            np.arange(len(used)) if whole.continuous else self._origin[used],
            self.instance.reach * (1 + SLACK),
        )
        lists = RangeSearch(discrete).catchments(options, np.full(len(whole.clients), radius))
        covered = np.bincount(lists.client, np.repeat(openings[used], np.diff(lists.start)), len(whole.clients))
        covered[self.clients] = np.inf
        worst = np.argsort(covered, kind="stable")[: np.count_nonzero(covered < _UNDERCOVERED)]
        return (
            worst[np.unique(np.geomspace(1, len(worst), 2 * int(openings.sum()) + 2).astype(int) - 1)]
            if len(worst)
            else worst
        )


def _discretised(instance: Instance, plan: Plan, work: float, clock: Clock) -> tuple[Instance, Array, bool]:
    """At points that hold a best cover, if those are few enough; otherwise beside the clients."""
    roads, customers, points = instance.roads, instance.clients["customer"], None
    most = _MOST_CELLS // len(customers)
    if roads is None:
        points = exact_points(instance, _MOST_PAIRS // 10, work)
    elif len(customers) * roads.nodes * _WORK_PER_NODE <= max(work, 1e7):
        corners = junctions(roads, customers).points
        limits = critical_points(roads, np.unique(customers), instance.reach, most - len(corners), clock)
        points = None if limits is None else np.vstack([corners, limits])
    exact = points is not None
    if points is None and roads is not None and len(customers) > most:
        raise TimeoutError

    def by_road(spots: Array) -> Array:
        assert roads is not None
        return road_matrix(roads, customers, spots, clock=clock, limit=instance.reach * (1 + 2 * SLACK))

    points = beside(instance, np.arange(len(customers))) if points is None else points
    discrete, lowered = discretised_with(instance, points, plan, None if roads is None else by_road)
    assert lowered is not None
    return discrete, np.unique(lowered.option), exact


def farthest_clients(instance: Instance, plan: Plan, beyond: float, each: int) -> Array:
    """Of each facility, up to `each` clients that lie `beyond`: the farthest, and other far ones at random."""
    length = np.full(len(instance.clients), np.inf)
    length[plan.client] = plan.distances(instance)
    home = np.full(len(length), len(plan.option))
    home[plan.client] = plan.facility
    far = np.flatnonzero(length > beyond)
    widest = np.zeros(len(plan.option) + 1)
    np.maximum.at(widest, home[far], length[far])
    worst = far[length[far] == widest[home[far]]]
    found = [worst[np.unique(home[worst], return_index=True)[1]]]
    far, random = far[length[far] >= 0.6 * widest[home[far]]], np.random.default_rng(len(far))
    for _ in range(each - 1):
        drawn = np.full(len(widest), -1)
        shuffled = random.permutation(far)
        drawn[home[shuffled]] = shuffled
        found.append(drawn[drawn >= 0])
    return np.unique(np.concatenate(found))


def recentred(instance: Instance, plan: Plan, clock: Clock) -> Plan:
    """In the plane, each facility goes to the centre of its clients' smallest ball, and they to the nearest again."""
    radius = np.inf
    for _ in range(_CENTRINGS if instance.continuous and instance.network is None else 0):
        clusters = Clusters(instance.clients["point"][plan.client], plan.share, plan.facility, len(plan.option))
        plan, before = nearest_places(instance, plan.option, clusters.middles(instance.metric, plan.point)), radius
        if (radius := plan.distances(instance).max()) >= before * (1 - 1e-9) or clock.expired():
            break
    return plan.completed(instance)
