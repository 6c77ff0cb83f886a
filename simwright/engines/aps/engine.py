"""Adaptive Partitioning Search (Kabirian and Olafsson 2007), carried from triangles to simplices."""

import math
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from simwright.engines.aps.mesh import NONE, Codes, Mesh, State
from simwright.engines.aps.scores import Coefficients, Criterion, Terrain
from simwright.engines.base import Context, Ending, Engine
from simwright.engines.common.cube import Cube, not_numeric
from simwright.engines.common.incumbent import Incumbent
from simwright.engines.common.opening import opened
from simwright.engines.common.operators import spread
from simwright.evaluation.archive import WORST
from simwright.evaluation.trials import Steps
from simwright.problem.problem import Problem
from simwright.problem.space import Solution
from simwright.schema import Document
from simwright.stats.intervals import Floats
from simwright.surrogates.network import Network

MAX_VARIABLES = 6
MAX_POINTS, MAX_PARTITIONS = 1500, 16_000  # then the mesh is built anew, which bounds the time for a run
KEPT_POINTS = 200
MAX_TRIANGLES = 2000
SPARE_TRIES = 10
NOISY_RESOLUTION, EXACT_RESOLUTION = 0.002, 1e-5
TO_BOUND = 0.3  # a point goes onto a bound that is nearer than this share of the way to the next point
SHORTLIST, FINALISTS = 20, 4


class PartitioningOptions(Document):
    replications: int | None = Field(None, ge=1, le=100_000)
    """Runs for each point; 1 as published. By default it follows from the budget."""
    batch: int = Field(1, ge=1, le=200)
    """Points proposed at a time; 1 as published. More keep more workers busy."""
    retrain_every: int = Field(5, ge=1, le=1000)
    """Points between updates of the network. An update opens the whole available list."""
    candidates: int = Field(20, ge=1, le=10_000)
    """Partitions drawn for the candidate list, beside the new ones."""
    block_angle: float = Field(170, ge=120, lt=180)
    """A partition with a wider angle, in degrees, is blocked."""
    flip_angle: float = Field(90, ge=90, le=180)
    """Triangles with a wider angle are repartitioned too; as published, 180: only blocked ones."""
    resolution: float | None = Field(None, ge=1e-6, le=0.2)
    """Points closer than this share of the ranges count as one. Default: 0.002; deterministic, 0.00001."""
    max_hidden: int = Field(12, ge=1, le=40)
    """The most neurons in the network's hidden layer."""


class Proposal(NamedTuple):
    point: Floats
    solution: Solution | None
    """What runs for it, after repair; None where it is refused."""
    partition: int = NONE
    winner: Criterion | None = None


