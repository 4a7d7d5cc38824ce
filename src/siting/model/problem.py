"""One problem: customers, a space, and the rules."""

import dataclasses
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from siting.model.customers import Customers
from siting.model.errors import InputError
from siting.model.spaces import Sites
from siting.model.values import amount, set_fields, whole

METRICS = ("euclidean", "manhattan", "chebyshev")
EARTH_RADIUS_KM = 6371.0088


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A facility location problem. Immutable, and validated when built.

    Args:
        customers: a `Customers`, or anything that it accepts as data.
        space: where facilities may stand.
        fixed_cost: what any facility costs to open. Overrides the space's own figures.
        capacity: the most demand any facility can serve. Overrides the space's own figures.
        count: open exactly so many facilities, required ones included.
        max_count: open at most so many.
        max_distance: serve no customer from farther than this.
        split: a customer may be served by several facilities.
        metric: "euclidean" (great-circle for geographic data), "manhattan" or "chebyshev".
        rate: transport cost for one unit of distance.
        cost_per: "demand" multiplies transport cost by the customer's demand; "customer" does not.
    """

    customers: Customers
    space: Sites
    _: KW_ONLY
    fixed_cost: float | None = None
    capacity: float | None = None
    count: int | None = None
    max_count: int | None = None
    max_distance: float | None = None
    split: bool = False
    metric: str = "euclidean"
    rate: float = 1.0
    cost_per: str = "demand"

    def __post_init__(self) -> None:
        if not isinstance(self.customers, Customers):
            set_fields(self, customers=Customers(self.customers))
        self._validate_rules()
        self._validate_space()

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some arguments changed."""
        return dataclasses.replace(self, **changes)

    def _validate_rules(self) -> None:
        for name, infinite in (("fixed_cost", False), ("capacity", True), ("max_distance", True)):
            if (value := getattr(self, name)) is not None:
                set_fields(self, **{name: amount(value, name, infinite=infinite)})
        for name in ("count", "max_count"):
            if (value := getattr(self, name)) is not None:
                set_fields(self, **{name: whole(value, name, least=1)})
        if self.count is not None and self.max_count is not None:
            raise InputError("give count (exactly so many) or max_count (at most so many), not both")
        if not isinstance(self.split, bool | np.bool_):
            raise InputError(f"split is {self.split!r}; it must be True or False")
        set_fields(self, rate=amount(self.rate, "rate"), split=bool(self.split))
        if self.max_distance == np.inf:
            set_fields(self, max_distance=None)
        for name, choices in (("metric", METRICS), ("cost_per", ("demand", "customer"))):
            if getattr(self, name) not in choices:
                raise InputError(f"{name} is {getattr(self, name)!r}; choose from {', '.join(choices)}")

    def _validate_space(self) -> None:
        customers, space = self.customers, self.space
        if not isinstance(space, Sites):
            raise InputError(f"the space must be siting.Sites, not {type(space).__name__}")
        if space.costs is not None:
            if len(space.costs) != len(customers):
                raise InputError(f"the cost matrix has {len(space.costs)} rows for {len(customers)} customers")
            if self.metric != "euclidean":
                raise InputError(f"the metric {self.metric} has no meaning with a cost matrix; leave it out")
            return
        if customers.points is None:
            raise InputError("the customers need coordinates, or the sites a cost matrix")
        if space.geographic != customers.geographic:
            raise InputError("customers and sites must both have longitude and latitude, or both plain x and y")
        if customers.geographic and self.metric != "euclidean":
            raise InputError(f"the metric {self.metric} has no meaning on the globe; give projected x and y instead")

    def __repr__(self) -> str:
        rules = (
            f", {field.name}={getattr(self, field.name)!r}"
            for field in dataclasses.fields(self)
            if field.kw_only and getattr(self, field.name) != field.default
        )
        return f"Problem({self.customers!r}, {self.space!r}{''.join(rules)})"
