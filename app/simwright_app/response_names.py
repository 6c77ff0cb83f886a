"""How a simulator spells its responses, so that an imported column can be matched to one."""

from collections.abc import Iterable
from contextlib import suppress

from simwright.errors import InvalidInput, NotFound
from simwright.outcome import canonical_json
from simwright.problem.problem import Problem
from simwright.store import ProblemRecord, Store
from simwright.tabular.conventions import loosely

RECENT_PROBLEMS, MOST_PROBLEMS, RECENT_RUNS = 1000, 50, 100


def known_responses(store: Store, record: ProblemRecord, problem: Problem) -> list[str]:
    """Of names that differ only loosely, the model's is kept, then a problem's, then a file's."""
    recent = store.problems.page(limit=RECENT_PROBLEMS).items
    others = [other for other in recent if other.spec.simulator == record.spec.simulator][:MOST_PROBLEMS]
    returned, asked, stored = list(problem.responses), list[str](), list[str]()
    for other in others:
        with suppress(InvalidInput):
            asked += Problem(other.spec).responses
    for other in {
        canonical_json(each.spec.dataset_parameters()): each for each in (record, *others)
    }.values():
        with suppress(NotFound):  # deleted meanwhile
            runs = store.replications.page(other.id, limit=RECENT_RUNS).items
            returned += [name for run in runs if run.job_id for name in run.outcome.responses]
            stored += store.replications.response_names(other.id)
    return _first_spellings(returned, asked, stored)


def _first_spellings(*sources: Iterable[str]) -> list[str]:
    names: list[str] = []
    for source in sources:
        taken = set(map(loosely, names))
        names += [name for name in dict.fromkeys(source) if loosely(name) not in taken]
    return names
