"""The rules that could give way. Each has a level, such as a budget's amount, which is looser toward `dropped`."""

import copy
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from siting.model.check import check, facility_terms
from siting.model.check_rules import service_shares
from siting.model.measure import trips
from siting.model.problem import Problem
from siting.model.rule_values import ServiceLevel
from siting.model.solution import Solution
from siting.model.spaces import Sites
from siting.model.values import frozen, label, set_fields, show, so_many

Part = TypeVar("Part")


class Limit(NamedTuple):
    name: str
    at: Callable[[Problem, float], Problem]  # the problem with the rule at this level
    words: Callable[[float, bool], str]  # of a level that has a plan; true if the next tighter is proven to have none
    asked: float = 0.0
    dropped: float = 1.0
    reached: Callable[[Problem, Solution], float] | None = None  # the tightest level that a plan meets
    step: float = 1.0  # between levels; 0 for four digits
    setting: str = ""  # how it qualifies what is said of another rule
    qualified: bool = False  # whether that is said of this one


def limits_of(problem: Problem) -> list[Limit]:
    """Those first that a planner would sooner give up."""
    found = [_service(level) for level in problem.service]
    found += [*_budget(problem), *_count(problem), *_reach(problem), *_loads(problem), *_choice(problem)]
    if not problem.split and any(limit.name.endswith(("load", "loads", "capacity", "capacities")) for limit in found):
        found.append(Limit("single sourcing", lambda own, _: own.replace(split=True), _always("allow split sourcing")))
    return found


def _always(words: str) -> Callable[[float, bool], str]:
    return lambda *_: words


def _changed(part: Part, **columns: Any) -> Part:
    changed = copy.copy(part)
    set_fields(changed, **{name: None if column is None else frozen(column) for name, column in columns.items()})
    return changed


def _service(level: ServiceLevel) -> Limit:
    def at(problem: Problem, percent: float) -> Problem:
        others = [each for each in problem.service if each != level]
        return problem.replace(service=others + [(percent, level.within)] * (percent > 0))

    def reached(problem: Problem, solution: Solution) -> float:
        made = trips(problem, solution.facilities, solution.assignments).measured
        return service_shares(problem.replace(service=[level]), solution.assignments, made)[0]

    def words(percent: float, sure: bool) -> str:
        shown = round(percent + 1e-6, 1) if sure and round(percent + 1e-6, 1) < level.percent else percent
        return f"{'at most ' * sure}{shown:g}% of the demand can be within {show(level.within)}"

    name = f"the service level of {level.percent:g}% within {show(level.within)}"
    return Limit(name, at, words, level.percent, 0.0, reached, 0.05, qualified=True)


def _at_least(what: str) -> Callable[[float, bool], str]:
    return lambda level, sure: f"it takes {what} of {show(level)}" if sure else f"{what} of {show(level)} would do"


def _budget(problem: Problem) -> Iterator[Limit]:
    if problem.budget is not None:
        yield Limit(
            f"the budget of {show(problem.budget)}",
            lambda own, level: own.replace(budget=level),
            _at_least("a budget"),
            problem.budget,
            np.inf,
            lambda own, solution: check(own, solution).fixed_cost,
            0.0,
            "on this budget",
        )


def _count(problem: Problem) -> Iterator[Limit]:
    def at_most(own: Problem, level: float) -> Problem:
        return own.replace(count=None, max_count=int(min(level, 2 * len(own.customers) + len(own._required))))

    def at(own: Problem, level: float) -> Problem:
        exact = problem.count is not None and level < problem.count
        return own.replace(count=max(1, int(level))) if exact else at_most(own, level)

    def words(level: float, sure: bool) -> str:
        if level == 0:
            return "open no facility"
        number = so_many(int(level), "facility")
        return f"it takes {number}" if sure and level > asked else f"{number} would do"

    if asked := problem.count or problem.max_count or 0:
        setting = f"with {so_many(asked, 'facility')}"
        yield Limit(
            f"the count of {asked:,}", at, words, asked, np.inf, lambda _, plan: len(plan.facilities), 1, setting
        )


def _reach(problem: Problem) -> Iterator[Limit]:
    for figure in ("distance", "time"):
        if (asked := getattr(problem, f"max_{figure}")) is not None:
            yield Limit(
                f"the {figure} limit of {show(asked)}",
                lambda own, level, figure=figure: own.replace(**{f"max_{figure}": level}),  # type: ignore[misc]
                _at_least(f"a {figure} limit"),
                asked,
                np.inf,
                lambda _, plan, figure=figure: float(plan.assignments[figure].max(initial=0.0)),  # type: ignore[misc]
                0.0,
            )


