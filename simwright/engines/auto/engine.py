"""`auto`: an initial design, then rounds that fit the metamodel, solve on it, and run what teaches most."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simwright.engines.auto.acquisition import Acquisition
from simwright.engines.auto.answering import Answering
from simwright.engines.auto.optima import Optima
from simwright.engines.auto.schedule import DEFAULT_BATCH, Schedule
from simwright.engines.auto.trust_region import fit_around
from simwright.engines.base import Context, Ending, Engine
from simwright.engines.common.children import Breeder
from simwright.engines.common.coverage import vacancies
from simwright.engines.common.operators import spread
from simwright.evaluation.trials import Steps, Trial
from simwright.problem.sample import Sample
from simwright.problem.space import Solution
from simwright.schema import Document
from simwright.selection.confirmation import LEAST_LOOK, Stake
from simwright.stats.intervals import Floats
from simwright.surrogates.metamodel.model import Metamodel

PATHS, PROBES = 40, 60  # draws from the metamodel in a round; other solutions that might teach as much
LAST_HEAT = 0.7  # of a path's distance from the mean, as the budget ends: late finds cannot be refined
GROUP = 5  # solutions on one block of seeds: more would leave few seeds, and fewer few differences


class AutoOptions(Document):
    """There are none: it decides from the problem, and from what the runs show."""


class Auto(Engine[AutoOptions]):
    name = "auto"
    summary = "A search guided by Gaussian processes, which adapts to the problem and to its noise."
    options_type = AutoOptions
    select_share = 0.03  # small, since the metamodel has already pooled the runs
    models_constraints = True

    def __init__(self, context: Context, options: AutoOptions) -> None:
        super().__init__(context, options)
        self.model = Metamodel(self.problem, not context.deterministic, context.crn)
        self.rows, self.schedule = self.model.rows, Schedule(context, self.model)
        self.breeder = Breeder(self.problem.region, self.model.encoding, self.rng)
        self.answering = Answering(self.model, self.breeder, self.archive.margins)
        self.elite: list[Solution] = []
        """What the metamodel favours, whether it has run or not. The first is the centre."""
        self.pending: list[Solution] = []
        self.batches: Counter[str] = Counter()
        self.surveyed = 0
        """The runs made before the trust region first narrowed."""
        self.stored_runs = self._run_counts()

    def search(self) -> Steps[Ending]:
        self.rows.catch_up(self.archive.samples.values())
        yield from self._initial_design()
        while self.rows.usable() and self.space.size > 1:
            ranked = self._fit()
            self.nominee = next(x for x in ranked if x in self.archive.samples)
            optima, margins = self._solve(ranked)
            self.elite = list(dict.fromkeys([ranked[0], *optima]))
            groups, runs = self._choose_batch(optima, margins)
            if not groups:
                break
            self.overlap = self.schedule.overlap
            yield from self._run(groups, runs)
        return "exhausted"

    def _initial_design(self) -> Steps[None]:
        """A Latin hypercube (McKay et al. 1979) where memory has nothing near, and more until one runs."""
        region, (count, runs) = self.problem.region, self.schedule.initial_design()
        count = min(count, DEFAULT_BATCH) if self.context.timed else count  # the budget is still a guess
        middle = [region.anchor] if region.anchor and region.anchor not in self.context.start else []
        design = [*middle, *spread(region, count - len(middle), {*self.archive.samples, *middle}, self.rng)]
        solutions = [*self.context.start, *vacancies(region, design, list(self.rows.samples))]
        while solutions:
            yield from self._run(_grouped(solutions, GROUP), runs)
            count = 0 if self.rows.usable() else self.context.batch or DEFAULT_BATCH
            solutions = spread(region, count, self.archive.samples, self.rng)

    def _fit(self) -> list[Solution]:
        """Returns the elite and the solutions in the trust region, best first."""
        centre = (self.elite or self.archive.leaders(1))[0]
        if fit_around(centre, self.model, self.breeder, self.schedule.progress):
            self.surveyed = self.schedule.spent
        known = [*self.elite, *(row.solution for row in self.model.window)]
        return self.answering.ranked([x for x in known if not self.rows.failed(x)], self.answering.cautious)

    def _solve(self, ranked: list[Solution]) -> tuple[list[Solution], Floats]:
        """The best solution on each of many paths, and the margins that they keep."""
        context, centre = self.context, self.model.forecast(ranked[:1])
        if self.problem.chance_constraints and not context.deterministic:
            least = max(context.least_confirm_runs, LEAST_LOOK)
            needed = self.answering.runs_needed(centre, least, context.confirm_runs // 2)
            self.released = context.confirm_share - needed if needed else 0
        heat, margins = LAST_HEAT**self.schedule.progress, self.answering.margins(centre)
        scales = heat * (np.arange(round(PATHS * self.model.effort)) > 0)  # the first is the mean
        optima = Optima(self.model, self.breeder, scales, margins)
        optima.judge([*ranked[: self.model.most_rows // 2], *self.breeder.scattered(PROBES)])
        optima.climb(ranked[0])
        return [*optima.best(), ranked[0]], margins[:, 0]

    def _choose_batch(self, optima: list[Solution], margins: Floats) -> tuple[list[list[Solution]], int]:
        """Groups that share seeds or single solutions, whichever teach more; and the runs of each."""
        count, runs = self.schedule.next_round()
        barred = {*self.archive.samples, *self.pending} if self.context.deterministic else set()
        probes = self.breeder.children(self.elite, max(PROBES, 2 * count))
        pool = [x for x in dict.fromkeys([*self.elite, *self.pending, *probes]) if not self.rows.failed(x)]
        if sum(x not in barred for x in pool) < count:
            taken = {*barred, *pool, *filter(self.rows.failed, self.rows.samples)}
            pool += spread(self.problem.region, count, taken, self.rng)
        if len(pool) < count and not barred:  # a small space has few solutions to share the runs
            count, runs = len(pool), count * runs // len(pool)
        acquisition = Acquisition(self.model.forecast(pool), optima, margins)
        sizes = (GROUP, 1) if self.rows.paired and count > 1 else (1,)
        shapes = [[len(group) for group in _grouped(range(count), size)] for size in sizes]
        pending = [solution for solution in self.pending if solution in pool]
        plans = [acquisition.plan(shape, runs, pending, barred) for shape in shapes]
        return max(plans, key=lambda batch: batch.gain).groups, runs

    def _run(self, groups: Sequence[Sequence[Solution]], runs: int) -> Steps[None]:
        trials = []
        for group in groups:
            numbers = self.rows.fresh_numbers(runs)
            trials += [Trial(solution, numbers) for solution in group]
        self.batches["common" if len(groups) < len(trials) else "separate"] += 1
        self.pending += [trial.solution for trial in trials]
        feedback = yield trials
        self.schedule.spent, self.schedule.left = self.schedule.spent + len(trials) * runs, feedback.left
        for trial in feedback.trials:
            self.pending.remove(trial.solution)
        self.rows.catch_up(dict.fromkeys(filter(None, feedback.samples)))

    def finalists(self) -> list[Solution]:
        if not self.elite or not self.rows.usable():
            return []
        self.rows.catch_up(self.archive.samples.values())  # the batch that the budget cut short
        ranked = self._fit()
        best = self.answering.polished(ranked, self.answering.cautious, self.answering.margins)[0]
        self.elite.insert(0, best)
        return [best, *[x for x in ranked if x in self.archive.samples][:2]]

    def advise(
        self, stakes: Sequence[Stake], tried: Mapping[Solution, Sample], proved: Solution | None
    ) -> tuple[Solution, Stake] | None:
        if tried:
            self.answering.learn(list(tried.values())[-1])
        if not self.elite or not self.rows.usable():
            return None
        return self.answering.advice(self._fit(), stakes, tried, proved)

    def strategy(self) -> str:
        made = self._run_counts() - self.stored_runs
        tried = f"Tried {_count(len(made), 'solution')} in {_count(made.total(), 'run')} before confirmation"
        guide = "guided by a model of the results" if self.elite else "without fitting a model"
        memory = f" It started from {_count(len(self.remembered), 'remembered solution')}."
        return f"{tried}, {guide}.{memory if self.remembered else ''}"

    def details(self) -> dict[str, Any]:
        process = next(iter(self.model.processes.values()), None)
        return {
            "batches": dict(self.batches),
            "correlation": process.correlation() if process and self.rows.paired else None,
            "surveyed": self.surveyed,
            "warped": False,  # a released key: the curves bend as the runs ask, so no variable is rescaled
        }

    def _run_counts(self) -> Counter[Solution]:
        return Counter({s.solution: len(s.runs) + len(s.failures) for s in self.archive.samples.values()})


def _grouped(items: Sequence[Any], size: int) -> list[list[Any]]:
    groups = max(round(len(items) / size), 1)
    return [list(items[start::groups]) for start in range(groups)]


def _count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
