"""From a user's text to an expression tree, through `ast` and a whitelist. Nothing is executed."""

import ast
import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simwright.errors import did_you_mean
from simwright.problem import names
from simwright.problem.expression import Name, Node, Number, Operation, Statistic, Sum, difference, walk
from simwright.problem.source import FUNCTIONS, MAX_DEPTH, QUOTED, STATISTICS, Scope, Source, if_a_name
from simwright.problem.space import out_of_range

MAX_PARTS = 10_000  # numbers, names and operations, once lists are written out
PRODUCTS: dict[type[ast.operator], str] = {ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
COMPARISONS: dict[type[ast.cmpop], str] = {
    ast.LtE: "<=", ast.GtE: ">=", ast.Eq: "==", ast.Lt: "<", ast.Gt: ">"
}  # fmt: skip


@dataclass(frozen=True)
class Comparison:
    left: Node
    symbol: str
    right: Node

    @cached_property
    def excess(self) -> Node:
        """At most zero where it holds; for an equality, zero."""
        return difference(self.right, self.left) if self.symbol == ">=" else difference(self.left, self.right)


def parse_objective(text: str, scope: Scope, field: str) -> Node:
    parser = _Parser(text, scope, field)
    return parser.checked(parser.node(parser.tree, 0, inside=False))


def parse_constraint(text: str, scope: Scope, field: str) -> list[Comparison]:
    """One comparison for each link of a chain such as `1 <= a + b <= 5`."""
    parser = _Parser(text, scope, field)
    if not isinstance(parser.tree, ast.Compare):
        if isinstance(parser.tree, ast.BoolOp | ast.Tuple):
            parser.refuse(parser.tree)
        parser.fail("a constraint needs a comparison: <=, >= or ==")
    links = parser.comparisons(parser.tree, 0, inside=False)
    for link in links:
        if link.symbol in ("<", ">"):
            parser.fail(f"a constraint cannot be strict; write {link.symbol}= for {link.symbol}")
        parser.checked(link.left)
        parser.checked(link.right)
    return links


@dataclass
class _Pass:
    """The argument of sum(), min() or max() is read once for each element of the lists within it."""

    place: int = 0
    size: int | None = None
    """Known once the first list is met."""


class _Parser(Source):
    def __init__(self, text: str, scope: Scope, field: str) -> None:
        super().__init__(text, scope, field)
        self._pass: _Pass | None = None
        self._parts = 0

    def checked(self, node: Node) -> Node:
        for part in walk(node):
            if isinstance(part, Number) and not np.isfinite(part.value):
                self.fail("a constant part is infinite or undefined; check for a division by zero")
        return node

    def comparisons(self, tree: ast.Compare, depth: int, inside: bool) -> list[Comparison]:
        if any(type(symbol) not in COMPARISONS for symbol in tree.ops):
            self.fail("only <=, >= and == can compare")
        sides = [self.node(side, depth + 1, inside) for side in (tree.left, *tree.comparators)]
        links = zip(itertools.pairwise(sides), tree.ops, strict=True)
        return [Comparison(left, COMPARISONS[type(symbol)], right) for (left, right), symbol in links]

    def node(self, tree: ast.expr, depth: int, inside: bool) -> Node:
        """`inside` a statistic, a name that is no variable or parameter is a response."""
        if depth > MAX_DEPTH:
            self.fail(f"is nested more than {MAX_DEPTH} deep; simplify it")
        self._parts += 1
        if self._parts > MAX_PARTS:
            mend = "compute part of it in the simulator"
            self.fail(f"has more than {MAX_PARTS:,} parts once its lists are written out; {mend}")
        match tree:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                return self._number(value)
            case ast.Name():
                name = self.scope.find(self._written(tree))
                size = self.scope.size(name)
                return self._name(name, inside) if size is None else self._each(name, range(size), tree)
            case ast.Subscript(value=ast.Name() as base):
                return self._subscript(self.scope.find(self._written(base)), tree, depth, inside)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                sign = -1.0 if isinstance(tree.op, ast.USub) else 1.0
                return _folded(Sum((sign,), (self.node(tree.operand, depth + 1, inside),)))
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return self._sum(tree, depth, inside)
            case ast.BinOp() if type(tree.op) in PRODUCTS:
                operands = tuple(self.node(side, depth + 1, inside) for side in (tree.left, tree.right))
                if isinstance(tree.op, ast.Div) and operands[1] == Number(0.0):
                    self.fail("divides by zero; change the divisor")
                return _folded(Operation(PRODUCTS[type(tree.op)], operands))
            case ast.Call(func=ast.Name(), keywords=[]):
                name = names.folded(self._source(tree.func))
                if name not in FUNCTIONS + STATISTICS:
                    known = FUNCTIONS + STATISTICS
                    mend = did_you_mean(name, known) or "; use " + ", ".join(known)
                    mend += if_a_name(self._source(tree)) if inside else ""
                    self.fail(f"unknown function {name!r:.200}{mend}")
                return self._call(name, tree.args, depth + 1, inside)
            case _:
                return self.refuse(tree)

    def _number(self, value: float) -> Node:
        if abs(value) > 1e300:
            self.fail("a number is beyond 1e300; rescale it")
        return Number(float(value))

    def _sum(self, tree: ast.expr, depth: int, inside: bool) -> Node:
        terms = []
        while isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.Add | ast.Sub):
            terms.append((1.0 if isinstance(tree.op, ast.Add) else -1.0, tree.right))
            tree = tree.left
        signs, trees = zip((1.0, tree), *reversed(terms), strict=True)
        return _folded(Sum(signs, tuple(self.node(term, depth + 1, inside) for term in trees)))

    def _written(self, tree: ast.Name) -> str:
        source = self._source(tree)
        if quoted := QUOTED.fullmatch(source):
            return quoted[1].replace("``", "`")
        if not source.isidentifier():
            self.fail(f"{source!r:.80} is no name; put the whole name between one pair of backticks")
        return source

    def _subscript(self, name: str, tree: ast.Subscript, depth: int, inside: bool) -> Node:
        size, source = self.scope.size(name), self._source(tree)
        if size is None:
            known = name in self.scope.variables or name in self.scope.parameters
            mend = (
                ""
                if known
                else names.suggestion(name, self.scope.lists) or (if_a_name(source) if inside else "")
            )
            self.fail(
                f'{source!r:.80} is not allowed; only a variable with a "size", or a parameter that '
                f"is a list, has elements{mend}"
            )
        if not isinstance(tree.slice, ast.Slice):
            index = self._index(tree.slice, depth)
            if not -size <= index < size:
                self.fail(f"{source!r:.80} is out of range: {out_of_range(name, size)}")
            return self._element(name, index)
        parts = (tree.slice.lower, tree.slice.upper, tree.slice.step)
        start, stop, step = (None if part is None else self._index(part, depth) for part in parts)
        if max(abs(start or 0), abs(stop or 0)) > size:  # Python would cut it short in silence
            self.fail(f"{source!r:.80} is out of range: {out_of_range(name, size)}")
        return self._each(name, range(0) if step == 0 else range(size)[start:stop:step], tree)

    def _index(self, tree: ast.expr, depth: int) -> int:
        index = None if isinstance(tree, ast.Tuple) else self._apart(tree, depth + 1, inside=True)
        if not (isinstance(index, Number) and index.value.is_integer()):
            self.fail(
                f"the index {self._source(tree)!r:.80} is no fixed whole number; write one such as 0 or -1"
            )
        return int(index.value)

    def _each(self, name: str, indices: range, tree: ast.expr) -> Node:
        """The element whose turn it is."""
        source = self._source(tree)[:80]
        if not indices:
            self.fail(f"{source!r} holds no element; a slice such as [2:5] takes the elements 2, 3 and 4")
        if self._pass is None:
            first = f"{names.spelled(name)}[{indices[0]}]"
            self.fail(
                f"{source!r} is a list where one number is needed; write {first} for an element, "
                f"sum({source}), min({source}), max({source}), "
                f"or sum({source})/{len(indices)} for the average"
            )
        if self._pass.size not in (None, len(indices)):
            mend = "combine lists of the same length"
            self.fail(
                f"{source!r} has {len(indices)} elements, but a list before it has {self._pass.size}; {mend}"
            )
        self._pass.size = len(indices)
        return self._element(name, indices[self._pass.place])

    def _element(self, name: str, index: int) -> Node:
        if name in self.scope.vectors:
            return self._name(self.scope.vectors[name][index], inside=False)
        if not isinstance(value := self.scope.parameters[name][index], int | float):
            self.fail(
                f"element {index} of the parameter {name!r} is not a number, so an expression cannot use it"
            )
        return self._number(value)

    def _apart(self, tree: ast.expr, depth: int, inside: bool, within: _Pass | None = None) -> Node:
        """As `node`, apart from any pass that is under way."""
        outer, self._pass = self._pass, within
        node = self.node(tree, depth, inside)
        self._pass = outer
        return node

    def _over_list(self, name: str, tree: ast.expr, depth: int, inside: bool) -> Node:
        first = _Pass()
        bare = isinstance(tree, ast.Name)  # then it may be a response, and the mend is one of those below
        operands = [self._apart(tree, depth, inside or bare, first)]
        if first.size is None and bare and (near := names.suggestion(self._source(tree), self.scope.lists)):
            self.fail(f"{self._source(tree)!r:.80} is no list, which {name}() takes{near}")
        if first.size is None and name == "sum":
            self.fail(
                'sum() takes a list, such as a variable with a "size"; add numbers with +, and for a '
                "response use mean()"
            )
        if first.size is None:
            self.fail(
                f"{name}() takes two or more arguments, or a list; for an extreme over runs, use quantile()"
            )
        operands += [self._apart(tree, depth, inside, _Pass(place)) for place in range(1, first.size)]
        if len(operands) == 1:
            return operands[0]
        parts = tuple(operands)
        return _folded(Sum((1.0,) * len(parts), parts) if name == "sum" else Operation(name, parts))

    def _name(self, name: str, inside: bool) -> Node:
        if name in self.scope.parameters:
            if not isinstance(self.scope.parameters[name], int | float):
                self.fail(f"the parameter {name!r} is not a number, so an expression cannot use it")
            return self._number(self.scope.parameters[name])
        if name in self.scope.variables and name not in self.scope.arithmetic:
            self.fail(f"the variable {name!r} is not a number; have the simulator return its effect")
        if name not in self.scope.variables and not inside:
            mend = names.suggestion(
                name, [*(v for v in self.scope.variables if "[" not in v), *self.scope.parameters]
            )
            mend = mend or f"; if it is a response, write mean({names.spelled(name)})"
            self.fail(f"unknown variable {name!r}{mend}")
        return Name(name)

    def _call(self, name: str, arguments: list[ast.expr], depth: int, inside: bool) -> Node:
        if name in STATISTICS:
            if inside:
                self.fail(f"{name}() stands inside another statistic; move it out")
            outer, self._pass = self._pass, None
            statistic = self._statistic(name, arguments, depth)
            self._pass = outer
            return statistic
        if name in ("min", "max", "sum") and len(arguments) == 1:
            return self._over_list(name, arguments[0], depth, inside)
        if name in ("min", "max") and not arguments:
            self.fail(f"{name}() takes two or more arguments, or a list")
        if name not in ("min", "max") and len(arguments) != 1:
            self.fail(f"{name}() takes one argument")
        return _folded(Operation(name, tuple(self.node(tree, depth, inside) for tree in arguments)))

    def _statistic(self, name: str, arguments: list[ast.expr], depth: int) -> Node:
        if name == "quantile":
            level = self.node(arguments[1], depth, inside=False) if len(arguments) == 2 else None
            if not (isinstance(level, Number) and 0 < level.value < 1):
                self.fail("quantile() takes an expression and a level between 0 and 1: quantile(wait, 0.9)")
            return Statistic(name, self.node(arguments[0], depth, inside=True), level.value)
        if len(arguments) != 1:
            self.fail(f"{name}() takes one argument")
        if name != "prob":
            return Statistic(name, self.node(arguments[0], depth, inside=True))
        if not isinstance(arguments[0], ast.Compare):
            self.fail("prob() takes a comparison: prob(wait > 60)")
        events = tuple(map(_event, self.comparisons(arguments[0], depth, inside=True)))
        return Statistic("mean", events[0] if len(events) == 1 else Operation("min", events))


def _event(link: Comparison) -> Node:
    if link.symbol.startswith(">"):
        return Operation(link.symbol.replace(">", "<"), (link.right, link.left))
    return Operation(link.symbol, (link.left, link.right))


def _folded(node: Sum | Operation) -> Node:
    if not all(isinstance(operand, Number) for operand in node.operands):
        return node
    with np.errstate(all="ignore"):
        return Number(float(node.evaluate({})))
