"""The engines by name."""

from typing import Any

from simwright.engines.aps.engine import AdaptivePartitioning
from simwright.engines.auto.engine import Auto
from simwright.engines.base import Engine
from simwright.engines.front.auto import FrontAuto
from simwright.engines.front.base import FrontEngine
from simwright.engines.front.nsga2 import NSGA2
from simwright.engines.genetic.dyscga import DynamicScale
from simwright.engines.genetic.ga import GeneticAlgorithm
from simwright.engines.genetic.ga_iz import IndifferenceZoneGA
from simwright.engines.genetic.ga_ridge import RidgeGA
from simwright.engines.random import RandomSearch
from simwright.engines.scatter.engine import ScatterSearch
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
    )
}
FRONT_ENGINES: dict[str, type[FrontEngine[Any]]] = {FrontAuto.name: FrontAuto, NSGA2.name: NSGA2}
"""What those names stand for where a problem has several objectives."""
