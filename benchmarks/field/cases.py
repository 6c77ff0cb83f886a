"""The problems of the benchmark, and the true worth of a solution to each."""

import importlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.testbed import operations, own_models, regimes
from simwright import models
from simwright.models import keys
from simwright.problem.problem import Problem
from simwright.problem.sample import Sample
from simwright.problem.spec import ProblemSpec

TESTBED = Path(__file__).parent.parent / "testbed"
FIRST_SCORING_SEED = 2_000_000_000  # above every block that a job draws from
SIMOPT_SCORING_RUNS = {
    "sscont-1": 1000, "san-1": 2000, "ironorecont-1": 300, "ambulance-1": 300,
    "dualsourcing-1": 60, "rmitd-1": 8000, "tableallocation-1": 2000, "facsize-1": 8000,
}  # fmt: skip
TOLERANCE = 0.01
"""A limit is broken when passed by this share of its size, or by this much where it is zero."""
BEST_PORTFOLIO = {
    "tight_gas": 0.4167, "water_flood": 0.6859, "layered_gas": 0.6132, "offshore": 0.0416, "horizontal": 0.279,
}  # fmt: skip
"""The optimum on the scoring seeds. The value is linear in the shares, so finding it is a convex problem."""
BEST_CREWS = {
    "power": (5, 6), "structure": (6, 8), "tanks": (7, 8), "avionics": (5, 6), "thermal": (16, 18),
    "auxiliary": (5, 6), "life_support": (5, 7), "mechanical": (5, 6), "propulsion": (10, 10),
}  # fmt: skip
BEST_FLEET = {"vehicles": 3} | {
    name + suffix: count
    for name, counts in BEST_CREWS.items()
    for suffix, count in zip(("", "_scheduled"), counts, strict=True)
}
"""The best known, from the model's reference page."""


class Worth(NamedTuple):
    cost: float
    broken: bool


@dataclass(frozen=True)
class Case:
    spec: dict[str, Any]
    target: str
    """As the service takes it, with the testbed as its simulators folder."""
    budget: int
    start: dict[str, Any] | None
    best: dict[str, Any] | None = None
    """The best solution known; without one, the best that any method found stands in."""
    scoring_runs: int = 1
    scoring_parameters: dict[str, Any] = field(default_factory=dict)
    regime: regimes.Regime | None = None
    """A function whose true values and optimum are known, so that scoring needs no runs."""
    planning: operations.Case | None = None
    """A problem whose means are exact, so that scoring needs no runs and a limit has no tolerance."""

    @property
    def deterministic(self) -> bool:
        return self.regime is not None and not self.regime.noise

    @property
    def by_chance(self) -> bool:
        """Whether a constraint has to be judged from noisy runs."""
        return bool(self.problem.chance_constraints) and not self.deterministic

    @property
    def has_best(self) -> bool:
        return bool(self.best or self.regime or self.planning)

    @cached_property
    def problem(self) -> Problem:
        return Problem(ProblemSpec(**self.spec))

    @property
    def simulate(self) -> Callable[..., Any]:
        module, _, function = self.target.partition(":")
        prefix = "" if module.startswith("simwright.") else "benchmarks.testbed."
        return getattr(importlib.import_module(prefix + module), function)

    def worth(self, x: Mapping[str, Any]) -> Worth:
        """On seeds that no method has seen, the same for every solution."""
        if self.regime:
            return Worth(self.regime.cost(regimes.point(x)), not self.regime.feasible(regimes.point(x)))
        if self.planning:
            cost, excess = self.planning.truth(x["n"])
            return Worth(cost, bool(max(excess) > 0))
        sample, simulate = Sample(self.problem, self.problem.space.read(x)), self.simulate
        shown, parameters = (
            self.problem.space.show(sample.solution),
            self.problem.spec.parameters | self.scoring_parameters,
        )
        for number in range(self.scoring_runs):
            returned = simulate(dict(shown), FIRST_SCORING_SEED + number, **parameters)
            sample.runs[number] = returned if isinstance(returned, dict) else {"value": returned}
        estimate = sample.estimate()
        broken = (estimate.values[1:] > TOLERANCE * estimate.scales).any()
        return Worth(estimate.cost, bool(broken) or not self.problem.region.contains(sample.solution))


def _simopt() -> dict[str, Case]:
    cases = {}
    for line in (TESTBED / "cases.jsonl").read_text().splitlines():
        given = json.loads(line)
        name, job = given["problem"]["name"], given["job"]
        best = {f"x{index}": value for index, value in enumerate(given["best_known_x"])}
        budget, runs = job["budget"]["replications"], SIMOPT_SCORING_RUNS[name]
        cases[name] = Case(given["problem"], "simopt_model:simulate", budget, job["start"][0], best, runs)
    return cases


