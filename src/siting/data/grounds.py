"""Where the options of a continuous instance may stand, if not just anywhere."""

from dataclasses import dataclass

import numpy as np

from siting.geometry.areas import NOWHERE, Areas
from siting.model.values import Array


@dataclass(frozen=True, eq=False)
class Grounds:
    """An option whose `site` is below `existing` stands at its own point. Any other moves, in the zones whose
    level is `site - existing`."""

    existing: int
    areas: Areas | None

    def site_at(self, points: Array) -> Array:
        """For a facility that moves; NOWHERE outside the zones."""
        if self.areas is None:
            return np.full(len(points), self.existing)
        level = self.areas.level(points)
        return np.where(level == NOWHERE, NOWHERE, self.existing + level)

    def allow(self, options: Array, points: Array) -> bool:
        stays = options["site"] < self.existing
        return np.array_equal(options["point"][stays], points[stays]) and np.array_equal(
            options["site"][~stays], self.site_at(points[~stays])
        )

    def alike(self, options: Array, option: Array, points: Array) -> Array:
        """For each of these, the option with its type and product that may stand at the point; or itself, if none."""
        shape = options["type"].max() + 1, options["product"].max() + 1
        keys = (options["site"] * shape[0] + options["type"]) * shape[1] + options["product"]
        wanted = keys[option] + (self.site_at(points) - options["site"][option]) * shape[0] * shape[1]
        found = np.searchsorted(keys, wanted).clip(0, len(keys) - 1)
        return np.where((keys[found] == wanted) & (options["site"][option] >= self.existing), found, option)
