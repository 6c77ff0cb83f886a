"""Choosing a batch: which solutions to run, and on which seeds, to learn most about where the optimum is."""

import math
from collections.abc import Container, Sequence
from typing import Literal, NamedTuple

import numpy as np

from simwright.engines.auto.prediction import Outlook
from simwright.problem.space import Solution
from simwright.stats.intervals import Floats
from simwright.surrogates.gaussian_process import Posterior

Seeds = Literal["held", "common", "separate"]
"""The last batch's seeds again; new ones for the whole batch; or new ones for each solution."""
LEVEL_WEIGHT = 0.7
FAVOURITE_SHARE = 0.4  # of a batch
HELD_DISCOUNT = 0.7
SEED_PREMIUM = 0.3  # the power of the runs a solution
MOST_TARGETS = 40


class Design(NamedTuple):
    seeds: Seeds
    runs: int
    places: list[int]
    gain: float


class _Learner:
    """One surrogate's uncertainty about the likely optima, as observations are added one by one."""

    def __init__(
        self, posterior: Posterior, covariances: tuple[Floats, Floats], contrasts: Floats, weight: float
    ) -> None:
        with_signal, self.among = covariances
        uncertainty = max(float(np.vdot(contrasts @ posterior.covariance, contrasts)), 1e-300)
        self.cross = contrasts @ with_signal * np.sqrt(weight / uncertainty)
        self.least = 1e-9 * float(np.abs(self.among.diagonal()).max()) + 1e-300
        self.variances = self.among.diagonal().clip(self.least)
        self.taken = np.zeros((0, len(self.variances)))

    def gains(self) -> Floats:
        """The share of the uncertainty that each observation would remove."""
        return np.asarray(np.square(self.cross).sum(axis=0) / self.variances).clip(max=1.0)

    def take(self, place: int) -> None:
        deviation = np.sqrt(self.variances[place])
        column = (self.among[place] - self.taken[:, place] @ self.taken) / deviation
        self.cross -= np.outer(self.cross[:, place] / deviation, column)
        self.variances = (self.variances - column**2).clip(self.least)
        self.taken = np.vstack([self.taken, column])


class Designer:
    """`chances` says how likely each of the outlook's solutions is to be among the very best."""

    def __init__(self, outlook: Outlook, chances: Floats, favourites: Sequence[int]) -> None:
        self.outlook, self.favourites = outlook, list(dict.fromkeys(favourites))
        targets = np.argsort(-chances, kind="stable")[:MOST_TARGETS]
        weights = chances[targets] / chances[targets].sum()
        levels = np.zeros((len(targets), len(chances)))
        levels[np.arange(len(targets)), targets] = 1.0
        mean = weights @ levels
        # Only differences in cost matter; for a limit the level matters too.
        self.differences = np.sqrt(weights)[:, None] * (levels - mean)
        self.levels = np.vstack([self.differences, LEVEL_WEIGHT * mean])
        self.relevance = [1.0]
        for means, posterior in zip(outlook.means[1:], outlook.posteriors[1:], strict=True):
            errors = (
                posterior.process.scale * np.sqrt(posterior.covariance.diagonal()[targets].clip(1e-300))
                if posterior
                else 1.0
            )
            self.relevance.append(
                1e-6 + float(weights @ np.exp(-0.5 * (means[targets] / errors / 2).clip(-30, 30) ** 2))
            )

    def plan(self, seeds: Seeds, runs: int, total: int, barred: Container[Solution], block: int) -> Design:
        """Take some favourites, then greedily the solutions that teach most, up to `total` runs."""
        learners = [
            _Learner(
                posterior,
                posterior.on_block(block, runs)
                if seeds == "held"
                else posterior.on_new_seeds(runs, seeds == "common"),
                self.levels if row else self.differences,
                self.relevance[row],
            )
            for row, posterior in enumerate(self.outlook.posteriors)
            if posterior is not None
        ]
        free = np.array([solution not in barred for solution in self.outlook.solutions])
        count = min(max(1, total // runs), int(free.sum()))
        runs = (
            runs if barred else max(runs, total // max(count, 1))
        )  # a small space has few solutions to share them
        forced = [place for place in self.favourites if free[place]][: math.ceil(FAVOURITE_SHARE * count)]
        places: list[int] = []
        gain = 0.0
        while len(places) < count:
            gains = sum((learner.gains() for learner in learners), np.zeros(len(free)))
            place = (
                forced[len(places)]
                if len(places) < len(forced)
                else int(np.argmax(np.where(free, gains, -1.0)))
            )
            gain += gains[place]
            free[place] = False
            places.append(place)
            for learner in learners:
                learner.take(place)
        # Having seen few seeds, the surrogates underrate how they differ: more seeds get a premium.
        return Design(
            seeds, runs, places, gain * (HELD_DISCOUNT if seeds == "held" else 1) * runs**SEED_PREMIUM
        )