def _regimes(chosen: list[regimes.Regime]) -> dict[str, Case]:
    return {r.name: Case(r.document(), "regimes:simulate", r.budget, None, regime=r) for r in chosen}


def _planning(chosen: list[operations.Case]) -> dict[str, Case]:
    specs = [{"name": case.name, "simulator": "operations", **case.document()} for case in chosen]
    return {
        case.name: Case(spec, "operations:simulate", case.budget, None, planning=case)
        for case, spec in zip(chosen, specs, strict=True)
    }


def _built_in(name: str, budget: int, unit: float, runs: int, **parameters: Any) -> Case:
    """It starts from the solution at `unit` of every range."""
    spec = models.study(name)["problem"]
    (target,) = (model.target for model in models.BUILT_IN if model.name == spec["simulator"])
    problem = Problem(ProblemSpec(**spec))
    start = problem.region.admit(problem.space.decode([unit] * problem.space.width))
    return Case(spec, target, budget, problem.space.show(start), None, runs, parameters)


def own(model: str, variables: list[dict[str, Any]], budget: int, start: Any, best: Any) -> Case:
    spec = {"name": model, "simulator": model, "variables": variables, "minimize": "mean(value)"}
    names = [variable["name"] for variable in variables]
    start, best = (x and dict(zip(names, x, strict=True)) for x in (start, best))
    return Case(spec, f"own_models:{model}", budget, start, best, 1, {"noise": 0})


def reals(count: int, reach: float) -> list[dict[str, Any]]:
    return [{"name": f"x{index}", "type": "real", "low": -reach, "high": reach} for index in range(count)]


def _own() -> dict[str, Case]:
    items, centres = list(range(own_models.ITEMS)), own_models.CENTRES
    order = [{"name": "order", "type": "permutation", "items": items}]
    by_ratio = sorted(items, key=lambda job: own_models.DURATIONS[job] / own_models.WEIGHTS[job])
    workshop = [
        {"name": "kind", "type": "categorical", "choices": list(own_models.SPEEDS)},
        {"name": "rule", "type": "categorical", "choices": list(own_models.RULES)},
        {"name": "night", "type": "binary"},
        {"name": "machines", "type": "integer", "low": 1, "high": 25},
        {"name": "upkeep", "type": "real", "low": 0, "high": 1},
        {"name": "lot", "type": "real", "low": 1, "high": 500, "log": True},
    ]
    best_workshop = ["small", "shortest", 0, 13, 0.35, 12]
    grid = [{"name": name, "type": "integer", "low": 0, "high": 9} for name in "ab"]
    return {
        "sequence": own("sequence", order, 2000, [items], [by_ratio]),
        "tour": own("tour", order, 2000, [items], [sorted(items, key=own_models.ANGLES.__getitem__)]),
        "workshop": own("workshop", workshop, 600, ["small", "fifo", 0, 12, 0.5, 50], best_workshop),
        "grid-bowl": own("grid_bowl", grid, 300, [1, 8], [6, 2]),
        "valley": own("valley", reals(4, 2), 1000, [0] * 4, [1] * 4),
        "wide-bowl": own("wide_bowl", reals(30, 5), 3000, [0] * 30, centres[:30]),
        "wider-bowl": own("wide_bowl", reals(100, 5), 1000, [0] * 100, centres),
        "ripples": own("ripples", reals(3, 10), 1000, [8] * 3, centres[:3]),
    }


SIMOPT = _simopt()
OTHERS = {
    "launch-fleet": replace(_built_in("launch-fleet", 3000, 0.9, 400), best=BEST_FLEET),
    "power-restoration": _built_in("power-restoration-large", 3000, 0.5, 1000),
    "portfolio": replace(_built_in("portfolio", 5000, 0.1, 10_000), best=BEST_PORTFOLIO),
    "keys": replace(_built_in("keys", 1000, 0.5, 1, deviation=0), best=keys.OPTIMUM),
    **_own(),
}
REGIMES, FURTHER_REGIMES = _regimes(regimes.FIRST), _regimes(regimes.FURTHER)
PLANNING, FURTHER_PLANNING = _planning(operations.OPEN), _planning(operations.FURTHER)
GROUPS = {
    "planning": PLANNING,
    "further-planning": FURTHER_PLANNING,
    "simopt": SIMOPT,
    "regimes": REGIMES,
    "further-regimes": FURTHER_REGIMES,
    "others": OTHERS,
}
CASES = {name: case for group in GROUPS.values() for name, case in group.items()}
