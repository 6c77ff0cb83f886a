"""How Adaptive Partitioning Search rates partitions, and where in one it looks."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from simwright.engines.aps.mesh import NONE, Codes, Mesh, State
from simwright.evaluation.archive import WORST, Score
from simwright.stats.intervals import Floats
from simwright.surrogates.network import Network

ALONG_MEDIAN = (0.12, 0.35, 0.85)  # where samples lie, from a corner to the middle of the opposite side
SHARPNESS = 2.0  # the k-th best point or prediction is scaled to k ** SHARPNESS
SATURATION_RADIUS = 0.05  # in two dimensions
LEAST_CROWD, BEST_CROWD, CROWD_SHARE = 2, 8, 0.1  # for each variable; the last is of all points
REWARD = 2.0
PENALTIES = (0.7, 0.8, 0.9)  # by criterion
LEAST_COEFFICIENT = 1e-4
TRIES = 4  # for each variable
STEP = (0.4, 1.6)  # times the distance between the points nearby
OVERLOOKED = 0.1  # what is left of the merit of a point that has a better one beside it
FURTHEST = 0.7  # of the way across the partition
TYPICAL = 0.25  # the quantile of the excesses above which heights grow as a logarithm
GENTLENESS = 3.0


class Criterion(IntEnum):
    SPACE = 0
    METAMODEL = 1
    QUALITY = 2


class Coefficients:
    """The paper's s, n and q: a criterion gains when its point is the best so far, and else loses."""

    def __init__(self) -> None:
        self.values = np.full(len(Criterion), 1 / len(Criterion))

    def adapt(self, winner: Criterion, improved: bool) -> None:
        self.values[winner] *= REWARD if improved else PENALTIES[winner]
        self.values = np.maximum(self.values / self.values.sum(), LEAST_COEFFICIENT)
        self.values /= self.values.sum()


