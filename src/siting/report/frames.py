"""A solution as DataFrames, beside the users' own columns."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from siting.model.problem import Problem
from siting.model.solution import Solution
from siting.model.spaces import Sites
from siting.model.values import Array
from siting.report.figures import Figures, axis_names

if TYPE_CHECKING:
    import pandas as pd


class Tables(NamedTuple):
    facilities: "pd.DataFrame"
    assignments: "pd.DataFrame"


def tables(problem: Problem, solution: Solution) -> Tables:
    """A row for each facility, and one for each customer, product and facility that serves it.

    Demand that is left out has a row with no facility. The columns of your own tables follow ours.
    """
    import pandas as pd

    figures, flows, customers = Figures(problem, solution), solution.assignments, problem.customers
    facilities = pd.DataFrame(figures.facilities)
    named = "id" in facilities  # `name` and `facility_name` hold the ids, by which programs join these tables
    if named:
        facilities = facilities.assign(name=facilities["id"], id=figures.names).rename(columns={"id": "site_name"})
    if any(figures.streets):
        facilities["name"] = [f"facility {row}" for row in range(len(facilities))]
        facilities.insert(2, "street", figures.streets)
    if isinstance(problem.space, Sites):
        facilities = _beside(facilities, problem.space.table, solution.facilities.site)
    names, need_customer, need_product = customers.needs
    left_out = np.flatnonzero(figures.missing)

    def column(served: Array, unserved: Any) -> Array:
        return np.concatenate([served, np.broadcast_to(unserved, len(left_out))])

    customer, facility = column(flows.customer, need_customer[left_out]), column(flows.facility, -1)
    share = column(flows.share, figures.missing[left_out])
    columns: dict[str, Any] = {"customer": customer}
    if customers.ids is not None:
        columns["customer_id"] = customers.ids[customer]
    if customers.products is not None:
        columns["product"] = column(flows["product"], np.array(names, dtype=object)[need_product[left_out]])
    if customers.points is not None:
        columns |= dict(zip(axis_names(customers), customers.points[customer].T, strict=False))
    columns |= {
        "demand": customers.demand[customer],
        "facility": pd.arrays.IntegerArray(facility, facility < 0),
        "facility_name": np.append(facilities["name"].to_numpy(object), [None])[facility],
        **({"site_name": np.append(figures.names, [None])[facility]} if named else {}),
        **({"street": np.array([*figures.streets, None])[facility]} if any(figures.streets) else {}),
        "share": share,
        **{name: column(made, np.nan) for name, made in figures.figures.items()},
        "transport_cost": column(figures.transport, np.nan),
    }
    assignments = _beside(pd.DataFrame(columns), customers.table, customer)
    return Tables(facilities, assignments.sort_values("customer", kind="stable", ignore_index=True))


def _beside(ours: "pd.DataFrame", theirs: "pd.DataFrame | None", rows: Array) -> "pd.DataFrame":
    """A column of theirs whose name we use too is kept as `input_<name>`, unless it is one that we copied."""
    if theirs is None:
        return ours
    taken, result = {name.casefold() for name in ours.columns}, ours.copy()
    for name in theirs.columns:
        values, heading = theirs[name].iloc[rows].reset_index(drop=True), name or "column"
        if name.casefold() in ours.columns and _same(values, ours[name.casefold()]):
            continue
        while heading.casefold() in taken:
            heading = f"input_{heading}"
        taken.add(heading.casefold())
        result[heading] = values
    return result


def _same(theirs: "pd.Series", ours: "pd.Series") -> bool:
    return (theirs.dtype == ours.dtype and theirs.equals(ours)) or (
        ours.dtype.kind == "O" and theirs.tolist() == ours.tolist()
    )
