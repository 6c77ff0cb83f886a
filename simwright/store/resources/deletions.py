"""Deleting jobs, problems and simulators. Whatever is still in use is refused."""

from sqlalchemy import delete, func, select

from simwright.errors import Conflict
from simwright.store.database import Repository
from simwright.store.queue.ending import UNFINISHED
from simwright.store.resources.jobs import find_job
from simwright.store.resources.problems import find_problem
from simwright.store.resources.simulators import find_simulator
from simwright.store.tables import jobs, problems, simulators


class Deletions(Repository):
    def job(self, job_id: str) -> None:
        """Its replications stay: they are memory."""
        with self._database.write() as connection:
            job = find_job(connection, job_id)
            if job.status in UNFINISHED:
                raise Conflict(f"the job is {job.status}; cancel it, and delete it once it has ended")
            connection.execute(delete(jobs).filter_by(pk=job.pk))

    def problem(self, problem_id: str) -> None:
        """With its jobs. The replications stay: they belong to the simulator."""
        with self._database.write() as connection:
            pk = find_problem(connection, problem_id).pk
            # This lock waits for any job that is being added, and keeps out later ones.
            connection.execute(select(problems.c.pk).filter_by(pk=pk).with_for_update())
            busy = select(jobs.c.id).where(jobs.c.problem_pk == pk, jobs.c.status.in_(UNFINISHED))
            if job_id := connection.scalar(busy.limit(1)):
                raise Conflict(f"its job {job_id} has not ended; cancel that first")
            connection.execute(delete(problems).filter_by(pk=pk))

    def simulator(self, name_or_id: str) -> None:
        """With all its versions and their replications."""
        with self._database.write() as connection:
            pk = find_simulator(connection, name_or_id).pk
            connection.execute(select(simulators.c.pk).filter_by(pk=pk).with_for_update())
            count, one = connection.execute(
                select(func.count(), func.min(problems.c.id)).filter_by(simulator_pk=pk)
            ).one()
            if count:
                raise Conflict(f"it still has problems ({count}, such as {one}); delete those first")
            connection.execute(delete(simulators).filter_by(pk=pk))
