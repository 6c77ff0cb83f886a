"""What each of `auto`'s rules is worth: `python -m benchmarks.ablation`, from the top folder.

A rule is switched off by overriding its constants. Each job is stored under a hash of the engine's code,
so a run that is stopped resumes, and the table is of the jobs that have been run.
"""

import argparse
import contextlib
import hashlib
import importlib
import json
import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from unittest import mock

from benchmarks.field.cases import CASES, REGIMES, SIMOPT
from benchmarks.field.scoring import gap, worth
from benchmarks.lab import Lab
from benchmarks.page import table

SOURCE = Path(__file__).parent.parent / "simwright"
FIRST_SEED = 200  # apart from the seeds of the field benchmark, and from those that `auto` was tuned on
FLOOR = 0.1  # percent, as in the field benchmark
WHOLE = "none"
RULES: dict[str, dict[str, float]] = {
    "survey": {"surveys.MOST_VARIABLES": 0},
    "survey-of-valleys": {"engine.MOST_SURVEYED": 0},
    "hand-over": {"engine.HAND_OVER": 0},
    "local-finish": {"engine.SURVEY_UNTIL": math.inf},
    "squeeze": {"surveys.UNSQUEEZED": 1},
    "caution": {"surveys.CAUTION": 0},
    "horizon": {"surveys.HORIZON": 1},
    "own-seeds": {"engine.UNSHARED": -1},
    "warp": {"warping.WARP_EVIDENCE": math.inf},
    "momentum": {"trust_region.MOMENTUM": 0},
    "growth-in-noise": {"trust_region.GROWTH_IN_NOISE": 0},
    "shape": {"trust_region.SHAPE_RATE": 0},
    "walls": {"trust_region.WALL_HEIGHT": 0},
    "on-bound": {"trust_region.ON_BOUND": 0},
    "crossover": {"trust_region.CROSSOVER": 0},
    "wide-candidates": {"candidates.WIDENING": 0},
    "late-caution": {"candidates.ADDED_Z": 0},
    "favourites": {"acquisition.FAVOURITE_SHARE": 0},
    "anchor": {"acquisition.ANCHOR_RADII": math.inf},
    "held-seeds": {"engine.HELD_LONGEST": 0},
    "small-groups": {"engine.LONGER": math.inf},
    "seed-premium": {"acquisition.SEED_PREMIUM": 0},
    "growing-rounds": {"batch_schedule.FIRST_SIZE": 1, "batch_schedule.SIZE_GROWTH": 0},
    "compression": {"outliers.COST_REACH": 1e9, "outliers.CONSTRAINT_REACH": 1e9},
    "constraint-error": {"local_surrogates.CONSTRAINT_Z": 0},
}


@contextlib.contextmanager
def without(rule: str) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for name, value in RULES.get(rule, {}).items():
            module, constant = name.split(".")
            owner = importlib.import_module(f"simwright.engines.auto.{module}")
            stack.enter_context(mock.patch.object(owner, constant, value))
        yield


def run(folder: Path, rule: str, name: str, seed: int) -> float:
    """The gap in percent. After an @, a case's name may give a budget other than its own."""
    name, _, budget = name.partition("@")
    case = CASES[name]
    with without(rule):
        job = Lab(case.simulate, case.deterministic).solve(
            case.problem,
            int(budget or case.budget),
            seed=seed,
            stream=seed,
            start=[case.start] * bool(case.start),
        )
    found = job.result.best and worth(folder, case, job.result.best.x)
    if case.regime:
        return gap(found, case.regime.optimum() + case.regime.scale, case.regime.optimum())
    return gap(found, worth(folder, case, case.start).cost, worth(folder, case, case.best).cost)


def ratio(gaps: Mapping[str, Sequence[tuple[float, float]]]) -> tuple[float, float]:
    """From each case's (gap without, gap with) by seed: the geometric mean ratio, and its standard error."""
    logs, variance = [], 0.0
    for pairs in gaps.values():
        off, on = (max(statistics.fmean(side), FLOOR) for side in zip(*pairs, strict=True))
        logs.append(math.log(off / on))
        variance += statistics.variance([a / off - b / on for a, b in pairs]) / len(pairs)
    mean = math.exp(statistics.fmean(logs))
    return mean, mean * math.sqrt(variance) / len(logs)


def _code() -> str:
    files = sorted([*SOURCE.glob("engines/auto/*.py"), *SOURCE.glob("surrogates/*.py")])
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


def _stored(folder: Path, rule: str, name: str, seed: int) -> float:
    path = folder / _code() / f"{rule}-{name}-{seed}.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(run(folder, rule, name, seed)), encoding="utf-8")
    return float(path.read_text(encoding="utf-8"))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ablation", description=__doc__)
    parser.add_argument("--rules", nargs="+", choices=RULES, default=list(RULES), metavar="RULE")
    parser.add_argument("--cases", nargs="+", default=[*SIMOPT, *REGIMES], metavar="CASE[@BUDGET]")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--folder", type=Path, default=Path("benchmarks/results/ablation"))
    given = parser.parse_args()
    if unknown := [name for name in given.cases if name.partition("@")[0] not in SIMOPT | REGIMES]:
        parser.error(f"--cases: {unknown[0]!r} is none of {', '.join(SIMOPT | REGIMES)}")
    if given.seeds < 2:
        parser.error("--seeds: an error needs at least 2")
    seeds = range(FIRST_SEED, FIRST_SEED + given.seeds)
    print(table(["rule", "gap without it / gap with it"], []))
    for rule in given.rules:
        gaps = {
            name: [
                (_stored(given.folder, rule, name, s), _stored(given.folder, WHOLE, name, s)) for s in seeds
            ]
            for name in given.cases
        }
        print("| `{}` | {:.2f} ± {:.2f} |".format(rule, *ratio(gaps)), flush=True)


if __name__ == "__main__":
    main()
