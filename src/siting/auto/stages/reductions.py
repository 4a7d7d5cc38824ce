"""Rules that leave a simpler problem, whose bounds hold for the whole; and first prices for suppliers."""

from collections.abc import Callable

import numpy as np

from siting.auto.stages.sizes import is_small
from siting.data.aggregation import sampled
from siting.data.features import GENERAL, handles
from siting.data.instance import Instance
from siting.data.pairs import nearest_pairs
from siting.runtime.run import Run

_SAMPLE = 1500  # clients
_ROUNDS, _STEPS, _WIDTH = 3, 150, 60  # of the ascent; and for each round, its steps and its lists


@handles(GENERAL)
def solve_reduced(run: Run, solver: Callable[[Run], object]) -> None:
    """Suppliers without limits are a tariff, and closing costs under the fixed costs a constant."""
    instance, offset = run.instance, 0.0
    if instance.supply is not None and instance.supply.free:
        instance = instance.priced()
        instance = instance.replace(split=instance.split and not instance.separable)
    elif instance.supply is not None and not is_small(instance):
        instance = instance.with_prices(_first_prices(run))
    if instance.offset > 0 and (instance.options["fixed"] >= 0).all():
        instance, offset = instance.replace(offset=0.0), instance.offset
    if instance is run.instance:
        solver(run)
        return
    with run.stage(instance, lift=lambda plan: plan, bounds=True, offset=offset) as stage:
        stage.target = None if run.target is None else run.target - offset
        stage.begin_from(run.plan or run.hint)
        solver(stage)


def _first_prices(run: Run) -> np.ndarray:
    """From the relaxation of a sample. Each round's lists are made at the last round's prices."""
    from siting.bounds.lagrangian.relaxation import Relaxation  # compiled

    instance: Instance = run.instance
    assert instance.supply is not None
    sample = (
        instance if len(instance.clients) <= _SAMPLE else sampled(instance, _SAMPLE, run.random)[0].replace(split=True)
    )
    clock, prices, multipliers = run.within(run.clock.remaining() / 10), instance.supply.prices, None
    for _ in range(_ROUNDS):
        relaxation = Relaxation(sample := sample.with_prices(prices), nearest_pairs(sample, _WIDTH), multipliers)
        relaxation.improve(_STEPS, clock, np.inf)
        if not relaxation.bound < instance.cost_ceiling:
            break
        prices, multipliers = relaxation.prices, relaxation.multipliers[: len(sample.clients)]
    return prices
