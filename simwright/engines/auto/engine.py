"""`auto`: local Gaussian processes in a trust region, much as in TuRBO (Eriksson et al. 2019)."""

import itertools
from collections import Counter
from collections.abc import Container, Sequence
from typing import Any

from simwright.engines.auto.acquisition import Batch, BatchAcquisition, Seeds
from simwright.engines.auto.batch_schedule import DEFAULT_BATCH, BatchSchedule
from simwright.engines.auto.candidates import CandidateGenerator, Candidates
from simwright.engines.auto.local_surrogates import FAILURE, LocalSurrogates
from simwright.engines.auto.training_data import TrainingData
from simwright.engines.auto.trust_region import TrustRegion
from simwright.engines.base import Context, Ending, Engine
from simwright.engines.common.operators import spread
from simwright.evaluation.trials import Steps, Trial
from simwright.problem.space import Solution
from simwright.schema import Document

FIT_STEPS = 10  # few, since each fit starts from the last
SETTLING_ROUNDS = 8  # that all tune the hyperparameters; later every other round does, to save time
RICH_MEMORY = 20  # solutions, beyond which the trust region settles on them before anything is run
PATIENCE = 15  # rounds without a gain, after which a deterministic search starts afresh
LONGER = 1.5  # times the usual runs, below which a batch of fewer solutions is no real alternative
HELD_SHORTEST, HELD_LONGEST = 0.67, 2  # times the usual runs, for the last block to suit this round
SAFETIES = (1.0, 1.8, 3.5)  # times the constraints' margins: each finalist is a fallback for the last
FINAL_Z, PROVEN_Z = 0.8, 3.0  # standard errors by which a finalist, and a sure one, must beat the centre


class AutoOptions(Document):
    """There are none: it decides from the problem, and from what the runs show."""


