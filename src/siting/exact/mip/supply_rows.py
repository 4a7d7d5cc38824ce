"""Suppliers in a MIP: a variable to pay for each, and one for each supplier, option and class of goods."""

import numpy as np

from siting.data.instance import Instance
from siting.data.pairs import Pairs
from siting.data.plan import Plan
from siting.exact.mip.highs import Model
from siting.model.values import Array

_MOST_LINKS = 20_000  # rows that tie one shipment to its supplier. They are implied, but tighten the relaxation


class SupplyRows:
    def __init__(self, model: Model, instance: Instance, pairs: Pairs, flow: Array, used: Array | None = None) -> None:
        """With `used`, those suppliers and no others are paid for."""
        assert instance.supply is not None
        supply, options, self._instance = instance.supply, instance.options, instance
        count, classes = supply.offers.shape
        self._unit = unit = 2.0 ** np.round(np.log2(instance.demand.sum() / 1e4 or 1.0))
        amount = instance.demand[:, None] * supply.mix[instance.clients["mix"]] / unit
        pair, klass = np.nonzero(amount[pairs.client])
        keys, row = np.unique(pairs.option[pair].astype(np.int64) * classes + klass, return_inverse=True)
        costs = supply.unit_costs(options["site"], options["point"])[:, keys // classes]
        supplier, need = np.nonzero(supply.offers[:, keys % classes] & np.isfinite(costs))
        limits = (supply.fixed == 0, 1) if used is None else (used, used)
        self.paid = model.columns(supply.fixed, *limits, integer=used is None)
        self._shipped = model.columns(costs[supplier, need] * unit, 0, np.inf, integer=False)
        self._keys = supplier * len(options) * classes + keys[need]
        model.rows(len(keys), 0, 0, (need, self._shipped, 1), (row, flow[pair], -amount[pairs.client[pair], klass]))
        capacity = np.minimum(supply.capacity / unit, supply.offers @ amount.sum(axis=0))
        model.rows(count, -np.inf, 0, (supplier, self._shipped, 1), (np.arange(count), self.paid, -capacity))
        if used is None and supply.fixed.any():
            model.rows(1, instance.mandatory_demand / unit * (1 - 1e-12), np.inf, (0, self.paid, capacity))
            most = np.minimum(
                instance.capacity[keys // classes] / unit, np.bincount(row, amount[pairs.client[pair], klass])
            )[need]
            if len(links := np.flatnonzero((supply.fixed[supplier] > 0) & (most < capacity[supplier]))) <= _MOST_LINKS:
                each = np.arange(len(links))
                model.rows(
                    len(links),
                    -np.inf,
                    0,
                    (each, self._shipped[links], 1),
                    (each, self.paid[supplier[links]], -most[links]),
                )

    def fill_in(self, values: Array, plan: Plan) -> None:
        shipments, (options, supply) = plan.shipments(self._instance), (self._instance.options, self._instance.supply)
        assert supply is not None
        keys = (shipments.supplier * len(options) + plan.option[shipments.facility]) * supply.offers.shape[
            1
        ] + shipments.klass
        if shipments.cost < np.inf:
            values[self.paid], values[self._shipped[np.searchsorted(self._keys, keys)]] = (
                shipments.used,
                shipments.amount / self._unit,
            )
