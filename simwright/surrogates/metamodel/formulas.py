"""A problem's objectives and limits, as formulas over the statistics that are modelled."""

from collections.abc import Sequence

import numpy as np

from simwright.problem.expression import (
    Name,
    Node,
    Number,
    Operation,
    Statistic,
    Sum,
    Values,
    names_in,
    statistics_in,
)
from simwright.problem.problem import Problem
from simwright.problem.space import Solution
from simwright.problem.variables import Numeric
from simwright.stats.intervals import Floats

MOST_ITEMS = 64  # of one mean, beyond which their sum is modelled instead
LARGEST = 1e100  # of a usable value, so that its square is finite


class Formulas:
    """Its *figures* are each objective's cost, each chance constraint's value, and last failure.

    All but the costs are at most zero where they are met. An array of statistics ends with the chance of
    failure, whose figure is that chance less a half.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.objectives = problem, len(problem.objectives)
        self._random = {*problem.responses, *problem.drawn}
        nodes = [Sum((each.sign,), (each.measure.node,)) for each in problem.objectives]
        nodes += [Sum((c.sign, -c.sign), (c.measure.node, c.bound)) for c in problem.chance_constraints]
        self.nodes = [self._itemised(node) for node in nodes]
        used = [statistics_in(node) for node in self.nodes]
        self.statistics = list(dict.fromkeys(statistic for each in used for statistic in each))
        places = {statistic: place for place, statistic in enumerate(self.statistics)}
        self.uses = [*([places[statistic] for statistic in each] for each in used), [len(places)]]
        """For each figure, the places of its statistics."""
        names = {name for node in self.nodes for name in names_in(node)}
        self._variables = [(i, v) for i, v in problem.space.arithmetic.items() if v.name in names]

    def numbers(self, solutions: Sequence[Solution]) -> Values:
        """The variables that the formulas read, each as an array."""
        columns = list(zip(*solutions, strict=True))
        shown = {
            v: columns[i] if isinstance(v, Numeric) else [*map(v.show, columns[i])]
            for i, v in self._variables
        }
        return {variable.name: np.array(values, float) for variable, values in shown.items()}

    @np.errstate(all="ignore")
    def value(self, place: int, numbers: Values, statistics: Floats) -> Floats:
        """One figure, over arrays for the statistics that it `uses`. Undefined is as bad as can be."""
        if place == len(self.nodes):
            return np.asarray(statistics[0] - 0.5)
        keys = (self.statistics[used].key for used in self.uses[place])
        value = self.nodes[place].evaluate({**numbers, **dict(zip(keys, statistics, strict=True))})
        return np.where(np.abs(value) < LARGEST, value, LARGEST)

    def figures(self, numbers: Values, statistics: Floats) -> Floats:
        """From shape (statistics, ..., solutions) to (figures, ..., solutions)."""
        blank = np.zeros(statistics.shape[1:])
        return np.array(
            [blank + self.value(j, numbers, statistics[used]) for j, used in enumerate(self.uses)]
        )

    def effects(self, numbers: Values, statistics: Floats, moved: Floats) -> list[Floats]:
        """For each figure, how it changes as each of its statistics alone is moved: (uses, solutions)."""
        effects = []
        for place, used in enumerate(self.uses):
            alone = np.eye(len(used), len(used) + 1, dtype=bool)[:, :, None]
            values = self.value(place, numbers, np.where(alone, moved[used, None], statistics[used, None]))
            effects.append(values[:-1] - values[-1] if used else np.zeros((0, statistics.shape[1])))
        return effects

    def bad_sides(self, solution: Solution, values: Floats) -> Floats:
        """For each statistic, 1 where its highest value is worse than its lowest, and otherwise -1."""
        least, usual, most = np.quantile(np.vstack([values, np.zeros(values.shape[1])]), [0, 0.5, 1], axis=1)
        effects = self.effects(
            self.numbers([solution]), np.column_stack([usual] * 2), np.column_stack([least, most])
        )
        sides = np.ones(len(usual))
        for used, effect in reversed(list(zip(self.uses, effects, strict=True))):  # the first figure decides
            sides[used] = np.where(effect[:, 1] >= effect[:, 0], 1.0, -1.0)
        return sides[:-1]

    def _itemised(self, node: Node) -> Node:
        """A mean by its items. A deviation as the root of a variance, which few runs give without bias."""
        if isinstance(node, Sum):
            return Sum(node.signs, tuple(map(self._itemised, node.operands)))
        if isinstance(node, Operation):
            return Operation(node.symbol, tuple(map(self._itemised, node.operands)))
        if isinstance(node, Name | Number) or node.kind in ("var", "quantile"):
            return node
        if node.kind == "std":
            return Operation("sqrt", (Operation("max", (Statistic("var", node.operand), Number(0.0))),))
        return self._mean(node.operand)

    def _mean(self, node: Node) -> Node:
        """What is known stands outside it. A difference stays whole, as its parts' noise may cancel."""
        if self._random.isdisjoint(names_in(node)):
            return node
        if isinstance(node, Sum | Operation):
            random = [not self._random.isdisjoint(names_in(operand)) for operand in node.operands]
            if isinstance(node, Sum):
                signs = {sign for sign, unknown in zip(node.signs, random, strict=True) if unknown}
                if len(signs) == 1 and sum(random) <= MOST_ITEMS:
                    return Sum(node.signs, tuple(map(self._mean, node.operands)))
            elif sum(random) == 1 and (node.symbol == "*" or (node.symbol == "/" and random[0])):
                return Operation(node.symbol, tuple(map(self._mean, node.operands)))
        return Statistic("mean", node)
