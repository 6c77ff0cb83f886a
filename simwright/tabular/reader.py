"""A file of earlier runs, checked against a problem and keyed for the store."""

import hashlib
import itertools
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from pydantic import Field

from simwright.errors import InvalidInput
from simwright.outcome import NO_SEED, Outcome, canonical_json
from simwright.problem.problem import Problem
from simwright.schema import Document
from simwright.tabular.columns import Columns, cells_of, match_columns
from simwright.tabular.conventions import loosely
from simwright.tabular.limits import MAX_FAULTS, Faults, ImportedRun, place
from simwright.tabular.numbers import Cell, DecimalMark, evident_mark, text_of
from simwright.tabular.rows import ReadRun, RowReader
from simwright.tabular.tables import Table, read_table

MAX_SEED = 2**31 - 1
CODE_PAGE = "the file is not UTF-8; give `encoding`, such as cp1252 or cp1250, or save it as CSV UTF-8"


class FileOptions(Document):
    encoding: str | None = Field(None, max_length=40, description="Of a text file, such as `cp1250`.")
    decimal: DecimalMark | None = Field(None, description="What 1,234 and 1.234 have as their decimal mark.")
    sheet: str | None = Field(None, max_length=200, description="The workbook's sheet that holds the runs.")


@dataclass(frozen=True)
class Reading:
    runs: list[ImportedRun]
    responses: list[str]
    ignored_columns: list[str]
    notes: list[str]


def read_runs(
    content: bytes,
    problem: Problem,
    options: FileOptions,
    *,
    deterministic: bool = False,
    stored_responses: Sequence[str] = (),
) -> Reading:
    """Raises `InvalidInput`, or its subclass `Faults`, unless every row is sound."""
    expected = {loosely(name) for name in (*problem.space.names, *problem.space.vectors, *problem.responses)}

    def likeness(cells: Sequence[Cell]) -> int:
        return len(expected.intersection(loosely(text_of(cell)[:400]) for cell in cells))

    table = read_table(content, likeness, options.encoding, options.sheet)
    try:
        columns = match_columns(table, problem, stored_responses)
        mark = options.decimal or _mark(table, columns, problem.space.vectors)
        runs = _read_rows(table, RowReader(problem, columns, mark))
    except Faults as faults:
        if table.guessed_encoding and not all(str(mistake).isascii() for mistake in faults.mistakes):
            raise Faults([InvalidInput("encoding", CODE_PAGE), *faults.mistakes]) from None
        raise
    if not runs and not columns.exported:
        raise InvalidInput(place(table.header.number), "has no rows below it; add a row for each run")
    if table.guessed_encoding:
        _refuse_guessed_text(table, columns, {*problem.responses, *stored_responses})
    notes = columns.notes + ([] if deterministic else _seed_notes(runs))
    if lacking := sum(lacks_a_response(problem, run.outcome) for run in runs):
        notes.append(
            f"Rows that lack a needed response are kept, but tell this problem nothing: {lacking:,}. "
            "If those runs failed, say so in a column 'error'."
        )
    return Reading(list(_keyed(runs, deterministic)), list(columns.responses), columns.ignored, notes)


def lacks_a_response(problem: Problem, outcome: Outcome) -> bool:
    """Whether the run ended well, and its only fault is that a needed response is not on record."""
    if outcome.error is not None or all(name in outcome.responses for name in problem.responses):
        return False
    return problem.failure(Outcome({**dict.fromkeys(problem.responses, 0.0), **outcome.responses})) is None


def _read_rows(table: Table, reader: RowReader) -> list[ReadRun]:
    runs = []
    for row in table.rows:
        runs.append(reader.read(row))
        if len(reader.faults) >= MAX_FAULTS:
            break
    if reader.faults:
        raise Faults(reader.faults)
    return runs


def _mark(table: Table, columns: Columns, lists: Collection[str]) -> DecimalMark | None:
    """None where nothing in the file tells whether 1,234 is about one or about a thousand."""

    def cells() -> Iterator[Cell]:
        single = (index for name, index in columns.variables.items() if name not in lists)
        indices = (*columns.responses.values(), *single)
        return itertools.chain.from_iterable(cells_of(table, index) for index in indices)

    if mark := evident_mark(cells()):
        return mark
    if table.delimiter == ";":
        return None
    numbers = (cell for cell in cells() if isinstance(cell, str) and cell.strip()[-1:].isdigit())
    return None if any("," in cell for cell in numbers) else "point"


def _refuse_guessed_text(table: Table, columns: Columns, known: set[str]) -> None:
    """Text that matches a known name proves the guess. Any other would be stored as it was guessed."""
    new = [index for name, index in columns.responses.items() if name not in known]
    for row in (table.header, *table.rows):
        for index in new if row is table.header else columns.own.values():
            if index < len(row.cells) and not text_of(row.cells[index]).isascii():
                where = place(row.number, columns.headings[index])
                raise InvalidInput(where, f"{row.cells[index]!r:.40} may be misread, as {CODE_PAGE}")


def _keyed(runs: Sequence[ReadRun], deterministic: bool) -> Iterator[ImportedRun]:
    seen: Counter[str] = Counter()
    for row, x, seed, outcome, created_at in runs:
        if deterministic:
            seed = NO_SEED
        elif seed is None or not 1 <= seed <= MAX_SEED:
            content = x + canonical_json([outcome.responses, outcome.error])
            seen[content] += 1
            seed = _unpaired_seed(content, seen[content])
        yield ImportedRun(row, x, seed, outcome, created_at)


def _unpaired_seed(content: str, occurrence: int) -> int:
    """Part of the stored format. Equal rows of one file differ in it; a file sent again repeats it."""
    text = f"{occurrence}:{content}".encode()
    return -1 - (int.from_bytes(hashlib.blake2b(text, digest_size=8).digest()) >> 2)


def _seed_notes(runs: Sequence[ReadRun]) -> list[str]:
    if outside := sum(run.seed is not None and not 1 <= run.seed <= MAX_SEED for run in runs):
        return [f"Rows with a seed outside 1 to {MAX_SEED} are taken as unpaired: {outside:,}."]
    return []
