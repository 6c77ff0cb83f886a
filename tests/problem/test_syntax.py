import ast
import time
from concurrent.futures import ThreadPoolExecutor

from simwright.syntax import parse_expression, parse_module


class Litter:
    """Garbage whose collection lets other threads run."""

    def __init__(self):
        self.itself = self

    def __del__(self):
        time.sleep(0.001)


def test_threads_can_parse_while_garbage_is_collected():
    def names(depth):
        if depth:  # threads at different depths are what confuses the parser
            return names(depth - 1)
        for _ in range(10):
            Litter()
            statements = parse_module("a = b + 1\n" * 300).body
            Litter()
            items = parse_expression("a + 1," * 300).elts
        return len(statements), len(items)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(names, range(4))) == [(300, 300)] * 4


def test_a_parse_that_a_librarys_own_has_disturbed_is_made_again(monkeypatch):
    faults, parse = [SystemError("AST constructor recursion depth mismatch")], ast.parse

    def disturbed(*arguments, **keywords):
        if faults:
            raise faults.pop()
        return parse(*arguments, **keywords)

    monkeypatch.setattr(ast, "parse", disturbed)
    assert parse_expression("a").id == "a"
