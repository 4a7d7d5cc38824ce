"""Facilities that stay open, among candidate sites: there they are required sites like any other."""

import copy

import numpy as np

from siting.model.errors import InputError
from siting.model.site_names import rows_of
from siting.model.spaces import Sites
from siting.model.values import Array, frozen, label, set_fields

_SAME_PLACE = 1e-3  # of the sites' spread
_UNSAID = {"capacity": np.inf, "min_load": 0.0, "unit_cost": 0.0, "closing_cost": 0.0, "fixed_cost": 0.0, "group": ""}


def with_existing(sites: Sites, existing: Sites) -> Sites:
    """One that has a site's id or name, or with no ids its place, is that site. The others are added at the end.

    Either way its own figures count, where it has any. Doing this twice changes nothing.
    """
    row = _rows(sites, existing)
    new, merged = row < 0, copy.copy(sites)
    if new.any() and (sites.costs is not None or existing.points is None):
        why = "is not in the table of costs" if sites.costs is not None else "is not among the sites, and has no place"
        raise InputError(f"the existing facility {label(existing.ids, int(new.argmax()))} {why}")
    row[new] = len(sites) + np.arange(np.count_nonzero(new))

    def column(old: Array, own: Array, said: Array) -> Array:
        values = np.concatenate([old, own[new]])
        values[row[said]] = own[said]
        return frozen(values)

    for name, unsaid in _UNSAID.items():
        own = getattr(existing, name)
        set_fields(merged, **{name: column(getattr(sites, name), own, own != unsaid)})
    costed = (existing.fixed_cost != 0) | bool(existing.product_costs)
    products = {
        name: column(sites.cost_for(name), existing.cost_for(name), costed)
        for name in {**sites.product_costs, **existing.product_costs}
    }
    set_fields(merged, _product_costs=products, required=column(sites.required, np.ones(len(row), bool), row >= 0))
    if new.any():
        assert sites.points is not None and existing.points is not None
        set_fields(merged, points=column(sites.points, existing.points, new), table=_stacked(sites, existing, new))
        if sites.ids is not None or existing.ids is not None:
            numbers = np.array([f"existing {each}" for each in range(len(row))], object)
            ids = np.arange(len(sites)).astype(str).astype(object) if sites.ids is None else sites.ids
            set_fields(merged, ids=column(ids, numbers if existing.ids is None else existing.ids, new))
    if sites.names is not None or existing.names is not None:
        old, own = (np.full(len(each), "", object) if each.names is None else each.names for each in (sites, existing))
        set_fields(merged, names=column(old, own, own != ""))
    if (merged.min_load > merged.capacity).any():
        raise InputError(
            f"site {label(merged.ids, int(np.argmax(merged.min_load > merged.capacity)))} has a min_load above its "
            "capacity"
        )
    return merged


def _rows(sites: Sites, existing: Sites) -> Array:
    here, there = existing.points, sites.points
    if existing.ids is not None and (sites.ids is not None or here is None):
        ids = map(str, range(len(sites))) if sites.ids is None else sites.ids
        known = {" ".join(name.split()): row for row, name in enumerate(ids)}
        row = np.array([known.get(" ".join(name.split()), -1) for name in existing.ids])
        if here is not None and there is not None and sites.geographic == existing.geographic:
            apart = (row >= 0) & (np.abs(there[row] - here).max(axis=1) > _SAME_PLACE * np.ptp(there, axis=0).max())
            if apart.any():
                raise InputError(
                    f"the existing facility {existing.ids[apart.argmax()]} has the id of a site that lies elsewhere; "
                    "give it another id, or the same place"
                )
        named = rows_of(sites, existing.ids)  # a name will do, unless the places differ
        if here is not None and there is not None:
            named[np.abs(there[named.clip(0)] - here).max(axis=1) > _SAME_PLACE * np.ptp(there, axis=0).max()] = -1
        return np.where((row < 0) & (named >= 0) & ~np.isin(named, row), named, row)
    if here is None or there is None:
        raise InputError("existing facilities need ids, or places that the sites have too")
    rows: dict[tuple[float, ...], list[int]] = {}
    for number in np.flatnonzero(np.isin(there[:, 0], here[:, 0])):
        rows.setdefault(tuple(there[number]), []).append(int(number))
    return np.array([(rows.get(tuple(point)) or [-1]).pop(0) for point in here])


def _stacked(sites: Sites, existing: Sites, new: Array) -> object:
    if sites.table is None and existing.table is None:
        return None
    import pandas as pd

    old, own = (
        pd.DataFrame(index=range(len(each))) if each.table is None else each.table for each in (sites, existing)
    )
    return pd.concat([old, own[new]], ignore_index=True)
