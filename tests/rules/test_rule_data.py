"""Random pair costs, load limits and side rows on tiny problems, against every plan."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest

import siting
from siting import translate
from siting.bounds.lagrangian.relaxation import Relaxation
from siting.clock import Clock
from siting.data.pairs import nearest_pairs
from siting.data.subproblem import Subproblem
from siting.search.improve import Prior, improve
from siting.search.schedule import Schedule
from tests.effort import sample
from tests.reference import assert_solves_to, count_allowed, site_costs


class Case:
    """The rules are drawn around a random plan, which most of them then allow."""

    def __init__(self, seed):
        random = self.random = np.random.default_rng(seed)
        self.shape = customers, sites = random.integers(2, 6), random.integers(2, 5)
        demand, home = random.integers(0, 8, customers) * 1.0, random.integers(sites, size=customers)
        load = np.bincount(home, demand, sites)
        least = np.floor(load * random.uniform(0.3, 1.1, sites) + 2 * (load == 0)) * (random.random() < 0.5)
        least = np.minimum(least, demand.sum())  # or else the site would have no option
        space = siting.Sites(
            random.integers(0, 10, (sites, 2)),
            fixed_cost=random.integers(0, 30, sites),
            capacity=np.maximum(least, load) + random.integers(0, 6, sites) if random.random() < 0.4 else None,
            min_load=least,
            unit_cost=random.integers(0, 9, sites) * (random.random() < 0.5),
            required=(random.random(sites) < 0.15) & (load > 0),
        )
        rules = [{}, {}, {"count": len(set(home))}, {"unserved_cost": 6}, {"max_distance": 9}][random.integers(5)]
        self.problem = siting.Problem(
            siting.Customers(random.integers(0, 10, (customers, 2)), demand=demand), space, **rules
        )
        self.distance = site_costs(siting.Problem(self.problem.customers, space, cost_per="customer"))
        self.forbidden = (random.random(self.shape) < random.choice([0, 0.3])) & (home[:, None] != np.arange(sites))
        self.blocks = [self._block(home) for _ in range(random.integers(3))]

    def _block(self, home):
        random, (customers, sites) = self.random, self.shape
        block = {"row": np.append(1, random.integers(-1, 2, sites - 1)), "opening": random.integers(-2, 6, sites) * 1.0}
        if random.random() < 0.6:
            block |= {"flow": random.integers(0, 5, customers) * 1.0, "within": random.choice([4.5, 7.5, np.inf])}
            block["opening"] *= random.random() < 0.3
        activity = self.activity(block, np.isin(np.arange(sites), home), home[None])[0]
        lower, upper = (activity + sign * random.choice([0, 1, np.inf], 2) for sign in (-1, 1))
        return block | {"lower": lower, "upper": upper}

    def activity(self, block, opened, homes):
        """Assignments by rows. A home beyond the last site is none."""
        each = np.tile(block["opening"] * opened, (len(homes), 1))
        for site in range(self.shape[1] if "flow" in block else 0):
            each[:, site] += (homes == site) @ (block["flow"] * (self.distance[:, site] <= block["within"]))
        return each @ (block["row"][:, None] == np.arange(2))

    def plans(self):
        """For each allowed set of sites, the assignments that meet every rule, and what they cost."""
        problem, space, demand, (customers, sites) = (
            self.problem,
            self.problem.space,
            self.problem.customers.demand,
            self.shape,
        )
        cost = np.where(self.forbidden, np.inf, site_costs(problem) + np.outer(demand, space.unit_cost))
        left_out = np.full(customers, np.inf) if problem.unserved_cost is None else problem.unserved_cost * demand
        homes = np.array(list(itertools.product(range(sites + 1), repeat=customers)))
        service = np.column_stack([cost, left_out])[np.arange(customers), homes].sum(axis=1)
        used = homes[:, :, None] == np.arange(sites)
        load = np.einsum("acs,c->as", used, demand)
        for opened in map(np.array, itertools.product((False, True), repeat=sites)):
            fits = ((space.min_load * opened <= load) & (load <= space.capacity) & (used.any(axis=1) <= opened)).all(
                axis=1
            )
            for block in self.blocks:
                activity = self.activity(block, opened, homes)
                fits &= ((block["lower"] <= activity) & (activity <= block["upper"])).all(axis=1)
            if (
                count_allowed(problem, opened.sum())
                and (opened >= space.required).all()
                and (fits := fits & (service < np.inf)).any()
            ):
                yield opened, homes[fits], service[fits] + space.fixed_cost @ opened

    def optimum(self):
        return min((totals.min() for _, _, totals in self.plans()), default=math.inf)

    def apply(self, problem, instance):
        if problem is not self.problem:  # the one that loads the kernels
            return instance
        for block in self.blocks:
            instance = instance.with_side_rows("a trial rule", **block)
        table, each = np.where(self.forbidden, np.inf, 0.0), np.arange(self.shape[0])
        return instance.with_pair_costs(table, each) if self.forbidden.any() else instance


@pytest.fixture
def case(seed, monkeypatch):
    drawn = Case(seed)
    monkeypatch.setattr(translate, "RULES", (*translate.RULES, SimpleNamespace(apply=drawn.apply)))
    return drawn


@pytest.mark.parametrize("seed", sample(range(120), 60))
def test_both_methods_agree_with_every_plan(case, without_shortcut):
    for method in ("auto", "mip"):
        assert_solves_to(case.problem, case.optimum(), method=method, time_limit=30)


@pytest.mark.parametrize("seed", range(300))
def test_no_plan_beats_the_relaxations_bounds_however_short_the_lists(case, seed):
    instance, plans = translate.to_instance(case.problem), list(case.plans())
    for width in (1, 2, 9):
        relaxation = Relaxation(instance, pairs := nearest_pairs(instance, width))
        relaxation.improve([3, 30, 400][seed % 3], Clock(math.inf), math.inf)
        if_open, if_closed = relaxation.conditional_bounds()
        if_used = np.full((case.shape[0], case.shape[1] + 1), -np.inf)
        if_used[pairs.client, pairs.option] = relaxation.pair_bounds(if_open)
        for opened, homes, totals in plans:
            floor = max(relaxation.bound, np.where(opened, if_open, if_closed).max())
            assert (np.maximum(floor, if_used[np.arange(case.shape[0]), homes].max(axis=1)) <= totals + 1e-6).all()


def test_the_annealer_alone_finds_nearly_all_optima_and_the_bound_comes_near():
    found, gaps = [], []
    for case in map(Case, range(100)):
        if (optimum := case.optimum()) < math.inf:
            instance = case.apply(case.problem, translate.to_instance(case.problem))
            plan = improve(instance, None, Prior(1), Schedule(3e5, 0.3, 0), Clock(math.inf))
            found.append(plan is not None and plan.cost(instance) == pytest.approx(optimum))
            relaxation = Relaxation(instance, nearest_pairs(instance, 9))
            relaxation.improve(1000, Clock(math.inf), optimum)
            gaps.append(1 - relaxation.bound / optimum)
    assert np.mean(found) >= 0.85
    assert np.median(gaps) < 0.01


@pytest.mark.parametrize("seed", range(40))
def test_any_plan_of_a_subproblem_fits_the_whole(case):
    instance = translate.to_instance(case.problem)
    assert instance.exclusive
    if case.optimum() == math.inf:
        return
    plan = translate.to_plan(case.problem, instance, siting.solve(case.problem, method="mip"))
    inside = np.arange(len(plan.option)) % 2 == 0
    part = Subproblem.cut(instance, plan, inside, np.arange(len(instance.options)))
    local = part.within(instance)
    assert part.start.cost(local) < math.inf
    other = improve(local, None, Prior(1), Schedule(1e3, 3.0, 0), Clock(math.inf))
    if other is not None and other.cost(local) < math.inf:
        assert part.paste(plan, inside, other).cost(instance) < math.inf
