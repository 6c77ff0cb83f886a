"""The call into the search loop: the only part of a worker that needs numpy and scipy."""

from typing import Any

from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec
from simwright.search.backend import Backend
from simwright.search.loop import optimize
from simwright.search.result import Result
from simwright.simulators.spec import parse_simulator
from simwright.store import Lease


def solve(spec: ProblemSpec, lease: Lease, backend: Backend) -> tuple[Result, dict[str, Any] | None]:
    deterministic = parse_simulator(lease.simulator).deterministic
    finished = optimize(
        Problem(spec), lease.job.spec, backend, deterministic=deterministic, scale=lease.scale
    )
    return finished.result, finished.scale
