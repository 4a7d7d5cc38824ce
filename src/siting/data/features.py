"""What an instance asks for, and what each algorithm declares that it handles.

An algorithm is never run on an instance with a feature outside its `Scope`: an activity or a shortcut is passed over,
and a bound or a method refuses. So a new feature cannot reach code that would ignore it, or prove a falsehood.
"""

import functools
from collections.abc import Callable, Iterable
from enum import StrEnum
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from siting.data.side_rows import OTHER_ROWS, REQUIRED_ROWS
from siting.model.errors import InputError

if TYPE_CHECKING:
    from siting.data.instance import Instance

Function = TypeVar("Function", bound=Callable[..., Any])


class Feature(StrEnum):
    """Each value is what a refusal calls it. `features_of` says when each is present."""

    SITES = "candidate sites"
    POINTS = "several facilities at one point"
    PLANE = "facilities anywhere in the plane"
    NETWORK = "facilities anywhere on a network"
    ROADS = "distances by road"
    CAPACITIES = "capacities"
    SPLIT = "split sourcing"
    COUNT = "a count"
    REACH = "a distance limit"
    TYPES = "facility types"
    TYPE_LIMITS = "limits on the types"
    PRODUCTS = "products"
    REQUIRED = "required sites"
    UNSERVED = "customers that may be left out"
    UNIT_COSTS = "unit costs"
    FORBIDDEN_PAIRS = "forbidden pairs"
    MIN_LOADS = "minimum loads"
    OPENING_ROWS = "a rule on which facilities open"
    FLOW_ROWS = "a rule on who is served from where"
    CLOSING_COSTS = "closing costs"
    SUPPLIERS = "suppliers"
    EXISTING = "existing facilities"
    ZONES = "zones"


def features_of(instance: "Instance") -> dict[str, str]:
    """Each that is present, with what a message calls it."""
    sites, other = len(np.unique(instance.options["site"])), instance.side_rows[OTHER_ROWS:]
    most = sites if instance.exclusive else len(instance.clients)
    present = {
        Feature.SITES: instance.exclusive,
        Feature.POINTS: not (instance.exclusive or instance.continuous),
        Feature.PLANE: instance.continuous and instance.network is None,
        Feature.NETWORK: instance.continuous and instance.network is not None,
        Feature.ROADS: instance.roads is not None,
        Feature.CAPACITIES: instance.capacitated,
        Feature.SPLIT: instance.split and not instance.separable,
        Feature.COUNT: instance.min_count > 0 or instance.max_count < most,
        Feature.REACH: instance.reach < np.inf,
        Feature.TYPES: sites < len(instance.options) and (len(instance.type_limit) > 1 or instance.one_product),
        Feature.TYPE_LIMITS: (instance.type_limit[instance.options["type"]] < instance.max_count).any(),
        Feature.PRODUCTS: not instance.one_product,
        Feature.REQUIRED: (instance.side_rows[REQUIRED_ROWS].lower > 0).any(),
        Feature.UNSERVED: instance.optional.any(),
        Feature.UNIT_COSTS: instance.highest_tariff > 0,
        Feature.FORBIDDEN_PAIRS: instance.tariff is not None and np.isinf(instance.tariff).any(),
        Feature.MIN_LOADS: instance.min_load.any(),
        Feature.CLOSING_COSTS: instance.offset > 0 or instance.pays_to_open,
        Feature.SUPPLIERS: instance.supply is not None,
        Feature.EXISTING: instance.existing > 0,
        Feature.ZONES: instance.areas is not None,
    }
    names: dict[str, str] = {feature: str(feature) for feature, holds in present.items() if holds}
    names |= {Feature.OPENING_ROWS if block.flow is None else Feature.FLOW_ROWS: block.name for block in other}
    return {feature: feature for feature in sorted(instance.other_features)} | names


class UnsupportedError(InputError):
    """Its text names what cannot be taken."""


