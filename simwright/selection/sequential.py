"""Sequential selection of the m least means, valid under common random numbers.

Every pair is watched with the triangular boundary of Kim and Nelson (2001), on its paired differences.
For m = 1 this is their procedure KN. For more, the risk is split over the m (k - m) pairs of a good and
a bad system; as long as no such pair is decided wrongly, the right systems are chosen.
"""

import numpy as np
from numpy.typing import NDArray

from simwright.stats.intervals import Floats

Flags = NDArray[np.bool_]

MOST_KURTOSIS = 6.0  # in excess; that of exponential data


class SequentialSelection:
    """With chance 1 - risk it picks the best `seats` systems, if they lead the rest by `delta`.

    `first_stage` has shape (systems, observations), with at least two observations. `variance_floor` is
    added to each pair's variance, for data so coarse that a first stage can show no spread at all.
    """

    def __init__(
        self, first_stage: Floats, seats: int, delta: float, risk: float, variance_floor: float = 0.0
    ) -> None:
        systems, self.count = first_stage.shape
        self.seats, self.delta = min(seats, systems), delta
        pairs = max(self.seats * (systems - self.seats), 1)
        freedom = self.count - 1 if variance_floor else _effective_freedom(first_stage)
        eta = ((2 * risk / pairs) ** (-2 / freedom) - 1) / 2
        self._reach = (
            eta * freedom * (_pair_variances(first_stage) + variance_floor) / delta
        )  # h^2 S^2 / 2 delta
        self.sums: Floats = first_stage.sum(axis=1)
        self.contending: Flags = np.ones(systems, dtype=bool)
        self.eligible: Flags = np.ones(systems, dtype=bool)
        """Only a system known to be feasible can take a seat or knock another out."""
        self.chosen: list[int] = []
        self._beats: Flags = np.zeros((systems, systems), dtype=bool)

    @property
    def finished(self) -> bool:
        return not self.contending.any()

    def unsettled(self) -> Flags:
        """The systems that need more observations."""
        return np.asarray(self.contending & (self._open().any(axis=1) | ~self.eligible))

    def observe(self, sums: Floats, count: int) -> None:
        """Add `count` more observations of each unsettled system, as their sum."""
        self.sums = self.sums + sums
        self.count += count

    def decide(self) -> None:
        """A pair is decided for good the first time that it is seen outside its triangle."""
        live = np.flatnonzero(self.contending)
        grid = np.ix_(live, live)
        lead = self.sums[live][None, :] - self.sums[live][:, None]
        width = np.maximum(self._reach[grid] - self.delta * self.count / 2, 0.0)
        ahead = (lead > width) | ((lead == 0) & (width == 0) & (live[:, None] < live[None, :]))
        self._beats[grid] |= ahead & self._open()[grid]
        while self._seat_or_drop():
            pass

    def observations_needed(self) -> Floats:
        """For each system, about how many more will decide its pairs if the present gaps are true."""
        gaps = np.abs(self.sums[None, :] - self.sums[:, None]) / self.count
        ends = np.where(self._open(), self._reach / (self.delta / 2 + gaps), 0.0)
        leaders = np.flatnonzero(self.contending)
        leaders = leaders[np.argsort(self.sums[leaders])[: self.seats - len(self.chosen)]]
        needed = ends[:, leaders].max(axis=1, initial=0.0)
        needed[leaders] = needed.max()
        return np.where(self.unsettled(), np.maximum(needed - self.count, 1.0), 0.0)

    def _open(self) -> Flags:
        undecided = ~(self._beats | self._beats.T) & np.outer(self.contending, self.contending)
        np.fill_diagonal(undecided, False)
        return np.asarray(undecided)

    def _seat_or_drop(self) -> bool:
        live, seats = np.flatnonzero(self.contending), self.seats - len(self.chosen)
        if seats == 0 or len(live) == 0:
            self.contending[:] = False
            return False
        beats, eligible = self._beats[np.ix_(live, live)], self.eligible[live]
        wins, losses = beats.sum(axis=1), beats[eligible].sum(axis=0)
        decided = eligible.all() and wins.sum() == len(live) * (len(live) - 1) // 2
        safe = eligible & (wins >= len(live) - seats)
        if not safe.any() and 0 < (losses >= seats).sum() <= len(live) - seats:
            self.contending[live[losses >= seats]] = False
        elif safe.any() or decided:  # a circle of wins holds an error that the risk already covers
            winner = int(live[np.argmax(np.where(eligible, wins, -1))])
            self.chosen.append(winner)
            self.contending[winner] = False
        else:
            return False
        return True


def _pair_variances(observations: Floats) -> Floats:
    centred = observations - observations.mean(axis=1, keepdims=True)
    centred = centred - centred[:1]  # what all share cancels here, before it can cost precision
    products = centred @ centred.T / (observations.shape[1] - 1)
    own = np.diag(products)
    return np.asarray(np.maximum(own[:, None] + own[None, :] - 2 * products, 0.0))


def _effective_freedom(observations: Floats) -> float:
    """n - 1 for normal data. Heavy tails make a variance less sure, as if it came from fewer observations."""
    count = int(observations.shape[1])
    squares = np.square(observations - observations.mean(axis=1, keepdims=True))
    squares = squares[squares.any(axis=1)]
    if count < 10 or len(squares) == 0:
        return count - 1
    fourth_moment = float(np.square(squares / squares.mean(axis=1, keepdims=True)).mean())
    kurtosis = fourth_moment - 3 * (count - 1) / (count + 1)
    return 2 / (2 / (count - 1) + min(max(kurtosis, 0.0), MOST_KURTOSIS) / count)
