"""`auto`: a search guided by Gaussian processes, in a neighbourhood that adapts to what they know."""

import itertools
from collections import Counter
from collections.abc import Container, Sequence
from typing import Any

from simwright.engines.auto.acquisition import Design, Designer, Seeds
from simwright.engines.auto.batch_schedule import DEFAULT_BATCH, Pace
from simwright.engines.auto.candidates import Lookout, View
from simwright.engines.auto.explanation import correlation, explain
from simwright.engines.auto.local_surrogates import FAILURE, Belief
from simwright.engines.auto.training_data import Evidence
from simwright.engines.auto.trust_region import Neighbourhood
from simwright.engines.base import Context, Ending, Engine
from simwright.engines.common.operators import spread
from simwright.evaluation.trials import Steps, Trial
from simwright.problem.space import Solution
from simwright.schema import Document

FIT_STEPS = 10
SETTLING_ROUNDS = 8
"""At first, and with memory before anything is run, the surrogates are refitted in every round."""
LADDER = (1.0, 1.8, 3.5)
"""The margins from the limits that the first, second and third finalist keep."""
FINAL_DOUBT = 0.8  # standard errors by which the nominee must beat the centre
PATIENCE = 15  # rounds without a gain, after which a deterministic search starts afresh


class AutoOptions(Document):
    """There are none: it decides from the problem, and from what the runs show."""


class Auto(Engine[AutoOptions]):
    name = "auto"
    summary = "A search guided by Gaussian processes, which adapts to the problem and to its noise."
    options_type = AutoOptions
    select_share = 0.03
    models_constraints = True

    def __init__(self, context: Context, options: AutoOptions) -> None:
        super().__init__(context, options)
        self.pace = Pace(context)
        self.remembered = sum(solution not in context.start for solution in self.archive.samples)
        self.evidence = Evidence(context.crn and not context.deterministic, self.pace.means_only)
        self.lookout: Lookout | None = None
        self.block: Sequence[int] = ()
        self.on_block: set[Solution] = set()
        self.seeds: Counter[Seeds] = Counter()

    def search(self) -> Steps[Ending]:
        self.evidence.recall(self.archive, self.pace.least_runs)
        given = self.context.start
        while (yield from self._survey(given)) and (yield from self._descend()):
            self.evidence, given = Evidence(crn=False, means_only=True), ()
        return "exhausted"

    def finalists(self) -> list[Solution]:
        if self.lookout is None:
            return []
        self.lookout.belief.update(0)  # the neighbourhood has moved, and with it the coordinates
        ladder = [
            self.lookout.best(safety, FINAL_DOUBT)
            for safety in LADDER[: 3 if self.problem.chance_constraints else 1]
        ]
        if FAILURE in self.lookout.belief.models:  # near failures, only what has run is known to run
            ladder = [self._tried(ranked) for ranked in ladder]
        return (
            [solution for ranked in ladder for solution in ranked[:1]]
            + self._tried(self.lookout.best(1.0, 3.0))[:1]
            + self._tried(ladder[0])[:2]
        )

    def strategy(self) -> str:
        return explain(
            self.context, self.lookout.belief if self.lookout else None, self.seeds, self.remembered
        )

    def details(self) -> dict[str, Any]:
        noisy = self.lookout is not None and self.context.crn and not self.context.deterministic
        shared = correlation(self.lookout.belief) if self.lookout and noisy else None
        return {"batches": dict(self.seeds), "correlation": shared}

    def _survey(self, given: Sequence[Solution]) -> Steps[bool]:
        """Spread solutions over the region until there are enough, some clean. False if none is."""
        known = len({row.solution for row in self.evidence.rows}.union(given))
        while True:
            total, runs = self.pace.survey()
            wanted = max(
                total // runs - known, 0 if given or self.evidence.has_clean_run() else DEFAULT_BATCH
            )
            if not self.pace.spent and self.context.timed:  # until runs are timed, the budget is a guess
                wanted = min(wanted, DEFAULT_BATCH)
            solutions = [*given, *spread(self.problem.region, wanted, self.archive.samples, self.rng)]
            if not solutions:
                return self.evidence.has_clean_run() and self.space.size > 1
            yield from self._run(solutions, "common", runs)
            known, given = known + len(solutions) - len(given), ()

    def _descend(self) -> Steps[bool]:
        """Fit, move, design a batch, run it. Only a deterministic search ends: True to start afresh."""
        near = Neighbourhood(self.problem.region, self.evidence.leader(), self.rng)
        belief = Belief(self.archive, self.evidence, near, not self.context.deterministic)
        lookout, best, idle = Lookout(belief), self.evidence.leader(), 0
        for turn in itertools.count(-SETTLING_ROUNDS if self.remembered > 20 else 0):
            belief.update(FIT_STEPS if turn < SETTLING_ROUNDS or turn % 2 or self.pace.left <= 0 else 0)
            self.lookout = lookout
            view = lookout.advance(belief.rows[-1].runs, self.pace.spent / self.pace.budget)
            self.nominee = next(iter(self._tried(view.ranked)), self.nominee)
            if turn < 0:
                continue
            design = self._design(view)
            if not design.places:
                break
            yield from self._run(
                [view.outlook.solutions[place] for place in design.places], design.seeds, design.runs
            )
            if self.context.deterministic:
                best, idle = (leader, 0) if (leader := self.evidence.leader()) != best else (best, idle + 1)
                if idle >= PATIENCE or near.collapsed:
                    break
        return self.context.deterministic

    def _design(self, view: View) -> Design:
        """Of several ways to spend the next batch, the one that teaches most."""
        total, runs = self.pace.next_round()
        designer = Designer(view.outlook, view.chances, view.favourites)

        def plan(seeds: Seeds, runs: int, barred: Container[Solution] = ()) -> Design:
            return designer.plan(seeds, runs, total, barred, self.block[0] if seeds == "held" else 0)

        if self.context.deterministic:
            return plan("common", 1, self.archive.samples)
        plans = [plan("common", runs)]
        longer = [total // group for group in self.pace.groups(total)]
        plans += [plan("common", count) for count in longer if count >= 1.5 * runs]
        if self.context.crn and 0.67 * runs <= len(self.block) <= 2 * runs:
            plans.append(plan("held", len(self.block), self.on_block))
        if self.context.crn and self.problem.chance_constraints:
            plans.append(plan("separate", runs))
        return max(plans, key=lambda design: design.gain)

    def _run(self, solutions: Sequence[Solution], seeds: Seeds, runs: int) -> Steps[None]:
        fresh = self.evidence.fresh_numbers
        if seeds == "common":
            self.block, self.on_block = range(1) if self.context.deterministic else fresh(runs), set()
        if seeds != "separate":
            self.on_block.update(solutions)
        trials = [
            Trial(solution, fresh(runs) if seeds == "separate" else self.block) for solution in solutions
        ]
        feedback = yield trials
        self.pace.spent, self.pace.left = self.pace.spent + len(trials) * runs, feedback.left
        self.seeds[seeds] += 1
        for trial, sample in zip(trials, feedback.samples, strict=True):
            if sample is not None:
                self.evidence.add(sample, trial.numbers)

    def _tried(self, solutions: Sequence[Solution]) -> list[Solution]:
        return [solution for solution in solutions if solution in self.archive.samples]
