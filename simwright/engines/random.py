"""Random search: the baseline that every other engine should beat."""

from pydantic import Field

from simwright.engines.base import Ending, Engine
from simwright.engines.common.operators import spread
from simwright.evaluation.archive import WORST
from simwright.evaluation.trials import Steps
from simwright.schema import Document


class RandomOptions(Document):
    replications: int | None = Field(None, ge=1, le=100_000)
    """Runs for each solution. By default it follows from the budget."""
    batch: int = Field(50, ge=1, le=10_000)
    """Solutions drawn at a time."""


class RandomSearch(Engine[RandomOptions]):
    name = "random"
    summary = "Random solutions spread over the whole space, each run equally often."
    options_type = RandomOptions

    def search(self) -> Steps[Ending]:
        numbers = range(self.replications(self.options.replications))
        best = WORST
        batch = [*self.context.start, *self.archive.leaders(1)]
        while batch := batch + spread(
            self.problem.region, self.options.batch, self.archive.samples, self.rng
        ):
            for sample in (yield from self.run(batch, numbers)):
                if (score := self.archive.score(sample)) < best:
                    best, self.nominee = score, sample.solution
            batch = []
        return "exhausted"
