"""Each rule of a `Problem`, as data of an `Instance`: pair costs, load limits or side rows.

A rule is a module with `apply(problem, instance)`, which returns the instance unchanged if the problem does not use it.
Nothing else in the solvers knows of it, and `model.check` tests it with code of its own.
"""

from siting.rules import (
    budget,
    closing_cost,
    count,
    groups,
    min_load,
    pinned,
    required,
    service,
    suppliers,
    type_limits,
    unit_cost,
)

RULES = (count, type_limits, min_load, required, pinned, unit_cost, budget, groups, closing_cost, service, suppliers)
