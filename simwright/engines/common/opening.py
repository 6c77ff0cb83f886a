"""What comes before an engine's own method: a look where memory never was, and a solution that runs."""

import math
from collections.abc import Callable
from typing import Any

from simwright.engines.base import Ending, Engine
from simwright.engines.common import operators
from simwright.engines.common.coverage import Coverage
from simwright.evaluation.trials import Steps
from simwright.problem.space import Solution

GENERATIONS = 6  # in the unseen part, of which the design takes the runs of two
LEAST_GENERATION, PARENTS = 3, 3  # solutions
FOOTHOLD_BATCH = 8  # solutions; few, since one that runs is enough


def opened(engine: Engine[Any], method: Callable[[], Steps[Ending]]) -> Steps[Ending]:
    """Run `method`, which starts from the archive's leaders, once those deserve to be started from."""
    yield from _explore(engine)
    steps = method()
    try:
        feedback = yield next(steps)
        if not _has_foothold(engine):  # failures show no way downhill, so the method would only wander
            steps.close()
            yield from _find_foothold(engine)
            return (yield from method())
        while True:
            feedback = yield steps.send(feedback)
    except StopIteration as stop:
        ending: Ending = stop.value
        return ending


def _explore(engine: Engine[Any]) -> Steps[None]:
    """A short evolution in the part that memory never saw: a mere sample would lose to a refined optimum."""
    archive, region, rng = engine.archive, engine.problem.region, engine.rng
    if not engine.remembered:
        return
    coverage = Coverage(archive, engine.remembered, rng)
    numbers = range(engine.replications(None))
    affordable = math.ceil(coverage.share * engine.left / len(numbers))
    size = max(affordable // GENERATIONS, LEAST_GENERATION)
    tried: list[Solution] = []

    def child() -> Solution | None:
        first, second = (tried[operators.tournament(min(len(tried), PARENTS), rng)] for _ in range(2))
        crossed = operators.crossover(region.space, first, second, rng)
        admitted = region.admit(operators.mutate(region.space, crossed, 1 / len(crossed), rng))
        return admitted if admitted is not None and coverage.unseen([admitted]) else None

    batch = coverage.design(min(2 * size, affordable))
    while batch:
        affordable -= len(batch)
        tried += [sample.solution for sample in (yield from engine.run(batch, numbers))]
        tried.sort(key=lambda solution: archive.score(archive.samples[solution], numbers))
        batch = operators.distinct(child, min(size, affordable), archive.samples) if tried else []


def _has_foothold(engine: Engine[Any]) -> bool:
    return any(sample.runs and not sample.failures for sample in engine.archive.samples.values())


def _find_foothold(engine: Engine[Any]) -> Steps[None]:
    region, count = engine.problem.region, engine.context.batch or FOOTHOLD_BATCH
    while not _has_foothold(engine):
        if not (batch := operators.spread(region, count, engine.archive.samples, engine.rng)):
            return
        yield from engine.run(batch, range(1))
