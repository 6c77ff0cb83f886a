"""How long a delivery keeps other workers from storing runs of the same version of a simulator."""

import statistics
import time
from contextlib import closing

from benchmarks.throughput.deployment import VARIABLES
from simwright.analyses.request import JobSpec
from simwright.evaluation.backend import Run
from simwright.outcome import Outcome, canonical_json
from simwright.problem.spec import ProblemSpec
from simwright.store import ClaimPolicy, Store

ROUNDS = 50


def delivery_seconds(database_url: str, slots: int) -> float:
    """The median transaction that stores a run for each of `slots` and claims the next. No worker may run."""
    with closing(Store(database_url)) as store:
        name = f"delivery-{slots}"
        simulator, _ = store.simulators.register(name, {"name": name}, name)
        spec = ProblemSpec.model_validate(
            {"simulator": name, "variables": VARIABLES, "minimize": "mean(value)"}
        )
        job = JobSpec.model_validate(
            {"problem": store.problems.create(spec).id, "budget": {"replications": 1}}
        )
        lease = store.leases.take(store.jobs.submit(job, simulator, name, name).id)
        if lease is None:
            raise RuntimeError("a worker took the job")
        x = {"a": 0.5, "b": 0.5}
        runs = [Run(canonical_json(x), seed + 1) for seed in range(slots * (ROUNDS + 1))]
        store.pending.ask(lease, runs, {runs[0].x: x}, name)
        policy = ClaimPolicy((name,), lambda _seconds, _waiting: 1, lambda offers, _taken: offers[0])
        chunks, times = store.claims.exchange([], policy, slots), []
        for _ in range(ROUNDS):
            deliveries = [(chunk, [Outcome({"value": 1.0})]) for chunk in chunks]
            started = time.perf_counter()
            chunks = store.claims.exchange(deliveries, policy, slots)
            times.append(time.perf_counter() - started)
        return statistics.median(times)
