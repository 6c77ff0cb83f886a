"""What to answer with: the best solution by the metamodel that confirmation is likely to prove."""

import math
from collections.abc import Callable, Container, Sequence

import numpy as np
from scipy import special

from simwright.engines.auto.optima import Optima, ranking
from simwright.engines.common.children import Breeder
from simwright.problem.measure import LEAST_RUNS_FOR_A_MEAN, LEAST_RUNS_FOR_BOOTSTRAP
from simwright.problem.sample import Sample
from simwright.problem.space import Solution
from simwright.selection.confirmation import HOPELESS, LAST_LOOK, LEAST_LOOK, Stake
from simwright.stats.intervals import Floats, verdict_quantile
from simwright.surrogates.metamodel.forecast import Forecast
from simwright.surrogates.metamodel.model import Metamodel

CAUTION = 0.5  # standard errors against an answer, so that it stays near the runs
SPARES = np.geomspace(0.4, 5, 6)  # standard errors of slack, from bold to safe
CERTAIN, SURE, WORTH_TRYING = 0.99, 0.85, 0.25  # chances of passing
FIRST_SKEWS = (1.0, 3.0)  # of a mean and of any other statistic, until an attempt has shown it
CLIMBS, JUDGED = 2, 400  # for an answer; and the solutions of each that are judged with their errors

Merit = Callable[[Forecast], Floats]
"""For each solution, its cost and then what must be at most zero."""


