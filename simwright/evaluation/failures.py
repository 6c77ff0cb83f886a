"""Failed runs as evidence: telling a model that fails sometimes everywhere from a region where it fails."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np
from scipy import special

from simwright.errors import JobFailed
from simwright.problem.space import Solution, Space
from simwright.stats.intervals import Floats

BAR_RISK = 0.001
"""Of each test. It is small because a job makes many, and a false bar may cost it the optimum."""
MISS_RISK = 0.005  # of giving up on a solution that only had bad luck
MOST_TRIES = 8
PROBES, DEAD_PER_PROBE = 3, 20
"""Until a failure has proved to be sporadic, only a few failed solutions get a second seed."""
MOST_COMPARED = 256  # solutions

MISTAKE_PATIENCE, PATIENCE = 16, 200
"""Failed runs after which a job with no clean one ends: after a mistake in the code, and otherwise."""
MISTAKES = (
    "NameError", "UnboundLocalError", "AttributeError", "TypeError", "KeyError", "ImportError", "SyntaxError",
    "ModuleNotFoundError", "FileNotFoundError", "PermissionError", "NotImplementedError",
    "Timeout", "the simulator returned no response",
)  # fmt: skip
"""Causes that other settings seldom mend, or, for a timeout, that are too dear to meet many times."""

T = TypeVar("T")


class Failures:
    """The tally of one job, over all blocks of seeds and its memory."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.clean: Counter[Solution] = Counter()
        self.failed: dict[Solution, dict[int, str]] = {}
        """The cause of each failure, by seed."""
        self.barred: set[Solution] = set()
        """Those that never ran clean, or fail significantly more than the model does elsewhere."""
        self._recovered = False
        self._probed: set[Solution] = set()
        self._causes: list[str] = []
        self._points: dict[Solution, Floats] = {}

    def note(self, solution: Solution, seed: int, cause: str | None, remembered: bool) -> None:
        if cause is None:
            self.clean[solution] += 1
        else:
            self.failed.setdefault(solution, {})[seed] = cause[:200]
            if not self.clean and not remembered:
                self._causes.append(cause)
        self._recovered |= solution in self.clean and solution in self.failed

    def sporadic(self) -> tuple[int, int]:
        """The failed runs and all runs of the solutions that are not barred."""
        failed = sum(len(seeds) for solution, seeds in self.failed.items() if solution not in self.barred)
        return failed, failed + sum(
            runs for solution, runs in self.clean.items() if solution not in self.barred
        )

    def worth_retrying(self, unproven: Iterable[Solution]) -> set[Solution]:
        """Of solutions that have only failed, those that may just have had bad luck."""
        if self._recovered:
            failed, runs = self.sporadic()
            tries = min(max(math.log(MISS_RISK) / math.log((failed + 1) / (runs + 2)), 2), MOST_TRIES)
            return {solution for solution in unproven if len(self.failed[solution]) < tries}
        once = [solution for solution in unproven if len(self.failed[solution]) == 1]
        chosen = once[: max(PROBES + len(self.failed) // DEAD_PER_PROBE - len(self._probed), 0)]
        self._probed.update(chosen)
        return set(chosen)

    def safer_than(self, solution: Solution) -> Solution | None:
        """A distant solution, where this one and its neighbours fail significantly more than distant ones.

        Fisher's exact test, for several sizes of the two groups, over the solutions that have run clean.
        """
        others = [other for other in self.clean if other != solution]
        others = others[:: len(others) // MOST_COMPARED + 1]
        if not others:
            return None
        distances = np.square(np.array([self._point(other) for other in others]) - self._point(solution))
        ordered = [solution, *(others[place] for place in np.argsort(distances.sum(axis=1), kind="stable"))]
        failed = np.cumsum([len(self.failed.get(each, ())) for each in ordered])
        runs = failed + np.cumsum([self.clean[each] for each in ordered])
        for near in (2**power for power in range(len(others).bit_length())):
            for cut in {near, max(near, len(ordered) // 2)}:
                far = failed[-1] - failed[cut - 1], runs[-1] - runs[cut - 1]
                if _fisher(failed[near - 1], runs[near - 1], *far) < BAR_RISK:
                    return next((each for each in reversed(ordered[1:]) if each not in self.barred), None)
        return None

    def require_hope(self, finished: bool = False) -> None:
        """Raise where no run has been clean, and the failed ones were many or there will be no more."""
        count = len(self._causes)
        if self.clean or not count:
            return
        mistake = all(cause.startswith(MISTAKES) or "rename one" in cause for cause in self._causes)
        if finished or count >= (MISTAKE_PATIENCE if mistake else PATIENCE):
            tried = "the only replication" if count == 1 else f"all {count} replications"
            raise JobFailed(
                f"{tried} failed; if the model runs only at some settings, give one of them in start. "
                f"The first cause: {self._causes[0]}"
            )

    def _point(self, solution: Solution) -> Floats:
        if solution not in self._points:
            self._points[solution] = self.space.encode(solution[: len(self.space.variables)])
        return self._points[solution]


def _fisher(failed: int, runs: int, other_failed: int, other_runs: int) -> float:
    """The chance of so many of the failures falling to the first group, if both fail equally often."""
    if failed < 2 or failed * other_runs <= other_failed * runs:
        return 1.0
    total = failed + other_failed
    counts = np.arange(failed, min(total, runs) + 1, dtype=float)
    ways = _log_choose(runs, counts) + _log_choose(other_runs, total - counts)
    return float(np.exp(ways - _log_choose(runs + other_runs, np.array(total))).sum())


def _log_choose(count: int, chosen: Floats) -> Floats:
    return np.asarray(-np.log(count + 1) - special.betaln(count - chosen + 1, chosen + 1))


def diagonally(rows: Sequence[Sequence[T]]) -> list[T]:
    """All items, so that the first few come from different rows and different places in them."""
    places = [(turn, index) for index, row in enumerate(rows) for turn in range(len(row))]
    return [rows[index][(index + turn) % len(rows[index])] for turn, index in sorted(places)]
