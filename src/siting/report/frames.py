"""A solution as DataFrames, beside the users' own columns."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from siting.model.problem import Problem
from siting.model.solution import Solution
from siting.model.values import Array
from siting.report.comparison import Comparison, Entry
from siting.report.figures import Figures, axis_names

if TYPE_CHECKING:
    import pandas as pd


_COPIED = "name site_name customer_id product lon lat x y position demand capacity min_load fixed_cost".split()


class _Pair(NamedTuple):
    facilities: "pd.DataFrame"
    assignments: "pd.DataFrame"


class Tables(_Pair):
    """It unpacks into the facilities and the assignments."""

    supplies: "pd.DataFrame"


def tables(problem: Problem, solution: Solution) -> Tables:
    """A row for each facility, and one for each customer, product and facility that serves it.

    Demand that is left out has a row with no facility. The columns of your own tables follow ours. The result's
    `supplies` has a row for each supplier, facility and product.
    """
    return tables_of(Figures(problem, solution))


def tables_of(figures: Figures, repeats: bool = True) -> Tables:
    """Without `repeats`, a column of the user's is left out if we have copied it under another name."""
    import pandas as pd

    problem, solution = figures.problem, figures.solution
    flows, customers = solution.assignments, problem.customers
    facilities = pd.DataFrame(figures.facilities)
    named = "id" in facilities  # `name` and `facility_name` hold the ids, by which programs join these tables
    if named:
        facilities = facilities.assign(name=facilities["id"], id=figures.names).rename(columns={"id": "site_name"})
    if any(figures.streets):
        facilities["name"] = [f"facility {row}" for row in range(len(facilities))]
        facilities.insert(2, "street", figures.streets)
    if problem._sites is not None:
        facilities = _beside(facilities, problem._sites.table, solution.facilities.site, repeats)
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
    assignments = _beside(pd.DataFrame(columns), customers.table, customer, repeats)
    result = Tables(facilities, assignments.sort_values("customer", kind="stable", ignore_index=True))
    result.supplies = pd.DataFrame(figures.supplies)
    return result


def named_by_plan(comparison: Comparison, entry: Entry, frame: Any) -> Any:
    """With a first column that says whose rows these are, where there are several plans."""
    if comparison.kind == "plan":
        return frame
    heading, name = ("count", len(entry.figures.names)) if comparison.kind == "sweep" else ("scenario", entry.name)
    frame = frame.rename(columns={own: f"input_{own}" for own in frame.columns if own.casefold() == heading})
    frame.insert(0, heading, name)
    return frame


def _beside(ours: "pd.DataFrame", theirs: "pd.DataFrame | None", rows: Array, repeats: bool) -> "pd.DataFrame":
    """A column of theirs whose name we use too is kept as `input_<name>`, unless it is one that we copied."""
    if theirs is None:
        return ours
    taken, result = {name.casefold() for name in ours.columns}, ours.copy()
    for name in theirs.columns:
        values, heading = theirs[name].reset_index(drop=True).reindex(rows).reset_index(drop=True), name or "column"
        if name.casefold() in ours.columns and _same(values, ours[name.casefold()]):
            continue
        if not repeats and any(_alike(values, ours[own]) for own in _COPIED if own in ours):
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


def _alike(theirs: "pd.Series", ours: "pd.Series") -> bool:
    """Whatever their types, and wherever theirs says anything."""
    said = theirs.notna().to_numpy()
    if theirs.dtype.kind in "iuf" and ours.dtype.kind in "iuf":
        return bool(said.any() and (theirs.to_numpy(float, na_value=np.nan) == ours.to_numpy(float))[said].all())
    texts = ((str(cell).strip().removesuffix(".0") for cell in column[said]) for column in (theirs, ours))
    return bool(said.any()) and all(own == other for own, other in zip(*texts, strict=True))