class Scope:
    """Some sets of features. An instance is covered if all of its own lie within one of them."""

    def __init__(self, *alternatives: Iterable[str]) -> None:
        self.alternatives = tuple(map(frozenset, alternatives))

    def __or__(self, more: Iterable[str]) -> "Scope":
        return Scope(*(features.union(more) for features in self.alternatives))

    def __sub__(self, fewer: Iterable[str]) -> "Scope":
        return Scope(*(features.difference(fewer) for features in self.alternatives))

    def covers(self, instance: "Instance") -> bool:
        return any(instance.features.keys() <= features for features in self.alternatives)

    def obstacle(self, instance: "Instance") -> str | None:
        """In words, what keeps the instance from being covered."""
        if self.covers(instance):
            return None
        names = instance.features
        for feature, name in names.items():
            if not any(feature in features for features in self.alternatives):
                return name
        beyond = (next(names[each] for each in names if each not in features) for features in self.alternatives)
        return " together with ".join(dict.fromkeys(beyond))


# These sets are spelt out, so that a new member of `Feature` joins none of them.
_CLASSIC_RULES = {
    *(Feature.CAPACITIES, Feature.SPLIT, Feature.COUNT, Feature.REACH, Feature.TYPES, Feature.TYPE_LIMITS),
    *(Feature.PRODUCTS, Feature.REQUIRED, Feature.UNSERVED),
}
_SPACES = {Feature.SITES, Feature.POINTS, Feature.PLANE, Feature.NETWORK, Feature.ROADS}
CONTINUOUS = frozenset({Feature.PLANE, Feature.NETWORK})
PAIR_COSTS = frozenset({Feature.UNIT_COSTS, Feature.FORBIDDEN_PAIRS})
FLOW_RULES = frozenset({Feature.MIN_LOADS, Feature.FLOW_ROWS, Feature.SUPPLIERS})
RULE_DATA = PAIR_COSTS | FLOW_RULES | {Feature.OPENING_ROWS, Feature.CLOSING_COSTS}

# The rules of the five papers, in any space: a pair costs its weighted distance, and an idle facility breaks nothing.
CLASSIC = Scope(_SPACES | _CLASSIC_RULES)
# The same, and on candidate sites all kinds of rule data.
GENERAL = Scope(_SPACES | _CLASSIC_RULES, {Feature.SITES, Feature.ROADS} | _CLASSIC_RULES | RULE_DATA)
# The same data, where facilities stand anywhere; and that, or any of the above.
ANYWHERE = Scope(CONTINUOUS | {Feature.ROADS, Feature.EXISTING, Feature.ZONES} | _CLASSIC_RULES | RULE_DATA)
EVERYTHING = Scope(*GENERAL.alternatives, *ANYWHERE.alternatives)
# Simple plant location, with p-median and maximal covering: a plan is a set of options, and clients take the nearest.
SIMPLE = Scope(
    {Feature.SITES, Feature.POINTS, Feature.ROADS, Feature.COUNT, Feature.REACH, Feature.REQUIRED, Feature.UNSERVED}
)

REFUSE = object()
DECLARED: list[Callable[..., Any]] = []  # every function that has a scope, for the test of all this


def handles(scope: Scope, otherwise: object = REFUSE) -> Callable[[Function], Function]:
    """Declare the scope of a function whose first argument, after any `self`, is an instance or has one.

    Outside it, the function returns `otherwise` with nothing done; by default it raises `UnsupportedError`.
    """

    def declare(function: Function) -> Function:
        position = int(function.__code__.co_varnames[0] in ("self", "cls"))

        @functools.wraps(function)
        def guarded(*arguments: Any, **keywords: Any) -> Any:
            subject = arguments[position]
            if (obstacle := scope.obstacle(getattr(subject, "instance", subject))) is None:
                return function(*arguments, **keywords)
            if otherwise is REFUSE:
                raise UnsupportedError(obstacle)
            return otherwise

        vars(guarded).update(scope=scope, otherwise=otherwise, position=position)
        DECLARED.append(guarded)
        return cast(Function, guarded)

    return declare


def scope_of(function: Callable[..., Any]) -> Scope:
    return cast(Scope, vars(function)["scope"])
