"""A simulator and a problem in a store, with short ways to play a worker's part."""

from sqlalchemy import update

from simwright.analyses.request import JobSpec
from simwright.analyses.result import Result
from simwright.evaluation.backend import Run
from simwright.outcome import Outcome, canonical_json
from simwright.problem.spec import ProblemSpec
from simwright.settings import DEFAULT_QUEUE
from simwright.store import ClaimPolicy
from simwright.store.tables import claims, jobs
from simwright_worker.runs.fair_queue import FairQueue

CLEAN = Outcome({"value": 1.5}, seconds=0.01)
TIMEOUT = Outcome(error="Timeout", timed_out=True)
RESULT = Result(stop_reason="budget", feasibility="undecided", best=None, engine="random", strategy="None.")


def run(a, seed=1):
    return Run(canonical_json({"a": a}), seed)


def values(numbers):
    return {run(a).x: {"a": a} for a in numbers}


def up_to(size, queue=DEFAULT_QUEUE):
    return ClaimPolicy((queue,), lambda *_: size, FairQueue().choose)


class Scene:
    def __init__(self, store, spec=None, fingerprint="one"):
        self.store = store
        self.fingerprint = fingerprint
        self.simulator, _ = store.simulators.register("model", spec or {"name": "model"}, fingerprint)
        self.problem = self.add_problem()

    def add_problem(self, **fields):
        variables = [{"name": "a", "type": "integer", "low": 0, "high": 9}]
        spec = {"simulator": "model", "variables": variables, "minimize": "mean(value)", **fields}
        return self.store.problems.create(ProblemSpec(**spec))

    def submit(self, *, fingerprint=None, key=None, **fields):
        spec = JobSpec(**{"problem": self.problem.id, "budget": {"replications": 10}, **fields})
        return self.store.jobs.submit(spec, self.simulator, fingerprint or self.fingerprint, "memory", key)

    def start(self, **fields):
        return self.store.leases.take(self.submit(**fields).id)

    def ask(self, lease, numbers, seed=1, queue=DEFAULT_QUEUE):
        return self.store.pending.ask(lease, [run(a, seed) for a in numbers], values(numbers), queue)

    def claim(self, policy):
        return next(iter(self.store.claims.exchange([], policy, 1)), None)

    def put(self, lease, outcomes, seed=1):
        """Store an outcome for each value of `a`."""
        self.ask(lease, list(outcomes), seed)
        chunk = self.claim(up_to(len(outcomes)))
        self.store.claims.deliver(chunk, [outcomes[pending.x["a"]] for pending in chunk.runs])

    def stored(self, **options):
        return [record.x["a"] for record in self.store.replications.stream(self.problem.id, **options)]

    def outlive_leases(self):
        with self.store._database.write() as connection:
            for table in (jobs, claims):
                connection.execute(update(table).values(lease_until=table.c.lease_until - 3600))
