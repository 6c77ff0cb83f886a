"""Scatter search with a metamodel filter, after April, Glover, Kelly and Laguna (2003)."""

from collections.abc import Sequence
from typing import Any, Literal

from pydantic import Field

from simwright.engines.base import Context, Ending, Engine
from simwright.engines.common import operators
from simwright.engines.common.incumbent import CLEAR, Incumbent
from simwright.engines.common.opening import opened
from simwright.engines.scatter.combination import combine
from simwright.engines.scatter.kernel_filter import KernelFilter
from simwright.engines.scatter.linear_proposal import propose
from simwright.engines.scatter.network_filter import NetworkFilter
from simwright.engines.scatter.observations import Observations
from simwright.engines.scatter.placement import place
from simwright.engines.scatter.reference_set import ReferenceSet
from simwright.evaluation.trials import Steps
from simwright.problem.space import Solution, with_values
from simwright.schema import Document

# In sizes of the reference set:
POOL = 2  # solutions run before the first set is chosen
CANDIDATES = 3  # drawn at a rebuilding, of which only the most diverse are run
RUN_ON_A_BLOCK = 2  # solutions run before the seeds change
PATIENCE = 6  # trials without a new incumbent before a rebuilding

LEAST_OBSERVATIONS, MOST_OBSERVATIONS = 120, 1000
MOVE_CHANCE = 0.5
DRAWS, KEPT = 4, 2  # combinations of a pair for a trained filter to choose from, and the most trials it keeps
RECOMBINATIONS = 6  # of the trials kept, on predictions alone, in the screened form

SETTLING_SHARE = 0.15  # of the search budget, for placing the nominee inside its chance constraints
SETTLING_ERRORS = 0.5
PLACINGS = (0.5, 2.0, 4.0)  # standard errors inside the chance constraints, for the nominee's variants


class ScatterOptions(Document):
    form: Literal["screened", "published"] = "screened"
    """The filter's model: kernel ridge regression, or a neural network as published."""
    reference_set: int | None = Field(None, ge=2, le=100)
    """Solutions in the reference set. By default it follows from the budget."""
    replications: int | None = Field(None, ge=1, le=100_000)
    """Runs for each trial. By default it follows from the budget."""
    filter: bool = True
    """Skip the trials that the filter's model predicts to be poor."""
    threshold: float = Field(1.0, ge=0, le=100)
    """How many of the model's own errors a prediction may lie above the best. Lower skips more."""
    linear_proposal: bool = True
    """Add a trial in each round from linear regression and a linear programme."""


