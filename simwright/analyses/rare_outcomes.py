"""Whether the job's other runs hold a large rare outcome that the confirmation runs missed.

No interval for a mean can allow for a loss that its runs never met (Bahadur and Savage 1956). The search
often has met it, though, at the reported solution or at others. The rules are in
docs/explanation/intervals.md.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from simwright.analyses.result import JobWarning
from simwright.analyses.warnings import is_prob_operand
from simwright.evaluation.evaluator import Evaluator
from simwright.evaluation.seeds import CONFIRM
from simwright.problem.expression import Statistic, Values, names_in
from simwright.problem.measure import Measure, event_levels
from simwright.problem.problem import Problem
from simwright.problem.sample import Sample
from simwright.problem.space import Solution
from simwright.stats.intervals import Floats, binomial_bounds

Indices = NDArray[np.intp]

MAX_SOLUTIONS = 400
"""Those nearest to the reported one are examined."""
NEAREST_RUNS = 40
"""A run is judged against this many around it, or against all of its own solution's."""
NEIGHBOURS = 8
"""Around a solution that ran once, all but one of this many must be ordinary."""
GAP = 6.0
"""A rare outcome lies this many times as far out as the ordinary runs around it reach."""
ORDINARY_SHARE = 0.95
MAX_RARE_SHARE = 1 / 3
RATE_RISK = 0.1
INTERVAL_RISK = 0.025
HULL_TOLERANCE = 1e-9  # in the unit form


class RareOutcomes(NamedTuple):
    warning: JobWarning | None
    void: frozenset[int]
    """The rows whose bounds do not stand: 0 is the objective, i is chance constraint i - 1."""
    note: str | None
    """How rare an event the confirmation runs could have missed."""


class Sighting(NamedTuple):
    """A rare outcome: how far it lies from an ordinary run, and how often it came."""

    jump: float
    seen: int
    among: int
    confirmed: int
    """How many of the confirmation runs hold it."""
    rate: float
    """The share of the reported solution's runs that may hold it, beyond what confirmation shows."""


@dataclass(frozen=True)
class Runs:
    """The job's runs at and around the reported solution, which is solution 0. Confirmation's come first."""

    samples: list[Sample]
    confirmed: int
    owners: Indices
    """For each run, its solution's row in `points`."""
    seeds: Indices
    """Equal for runs that share their random numbers."""
    points: Floats
    ordered: bool
    """Whether every variable is numeric, so that one solution can lie between others."""


def rare_outcomes(evaluator: Evaluator, solution: Solution, confirmed: Sample) -> RareOutcomes:
    problem = evaluator.problem
    measures = [problem.objective, *(inequality.measure for inequality in problem.chance_constraints)]
    own = confirmed.values()
    exposed = [
        (row, measure, index)
        for row, measure in enumerate(measures)
        for index, statistic in enumerate(measure.statistics)
        if not _distribution_free(statistic, own[0])
    ]
    if evaluator.deterministic or len(confirmed.runs) < 2 or not exposed:
        return RareOutcomes(None, frozenset(), None)
    runs = _gather(evaluator, solution, confirmed)
    values = [sample.values() for sample in runs.samples]
    found: dict[int, tuple[Statistic, Sighting]] = {}
    for row, measure, index in exposed:
        outcomes = np.concatenate([measure.operands(*each)[index] for each in values])
        for sighting in _sightings(outcomes, runs):
            effect = measure.effect_of_outcome(*values[0], index, sighting.jump, sighting.rate)
            if _matters(problem, *own, row, measure, effect):
                found.setdefault(row, (measure.statistics[index], sighting))
    if not found:
        return RareOutcomes(None, frozenset(), missable(runs.confirmed))
    message = _message(problem, *next(iter(found.values())), runs.confirmed)
    return RareOutcomes(JobWarning(code="rare_outcomes", message=message), frozenset(found), None)


def _distribution_free(statistic: Statistic, values: Values) -> bool:
    return (
        statistic.kind == "quantile"
        or is_prob_operand(statistic.operand)
        or bool(event_levels(statistic, values))
    )


def _gather(evaluator: Evaluator, solution: Solution, confirmed: Sample) -> Runs:
    space = evaluator.problem.space
    others = [
        (block, sample)
        for block, samples in evaluator.samples.items()
        for sample in samples.values()
        if sample.runs and (block != CONFIRM or sample.solution != solution)
    ]
    solutions = list(dict.fromkeys([solution, *(sample.solution for _, sample in others)]))
    points = np.array([space.encode(each) for each in solutions])
    nearest = np.argsort(np.square(points - points[0]).sum(axis=1), kind="stable")[:MAX_SOLUTIONS]
    rows = {solutions[place]: row for row, place in enumerate(nearest)}
    kept = [(CONFIRM, confirmed), *(entry for entry in others if entry[1].solution in rows)]
    labels: dict[object, int] = {}
    seeds = [
        labels.setdefault((block.name, number, evaluator.crn or sample.solution), len(labels))
        for block, sample in kept
        for number in sample.runs
    ]
    return Runs(
        samples=[sample for _, sample in kept],
        confirmed=len(confirmed.runs),
        owners=np.array([rows[sample.solution] for _, sample in kept for _ in sample.runs]),
        seeds=np.array(seeds),
        points=points[nearest],
        ordered=len(space.numeric) == len(space.variables),
    )


