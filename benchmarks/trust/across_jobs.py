"""Whether an interval holds when an earlier job chose what it is about. Every true mean here is 0."""

import random
from collections.abc import Callable, Mapping
from typing import Any

import simwright
from benchmarks.lab import Lab
from benchmarks.page import mean_and_error, table
from simwright.analyses.result import Result
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec

CHOICES, RUNS, TRIALS = 40, 10, 200
GRID = {"a": list(range(1, CHOICES + 1))}
X = dict[str, Any]


def equal(x: Mapping[str, Any], seed: int, policy: int = 0) -> dict[str, float]:
    noise = random.Random(f"{seed}/{x['a']}/{policy}")
    return {"y": noise.gauss(0, 1), "z": noise.gauss(0, 1)}


def _problem(low: int = 1, high: int = CHOICES, **goal: Any) -> Problem:
    variables = [{"name": "a", "type": "integer", "low": low, "high": high}]
    fields = {"simulator": "lab", "variables": variables} | (goal or {"minimize": "mean(y)"})
    return Problem(ProblemSpec.model_validate(fields))


PROBLEM = _problem()
FRONT = _problem(objectives=[{"name": name, "minimize": f"mean({name})"} for name in "yz"])


class Trial:
    """The jobs of one user, who keeps to one stream and one store."""

    def __init__(self, stream: int) -> None:
        self.lab, self.stream = Lab(equal), stream

    def solve(self, budget: int = RUNS, problem: Problem = PROBLEM, **fields: Any) -> Result:
        return self.lab.solve(problem, budget, stream=self.stream, verify=False, **fields).result

    def what_if(self, x: X, **fields: Any) -> Any:
        return self.solve(engine="select", start=[x], **fields).best

    def search(self, **fields: Any) -> Any:
        return self.solve(6 * RUNS, engine="random", **fields)

    def compared(self) -> X:
        return _luckiest(self.solve(CHOICES * RUNS, kind="compare", grid=GRID))

    def compare_again(self, x: X, **fields: Any) -> Any:
        return self.solve(kind="compare", scenarios=[{"x": x}], **fields).scenarios[0].responses["y"]


def _luckiest(result: Any) -> X:
    return dict(min(result.scenarios, key=lambda scenario: scenario.responses["y"].estimate).x)


def _python_calls(trial: Trial) -> Any:
    common: Any = {"variables": {"a": (1, CHOICES)}, "stream": trial.stream, "progress": False}
    x = _luckiest(simwright.compare(equal, grid=GRID, budget=CHOICES * RUNS, **common))
    best: Any = simwright.optimize(
        equal, minimize="mean(y)", engine="select", start=[x], budget=RUNS, **common
    ).best
    return best.objective


def _narrowed(trial: Trial) -> Any:
    a = trial.compared()["a"]
    return trial.search(problem=_problem(a, a + 1)).best.objective


def _searched_between(trial: Trial) -> Any:
    trial.compared()
    return trial.compare_again(trial.search().best.x)


def _grown(trial: Trial) -> Any:
    trial.compare_again({"a": 1})
    return trial.compare_again(trial.compared())


def _parameter(trial: Trial) -> Any:
    scenarios = [{"x": {"a": 1}, "parameters": {"policy": policy}} for policy in GRID["a"]]
    found = trial.solve(CHOICES * RUNS, kind="compare", scenarios=scenarios).scenarios
    luckiest, _ = min(zip(scenarios, found, strict=True), key=lambda pair: pair[1].responses["y"].estimate)
    return trial.solve(kind="compare", scenarios=[luckiest]).scenarios[0].responses["y"]


def _what_ifs(trial: Trial) -> Any:
    luckiest = min((trial.what_if({"a": a}) for a in range(1, 11)), key=lambda best: best.objective.estimate)
    return trial.what_if(luckiest.x).objective


def _repeated(trial: Trial) -> Any:
    return [trial.search() for _ in range(3)][-1].best.objective


def _front_member(trial: Trial) -> Any:
    front: Any = trial.solve(20 * RUNS, FRONT, engine="ga").front
    return trial.what_if(min(front, key=lambda member: member.objectives[0].estimate).x).objective


ROUTES: dict[str, Callable[[Trial], Any]] = {
    "the best of a comparison, to `select`": lambda t: t.what_if(t.compared()).objective,
    "the same, with `reuse: false`": lambda t: t.what_if(t.compared(), reuse=False).objective,
    "the same, in two Python calls with no `memory`": _python_calls,
    "the best of a comparison, as a `start`": lambda t: t.search(start=[t.compared()]).best.objective,
    "the best of a comparison, as the `baseline`": lambda t: (
        t.search(baseline=t.compared()).baseline.objective
    ),
    "bounds narrowed round the best of a comparison": _narrowed,
    "the best of a comparison, compared again": lambda t: t.compare_again(t.compared()),
    "compared again, with `reuse: false`": lambda t: t.compare_again(t.compared(), reuse=False),
    "compared again, after a list that grew": _grown,
    "the best value of a parameter, compared again": _parameter,
    "a comparison, a search, and its answer compared": _searched_between,
    "the best of ten what-ifs, asked again": _what_ifs,
    "one search, submitted three times": _repeated,
    "the best member of a front, as a what-if": _front_member,
}


def figures(route: str, trials: int) -> list[Any]:
    """The last job's figure of the mean, in each trial."""
    return [ROUTES[route](Trial(stream)) for stream in range(trials)]


def section() -> str:
    rows = []
    for route in ROUTES:
        found = figures(route, TRIALS)
        covered = sum(figure.low <= 0 <= figure.high for figure in found)
        rows.append([route, f"{covered / TRIALS:.1%}", mean_and_error([f.estimate for f in found], 2)])
    return f"""## A choice that an earlier job made

There are {CHOICES} solutions, each with a true mean of 0 and noise of its own with a deviation of 1. A comparison runs each {RUNS} times,
so the luckiest shows about -0.7. The table gives the last job's figure, over {TRIALS} trials a row. Searches use `random`, and the
front uses `ga`. From so few runs, a 95% interval covers a normal mean about 98% of the time.

{table(["how the choice travels", "covered", "estimate"], rows)}
"""


if __name__ == "__main__":
    print(section())
