"""The activity that cuts out a few neighbouring facilities, and solves them exactly."""

import numpy as np

from siting.auto.cutting import Cutting, cut
from siting.core.pairs import nearest_pairs
from siting.core.plan import Plan
from siting.core.run import WORK_PER_SECOND
from siting.core.schedule import Task
from siting.core.standing import freed, standing_with
from siting.exact.assignment import model_size, solve_pairs
from siting.search.polish import polished

_SHARE, _MOVING_SHARE = 0.1, 0.3  # of the threads; on sites, annealing leaves it little to find
_MOVING_BREADTH = 2.0  # of the core, whose points are all that moving facilities may choose from
_PAIRS = (200, 800)  # clients times facilities in a neighbourhood, which HiGHS solves in a fraction of a second
_UNCAPACITATED = 30  # times as many where no capacity binds
_MOST_PAIRS, _WIDTH = 6000, 20  # in the model, and on a client's list
_SECONDS, _NODES = 1.0, 50


class Neighbourhoods(Cutting):
    @property
    def share(self) -> float:
        return _MOVING_SHARE if self._run.instance.moving else _SHARE

    def next_task(self) -> Task | None:
        run, guide = self._run, self._guiding.guide
        instance, plan = run.instance, run.plan
        if plan is None or guide is None or len(plan.option) < 2:
            return None
        if not (guide.ripe if instance.moving else guide.settled and instance.capacitated):
            return None
        mean_size = len(instance.clients) / len(plan.option)
        pairs_wanted = run.random.uniform(*_PAIRS) * (1 if instance.capacitated else _UNCAPACITATED)
        size = int(np.sqrt(pairs_wanted / mean_size)) + 1
        if size < 2:
            return None
        inside = self._choose(plan, size)
        core = guide.core(run.cost, _MOVING_BREADTH if instance.moving else 1.0)

        def perform() -> Plan | None:
            part, near = cut(instance, plan, inside, guide, core)
            held = local = part.within(instance)
            start: Plan | None = part.start
            if instance.moving:
                held, start = standing_with(local, guide.instance.options["point"][near], start)
            pairs = nearest_pairs(held, min(2 * size, _WIDTH) * (len(instance.options) if instance.moving else 1))
            if model_size(held, pairs) > _MOST_PAIRS:
                return None
            better = solve_pairs(held, pairs, run.within(_SECONDS), start=start, nodes=_NODES, proof=False).plan
            if better is not None and instance.moving:
                better = polished(local, freed(held, better), run.clock)
            return better and part.paste(plan, inside, better)

        return Task(perform, run.absorb, _SECONDS * WORK_PER_SECOND / 3)
