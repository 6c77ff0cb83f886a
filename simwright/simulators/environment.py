"""The environment variables that a model's process starts with."""

import os
import re

_SERVICE_NAME = re.compile(
    r"(SIMWRIGHT|CELERY|POSTGRES|POSTGRESQL|MYSQL|MARIADB|REDIS|REDISCLI|VALKEY|RABBITMQ|AMQP)_.*"
    r"|PG(HOST|PORT|DATABASE|USER|PASS|SERVICE|SSL).*"
    r"|(.*_)?(DATABASE|DB|BROKER)_(URL|URI|DSN|PASS|PASSWORD)",
    re.IGNORECASE,
)
_SERVICE_ADDRESS = re.compile(
    r"\b(postgres(ql)?|mysql|mariadb|rediss?|valkeys?|amqps?|sentinel)(\+\w+)?://", re.IGNORECASE
)
_SECRETS = ("SIMWRIGHT_API_KEY", "SIMWRIGHT_DATABASE_URL", "SIMWRIGHT_BROKER_URL")
_THREAD_COUNTS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)


def model_environment() -> dict[str, str]:
    """Ours, without the service's settings or any database or broker credentials."""
    secrets = {os.environ.get(name) for name in _SECRETS} - {None, ""}
    environment = {
        name: value
        for name, value in os.environ.items()
        if not (_SERVICE_NAME.fullmatch(name) or _SERVICE_ADDRESS.search(value) or value in secrets)
    }
    # Replications already fill the cores. Most libraries fall back on OMP_NUM_THREADS, so an
    # operator who set only that one means it for all.
    for name in _THREAD_COUNTS:
        environment.setdefault(name, environment.get("OMP_NUM_THREADS", "1"))
    # A model that walks a set of strings must give the same responses in every process.
    environment.setdefault("PYTHONHASHSEED", "0")
    return environment
