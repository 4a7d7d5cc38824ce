"""Sorting for kernels, which may not allocate."""

from siting.compiler.jit import inline
from siting.model.values import Array


@inline
def shell_sort(keys: Array, values: Array, first: int, last: int, sign: float) -> None:
    """Sort a range of the keys, rising (`sign` 1) or falling (-1), and move the values with them."""
    gap = 1
    while gap < (last - first) // 9:
        gap = 3 * gap + 1
    while gap > 0:
        for rank in range(first + gap, last):
            value, key, hole = values[rank], keys[rank], rank
            while hole - gap >= first and sign * keys[hole - gap] > sign * key:
                values[hole], keys[hole] = values[hole - gap], keys[hole - gap]
                hole -= gap
            values[hole], keys[hole] = value, key
        gap //= 3