class Terrain:
    """What is known at a mesh's points, and the three scores that follow from it."""

    def __init__(self, mesh: Mesh, network: Network) -> None:
        self.mesh, self.network = mesh, network
        self.radius = SATURATION_RADIUS * (mesh.width / 2) ** 1.25
        self.heights = np.zeros(0)
        """One number for each point, lower is better, on a scale that spreads out the good ones."""
        self._known = np.zeros((0, 3))  # violation, cost, distance from the solution that ran in its place
        self._crowd = np.zeros(0)
        self._merit = np.zeros(0)
        self._predictions = np.zeros(0)
        self._largest, self._finest = 1.0, 0.0
        corners = np.eye(mesh.width + 1)
        opposite = (1 - corners) / mesh.width
        medians = [(1 - along) * corners + along * opposite for along in ALONG_MEDIAN]
        self._samples = np.vstack([corners.mean(axis=0), *medians])
        self._extend()

    def note(self, index: int, score: Score, shift: float = 0.0) -> None:
        """`shift` is how far from this point the scored solution lies, after repair."""
        self._extend()
        score = WORST if score.failed else score
        self._known[index] = score.violation, score.cost, shift

    def _extend(self) -> None:
        for index in range(len(self._known), len(self.mesh.points)):
            near = self.mesh.distances(self.mesh.points[index])[:index] < self.radius
            self._crowd = np.append(self._crowd + near, near.sum())
            self._known = np.vstack([self._known, (np.inf, np.inf, 0.0)])

    def survey(self) -> None:
        """Work out the heights, and each point's 1 / (f * rho): nothing where it is saturated."""
        violation, cost, shift = self._known.T
        self.heights = _heights(violation, cost, shift)
        order = np.argsort(self.heights, kind="stable")
        best_crowd = self.mesh.width * BEST_CROWD + CROWD_SHARE * len(order)
        allowed = self.mesh.width * LEAST_CROWD + best_crowd / np.sqrt(1 + np.arange(len(order)))
        active = order[(self._crowd[order] < allowed) & (shift[order] == 0) & np.isfinite(cost[order])]
        self._merit = np.zeros(len(order))
        self._merit[active] = OVERLOOKED * (1.0 + np.arange(len(active))) ** -SHARPNESS
        lowest = active[self._lowest_around()[active]]
        self._merit[lowest] = (1.0 + np.arange(len(lowest))) ** -SHARPNESS

    def _lowest_around(self) -> NDArray[np.bool_]:
        """Which points share no partition with a better one."""
        parts = self.mesh.parts[: self.mesh.count]
        corners = parts["corners"][parts["state"] != State.GONE].T.copy()
        heights, lowest = self.heights[corners], np.ones(len(self.heights), dtype=bool)
        lowest[corners[heights > heights.min(axis=0)]] = False
        return lowest

    def retrain(self) -> tuple[Codes, Floats]:
        """Update the metamodel, and return the available list with its scores."""
        self.network.fit(self.mesh.points, self.heights)
        codes = self.mesh.listed(State.AVAILABLE)
        if not len(codes):
            return codes, np.zeros((0, len(Criterion)))
        predictions = self._least_predictions(codes)
        self._predictions, self._largest = np.sort(predictions), self.mesh.parts["volume"][codes].max()
        self._finest = 0.0
        return codes, self.scores(codes, predictions)

    def scores(self, codes: Codes, predictions: Floats | None = None) -> Floats:
        """Shape (partitions, criteria): S, N and Q, where 1 is the best on the available list."""
        space = np.minimum(self.mesh.parts["volume"][codes] / self._largest, 1.0)
        predictions = self._least_predictions(codes) if predictions is None else predictions
        metamodel = (1.0 + np.searchsorted(self._predictions, predictions)) ** -SHARPNESS
        quality = self._effects(codes)[1].max(axis=1)
        self._finest = max(self._finest, quality.max(), 1e-300)
        return np.column_stack([space, metamodel, quality / self._finest])

    def _least_predictions(self, codes: Codes) -> Floats:
        samples = (self._samples @ self.mesh.vertices(codes)).reshape(-1, self.mesh.width)
        return np.asarray(self.network.predict(samples).reshape(len(codes), -1).min(axis=1))

    def _effects(self, codes: Codes) -> tuple[Codes, Floats]:
        """The corner points and then the neighbour points of each partition, and their quality effects."""
        parts = self.mesh.parts
        others, across = parts["neighbours"][codes], parts["across"][codes]
        own, theirs = parts["volume"][codes, None], np.where(others == NONE, 0.0, parts["volume"][others])
        # Belongingness: the nearer a point is to the shared side, the more of it goes to the other partition.
        lent, borrowed = 0.5 * theirs / (own + theirs), 0.5 * own / (own + theirs) * (others != NONE)
        corners = parts["corners"][codes]
        points = np.hstack([corners, np.where(others == NONE, corners, parts["corners"][others, across])])
        membership = np.hstack([parts["opening"][codes], parts["opening"][others, across]])
        membership *= self._gentleness(codes, points)
        return points, membership * np.hstack([1 - lent, borrowed]) * self._merit[points]

    def _gentleness(self, codes: Codes, points: Codes) -> Floats:
        """1 for the partition toward which the ground rises least from the point, and less for its others."""
        centres = self.mesh.vertices(codes).mean(axis=1, keepdims=True)
        levels = self.heights[self.mesh.parts["corners"][codes]].mean(axis=1, keepdims=True)
        runs = np.linalg.norm(self.mesh.points[points] - centres, axis=2)
        slopes = np.maximum(levels - self.heights[points], 1e-9) / np.maximum(runs, 1e-12)
        least = np.full(len(self.heights), np.inf)
        np.minimum.at(least, points.ravel(), slopes.ravel())
        return np.asarray((least[points] / slopes) ** GENTLENESS)

    def places(self, code: int, winner: Criterion, rng: np.random.Generator) -> Floats:
        """Points to simulate in the promising partition, the most wanted first."""
        samples = self._samples @ self.mesh.vertices(code)
        if winner == Criterion.SPACE:
            return np.asarray(samples)
        if winner == Criterion.QUALITY:
            samples = self._near_best_corner(code, rng)
        samples = samples[np.argsort(self.network.predict(samples), kind="stable")]
        if winner == Criterion.METAMODEL and self.mesh.width > 2:
            samples = np.vstack([self._downhill(samples[0], rng), samples])
        return np.asarray(samples)

    def _reach(self, point: Floats) -> float:
        """How far apart the simulated points lie around here."""
        return float(np.partition(self.mesh.distances(point), self.mesh.width + 1)[self.mesh.width + 1])

    def _near_best_corner(self, code: int, rng: np.random.Generator) -> Floats:
        points, effects = self._effects(np.array([code]))
        best, size = int(effects.argmax()), self.mesh.width + 1
        source, vertices = self.mesh.points[points[0, best]], self.mesh.vertices(code)
        mixes = rng.dirichlet(np.full(size, 2.0), TRIES * self.mesh.width)
        step = self._reach(source) * rng.uniform(*STEP)
        if best >= size:  # a neighbour point: start on the shared side, close to it
            side = np.delete(vertices, best - size, axis=0)
            pull = np.maximum(np.linalg.norm(side - source, axis=1), 1e-12) ** -2.0
            start = pull @ side / pull.sum()
        else:
            start = source
        offsets = mixes @ vertices - start
        shares = step / np.maximum(np.linalg.norm(offsets, axis=1, keepdims=True), 1e-12)
        if self.mesh.width <= 2:
            return np.asarray(start + np.minimum(shares, FURTHEST) * offsets)
        # Simplices soon grow thin, and a search held inside them would stall.
        scatter = rng.standard_normal(offsets.shape) * step / np.sqrt(self.mesh.width)
        return np.asarray(source + 0.5 * shares * offsets + scatter).clip(0, 1)

    def _downhill(self, point: Floats, rng: np.random.Generator) -> Floats:
        reach = self._reach(point) / np.sqrt(self.mesh.width)
        for share in (0.5, 0.35, 0.25, 0.15):
            tried = (point + share * reach * rng.standard_normal((8 * TRIES, len(point)))).clip(0, 1)
            tried[0] = point
            point = tried[self.network.predict(tried).argmin()]
        return point


def _heights(violation: Floats, cost: Floats, shift: Floats) -> Floats:
    """An infeasible point lies above the best feasible one, and one that failed or was refused on top."""
    usable = np.isfinite(violation) & np.isfinite(cost)
    if not usable.any():
        return np.zeros(len(cost))
    violation, cost, shift = violation[usable].clip(0, 1e150), cost[usable].clip(-1e150, 1e150), shift[usable]
    feasible = violation == 0
    excess = np.maximum(cost - cost[feasible].min(), 0.0) if feasible.any() else np.zeros(len(cost))
    heights = np.empty(len(usable))
    heights[usable] = _squashed(excess) + _squashed(violation) + shift
    heights[~usable] = heights[usable].max() + 0.1
    return heights


def _squashed(excess: Floats) -> Floats:
    """Linear up to a typical excess, and logarithmic beyond."""
    positive = excess[excess > 0]
    if not len(positive):
        return excess
    middle = int(TYPICAL * len(positive))
    return np.asarray(np.log1p(excess / max(np.partition(positive, middle)[middle], 1e-150)))
