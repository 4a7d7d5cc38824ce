"""The warnings that a whole problem draws: its readers' doubts, unless it makes them moot, and its own."""

import unicodedata
from typing import TYPE_CHECKING, Any

import numpy as np

from siting.model.errors import Doubt
from siting.model.facilities import Terms
from siting.model.spaces import Sites
from siting.model.values import Array, label

if TYPE_CHECKING:
    from siting.model.problem import Problem

_NAMED = 5  # places, in a warning


def doubts(problem: "Problem") -> list[Doubt]:
    tables = [terms for terms in (problem.space, problem.types) if isinstance(terms, Terms)]
    free = problem.fixed_cost is not None or (problem.objective != "cost" and problem.budget is None)
    moot = {
        "fixed_cost": free,
        "no fixed cost": free or any(terms.fixed_cost.any() for terms in tables),
        "capacity": problem.capacity is not None,
        "min_load": problem.min_load is not None,
        "metric": problem.metric != "euclidean",
        "costs": problem._by_matrix,
    }
    found = [doubt for part in problem._parts for doubt in getattr(part, "_doubts", ()) if not moot.get(doubt.about)]
    found += [
        Doubt(
            f"the service level is {level.percent:g}%, not {100 * level.percent:g}%. For that, "
            f"write {100 * level.percent:g}@{level.within:g}",
            "",
        )
        for level in problem.service
        if level.percent < 1
    ]
    if problem.types is not None and (existing := problem.existing) is not None:
        text = (
            "each existing facility takes one of the types too, whose costs add to its own, "
            "and whose capacity limits it. "
        )
        text += "If the type alone is to count, leave out its own figures"
        found += [Doubt(text, "")] * bool(existing.fixed_cost.any() or np.isfinite(existing.capacity).any())
    found += _about_groups(problem.space.group) if isinstance(problem.space, Sites) and problem.per_group else []
    return found + (problem.roads.cache.setdefault("doubts", _about_roads(problem)) if problem.metric == "road" else [])


def _about_groups(groups: Array) -> list[Doubt]:
    spelt: dict[str, str] = {}
    for name in dict.fromkeys(groups.tolist()):
        bare = " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
        if (first := spelt.setdefault(bare, name)) != name:
            return [Doubt(f"{first!r} and {name!r} count as two groups. If they are one, spell them alike", "")]
    return []


def _about_roads(problem: "Problem") -> list[Doubt]:
    roads, network = problem.roads, problem._road_network
    assert network is not None
    texts = list(network._ways.doubts[problem.travel]) if problem.travel else []
    sides: list[tuple[str, Any, Array]] = [
        ("customer", problem.customers, roads.leg),
        ("site", problem._sites, roads.sites[:, 2]),
    ]
    if len(roads.supplier_join):
        sides.append(("supplier", problem.suppliers, problem._inbound_roads.leg))
    for noun, owner, leg in sides:
        if len(far := np.flatnonzero(leg > roads.map.far)):
            unit, far = f" {problem.units or 'km'}" * network.geographic, far[np.argsort(-leg[far], kind="stable")]
            named = [
                f"{label(owner.ids, row)} ({leg[row] * problem.distance_scale:,.4g}{unit})" for row in far[:_NAMED]
            ]
            texts.append(
                f"{len(far):,} {noun}{'s are' if len(far) > 1 else ' is'} far from any usable road: "
                f"{', '.join(named)}{' and others' * (len(far) > _NAMED)}. The straight way there counts as road. "
                "Check the coordinates, or give a network that reaches further"
            )
    return [Doubt(text, "") for text in texts]
