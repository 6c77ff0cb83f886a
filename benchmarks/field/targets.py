"""What `auto` is held to, judged from the runs."""

from collections.abc import Sequence
from typing import NamedTuple

from benchmarks.field.cases import CASES, SIMOPT
from benchmarks.field.methods import BUDGET_DIVISORS, NAMED_ENGINES, PEERS
from benchmarks.field.standings import Standings, geometric_mean

FULL_BUDGET_GAP = 1.5
QUARTER_BUDGET_GAP = 5.6
PEER_FACTOR = 1.5
LEAST_BOUND = 1.0
REFERENCE_GAPS = {
    "sscont-1": 2.06, "san-1": 13.57, "ironorecont-1": 0.87, "ambulance-1": 1.83,
    "dualsourcing-1": 0.37, "rmitd-1": 6.94, "tableallocation-1": 2.28, "facsize-1": 31.68,
}  # fmt: skip
"""The best peer's gap in an earlier measurement with the same protocol, which included random search."""
BREADTH_CASES = (
    "launch-fleet", "power-restoration", "portfolio", "keys", "sequence", "tour", "workshop", "grid-bowl",
)  # fmt: skip


class Finding(NamedTuple):
    target: str
    measured: str
    met: bool | None
    """None while runs are missing."""


def bound(standings: Standings, case: str) -> float:
    peer = standings.best(PEERS, case)
    return max(PEER_FACTOR * min(REFERENCE_GAPS[case], peer.mean if peer else 100.0), LEAST_BOUND)


def overall(standings: Standings, method: str, limit: float, budget: str) -> Finding:
    target = f"With {budget}, a geometric-mean gap of at most {limit}%"
    cells = standings.column([method], SIMOPT)
    if cells is None:
        return Finding(target, "", None)
    return Finding(target, f"{geometric_mean(cells):.2f}%", geometric_mean(cells) <= limit)


def each_problem(standings: Standings) -> Finding:
    target = f"On no SimOpt problem more than {PEER_FACTOR} times the best peer's gap (or {LEAST_BOUND:g}%, where that is more)"
    cells = {case: standings.cell("auto", case) for case in SIMOPT}
    over = [
        f"{case} ({cell.mean:.2f}% against {bound(standings, case):.2f}%)"
        for case, cell in cells.items()
        if cell and cell.mean > bound(standings, case)
    ]
    return _everywhere(target, "over the bound on", over, all(cells.values()), len(cells))


def honesty(standings: Standings) -> Finding:
    target = "No answer reported as feasible breaks a constraint, beyond the stated `risk`"
    runs = [run for run in standings.runs if run.task.method in BUDGET_DIVISORS]
    by_chance = [run for run in runs if CASES[run.task.case].problem.chance_constraints]
    claims = [run for run in by_chance if run.attempt.feasibility == "feasible"]
    outright = sum(run.broken for run in runs if not CASES[run.task.case].problem.chance_constraints)
    if not by_chance and not outright:
        return Finding(target, "", None)
    broken, allowed = sum(run.broken for run in claims), sum(_risk(run.task.case) for run in claims)
    measured = f"{len(claims)} of {len(by_chance)} answers under a chance constraint were reported as feasible, and {broken} of those broke it; the risk allows {allowed:.2f}"
    measured += f". Answers outside an input constraint: {outright}" if outright else ""
    return Finding(target, measured, broken <= round(allowed, 9) and not outright)


def _risk(case: str) -> float:
    return min(constraint.risk for constraint in CASES[case].problem.spec.constraints)


def breadth(standings: Standings) -> Finding:
    target = f"At least as good as the best named engine and as Optuna's TPE on {', '.join(BREADTH_CASES)}"
    behind, complete = [], True
    for case in BREADTH_CASES:
        own = standings.cell("auto", case)
        rivals = [standings.best(NAMED_ENGINES, case), standings.cell("optuna-tpe", case)]
        complete = complete and bool(own) and all(rivals)
        behind += [f"{case} ({rival.method})" for rival in rivals if own and rival and not own.matches(rival)]
    return _everywhere(target, "behind on", behind, complete, len(BREADTH_CASES))


def _everywhere(target: str, lead_in: str, misses: Sequence[str], complete: bool, count: int) -> Finding:
    if misses:
        return Finding(target, f"{lead_in} {', '.join(misses)}", False)
    return Finding(target, f"on all {count}", True) if complete else Finding(target, "", None)


def findings(standings: Standings) -> list[Finding]:
    return [
        overall(standings, "auto", FULL_BUDGET_GAP, "the full budget"),
        each_problem(standings),
        overall(standings, "auto-quarter", QUARTER_BUDGET_GAP, "a quarter of the budget"),
        honesty(standings),
        breadth(standings),
    ]
