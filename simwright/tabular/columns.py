"""What each column of an imported table holds."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from simwright.errors import InvalidInput, did_you_mean
from simwright.problem.problem import Problem
from simwright.problem.space import ELEMENT, out_of_range
from simwright.tabular.conventions import OWN_COLUMNS, loosely, unescaped
from simwright.tabular.limits import Faults, place
from simwright.tabular.numbers import Cell, Time, Uncalculated, is_blank, is_placeholder, number_in, text_of
from simwright.tabular.tables import Table

MAX_NAME = 200

_WITH_UNIT = re.compile(r"[^\w\s]{0,2} ?[0-9][0-9., ]*[^0-9]{0,12}")


@dataclass
class Columns:
    """Each mapping leads from a name to the index of its column."""

    headings: list[str]
    exported: bool
    """Whether the headings are those of an export, in which every name is exact."""
    variables: dict[str, int] = field(default_factory=dict)
    responses: dict[str, int] = field(default_factory=dict)
    parameters: dict[str, int] = field(default_factory=dict)
    own: dict[str, int] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def unclaimed(self) -> list[int]:
        taken = {
            i for kind in (self.variables, self.responses, self.parameters, self.own) for i in kind.values()
        }
        return [index for index in range(len(self.headings)) if index not in taken]


def match_columns(table: Table, problem: Problem, stored_responses: Sequence[str]) -> Columns:
    headings = [unescaped(text_of(cell)) for cell in table.header.cells]
    last = headings[-len(OWN_COLUMNS) :]
    columns = Columns(headings, tuple(heading.lstrip("_") for heading in last) == OWN_COLUMNS)
    if columns.exported:
        columns.own = {name: index for index, name in enumerate(OWN_COLUMNS, len(headings) - len(last))}
    responses = [*problem.responses, *stored_responses]
    kinds = [(columns.variables, problem.space.names), (columns.responses, responses)]
    if not columns.exported:
        kinds += [(columns.parameters, list(problem.spec.parameters)), (columns.own, OWN_COLUMNS)]
    for spell in (str, loosely):
        for found, names in kinds[: 1 if columns.exported and spell is loosely else None]:
            free = {spell(headings[index]): index for index in reversed(columns.unclaimed())}
            for name in names:
                if name not in found and spell(name) in free:
                    found[name] = free.pop(spell(name))
    for name, elements in () if columns.exported else problem.space.vectors.items():
        whole = [index for index in columns.unclaimed() if loosely(headings[index]) == loosely(name)]
        if whole and columns.variables.keys().isdisjoint(elements):
            columns.variables[name] = whole[0]
    if "error" in columns.own and not columns.exported and _is_numeric(table, columns.own["error"]):
        del columns.own["error"]
    if faults := [
        *_missing(table, problem, columns),
        *_beyond(table, problem, columns),
        *_place_the_rest(table, columns),
    ]:
        raise Faults(faults)
    columns.responses = dict(sorted(columns.responses.items(), key=lambda item: item[1]))
    return columns


def cells_of(table: Table, index: int) -> Iterator[Cell]:
    return (row.cells[index] for row in table.rows if index < len(row.cells))


def _missing(table: Table, problem: Problem, columns: Columns) -> Iterator[InvalidInput]:
    spare = [columns.headings[index] for index in columns.unclaimed()]
    held = columns.variables.keys()
    absent = [
        ("variable", name) for name in problem.space.names if held.isdisjoint((name, name.partition("[")[0]))
    ]
    if not columns.exported:  # that of failed runs alone has no responses
        absent += [("response", name) for name in problem.responses if name not in columns.responses]
    for kind, name in absent:
        near = did_you_mean(name, spare).removeprefix("; did you mean ").removesuffix("?")
        mend = f"rename {near} if that is it" if near else f"add one beside {columns.headings!r:.200}"
        yield InvalidInput(place(table.header.number, name), f"no column holds the {kind} {name!r}; {mend}")


def _beyond(table: Table, problem: Problem, columns: Columns) -> Iterator[InvalidInput]:
    """The further elements of a longer list, which would pass for responses."""
    sizes = {loosely(name): (name, len(elements)) for name, elements in problem.space.vectors.items()}
    for heading in (columns.headings[index] for index in columns.unclaimed()):
        if (found := ELEMENT.fullmatch(loosely(heading))) and found[1] in sizes:
            name, size = sizes[found[1]]
            if not 0 <= int(found[2]) < size:
                mend = "or import the runs into a problem of their size"
                yield InvalidInput(place(table.header.number, heading), f"{out_of_range(name, size)}, {mend}")


def _place_the_rest(table: Table, columns: Columns) -> list[InvalidInput]:
    """Numeric columns become responses, and the others are ignored."""
    faults = []
    taken = {loosely(name) for name in (*columns.variables, *columns.responses, *columns.own)}
    for index in columns.unclaimed():
        heading = columns.headings[index]
        name, where = heading.strip(), place(table.header.number, heading)
        if columns.exported and heading not in columns.responses:
            clashed = heading.startswith("_") and heading[1:] in columns.variables
            columns.responses[heading[1:] if clashed else heading] = index
        elif name and loosely(name) in taken:
            faults.append(InvalidInput(where, "another column has this name too; rename or delete one"))
        elif not name or not _is_numeric(table, index):
            if name or not all(map(is_blank, cells_of(table, index))):
                columns.ignored.append(name or f"(column {index + 1})")
            columns.notes += _why_ignored(name, cells_of(table, index)) if name else []
        elif len(name) > MAX_NAME:
            faults.append(InvalidInput(where, f"is longer than {MAX_NAME} characters; shorten it"))
        else:
            columns.responses[name] = index
            taken.add(loosely(name))
            if name != name.lower() or " " in name:
                columns.notes.append(
                    f"No run or problem of this simulator has a response like {name!r} yet, "
                    "so it is stored as written. It counts only if the model spells it the same."
                )
    return faults


def _why_ignored(name: str, cells: Iterator[Cell]) -> list[str]:
    """A note, where the column seems meant to hold numbers."""
    first = next((cell for cell in cells if not is_blank(cell)), "")
    if isinstance(first, Time | Uncalculated):
        return [f"The column {name!r} is ignored, since its first cell {first.cause}."]
    if _WITH_UNIT.fullmatch(text := text_of(first).strip()):
        return [f"To keep the column {name!r}, drop the unit from cells like {text!r:.40}."]
    return []


def _is_numeric(table: Table, index: int) -> bool:
    """By most of its cells, so that a slip in one is reported and does not drop the column."""
    numbers = others = 0
    for cell in cells_of(table, index):
        if number_in(cell, "point") is not None or number_in(cell, "comma") is not None:
            numbers += 1
        elif not is_blank(cell) and not is_placeholder(cell):
            others += 1
    return numbers > 0 and numbers >= others
