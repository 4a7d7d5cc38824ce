"""Which path `auto` takes. Each is imported on use: a small problem must not wait for the compiler to load."""

from siting.auto.stages.continuous import solve_continuous
from siting.auto.stages.discrete import solve_discrete
from siting.auto.stages.first_plan import prepare
from siting.auto.stages.prohibitive_costs import solve_serving_all_first
from siting.auto.stages.reductions import solve_reduced
from siting.auto.stages.sizes import is_large, is_small
from siting.data.features import ANYWHERE, EVERYTHING, GENERAL, UnsupportedError, handles
from siting.exact.line.units import obstacle, on_a_line, table_work
from siting.runtime.run import Run
from siting.tuning import TUNING

_TABLE_SHARE = 0.3  # of the time, for a table that gives only a bound and a start
_ALWAYS_AFFORDABLE = 1e7  # work


def solve_auto(run: Run) -> None:
    if GENERAL.covers(run.instance):
        solve_reduced(run, _solve_general)
    elif ANYWHERE.covers(run.instance):
        from siting.auto.stages.anywhere import solve_anywhere

        solve_anywhere(run, solve_auto)
    else:
        _fall_back(run)


def _solve_general(run: Run) -> None:
    if is_small(run.instance) or not solve_serving_all_first(run, _solve):
        _solve(run)


def _fall_back(run: Run) -> None:
    """A feature that the search and the relaxation have not been taught is left to the MIP, if that has been."""
    if run.instance.continuous:
        raise UnsupportedError(EVERYTHING.obstacle(run.instance))
    from siting.exact.mip.whole import solve_whole  # loads HiGHS

    solve_whole(run)


@handles(GENERAL)
def _solve(run: Run) -> None:
    instance = run.instance
    if on_a_line(instance):
        _try_the_table(run)
    if run.decided:
        return
    if len(instance.clients) >= TUNING.many_clients:
        prepare(run)
        if run.decided:
            return
    solver = solve_continuous if instance.continuous else solve_discrete
    if instance.routed:
        from siting.auto.stages.roads import solve_by_road

        solve_by_road(run, _solve)
    elif is_large(instance):
        from siting.auto.stages.large import solve_large

        solve_large(run, solver)
    else:
        solver(run)


def _try_the_table(run: Run) -> None:
    """It solves split sourcing on a line. For single sourcing, that is a bound and nearly a plan."""
    instance = run.instance
    reason, share = obstacle(instance), _TABLE_SHARE if instance.capacitated and not instance.split else 1.0
    if reason is None and table_work(instance) > max(share * run.work_left(), _ALWAYS_AFFORDABLE):
        reason = "so large a table in the time given"
    if reason is not None:
        run.note(f"The exact method for a line cannot take {reason}, so the general solver was used.")
        return
    from siting.exact.line.solve import split_optimum

    plan, bound = split_optimum(run)
    run.raise_bound(bound)
    run.begin_from(plan)
