"""Sites as people refer to them: by id, or by a name that is one site's."""

import difflib
from collections import Counter
from collections.abc import Iterable

import numpy as np

from siting.model.spaces import Sites
from siting.model.values import Array

UNKNOWN = -2


def known_as(sites: Sites) -> dict[str, int]:
    """The row of each. Sites without ids go by their row numbers, and a spreadsheet may have dropped leading zeros."""
    names = [] if sites.names is None else sites.names.tolist()
    times, ids = Counter(names), list(map(str, range(len(sites)) if sites.ids is None else sites.ids))
    known = {name: row for row, name in enumerate(names) if name and times[name] == 1}
    bare = Counter(name.lstrip("0") for name in ids if name.isdigit())
    known |= {name.lstrip("0"): row for row, name in enumerate(ids) if name.isdigit() and bare[name.lstrip("0")] == 1}
    known |= {name: row for row, name in enumerate(ids)}
    return {" ".join(name.split()): row for name, row in known.items()} | known | {"": -1}


def rows_of(sites: Sites, names: Iterable[object]) -> Array:
    """-1 for a blank, and UNKNOWN for a name that is no site's."""
    known = known_as(sites)
    return np.array([known.get(name, known.get(" ".join(name.split()), UNKNOWN)) for name in map(str, names)], np.int64)


def same_site(old: Sites, name: str, new: Sites | None) -> str | None:
    """What the site is called among the new ones: the only one at its place and, if they have names, of its name."""
    if new is None or (row := rows_of(old, [name])[0]) < 0 or not name.isdigit():
        return None if name.isdigit() else name
    same = np.ones(len(new), bool)
    if old.points is not None and new.points is not None:
        same &= (new.points == old.points[row]).all(axis=1)
    if same.sum() != 1 and old.names is not None and new.names is not None and old.names[row]:
        same = (same | ~same.any()) & (new.names == old.names[row])
    return None if same.sum() != 1 else str(same.argmax() if new.ids is None else new.ids[same.argmax()])


def nearest_name(wanted: str, names: Iterable[str], likeness: float = 0.6) -> str:
    """The end of a message about an unknown name."""
    folded = {name.casefold(): name for name in names}
    near = difflib.get_close_matches(wanted.casefold(), folded, 1, likeness)
    return f". Did you mean {folded[near[0]]!r}?" if near else ""