class AdaptivePartitioning(Engine[PartitioningOptions]):
    name = "aps"
    summary = "Adaptive Partitioning Search: splits the region where space, a network or good points suggest."
    fits = f"up to {MAX_VARIABLES} numeric variables"
    options_type = PartitioningOptions

    def __init__(self, context: Context, options: PartitioningOptions) -> None:
        super().__init__(context, options)
        self.cube, self.incumbent = Cube(self.space), Incumbent(self)
        self.numbers = range(self._runs())
        self.resolution = options.resolution or (
            EXACT_RESOLUTION if context.deterministic else NOISY_RESOLUTION
        )
        self.network, self.coefficients = Network(self.rng, options.max_hidden), Coefficients()
        self.best = WORST
        self.shortlist: list[Solution] = []
        self.candidate_count = 0
        self._new_mesh()

    @classmethod
    def misfit(cls, problem: Problem, deterministic: bool) -> str | None:
        if (width := Cube(problem.space).width) > MAX_VARIABLES:
            return f"it takes at most {MAX_VARIABLES} variables that can vary, and this problem has {width}"
        return not_numeric(problem.space)

    def search(self) -> Steps[Ending]:
        return opened(self, self._search)

    def _search(self) -> Steps[Ending]:
        if not self.cube.width:
            yield from self.run([self.cube.solution(np.zeros(0))], self.numbers)
            return "exhausted"
        while True:
            yield from self._phase_one()
            metamodel_only = True  # phase two
            while len(self.mesh.points) < MAX_POINTS and self.mesh.count < MAX_PARTITIONS:
                proposals = self._propose(*self._list(), metamodel_only)
                if not any(self._is_new(proposal.solution) for proposal in proposals):
                    if not (others := self._elsewhere(self.options.batch)):
                        return "exhausted"
                    proposals += others
                yield from self._simulate(proposals)
                metamodel_only = False
            self._new_mesh()

    def finalists(self) -> list[Solution]:
        return [*super().finalists(), *self.incumbent.fallbacks()[:4], *self.shortlist]

    def details(self) -> dict[str, Any]:
        mesh, states = self.mesh, (State.AVAILABLE, State.BLOCKED, State.TABOO)
        lists = {state.name.lower(): len(mesh.listed(state)) for state in states}
        details: dict[str, Any] = {
            "lists": lists | {"candidate": self.candidate_count},
            "coefficients": {c.name.lower(): float(self.coefficients.values[c]) for c in Criterion},
            "hidden_neurons": self.network.hidden,
        }
        if self.cube.width == 2:
            codes = np.flatnonzero(mesh.parts["state"])
            largest = codes[np.argsort(-mesh.parts["volume"][codes], kind="stable")[:MAX_TRIANGLES]]
            points = [self.cube.numbers(point) for point in mesh.points]
            details["axes"] = [variable.name for variable in self.cube.free.values()]
            details["triangles"] = [[points[i] for i in row] for row in mesh.parts["corners"][largest]]
        return details

    def _runs(self) -> int:
        """For a plain mean, neighbours stand in for replications, so fewer are needed than elsewhere."""
        usual = self.replications(self.options.replications)
        if self.options.replications or self.problem.chance_constraints or not self.problem.objective.is_mean:
            return usual
        return max(round(math.sqrt(usual)), min(usual, int(self.context.budget / self.space.size)))

    def _new_mesh(self) -> None:
        options = self.options
        self.mesh = Mesh(max(self.cube.width, 1), self.resolution, options.block_angle, options.flip_angle)
        self.terrain = Terrain(self.mesh, self.network)
        self.solutions: dict[int, Solution] = {}
        """What ran at each of the mesh's points, unless it was refused or moved."""
        self.indices: dict[Solution, int] = {}
        self._since_update, self._scored = math.inf, 0
        self._available: Codes = np.zeros(0, dtype=np.intp)
        self._chances = np.zeros(0)

    def _phase_one(self) -> Steps[None]:
        """The corners and the centre, with the given solutions and the best that are known."""
        remembered = self.archive.leaders(KEPT_POINTS)
        fixed = [self._proposal(point) for point in self.mesh.points]
        given = [s for s in map(self.problem.region.admit, self.context.start) if s is not None]
        inside = self._elsewhere(self.cube.width + 1) if self.problem.region.constrained else []
        chosen = [*given, *remembered[:1], *(p.solution for p in fixed + inside if p.solution is not None)]
        yield from self.run(chosen, self.numbers)
        for index, proposal in enumerate(fixed):
            self._note(index, proposal)
        for solution in dict.fromkeys(chosen + remembered):
            if len(self.mesh.points) < MAX_POINTS / 2 and self.mesh.count < MAX_PARTITIONS / 2:
                self._divide(Proposal(self.cube.point(solution), solution))
        for leader in self.archive.leaders(1):
            yield from self._promote(leader)
        self.terrain.survey()

    def _list(self) -> tuple[Codes, Floats]:
        """The available list where the network is due for an update, else a candidate list; with scores."""
        if self._since_update < self.options.retrain_every:
            drawn = _draw(self._chances, self.options.candidates, self.rng)
            codes = np.concatenate([self._available[drawn], np.arange(self._scored, self.mesh.count)])
            codes = codes[self.mesh.parts["state"][codes] == State.AVAILABLE]
            self.candidate_count = len(codes)
            if len(codes):
                return codes, self.terrain.scores(codes)
        codes, scores = self.terrain.retrain()
        self._available, self._scored, self._since_update = codes, self.mesh.count, 0
        self._chances = (scores / np.maximum(scores.sum(axis=0), 1e-300)).max(axis=1)
        self._nominate()
        return codes, scores

    def _propose(self, codes: Codes, scores: Floats, metamodel_only: bool) -> list[Proposal]:
        """Draw promising partitions by their total score, equation 1, and take a point from each."""
        weighted = scores * (np.eye(3)[Criterion.METAMODEL] if metamodel_only else self.coefficients.values)
        proposals: list[Proposal] = []
        wanted = self.options.batch
        for row in _draw(weighted.max(axis=1), wanted + SPARE_TRIES, self.rng):
            code, winner = int(codes[row]), Criterion(weighted[row].argmax())
            if (proposal := self._point_in(code, winner, proposals)) is None:
                self.mesh.taboo(code)
                continue
            proposals.append(proposal)
            if not (wanted := wanted - self._is_new(proposal.solution)):
                break
        return proposals

    def _point_in(self, code: int, winner: Criterion, others: list[Proposal]) -> Proposal | None:
        """The first of the winner's places that differs from all points so far; None where none does."""
        for place in self.terrain.places(code, winner, self.rng):
            if winner != Criterion.SPACE:
                margin = min(TO_BOUND * self.mesh.distances(place).min(), self.terrain.radius)
                place = np.where(np.minimum(place, 1 - place) < margin, np.rint(place), place)
            point = self.cube.point(self.cube.solution(place))
            offsets = np.abs(np.vstack([self.mesh.points, *(other.point for other in others)]) - point)
            apart = np.where(self.cube.steps > 0, 1e-9, self.resolution)
            if (offsets >= apart).any(axis=1).all():
                return self._proposal(point)._replace(partition=code, winner=winner)
        return None

    def _proposal(self, point: Floats) -> Proposal:
        return Proposal(point, self.problem.region.admit(self.cube.solution(point)))

    def _is_new(self, solution: Solution | None) -> bool:
        return solution is not None and solution not in self.archive.samples

    def _elsewhere(self, count: int) -> list[Proposal]:
        """New solutions from anywhere, for when the partitions offer none."""
        solutions = spread(self.problem.region, count, self.archive.samples, self.rng)
        return [Proposal(self.cube.point(solution), solution) for solution in solutions]

    def _simulate(self, proposals: list[Proposal]) -> Steps[None]:
        """Phase three: run the points, divide their partitions, and reward the criteria that did well."""
        new = [p.solution for p in proposals if p.solution is not None and self._is_new(p.solution)]
        yield from self.run(new, self.numbers)
        for proposal in proposals:
            self._divide(proposal)
            improved = False
            if proposal.solution is not None and proposal.solution in self.archive.samples:
                improved = yield from self._promote(proposal.solution)
            if proposal.winner is not None:
                self.coefficients.adapt(proposal.winner, improved)
        self._since_update += len(new)
        self.terrain.survey()

    def _divide(self, proposal: Proposal) -> None:
        self._note(self.mesh.insert(proposal.point, proposal.partition), proposal)
        solution = proposal.solution
        if solution is not None and solution not in self.indices:  # it was repaired
            point = self.cube.point(solution)
            self._note(self.mesh.insert(point), Proposal(point, solution))

    def _note(self, index: int, proposal: Proposal) -> None:
        if index in self.solutions:
            return
        if proposal.solution is None or proposal.solution not in self.archive.samples:
            self.terrain.note(index, WORST)
            return
        shift = float(np.linalg.norm(self.cube.point(proposal.solution) - proposal.point))
        if shift < 1e-9:
            shift, self.solutions[index], self.indices[proposal.solution] = 0.0, proposal.solution, index
        self.terrain.note(index, self.archive.score(self.archive.samples[proposal.solution]), shift)

    def _promote(self, solution: Solution) -> Steps[bool]:
        """Whether it is the best so far. Under chance constraints it must win a challenge for that."""
        sample = self.archive.samples[solution]
        if (score := self.archive.score(sample)) >= self.best:
            return False
        if not self.problem.chance_constraints:
            self.best, self.nominee = score, solution
            return True
        rivals = [sample, *self.incumbent.line[-1:]]
        yield from self.incumbent.challenge(sample)
        self.incumbent.review()
        self.best = self.incumbent.score
        for rival in rivals:
            if rival.solution in self.indices:
                self.terrain.note(self.indices[rival.solution], self.archive.score(rival))
        return self.nominee == solution

    def _nominate(self) -> None:
        """Under noise, prefer good points that the network also rates well: the lowest may be luck."""
        if self.context.deterministic or self.problem.chance_constraints or not self.solutions:
            return
        heights, indices = self.terrain.heights, np.array(list(self.solutions))
        good = indices[np.argsort(heights[indices], kind="stable")[:SHORTLIST]]
        blend = heights[good] + self.network.predict(self.mesh.points[good])
        self.shortlist = [self.solutions[i] for i in good[np.argsort(blend, kind="stable")[:FINALISTS]]]
        self.nominee = self.shortlist[0]


def _draw(weights: Floats, count: int, rng: np.random.Generator) -> Codes:
    """Up to `count` places without replacement, each in turn with a chance in proportion to its weight."""
    keys = np.log(np.maximum(weights, 1e-300)) + rng.gumbel(size=len(weights))
    return np.argsort(-keys, kind="stable")[:count]
