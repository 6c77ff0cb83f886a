"""The call into the search loop: the only part of a worker that needs numpy and scipy."""

from typing import Any

from simwright.analyses.registry import run_job
from simwright.analyses.result import Result
from simwright.evaluation.backend import Backend
from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec
from simwright.simulators.spec import parse_simulator
from simwright.store import Lease


def solve(spec: ProblemSpec, lease: Lease, backend: Backend) -> tuple[Result, dict[str, Any] | None]:
    deterministic = parse_simulator(lease.simulator).deterministic
    return run_job(Problem(spec), lease.job.spec, backend, deterministic, lease.scale)
