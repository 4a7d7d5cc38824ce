"""What a facility serves it must first receive: the instance's `supply`."""

from dataclasses import replace

import numpy as np

from siting.data.instance import Instance
from siting.data.supply import Supply
from siting.geometry.metrics import distance_table
from siting.model.globe import embed
from siting.model.problem import Problem
from siting.model.spaces import Sites
from siting.model.values import Array
from siting.rules.columns import client_numbers


def classes(problem: Problem) -> tuple[Array, Array]:
    """Suppliers by classes, and the class of each product."""
    assert problem.suppliers is not None
    offers, klass = np.unique(problem.suppliers._have(problem.customers.needs.names), axis=1, return_inverse=True)
    return offers, klass.ravel()


def apply(problem: Problem, instance: Instance) -> Instance:
    if (suppliers := problem.suppliers) is None:
        return instance
    (offers, klass), (_, customer, product), clients = (
        classes(problem),
        problem.customers.needs,
        instance.clients.copy(),
    )
    amounts = np.zeros((len(clients), offers.shape[1]))
    np.add.at(amounts, (client_numbers(problem), klass[product]), problem.customers.demand[customer])
    mix, clients["mix"] = np.unique(
        amounts / np.where(instance.demand > 0, instance.demand, 1.0)[:, None], axis=0, return_inverse=True
    )
    wanted = offers @ amounts.sum(axis=0)
    capacity, measure, roads = np.where(suppliers.capacity < wanted, suppliers.capacity, np.inf), problem._measure, None
    points = (
        np.zeros((len(suppliers), 3)) if suppliers.points is None else embed(suppliers.points, suppliers.geographic)
    )
    if instance.roads is not None and problem.inbound_costs is None:
        roads = problem._inbound_roads.counting(measure.by_time, np.inf, instance.roads.threads)
    rate = (problem.rate if problem.inbound_rate is None else problem.inbound_rate) * (
        measure.scale if problem.inbound_costs is None else 1.0
    )
    prices = suppliers.fixed_cost / np.minimum(capacity, wanted).clip(1e-30 * (instance.demand.sum() or 1.0))
    supply = Supply(
        capacity,
        suppliers.fixed_cost,
        suppliers.unit_cost,
        offers,
        mix,
        rate,
        problem.inbound_costs,
        points,
        instance.straight,
        roads,
        prices,
    )
    if isinstance(sites := problem.space, Sites) and supply.distance is None:
        assert sites.points is not None
        distance = (
            distance_table(supply.metric, points, embed(sites.points, sites.geographic))
            if roads is None
            else supply.measured(problem.roads.sites)
        )
        supply = replace(supply, distance=distance)
    instance = instance.replace(clients=clients, supply=supply)
    for group in np.unique(np.vstack([offers.T, offers.any(axis=1)]), axis=0) if instance.optional.any() else ():
        flow = amounts[:, ~offers[~group].any(axis=0)].sum(axis=1)  # that only these suppliers have
        if capacity[group].sum() < flow.sum():  # this follows from the rest, but a search would not know it
            instance = instance.with_side_rows("suppliers", flow=flow, upper=capacity[group].sum())
    return instance