def _loads(problem: Problem) -> Iterator[Limit]:
    """Their level is a percentage of the figures given."""
    tables = {name: getattr(problem, name) for name in ("space", "existing", "types")}
    tables = {name: terms for name, terms in tables.items() if hasattr(terms, "min_load")}
    if problem.min_load or (problem.min_load is None and any(terms.min_load.any() for terms in tables.values())):
        yield _scaled(problem, "min_load", ("minimum load", "minimum loads"), [*tables], 0.0)
    listed = any(np.isfinite(terms.capacity).any() for terms in tables.values())
    if listed if problem.capacity is None else problem.capacity < np.inf:
        yield _scaled(problem, "capacity", ("capacity", "capacities"), [*tables], np.inf)
    if (suppliers := problem.suppliers) is not None and np.isfinite(suppliers.capacity).any():

        def at(own: Problem, percent: float) -> Problem:
            return own.replace(suppliers=_changed(suppliers, capacity=_times(suppliers.capacity, percent)))

        def reached(_: Problem, plan: Solution) -> float:
            return _percentages(
                np.bincount(plan.supplies.supplier, plan.supplies.amount, len(suppliers)), suppliers.capacity
            ).max()

        words = _by_percent("the suppliers' capacities")
        yield Limit("the suppliers' capacities", at, words, 100.0, np.inf, reached, 0.1)


def _times(values: Any, percent: float) -> Any:
    return np.full(np.shape(values), np.inf) if percent == np.inf else values * (percent / 100)


def _percentages(amount: Any, limit: Any) -> Any:
    return 100 * np.divide(amount, limit, out=np.where(amount > 0, np.inf, 0.0), where=limit > 0)


def _by_percent(what: str) -> Callable[[float, bool], str]:
    def words(percent: float, sure: bool) -> str:
        if percent == 0:
            return f"drop {what}"
        size, way = f"{abs(percent - 100):.1f}".removesuffix(".0"), "higher" if percent > 100 else "lower"
        return f"{what} would have to be {size}% {way}" if sure else f"it would do if {what} were {size}% {way}"

    return words


def _scaled(problem: Problem, column: str, names: tuple[str, str], tables: list[str], dropped: float) -> Limit:
    given = getattr(problem, column)

    def at(own: Problem, percent: float) -> Problem:
        if given is not None:
            return own.replace(**{column: float(_times(given, percent))})
        parts = {name: getattr(own, name) for name in tables}
        return own.replace(
            **{name: _changed(part, **{column: _times(getattr(part, column), percent)}) for name, part in parts.items()}
        )

    def reached(_: Problem, plan: Solution) -> float:
        limit = getattr(facility_terms(problem, plan.facilities), column)
        used = _percentages(plan.facilities.load, limit)
        return float(used.max(initial=0.0) if dropped else used[limit > 0].min(initial=100.0))

    name = f"the {names[1]}" if given is None else f"the {names[0]}"
    return Limit(
        name + f" of {show(given or 0)}" * (given is not None), at, _by_percent(name), 100.0, dropped, reached, 0.1
    )


def _choice(problem: Problem) -> Iterator[Limit]:
    if (counts := problem.per_group) is not None:

        def widened(own: Problem, by: float) -> Problem:
            return own.replace(
                per_group={name: (max(0, least - by), most + by) for name, (least, most) in counts.items()}
            )

        def words(by: float, sure: bool) -> str:
            return f"the counts by group {'would have to' if sure else 'could'} give by {by:,.0f}"

        yield Limit(
            "the counts by group",
            widened,
            words,
            0.0,
            len(problem._required) + max(each[0] for each in counts.values()),
        )
    if (pins := problem.customers.pinned) is not None:
        yield _pins(problem, pins)
    if problem.zones is not None:
        yield Limit(
            "the zones", lambda own, _: own.replace(zones=None), _always("let facilities stand outside the zones")
        )
    if (types := problem.types) is not None and np.isfinite(types.available).any():
        yield Limit(
            "the numbers of each type",
            lambda own, more: own.replace(types=_changed(own.types, available=types.available + more)),
            lambda more, sure: f"{'it takes' if sure else 'it would do to have'} {more:,.0f} more of some types",
            dropped=len(problem.customers),
        )
    if problem.close:
        yield Limit("the closed sites", lambda own, _: own.replace(close=()), _always("allow the closed sites"))
    if isinstance(problem.space, Sites) and problem._required.any():

        def freed(own: Problem, _: float) -> Problem:
            return own.replace(
                space=_changed(own.space, required=np.zeros(len(own._required), bool)), existing=None, open=()
            )

        yield Limit("the sites that must be open", freed, _always("let the sites close that must now be open"))


def _pins(problem: Problem, pins: Any) -> Limit:
    """The level is the number of pins that are kept, from the top of the table."""
    rows = np.flatnonzero(pins != "")

    def at(own: Problem, kept: float) -> Problem:
        left = np.where(np.arange(len(pins)) < np.append(rows, len(pins))[int(kept)], pins, "")
        return own.replace(customers=_changed(own.customers, pinned=left if kept else None))

    def words(kept: float, sure: bool) -> str:
        who, site = label(problem.customers.ids, rows[int(kept)]), pins[rows[int(kept)]]
        return (
            f"the first pin that cannot be kept is that of customer {who} to site {site}"
            if sure
            else "free some pinned customers"
        )

    return Limit("the pinned customers", at, words, len(rows), 0.0)