def _sightings(outcomes: Floats, runs: Runs) -> Iterator[Sighting]:
    """The rare outcomes above the confirmation's median, and those below it."""
    if not np.isfinite(outcomes[: runs.confirmed]).all():
        return
    deviations = np.where(np.isfinite(outcomes), outcomes - np.median(outcomes[: runs.confirmed]), np.nan)
    for sign in (1.0, -1.0):
        excess = sign * deviations
        rare = _rare_runs(excess, runs)
        if not rare.any():
            continue
        jump = float(excess[rare].mean())
        held = int((excess[: runs.confirmed] > jump / 2).sum())
        # Confirmation that met the outcome has measured its rate: only this solution's runs can gainsay it.
        witnesses = runs.owners == 0 if held else rare | (np.abs(excess) < jump / 2)
        seen, among = int((rare & witnesses).sum()), int(witnesses.sum())
        if held:
            rate = (seen + held) / among - held / runs.confirmed
        else:
            own = runs.owners == 0
            own_rate = binomial_bounds(int((rare & own).sum()), int(own.sum()), RATE_RISK)[1]
            rate = min(binomial_bounds(seen, among, RATE_RISK)[1], own_rate)
        if rate > 0:
            yield Sighting(sign * jump, seen, among - runs.confirmed, held, rate)


def _rare_runs(excess: Floats, runs: Runs) -> NDArray[np.bool_]:
    """Which runs outside confirmation stand far above the runs around them, by chance and not by design."""
    rare = np.zeros(len(excess), dtype=bool)
    far = excess > GAP * np.median(np.abs(excess[: runs.confirmed]))
    far[: runs.confirmed] = False
    for owner in np.unique(runs.owners[far]):
        own = far & (runs.owners == owner)
        run = int(np.flatnonzero(own)[np.argmax(excess[own])])
        if _stands_apart(excess, runs, run) and _came_by_chance(excess, runs, run):
            rare |= own & (excess > excess[run] / 2)
    return rare


def _stands_apart(excess: Floats, runs: Runs, run: int) -> bool:
    """A long tail, or a slope towards bad solutions, fills the gap that a rare outcome leaves empty."""
    distances = np.square(runs.points - runs.points[runs.owners[run]]).sum(axis=1)[runs.owners]
    independent = np.flatnonzero((runs.seeds != runs.seeds[run]) & ~np.isnan(excess))
    count = max(NEAREST_RUNS, int((distances[independent] == 0).sum()))
    around = excess[independent[np.argsort(distances[independent], kind="stable")[:count]]]
    for group in (around, excess[: runs.confirmed]):
        ordinary = np.abs(group[group <= excess[run] / 2])
        if len(ordinary) <= (1 - MAX_RARE_SHARE) * len(group):
            return False
        if GAP * np.quantile(ordinary, ORDINARY_SHARE) >= excess[run]:
            return False
    return True


def _came_by_chance(excess: Floats, runs: Runs, run: int) -> bool:
    """Whether the run's solution is otherwise ordinary. One that ran once may simply be bad."""
    owner = runs.owners[run]
    halfway = np.sqrt(excess[run]) * np.sqrt(np.nanmedian(np.abs(excess)))  # on a scale of ratios
    ordinary = np.abs(excess) <= min(halfway, excess[run] / GAP)
    own = runs.owners == owner
    if own.sum() > 1:
        return bool((~ordinary[own]).sum() <= max(MAX_RARE_SHARE * own.sum(), 1))
    calm = np.bincount(runs.owners, ordinary) >= np.bincount(runs.owners) / 2
    distances = np.square(runs.points - runs.points[owner]).sum(axis=1)
    neighbours = np.argsort(distances, kind="stable")[1 : NEIGHBOURS + 1]
    alone = (~calm[neighbours]).sum() <= 1
    return bool(runs.ordered and alone and _surrounded(runs.points[owner], runs.points[calm]))


def _surrounded(point: Floats, others: Floats) -> bool:
    """Whether a point lies in the convex hull of others, where no cliff at the region's edge can reach."""
    weighted = np.vstack([(others - point).T, np.ones(len(others))])
    try:
        return bool(optimize.nnls(weighted, np.append(np.zeros(len(point)), 1.0))[1] < HULL_TOLERANCE)
    except RuntimeError:  # out of iterations
        return False


def _matters(problem: Problem, values: Values, count: int, row: int, measure: Measure, effect: float) -> bool:
    """Whether the effect would take the objective out of its interval, or a limit's verdict back."""
    moved = measure.estimate(values, count)[0] + effect
    if row == 0:
        low, high = measure.bounds(values, count, INTERVAL_RISK)
        return moved < low or moved > high
    inequality = problem.chance_constraints[row - 1]
    verdict = inequality.verdict(values, count, inequality.risk)[1]
    broken = inequality.value(moved, values) > 0
    return verdict == ("feasible" if broken else "infeasible")


def missable(count: int, runs: str = "confirmation runs") -> str:
    chance = binomial_bounds(0, count, 0.05)[1]
    often = f"1 run in {1 / chance:,.0f}" if chance < 0.2 else f"{chance:.0%} of runs"
    return (
        f"The {count:,} {runs} could have missed an event that comes in up to {often}; "
        "if such an event is very costly, the figures leave it out."
    )


def _message(problem: Problem, statistic: Statistic, sighting: Sighting, count: int) -> str:
    names = sorted(set(names_in(statistic.operand)).intersection(problem.responses))
    side = "above" if sighting.jump > 0 else "below"
    held = f"only {sighting.confirmed}" if sighting.confirmed else "none"
    return (
        f"In {sighting.seen:,} of {sighting.among:,} other runs at this or similar solutions, "
        f"{' and '.join(names)} gave an outcome about {abs(sighting.jump):,.4g} {side} the usual, but {held} "
        f"of the {count:,} confirmation runs did. Such outcomes can move the true figure outside its bounds, "
        "so these are withheld and the estimate may be far off. Run this solution alone (engine select, with "
        "it in start) on a budget large enough to meet the outcome ten times or more, or have the model "
        "return the outcome's expected cost."
    )
