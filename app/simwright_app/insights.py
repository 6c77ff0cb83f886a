"""What a job's runs show beyond its answer: the figures behind the dashboard's plots."""

import json
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from simwright.errors import InvalidInput
from simwright.evaluation.seeds import CONFIRM
from simwright.outcome import NO_SEED, canonical_json
from simwright.problem.problem import Problem
from simwright.problem.sample import Sample
from simwright.schema import Report
from simwright.selection.answers import finite
from simwright.store import JobRecord, Store
from simwright.store.runs.samples import SampledRun
from simwright.surrogates.importance import importance
from simwright.tabular.reader import lacks_a_response

MOST_RUNS, MOST_SOLUTIONS = 8000, 1500
MOST_RUNS_AT_BEST, MOST_RESPONSES = 2000, 12


class Tried(Report):
    x: dict[str, Any]
    runs: int
    objective: float | None
    """From those runs alone, so it is noisy."""
    standing: str
    """`meets` or `breaks` the chance constraints by its estimates, or `failed`."""


class Importance(Report):
    expression: str
    shares: dict[str, float]
    explained: float
    """How much of the variation one-variable effects explain; the rest is noise and interaction."""


class Insights(Report):
    complete: bool
    """False where `tried` is a sample."""
    tried: list[Tried]
    importance: list[Importance]
    """For the objective, and for each chance constraint."""
    at_best: dict[str, list[float]]
    """Each response's values at the best solution; from the confirm block where it was confirmed."""


def insights(store: Store, job: JobRecord) -> Insights:
    problem = Problem(store.problems.get(job.spec.problem).spec)
    runs, complete = store.samples.of_job(job.id, MOST_RUNS)
    by_text: dict[str, list[SampledRun]] = {}
    for run in runs:
        # A missing response is a failure only where this job can have seen the model leave it out.
        if (job.progress.failed and run.seed >= NO_SEED) or not lacks_a_response(problem, run.outcome):
            by_text.setdefault(run.x, []).append(run)
    every = math.ceil(len(by_text) / MOST_SOLUTIONS) or 1
    samples = [s for text, own in list(by_text.items())[::every] if (s := _sample(problem, text, own))]
    return Insights(
        complete=complete and every == 1,
        tried=[_tried(sample) for sample in samples],
        importance=list(_importances(problem, [sample for sample in samples if sample.runs])),
        at_best=_at_best(store, job),
    )


def _sample(problem: Problem, x: str, runs: list[SampledRun]) -> Sample | None:
    try:
        sample = Sample(problem, problem.space.read(json.loads(x)))
    except InvalidInput:  # another problem's solution
        return None
    for number, run in enumerate(runs):
        if failure := problem.failure(run.outcome):
            sample.failures[number] = failure
        else:
            sample.runs[number] = run.outcome.responses
    return sample if problem.region.contains(sample.solution) else None


def _tried(sample: Sample) -> Tried:
    estimate = sample.estimate()
    breaks = (estimate.values[1:] > 0).any()
    return Tried(
        x=sample.problem.space.show(sample.solution),
        runs=len(sample.runs) + len(sample.failures),
        objective=finite(sample.problem.sign * estimate.cost),
        standing="failed" if sample.failures else "breaks" if breaks else "meets",
    )


def _importances(problem: Problem, samples: list[Sample]) -> Iterable[Importance]:
    texts = [problem.spec.minimize or problem.spec.maximize or ""]
    texts += [c.text for c in problem.constraints for limit in c.inequalities if not limit.measure.known]
    for row, text in enumerate(texts):
        defined = [sample for sample in samples if math.isfinite(sample.estimate().values[row])]
        values = np.array([sample.estimate().values[row] for sample in defined])
        if text not in texts[:row] and (
            found := importance(problem.space, [s.solution for s in defined], values)
        ):
            yield Importance(expression=text, shares=found[0], explained=found[1])


def _at_best(store: Store, job: JobRecord) -> dict[str, list[float]]:
    best = job.result.best if job.result else None
    if best is None:
        return {}
    least_seed = CONFIRM.first if best.confirmed else 0
    runs = store.samples.of_solution(job.id, canonical_json(best.x), least_seed, MOST_RUNS_AT_BEST)
    return {
        name: [value for run in runs if isinstance(value := run.outcome.responses.get(name), int | float)]
        for name in list(best.responses)[:MOST_RESPONSES]
    }