class Answering:
    """`margins` is the slack that the search keeps in each chance constraint, in deviations of a run."""

    def __init__(self, model: Metamodel, breeder: Breeder, margins: Floats) -> None:
        self._margins = margins
        self.model, self.breeder, self.limits = model, breeder, model.formulas.problem.chance_constraints
        self.skews = np.array([FIRST_SKEWS[not limit.measure.is_mean] for limit in self.limits])
        """Of the runs' influence on each limit, which widens its bound."""

    def learn(self, sample: Sample) -> None:
        """From an attempt at confirmation."""
        self.model.rows.add(sample, list(sample.runs), shared=False)
        estimate = sample.estimate()
        standard = estimate.influence[1:] / estimate.deviations[1:, None].clip(1e-100)
        self.skews = ((standard**3).sum(axis=1) + LEAST_LOOK * self.skews) / (estimate.count + LEAST_LOOK)

    def margins(self, forecast: Forecast) -> Floats:
        return forecast.margins(self._margins)

    def cautious(self, forecast: Forecast) -> Floats:
        """The usual `Merit`."""
        return forecast.means + self.margins(forecast) + CAUTION * forecast.errors

    def runs_needed(self, centre: Forecast, least: int, most: int) -> int | None:
        """Few runs that are all but certain to prove the centre, where its limits are that far off.

        It allows for a far stricter test than will be made, since the runs' skewness is only a guess.
        """
        runs = least
        while runs < most:
            stake = Stake(runs, 1 - CERTAIN)
            if self.within_reach(centre, stake) and self.log_chances(centre, stake) > math.log(CERTAIN):
                return runs if runs == least else 2 * runs
            runs = math.ceil(1.5 * runs)
        return None

    def ranked(self, solutions: Sequence[Solution], merit: Merit) -> list[Solution]:
        forecast = self.model.forecast(list(dict.fromkeys(solutions)))
        figures = merit(forecast)
        return [forecast.solutions[place] for place in ranking(self.model, figures)]

    def polished(
        self, known: Sequence[Solution], merit: Merit, margins: Callable[[Forecast], Floats]
    ) -> list[Solution]:
        """Climb on the means, with each column of `margins` at the best so far. Best first by `merit`."""
        best, most = self.ranked(known, merit), int(JUDGED * self.model.effort)
        for _ in range(CLIMBS):
            slack = margins(self.model.forecast(best[:1]))
            optima = Optima(self.model, self.breeder, np.zeros(slack.shape[1]), slack)
            optima.judge(best[:most])
            optima.climb(best[0], thorough=True)
            best = self.ranked([*best[:10], *list(dict.fromkeys(optima.best(most)))[:most]], merit)
            children = self.breeder.children(best[:5], most // 2)
            best = self.ranked([*best[:10], *(x for x in children if not self.model.rows.failed(x))], merit)
        return best

    def advice(
        self,
        known: Sequence[Solution],
        stakes: Sequence[Stake],
        tried: Container[Solution],
        proved: Solution | None,
    ) -> tuple[Solution, Stake] | None:
        """The cheapest that is sure to pass; or, once one is `proved`, the largest gain to be expected."""
        held = self.model.forecast([proved or known[0]])
        ceiling = float(held.means[0, 0])
        for stake in stakes:

            def merit(forecast: Forecast, stake: Stake = stake) -> Floats:
                chances, costs = self.log_chances(forecast, stake), self.cautious(forecast)[0]
                taken = np.array([1e9 * (x in tried) for x in forecast.solutions])
                if proved:
                    gains = (ceiling - costs) * np.exp(chances)
                    return np.array([-gains, taken + math.log(WORTH_TRYING) - chances])
                return np.array([costs, taken + math.log(SURE) - chances])

            def margins(forecast: Forecast, stake: Stake = stake) -> Floats:
                needed, spread = self._needs(forecast, stake)
                return np.asarray(needed.clip(max=1e90) + spread * SPARES)

            if stake is not stakes[-1] and not self.within_reach(held, stake._replace(runs=stake.runs // 2)):
                continue  # barely enough runs prove only what is far too safe
            solution = self.polished(known, merit, margins)[0]
            cost, shortfall = merit(self.model.forecast([solution]))[:, 0]
            if shortfall <= 0 and (not proved or cost < 0):
                return solution, stake
        if shortfall > math.log(SURE / HOPELESS):  # none will pass, so the nearest is the one to report
            solution = known[0]
        return None if proved or solution in tried else (solution, stakes[-1])

    def within_reach(self, forecast: Forecast, stake: Stake) -> bool:
        """Whether so few runs could prove anything."""
        return bool(np.isfinite(self._needs(forecast, stake)[0]).all())

    def log_chances(self, forecast: Forecast, stake: Stake) -> Floats:
        """That confirmation shows every limit to be met, and that the runs do not fail."""
        needed, spread = self._needs(forecast, stake)
        slack = -(forecast.means + np.where(np.isfinite(needed), needed, forecast.deviations))[1:]
        return np.asarray(special.log_ndtr((slack / spread[1:].clip(1e-100)).clip(-1e6, 10)).sum(axis=0))

    def _needs(self, forecast: Forecast, stake: Stake) -> tuple[Floats, Floats]:
        """For each figure, how far inside its limit the runs must lie, and the spread of where they may."""
        runs, needed = stake.runs, np.zeros(forecast.means.shape)
        for figure, limit in enumerate(self.limits, 1):
            risk, error = (
                limit.risk * stake.risk_share * LAST_LOOK,
                forecast.deviations[figure] / math.sqrt(runs),
            )
            tail, span = self._tail(figure, forecast.solutions[0])
            usual = LEAST_RUNS_FOR_A_MEAN if limit.measure.is_mean else LEAST_RUNS_FOR_BOOTSTRAP
            least = math.log(risk) / math.log1p(-tail) if tail else usual
            if runs < least:
                needed[figure] = math.inf
            elif span:  # the bound on a chance is as wide as the noise at the limit, however rare the event
                allowed = math.floor(special.bdtrik(risk, runs, tail)) + 0.5
                needed[figure] = span * (tail - allowed / runs)
            else:
                needed[figure] = (
                    error
                    * verdict_quantile(risk, runs, self.skews[figure - 1])
                    * (1 + bool(tail) * least / runs)
                )
        spread = np.hypot(forecast.errors, forecast.deviations / math.sqrt(runs))
        spread[0], spread[-1] = 0.0, forecast.errors[-1]
        return needed, spread

    def _tail(self, figure: int, solution: Solution) -> tuple[float, float]:
        """For a limit on a quantile or an event, the share of runs that may be bad; and an event's size."""
        formulas = self.model.formulas
        if len(formulas.uses[figure]) > 1 or not formulas.uses[figure]:
            return 0.0, 0.0
        (place,), sign = formulas.uses[figure], self.limits[figure - 1].sign
        statistic, levels = formulas.statistics[place], self.model.rows.levels[place]
        if statistic.kind == "quantile":
            return min(max(1 - statistic.level if sign > 0 else statistic.level, 1e-9), 0.5), 0.0
        levels = {0.0, 1.0} if levels <= {0.0, 1.0} else levels
        if statistic.kind != "mean" or len(levels) != 2:
            return 0.0, 0.0
        good, bad = sorted(formulas.value(figure, formulas.numbers([solution]), np.array([list(levels)])))
        return (-good / (bad - good), bad - good) if good < 0 < bad else (0.0, 0.0)
