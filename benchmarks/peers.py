"""What a user would write by hand: the strong formulation on HiGHS and on OR-Tools CP-SAT, and k-means."""

import itertools
import time

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

import siting
from benchmarks.harness import Measurement
from siting.model.globe import embed, lengths, onto_surface
from siting.model.solution import ASSIGNMENT, FACILITY, records

NEAREST = 40  # sites for each customer, on files with more than ALL_UP_TO sites
ALL_UP_TO = 100
WEISZFELD_STEPS = 40
CP_SAT_SCALE = 100  # it takes whole numbers only


def _lists(problem: siting.Problem) -> tuple[np.ndarray, np.ndarray]:
    distance = cdist(problem.customers.points, problem.space.points)
    near = np.argsort(distance, axis=1)[:, : NEAREST if len(problem.space) > ALL_UP_TO else None]
    return near, np.take_along_axis(distance, near, axis=1)


def _checked(problem: siting.Problem, near: np.ndarray, chosen: np.ndarray, began: float) -> Measurement:
    """A peer's bound is left out: on pruned lists it does not hold for the whole problem."""
    customers = np.arange(len(near))
    sites, facility = np.unique(near[customers, chosen.reshape(near.shape).argmax(axis=1)], return_inverse=True)
    solution = siting.Solution(
        status="feasible",
        objective=np.nan,
        bound=0.0,
        facilities=records(FACILITY, len(sites), site=sites),
        assignments=records(ASSIGNMENT, len(near), customer=customers, facility=facility, share=1.0),
    )
    verdict = siting.check(problem, solution)
    return Measurement(verdict.objective if verdict else np.inf, seconds=time.monotonic() - began)


def highs(problem: siting.Problem, seconds: float) -> Measurement:
    import highspy

    near, cost = _lists(problem)
    sites, pairs, width = len(problem.space), near.size, near.shape[1]
    at_site = sparse.csr_array((np.ones(pairs), (np.arange(pairs), near.ravel())), shape=(pairs, sites))
    demand = sparse.diags_array(np.repeat(problem.customers.demand, width))
    matrix = sparse.block_array(
        [
            [None, sparse.kron(sparse.eye_array(len(near)), np.ones((1, width)))],
            [-at_site, sparse.eye_array(pairs)],
            [-sparse.diags_array(problem.space.capacity), at_site.T @ demand],
        ],
        format="csr",
    )
    served = np.arange(matrix.shape[0]) < len(near)
    count = sites + pairs
    columns = np.arange(count, dtype=np.int32)
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("time_limit", float(seconds))
    solver.addVars(count, np.zeros(count), np.ones(count))
    solver.changeColsCost(count, columns, np.concatenate([problem.space.fixed_cost, cost.ravel()]))
    solver.changeColsIntegrality(count, columns, np.ones(count, dtype=np.uint8))
    lower, upper = np.where(served, 1, -np.inf), served.astype(float)
    solver.addRows(len(served), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    began = time.monotonic()
    solver.run()
    if not solver.getSolution().value_valid:
        return Measurement(seconds=time.monotonic() - began)
    return _checked(problem, near, np.array(solver.getSolution().col_value[sites:]), began)


def cp_sat(problem: siting.Problem, seconds: float) -> Measurement:
    from ortools.sat.python import cp_model

    near, cost = _lists(problem)
    model = cp_model.CpModel()
    opened = [model.new_bool_var("") for _ in range(len(problem.space))]
    uses = [[model.new_bool_var("") for _ in sites] for sites in near]
    loads = [[] for _ in opened]
    for variables, sites, demand in zip(uses, near, problem.customers.demand, strict=True):
        model.add_exactly_one(variables)
        for variable, site in zip(variables, sites, strict=True):
            model.add_implication(variable, opened[site])
            loads[site].append(int(demand) * variable)
    for terms, variable, capacity in zip(loads, opened, problem.space.capacity, strict=True):
        model.add(sum(terms) <= int(capacity) * variable)
    flat = [variable for variables in uses for variable in variables]
    weights = np.round(CP_SAT_SCALE * np.concatenate([problem.space.fixed_cost, cost.ravel()])).astype(int)
    model.minimize(cp_model.LinearExpr.weighted_sum(opened + flat, weights.tolist()))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 2
    began = time.monotonic()
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Measurement(seconds=time.monotonic() - began)
    return _checked(problem, near, np.array([solver.value(variable) for variable in flat]), began)


def k_means(problem: siting.Problem, seconds: float) -> Measurement:
    """scikit-learn's k-means, each centre then moved to its cluster's best point; the best of as many runs as fit."""
    from scipy.spatial import KDTree
    from sklearn.cluster import KMeans

    geographic, began, best, longest = problem.customers.geographic, time.monotonic(), np.inf, 0.0
    points = embed(problem.customers.points, geographic)
    for seed in itertools.count():
        started = time.monotonic()
        if seed > 0 and started + longest > began + seconds:
            break
        model = KMeans(problem.count, n_init=1, random_state=seed).fit(points[:, : 2 + geographic])
        centres = onto_surface(np.pad(model.cluster_centers_, [(0, 0), (0, 1 - geographic)]), geographic)
        for _ in range(WEISZFELD_STEPS):
            pull = 1 / np.maximum(lengths(points, centres[model.labels_], geographic), 1e-9)
            sums = np.column_stack([np.bincount(model.labels_, pull * column, problem.count) for column in points.T])
            centres = onto_surface(sums / np.bincount(model.labels_, pull, problem.count)[:, None], geographic)
        best = min(best, lengths(points, centres[KDTree(centres).query(points)[1]], geographic).sum())
        longest = max(longest, time.monotonic() - started)
    return Measurement(float(best), seconds=time.monotonic() - began)


def spopt_median(problem: siting.Problem) -> Measurement:
    """As its manual does it: PuLP and its CBC, building the model included."""
    import pulp
    from spopt.locate import PMedian

    began, distance = time.monotonic(), cdist(problem.customers.points, problem.space.points)
    model = PMedian.from_cost_matrix(distance, problem.customers.demand, problem.count).solve(
        pulp.PULP_CBC_CMD(msg=False)
    )
    return Measurement(model.problem.objective.value(), seconds=time.monotonic() - began)


def spopt_coverage(problem: siting.Problem, seconds: float) -> Measurement:
    """Likewise. The limit is for CBC alone."""
    import pulp
    from spopt.locate import MCLP

    began, points = time.monotonic(), embed(problem.customers.points, True)
    distance, demand = lengths(points[:, None], points, True), problem.customers.demand
    model = MCLP.from_cost_matrix(distance, demand, problem.max_distance, problem.count)
    model.problem.solve(pulp.PULP_CBC_CMD(msg=False, timeLimit=seconds))
    opened = np.array([(each.value() or 0) > 0.5 for each in model.fac_vars])
    covered = demand @ (distance[:, opened] <= problem.max_distance).any(axis=1) * (opened.sum() <= problem.count)
    return Measurement(float(covered), seconds=time.monotonic() - began)


def faster_pam(problem: siting.Problem, rounded: bool) -> Measurement:
    """One run of the package kmedoids (Schubert and Rousseeuw), making the matrix included."""
    import kmedoids

    began, points = time.monotonic(), problem.customers.points
    matrix = np.concatenate([cdist(some, points).astype(np.float32) for some in np.array_split(points, 20)])
    medoids = kmedoids.fasterpam(matrix, problem.count, random_state=0, n_cpu=2).medoids
    seconds, distance = time.monotonic() - began, cdist(points, points[medoids]).min(axis=1)
    return Measurement(float((np.floor(distance) if rounded else distance).sum()), seconds=seconds)
