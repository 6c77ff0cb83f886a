"""`auto`: local Gaussian processes in a trust region (TuRBO, Eriksson et al. 2019), and a global survey."""

import itertools
import math
from collections import Counter
from collections.abc import Container, Sequence
from typing import Any

import numpy as np

from simwright.engines.auto.acquisition import Batch, BatchAcquisition, Seeds
from simwright.engines.auto.batch_schedule import DEFAULT_BATCH, DESIGN_MOST, BatchSchedule
from simwright.engines.auto.candidates import CandidateGenerator, Candidates
from simwright.engines.auto.local_surrogates import FAILURE, LocalSurrogates
from simwright.engines.auto.outliers import Outliers
from simwright.engines.auto.surveys import BinarySurvey, Survey, survey_for
from simwright.engines.auto.training_data import TrainingData
from simwright.engines.auto.trust_region import TrustRegion
from simwright.engines.auto.warping import prefers_warp
from simwright.engines.base import Context, Ending, Engine
from simwright.engines.common.coverage import Coverage, vacancies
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
SAFETIES = (1.0, 2.2, 4.0)  # times the margins: a fallback has fewer runs, and follows a misjudgement
BOLD = 0.4  # times the margins, for a first try where the usual finalist is also the safest
UNSEEN_DESIGN = 0.3  # of the runs for the part that memory never saw; the rest refine the best of them
LEAST_UNSEEN = 0.08  # of the region: a smaller part gets a sample, and no search of its own
PLAYOFF_SHARE = 0.02  # of the budget, for each of the best solutions of the seen and the unseen part
FAR_DRAWS = 20  # few, so that the direction of the furthest varies from round to round
RARE_SOLUTIONS = 6  # in a round: few, so that all the rows of a search fit into one window
RARE_FINALISTS = 8  # enough to keep out the archive's leaders, which lead by having missed a rare outcome
FINAL_Z, PROVEN_Z = 0.8, 3.0  # standard errors by which a finalist, and a sure one, must beat the centre
SURVEY_FROM, SURVEY_UNTIL = 0.2, 0.75  # of a larger budget: the local search has the runs before and after
HAND_OVER = 0.6  # of the budget: later, a local search has too few runs left to close in
MOST_SURVEYED, MOST_SURVEY_ROWS = 10, 450  # numbers whose valleys a budget can cover; rows, as time is cubic
SHARED, UNSHARED = 0.6, 0.15  # correlations of the noise: above, common seeds pay; below, more seeds do
SEED_USES, SEED_TRIAL = 4, 18  # solutions on a seed in a survey; runs before their correlation is believed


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
        self.survey: Survey | None = None
        """While it leads the search."""
        self.surveyed = 0
        self.warp: bool | None = None
        self.pending: list[Solution] = []
        self.stored_runs = self._run_counts()
        self.block: Sequence[int] = ()
        self.on_block: set[Solution] = set()
        self.seeds: Counter[Seeds] = Counter()

    def search(self) -> Steps[Ending]:
        self.data.recall(self.archive, self.schedule.least_runs)
        given = self.context.start
        centre = yield from self._explore()
        while (yield from self._initial_design(given)):
            yield from self._refine(centre or self.data.leader())
            if not self.context.deterministic:
                break
            self.data, given, centre = TrainingData(crn=False, means_only=True), (), None  # as TuRBO does
        return "exhausted"

    def _explore(self) -> Steps[Solution | None]:
        """Search the part that memory never saw, by itself, or the old optimum would draw every run.

        Returns the better of the two parts' best solutions, where both have one.
        """
        if len(self.remembered) <= self.schedule.dimensions + 1 or not self.data.has_clean_run():
            return None  # too few to crowd out the initial design
        coverage = Coverage(self.archive, self.remembered, self.rng)
        if not coverage.share:
            return None
        known, champions, runs = self.data, self.archive.leaders(1), self.schedule.initial_design()[1]
        due = coverage.share * self.context.budget
        self.data = known.branch()
        count = min(math.ceil(UNSEEN_DESIGN * due / runs), DESIGN_MOST)
        yield from self._run(Batch(coverage.design(count), "common", runs))
        if self.data.has_clean_run() and coverage.share >= LEAST_UNSEEN:
            yield from self._local_search(self.data.leader(), coverage)
            champions += self._tried([self.nominee] if self.nominee else [])
        known.merge(self.data)
        self.data, self.surrogates, self.nominee = known, None, None
        if len(set(champions)) < 2:
            return None
        runs = 1 if self.context.deterministic else max(runs, round(PLAYOFF_SHARE * self.context.budget))
        yield from self._run(Batch(champions, "common", runs))
        return min(champions, key=lambda x: self.archive.score(self.archive.samples[x], self.block))

    def _initial_design(self, given: Sequence[Solution]) -> Steps[bool]:
        """Latin hypercubes (McKay et al. 1979) until there are enough runs, some clean. False if none is."""
        known, drawn = list(dict.fromkeys([*(row.solution for row in self.data.rows), *given])), 0
        region = self.problem.region
        while True:
            total, runs = self.schedule.initial_design()
            wanted = max(total // runs - drawn, 0 if given or self.data.has_clean_run() else DEFAULT_BATCH)
            if not self.schedule.spent and self.context.timed:  # until runs are timed, the budget is a guess
                wanted = min(wanted, DEFAULT_BATCH)
            design = spread(region, wanted, self.archive.samples, self.rng)
            solutions = [*given, *vacancies(region, design, known if self.data.has_clean_run() else given)]
            if not solutions:
                return self.data.has_clean_run() and self.space.size > 1
            yield from self._run(Batch(solutions, "common", runs))
            drawn, given = drawn + len(design), ()

    def _refine(self, centre: Solution) -> Steps[None]:
        """A survey leads where runs are few. Otherwise the local search does, until it calls for one."""
        survey = survey_for(self._trust_region(centre)) if self._plain() else None
        leads = self.schedule.few or isinstance(survey, BinarySurvey)
        if survey is None:
            yield from self._local_search(centre)
        elif leads or (yield from self._local_search(centre, may_yield=True)):
            yield from self._local_search((yield from self._survey(survey)))

    def _trust_region(self, centre: Solution) -> TrustRegion:
        """The first one settles the scale, from the runs so far."""
        plain, warped = (TrustRegion(self.problem.region, centre, self.rng, warp) for warp in (False, True))
        if self.warp is None:
            self.warp = prefers_warp(plain, warped, self.data.rows, int(self.problem.objective.known))
        return warped if self.warp else plain

    def _plain(self) -> bool:
        """Whether a model of the mean cost alone will do, and there is no earlier job's optimum to refine."""
        context, problem = self.context, self.problem
        special = (
            context.deterministic or context.timed or problem.chance_constraints or problem.objective.known
        )
        fresh = len(self.remembered) <= RICH_MEMORY
        return not special and fresh and context.means_only and all(row.clean for row in self.data.rows)

    def _survey(self, survey: Survey) -> Steps[Solution]:
        """Search the whole region, until its share is spent or failures or rare outcomes call for care."""
        schedule, binary = self.schedule, isinstance(survey, BinarySurvey)
        until = math.inf if schedule.few and not binary else SURVEY_UNTIL
        while (outliers := self._fit_survey(survey)) and schedule.progress < until:
            self.survey, self.surrogates, self.nominee = survey, None, survey.leaders[0]
            (count, runs), rows = schedule.survey_round(binary), outliers.rows
            suspect = outliers.suspect(survey.region.points([row.solution for row in rows]).coordinates)
            shared = survey.model.correlation() if self.paired and self.surveyed >= SEED_TRIAL else math.nan
            if shared > SHARED and schedule.progress < HAND_OVER and survey.gives_way():
                break
            seeds: Seeds = "common"
            if shared < UNSHARED:
                seeds = "separate"
            elif self.paired and len(self.on_block) < SEED_USES and len(self.block) == runs and not suspect:
                seeds = "held"
            solutions = survey.propose(count, runs, self.pending, self.on_block if seeds == "held" else ())
            if suspect and suspect not in (*solutions, *self.pending):
                solutions[-1:] = [suspect]
            if not solutions or (len(solutions) < count and schedule.asked):
                break
            self.overlap = schedule.overlap
            self.surveyed += len(solutions) * runs
            yield from self._run(Batch(solutions, seeds, runs))
        self.survey = None
        return survey.best if outliers else self.data.leader()

    def _fit_survey(self, survey: Survey) -> Outliers | None:
        """None where the runs show what only the local search can handle."""
        rows = self.data.rows
        if not self._plain() or any(self.data.failed(row.solution) for row in rows):
            return None
        outliers = Outliers(rows[:: math.ceil(len(rows) / MOST_SURVEY_ROWS)], 0)
        if outliers.rare:
            return None
        survey.fit(outliers.rows, outliers)
        return outliers

    def _local_search(
        self, best: Solution, part: Coverage | None = None, may_yield: bool = False
    ) -> Steps[bool]:
        """Fit, move, choose a batch, run it. It ends when a `part` has had its share, or exact runs stall.

        True where it yields to a survey, since common seeds do not sharpen its comparisons.
        """
        region, idle = self._trust_region(best), 0
        surrogates = LocalSurrogates(self.archive, self.data, region, not self.context.deterministic)
        surrogates.within = part.unseen if part else list
        settling = not part and len(self.remembered) > RICH_MEMORY
        for turn in itertools.count(-SETTLING_ROUNDS if settling else 0):
            self._fit(surrogates, tune=turn < SETTLING_ROUNDS or turn % 2 == 1 or self.schedule.left <= 0)
            if surrogates.blind:  # near neighbours share a rare outcome, so only a wide region can weigh it
                surrogates.region = region = self._trust_region(region.centre)
                self._fit(surrogates, tune=True)
            candidates = self._move(surrogates, region)
            if turn < 0:
                continue
            if part and self.schedule.progress >= part.share:
                return False
            if may_yield and self.schedule.progress >= SURVEY_FROM:
                may_yield, shared = False, self.paired and (surrogates.correlation() or 0) > SHARED
                if (
                    not shared
                    and not surrogates.rare
                    and len(region.ordered) <= MOST_SURVEYED
                    and self._plain()
                ):
                    return True
            batch = self._choose_batch(candidates, region, surrogates)
            if not batch.solutions:
                return False
            self.overlap = 0 if part else self.schedule.overlap
            yield from self._run(_with_suspects(batch, surrogates.suspects))
            if self.context.deterministic:
                best, idle = (leader, 0) if (leader := self.data.leader()) != best else (best, idle + 1)
                if idle >= PATIENCE or region.collapsed:
                    break
        return False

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

    def _choose_batch(
        self, candidates: Candidates, region: TrustRegion, surrogates: LocalSurrogates
    ) -> Batch:
        """Old seeds or new, whichever teach most, as in Pearce, Poloczek and Branke (2022)."""
        total, runs = self.schedule.next_round()
        acquisition = BatchAcquisition(candidates, region)

        def plan(seeds: Seeds, runs: int, barred: Container[Solution] = ()) -> Batch:
            return acquisition.plan(seeds, runs, total, barred, self.block[0] if seeds == "held" else 0)

        if self.context.deterministic:
            return plan("common", 1, self.archive.samples)
        if surrogates.blind:
            solutions = _far_apart(candidates.drawn, region)
            return Batch(solutions, "common", max(runs, total // len(solutions)))
        if (
            surrogates.rare and self.context.crn
        ):  # a rare outcome is weighed by the number of seeds, not of runs
            return plan("separate", max(runs, total // RARE_SOLUTIONS))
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
        self.pending += solutions
        feedback = yield trials
        self.schedule.record(len(trials) * runs, feedback.left)
        self.seeds[seeds] += 1
        for trial, sample in zip(feedback.trials, feedback.samples, strict=True):
            if trial.solution in self.pending:
                self.pending.remove(trial.solution)
            if sample is not None:
                self.data.add(sample, trial.numbers)

    def finalists(self) -> list[Solution]:
        if self.survey and self._fit_survey(self.survey):
            return [self.survey.best, *self.survey.leaders[:2]]
        if (surrogates := self.surrogates) is None:
            return []
        self._fit(surrogates, tune=False)  # the trust region has moved, and with it the coordinates
        safeties = SAFETIES if self.problem.chance_constraints else SAFETIES[:1]
        rankings = [CandidateGenerator(surrogates, safety).best(FINAL_Z) for safety in safeties]
        if len(rankings) > 1 and rankings[0][0] == rankings[-1][0]:  # as on a grid: it needs no fallback
            rankings.insert(0, CandidateGenerator(surrogates, BOLD).best(0.0))
        if FAILURE in surrogates.models:  # near failures, only what has run is known to run
            rankings = [self._tried(ranked) for ranked in rankings]
        proven = self._tried(CandidateGenerator(surrogates).best(PROVEN_Z))
        tried = self._tried(rankings[0])[: RARE_FINALISTS if surrogates.rare else 2]
        return [*(ranked[0] for ranked in rankings if ranked), *proven[:1], *tried]

    def strategy(self) -> str:
        made = self._run_counts() - self.stored_runs
        tried = f"Tried {_count(len(made), 'solution')} in {_count(made.total(), 'run')} before confirmation"
        guide = (
            "guided by a model of the results"
            if self.surrogates or self.survey
            else "without fitting a model"
        )
        memory = f" It started from {_count(len(self.remembered), 'remembered solution')}."
        return f"{tried}, {guide}.{memory if self.remembered else ''}"

    def details(self) -> dict[str, Any]:
        model = self.survey.model if self.survey else self.surrogates
        shared = model.correlation() if model and self.paired else None
        return {
            "batches": dict(self.seeds),
            "correlation": shared,
            "surveyed": self.surveyed,
            "warped": bool(self.warp),
        }

    def _tried(self, solutions: Sequence[Solution]) -> list[Solution]:
        return [solution for solution in solutions if solution in self.archive.samples]

    def _run_counts(self) -> Counter[Solution]:
        return Counter({s.solution: len(s.runs) + len(s.failures) for s in self.archive.samples.values()})


def _far_apart(drawn: Sequence[Solution], region: TrustRegion) -> list[Solution]:
    """The centre, the furthest of a few draws, and the draw furthest from that one."""
    rows = region.points([region.centre, *drawn[:FAR_DRAWS]]).coordinates[1:]
    first = int(np.square(rows).sum(axis=1).argmax())
    second = int(np.square(rows - rows[first]).sum(axis=1).argmax())
    return list(dict.fromkeys([region.centre, drawn[first], drawn[second]]))


def _with_suspects(batch: Batch, suspects: Sequence[Solution]) -> Batch:
    """One of them takes the place of the least useful solution, where the seeds are new."""
    new = [solution for solution in suspects if solution not in batch.solutions]
    if not new or batch.seeds == "held" or len(batch.solutions) < 2:
        return batch
    return batch._replace(solutions=[*batch.solutions[:-1], new[0]])


def _count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
