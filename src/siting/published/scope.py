"""A published method takes only the problems of its paper, and names what else it was given."""

import numpy as np

from siting.core.instance import Instance
from siting.geometry.metrics import EUCLIDEAN
from siting.model.errors import InputError


def require_scope(method: str, instance: Instance, space: str, *allowed: str) -> None:
    """`space` is "the plane" or "candidate sites"; `allowed` names the features below that the method can take."""
    actual = "candidate sites" if not instance.moving else "the plane" if instance.network is None else "a network"
    if actual != space:
        raise InputError(f"the method {method} is for {space}, not {actual}. Use auto")
    features = {
        "capacities": instance.capacitated,
        "split sourcing": instance.split,
        "a count": instance.min_count > 0 or instance.max_count < _places(instance),
        "a distance limit": instance.reach < np.inf,
        "facility types": len(instance.type_limit) > 1,
        "products": bool(instance.clients["product"].any()),
        "required sites": bool(instance.options["required"].any()),
        "unserved customers": bool(instance.optional.any()),
        "a metric other than the Euclidean": instance.moving and instance.metric != EUCLIDEAN,
    }
    for name, present in features.items():
        if present and name not in allowed:
            raise InputError(f"the method {method} cannot take {name}. Use auto")


def _places(instance: Instance) -> int:
    return len(instance.clients) if instance.moving else len(np.unique(instance.options["site"]))
