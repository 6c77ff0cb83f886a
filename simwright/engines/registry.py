"""The engines by name."""

from typing import Any

from simwright.engines.aps import AdaptivePartitioning
from simwright.engines.auto.engine import Auto
from simwright.engines.base import Engine
from simwright.engines.dyscga import DynamicScale
from simwright.engines.ga import GeneticAlgorithm
from simwright.engines.ga_iz import IndifferenceZoneGA
from simwright.engines.ga_ridge import RidgeGA
from simwright.engines.pilot import Pilot
from simwright.engines.random import RandomSearch
from simwright.engines.scatter import ScatterSearch
from simwright.engines.select import Select
from simwright.engines.spsa import StochasticApproximation

ENGINES: dict[str, type[Engine[Any]]] = {
    engine.name: engine
    for engine in (
        Auto,
        RandomSearch,
        GeneticAlgorithm,
        DynamicScale,
        RidgeGA,
        IndifferenceZoneGA,
        ScatterSearch,
        AdaptivePartitioning,
        StochasticApproximation,
        Select,
        Pilot,
    )
}


def catalogue() -> list[dict[str, Any]]:
    return [
        {"name": name, "summary": e.summary, "fits": e.fits, "options": e.options_type.model_json_schema()}
        for name, e in ENGINES.items()
    ]