class Auto(Engine[AutoOptions]):
    name = "auto"
    summary = "A search guided by Gaussian processes, which adapts to the problem and to its noise."
    options_type = AutoOptions
    select_share = 0.03  # small, since the surrogates have already pooled the runs
    models_constraints = True

    def __init__(self, context: Context, options: AutoOptions) -> None:
        super().__init__(context, options)
        self.paired = context.crn and not context.deterministic
        self.schedule = BatchSchedule(context)
        self.data = TrainingData(self.paired, context.means_only)
        self.surrogates: LocalSurrogates | None = None
        self.remembered = sum(solution not in context.start for solution in self.archive.samples)
        self.stored_runs = self._run_counts()
        self.block: Sequence[int] = ()
        self.on_block: set[Solution] = set()
        self.seeds: Counter[Seeds] = Counter()

    def search(self) -> Steps[Ending]:
        self.data.recall(self.archive, self.schedule.least_runs)
        given = self.context.start
        while (yield from self._initial_design(given)):
            yield from self._local_search()
            if not self.context.deterministic:
                break
            self.data, given = TrainingData(crn=False, means_only=True), ()  # restart, as TuRBO does
        return "exhausted"

    def _initial_design(self, given: Sequence[Solution]) -> Steps[bool]:
        """Latin hypercubes (McKay et al. 1979) until there are enough runs, some clean. False if none is."""
        known = len({row.solution for row in self.data.rows}.union(given))
        while True:
            total, runs = self.schedule.initial_design()
            wanted = max(total // runs - known, 0 if given or self.data.has_clean_run() else DEFAULT_BATCH)
            if not self.schedule.spent and self.context.timed:  # until runs are timed, the budget is a guess
                wanted = min(wanted, DEFAULT_BATCH)
            solutions = [*given, *spread(self.problem.region, wanted, self.archive.samples, self.rng)]
            if not solutions:
                return self.data.has_clean_run() and self.space.size > 1
            yield from self._run(Batch(solutions, "common", runs))
            known, given = known + len(solutions) - len(given), ()

    def _local_search(self) -> Steps[None]:
        """Fit, move, choose a batch, run it. A deterministic search ends when it stalls."""
        best, idle = self.data.leader(), 0
        region = TrustRegion(self.problem.region, best, self.rng)
        surrogates = LocalSurrogates(self.archive, self.data, region, not self.context.deterministic)
        for turn in itertools.count(-SETTLING_ROUNDS if self.remembered > RICH_MEMORY else 0):
            self._fit(surrogates, tune=turn < SETTLING_ROUNDS or turn % 2 == 1 or self.schedule.left <= 0)
            candidates = self._move(surrogates, region)
            if turn < 0:
                continue
            batch = self._choose_batch(candidates, region)
            if not batch.solutions:
                return
            yield from self._run(batch)
            if self.context.deterministic:
                best, idle = (leader, 0) if (leader := self.data.leader()) != best else (best, idle + 1)
                if idle >= PATIENCE or region.collapsed:
                    return

    def _fit(self, surrogates: LocalSurrogates, tune: bool) -> None:
        surrogates.fit(FIT_STEPS if tune else 0)
        surrogates.data.thin(surrogates.region)
        self.surrogates = surrogates

    def _move(self, surrogates: LocalSurrogates, region: TrustRegion) -> Candidates:
        """Move the trust region, and the nominee, to where the optimum is now likely to be."""
        leaders = surrogates.leaders()
        region.breed_from(leaders)
        candidates = CandidateGenerator(surrogates).propose(leaders, self.schedule.progress)
        difficulty = candidates.prediction.difficulty(candidates.drawn, surrogates.rows[-1].runs)
        region.adapt(candidates.drawn, candidates.weights, candidates.ranked[0], difficulty)
        self.nominee = next(iter(self._tried(candidates.ranked)), self.nominee)
        return candidates

    def _choose_batch(self, candidates: Candidates, region: TrustRegion) -> Batch:
        """Old seeds or new, whichever teach most, as in Pearce, Poloczek and Branke (2022)."""
        total, runs = self.schedule.next_round()
        acquisition = BatchAcquisition(candidates, region)

        def plan(seeds: Seeds, runs: int, barred: Container[Solution] = ()) -> Batch:
            return acquisition.plan(seeds, runs, total, barred, self.block[0] if seeds == "held" else 0)

        if self.context.deterministic:
            return plan("common", 1, self.archive.samples)
        longer = [total // group for group in self.schedule.groups(total) if total // group >= LONGER * runs]
        plans = [plan("common", count) for count in (runs, *longer)]
        if self.context.crn and HELD_SHORTEST * runs <= len(self.block) <= HELD_LONGEST * runs:
            plans.append(plan("held", len(self.block), self.on_block))
        if self.context.crn and self.problem.chance_constraints:
            plans.append(plan("separate", runs))
        return max(plans, key=lambda batch: batch.gain)

    def _run(self, batch: Batch) -> Steps[None]:
        (solutions, seeds, runs, _), fresh = batch, self.data.fresh_numbers
        if seeds == "common":
            self.block, self.on_block = range(1) if self.context.deterministic else fresh(runs), set()
        if seeds != "separate":
            self.on_block.update(solutions)
        trials = [Trial(x, fresh(runs) if seeds == "separate" else self.block) for x in solutions]
        feedback = yield trials
        self.schedule.record(len(trials) * runs, feedback.left)
        self.seeds[seeds] += 1
        for trial, sample in zip(trials, feedback.samples, strict=True):
            if sample is not None:
                self.data.add(sample, trial.numbers)

    def finalists(self) -> list[Solution]:
        if (surrogates := self.surrogates) is None:
            return []
        self._fit(surrogates, tune=False)  # the trust region has moved, and with it the coordinates
        safeties = SAFETIES if self.problem.chance_constraints else SAFETIES[:1]
        rankings = [CandidateGenerator(surrogates, safety).best(FINAL_Z) for safety in safeties]
        if FAILURE in surrogates.models:  # near failures, only what has run is known to run
            rankings = [self._tried(ranked) for ranked in rankings]
        proven = self._tried(CandidateGenerator(surrogates).best(PROVEN_Z))
        return [*(ranked[0] for ranked in rankings if ranked), *proven[:1], *self._tried(rankings[0])[:2]]

    def strategy(self) -> str:
        made = self._run_counts() - self.stored_runs
        tried = f"Tried {_count(len(made), 'solution')} in {_count(made.total(), 'run')} before confirmation"
        guide = "guided by a model of the results" if self.surrogates else "without fitting a model"
        memory = f" It started from {_count(self.remembered, 'remembered solution')}."
        return f"{tried}, {guide}.{memory if self.remembered else ''}"

    def details(self) -> dict[str, Any]:
        shared = self.surrogates.correlation() if self.surrogates and self.paired else None
        return {"batches": dict(self.seeds), "correlation": shared}

    def _tried(self, solutions: Sequence[Solution]) -> list[Solution]:
        return [solution for solution in solutions if solution in self.archive.samples]

    def _run_counts(self) -> Counter[Solution]:
        return Counter({s.solution: len(s.runs) + len(s.failures) for s in self.archive.samples.values()})


def _count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
