"""What each of `auto`'s rules is worth: `python -m benchmarks.ablation`, from the top folder.

Every job has half of the chosen rules switched off, by an orthogonal design (Plackett and Burman 1946), so
that each job tells of every rule. A rule is switched off by overriding its constants. Each job is stored
under a hash of the engine's code, so a run that is stopped resumes.
"""

import argparse
import contextlib
import hashlib
import json
import math
import statistics
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from unittest import mock

import numpy as np
from scipy.linalg import hadamard

from benchmarks.field.cases import CASES, REGIMES
from benchmarks.field.journal import digest
from benchmarks.field.scoring import ends, gap, worth
from benchmarks.lab import Lab
from benchmarks.page import table

SOURCE = Path(__file__).parent.parent / "simwright"
FIRST_SEED = 600  # apart from the seeds of the field benchmark, and from those that `auto` was tuned on
FLOOR = 0.1  # percent, as in the field benchmark
CLEAR_Z = 2.5  # standard errors; chance alone then marks about one case in 70
USUAL_CASES = (
    "sscont-1", "san-1@1000", "ironorecont-1@500", "ambulance-1@250", "dualsourcing-1@125", "rmitd-1@500",
    "tableallocation-1@250", "facsize-1@2500", *REGIMES, "sequence@500", "grid-bowl", "valley", "ripples",
    "wide-bowl@1000", "wider-bowl", "rota", "spares", "chain", "projects",
)  # fmt: skip
"""After an @ stands a smaller budget, for the models that are slow or that a whole budget solves."""
RULES: dict[str, dict[str, object]] = {
    "trust-region": {"engines.auto.trust_region.KEPT": 1},
    "programs": {"engines.auto.optima.PROGRAMS": 0},
    "cooling": {"engines.auto.engine.LAST_HEAT": 1},
    "common-seeds": {"engines.auto.engine.GROUP": 1},
    "favourites": {"engines.auto.acquisition.FAVOURITE_SHARE": 0},
    "caution": {"engines.auto.answering.CAUTION": 0},
    "curves": {"surrogates.metamodel.encoding.MOST_KNOTS": 2},
}
Jobs = list[tuple[frozenset[str], float]]
"""One case's jobs: the rules that were off, and the gap."""


@contextlib.contextmanager
def without(rules: Iterable[str]) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for rule in rules:
            for name, value in RULES[rule].items():
                stack.enter_context(mock.patch(f"simwright.{name}", value))
        yield


def design(rules: Sequence[str], case: str, jobs: int) -> list[frozenset[str]]:
    """The rules that are off in each job. Cases take the columns in different orders, so interactions average out."""
    size = 2 ** len(rules).bit_length()
    columns = np.random.default_rng(list(case.encode())).permutation(size - 1)[: len(rules)] + 1
    signs = hadamard(size)[:, columns]
    return [frozenset(np.array(rules)[signs[job % size] < 0].tolist()) for job in range(jobs)]


def run(folder: Path, off: Iterable[str], name: str, seed: int) -> float:
    """The gap in percent."""
    name, _, budget = name.partition("@")
    case, fields = CASES[name], {"seed": seed, "stream": seed}
    with without(off):
        lab, start = Lab(case.simulate, case.deterministic), [case.start] * bool(case.start)
        job = lab.solve(case.problem, int(budget or case.budget), start=start, **fields)
    return gap(job.result.best and worth(folder, case, job.result.best.x), *ends(folder, case))


def effect(rule: str, jobs: Jobs) -> tuple[float, float]:
    """The mean log gap without the rule less that with it, and the variance of that difference."""
    sides = [
        [math.log(max(gap, FLOOR)) for off, gap in jobs if (rule in off) == side] for side in (True, False)
    ]
    variance = sum(statistics.variance(side) / len(side) for side in sides)
    return statistics.fmean(sides[0]) - statistics.fmean(sides[1]), variance


def ratio(rule: str, cases: Sequence[Jobs]) -> tuple[float, float]:
    """The geometric mean of the gaps without the rule over that with it, and its standard error."""
    logs, variances = zip(*(effect(rule, jobs) for jobs in cases), strict=True)
    mean = math.exp(statistics.fmean(logs))
    return mean, mean * math.sqrt(sum(variances)) / len(logs)


def notable(rule: str, cases: Mapping[str, Jobs]) -> str:
    """The cases in which the rule makes a clear difference, each with its ratio."""
    effects = {name.partition("@")[0]: effect(rule, jobs) for name, jobs in cases.items()}
    clear = {name: log for name, (log, variance) in effects.items() if log**2 > CLEAR_Z**2 * variance + 1e-9}
    return ", ".join(f"{name} {math.exp(log):.2f}" for name, log in clear.items())


def _code() -> str:
    files = sorted([*SOURCE.glob("engines/auto/*.py"), *SOURCE.glob("surrogates/metamodel/*.py")])
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


def _stored(folder: Path, off: frozenset[str], name: str, seed: int) -> float:
    path = folder / _code() / f"{name}-{seed}-{digest(sorted(off))}.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(run(folder, off, name, seed)), encoding="utf-8")
    return float(path.read_text(encoding="utf-8"))


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ablation", description=__doc__)
    parser.add_argument("--rules", nargs="+", choices=RULES, default=list(RULES), metavar="RULE")
    parser.add_argument("--cases", nargs="+", default=USUAL_CASES, metavar="CASE[@BUDGET]")
    parser.add_argument(
        "--jobs", type=int, default=32, help="for each case, each with a seed of its own (32)"
    )
    parser.add_argument("--folder", type=Path, default=Path("benchmarks/results/ablation"))
    given, known = parser.parse_args(), [name for name, case in CASES.items() if case.has_best]
    if unknown := [name for name in given.cases if name.partition("@")[0] not in known]:
        parser.error(f"--cases: {unknown[0]!r} is none of {', '.join(known)}")
    if given.jobs < 4 or given.jobs % 2 ** len(given.rules).bit_length():
        parser.error(f"--jobs: give at least 4, and a multiple of {2 ** len(given.rules).bit_length()}")
    return given


def main() -> None:
    given = _arguments()
    jobs = {
        name: [
            (off, _stored(given.folder, off, name, FIRST_SEED + number))
            for number, off in enumerate(design(given.rules, name, given.jobs))
        ]
        for name in given.cases
    }
    rows = [
        [f"`{rule}`", "{:.2f} ± {:.2f}".format(*ratio(rule, list(jobs.values()))), notable(rule, jobs)]
        for rule in given.rules
    ]
    print(table(["rule", "gap without it / gap with it", "cases in which it is clear"], rows))


if __name__ == "__main__":
    main()
