"""Scatter search's reference set: a few solutions, some kept for quality and some for their distance."""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from simwright.evaluation.archive import Score
from simwright.problem.space import Solution, Space
from simwright.surrogates.features import features


class ReferenceSet:
    def __init__(self, space: Space, size: int, score: Callable[[Solution], Score]) -> None:
        self.space, self.size, self.score = space, size, score
        self.members: list[Solution] = []
        """Best first."""

    @property
    def good(self) -> list[Solution]:
        return self.members[: (self.size + 1) // 2]

    def update(self, solutions: Sequence[Solution]) -> None:
        """Keep the best of the members and `solutions`. A newcomer wins a tie, to cross plateaus."""
        self.members = sorted(dict.fromkeys([*solutions, *self.members]), key=self.score)[: self.size]

    def rebuild(self, diverse: Sequence[Solution]) -> None:
        """Put `diverse` in the place of the worse half."""
        self.members = self.good
        self.update(diverse)

    def most_diverse(self, candidates: Sequence[Solution]) -> list[Solution]:
        """Enough to fill the set beside its good half: each the farthest from all chosen before it."""
        good = self.good
        pool = list(dict.fromkeys([*good, *candidates]))
        if not pool:
            return []
        rows = features(self.space, pool)
        nearest = np.full(len(pool), np.inf)
        chosen = []
        for place in range(min(self.size, len(pool))):
            chosen.append(place if place < len(good) else int(np.argmax(nearest)))
            nearest = np.minimum(nearest, np.abs(rows - rows[chosen[-1]]).sum(axis=1))
            nearest[chosen[-1]] = -1
        return [pool[index] for index in chosen[len(good) :]]

    def pairs(self, rng: np.random.Generator) -> Iterator[tuple[Solution, Solution]]:
        """Every pair, the better member first. Pairs of good members tend to come sooner."""
        places = list(itertools.combinations(range(len(self.members)), 2))
        for index in np.argsort(np.array([one + other for one, other in places]) * rng.random(len(places))):
            yield self.members[places[index][0]], self.members[places[index][1]]
