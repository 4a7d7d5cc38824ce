"""The answer in a few sentences: what opens and closes, what it saves, what it does to service, and how sure it is."""

import math

import numpy as np

from siting.model.spaces import Sites
from siting.model.values import so_many
from siting.report.comparison import Comparison, Entry
from siting.report.figures import NEAR, Figures, count_of, headcount
from siting.report.numbers import Units, listed, percent, rounded, unit_of

_NAMED = 6  # facilities in a sentence; more are only counted
_SAME = 5e-4  # figures that differ by less would be shown alike


def decision(comparison: Comparison, entry: Entry) -> list[str]:
    """What to do, and what comes of it."""
    return [_action(comparison, entry), f"{_effect(comparison, entry)} {_sureness(comparison, entry)}"]


def outcome(comparison: Comparison, entry: Entry) -> str:
    """The decision in one line; or why there is no plan."""
    return f"{entry.status}: {entry.reason}" if entry.solution is None else " ".join(decision(comparison, entry))


def solver_notes(comparison: Comparison) -> list[str]:
    """Each once. One that only some of the plans have says which."""
    owners: dict[str, list[str]] = {}
    for entry in comparison.solved:
        for note in dict.fromkeys(entry.figures.solution.notes):
            owners.setdefault(note, []).append(_quoted(comparison, entry))
    return [
        note if len(names) == len(comparison.solved) else f"{listed(names)}: {note}" for note, names in owners.items()
    ]


def overview(comparison: Comparison) -> str:
    """Of all the plans of a sweep or a study; blank if there is only one."""
    if len(comparison.entries) == 1 or not comparison.solved:
        return ""
    said = _of_counts(comparison) if comparison.kind == "sweep" else _of_scenarios(comparison)
    for status, words in (
        ("infeasible", "No plan meets the rules of {}."),
        ("no plan", "No plan was found in time for {}."),
    ):
        names = [
            _quoted(comparison, entry)
            for entry in comparison.entries
            if entry.solution is None and entry.status == status
        ]
        said += [words.format(listed(names))] * bool(names)
    return " ".join(said)


def _quoted(comparison: Comparison, entry: Entry) -> str:
    return (
        entry.name
        if comparison.kind == "sweep"
        else f"\N{LEFT DOUBLE QUOTATION MARK}{entry.name}\N{RIGHT DOUBLE QUOTATION MARK}"
    )


def some(names: list[str], more: str = "", most: int = _NAMED) -> str:
    """Facilities, by name if they are few and have names."""
    named = [name for name in names if not name.startswith("Facility ")]
    if len(names) > most or not named:
        return so_many(len(names), f"{more}facility")
    if len(named) < len(names):
        return listed([*map(_placed, named), so_many(len(names) - len(named), f"{more or 'other '}facility")], most)
    if all(name.startswith(NEAR) for name in names):
        return (
            f"{f'a {more}facility' if len(names) == 1 else f'{more}facilities'} near "
            f"{listed([name.removeprefix(NEAR) for name in names], most)}"
        )
    return listed(list(map(_placed, names)), most)


def _placed(name: str) -> str:
    return f"one {name}" if name.startswith(NEAR) else name


def _action(comparison: Comparison, entry: Entry) -> str:
    labels, stays, space = entry.figures.labels, comparison.stays(entry), entry.problem.space
    if len(labels) == 0:
        return "Open no facility."
    if stays is None:
        if isinstance(space, Sites):
            names = f": {listed(labels.tolist())}" * (len(labels) <= _NAMED)
            return (
                f"Open {len(labels):,} of the {len(space):,} sites{names}."
                if len(labels) < len(space)
                else f"Open {some(labels.tolist())}."
            )
        return f"Open {some(labels.tolist())}."
    opened, closed, kept = labels[~stays].tolist(), comparison.closing(entry).names, labels[stays].tolist()
    kept = (
        kept
        if entry.today is None
        else [comparison.facility_names.get(key, "") for key in comparison.keys(entry)[stays].tolist()]
    )
    shifts, moving = comparison.shifts(entry), ""
    if moved := int(np.count_nonzero(shifts)):
        far = f"{'up to ' * (moved > 1)}{rounded(shifts.max(), 2)}{unit_of(entry.problem)}"
        moving = (
            f", moving {'it' if len(kept) == 1 else 'them' if moved == len(kept) else f'{moved:,} of them'} by {far}"
        )
    if not opened and not closed:
        return f"Keep the same {count_of(entry.figures.solution)}{moving}, and open no other."
    parts = [f"open {some(opened, 'new ')}"] * bool(opened) + [f"close {some(closed)}"] * bool(closed)
    parts += [f"keep {some(kept) if len(kept) <= 3 else f'the other {len(kept):,}'}{moving}"] * bool(kept)
    text = "; ".join(parts)
    return f"{text[0].upper()}{text[1:]}."


def _effect(comparison: Comparison, entry: Entry) -> str:
    now, units, goal = entry.figures, Units(entry.problem), entry.problem.objective
    if not len(now.amount):
        return "Nobody is served."
    was = entry.today.figures if entry.today is not None and len(entry.today.figures.amount) else None
    cost = [_cost(units, now, was, entry.today.called if entry.today else "")] * comparison.in_money
    mean = _trip(units, "the average trip", now.mean_trip, was.mean_trip if was else None)
    longest = _trip(units, "the longest trip", now.longest_trip, was.longest_trip if was else None)
    reach = _reach(units, now, was)
    parts = {"cost": [*cost, mean, *(reach or [longest] * (not cost))], "worst-distance": [longest, mean, *cost]}.get(
        goal, [*(reach or [longest]), mean, *cost]
    )
    left_out = headcount(entry.problem.customers, entry.problem.customers.needs.customer[now.missing > 0])
    if len(parts) == 2 and all(part.startswith("makes") for part in parts):
        parts[1] = parts[1].removeprefix("makes ").replace(" trip", "", 1)
    text = listed(parts[:3])
    return f"This {text}." + f" It leaves out {so_many(left_out, 'customer')}." * (left_out > 0)


