"""Random numbers for kernels. The generator is the field `random` of the one record in `totals`."""

import numpy as np

from siting.compiler.jit import inline
from siting.model.values import Array


@inline
def draw(totals: Array) -> float:
    """In (0, 1], from a 64-bit linear congruential generator (Knuth's constants), of which the top bits are used."""
    record = totals[0]
    record["random"] = record["random"] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (np.int64(record["random"] >> np.uint64(11)) + 1) * 2.0**-53


@inline
def draw_below(totals: Array, limit: int) -> int:
    return int((1.0 - draw(totals)) * limit)
