"""An expression's text as Python's syntax tree, and the errors that point into that text."""

import ast
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

from simwright.errors import InvalidInput
from simwright.problem import names
from simwright.syntax import parse_expression

MAX_DEPTH = 40
MAX_OPERATORS = 2000
FUNCTIONS = ("abs", "sqrt", "log", "exp", "min", "max", "sum")
STATISTICS = ("mean", "std", "var", "quantile", "prob")
MENDS: dict[type[ast.AST], str] = {
    ast.BitXor: "write a power as **, not ^",
    ast.BoolOp: "write each condition as a constraint of its own",
    ast.Compare: "a comparison belongs at the top of a constraint, or inside prob()",
    ast.Tuple: "write numbers with a decimal point and without thousands separators",
}
QUOTED = re.compile(r"`((?:[^`]|``)++)`")
WORD = re.compile(r"[\w\x80-\U0010ffff]+")
NUMBER = r"(?>\d+\.?\d*(?:[eE][-+]?\d+)?)"


@dataclass(frozen=True)
class Scope:
    variables: Collection[str]
    arithmetic: Collection[str]
    """The variables that are numbers."""
    parameters: Mapping[str, Any]
    vectors: Mapping[str, Sequence[str]]
    """The names of the elements of each variable that is a list."""

    @property
    def lists(self) -> list[str]:
        return [name for name in (*self.vectors, *self.parameters) if self.size(name)]

    def size(self, name: str) -> int | None:
        """Of a variable or parameter that is a list."""
        elements = self.vectors.get(name, self.parameters.get(name))
        return len(elements) if isinstance(elements, list) else None

    def find(self, name: str) -> str:
        """The variable or parameter that `name` stands for, or else `name`."""
        if name in self.variables or name in self.parameters:
            return name
        return self._by_form.get(names.folded(name), name)

    @cached_property
    def _by_form(self) -> dict[str, str]:
        forms = {name: names.folded(name) for name in (*self.variables, *self.parameters)}
        counts = Counter(forms.values())
        return {form: name for name, form in forms.items() if counts[form] == 1}


class Source:
    def __init__(self, text: str, scope: Scope, field: str) -> None:
        self.scope, self.field = scope, field
        self.text = re.sub(rf"({QUOTED.pattern})|\s+", lambda found: found[1] or " ", text).strip()
        self.masked = WORD.sub(_masked_word, QUOTED.sub(lambda found: "_" * len(found[0]), self.text))
        """What Python parses: underscores stand, character for character, for names it would alter."""
        self.tree = self._syntax()

    def fail(self, message: str) -> NoReturn:
        raise InvalidInput(self.field, message) from None

    def refuse(self, tree: ast.expr) -> NoReturn:
        mend = MENDS.get(type(tree.op if isinstance(tree, ast.BinOp) else tree))
        allowed = f"use numbers, names, + - * / ** and {', '.join(FUNCTIONS + STATISTICS)}"
        source = self._source(tree)
        hint = self._backticks() if mend is None or re.fullmatch(r"[\w ]+", source) else ""
        self.fail(f"{source!r:.80} is not allowed; {mend or allowed}{hint}")

    def _source(self, tree: ast.expr) -> str:
        return self.text[tree.col_offset : tree.end_col_offset]

    def _backticks(self) -> str:
        """The mend for the first stretch between operators that may be meant as one name."""
        for found in re.finditer(r"[^-+*/(),<>=]+", self.masked):
            piece = self.text[found.start() : found.end()].strip()
            wordy = re.search(r"\w", piece) and not re.fullmatch(r"[\d.]+[eE]?\d*", piece)
            listed = self.scope.size(piece.partition("[")[0]) is not None or piece.count("]") > piece.count(
                "["
            )
            if wordy and not listed and "`" not in piece and names.spelled(piece) != piece:
                return if_a_name(piece)
        return ""

    def _syntax(self) -> ast.expr:
        text = self.masked
        if not text:
            self.fail("is empty; write an expression such as mean(cost)")
        if "`" in text:
            self.fail("a backtick is not closed, or holds no name; write a name as in mean(`waiting time`)")
        if stray := re.search(r"""[#\\'"]""", text):
            quoted = re.search(r"""(['"])([^'"`]+)\1""", self.text)
            mend = if_a_name(quoted[2]) if quoted else self._backticks()
            self.fail(f"{stray.group()!r} is not allowed; an expression holds no text or comment{mend}")
        if stray := re.search(r"[^ -~]", text):
            self.fail(f"{stray.group()!r} is not allowed at character {stray.end()}{self._backticks()}")
        if sum(map(text.count, "+-*/(,")) > MAX_OPERATORS:
            self.fail(f"has more than {MAX_OPERATORS} operators; compute part of it in the simulator")
        if glued := re.search(rf"(?<![\w.])\.?{NUMBER}(?=[A-Za-z])", text):
            self.fail(f"a name follows the number {glued.group():.20}; put * between them{self._backticks()}")
        try:
            return parse_expression(text)
        except SyntaxError as error:
            assigns = re.search(r"(?<![<>=!])=(?![=<>])", text)
            mend = "write == for =" if assigns else error.msg + self._backticks()
            self.fail(f"cannot be read at character {error.offset or len(text)}: {mend}")
        except (RecursionError, MemoryError, ValueError):
            self.fail(f"is nested more than {MAX_DEPTH} deep; simplify it")


def _masked_word(found: re.Match[str]) -> str:
    word = found[0]
    return "_" * len(word) if word.isidentifier() and not word.isascii() else word


def if_a_name(text: str) -> str:
    return f"; if it is one name, write it in backticks: {names.spelled(text[:200])}"
