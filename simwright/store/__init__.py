"""The record of everything, on SQLite or PostgreSQL.

    migrate(url)
    store = Store(url)
    simulator, created = store.simulators.register(name, spec, fingerprint)
    problem = store.problems.create(problem_spec)
    job = store.jobs.submit(job_spec, simulator, fingerprint, memory_key)

Every call is one short transaction, is safe from any thread, and may raise `StoreUnavailable`.
"""

from simwright.store.census import Census, take_census
from simwright.store.claims import Appetite, Chunk, Claims
from simwright.store.database import Database, StoreUnavailable
from simwright.store.deletions import Deletions
from simwright.store.ending import JobStatus
from simwright.store.imports import Imports
from simwright.store.jobs import JobRecord, Jobs
from simwright.store.keys import Keys
from simwright.store.leases import Lease, LeaseLost, Leases
from simwright.store.memory import Memory
from simwright.store.migration import migrate
from simwright.store.paging import Page
from simwright.store.problems import ProblemRecord, Problems
from simwright.store.remote import RemoteClaims
from simwright.store.replications import ReplicationRecord, Replications
from simwright.store.samples import Samples
from simwright.store.scales import ScaleRecord, Scales
from simwright.store.simulators import SimulatorRecord, Simulators
from simwright.store.wanted import Wanted
from simwright.store.webhooks import Webhooks

__all__ = [
    "Appetite",
    "Chunk",
    "JobRecord",
    "JobStatus",
    "Lease",
    "LeaseLost",
    "Page",
    "ProblemRecord",
    "ReplicationRecord",
    "ScaleRecord",
    "SimulatorRecord",
    "Store",
    "StoreUnavailable",
    "migrate",
]


class Store:
    """One for each process. It connects on first use, to a database that `migrate` has prepared."""

    def __init__(self, url: str) -> None:
        self._database = database = Database(url)
        self.simulators = Simulators(database)
        self.problems = Problems(database)
        self.jobs = Jobs(database)
        self.replications = Replications(database)
        self.imports = Imports(database)
        self.scales = Scales(database)
        self.deletions = Deletions(database)
        self.keys = Keys(database)
        self.webhooks = Webhooks(database)
        self.remote = RemoteClaims(database)
        self.samples = Samples(database)
        # For workers:
        self.leases = Leases(database)
        self.memory = Memory(database)
        self.wanted = Wanted(database)
        self.claims = Claims(database)

    def ping(self) -> None:
        """Raise `StoreUnavailable` unless the database answers and has its tables."""
        self._database.ping()

    def census(self) -> Census:
        return take_census(self._database)

    def close(self) -> None:
        self._database.close()