def _cost(units: Units, now: Figures, was: Figures | None, other: str) -> str:
    cost = now.verdict.cost
    if was is None:
        return f"costs {units.money(cost)}"
    saving, old = was.verdict.cost - cost, was.verdict.cost
    if abs(saving) <= 1e-6 * old:
        return f"costs the same as {other}"
    share = f" ({percent(abs(saving) / old)})" if old else ""
    return (
        f"saves {units.money(saving)}{share} against {other}"
        if saving > 0
        else f"costs {units.money(-saving)}{share} more than {other}"
    )


def _trip(units: Units, what: str, now: float, was: float | None) -> str:
    if was is None:
        return f"makes {what} {units.trip(now)}"
    if units.trip(now) == units.trip(was):
        return f"keeps {what} at {units.trip(now)}"
    return f"{'cuts' if now < was else 'lengthens'} {what} from {units.trip(was)} to {units.trip(now)}"


def _reach(units: Units, now: Figures, was: Figures | None) -> list[str]:
    problem = now.problem
    limit = problem.max_time if problem._measure.by_time else problem.max_distance
    if problem.service:
        limit = problem.service[0].within
    elif problem.objective == "cost" and not now.missing.any():
        return []
    if limit is None and not now.missing.any():
        return []
    share, old = (None if each is None else each.within(math.inf if limit is None else limit) for each in (now, was))
    change = (
        ""
        if old is None or share is None or abs(old - share) < _SAME
        else f" ({'up' if share > old else 'down'} from {percent(old)})"
    )
    return [
        f"serves {percent(share or 0.0)} of the demand{'' if limit is None else f' within {units.trip(limit)}'}{change}"
    ]


def _sureness(comparison: Comparison, entry: Entry) -> str:
    solution, goal = entry.figures.solution, entry.problem.objective
    if solution.status == "optimal":
        better = {
            "fewest": "needs fewer facilities",
            "coverage": "serves more",
            "worst-distance": "has a shorter longest trip",
        }
        cost = "costs less" if comparison.in_money else "has a shorter average trip"
        return f"It is proven that no plan under these rules {better.get(goal, cost)}."
    if goal == "fewest":
        return f"It is proven that no plan does with fewer than {solution.bound:,.0f}."
    if solution.gap > 0.5:
        return "It is not known how near the best this is; more time would tell."
    gap = percent(
        math.ceil(solution.gap * (1e3 if solution.gap > 1e-3 else 1e4)) / (1e3 if solution.gap > 1e-3 else 1e4)
    )
    return f"No plan under these rules can be more than {gap} better."


def main_figure(comparison: Comparison, entry: Entry) -> tuple[str, float, str]:
    """The objective as people think of it: its name, its value, and that in words."""
    figures, goal, units = entry.figures, comparison.lead.problem.objective, comparison.units
    if goal == "coverage":
        return "the demand served", 100 * figures.served, percent(figures.served)
    if goal == "fewest":
        return "the number of facilities", len(figures.names), f"{len(figures.names):,}"
    if goal == "cost" and comparison.in_money:
        return "the cost", figures.verdict.cost, units.money(figures.verdict.cost)
    trip = figures.mean_trip if goal == "cost" else figures.longest_trip
    return f"the {'average' if goal == 'cost' else 'longest'} trip", trip, units.trip(trip)


def _of_counts(comparison: Comparison) -> list[str]:
    first, last, lead = comparison.solved[0], comparison.solved[-1], comparison.lead
    if first is last:
        return []
    (what, start, old), (_, end, new), (_, value, best) = (
        main_figure(comparison, each) for each in (first, last, lead)
    )
    said = [f"From {len(first.figures.names):,} to {last.name}, {what} goes from {old} to {new}."]
    if lead is not last and (value >= end if lead.problem.objective == "coverage" else value <= end):
        return [*said, f"It is best with {lead.name}, at {best}."]
    if lead not in (first, last) and end != start:
        said.append(f"With {lead.name} you have {percent(round((value - start) / (end - start), 2))} of that gain.")
    return said


def _of_scenarios(comparison: Comparison) -> list[str]:
    if len(comparison.solved) < 2:
        return []
    common = [comparison.facility_names[key] for key in comparison.always_chosen]
    every = "every scenario" + " that has a plan" * (len(comparison.solved) < len(comparison.entries))
    said = (
        f"{some(common)} {'is' if len(common) == 1 else 'are'} chosen in {every}."
        if common
        else f"No facility is chosen in {every}."
    )
    low, *_, high = sorted(comparison.solved, key=lambda entry: main_figure(comparison, entry)[1])
    (what, _, least), (_, _, most) = main_figure(comparison, low), main_figure(comparison, high)
    span = (
        f"is {least} in all of them"
        if least == most
        else f"runs from {least} in {_quoted(comparison, low)} to {most} in {_quoted(comparison, high)}"
    )
    return [
        said[0].upper() + said[1:] if said.startswith(("a ", "one ", "facilities ")) else said,
        f"{what.capitalize()} {span}.",
    ]
