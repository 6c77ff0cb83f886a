"""Simultaneous perturbation stochastic approximation, with gains that calibrate themselves."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from simwright.engines.base import Context, Ending, Engine
from simwright.engines.common.cube import Cube, not_numeric
from simwright.engines.common.opening import opened
from simwright.engines.common.operators import spread
from simwright.evaluation.trials import Steps, Trial
from simwright.problem.problem import Problem
from simwright.problem.sample import Sample
from simwright.problem.space import Solution
from simwright.schema import Document
from simwright.stats.intervals import Floats

ALPHA, GAMMA = 0.602, 0.101  # the usual exponents of the step and of the perturbation
STABILITY = 0.1  # the constant A, as a share of the iterations
CALIBRATION = 4  # gradient estimates that set the gain
LONGEST_STEP = 2.0  # times the first
STEEP = 15.0  # times the usual gradient: either a wall, or a rare outcome
CHECK_EVERY = 5
PENALTY, MULTIPLIER_RATE = 5.0, 1.0  # for each unit of distance beyond a chance constraint
SLACK = 1.5  # times what confirmation needs, since the iterates swing to both sides of a constraint
MAX_BLIND = 10  # iterations without a gradient before it starts again elsewhere
SURVEY = 0.1  # of the budget, for choosing where to start under curved constraints
TAIL = 0.25  # the share of the latest iterates that are averaged


class ApproximationOptions(Document):
    replications: int | None = Field(None, ge=1, le=100_000)
    """Runs at each perturbed point. By default it follows from the budget."""
    step: float = Field(0.1, gt=0, le=1)
    """How far the first steps move each variable, as a share of its range."""
    perturbation: float = Field(0.05, gt=0, le=0.5)
    """How far the first perturbations reach, as a share of the range; at least half a grid step."""
    gradients: int = Field(1, ge=1, le=1000)
    """Pairs of points averaged in each step. More keep more workers busy."""


class Slope(NamedTuple):
    """Row 0 is the cost; the others are the constraint values, with the slack confirmation needs."""

    levels: Floats
    gradients: Floats
    """Shape (rows, variables)."""


class StochasticApproximation(Engine[ApproximationOptions]):
    name = "spsa"
    summary = "Stochastic approximation: steps downhill along gradients estimated from two points each."
    fits = "numeric variables"
    options_type = ApproximationOptions

    def __init__(self, context: Context, options: ApproximationOptions) -> None:
        super().__init__(context, options)
        self.cube = Cube(self.space)
        self.runs = self.replications(options.replications)
        if (
            not options.replications
            and not self.problem.chance_constraints
            and self.problem.objective.is_mean
        ):
            self.runs = max(1, self.runs // 4)  # the steps themselves average the noise
        self.checked: list[Solution] = []
        """The iterates that were simulated, in order."""
        self.iterations, self._used = 0, 0

    @classmethod
    def misfit(cls, problem: Problem, deterministic: bool) -> str | None:
        return not_numeric(problem.space)

    def search(self) -> Steps[Ending]:
        return opened(self, self._search)

    def _search(self) -> Steps[Ending]:
        if not self.cube.width:
            yield from self.run([self.cube.solution(np.zeros(0))], range(self.runs))
            return "exhausted"
        region = self.problem.region
        if region.curves and not self.archive.samples:  # it may fall into parts that no step connects
            count = max(int(SURVEY * self.left / self.runs), 1)
            yield from self.run(spread(region, count, (), self.rng), self._fresh_numbers())
        origins = self.archive.leaders(1) or ([] if region.anchor is None else [region.anchor])
        while origins := origins or spread(region, 1, self.archive.samples, self.rng):
            yield from self._descend(self.cube.point(origins.pop()))
        return "exhausted"

    def finalists(self) -> list[Solution]:
        earlier = [self.checked[-place] for place in (2, 3, 5, 9) if place <= len(self.checked)]
        return [*super().finalists(), *earlier]

    def details(self) -> dict[str, Any]:
        return {"iterations": self.iterations}

    def _descend(self, point: Floats) -> Steps[None]:
        """Returns only where it can find no gradient: on a plateau, or among failures."""
        options, blind, last = self.options, 0, point
        stability = STABILITY * self.left / (2 * self.runs * options.gradients)
        first = yield from self._slopes(point, options.perturbation, CALIBRATION)
        if not first and self._fails(point):
            return
        sizes = _sizes(first, 1 + len(self.problem.chance_constraints))
        if self.remembered and (anchor := self.problem.region.anchor) is not None:
            # Near an old optimum the ground is flat, and a gain that suits it would throw the point away.
            usual = yield from self._slopes(self.cube.point(anchor), options.perturbation, CALIBRATION // 2)
            sizes = np.maximum(sizes, _sizes(usual, len(sizes)))
        multipliers, path = np.zeros(len(self.problem.chance_constraints)), [point]
        for k in itertools.count():
            reach = options.perturbation / (k + 1) ** GAMMA
            slopes = yield from self._slopes(point, reach, options.gradients)
            blind = 0 if any(slope.gradients.any() for slope in slopes) else blind + 1
            if blind == MAX_BLIND:
                return
            if slopes:
                sizes = np.where(sizes > 0, sizes, _sizes(slopes, len(sizes)))
                sizes = yield from self._allow_for_chance(point, reach, slopes, sizes)
                decay = ((1 + stability) / (k + 1 + stability)) ** ALPHA
                direction, multipliers = _lagrangian(slopes, sizes, multipliers, decay)
                move = options.step * decay * direction.clip(-LONGEST_STEP, LONGEST_STEP)
                last, point = point, self._project(point - move, point)
            else:  # it has stepped among failures
                point = self._project((point + last) / 2, last)
            path.append(point)
            self.iterations += 1
            if k % CHECK_EVERY == CHECK_EVERY - 1:
                yield from self._check(np.mean(path[-min(1 + int(TAIL * k), 500) :], axis=0))

    def _fails(self, point: Floats) -> bool:
        """Whether it is not known to run."""
        sample = self.archive.samples.get(self.cube.solution(point))
        return sample is None or bool(sample.failures)

    def _allow_for_chance(
        self, point: Floats, reach: float, slopes: list[Slope], sizes: Floats
    ) -> Steps[Floats]:
        """Steps are cut short at a wall. To cut short a rare outcome would leave it out of the mean.

        So where a steep gradient does not recur on other seeds, the gain falls until such a step fits.
        """
        steepest = _steepest(slopes)
        steep = steepest > STEEP * sizes
        if self.context.deterministic or not steep.any():
            return sizes
        if not (again := (yield from self._slopes(point, reach, 1))):
            return sizes
        return np.where(steep & (STEEP * _steepest(again) < steepest), steepest / LONGEST_STEP, sizes)

    def _slopes(self, point: Floats, reach: float, count: int) -> Steps[list[Slope]]:
        """Gradient estimates from pairs of points that share fresh seeds; fewer where points fail."""
        trials = []
        for _ in range(count):
            numbers = self._fresh_numbers()
            offset = self.rng.choice((-1.0, 1.0), self.cube.width) * np.maximum(reach, self.cube.steps / 2)
            dither = self.rng.uniform(-0.49, 0.49, self.cube.width) * self.cube.steps  # unbiased rounding
            trials += [
                Trial(self._admitted(point + dither + way * offset, point), numbers) for way in (1, -1)
            ]
        feedback = yield trials
        self.left, samples = feedback.left, feedback.samples
        pairs = zip(samples[::2], samples[1::2], trials[::2], strict=True)
        slopes = (self._slope(one, other, trial) for one, other, trial in pairs)
        return [slope for slope in slopes if slope is not None]

    def _fresh_numbers(self) -> range:
        if self.context.deterministic:
            return range(1)
        self._used += self.runs
        return range(self._used - self.runs, self._used)

    def _slope(self, one: Sample | None, other: Sample | None, trial: Trial) -> Slope | None:
        if one is None or other is None or one is other:
            return None
        rows = [self._rows(sample, trial) for sample in (one, other)]
        apart = self.cube.point(one.solution) - self.cube.point(other.solution)
        # For equal perturbations this is 1 / apart; it stays bounded where a bound or repair cut one short.
        inverse = apart * self.cube.width / max(float(apart @ apart), 1e-24)
        if rows[0] is not None and rows[1] is not None:
            return Slope((rows[0] + rows[1]) / 2, np.outer(rows[0] - rows[1], inverse))
        return None

    def _rows(self, sample: Sample, trial: Trial) -> Floats | None:
        estimate = sample.estimate(trial.numbers)
        if sample.failures or not estimate.count or not np.isfinite(estimate.values).all():
            return None
        rows = estimate.values + np.append(0.0, SLACK * self.archive.margins) * estimate.deviations
        return np.asarray(rows).clip(-1e100, 1e100)

    def _admitted(self, point: Floats, inside: Floats) -> Solution:
        """The solution there after repair, or the nearest on the way to `inside` that is not refused."""
        for share in (1.0, 0.5, 0.25, 0.1):
            solution = self.problem.region.admit(self.cube.solution(inside + share * (point - inside)))
            if solution is not None:
                return solution
        return self.cube.solution(inside)

    def _project(self, point: Floats, last: Floats) -> Floats:
        """Stay off the grid where the region allows, so that small steps add up."""
        point = point.clip(0, 1)
        solution = self._admitted(point, last)
        return point if solution == self.cube.solution(point) else self.cube.point(solution)

    def _check(self, point: Floats) -> Steps[None]:
        """Run the average of the latest iterates, and nominate it unless it fails."""
        for sample in (yield from self.run([self.cube.solution(point)], self._fresh_numbers())):
            if not sample.failures:
                self.nominee = sample.solution
                if self.checked[-1:] != [sample.solution]:
                    self.checked.append(sample.solution)


def _sizes(slopes: list[Slope], rows: int) -> Floats:
    """For each row, the mean size of a gradient's entry; zero where none has been seen."""
    if not slopes:
        return np.zeros(rows)
    return np.asarray(np.abs([slope.gradients for slope in slopes]).mean(axis=(0, 2)))


def _steepest(slopes: list[Slope]) -> Floats:
    """For each row, the largest entry of the mean gradient."""
    return np.asarray(np.abs(np.mean([slope.gradients for slope in slopes], axis=0)).max(axis=1))


def _lagrangian(
    slopes: list[Slope], sizes: Floats, multipliers: Floats, decay: float
) -> tuple[Floats, Floats]:
    """The gradient of an augmented Lagrangian whose rows have slopes near 1, and the next multipliers."""
    units = np.where(sizes > 0, sizes, np.inf)
    gradients = np.mean([slope.gradients for slope in slopes], axis=0) / units[:, None]
    beyond = (np.mean([slope.levels for slope in slopes], axis=0) / units)[1:].clip(-1, 1)
    weights = np.append(1.0, np.maximum(multipliers + PENALTY * beyond, 0.0))
    return weights @ gradients, np.maximum(multipliers + MULTIPLIER_RATE * decay * beyond, 0.0)
