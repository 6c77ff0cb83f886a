"""No search: compare the solutions that the user lists."""

from simwright.engines.base import Ending, Engine, Steps
from simwright.problem.space import Solution
from simwright.schema import Document


class SelectOptions(Document):
    """There are none: the job's `selection` says how many to pick, and how surely."""


class Select(Engine[SelectOptions]):
    name = "select"
    summary = "Compares the solutions in start; one alone is estimated with the whole budget."
    fits = "any problem, with 1 to 1,000 solutions in start"
    options_type = SelectOptions
    searches = explores = False

    def search(self) -> Steps[Ending]:
        yield from ()
        return "exhausted"

    def finalists(self) -> list[Solution]:
        return list(self.context.start)
