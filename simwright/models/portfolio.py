"""Five oil and gas projects over ten years: how much to take of each, and when to start it.

The structure follows April, Glover, Kelly and Laguna (2003). Every figure is ours. Money is in millions.

A project spends its capital in its start year, on wells that may each be dry, and produces from the next
year until the horizon. Waiting betters the odds of a well and may meet higher prices, but loses years of
production. Projects that sell the same product share its price, so their risks do not cancel.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

YEARS, START_YEARS, WELLS = 10, 3, 8
OIL, GAS = 0, 1
PRICE_GROWTH = np.array([0.02, 0.06])
PRICE_VOLATILITY = np.array([0.08, 0.10])
PRICE_CORRELATION = 0.3
PRICE_PERSISTENCE = 0.7
OVERRUN_VOLATILITY = 0.1


class Project(NamedTuple):
    capital: float
    product: int
    revenue: float
    """In its first producing year, at today's price, if no well is dry."""
    decline: float
    """The share of production lost each year."""
    success: float
    """The chance that a well produces."""
    learning: float
    """What each year of waiting adds to that chance."""
    volatility: float
    """Of the logarithm of its reserves."""


PROJECTS = {
    "tight_gas": Project(40, GAS, 24, 0.22, 0.70, 0.11, 0.15),
    "water_flood": Project(55, OIL, 16, 0.06, 0.90, 0.00, 0.10),
    "layered_gas": Project(30, GAS, 14, 0.10, 0.75, 0.01, 0.20),
    "offshore": Project(90, OIL, 62, 0.15, 0.50, 0.02, 0.35),
    "horizontal": Project(35, OIL, 33, 0.35, 0.62, 0.16, 0.15),
}
_CAPITAL, _PRODUCT, _REVENUE, _DECLINE, _SUCCESS, _LEARNING, _VOLATILITY = map(
    np.array, zip(*PROJECTS.values(), strict=True)
)
_WAITS = np.arange(START_YEARS)
_LAGS = np.arange(YEARS) - np.arange(YEARS)[:, None]
_ECHOES = np.triu(PRICE_PERSISTENCE ** np.abs(_LAGS))  # of one year's price shock in each later year
_AGES = _LAGS[:START_YEARS] - 1
_OUTPUT = (_AGES >= 0) * (1 - _DECLINE[:, None, None]) ** _AGES
_ODDS = _SUCCESS[:, None] + _LEARNING[:, None] * _WAITS


def project_values(seed: int, count: int, discount_rate: float = 0.1) -> NDArray[np.float64]:
    """The net present value of each whole project, with shape (count, projects, start years).

    No draw depends on the decisions, so all portfolios meet the same future under one seed.
    """
    rng = np.random.default_rng(seed)
    shocks = rng.standard_normal((count, 2, YEARS))
    shocks[:, GAS] = PRICE_CORRELATION * shocks[:, OIL] + (1 - PRICE_CORRELATION**2) ** 0.5 * shocks[:, GAS]
    prices = np.exp(PRICE_GROWTH[:, None] * np.arange(YEARS) + PRICE_VOLATILITY[:, None] * (shocks @ _ECHOES))
    reserves = np.exp(_VOLATILITY * rng.standard_normal((count, len(PROJECTS))) - _VOLATILITY**2 / 2)
    overruns = np.exp(OVERRUN_VOLATILITY * rng.standard_normal((count, len(PROJECTS))))
    producing = (rng.random((count, len(PROJECTS), 1, WELLS)) < _ODDS[:, :, None]).mean(axis=-1)
    discounts = (1.0 + discount_rate) ** -np.arange(YEARS)
    sales = np.einsum("cpy,psy->cps", prices[:, _PRODUCT] * discounts, _OUTPUT)
    income = (_REVENUE * reserves)[:, :, None] * producing * sales
    return np.asarray(income - (_CAPITAL * overruns)[:, :, None] * discounts[:START_YEARS])


def holdings(x: Mapping[str, Any]) -> NDArray[np.float64]:
    """The share taken of each project in each start year. A project without `NAME_start` starts in year 1."""
    shares = np.zeros((len(PROJECTS), START_YEARS))
    for row, name in enumerate(PROJECTS):
        year = x.get(f"{name}_start", 1)
        if year not in range(1, START_YEARS + 1):
            raise ValueError(f"{name}_start is {year!r}; give a whole year from 1 to {START_YEARS}")
        shares[row, int(year) - 1] = x[name]
    return shares


def simulate(x: Mapping[str, Any], seed: int, discount_rate: float = 0.1) -> dict[str, float]:
    """The portfolio's net present value in one future."""
    return {"npv": float((project_values(seed, 1, discount_rate)[0] * holdings(x)).sum())}
