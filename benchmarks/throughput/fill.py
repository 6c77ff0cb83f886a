"""Stores replications in bulk, as if earlier jobs had run them."""

import random
from contextlib import closing

from sqlalchemy import text

from simwright.evaluation.seeds import SEARCH, Seeds
from simwright.outcome import canonical_json
from simwright.store.database import Database
from simwright.store.runs.datasets import current_dataset, intern, lock_version
from simwright.store.tables import solutions

RUNS_PER_SOLUTION = 20
SOLUTIONS_AT_A_TIME = 5000

# Each new solution gets a copy of the dataset's first replication, with a seed and a value of its own.
# It names no job, like an import: a job would else run it again, and take the value for a changed model.
_COPY = text("""
    INSERT INTO replications
        (dataset_pk, ordinal, solution_pk, seed, tag, shape_pk, responses, seconds, job_id, created_at)
    SELECT r.dataset_pk, :ordinal + row_number() OVER (ORDER BY s.pk), s.pk, :seed, '', r.shape_pk,
        '{"value": 1.' || ((s.pk * 7919 + :seed) % 1000003) || '}', r.seconds, NULL, r.created_at
    FROM replications AS r CROSS JOIN solutions AS s
    WHERE r.dataset_pk = :dataset AND r.ordinal = (SELECT min(ordinal) FROM replications WHERE dataset_pk = :dataset)
        AND s.pk BETWEEN :first AND :last
""")
_GROW = text("UPDATE datasets SET size = size + :added WHERE pk = :dataset")
_ADVANCE = text("""
    UPDATE versions SET last_ordinal = last_ordinal + :added
    WHERE pk = (SELECT version_pk FROM datasets WHERE pk = :dataset)
""")


def fill(database_url: str, problem_id: str, count: int) -> None:
    """Add `count` to a problem that has some. The newest are all of different solutions, the worst case."""
    rng, seeds = random.Random(1), Seeds(SEARCH, 0, "")
    texts = [
        canonical_json({"a": rng.random(), "b": rng.random()}) for _ in range(count // RUNS_PER_SOLUTION)
    ]
    with closing(Database(database_url)) as database:
        with database.read() as connection:
            dataset = current_dataset(connection, problem_id)
        if dataset is None:
            raise RuntimeError("the problem has no replication to copy")
        keys: list[int] = []
        for start in range(0, len(texts), SOLUTIONS_AT_A_TIME):
            with database.write() as connection:
                lock_version(connection, dataset)
                part = texts[start : start + SOLUTIONS_AT_A_TIME]
                keys += intern(connection, solutions.c.x, [(dataset, x) for x in part]).values()
        span = {"dataset": dataset, "first": min(keys), "last": max(keys)}
        for number in range(RUNS_PER_SOLUTION):
            with database.write() as connection:
                ordinal = lock_version(connection, dataset).last_ordinal
                added = connection.execute(
                    _COPY, {**span, "ordinal": ordinal, "seed": seeds.seed(number)}
                ).rowcount
                connection.execute(_GROW, {"dataset": dataset, "added": added})
                connection.execute(_ADVANCE, {"dataset": dataset, "added": added})
