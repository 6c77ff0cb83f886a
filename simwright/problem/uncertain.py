"""Uncertain inputs: each run gets one draw of each, as a parameter.

A draw follows from the input's name and the run's seed alone. That mapping is part of the stored format.
"""

import bisect
import hashlib
import itertools
import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, StrictFloat, StrictInt, model_validator

from simwright.schema import Document, Label

KEY = "uncertain inputs"
"""Under this name the distributions stand among the parameters that key a dataset."""
DIGITS = 12  # kept of a draw, so that machines whose last digits differ agree

Real = Annotated[float, Field(ge=-1e100, le=1e100)]


class Uniform(Document):
    name: Label
    distribution: Literal["uniform"]
    low: Real
    high: Real

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.low < self.high:
            raise ValueError("low must be below high; for a fixed value, use parameters")
        return self


class Triangular(Document):
    name: Label
    distribution: Literal["triangular"]
    low: Real
    mode: Real
    high: Real

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not (self.low <= self.mode <= self.high and self.low < self.high):
            raise ValueError("low must be below high, and mode between them")
        return self


class Normal(Document):
    name: Label
    distribution: Literal["normal"]
    mean: Real
    std: float = Field(gt=0, le=1e100)


class Lognormal(Document):
    """`mean` and `std` are those of the input itself, not of its logarithm."""

    name: Label
    distribution: Literal["lognormal"]
    mean: float = Field(ge=1e-50, le=1e50)
    std: float = Field(ge=1e-50, le=1e50)


class Discrete(Document):
    name: Label
    distribution: Literal["discrete"]
    values: list[Label | StrictBool | StrictInt | StrictFloat] = Field(min_length=1, max_length=1000)
    weights: list[Annotated[float, Field(ge=0, le=1e100)]] | None = None
    """One for each value, in any unit. By default they are equal."""

    @model_validator(mode="after")
    def _weighted(self) -> Self:
        if self.weights is not None and (len(self.weights) != len(self.values) or not any(self.weights)):
            raise ValueError(f"give {len(self.values)} weights, one for each value, and not all zero")
        return self


UncertainSpec = Annotated[
    Uniform | Triangular | Normal | Lognormal | Discrete, Field(discriminator="distribution")
]


def level(name: str, seed: int) -> float:
    """The quantile of a run's draw: uniform on (0, 1), and independent between names and between seeds."""
    digest = hashlib.sha256(f"uncertain:{name}:{seed}".encode()).digest()
    return ((int.from_bytes(digest[:8]) >> 12) + 0.5) / 2**52


def quantile(given: Mapping[str, Any], share: float) -> Any:
    """Of a distribution, as its spec dumps it."""
    match given:
        case {"distribution": "discrete", "values": values, "weights": weights}:
            sums = list(itertools.accumulate(weights or [1.0] * len(values)))
            return values[min(bisect.bisect_right(sums, share * sums[-1]), len(values) - 1)]
        case {"distribution": "uniform", "low": low, "high": high}:
            value = low + share * (high - low)
        case {"distribution": "triangular", "low": low, "mode": mode, "high": high}:
            if share * (high - low) < mode - low:
                value = low + math.sqrt(share * (high - low) * (mode - low))
            else:
                value = high - math.sqrt((1 - share) * (high - low) * (high - mode))
        case {"distribution": "normal", "mean": mean, "std": std}:
            value = NormalDist(mean, std).inv_cdf(share)
        case _:
            variance = math.log1p((given["std"] / given["mean"]) ** 2)
            value = given["mean"] * math.exp(math.sqrt(variance) * NormalDist().inv_cdf(share) - variance / 2)
    return float(f"{value:.{DIGITS}g}")


def draws(parameters: Mapping[str, Any], seed: int) -> dict[str, Any]:
    """One run's value of each uncertain input among a dataset's parameters."""
    return {each["name"]: quantile(each, level(each["name"], seed)) for each in parameters.get(KEY, ())}


def for_run(parameters: Mapping[str, Any], seed: int) -> Mapping[str, Any]:
    """What the simulator is given with this seed, from a dataset's parameters."""
    if KEY not in parameters:
        return parameters
    return {name: value for name, value in parameters.items() if name != KEY} | draws(parameters, seed)
