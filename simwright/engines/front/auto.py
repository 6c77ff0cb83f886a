"""`auto` for several objectives: Thompson sampling of the hypervolume gain, after Daulton et al. (2021)."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from simwright.engines.base import Context, Ending
from simwright.engines.common.children import Breeder
from simwright.engines.common.coverage import vacancies
from simwright.engines.common.operators import spread
from simwright.engines.front.base import Front, FrontEngine
from simwright.evaluation.trials import Steps
from simwright.problem.space import Solution
from simwright.schema import Document
from simwright.selection.dominance import Frame, crowded_order, efficient, representatives, volumes
from simwright.stats.intervals import Floats
from simwright.surrogates.metamodel.model import Metamodel

SOLUTIONS = 200  # that a search pays for, so that all fit into the models; more budget buys more runs of each
DESIGN_SHARE, DESIGN_SPARE, DESIGN_MOST = 0.25, 3, 100  # of the solutions; beyond the dimensions; in all
ROUNDS, LEAST_BATCH, MOST_BATCH = 18, 4, 64
FIRST_TIMED = 8  # solutions, since a budget in seconds is a guess until runs have been timed
ELITE, BROOD, GENERATIONS, FINAL_GENERATIONS = 40, 150, 3, 12  # of the evolution on the posterior means
CANDIDATES, IMMIGRANTS = 200, 40  # few, since joint draws take time cubic in their number
MOST_SLOTS = 24  # members whose places the search refines; a larger front is read off the models
SEARCH_REFERENCE = 1.2  # further out than that of the result, so that the front can grow at its ends
END_TIE_BREAK = 0.05  # the weight of the other objectives in seeking an end
LEAST_EXTENT = 0.01  # of an objective's spread over all runs, for a front that is still a point
FINAL_Z, CONSTRAINED_Z = 0.3, 1.0  # standard errors against a member, so that none is chosen on a guess
MOST_PREDICTED = 600
UNMODELLED_SHARE = 0.1  # of a batch, which follows the runs themselves in case the models miss something
ERROR_SHARE = 0.5  # of a prediction's standard error, as neighbours on the front share the rest


class FrontAutoOptions(Document):
    """There are none."""


class FrontAuto(FrontEngine[FrontAutoOptions]):
    name = "auto"
    summary = "A search for the front, guided by Gaussian processes."
    options_type = FrontAutoOptions

    def __init__(self, context: Context, options: FrontAutoOptions) -> None:
        super().__init__(context, options)
        self.model = Metamodel(self.problem, not context.deterministic, context.crn)
        self.rows, self.breeder = self.model.rows, Breeder(self.problem.region, self.model.encoding, self.rng)
        self.elite: list[Solution] = []
        """What the models favour, whether it has run or not."""
        self.spent = 0

    def search(self) -> Steps[Ending]:
        self.rows.catch_up(self.archive.samples.values())
        yield from self._initial_design()
        while self.space.size > 1 and self.rows.usable():
            self._fit()
            if not self.elite:  # some objective is undefined wherever it ran
                break
            self._evolve(GENERATIONS)
            self.nominate(self._predicted_front(self._tried(), self.slots, 0.0))
            if not (batch := self._choose_batch()):
                break
            yield from self._run(batch)
        return "exhausted"

    def front(self, size: int, untried: bool = False) -> Front:
        if self.context.deterministic or not self.elite or not self.rows.usable():
            return super().front(size)
        z = CONSTRAINED_Z if self.problem.chance_constraints else FINAL_Z
        if not untried:
            return self._predicted_front(self._tried(), size, z)
        self.rows.catch_up(self.archive.samples.values())  # the batch that the budget cut short
        self._fit()
        if self.model.fails:  # near failures, only what has run is known to run
            return self._predicted_front(self._tried(), size, z)
        self._evolve(FINAL_GENERATIONS, z, max(ELITE, 2 * size))
        return self._predicted_front([*self.elite, *self._tried()], size, z)

    def strategy(self) -> str:
        tried = len(self.archive.samples) - len(self.remembered)
        guide = "guided by a model of the results" if self.elite else "without fitting a model"
        memory = f" It started from {len(self.remembered):,} that it remembered." if self.remembered else ""
        return f"Tried {tried:,} solution{'s' * (tried != 1)} in search of the front, {guide}.{memory}"

    @property
    def slots(self) -> int:
        return min(max(self.size, self.objectives + 1), MOST_SLOTS)

    @property
    def _runs(self) -> int:
        """For each solution of a batch."""
        if self.context.deterministic:
            return 1
        return max(self.least_runs, math.ceil((self.spent + self.left) / SOLUTIONS))

    def _initial_design(self) -> Steps[None]:
        """A Latin hypercube where memory has nothing near, and more of them until something runs."""
        region, given = self.problem.region, list(self.context.start)
        affordable = self.left // self._runs
        least = min(self.space.width + DESIGN_SPARE, affordable // 2)
        count = max(min(max(round(DESIGN_SHARE * affordable), least), DESIGN_MOST), 2)
        count = FIRST_TIMED if self.context.timed else self._whole_batches(count)
        design = spread(region, count, self.archive.samples, self.rng)
        batch = [*given, *vacancies(region, design, list(self.rows.samples))]
        while batch:
            yield from self._run(batch)
            if self.rows.usable():
                return
            batch = spread(region, self._whole_batches(FIRST_TIMED), self.archive.samples, self.rng)

    def _whole_batches(self, count: int) -> int:
        """Near `count` solutions, whose runs leave none of the workers' slots idle."""
        step = math.lcm(self.context.batch or 1, self._runs) // self._runs
        return max(round(count / step), 1) * step if step <= MOST_BATCH else count

    def _run(self, solutions: Sequence[Solution]) -> Steps[None]:
        """On seeds that no solution has run, so that no few seeds are overfitted."""
        numbers = self.rows.fresh_numbers(self._runs)
        self.spent += len((yield from self.run(solutions, numbers))) * len(numbers)
        self.rows.catch_up(
            self.archive.samples[x] for x in dict.fromkeys(solutions) if x in self.archive.samples
        )

    def _tried(self) -> list[Solution]:
        return list(dict.fromkeys(row.solution for row in self.rows.usable()))

    def _fit(self) -> None:
        if self.context.deterministic or not self.elite:
            self.elite = [*self.elite, *self.front_of(self._tried(), ELITE)]
        self.model.fit(self.elite)

    def _predict(self, solutions: Sequence[Solution], z: float) -> tuple[list[Solution], Floats]:
        """The distinct solutions not known to fail, and their table, made worse by `z` standard errors."""
        kept = [x for x in dict.fromkeys(solutions) if not self.rows.failed(x)] or list(solutions[:1])
        tables = []
        for start in range(0, len(kept), MOST_PREDICTED):
            forecast = self.model.forecast(kept[start : start + MOST_PREDICTED])
            figures = forecast.means + forecast.margins(self.archive.margins)
            tables.append(self._table(figures + z * forecast.errors if z else figures))
        return kept, np.vstack(tables)

    def _table(self, figures: Floats) -> Floats:
        """Along the last axis each cost, and then the violation, which is zero where feasible."""
        costs, violations = figures[: self.objectives], self.model.violations(figures[self.objectives :])
        return np.moveaxis(np.concatenate([costs, violations[None]]), 0, -1)

    def _errors(self, solutions: Sequence[Solution]) -> Floats:
        """For each objective, how far from the best of these solutions the metamodel cannot tell others."""
        forecast, costs = self.model.forecast(solutions), np.arange(self.objectives)
        return np.asarray(ERROR_SHARE * forecast.errors[costs, forecast.means[costs].argmin(axis=1)])

    def _predicted_front(self, solutions: Sequence[Solution], size: int, z: float) -> Front:
        solutions, table = self._predict(solutions, z)
        places = np.flatnonzero(table[:, -1] == table[:, -1].min())
        rough = places[representatives(table[places, :-1], self.objectives)]
        errors = self._errors([solutions[place] for place in rough])
        chosen = places[representatives(table[places, :-1], size, errors)]
        return {solutions[place]: table[place, :-1] for place in chosen}

    def _evolve(self, generations: int, z: float = 0.0, size: int = ELITE) -> None:
        """Breed the elite on the models. The best on each ray survive, and then the least crowded."""
        others = self._tried()[-MOST_PREDICTED:]
        for _ in range(generations):
            self.problem.region.checkpoint()
            solutions, table = self._predict(
                [*self.elite, *others, *self.breeder.children(self.elite, BROOD)], z
            )
            feasible = np.flatnonzero(table[:, -1] == 0)
            order = [
                *feasible[_survivors(table[feasible, :-1], size)],
                *np.argsort(table[:, -1], kind="stable"),
            ]
            self.elite, others = [solutions[place] for place in dict.fromkeys(order)][:size], []

    def _choose_batch(self) -> list[Solution]:
        affordable = (self.spent + self.left) // self._runs
        count = self._whole_batches(min(max(affordable // ROUNDS, LEAST_BATCH), MOST_BATCH))
        count = min(count, max(self.left // self._runs, 1))
        unmodelled = self._unmodelled(int(self.rng.binomial(count - 1, UNMODELLED_SHARE)))
        return [*self._sampled(count - len(unmodelled), unmodelled), *unmodelled]

    def _is_open(self, solution: Solution) -> bool:
        return not self.context.deterministic or solution not in self.archive.samples

    def _unmodelled(self, count: int) -> list[Solution]:
        """From the front of the runs taken at face value, and its children."""
        front = list(self.front_of(self._tried()[-MOST_PREDICTED:], self.slots)) if count else []
        pool = [*front, *self.breeder.children(front, len(front))] if front else []
        pool = list(filter(self._is_open, dict.fromkeys(pool)))
        return [pool[place] for place in self.rng.permutation(len(pool))[:count]]

    def _sampled(self, count: int, taken: Sequence[Solution]) -> list[Solution]:
        """Each is the best holder of one member's place, or of an end, in a draw from the posterior."""
        region, exact, rng = self.problem.region, self.context.deterministic, self.rng
        front = self._predicted_front([*self.elite, *self._tried()[-MOST_PREDICTED:]], self.slots, 0.0)
        errors = self._errors(list(front))
        members = list(self.front_of(self._tried(), ELITE) if exact else front)
        wide = spread(region, LEAST_BATCH if region.constrained else IMMIGRANTS, self.archive.samples, rng)
        pool = [
            *members,
            *front,
            *self.elite,
            *self.breeder.children([*front, *self.elite], CANDIDATES),
            *wide,
        ]
        solutions, _ = self._predict(pool, 0.0)
        held = [place for place, x in enumerate(solutions) if x in members]
        free = np.array([self._is_open(x) and x not in taken for x in solutions])
        count, least = min(count, int(free.sum())), LEAST_EXTENT * self.model.spreads[: self.objectives]
        chosen: list[int] = []
        margins = self.model.forecast(solutions).margins(self.archive.margins)[:, None]
        for draw in self._table(self.model.paths(np.ones(count + 1), rng)(solutions) + margins)[1:]:
            slot = int(rng.integers(len(held) + self.objectives))
            others = [*held[:slot], *held[slot + 1 :], *chosen] if not exact else [*held, *chosen]
            costs = draw[draw[:, -1] == draw[:, -1].min(), :-1]
            frame = Frame.around(costs[efficient(costs, errors)], least)
            merits = _merits(frame.scaled(draw[:, :-1]), draw[:, -1] == 0, others, slot - len(held))
            chosen.append(int(np.lexsort((-merits, draw[:, -1], ~free))[0]))
            free[chosen[-1]] = False
        return [solutions[place] for place in chosen]


def _survivors(costs: Floats, size: int) -> list[int]:
    if not len(costs):
        return []
    best = representatives(costs, size // 2).tolist()
    return [*best, *crowded_order(costs)[:size].tolist()]


def _merits(scaled: Floats, feasible: NDArray[np.bool_], others: Sequence[int], end: int) -> Floats:
    """The hypervolume that each would add to `others`; or, for an `end` from 0 up, how low that cost is."""
    nearness = -scaled.sum(axis=1)
    if end >= 0:
        return np.asarray(END_TIE_BREAK * nearness - scaled[:, end])
    along = volumes(scaled, reference=SEARCH_REFERENCE) * feasible[:, None]
    gaps = along - along[others].max(axis=0, initial=0.0)
    gains = gaps.clip(0).mean(axis=1)
    return np.asarray(gains if gains.any() else nearness)
