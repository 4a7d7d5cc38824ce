"""From a `Problem` to an `Instance`, and between a `Plan` and a solution's tables."""

import numpy as np

from siting.core.instance import CLIENT, OPTION, Instance
from siting.core.plan import Plan
from siting.geometry import metrics
from siting.model.problem import Problem
from siting.model.solution import ASSIGNMENT, FACILITY, Records, Solution, records
from siting.model.values import Array


def to_instance(problem: Problem) -> Instance:
    options = _options(problem)
    clients = _clients(problem)
    return Instance(
        clients=clients,
        options=options,
        metric=metrics.SPHERE if problem.customers.geographic else metrics.BY_NAME[problem.metric],
        matrix=problem.space.costs,
        reach=np.inf if problem.max_distance is None else problem.max_distance,
        min_count=problem.count or 0,
        max_count=min(problem.count or problem.max_count or len(options), len(options)),
        type_limit=np.array([len(options)]),
        split=problem.split and bool((options["capacity"] < clients["demand"].sum()).any()),
    )


def _clients(problem: Problem) -> Array:
    customers = problem.customers
    clients = np.zeros(len(customers), dtype=CLIENT)
    clients["customer"] = np.arange(len(customers))
    clients["demand"] = customers.demand
    clients["weight"] = problem.rate * (customers.demand if problem.cost_per == "demand" else 1.0)
    if customers.points is not None:
        clients["point"] = metrics.embed(customers.points, customers.geographic)
    return clients


def _options(problem: Problem) -> Array:
    sites = problem.space
    options = np.zeros(len(sites), dtype=OPTION)
    options["site"] = np.arange(len(sites))
    options["fixed"] = sites.fixed_cost if problem.fixed_cost is None else problem.fixed_cost
    options["capacity"] = sites.capacity if problem.capacity is None else problem.capacity
    options["required"] = sites.required
    if sites.points is not None:
        options["point"] = metrics.embed(sites.points, sites.geographic)
    return options


def to_tables(problem: Problem, instance: Instance, plan: Plan) -> tuple[Records, Records]:
    """A solution's facilities, in the order of their sites, and its assignments."""
    order = np.argsort(plan.option, kind="stable")
    site = instance.options["site"][plan.option[order]]
    sites, customers = problem.space, problem.customers
    x, y = (None, None) if sites.points is None else sites.points[site].T
    facilities = records(
        FACILITY,
        len(site),
        site=site,
        site_id=None if sites.ids is None else sites.ids[site],
        x=x,
        y=y,
        load=plan.loads(instance)[order],
    )
    customer = instance.clients["customer"][plan.client]
    assignments = records(
        ASSIGNMENT,
        len(customer),
        customer=customer,
        customer_id=None if customers.ids is None else customers.ids[customer],
        facility=np.argsort(order)[plan.facility],
        share=plan.share,
        distance=instance.distance(plan.client, plan.option[plan.facility], plan.point[plan.facility]),
    )
    return facilities, assignments


def to_plan(problem: Problem, instance: Instance, solution: Solution) -> Plan:
    """The plan of a solution whose rows refer to this problem. It may break the problem's rules."""
    flows = solution.assignments[solution.assignments.share > 0]
    site = solution.facilities.site
    return Plan.from_flows(instance, flows.customer, site[flows.facility], flows.share, site)
