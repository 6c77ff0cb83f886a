"""Which of a block's sequences of seeds a job uses, so that no run both chooses an answer and vouches for it.

A key picks the sequence. One that is picked independently of a choice is a fair sample of its block,
even where it meets an earlier seed by chance, so no seed needs to be struck out.
"""

import hashlib
import itertools
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property, lru_cache

from simwright.evaluation.backend import Backend, Run, Stored
from simwright.evaluation.seeds import CONFIRM, SEARCH, SELECT, Block, Seeds
from simwright.outcome import REPEAT

MAX_HISTORY = 50_000
MOST_PROBES = 10_000  # runs looked up to find an earlier comparison

Scenario = tuple[str, str]
"""The `x` and the `parameters` of its runs."""


class Seeding:
    """It depends only on the request and on the runs that are free, so a replay has the same seeds."""

    def __init__(self, backend: Backend, stream: int, crn: bool) -> None:
        self._backend, self._crn = backend, crn
        self._keys = {SEARCH: 0, SELECT: 0, CONFIRM: 0}
        self._seeds = lru_cache(maxsize=1024)(lambda block, x, key: Seeds(block, stream, x, key))

    @cached_property
    def history(self) -> list[Stored]:
        """The newest free runs, oldest first. A long comparison does not crowd out those of a search.

        Read it only after the checks, which may move the job to a new version of its simulator.
        """
        newest = list(self._backend.history(MAX_HISTORY, REPEAT - 1))
        if len(newest) < MAX_HISTORY:
            return newest
        searched = self._backend.history(MAX_HISTORY, SEARCH.last)
        return [stored for stored in searched if stored.ordinal < newest[0].ordinal] + newest

    def of(self, block: Block, x: str) -> Seeds:
        return self._keyed(block, x, self._keys[block])

    def for_decision(self, request: str, given: Collection[str]) -> None:
        """Confirm on seeds of the job's own, and select on those of the solutions that it was `given`.

        An earlier result reaches a job through its `request` or through memory, and the key covers both.
        """
        self._keys[CONFIRM] = _digest([request, *(f"{s.run.seed}:{s.run.x}" for s in self.history)])
        self._keys[SELECT] = _digest(given) if given else 0

    def for_learning(self) -> None:
        """A search that learns from earlier selections must not compare its finalists on their seeds."""
        if self.history:
            self._keys[SELECT] = self._keys[CONFIRM]

    def for_comparison(self, listed: Sequence[Scenario]) -> None:
        """Go on with an earlier comparison's seeds, unless a scenario of it is left out: that is a choice.

        Keys start from the number of scenarios, so a short list gets other seeds even without memory.
        """
        count, kept = len(listed), {x for x, parameters in listed if not parameters}
        known = {stored.run for stored in self.history if stored.run.seed >= CONFIRM.first}
        left_out = {(run.x, "") for run in known if run.x not in kept}
        met = self._met(listed[: max(MOST_PROBES // count, 1)], range(1, count + 1))
        contained = (key for key in sorted(set(met), reverse=True) if len(self._met(listed, [key])) >= key)
        self._keys[CONFIRM] = next(
            key
            for key in itertools.chain(contained, itertools.count(count))
            if known.isdisjoint(self._first_run(scenario, key) for scenario in left_out)
        )

    def _met(self, scenarios: Sequence[Scenario], keys: Iterable[int]) -> list[int]:
        """Each key, once for every scenario whose first run under it is free."""
        firsts = {self._first_run(scenario, key): key for key in keys for scenario in scenarios}
        return [firsts[run] for run, stored in self._backend.lookup(list(firsts)).items() if stored.free]

    def _first_run(self, scenario: Scenario, key: int) -> Run:
        x, parameters = scenario
        return Run(x, self._keyed(CONFIRM, x, key).seed(0), parameters)

    def _keyed(self, block: Block, x: str, key: int) -> Seeds:
        return self._seeds(block, "" if self._crn else x, key)


def _digest(lines: Iterable[str]) -> int:
    """Whatever their order, which for stored runs is that of their arrival."""
    return int.from_bytes(hashlib.sha256("\n".join(sorted(lines)).encode()).digest()[:16], "big")
