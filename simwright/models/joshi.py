"""Problems I and II of Joshi (1996): small integer programs with known optima.

The constraints' left-hand sides are responses. Written over the variables they would be linear
constraints, and repair would do the engine's work.
"""

from collections.abc import Mapping


def problem_1(x: Mapping[str, int], seed: int) -> dict[str, float]:
    """Rebuilt from the dissertation's worked examples. The least cost is 60."""
    return {
        "g1": 2 * x["x1"] + x["x2"] + x["x3"],
        "g2": x["x2"] + 3 * x["x4"] + 2 * x["x5"] + x["x6"],
        "g3": 2 * x["x3"] + x["x5"] + 2 * x["x6"] + 4 * x["x7"],
    }


def problem_2(x: Mapping[str, int], seed: int) -> dict[str, float]:
    """Equation 4.2 as printed. Its least cost is 2, where the dissertation reports 7.5."""
    return {
        "g1": x["x1"] - 2 * x["x2"] - x["x3"],
        "g2": 11 * x["x2"] + 3 * x["x4"] + 2 * x["x5"] + x["x6"],
        "g3": -6 * x["x2"] - 2 * x["x3"] + x["x5"],
    }
