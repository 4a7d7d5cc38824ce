"""Which path `auto` takes. Each is imported on use: a small problem must not wait for the compiler to load."""

from siting.auto.deterrents import solve_with_deterrents
from siting.auto.first_plan import MANY_CLIENTS, prepare
from siting.auto.moving import solve_moving
from siting.auto.standing import is_small, solve_standing
from siting.core.instance import Instance
from siting.core.run import Run
from siting.line.units import obstacle, on_a_line, table_work

_LARGE = 30_000  # clients; from here on, a plan for groups of them comes first. A third of it if facilities move
_LARGE_CROWD = 8  # clients for each facility; with fewer, grouping gains nothing
_TABLE_SHARE = 0.3  # of the time, for a table that gives only a bound and a start
_ALWAYS_AFFORDABLE = 1e7  # work


def solve_auto(run: Run) -> None:
    if is_small(run.instance) or not solve_with_deterrents(run, _solve):
        _solve(run)


def _solve(run: Run) -> None:
    instance = run.instance
    run.raise_bound(instance.least_fixed)
    if on_a_line(instance):
        _try_the_table(run)
    if run.decided:
        return
    if len(instance.clients) >= MANY_CLIENTS:
        prepare(run)
        if run.decided:
            return
    solver = solve_moving if instance.moving else solve_standing
    if instance.roads is not None:
        from siting.auto.large import solve_large_by_road
        from siting.auto.roads import solve_at_junctions

        if not solve_at_junctions(run, solve_standing):
            solve_large_by_road(run, _solve)
    elif _is_large(instance):
        from siting.auto.large import solve_large

        solve_large(run, solver)
    else:
        solver(run)


def _is_large(instance: Instance) -> bool:
    if instance.matrix is not None or instance.max_count < (2 if instance.moving else 1):
        return False
    return len(instance.clients) > max(_LARGE / 3 if instance.moving else _LARGE, _LARGE_CROWD * instance.fewest)


def _try_the_table(run: Run) -> None:
    """It solves split sourcing on a line. For single sourcing, that is a bound and nearly a plan."""
    instance = run.instance
    reason, share = obstacle(instance), _TABLE_SHARE if instance.capacitated and not instance.split else 1.0
    if reason is None and table_work(instance) > max(share * run.work_left(), _ALWAYS_AFFORDABLE):
        reason = "so large a table in the time given"
    if reason is not None:
        run.note(f"The exact method for a line cannot take {reason}, so the general solver was used.")
        return
    from siting.line.solve import split_optimum

    plan, bound = split_optimum(run)
    run.raise_bound(bound)
    run.begin_from(plan)
