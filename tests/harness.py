"""Short ways to pose test problems."""

import hashlib

import numpy as np

from simwright.problem.problem import Problem
from simwright.problem.spec import ProblemSpec


def problem(variables, **fields):
    return Problem(ProblemSpec.model_validate({"simulator": "test", "variables": variables, **fields}))


def integers(low, high, *names):
    return [{"name": name, "type": "integer", "low": low, "high": high} for name in names]


def reals(low, high, *names):
    return [{"name": name, "type": "real", "low": low, "high": high} for name in names]


def noise(x, seed):
    """A generator keyed by solution and seed, whose noise common random numbers cannot cancel."""
    return np.random.default_rng(
        int.from_bytes(hashlib.blake2b(repr((x, seed)).encode(), digest_size=8).digest())
    )
