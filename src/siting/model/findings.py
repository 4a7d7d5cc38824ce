"""What `check` finds wrong, in words."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from siting.model.problem import Problem
from siting.model.solution import Records
from siting.model.values import label

TOLERANCE = 1e-9  # relative, on capacities, limits and shares

_NAMED = 5  # violations of one kind that are spelt out


class Findings(list[str]):
    def flag(self, wrong: ArrayLike, describe: Callable[[int], str]) -> None:
        rows = np.flatnonzero(wrong)
        self.extend(describe(int(row)) for row in rows[:_NAMED])
        if len(rows) > _NAMED:
            self.append(f"... and {len(rows) - _NAMED:,} more of that kind")


def facility_name(problem: Problem, facilities: Records, row: int) -> str:
    sites, site = problem._sites, facilities.site[row]
    return f"facility {row}" if sites is None or site < 0 else f"site {label(sites.ids, site)}"
