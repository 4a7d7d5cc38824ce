"""Which problems take a path of their own, for their size."""

from siting.data.instance import Instance
from siting.tuning import TUNING


def is_small(instance: Instance) -> bool:
    """HiGHS gets it first."""
    return (
        not (instance.continuous or instance.routed)
        and len(instance.clients) * len(instance.options) <= TUNING.small_pairs
    )


def is_large(instance: Instance) -> bool:
    """It is solved for groups of clients, and then tile by tile."""
    if instance.matrix is not None or instance.max_count < (2 if instance.continuous else 1):
        return False
    large = TUNING.large_clients / (3 if instance.continuous else 1)
    return len(instance.clients) > max(large, TUNING.large_clients_each * instance.least_count)