class ScatterSearch(Engine[ScatterOptions]):
    name = "scatter"
    summary = "Scatter search: combinations of a few good and diverse solutions, screened by a metamodel."
    options_type = ScatterOptions

    def __init__(self, context: Context, options: ScatterOptions) -> None:
        super().__init__(context, options)
        runs = self.replications(options.replications)
        self.size = options.reference_set or min(max(round(0.5 * (context.budget / runs) ** 0.5), 4), 20)
        capacity = min(max(LEAST_OBSERVATIONS, 6 * self.space.width), MOST_OBSERVATIONS)
        self.observations = Observations(self.archive, capacity)
        self.reference = ReferenceSet(self.space, self.size, self.observations.score)
        self.filter = (
            NetworkFilter(self.problem, self.observations, options.threshold, self.rng)
            if options.form == "published"
            else KernelFilter(self.problem, self.observations, options.threshold)
        )
        self.incumbent = Incumbent(self)
        self.numbers = range(runs)
        """The block of seeds on which trials are now compared."""
        self.on_block: set[Solution] = set()
        self.counts = {"trials": 0, "linear_proposals": 0, "rebuilds": 0}

    def search(self) -> Steps[Ending]:
        return opened(self, self._search)

    def _search(self) -> Steps[Ending]:
        yield from self._first_reference_set()
        stalled, unsettled = 0, bool(self.problem.chance_constraints) and not self.context.deterministic
        while self.reference.members:
            if unsettled and self.left < SETTLING_SHARE * self.context.budget:
                unsettled = False
                yield from self._settle()
            nominee, leader = self.nominee, self.reference.members[0]
            trials = self._combinations(leader) if stalled < PATIENCE * self.size else []
            if trials:
                self.reference.update((yield from self._evaluate(trials + self._proposal(leader, trials))))
                stalled += len(trials)
            else:
                stalled, trials = 0, (yield from self._rebuild())
            if self.context.deterministic:
                if not trials:
                    break
                yield from self._challenge()
            elif not trials or len(self.on_block) >= RUN_ON_A_BLOCK * self.size:
                yield from self._change_seeds()
                yield from self._challenge()
            if self.nominee != nominee:
                stalled = 0
            self.observations.trim(self.reference.members)
        return "converged"

    def finalists(self) -> list[Solution]:
        fallbacks = self.incumbent.fallbacks()[: 4 if self.problem.chance_constraints else 1]
        variants = [variant for variant in map(self._placed, PLACINGS) if variant is not None]
        others = [*fallbacks, *self.reference.members[:3]]
        if variants:  # the others were kept partly for lucky runs, so they must be clearly feasible
            samples = self.archive.samples
            others = [other for other in others if self.archive.score(samples[other], z=CLEAR).feasible]
        return [*super().finalists(), *variants, *others]

    def details(self) -> dict[str, Any]:
        return {"reference_set": self.size, "filtered": self.filter.skipped, **self.counts}

    def _first_reference_set(self) -> Steps[None]:
        """The best and the most diverse of the given solutions, memory's leaders and a spread."""
        samples = self.archive.samples
        self.observations.recall(list(samples.values())[-self.observations.capacity :])
        remembered = [s for s in self.archive.leaders(self.size) if s not in self.context.start]
        if remembered:
            self.incumbent.seat(samples[remembered[0]])
        known = [*self.context.start, *remembered]
        fresh = operators.spread(self.problem.region, POOL * self.size - len(known), samples, self.rng)
        pool = yield from self._evaluate(known + fresh or list(samples)[: self.size])
        self.reference.update(pool)
        self.reference.rebuild(self.reference.most_diverse(pool))
        yield from self._challenge()

    def _combinations(self, leader: Solution) -> list[Solution]:
        """A round of trials that pass the filter; none where no pair gives one."""
        if self.options.filter:
            self.filter.train(leader)
        trials: list[Solution] = []
        for first, second in self.reference.pairs(self.rng):
            kept = self._offspring(first, second, leader, trials)
            if kept and self.filter.trained and self.options.form == "screened":
                kept = self._recombined(kept, leader, trials)
            trials += kept
            if 2 * len(trials) >= self.size:
                break
        return trials

    def _recombined(self, kept: list[Solution], leader: Solution, taken: list[Solution]) -> list[Solution]:
        """Combine the filter's favourites again and again without running them, and return the best."""
        for _ in range(RECOMBINATIONS):
            first, second = [*kept, leader, leader][:2]
            offspring = self._offspring(first, second, leader, taken + kept)
            kept = self.filter.promising(kept + offspring, leader, KEPT)
        return kept[:1]

    def _offspring(
        self, first: Solution, second: Solution, leader: Solution, taken: Sequence[Solution]
    ) -> list[Solution]:
        """The pair's combinations that are new and pass the filter."""
        draws = range(DRAWS if self.filter.trained else 1)
        combined = [trial for _ in draws for trial in combine(self.space, first, second, self.rng)]
        new = [trial for trial in self._novel(combined) if trial not in taken]
        return self.filter.promising(new, leader, KEPT)

    def _novel(self, trials: Sequence[Solution]) -> list[Solution]:
        """The trials after repair. Crossover alone soon repeats itself, so some move a step too."""
        moved = []
        for trial, admitted in zip(trials, self._admitted(trials), strict=True):
            if admitted is None or self._has_run(admitted) or self.rng.random() < MOVE_CHANCE:
                index = int(self.rng.integers(len(trial)))
                value = operators.neighbour(self.space.variables[index], (admitted or trial)[index], self.rng)
                admitted = with_values(admitted or trial, {index: value})
            moved.append(admitted)
        distinct = dict.fromkeys(self._admitted(moved))
        return [trial for trial in distinct if trial is not None and not self._has_run(trial)]

    def _admitted(self, trials: Sequence[Solution]) -> list[Solution | None]:
        """Repair all at once, and one at a time only those for which that fails."""
        region = self.problem.region
        repaired = region.onto_curves(trials)
        inside = region.inside(repaired)
        return [trial if held else region.admit(trial) for trial, held in zip(repaired, inside, strict=True)]

    def _proposal(self, leader: Solution, trials: Sequence[Solution]) -> list[Solution]:
        if not self.options.linear_proposal:
            return []
        proposed = propose(self.problem, self.observations, leader, self.rng)
        admitted = None if proposed is None else self.problem.region.admit(proposed)
        if admitted is None or admitted in trials or self._has_run(admitted):
            return []
        self.counts["linear_proposals"] += 1
        return [admitted]

    def _rebuild(self) -> Steps[list[Solution]]:
        """Replace the worse half with new solutions far from the better half, and return them."""
        drawn = operators.spread(self.problem.region, CANDIDATES * self.size, self.archive.samples, self.rng)
        diverse = yield from self._evaluate(self.reference.most_diverse(drawn))
        self.reference.rebuild(diverse)
        self.counts["rebuilds"] += 1
        return diverse

    def _change_seeds(self) -> Steps[None]:
        """Run the good members and the incumbent on a new block, so that no few seeds are overfitted."""
        self.numbers = range(self.numbers.stop, self.numbers.stop + len(self.numbers))
        veterans = yield from self.run([*super().finalists(), *self.reference.good], self.numbers)
        self.observations.level(veterans, self.numbers)
        self.observations.add(veterans, self.numbers)
        self.on_block = {sample.solution for sample in veterans}
        self.reference.update([sample.solution for sample in veterans])

    def _challenge(self) -> Steps[None]:
        """The best other member challenges; if it loses under chance constraints, so does a safer one."""
        rivals = [member for member in self.reference.members[:2] if member != self.nominee][:1]
        for rival in rivals:
            yield from self._challenge_with(rival)
        if self.problem.chance_constraints and not self.context.deterministic and self.nominee not in rivals:
            safe = self.observations.best_safe()
            if safe is not None and safe not in (self.nominee, *rivals):
                yield from self._challenge_with(safe)

    def _challenge_with(self, rival: Solution) -> Steps[None]:
        sample = self.archive.samples[rival]
        yield from self.incumbent.challenge(sample)
        self.observations.revise(sample)
        self.reference.update([])

    def _settle(self) -> Steps[None]:
        """Measure the nominee's constraints afresh and correct it: it won partly by looking too safe."""
        if self.nominee is None:
            return
        first = max(self.numbers.stop, max(self.archive.samples[self.nominee].runs, default=0) + 1)
        look, rest = self.left // 3, self.left
        yield from self.run([self.nominee], range(first, first + max(look, 1)))
        placed = self._placed(SETTLING_ERRORS) or self.nominee
        for sample in (yield from self.run([placed], range(first + look, first + look + 1))):
            if not sample.failures:
                self.incumbent.seat(sample)
        yield from self.run([self.nominee], range(first + look, first + max(rest, 1)))

    def _placed(self, errors: float) -> Solution | None:
        if self.nominee is None or self.context.deterministic or not self.problem.chance_constraints:
            return None
        return place(self.observations, self.archive.samples[self.nominee], errors)

    def _evaluate(self, trials: Sequence[Solution]) -> Steps[list[Solution]]:
        if not trials:
            return []
        self.counts["trials"] += len(trials)
        samples = yield from self.run(trials, self.numbers)
        self.observations.add(samples, self.numbers)
        solutions = [sample.solution for sample in samples]
        if not self.context.deterministic:
            self.on_block.update(solutions)
        return solutions

    def _has_run(self, solution: Solution) -> bool:
        """Whether running it now would tell nothing new."""
        sample = self.archive.samples.get(solution)
        if sample is None:
            return False
        return self.context.deterministic or bool(sample.failures) or solution in self.on_block
